"""Find a network among the rows of a linear program.

Rows form a pure network if, after scaling, each column has at most one entry of 1 and one of -1 in
them. Finding the most such rows is NP-hard, so rows are taken greedily, in a few orders. A union-find
structure keeps the ratios between the scales of connected rows, and refuses a row that contradicts
them. Without that test the rows form a network with gains, which is used if it leaves far fewer out.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import LinearConstraint
from scipy.sparse import csgraph

from ..._model.linear import LinearProgram
from ..._model.network import Between, Network, view_of
from ..._model.side import SideConstrained
from ..._model.solution import Status
from ..._runtime.jit import kernel, step
from ..._runtime.types import Array, Floats
from ..base import Request
from .partition_pivot import Lines

SAME = 1e-12  # the share within which two ratios agree
WIDEST_SCALE = 1e12  # a row scaled further would leave its neighbours too few digits


class Choice(NamedTuple):
    taken: Array  # by row
    leader: Array
    ratio: Floats  # the row's scale over its leader's
    wanted: Floats  # for a leader, while a row is tried: that row's scale over its own; otherwise 0
    entries: Array  # by column: its entries in the rows taken
    row: Array  # the first of them
    entry: Floats


@step
def find(choice: Choice, row: int) -> tuple[int, float]:
    ratio = 1.0
    while choice.leader[row] != row:
        above = choice.leader[row]
        choice.ratio[row] *= choice.ratio[above]
        choice.leader[row] = choice.leader[above]
        ratio, row = ratio * choice.ratio[row], choice.leader[row]
    return row, ratio


@kernel
def take_rows(rows: Lines, order: Array, is_pure: bool, choice: Choice) -> None:
    for row in order:
        fits, start, stop = True, rows.first[row], rows.first[row + 1]
        for place in range(start, stop):
            column = rows.other[place]
            fits &= choice.entries[column] < 2
            if is_pure and choice.entries[column] == 1:
                leader, ratio = find(choice, choice.row[column])
                wanted, earlier = -ratio * choice.entry[column] / rows.value[place], choice.wanted[leader]
                fits &= (
                    earlier == 0 or abs(earlier - wanted) <= SAME * abs(wanted)
                ) and 1 / WIDEST_SCALE < abs(wanted) < WIDEST_SCALE
                choice.wanted[leader] = wanted
        for place in range(start, stop):
            column = rows.other[place]
            if is_pure and choice.entries[column] == 1:
                leader = find(choice, choice.row[column])[0]
                if fits and leader != row:
                    choice.leader[leader], choice.ratio[leader] = row, 1 / choice.wanted[leader]
                choice.wanted[leader] = 0
            if fits and choice.entries[column] == 0:
                choice.row[column], choice.entry[column] = row, rows.value[place]
            choice.entries[column] += fits
        choice.taken[row] = fits
    for row in order:
        choice.wanted[row] = find(choice, row)[1]


def _network_rows(program: LinearProgram) -> tuple[Array, Floats]:
    """The rows, and their scales."""
    matrix, (rows, columns) = program.matrix.tocsr(), program.matrix.shape
    lines, lengths = (
        Lines(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data),
        np.diff(matrix.indptr),
    )
    is_open = program.low != program.high
    orders = (
        np.lexsort((lengths, is_open)),
        np.argsort(is_open, kind="stable"),
        np.argsort(lengths, kind="stable"),
        np.lexsort((-np.arange(rows), is_open)),
    )

    def best(is_pure: bool) -> Choice:
        choices = []
        for order in orders:
            by_column = np.zeros(columns, np.int64), np.zeros(columns, np.int64), np.zeros(columns)
            choices.append(
                Choice(np.zeros(rows, np.bool_), np.arange(rows), np.ones(rows), np.zeros(rows), *by_column)
            )
            take_rows(lines, order, is_pure, choices[-1])
        return max(choices, key=lambda choice: choice.taken.sum())

    pure, gaining = best(True), best(False)
    chosen = gaining if 2 * (~gaining.taken).sum() < (~pure.taken).sum() else pure
    return np.flatnonzero(chosen.taken), chosen.wanted[chosen.taken]


class Hidden:
    """A program as a network with side constraints. `columns` lists the arcs' and then the extras' columns."""

    def __init__(self, program: LinearProgram) -> None:
        self.program = program
        self.rows, self.row_scale = rows, scale = _network_rows(program)
        self.side = np.setdiff1d(np.arange(len(program.low)), rows)
        inner = sparse.csc_array(sparse.diags_array(scale) @ program.matrix.tocsr()[rows])
        count = np.diff(inner.indptr)
        arcs, extras = np.flatnonzero(count), np.flatnonzero(count == 0)
        first, last = inner.indptr[arcs], inner.indptr[arcs + 1] - 1
        first, last = np.where(inner.data[first] > 0, [first, last], [last, first])
        tail, head, entry, is_single = (
            inner.indices[first],
            inner.indices[last],
            inner.data[first],
            first == last,
        )
        gain = np.where(is_single, 1, -inner.data[last] / entry)

        # A column with one entry leads to or from a free node. Each part has its own, so the parts stay apart.
        self.parts, part = csgraph.connected_components(
            sparse.coo_array((np.ones(len(arcs)), (tail, head)), (len(rows),) * 2), False
        )
        grounded, ground = np.unique(part[tail[is_single]], return_inverse=True)
        free, inward = np.zeros(len(arcs), np.int64), is_single & (entry < 0)
        free[is_single] = len(rows) + ground
        tail, head = np.where(inward, free, tail), np.where(is_single & ~inward, free, head)

        self.columns, self.column_scale = (
            np.append(arcs, extras),
            np.append(np.where(inward, -entry, entry), np.ones(len(extras))),
        )
        with np.errstate(over="ignore"):  # the largest float stands for infinity, and may become it
            lower, upper = np.sort(
                [bound[self.columns] * self.column_scale for bound in (program.lower, program.upper)], axis=0
            )
            low, high = np.sort([program.low[rows] * scale, program.high[rows] * scale], axis=0)
            cost = np.nan_to_num(
                program.cost[self.columns] / self.column_scale
            )  # but a cost must stay finite
        endless, m = np.full(len(grounded), math.inf), len(arcs)
        supply = Between(np.append(low, -endless), np.append(high, endless))
        network = Network(
            tail,
            head,
            cost[:m],
            supply,
            lower=lower[:m],
            upper=upper[:m],
            gain=np.where(np.abs(gain - 1) <= 4 * SAME, 1, gain),
        )
        matrix = program.matrix.tocsr()[self.side][:, self.columns] @ sparse.diags_array(
            1 / self.column_scale
        )
        constraints = (
            LinearConstraint(matrix, program.low[self.side], program.high[self.side])
            if len(self.side)
            else []
        )
        self.problem = SideConstrained(
            network, constraints, extra_cost=cost[m:], extra_lower=lower[m:], extra_upper=upper[m:]
        )

    def values(self, own: Floats) -> Floats:
        values = np.empty(len(own))
        values[self.columns] = own / self.column_scale
        return values

    def duals(self, potential: Floats, dual: Floats) -> Floats:
        duals = np.empty(len(self.program.low))
        duals[self.rows], duals[self.side] = potential[: len(self.rows)] * self.row_scale, dual
        return duals

    def describe(self) -> dict[str, object]:
        network = self.problem.network
        return {
            "network_rows": len(self.rows),
            "side_rows": len(self.side),
            "network_columns": network.n_arcs,
            "extra_columns": len(self.problem.extra_cost),
            "separate_networks": int(self.parts),
            "has_gains": view_of(network).gain is not None,
        }


def broken_rows(hidden: Hidden, request: Request) -> int:
    """How many side rows the networks' own optimum breaks. All count, if there is none."""
    problem = hidden.problem
    alone = request.solve_network(problem.network, request.control.inner())
    if alone.status != Status.OPTIMAL:
        return len(hidden.side) * (alone.status == Status.UNBOUNDED)
    level = problem.matrix @ np.append(alone.flow, np.clip(0, problem.extra_lower, problem.extra_upper))
    return int(np.count_nonzero(~np.isclose(level, level.clip(problem.low, problem.high))))
