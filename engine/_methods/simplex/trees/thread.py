"""Predecessor and preorder thread only: the least that a network simplex can store."""

from typing import NamedTuple, Self

import numpy as np

from ...._runtime.jit import index, step
from ...._runtime.types import Array, Indices, Scalar
from ..state import Scratch, Swap
from .base import shift_listed
from .walk import build_rings, rehang_by_walk

MARK = 2**31  # a spare bit of `parent`


class ThreadTree(NamedTuple):
    thread: Indices  # next node in preorder

    @classmethod
    def allocate(cls, nodes: int) -> Self:
        return cls(np.empty(nodes, np.uint32))

    def build(self, parent: Indices, order: Indices) -> None:
        build_rings(self.thread, None, None, parent, order)

    def trace(self, parent: Indices, tail: Scalar, head: Scalar, scratch: Scratch) -> tuple[int, int]:
        return trace_by_marks(parent, tail, head, scratch)

    def rehang(self, parent: Indices, swap: Swap, scratch: Scratch) -> tuple[int, int]:
        return rehang_by_walk(self.thread, None, None, parent, swap, scratch.moved)

    def shift(
        self, potential: Array, top: Scalar, moved: int, change: Scalar, smaller_side: bool, scratch: Scratch
    ) -> int:
        return shift_listed(potential, scratch.moved, 0, moved, change)


@step
def trace_by_marks(parent: Indices, tail: Scalar, head: Scalar, scratch: Scratch) -> tuple[int, int]:
    """Climb from both ends in turn, leaving marks, until one finds a mark of the other."""
    root = apex = index(len(parent) - 1)
    tail_length = head_length = 0
    while tail != root or head != root:
        if tail != root:
            if parent[tail] >= MARK:
                apex = tail
                break
            tail = climb(parent, tail, scratch.tail_path, tail_length)
            tail_length += 1
        if head != root:
            if parent[head] >= MARK:
                apex = head
                break
            head = climb(parent, head, scratch.head_path, head_length)
            head_length += 1
    tail_length = unmark(parent, scratch.tail_path, tail_length, apex)
    return tail_length, unmark(parent, scratch.head_path, head_length, apex)


@step
def climb(parent: Indices, node: Scalar, path: Indices, length: int) -> Scalar:
    above = parent[node]
    parent[node] = above + MARK
    path[index(length)] = node
    return above


@step
def unmark(parent: Indices, path: Indices, length: int, apex: Scalar) -> int:
    """Return the length of the path below the apex, which it may have overshot."""
    below = length
    for place in range(length):
        node = path[index(place)]
        parent[node] -= MARK
        if node == apex:
            below = place
    return below
