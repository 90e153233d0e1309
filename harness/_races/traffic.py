"""Races on traffic. TAP-B cannot be installed from a package, so its published times are in sweeps."""

from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np
from scipy.sparse import csgraph, csr_array

import spanflow as sf

from .._peers import timed
from .._race import Race
from .coupled import solved
from .gains import public

# Its time to a relative gap of 1e-10 on one thread, measured beside a sweep.
TAP_B_SWEEPS = {"Anaheim": 45, "Barcelona": 53, "ChicagoSketch": 60, "berlin-center": 32}


class City(NamedTuple):
    problem: sf.Traffic
    sweeps: int


def read_city(name: str, seed: int) -> list[City]:
    return [City(public(f"traffic/{name}_net.tntp", f"traffic/{name}_trips.tntp"), TAP_B_SWEEPS[name])]


def assigned(city: City, threads: int = 1) -> tuple[float, Any]:
    return solved(city.problem, gap=1e-10, threads=threads)


def sweep(city: City) -> tuple[float, None]:
    """SciPy's Dijkstra from all zones, over the free-flow times."""
    problem = city.problem
    graph = csr_array(
        (np.asarray(cast(sf.costs.BPR, problem.time).free_time) + 1e-9, (problem.tail, problem.head)),
        (problem.n_nodes,) * 2,
    )
    return timed(lambda: csgraph.dijkstra(graph, indices=problem.zones))[0], None


def tap_b(city: City) -> tuple[float, None]:
    return city.sweeps * sweep(city)[0], None


GROUPS = {name: partial(read_city, name) for name in TAP_B_SWEEPS}
RACES = {
    "traffic": Race(
        "Traffic to a relative gap of 1e-10. TAP-B's time is its known sweeps times the sweep measured here.",
        GROUPS,
        assigned,
        {"tap-b": tap_b, "sweep": sweep, "two-threads": partial(assigned, threads=2)},
        ["tap-b"],
        None,
    )
}
