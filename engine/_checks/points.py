"""Prove a plan between points against all pairs, a few rows at a time. No tree or bound of the method is used."""

import math

import numpy as np

from .._model.certificates import Cut
from .._model.solution import Status
from .._model.special.distances import CITY_BLOCK, EARTH, EUCLIDEAN, GREAT_CIRCLE, Distances, function_block
from .._model.special.points import PointSolution, PointTransport
from .._runtime import vectors
from .._runtime.jit import kernel, step
from .._runtime.types import Array, Floats, Number
from .._runtime.vectors import LANES, add, load, multiply, padded, repeat
from .basics import BLOCK, add_up, certificate_of, dot, indices, require, vector
from .claims import Proof
from .floats import LAST_DIGITS, MOST_MISSED, ROUNDING, TOLERANCE

PAIRS_PER_CALL = 2**26  # some tens of milliseconds, after which Python can see Ctrl-C
TILE = 2**12  # coordinates of the sinks that all rows pass, while they are in the first-level cache
EXACT = 2.0**50  # sums of a few whole numbers below this have no rounding in floats


def prove_points(solution: PointSolution) -> Proof | None:
    problem, (height, width) = solution.problem, solution.problem.cost.shape
    require(solution.status != Status.UNBOUNDED, "transport is never unbounded")
    if solution.status == Status.INFEASIBLE:
        _check_cut(problem, certificate_of(solution.certificate, Cut, "cut"))
        return None
    rows, columns = indices(solution.rows, height, "a point"), indices(solution.columns, width, "a point")
    flow, is_exact = vector(solution.flow, len(rows), "flow"), problem._is_exact
    require(
        len(columns) == len(rows) and (flow >= 0).all(), "the plan needs a pair and an amount in each place"
    )
    if problem.supply.dtype.kind == "i":
        require((flow == np.rint(flow)).all() and flow.sum() < 2**62, "the flow is not whole")
        flow = np.asarray(solution.flow).astype(np.int64)
    costs = problem.cost._between(rows, columns)
    require(np.isfinite(costs).all(), "the plan uses a pair that is forbidden")
    cost, size = dot(costs, flow, is_exact), 0.0 if is_exact else float(np.abs(costs) @ flow)
    if solution.feasible:
        unsent = _left_over("source", problem.supply, rows, flow, problem._surplus > 0)
        unmet = _left_over("sink", problem.demand, columns, flow, problem._surplus < 0)
    if solution.status != Status.OPTIMAL:
        return Proof(cost, -math.inf if problem.cost._function else 0, 0, ROUNDING * size or 0)

    potential = vector(solution.potential, height + width, "potential")
    worth, price = potential[:height], potential[height:]
    if problem._surplus:  # what is left over is worth nothing
        worth, price = (
            (np.minimum(worth, 0), price) if problem._surplus > 0 else (worth, np.maximum(price, 0))
        )
    excess = worth - _lowest_offers(problem.cost, worth, np.where(problem.demand > 0, price, np.inf))
    # The cost, less the dual's objective once each source's potential is lowered by its excess.
    gap = np.abs(costs - worth[rows] + price[columns]) @ flow + excess @ problem.supply
    gap += abs(unmet @ price - unsent @ worth)
    if is_exact:
        is_whole = (potential == np.rint(potential)).all() and np.abs(potential).max() < EXACT
        require(is_whole, "the potential is not whole")
        return Proof(cost, cost - math.ceil(gap))
    gap += LAST_DIGITS * (np.abs(worth[rows]) + np.abs(price[columns])) @ flow
    return Proof(cost, cost - gap, TOLERANCE * size, ROUNDING * size)


def _left_over(word: str, amounts: Array, points: Array, flow: Array, may_keep: bool) -> Array:
    left = amounts.copy()
    np.subtract.at(left, points, flow)
    allowed: Array | Number = 0
    if left.dtype.kind == "f":
        allowed = TOLERANCE * amounts + np.minimum(MOST_MISSED * amounts, LAST_DIGITS * amounts.sum())
    point = int(np.argmax(is_wrong := (left < -allowed) | ((left > allowed) & (not may_keep))))
    require(not is_wrong[point], f"{word} {point} has {amounts[point] - left[point]} of its {amounts[point]}")
    return left


