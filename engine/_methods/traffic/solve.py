"""A traffic solve from start to finish: the first flow, the method, and the answer."""

import dataclasses
from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np

from ..._model.solution import Solution, Status
from ..._model.traffic import Traffic
from ..._model.traffic_solution import TrafficSolution
from ..._runtime.cluster import open_pool
from ..._runtime.control import LimitReached
from ..._runtime.errors import memory_advice
from ..._runtime.types import Array
from ..base import GaveUp, Request
from ..graph.paths import Paths
from .answers import KNEES, answer, infeasible, no_path, overload, stored, unassigned
from .bushes.master import Master, ShareLost, share_count
from .bushes.rounds import converge
from .bushes.share import Share
from .bushes.warm import bushes_from
from .frank_wolfe import frank_wolfe
from .options import FrankWolfeOptions, PiecewiseOptions, SimplicialOptions, TrafficOptions
from .piecewise import piecewise
from .projection import project
from .roads import lay_roads
from .run import Measure, Result, Run, constant
from .simplicial import simplicial
from .warm import paths_from

Algorithm: TypeAlias = Callable[[Run, Paths], Result]
# The default gap and most rounds. Methods that work on link volumes gain a digit only with ten times the rounds.
ON_PATHS, ON_LINKS = (1e-10, 2000), (1e-4, 10_000)


TOO_MANY_PATHS = "this method keeps the paths of every pair; use method='bushes', which takes far less"
TOO_MANY_BUSHES = (
    "spread the origins over more machines with client= or --scheduler, or use fewer classes or zones"
)


def refuse_interactions(problem: Traffic) -> str | None:
    if problem.time._interacts:
        return "needs an objective, which times that depend on other links do not have; use 'projection' or 'bushes'"
    return None


def solve_by_projection(problem: Traffic, options: TrafficOptions, request: Request) -> Solution:
    return _solve(
        problem, "projection", project, ON_PATHS, options, dataclasses.replace(request, client=None)
    )


def try_projection(problem: Traffic, options: TrafficOptions, request: Request) -> Solution | GaveUp:
    """It gives up where its gap falls slowly, as when classes trade the same links among themselves."""
    solution = _solve(problem, "projection", partial(project, may_give_up=True), ON_PATHS, options, request)
    is_cut_short = request.control.out_of_time() or solution.stats.iterations >= ON_PATHS[1]
    if solution.status != Status.LIMIT or is_cut_short or solution._convergence.stalled:
        return solution
    return GaveUp("its gap fell slowly", solution.stats, solution, solution)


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


def solve_in_bushes(problem: Traffic, options: TrafficOptions, request: Request) -> Solution:
    if not len(problem._trips.load):
        return _solve(problem, "bushes", project, ON_PATHS, options, request)
    with (
        memory_advice(TOO_MANY_BUSHES),
        open_pool(request.client, request.control.threads, request.control.deadline) as pool,
    ):
        run = Run(problem, lay_roads(problem), request.control, pool, *_goal(ON_PATHS, options, request))
        master = Master(run, share_count(run))
        try:
            bushes, stranded = bushes_from(request.start, run)
            stranded = np.union1d(stranded, master.start(bushes))
            if len(stranded) and not problem.assign_reachable:
                return no_path(problem, "bushes", stranded)
            return _to_equilibrium(master, stranded)
        except LimitReached:
            return unassigned(problem, "bushes")


def _to_equilibrium(master: Master, stranded: Array) -> TrafficSolution:
    run, rooms = master.run, iter(KNEES)
    while True:
        try:
            measure = converge(master)
            is_bent = (measure.volume > run.links.knee).any() and not run.control.out_of_time()
            if not is_bent or (room := next(rooms, None)) is None:
                return answer(run, "bushes", measure, master.bushes(), stranded)
            if (proof := overload(run, measure)) is not None:
                return infeasible(run.problem, "bushes", proof, stranded)
            run.bend(room)
            master.call(Share.use_links, run.links)
        except ShareLost:
            run.start_afresh()


def _goal(usual: tuple[float, int], options: TrafficOptions, request: Request) -> tuple[float, int]:
    gap, most = request.gap, options.max_iterations
    return usual[0] if gap is None else gap, usual[1] if most is None else most


def _solve(
    problem: Traffic,
    name: str,
    algorithm: Algorithm,
    usual: tuple[float, int],
    options: TrafficOptions,
    request: Request,
) -> TrafficSolution:
    gap, most = _goal(usual, options, request)
    trips, stranded = np.arange(len(problem._trips.load)), np.empty(0, np.int64)
    with (
        memory_advice(TOO_MANY_PATHS),
        open_pool(request.client, request.control.threads, request.control.deadline) as pool,
    ):
        run = Run(problem, lay_roads(problem, trips), request.control, pool, gap, most)
        try:
            paths, distance = run.complete(paths_from(request.start, problem, run.roads))
        except LimitReached:
            return unassigned(problem, name)
        if np.isinf(distance).any():
            trips, stranded = np.flatnonzero(distance < np.inf), np.flatnonzero(distance == np.inf)
            if not problem.assign_reachable:
                return no_path(problem, name, stranded)
            run = Run(problem, lay_roads(problem, trips), request.control, pool, gap, most)
            paths = paths._replace(first_path=np.append(paths.first_path[trips], len(paths.flow)))
        try:
            result = algorithm(run, paths) if len(trips) else _without_trips(run, paths)
            for room in KNEES:
                if not (result.measure.volume > run.links.knee).any() or run.control.out_of_time():
                    break
                if (proof := overload(run, result.measure)) is not None:
                    return infeasible(problem, name, proof, stranded)
                run.bend(room)
                result = algorithm(run, result.paths())
        except LimitReached:
            result = run.latest or Result(run.unmeasured(paths), partial(constant, paths))
    return answer(
        run, name, result.measure, partial(stored, run.roads, problem.n_arcs, trips, result.paths), stranded
    )


def _without_trips(run: Run, paths: Paths) -> Result:
    return Result(Measure(np.zeros(len(run.roads.star.arc)), 0.0, 0.0, 0.0), partial(constant, paths))
