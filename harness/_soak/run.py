"""Solve each case by every method, cold and warm, and judge the answers."""

import collections
import contextlib
import itertools
import math
import sys
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

import spanflow as sf
from spanflow._model.problem import Problem
from spanflow._model.special.base import Special
from spanflow._runtime.progress import ProgressBar
from spanflow._runtime.types import Record

from .cases import KINDS
from .disguise import Case, Disguise

AGREE, UNDECIDED, UNSOLVED, WRONG = "agree", "verified, oracle undecided", "unsolved", "wrong"
# The arcs from which these take too long here.
SLOW = {"relaxation": 1000, "successive-paths": 10_000, "few-sinks": 40_000, "resource-directive": 300}
DISGUISES = 3  # for each call of an oracle
MOST_HANDED_OVER = 0.1  # of a named method's solves that have an optimum


class Trial(NamedTuple):
    verdict: str
    detail: str = ""
    solution: sf.Solution | None = None
    asked: str = "auto"

    @property
    def answered_by(self) -> str:
        return self.solution.stats.attempts[-1].method if self.solution else "none"


def trials(seed: int) -> Iterator[Trial]:
    """The solves of this seed's problem. Each warm one starts from the last answer, over changes of disguise."""
    kind, rng = KINDS[seed % len(KINDS)], np.random.default_rng(seed)
    case = kind(seed // len(KINDS))
    starts: dict[int, sf.Solution] = {}  # by the number of arcs, to which a disguise may add
    for _ in range(DISGUISES):
        disguise = _fitted(Disguise.draw(rng), case)
        problem = case.make(disguise)
        named = [each for each in sf.methods(problem) if problem.n_arcs < SLOW.get(each.name, math.inf)]
        runs: list[Record] = [*({"method": each.name} for each in rng.permutation(np.array(named))[:2]), {}]
        warm = [each.name for each in named if "start" in each.obeys]
        if warm and problem.n_arcs in starts and not isinstance(problem, Special):
            runs += [
                {"start": starts[problem.n_arcs]},
                {"start": starts[problem.n_arcs], "method": rng.choice(warm)},
            ]
        for options in runs:
            trial = judge(problem, options, case, disguise)._replace(asked=str(options.get("method", "auto")))
            if trial.solution is not None:
                starts[problem.n_arcs] = trial.solution
            how = trial.asked + ", warm" * ("start" in options)
            yield trial._replace(detail=f"seed {seed}, {kind.__name__}, {how}, {disguise}: {trial.detail}")


def _fitted(disguise: Disguise, case: Case) -> Disguise:
    return disguise._replace(
        forbidden=disguise.forbidden * case.can_forbid, amount=disguise.amount if case.can_scale else 1.0
    )


def _solved(problem: Problem, options: Record) -> sf.Solution:
    """By the method itself, and only if that fails by whichever takes over."""
    with contextlib.suppress(sf.NumericalError):
        solution = sf.solve(problem, progress=False, fallback=False, **options)
        if options.get("method", "auto") not in ("auto", solution.stats.attempts[-1].method):
            raise AssertionError(f"another method answered: {solution.stats.attempts}")
        if solution.status != "limit" or options.get("method") == "local-search":
            return solution
    return sf.solve(problem, progress=False, **options)


def judge(problem: Problem, options: Record, case: Case, disguise: Disguise) -> Trial:
    status, optimum = case.truth
    # Where a stand-in binds, or a forbidden arc has to be used, the oracle's answer is for another problem.
    binds = status == "unbounded" and disguise.no_bound < math.inf
    counts = binds or (status == "infeasible" and disguise.forbidden)
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            solution = _solved(problem, options)
        solution.verify()
    except sf.NumericalError as error:
        is_past_floats = bool(counts) and sys.float_info.max in (disguise.forbidden, disguise.no_bound)
        is_past_floats |= binds and "too large to search with" in str(error)
        return Trial(UNDECIDED if is_past_floats else UNSOLVED, str(error))
    except Exception as error:
        is_past_integers = binds and isinstance(error, sf.InputError) and "2**62" in str(error)
        return Trial(UNDECIDED if is_past_integers else WRONG, f"{type(error).__name__}: {error}")
    if solution.status == "limit" and options.get("method") == "local-search":  # it promises only a bracket
        unit = disguise.price * disguise.amount
        holds = (
            solution.lower_bound / unit - case.tolerance
            <= optimum
            <= solution.upper_bound / unit + case.tolerance
        )
        is_wrong = not counts and status != "unknown" and not (holds and status == "optimal")
        return Trial(WRONG if is_wrong else AGREE if holds else UNDECIDED, solution.message, solution)
    if solution.status == "limit":
        return Trial(UNSOLVED, solution.message, solution)
    if status == "unknown" or (counts and solution.status != status):
        return Trial(UNDECIDED, "", solution)
    if solution.status != status:
        return Trial(WRONG, f"{solution.status}, but the oracle says {status}", solution)
    found = solution.objective / disguise.price / disguise.amount if status == "optimal" else 0.0
    if status == "optimal" and not math.isclose(
        found, optimum, rel_tol=case.tolerance, abs_tol=case.tolerance
    ):
        return Trial(WRONG, f"{found}, but the oracle says {optimum}", solution)
    return Trial(AGREE, "", solution)


def soak(count: int, first: int) -> bool:
    """Print each fault and the totals. Return whether no answer was wrong, under 1 in 2,000 was unsolved, and each
    named method gave nearly all of its optima itself."""
    totals: collections.Counter[str] = collections.Counter()
    optima: dict[str, collections.Counter[str]] = collections.defaultdict(collections.Counter)
    bar = ProgressBar(None, count)
    try:
        for trial in itertools.islice(
            itertools.chain.from_iterable(map(trials, itertools.count(first))), count
        ):
            totals[trial.verdict] += 1
            if trial.verdict == AGREE and trial.solution and trial.solution.status == "optimal":
                optima[trial.asked][trial.answered_by] += 1
            bar(f"{totals[WRONG]} wrong", totals.total())
            if trial.verdict in (WRONG, UNSOLVED):
                print(f"{trial.verdict}: {trial.detail}", flush=True)
    finally:
        bar.close()
    for asked, by in sorted(optima.items()):
        print(f"{asked}: optima from", ", ".join(f"{name} {each:,}" for name, each in by.most_common()))
    print(", ".join(f"{totals[verdict]:,} {verdict}" for verdict in (AGREE, UNDECIDED, UNSOLVED, WRONG)))
    optima.pop("auto", None)
    is_own = all(by.total() - by[asked] <= MOST_HANDED_OVER * by.total() + 1 for asked, by in optima.items())
    return not totals[WRONG] and 2000 * totals[UNSOLVED] < count and is_own
