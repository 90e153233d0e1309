"""Proofs of answers, from the problem as the user gave it. They share no code with a method or a reduction."""

from typing import cast

import numpy as np

from .._model.convex import ConvexNetwork, ConvexSolution
from .._model.design.solution import DesignSolution
from .._model.design.switched import SwitchedSolution
from .._model.kinds import is_maximum
from .._model.linear import LinearProgram
from .._model.multi import Multicommodity, MulticommoditySolution
from .._model.network import Network, rules_of
from .._model.plan.solution import PlanSolution
from .._model.side import SideConstrained
from .._model.solution import Solution, Status
from .._model.special.assignment import Assignment, AssignmentSolution
from .._model.special.max_flow import MaxFlow
from .._model.special.points import PointSolution
from .._model.special.shortest_paths import ShortestPaths
from .._model.special.transportation import Transportation
from .._model.traffic_solution import TrafficSolution
from .._runtime.errors import VerificationError, within_floats
from .claims import Answer, Proof, check_claims, check_status
from .dense import is_plain_matching
from .design import check_choice, check_design
from .exact import is_exactly_optimal
from .inexact import is_plainly_optimal
from .rules import prove_network
from .special import prove_assignment, prove_max_flow, prove_shortest_paths

QUICK_PROOF = 200_000  # origins times arcs, up to which the searches of a full proof take a few milliseconds


def check_own_answer(solution: Solution) -> None:
    """The check that every answer of `solve` passes: the full one, wherever that is cheap beside the solve."""
    problem = solution.problem
    if isinstance(solution, SwitchedSolution):  # the rest is checked with its flows
        check_choice(solution)
    elif isinstance(problem, Multicommodity) and not problem.commodities:
        check(solution, min(len(problem.origin), problem.n_nodes) * problem.n_arcs <= QUICK_PROOF)
    else:
        check(solution, not isinstance(solution, TrafficSolution) and solution.status != Status.LIMIT)


def check(solution: Solution, thorough: bool = True) -> float:
    """Return the relative gap that is proven, or raise `VerificationError`.

    Unless `thorough`, the kinds whose bound takes searches of its own are checked only for feasibility.
    """
    if isinstance(solution, DesignSolution):
        return check_design(solution, check)
    if is_quickly_proven(solution):
        return 0.0
    check_status(solution)
    # What is not finite fails a comparison.
    with np.errstate(over="ignore", invalid="ignore"), within_floats(VerificationError):
        if isinstance(solution, TrafficSolution):
            from .traffic import check_traffic

            return check_traffic(solution, thorough)
        return check_claims(solution, _prove(solution, thorough), -1 if is_maximum(solution.problem) else 1)


def is_quickly_proven(solution: Solution) -> bool:
    """One compiled pass accepts the common optima. Whatever it does not accept is judged in full."""
    if solution.status != Status.OPTIMAL or solution.certificate is not None or not solution.feasible:
        return False
    if type(solution) is AssignmentSolution:
        return solution._matching is not None and is_plain_matching(solution)
    if not solution.lower_bound == solution._objective == solution.upper_bound:
        return False
    return is_exactly_optimal(solution) if type(solution._objective) is int else is_plainly_optimal(solution)


def _prove(solution: Solution, thorough: bool) -> Proof | None:
    problem, answer = solution.problem, Answer.of(solution)
    # Some need SciPy, which is slow to import.
    match problem:
        case Network():
            return prove_network(problem, answer)
        case Transportation():
            return prove_network(problem.network, answer)
        case Assignment():
            return prove_assignment(problem, answer)
        case MaxFlow():
            return prove_max_flow(problem, answer)
        case ShortestPaths():
            return prove_shortest_paths(problem, answer)
        case SideConstrained() | ConvexNetwork() if rules_of(problem.network) is not None:
            from .combined import prove_convex_with_rules, prove_side_with_rules

            if isinstance(problem, SideConstrained):
                return prove_side_with_rules(problem, answer)
            return prove_convex_with_rules(problem, answer, thorough)
        case SideConstrained() | LinearProgram():
            from .linear import prove_program
            from .program import written_out

            program = written_out(problem)
            if program.maximize and answer.potential is not None:
                answer = answer._replace(potential=-answer.potential)
            return prove_program(program, answer)
    if isinstance(solution, PlanSolution):
        from .plan import prove_plan

        return prove_plan(solution)
    if isinstance(solution, PointSolution):
        from .points import prove_points

        return prove_points(solution)
    if isinstance(solution, MulticommoditySolution):
        if solution.problem.commodities and solution.problem._has_rules:
            from .combined import prove_commodities_with_rules

            return prove_commodities_with_rules(solution)
        from .multi import prove_multicommodity

        return prove_multicommodity(solution, thorough)
    from .convex import prove_convex

    return prove_convex(cast(ConvexSolution, solution), thorough)
