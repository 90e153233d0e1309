"""From a stored bush to its flow on every link, and back."""

from typing import NamedTuple, Self

import numpy as np

from ...._model.routes import Bushes
from ...._runtime.jit import index, kernel, signed, step
from ...._runtime.types import Array, Floats, Indices, Scalar
from ...graph.dijkstra import NO_PLACE, Search
from ...graph.star import Star, forward_star
from ..roads import Roads
from ..search import grow

CANCELLED = 1e-13  # of the flows that cancel at a node: what is left below this share is rounding


class Workspace(NamedTuple):
    """Room for the one bush that is being worked on."""

    into: Star  # the links by their heads
    search: Search  # its `via` and `order` hold the tree
    flow: Floats  # these three are by link
    length: Floats
    slot: Indices
    passing: Floats  # the others are by node
    bulk: Floats
    seen: Array  # the last walk that passed the node
    beside: Array  # the last walk beside which the tree's path passed it
    depth: Indices  # how many links that walk had taken
    walk: Indices
    climb: Indices
    walks: Array  # one entry: how many there have been

    @classmethod
    def allocate(cls, roads: Roads) -> Self:
        star, nodes, links = roads.star, roads.nodes, len(roads.star.arc)
        stamps, lists = np.zeros((2, nodes), np.int64), np.zeros((3, nodes + 1), np.uint32)
        return cls(
            forward_star(star.head, star.tail, nodes), Search.allocate(nodes), np.zeros(links), np.zeros(links),
            np.zeros(links, np.uint32), np.zeros(nodes), np.zeros(nodes), stamps[0], stamps[1],
            lists[0], lists[1], lists[2], np.zeros(1, np.int64),
        )  # fmt: skip


