"""Convex costs, by piecewise-linear approximation on a grid that shrinks."""
