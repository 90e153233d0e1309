"""An explicit preorder array, in which every subtree is one run.

Potentials are shifted with no pointer to follow. The price is paid in the swap, where all the nodes
between the subtree's old place and its new one slide over.
"""

from typing import NamedTuple, Self

import numpy as np

from ...._runtime.intrinsics import minus
from ...._runtime.jit import index, signed, step
from ...._runtime.types import Array, Indices, Scalar
from ..state import Scratch, Swap
from .base import count_successors, resize, shift_listed, trace_by_rank


class PreorderTree(NamedTuple):
    order: Indices  # the nodes in preorder, the root first
    position: Indices  # the inverse of `order`
    size: Indices  # the length of the subtree's run

    @classmethod
    def allocate(cls, nodes: int) -> Self:
        return cls(*np.empty((3, nodes), np.uint32))

    def build(self, parent: Indices, order: Indices) -> None:
        put(self, 0, index(len(order)))
        for place in range(len(order)):
            put(self, place + 1, order[place])
        count_successors(self.size, parent, order)

    def trace(self, parent: Indices, tail: Scalar, head: Scalar, scratch: Scratch) -> tuple[int, int]:
        return trace_by_rank(self.position, False, parent, tail, head, scratch)

    def rehang(self, parent: Indices, swap: Swap, scratch: Scratch) -> tuple[int, int]:
        # Each stem node brings what lies to the left and to the right of the run of the one below it.
        count = 0
        start = stop = signed(self.position[swap.stem[0]])
        for place in range(swap.top + 1):
            node = swap.stem[index(place)]
            left = signed(self.position[node])
            right = left + signed(self.size[node])
            count = copy_run(self.order, left, start, scratch.moved, count)
            count = copy_run(self.order, stop, right, scratch.moved, count)
            start, stop = left, right

        # Of the places among the anchor's children, take one that is near.
        target = signed(self.position[swap.anchor]) + 1
        if swap.anchor_length == 0:
            target = signed(self.position[swap.stem[index(swap.stem_length - 1)]])
        elif target <= start:
            target += signed(self.size[swap.anchor]) - 1
        if target <= start:
            for place in range(start - 1, target - 1, -1):
                put(self, place + count, self.order[index(place)])
        else:
            for place in range(stop, target):
                put(self, place - count, self.order[index(place)])
            target -= count
        for place in range(count):
            put(self, target + place, scratch.moved[index(place)])
        return 2 * (abs(target - start) + count) + resize(self.size, swap), count

    def shift(
        self, potential: Array, top: Scalar, moved: int, change: Scalar, smaller_side: bool, scratch: Scratch
    ) -> int:
        start, nodes = signed(self.position[top]), len(potential)
        if smaller_side and 2 * moved > nodes:
            change = minus(minus(change, change), change)
            shifted = shift_listed(potential, self.order, 0, start, change)
            return shifted + shift_listed(potential, self.order, start + moved, nodes, change)
        return shift_listed(potential, self.order, start, start + moved, change)


@step
def put(tree: PreorderTree, place: int, node: Scalar) -> None:
    tree.order[index(place)] = node
    tree.position[node] = place


@step
def copy_run(order: Indices, start: int, stop: int, moved: Indices, count: int) -> int:
    for place in range(start, stop):
        moved[index(count + place - start)] = order[index(place)]
    return count + stop - start
