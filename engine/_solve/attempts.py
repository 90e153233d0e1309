"""The one loop that runs methods. It checks every answer, and it alone hands a problem to another method."""

import dataclasses
from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeAlias

import numpy as np

from .._checks import check_own_answer, is_quickly_proven
from .._methods.base import GAVE_UP, GaveUp, Request
from .._methods.simplex.answer import in_one_call, is_small
from .._model.network import Network
from .._model.problem import Problem
from .._model.reduction import Transform
from .._model.solution import Attempt, Solution, Stats, Status, added_up
from .._runtime.errors import NumericalError, VerificationError, warn, within_floats
from .._runtime.types import Record
from .keywords import warn_of_unused
from .method import Method, call

UNPROVEN = "unproven"  # the outcome of an attempt whose answer failed its check
Link: TypeAlias = Callable[[Problem], Transform | None]  # it gives None where its transform does not apply


class Job(NamedTuple):
    """What the user asked of the choice of method."""

    named: Method | None
    options: Record
    fallback: bool
    is_inner: bool = False  # a method needs this answer on its way, and its own is the one that gets checked


class Step(NamedTuple):
    """One attempt to be made."""

    method: Method
    links: tuple[Link, ...] = ()  # transforms for this attempt alone
    is_trial: bool = False  # the automatic choice expects that it may give up, so that is no failure
    is_cold: bool = False  # otherwise it starts from what the last attempt left
    why: str = ""  # for `Stats.details`


def run_attempts(problem: Problem, steps: Iterable[Step], job: Job, request: Request) -> Solution:
    """Take the steps in turn, until one gives an answer that is proven."""
    tried: list[Stats] = []
    failed: Attempt | None = None
    best, lead = None, ""  # the first answer that stalled, and the method whose work was taken over
    for step in steps:
        if failed is not None and not job.fallback and step.method.name != failed.method:
            continue
        if not tried:
            warn_of_unused(step.method, problem, job.named is not None, job.options, request)
        outcome = _attempt(problem, step, job, request)
        tried.append(outcome.stats)
        if isinstance(outcome, Solution):
            return _signed(outcome, tried, lead, failed, job)
        attempt = outcome.stats.attempts[-1]
        if failed is None and (attempt.outcome == UNPROVEN or not step.is_trial):
            failed, lead = attempt, attempt.method
        lead = lead or (attempt.method if outcome.start is not None else "")
        request.start = outcome.start or (request.start if step.is_trial else None)
        best = best or outcome.best
    if best is not None:
        best.stats = dataclasses.replace(
            added_up(tried), method=best.stats.method, details=best.stats.details
        )
        return best
    assert failed is not None
    others = (
        "and so did every other method" if job.fallback and not job.is_inner else "and no other may take over"
    )
    raise NumericalError(f"{failed.method} failed, {others}: {failed.reason}")


def at_once(network: Network, request: Request) -> Solution | None:
    """The first attempt on a small network, without the plan and the loop, which would take longer than it does."""
    solution = in_one_call(network, request.control, request.start) if is_small(network) else None
    if solution is None or (not is_quickly_proven(solution) and _fault(solution)):
        return None
    solution.stats.attempts = (Attempt("simplex", "optimal", solution.stats.work),)
    return solution


def _attempt(problem: Problem, step: Step, job: Job, request: Request) -> Solution | GaveUp:
    """Run one method and check what it gives. The outcome's stats list this attempt."""
    control, name = request.control, step.method.name
    if step.is_cold:
        request.start = None
    work_before = control.work
    try:
        with np.errstate(all="ignore"), within_floats(NumericalError):
            outcome = _by_method(problem, step.links, step.method, job.options, request)
    except (NumericalError, np.linalg.LinAlgError) as error:
        outcome = GaveUp(str(error), Stats(method=name))
    if isinstance(outcome, GaveUp):
        verdict, reason = GAVE_UP, outcome.reason
        if outcome.best is not None and _fault(outcome.best):
            outcome = outcome._replace(best=None)
    elif reason := "" if job.is_inner else _fault(outcome):
        verdict, start = UNPROVEN, outcome if outcome.status == Status.OPTIMAL else None
        outcome = GaveUp(reason, outcome.stats, start)
    else:
        verdict = outcome.status.value
    stats = outcome.stats
    if not job.is_inner:  # inner work stays on the control, for the attempt that it belongs to
        stats.work += control.work - work_before
    if (
        stats.attempts and not stats.attempts[-1].outcome
    ):  # a race lists its entrants, and leaves the winner's open
        stats.attempts = (*stats.attempts[:-1], stats.attempts[-1]._replace(outcome=verdict, reason=reason))
    else:
        stats.attempts = (Attempt(name, verdict, stats.work, reason),)
    if step.why:
        stats.details["why"] = step.why
    return outcome


def _fault(solution: Solution) -> str:
    try:
        check_own_answer(solution)
    except VerificationError as error:
        return str(error)
    return ""


def _by_method(
    problem: Problem, links: tuple[Link, ...], method: Method, options: Record, request: Request
) -> Solution | GaveUp:
    if not links:
        return call(method, problem, options, request)

    def solve(stage: Problem, inner: Request) -> Solution | GaveUp:
        return _by_method(stage, links[1:], method, options, inner)

    transform = links[0](problem)
    return solve(problem, request) if transform is None else through(transform, request, solve)


def through(
    transform: Transform, request: Request, solve: Callable[[Problem, Request], Solution | GaveUp]
) -> Solution | GaveUp:
    """Solve the transform's stages, and give the answer to its own problem. If a stage is given up, so is that."""
    parts: list[Solution] = []
    while (stage := transform.stage(parts)) is not None:
        start = request.start and transform.start_for(stage, request.start, len(parts))
        outcome = solve(stage, dataclasses.replace(request, start=start))
        if isinstance(outcome, GaveUp):
            stats = added_up([*(each.stats for each in parts), outcome.stats])
            return outcome._replace(
                stats=stats, best=outcome.best and transform.interpret([*parts, outcome.best])
            )
        parts.append(outcome)
    return transform.interpret(parts)


def _signed(solution: Solution, tried: list[Stats], lead: str, failed: Attempt | None, job: Job) -> Solution:
    """Put on record all that went before this answer."""
    if len(tried) == 1:
        return solution
    stats = solution.stats = added_up(tried)
    last = stats.attempts[-1].method
    if lead and lead != last:
        stats.method = f"{lead}, then {stats.method}"
    if failed is not None:
        stats.details["first_attempt"] = failed.reason
        if job.named is not None and last != job.named.name:
            warn(
                f"the answer is from {last}, as {failed.method} failed: {failed.reason}. "
                "With fallback=False this is an error"
            )
    return solution
