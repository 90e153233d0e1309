"""Kernels that search a graph: shortest paths and maximum flow."""
