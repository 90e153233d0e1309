"""Small integer problems in one kernel call.

On a few dozen arcs, going back and forth between Python and the kernels costs twenty times what the
pivots do. This runs the same kernels, with the default options, from compiled code. It handles only
the plain outcome, and leaves every other to the driver.
"""

import numpy as np

from ..._model.network import Network, view_of
from ..._model.solution import NetworkSolution, Stats, Status
from ..._runtime.control import NO_LIMIT
from ..._runtime.jit import kernel, signed
from ..._runtime.types import Array, Indices
from ..standard_form import NONE, StandardForm
from . import layout
from .engine import CRASH_FROM_NODES, FEWEST_STREAMS
from .forest import Forest, Snapshot, peel
from .pivot import OPTIMAL, pivot_until
from .pricing.candidates import KEPT_BY_DEFAULT, SELF_TUNED, CandidatePricing
from .probe import DEGENERATE, PIVOTS, TALLY_SIZE
from .rounds import Levels
from .state import FROM_ROOT, Arcs, Basis, Scratch
from .trees.successors import SuccessorTree
from .warm import Kept

MOST_ARCS = 2000  # beyond this the pivots outweigh the calls, and a solve must be interruptible
LARGEST_TOTAL = 2.0**61  # of the flows, and of their costs
NOT_PLAIN = np.iinfo(np.int64).min


def solve_small(network: Network) -> NetworkSolution | None:
    view = view_of(network)
    nodes, arcs = len(view.low), len(network.tail)
    if not (0 < nodes < CRASH_FROM_NODES and arcs <= MOST_ARCS and view.exact and view.low is view.high):
        return None
    length = max(nodes + 1, arcs, KEPT_BY_DEFAULT)
    flow, potential = np.zeros(arcs, np.int64), np.empty(nodes, np.int64)
    snapshot = Snapshot(np.zeros(arcs, np.int8), np.zeros(nodes, np.bool_))
    wide = np.zeros((10, length), np.int64)
    objective = run(
        network.tail, network.head, view.cost, view.lower, view.upper, view.low,
        flow, potential, *snapshot,
        np.empty((16, length), np.uint32), np.empty((3, length), np.int32), wide, np.zeros(nodes),
    )  # fmt: skip
    if objective == NOT_PLAIN:
        return None
    stats = Stats(method="simplex", pivots=wide.item(PIVOTS), degenerate_pivots=wide.item(DEGENERATE))
    solution = NetworkSolution(
        network, Status.OPTIMAL, stats, objective=objective, flow=flow, potential=potential
    )
    solution._basis = Kept(snapshot, NONE, NONE)
    return solution


@kernel
def run(
    tail: Array, head: Array, cost: Array, lower: Array, upper: Array, supply: Array,
    flow: Array, potential: Array, state: Array, rooted: Array,
    indices: Indices, costs: Array, wide: Array, size: Array,
) -> int:  # fmt: skip
    """Return the optimum. The rows of `indices`, `costs` and `wide` serve as the simplex's arrays."""
    n, m = len(supply), len(tail)
    largest, forced = 0.0, 0.0
    for arc in range(m):
        if lower[arc] < 0:
            return NOT_PLAIN
        largest, forced = max(largest, abs(float(cost[arc]))), forced + 2.0 * lower[arc]
    for node in range(n):
        forced += abs(float(supply[node]))
    if 2 * (n * largest + 1) >= 2**31 or forced >= LARGEST_TOTAL:
        return NOT_PLAIN

    net, snapshot, tally = (
        StandardForm(tail, head, cost, lower, upper, supply),
        Snapshot(state, rooted),
        wide[0][:TALLY_SIZE],
    )
    forest, order = Forest(flow, wide[1][:n], indices[0][:n], wide[2][:n]), indices[1][:n]
    arcs = Arcs(indices[2][:m], indices[3][:m], costs[0][:m], wide[3][:m], indices[4][:m])
    basis = Basis(
        indices[5][: n + 1], indices[6][: n + 1], wide[4][: n + 1], wide[5][: n + 1], costs[1][: n + 1]
    )
    tree = SuccessorTree(indices[7][: n + 1], indices[8][: n + 1], indices[9][: n + 1], indices[10][: n + 1])
    scratch = Scratch(indices[11], indices[12], indices[13])
    pricing = CandidatePricing(
        signed(SELF_TUNED), wide[6], indices[14][:KEPT_BY_DEFAULT], costs[2][:KEPT_BY_DEFAULT]
    )
    label, degree, error = indices[15][:n], wide[7][:n], wide[8][:n]

    for node in range(n):
        forest.excess[node], label[node], basis.potential[node] = supply[node], node, 0
    peel(net, snapshot, forest, 0.0, degree, error, size)
    layout.load_arcs(net, Levels(cost, 1.0, 1.0), flow, wide[9][:0], m, max(FEWEST_STREAMS, m // n), arcs)
    layout.load_basis(net, forest, arcs, basis)
    for node in range(n):
        order[node] = node
        if basis.arc[node] == FROM_ROOT:
            basis.potential[node] = -(n * int(largest) + 1)
    tree.build(basis.parent, order)
    # Constants would be compiled in as literal types, and so make a second copy of the pivot loop.
    smaller_side, no_limit = m >= 0, signed(NO_LIMIT)
    if (
        pivot_until(
            arcs, basis, tree, pricing, scratch, smaller_side, no_limit, no_limit, no_limit, tally, None
        )
        != OPTIMAL
    ):
        return NOT_PLAIN

    layout.read_basis(arcs, basis, label, snapshot, potential)
    for node in range(n):
        forest.excess[node], forest.hang[node], degree[node] = supply[node], 0, 0
    for arc in range(m):
        flow[arc] = 0
    peel(net, snapshot, forest, 0.0, degree, error, size)
    objective, bound = 0, 0.0
    for arc in range(m):
        bound += (abs(float(cost[arc])) + 1) * flow[arc]
        if bound >= LARGEST_TOTAL:
            return NOT_PLAIN
        objective += cost[arc] * flow[arc]
    for node in range(n):
        if forest.excess[node] != 0 or basis.arc[node] == FROM_ROOT:
            return NOT_PLAIN
    return objective
