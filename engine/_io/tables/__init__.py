"""Tables of arcs and nodes: from files and DataFrames to a problem, and from an answer back."""
