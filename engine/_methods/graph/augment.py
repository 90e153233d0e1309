"""The most that can flow between two nodes, where the question is put many times to one graph.

Each augmenting path is found by searching from both ends at once, so that it costs little where the ends are near.
"""

import numpy as np

from ..._runtime.jit import index, kernel, step
from ..._runtime.types import Array, Indices, Number, Scalar
from .star import Star, forward_star

NONE = np.uint32(2**32 - 1)


class Widths:
    """Arc k is the direction 2k, and its reverse is 2k + 1. A room of `endless` has no limit."""

    def __init__(self, tail: Array, head: Array, room: Array, nodes: int, endless: Number) -> None:
        ends = np.column_stack([tail, head])
        self.star = forward_star(ends.ravel(), ends[:, ::-1].ravel(), nodes)
        self.room, self.endless = np.column_stack([room, np.zeros_like(room)]).ravel(), endless
        self.via, self.queue = np.full((2, 2, nodes), NONE)

    def between(self, source: int, target: int) -> Number:
        room, total = self.room.copy(), 0
        while amount := _augment(self.star, room, source, target, self.endless, self.via, self.queue):
            if amount == self.endless:
                return np.inf
            total += amount
        return total


@kernel
def _augment(
    star: Star, room: Array, source: int, target: int, endless: Scalar, via: Indices, queue: Indices
) -> Scalar:
    """Fill one path, and return its amount. Row 0 of `via` and `queue` is the source's, and row 1 the target's."""
    queue[0, 0], queue[1, 0], via[0, source], via[1, target] = source, target, 0, 0
    done_0, done_1, found_0, found_1, meeting = 0, 0, 1, 1, NONE
    while meeting == NONE and done_0 < found_0 and done_1 < found_1:
        side = (
            1 if _degree(star, queue[1, done_1]) + found_1 < _degree(star, queue[0, done_0]) + found_0 else 0
        )
        node, found = (queue[1, done_1], found_1) if side else (queue[0, done_0], found_0)
        for place in range(star.first[node], star.first[index(node + 1)]):
            head = star.head[place]
            if via[side, head] == NONE and room[star.arc[place] ^ side] > 0:
                via[side, head], queue[side, found] = place, head
                found += 1
                if via[1 - side, head] != NONE:
                    meeting = head
                    break
        if side:
            done_1, found_1 = done_1 + 1, found
        else:
            done_0, found_0 = done_0 + 1, found
    amount = 0 if meeting == NONE else _fill(star, room, meeting, endless, via, queue)
    for turn in range(found_0):
        via[0, queue[0, turn]] = NONE
    for turn in range(found_1):
        via[1, queue[1, turn]] = NONE
    return amount


@step
def _degree(star: Star, node: Scalar) -> Scalar:
    return index(star.first[index(node + 1)] - star.first[node])


@step
def _fill(star: Star, room: Array, meeting: Scalar, endless: Scalar, via: Indices, queue: Indices) -> Scalar:
    amount = endless
    for is_measured in range(2):
        for side in range(2):
            node = meeting
            while node != queue[side, 0]:
                way, node = star.arc[via[side, node]] ^ side, star.tail[via[side, node]]
                if not is_measured:
                    amount = min(amount, room[way])
                elif amount < endless:
                    room[way] -= amount * (room[way] < endless)
                    room[way ^ 1] += amount * (room[way ^ 1] < endless)
    return amount
