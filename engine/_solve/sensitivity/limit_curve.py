"""The optimum of a plan against the value of one of its named limits."""

import math

import numpy as np
from scipy import sparse

from ..._methods.coupled.kept import KeptProgram
from ..._model.linear import LinearProgram
from ..._model.network import Between
from ..._model.plan.expansion import PlanExpansion
from ..._model.plan.problem import Plan, is_least
from ..._model.solution import Status, claim_of
from ..._runtime.errors import InputError, NoSolutionError, NumericalError
from ..front import solve
from .tangents import Tangent, corners

NUDGE = 1e-9  # of the limit's range: the tightest value lies so far inside what is feasible


def limit_points(plan: Plan, name: str, gap: float) -> tuple[list[float], list[float]]:
    """The breakpoints, from the tightest value that has a plan to the one from which the limit no longer binds.

    The limit's value becomes one more variable, the `level`. Its sign is turned for a Min, so that more is looser.
    """
    own = plan._rows_of(name)
    sign = -1 if is_least(plan._limits[own[0]]) else 1
    limits = list(plan._limits)
    for row in own:
        limits[row] = limits[row]._replace(high=math.inf) if sign > 0 else limits[row]._replace(low=-math.inf)
    loose = solve(plan._with(_limits=tuple(limits)), progress=False)
    if loose.status != Status.OPTIMAL:
        raise NoSolutionError(f"without the limit {name}, there is no optimum to start from. {loose.message}")
    program, (_, values, duals) = loose._parts[-1].problem._program(), claim_of(loose)  # type: ignore[attr-defined]
    expansion = PlanExpansion(plan.with_limits({name: Between(0, 0)}))
    first, cells = expansion.rows["limits"]
    totals = sign * expansion.written.matrix[first + np.searchsorted(cells, own)]
    ones, loosest = np.ones(len(own)), float((totals @ values).max())
    cost, level = np.append(program.cost, 0), np.array([program.n_arcs])
    matrix = sparse.block_array([[program.matrix, None], [totals, -ones[:, None]]], format="csc")
    columns = np.append(program.lower, -math.inf), np.append(program.upper, loosest)
    rows = np.append(program.low, -math.inf * ones), np.append(program.high, 0 * ones)
    assert values is not None and duals is not None
    kept = KeptProgram(
        LinearProgram(matrix, cost, *columns, *rows), np.append(values, loosest), np.append(duals, 0 * ones)
    )
    last = Tangent(loosest, float(loose.objective), 0.0, gap * abs(loose.objective) / 2)
    kept.set_costs(np.append(0 * program.cost, 1))
    try:
        tightest = kept.solve(level)[0]
    except NumericalError:
        raise InputError(
            f"the limit {name} can be tightened without end, so its curve has no start"
        ) from None
    kept.set_costs(cost)

    def tangent_at(value: float) -> Tangent:
        kept.move(level, np.array([-math.inf]), np.array([value]))
        objective, (slope,) = kept.solve(level)
        return Tangent(value, objective, min(slope, 0), gap * abs(objective) / 2)

    try:
        points = [tangent_at(tightest)]
    except NumericalError:
        points = [tangent_at(tightest + NUDGE * (loosest - tightest))]
    if loosest - tightest > NUDGE * abs(loosest):
        points += [end for _, end in corners(points[0], last, tangent_at)]
    while len(points) > 1 and points[-2].value - points[-1].value <= NUDGE * abs(points[-1].value):
        points.pop()
    return [0 + sign * each.at for each in points], [each.value for each in points]
