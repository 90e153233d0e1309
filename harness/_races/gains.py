"""Races on networks with gains."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import spanflow as sf
from spanflow.generators import netgen_gains
from spanflow.generators._netgen import resolve

from .._highs import run_highs
from .._race import Race, data_file
from .linear import from_arrays


def with_gains(name: str) -> Callable[[int], Iterator[sf.Network]]:
    return lambda seed: iter([netgen_gains(name, backstop=False, seed=resolve(name, {}).seed + seed)])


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
    "calvin": Race(
        "The statewide CALVIN water model, for one year.",
        {"statewide": lambda _: [public("generalized/statewide_1yr_debug_links.csv.gz")]},
        from_arrays,
        HIGHS,
        list(HIGHS),
        1e-8,
    ),
}
