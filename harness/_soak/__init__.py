"""A long comparison of every kind of problem and method with other solvers."""
