"""Move flow within bushes: find each one's forks, and balance them."""

from typing import NamedTuple, Self

import numpy as np

from ...._model.routes import Bushes
from ...._runtime.jit import index, kernel, signed, step
from ...._runtime.types import Array, Floats, Indices, Scalar
from ...graph.dijkstra import NO_PLACE, dijkstra
from ...graph.paths import add_up
from ..links import Curves
from ..roads import Roads
from ..search import grow
from ..shift import ROUNDING, Loads, add_volume
from .store import Bench, fullest_into, least_of, spread, store, take

EXCESS, SHORTEST, FIXED = range(3)  # in a tally; the last is the change in tolls, lengths and turns
FORKS, SLOTS = range(2)
MOST_SEGMENTS = 8  # that are tried in one round for the flow on one side link
DEAD_END, CYCLE = -1, -2
TRACE = 1e-300


class Forks(NamedTuple):
    """The forks that still have flow on their dearer side, of some bushes. A bush's forks share links, so each
    link of a segment has a *slot* for the bush's flow on it."""

    first: Array  # fork k has the segments 2k and 2k + 1, and segment s starts at `first[s]`
    links: Indices
    slots: Indices
    fixed: Floats  # by fork: the tolls and lengths of its first segment, less those of its second
    flow: Floats  # by slot
    side_slot: Indices  # for each side link of the bushes, or NO_PLACE
    used: Array  # of the forks and slots so far

    @classmethod
    def allocate(cls, room: int, sides: int) -> Self:
        links, slots, side_slot = (np.empty(size, np.uint32) for size in (room, room, sides))
        first = np.empty(room + 1, np.int64)
        first[0] = 0
        return cls(first, links, slots, np.empty(room), np.empty(room), side_slot, np.zeros(2, np.int64))

    def trimmed(self, sides: int) -> "Forks":
        forks, slots = self.used
        sizes = 2 * forks + 1, self.first[2 * forks], self.first[2 * forks], forks, slots, sides, 2
        return Forks(*(each[:size].copy() for each, size in zip(self, sizes, strict=True)))

    def write_back(self, bushes: Bushes) -> None:
        has_slot = self.side_slot != NO_PLACE
        bushes.flow[has_slot] = self.flow[self.side_slot[has_slot]]


class Market(NamedTuple):
    """The links, as one worker sees them."""

    curves: Curves
    loads: Loads
    weight: float  # each unit that is moved counts so many times in the volumes, for the moves of others
    tally: Floats


@kernel
def tend(
    roads: Roads, start: int, old: Bushes, market: Market, bench: Bench, new: Bushes, forks: Forks
) -> None:
    """Give each bush a new tree, and move its flow toward that. Each sees the costs that the last one left."""
    search, into = bench.search, bench.into
    for row in range(len(old.tree)):
        commodity = start + row
        fixed, barrier = roads.fixed[roads.vehicle[commodity]], roads.barrier[roads.vehicle[commodity]]
        spread(roads, commodity, old, row, bench)
        for each in range(len(fixed)):
            bench.length[each] = max(fixed[each] + market.loads.marginal[each], 0.0) + barrier[each]
        origin = roads.origin[commodity : commodity + 1]
        reached = dijkstra(roads.star, bench.length, origin, roads.first_through, search)
        market.tally[SHORTEST] += shortest_total(roads, commodity, bench)

        sides, first_fork = 0, forks.used[FORKS]
        for place in range(reached):
            node = search.order[index(place)]
            for link in into.arc[into.first[node] : into.first[node + 1]]:
                if (bench.flow[link] > 0) & (link != search.via[node]):
                    detour = (
                        search.distance[roads.star.tail[link]] + bench.length[link] - search.distance[node]
                    )
                    market.tally[EXCESS] += bench.flow[link] * detour if detour < np.inf else 0.0
                    bench.slot[index(sides)] = link
                    sides += 1
        for place in range(sides - 1, -1, -1):  # the farthest first
            relieve(roads, bench.slot[index(place)], fixed, market, bench, forks)
        give_slots(bench, forks, first_fork)
        store(roads, bench, new, row)
        for entry in range(new.first[row], new.first[row + 1]):
            forks.side_slot[entry] = bench.slot[new.side[entry]]


@step
def shortest_total(roads: Roads, commodity: int, bench: Bench) -> float:
    total = 0.0
    for pair in range(roads.first_pair[commodity], roads.first_pair[commodity + 1]):
        distance = bench.search.distance[roads.destination[pair]]
        if distance < np.inf:
            total += roads.demand[pair] * distance
    return total


@kernel
def relieve(roads: Roads, link: Scalar, fixed: Floats, market: Market, bench: Bench, forks: Forks) -> None:
    """Move flow from a side link to the tree, until it is empty or costs no more."""
    for _ in range(MOST_SEGMENTS):
        if bench.flow[link] == 0:
            return
        start, size = trace(roads, link, bench)
        if start == DEAD_END:
            bench.flow[bench.walk[index(size - 1)]] = 0  # no flow reaches it, so its own was rounding
            continue
        if start < 0:
            giving, taking = bench.walk[CYCLE - start : size], bench.climb[:0]
        else:
            giving, taking = bench.walk[:size], bench.climb[:start]
        room, charged = least_of(bench.flow, giving), add_up(fixed, giving) - add_up(fixed, taking)
        dearer = charged + add_up(market.loads.marginal, giving) - add_up(market.loads.marginal, taking)
        moved = shift(market, giving, taking, dearer, room) if dearer > 0 else 0.0
        take(bench.flow, giving, moved)
        for each in taking:
            bench.flow[each] += moved
        market.tally[FIXED] -= moved * charged
        if start > 0:
            keep(forks, giving, taking, charged)
        if moved < room:
            return


