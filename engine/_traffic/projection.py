"""The default method: gradient projection on paths (Bertsekas and Gafni, 1982).

Each round finds every origin's shortest paths at the same costs, which also measures the gap, and
then balances the paths in hand far below that gap, as Xie, Nie and Liu (2018) advise. Since the searches
do not depend on each other, threads change nothing but the time.
"""

from functools import partial

import numpy as np

from .._control import WORK_PER_CALL
from .._types import Floats
from .paths import Paths, merged
from .run import Measure, Result, Run, constant, dot
from .shift import Choices, Loads, balance, choices

AHEAD = 0.03  # a round balances its paths to this share of the gap
MOST_SEARCHES = 6  # and spends at most the work of so many searches on that
LEAST_WORK = 200_000
PATIENCE = 30
FITS = 4  # for a cost that is not BPR: how often in a round its curves are fitted anew


def project(run: Run, paths: Paths) -> Result:
    roads = run.roads
    nothing = np.zeros(len(roads.demand))
    budget = max(MOST_SEARCHES * len(roads.origin) * (len(roads.star.arc) + 4 * roads.nodes), LEAST_WORK)
    while True:
        measure, found = run.measure(paths)
        if run.is_over(measure, PATIENCE):
            return Result(measure, partial(constant, paths))
        paths = merged(paths, found, nothing)
        made = choices(roads, paths)
        _balance(run, made, measure, budget)
        paths.flow[made.source] = made.paths.flow


def _balance(run: Run, made: Choices, measure: Measure, budget: int) -> None:
    links, volume, pairs = run.links, measure.volume.copy(), len(made.paths.first_path) - 1
    # Near the end a round aims further ahead, but never far past the gap that was asked for.
    target = max(measure.excess * min(AHEAD, measure.gap**0.25), 0.2 * run.gap * measure.shortest)
    loads = Loads(volume, *np.zeros((3, len(volume))))
    room = np.empty(pairs), np.empty(pairs + 1, np.uint32)
    call = min(WORK_PER_CALL, budget if links.is_power else budget // FITS)
    while budget > 0 and pairs and not run.control.out_of_time():
        before = None if links.is_power else (volume.copy(), made.paths.flow.copy())
        excess, work = balance(made, links.curves(volume), loads, target, call, *room)
        budget -= max(work, call)
        is_whole = before is None or _search_line(run, made, volume, *before)
        if excess <= target and is_whole:
            break


def _search_line(run: Run, made: Choices, volume: Floats, old_volume: Floats, old_flow: Floats) -> bool:
    """The move was made on fitted curves. Keep as much of it as pays on the true ones; return whether that is all."""
    paths = made.paths
    moved, sizes = paths.flow - old_flow, np.diff(paths.first_link)
    cost = made.fixed + np.add.reduceat(run.links.at(old_volume)[0][paths.links], paths.first_link[:-1])
    cost -= np.repeat(np.minimum.reduceat(cost, paths.first_path[:-1]), np.diff(paths.first_path))
    change = np.bincount(paths.links, np.repeat(moved, sizes), len(volume))
    share = run.links.best_step(old_volume, change, dot(cost, moved), 1.0)
    if share < 0.9:  # else the whole move is nearly as good, and leaves emptied paths at exactly zero
        paths.flow[:], volume[:] = old_flow + share * moved, old_volume + share * change
    return share >= 0.9
