"""A basis for a flow and its potentials, which some other method found or a file held."""

import numpy as np

from .._model.numbers import typical
from .._paths.dijkstra import NO_PLACE, Search, dijkstra
from .._paths.star import forward_star
from .._types import Array, Mask
from .forest import AT_LOWER, AT_UPPER, BASIC, Snapshot

TIE = 1e-9  # of the typical reduced cost


def crossover(
    tail: Array, head: Array, reduced: Array, can_rise: Mask, can_fall: Mask, supply: Array
) -> Snapshot:
    """The tree of shortest residual paths to the largest demand, under the reduced costs.

    For an optimal flow its potentials are optimal too, and it is strongly feasible. Arcs between their
    bounds must be in it, so every other gets a tiny random length more, and loses all ties with them.
    """
    is_inner, size = can_rise & can_fall, np.abs(reduced.astype(float))
    arc = np.flatnonzero(can_rise), np.flatnonzero(can_fall)
    star = forward_star(
        np.append(head[arc[0]], tail[arc[1]]), np.append(tail[arc[0]], head[arc[1]]), len(supply)
    )
    own, search = np.append(*arc)[star.arc], Search.allocate(len(supply))
    tie = TIE * (typical(size) or 1.0)
    length = np.where(is_inner[own], 0, size[own] + tie * np.random.default_rng(0).uniform(1, 2, len(own)))
    root = np.argsort(supply)[:1].astype(np.uint32)
    dijkstra(star, length, root, 0, search)
    state = np.where(can_fall & ~can_rise, AT_UPPER, AT_LOWER).astype(np.int8)
    state[own[search.via[search.via != NO_PLACE]]] = BASIC
    state[is_inner & np.isinf(search.distance)[tail]] = BASIC
    return Snapshot(state, np.isin(np.arange(len(supply)), root))
