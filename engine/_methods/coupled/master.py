"""The master program of Dantzig-Wolfe decomposition, kept warm in HiGHS.

Each owner's first column is its *base*, and the variables move weight from it to later columns. So
a column has entries only where it differs from the base, and an owner needs its convexity row only
once several of its columns compete. That row and the coupling rows are added only when violated.
Each coupling row can be broken at a penalty, which keeps the master feasible and boxes in its duals.
"""

import math

import numpy as np
from scipy import sparse

from ..._model.network import view_of
from ..._runtime.types import Array, Floats, Mask, Sparse
from .common import Offer, Subproblems, power_of_two, signed_right
from .highs import checked, new_highs

EXTRA, ELASTIC = -1, -2  # in place of a column's owner
TOLERANCE = 1e-7  # HiGHS's own, in the scaled program
ROW_SIZE, OWNER_COST = 128.0, 1024.0  # what scaling makes of a typical row's terms and of an owner's cost
STALE_AFTER = 4  # rounds in a row with no weight and a positive reduced cost
BETTER = 1e-11  # the share by which a new column must beat the owner's others


class Master:
    def __init__(self, problem: Subproblems, base: Offer) -> None:
        """`base` has one column for each owner, in order."""
        self.problem, self.base, self.rows = problem, base, len(problem.low)
        size, load = problem.size, problem.size @ base.usage
        self.fixed_cost = float(size @ base.cost)
        self.low = np.concatenate([problem.low - load, np.full(len(size), -math.inf)])
        self.high = np.concatenate([problem.high - load, size])
        bounds = [np.nan_to_num(np.abs(each), posinf=0) for each in (problem.low, problem.high)]
        self.unit = power_of_two(size.mean() if len(size) else 1.0)
        self.scale = np.concatenate(
            [ROW_SIZE / _typical(size @ abs(base.usage) + sum(bounds)), 16 / power_of_two(size)]
        )
        self.cost_scale = OWNER_COST * len(size) / _typical(np.array([size @ np.abs(base.cost)]))[0] or 1.0
        self.highs = new_highs(presolve="off")
        self.active = np.empty(0, np.int64)  # HiGHS's rows
        self.weight, self.penalty = 1.0, 1.0
        # By column of HiGHS:
        self.matrix, self.detail = (
            sparse.csr_array((0, len(self.low))),
            sparse.csr_array((0, base.detail.shape[1])),
        )
        self.owner, self.idle, self.is_ray = (
            np.empty(0, np.int64),
            np.empty(0, np.int64),
            np.empty(0, np.bool_),
        )
        self.cost, self.value = np.empty(0), np.empty(0)
        self.dual = np.zeros(self.rows)
        if problem.extras is not None:
            loops, matrix = problem.extras
            self._append(
                np.full(loops.n_arcs, EXTRA),
                view_of(loops).cost,
                matrix.T,
                view_of(loops).lower,
                view_of(loops).upper,
            )

    def _append(
        self,
        owner: Array,
        cost: Floats,
        usage: Sparse,
        lower: Floats | float,
        upper: Floats | float,
        detail: Sparse | None = None,
        is_ray: Mask | bool = False,
    ) -> None:
        count = len(owner)
        is_ray, lower, upper = (np.broadcast_to(each, count) for each in (is_ray, lower, upper))
        convex = np.flatnonzero((owner >= 0) & ~is_ray)
        convexity = sparse.csr_array(
            (np.ones(len(convex)), (convex, owner[convex])), (count, len(self.problem.size))
        )
        matrix = sparse.hstack([sparse.csr_array(usage), convexity], "csr")
        seen = matrix[:, self.active]
        entries = seen.data * self.scale[self.active][seen.indices] * self.unit
        costs = self._costs(owner, cost)
        checked(
            self.highs.addCols(
                count,
                costs,
                lower / self.unit,
                upper / self.unit,
                seen.nnz,
                seen.indptr,
                seen.indices,
                entries,
            )
        )
        self.matrix = sparse.vstack([self.matrix, matrix], "csr")
        self.detail = sparse.vstack(
            [self.detail, sparse.csr_array((count, self.detail.shape[1])) if detail is None else detail],
            "csr",
        )
        self.owner, self.cost, self.is_ray = (
            np.append(self.owner, owner),
            np.append(self.cost, cost),
            np.append(self.is_ray, is_ray),
        )
        self.idle, self.value = (
            np.append(self.idle, np.zeros(count, np.int64)),
            np.append(self.value, np.zeros(count)),
        )
        endless = np.flatnonzero((np.isinf(upper) | np.isinf(lower)) & (owner != ELASTIC))
        if len(endless):  # without its rows, such a column could make the master unbounded
            self.activate(np.setdiff1d(matrix[endless].indices, self.active))

    def _costs(self, owner: Array, cost: Floats) -> Floats:
        """An elastic column's `cost` is the size of its unit, and is paid at the penalty."""
        scaled: Floats = (
            cost * np.where(owner == ELASTIC, self.penalty, self.weight) * self.cost_scale * self.unit
        )
        return scaled

    def add(self, offer: Offer) -> None:
        own, point = offer.owner, ~offer.is_ray
        usage = offer.usage - sparse.diags_array(point.astype(float)) @ self.base.usage[own]
        upper = np.where(point, self.problem.size[own], math.inf)
        self._append(
            own, offer.cost - point * self.base.cost[own], usage, 0.0, upper, offer.detail, offer.is_ray
        )

    def activate(self, rows: Array) -> None:
        block, scale = self.matrix[:, rows].T.tocsr(), self.scale[rows]
        entries = block.data * np.repeat(scale, np.diff(block.indptr)) * self.unit
        checked(
            self.highs.addRows(
                len(rows),
                self.low[rows] * scale,
                self.high[rows] * scale,
                block.nnz,
                block.indptr,
                block.indices,
                entries,
            )
        )
        self.active, rows = np.append(self.active, rows), rows[rows < self.rows]
        for sign, sided in (-1, rows[self.high[rows] < math.inf]), (1, rows[self.low[rows] > -math.inf]):
            if len(sided):
                step = 1 / (self.scale[sided] * self.unit)
                usage = sparse.csr_array(
                    (sign * step, (np.arange(len(sided)), sided)), (len(sided), self.rows)
                )
                self._append(
                    np.full(len(sided), ELASTIC), step / self.problem.row_unit[sided], usage, 0.0, math.inf
                )

    def set_objective(self, weight: float, penalty: float) -> None:
        """Change the weight of the true costs, and the penalty."""
        self.weight, self.penalty = weight, penalty
        checked(
            self.highs.changeColsCost(
                len(self.owner),
                np.arange(len(self.owner), dtype=np.int32),
                self._costs(self.owner, self.cost),
            )
        )

    def read(self) -> Array:
        """Take HiGHS's solution, and return the rows that it violates but does not have."""
        solution = self.highs.getSolution()
        self.value = np.array(solution.col_value) * self.unit
        dual = np.zeros(len(self.low))
        dual[self.active] = np.array(solution.row_dual) * self.scale[self.active] / self.cost_scale
        self.dual = signed_right(dual[: self.rows], self.problem.low, self.problem.high)
        is_idle = (self.value == 0) & (np.array(solution.col_dual) > TOLERANCE) & (self.owner >= 0)
        self.idle = np.where(is_idle, self.idle + 1, 0)
        activity = self.value @ self.matrix
        excess = np.maximum(activity - self.high, self.low - activity) * self.scale
        excess[self.active] = 0
        return np.flatnonzero(excess > TOLERANCE)

    @property
    def is_strained(self) -> bool:
        """Whether some row is broken."""
        return bool((self.value[self.owner == ELASTIC] > TOLERANCE * self.unit).any())

    @property
    def objective(self) -> float:
        return self.fixed_cost + float(self.value @ np.where(self.owner == ELASTIC, 0, self.cost))

    @property
    def strain_cost(self) -> float:
        return self.penalty * float(self.value @ np.where(self.owner == ELASTIC, self.cost, 0))

    def bars(self, dual: Floats) -> Floats:
        """By owner: the priced cost under which a new column is worth having."""
        base = self.weight * self.base.cost - self.base.usage @ dual
        change = self.weight * self.cost - self.matrix @ np.append(dual, np.zeros(len(base)))
        best, points = np.zeros(len(base)), (self.owner >= 0) & ~self.is_ray
        np.minimum.at(best, self.owner[points], change[points])
        bars: Floats = (
            base + best - BETTER * (np.abs(self.weight * self.base.cost) + np.abs(base) + np.abs(best))
        )
        return bars

    def drop_stale(self) -> None:
        is_stale: Mask = self.idle >= STALE_AFTER
        if is_stale.sum() > len(is_stale) / 10 + 50:
            checked(self.highs.deleteCols(int(is_stale.sum()), np.flatnonzero(is_stale).astype(np.int32)))
            for name in "matrix", "detail", "owner", "idle", "is_ray", "cost", "value":
                setattr(self, name, getattr(self, name)[~is_stale])

    def mixture(self) -> tuple[Array, Floats, Sparse, Floats]:
        """The columns in use, by owner, with their weights and details; and the extra variables."""
        size, used = self.problem.size, np.flatnonzero((self.owner >= 0) & (self.value > 0))
        owner, amount, is_point = self.owner[used], self.value[used], ~self.is_ray[used]
        moved = np.bincount(owner, amount * is_point, len(size))
        amount = amount * np.where(is_point, (size / np.maximum(moved, size))[owner], 1)
        kept = np.flatnonzero(size - moved > 1e-12 * size)
        owner, amount = np.append(kept, owner), np.append((size - moved)[kept], amount)
        order = np.argsort(owner, kind="stable")
        detail = sparse.vstack([self.base.detail[kept], self.detail[used]], "csr")
        return owner[order], amount[order], detail[order], self.value[self.owner == EXTRA]


def _typical(sizes: Floats) -> Floats:
    """Each size, but no less than a hundredth of the usual one, as a power of two."""
    usual = np.median(sizes[sizes > 0]) if (sizes > 0).any() else 1.0
    return power_of_two(np.maximum(sizes, usual / 100))  # type: ignore[no-any-return]
