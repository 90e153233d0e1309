"""The default method: gradient projection on paths (Bertsekas and Gafni, 1982).

Each round finds every origin's shortest paths at the same costs, which also measures the gap, and
then balances the paths in hand far below that gap, as Xie, Nie and Liu (2018) advise. Since the searches
do not depend on each other, threads change nothing but the time.

Where links interact, a round holds the others' flows fixed in each link's time. That is called diagonalisation.
"""

from functools import partial

import numpy as np

from ..._runtime.control import WORK_PER_CALL
from ..._runtime.types import Floats
from ..graph.paths import Paths
from .paths import merged
from .run import Measure, Result, Run, constant, dot
from .search import search_work
from .shift import Choices, Loads, balance, choices

AHEAD = 0.03  # a round balances its paths to this share of the gap
MOST_SEARCHES = 6  # and spends at most the work of so many searches on that
LEAST_WORK = 200_000  # on a small network less would be lost in Python's own time
PATIENCE = 30  # rounds without progress before it has stalled; a sound round gains a digit
SLOW_ROUNDS, SLOW_GAIN = 4, 30  # it is slow if so many rounds cut the gap by a smaller factor than this
DEAR = 50  # times that least work
CALLS = 4  # at least so many parts of that work, each of which may end in a line search
FURTHEST = 1e4  # times a move; a longer step would magnify its rounding


def project(run: Run, paths: Paths, may_give_up: bool = False) -> Result:
    """If it may, it stops once its rounds are both dear and of little gain."""
    roads = run.roads
    nothing = np.zeros(len(roads.demand))
    budget = max(MOST_SEARCHES * search_work(roads), LEAST_WORK)
    while True:
        measure, found = run.measure(paths)
        if run.is_over(measure, PATIENCE, result := Result(measure, partial(constant, paths))):
            return result
        if may_give_up and budget > DEAR * LEAST_WORK and _is_slow(run):
            return result
        paths = merged(paths, found, nothing)
        made = choices(roads, paths)
        _balance(run, made, measure, budget)
        if run.caution > 1 and run.problem.time._interacts:  # whole moves would answer each other for ever
            made.paths.flow[:] += (1 - 1 / run.caution) * (paths.flow[made.source] - made.paths.flow)
        paths.flow[made.source] = made.paths.flow
        paths.fill(roads.demand)  # or the rounding of many moves would add up


def _is_slow(run: Run) -> bool:
    """Near the goal it is quicker to go on than to begin anew."""
    gaps = [gap for *_, gap in run.history[-SLOW_ROUNDS - 1 :]]
    return len(gaps) > SLOW_ROUNDS and gaps[-1] > max(gaps[0] / SLOW_GAIN, SLOW_GAIN**2 * run.gap)


def _balance(run: Run, made: Choices, measure: Measure, budget: int) -> None:
    links, volume, pairs = run.links, measure.volume.copy(), len(made.paths.first_path) - 1
    # Near the end a round aims further ahead, but never far past the gap that was asked for.
    target = max(measure.excess * min(AHEAD, measure.gap**0.25), 0.2 * run.gap * measure.shortest)
    loads = Loads(volume + links.preload, *np.zeros((3, len(volume))))
    room = np.empty(pairs), np.empty(pairs + 1, np.uint32)
    call = min(WORK_PER_CALL, budget // CALLS)
    for turn in range(budget // call if pairs else 0):
        before = volume.copy(), made.paths.flow.copy()
        loads.volume[:] = volume + links.preload
        excess, work = balance(made, links.curves(volume), loads, target, call, *room)
        run.control.work += work
        volume[:] = loads.volume - links.preload
        # A move on fitted curves may have gone too far. One that creeps along a valley may go much further.
        is_creeping = excess > target and turn > 0
        step = (
            _search_line(run, made, volume, *before, is_creeping)
            if is_creeping or not links.is_power
            else 1.0
        )
        if (excess <= target and step == 1) or run.control.out_of_time():
            break


def _search_line(
    run: Run, made: Choices, volume: Floats, old_volume: Floats, old_flow: Floats, may_extend: bool
) -> float:
    """Take the multiple of the last move that pays most, and return it."""
    paths = made.paths
    moved, sizes, counts = paths.flow - old_flow, np.diff(paths.first_link), np.diff(paths.first_path)
    longest = float((old_flow[moved < 0] / -moved[moved < 0]).min(initial=FURTHEST)) if may_extend else 1.0
    cost = made.fixed + np.add.reduceat(run.links.at(old_volume)[0][paths.links], paths.first_link[:-1])
    cost -= np.repeat(np.minimum.reduceat(cost, paths.first_path[:-1]), counts)
    change = np.bincount(paths.links, np.repeat(moved, sizes), len(volume))
    step = run.links.best_step(old_volume, change, dot(cost, moved), longest)
    if abs(step - 1) < 0.1:  # the move itself is nearly as good, and leaves emptied paths at exactly zero
        return 1.0
    paths.flow[:], volume[:] = np.maximum(old_flow + step * moved, 0), old_volume + step * change
    return step
