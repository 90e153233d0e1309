"""A program in HiGHS, in the units that suit it. It can gain rows, and its last columns may have to be whole."""

import math
from collections.abc import Callable

import highspy
import numpy as np
from scipy import sparse

from ..._model.linear import LinearProgram
from ..._runtime.clock import clock
from ..._runtime.control import Control, LimitReached
from ..._runtime.types import Array, Floats
from ..coupled.common import power_of_two, typical_cost
from ..coupled.general import as_highs, unless_near_one
from ..coupled.highs import Model as Model
from ..coupled.highs import checked, new_highs, run_beside, run_warm
from .strong import Rows

# With a good design and a strong root in hand, these cost HiGHS more than they bring.
WITH_A_START = {
    "mip_allow_restart": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 4,
}


class Mip:
    def __init__(
        self, program: LinearProgram, n_flows: int, amount: float, is_whole: bool, **options: float | str
    ) -> None:
        """`amount` is a typical flow. Columns that must be zero are left out of a search."""
        self.width = program.n_arcs
        self.kept = np.flatnonzero((program.lower != 0) | (program.upper != 0) | (not is_whole))
        self.unit = np.where(self.kept < n_flows, unless_near_one(power_of_two(amount)), 1.0)
        self.price = float(unless_near_one(power_of_two(typical_cost(program.cost[self.kept] * self.unit))))
        self.row_unit = np.empty(0)
        rows = Rows(program.matrix, program.low, program.high)
        if len(self.kept) < self.width:
            is_idle = (abs(rows.matrix[:, self.kept]).sum(axis=1) == 0) & (rows.low <= 0) & (rows.high >= 0)
            rows = rows.where(np.flatnonzero(~is_idle))
        matrix, low, high = self._scaled(rows)
        lower, upper = (each[self.kept] / self.unit for each in (program.lower, program.upper))
        lp = as_highs(
            LinearProgram(matrix, program.cost[self.kept] * self.unit / self.price, lower, upper, low, high)
        )
        self.highs = new_highs(**options)
        checked(self.highs.passModel(lp))
        if is_whole:
            whole = np.flatnonzero(self.kept >= n_flows).astype(np.int32)
            checked(self.highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), np.uint8)))

    def _scaled(self, rows: Rows) -> Rows:
        matrix = sparse.csr_array(rows.matrix)
        matrix = (matrix if len(self.kept) == self.width else matrix[:, self.kept]) @ sparse.diags_array(
            self.unit
        )
        scale = unless_near_one(_by_least(matrix))
        self.row_unit = np.append(self.row_unit, scale)
        return Rows(sparse.diags_array(scale) @ matrix, rows.low * scale, rows.high * scale)

    def add(self, rows: Rows) -> None:
        matrix, low, high = self._scaled(rows)
        checked(
            self.highs.addRows(len(low), low, high, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
        )

    def drop(self, rows: Array) -> None:
        self.row_unit = np.delete(self.row_unit, rows)
        checked(self.highs.deleteRows(len(rows), rows.astype(np.int32)))

    def set_costs(self, cost: Floats) -> None:
        own = cost[self.kept] * self.unit / self.price
        checked(self.highs.changeColsCost(len(own), np.arange(len(own), dtype=np.int32), own))

    def run(self, control: Control) -> highspy.HighsModelStatus:
        return run_warm(self.highs, control)

    def search(
        self,
        control: Control,
        start: Floats | None,
        found: Callable[[Floats], None],
        bounded: Callable[[float], None],
    ) -> highspy.HighsModelStatus:
        """HiGHS's branch and bound.

        It tells of each better answer and bound at once, so that none is lost to a limit.
        """
        highs, is_stopped = self.highs, [False]

        def on_answer(event: highspy.HighsCallbackEvent) -> None:
            if not is_stopped[0]:
                found(self._spread(event.data_out.mip_solution))

        def on_pause(event: highspy.HighsCallbackEvent) -> None:
            if is_stopped[0]:
                event.interrupt()
            else:
                bounded(event.data_out.mip_dual_bound * self.price)

        control.check_time()
        if start is not None:
            solution = highspy.HighsSolution()
            solution.col_value = start[self.kept] / self.unit
            highs.setSolution(solution)
            for name, value in WITH_A_START.items():  # older versions of HiGHS lack some
                highs.setOptionValue(name, value)
        highs.cbMipImprovingSolution.subscribe(on_answer)
        highs.cbMipInterrupt.subscribe(on_pause)
        checked(highs.setOptionValue("time_limit", max(control.deadline - clock(), 0)))
        try:
            run_beside(highs, control, may_abandon=True)
        finally:
            is_stopped[0] = True
        status, facts = highs.getModelStatus(), highs.getInfo()
        if facts.primal_solution_status == highspy.kSolutionStatusFeasible and status != Model.kUnbounded:
            found(self.values)
        if status in (Model.kOptimal, Model.kTimeLimit):
            is_linear = facts.mip_node_count < 0
            bounded(
                self.objective
                if is_linear and status == Model.kOptimal
                else -math.inf
                if is_linear
                else facts.mip_dual_bound * self.price
            )
        if status == Model.kTimeLimit:
            raise LimitReached
        return status

    def _spread(self, own: Array) -> Floats:
        values = np.zeros(self.width)
        values[self.kept] = np.asarray(own) * self.unit
        return values

    @property
    def values(self) -> Floats:
        return self._spread(self.highs.getSolution().col_value)

    @property
    def duals(self) -> Floats:
        duals: Floats = np.array(self.highs.getSolution().row_dual) * self.row_unit * self.price
        return duals

    @property
    def objective(self) -> float:
        return float(self.highs.getObjectiveValue() * self.price)


def _by_least(matrix: sparse.csr_array) -> Floats:
    """What brings each row's smallest entry near 1. The large ones are the bounds beside the switches."""
    least, filled = np.ones(matrix.shape[0]), np.diff(matrix.indptr) > 0
    if filled.any():
        least[filled] = np.minimum.reduceat(np.abs(matrix.data), matrix.indptr[:-1][filled])
    scales: Floats = 1 / power_of_two(np.where(least > 0, least, 1))
    return scales
