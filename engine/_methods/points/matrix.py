"""The method "coarse-to-fine" for a network that is a full matrix of costs, row by row.

A matrix has no coordinates, so a row's costs in a few columns stand in for them, and the reverse. If the costs are
distances in a few dimensions, rows that are alike in those columns are alike in all.
"""

import math

import numpy as np

from ..._model.network import Network, view_of
from ..._model.numbers import extremes, total
from ..._model.solution import NetworkSolution, Status
from ..._model.special.points import EXACT_SUMS
from ..._runtime.jit import kernel
from ..._runtime.types import Array, Floats
from ..base import NoOptions, Request
from ..dual.solve import at_a_glance
from ..simplex.answer import bound_from_below
from ..simplex.forest import BASIC, Snapshot, total_cost
from ..simplex.warm import Kept
from ..standard_form import NONE, Standardized
from .ground import Matrix
from .transport import COARSE_TO_FINE, Side, Transport

FROM_SIDE, MOST_UNEVEN = 400, 16  # for `auto`: the shorter side, and the longer one as a multiple of that
LANDMARKS, AXES = 32, 6  # the columns that are looked at, and the main directions that are kept of them
EXPLAINED = 0.8  # the share of the variance that those directions must hold, for `auto`
LARGEST = 1e100  # of float costs and amounts, whose squares are added up


def is_large_matrix(network: Network) -> bool:
    """From its counts alone."""
    height = int(network.tail[-1]) + 1 if network.n_arcs else 0
    shorter, longer = sorted((height, network.n_nodes - height))
    return shorter * longer == network.n_arcs and FROM_SIDE <= shorter >= longer / MOST_UNEVEN


def is_geometric(network: Network, request: Request) -> bool:
    matrix = request.once(_matrix_of, network)
    return matrix is not None and _coordinates(matrix)[1] >= EXPLAINED


def refuse_other_shapes(network: Network) -> str | None:
    if _matrix_of(network) is None:
        return "needs a transportation problem with a cost of moderate size for every pair, and no bounds that bind"
    return None


def _matrix_of(network: Network) -> Array | None:
    view, height = view_of(network), int(network.tail[-1]) + 1 if network.n_arcs else 0
    width = network.n_nodes - height
    if not 0 < height * width == network.n_arcs or view.gain is not None:
        return None
    supply, demand, least = (
        view.high[:height],
        -view.low[height:],
        np.append(view.low[:height], view.high[height:]),
    )
    totals = supply.sum(dtype=float), demand.sum(dtype=float)
    if min(supply.min(), demand.min()) < 0 or max(totals) >= (2**53 if view.exact else LARGEST):
        return None
    is_fixed = view.low == view.high
    may_keep = np.repeat([totals[0] > totals[1], totals[1] > totals[0]], [height, width])
    if not (is_fixed.all() or np.where(may_keep, least == 0, is_fixed).all()):
        return None
    if extremes(view.lower) != (0, 0) or extremes(view.upper)[0] < min(supply.max(), demand.max()):
        return None
    if max(map(abs, extremes(view.cost))) * network.n_nodes >= (EXACT_SUMS if view.exact else LARGEST):
        return None
    return view.cost.reshape(height, width) if _is_row_by_row(view.tail, view.head, height, width) else None


@kernel
def _is_row_by_row(tail: Array, head: Array, height: int, width: int) -> bool:
    faults = 0
    for row in range(height):
        tails, heads = tail[row * width : (row + 1) * width], head[row * width : (row + 1) * width]
        for column in range(width):
            faults |= (tails[column] ^ row) | (heads[column] ^ (height + column))
    return faults == 0


def _coordinates(matrix: Array) -> tuple[Floats, float]:
    """For the rows, with the share of the variance that they explain. What a whole row or column adds is taken out."""
    columns = np.random.default_rng(0).permutation(matrix.shape[1])[:LANDMARKS]
    sample = matrix[:, columns].astype(float)
    sample -= sample.mean(axis=0)
    sample -= sample.mean(axis=1, keepdims=True)
    # Not `@`, which would wake the threads of the BLAS.
    variance, directions = np.linalg.eigh(np.einsum("ij,ik->jk", sample, sample))
    share = variance[-AXES:].sum() / (variance.sum() or 1)
    return np.ascontiguousarray(np.einsum("ij,jk->ik", sample, directions[:, -AXES:])), float(share)


def solve_matrix(network: Network, _: NoOptions, request: Request) -> NetworkSolution:
    view, matrix = view_of(network), request.once(_matrix_of, network)
    assert matrix is not None
    (height, width), is_fixed = matrix.shape, np.array_equal(view.low, view.high)
    if is_fixed and (
        unbalanced := at_a_glance(request.once(Standardized, network), COARSE_TO_FINE, request.control)
    ):
        return unbalanced
    supply, demand = view.high[:height], 0 - view.low[height:]
    totals = total(supply, view.exact), total(demand, view.exact)
    if is_fixed and totals[0] != totals[1]:  # by rounding
        demand = demand * (totals[0] / totals[1])
    sides = (
        Side(np.arange(height), _coordinates(matrix)[0], supply),
        Side(np.arange(width), _coordinates(matrix.T)[0], demand),
    )
    surplus = 0 if is_fixed else totals[0] - totals[1]
    transport = Transport(Matrix(matrix), sides, surplus, math.inf, view.exact, request.control)
    status, (rows, columns, amounts), potential = transport.solve()[:3]
    arcs, flow = rows * width + columns, np.zeros(network.n_arcs, view.cost.dtype)
    flow[arcs] = amounts
    solution = NetworkSolution(
        network, status, transport.stats(),
        objective=total_cost(view.cost[arcs], amounts), flow=flow, potential=potential.astype(flow.dtype),
        feasible=True,
    )  # fmt: skip
    if status == Status.LIMIT:
        bound_from_below(solution)
    elif is_fixed:
        snapshot = Snapshot(np.zeros(network.n_arcs, np.int8), np.zeros(network.n_nodes, np.bool_))
        snapshot.state[arcs] = BASIC
        solution._basis = Kept(snapshot, NONE, NONE, True)
    return solution
