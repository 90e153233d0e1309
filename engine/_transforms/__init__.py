"""Transforms that make a problem easier to solve, or safer, and leave its kind as it is."""
