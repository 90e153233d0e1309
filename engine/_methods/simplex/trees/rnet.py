"""Thread, depth and inverse thread, as in RNET (Grigoriadis, 1982).

The inverse thread saves the search, through the elder siblings' subtrees, for the node before the cut.
"""

from typing import NamedTuple, Self

import numpy as np

from ...._runtime.types import Indices
from ..state import Scratch, Swap
from .depth import DepthTree
from .walk import build_rings, rehang_by_walk


class RnetTree(NamedTuple):
    thread: Indices  # next node in preorder
    before: Indices  # the inverse of `thread`
    depth: Indices  # arcs between the node and the root

    @classmethod
    def allocate(cls, nodes: int) -> Self:
        return cls(*np.empty((3, nodes), np.uint32))

    def build(self, parent: Indices, order: Indices) -> None:
        build_rings(self.thread, self.before, self.depth, parent, order)

    def rehang(self, parent: Indices, swap: Swap, scratch: Scratch) -> tuple[int, int]:
        return rehang_by_walk(self.thread, self.before, self.depth, parent, swap, scratch.moved)

    trace, shift = DepthTree.trace, DepthTree.shift  # type: ignore[misc]
