"""Place nodes that have no coordinates: in columns, so that flow runs from left to right."""

import numpy as np
from scipy.sparse import csgraph, csr_array

from ..._runtime.types import Array, Mask

SWEEPS = 4  # more remove hardly any crossings


def layered(tail: Array, head: Array, is_used: Mask, is_source: Mask, is_sink: Mask) -> Array:
    nodes = len(is_source)
    links = csr_array((np.ones(len(tail)), (tail, head)), (nodes, nodes))
    starts = is_source | (np.bincount(head, minlength=nodes) == 0)
    level = np.full(nodes, np.inf)
    while np.isinf(level).any():
        starts |= (np.arange(nodes) == np.argmax(level)) & (np.isfinite(level).any() or not starts.any())
        level = csgraph.dijkstra(links, indices=np.flatnonzero(starts), unweighted=True, min_only=True)
    is_onward = level[head] >= level[tail]
    for _ in range(2):  # a node that an arc reaches from its own column goes to the next one
        beside = is_onward & (level[head] == level[tail]) & (tail != head)
        level[np.setdiff1d(head[beside], tail[beside])] += 1
    ends = is_sink & (np.bincount(tail, minlength=nodes) == 0)
    level[ends] = max(level[~ends].max(initial=-1) + 1, 1)
    level = np.unique(level, return_inverse=True)[1]

    # Each node moves toward the mean height of its neighbours, which untangles most crossings.
    links = csr_array((np.where(is_used, 1, 0.05), (tail, head)), (nodes, nodes))
    both, sizes = links + links.T, np.bincount(level)
    height = np.arange(nodes) / max(nodes, 1)
    columns = [np.flatnonzero(level == each) for each in range(len(sizes))]
    for column in (columns + columns[::-1]) * SWEEPS:
        near = both[column]
        wish = (near @ height + 0.01 * height[column]) / (near.sum(axis=1) + 0.01)
        height[column[np.argsort(wish, kind="stable")]] = (np.arange(len(column)) + 0.5) / len(column)
    return np.column_stack([level, 1 - height])


def filled(place: Array, tail: Array, head: Array) -> Array:
    """A node without coordinates goes among its neighbours."""
    unknown = np.isnan(place).any(axis=1)
    place[unknown] = 0 if unknown.all() else place[~unknown].mean(axis=0)
    ends, others = np.concatenate([tail, head]), np.concatenate([head, tail])
    for _ in range(20 * unknown.any()):
        sums = [np.bincount(ends, axis[others], len(place)) + axis for axis in place.T]
        place[unknown] = (np.array(sums) / (np.bincount(ends, minlength=len(place)) + 1)).T[unknown]
    return place
