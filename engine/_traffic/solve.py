"""A traffic solve from start to finish: the first flow, the method, and the verdict."""

import math
from collections.abc import Callable
from functools import partial
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from .._cluster import open_pool
from .._errors import InputError, choose, whole_number
from .._model.certificates import Certificate, Shortage, Stranded
from .._model.labels import LISTED, listing
from .._model.numbers import show
from .._model.solution import Stats, Status
from .._model.traffic import Traffic
from .._model.traffic_solution import TrafficSolution
from .._request import Request
from .._types import Array
from .frank_wolfe import frank_wolfe
from .paths import Paths
from .piecewise import MAPPINGS, piecewise
from .projection import project
from .roads import Roads, lay_roads
from .run import Measure, Result, Run, constant, dot
from .search import find_all
from .simplicial import simplicial
from .warm import paths_from


class Method(NamedTuple):
    function: Callable[..., Result]
    gap: float  # by default
    rounds: int  # at most, by default
    options: tuple[str, ...] = ()


METHODS = {
    "projection": Method(project, 1e-10, 2000),
    "frank-wolfe": Method(frank_wolfe, 1e-4, 10_000, ("conjugate",)),
    "simplicial": Method(simplicial, 1e-4, 10_000, ("points",)),
    "piecewise": Method(piecewise, 1e-4, 10_000, ("alpha", "mapping", "subsets", "early_stop")),
}
# Ever nearer to a queue's capacity, while some flow is past the knee.
KNEES = 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8


def solve_traffic(problem: Traffic, request: Request) -> TrafficSolution:
    name = "projection" if request.method == "auto" else request.method
    method, options = METHODS[name], dict(request.options)
    most = whole_number("max_iterations", options.pop("max_iterations", method.rounds), 0)
    _check_options(name, options)
    gap = method.gap if request.gap is None else request.gap
    client = None if name == "projection" else request.client
    trips, stranded = np.arange(len(problem._trips.load)), np.empty(0, np.int64)
    with open_pool(client, request.threads) as pool:
        run = Run(problem, lay_roads(problem, trips), request.control, pool, gap, most)
        paths, distance = run.complete(paths_from(request.start, problem, run.roads))
        if np.isinf(distance).any():
            trips, stranded = np.flatnonzero(distance < np.inf), np.flatnonzero(distance == np.inf)
            if not problem.assign_reachable:
                return _infeasible(problem, name, _no_path(problem, stranded), stranded)
            run = Run(problem, lay_roads(problem, trips), request.control, pool, gap, most)
            paths = paths._replace(first_path=np.append(paths.first_path[trips], len(paths.flow)))
        if not len(trips):
            result = Result(Measure(np.zeros(problem.n_arcs), 0.0, 0.0, 0.0), partial(constant, paths))
            return _answer(run, name, result, trips, stranded)
        result = method.function(run, paths, **options)
        for room in KNEES:
            if not (result.measure.volume > run.links.knee).any():
                break
            if (proof := _overload(run, result.measure)) is not None:
                return _infeasible(problem, name, proof, stranded)
            run.bend(room)
            result = method.function(run, result.paths(), **options)
    return _answer(run, name, result, trips, stranded)


def _check_options(name: str, options: dict[str, Any]) -> None:
    if unknown := options.keys() - set(METHODS[name].options):
        raise InputError(f"the traffic method {name} has no option {min(unknown)!r}")
    choose("mapping", options.get("mapping", "fixed"), MAPPINGS)
    if "subsets" in options and options.get("mapping") != "subsets":
        raise InputError("the option subsets needs mapping='subsets'")
    for option in "points", "subsets":
        whole_number(option, options.get(option, 1), 1)
    for option, least in ("alpha", math.ulp(0)), ("early_stop", 0):
        value = options.get(option, 0.5)
        if not (isinstance(value, Real) and least <= float(value) < 1):
            raise InputError(f"{option} must be a number between 0 and 1, not {value!r}")


def _infeasible(problem: Traffic, method: str, proof: Certificate, stranded: Array) -> TrafficSolution:
    solution = TrafficSolution(problem, Status.INFEASIBLE, Stats(method=method), certificate=proof)
    solution._more = {"stranded": stranded}
    return solution


def _no_path(problem: Traffic, stranded: Array) -> Stranded:
    _, origin, destination, vehicles, _ = (each[stranded] for each in problem._trips)
    rows = zip(origin[:LISTED], destination, vehicles.tolist(), strict=False)
    names = [
        f"{show(amount)} from {problem.labels[start]} to {problem.labels[end]}" for start, end, amount in rows
    ]
    message = (
        f"{show(math.fsum(vehicles))} trips have no path: {listing(names, len(stranded))}. "
        "To assign the rest, use assign_reachable."
    )
    return Stranded(message, origin, destination, vehicles)


def _overload(run: Run, measure: Measure) -> Shortage | None:
    """Lengths under which even the shortest paths need more than the queues can hold, if these are such."""
    links, roads, ceiling = run.links, run.roads, run.links.ceiling
    length = np.where(measure.volume > links.knee, links.at(measure.volume)[0], 0)
    needed = dot(roads.demand, find_all(roads, np.tile(length, (len(roads.fixed), 1)), -np.inf).distance)
    if needed <= (1 + 1e-12) * dot(length[length > 0], ceiling[length > 0]):
        return None
    weight = -run.in_own_order(length)
    full = np.flatnonzero(weight)
    names = listing([run.problem.network._name_arc(link) for link in full[:LISTED]], len(full))
    return Shortage(f"The trips do not fit below the capacities of {names}.", full[:0], full, weight)


def _answer(run: Run, method: str, result: Result, trips: Array, stranded: Array) -> TrafficSolution:
    measure, volume = result.measure, run.in_own_order(result.measure.volume)
    objective, is_bent = run.objective(measure), bool((measure.volume > run.links.knee).any())
    is_feasible = bool((measure.volume <= run.links.ceiling).all())
    solution = TrafficSolution(
        run.problem,
        Status.OPTIMAL if measure.gap <= run.gap and not is_bent else Status.LIMIT,
        Stats(method=method, pivots=run.pivots, iterations=max(len(run.history) - 1, 0)),
        objective=objective,
        flow=volume,
        feasible=is_feasible,
        lower_bound=-math.inf if is_bent else objective - max(measure.excess, 0),
    )
    solution._more = {
        "target": run.gap,
        "relative_gap": None if is_bent else measure.gap,
        "average_excess_cost": None if is_bent else max(measure.excess, 0) / (run.roads.demand.sum() or 1),
        "stalled": int(run.stalled),
        "stranded": stranded,
        "history": np.ravel(run.history),
    }
    solution._tasks, solution._find_paths = run.tasks, partial(_stored, run.roads, trips, result.paths)
    return solution


def _stored(roads: Roads, trips: Array, find: Callable[[], Paths]) -> dict[str, Array]:
    """The paths that carry flow, each from its origin, in the problem's own numbers."""
    paths = find()
    used = np.flatnonzero(paths.flow > 0)[::-1]
    backward = paths.chosen(used, used[:0], 0)
    return {
        "owner": trips[paths.owner[used[::-1]]],
        "first": len(backward.links) - backward.first_link[::-1],
        "arcs": roads.star.arc[backward.links[::-1]].astype(np.int32),
        "amount": backward.flow[::-1].copy(),
    }
