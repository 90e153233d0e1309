"""The one way out. An answer that came through floats is checked, and if it fails another way is tried."""

import dataclasses
import math
from collections.abc import Iterator
from typing import NamedTuple, cast

import numpy as np

from .._checks import check
from .._methods.base import STALLED, Request
from .._methods.simplex.warm import drop_arrays
from .._model.kinds import SINGLE_NETWORKS
from .._model.linear import LinearProgram
from .._model.multi import Multicommodity
from .._model.network import Network, network_of, unchecked, view_of, with_range
from .._model.problem import Problem
from .._model.side import SideConstrained
from .._model.solution import Solution, Status
from .._model.special.base import Special
from .._model.traffic import Traffic
from .._runtime.errors import NumericalError, VerificationError, within_floats
from .._runtime.types import Record
from .choose import fallbacks
from .far import solve_in_two_scales, solve_without_far_numbers
from .method import Method, call
from .table import method_named

QUICK_PROOF = 200_000  # origins times arcs, up to which the searches of a full proof take a few milliseconds


class Attempt(NamedTuple):
    method: Method
    remark: str  # for `stats.method`, if an earlier attempt failed
    is_cold: bool = True
    drops_far_numbers: bool = True
    rounding: float | None = None  # in place of the network's own
    in_two_scales: bool = False


def solve_proven(problem: Problem, method: Method, options: Record, request: Request) -> Solution:
    if isinstance(problem, SINGLE_NETWORKS) and view_of(network_of(problem)).exact:
        return call(method, problem, options, request)
    complaint, stalled = "", None
    for attempt in _attempts(problem, method, request):
        try:
            solution = _run(problem, attempt, options, request)
            if not solution._is_proven:
                check(solution, _is_thorough(solution))
        except (NumericalError, VerificationError) as error:
            complaint = complaint or str(error)
            continue
        if complaint:
            solution.stats.method = f"{method.name}, then {solution.stats.method}{attempt.remark}"
            solution.stats.details["first_attempt"] = complaint
        if STALLED not in solution.stats.details:
            return solution
        complaint, stalled = complaint or "it stalled", stalled or solution
    if stalled is not None:
        return stalled
    raise _unproven(method.name, complaint)


def prove(solution: Solution) -> None:
    """For an answer that was put together from proven ones."""
    try:
        check(solution, not isinstance(solution.problem, Multicommodity) or _is_thorough(solution))
    except VerificationError as error:
        raise _unproven(solution.stats.method, str(error)) from None


def _unproven(method: str, complaint: str) -> NumericalError:
    return NumericalError(
        f"neither {method} nor another method found an answer that could be proven: {complaint}. "
        "Use units that bring the numbers nearer each other"
    )


def _attempts(problem: Problem, method: Method, request: Request) -> Iterator[Attempt]:
    is_pure = isinstance(problem, SINGLE_NETWORKS) and view_of(network_of(problem)).gain is None
    # The methods for a pure network take no scale from its bounds, and traffic has none.
    yield Attempt(method, "", False, not (is_pure or isinstance(problem, Traffic)))
    if isinstance(problem, Network):
        simplex, view = method_named("simplex", problem), view_of(problem)
        if is_pure or request.start is not None:
            yield Attempt(simplex, " from a cold start")
        amounts = np.abs(np.clip(0, view.low, view.high))
        smallest = amounts.min(initial=math.inf, where=amounts > 0)
        if amounts.sum() > smallest:  # what was put down to rounding may have been a small supply
            yield Attempt(
                simplex, " with finer tolerances", rounding=view.rounding * smallest / amounts.sum()
            )
        if not is_pure:
            yield Attempt(simplex, " with no tolerance", rounding=0.0)
    for name in fallbacks(problem):
        other = method_named(name, problem)
        if other is not method and other.refusal(problem) is None:
            yield Attempt(other, "")
    if isinstance(problem, Network | SideConstrained | LinearProgram):
        yield Attempt(method, " in two scales", in_two_scales=True)


def _run(problem: Problem, attempt: Attempt, options: Record, request: Request) -> Solution:
    if attempt.is_cold:
        request = dataclasses.replace(request, start=None)

    def solve(variant: Problem) -> Solution:
        control, allowed = request.control, request.control.max_pivots
        if attempt.rounding is not None:
            variant = _with_rounding(cast(Network, variant), attempt.rounding)
        solution = call(attempt.method, variant, options, request)
        control.max_pivots = allowed
        control.spend(solution.stats.pivots)
        return solution

    drops = attempt.drops_far_numbers and not isinstance(problem, Special)
    try:
        with np.errstate(all="ignore"), within_floats(NumericalError):
            if attempt.in_two_scales:
                return solve_in_two_scales(problem, solve)
            solution = solve_without_far_numbers(problem, solve) if drops else solve(problem)
    except np.linalg.LinAlgError as error:
        raise NumericalError(f"the numbers passed the range of floats ({error})") from None
    if attempt.rounding is not None:
        solution.problem, solution._is_proven = problem, False
        drop_arrays(solution)
    return solution


def _with_rounding(network: Network, rounding: float) -> Network:
    """The largest supply takes up whatever rounding has left of the balance."""
    view = view_of(network)
    if view.gain is None and math.fsum(view.low[np.isfinite(view.low)].tolist()):
        low, high = view.low.copy(), view.high.copy()
        largest = np.argmax(np.abs(np.clip(0, low, high)))
        leeway = view.rounding * np.abs(np.clip(0, low, high)).sum()
        low[largest] -= leeway
        high[largest] += leeway
        network = with_range(network, low, high)
    network = unchecked(network)
    view_of(network).rounding = rounding
    return network


def _is_thorough(solution: Solution) -> bool:
    """Whether the full proof is cheap beside the solve. After a limit there is no time for a long one."""
    problem = solution.problem
    if isinstance(problem, Multicommodity) and not problem.commodities:
        return min(len(problem.origin), problem.n_nodes) * problem.n_arcs <= QUICK_PROOF
    return not isinstance(problem, Traffic) and solution.status != Status.LIMIT
