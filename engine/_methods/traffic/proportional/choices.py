"""The equally good routes from each origin, as a graph without cycles."""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from ...._model.routes import PathFlows
from ...._runtime.errors import VerificationError
from ...._runtime.jit import index, kernel, signed, step
from ...._runtime.types import Array, Floats, Indices, Mask, Scalar
from ...graph.dijkstra import Search
from ...graph.star import Star, forward_star
from ..roads import Roads
from ..search import grow

ROOM = 1_000_000  # links, for the graphs of one call of the kernel
UNSEEN, ON_WALK, CUT_OFF, REACHED, BEFORE_CHOICE = range(5)  # the states of a node
UNUSED, USED, DROPPED = range(3)  # and of a link


class Choices(NamedTuple):
    """A graph for each of some commodities.

    A graph lists its links by their heads, each after all links into its tail. The first `open` of them lead to nodes
    that have several ways in; the rest are trees, whose flows no weight can change.
    """

    origin: Indices  # these three are by graph
    vehicle: Indices
    open: Array
    first: Array  # by graph, and one more: where its links start
    links: Indices
    first_trip: Array  # likewise
    pair: Array  # these three are by trip
    destination: Indices
    amount: Floats


class Ties(NamedTuple):
    """A link is as good as the best if it is on offer, and no more than `slack` longer than the shortest way."""

    length: Floats  # by class and link
    is_offered: Mask
    slack: float


class _Space(NamedTuple):
    into: Star
    search: Search
    use: Array  # by link
    state: Array  # the others are by node
    cursor: Indices
    walk: Indices  # the links that the search in depth has taken
    order: Indices  # the nodes that it has finished

    @classmethod
    def allocate(cls, roads: Roads) -> Self:
        star, nodes = roads.star, roads.nodes
        marks = np.zeros(len(star.arc), np.uint8), np.zeros(nodes, np.uint8)
        into = forward_star(star.head, star.tail, nodes)
        return cls(into, Search.allocate(nodes), *marks, *np.zeros((3, nodes + 1), np.uint32))


def choices_of(roads: Roads, ties: Ties, paths: PathFlows) -> Iterator[Choices]:
    """Graphs that hold these paths, which are in the numbers of `roads`, and all routes as good.

    Short of the equilibrium, an origin's paths may form a cycle. They are then halved, until each part has none.
    """
    if (np.diff(paths.owner) < 0).any():
        paths = paths.some(np.argsort(paths.owner, kind="stable"))
    cuts = np.unique(np.searchsorted(paths.owner, roads.first_pair))
    start, stop, space = cuts[:-1], cuts[1:], _Space.allocate(roads)
    while len(start):
        commodity = np.searchsorted(roads.first_pair, paths.owner[start], "right") - 1
        first, is_open = np.zeros(len(start) + 1, np.int64), np.zeros(len(start), np.int64)
        links = np.empty(ROOM + len(roads.star.arc), np.uint32)
        done = _trace(roads, ties, paths, commodity, start, stop, space, first, is_open, links)
        good, bad = np.flatnonzero(is_open[:done] >= 0), np.flatnonzero(is_open[:done] < 0)
        if (stop[bad] - start[bad] == 1).any():
            raise VerificationError("a route runs in a circle")
        if len(good):
            first_trip, pair, amount = _trips(paths, start[good], stop[good])
            yield Choices(
                roads.origin[commodity[good]], roads.vehicle[commodity[good]], is_open[good],
                first[np.append(good, done)], links[: first[done]].copy(),
                first_trip, pair, roads.destination[pair], amount,
            )  # fmt: skip
        middle = (start[bad] + stop[bad]) // 2
        start = np.append(np.column_stack([start[bad], middle]), start[done:])
        stop = np.append(np.column_stack([middle, stop[bad]]), stop[done:])


def _trips(paths: PathFlows, start: Array, stop: Array) -> tuple[Array, Array, Floats]:
    """For these runs of paths: where each one's pairs start, the pairs, and their amounts."""
    ends = np.cumsum(stop - start)
    chosen = np.arange(ends[-1]) + np.repeat(stop - ends, stop - start)
    is_new = np.diff(paths.owner[chosen], prepend=-1) != 0
    is_new[ends[:-1]] = True
    firsts = np.flatnonzero(is_new)
    amount = np.add.reduceat(paths.amount[chosen], firsts)
    return np.searchsorted(firsts, np.append(0, ends)), paths.owner[chosen[firsts]], amount


