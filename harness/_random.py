"""Small random problems with every awkward feature, for comparisons with HiGHS."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

import spanflow as sf

GAINS: dict[str, Callable[[np.random.Generator, Any], Any]] = {
    "near-1": lambda rng, arcs: 1 + 10.0 ** -rng.integers(1, 5) * rng.uniform(-1, 1, arcs),
    "wide": lambda rng, arcs: 10 ** rng.uniform(-3, 3, arcs),
    "signed": lambda rng, arcs: rng.uniform(-2, 2, arcs) * (rng.random(arcs) < 0.85),
    "degenerate": lambda rng, arcs: rng.choice([1, 1, 1, 2, 0.5, -1, 0], arcs),
    "unit-cycles": lambda rng, arcs: rng.choice([1, 1, 3, 1 / 3, 0.1, 10], arcs),
}


def random_network(
    seed: int, floats: bool = False, most_nodes: int = 9, gains: str | None = None
) -> sf.Network:
    """A small network with every feature: loops, parallel arcs, negative and infinite bounds, ranges."""
    rng = np.random.default_rng(seed)
    nodes = rng.integers(1, most_nodes + 1)
    arcs = rng.integers(0, 4 * nodes)
    tail, head = rng.integers(0, nodes, (2, arcs))

    def draw(low: Any, high: Any, size: Any) -> Any:
        return rng.uniform(low, high, size) if floats else rng.integers(low, high + 1, size).astype(float)

    lower = np.where(rng.random(arcs) < rng.choice([0, 0.3]), draw(-4, 3, arcs), 0)
    width = draw(0, 6, arcs)
    flow = lower + np.where(rng.random(arcs) < 0.5, 0, np.floor(width * rng.random(arcs)))
    upper = np.where(rng.random(arcs) < rng.choice([0, 0.3, 0.9]), math.inf, lower + width)
    lower[rng.random(arcs) < rng.choice([0, 0, 0.15])] = -math.inf
    gain = np.ones(arcs) if gains is None else GAINS[gains](rng, arcs)
    supply: Any = np.bincount(tail, flow, nodes) - np.bincount(head, gain * flow, nodes) + 0.0
    if rng.random() < 0.3:
        moved = draw(1, 5, 1)[0]
        supply[rng.integers(nodes)] += moved
        supply[rng.integers(nodes)] -= moved * (rng.random() < 0.8)
    if rng.random() < 0.3:
        below, above = rng.choice([0, 0, 0, 1, 3, math.inf], (2, nodes))
        supply = sf.Between(supply - below, supply + above)
    return sf.Network(
        tail, head, draw(rng.choice([0, -3]), 9, arcs), supply, lower=lower, upper=upper, gain=gain
    )
