"""The work of `spanflow.kernels` on one problem. These functions run as they are from Python, and compiled inside a
user's own function. Their arrays are contiguous, and of float64 unless they hold indices."""

import numpy as np

from .._runtime.control import WORK_PER_CALL
from .._runtime.errors import InputError, MassError
from .._runtime.jit import allocating_step, kernel
from .._runtime.types import Array, Floats
from .dual import dense
from .simplex import one_call
from .simplex.one_call import (
    BY_ARC,
    COST,
    FLOW,
    LOWER,
    OBJECTIVE,
    POTENTIAL,
    UPPER,
    solve_in_one_call,
    space_for,
)

MASS_TOLERANCE = 1.5e-6  # as POT's, for masses that add up to 1
SOUND, BAD_NUMBER, UNEQUAL, NO_NODE = range(4)


@allocating_step
def assign(cost: Floats, maximize: bool) -> tuple[Array, Array]:
    is_tall = cost.shape[0] > cost.shape[1]
    matrix = np.ascontiguousarray(cost.T) if is_tall else cost
    (rows, columns), sign = matrix.shape, -1.0 if maximize else 1.0
    reals, links = dense.workspace(columns)
    code, is_new = dense.PAUSED, True
    while code == dense.PAUSED:
        code = dense.match_dense(
            matrix, sign, False, reals, links, is_new, 16 * WORK_PER_CALL // (columns + 1)
        )
        is_new = False
    if code == dense.INVALID:
        raise InputError(
            "the matrix contains invalid numeric entries: NaN, or an infinity that would always be chosen"
        )
    if code == dense.INFEASIBLE:
        raise InputError("the cost matrix is infeasible: its infinite entries leave no full matching")
    if is_tall:
        partner = links[dense.ROW, :columns]
        matched = np.flatnonzero(partner >= 0)
        return matched, partner[matched]
    return np.arange(rows), links[dense.COLUMN, :rows]


@allocating_step
def masses(a: Floats, b: Floats, cost: Floats, check_marginals: bool) -> Floats:
    """The supplies of the rows and then the columns. No masses stand for equal ones, and `b` is scaled to `a`."""
    rows, columns = cost.shape
    if (len(a) and len(a) != rows) or (len(b) and len(b) != columns):
        raise MassError(
            "dimension mismatch: M must have a row for each mass of a, and a column for each of b"
        )
    supply = np.empty(rows + columns)
    fault = _fill_masses(a, b, rows, supply)
    if fault == BAD_NUMBER:
        raise InputError("the masses must be finite, and none may be negative")
    if fault == NO_NODE or (fault == UNEQUAL and check_marginals):
        raise MassError("a and b must have the same sum")
    return supply


@kernel
def _fill_masses(a: Floats, b: Floats, rows: int, supply: Floats) -> int:
    offered = wanted = 0.0
    for node in range(len(supply)):
        if node < rows:
            mass = supply[node] = a[node] if len(a) else 1 / rows
            offered += mass
        else:
            mass = supply[node] = b[node - rows] if len(b) else 1 / (len(supply) - rows)
            wanted += mass
        if not 0 <= mass < np.inf:
            return BAD_NUMBER
    if (offered == 0) != (wanted == 0):
        return NO_NODE
    for node in range(rows, len(supply)):
        supply[node] *= -offered / wanted if wanted else 0.0
    return UNEQUAL if abs(offered - wanted) > MASS_TOLERANCE * offered else SOUND


@allocating_step
def transport(supply: Floats, cost: Floats) -> tuple[Floats, float, Floats]:
    """The plan, its cost, and the potentials of the rows and then the columns."""
    ends, numbers = np.empty((2, cost.size), np.int32), np.empty((BY_ARC, cost.size))
    if not _lay_matrix(cost, ends, numbers):
        raise InputError("M contains NaN or minus infinity; forbid a pair with plus infinity")
    space = space_for(len(supply), cost.size)
    code = solve_in_one_call(ends, numbers, supply, False, False, *space[:])
    if code == one_call.UNSUITED:
        raise InputError("the costs or masses are too large to add up; forbid a pair with plus infinity")
    if code == one_call.INFEASIBLE:
        raise InputError("the problem is infeasible: the infinite costs leave no way to move all the mass")
    plan = numbers[FLOW].copy().reshape(cost.shape)
    return plan, space.amounts[OBJECTIVE, -1], space.amounts[POTENTIAL, :-1]


@kernel
def _lay_matrix(cost: Floats, ends: Array, numbers: Floats) -> bool:
    (rows, columns), is_sound = cost.shape, True
    for row in range(rows):
        for column in range(columns):
            arc, entry = np.uint64(row * columns + column), cost[row, column]
            ends[0, arc], ends[1, arc] = row, rows + column
            numbers[COST, arc], numbers[LOWER, arc] = entry if entry < np.inf else 0.0, 0.0
            numbers[UPPER, arc] = np.inf if entry < np.inf else 0.0
            is_sound &= entry > -np.inf
    return is_sound


@allocating_step
def route(
    tail: Array, head: Array, cost: Floats, supply: Floats, upper: Floats, is_whole: bool
) -> tuple[int, float, Floats, Floats]:
    """A code of `one_call`, the optimum, the flow and the potentials. The ends are int64."""
    if not len(tail) == len(head) == len(cost) == len(upper):
        raise InputError("tail, head, cost and upper must have an entry for each arc")
    ends, numbers = np.empty((2, len(tail)), np.int32), np.empty((BY_ARC, len(tail)))
    fault = _lay_arcs(tail, head, cost, supply, upper, ends, numbers)
    if fault == NO_NODE:
        raise InputError("a tail or a head is not a node; the nodes are 0 up to len(supply) - 1")
    if fault != SOUND:
        raise InputError("costs and supplies must be finite, and no upper bound may be negative or NaN")
    space = space_for(len(supply), len(tail))
    code = solve_in_one_call(ends, numbers, supply, is_whole, False, *space[:])
    if code == one_call.UNBOUNDED and is_whole and ((upper >= 2**53) & (upper < np.inf)).any():
        code = one_call.UNSUITED
    return code, space.amounts[OBJECTIVE, -1], numbers[FLOW].copy(), space.amounts[POTENTIAL, :-1]


@kernel
def _lay_arcs(
    tail: Array, head: Array, cost: Floats, supply: Floats, upper: Floats, ends: Array, numbers: Floats
) -> int:
    for arc in range(len(tail)):
        if not (0 <= tail[arc] < len(supply) and 0 <= head[arc] < len(supply)):
            return NO_NODE
        if not (abs(cost[arc]) < np.inf and upper[arc] >= 0):
            return BAD_NUMBER
        ends[0, arc], ends[1, arc] = tail[arc], head[arc]
        numbers[COST, arc], numbers[LOWER, arc], numbers[UPPER, arc] = cost[arc], 0.0, upper[arc]
    for amount in supply:
        if not abs(amount) < np.inf:
            return BAD_NUMBER
    return SOUND
