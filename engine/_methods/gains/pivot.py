"""The one-tree pivot."""

import numpy as np

from ..._runtime.jit import index, kernel, signed, step
from ..._runtime.types import Array, Scalar
from ..simplex.forest import AT_LOWER, AT_UPPER, BASIC
from ..simplex.pivot import OPTIMAL, OUT_OF_PIVOTS, PAUSED, UNBLOCKED
from ..simplex.pricing.base import Pricing, learn
from ..simplex.pricing.random import MODULUS, MULTIPLIER
from ..simplex.probe import (
    ARCS_PRICED,
    CYCLE,
    CYCLE_ARCS,
    DEGENERATE,
    ENTERING,
    ENTRIES,
    PIVOTS,
    POTENTIAL,
    POTENTIAL_UPDATES,
    PRICING,
    REFUSED,
    STALLED,
    TREE,
    TREE_WRITES,
    WALKED,
    record,
    start_clock,
)
from ..simplex.state import FROM_ROOT, NO_ARC, Scratch, Swap
from ..simplex.trees.successors import SuccessorTree
from .column import find_column, really_pays
from .state import Column, Curve, GainArcs, OneTrees, attach, closing_end, leeway, other_end, outflow, rest

ITSELF, NOTHING = -1, -2  # in place of the leaving entry: the entering arc blocks, or no arc does
# Among tied arcs the first leaves, as it moves the fewest nodes, unless another is this much steadier.
STEADIER = 16.0
TIE = 1 + 2.0**-48  # ratios this near each other differ only by rounding


@kernel
def pivot_until(
    arcs: GainArcs,
    basis: OneTrees,
    curve: Curve,
    tree: SuccessorTree,
    pricing: Pricing,
    scratch: Scratch,
    column: Column,
    slack: float,
    doubtful: float,
    least_share: float,
    max_work: int,
    max_pivots: int,
    max_walked: int,
    tally: Array,
    probe: Array | None,
) -> int:
    """Pivot until no arc may enter, or until a budget is spent.

    A flow may pass its bound by `slack`. An arc is shelved, until the flows are next worked out
    afresh, if its reduced cost is under `doubtful` and proves to be rounding; or if less than
    `least_share` of its pivot element survives cancellation, as in a cycle of gain almost 1.
    """
    work = 0
    start_clock(probe)
    while work < max_work and tally[WALKED] < max_walked:
        chosen, priced = pricing.select(curve, basis.potential)
        record(probe, PRICING, ARCS_PRICED, priced)
        if chosen == NO_ARC:
            return OPTIMAL
        if tally[PIVOTS] >= max_pivots:
            return OUT_OF_PIVOTS
        entering = index(chosen)
        curve.admit(arcs, basis.potential, entering)
        width = arcs.upper[entering] - arcs.lower[entering]

        tail_length, head_length = tree.trace(basis.parent, arcs.tail[entering], arcs.head[entering], scratch)
        count = find_column(
            arcs, basis, scratch, entering, arcs.sign[entering], tail_length, head_length, column
        )
        work += priced + count
        # Stalling: once degenerate pivots outnumber the nodes, ties are broken at random.
        lottery = tally[PIVOTS] if tally[STALLED] > len(basis.parent) else 0
        amount, leaving = ratio_test(basis, column, count, width, slack, lottery)
        is_doubtful = leaving == NOTHING or arcs.reduced_cost(basis.potential, entering) > -doubtful
        if is_doubtful and not really_pays(arcs, basis, entering, column, count):
            arcs.sign[entering] = 0
            continue
        if leaving == NOTHING:
            tally[ENTERING], tally[ENTRIES] = chosen, count
            return UNBLOCKED
        if leaving != ITSELF and abs(column.change[leaving]) < least_share * column.bulk[leaving]:
            arcs.sign[entering] = 0
            tally[REFUSED] += 1
            continue

        tally[PIVOTS] += 1
        if amount > 0:
            push_flow(basis, column, count, amount)
        tally[DEGENERATE] += amount == 0
        tally[STALLED] = tally[STALLED] + 1 if amount <= slack else 0
        record(probe, CYCLE, CYCLE_ARCS, count + 1)
        if leaving == ITSELF:
            rest(arcs, entering, AT_UPPER if arcs.sign[entering] > 0 else AT_LOWER)
            curve.release(arcs, entering)
            continue

        dropped = basis.arc[column.node[leaving]]
        top, written = exchange(
            arcs, basis, tree, scratch, column, entering, amount, leaving, tail_length, head_length
        )
        if dropped < FROM_ROOT:
            curve.release(arcs, dropped)
        record(probe, TREE, TREE_WRITES, written)
        moved = price_subtree(arcs, basis, tree, top)
        record(probe, POTENTIAL, POTENTIAL_UPDATES, moved)
        tally[WALKED] += moved + 2 * count
        work += moved
        learn(pricing, moved + 2 * count)
    return PAUSED


