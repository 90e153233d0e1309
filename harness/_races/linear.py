"""Races on minimum-cost flow."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import spanflow as sf
from spanflow._model.network import arguments_of, view_of
from spanflow.generators import grid, netgen, road_like, skip_grid
from spanflow.generators._netgen import resolve

from .._peers import PEERS, timed
from .._race import Race


def reseeded(name: str, seed: int) -> sf.Network:
    """Another instance of the same kind. Seed 0 is the published one."""
    return netgen(name, seed=resolve(name, {}).seed + seed)


def named(*names: str) -> Callable[[int], Iterator[sf.Network]]:
    return lambda seed: (reseeded(name, seed) for name in names)


def from_arrays(network: sf.Network, **options: Any) -> tuple[float, Any]:
    """Checking and copying the arrays is timed too. Verifying the answer is not."""
    arguments = arguments_of(network)
    if not network.lower.any():
        del arguments["lower"]
    seconds, solution = timed(
        lambda: sf.solve(sf.Network(**arguments), progress=False, fallback=False, **options)
    )
    solution.verify()
    return seconds, solution.objective


def with_floats(network: sf.Network) -> tuple[float, Any]:
    """The same problem in units that make no number whole, and with costs that have all 53 bits."""
    noise = np.random.default_rng(0).random(network.n_arcs)
    changes = {
        "cost": (network.cost + noise) / 7,
        "supply": view_of(network).low / 3,
        "upper": network.upper / 3,
    }
    return from_arrays(network.replace(**changes))


GROUPS = {"standard-101..150": named(*(f"standard-{number}" for number in range(101, 151)))} | {
    name: named(name) for name in ("netgen-8-14a", "netgen-8-16a", "netgen-sr-14a", "netgen-lo-8-16a")
}

SHAPES: dict[str, Callable[[int], Any]] = GROUPS | {
    name: named(name) for name in ("netgen-8-18a", "netgen-deg-09a")
}
SHAPES["skip-grid"] = lambda seed: [skip_grid(seed=seed)]
OTHER_SHAPES: dict[str, Callable[[int], Any]] = {
    "grid-128x128": lambda seed: [grid(seed=seed)],
    "grid-1024x16": lambda seed: [grid(1024, 16, seed=seed)],
    "road-like-256": lambda seed: [road_like(256, 80, seed=seed)],
}
OWN = {
    name: partial(from_arrays, method=name)
    for name in ("simplex", "successive-paths", "few-sinks", "multilevel", "cost-scaling", "relaxation")
}
OWN["two-threads"] = partial(from_arrays, threads=2)
LEMON = ["lemon-simplex", "lemon-scaling"]

RACES = {
    "auto": Race("The default method, from arrays to a solution.", SHAPES, from_arrays, PEERS | OWN, LEMON),
    "long-paths": Race("The same on grids and roads.", OTHER_SHAPES, from_arrays, PEERS | OWN, LEMON),
    "simplex": Race(
        "The network simplex on one thread, from arrays to a solution.",
        GROUPS,
        lambda network: from_arrays(network, method="simplex"),
        PEERS,
        ["lemon-simplex"],
    ),
    "floats": Race(
        "Integer data beside float data.", GROUPS, from_arrays, {"floats": with_floats}, ["floats"], None
    ),
}
