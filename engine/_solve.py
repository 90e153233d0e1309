"""`solve`: the choice of method."""

from dataclasses import fields
from numbers import Real
from typing import Any

from ._control import Control
from ._errors import InputError, choose, whole_number
from ._gains.driver import solve_generalized
from ._model.network import Network
from ._model.problem import Problem
from ._model.reduction import reduction_of
from ._model.solution import Solution
from ._progress import ProgressBar
from ._simplex.answer import solve_network
from ._simplex.options import DEFAULTS, Options


def solve(
    problem: Any,
    *,
    method: str = "auto",
    gap: float | None = None,
    time_limit: float | None = None,
    max_pivots: int | None = None,
    threads: int = 1,
    progress: bool | None = None,
    **options: Any,
) -> Solution:
    """Solve a problem. Infeasible and unbounded problems are answers too, not errors.

    Parameters
    ----------
    method : "auto", or one of the methods for this kind of problem
    gap : the relative gap at which an iterative method may stop; the simplex always closes it
    time_limit, max_pivots : stop with the status "limit" after so many seconds or pivots
    threads : the most threads to use
    progress : whether a long solve shows a bar on standard error; by default, in a terminal
    **options : the method's own options; see docs/reference.md
    """
    if not isinstance(problem, Problem):
        raise InputError(f"solve needs a problem such as a Network, not {type(problem).__name__}")
    choose("method", method, dict.fromkeys(["auto", "simplex", *problem._methods]))
    whole_number("threads", threads, 1)
    if gap is not None and not (isinstance(gap, Real) and gap >= 0):
        raise InputError(f"gap must be a number of at least 0, not {gap!r}")
    if unknown := options.keys() - {field.name for field in fields(Options)} if options else None:
        raise InputError(f"unknown option {min(unknown)!r}")
    if options and method in problem._methods:
        raise InputError(f"{min(options)!r} is an option of the simplex, not of {method}")
    bar = ProgressBar(progress)
    control = Control(time_limit, max_pivots, bar)
    try:
        solution = _linear(problem, method, Options(**options) if options else DEFAULTS, control)
    finally:
        bar.close()
    solution.stats.seconds = control.seconds
    return solution


def _linear(problem: Any, method: str, options: Options, control: Control) -> Solution:
    if isinstance(problem, Network) and problem._rules is None:
        return (solve_network if problem._gain is None else solve_generalized)(problem, options, control)
    reduction = reduction_of(problem)
    assert reduction is not None
    has_own_method = problem._methods and method != "simplex" and options is DEFAULTS
    parts: list[Solution] = []
    while (stage := reduction._stage(parts)) is not None:
        part = problem._solve_stage(stage, control) if has_own_method else None
        parts.append(part or _linear(stage, method, options, control))
        control.spend(parts[-1].stats.pivots)
    return reduction._interpret(parts)
