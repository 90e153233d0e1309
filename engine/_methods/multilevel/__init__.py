"""A first basis from a coarser network, which is solved in the same way."""
