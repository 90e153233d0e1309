"""Check an answer to a linear program, by weak duality."""

import math
from typing import Any, cast

import numpy as np

from .._model.certificates import Cycle, Shortage
from .._model.linear import Linear, LinearProgram, ProgramSolution
from .._model.solution import BoundedSolution, Status, relative_gap
from .._runtime.types import Array, Floats
from .basics import require

FEASIBILITY = 1e-7  # the share of a row's terms, or of the mean row's, by which it may be violated
DUAL = 1e-8  # the share of a reduced cost's terms, or of the mean one's, that counts as zero beside no bound
NOISE = 1e-14  # the share of its terms by which a proof of infeasibility must hold
ROUNDING = 1e-10  # the share of its terms by which a bound or an objective may be off


def vector(values: Array | None, length: int, name: str) -> Floats:
    array = np.asarray(np.nan if values is None else values, float)
    require(
        array.shape == (length,) and np.isfinite(array).all(),
        f"the {name} should have {length} finite entries",
    )
    return array


def allowance(sizes: Floats, share: float) -> Floats:
    """A share of each size, and a hundredth of that share of the typical one."""
    allowed: Floats = share * (sizes + (np.median(sizes[sizes > 0]) / 100 if sizes.any() else 0))
    return allowed


def check_point(program: LinearProgram, values: Floats) -> None:
    outside = (values < program.lower) | (values > program.upper)
    require(not outside.any(), f"variable {np.argmax(outside) if outside.any() else 0} is outside its bounds")
    activity, allowed = program.matrix @ values, allowance(abs(program.matrix) @ np.abs(values), FEASIBILITY)
    wrong = (activity < program.low - allowed) | (activity > program.high + allowed)
    require(not wrong.any(), f"row {np.argmax(wrong) if wrong.any() else 0} is outside its bounds")


def lagrangian(program: LinearProgram, cost: Floats, duals: Floats) -> tuple[float, float]:
    """The lower bound that these duals prove, and the size of its terms."""
    reduced, sizes = cost - duals @ program.matrix, np.abs(cost) + np.abs(duals) @ abs(program.matrix)
    reduced[np.abs(reduced) <= 1e-3 * ROUNDING * sizes] = 0
    terms = []
    for rate, allowed, lower, upper in (
        (reduced, allowance(sizes, DUAL), program.lower, program.upper),
        (duals, 1e-3 * DUAL * np.abs(duals).max(initial=0), program.low, program.high),
    ):
        bound = np.where(rate > 0, lower, upper)
        counts = (rate != 0) & (np.isfinite(bound) | (np.abs(rate) > allowed))
        terms += (rate[counts] * bound[counts]).tolist()
    return math.fsum(terms), math.fsum(map(abs, terms))


def check_ray(program: LinearProgram, proof: Any) -> None:
    require(isinstance(proof, Cycle), "an unbounded answer needs a ray")
    require(
        np.isin(proof.arcs, np.arange(len(program.cost))).all(),
        "the ray names a variable that does not exist",
    )
    ray = np.bincount(proof.arcs, vector(proof.direction, len(proof.arcs), "ray"), len(program.cost))
    change, allowed = program.matrix @ ray, allowance(abs(program.matrix) @ np.abs(ray), DUAL)
    for rate, slack, lower, upper in (
        (ray, 0, program.lower, program.upper),
        (change, allowed, program.low, program.high),
    ):
        require(
            np.isinf(upper[rate > slack]).all() and np.isinf(lower[rate < -slack]).all(),
            "a bound limits the ray",
        )
    require(program.cost @ ray < 0, "the ray does not improve the objective")


def check_bounds(solution: BoundedSolution, cost: float, size: float, proven: float, sign: int = 1) -> None:
    """`cost` is the flow's and `proven` the duals' bound, both as minimised; `size` is that of their terms."""
    slack = ROUNDING * size if math.isfinite(size) else 0
    require(
        abs(sign * solution.objective - cost) <= slack,
        f"the objective is {sign * cost}, not {solution.objective}",
    )
    claimed = solution.lower_bound if sign > 0 else -solution.upper_bound
    require(claimed <= proven + 10 * slack, f"the duals prove only the bound {sign * proven}")
    if solution.status == Status.OPTIMAL:
        gap = relative_gap(proven + 10 * slack, cost)
        require(gap <= solution._target_gap, f"the answer is not proven optimal: its gap is {gap:.3g}")


def check_linear(solution: ProgramSolution) -> None:
    program, proof = cast(Linear, solution.problem)._program(), solution.certificate
    (rows, columns), sign = program.matrix.shape, -1 if program.maximize else 1
    if solution.status == Status.INFEASIBLE:
        require(isinstance(proof, Shortage), "an infeasible answer needs a weight for each row")
        bound, size = lagrangian(
            program, np.zeros(columns), vector(getattr(proof, "weight", None), rows, "weights")
        )
        require(bound > NOISE * size, "the weighted rows do not contradict each other")
        return
    values = vector(solution._flow, columns, "values")
    if solution.feasible or solution.status != Status.LIMIT:
        check_point(program, values)
    if solution.status == Status.UNBOUNDED:
        check_ray(program, proof)
        return
    bound, size = lagrangian(program, program.cost, sign * vector(solution._potential, rows, "duals"))
    size = (size if math.isfinite(size) else 0) + np.abs(program.cost) @ np.abs(values) + abs(program.offset)
    check_bounds(solution, program.cost @ values + program.offset, size, bound + program.offset, sign)
