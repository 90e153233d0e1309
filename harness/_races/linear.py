"""Races on minimum-cost flow."""

import contextlib
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import spanflow as sf
from spanflow._model.network import arguments_of, view_of
from spanflow.generators import application, grid, netgen, road_like, skip_grid
from spanflow.generators._netgen import resolve

from .._lemon import Unavailable
from .._peers import PEERS, Runner, timed
from .._race import Race


def reseeded(name: str, seed: int) -> sf.Network:
    """Another instance of the same kind. Seed 0 is the published one."""
    return netgen(name, seed=resolve(name, {}).seed + seed)


def named(*names: str) -> Callable[[int], Iterator[sf.Network]]:
    return lambda seed: (reseeded(name, seed) for name in names)


def shape(name: str, seed: int) -> list[sf.Network]:
    return [application(name, seed=seed)]


def from_arrays(network: sf.Network, **options: Any) -> tuple[float, Any]:
    """Checking and copying the arrays is timed too. Verifying the answer is not."""
    seconds, solution = _from_arrays(network, **options)
    solution.verify()
    return seconds, solution.objective


def _from_arrays(network: sf.Network, **options: Any) -> tuple[float, Any]:
    arguments = arguments_of(network)
    if not network.lower.any():
        del arguments["lower"]
    return timed(lambda: sf.solve(sf.Network(**arguments), progress=False, fallback=False, **options))


def best_named(network: sf.Network) -> tuple[float, Any]:
    """The quickest of the methods that race in `auto`. Each is stopped at the best time so far."""
    best, limit = (math.inf, None), 2 * from_arrays(network)[0]
    for method in RACING:
        with contextlib.suppress(sf.NumericalError):  # it gave up
            sf.solve(network, method=method, fallback=False, time_limit=0.02)  # loads its kernels
            seconds, solution = _from_arrays(network, method=method, time_limit=min(best[0], limit))
            if solution.status == "optimal" and seconds < best[0]:
                best = seconds, solution.objective
    if best[1] is None:
        raise Unavailable("no method ends within twice the time of auto")
    return best


def in_cents(network: sf.Network) -> tuple[float, Any]:
    return from_arrays(network.replace(cost=network.cost / 100))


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
RACING = "simplex", "successive-paths", "few-sinks", "multilevel", "cost-scaling"
OWN: dict[str, Runner] = {name: partial(from_arrays, method=name) for name in (*RACING, "relaxation")}
OWN |= {"best-named": best_named, "two-threads": partial(from_arrays, threads=2)}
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
        "Integer data beside float data: with noise in every cost, or with costs in cents.",
        GROUPS | {name: partial(shape, name) for name in ("tracking", "supply-chain", "earth-moving")},
        from_arrays,
        {"floats": with_floats, "cents": in_cents},
        ["floats"],
        None,
    ),
}
