"""HiGHS as a peer and as an oracle: the problem as a plain linear program."""

from time import perf_counter
from typing import Any

import highspy
import numpy as np

from spanflow import Network
from spanflow._methods.coupled.general import as_highs
from spanflow._model.linear import program_of

Model = highspy.HighsModelStatus


def linear_program(problem: Any) -> Any:
    return as_highs(program_of([problem]) if isinstance(problem, Network) else problem._program())


def _run(program: Any, **options: Any) -> Any:
    highs = highspy.Highs()
    for name, value in {"output_flag": False, **options}.items():
        highs.setOptionValue(name, value)
    highs.passModel(program)
    highs.run()
    return highs


def solve_with_highs(problem: Any) -> tuple[str, float]:
    """The status, with infeasible winning over unbounded, and the optimum. "unknown" if HiGHS cannot tell."""
    program = linear_program(problem)
    if program.num_col_ == 0:
        feasible = (np.array(program.row_lower_) <= 0).all() and (np.array(program.row_upper_) >= 0).all()
        return "optimal" if feasible else "infeasible", 0.0
    options = {"presolve": "off", "primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
    highs = _run(program, **options)
    if highs.getModelStatus() not in (Model.kOptimal, Model.kInfeasible, Model.kUnbounded):
        highs = _run(program, **options, simplex_strategy=4)  # the primal simplex
    status = highs.getModelStatus()
    if status == Model.kOptimal:
        return "optimal", highs.getObjectiveValue()
    program.col_cost_ = np.zeros(program.num_col_)
    plain = _run(program, **options).getModelStatus()
    if plain == Model.kInfeasible:
        return "infeasible", np.nan
    is_unbounded = plain == Model.kOptimal and status in (Model.kUnbounded, Model.kUnboundedOrInfeasible)
    return "unbounded" if is_unbounded else "unknown", np.nan


def run_highs(problem: Any, solver: str) -> tuple[float, float]:
    """Seconds and objective, with HiGHS's own defaults. Building its matrix is not timed."""
    program = linear_program(problem)
    started = perf_counter()
    highs = _run(program, solver=solver)
    return perf_counter() - started, highs.getObjectiveValue()
