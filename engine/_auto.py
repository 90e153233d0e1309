"""The choice of method for one network, from its shape."""

import numpy as np

from ._control import NO_LIMIT, Control
from ._errors import InputError
from ._gains.driver import solve_generalized
from ._jit import index, kernel
from ._model.network import Network
from ._model.numbers import typical
from ._model.solution import Solution
from ._paths.dijkstra import Search, dijkstra
from ._paths.star import forward_star
from ._simplex.answer import solve_network
from ._simplex.core import routes
from ._simplex.options import DEFAULTS, Options
from ._simplex.sieve import DENSE_FROM_DEGREE
from ._types import Array, Mask

LINEAR_METHODS = "simplex", "cost-scaling", "relaxation", "augmenting-paths"
FEW_ARCS = 2000  # up to here the choice would take longer than it could save
LONG = 20  # arcs on a path from the supplies to the demands
VERY_LONG = 200  # from here half as full is enough
FULL = 0.75  # times the nodes: the lengths of all the flow's paths, added up
BYPASS = 100  # times the typical cost: such an arc is there only to keep the problem feasible


def solve_plain(
    network: Network, method: str, options: Options, control: Control, start: Solution | None
) -> Solution:
    if network._gain is not None:
        if method not in ("auto", "simplex"):
            raise InputError(f"a network with gains needs the method 'simplex', not {method!r}")
        return solve_generalized(network, options, control, start)
    asks_for_pivots = options is not DEFAULTS or start is not None or control.max_pivots != NO_LIMIT
    if method == "simplex" or (method == "auto" and (asks_for_pivots or network.n_arcs <= FEW_ARCS)):
        return solve_network(network, options, control, start)

    from ._dual import assignment
    from ._dual.solve import solve_dual

    if method in ("auto", assignment.METHOD):
        if (shape := assignment.sides(network)) is not None:
            solution = assignment.solve_assignment(network, *shape, control)
            if solution is None:
                solution = solve_network(network, DEFAULTS, control)
                solution.stats.method = f"{assignment.METHOD}, then simplex"
            return solution
        if method != "auto":
            raise InputError(f"{method} needs an assignment problem that matches all of its shorter side")
        if not is_long_and_full(network):
            return solve_network(network, DEFAULTS, control)
        method = "cost-scaling"
    return solve_dual(network, method, control)


def is_long_and_full(network: Network) -> bool:
    """Whether the flow must fill the network with long paths. Each pivot then has a long cycle, and gains little."""
    nodes, supply = network.n_nodes, np.clip(0, network._low, network._high)
    if network.n_arcs >= DENSE_FROM_DEGREE * nodes or not 0 < np.count_nonzero(supply) * LONG < 2 * nodes:
        return False
    demand, reached = np.maximum(-supply, 0).astype(float), supply > 0
    dearest = BYPASS * abs(typical(network._cost)) or np.inf
    for _ in range(LONG):  # most networks are seen to be short after a few of these cheap steps
        spread(network.tail, network.head, network._cost, dearest, reached.copy(), reached)
        if 2 * demand[reached].sum() >= demand.sum():
            return False
    usual, search = network._cost <= dearest, Search.allocate(nodes)
    star = forward_star(network.tail[usual], network.head[usual], nodes)
    dijkstra(star, np.ones(len(star.arc)), np.flatnonzero(supply > 0).astype(np.uint32), 0, search)
    length = search.distance[(supply < 0) & (search.distance < np.inf)]
    mean = float(length.mean()) if len(length) else 0.0
    return mean * routes(supply, network._upper) >= FULL * nodes / (2 if mean >= VERY_LONG else 1)


@kernel
def spread(tail: Array, head: Array, cost: Array, dearest: float, before: Mask, reached: Mask) -> None:
    for arc in range(len(tail)):
        if before[index(tail[arc])] and cost[arc] <= dearest:
            reached[index(head[arc])] = True
