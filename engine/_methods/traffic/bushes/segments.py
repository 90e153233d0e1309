"""Move flow within bushes: find each one's pairs of alternative segments, and equalise their costs."""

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
from .store import Workspace, fullest_into, least_of, store, take, unpack

EXCESS, SHORTEST, FIXED = range(3)  # in a tally; the last is the change in tolls, lengths and turns
PAIRS, SLOTS = range(2)
MOST_SEGMENTS = 8  # that are tried in one round for the flow on one side link
DEAD_END, CYCLE = -1, -2
TINY_FLOW = 1e-300


class SegmentPairs(NamedTuple):
    """The pairs that still have flow on their costlier side, of some bushes. A bush's pairs share links, so each
    link of a segment has a *slot* for the bush's flow on it."""

    first: Array  # pair k has the segments 2k and 2k + 1, and segment s starts at `first[s]`
    links: Indices
    slots: Indices
    fixed: Floats  # by pair: the tolls and lengths of its first segment, less those of its second
    flow: Floats  # by slot
    side_slot: Indices  # for each side link of the bushes, or NO_PLACE
    used: Array  # of the pairs and slots so far

    @classmethod
    def allocate(cls, room: int, sides: int) -> Self:
        links, slots, side_slot = (np.empty(size, np.uint32) for size in (room, room, sides))
        first = np.empty(room + 1, np.int64)
        first[0] = 0
        return cls(first, links, slots, np.empty(room), np.empty(room), side_slot, np.zeros(2, np.int64))

    def trimmed(self, sides: int) -> "SegmentPairs":
        pairs, slots = self.used
        sizes = 2 * pairs + 1, self.first[2 * pairs], self.first[2 * pairs], pairs, slots, sides, 2
        return SegmentPairs(*(each[:size].copy() for each, size in zip(self, sizes, strict=True)))

    def write_back(self, bushes: Bushes) -> None:
        has_slot = self.side_slot != NO_PLACE
        bushes.flow[has_slot] = self.flow[self.side_slot[has_slot]]


class LinkState(NamedTuple):
    """The links, as one worker sees them."""

    curves: Curves
    loads: Loads
    weight: float  # each unit that is moved counts so many times in the volumes, for the moves of others
    tally: Floats


@kernel
def improve(
    roads: Roads,
    start: int,
    old: Bushes,
    state: LinkState,
    space: Workspace,
    new: Bushes,
    pairs: SegmentPairs,
) -> None:
    """Give each bush a new tree, and move its flow toward that. Each sees the costs that the last one left."""
    search, into = space.search, space.into
    for row in range(len(old.tree)):
        commodity = start + row
        fixed, barrier = roads.fixed[roads.vehicle[commodity]], roads.barrier[roads.vehicle[commodity]]
        unpack(roads, commodity, old, row, space)
        for each in range(len(fixed)):
            space.length[each] = max(fixed[each] + state.loads.marginal[each], 0.0) + barrier[each]
        origin = roads.origin[commodity : commodity + 1]
        reached = dijkstra(roads.star, space.length, origin, roads.first_through, search)
        state.tally[SHORTEST] += shortest_total(roads, commodity, space)

        sides, first_pair = 0, pairs.used[PAIRS]
        for place in range(reached):
            node = search.order[index(place)]
            for link in into.arc[into.first[node] : into.first[node + 1]]:
                if (space.flow[link] > 0) & (link != search.via[node]):
                    detour = (
                        search.distance[roads.star.tail[link]] + space.length[link] - search.distance[node]
                    )
                    state.tally[EXCESS] += space.flow[link] * detour if detour < np.inf else 0.0
                    space.slot[index(sides)] = link
                    sides += 1
        for place in range(sides - 1, -1, -1):  # the farthest first
            shift_to_tree(roads, space.slot[index(place)], fixed, state, space, pairs)
        give_slots(space, pairs, first_pair)
        store(roads, space, new, row)
        for entry in range(new.first[row], new.first[row + 1]):
            pairs.side_slot[entry] = space.slot[new.side[entry]]


@step
def shortest_total(roads: Roads, commodity: int, space: Workspace) -> float:
    total = 0.0
    for trip in range(roads.first_pair[commodity], roads.first_pair[commodity + 1]):
        distance = space.search.distance[roads.destination[trip]]
        if distance < np.inf:
            total += roads.demand[trip] * distance
    return total


@kernel
def shift_to_tree(
    roads: Roads, link: Scalar, fixed: Floats, state: LinkState, space: Workspace, pairs: SegmentPairs
) -> None:
    """Move flow from a side link to the tree, until it is empty or costs no more."""
    for _ in range(MOST_SEGMENTS):
        if space.flow[link] == 0:
            return
        start, size = trace(roads, link, space)
        if start == DEAD_END:
            space.flow[space.walk[index(size - 1)]] = 0  # no flow reaches it, so its own was rounding
            continue
        if start < 0:  # a cycle: no cost is negative, so all its flow goes, even if it takes no time
            giving, taking = space.walk[CYCLE - start : size], space.climb[:0]
        else:
            giving, taking = space.walk[:size], space.climb[:start]
        room, charged = least_of(space.flow, giving), add_up(fixed, giving) - add_up(fixed, taking)
        difference = charged + add_up(state.loads.marginal, giving) - add_up(state.loads.marginal, taking)
        if difference > 0:
            moved = shift(state, giving, taking, difference, room)
        else:
            moved = room if start < 0 else 0.0
            move(state, giving, taking, moved)
        take(space.flow, giving, moved)
        for each in taking:
            space.flow[each] += moved
        state.tally[FIXED] -= moved * charged
        if start > 0:
            keep(pairs, giving, taking, charged)
        if moved < room:
            return


