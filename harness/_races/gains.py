"""Races on networks with gains."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import spanflow as sf
from spanflow.generators import application, netgen_gains
from spanflow.generators._netgen import resolve

from .._highs import run_highs
from .._race import Race, data_file
from .linear import from_arrays


def with_gains(name: str) -> Callable[[int], Iterator[sf.Network]]:
    return lambda seed: iter([netgen_gains(name, backstop=False, seed=resolve(name, {}).seed + seed)])


def lossy(name: str, size: float, least: float, seed: int) -> list[sf.Network]:
    """An application whose arcs lose a little. Its last node is free to make that up, and its own arcs lose nothing."""
    network, rng = application(name, size, seed=seed), np.random.default_rng(seed)
    gain, last = rng.uniform(least, 1, network.n_arcs), network.n_nodes - 1
    if name == "storage-year":
        gain[network.cost == 0] = 0.9999  # an hour in a store
    gain[(network.tail == last) | (network.head == last)] = 1
    low, high = np.array([network.supply] * 2, float)
    low[last], high[last] = -math.inf, math.inf
    return [network.replace(gain=gain, supply=sf.Between(low, high))]


def public(*names: str) -> Any:
    return sf.read(*map(data_file, names))


HIGHS = {f"highs-{solver}": partial(run_highs, solver=solver) for solver in ("simplex", "ipm")}

RACES = {
    "gains": Race(
        "Gains in 0.9..1.1, free sources, and sinks at 0.6 of their demand.",
        {name: with_gains(name) for name in ("standard-101", "standard-123", "netgen-8-12a", "netgen-8-14a")},
        from_arrays,
        HIGHS,
        list(HIGHS),
        1e-8,
    ),
    "lossy": Race(
        "The shapes of applications, with losses.",
        {
            name: partial(lossy, name, size, least)
            for name, size, least in (
                ("storage-year", 0.8, 0.97),
                ("supply-chain", 0.3, 0.97),
                ("fleet", 0.15, 0.999),
            )
        },
        from_arrays,
        HIGHS,
        ["highs-simplex"],
        1e-8,
    ),
    "calvin": Race(
        "The statewide CALVIN water model, for one year.",
        {"statewide": lambda _: [public("generalized/statewide_1yr_debug_links.csv.gz")]},
        from_arrays,
        HIGHS,
        list(HIGHS),
        1e-8,
    ),
}
