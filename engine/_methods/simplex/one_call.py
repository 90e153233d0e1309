"""The network simplex from start to finish in one kernel call, for small problems and for `spanflow.kernels`.

On a few dozen arcs, going back and forth between Python and the kernels would cost twenty times what the pivots do.
This runs the same pivot loop, with the default tree and pricing rule. It keeps flows in floats, which hold whole
numbers below 2**53 exactly, so that one compiled copy serves all data. Costs are measured in a quantum, as `rounds.py`
explains.
"""

from typing import NamedTuple

import numpy as np

from ..._model.numbers import EXACT_IN_FLOAT
from ..._model.view import FLOAT64_ROUNDING
from ..._runtime.control import NO_LIMIT
from ..._runtime.jit import allocating_step, index, signed, small_kernel, step
from ..._runtime.types import Array, Floats, Indices
from ..arithmetic import FINITE_SUMS
from ..graph.repair import OWN_SHARE
from ..standard_form import StandardForm
from . import layout
from .forest import AT_LOWER, AT_UPPER, BASIC, Forest, Snapshot, peel
from .layout import FEWEST_STREAMS
from .pivot import OPTIMAL, OUT_OF_PIVOTS, pivot_loop
from .pricing.candidates import KEPT, KEPT_BY_DEFAULT, SELF_TUNED, CandidatePricing
from .rounds import MARGIN, PRECISION, Levels
from .state import FROM_ROOT, TO_ROOT, Arcs, Basis, Scratch
from .trees.successors import SuccessorTree

# The outcomes. The first three are numbered as by SciPy's `linprog`.
SOLVED, INFEASIBLE, UNBOUNDED = 0, 2, 3
ROUGH = 4  # optimal as far as floats can tell, but some balance or potential has lost digits to far larger numbers
UNSUITED = 5  # a negative lower bound, or numbers whose sums floats cannot hold
COST, LOWER, UPPER, FLOW, ROOM, BY_ARC = range(6)  # the rows of `numbers`
UP, DOWN, POTENTIAL, MISSED, PASSING, BY_NODE = range(6)  # the rows of `amounts`
OBJECTIVE = POTENTIAL  # the row whose last entry, the root's, holds the optimum
MOST_PIVOTS = (
    1000  # for each arc and node: far past any solve, so that rounding can never make one go on for ever
)


class Space(NamedTuple):
    """All that a solve writes to, beside `numbers`. It is passed to kernels field by field, which is quicker."""

    arc_links: Indices
    levels: Array
    node_links: Indices
    prices: Array
    amounts: Floats
    counters: Array  # the tally, the pricing rule's state, and its candidates' reduced costs
    candidates: Indices
    state: Array  # these two are the final basis, as a `Snapshot`
    rooted: Array


@allocating_step
def space_for(nodes: int, arcs: int) -> Space:
    return Space(
        np.empty((3, arcs), np.uint32), np.empty(arcs, np.int64), np.empty((9, nodes + 1), np.uint32),
        np.empty(nodes + 1, np.int64), np.zeros((BY_NODE, nodes + 1)), np.zeros((3, KEPT_BY_DEFAULT), np.int64),
        np.empty(KEPT_BY_DEFAULT, np.uint32), np.empty(arcs, np.int8), np.empty(nodes, np.bool_),
    )  # fmt: skip


