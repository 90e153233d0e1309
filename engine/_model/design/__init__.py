"""Network design: which sites and lanes to open."""
