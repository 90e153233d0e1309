"""The special problems, each built and solved in one call."""

from collections.abc import Hashable, Iterable
from typing import Unpack, cast

from numpy.typing import ArrayLike

from .._model.special.assignment import Assignment, AssignmentSolution
from .._model.special.matrix import Matrix
from .._model.special.max_flow import MaxFlow, MaxFlowSolution
from .._model.special.shortest_paths import ShortestPaths, ShortestPathSolution
from .._model.special.transportation import Transportation, TransportationSolution
from .front import solve
from .keywords import Keywords


def assignment(
    cost: Matrix, *, maximize: bool = False, match: str = "all", **options: Unpack[Keywords]
) -> AssignmentSolution:
    """Match rows with columns, one to one, at the least total cost. `options` are those of `solve`.

    Parameters
    ----------
    cost : array, DataFrame or sparse matrix, of any shape
        A masked or unstored entry forbids that pair, and so does infinity (minus infinity with `maximize`).
    maximize : seek the greatest total instead
    match : "all" matches the whole of the shorter side, or proves that impossible; "most" matches as
        many as possible; "any" matches only where that improves the total
    """
    return cast(AssignmentSolution, solve(Assignment.of(cost, maximize, match), **options))


def max_flow(
    tail: ArrayLike,
    head: ArrayLike,
    capacity: ArrayLike,
    source: int,
    sink: int,
    *,
    labels: Iterable[Hashable] | None = None,
    **options: Unpack[Keywords],
) -> MaxFlowSolution:
    """The most that can flow from `source` to `sink`, with a minimum cut. `options` are those of `solve`."""
    return cast(MaxFlowSolution, solve(MaxFlow(tail, head, capacity, source, sink, labels), **options))


def shortest_paths(
    tail: ArrayLike,
    head: ArrayLike,
    cost: ArrayLike,
    source: int,
    *,
    labels: Iterable[Hashable] | None = None,
    **options: Unpack[Keywords],
) -> ShortestPathSolution:
    """Shortest paths from `source` to every node. `options` are those of `solve`.

    An infinite cost closes an arc. Costs may be negative. If the source reaches a negative cycle, the
    status is "unbounded" and the certificate is that cycle.
    """
    return cast(ShortestPathSolution, solve(ShortestPaths(tail, head, cost, source, labels), **options))


def transportation(
    cost: Matrix,
    supply: ArrayLike | None = None,
    demand: ArrayLike | None = None,
    *,
    upper: Matrix | None = None,
    **options: Unpack[Keywords],
) -> TransportationSolution:
    """Ship from sources to sinks at least cost. `options` are those of `solve`.

    Parameters
    ----------
    cost : (sources, sinks) array, DataFrame or sparse matrix
        An infinite, masked or unstored entry forbids that route.
    supply, demand : amounts, none negative
        If their totals differ, all of the smaller total is shipped. Without them, `cost` must be a DataFrame with
        a column "Supply" and a row "Demand", in which an empty cell forbids that route.
    upper : one number, or a matrix like `cost`
        The most that a route can carry.
    """
    return cast(TransportationSolution, solve(Transportation(cost, supply, demand, upper), **options))
