"""`solve`: from a problem to its method, and back with the answer."""

from typing import Any, Unpack, overload

from .._checks import check
from .._methods.base import Request
from .._methods.simplex.warm import check_start
from .._model.convex import ConvexNetwork, ConvexSolution
from .._model.design.problem import Design
from .._model.design.solution import DesignSolution
from .._model.kinds import SINGLE_NETWORKS
from .._model.linear import LinearProgram, LinearSolution
from .._model.multi import Multicommodity, MulticommoditySolution
from .._model.network import Network, has_same_arcs
from .._model.plan.problem import Plan
from .._model.plan.solution import PlanSolution
from .._model.problem import Problem
from .._model.side import SideConstrained, SideSolution
from .._model.solution import NetworkSolution, Solution
from .._model.special.assignment import Assignment, AssignmentSolution
from .._model.special.max_flow import MaxFlow, MaxFlowSolution
from .._model.special.points import PointSolution, PointTransport
from .._model.special.shortest_paths import ShortestPaths, ShortestPathSolution
from .._model.special.transportation import Transportation, TransportationSolution
from .._model.traffic import Traffic
from .._model.traffic_solution import TrafficSolution
from .._runtime.control import Control
from .._runtime.errors import InputError, VerificationError, warn
from .._runtime.progress import ProgressBar
from .._runtime.types import Client
from .attempts import Job
from .chain import answer, solve_inner
from .keywords import Keywords, check_keywords
from .table import method_named


@overload
def solve(problem: Network, **keywords: Unpack[Keywords]) -> NetworkSolution: ...
@overload
def solve(problem: SideConstrained, **keywords: Unpack[Keywords]) -> SideSolution: ...
@overload
def solve(problem: Multicommodity, **keywords: Unpack[Keywords]) -> MulticommoditySolution: ...
@overload
def solve(problem: Plan, **keywords: Unpack[Keywords]) -> PlanSolution: ...
@overload
def solve(problem: Design, **keywords: Unpack[Keywords]) -> DesignSolution: ...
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
def solve(problem: PointTransport, **keywords: Unpack[Keywords]) -> PointSolution: ...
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
    fallback: bool = True,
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
    fallback : whether another method may take over if this one fails. That gives a warning for a named method;
        without `fallback` it raises `NumericalError`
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
    start = None if start is None else _usable(problem, start)
    bar = ProgressBar(progress)
    control = Control(time_limit, max_pivots, bar, threads)
    try:
        solution = answer(
            problem, Job(named, options, fallback), Request(control, solve_inner, gap, client, start)
        )
    finally:
        bar.close()
    solution.stats.seconds = control.seconds
    return solution


def _usable(problem: Problem, start: Solution) -> Solution | None:
    if isinstance(problem, SINGLE_NETWORKS):
        check_start(problem, start)
    if isinstance(problem, (*SINGLE_NETWORKS, Traffic)):
        return start
    if not (isinstance(start, Solution) and _has_same_shape(problem, start.problem)):
        warn("the start is not an answer for the same nodes and arcs, and is not used")
        return None
    try:
        if start._is_stored:  # a decomposition takes its flows on trust
            check(start, thorough=False)
    except VerificationError as error:
        warn(f"the stored start does not hold, and is not used: {error}")
        return None
    return start


def _has_same_shape(problem: Problem, other: Problem) -> bool:
    if isinstance(problem, PointTransport):
        return isinstance(other, PointTransport) and problem.cost.shape == other.cost.shape
    shapes = [each.matrix.shape if isinstance(each, LinearProgram) else None for each in (problem, other)]
    return shapes[0] == shapes[1] and (shapes[0] is not None or has_same_arcs(problem, other))
