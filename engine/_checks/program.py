"""Write a problem as a linear program, for the checks alone. The methods have a writer of their own in the model."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .._model.linear import LinearProgram
from .._model.multi import Multicommodity
from .._model.network import Network, view_of
from .._model.side import SideConstrained
from .._runtime.types import Sparse


def written_out(problem: LinearProgram | SideConstrained | Multicommodity) -> LinearProgram:
    """For a problem without rules, and not for demands between pairs, whose check works on paths."""
    if isinstance(problem, LinearProgram):
        return problem
    if isinstance(
        problem, SideConstrained
    ):  # the extra variables are loops on one more node, which has no entry
        ends = np.zeros(len(problem.extra_cost), np.int64)
        extras = Network(
            ends, ends, problem.extra_cost, [0], lower=problem.extra_lower, upper=problem.extra_upper
        )
        return side_by_side([problem.network, extras], problem.matrix, problem.low, problem.high)
    arcs, count = np.flatnonzero(problem.capacity < math.inf), len(problem.commodities)
    columns = (arcs + problem.n_arcs * np.arange(count)[:, None]).ravel()
    places = np.tile(np.arange(len(arcs)), count), columns
    loads = sparse.coo_array((np.ones(len(columns)), places), (len(arcs), count * problem.n_arcs))
    return side_by_side(problem.commodities, loads, np.full(len(arcs), -math.inf), problem.capacity[arcs])


def side_by_side(
    networks: Sequence[Network], rows: Sparse | None = None, low: ArrayLike = (), high: ArrayLike = ()
) -> LinearProgram:
    """A column for each arc, and a row for each node's net outflow. The further `rows` come last."""
    entries, nodes, arcs = [], 0, 0
    for each in networks:
        columns = arcs + np.arange(each.n_arcs)
        entries.append((np.ones(each.n_arcs), nodes + each.tail.astype(np.int64), columns))
        entries.append((-each.gain.astype(float), nodes + each.head.astype(np.int64), columns))
        nodes, arcs = nodes + each.n_nodes, arcs + each.n_arcs
    if rows is not None:
        further = sparse.coo_array(rows)
        entries.append((further.data, nodes + further.row.astype(np.int64), further.col))
    value, row, column = map(np.concatenate, zip(*entries, strict=True))
    matrix = sparse.csc_array((value, (row, column)), (nodes + np.size(low), arcs))
    matrix.eliminate_zeros()
    by_arc = [
        np.concatenate([getattr(each, name) for each in networks]) for name in ("cost", "lower", "upper")
    ]
    by_row = [
        np.concatenate([*(view_of(each).given_range[end] for each in networks), np.asarray(more, float)])
        for end, more in enumerate((low, high))
    ]
    cost, lower, upper, least, most = (each.astype(float) for each in (*by_arc, *by_row))
    return LinearProgram(matrix, cost, lower, upper, least, most)
