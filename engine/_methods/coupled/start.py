"""What an earlier answer has to offer a coupled problem."""

import numpy as np

from ..._model.linear import LinearSolution
from ..._model.multi import Multicommodity, MulticommoditySolution
from ..._model.network import Network, in_floats
from ..._model.problem import Problem
from ..._model.side import SideConstrained, SideSolution
from ..._model.solution import Solution
from ..simplex.warm import differs_only_in_costs
from .common import CoupledStart
from .hidden import Hidden


def start_for(problem: Problem, start: Solution | None, hidden: Hidden | None = None) -> CoupledStart | None:
    """Its flows are taken only if they are sure to meet the subproblems' own constraints."""
    if start is None or start.certificate is not None:
        return None
    is_sound = start.feasible
    if isinstance(start, LinearSolution) and hidden is not None:
        return CoupledStart(start.duals[hidden.side] * (-1 if start.problem.maximize else 1))
    if isinstance(problem, SideConstrained) and isinstance(start, SideSolution):
        rows = len(problem.low)  # they may come and go at the end
        dual = np.append(start.duals, np.zeros(rows))[:rows]
        fits = is_sound and _has_same_flows(problem.network, start.problem.network)
        return CoupledStart(dual, np.append(start.flow, problem.extra_lower) if fits else None)
    if not (isinstance(problem, Multicommodity) and isinstance(start, MulticommoditySolution)):
        return None
    old, dual = start.problem, np.where(problem.capacity < np.inf, -start.price, 0)
    if problem.commodities:
        fits = len(problem.commodities) == len(old.commodities)
        fits = is_sound and fits and all(map(_has_same_flows, problem.commodities, old.commodities))
        return CoupledStart(dual, start.commodity_flow.toarray().ravel() if fits else None)
    names = "origin", "destination", "_travelling"
    fits = not old.commodities and all(
        np.array_equal(getattr(problem, each), getattr(old, each)) for each in names
    )
    return CoupledStart(dual, start._pieces if is_sound and fits else None)


def _has_same_flows(network: Network, other: Network) -> bool:
    return differs_only_in_costs(in_floats(network), in_floats(other)) and np.array_equal(
        network.gain, other.gain
    )
