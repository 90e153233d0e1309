"""Races on traffic. TAP-B cannot be installed from a package, so its published times are in sweeps."""

from functools import cache, partial
from typing import Any

from scipy.sparse import csgraph, csr_array

import spanflow as sf

from .._peers import timed
from .._race import Race
from .coupled import solved
from .gains import public

# Its time to a relative gap of 1e-10 on one thread, measured beside a sweep.
TAP_B_SWEEPS = {"Anaheim": 45, "Barcelona": 53, "ChicagoSketch": 60, "berlin-center": 32}
CITIES: dict[int, str] = {}  # by the number of links


@cache
def read_city(name: str) -> Any:
    problem = public(f"traffic/{name}_net.tntp", f"traffic/{name}_trips.tntp")
    CITIES[problem.n_arcs] = name
    return problem


def sweep(problem: sf.Traffic) -> tuple[float, None]:
    """SciPy's Dijkstra from all zones, over the free-flow times."""
    graph = csr_array((problem.time.free_time + 1e-9, (problem.tail, problem.head)), (problem.n_nodes,) * 2)
    return timed(lambda: csgraph.dijkstra(graph, indices=problem.zones))[0], None


def tap_b(problem: sf.Traffic) -> tuple[float, None]:
    return TAP_B_SWEEPS[CITIES[problem.n_arcs]] * sweep(problem)[0], None


GROUPS = {name: partial(lambda name, _: [read_city(name)], name) for name in TAP_B_SWEEPS}
RACES = {
    "traffic": Race(
        "Traffic to a relative gap of 1e-10. TAP-B's time is its known sweeps times the sweep measured here.",
        GROUPS,
        partial(solved, gap=1e-10),
        {"tap-b": tap_b, "sweep": sweep, "two-threads": partial(solved, gap=1e-10, threads=2)},
        ["tap-b"],
        None,
    )
}
