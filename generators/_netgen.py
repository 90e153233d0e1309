"""NETGEN instances, by name or by parameters.

`netgen_instances.csv` lists the named ones with their checksums and optima. The parameters are those
of Klingman, Napier and Stutz (1-40), Klingman and Mote (101-150) and Kovács (the netgen-* families).
"""

import csv
import difflib
import functools
from pathlib import Path

from spanflow import InputError, Network
from spanflow._model.network import MAX_SIZE
from spanflow._runtime.errors import whole_number

from ._netgen_process import Parameters, generate
from ._pool import MODULUS

DEFAULTS = {
    "seed": 13502460,
    "min_cost": 1,
    "max_cost": 10_000,
    "transit_sources": 0,
    "transit_sinks": 0,
    "percent_max_cost": 0,
    "percent_capacitated": 100,
    "min_capacity": 1,
    "max_capacity": 1000,
}
LARGEST = 2**61  # of any parameter, so that ranges fit in 64 bits


@functools.cache
def catalogue() -> dict[str, dict[str, str]]:
    with Path(__file__).with_name("netgen_instances.csv").open(newline="", encoding="utf-8") as file:
        return {row["name"]: row for row in csv.DictReader(file)}


def netgen_names() -> list[str]:
    """The names that `netgen` knows."""
    return list(catalogue())


def netgen(name: str | None = None, **parameters: int) -> Network:
    """A feasible random network, the same one that the original NETGEN makes.

    Give a name such as "standard-101", keywords, or both: keywords override the named values.
    Without a name, `nodes`, `arcs`, `sources`, `sinks` and `supply` are required. The others are
    `seed`, `min_cost`, `max_cost`, `transit_sources`, `transit_sinks`, `percent_max_cost`,
    `percent_capacitated`, `min_capacity` and `max_capacity`.
    """
    arcs, supply = generate(resolve(name, parameters))
    tail, head, capacity, cost = arcs.T
    return Network(tail - 1, head - 1, cost, supply, upper=capacity)


def resolve(name: str | None, parameters: dict[str, int]) -> Parameters:
    values = dict(DEFAULTS)
    if name is not None:
        if name not in catalogue():
            close = difflib.get_close_matches(str(name), catalogue(), 3, 0)
            raise InputError(f"no NETGEN instance is called {name!r}; the nearest are {', '.join(close)}")
        values = {field: int(catalogue()[name][field]) for field in Parameters._fields}
    for field, value in parameters.items():
        if field not in Parameters._fields:
            raise InputError(
                f"unknown NETGEN parameter {field!r}; choose from {', '.join(Parameters._fields)}"
            )
        values[field] = whole_number(field, value, -LARGEST if field.endswith("_cost") else 0)
    if missing := [field for field in Parameters._fields if field not in values]:
        raise InputError(f"NETGEN needs an instance name, or values for {', '.join(missing)}")
    given = Parameters(**values)
    rules = {
        f"0 < seed < {MODULUS}": 0 < given.seed < MODULUS,
        f"0 < nodes <= arcs <= {MAX_SIZE}": 0 < given.nodes <= given.arcs <= MAX_SIZE,
        "at least one source and one sink": given.sources > 0 and given.sinks > 0,
        "sources + sinks <= nodes": given.sources + given.sinks <= given.nodes,
        "supply >= sources": given.supply >= given.sources,
        "transit_sources <= sources": given.transit_sources <= given.sources,
        "transit_sinks <= sinks": given.transit_sinks <= given.sinks,
        "min_cost <= max_cost": given.min_cost <= given.max_cost,
        "min_capacity <= max_capacity": given.min_capacity <= given.max_capacity,
        "percent_max_cost in 0..100": 0 <= given.percent_max_cost <= 100,
        "percent_capacitated in 0..100": given.percent_capacitated <= 100,
        "every value below 2**61": max(given) < LARGEST,
    }
    for rule, holds in rules.items():
        if not holds:
            raise InputError(f"NETGEN needs {rule}")
    return given
