"""A better first basis: nodes without supply hang on short paths toward the nodes with demand.

From the all-artificial basis the simplex would build these paths itself, one degenerate pivot at a
time. A few sweeps over the arcs do it for far less. The new tree arcs carry nothing and point
toward the root, so the tree stays strongly feasible.
"""

import numpy as np

from ..._runtime.jit import kernel
from ..._runtime.types import Array, Indices
from ..graph.dijkstra import Search, dijkstra
from ..graph.star import forward_star
from .state import FROM_ROOT, Arcs, Basis

MOST_SWEEPS = 24  # past this a search is cheaper
LEFT_OVER = 0.25  # the share of the nodes that the sweeps may leave unreached
WORTH_A_SWEEP = 200  # stop once a sweep improves fewer nodes than one for this many arcs


def crash(arcs: Arcs, basis: Basis) -> None:
    """Improve an all-artificial basis. Its potentials must be worked out afterwards."""
    has_demand = basis.arc == FROM_ROOT
    is_transit = basis.down == 0
    if not has_demand.any() or np.count_nonzero(is_transit) == 1:  # the root counts as one
        return
    distance = np.where(has_demand, np.float32(0), np.float32(np.inf))
    for turn in range(MOST_SWEEPS):
        if sweep(arcs, basis, distance, is_transit, turn % 2 == 0) * WORTH_A_SWEEP <= len(arcs.cost) * (
            turn > 3
        ):
            break
    # Sweeps creep along long paths whose arcs are in no order. A search then finishes the work.
    if np.count_nonzero(np.isinf(distance) & is_transit) > LEFT_OVER * len(distance):
        _search(arcs, basis, np.flatnonzero(has_demand).astype(np.uint32), is_transit)


def _search(arcs: Arcs, basis: Basis, demands: Indices, is_transit: Array) -> None:
    usable = np.flatnonzero(is_transit[arcs.tail] & (arcs.room > 0))
    star, search = (
        forward_star(arcs.head[usable], arcs.tail[usable], len(is_transit)),
        Search.allocate(len(is_transit)),
    )
    arc = usable[star.arc]
    reached = dijkstra(star, np.maximum(arcs.cost[arc], 0).astype(float), demands, 0, search)
    nodes = search.order[:reached][is_transit[search.order[:reached]]]
    arc = arc[search.via[nodes]]
    basis.parent[nodes], basis.arc[nodes], basis.up[nodes] = arcs.head[arc], arc, arcs.room[arc]


@kernel
def sweep(arcs: Arcs, basis: Basis, distance: Array, is_transit: Array, backward: bool) -> int:
    """One pass of Bellman and Ford's method. Negative costs count as zero, so no cycle forms."""
    improved, count = 0, len(arcs.cost)
    for turn in range(count):
        arc = np.uint32(count - 1 - turn if backward else turn)
        tail, head = arcs.tail[arc], arcs.head[arc]
        through = distance[head] + np.float32(max(arcs.cost[arc], 0))
        if through < distance[tail] and is_transit[tail] and arcs.room[arc] > 0:
            distance[tail] = through
            basis.parent[tail], basis.arc[tail], basis.up[tail] = head, arc, arcs.room[arc]
            improved += 1
    return improved