@step
def ratio_test(
    basis: OneTrees, column: Column, count: int, width: float, slack: float, lottery: int
) -> tuple[float, int]:
    """Harris's two passes: the longest step within the slack, then the best arc that blocks by then."""
    longest = np.inf
    for place in range(count):
        entry = index(place)
        node, change = column.node[entry], column.change[entry]
        room = column.room[entry] = basis.up[node] if change > 0 else basis.down[node]
        if room + slack < longest * abs(change):
            longest = (room + slack) / abs(change)
    if width <= longest:
        return width, ITSELF if width < np.inf else NOTHING

    leaving, best, draw = NOTHING, 0.0, lottery % MODULUS * MULTIPLIER % MODULUS
    for place in range(count):
        entry = index(place)
        size = abs(column.change[entry])
        if column.room[entry] <= TIE * longest * size and size > 0:
            merit = size * (size / column.bulk[entry])
            if lottery:
                draw = (draw * MULTIPLIER + 1) % MODULUS
                merit *= STEADIER ** (4.0 * draw / MODULUS)
            if leaving == NOTHING or merit > STEADIER * best:
                leaving, best = place, merit
    return (column.room[leaving] / abs(column.change[leaving]) if leaving != NOTHING else np.inf), leaving


@step
def push_flow(basis: OneTrees, column: Column, count: int, amount: float) -> None:
    for place in range(count):
        node, sent = column.node[index(place)], amount * column.change[index(place)]
        basis.up[node] = max(basis.up[node] - sent, 0.0)
        basis.down[node] = max(basis.down[node] + sent, 0.0)


@step
def exchange(
    arcs: GainArcs,
    basis: OneTrees,
    tree: SuccessorTree,
    scratch: Scratch,
    column: Column,
    entering: Scalar,
    amount: float,
    leaving: int,
    tail_length: int,
    head_length: int,
) -> tuple[Scalar, int]:
    """Swap the two arcs. Return the top of the nodes that need new potentials, and the entries written.

    Without the leaving arc some nodes form a loose tree: the subtree under that arc, or the whole
    component if the arc was on its cycle. If the entering arc has one end in the loose tree, the
    tree hangs from the other end. If it has both, it closes a cycle, and the tree is a new component.
    """
    root, cut = index(len(basis.parent) - 1), column.node[leaving]
    tail, head = arcs.tail[entering], arcs.head[entering]
    if basis.arc[cut] < FROM_ROOT:
        rose = (column.change[leaving] > 0) == (outflow(arcs, basis.arc[cut], cut) > 0)
        rest(arcs, basis.arc[cut], AT_UPPER if rose else AT_LOWER)

    written = 0
    if leaving < tail_length and not column.on_cycle[leaving]:
        swap = Swap(scratch.tail_path, leaving, tail_length, head, scratch.head_path, head_length)
    elif leaving < tail_length + head_length and not column.on_cycle[leaving]:
        swap = Swap(
            scratch.head_path, leaving - tail_length, head_length, tail, scratch.tail_path, tail_length
        )
    else:
        if column.on_cycle[leaving]:
            top = top_of(basis, cut)
            if cut != top:  # the closing arc becomes an ordinary one, and holds what the leaving arc held
                more, less = leeway(arcs, basis, top)
                swap = trace_swap(basis, tree, scratch, closing_end(arcs, basis, top), cut, top)
                written = regraft(arcs, basis, tree, scratch, swap, basis.arc[top], more, less)
            cut = top
        end, anchor = (tail, head) if top_of(basis, tail) == top_of(basis, cut) else (head, tail)
        if top_of(basis, anchor) == top_of(basis, cut):
            end, anchor = stable_end(arcs, basis, tree, scratch, entering), root
        swap = trace_swap(basis, tree, scratch, end, cut, anchor)

    left = max(arcs.upper[entering] - arcs.lower[entering] - amount, 0.0)
    more, less = (left, amount) if arcs.sign[entering] > 0 else (amount, left)
    arcs.state[entering], arcs.sign[entering] = BASIC, 0
    return swap.stem[0], written + regraft(arcs, basis, tree, scratch, swap, entering, more, less)


