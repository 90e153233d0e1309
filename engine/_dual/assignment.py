"""Recognise an assignment problem in a `Network`, and solve it by `matching`."""

import numpy as np

from .._control import Control
from .._jit import kernel
from .._model.network import Network
from .._model.numbers import extremes
from .._model.solution import Solution, Stats, Status
from .._paths.star import forward_star
from .._simplex.forest import total_cost
from .._types import Array, Mask
from .matching import Rows, match
from .refine import DONE

METHOD = "augmenting-paths"
EXACT_SUMS = 2.0**50  # prices are floats, and whole ones below this have no rounding
FINITE_SUMS = 1e300
SPREAD = 1e5  # float prices above this multiple of the typical cost in use may have rounded small costs away


def sides(network: Network) -> tuple[Mask, bool] | None:
    """The nodes that must each get one partner, and whether they are the tails; None for any other shape."""
    low, high = network._low, network._high
    is_source, is_sink = (high == 1) & ((low == 0) | (low == 1)), (low == -1) & ((high == 0) | (high == -1))
    if not (network.n_arcs and (is_source | is_sink).all()) or network._gain is not None:
        return None
    for rows, is_tail in (is_source, True), (is_sink, False):
        is_fixed, count = low == high, np.count_nonzero(rows)
        if is_fixed[rows].all() and (
            2 * count == len(low) or (2 * count < len(low) and not is_fixed[~rows].any())
        ):
            is_plain = extremes(network._lower) == (0, 0) and extremes(network._upper)[0] >= 1
            return (rows, is_tail) if is_plain and _crosses(network.tail, network.head, is_source) else None
    return None


@kernel
def _crosses(tail: Array, head: Array, is_source: Mask) -> bool:
    crosses = True
    for arc in range(len(tail)):
        crosses &= is_source[np.uint32(tail[arc])] > is_source[np.uint32(head[arc])]
    return crosses


def solve_assignment(network: Network, is_row: Mask, is_tail: bool, control: Control) -> Solution | None:
    """None if there is no full matching, if time ran out, or if rounding would spoil the proof."""
    rows, columns = np.flatnonzero(is_row), np.flatnonzero(~is_row)
    own, other = (network.tail, network.head) if is_tail else (network.head, network.tail)
    cost, arc, offset = network._cost, None, int(columns[0])
    if float(max(map(abs, extremes(cost)))) * 8 * len(is_row) >= (
        EXACT_SUMS if network._exact else FINITE_SUMS
    ):
        return None
    if columns[-1] - offset >= len(columns):  # the columns do not lie together
        other, offset = (np.cumsum(~is_row) - 1).astype(np.int32)[other], 0
    if (own[1:] < own[:-1]).any():
        star = forward_star(own, other, len(is_row))
        arc, own, other, cost = star.arc, star.tail, star.head.view(np.int32), cost[star.arc]
    for array in other, cost:
        array.setflags(write=False)
    matrix = Rows(np.append(np.searchsorted(own, rows.astype(own.dtype)), len(own)), other, cost, offset)
    shape = len(rows), len(columns)
    is_full = (np.diff(matrix.first) == shape[1]).all() and (
        other.reshape(shape) == offset + np.arange(shape[1], dtype=np.int32)
    ).all()
    code, matching = match(matrix, len(columns), bool(is_full), control)
    if code != DONE:
        return None

    used, potential = cost[matching.place], np.empty(len(is_row))
    potential[columns] = matching.price
    potential[rows] = used + matching.price[other[matching.place] - offset]
    if not np.abs(potential).max() <= (EXACT_SUMS if network._exact else SPREAD * np.median(np.abs(used))):
        return None
    flow = np.zeros(len(cost), cost.dtype)
    flow[matching.place if arc is None else arc[matching.place]] = 1
    return Solution(
        network,
        Status.OPTIMAL,
        Stats(method=METHOD),
        objective=total_cost(used, np.ones_like(used)),
        flow=flow,
        potential=(potential if is_tail else 0 - potential).astype(cost.dtype),
    )
