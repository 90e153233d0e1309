"""Dijkstra's method on given lengths, and the heap that all searches share. docs/architecture.md lists the others."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import DTypeLike

from ..._runtime.jit import index, kernel, signed, step
from ..._runtime.types import Array, Floats, Indices, Scalar
from .star import Star

NO_PLACE = np.uint32(2**32 - 1)
BRANCHES = 4  # of the heap: its children then share a cache line


class Search(NamedTuple):
    """A tree of shortest paths, and the heap that grows it. Every array has an entry for each node."""

    distance: Floats
    via: Indices  # the place in the star of the arc that reaches the node, or NO_PLACE
    order: Indices  # the nodes reached, nearest first
    heap: Indices
    key: Floats  # the distances of `heap`, kept beside it to save a look-up
    slot: Indices  # the node's place in `heap`

    @classmethod
    def allocate(cls, nodes: int, kind: DTypeLike = float) -> Self:
        floats, indices = np.empty((2, nodes), kind), np.empty((4, nodes), np.uint32)
        return cls(floats[0], indices[0], indices[1], indices[2], floats[1], indices[3])


class Avoid(NamedTuple):
    """The places whose `owner` is this `one` are closed."""

    owner: Array
    one: int


@kernel
def dijkstra(star: Star, length: Floats, sources: Indices, first_through: int, search: Search) -> int:
    """Grow the tree from the nearest of `sources`; return how many nodes it reaches.

    `length` is by place in the star, and not negative. A node below `first_through` ends a path,
    unless it is a source.
    """
    distance = search.distance
    for node in range(len(distance)):
        distance[node], search.via[node] = np.inf, NO_PLACE
    waiting = reached = 0
    for source in sources:
        distance[source] = 0.0
        rise(search, waiting, source, 0.0)
        waiting += 1
    while waiting:
        nearest, so_far = search.heap[0], search.key[0]
        waiting -= 1
        sink(search, waiting)
        search.order[index(reached)] = nearest
        reached += 1
        if nearest < first_through and search.via[nearest] != NO_PLACE:
            continue
        for place in range(star.first[nearest], star.first[nearest + 1]):
            head, through = star.head[index(place)], so_far + length[index(place)]
            if through < distance[head]:
                is_new = distance[head] == np.inf
                distance[head], search.via[head] = through, place
                rise(search, waiting if is_new else signed(search.slot[head]), head, through)
                waiting += is_new
    return reached


@kernel
def distances_to(
    star: Star, length: Array, source: int, targets: Indices, radius: Scalar, avoid: Avoid, search: Search
) -> int:
    """Search from `source` until all `targets` and the nodes as near are settled; return how many are.

    Only paths shorter than `radius` count. Lengths may be integers. `search.via` must be NO_PLACE everywhere, and
    on return it is so for all but the settled nodes, so that a short search costs little.
    """
    distance, via = search.distance, search.via
    distance[source], via[source] = 0, 0
    rise(search, 0, source, distance[source])
    waiting, reached, found, farthest = 1, 0, 0, distance[source]
    while waiting:
        nearest, so_far = search.heap[0], search.key[0]
        while (
            found < len(targets)
            and via[targets[found]] != NO_PLACE
            and search.slot[targets[found]] == NO_PLACE
        ):
            found += 1
        if found == len(targets) and so_far > farthest:
            break
        waiting -= 1
        sink(search, waiting)
        search.order[index(reached)], search.slot[nearest], farthest = nearest, NO_PLACE, so_far
        reached += 1
        room = radius - so_far
        for place in range(star.first[nearest], star.first[nearest + 1]):
            if length[index(place)] >= room:
                continue
            head, through = star.head[index(place)], so_far + length[index(place)]
            is_new = via[head] == NO_PLACE
            if (is_new or through < distance[head]) and avoid.owner[index(place)] != avoid.one:
                distance[head], via[head] = through, place
                rise(search, waiting if is_new else signed(search.slot[head]), head, through)
                waiting += is_new
    for slot in range(waiting):
        via[search.heap[slot]] = NO_PLACE
    return reached


@step
def forget(search: Search, settled: int) -> None:
    """Make ready for the next `distances_to`."""
    for turn in range(settled):
        search.via[search.order[turn]] = NO_PLACE


@step
def put(search: Search, slot: int, node: Scalar, key: float) -> None:
    search.heap[index(slot)], search.key[index(slot)], search.slot[node] = node, key, slot


@step
def rise(search: Search, slot: int, node: Scalar, key: float) -> None:
    while slot > 0 and search.key[index((slot - 1) // BRANCHES)] > key:
        above = (slot - 1) // BRANCHES
        put(search, slot, search.heap[index(above)], search.key[index(above)])
        slot = above
    put(search, slot, node, key)


@step
def sink(search: Search, size: int) -> None:
    """Fill the top of the heap with the entry just past its end."""
    node, key, slot = search.heap[index(size)], search.key[index(size)], 0
    while True:
        child = first = BRANCHES * slot + 1
        if first >= size:
            break
        least = search.key[index(first)]
        for other in range(first + 1, min(first + BRANCHES, size)):
            if search.key[index(other)] < least:
                child, least = other, search.key[index(other)]
        if least >= key:
            break
        put(search, slot, search.heap[index(child)], least)
        slot = child
    put(search, slot, node, key)
