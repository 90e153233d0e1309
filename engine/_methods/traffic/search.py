"""The trees of shortest paths, and what the methods read from them."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._runtime.control import WORK_PER_CALL
from ..._runtime.jit import index, kernel, signed, step
from ..._runtime.types import Array, Floats, Indices
from ..graph.dijkstra import NO_PLACE, Search, dijkstra
from .roads import Roads

LINKS_PER_PATH = 16  # a first guess, for the room to write them in


class Found(NamedTuple):
    """Shortest paths, for a run of pairs."""

    distance: Floats  # by pair
    size: Array  # by pair: the links of its path, or 0 if that was not wanted
    links: Indices  # of all those paths, one after another


def search_work(roads: Roads) -> int:
    """About the array entries that the searches of all commodities visit."""
    return len(roads.origin) * (len(roads.star.arc) + 4 * roads.nodes)


def blocks(roads: Roads, least: int = 1) -> list[tuple[int, int]]:
    """The commodities in runs, each short enough for one call of a kernel."""
    count, work = len(roads.origin), search_work(roads)
    cuts = np.linspace(0, count, min(max(least, work // WORK_PER_CALL + 1), count) + 1).astype(int).tolist()
    return list(pairwise(cuts))


def lengths(roads: Roads, marginal: Floats) -> Floats:
    """By class and link."""
    length: Floats = np.maximum(roads.fixed + marginal, 0) + roads.barrier
    return length


def find_paths(roads: Roads, job: tuple[int, int, Floats, Floats]) -> Found:
    """For the commodities in start..stop: the paths that are shorter than their pair's `bar`."""
    start, stop, length, bar = job
    low, high = roads.first_pair[[start, stop]]
    distance, size = np.empty(len(bar)), np.zeros(len(bar), np.int64)
    search, pieces, room = Search.allocate(roads.nodes), [], LINKS_PER_PATH * (high - low)
    while start < stop:
        links = np.empty(room, np.uint32)
        start, used = trace(roads, start, stop, length, bar, search, Found(distance, size, links))
        pieces.append(links[:used])
        room *= 2
    return Found(distance[low:high], size[low:high], np.concatenate(pieces))


def joined(parts: list[Found]) -> Found:
    return Found(*map(np.concatenate, zip(*parts, strict=True)))


def find_all(roads: Roads, length: Floats, bar: float) -> Found:
    """`find_paths` for all commodities, on this thread and with one bar."""
    bars = np.full(len(roads.demand), bar)
    return joined([find_paths(roads, (*run, length, bars)) for run in blocks(roads)])


@step
def grow(roads: Roads, commodity: int, length: Floats, search: Search) -> int:
    origin = roads.origin[commodity : commodity + 1]
    return dijkstra(roads.star, length[roads.vehicle[commodity]], origin, roads.first_through, search)


@kernel
def trace(
    roads: Roads, start: int, stop: int, length: Floats, bar: Floats, search: Search, found: Found
) -> tuple[int, int]:
    """Return the first commodity whose paths did not fit, and the links written before it."""
    used = 0
    for commodity in range(start, stop):
        grow(roads, commodity, length, search)
        end = used
        for pair in range(roads.first_pair[commodity], roads.first_pair[commodity + 1]):
            node, first = roads.destination[pair], end
            found.distance[pair] = search.distance[node]
            while found.distance[pair] < bar[pair] and search.via[node] != NO_PLACE:
                if end == len(found.links):
                    return commodity, used
                found.links[index(end)] = search.via[node]
                node = roads.star.tail[search.via[node]]
                end += 1
            found.size[pair] = end - first
        used = end
    return stop, used


def all_or_nothing(roads: Roads, job: tuple[int, int, Floats]) -> Floats:
    """The volumes if these commodities took their shortest paths; one more entry has their tolls and lengths."""
    start, stop, marginal = job
    volume = np.zeros(len(marginal) + 1)
    search, passing = Search.allocate(roads.nodes), np.zeros(roads.nodes)
    load_trees(roads, start, stop, lengths(roads, marginal), search, passing, volume)
    return volume


@kernel
def load_trees(
    roads: Roads, start: int, stop: int, length: Floats, search: Search, passing: Floats, volume: Floats
) -> None:
    for commodity in range(start, stop):
        reached, fixed = grow(roads, commodity, length, search), roads.fixed[roads.vehicle[commodity]]
        for pair in range(roads.first_pair[commodity], roads.first_pair[commodity + 1]):
            passing[roads.destination[pair]] += roads.demand[pair]
        for place in range(signed(reached) - 1, 0, -1):
            node = search.order[index(place)]
            amount, link = passing[node], search.via[node]
            volume[link] += amount
            volume[len(fixed)] += amount * fixed[link]
            passing[roads.star.tail[link]] += amount
            passing[node] = 0
        passing[search.order[0]] = 0


def least_costs(roads: Roads, zones: Indices, length: Floats) -> Floats:
    """From each zone to each."""
    table, search = np.empty((len(zones), len(zones))), Search.allocate(roads.nodes)
    for row in range(len(zones)):
        dijkstra(roads.star, length, zones[row : row + 1], roads.first_through, search)
        table[row] = search.distance[zones]
    return table
