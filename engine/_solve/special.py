"""The special problems, each built and solved in one call."""

from collections.abc import Hashable, Iterable
from typing import Unpack, cast, overload

from numpy.typing import ArrayLike

from .._model.special.assignment import Assignment, AssignmentSolution
from .._model.special.distances import Distances
from .._model.special.matrix import Matrix
from .._model.special.max_flow import MaxFlow, MaxFlowSolution
from .._model.special.points import PointSolution, PointTransport, allowed_pairs
from .._model.special.shortest_paths import ShortestPaths, ShortestPathSolution
from .._model.special.transportation import Transportation, TransportationSolution
from .._runtime.errors import InputError
from .front import solve
from .keywords import Keywords


@overload
def assignment(cost: Distances, **options: Unpack[Keywords]) -> PointSolution: ...
@overload
def assignment(
    cost: Matrix, *, maximize: bool = False, match: str = "all", **options: Unpack[Keywords]
) -> AssignmentSolution: ...
def assignment(
    cost: Matrix, *, maximize: bool = False, match: str = "all", **options: Unpack[Keywords]
) -> AssignmentSolution | PointSolution:
    """Match rows with columns, one to one, at the least total cost. `options` are those of `solve`.

    Parameters
    ----------
    cost : array, DataFrame, sparse matrix or `Distances`, of any shape
        A masked or unstored entry forbids that pair, and so does infinity (minus infinity with `maximize`).
    maximize : seek the greatest total instead
    match : "all" matches the whole of the shorter side, or proves that impossible; "most" matches as
        many as possible; "any" matches only where that improves the total
    """
    if isinstance(cost, Distances):
        if match == "all" and not maximize:
            return cast(PointSolution, solve(PointTransport.matching(cost), **options))
        written = Assignment(allowed_pairs(cost, ("row", "column")), maximize, match)
        return cast(AssignmentSolution, solve(written, **options))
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


@overload
def transportation(
    cost: Distances,
    supply: ArrayLike | None = None,
    demand: ArrayLike | None = None,
    **options: Unpack[Keywords],
) -> PointSolution: ...
@overload
def transportation(
    cost: Matrix,
    supply: ArrayLike | None = None,
    demand: ArrayLike | None = None,
    *,
    upper: Matrix | None = None,
    **options: Unpack[Keywords],
) -> TransportationSolution: ...
def transportation(
    cost: Matrix,
    supply: ArrayLike | None = None,
    demand: ArrayLike | None = None,
    *,
    upper: Matrix | None = None,
    **options: Unpack[Keywords],
) -> TransportationSolution | PointSolution:
    """Ship from sources to sinks at least cost. `options` are those of `solve`.

    Parameters
    ----------
    cost : (sources, sinks) array, DataFrame, sparse matrix or `Distances`
        An infinite, masked or unstored entry forbids that route.
    supply, demand : amounts, none negative
        If their totals differ, all of the smaller total is shipped. Without them, `cost` must be a DataFrame with
        a column "Supply" and a row "Demand", in which an empty cell forbids that route. Or it is `Distances`,
        whose points then have equal weights that add up to 1.
    upper : one number, or a matrix like `cost`
        The most that a route can carry.
    """
    if isinstance(cost, Distances):
        if upper is not None:
            raise InputError(
                "upper needs the costs as a matrix; give cost.to_array() in place of the Distances"
            )
        return cast(PointSolution, solve(PointTransport(cost, supply, demand), **options))
    return cast(TransportationSolution, solve(Transportation(cost, supply, demand, upper), **options))
