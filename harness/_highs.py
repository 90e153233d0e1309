"""HiGHS as a peer and as an oracle.

The linear program is written here from the problem's public fields. It shares no code with the engine's own, which the
method "highs" and the checks use, so that one slip cannot make them all agree.
"""

import math
from time import perf_counter
from typing import Any

import highspy
import numpy as np
from scipy import sparse

import spanflow as sf

Model = highspy.HighsModelStatus


def written(problem: Any) -> sf.LinearProgram:
    """For a problem without rules. Demands between pairs make one commodity for each origin."""
    if isinstance(problem, sf.LinearProgram):
        return problem
    if isinstance(problem, sf.Network):
        places = np.append(problem.tail, problem.head), np.tile(np.arange(problem.n_arcs), 2)
        entries = np.append(np.ones(problem.n_arcs), -problem.gain)
        matrix = sparse.coo_array((entries, places), (problem.n_nodes, problem.n_arcs))
        supply = problem.supply
        low, high = (supply.low, supply.high) if isinstance(supply, sf.Between) else (supply, supply)
        numbers = (each.astype(float) for each in (problem.cost, problem.lower, problem.upper, low, high))
        return sf.LinearProgram(sparse.csc_array(matrix), *numbers)  # type: ignore[arg-type]
    if isinstance(problem, sf.SideConstrained):
        own = problem.extra_cost, problem.extra_lower, problem.extra_upper, np.empty(0), np.empty(0)
        extras = sf.LinearProgram(sparse.csc_array((0, len(problem.extra_cost))), *own)
        return _joined([written(problem.network), extras], problem.matrix, problem.low, problem.high)
    blocks = [written(each) for each in problem.commodities or _by_origin(problem)]
    shared = sparse.hstack([sparse.eye_array(problem.n_arcs)] * len(blocks), "csr")
    limited = problem.capacity < math.inf
    return _joined(blocks, shared[limited], np.full(limited.sum(), -math.inf), problem.capacity[limited])


def _by_origin(problem: sf.Multicommodity) -> list[sf.Network]:
    networks = []
    for origin in np.unique(problem.origin).tolist() or [0]:
        own = (problem.origin == origin) & (problem.destination != origin)
        supply = -np.bincount(problem.destination[own], problem.demand[own], problem.n_nodes)
        supply[origin] = -supply.sum()
        networks.append(sf.Network(problem.tail, problem.head, problem.cost, supply))
    return networks


def _joined(blocks: list[sf.LinearProgram], rows: Any, low: Any, high: Any) -> sf.LinearProgram:
    matrix = sparse.vstack([sparse.block_diag([each.matrix for each in blocks]), rows])
    cost, lower, upper, least, most = (
        np.concatenate([getattr(each, name) for each in blocks])
        for name in ("cost", "lower", "upper", "low", "high")
    )
    return sf.LinearProgram(
        sparse.csc_array(matrix), cost, lower, upper, np.append(least, low), np.append(most, high)
    )


def linear_program(problem: Any) -> Any:
    program, lp = written(problem), highspy.HighsLp()
    rows = sparse.csr_array(program.matrix, copy=True)
    rows.eliminate_zeros()
    lp.num_row_, lp.num_col_ = rows.shape
    lp.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = rows.indptr, rows.indices, rows.data
    lp.row_lower_, lp.row_upper_ = program.low, program.high
    lp.col_lower_, lp.col_upper_, lp.col_cost_ = program.lower, program.upper, program.cost
    return lp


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