def room_for(roads: Roads, count: int) -> Bushes:
    """For so many bushes with no links yet. Memory that is never written to costs nothing."""
    links = len(roads.star.arc)
    side = np.empty(count * links, np.uint32), np.empty(count * links)
    return Bushes(np.zeros((count, links // 8 + 1), np.uint8), np.zeros(count + 1, np.int64), *side)


def trimmed(bushes: Bushes) -> Bushes:
    used = bushes.first[-1]
    return bushes._replace(side=bushes.side[:used].copy(), flow=bushes.flow[:used].copy())


@step
def fullest_into(space: Workspace, node: Scalar) -> Scalar:
    """NO_PLACE if no flow arrives."""
    best, most = index(NO_PLACE), 0.0
    for link in space.into.arc[space.into.first[node] : space.into.first[node + 1]]:
        if space.flow[link] > most:
            best, most = link, space.flow[link]
    return best


@kernel
def unpack(roads: Roads, commodity: int, bushes: Bushes, row: int, space: Workspace) -> int:
    """Lay a bush out in the workspace; return how many nodes its tree reaches."""
    star, search, bits, origin = roads.star, space.search, bushes.tree[row], roads.origin[commodity]
    for node in range(len(search.via)):
        search.via[node] = NO_PLACE
    search.order[0], reached, done = origin, 1, 0
    while done < reached:
        nearest = search.order[index(done)]
        done += 1
        for link in range(signed(star.first[nearest]), signed(star.first[nearest + 1])):
            head = star.head[index(link)]
            if bits[index(link >> 3)] >> (link & 7) & 1 and search.via[head] == NO_PLACE and head != origin:
                search.via[head], search.order[index(reached)] = link, head
                reached += 1
    load(roads, commodity, bushes, row, space, reached)
    return reached


@kernel
def load(roads: Roads, commodity: int, bushes: Bushes, row: int, space: Workspace, reached: int) -> None:
    """Put the side flows on their links, and in the workspace's tree whatever else the demands need."""
    star, search, passing, bulk = roads.star, space.search, space.passing, space.bulk
    for each in range(len(space.flow)):
        space.flow[each] = 0
    for each in range(len(passing)):
        passing[each] = bulk[each] = 0
    for pair in range(roads.first_pair[commodity], roads.first_pair[commodity + 1]):
        passing[roads.destination[pair]] += roads.demand[pair]
    for entry in range(bushes.first[row], bushes.first[row + 1]):
        link, amount = bushes.side[entry], bushes.flow[entry]
        if link != search.via[star.head[link]]:
            space.flow[link] += amount
            passing[star.tail[link]] += amount
            passing[star.head[link]] -= amount
            bulk[star.head[link]] += amount
    for place in range(reached - 1, 0, -1):
        node = search.order[index(place)]
        if passing[node] > CANCELLED * bulk[node]:
            link = search.via[node]
            space.flow[link] = passing[node]
            passing[star.tail[link]] += passing[node]
            bulk[star.tail[link]] = max(bulk[star.tail[link]], bulk[node])


@kernel
def store(roads: Roads, space: Workspace, bushes: Bushes, row: int) -> None:
    """The workspace's bush, after the rows before it."""
    via, bits, used = space.search.via, bushes.tree[row], bushes.first[row]
    for link in range(len(space.flow)):
        is_tree = via[roads.star.head[index(link)]] == link
        bits[index(link >> 3)] |= is_tree << (link & 7)
        if (space.flow[index(link)] > 0) & (not is_tree):
            bushes.side[used], bushes.flow[used] = link, space.flow[index(link)]
            used += 1
    bushes.first[row + 1] = used


@step
def add_flows(roads: Roads, commodity: int, space: Workspace, volume: Floats) -> None:
    """To the volumes by class and link."""
    own = volume[roads.vehicle[commodity]]
    for link in range(len(own)):
        own[link] += space.flow[link]


@kernel
def load_on_trees(
    roads: Roads,
    start: int,
    length: Floats,
    given: Bushes,
    space: Workspace,
    new: Bushes,
    volume: Floats,
    is_reached: Array,
) -> None:
    """Bushes on trees of shortest paths, for the commodities from `start` on. They keep the `given` side flows."""
    for row in range(len(new.tree)):
        commodity = start + row
        load(roads, commodity, given, row, space, grow(roads, commodity, length, space.search))
        for pair in range(roads.first_pair[commodity], roads.first_pair[commodity + 1]):
            is_reached[pair] = space.search.via[roads.destination[pair]] != NO_PLACE
        add_flows(roads, commodity, space, volume)
        store(roads, space, new, row)


@kernel
def remove_cycles(
    roads: Roads, start: int, old: Bushes, space: Workspace, new: Bushes, volume: Floats
) -> None:
    """Take any cycles out of these bushes, and add up their flows afresh."""
    for row in range(len(old.tree)):
        unpack(roads, start + row, old, row, space)
        for entry in range(old.first[row], old.first[row + 1]):  # every cycle has a side link
            space.slot[entry - old.first[row]] = roads.star.head[old.side[entry]]
        cancel_cycles(roads, space.slot[: old.first[row + 1] - old.first[row]], space)
        add_flows(roads, start + row, space, volume)
        store(roads, space, new, row)


@kernel
def cancel_cycles(roads: Roads, starts: Indices, space: Workspace) -> None:
    """Search backward in depth from these nodes, along the links in use."""
    into, walk, cursor = space.into, space.walk, space.climb
    space.walks[0] += 2
    on_walk, finished = space.walks[0] - 1, space.walks[0]
    for first in starts:
        node, size = index(first), 0
        while space.seen[first] != finished:
            if space.seen[node] != on_walk:
                space.seen[node], space.depth[node], cursor[node] = on_walk, size, into.first[node]
            if cursor[node] == into.first[node + 1]:
                space.seen[node], size = finished, size - 1
                node = index(roads.star.head[walk[index(max(size, 0))]])
                continue
            link, tail = into.arc[cursor[node]], into.head[cursor[node]]
            if space.flow[link] == 0 or space.seen[tail] == finished:
                cursor[node] += 1
                continue
            walk[index(size)], node = link, index(tail)
            size += 1
            if space.seen[tail] == on_walk:
                cycle = walk[space.depth[tail] : size]
                take(space.flow, cycle, least_of(space.flow, cycle))
                for each in cycle[1:]:
                    space.seen[roads.star.head[each]] = 0
                size = signed(space.depth[tail])


@step
def least_of(flow: Floats, places: Indices) -> float:
    least = np.inf
    for place in places:
        least = min(least, flow[place])
    return least


@step
def take(flow: Floats, places: Indices, amount: float) -> None:
    for place in places:
        flow[place] = flow[place] - amount if flow[place] > amount * (1 + CANCELLED) else 0.0
