"""From paths to each commodity's link flows, and back."""

import numpy as np

from ..._runtime.errors import InputError
from ..._runtime.jit import index, kernel, signed
from ..._runtime.types import Array, Floats
from ..graph.paths import Paths
from ..graph.star import Star, forward_star
from .roads import Roads

MOST_ENTRIES = 250_000_000  # commodities times links: 2 GB
LEAST_PATH_SHARE = 1e-13  # of a pair's demand


def by_commodity(roads: Roads, paths: Paths) -> Floats:
    count, links = len(roads.origin), len(roads.star.arc)
    if count * links > MOST_ENTRIES:
        raise InputError(
            f"{count:,} commodities times {links:,} links are past the limit of {MOST_ENTRIES:,} for piecewise; "
            "the default method has no such limit"
        )
    commodity = np.repeat(np.arange(count), np.diff(roads.first_pair))[paths.owner]
    sizes = np.diff(paths.first_link)
    places = np.repeat(commodity, sizes) * links + paths.links
    return np.bincount(places, np.repeat(paths.flow, sizes), count * links).reshape(count, links)


def decompose(roads: Roads, flows: Floats) -> Paths:
    """Paths that carry these flows, less any cycles. A pair so small that rounding has lost it gets none."""
    into, room = forward_star(roads.star.head, roads.star.tail, roads.nodes), 2 * len(roads.demand)
    while True:
        paths = Paths.allocate(len(roads.demand), room, 16 * room + roads.nodes)
        if _follow(roads, into, flows[:, into.arc], np.full(roads.nodes, -1), paths):
            paths = paths.trimmed()
            paths.links[:] = into.arc[paths.links]
            paths.fill(roads.demand)
            return paths
        room *= 2


@kernel
def _follow(roads: Roads, into: Star, flows: Floats, seen_at: Array, paths: Paths) -> bool:
    """Walk back from each destination along the fullest links; return False if `paths` is too small."""
    count = 0
    for commodity in range(len(roads.origin)):
        for pair in range(roads.first_pair[commodity], roads.first_pair[commodity + 1]):
            left = roads.demand[pair]
            while left > LEAST_PATH_SHARE * roads.demand[pair]:
                walk = paths.links[paths.first_link[count] :]
                if count == len(paths.flow) or len(walk) < len(seen_at):
                    return False
                size, amount = _walk(
                    into,
                    flows[commodity],
                    roads.destination[pair],
                    roads.origin[commodity],
                    left,
                    seen_at,
                    walk,
                )
                if amount < 0:
                    break
                if amount > 0:
                    paths.flow[count], paths.first_link[count + 1] = amount, paths.first_link[count] + size
                    count, left = count + 1, left - amount
            paths.first_path[pair + 1] = count
    return True


@kernel
def _walk(
    into: Star, flow: Floats, start: int, origin: int, most: float, seen_at: Array, walk: Array
) -> tuple[int, float]:
    """Take a path out of `flow`, and return its size and amount. The amount is 0 if a cycle or a dead end
    of rounding was taken out instead, and negative if nothing reaches `start`."""
    node, size = signed(start), 0
    while node != origin and seen_at[node] < 0:
        seen_at[node], best = size, -1
        for place in range(signed(into.first[node]), signed(into.first[node + 1])):
            if flow[place] > (flow[best] if best >= 0 else 0):
                best = place
        if best < 0:
            seen_at[node] = size - 1
            break
        walk[size], node, size = best, signed(into.head[best]), size + 1
    first, amount = (0, most) if node == origin else (max(seen_at[node], 0), np.inf)
    for place in walk[first:size]:
        amount = min(amount, flow[place])
    for place in walk[first:size]:
        flow[place] -= amount
    for place in walk[:size]:
        seen_at[into.tail[place]] = -1
    seen_at[index(node)] = -1
    return size, amount if node == origin else 0.0 if size else -1.0
