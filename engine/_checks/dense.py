"""Prove a matching on a full matrix, in one pass over that matrix and without the network that it stands for."""

import numpy as np

from .._model.special.assignment import AssignmentSolution
from .._runtime.jit import kernel
from .._runtime.types import Array, Floats
from .._runtime.vectors import LANES, add, least, load, minimum, multiply, repeat
from .floats import TOLERANCE

EXACT = 2.0**50  # sums of a few whole numbers below this have no rounding in floats


def is_plain_matching(solution: AssignmentSolution) -> bool:
    """True if the duality gap proves the rows, columns and potentials that this answer holds. False says nothing."""
    problem, facts = solution.problem, vars(solution)
    if (
        "_flow" in facts
        or "_potential" in facts
        or not solution.lower_bound == solution.objective == solution.upper_bound
    ):
        return False
    rows, columns, prices = facts["_matching"]
    sign, objective = -1.0 if problem.maximize else 1.0, float(solution.objective)
    return _proves(
        problem._matrix,
        sign,
        problem._is_whole,
        rows,
        columns,
        prices,
        objective,
        np.zeros(len(prices), np.bool_),
    )


@kernel
def _proves(
    cost: Floats,
    sign: float,
    is_whole: bool,
    rows: Array,
    columns: Array,
    price: Floats,
    objective: float,
    is_used: Array,
) -> bool:
    """`price` is for the minimum, by row and then by column. The gap is a sum of terms that are not negative."""
    height, width = cost.shape
    if not (
        len(rows) == len(columns) == (height if height < width else width) and len(price) == height + width
    ):
        return False
    total = gap = highest = 0.0
    for pair in range(len(rows)):
        row, column = rows[pair], columns[pair]
        if not (0 <= row < height and 0 <= column < width) or is_used[row] or is_used[height + column]:
            return False
        is_used[row] = is_used[height + column] = True
        total += cost[row, column]
        gap += abs(sign * cost[row, column] - (price[row] - price[height + column]))
    for node in range(height + width):
        highest += abs(price[node])
        gap += is_whole and price[node] != np.floor(price[node])
        if (height > width) if node < height else (width > height):  # this side need not be used up
            worth = price[node] if node >= height else -price[node]
            gap += abs(worth) if worth < 0 or not is_used[node] else 0.0
    lowest = 0.0
    for row in range(height):
        offers, column = repeat(np.inf), 0
        while column + LANES <= width:
            costs = multiply(load(cost, row * width + column), repeat(sign))
            offers = minimum(add(costs, load(price, height + column)), offers)
            column += LANES
        best = least(offers)
        for rest in range(column, width):
            offer = sign * cost[row, rest] + price[height + rest]
            best = offer if offer < best else best
        lowest = best - price[row] if best - price[row] < lowest else lowest
    gap -= len(rows) * lowest
    if is_whole:
        return bool(gap == 0 and total == objective and highest < EXACT)
    return bool(gap + 2.0**-50 * highest + abs(total - objective) <= TOLERANCE * abs(total))
