"""The prices from which successive paths start.

From zero prices, every arc of negative cost is first filled, and each then leaves an excess that needs a search. That
is cheap where they cancel nearby. But where a few units cross a long network and choose among many such arcs, it is
better to start from the lengths of shortest paths. No arc is then filled, and each search moves at least one unit.
"""

import numpy as np

from ..._runtime.jit import index, kernel
from ..._runtime.types import Array, Indices
from ..graph.residual import Flows
from ..graph.star import Star, forward_star


def first_prices(flows: Flows, excess: Array) -> Array:
    """Those lengths, if the units are so few and one pass finds them: that is, if the arcs form no cycle."""
    price = np.zeros(len(excess), np.int64)
    if has_few_units(flows.cost, excess):
        star, waiting = (
            forward_star(flows.tail, flows.head, len(price)),
            np.bincount(flows.head, None, len(price)),
        )
        if _in_order(star, flows, waiting, np.empty(len(price), np.uint32), price) < len(price):
            price[:] = 0
    return price


def has_few_units(cost: Array, supply: Array) -> bool:
    """Beside the arcs of negative cost. A search of the whole network costs about as much as that many local ones."""
    units = np.maximum(supply, 0).sum(dtype=float)
    return bool(0 < units**2 <= len(cost) and units**2 <= np.count_nonzero(cost < 0))


@kernel
def _in_order(star: Star, flows: Flows, waiting: Array, order: Indices, price: Array) -> int:
    """Take each node once all arcs into it have been seen (Kahn, 1962). Return how many nodes that reaches."""
    count = 0
    for node in range(len(price)):
        order[count] = node
        count += waiting[node] == 0
    turn = 0
    while turn < count:
        tail, turn = order[turn], turn + 1
        for place in range(star.first[tail], star.first[tail + 1]):
            head, arc = star.head[index(place)], star.arc[index(place)]
            price[head] = max(price[head], price[tail] - flows.cost[arc])
            waiting[head] -= 1
            if waiting[head] == 0:
                order[count], count = head, count + 1
    return count
