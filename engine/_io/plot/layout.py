"""Place nodes that have no coordinates: in columns, so that flow runs from left to right."""

import numpy as np
from scipy.sparse import csgraph, csr_array

from ..._runtime.types import Array, Mask

SWEEPS = 12  # more remove hardly any crossings


def layered(tail: Array, head: Array, is_source: Mask, is_sink: Mask) -> Array:
    nodes = len(is_source)
    links = csr_array((np.ones(len(tail)), (tail, head)), (nodes, nodes))
    starts = is_source | (np.bincount(head, minlength=nodes) == 0)
    level = np.full(nodes, np.inf)
    while np.isinf(level).any():
        starts |= (np.arange(nodes) == np.argmax(level)) & (np.isfinite(level).any() or not starts.any())
        level = csgraph.dijkstra(links, indices=np.flatnonzero(starts), unweighted=True, min_only=True)
    ends = is_sink & (np.bincount(tail, minlength=nodes) == 0)
    level[ends] = max(level[~ends].max(initial=-1) + 1, 1)
    level = np.unique(level, return_inverse=True)[1]

    # Each node moves toward the mean height of its neighbours, which untangles most crossings.
    both, sizes = links + links.T, np.bincount(level)
    height = np.arange(nodes) / max(nodes, 1)
    for _ in range(SWEEPS):
        order = np.lexsort((height, level))
        height[order] = (np.arange(nodes) - (np.cumsum(sizes) - sizes)[level[order]] + 0.5) / sizes[
            level[order]
        ]
        placed = np.column_stack([level, 1 - height])
        height = (both @ height + 0.5 * height) / (both.sum(axis=1) + 0.5)
    return placed
