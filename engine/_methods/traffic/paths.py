"""The paths in use, in which every method's answer ends. Each runs from its destination back to its origin."""

import numpy as np

from ..._runtime.jit import index, kernel, step
from ..._runtime.types import Floats, Indices
from ..graph.paths import Paths, add_up, links_of
from .roads import Roads
from .search import Found


def merged(old: Paths, found: Found, amount: Floats) -> Paths:
    """The old paths that carry flow, and the ones found. Those get `amount` more, by pair."""
    pairs = len(amount)
    new = Paths.allocate(
        pairs, len(old.flow) + int(np.count_nonzero(found.size)), len(old.links) + len(found.links)
    )
    _merge(old, found, amount, new)
    return new.trimmed()


@kernel
def _merge(old: Paths, found: Found, amount: Floats, new: Paths) -> None:
    count = offered = 0
    for pair in range(len(amount)):
        fresh = found.links[offered : offered + found.size[pair]]
        offered += len(fresh)
        is_new = len(fresh) > 0
        for path in range(old.first_path[pair], old.first_path[pair + 1]):
            links = links_of(old, path)
            is_found = is_new and are_equal(links, fresh)
            if old.flow[path] > 0 or is_found:
                append(new, count, links, old.flow[path] + amount[pair] * is_found)
                count += 1
                is_new &= not is_found
        if is_new:
            append(new, count, fresh, amount[pair])
            count += 1
        new.first_path[pair + 1] = count


@step
def are_equal(links: Indices, others: Indices) -> bool:
    place = 0
    while place < len(links) == len(others) and links[index(place)] == others[index(place)]:
        place += 1
    return place == len(links) == len(others)


@step
def append(paths: Paths, path: int, links: Indices, flow: float) -> None:
    paths.first_link[path + 1], paths.flow[path] = paths.first_link[path] + len(links), flow
    room = links_of(paths, path)
    for place in range(len(links)):
        room[index(place)] = links[index(place)]


def volumes(roads: Roads, paths: Paths) -> Floats:
    """By class and link."""
    volume = np.zeros_like(roads.fixed)
    _load(roads, paths, volume)
    return volume


@kernel
def _load(roads: Roads, paths: Paths, volume: Floats) -> None:
    for commodity in range(len(roads.origin)):
        own = volume[roads.vehicle[commodity]]
        for path in paths_of(roads, paths, commodity):
            for link in links_of(paths, path):
                own[link] += paths.flow[path]


@step
def paths_of(roads: Roads, paths: Paths, commodity: int) -> range:
    return range(
        paths.first_path[roads.first_pair[commodity]], paths.first_path[roads.first_pair[commodity + 1]]
    )


@kernel
def price(roads: Roads, paths: Paths, length: Floats, cost: Floats, least: Floats) -> None:
    """Fill in the cost of each path, and the least for each pair."""
    for commodity in range(len(roads.origin)):
        own = length[roads.vehicle[commodity]]
        for pair in range(roads.first_pair[commodity], roads.first_pair[commodity + 1]):
            least[pair] = np.inf
            for path in range(paths.first_path[pair], paths.first_path[pair + 1]):
                cost[path] = add_up(own, links_of(paths, path))
                least[pair] = min(least[pair], cost[path])
