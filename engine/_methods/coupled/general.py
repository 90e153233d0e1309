"""Hand a whole linear program to HiGHS: one with too little network, or one on which our own methods failed."""

import highspy
import numpy as np
from scipy import sparse

from ..._model.linear import LinearProgram
from ..._model.solution import Stats, Status
from ..._runtime.control import Control, LimitReached
from ..._runtime.errors import NumericalError
from ..._runtime.types import Scalar
from .common import CoupledResult, power_of_two, row_scales, signed_right, typical_cost
from .highs import Model, checked, new_highs, run_once

TOLERANCES = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
NEAR_ONE = 2.0**10  # HiGHS's tolerances are absolute, so numbers further from 1 than this are scaled
PAST_PRESOLVE, PAST_SIMPLEX = (
    1e20,
    1e100,
)  # given finite numbers so large, those parts of HiGHS may never return
RAY_ROUNDING = 1e-12  # of a ray's largest entry


def as_highs(program: LinearProgram) -> highspy.HighsLp:
    lp, matrix = highspy.HighsLp(), program.matrix.tocsc()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = program.cost, program.lower, program.upper
    lp.row_lower_, lp.row_upper_ = program.low, program.high
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = matrix.indptr, matrix.indices, matrix.data
    return lp


class Scaled:
    """A program in the units that suit HiGHS: a factor for each row, and one unit each for amounts and for costs."""

    def __init__(self, program: LinearProgram) -> None:
        self.rows = unless_near_one(row_scales(program.matrix))
        low, high = program.low * self.rows, program.high * self.rows
        needed = np.clip(0, np.append(low, program.lower), np.append(high, program.upper))
        self.amount = unless_near_one(power_of_two(typical_cost(needed)))
        self.price = unless_near_one(power_of_two(typical_cost(program.cost)))
        bounds = (each / self.amount for each in (program.lower, program.upper, low, high))
        self.program = LinearProgram(
            sparse.diags_array(self.rows) @ program.matrix, program.cost / self.price, *bounds
        )


def solve_with_highs(program: LinearProgram, control: Control) -> CoupledResult:
    stats, (rows, columns) = Stats(method="highs"), program.matrix.shape
    is_empty = np.bincount(program.matrix.tocsc().indices, minlength=rows) == 0
    weight = is_empty * (1.0 * (program.low > 0) - (program.high < 0))
    if weight.any() or not columns:  # HiGHS gives no proof for these
        status = Status.INFEASIBLE if weight.any() else Status.OPTIMAL
        return CoupledResult(status, stats, weight, values=np.zeros(columns), feasible=not weight.any())
    scaled = Scaled(program)
    try:
        result = _solve(scaled.program, stats, control)
    except LimitReached:
        result = CoupledResult(Status.LIMIT, stats, np.zeros(rows), values=np.zeros(columns))
    result.dual = signed_right(result.dual * scaled.rows * scaled.price, program.low, program.high)
    if result.values is not None:
        result.values = np.clip(result.values * scaled.amount, program.lower, program.upper)
    return result


def unless_near_one(scale: Scalar) -> Scalar:
    return np.where((scale > NEAR_ONE) | (scale < 1 / NEAR_ONE), scale, 1.0)


def _run(
    lp: highspy.HighsLp, control: Control, **options: str
) -> tuple[highspy.Highs, highspy.HighsModelStatus]:
    sizes = np.abs(np.concatenate([lp.col_cost_, lp.col_lower_, lp.col_upper_, lp.row_lower_, lp.row_upper_]))
    if (largest := sizes.max(initial=0, where=np.isfinite(sizes))) >= PAST_SIMPLEX:
        raise NumericalError(f"HiGHS cannot work with numbers as large as {largest:.3g}")
    if largest >= PAST_PRESOLVE:
        options["presolve"] = "off"
    highs = new_highs(**TOLERANCES, **options)
    checked(highs.passModel(lp))
    control.tell("HiGHS")
    return highs, run_once(highs, control, may_abandon=True)


def _solve(program: LinearProgram, stats: Stats, control: Control) -> CoupledResult:
    lp, (rows, columns) = as_highs(program), program.matrix.shape
    highs, status = _run(lp, control)
    stats.pivots = max(highs.getInfo().simplex_iteration_count, 0)
    if status == Model.kOptimal:
        solution = highs.getSolution()
        return CoupledResult(
            Status.OPTIMAL,
            stats,
            np.array(solution.row_dual),
            values=np.array(solution.col_value),
            feasible=True,
        )
    # Infeasible wins over unbounded, and its proof comes only without presolve.
    lp.col_cost_ = np.zeros(columns)
    plain, status = _run(lp, control, presolve="off")
    if status == Model.kInfeasible:
        outcome, _, weight = plain.getDualRay()
        checked(outcome)
        return CoupledResult(Status.INFEASIBLE, stats, np.array(weight))
    if status == Model.kOptimal:  # a ray is the best step within a unit box that no bound opposes
        lp.col_cost_ = program.cost
        lp.col_lower_, lp.col_upper_ = -1.0 * np.isinf(program.lower), 1.0 * np.isinf(program.upper)
        lp.row_lower_, lp.row_upper_ = (
            np.where(np.isinf(each), each, 0) for each in (program.low, program.high)
        )
        highs, status = _run(lp, control)
    if status != Model.kOptimal:
        raise NumericalError(f"HiGHS stopped with the status {highs.modelStatusToString(status)!r}")
    point, ray = np.array(plain.getSolution().col_value), np.array(highs.getSolution().col_value)
    ray[np.abs(ray) < RAY_ROUNDING * np.abs(ray).max()] = 0
    return CoupledResult(Status.UNBOUNDED, stats, np.zeros(rows), values=point, feasible=True, ray=ray)
