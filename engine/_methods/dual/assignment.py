"""Recognise an assignment problem in a `Network`, and solve it by `matching`."""

import numpy as np

from ..._model.network import Network, unchecked, view_of
from ..._model.numbers import extremes, frozen
from ..._model.solution import NetworkSolution, Stats, Status
from ..._model.special.assignment import EXACT_SUMS, Assignment, AssignmentSolution, answer_by_matching
from ..._runtime.control import WORK_PER_CALL, Control
from ..._runtime.jit import kernel
from ..._runtime.types import Array, Floats, Mask
from ..arithmetic import FINITE_SUMS
from ..base import GaveUp, NoOptions, Request
from ..graph.star import forward_star
from ..simplex.answer import solve_network
from ..simplex.forest import total_cost
from ..simplex.options import DEFAULTS
from . import dense
from .matching import Rows, match
from .refine import DONE

METHOD = "augmenting-paths"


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


def solve_by_augmenting_paths(network: Network, _: NoOptions, request: Request) -> NetworkSolution | GaveUp:
    """The simplex finds the certificate if there is no full matching, and finishes the work if costs were rounded."""
    shape, view = request.once(sides, network), view_of(network)
    assert shape is not None
    highest = (EXACT_SUMS if view.exact else FINITE_SUMS) // (8 * network.n_nodes)
    is_cut = max(map(abs, extremes(view.cost))) > highest
    highest = view.cost.dtype.type(highest)
    clipped = unchecked(network, cost=frozen(view.cost.clip(-highest, highest))) if is_cut else network
    matched = _solve(clipped, *shape, request.control)
    if matched is not None and not is_cut and _has_fine_prices(matched):
        return matched
    solution = solve_network(network, DEFAULTS, request.control, matched)
    solution.stats.method = f"{METHOD}, then simplex"
    if matched is None and solution.status == Status.OPTIMAL:
        return GaveUp("it missed a full matching", solution.stats, solution)
    return solution


def try_on_matrix(problem: Assignment, _: NoOptions, request: Request) -> AssignmentSolution | GaveUp:
    """On the user's own matrix, with no network. All but a plain optimum is left to the methods that have one."""
    given, stats = problem._matrix, Stats(method=METHOD)
    is_tall = given.shape[0] > given.shape[1]
    matrix = np.ascontiguousarray(given.T) if is_tall else given
    code, reals, links = _on_matrix(
        matrix, -1.0 if problem.maximize else 1.0, problem._is_whole, request.control
    )
    if code != dense.DONE:
        return GaveUp("it found no full matching in time, or its prices would round the costs", stats)
    short, long = matrix.shape
    own, prices = reals[dense.BASE, :short], reals[dense.PRICE, :long]
    if is_tall:
        rows = np.flatnonzero(links[dense.ROW, :long] >= 0)
        matching = rows, links[dense.ROW][rows], -np.concatenate((prices, own))
    else:
        matching = np.arange(short), links[dense.COLUMN, :short], np.concatenate((own, prices))
    return answer_by_matching(problem, stats, reals.item(dense.KEPT, dense.TOTAL), *matching)


def _on_matrix(matrix: Floats, sign: float, is_whole: bool, control: Control) -> tuple[int, Floats, Array]:
    (reals, links), code, is_new = dense.workspace(matrix.shape[1]), dense.PAUSED, True
    scans = 16 * WORK_PER_CALL // matrix.shape[1]
    while code == dense.PAUSED and (control.allows(0) if is_new else not control.out_of_time()):
        code, is_new = dense.match_dense(matrix, sign, is_whole, reals, links, is_new, scans), False
    control.work += 0 if is_new else (links.item(dense.STATE, dense.SCANS) + len(matrix)) * matrix.shape[1]
    return code, reals, links


def _has_fine_prices(solution: NetworkSolution) -> bool:
    view = view_of(solution.problem)
    highest = EXACT_SUMS if view.exact else dense.SPREAD * np.median(np.abs(view.cost[solution.flow != 0]))
    return bool(np.abs(solution.potential).max() <= highest)


def _solve(network: Network, is_row: Mask, is_tail: bool, control: Control) -> NetworkSolution | None:
    """None if there is no full matching, or if time ran out."""
    rows, columns = np.flatnonzero(is_row), np.flatnonzero(~is_row)
    own, other = (network.tail, network.head) if is_tail else (network.head, network.tail)
    cost, arc, offset = view_of(network).cost, None, int(columns[0])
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
    if is_full:
        code, reals, links = _on_matrix(
            cost.reshape(shape).astype(float), 1.0, view_of(network).exact, control
        )
        is_done, price = code in (dense.DONE, dense.ROUGH), reals[dense.PRICE, : shape[1]]
        place = matrix.first[:-1] + links[dense.COLUMN, : shape[0]]
    else:
        code, matching = match(matrix, len(columns), control)
        is_done, price, place = code == DONE, matching.price, matching.place
    if not is_done:
        return None

    used, potential = cost[place], np.empty(len(is_row))
    potential[columns] = price
    potential[rows] = used + price[other[place] - offset]
    flow = np.zeros(len(cost), cost.dtype)
    flow[place if arc is None else arc[place]] = 1
    return NetworkSolution(
        network,
        Status.OPTIMAL,
        Stats(method=METHOD),
        objective=total_cost(used, np.ones_like(used)),
        flow=flow,
        potential=(potential if is_tail else 0 - potential).astype(cost.dtype),
    )