@kernel
def _trace(
    roads: Roads,
    ties: Ties,
    paths: PathFlows,
    commodity: Array,
    start: Array,
    stop: Array,
    space: _Space,
    first: Array,
    opened: Array,
    links: Indices,
) -> int:
    """Return how many runs of paths there was room for. `opened` is -1 for one with a cycle."""
    for run in range(len(start)):
        if first[run] + len(space.use) > len(links):
            return run
        own = commodity[run]
        if run == 0 or own != commodity[run - 1]:
            grow(roads, own, ties.length, space.search)
        for link in range(len(space.use)):
            space.use[link] = UNUSED
        for node in range(len(space.state)):
            space.state[node] = UNSEEN
        for link in paths.arcs[paths.first[start[run]] : paths.first[stop[run]]]:
            space.use[index(link)] = USED
        space.state[roads.origin[own]], count = REACHED, 0
        for pair in paths.owner[start[run] : stop[run]]:
            if count >= 0 and space.state[roads.destination[pair]] == UNSEEN:
                count = _search_back(roads, ties, own, roads.destination[pair], count, space)
        opened[run], first[run + 1] = -1, first[run]
        if count >= 0:
            opened[run], size = _list_links(roads, space, count, links[first[run] :])
            first[run + 1] += size
    return len(start)


@step
def _is_choice(roads: Roads, ties: Ties, commodity: int, link: Scalar, space: _Space) -> bool:
    if space.use[link] != UNUSED:
        return bool(space.use[link] == USED)
    tail, distance = roads.star.tail[link], space.search.distance
    excess = distance[tail] + ties.length[roads.vehicle[commodity], link] - distance[roads.star.head[link]]
    is_passable = tail >= roads.first_through or tail == roads.origin[commodity]
    return bool(excess <= ties.slack and is_passable and ties.is_offered[link])


@kernel
def _search_back(roads: Roads, ties: Ties, commodity: int, end: Scalar, count: int, space: _Space) -> int:
    """Add the nodes before `end` to the `count` in the order, and drop each link into them that is no choice.

    Links that cost nothing may tie in a cycle, which loses one that no path uses. Return the new count, or -1 if
    paths use them all.
    """
    into, state, walk = space.into, space.state, space.walk
    node, size = index(end), 0
    while size >= 0:
        if state[node] == UNSEEN:
            state[node], space.cursor[node] = ON_WALK, into.first[node]
        if space.cursor[node] == into.first[node + 1]:
            state[node] = CUT_OFF
            for link in into.arc[into.first[node] : into.first[node + 1]]:
                if space.use[link] != DROPPED:
                    state[node] = REACHED
            space.order[index(count)], count, size = node, count + 1, size - 1
            node = index(roads.star.head[walk[index(max(size, 0))]])
            continue
        link, tail = into.arc[space.cursor[node]], into.head[space.cursor[node]]
        if state[tail] == CUT_OFF or not _is_choice(roads, ties, commodity, link, space):
            space.use[link] = DROPPED
            space.cursor[node] += 1
        elif state[tail] == REACHED:
            space.cursor[node] += 1
        elif state[tail] == UNSEEN:
            walk[index(size)], node, size = link, index(tail), size + 1
        else:
            while space.use[link] == USED:
                if node == tail:
                    return -1
                state[node], size = UNSEEN, size - 1
                link = walk[index(size)]
                node = index(roads.star.head[link])
            space.use[link] = DROPPED
    return count


@kernel
def _list_links(roads: Roads, space: _Space, count: int, links: Indices) -> tuple[int, int]:
    """Return how many are open, and how many there are."""
    into, state = space.into, space.state
    for place in range(count - 1, -1, -1):
        node, ways = space.order[index(place)], 0
        for link in into.arc[into.first[node] : into.first[node + 1]]:
            ways += space.use[link] != DROPPED
        if ways > 1 or state[node] == BEFORE_CHOICE:
            state[node] = BEFORE_CHOICE
            for link in into.arc[into.first[node] : into.first[node + 1]]:
                if space.use[link] != DROPPED:
                    state[roads.star.tail[link]] = BEFORE_CHOICE
    opened = size = 0
    for wanted in BEFORE_CHOICE, REACHED:
        opened = size
        for node in space.order[:count]:
            for entry in range(signed(into.first[node]), signed(into.first[node + 1])):
                if state[node] == wanted and space.use[into.arc[index(entry)]] != DROPPED:
                    links[index(size)] = into.arc[index(entry)]
                    size += 1
    return opened, size
