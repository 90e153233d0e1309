"""A long comparison with HiGHS on small random networks."""

import collections
import math

import spanflow as sf
from spanflow._runtime.progress import ProgressBar

from ._highs import solve_with_highs
from ._random import GAINS, random_network

KINDS = [None, *GAINS]
SIZES = [6, 12, 40]
AGREE, UNDECIDED = "agree", "verified, HiGHS undecided"


def soak_case(seed: int) -> sf.Network:
    return random_network(
        seed, seed // len(KINDS) % 2 == 1, SIZES[seed // 12 % len(SIZES)], KINDS[seed % len(KINDS)]
    )


def compare(network: sf.Network) -> str:
    try:
        solution = sf.solve(network, progress=False)
        solution.verify()
    except sf.SpanflowError as error:
        return f"{type(error).__name__}: {error}"
    status, objective = solve_with_highs(network)
    if status == "unknown":
        return UNDECIDED
    if status != solution.status:
        return f"{solution.status}, but HiGHS says {status}"
    if status == "optimal" and not math.isclose(solution.objective, objective, rel_tol=1e-7, abs_tol=1e-7):
        return f"{solution.objective}, but HiGHS says {objective}"
    return AGREE


def soak(count: int, first: int) -> bool:
    """Print each difference and the totals. Return whether there was none."""
    totals: collections.Counter[str] = collections.Counter()
    bar = ProgressBar(None, count)
    try:
        for seed in range(first, first + count):
            bar(f"{totals['differ']} differ", seed - first)
            verdict = compare(soak_case(seed))
            if verdict not in (AGREE, UNDECIDED):
                print(f"seed {seed}, {KINDS[seed % len(KINDS)] or 'no'} gains: {verdict}", flush=True)
                verdict = "differ"
            totals[verdict] += 1
    finally:
        bar.close()
    print(", ".join(f"{number:,} {verdict}" for verdict, number in totals.items()))
    return not totals["differ"]