def _check_cut(problem: PointTransport, cut: Cut) -> None:
    """Some sinks need more than all their partners have; or, with `surplus`, the reverse."""
    height = problem.cost.shape[0]
    inside = np.zeros(problem.n_nodes, np.bool_)
    inside[indices(cut.nodes, problem.n_nodes, "a point")] = True
    sources, sinks, is_whole = inside[:height], inside[height:], problem.supply.dtype.kind == "i"
    has, needs = add_up(problem.supply[sources], is_whole), add_up(problem.demand[sinks], is_whole)
    short, allowed = (
        has - needs if cut.surplus else needs - has,
        0 if is_whole else LAST_DIGITS * (has + needs),
    )
    is_forced = problem._surplus <= 0 if cut.surplus else problem._surplus >= 0
    require(is_forced and short > allowed, "the points of the cut lack nothing")
    require(abs(cut.demand - short) <= 4 * allowed and cut.capacity == 0, "the cut's amounts are wrong")
    tails, heads = (sources, ~sinks) if cut.surplus else (~sources, sinks)
    bar = np.where(tails & (problem.supply > 0), np.inf, -np.inf)
    lowest = _lowest_offers(problem.cost, bar, np.where(heads & (problem.demand > 0), 0, np.inf))
    require((lowest == bar).all(), "an allowed pair crosses the cut")


def _lowest_offers(cost: Distances, bar: Floats, price: Floats) -> Floats:
    """For each source, the least of its `bar` and of the distance plus the price of each sink that it may serve."""
    (x, y), lowest = cost._points, np.array(bar)
    if cost._function is not None:
        rows = BLOCK // len(y) + 1
        for start in range(0, len(x), rows):
            part = slice(start, start + rows)
            block = function_block(cost._function, x[part], y)
            offers = (block + price).min(axis=1, initial=np.inf, where=block <= cost._limit)
            lowest[part] = np.minimum(lowest[part], offers)
        return lowest
    y, price = y[price < np.inf], price[price < np.inf]
    sinks, rows = np.zeros((y.shape[1] + 1, padded(len(y)) | LANES)), PAIRS_PER_CALL // (y.size + 1) + 1
    sinks[-1] = np.inf
    sinks[:-1, : len(y)], sinks[-1, : len(y)] = y.T, price
    for start in range(0, len(x), rows):
        part = slice(start, start + rows)
        _lower(x[part], sinks, cost._kind, cost._limit, lowest[part])
    return lowest


@kernel
def _lower(x: Floats, sinks: Floats, kind: int, limit: float, lowest: Floats) -> None:
    """`sinks` has a row for each axis, and then the prices. Vectors rule out most pairs, and the rest go one by one."""
    axes, width = x.shape[1], sinks.shape[1]
    tile = padded(TILE // (axes + 1) + 1)
    for start in range(0, width, tile):
        for row in range(len(x)):
            bar = repeat(lowest[row])
            for first in range(start, min(start + tile, width), LANES):
                least = repeat(0.0)
                for axis in range(axes):
                    side = vectors.subtract(repeat(x[row, axis]), load(sinks, axis * width + first))
                    least = add(least, vectors.absolute(side) if kind == CITY_BLOCK else multiply(side, side))
                if kind >= EUCLIDEAN:  # on a sphere, the chord is shorter than the arc
                    least = vectors.square_root(least)
                if vectors.lanes_below(add(least, load(sinks, axes * width + first)), bar):
                    for column in range(first, first + LANES):
                        distance = _distance(x, row, sinks, column, kind)
                        if distance <= limit:
                            lowest[row] = min(lowest[row], distance + sinks[axes, column])
                    bar = repeat(lowest[row])


@step
def _distance(x: Floats, row: int, sinks: Floats, column: int, kind: int) -> float:
    total = 0.0
    for axis in range(x.shape[1]):
        side = x[row, axis] - sinks[axis, column]
        total += abs(side) if kind == CITY_BLOCK else side * side
    if kind == GREAT_CIRCLE:
        return 2 * EARTH * math.asin(min(math.sqrt(total) / (2 * EARTH), 1.0))
    return math.sqrt(total) if kind == EUCLIDEAN else total
