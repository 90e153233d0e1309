"""Check an answer to a linear program, by weak duality."""

import dataclasses
import math

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from .._model.certificates import Certificate, Cycle, Shortage
from .._model.linear import LinearProgram
from .._model.solution import Status
from .._runtime.errors import VerificationError
from .._runtime.jit import kernel
from .._runtime.types import Array, Floats, Mask, Sparse
from .basics import certificate_of, indices, require, vector
from .claims import Answer, Proof
from .floats import (
    LAST_DIGITS,
    LOOSE,
    ROUNDING,
    TOLERANCE,
    add_to,
    allowance,
    cost_scale,
    flow_scale,
    holds_without_dust,
    least_size,
    product_error,
    shortfall_of,
)

NOISE = 1e-8  # the share of a reduced cost's terms that a simplex's own tolerance may leave
CANCELLED = 1e-14  # the share of its terms by which a proof of infeasibility must hold
SHARPENINGS = 6  # each takes in the variables that the last correction put on the wrong side
LSQR_STEPS = 2000  # enough for the few large duals that call for a correction, and a bound on the time


@kernel
def _subtract_products(
    first: Array, other: Array, entry: Floats, factor: Floats, total: Floats, error: Floats
) -> None:
    for line in range(len(total)):
        for place in range(first[line], first[line + 1]):
            add_to(total, error, line, -entry[place] * factor[other[place]])
            error[line] -= product_error(entry[place], factor[other[place]])


def _reduced(matrix: Sparse, cost: Floats, duals: Floats) -> Floats:
    """cost - duals @ matrix, right to the last digits of the result."""
    columns, total, error = sparse.csc_array(matrix), np.array(cost, float), np.zeros(len(cost))
    first, rows = columns.indptr.astype(np.int64), columns.indices.astype(np.int64)
    _subtract_products(first, rows, columns.data.astype(float), np.array(duals, float), total, error)
    reduced: Floats = total + error
    return reduced


class Rows:
    """What a point does to each row."""

    def __init__(self, program: LinearProgram, values: Floats, share: float) -> None:
        sizes, amounts = abs(program.matrix).tocsr(), np.abs(values)
        self.activity = -_reduced(program.matrix.T, np.zeros(len(program.low)), values)
        self.nearest = self.activity.clip(program.low, program.high)
        self.unit = np.zeros(len(program.low))  # each row's largest entry
        np.maximum.at(self.unit, np.repeat(np.arange(len(self.unit)), np.diff(sizes.indptr)), sizes.data)
        self.unit[self.unit == 0] = 1
        given = (
            np.abs(np.clip(0, program.low, program.high) / self.unit).sum()
            + np.abs(np.clip(0, program.lower, program.upper)).sum()
        )
        terms = program.cost * values
        spread = float(sizes.data.max(initial=1) / sizes.data.min(initial=1, where=sizes.data > 0))
        scale = flow_scale(given * spread, amounts[terms != 0].sum(), math.fsum(terms), np.abs(terms).sum())
        self.cost_scale = cost_scale(program.cost, values, math.fsum(terms), given * spread)
        self.allowed = allowance(share, sizes @ amounts, scale * self.unit, self.nearest)
        self.wrong: Mask = ~(np.abs(self.activity - self.nearest) <= self.allowed)


def check_point(program: LinearProgram, values: Floats) -> None:
    outside = (values < program.lower) | (values > program.upper)
    require(not outside.any(), f"variable {np.argmax(outside) if outside.any() else 0} is outside its bounds")

    def at_fault(cleared: Floats) -> Mask | None:
        wrong = Rows(program, cleared, LOOSE).wrong
        return 1.0 * wrong @ abs(program.matrix) > 0 if wrong.any() else None

    if not holds_without_dust(
        values, least_size(program.low, program.high, program.lower, program.upper), at_fault
    ):
        raise VerificationError(f"row {np.argmax(Rows(program, values, LOOSE).wrong)} is outside its bounds")


@kernel
def _shortfalls(
    rate: Floats,
    value: Floats,
    lower: Floats,
    upper: Floats,
    free: Floats,
    noise: Floats,
    reach: Floats,
    terms: Floats,
) -> None:
    for each in range(len(rate)):
        terms[each] = shortfall_of(
            rate[each], value[each], lower[each], upper[each], free[each], noise[each], reach[each]
        )


def sharpened_shortfall(program: LinearProgram, values: Floats, duals: Floats, share: float) -> float:
    """The shortfall of a feasible point. Each row counts as one more variable, whose rate is its dual.

    Large duals cannot carry small costs. So where their rounding leaves too much, further floats for each dual are
    found by least squares. Any duals give a bound, so this can never prove too much.
    """
    rows, least = Rows(program, values, share), least_size(program.cost)
    if least == math.inf:
        return 0.0
    matrix = sparse.hstack([program.matrix, -sparse.eye_array(len(duals))], "csc")
    cost, value = np.append(program.cost, np.zeros(len(duals))), np.append(values, rows.nearest)
    lower, upper = (
        np.append(program.lower, program.low + rows.allowed),
        np.append(program.upper, program.high - rows.allowed),
    )
    unit, rate = np.append(np.ones(len(values)), rows.unit), _reduced(matrix, cost, duals)
    free, terms = TOLERANCE * np.maximum(np.abs(cost), least / unit), np.empty(len(cost))
    noise = NOISE * (np.abs(duals) @ abs(matrix)) + ROUNDING * np.abs(duals * rows.unit).max(initial=0) / unit
    reach, wanted = (
        unit * (np.abs(values).max(initial=0) or 1),
        share * rows.cost_scale,
    )
    best, is_basic, corrected = math.inf, (value > lower) & (value < upper), rate
    for _ in range(SHARPENINGS):
        _shortfalls(corrected, value, lower, upper, free, noise, reach, terms)
        best, is_basic = min(best, float(terms.sum())), (is_basic | (terms > 0)) & (np.abs(rate) <= noise)
        if best <= wanted or not terms[is_basic].any() or terms[~is_basic].sum() > wanted:
            break
        columns = matrix[:, is_basic] @ sparse.diags_array(unit[is_basic])
        with np.errstate(all="ignore"):
            change = linalg.lsqr(
                columns.T, (corrected * unit)[is_basic], atol=0, btol=0, conlim=0, iter_lim=LSQR_STEPS
            )[0]
        corrected = _reduced(matrix, corrected, np.nan_to_num(change))
    return best


