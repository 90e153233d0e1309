"""Races on minimum-cost flow."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import spanflow as sf
from spanflow.generators import netgen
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
    arguments = network._arguments()
    if not network.lower.any():
        del arguments["lower"]
    seconds, solution = timed(lambda: sf.solve(sf.Network(**arguments), progress=False, **options))
    solution.verify()
    return seconds, solution.objective


def with_floats(network: sf.Network) -> tuple[float, Any]:
    """The same problem in units that make no number whole, and with costs that have all 53 bits."""
    noise = np.random.default_rng(0).random(network.n_arcs)
    changes = {"cost": (network.cost + noise) / 7, "supply": network._low / 3, "upper": network.upper / 3}
    return from_arrays(network.replace(**changes))


GROUPS = {"standard-101..150": named(*(f"standard-{number}" for number in range(101, 151)))} | {
    name: named(name) for name in ("netgen-8-14a", "netgen-8-16a", "netgen-sr-14a", "netgen-lo-8-16a")
}

RACES = {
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
