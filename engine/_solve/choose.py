"""The steps that `attempts` takes: the automatic choice of a method, and what is tried if a method fails.

The tests of a network's shape, and the trials' budgets, are in `_methods/automatic.py`.
"""

import math
from collections.abc import Generator, Iterator
from dataclasses import fields
from functools import partial, singledispatch
from typing import TypeAlias

import numpy as np

from .._methods.base import Request
from .._methods.simplex.answer import is_small
from .._methods.simplex.options import Options
from .._model.convex import ConvexNetwork
from .._model.design.switched import Switched
from .._model.kinds import reduction_of
from .._model.linear import LinearProgram
from .._model.multi import Multicommodity
from .._model.network import Network, network_of, view_of
from .._model.problem import Problem
from .._model.side import SideConstrained
from .._model.special.assignment import Assignment
from .._model.special.base import Special
from .._model.special.max_flow import MaxFlow
from .._model.special.points import PointTransport
from .._model.special.shortest_paths import ShortestPaths
from .._model.traffic import Traffic
from .._runtime.control import NO_LIMIT
from .._runtime.types import Record
from .._transforms.huge_floats import TwoScales, WithoutHugeFloats
from .._transforms.huge_integers import WithoutHugeIntegers
from .._transforms.tolerance import Tolerance
from .attempts import Job, Link, Step
from .method import Method
from .table import SIMPLEX, method_named, on_trial

FEW_ARCS = 2000  # up to here the simplex is quickest, and so is its grid for convex costs
FEW_ROWS = 30  # up to here decomposition beats partitioning even on a single network
SMALL_PLAN = 20_000  # arcs: up to here HiGHS has solved a plan before sifting has set it up
LEAST_NETWORK_SHARE = 0.7  # of a program's rows: with fewer in its network, HiGHS is quicker
MOST_SIDE_ROWS = 2000  # and so it is with more side rows than these, as their inverse is dense
THIN = 4  # columns for each row: with fewer, HiGHS's presolve leaves little of a network
MOST_PAIRS = 200_000  # of zones, by class: for more, their paths take gigabytes
SIMPLEX_OPTIONS = frozenset(each.name for each in fields(Options))
ON_MATRIX = Step(on_trial("augmenting-paths", "dual.assignment:try_on_matrix", Network), is_trial=True)

Choice: TypeAlias = Generator[
    Step, None, str
]  # it yields the trials, and returns the method for when those give up


def plan(problem: Problem, job: Job, request: Request) -> Iterator[Step]:
    """Each step is worked out only when all before it have given up."""
    first = job.named or method_named((yield from _choice(problem, job.options, request)), problem)
    if job.is_inner:
        yield Step(first)
        return
    yield from _with_method(problem, first, request, is_cold=False)
    for name in _fallbacks(problem):
        other = method_named(name, problem)
        if other is not first and other.refusal(problem) is None:
            yield from _with_method(problem, other, request, is_cold=name != "piecewise")
    if isinstance(problem, Network | SideConstrained | LinearProgram) and TwoScales.of(problem):
        yield Step(first, (TwoScales.of, WithoutHugeFloats.of), is_cold=True)


def suits_matrix_kernel(problem: Problem, job: Job, request: Request) -> bool:
    """Whether it is an assignment that can be tried on its own matrix, without a network."""
    is_asked = job.named is None and not job.options and request.start is None
    return (
        type(problem) is Assignment
        and problem._is_dense
        and is_asked
        and request.control.max_pivots == NO_LIMIT
    )


def _fallbacks(problem: Problem) -> tuple[str, ...]:
    match problem:
        case MaxFlow() if not view_of(problem.network).exact:
            return (
                "dinic",
            )  # a circulation may send a huge amount round a free cycle, and so drown the rest
        case MaxFlow() | ShortestPaths():
            return ("simplex",)
        case Network():
            return "simplex", "highs"
        case SideConstrained() | LinearProgram() | Multicommodity():
            return "highs", "partitioning", "dantzig-wolfe"
        case ConvexNetwork():
            return "piecewise", "interior-point", "reduced-gradient"
    return ()


def _with_method(problem: Problem, method: Method, request: Request, is_cold: bool) -> Iterator[Step]:
    """The ways in which one method can take a problem."""
    links: tuple[Link, ...] = (
        () if isinstance(problem, method.kinds) else (reduction_of, WithoutHugeIntegers.of)
    )
    if isinstance(problem, Network) and method is SIMPLEX:
        yield from _with_simplex(problem, request)
    elif isinstance(problem, PointTransport):  # the second finishes an answer that failed its check
        yield from (Step(method), Step(method))
    elif isinstance(problem, Traffic | Special | Switched) or _is_pure(problem):
        yield Step(method, links, is_cold=is_cold)  # these methods take no scale from a bound
    else:
        yield Step(method, (WithoutHugeFloats.of,), is_cold=is_cold)
        if WithoutHugeFloats.of(problem):
            yield Step(method, is_cold=True)


def _is_pure(problem: Problem) -> bool:
    return isinstance(problem, Network) and view_of(problem).gain is None


