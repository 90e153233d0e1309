"""The kinds of problem. A new one is a module here and a line in this table."""

from collections.abc import Callable
from typing import Any, NamedTuple

from .._runtime.errors import InputError
from .combined import ConvexExpansion, SideExpansion
from .commodities import commodity_expansion
from .convex import ConvexNetwork, ConvexSolution
from .design.problem import Design
from .design.reduction import DesignReduction
from .design.solution import DesignSolution
from .design.switched import Switched, SwitchedSolution
from .expansion import Expansion
from .linear import LinearProgram, LinearSolution
from .multi import Multicommodity, MulticommoditySolution
from .network import Network, rules_of
from .plan.expansion import PlanExpansion
from .plan.problem import Plan
from .plan.solution import PlanSolution
from .problem import Problem
from .reduction import Reduction
from .side import SideConstrained, SideSolution
from .solution import NetworkSolution, Solution
from .special.assignment import Assignment, AssignmentReduction, AssignmentSolution
from .special.max_flow import MaxFlow, MaxFlowReduction, MaxFlowSolution
from .special.points import PointSolution, PointTransport
from .special.shortest_paths import ShortestPathReduction, ShortestPaths, ShortestPathSolution
from .special.transportation import Transportation, TransportationReduction, TransportationSolution
from .traffic import Traffic
from .traffic_solution import TrafficSolution


class Kind(NamedTuple):
    name: str
    result: type[Solution]
    # How it becomes plain networks, for a kind that every method for a network can solve.
    reduction: Callable[[Any], Reduction] | None = None
    has_own_methods: bool = False  # then it is reduced only for an attempt by another method


KINDS: dict[type[Problem], Kind] = {
    Network: Kind("network", NetworkSolution),
    Assignment: Kind("assignment", AssignmentSolution, AssignmentReduction),
    Transportation: Kind("transportation", TransportationSolution, TransportationReduction),
    PointTransport: Kind("transport between points", PointSolution),
    MaxFlow: Kind("maximum flow", MaxFlowSolution, MaxFlowReduction, True),
    ShortestPaths: Kind("shortest paths", ShortestPathSolution, ShortestPathReduction, True),
    SideConstrained: Kind("side constraints", SideSolution),
    Multicommodity: Kind("multicommodity", MulticommoditySolution),
    Plan: Kind("plan", PlanSolution),
    Design: Kind("design", DesignSolution),
    Switched: Kind("design", SwitchedSolution),
    LinearProgram: Kind("linear program", LinearSolution),
    ConvexNetwork: Kind("convex costs", ConvexSolution),
    Traffic: Kind("traffic", TrafficSolution),
}
SINGLE_NETWORKS: tuple[type[Problem], ...] = (
    Network,
    *(kind for kind, row in KINDS.items() if row.reduction),
)


def kind_of(problem: Problem) -> Kind:
    for each in type(problem).__mro__:
        if each in KINDS:
            return KINDS[each]
    raise InputError(f"a problem such as a Network is needed, not {type(problem).__name__}")


def reduction_of(problem: Problem) -> Reduction | None:
    if isinstance(problem, Network):
        return None if rules_of(problem) is None else Expansion(problem)
    if isinstance(problem, SideConstrained | ConvexNetwork) and rules_of(problem.network) is not None:
        return SideExpansion(problem) if isinstance(problem, SideConstrained) else ConvexExpansion(problem)
    if isinstance(problem, Multicommodity) and problem._has_rules:
        return commodity_expansion(problem)
    if isinstance(problem, Plan):
        return PlanExpansion(problem)
    if isinstance(problem, Design):
        return DesignReduction(problem)
    reduce = kind_of(problem).reduction
    return None if reduce is None else reduce(problem)


def is_maximum(problem: Problem) -> bool:
    return isinstance(problem, MaxFlow) or (
        isinstance(problem, Assignment | LinearProgram) and problem.maximize
    )
