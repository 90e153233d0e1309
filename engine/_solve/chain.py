"""The way of every solve: transforms in order, the attempts on what is left, and the transforms undone."""

import dataclasses
from typing import cast

from .._checks import check_own_answer
from .._methods.base import Request
from .._model.kinds import kind_of, reduction_of
from .._model.network import Network, rules_of
from .._model.problem import Problem
from .._model.reduction import Reduced, Reduction, Transform, fitting_part
from .._model.solution import NetworkSolution, Solution
from .._runtime.control import Control
from .._runtime.errors import NumericalError, VerificationError
from .._transforms.huge_integers import WithoutHugeIntegers
from .._transforms.presolve import Presolved
from .._transforms.series import WithoutSeries
from .attempts import Job, at_once, run_attempts, through
from .choose import plan, suits_matrix_kernel

INNER = Job(None, {}, fallback=False, is_inner=True)


def answer(problem: Problem, job: Job, request: Request, done: int = 0) -> Solution:
    """`done` counts the links of the chain that this problem has passed already."""
    is_plain = (
        type(problem) is Network and job.named is None and not job.options and rules_of(problem) is None
    )
    if (
        is_plain
        and request.gap is request.client is None
        and (solution := at_once(cast(Network, problem), request))
    ):
        return solution
    for place in range(done, len(CHAIN)):
        if (transform := CHAIN[place](problem, job, request)) is None:
            continue
        try:
            # A reduction gives a problem of another kind, which may have a reduction of its own.
            return _by_stages(transform, job, request, 0 if isinstance(transform, Reduction) else place + 1)
        except NumericalError:
            if not transform.is_optional:
                raise
    return run_attempts(problem, plan(problem, job, request), job, request)


def solve_inner(network: Network, control: Control) -> NetworkSolution:
    """A plain network that a method needs on its way. It is not presolved, as the method wants its basis."""
    return cast(NetworkSolution, answer(network, INNER, Request(control, solve_inner), len(CHAIN) - 1))


def _by_stages(transform: Transform, job: Job, request: Request, done: int) -> Solution:
    def solve(stage: Problem, inner: Request) -> Solution:
        if transform.is_finish(stage):
            control = Control(threads=inner.control.threads)
            finish = answer(stage, Job(None, {}, fallback=True), Request(control, solve_inner), done)
            finish.stats.seconds = control.seconds
            return finish
        if job.named is None or job.named.takes(stage):
            return answer(stage, job, inner, done)
        # The linear stage of a convex problem, which only finds the most that can be delivered.
        return answer(stage, job._replace(named=None, options={}), dataclasses.replace(inner, gap=None), done)

    solution = cast(Solution, through(transform, request, solve))
    if transform.may_round(solution):
        try:
            check_own_answer(solution)
        except VerificationError as error:
            raise NumericalError(
                f"the answer could not be proven in the problem's own terms: {error}"
            ) from None
    return solution


def _reduction(problem: Problem, job: Job, request: Request) -> Transform | None:
    if suits_matrix_kernel(problem, job, request):
        return None
    reduction = reduction_of(problem)
    if reduction is None and isinstance(request.start, Reduced):  # the start had rules, and this has none
        request.start = fitting_part(request.start, problem, 0)
    return None if reduction is None or kind_of(problem).has_own_methods else reduction


def _presolve(problem: Problem, job: Job, request: Request) -> Transform | None:
    return Presolved.of(problem, _is_open(job, request))


def _series(problem: Problem, job: Job, request: Request) -> Transform | None:
    return WithoutSeries.of(problem) if _is_open(job, request) else None


def _is_open(job: Job, request: Request) -> bool:
    return job.named is None and not job.options and request.start is None


CHAIN = _reduction, _presolve, _series, lambda problem, *_: WithoutHugeIntegers.of(problem)
