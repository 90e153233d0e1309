"""A linear program of which HiGHS holds only some columns and rows. The other columns rest at a bound.

Each side row can be broken at a penalty, so that it stays feasible while columns are missing.
"""

import math

import numpy as np
from scipy import sparse

from ..._model.linear import LinearProgram
from ..._runtime.control import Control
from ..._runtime.errors import NumericalError
from ..._runtime.types import Array, Floats, Mask
from .common import signed_right
from .general import TOLERANCES, Scaled
from .highs import Model, checked, new_highs, run_warm

WRONG = 2e-9  # a reduced cost or a broken row counts from here on, in the scaled program
# A warm start skips HiGHS's presolve. While that leaves under so many pivots for each row, no start is quicker.
PRESOLVED = 0.25


class Restricted:
    def __init__(self, program: LinearProgram, nodes: int, rest: Floats, penalty: Floats) -> None:
        """The first rows are the `nodes`. The values of `rest` are bounds, wherever a column is left out."""
        self.scaled, self.nodes = Scaled(program), nodes
        self.program = program = self.scaled.program
        self.by_column, self.by_row = sparse.csc_array(program.matrix), sparse.csr_array(program.matrix)
        self.rest, self.penalty = rest / self.scaled.amount, penalty / (self.scaled.price * self.scaled.rows)
        self.fixed_load = self.by_row @ self.rest  # HiGHS's variables are the changes from `rest`
        self.highs, self.pivots, self.starts_afresh = new_highs(**TOLERANCES), 0, True
        # HiGHS's rows and columns. The column ~r breaks the row r.
        self.rows, self.columns = np.empty(0, np.int64), np.empty(0, np.int64)
        self.has_row, self.has_column = (np.zeros(count, bool) for count in program.matrix.shape)

    def add_columns(self, wanted: Mask) -> int:
        new, program = np.flatnonzero(wanted & ~self.has_column), self.program
        bounds = (each[new] - self.rest[new] for each in (program.lower, program.upper))
        self._append(new, self.by_column[:, new][self.rows], program.cost[new], *bounds)
        self.has_column[new] = True
        return len(new)

    def _append(self, numbers: Array, block: sparse.csc_array, *terms: Floats) -> None:
        checked(self.highs.addCols(len(numbers), *terms, block.nnz, block.indptr, block.indices, block.data))
        self.columns = np.append(self.columns, numbers)

    def add_rows(self, wanted: Mask) -> int:
        program, first = self.program, len(self.rows)
        new = np.flatnonzero(wanted & ~self.has_row & ((program.low > -math.inf) | (program.high < math.inf)))
        own = np.flatnonzero(self.columns >= 0)
        block, low, high = self.by_row[new][:, self.columns[own]], program.low[new], program.high[new]
        bounds = low - self.fixed_load[new], high - self.fixed_load[new]
        checked(
            self.highs.addRows(len(new), *bounds, block.nnz, block.indptr, own[block.indices], block.data)
        )
        self.rows, self.has_row[new] = np.append(self.rows, new), True
        for sign, has_side in (-1.0, high < math.inf), (1.0, low > -math.inf):
            places = first + np.flatnonzero(has_side & (new >= self.nodes))
            ones = np.ones(len(places))
            block = sparse.csc_array(
                (sign * ones, places, np.arange(len(ones) + 1)), (len(self.rows), len(ones))
            )
            self._append(
                ~self.rows[places], block, self.penalty[self.rows[places]], 0 * ones, math.inf * ones
            )
        return len(new)

    def raise_penalty(self, factor: float) -> None:
        self.penalty *= factor
        places = np.flatnonzero(self.columns < 0).astype(np.int32)
        checked(self.highs.changeColsCost(len(places), places, self.penalty[~self.columns[places]]))

    def solve(self, control: Control) -> None:
        """Set `values` and `duals`, and the masks of the rows that are `broken` and the columns that would `pay`."""
        if self.starts_afresh:
            checked(self.highs.clearSolver())
        status, program, scaled = run_warm(self.highs, control), self.program, self.scaled
        if status != Model.kOptimal:
            raise NumericalError(
                f"its part of the program is {self.highs.modelStatusToString(status).lower()}"
            )
        pivots = max(self.highs.getInfo().simplex_iteration_count, 0)
        self.pivots += pivots
        self.starts_afresh &= pivots < PRESOLVED * len(self.rows)
        solution, is_own = self.highs.getSolution(), self.columns >= 0
        changes, values, duals = np.array(solution.col_value), self.rest.copy(), np.zeros(len(program.low))
        values[self.columns[is_own]] += changes[is_own]
        values = np.clip(values, program.lower, program.upper)
        duals[self.rows] = solution.row_dual
        duals = signed_right(duals, program.low, program.high)
        self.is_strained = bool((changes[~is_own] > WRONG).any())
        activity, reduced = self.by_row @ values, program.cost - duals @ self.by_column
        self.broken = ~self.has_row & (np.abs(activity - activity.clip(program.low, program.high)) > WRONG)
        can_move = np.where(reduced < 0, values < program.upper, values > program.lower)
        self.pay = ~self.has_column & can_move & (np.abs(reduced) > WRONG)
        self.values, self.duals = values * scaled.amount, duals * scaled.rows * scaled.price