@step
def top_of(basis: OneTrees, node: Scalar) -> Scalar:
    while basis.parent[node] != len(basis.parent) - 1:
        node = basis.parent[node]
    return node


@step
def stable_end(arcs: GainArcs, basis: OneTrees, tree: SuccessorTree, scratch: Scratch, arc: Scalar) -> Scalar:
    """The end of a cycle's closing arc from which the loop gain is at most 1 in size."""
    tail_length, head_length = tree.trace(basis.parent, arcs.tail[arc], arcs.head[arc], scratch)
    loop_gain = arcs.gain[arc]
    for place in range(head_length):
        loop_gain *= basis.factor[scratch.head_path[index(place)]]
    for place in range(tail_length):
        loop_gain /= basis.factor[scratch.tail_path[index(place)]]
    return arcs.tail[arc] if abs(loop_gain) <= 1 else arcs.head[arc]


@step
def trace_swap(
    basis: OneTrees, tree: SuccessorTree, scratch: Scratch, end: Scalar, cut: Scalar, anchor: Scalar
) -> Swap:
    stem_length, anchor_length = tree.trace(basis.parent, end, anchor, scratch)
    top = 0
    while scratch.tail_path[index(top)] != cut:
        top += 1
    return Swap(scratch.tail_path, top, stem_length, anchor, scratch.head_path, anchor_length)


@step
def regraft(
    arcs: GainArcs,
    basis: OneTrees,
    tree: SuccessorTree,
    scratch: Scratch,
    swap: Swap,
    arc: Scalar,
    more: float,
    less: float,
) -> int:
    """Reverse the stem, and hang its end from the anchor by `arc`."""
    written, _ = tree.rehang(basis.parent, swap, scratch)
    for place in range(swap.top, 0, -1):
        node, below = swap.stem[index(place)], swap.stem[index(place - 1)]
        rise, fall = leeway(arcs, basis, below)
        basis.parent[node] = below
        attach(arcs, basis, node, basis.arc[below], rise, fall)
    basis.parent[swap.stem[0]] = swap.anchor
    attach(arcs, basis, swap.stem[0], arc, more, less)
    return written + swap.top + 1


@step
def price_subtree(arcs: GainArcs, basis: OneTrees, tree: SuccessorTree, top: Scalar) -> int:
    """Work out a subtree's potentials from its arcs, so that no error carries over from pivot to pivot."""
    cost, gain = basis.base[top], basis.factor[top]
    node = other_end(arcs, basis.arc[top], top) if basis.arc[top] < FROM_ROOT else basis.parent[top]
    if node == basis.parent[top]:
        basis.potential[top] = cost + gain * basis.potential[node]
    else:  # once around the cycle: potential = cost + loop gain * potential
        while node != top:
            cost += gain * basis.base[node]
            gain *= basis.factor[node]
            node = basis.parent[node]
        basis.potential[top] = cost / (1 - gain)
    node, size = top, signed(tree.size[top])
    for _ in range(size - 1):
        node = tree.thread[node]
        basis.potential[node] = basis.base[node] + basis.factor[node] * basis.potential[basis.parent[node]]
    return size


@kernel
def price_all(arcs: GainArcs, basis: OneTrees, tree: SuccessorTree) -> None:
    root = len(basis.parent) - 1
    top = tree.thread[root]
    while top != root:
        price_subtree(arcs, basis, tree, top)
        top = tree.thread[tree.last[top]]