@small_kernel
def solve_in_one_call(
    ends: Array, numbers: Floats, supply: Floats, is_whole: bool, is_loaded: bool,
    arc_links: Indices, levels: Array, node_links: Indices, prices: Array, amounts: Floats,
    counters: Array, candidates: Indices, state: Array, rooted: Array,
) -> int:  # fmt: skip
    """`ends` has a row of tails and one of heads. With `is_loaded`, it starts warm."""
    arcs = Arcs(arc_links[0], arc_links[1], levels, numbers[ROOM], arc_links[2])
    basis = Basis(node_links[0], node_links[1], amounts[UP], amounts[DOWN], prices)
    tree = SuccessorTree(node_links[2], node_links[3], node_links[4], node_links[5])
    scratch = Scratch(node_links[6], node_links[7], node_links[8])
    pricing = CandidatePricing(signed(SELF_TUNED), counters[1], candidates, counters[2])
    nodes, root = len(supply), index(len(supply))

    smallest, largest, surplus, allowed = np.inf, 0.0, 0.0, 0.0
    for arc in range(len(levels)):
        if numbers[LOWER, arc] < 0:
            return UNSUITED
        size = abs(numbers[COST, arc])
        smallest = size if 0 < size < smallest else smallest
        largest = size if size > largest else largest
        numbers[FLOW, arc] = numbers[COST, arc] + (
            MARGIN * size if not is_whole and numbers[UPPER, arc] == np.inf else 0
        )
        if is_whole and numbers[UPPER, arc] >= EXACT_IN_FLOAT:
            numbers[UPPER, arc] = np.inf
    for node in range(nodes):
        surplus += supply[node]
        allowed += abs(supply[node])
    ceiling = EXACT_IN_FLOAT if is_whole else FINITE_SUMS
    if allowed >= ceiling or largest * nodes >= ceiling:
        return UNSUITED
    allowed = 0.0 if is_whole else FLOAT64_ROUNDING * allowed
    if abs(surplus) > allowed:
        return INFEASIBLE
    if not is_loaded:
        load_cold(ends, numbers, supply, arcs, basis, tree)

    limit = 2.0**60 / (nodes + 1)
    quantum = 1.0 if is_whole else power_of_two_above(largest / limit)
    outcome, potential = SOLVED, amounts[POTENTIAL]
    # Each turn has new costs, or one phase's deficits written off. The costs that are left are in FLOW.
    while True:
        scale, highest = 1 / quantum if outcome != UNBOUNDED else 0.0, 0
        for place in range(len(levels)):
            scaled = numbers[FLOW, arcs.origin[place] >> 1] * scale
            level = signed(limit) if scaled > limit else -signed(limit) if scaled < -limit else signed(scaled)
            level += scaled >= 0.5 and level < scaled < limit
            levels[place] = -level if arcs.origin[place] & 1 else level
            highest |= abs(level)
        node, prices[root], counters[1, KEPT] = tree.thread[root], 0, 0
        while node != root:
            if basis.arc[node] < FROM_ROOT:
                layout.inherit_potential(arcs, basis, node)
            else:
                prices[node] = -(nodes * highest + 1) if basis.arc[node] == FROM_ROOT else 0
            node = tree.thread[node]
        most = MOST_PIVOTS * (len(levels) + nodes)
        never = signed(NO_LIMIT)  # a constant would be compiled in as a type of its own
        code = pivot_loop(
            arcs, basis, tree, pricing, scratch, nodes >= 0, never, most, never, counters[0], None
        )
        if code == OUT_OF_PIVOTS or (code != OPTIMAL and outcome == UNBOUNDED):
            return UNSUITED
        if code != OPTIMAL:  # infeasible wins over unbounded, so look for a feasible flow at any cost
            outcome = UNBOUNDED
            continue
        deficit, is_short = 0.0, False
        for each in range(nodes):
            if basis.arc[each] == FROM_ROOT:
                deficit, is_short = deficit + basis.up[each], True
                basis.arc[each], basis.up[each], basis.down[each] = TO_ROOT, np.inf, 0.0
        if deficit > allowed:
            return INFEASIBLE
        if outcome == UNBOUNDED:
            return UNBOUNDED
        if is_short:
            continue
        for each in range(nodes):
            potential[each] += quantum * (prices[each] - prices[root])
        if is_whole or quantum <= PRECISION * smallest or quantum < 1e-290:
            break
        for arc in range(len(levels)):
            numbers[FLOW, arc] -= quantum * (prices[index(ends[0, arc])] - prices[index(ends[1, arc])])
        quantum, outcome = power_of_two_above(2 * nodes * quantum / limit), ROUGH
    is_balanced = unload(ends, numbers, supply, is_whole, arcs, basis, amounts, state, rooted)
    return outcome if is_balanced else UNSUITED if is_whole else ROUGH


@step
def power_of_two_above(number: float) -> float:
    power = 2.0**-60
    while power > 1e-290 and power > 2**8 * number:
        power /= 2**8
    while power < number:
        power *= 2
    return power


@step
def load_cold(
    ends: Array, numbers: Floats, supply: Floats, arcs: Arcs, basis: Basis, tree: SuccessorTree
) -> None:
    """Every node hangs from the root. The arcs are dealt out in strides, as `layout.load_arcs` explains."""
    count, root = len(arcs.room), len(supply)
    for node in range(root):
        basis.down[node] = supply[node]
    stride, arc, first = count // (count // (root + 1) + FEWEST_STREAMS) + 1, 0, 0
    for place in range(count):
        tail, head, lower = index(ends[0, arc]), index(ends[1, arc]), numbers[LOWER, arc]
        arcs.tail[place], arcs.head[place], arcs.origin[place] = tail, head, 2 * arc
        arcs.room[place] = numbers[UPPER, arc] - lower
        if lower != 0:
            basis.down[tail] -= lower
            basis.down[head] += lower
        arc += stride
        if arc >= count:
            first = arc = first + 1
    for node in range(root + 1):
        excess = basis.down[node] if node < root else 0.0
        basis.parent[node], basis.arc[node] = root, TO_ROOT if excess >= 0 else FROM_ROOT
        basis.up[node], basis.down[node] = (
            np.inf if excess >= 0 else -excess,
            excess if excess >= 0 else np.inf,
        )
        tree.thread[node], tree.before[node] = node + 1 if node < root else 0, node - 1 if node else root
        tree.size[node], tree.last[node] = 1, node
    tree.size[root], tree.last[root] = root + 1, tree.before[root]


