"""The rounds of the method, on one share of the origins or on many.

A round gives each bush a new tree, and then makes cheap passes over the pairs. Shares work at the same time on the same
volumes, so each would correct the whole of any imbalance. To prevent that, a share counts its own moves several times,
as if the others did likewise. Since the objective is convex, the sum of such moves lowers it without a line search.
"""

import math

import numpy as np

from ...._runtime.clock import clock
from ..run import Measure, dot
from ..search import search_work
from .master import Master
from .share import Share

PATIENCE = 30  # rounds without progress before it has stalled
AHEAD = 0.05  # a round balances its pairs to this share of its excess
BALANCING = 3.0  # and spends on that at most so many times the work of its searches
LEAST_WORK = 200_000
FLOOR = 0.2  # of the gap that was asked for: no round aims further
# The weight of a move, for each share. Below 1 the moves overshoot, which halves the rounds, as pairs that share links
# would otherwise creep. Below a half they could grow without end. Fitted curves are too rough for that.
MOVE_WEIGHT = 0.62
TASK_WORK = 30_000_000  # links that a share's passes visit before it learns of the others' moves
MOST_PASSES = 4


def converge(master: Master) -> Measure:
    """Until the gap is reached, or a limit. The bushes are then free of cycles, and the measure is exact."""
    run, expected, seconds = master.run, math.inf, 0.0
    is_warm = master.is_warm and not run.history
    doubt = 1.0  # how far the estimates have proved to be under the true gap
    while True:
        # Under a time limit, the last round's time goes into finding the gap.
        is_last = run.is_spent or len(run.history) >= run.most or clock() + 2 * seconds > run.control.deadline
        if is_last or is_warm or doubt * expected <= run.gap:
            measure, is_warm = _measure(master), False
            if is_last or measure.gap <= run.gap:
                was_stalled = run.stalled
                run.is_over(measure, PATIENCE)
                run.stalled = was_stalled
                return measure
            doubt = max(measure.gap / expected, 1.0) if expected else 1.0
        started, earlier = clock(), run.history[-1][2] if run.history else math.inf
        estimate = _round(master, doubt)
        run.is_over(estimate, PATIENCE)
        # The estimate is of the flows that the round began with.
        expected = estimate.gap * min(estimate.gap / earlier, 1) if 0 < earlier < math.inf else estimate.gap
        seconds = clock() - started


def _round(master: Master, doubt: float) -> Measure:
    run, volume, fixed = master.run, master.volume, master.total.fixed
    weight = len(master) * (MOVE_WEIGHT if run.links.is_power else run.caution)
    master.call(Share.improve, volume, weight)
    run.control.work += search_work(run.roads)
    excess, shortest = master.total.excess, master.total.shortest

    work, left = master.total.work, 0.0
    budget = max(BALANCING * search_work(run.roads), LEAST_WORK)
    passes = int(np.clip(TASK_WORK * len(master) // max(work, 1), 1, MOST_PASSES))
    target = max(AHEAD * excess, FLOOR * run.gap * shortest) / doubt**2
    for _ in range(min(math.ceil(budget / (work * passes)), 50) if work else 0):
        master.call(Share.balance, master.volume, weight, passes, left / len(master))
        run.control.work += int(passes * work)
        if (left := master.total.excess) <= target or run.control.out_of_time():
            break
    return Measure(volume, fixed, excess, shortest)


def _measure(master: Master) -> Measure:
    master.call(Share.remove_cycles)
    volume, fixed = master.volume, master.total.fixed
    marginal = master.run.links.given(volume).at(volume)[0]
    if math.isnan(shortest := math.fsum(master.call(Share.shortest_costs, marginal))):
        return Measure(volume, fixed, math.inf, 0.0)
    return Measure(volume, fixed, dot(volume, marginal) + fixed - shortest, shortest)
