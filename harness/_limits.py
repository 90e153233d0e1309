"""How long each method of the table takes to stop, after its time limit and after Ctrl-C."""

import contextlib
import signal
import threading
from collections.abc import Iterator
from time import perf_counter

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint

import spanflow as sf
from spanflow import generators
from spanflow._model.problem import Problem
from spanflow._model.special.max_flow import MaxFlow
from spanflow._model.special.shortest_paths import ShortestPaths

MOST_OVERRUN = 1.0  # seconds


def problems(size: int) -> dict[str, Problem]:
    """One of each kind. They grow with the square of `size`."""
    grid, rng, side = generators.skip_grid(16 * size, 4 * size), np.random.default_rng(0), 40 * size
    pairs = np.divmod(np.arange(side * side), side)
    cost = np.multiply(*pairs) + rng.integers(0, 9, side * side)
    rows = sparse.random_array((3, grid.n_arcs), density=0.3, random_state=rng)
    return {
        "network": grid,
        "gains": generators.reservoir_chain(3 * size, 12 * size),
        "assignment": sf.Network(pairs[0], side + pairs[1], cost, np.repeat([1, -1], side)),
        "max-flow": MaxFlow(grid.tail, grid.head, rng.integers(1, 99, grid.n_arcs), 0, grid.n_nodes - 1),
        "shortest-paths": ShortestPaths(grid.tail, grid.head, grid.cost, 0),
        "side": sf.SideConstrained(grid, LinearConstraint(rows, ub=rows @ (grid.upper.clip(0, 1e4) / 2))),
        "commodities": generators.multicommodity(30 * size, 120 * size, 8 * size),
        "plan": sf.Plan.from_frames(generators.product_plan(size, 12, 10 * size)),
        "design": generators.facility_location(2 * size, 30 * size),
        "convex": sf.ConvexNetwork(grid, sf.costs.Quadratic(0.01)),
        "traffic": generators.city(10 * size, 10 * size, 30 * size),
        "points": sf.Distances(rng.random((20 * side, 2)), rng.random((20 * side, 2))).problem(),
    }


def every_method(size: int) -> Iterator[tuple[sf.Method, str, Problem]]:
    """Each method, with the first problem of each class that it can solve; and the simplex with gains."""
    seen = set()
    for name, problem in problems(size).items():
        for method in sf.methods(problem):
            key = id(method), type(problem), name == "gains"
            if key not in seen and isinstance(problem, method.kinds):
                seen.add(key)
                yield method, name, problem


def overruns(size: int, limit: float) -> bool:
    """Print the seconds past `limit`, where a solve lasted that long. Return whether all stopped in time."""
    worst = 0.0
    for (method, name, problem), (*_, small) in zip(every_method(size), every_method(1), strict=True):
        for each in small, problem:  # compile
            sf.solve(each, method=method.name, time_limit=limit, progress=False)
        timed = sf.solve(problem, method=method.name, time_limit=limit, progress=False).stats.seconds - limit
        press = threading.Timer(limit, signal.pthread_kill, (threading.get_ident(), signal.SIGINT))
        started = perf_counter()
        with contextlib.suppress(KeyboardInterrupt):
            press.start()
            sf.solve(problem, method=method.name, progress=False)
            press.cancel()
        interrupted = perf_counter() - started - limit
        worst = max(worst, timed, interrupted)
        print(
            f"{method.name:20}{name:16}time limit {timed:+6.2f} s   Ctrl-C {interrupted:+6.2f} s", flush=True
        )
    return worst <= MOST_OVERRUN