@step
def trace(roads: Roads, side: Scalar, bench: Bench) -> tuple[int, int]:
    """Walk back from a side link along the fullest links, until the tree's path to its head is met.

    Return how many links of that path are in `bench.climb`, and how many of the walk are in `bench.walk`. In place of
    the first comes DEAD_END; or CYCLE less the place in the walk where a cycle starts.
    """
    star, search = roads.star, bench.search
    bench.walks[0] += 1
    stamp, link, top, size, climbed = bench.walks[0], index(side), index(star.head[side]), 0, 0
    bench.seen[top], bench.depth[top] = stamp, 0
    while link != NO_PLACE:
        bench.walk[index(size)], node = link, star.tail[link]
        size += 1
        if bench.seen[node] == stamp:
            return CYCLE - signed(bench.depth[node]), size
        while search.distance[top] >= search.distance[node] and search.via[top] != NO_PLACE:
            bench.climb[index(climbed)], top = search.via[top], index(star.tail[search.via[top]])
            climbed += 1
            if bench.seen[top] != stamp:
                bench.beside[top], bench.depth[top] = stamp, climbed
        if bench.beside[node] == stamp:
            return signed(bench.depth[node]), size
        bench.seen[node], bench.depth[node] = stamp, size
        link = index(fullest_into(bench, node))
    return DEAD_END, size


@kernel
def shift(market: Market, giving: Indices, taking: Indices, dearer: float, room: float) -> float:
    """Newton's step from one segment to another, in the volumes; return its size."""
    slope = market.weight * (add_up(market.loads.slope, giving) + add_up(market.loads.slope, taking))
    moved = min(dearer / slope, room)
    closed = move(market, giving, taking, moved)
    for _ in range(60):  # a slope can understate a curve by far: an empty link's is zero
        if closed <= 1.15 * dearer:
            break
        back = moved * max(dearer / closed, 0.1) - moved
        closed += move(market, giving, taking, back)
        moved += back
    return moved


@step
def move(market: Market, giving: Indices, taking: Indices, amount: float) -> float:
    """Return how much that narrows the difference of the two segments."""
    closed = 0.0
    for link in giving:
        closed -= add_volume(market.curves, market.loads, link, -market.weight * amount)
    for link in taking:
        closed += add_volume(market.curves, market.loads, link, market.weight * amount)
    return closed


@step
def keep(forks: Forks, giving: Indices, taking: Indices, charged: float) -> None:
    """If there is room. A fork that is left out is found again in the next round."""
    fork = forks.used[FORKS]
    end = forks.first[2 * fork]
    if end + len(giving) + len(taking) > len(forks.links):
        return
    for place in range(len(giving)):
        forks.links[index(end + place)] = giving[place]
    forks.first[2 * fork + 1] = end = end + len(giving)
    for place in range(len(taking)):
        forks.links[index(end + place)] = taking[place]
    forks.first[2 * fork + 2], forks.fixed[fork] = end + len(taking), charged
    forks.used[FORKS] += 1


@step
def give_slots(bench: Bench, forks: Forks, first_fork: int) -> None:
    """To the links of one bush's forks."""
    for each in range(len(bench.slot)):
        bench.slot[each] = NO_PLACE
    for entry in range(forks.first[2 * first_fork], forks.first[2 * forks.used[FORKS]]):
        link = forks.links[index(entry)]
        if bench.slot[link] == NO_PLACE:
            bench.slot[link], forks.flow[forks.used[SLOTS]] = forks.used[SLOTS], bench.flow[link]
            forks.used[SLOTS] += 1
        forks.slots[index(entry)] = bench.slot[link]
        bench.flow[link] = max(
            bench.flow[link], TRACE
        )  # so it is stored, and its slot has a place to go back to


@kernel
def balance(forks: Forks, market: Market, least: float) -> None:
    """One pass over the forks. Those that could save no more than `least` stay as they are."""
    marginal = market.loads.marginal
    for fork in range(len(forks.fixed)):
        start, middle, stop = forks.first[2 * fork], forks.first[2 * fork + 1], forks.first[2 * fork + 2]
        one, other = add_up(marginal, forks.links[start:middle]), add_up(marginal, forks.links[middle:stop])
        dearer = forks.fixed[fork] + one - other
        if abs(dearer) <= ROUNDING * (one + other):
            continue
        low, high, low_too, high_too = (
            (start, middle, middle, stop) if dearer > 0 else (middle, stop, start, middle)
        )
        room = least_of(forks.flow, forks.slots[low:high])
        if room <= 0:
            continue
        market.tally[EXCESS] += room * abs(dearer)
        if room * abs(dearer) > least:
            moved = shift(market, forks.links[low:high], forks.links[low_too:high_too], abs(dearer), room)
            take(forks.flow, forks.slots[low:high], moved)
            for slot in forks.slots[low_too:high_too]:
                forks.flow[slot] += moved
            market.tally[FIXED] -= moved * forks.fixed[fork] * np.sign(dearer)


@kernel
def gauge(roads: Roads, start: int, stop: int, length: Floats, bench: Bench, shortest: Floats) -> None:
    """What each commodity's trips would cost on their shortest paths."""
    for commodity in range(start, stop):
        grow(roads, commodity, length, bench.search)
        shortest[commodity] = shortest_total(roads, commodity, bench)
