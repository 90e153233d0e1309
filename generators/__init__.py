"""Generators of test problems. The same arguments always give the same problem."""

from ._netgen import netgen, netgen_names

__all__ = ["netgen", "netgen_names"]
