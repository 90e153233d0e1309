"""Multicommodity problems that are feasible by construction."""

from typing import Any

import numpy as np

from spanflow import InputError, Multicommodity
from spanflow._model.network import MAX_SIZE
from spanflow._runtime.control import Control
from spanflow._runtime.errors import whole_number

from ._gains import _random

SQUEEZE = 0.7  # a tight arc keeps this share of the load that it would carry without capacities


def multicommodity(
    nodes: int = 100, arcs: int = 400, commodities: int = 50, *, binding: float = 0.05, seed: int = 0
) -> Multicommodity:
    """Random demands over a ring of nodes with random chords.

    About the share `binding` of the arcs is too small for the shortest paths, as far as that many are
    on one. Capacities always leave room for a second routing that avoids those arcs where it can.
    """
    whole_number("nodes", nodes, 2)
    if not (
        nodes <= whole_number("arcs", arcs, 0) <= MAX_SIZE
        and whole_number("commodities", commodities, 1) <= MAX_SIZE
        and 0 <= binding <= 1
    ):
        raise InputError(
            f"the generator needs nodes <= arcs, at most {MAX_SIZE:,} arcs and commodities, and binding in 0..1"
        )
    rng = _random(seed)
    tail = np.append(np.arange(nodes), rng.randint(0, nodes, arcs - nodes))
    head = (tail + np.append(np.ones(nodes, int), rng.randint(1, nodes, arcs - nodes))) % nodes
    origin, cost = rng.randint(0, nodes, commodities), rng.randint(1, 1001, arcs)
    demands = origin, (origin + rng.randint(1, nodes, commodities)) % nodes, rng.randint(1, 21, commodities)

    def load(length: Any) -> Any:
        from spanflow._methods.coupled.paths import PathSubproblems

        paths = PathSubproblems(Multicommodity(tail, head, length, np.inf, *demands))
        return (
            paths.size
            @ paths.offer(
                0, commodities, np.zeros(arcs), 1.0, np.full(commodities, np.inf), False, Control()
            ).usage
        )

    jitter = rng.rand(arcs) / nodes  # so that no two paths tie
    free = load(cost + jitter)
    is_tight = np.isin(np.arange(arcs), rng.permutation(np.flatnonzero(free))[: round(binding * arcs)])
    detour = load(cost + jitter + 1e6 * is_tight)
    capacity = np.where(is_tight, np.maximum(np.floor(SQUEEZE * free), detour), demands[2].sum())
    return Multicommodity(tail, head, cost, capacity, *demands)
