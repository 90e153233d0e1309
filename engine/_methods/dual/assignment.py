"""Recognise an assignment problem in a `Network`, and solve it by `matching`."""

import numpy as np

from ..._model.network import Network, view_of
from ..._model.numbers import extremes
from ..._model.solution import NetworkSolution, Stats, Status
from ..._runtime.control import Control
from ..._runtime.jit import kernel
from ..._runtime.types import Array, Mask
from ..base import NoOptions, Request
from ..graph.star import forward_star
from ..simplex.answer import solve_network
from ..simplex.forest import total_cost
from ..simplex.options import DEFAULTS
from .matching import Rows, match
from .refine import DONE

METHOD = "augmenting-paths"
EXACT_SUMS = 2.0**50  # prices are floats, and whole ones below this have no rounding
FINITE_SUMS = 1e300  # and float ones below this cannot overflow
SPREAD = 1e5  # float prices above this multiple of the typical cost in use may have rounded small costs away


def sides(network: Network) -> tuple[Mask, bool] | None:
    """The nodes that must each get one partner, and whether they are the tails; None for any other shape."""
    view = view_of(network)
    low, high = view.low, view.high
    is_source, is_sink = (high == 1) & ((low == 0) | (low == 1)), (low == -1) & ((high == 0) | (high == -1))
    if not (network.n_arcs and (is_source | is_sink).all()) or view.gain is not None:
        return None
    for rows, is_tail in (is_source, True), (is_sink, False):
        is_fixed, count = low == high, np.count_nonzero(rows)
        if is_fixed[rows].all() and (
            2 * count == len(low) or (2 * count < len(low) and not is_fixed[~rows].any())
        ):
            is_plain = extremes(view.lower) == (0, 0) and extremes(view.upper)[0] >= 1
            return (rows, is_tail) if is_plain and _crosses(network.tail, network.head, is_source) else None
    return None


@kernel
def _crosses(tail: Array, head: Array, is_source: Mask) -> bool:
    crosses = True
    for arc in range(len(tail)):
        crosses &= is_source[np.uint32(tail[arc])] > is_source[np.uint32(head[arc])]
    return crosses


def refuse_other_shapes(network: Network) -> str | None:
    return None if sides(network) else "needs an assignment problem that matches all of its shorter side"


def solve_by_augmenting_paths(network: Network, _: NoOptions, request: Request) -> NetworkSolution:
    shape = request.once(sides, network)
    solution = shape and _solve(network, *shape, request.control)
    if not solution:
        solution = solve_network(network, DEFAULTS, request.control)
        solution.stats.method = f"{METHOD}, then simplex"
    return solution


def _solve(network: Network, is_row: Mask, is_tail: bool, control: Control) -> NetworkSolution | None:
    """None if there is no full matching, if time ran out, or if rounding would spoil the proof."""
    rows, columns = np.flatnonzero(is_row), np.flatnonzero(~is_row)
    own, other = (network.tail, network.head) if is_tail else (network.head, network.tail)
    cost, arc, offset = view_of(network).cost, None, int(columns[0])
    if float(max(map(abs, extremes(cost)))) * 8 * len(is_row) >= (
        EXACT_SUMS if view_of(network).exact else FINITE_SUMS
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
    if not np.abs(potential).max() <= (
        EXACT_SUMS if view_of(network).exact else SPREAD * np.median(np.abs(used))
    ):
        return None
    flow = np.zeros(len(cost), cost.dtype)
    flow[matching.place if arc is None else arc[matching.place]] = 1
    return NetworkSolution(
        network,
        Status.OPTIMAL,
        Stats(method=METHOD),
        objective=total_cost(used, np.ones_like(used)),
        flow=flow,
        potential=(potential if is_tail else 0 - potential).astype(cost.dtype),
    )
