"""`solve`: from a problem to its method, and back with the answer."""

import dataclasses
from typing import Any, Unpack, cast, overload

from .._methods.base import Request
from .._methods.simplex.warm import check_start, first_difference
from .._model.combined import ConvexExpansion
from .._model.convex import ConvexNetwork, ConvexSolution
from .._model.kinds import SINGLE_NETWORKS, reduction_of
from .._model.linear import LinearProgram, LinearSolution
from .._model.multi import Multicommodity, MulticommoditySolution
from .._model.network import Network, network_of, view_of
from .._model.problem import Problem
from .._model.reduction import Reduced, Reduction, parts_of
from .._model.side import SideConstrained, SideSolution
from .._model.solution import NetworkSolution, Solution
from .._model.special.assignment import Assignment, AssignmentSolution
from .._model.special.base import Special
from .._model.special.max_flow import MaxFlow, MaxFlowSolution
from .._model.special.shortest_paths import ShortestPaths, ShortestPathSolution
from .._model.special.transportation import Transportation, TransportationSolution
from .._model.traffic import Traffic
from .._model.traffic_solution import TrafficSolution
from .._runtime.control import Control
from .._runtime.errors import InputError, NumericalError, warn
from .._runtime.progress import ProgressBar
from .._runtime.types import Client, Record
from .choose import choose_method
from .keywords import Keywords, check_keywords, warn_of_unused
from .method import Method, call
from .presolve import Presolved, is_worth_a_look
from .proven import prove, solve_proven
from .table import method_named


