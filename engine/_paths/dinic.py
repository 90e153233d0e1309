"""Dinic's maximum flow: blocking flows along shortest residual paths.

An augmentation subtracts the path's least residual from all of them, which leaves exactly zero in
floats too. So it needs no tolerance, and the cut's arcs are exactly full.
"""

from typing import NamedTuple

import numpy as np

from .._control import WORK_PER_CALL, Control
from .._jit import index, kernel, signed, step
from .._simplex.state import UNLIMITED
from .._types import Array, Indices, Mask, Scalar
from .star import Star, forward_star

DONE, PAUSED, TOO_MUCH = range(3)
UNREACHED = -1


class Residual(NamedTuple):
    """Each arc appears twice in the star, once in each direction."""

    room: Array  # by place
    twin: Indices  # by place: that of the opposite direction
    level: Array  # by node: residual arcs from the source
    current: Indices  # by node: the first place that may still lead to the sink
    path: Indices  # also the queue of the search
    sent: Array  # the total so far


class Dinic:
    def __init__(self, tail: Array, head: Array, upper: Array, nodes: int) -> None:
        arcs = len(tail)
        self.star = star = forward_star(np.concatenate([tail, head]), np.concatenate([head, tail]), nodes)
        self.place = np.empty(2 * arcs, np.uint32)
        self.place[star.arc] = np.arange(2 * arcs)
        room = np.concatenate([upper, np.zeros_like(upper)])[star.arc]
        by_node = np.empty(nodes, np.int32), np.empty(nodes, np.uint32), np.empty(nodes, np.uint32)
        self.residual = Residual(
            room, np.roll(self.place, arcs)[star.arc], *by_node, np.zeros(1, upper.dtype)
        )
        self.upper = upper

    def run(self, source: int, sink: int, control: Control) -> int:
        code = PAUSED
        while code == PAUSED and not control.out_of_time():
            code = augment(self.star, self.residual, source, sink, WORK_PER_CALL)
            control.tell(f"flow {self.residual.sent[0]:,}")
        return code

    def flow(self) -> Array:
        forward, backward = self.residual.room[self.place].reshape(2, -1)
        return np.where(forward == 0, self.upper, np.minimum(backward, self.upper))

    def source_side(self) -> Mask:
        """After DONE."""
        side: Mask = self.residual.level != UNREACHED
        return side


@kernel
def augment(star: Star, residual: Residual, source: int, sink: int, max_work: int) -> int:
    work, room, path, level = 0, residual.room, residual.path, residual.level
    is_exact = not isinstance(residual.sent[0], float)
    while work < max_work:
        work += find_levels(star, residual, source, sink)
        if level[sink] == UNREACHED:
            return DONE
        node, depth = index(source), 0
        while level[source] != UNREACHED:
            work += 1
            if node == sink:
                amount, narrowest = room[path[0]], 0
                for turn in range(1, depth):
                    if room[path[turn]] < amount:
                        amount, narrowest = room[path[turn]], turn
                if is_exact and amount >= UNLIMITED // 2 - residual.sent[0]:
                    return TOO_MUCH
                for turn in range(depth):
                    room[path[turn]] -= amount
                    room[residual.twin[path[turn]]] += amount
                residual.sent[0] += amount
                work += depth
                node, depth = star.tail[path[narrowest]], narrowest
            elif advance(star, residual, node):
                path[index(depth)] = residual.current[node]
                node, depth = star.head[residual.current[node]], depth + 1
            else:
                level[node] = UNREACHED  # a dead end
                depth = max(depth - 1, 0)
                node = star.tail[path[index(depth)]] if depth else index(source)
    return PAUSED


@step
def find_levels(star: Star, residual: Residual, source: int, sink: int) -> int:
    level, queue = residual.level, residual.path
    for node in range(len(level)):
        level[node], residual.current[node] = UNREACHED, star.first[node]
    level[source], queue[0], front, back, work = 0, source, 0, 1, len(level)
    while front < back and level[sink] == UNREACHED:
        node = queue[index(front)]
        front += 1
        work += signed(star.first[node + 1]) - signed(star.first[node])
        for place in range(star.first[node], star.first[node + 1]):
            head = star.head[index(place)]
            if residual.room[index(place)] > 0 and level[head] == UNREACHED:
                level[head], queue[index(back)] = level[node] + 1, head
                back += 1
    return work


@step
def advance(star: Star, residual: Residual, node: Scalar) -> bool:
    for place in range(residual.current[node], star.first[node + 1]):
        if (
            residual.room[index(place)] > 0
            and residual.level[star.head[index(place)]] == residual.level[node] + 1
        ):
            residual.current[node] = place
            return True
    return False
