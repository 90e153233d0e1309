"""What the checks of flows on paths share. Shortest paths come from SciPy."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from .._model.network import Network
from .._model.routes import PathFlows
from .._runtime.errors import VerificationError
from .._runtime.types import Array, Floats
from .basics import indices, require

DISTANCES_AT_ONCE = 4_000_000  # entries of SciPy's table, which then takes 32 MB


def check_paths(
    network: Network, paths: PathFlows | None, origin: Array, destination: Array, zone_of: Array | None = None
) -> PathFlows:
    """Each path must lead from its owner's origin to its destination; or between nodes whose `zone_of` these are."""
    if paths is None:
        raise VerificationError("the solution has no paths")
    owner, first, arcs, amount = paths = PathFlows(*map(np.asarray, paths))
    require(all(each.dtype.kind == "i" for each in (owner, first, arcs)), "the paths are damaged")
    is_whole = len(first) - 1 == len(owner) == len(amount) and (first[0], first[-1]) == (0, len(arcs))
    require(is_whole and (np.diff(first) > 0).all() and (amount >= 0).all(), "the paths are damaged")
    indices(arcs, network.n_arcs, "an arc")
    indices(owner, len(origin), "a demand")
    tail, head = network.tail[arcs], network.head[arcs]
    starts, ends = tail[first[:-1]], head[first[1:] - 1]
    before = np.roll(head, 1)
    before[first[:-1]] = starts
    if zone_of is not None:
        starts, ends = zone_of[starts], zone_of[ends]
    is_joined = (
        (tail == before).all() and (starts == origin[owner]).all() and (ends == destination[owner]).all()
    )
    require(is_joined, "a path does not lead from its origin to its destination")
    return paths


def distances(
    tail: Array,
    head: Array,
    length: Floats,
    nodes: int,
    origin: Array,
    destination: Array,
    reach: Floats | None = None,
) -> Floats:
    """From each origin to its destination. Given a `reach` for each, any that is greater is cut down to that."""
    order = np.lexsort((length, head, tail))
    best = order[
        np.diff(tail[order].astype(np.int64) * nodes + head[order], prepend=-1) != 0
    ]  # of parallel arcs
    ends = (
        tail[best].astype(np.int32),
        head[best].astype(np.int32),
    )  # older SciPy searches take no wider indices
    graph = sparse.csr_array((np.maximum(length[best], 0.0), ends), (nodes, nodes))
    origins, row = np.unique(origin, return_inverse=True)
    reach, radius = np.full(len(origin), np.inf) if reach is None else reach, np.zeros(len(origins))
    np.maximum.at(radius, row, reach)
    by_radius = np.argsort(radius, kind="stable")
    origins, radius, row = origins[by_radius], radius[by_radius], np.argsort(by_radius)[row]
    distance, stride = np.empty(len(origin)), DISTANCES_AT_ONCE // (nodes + 1) + 1
    for start in range(0, len(origins), stride):
        here, chosen = row // stride == start // stride, slice(start, start + stride)
        table = csgraph.dijkstra(graph, indices=origins[chosen], limit=radius[chosen].max())
        distance[here] = table[row[here] - start, destination[here]]
    return np.minimum(distance, reach)
