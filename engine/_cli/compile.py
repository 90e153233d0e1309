"""`spanflow compile`."""

import tempfile
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .._batch.solver import Solver
from .._io.formats import read, write
from .._model.convex import ConvexNetwork
from .._model.costs import Quadratic
from .._model.kinds import kind_of
from .._model.network import Network
from .._model.problem import Problem
from .._model.side import SideConstrained
from .._model.special.distances import Distances
from .._model.special.max_flow import MaxFlow
from .._model.special.shortest_paths import ShortestPaths
from .._runtime.cache import cache_folder
from .._solve.front import solve
from .._solve.special import assignment
from .._solve.table import methods


def command() -> None:
    """Compile the kernels ahead, as for a container image or the workers of a cluster.

    Every method runs once on a small problem. They are kept in $SPANFLOW_CACHE_DIR, or else in the user's cache. A
    kernel that only rare data needs is still compiled when that comes.
    """
    started = time.perf_counter()
    with warnings.catch_warnings(action="ignore"):
        for problem in _samples():
            print(f"{kind_of(problem).name}: {problem!r}", flush=True)
            first = solve(problem, progress=False)
            first.verify()
            solve(problem, start=first, progress=False)
            for method in methods(problem) if problem.n_arcs < 2000 else ():
                solve(problem, method=method.name, gap=1e-3, time_limit=2, progress=False).verify()
            if isinstance(problem, Network) and problem.n_arcs < 2000:
                first.bottlenecks(1)
        _read_files()
        _solve_in_loops()
    print(f"Done in {time.perf_counter() - started:.0f} s. The kernels are in {cache_folder()}")


def _samples() -> Iterator[Problem]:
    from scipy.optimize import LinearConstraint

    from spanflow import generators

    small = generators.netgen("standard-20")
    tiny = generators.netgen(nodes=8, arcs=20, sources=2, sinks=2, supply=50)
    for network in (
        tiny,
        small,
        generators.netgen("netgen-8-12a"),
        generators.random_transportation(400, 40_000),
    ):
        yield network
        yield network.replace(cost=network.cost + 0.5)
    yield small.replace(cost=small.cost * 2**32)
    yield from (
        generators.application(name, 0.1) for name in ("tracking", "earth-moving", "balanced-clusters")
    )
    yield assignment(np.random.default_rng(0).integers(1000, size=(40, 40))).problem
    yield Distances(*np.random.default_rng(0).random((2, 600, 2))).problem()
    yield generators.netgen_gains("standard-20")
    yield MaxFlow(small.tail, small.head, small.cost, 0, small.n_nodes - 1)
    yield MaxFlow(small.tail, small.head, small.cost + 0.5, 0, small.n_nodes - 1)
    yield ShortestPaths(small.tail, small.head, small.cost, 0)
    yield SideConstrained(
        small, LinearConstraint(np.ones((1, small.n_arcs)), lb=1.05 * solve(small).flow.sum())
    )
    yield generators.multicommodity(30, 120, 10)
    yield generators.fixed_charge(20, sources=3, sinks=8)
    yield ConvexNetwork(small, Quadratic(0.01))
    yield ConvexNetwork(generators.netgen("netgen-8-10a"), Quadratic(0.01))
    yield generators.city(6, 6, 12)


def _read_files() -> None:
    """Long files are read and written by kernels too."""
    from spanflow import generators

    network = generators.netgen("netgen-8-10a")
    with tempfile.TemporaryDirectory() as name:
        for item, file in (network, "network.min"), (solve(network), "arcs.csv"):
            write(item, Path(name, file))
            read(Path(name, file))


def _solve_in_loops() -> None:
    from spanflow import kernels

    for cost in 1, 1.5:
        solver = Solver(Network([0], [1], [cost], [1, -1]))
        solver.run()
        solver.add_arcs(0, 1, 0)
        solver.solution()
    for matrix in np.eye(2), np.ones((2, 2, 2)):
        kernels.linear_sum_assignment(matrix)
        kernels.emd([], [], matrix)
        kernels.min_cost_flow([0, 0], [1, 1], matrix[0], [1, -1])
