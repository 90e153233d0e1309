"""Solve each case by every method, cold and warm, and judge the answers."""

import collections
import contextlib
import itertools
import math
import sys
from collections.abc import Iterator

import numpy as np

import spanflow as sf
from spanflow._model.problem import Problem
from spanflow._model.special.base import Special
from spanflow._runtime.progress import ProgressBar
from spanflow._runtime.types import Record

from .cases import KINDS, Case, Disguise

AGREE, UNDECIDED, UNSOLVED, WRONG = "agree", "verified, oracle undecided", "unsolved", "wrong"
SLOW = {
    "relaxation": 1000,
    "successive-paths": 10_000,
    "few-sinks": 40_000,
    "resource-directive": 300,
}  # the arcs from which these take too long here
DISGUISES = 3  # for each call of an oracle


def trials(seed: int) -> Iterator[tuple[str, str]]:
    """A verdict and a description for each solve of this seed's problem."""
    kind, rng = KINDS[seed % len(KINDS)], np.random.default_rng(seed)
    case = kind(seed // len(KINDS))
    for _ in range(DISGUISES):
        disguise = _fitted(Disguise.draw(rng), case)
        problem = case.make(disguise)
        named = [each for each in sf.methods(problem) if problem.n_arcs < SLOW.get(each.name, math.inf)]
        runs: list[Record] = [{"method": each.name} for each in rng.permutation(np.array(named))[:2]]
        runs.append({})
        if any("start" in each.obeys for each in named) and not isinstance(problem, Special):
            with contextlib.suppress(sf.NumericalError):
                runs.append(
                    {
                        "start": sf.solve(
                            case.make(
                                _fitted(Disguise.draw(rng), case)._replace(forbidden=disguise.forbidden)
                            )
                        )
                    }
                )
        for options in runs:
            verdict, detail = _judge(problem, options, case, disguise)
            yield (
                verdict,
                f"seed {seed}, {kind.__name__}, {options.get('method', list(options))}, {disguise}: {detail}",
            )


def _fitted(disguise: Disguise, case: Case) -> Disguise:
    return disguise._replace(
        forbidden=disguise.forbidden * case.can_forbid, amount=disguise.amount if case.can_scale else 1.0
    )


def _judge(problem: Problem, options: Record, case: Case, disguise: Disguise) -> tuple[str, str]:
    status, optimum = case.truth
    # Where a stand-in binds, or a forbidden arc has to be used, the oracle's answer is for another problem.
    counts = (status == "unbounded" and disguise.no_bound < math.inf) or (
        status == "infeasible" and disguise.forbidden
    )
    try:
        solution = sf.solve(problem, progress=False, **options)
        solution.verify()
    except sf.NumericalError as error:
        is_past_floats = counts and sys.float_info.max in (disguise.forbidden, disguise.no_bound)
        return UNDECIDED if is_past_floats else UNSOLVED, str(error)
    except Exception as error:
        return WRONG, f"{type(error).__name__}: {error}"
    if solution.status == "limit":
        return UNSOLVED, solution.message
    if status == "unknown" or (counts and solution.status != status):
        return UNDECIDED, ""
    if solution.status != status:
        return WRONG, f"{solution.status}, but the oracle says {status}"
    if status == "optimal":
        found = solution.objective / disguise.price / disguise.amount
        if not math.isclose(found, optimum, rel_tol=case.tolerance, abs_tol=case.tolerance):
            return WRONG, f"{found}, but the oracle says {optimum}"
    return AGREE, ""


def soak(count: int, first: int) -> bool:
    """Print each fault and the totals. Return whether no answer was wrong, and under 1 in 2,000 unsolved."""
    totals: collections.Counter[str] = collections.Counter()
    bar = ProgressBar(None, count)
    try:
        for verdict, description in itertools.islice(
            itertools.chain.from_iterable(map(trials, itertools.count(first))), count
        ):
            totals[verdict] += 1
            bar(f"{totals[WRONG]} wrong", totals.total())
            if verdict in (WRONG, UNSOLVED):
                print(f"{verdict}: {description}", flush=True)
    finally:
        bar.close()
    print(", ".join(f"{totals[verdict]:,} {verdict}" for verdict in (AGREE, UNDECIDED, UNSOLVED, WRONG)))
    return not totals[WRONG] and 2000 * totals[UNSOLVED] < count
