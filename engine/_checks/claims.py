"""Hold every field of a solution against what its flow and duals prove."""

import math
from typing import NamedTuple

from .._model.certificates import Certificate
from .._model.reduction import parts_of
from .._model.solution import BoundedSolution, Solution, Status, claim_of, relative_gap
from .._runtime.types import Array, Number
from .basics import require

STORED_GAP = (
    0.5  # a file may say that its solve was asked for a loose gap, but not for one that means nothing
)


class Answer(NamedTuple):
    """The part of a solution that is evidence, for a minimum."""

    status: Status
    is_feasible: bool  # whether the flow is said to be
    flow: Array | None
    potential: Array | None
    certificate: Certificate | None
    parts: list[Solution]

    @classmethod
    def of(cls, solution: Solution) -> "Answer":
        _, flow, potential = claim_of(solution)
        return cls(
            solution.status, solution.feasible, flow, potential, solution.certificate, parts_of(solution)
        )


class Proof(NamedTuple):
    """What a check has worked out for itself, for a minimum."""

    cost: Number
    bound: Number | None  # None if only feasibility was checked
    slack: Number = 0  # for the bound: the tolerance times the cost of the arcs in use
    rounding: Number = 0  # for the cost


def check_status(solution: Solution) -> None:
    status = solution.status
    if status in (Status.OPTIMAL, Status.LIMIT):
        require(solution.certificate is None, f"an answer with the status {status} has no certificate")
        require(claim_of(solution).objective is not None, "there is no objective")
    else:
        require(solution.certificate is not None, f"an {status} answer needs a certificate")
    if status != Status.LIMIT:
        require(
            solution.feasible == (status != Status.INFEASIBLE), f"`feasible` contradicts the status {status}"
        )


def check_claims(solution: Solution, proof: Proof | None, sign: int = 1) -> float:
    """Return the relative gap that is proven. `sign` is -1 for a maximum, and `proof` None without an optimum."""
    lower, upper = solution.lower_bound, solution.upper_bound
    if sign < 0:
        lower, upper = -upper, -lower
    if proof is None:
        optimum = math.inf if solution.status == Status.INFEASIBLE else -math.inf
        require(lower <= optimum <= upper, f"an {solution.status} problem cannot have these bounds")
        return 0.0
    objective = sign * solution.objective
    require(
        abs(objective - proof.cost) <= proof.rounding,
        f"the flow costs {sign * proof.cost}, not {solution.objective}",
    )
    bound, slack = lower if proof.bound is None else proof.bound, proof.slack + proof.rounding
    if solution.status == Status.OPTIMAL:
        # The objective's own rounding does not excuse a saving.
        proven = 0.0 if proof.bound is None else relative_gap(bound + proof.slack, proof.cost)
        gap = max(proven, relative_gap(lower + slack, objective))
        shown = f"the duals prove only the bound {sign * min(lower, bound)}, a gap of {gap:.3g}"
        require(gap <= allowed_gap(solution), f"the flow is not proven optimal: {shown}")
    require(lower <= bound + slack, f"the duals prove only the bound {sign * bound}")
    require(
        upper == (objective if solution.feasible else math.inf) and lower <= upper,
        f"the bounds {solution.lower_bound} and {solution.upper_bound} do not fit the objective {solution.objective}",
    )
    return relative_gap(bound, upper)


def allowed_gap(solution: Solution) -> float:
    target = solution._target_gap if isinstance(solution, BoundedSolution) else 0.0
    return min(target, STORED_GAP) if solution._is_stored else target
