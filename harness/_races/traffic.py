"""Races on traffic. TAP-B cannot be installed from a package, so its published times are in sweeps."""

import tempfile
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np
from scipy.sparse import csgraph, csr_array
from scipy.spatial.distance import cdist

import spanflow as sf
from spanflow._model.network import metadata_of

from .._peers import timed
from .._race import Race, data_file
from .coupled import solved
from .gains import public

# Its time to a relative gap of 1e-10 on one thread, measured beside a sweep.
TAP_B_SWEEPS = {"Anaheim": 45, "Barcelona": 53, "ChicagoSketch": 60, "berlin-center": 32}


class City(NamedTuple):
    problem: sf.Traffic
    sweeps: int


def read_tntp(name: str) -> sf.Traffic:
    return cast(sf.Traffic, public(f"traffic/{name}_net.tntp", f"traffic/{name}_trips.tntp"))


def read_city(name: str, seed: int) -> list[City]:
    return [City(read_tntp(name), TAP_B_SWEEPS[name])]


def read_with_gap(name: str, gap: float, seed: int) -> list[tuple[sf.Traffic, float]]:
    return [(read_tntp(name), gap)]


def assigned(city: City, threads: int = 1) -> tuple[float, Any]:
    return solved(city.problem, gap=1e-10, threads=threads)


def proportional(problem: sf.Traffic, gap: float) -> tuple[float, None]:
    solution = sf.solve(problem, gap=gap)
    seconds, error = timed(lambda: solution.proportionality_error)
    if error > 1e-9:
        raise sf.VerificationError(f"the proportional flows miss the link flows by {error}")
    return seconds, None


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


def with_full_matrix(name: str, zones: int, trips: float, **options: Any) -> sf.Traffic:
    """A public network without its own trips. Each zone sends an equal share, and more of it to nearer zones."""
    links, nodes = (data_file(f"traffic/{name}_{part}.tntp.gz") for part in ("net", "node"))
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "trips.tntp").write_text("<END OF METADATA>\nOrigin 1\n2 : 1;\n")
        problem: sf.Traffic = sf.read(links, nodes, Path(folder, "trips.tntp"), **options)
    place = cast(Any, metadata_of(problem.network).position)[:zones]
    weight = cdist(place, place)
    weight = np.exp(-weight / (np.median(weight) / 5))
    matrix = np.round(weight * (trips / zones / weight.sum(axis=1, keepdims=True)), 2)
    origin, destination = np.nonzero(matrix)
    return problem.replace(origin=origin, destination=destination, demand=matrix[origin, destination])


REGIONS = {
    "ChicagoRegional": partial(
        with_full_matrix, "ChicagoRegional", 1790, 1_360_428, toll_weight=0.1, distance_weight=0.25
    ),
    "Sydney": partial(with_full_matrix, "Sydney", 3264, 849_339, assign_reachable=True),
}
GROUPS = {name: partial(read_city, name) for name in TAP_B_SWEEPS}
RACES = {
    "traffic": Race(
        "Traffic to a relative gap of 1e-10. TAP-B's time is its known sweeps times the sweep measured here.",
        GROUPS,
        assigned,
        {"tap-b": tap_b, "sweep": sweep, "two-threads": partial(assigned, threads=2)},
        ["tap-b"],
        None,
    ),
    "proportional": Race(
        "The proportional flows of a solution, beside the solve that found it.",
        {
            f"{name} {gap:.0e}": partial(read_with_gap, name, gap)
            for name in ("SiouxFalls", *TAP_B_SWEEPS)
            for gap in (1e-10, 1e-4)
        },
        lambda case: proportional(*case),
        {"solve": lambda case: solved(case[0], gap=case[1])},
        ["solve"],
        None,
    ),
}