def dual_bound(program: LinearProgram, duals: Floats, with_costs: bool = True) -> tuple[float, float]:
    """The Lagrangian, where there is no feasible point to measure from; and the size of its terms.

    A rate that may be rounding is left out if its bound is far away. The bound is lowered for that.
    """
    cost = program.cost * with_costs
    rate, sizes = _reduced(program.matrix, cost, duals), np.abs(cost) + np.abs(duals) @ abs(program.matrix)
    largest = np.abs(duals).max(initial=0)
    rate, sizes = (
        np.append(rate, duals),
        np.append(sizes + largest * (sizes > 0) * 1e-3, np.full(len(duals), largest)),
    )
    bound = np.where(rate > 0, np.append(program.lower, program.low), np.append(program.upper, program.high))
    is_noise = (
        (rate != 0) & (np.abs(rate) <= np.where(np.isinf(bound), NOISE, CANCELLED) * sizes) & (bound != 0)
    )
    counts = (rate != 0) & ~(is_noise & (np.isinf(bound) | (np.arange(len(rate)) < len(cost))))
    with np.errstate(over="ignore"):
        terms = rate[counts] * bound[counts]
    if not np.isfinite(terms).all():
        return -math.inf, 0.0
    size, left_out = float(np.abs(terms).sum()), (rate != 0) & ~counts
    return math.fsum(terms) - size * float((np.abs(rate[left_out]) / sizes[left_out]).sum()), size


def check_shortage(program: LinearProgram, weight: Floats) -> None:
    bound, size = dual_bound(program, weight, with_costs=False)
    require(bound > CANCELLED * size, "the weighted rows do not contradict each other")


def check_ray(program: LinearProgram, proof: Certificate | None) -> None:
    cycle = certificate_of(proof, Cycle, "ray")
    columns = indices(cycle.arcs, len(program.cost), "a variable")
    ray = np.bincount(columns, vector(cycle.direction, len(columns), "ray"), len(program.cost)).astype(float)
    require(
        np.isinf(program.upper[ray > 0]).all() and np.isinf(program.lower[ray < 0]).all(),
        "a bound limits the ray",
    )
    low, high = (np.where(np.isinf(each), each, 0) for each in (program.low, program.high))
    cone = dataclasses.replace(program, low=low, high=high)

    def at_fault(cleared: Floats) -> Mask | None:
        rows, saving = Rows(cone, cleared, NOISE), -math.fsum(program.cost * cleared)
        # What rounding leaves in the rows must be too little to explain the saving.
        left = float((np.abs(rows.activity - rows.nearest) / rows.unit).sum())
        require(saving > 0, "the ray does not improve the objective")
        if not rows.wrong.any() and saving > left * np.abs(program.cost[cleared != 0]).max():
            return None
        return np.asarray(1.0 * (rows.activity != rows.nearest) @ abs(program.matrix) > 0)

    require(holds_without_dust(ray, np.inf, at_fault), "a bound limits the ray")
    size = float(np.abs(program.cost) @ np.abs(ray))
    require(
        abs(cycle.cost - program.cost @ ray) <= LOOSE * size, "the ray does not have the cost that it names"
    )


def prove_program(program: LinearProgram, answer: Answer) -> Proof | None:
    """The answer's potentials are the duals of all rows, for the minimum."""
    rows, columns = program.matrix.shape
    if answer.status == Status.INFEASIBLE:
        check_shortage(
            program,
            vector(
                certificate_of(answer.certificate, Shortage, "weight for each row").weight, rows, "weights"
            ),
        )
        return None
    values = vector(answer.flow, columns, "values")
    with np.errstate(over="ignore"):
        terms = program.cost * values
    require(np.isfinite(terms).all(), "the cost is past the range of floats")
    if answer.is_feasible:
        check_point(program, values)
    if answer.status == Status.UNBOUNDED:
        check_ray(program, answer.certificate)
        return None
    duals, cost = vector(answer.potential, rows, "duals"), math.fsum([*terms, program.offset])
    size = whole = float(np.abs(terms).sum())
    if whole > 2 * abs(cost - program.offset):
        size = Rows(program, values, LOOSE).cost_scale
    rounding = TOLERANCE * size + LAST_DIGITS * whole + ROUNDING * abs(program.offset)
    if answer.is_feasible:
        return Proof(cost, cost - sharpened_shortfall(program, values, duals, LOOSE), LOOSE * size, rounding)
    bound, size = dual_bound(program, duals)
    return Proof(cost, bound + program.offset, LOOSE * size, rounding)