@step
def unload(
    ends: Array, numbers: Floats, supply: Floats, is_whole: bool,
    arcs: Arcs, basis: Basis, amounts: Floats, state: Array, rooted: Array,
) -> bool:  # fmt: skip
    """Read the flows and the basis. Return whether each node is balanced, to a share of its own flows."""
    for place in range(len(state)):
        arc, is_full = arcs.origin[place] >> 1, arcs.origin[place] & 1
        numbers[FLOW, arc], state[arc] = (
            numbers[UPPER if is_full else LOWER, arc],
            AT_UPPER if is_full else AT_LOWER,
        )
    for node in range(len(supply)):
        rooted[node] = basis.arc[node] >= FROM_ROOT
        amounts[MISSED, node], amounts[PASSING, node] = supply[node], abs(supply[node])
        if not rooted[node]:
            origin = arcs.origin[basis.arc[node]]
            points_up = (arcs.tail[basis.arc[node]] == node) != (origin & 1)
            flow = numbers[LOWER, origin >> 1] + (basis.down[node] if points_up else basis.up[node])
            upper = numbers[UPPER, origin >> 1]
            numbers[FLOW, origin >> 1], state[origin >> 1] = flow if flow < upper else upper, BASIC
    objective, size = 0.0, 0.0
    for arc in range(len(state)):
        flow = numbers[FLOW, arc]
        if flow != 0:
            objective += flow * numbers[COST, arc]
            size += flow * (abs(numbers[COST, arc]) + 1)
            for end in range(2):
                amounts[MISSED, index(ends[end, arc])] += flow if end else -flow
                amounts[PASSING, index(ends[end, arc])] += flow
    amounts[OBJECTIVE, len(supply)] = objective
    is_balanced, share = size < EXACT_IN_FLOAT or not is_whole, 0.0 if is_whole else OWN_SHARE
    for node in range(len(supply)):
        is_balanced &= abs(amounts[MISSED, node]) <= share * amounts[PASSING, node]
    return is_balanced


@small_kernel
def load_warm(
    ends: Array, numbers: Floats, supply: Floats, is_whole: bool, old_state: Array, old_rooted: Array, counts: Array,
    arc_links: Indices, levels: Array, node_links: Indices, prices: Array, amounts: Floats,
) -> bool:  # fmt: skip
    """Take a first basis, as the full driver does. False if it is no forest. `counts` is three rows of zeros."""
    nodes, count = len(supply), len(levels)
    net = StandardForm(ends[0], ends[1], numbers[COST], numbers[LOWER], numbers[UPPER], supply)
    arcs = Arcs(arc_links[0], arc_links[1], levels, numbers[ROOM], arc_links[2])
    basis = Basis(node_links[0], node_links[1], amounts[UP], amounts[DOWN], prices)
    order, error = node_links[8][:nodes], amounts[POTENTIAL]
    forest = Forest(numbers[FLOW], counts[0], order, amounts[MISSED][:nodes])
    for arc in range(count):
        numbers[FLOW, arc] = 0
        if numbers[LOWER, arc] < 0:
            return False
        if is_whole and numbers[UPPER, arc] >= EXACT_IN_FLOAT:
            numbers[UPPER, arc] = np.inf
    for node in range(nodes):
        forest.excess[node] = supply[node]
    is_forest = peel(net, Snapshot(old_state, old_rooted), forest, 0.0, counts[1], error, amounts[PASSING])
    for node in range(nodes):
        error[node] = 0
    if is_forest:
        streams = count // (nodes + 1) + FEWEST_STREAMS
        layout.load_arcs(
            net, Levels(numbers[COST], 0.0, 1.0), forest.flow, counts[2][:0], count, streams, arcs
        )
        layout.find_tree_arcs(forest.hang, arcs, basis)
        layout.load_basis(net, forest, arcs, basis)
        layout.list_preorder(basis.parent, Scratch(node_links[6], node_links[7], order), order)
        SuccessorTree(node_links[2], node_links[3], node_links[4], node_links[5]).build(basis.parent, order)
    return is_forest
