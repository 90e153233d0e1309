"""`transport_costs`: the cost of transport between each pair of many histograms."""

import itertools
from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .._model.solution import Status
from .._model.special.distances import Distances
from .._model.special.points import PointTransport
from .._runtime.errors import InputError, NoSolutionError
from .._runtime.types import Client, Floats
from .._solve.keywords import BatchKeywords
from .many import Failure, solve_as_completed


def transport_costs(
    cost: Distances,
    supplies: Sequence[ArrayLike],
    demands: Sequence[ArrayLike] | None = None,
    client: Client | None = None,
    **options: Unpack[BatchKeywords],
) -> Floats:
    """A matrix with the optimum for each supply and each demand, from this machine's cores or a cluster.

    Without `demands`, the supplies are compared with each other. An infeasible pair costs infinity. `options` are those
    of `solve_many`, and a pair that fails or meets a limit raises an error that names it.
    """
    if not isinstance(cost, Distances):
        raise InputError(f"transport_costs needs Distances first, not {type(cost).__name__}")
    rows, columns = _listed(supplies), _listed(supplies if demands is None else demands)
    is_mirrored = demands is None and cost._function is None and np.array_equal(*cost._points)
    places = [
        (i, j)
        for i, j in itertools.product(range(len(rows)), range(len(columns)))
        if i <= j or not is_mirrored
    ]
    costs = np.empty((len(rows), len(columns)))

    def problem(row: int, column: int) -> PointTransport:
        try:
            return PointTransport(cost, rows[row], columns[column])
        except InputError as error:
            raise InputError(f"from histogram {row} to {column}: {error}") from None

    for number, result in solve_as_completed(itertools.starmap(problem, places), client, **options):
        row, column = places[number]
        if isinstance(result, Failure) or result.status == Status.LIMIT:
            raise NoSolutionError(f"from histogram {row} to {column}: {result.message}")
        costs[row, column] = result.upper_bound
        if is_mirrored:
            costs[column, row] = result.upper_bound
    return costs


def _listed(histograms: Any) -> list[Any]:
    """A DataFrame has one in each row."""
    return [row for _, row in histograms.iterrows()] if hasattr(histograms, "iterrows") else list(histograms)
