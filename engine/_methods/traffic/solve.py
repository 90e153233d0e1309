"""A traffic solve from start to finish: the first flow, the method, and the answer."""

import dataclasses
import math
from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np

from ..._model.certificates import Certificate, Shortage, Stranded
from ..._model.labels import LISTED, listing
from ..._model.network import view_of
from ..._model.numbers import show
from ..._model.routes import PathFlows
from ..._model.solution import Solution, Stats, Status
from ..._model.traffic import Traffic
from ..._model.traffic_solution import Convergence, TrafficSolution
from ..._runtime.cluster import open_pool
from ..._runtime.control import LimitReached
from ..._runtime.types import Array
from ..base import Request
from ..graph.paths import Paths
from .frank_wolfe import frank_wolfe
from .options import FrankWolfeOptions, PiecewiseOptions, SimplicialOptions, TrafficOptions
from .piecewise import piecewise
from .projection import project
from .roads import Roads, lay_roads
from .run import Measure, Result, Run, constant, dot
from .search import find_all
from .simplicial import simplicial
from .warm import paths_from

Algorithm: TypeAlias = Callable[[Run, Paths], Result]
# The default gap and most rounds. Methods that work on link volumes gain a digit only with ten times the rounds.
ON_PATHS, ON_LINKS = (1e-10, 2000), (1e-4, 10_000)
# Ever nearer to a queue's capacity, while some flow is past the knee.
KNEES = 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8


def solve_by_projection(problem: Traffic, options: TrafficOptions, request: Request) -> Solution:
    return _solve(
        problem, "projection", project, ON_PATHS, options, dataclasses.replace(request, client=None)
    )


def solve_by_frank_wolfe(problem: Traffic, options: FrankWolfeOptions, request: Request) -> Solution:
    return _solve(
        problem, "frank-wolfe", partial(frank_wolfe, conjugate=options.conjugate), ON_LINKS, options, request
    )


def solve_simplicial(problem: Traffic, options: SimplicialOptions, request: Request) -> Solution:
    return _solve(
        problem, "simplicial", partial(simplicial, points=options.points), ON_LINKS, options, request
    )


def solve_piecewise(problem: Traffic, options: PiecewiseOptions, request: Request) -> Solution:
    return _solve(problem, "piecewise", partial(piecewise, options=options), ON_LINKS, options, request)


def _solve(
    problem: Traffic,
    name: str,
    algorithm: Algorithm,
    usual: tuple[float, int],
    options: TrafficOptions,
    request: Request,
) -> TrafficSolution:
    gap = usual[0] if request.gap is None else request.gap
    most = usual[1] if options.max_iterations is None else options.max_iterations
    trips, stranded = np.arange(len(problem._trips.load)), np.empty(0, np.int64)
    with open_pool(request.client, request.control.threads) as pool:
        run = Run(problem, lay_roads(problem, trips), request.control, pool, gap, most)
        try:
            paths, distance = run.complete(paths_from(request.start, problem, run.roads))
        except LimitReached:
            return _unassigned(problem, name)
        if np.isinf(distance).any():
            trips, stranded = np.flatnonzero(distance < np.inf), np.flatnonzero(distance == np.inf)
            if not problem.assign_reachable:
                return _infeasible(problem, name, _no_path(problem, stranded), stranded)
            run = Run(problem, lay_roads(problem, trips), request.control, pool, gap, most)
            paths = paths._replace(first_path=np.append(paths.first_path[trips], len(paths.flow)))
        if not len(trips):
            result = Result(Measure(np.zeros(problem.n_arcs), 0.0, 0.0, 0.0), partial(constant, paths))
            return _answer(run, name, result, trips, stranded)
        try:
            result = algorithm(run, paths)
            for room in KNEES:
                if not (result.measure.volume > run.links.knee).any() or run.control.out_of_time():
                    break
                if (proof := _overload(run, result.measure)) is not None:
                    return _infeasible(problem, name, proof, stranded)
                run.bend(room)
                result = algorithm(run, result.paths())
        except LimitReached:
            result = run.latest or Result(run.unmeasured(paths), partial(constant, paths))
    return _answer(run, name, result, trips, stranded)


def _unassigned(problem: Traffic, method: str) -> TrafficSolution:
    """The answer if time ran out before every trip had a path."""
    solution = TrafficSolution(
        problem, Status.LIMIT, Stats(method=method), objective=0.0, flow=np.zeros(problem.n_arcs)
    )
    nothing = np.empty(0, np.int64)
    solution._convergence = Convergence(history=np.empty(0))
    solution._found = PathFlows(nothing, np.zeros(1, np.int64), nothing, np.empty(0))
    return solution


def _infeasible(problem: Traffic, method: str, proof: Certificate, stranded: Array) -> TrafficSolution:
    solution = TrafficSolution(problem, Status.INFEASIBLE, Stats(method=method), certificate=proof)
    solution._convergence = Convergence(stranded=stranded)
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
    names = listing([view_of(run.problem.network).name_arc(link) for link in full[:LISTED]], len(full))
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
    solution._convergence = Convergence(
        target=run.gap,
        relative_gap=None if is_bent else measure.gap,
        average_excess_cost=None if is_bent else max(measure.excess, 0) / (run.roads.demand.sum() or 1),
        stalled=int(run.stalled),
        stranded=stranded,
        history=np.ravel(run.history),
    )
    solution._tasks, solution._found = run.tasks, partial(_stored, run.roads, trips, result.paths)
    return solution


def _stored(roads: Roads, trips: Array, find: Callable[[], Paths]) -> PathFlows:
    """The paths that carry flow, each from its origin, in the problem's own numbers."""
    paths = find()
    used = np.flatnonzero(paths.flow > 0)[::-1]
    backward = paths.chosen(used, used[:0], 0)
    return PathFlows(
        owner=trips[paths.owner[used[::-1]]],
        first=len(backward.links) - backward.first_link[::-1],
        arcs=roads.star.arc[backward.links[::-1]].astype(np.int32),
        amount=backward.flow[::-1].copy(),
    )
