"""Move flow from each pair's dearer paths to its cheapest: the inner loop of the projection method.

Only pairs with a choice take part, and only the links on which their paths differ. That is a small
part of all paths, so hundreds of passes cost about as much as one round of shortest paths.
"""

from typing import NamedTuple

import numpy as np

from ..._runtime.jit import index, kernel, step
from ..._runtime.types import Array, Floats, Indices, Scalar
from ..graph.paths import Paths, add_up, complete_shift, links_of, mark_difference
from .links import Curves
from .roads import Roads

# After a full pass, the pairs that hold more than this share of the mean excess get passes of their own.
NOTABLE, EXTRA_PASSES = 0.5, 4
OVERSHOOT = 1.5  # successive over-relaxation: pairs that share links would otherwise creep
SMALL_MOVE = 1e-3  # of a link's volume: below this the slope gives the new cost, without a power
EMPTY = 1e-12  # of a curve's unit: the least volume at which a slope is taken, as a root's is infinite at 0
ROUNDING = 2.0**-51  # two paths whose costs differ by this share are equal


class Choices(NamedTuple):
    paths: Paths  # without the links that all of a pair's paths share
    source: Array  # by path: its number among all paths
    fixed: Floats  # by path: its tolls and lengths


class Loads(NamedTuple):
    """By link."""

    volume: Floats  # with the preload
    marginal: Floats
    slope: Floats
    mark: Array  # scratch, left at zero


def choices(roads: Roads, paths: Paths) -> Choices:
    counts = np.diff(paths.first_path)
    room = int(counts[counts > 1].sum())
    fewer = Paths.allocate(int(np.count_nonzero(counts > 1)), room, len(paths.links))
    made = Choices(fewer, np.empty(room, np.int64), np.zeros(room))
    _contract(roads, paths, np.zeros(len(roads.star.arc), np.int32), made)
    return made._replace(paths=fewer.trimmed())


@kernel
def _contract(roads: Roads, paths: Paths, uses: Array, made: Choices) -> None:
    fewer, pairs, count, end = made.paths, 0, 0, 0
    for commodity in range(len(roads.origin)):
        fixed = roads.fixed[roads.vehicle[commodity]]
        for pair in range(roads.first_pair[commodity], roads.first_pair[commodity + 1]):
            first, stop = paths.first_path[pair], paths.first_path[pair + 1]
            if stop - first < 2:
                continue
            every = paths.links[paths.first_link[first] : paths.first_link[stop]]
            for link in every:
                uses[link] += 1
            for path in range(first, stop):
                for link in links_of(paths, path):
                    if uses[link] < stop - first:
                        fewer.links[end] = link
                        made.fixed[count] += fixed[link]
                        end += 1
                made.source[count], fewer.flow[count] = path, paths.flow[path]
                count += 1
                fewer.first_link[count] = end
            for link in every:
                uses[link] = 0
            pairs += 1
            fewer.first_path[pairs] = count


@kernel
def balance(
    made: Choices,
    curves: Curves,
    loads: Loads,
    target: float,
    max_work: int,
    excess: Floats,
    notable: Indices,
) -> tuple[float, int]:
    """Make passes until the excess cost is within `target` or the work is spent; return that excess, and the work."""
    evaluate_all(curves, loads)
    paths, total, work = made.paths, np.inf, 0
    while total > target and work < max_work:
        total, count = 0.0, 0
        for pair in range(len(excess)):
            excess[pair] = balance_pair(made, curves, loads, pair)
            total += excess[pair]
        work += len(paths.links) + 1
        for pair in range(len(excess)):
            notable[count] = pair
            count += excess[pair] * len(excess) > NOTABLE * total
        for _ in range(EXTRA_PASSES):
            for pair in notable[:count]:
                balance_pair(made, curves, loads, pair)
                work += (
                    paths.first_link[paths.first_path[pair + 1]] - paths.first_link[paths.first_path[pair]]
                )
    return total, work


@kernel
def balance_pair(made: Choices, curves: Curves, loads: Loads, pair: Scalar) -> float:
    """Return the pair's excess cost before the move: its flows, times what each could save."""
    paths = made.paths
    first, stop = paths.first_path[pair], paths.first_path[pair + 1]
    best: Scalar = first
    worst: Scalar = first
    least, most, spent, amount = np.inf, -np.inf, 0.0, 0.0
    for path in range(first, stop):
        cost = made.fixed[path] + add_up(loads.marginal, links_of(paths, path))
        if cost < least:
            best, least = path, cost
        if paths.flow[path] > 0:
            spent, amount = spent + paths.flow[path] * cost, amount + paths.flow[path]
            if cost > most:
                worst, most = path, cost
    if most - least <= ROUNDING * abs(most):
        return 0.0

    # Newton's step, over the links that only one of the two paths uses.
    giving, taking, slope = links_of(paths, worst), links_of(paths, best), 0.0
    mark_difference(loads.mark, giving, taking)
    for link in giving:
        slope -= loads.mark[link] * loads.slope[link]
    for link in taking:
        slope += loads.mark[link] * loads.slope[link]
    moved: Scalar = min(OVERSHOOT * (most - least) / slope, paths.flow[worst])
    closed = move(curves, loads, giving, moved) + move(curves, loads, taking, moved)
    for _ in range(60):  # a slope can understate a curve by far: an empty link's is zero
        if closed <= 1.9 * (most - least):
            break
        back = moved * max((most - least) / closed, 0.1) - moved
        closed += move(curves, loads, giving, back) + move(curves, loads, taking, back)
        moved += back
    complete_shift(paths, loads.mark, worst, best, moved)
    return max(spent - amount * least, 0.0)


@step
def move(curves: Curves, loads: Loads, links: Indices, amount: float) -> float:
    """Add to each link its mark times `amount`; return how much that narrows the difference of the two paths."""
    closed = 0.0
    for link in links:
        closed += loads.mark[link] * add_volume(curves, loads, link, loads.mark[link] * amount)
    return closed


@step
def add_volume(curves: Curves, loads: Loads, link: Scalar, change: float) -> Scalar:
    """Return the rise in the link's cost."""
    before = loads.marginal[link]
    loads.volume[link] += change
    if abs(change) <= SMALL_MOVE * loads.volume[link]:
        loads.marginal[link] += change * loads.slope[link]
    else:
        evaluate(curves, loads, link)
    return loads.marginal[link] - before


@kernel
def evaluate_all(curves: Curves, loads: Loads) -> None:
    for link in range(len(loads.volume)):
        evaluate(curves, loads, index(link))


@step
def evaluate(curves: Curves, loads: Loads, link: Scalar) -> None:
    unit, power = curves.unit[link], curves.power[link]
    ratio: Scalar = max(loads.volume[link] / unit, EMPTY)
    rise = curves.scale[link] * ((ratio * ratio) ** 2 if power == 4 else ratio**power)
    is_empty = ratio == EMPTY and power > 0
    loads.marginal[link] = curves.base[link] + (
        rise * loads.volume[link] / (EMPTY * unit) if is_empty else rise
    )
    loads.slope[link] = power * rise / (ratio * unit)
