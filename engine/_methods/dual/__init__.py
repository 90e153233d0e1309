"""Methods that move prices and keep a residual graph, where the simplex keeps a tree."""
