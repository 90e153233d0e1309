"""A problem without its rules, and the user's limits among its bounds.

The *places* of a problem are its variables and then its rows: arcs, nodes, and any side rows.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._model.expansion import DELIVERY, Expansion
from ..._model.linear import LinearProgram, LinearSolution
from ..._model.multi import Multicommodity, MulticommoditySolution
from ..._model.network import Between, Network, rules_of, view_of
from ..._model.numbers import concatenated, extremes
from ..._model.problem import Problem
from ..._model.side import SideConstrained, SideSolution
from ..._model.solution import Solution
from ..._runtime.errors import InputError
from ..._runtime.types import Array, Floats, Number


class Plain(NamedTuple):
    network: Network
    expansion: Expansion | None
    reward: Number  # for each unit delivered, with `deliver_most`; its costs have that taken off


def without_rules(network: Network, like: Network | None = None, reward: Number | None = None) -> Plain:
    """To deliver the most at least cost is to earn, for each unit, more than any path can cost."""
    if rules_of(network if like is None else like) is None:
        return Plain(network, None, 0)
    expansion = Expansion(network, like)
    if not network.deliver_most:
        return Plain(expansion.written(), expansion, 0)
    if view_of(network).gain is not None:
        raise InputError("this is not offered for deliver_most in a network with gains")
    if reward is None:
        reward = 4 * (len(expansion.labels) + 2) * math.ceil(max(map(abs, extremes(expansion.cost))) or 1)
    if reward >= 2**62:
        raise InputError(
            "with deliver_most, this is not offered for costs so large; leave out the forbidden arcs"
        )
    return Plain(expansion.written(expansion.cost - reward * (expansion.kind == DELIVERY)), expansion, reward)


def bounds_of(problem: Problem) -> tuple[Array, Array]:
    """The lower and the upper bound of each place."""
    match problem:
        case Network():
            low, high = view_of(problem).given_range
            return concatenated([problem.lower, low]), concatenated([problem.upper, high])
        case SideConstrained():
            lower, upper = bounds_of(problem.network)
            return np.append(lower, problem.low), np.append(upper, problem.high)
        case Multicommodity():
            return np.full(problem.n_arcs, -math.inf), problem.capacity
    assert isinstance(problem, LinearProgram)
    return np.append(problem.lower, problem.low), np.append(problem.upper, problem.high)


def with_bounds(problem: Problem, lower: Floats, upper: Floats) -> Problem:
    """The inverse of `bounds_of`."""
    arcs = problem.n_arcs
    match problem:
        case Network():
            return problem.replace(
                lower=lower[:arcs], upper=upper[:arcs], supply=Between(lower[arcs:], upper[arcs:])
            )
        case SideConstrained():
            rows = arcs + problem.n_nodes
            network = with_bounds(problem.network, lower[:rows], upper[:rows])
            return problem._with(network=network, low=lower[rows:], high=upper[rows:])
        case Multicommodity():
            return problem._with(network=problem.network.replace(upper=upper))
    assert isinstance(problem, LinearProgram)
    return problem._with(lower=lower[:arcs], upper=upper[:arcs], low=lower[arcs:], high=upper[arcs:])


def duals_of(solution: Solution) -> Array:
    """For each place, a rate at which the cost grows with the bound that holds it. Easing saves at most that."""
    match solution:
        case MulticommoditySolution():
            return -solution.price
        case SideSolution():
            return np.concatenate([solution.reduced_cost, solution.potential, solution.duals])
        case LinearSolution():
            duals = np.append(solution.reduced_cost, solution.duals)
            return -duals if solution.problem.maximize else duals
    return np.append(solution.reduced_cost, solution.potential)