def _with_simplex(network: Network, request: Request) -> Iterator[Step]:
    view, is_warm = view_of(network), request.start is not None
    tamed: tuple[Link, ...] = () if view.exact else (WithoutHugeFloats.of,)
    yield Step(SIMPLEX, () if view.gain is None else tamed)
    if (
        view.gain is not None and request.start is not None
    ):  # flows worked out afresh often mend an unproven basis
        yield Step(SIMPLEX, tamed)
    has_huge = bool(tamed and WithoutHugeFloats.of(network))
    if is_warm or (has_huge and view.gain is None):
        yield Step(SIMPLEX, tamed, is_cold=True)
    if has_huge and view.gain is not None:
        yield Step(SIMPLEX, is_cold=True)
    amounts = np.abs(np.clip(0, view.low, view.high))
    smallest = amounts.min(initial=math.inf, where=amounts > 0) if tamed else math.inf
    # What was put down to rounding may have been a small supply.
    roundings = [view.rounding * smallest / amounts.sum()] if amounts.sum() > smallest else []
    for rounding in roundings + [0.0] * (view.gain is not None):
        yield Step(SIMPLEX, (*tamed, partial(Tolerance, rounding=rounding)), is_cold=True)


@singledispatch
def _choice(problem: Problem, options: Record, request: Request) -> Choice:
    """For the kinds that need no trial."""
    yield from ()
    match problem:
        case MaxFlow() | ShortestPaths() if not SIMPLEX_OPTIONS.isdisjoint(options):
            return "simplex"
        case Switched():
            return "local-search" if "max_iterations" in options else "branch-and-cut"
        case PointTransport():
            return "coarse-to-fine"
        case MaxFlow():
            return "dinic" if method_named("pseudoflow", problem).refusal(problem) else "pseudoflow"
        case ShortestPaths():
            return "simplex" if is_small(problem.network) else "dijkstra"
    return "dantzig-wolfe"


@_choice.register
def _for_side(problem: SideConstrained, options: Record, request: Request) -> Choice:
    """Sifting is for many rows across several networks, and for plans, whose answers should be vertices."""
    rows, is_alone = len(problem.low), request.client is None
    if problem._has_products and rows and problem.n_arcs <= SMALL_PLAN and is_alone and not options:
        return "highs"
    if problem._has_products or (
        rows > FEW_ROWS and problem.n_arcs > SMALL_PLAN and _has_blocks(problem.network)
    ):
        yield Step(method_named("sifting", problem), (WithoutHugeFloats.of,), is_trial=True)
        return "highs"
    return (
        "partitioning" if rows > FEW_ROWS and is_alone and not problem._has_commodities else "dantzig-wolfe"
    )


def _has_blocks(network: Network) -> bool:
    from .._methods.coupled.run import components

    return bool(2 * np.bincount(components(network)[network.tail]).max() <= network.n_arcs)


@_choice.register
def _for_network(network: Network, options: Record, request: Request) -> Choice:
    if (
        network.n_arcs > FEW_ARCS
        and not (is_small(network) and _is_pure(network))
        and request.control.max_pivots == NO_LIMIT
        and SIMPLEX_OPTIONS.isdisjoint(options)
    ):
        from .._methods.automatic import trials

        for name, run in trials(network, request):
            links = () if _is_pure(network) else (WithoutHugeFloats.of,)
            yield Step(on_trial(name, run, Network), links, is_trial=True)
    return "simplex"


@_choice.register
def _for_traffic(problem: Traffic, options: Record, request: Request) -> Choice:
    if len(problem._trips.load) <= MOST_PAIRS and request.client is None:
        if options:
            return "projection"
        yield Step(on_trial("projection", "traffic.solve:try_projection", Traffic), is_trial=True)
    return "bushes"


@_choice.register
def _for_matrix(problem: Assignment, options: Record, request: Request) -> Choice:
    yield ON_MATRIX
    return "simplex"


@_choice.register
def _for_convex(problem: ConvexNetwork, options: Record, request: Request) -> Choice:
    method = method_named("interior-point", problem)
    needs_grid = "alpha" in options or request.control.max_pivots != NO_LIMIT or method.refusal(problem)
    if network_of(problem).n_arcs > FEW_ARCS and not needs_grid:
        yield Step(method, (WithoutHugeFloats.of,), is_trial=True)
    return "piecewise"


@_choice.register
def _for_program(program: LinearProgram, _: Record, request: Request) -> Choice:
    """Partitioning starts from the networks' optimum, and its pivots cost the square of the rows that come to bind."""
    from .._methods.coupled.hidden import Hidden, broken_rows

    if request.client is not None:
        return "dantzig-wolfe"
    hidden, rows, tamed = request.once(Hidden, program), len(program.low), (WithoutHugeFloats.of,)
    if len(hidden.side) > min((1 - LEAST_NETWORK_SHARE) * rows, MOST_SIDE_ROWS):
        return "highs"
    if len(hidden.side) <= FEW_ROWS or (broken := broken_rows(hidden, request)) <= FEW_ROWS:
        return "partitioning"
    if program.n_arcs < THIN * rows:
        why = f"its networks' own optimum breaks {broken:,} other rows"
        yield Step(method_named("highs", program), tamed, why=why)
        return "partitioning"
    yield Step(
        on_trial("partitioning", "coupled.solve:try_partitioning", LinearProgram), tamed, is_trial=True
    )
    return "highs"