@overload
def solve(problem: Network, **keywords: Unpack[Keywords]) -> NetworkSolution: ...
@overload
def solve(problem: SideConstrained, **keywords: Unpack[Keywords]) -> SideSolution: ...
@overload
def solve(problem: Multicommodity, **keywords: Unpack[Keywords]) -> MulticommoditySolution: ...
@overload
def solve(problem: LinearProgram, **keywords: Unpack[Keywords]) -> LinearSolution: ...
@overload
def solve(problem: ConvexNetwork, **keywords: Unpack[Keywords]) -> ConvexSolution: ...
@overload
def solve(problem: Traffic, **keywords: Unpack[Keywords]) -> TrafficSolution: ...
@overload
def solve(problem: Assignment, **keywords: Unpack[Keywords]) -> AssignmentSolution: ...
@overload
def solve(problem: Transportation, **keywords: Unpack[Keywords]) -> TransportationSolution: ...
@overload
def solve(problem: MaxFlow, **keywords: Unpack[Keywords]) -> MaxFlowSolution: ...
@overload
def solve(problem: ShortestPaths, **keywords: Unpack[Keywords]) -> ShortestPathSolution: ...
@overload
def solve(problem: Problem, **keywords: Unpack[Keywords]) -> Solution: ...
def solve(
    problem: Problem,
    *,
    method: str = "auto",
    start: Solution | None = None,
    gap: float | None = None,
    time_limit: float | None = None,
    max_pivots: int | None = None,
    threads: int = 1,
    client: Client | None = None,
    progress: bool | None = None,
    **options: Any,
) -> Solution:
    """Solve a problem. Infeasible and unbounded problems are answers too, not errors.

    Parameters
    ----------
    method : "auto", or the name of one of `methods(problem)`
    start : an earlier solution for the same nodes and arcs, whose basis is reused
    gap : the relative gap at which an iterative method may stop
    time_limit, max_pivots : stop with the status "limit" after so many seconds or pivots
    threads : the most threads to use
    client : a `distributed.Client`, on whose workers a decomposition solves its subproblems
    progress : whether a long solve shows a bar on standard error; by default, in a terminal
    **options : the method's own options; see docs/methods.md

    A keyword that the method cannot use gives a warning.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"solve needs a problem such as a Network, not {type(problem).__name__}")
    check_keywords(gap, threads, options)
    named = None if method == "auto" else method_named(method, problem)
    if named is not None and (reason := named.refusal(problem)):
        raise InputError(reason)
    if start is not None and isinstance(problem, SINGLE_NETWORKS):
        check_start(problem, start)
    elif start is not None and not isinstance(problem, Traffic) and not _may_start(problem, start):
        warn("the start is not an answer for the same nodes and arcs, and is not used")
        start = None
    bar = ProgressBar(progress)
    control = Control(time_limit, max_pivots, bar, threads)
    try:
        solution = _dispatch(problem, named, options, Request(control, solve_inner, gap, client, start))
    finally:
        bar.close()
    solution.stats.seconds = control.seconds
    solution.stats.work += control.work
    return solution


def _may_start(problem: Problem, start: object) -> bool:
    if not isinstance(start, Solution):
        return False
    if isinstance(problem, LinearProgram) or isinstance(start.problem, LinearProgram):
        shapes = [
            each.matrix.shape if isinstance(each, LinearProgram) else () for each in (problem, start.problem)
        ]
        return shapes[0] == shapes[1]
    return _has_same_arcs(problem, start.problem)


def solve_inner(network: Network, control: Control) -> NetworkSolution:
    """A plain network that a method needs on its way."""
    request = Request(control, solve_inner)
    method = method_named(cast(str, choose_method(network, {}, request)), network)
    return cast(NetworkSolution, call(method, network, {}, request))


def _dispatch(problem: Problem, named: Method | None, options: Record, request: Request) -> Solution:
    if isinstance(problem, Network) and is_worth_a_look(problem) and not isinstance(request.start, Reduced):
        may_drop_arcs = named is None and not options and request.start is None
        if (presolved := Presolved.of(problem, may_drop_arcs)) is not None:
            inner = dataclasses.replace(request, start=presolved.start_from(request.start))
            if (solution := presolved.answer(_by_method(presolved.part, named, options, inner))) is not None:
                return solution
    return _by_method(problem, named, options, request)


def _by_method(problem: Problem, named: Method | None, options: Record, request: Request) -> Solution:
    method = named
    if named is None and (name := choose_method(problem, options, request)) is not None:
        method = method_named(name, problem)
    if not isinstance(problem, SINGLE_NETWORKS) and (combined := reduction_of(problem)) is not None:
        return _by_stages(
            combined, method if isinstance(problem, Multicommodity) else named, options, request
        )
    if (method is None or Network in method.kinds) and (reduction := reduction_of(problem)) is not None:
        try:
            return _by_stages(reduction, named, options, request)
        except NumericalError as error:
            if named is None or not isinstance(problem, MaxFlow):
                raise
            # A circulation may send a huge amount round a cycle that costs nothing, and so drown the rest.
            solution = solve_proven(problem, method_named("dinic", problem), {}, request)
            solution.stats.method = f"{named.name}, then {solution.stats.method}"
            solution.stats.details["first_attempt"] = str(error)
            return solution
    assert method is not None
    warn_of_unused(method, problem, named is not None, options, request)
    if not isinstance(problem, Special) and isinstance(request.start, Reduced):
        request.start = _fitting_part(request.start, problem, 0)
    return solve_proven(problem, method, options, request)


def _by_stages(reduction: Reduction, named: Method | None, options: Record, request: Request) -> Solution:
    parts: list[Solution] = []
    while (stage := reduction.stage(parts)) is not None:
        start, allowed = _fitting_part(request.start, stage, len(parts)), request.control.max_pivots
        inner = dataclasses.replace(request, start=start)
        if isinstance(reduction, ConvexExpansion) and isinstance(stage, Network):
            # This stage only finds the most that can be delivered.
            parts.append(_dispatch(stage, None, {}, dataclasses.replace(inner, gap=None)))
        else:
            parts.append(_dispatch(stage, named, options, inner))
        request.control.max_pivots = allowed
        request.control.spend(parts[-1].stats.pivots)
    solution = reduction.interpret(parts)
    if not isinstance(solution, TransportationSolution) and not all(map(_is_exact, parts)):
        prove(solution)
    return solution


def _is_exact(part: Solution) -> bool:
    return isinstance(part.problem, Network) and view_of(part.problem).exact


def _fitting_part(start: Solution | None, stage: Problem, place: int) -> Solution | None:
    """A change of the rules can change the helper arcs. That stage then starts cold."""
    parts = [] if start is None else parts_of(start) or [start]
    return parts[place] if place < len(parts) and _has_same_arcs(stage, parts[place].problem) else None


def _has_same_arcs(problem: Problem, other: Problem) -> bool:
    new, old = network_of(problem), network_of(other)
    return (old.n_nodes, old.n_arcs) == (new.n_nodes, new.n_arcs) and first_difference(new, old) is None
