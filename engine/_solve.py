"""`solve`: the choice of method."""

import importlib
from dataclasses import fields
from numbers import Real
from typing import Any

from ._auto import LINEAR_METHODS, solve_plain
from ._control import Control
from ._errors import InputError, choose, whole_number
from ._model.network import Network
from ._model.problem import Problem
from ._model.reduction import reduction_of
from ._model.solution import Solution
from ._progress import ProgressBar
from ._request import Request
from ._simplex.options import DEFAULTS, Options
from ._simplex.warm import check_start, first_difference

METHODS = dict.fromkeys(
    [
        "auto",
        *LINEAR_METHODS,
        "push-relabel",
        "dinic",
        "dijkstra",
        "dantzig-wolfe",
        "resource-directive",
        "partitioning",
        "highs",
        "piecewise",
        "reduced-gradient",
        "projection",
        "frank-wolfe",
        "simplicial",
    ]
)
ITERATIVE_OPTIONS = (
    "max_iterations",
    "allocation",
    "alpha",
    "conjugate",
    "points",
    "mapping",
    "subsets",
    "early_stop",
)


def solve(
    problem: Any,
    *,
    method: str = "auto",
    start: Solution | None = None,
    gap: float | None = None,
    time_limit: float | None = None,
    max_pivots: int | None = None,
    threads: int = 1,
    client: Any = None,
    progress: bool | None = None,
    **options: Any,
) -> Solution:
    """Solve a problem. Infeasible and unbounded problems are answers too, not errors.

    Parameters
    ----------
    method : "auto", or one of the methods for this kind of problem
    start : an earlier solution for the same nodes and arcs, whose basis is reused
    gap : the relative gap at which an iterative method may stop; the simplex always closes it
    time_limit, max_pivots : stop with the status "limit" after so many seconds or pivots
    threads : the most threads to use
    client : a `distributed.Client`, on whose workers a decomposition solves its subproblems
    progress : whether a long solve shows a bar on standard error; by default, in a terminal
    **options : the method's own options; see docs/reference.md
    """
    if not isinstance(problem, Problem):
        raise InputError(f"solve needs a problem such as a Network, not {type(problem).__name__}")
    choose(
        "method",
        method,
        dict.fromkeys(["auto", *([] if problem._solver else LINEAR_METHODS), *problem._methods]),
    )
    _check_common(gap, threads)
    if options and method not in ("auto", "simplex") and not problem._solver:
        raise InputError(f"{min(options)!r} is an option of the simplex, not of {method}")
    if start is not None and not problem._solver:
        check_start(problem, start)
    bar = ProgressBar(progress)
    control = Control(time_limit, max_pivots, bar, threads)
    try:
        if problem._solver:
            module, _, name = problem._solver.rpartition(".")
            solver = getattr(importlib.import_module(f".{module}", __package__), name)
            solution: Solution = solver(
                problem, Request(method, control, gap, threads, client, start, options)
            )
        else:
            solution = _linear(problem, method, _simplex_options(options), control, start)
    finally:
        bar.close()
    solution.stats.seconds = control.seconds
    return solution


def _check_common(gap: float | None, threads: int) -> None:
    whole_number("threads", threads, 1)
    if gap is not None and not (isinstance(gap, Real) and gap >= 0):
        raise InputError(f"gap must be a number of at least 0, not {gap!r}")


def _simplex_options(options: dict[str, Any]) -> Options:
    if not options:
        return DEFAULTS
    if unknown := options.keys() - {field.name for field in fields(Options)}:
        raise InputError(f"unknown option {min(unknown)!r}")
    return Options(**options)


def check_options(options: dict[str, Any]) -> None:
    """Refuse keywords of `solve` that are wrong for every problem, before many are tried with them."""
    rest = dict(options)
    choose("method", rest.pop("method", "auto"), METHODS)
    _check_common(rest.pop("gap", None), rest.pop("threads", 1))
    Control(rest.pop("time_limit", None), rest.pop("max_pivots", None))
    for name in "start", *ITERATIVE_OPTIONS:
        rest.pop(name, None)
    _simplex_options(rest)


def _linear(
    problem: Any, method: str, options: Options, control: Control, start: Solution | None
) -> Solution:
    if isinstance(problem, Network) and problem._rules is None:
        start = _fitting_part(start, problem, 0) if hasattr(start, "_parts") else start
        return solve_plain(problem, method if method in LINEAR_METHODS else "auto", options, control, start)
    reduction = reduction_of(problem)
    assert reduction is not None
    has_own_method = problem._methods and method not in LINEAR_METHODS and options is DEFAULTS
    parts: list[Solution] = []
    while (stage := reduction._stage(parts)) is not None:
        part = problem._solve_stage(stage, method, control) if has_own_method else None
        parts.append(
            part or _linear(stage, method, options, control, _fitting_part(start, stage, len(parts)))
        )
        control.spend(parts[-1].stats.pivots)
    return reduction._interpret(parts)


def _fitting_part(start: Solution | None, stage: Network, place: int) -> Solution | None:
    """A change of the rules can change the helper arcs. That stage then starts cold."""
    parts: list[Solution] = getattr(start, "_parts", [start] if start else [])
    if place >= len(parts):
        return None
    old = parts[place].problem
    fits = (old.n_nodes, old.n_arcs) == (stage.n_nodes, stage.n_arcs) and first_difference(stage, old) is None
    return parts[place] if fits else None
