"""Every automatic choice of method. docs/methods.md gives the reasons."""

import math
from dataclasses import fields

import numpy as np

from .._methods.base import Request
from .._methods.graph.dijkstra import Search, dijkstra
from .._methods.graph.star import forward_star
from .._methods.simplex.options import Options
from .._methods.simplex.restricted import routes
from .._methods.simplex.working_set import DENSE_FROM_DEGREE
from .._model.convex import ConvexNetwork
from .._model.linear import LinearProgram
from .._model.multi import Multicommodity
from .._model.network import Network, rules_of, view_of
from .._model.numbers import typical
from .._model.problem import Problem
from .._model.side import SideConstrained
from .._model.special.max_flow import MaxFlow
from .._model.special.shortest_paths import ShortestPaths
from .._model.traffic import Traffic
from .._runtime.control import NO_LIMIT
from .._runtime.jit import index, kernel
from .._runtime.types import Array, Mask, Record

FEW_ARCS = 2000  # up to here the choice would take longer than it could save
LONG = 20  # arcs on a path from the supplies to the demands
VERY_LONG = 200  # from here half as full is enough
FULL = 0.75  # times the nodes: the lengths of all the flow's paths, added up
BYPASS = 100  # times the typical cost: such an arc is there only to keep the problem feasible
FEW_ROWS = 30  # up to here decomposition beats partitioning even on a single network
LEAST_NETWORK_SHARE = 0.7  # of a program's rows: with fewer in its network, HiGHS is quicker
MOST_SIDE_ROWS = 2000  # and so it is with more side rows than these, as their inverse is dense
SIMPLEX_OPTIONS = frozenset(each.name for each in fields(Options))


def choose_method(problem: Problem, options: Record, request: Request) -> str | None:
    """None for a problem that is to be reduced to plain networks, for each of which the choice is made again."""
    asks_for_simplex = not SIMPLEX_OPTIONS.isdisjoint(options)
    match problem:
        case Network() if rules_of(problem) is None:
            return "simplex" if asks_for_simplex else _for_network(problem, request)
        case MaxFlow() if not asks_for_simplex:
            from .._methods.max_flow.solve import refuse_inexact

            # Only Dinic's method has a feasible flow to show if time runs out.
            is_timed = request.control.deadline < math.inf
            return "dinic" if is_timed or refuse_inexact(problem) else "push-relabel"
        case ShortestPaths() if not asks_for_simplex:
            return "dijkstra"
        case SideConstrained():
            return (
                "dantzig-wolfe"
                if len(problem.low) <= FEW_ROWS or request.client is not None
                else "partitioning"
            )
        case LinearProgram():
            return "dantzig-wolfe" if request.client is not None else _for_program(problem, request)
        case Multicommodity():
            return "dantzig-wolfe"
        case ConvexNetwork():
            return "piecewise"
        case Traffic():
            return "projection"
    return None


def fallbacks(problem: Problem) -> tuple[str, ...]:
    """The methods to try, in this order, when one has found no answer that can be proven."""
    match problem:
        case Network():
            return ("highs",)
        case MaxFlow():
            return ("dinic",)
        case SideConstrained() | LinearProgram() | Multicommodity():
            return "highs", "partitioning", "dantzig-wolfe"
        case ConvexNetwork():
            return "piecewise", "reduced-gradient"
    return ()


def _for_program(program: LinearProgram, request: Request) -> str:
    from .._methods.coupled.hidden import Hidden

    most = min((1 - LEAST_NETWORK_SHARE) * len(program.low), MOST_SIDE_ROWS)
    return "highs" if len(request.once(Hidden, program).side) > most else "partitioning"


def _for_network(network: Network, request: Request) -> str:
    needs_pivots = request.start is not None or request.control.max_pivots != NO_LIMIT
    if needs_pivots or network.n_arcs <= FEW_ARCS or view_of(network).gain is not None:
        return "simplex"
    from .._methods.dual.assignment import sides

    if request.once(sides, network) is not None:
        return "augmenting-paths"
    return "cost-scaling" if is_long_and_full(network) else "simplex"


def is_long_and_full(network: Network) -> bool:
    """Whether the flow must fill the network with long paths. Each pivot then has a long cycle, and gains little."""
    view = view_of(network)
    nodes, supply = network.n_nodes, np.clip(0, view.low, view.high)
    if network.n_arcs >= DENSE_FROM_DEGREE * nodes or not 0 < np.count_nonzero(supply) * LONG < 2 * nodes:
        return False
    demand, reached = np.maximum(-supply, 0).astype(float), supply > 0
    dearest = BYPASS * abs(typical(view.cost)) or np.inf
    for _ in range(LONG):  # most networks are seen to be short after a few of these cheap steps
        spread(network.tail, network.head, view.cost, dearest, reached.copy(), reached)
        if 2 * demand[reached].sum() >= demand.sum():
            return False
    usual, search = view.cost <= dearest, Search.allocate(nodes)
    star = forward_star(network.tail[usual], network.head[usual], nodes)
    dijkstra(star, np.ones(len(star.arc)), np.flatnonzero(supply > 0).astype(np.uint32), 0, search)
    length = search.distance[(supply < 0) & (search.distance < np.inf)]
    mean = float(length.mean()) if len(length) else 0.0
    return mean * routes(supply, view.upper) >= FULL * nodes / (2 if mean >= VERY_LONG else 1)


@kernel
def spread(tail: Array, head: Array, cost: Array, dearest: float, before: Mask, reached: Mask) -> None:
    for arc in range(len(tail)):
        if before[index(tail[arc])] and cost[arc] <= dearest:
            reached[index(head[arc])] = True
