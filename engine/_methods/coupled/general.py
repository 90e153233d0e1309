"""Hand a linear program to HiGHS, where it has too little network for our own methods."""

import highspy
import numpy as np

from ..._model.linear import LinearProgram
from ..._model.solution import Stats, Status
from ..._runtime.control import Control
from ..._runtime.errors import NumericalError
from .common import CoupledResult, new_highs, signed_right

Model = highspy.HighsModelStatus


def as_highs(program: LinearProgram) -> highspy.HighsLp:
    lp, matrix = highspy.HighsLp(), program.matrix.tocsc()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = program.cost, program.lower, program.upper
    lp.row_lower_, lp.row_upper_ = program.low, program.high
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = matrix.indptr, matrix.indices, matrix.data
    return lp


def _run(lp: highspy.HighsLp, control: Control, **options: str | float) -> highspy.Highs:
    highs = new_highs()
    for name, value in (
        options | {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
    ).items():
        highs.setOptionValue(name, value)
    highs.setOptionValue("time_limit", max(control.deadline - control.started - control.seconds, 0.0))
    highs.passModel(lp)
    highs.HandleUserInterrupt = True
    highs.startSolve()
    try:
        while not highs.wait(0.1)[0]:
            control.out_of_time()
            control.tell("HiGHS")
    except KeyboardInterrupt:
        highs.cancelSolve()
        highs.wait()
        raise
    return highs


def solve_with_highs(program: LinearProgram, control: Control) -> CoupledResult:
    lp, (rows, columns) = as_highs(program), program.matrix.shape
    is_empty = np.bincount(program.matrix.tocsc().indices, minlength=rows) == 0
    weight = is_empty * (1.0 * (program.low > 0) - (program.high < 0))
    if weight.any() or not columns:  # HiGHS gives no proof for these
        status = Status.INFEASIBLE if weight.any() else Status.OPTIMAL
        return CoupledResult(
            status, Stats(method="highs"), weight, values=np.zeros(columns), feasible=not weight.any()
        )
    highs = _run(lp, control)
    stats = Stats(method="highs", pivots=max(highs.getInfo().simplex_iteration_count, 0))
    if highs.getModelStatus() == Model.kOptimal:
        solution = highs.getSolution()
        return CoupledResult(
            Status.OPTIMAL,
            stats,
            np.array(solution.row_dual),
            values=np.array(solution.col_value),
            feasible=True,
        )
    if highs.getModelStatus() != Model.kTimeLimit:
        # Infeasible wins over unbounded, and its proof comes only without presolve.
        lp.col_cost_ = np.zeros(columns)
        plain = highs = _run(lp, control, presolve="off")
        if plain.getModelStatus() == Model.kInfeasible:
            weight = signed_right(np.array(plain.getDualRay()[2]), program.low, program.high)
            return CoupledResult(Status.INFEASIBLE, stats, weight)
        # A ray is the best step within a unit box that no bound opposes.
        lp.col_cost_ = program.cost
        lp.col_lower_, lp.col_upper_ = -1.0 * np.isinf(program.lower), 1.0 * np.isinf(program.upper)
        lp.row_lower_, lp.row_upper_ = (
            np.where(np.isinf(each), each, 0) for each in (program.low, program.high)
        )
        highs = _run(lp, control) if plain.getModelStatus() == Model.kOptimal else plain
        if highs.getModelStatus() == Model.kOptimal:
            point, ray = np.array(plain.getSolution().col_value), np.array(highs.getSolution().col_value)
            ray[np.abs(ray) < 1e-12 * np.abs(ray).max()] = 0
            return CoupledResult(
                Status.UNBOUNDED, stats, np.zeros(rows), values=point, feasible=True, ray=ray
            )
    if highs.getModelStatus() == Model.kTimeLimit:
        return CoupledResult(Status.LIMIT, stats, np.zeros(rows), values=np.zeros(columns))
    raise NumericalError(
        f"HiGHS stopped with the status {highs.modelStatusToString(highs.getModelStatus())!r}"
    )
