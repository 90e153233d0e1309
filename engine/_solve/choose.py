"""Every automatic choice of method. docs/methods.md gives the reasons."""

import math
from dataclasses import fields

from .._methods.base import ON_TRIAL, WHY, Request
from .._methods.simplex.options import Options
from .._methods.simplex.warm import kept_by
from .._model.convex import ConvexNetwork
from .._model.linear import LinearProgram
from .._model.multi import Multicommodity
from .._model.network import Network, rules_of, view_of
from .._model.problem import Problem
from .._model.side import SideConstrained
from .._model.special.max_flow import MaxFlow
from .._model.special.shortest_paths import ShortestPaths
from .._model.traffic import Traffic
from .._runtime.control import NO_LIMIT
from .._runtime.types import Record

FEW_ARCS = 2000  # up to here the choice would take longer than it could save
FEW_ROWS = 30  # up to here decomposition beats partitioning even on a single network
LEAST_NETWORK_SHARE = 0.7  # of a program's rows: with fewer in its network, HiGHS is quicker
MOST_SIDE_ROWS = 2000  # and so it is with more side rows than these, as their inverse is dense
THIN = 4  # columns for each row: with fewer, HiGHS's presolve leaves little of a network
MOST_PAIRS = 200_000  # of zones, by class: for more, their paths take gigabytes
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
            return "dinic" if is_timed or refuse_inexact(problem) else "pseudoflow"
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
            return _for_convex(problem, options, request)
        case Traffic():
            is_large = len(problem._trips.load) > MOST_PAIRS
            return "bushes" if is_large or request.client is not None else "projection"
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
            return "piecewise", "interior-point", "reduced-gradient"
    return ()


def _for_convex(problem: ConvexNetwork, options: Record, request: Request) -> str:
    from .._methods.convex.solve import refuse_rough_costs

    needs_grid = "alpha" in options or request.control.max_pivots != NO_LIMIT or refuse_rough_costs(problem)
    return "piecewise" if problem.n_arcs <= FEW_ARCS or needs_grid else "interior-point"


def _for_program(program: LinearProgram, request: Request) -> str:
    """Partitioning starts from the networks' optimum, and its pivots cost the square of the rows that come to bind."""
    from .._methods.coupled.hidden import Hidden, broken_rows

    hidden, rows = request.once(Hidden, program), len(program.low)
    if len(hidden.side) > min((1 - LEAST_NETWORK_SHARE) * rows, MOST_SIDE_ROWS):
        return "highs"
    if len(hidden.side) > FEW_ROWS and (broken := broken_rows(hidden, request)) > FEW_ROWS:
        if program.n_arcs < THIN * rows:
            request.findings[WHY] = f"its networks' own optimum breaks {broken:,} other rows"
            return "highs"
        request.findings[ON_TRIAL] = True
    return "partitioning"


def _for_network(network: Network, request: Request) -> str:
    start = request.start
    needs_pivots = request.control.max_pivots != NO_LIMIT or (
        start is not None and kept_by(start) is not None
    )
    if network.n_arcs <= FEW_ARCS or needs_pivots:
        return "simplex"
    if view_of(network).gain is not None:
        return "auto"
    from .._methods.dual.assignment import sides

    return "augmenting-paths" if start is None and request.once(sides, network) is not None else "auto"