@step
def trace(roads: Roads, side: Scalar, space: Workspace) -> tuple[int, int]:
    """Walk back from a side link along the fullest links, until the tree's path to its head is met.

    Return how many links of that path are in `space.climb`, and how many of the walk are in `space.walk`. In place of
    the first comes DEAD_END; or CYCLE less the place in the walk where a cycle starts.
    """
    star, search = roads.star, space.search
    space.walks[0] += 1
    stamp, link, top, size, climbed = space.walks[0], index(side), index(star.head[side]), 0, 0
    space.seen[top], space.depth[top] = stamp, 0
    while link != NO_PLACE:
        space.walk[index(size)], node = link, star.tail[link]
        size += 1
        if space.seen[node] == stamp:
            return CYCLE - signed(space.depth[node]), size
        while search.distance[top] >= search.distance[node] and search.via[top] != NO_PLACE:
            space.climb[index(climbed)], top = search.via[top], index(star.tail[search.via[top]])
            climbed += 1
            if space.seen[top] != stamp:
                space.beside[top], space.depth[top] = stamp, climbed
        if space.beside[node] == stamp:
            return signed(space.depth[node]), size
        space.seen[node], space.depth[node] = stamp, size
        link = index(fullest_into(space, node))
    return DEAD_END, size


@kernel
def shift(state: LinkState, giving: Indices, taking: Indices, difference: float, room: float) -> float:
    """Newton's step from one segment to another, in the volumes; return its size."""
    slope = state.weight * (add_up(state.loads.slope, giving) + add_up(state.loads.slope, taking))
    moved = min(difference / slope, room)
    closed = move(state, giving, taking, moved)
    for _ in range(60):  # a slope can understate a curve by far: an empty link's is zero
        if closed <= 1.15 * difference:
            break
        back = moved * max(difference / closed, 0.1) - moved
        closed += move(state, giving, taking, back)
        moved += back
    return moved


@step
def move(state: LinkState, giving: Indices, taking: Indices, amount: float) -> float:
    """Return how much that narrows the difference of the two segments."""
    closed = 0.0
    for link in giving:
        closed -= add_volume(state.curves, state.loads, link, -state.weight * amount)
    for link in taking:
        closed += add_volume(state.curves, state.loads, link, state.weight * amount)
    return closed


@step
def keep(pairs: SegmentPairs, giving: Indices, taking: Indices, charged: float) -> None:
    """If there is room. A pair that is left out is found again in the next round."""
    pair = pairs.used[PAIRS]
    end = pairs.first[2 * pair]
    if end + len(giving) + len(taking) > len(pairs.links):
        return
    for place in range(len(giving)):
        pairs.links[index(end + place)] = giving[place]
    pairs.first[2 * pair + 1] = end = end + len(giving)
    for place in range(len(taking)):
        pairs.links[index(end + place)] = taking[place]
    pairs.first[2 * pair + 2], pairs.fixed[pair] = end + len(taking), charged
    pairs.used[PAIRS] += 1


@step
def give_slots(space: Workspace, pairs: SegmentPairs, first_pair: int) -> None:
    """To the links of one bush's pairs."""
    for each in range(len(space.slot)):
        space.slot[each] = NO_PLACE
    for entry in range(pairs.first[2 * first_pair], pairs.first[2 * pairs.used[PAIRS]]):
        link = pairs.links[index(entry)]
        if space.slot[link] == NO_PLACE:
            space.slot[link], pairs.flow[pairs.used[SLOTS]] = pairs.used[SLOTS], space.flow[link]
            pairs.used[SLOTS] += 1
        pairs.slots[index(entry)] = space.slot[link]
        space.flow[link] = max(
            space.flow[link], TINY_FLOW
        )  # so it is stored, and its slot has a place to go back to


@kernel
def balance(pairs: SegmentPairs, state: LinkState, least: float) -> None:
    """One pass over the pairs. Those that could save no more than `least` stay as they are."""
    marginal = state.loads.marginal
    for pair in range(len(pairs.fixed)):
        start, middle, stop = pairs.first[2 * pair], pairs.first[2 * pair + 1], pairs.first[2 * pair + 2]
        one, other = add_up(marginal, pairs.links[start:middle]), add_up(marginal, pairs.links[middle:stop])
        difference = pairs.fixed[pair] + one - other
        if abs(difference) <= ROUNDING * (one + other):
            continue
        low, high, low_too, high_too = (
            (start, middle, middle, stop) if difference > 0 else (middle, stop, start, middle)
        )
        room = least_of(pairs.flow, pairs.slots[low:high])
        if room <= 0:
            continue
        state.tally[EXCESS] += room * abs(difference)
        if room * abs(difference) > least:
            moved = shift(state, pairs.links[low:high], pairs.links[low_too:high_too], abs(difference), room)
            take(pairs.flow, pairs.slots[low:high], moved)
            for slot in pairs.slots[low_too:high_too]:
                pairs.flow[slot] += moved
            state.tally[FIXED] -= moved * pairs.fixed[pair] * np.sign(difference)


@kernel
def shortest_costs(
    roads: Roads, start: int, stop: int, length: Floats, space: Workspace, shortest: Floats
) -> None:
    """What each commodity's trips would cost on their shortest paths."""
    for commodity in range(start, stop):
        grow(roads, commodity, length, space.search)
        shortest[commodity] = shortest_total(roads, commodity, space)
