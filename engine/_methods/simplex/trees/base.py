"""What a tree structure must do, and the steps that several of them share."""

from typing import Protocol, Self

from ...._runtime.intrinsics import plus
from ...._runtime.jit import index, interface, step
from ...._runtime.types import Array, Indices, Scalar
from ..state import Scratch, Swap


@interface
class Tree(Protocol):
    """A named tuple of node arrays that index the tree given by `parent`. The root is the last node."""

    @classmethod
    def allocate(cls, nodes: int) -> Self:
        """Empty arrays for this many nodes, the root included."""

    def build(self, parent: Indices, order: Indices) -> None:
        """Fill the arrays, given all nodes but the root in preorder."""

    def trace(self, parent: Indices, tail: Scalar, head: Scalar, scratch: Scratch) -> tuple[int, int]:
        """Write the paths from both nodes up to their apex into `scratch`; return their lengths."""

    def rehang(self, parent: Indices, swap: Swap, scratch: Scratch) -> tuple[int, int]:
        """Apply the swap; `parent` is still the old tree. Return entries written and nodes moved."""

    def shift(
        self, potential: Array, top: Scalar, moved: int, change: Scalar, smaller_side: bool, scratch: Scratch
    ) -> int:
        """Add `change` to the potentials of the subtree just hung at `top`; return how many changed.

        With `smaller_side` it may subtract `change` from all the other nodes instead.
        """


@step
def trace_by_rank(
    rank: Indices, grows_upward: bool, parent: Indices, tail: Scalar, head: Scalar, scratch: Scratch
) -> tuple[int, int]:
    """`Tree.trace` for any rank that changes strictly one way from a node to its parent.

    The node of lower standing cannot be the other's ancestor, so it is safe to climb from it.
    """
    tail_length = head_length = 0
    while tail != head:
        if (rank[tail] < rank[head]) == grows_upward:
            scratch.tail_path[index(tail_length)] = tail
            tail_length += 1
            tail = parent[tail]
        else:
            scratch.head_path[index(head_length)] = head
            head_length += 1
            head = parent[head]
    return tail_length, head_length


@step
def shift_listed(potential: Array, nodes: Indices, start: int, stop: int, change: Scalar) -> int:
    for place in range(start, stop):
        node = nodes[index(place)]
        potential[node] = plus(potential[node], change)
    return stop - start


@step
def link(thread: Indices, before: Indices, first: Scalar, second: Scalar) -> None:
    thread[first] = second
    before[second] = first


@step
def link_in_order(thread: Indices, before: Indices, order: Indices) -> None:
    """One ring through the root and all other nodes, in both directions."""
    root = previous = index(len(order))
    for node in order:
        link(thread, before, previous, node)
        previous = node
    link(thread, before, previous, root)


@step
def count_successors(size: Indices, parent: Indices, order: Indices) -> None:
    for node in range(len(size)):
        size[node] = 1
    for place in range(len(order) - 1, -1, -1):
        size[parent[order[place]]] += size[order[place]]


@step
def resize(size: Indices, swap: Swap) -> int:
    """Bring subtree sizes up to date for a swap; return the entries written."""
    moved = size[swap.stem[index(swap.top)]]
    for place in range(swap.top + 1, swap.stem_length):
        size[swap.stem[index(place)]] -= moved
    for place in range(swap.anchor_length):
        size[swap.anchor_path[index(place)]] += moved
    for place in range(swap.top, 0, -1):
        size[swap.stem[index(place)]] = moved - size[swap.stem[index(place - 1)]]
    size[swap.stem[0]] = moved
    return swap.stem_length + swap.anchor_length
