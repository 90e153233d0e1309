"""Checks of answers. They use NumPy and the problem as the user gave it, and no part of a solver."""
