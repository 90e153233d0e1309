"""Thread and depth. Depths find the apex and the end of a subtree, but every moved node needs a new one."""

from typing import NamedTuple, Self

import numpy as np

from ...._runtime.types import Array, Indices, Scalar
from ..state import Scratch, Swap
from .base import shift_listed, trace_by_rank
from .walk import build_rings, rehang_by_walk


class DepthTree(NamedTuple):
    thread: Indices  # next node in preorder
    depth: Indices  # arcs between the node and the root

    @classmethod
    def allocate(cls, nodes: int) -> Self:
        return cls(*np.empty((2, nodes), np.uint32))

    def build(self, parent: Indices, order: Indices) -> None:
        build_rings(self.thread, None, self.depth, parent, order)

    def trace(self, parent: Indices, tail: Scalar, head: Scalar, scratch: Scratch) -> tuple[int, int]:
        return trace_by_rank(self.depth, False, parent, tail, head, scratch)

    def rehang(self, parent: Indices, swap: Swap, scratch: Scratch) -> tuple[int, int]:
        return rehang_by_walk(self.thread, None, self.depth, parent, swap, scratch.moved)

    def shift(
        self, potential: Array, top: Scalar, moved: int, change: Scalar, smaller_side: bool, scratch: Scratch
    ) -> int:
        return shift_listed(potential, scratch.moved, 0, moved, change)
