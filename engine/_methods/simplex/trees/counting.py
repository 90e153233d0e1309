"""Any tree structure, with a count of its reads: of its own arrays, and of the parents."""

from typing import Any, NamedTuple

from ...._runtime.counted import counted
from ...._runtime.types import Array, Indices, Scalar
from ..state import Scratch, Swap


class Counting(NamedTuple):
    tree: Any
    reads: Array  # one entry

    def trace(self, parent: Indices, tail: Scalar, head: Scalar, scratch: Scratch) -> Any:
        return counted(self.tree, self.reads).trace(counted(parent, self.reads), tail, head, scratch)

    def rehang(self, parent: Indices, swap: Swap, scratch: Scratch) -> Any:
        return counted(self.tree, self.reads).rehang(counted(parent, self.reads), swap, scratch)

    def shift(
        self, potential: Array, top: Scalar, moved: int, change: Scalar, smaller_side: bool, scratch: Scratch
    ) -> Any:
        return counted(self.tree, self.reads).shift(potential, top, moved, change, smaller_side, scratch)
