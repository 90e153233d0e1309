"""Successor count and last successor (Barr, Glover and Klingman, 1979), on a two-way thread.

Knowing where each subtree ends, a swap splices the thread without visiting the nodes that move.
"""

from typing import NamedTuple, Self

import numpy as np

from ...._runtime.intrinsics import minus, plus
from ...._runtime.jit import index, signed, step
from ...._runtime.types import Array, Indices, Scalar
from ..state import Scratch, Swap
from .base import count_successors, link, link_in_order, resize, trace_by_rank


class SuccessorTree(NamedTuple):
    thread: Indices  # next node in preorder; the last one points to the root
    before: Indices  # the inverse of `thread`
    size: Indices  # nodes in the subtree, this one included
    last: Indices  # the subtree's last node in preorder

    @classmethod
    def allocate(cls, nodes: int) -> Self:
        return cls(*np.empty((4, nodes), np.uint32))

    def build(self, parent: Indices, order: Indices) -> None:
        link_in_order(self.thread, self.before, order)
        count_successors(self.size, parent, order)
        for place in range(len(order)):
            node = order[place]
            self.last[node] = order[place + signed(self.size[node]) - 1]
        self.last[len(order)] = self.before[len(order)]

    def trace(self, parent: Indices, tail: Scalar, head: Scalar, scratch: Scratch) -> tuple[int, int]:
        return trace_by_rank(self.size, True, parent, tail, head, scratch)

    def rehang(self, parent: Indices, swap: Swap, scratch: Scratch) -> tuple[int, int]:
        thread, before, last = self.thread, self.before, self.last
        old_top, new_top = swap.stem[index(swap.top)], swap.stem[0]

        ahead, old_end = before[old_top], last[old_top]
        link(thread, before, ahead, thread[old_end])
        written = replace_last(last, parent, parent[old_top], old_end, ahead)

        # Each stem node follows the one below it, bringing what lay to the left and to the right of
        # that node's subtree. The borders are read one step early, before the splices overwrite them.
        end = inner_end = last[new_top]
        left_end, right_start = before[new_top], thread[inner_end]
        for place in range(1, swap.top + 1):
            node = swap.stem[index(place)]
            next_left_end = before[node]
            link(thread, before, end, node)
            end = left_end
            if last[node] != inner_end:
                link(thread, before, end, right_start)
                end = inner_end = last[node]
                right_start = thread[end]
                written += 2
            left_end = next_left_end
        for place in range(swap.top + 1):
            last[swap.stem[index(place)]] = end

        link(thread, before, end, thread[swap.anchor])
        link(thread, before, swap.anchor, new_top)
        written += replace_last(last, parent, swap.anchor, swap.anchor, end)
        written += resize(self.size, swap) + 3 * swap.top + 7
        return written, signed(self.size[new_top])

    def shift(
        self, potential: Array, top: Scalar, moved: int, change: Scalar, smaller_side: bool, scratch: Scratch
    ) -> int:
        first, final, count = top, self.last[top], moved
        if smaller_side and 2 * moved > len(potential):
            first, final, count = self.thread[final], self.before[top], len(potential) - moved
            change = minus(minus(change, change), change)
        # Two walks, one from each end, wait on memory side by side.
        for _ in range(count >> 1):
            potential[first] = plus(potential[first], change)
            potential[final] = plus(potential[final], change)
            first, final = self.thread[first], self.before[final]
        if count & 1:
            potential[first] = plus(potential[first], change)
        return count


@step
def replace_last(last: Indices, parent: Indices, node: Scalar, old: Scalar, new: Scalar) -> int:
    """Give a new end to the subtrees, from `node` upward, that ended at `old`."""
    written = 0
    while last[node] == old and old != new:  # the root is its own parent, which ends the walk
        last[node] = new
        node = parent[node]
        written += 1
    return written
