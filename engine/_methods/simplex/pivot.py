"""The pivot loop, shared by every tree structure and pricing rule."""

import numpy as np

from ..._runtime.intrinsics import minus
from ..._runtime.jit import index, kernel, signed, step
from ..._runtime.types import Array, Scalar
from ..arithmetic import UNLIMITED
from .pricing.base import Change, Pricing, changed, learn
from .probe import (
    ARCS_PRICED,
    CYCLE,
    CYCLE_ARCS,
    DEGENERATE,
    ENTERING,
    PIVOTS,
    POTENTIAL,
    POTENTIAL_UPDATES,
    PRICED,
    PRICING,
    TREE,
    TREE_WRITES,
    WALKED,
    record,
    start_clock,
)
from .state import FROM_ROOT, NO_ARC, Arcs, Basis, Scratch, Swap
from .trees.base import Tree

# Why `pivot_until` returned.
OPTIMAL, PAUSED, OUT_OF_PIVOTS, UNBLOCKED = range(4)

# Where on the cycle the leaving arc lies.
ON_TAIL_PATH, ITSELF, ON_HEAD_PATH = range(3)

CYCLE_WEIGHT = 4  # a node on the cycle costs as much as so many that only change their potential


@step
def pivot_loop(
    arcs: Arcs,
    basis: Basis,
    tree: Tree,
    pricing: Pricing,
    scratch: Scratch,
    smaller_side: bool,
    max_work: int,
    max_pivots: int,
    max_walked: int,
    tally: Array,
    probe: Array | None,
) -> int:
    """Pivot until no arc may enter, or until a budget is spent; a later call goes on from there.

    UNBLOCKED means that only "no bound" limits the cycle of the arc `tally[ENTERING]`.
    """
    work = 0
    start_clock(probe)
    while work < max_work and tally[WALKED] < max_walked:
        chosen, priced = pricing.select(arcs, basis.potential)
        record(probe, PRICING, ARCS_PRICED, priced)
        tally[PRICED] += priced
        if chosen == NO_ARC:
            return OPTIMAL
        if tally[PIVOTS] >= max_pivots:
            return OUT_OF_PIVOTS
        entering = index(chosen)
        tail, head = arcs.tail[entering], arcs.head[entering]

        tail_length, head_length = tree.trace(basis.parent, tail, head, scratch)
        amount, side, top = ratio_test(basis, scratch, tail_length, head_length, arcs.room[entering])
        if side == ON_TAIL_PATH:
            swap = Swap(scratch.tail_path, top, tail_length, head, scratch.head_path, head_length)
        else:
            swap = Swap(scratch.head_path, top, head_length, tail, scratch.tail_path, tail_length)
        if amount > 0:
            if is_unblocked(arcs, basis, swap, entering, side, amount):
                tally[ENTERING] = chosen
                return UNBLOCKED
            push_flow(basis, scratch, tail_length, head_length, amount)
        else:
            tally[DEGENERATE] += 1
        tally[PIVOTS] += 1
        work += priced + tail_length + head_length
        record(probe, CYCLE, CYCLE_ARCS, tail_length + head_length + 1)
        if side == ITSELF:
            reflect(arcs, entering)
            learn(pricing, CYCLE_WEIGHT * (tail_length + head_length))
            changed(
                pricing,
                arcs,
                basis,
                Change(signed(chosen), signed(chosen), signed(tail), signed(0), not amount > 0),
            )
            continue

        cut = basis.arc[swap.stem[index(top)]]
        written, moved = tree.rehang(basis.parent, swap, scratch)
        exchange(arcs, basis, swap, entering, side, amount)
        record(probe, TREE, TREE_WRITES, written + top + 1)

        # The entering arc's reduced cost must become zero, and only its moved end can change.
        change = arcs.reduced_cost(basis.potential, entering)
        if side == ON_HEAD_PATH:
            change = minus(minus(change, change), change)
        shifted = tree.shift(basis.potential, swap.stem[0], moved, change, smaller_side, scratch)
        record(probe, POTENTIAL, POTENTIAL_UPDATES, shifted)
        tally[WALKED] += shifted + 2 * (tail_length + head_length)
        work += written + shifted
        # Not `shifted`, which depends on the tree structure: they must all take the same pivots.
        learn(pricing, CYCLE_WEIGHT * (tail_length + head_length) + min(moved, len(basis.parent) - moved))
        leaving = signed(cut) if cut < FROM_ROOT else NO_ARC
        changed(
            pricing,
            arcs,
            basis,
            Change(signed(chosen), leaving, signed(swap.stem[0]), signed(moved), not amount > 0),
        )
    return PAUSED


pivot_until = kernel(pivot_loop)


@step
def ratio_test(
    basis: Basis, scratch: Scratch, tail_length: int, head_length: int, room: Scalar
) -> tuple[Scalar, int, int]:
    """How much can go round the cycle, and the side and place of the arc that then leaves.

    Flow runs from the apex down to the tail, over the entering arc, and up from the head. Among
    ties the last arc in that order leaves. That keeps the tree strongly feasible, and a sequence of
    strongly feasible trees never repeats.
    """
    amount, side, top = room, ITSELF, 0
    for place in range(tail_length):
        residual = basis.down[scratch.tail_path[index(place)]]
        if residual < amount:
            amount, side, top = residual, ON_TAIL_PATH, place
    if amount > 0:  # `up` is never zero, so the other side cannot block a degenerate pivot
        for place in range(head_length):
            residual = basis.up[scratch.head_path[index(place)]]
            if residual <= amount:
                amount, side, top = residual, ON_HEAD_PATH, place
    return amount, side, top


@step
def is_unblocked(arcs: Arcs, basis: Basis, swap: Swap, entering: Scalar, side: int, amount: Scalar) -> bool:
    """Whether the arc that blocks the cycle does so by reaching a bound that stands for infinity."""
    if isinstance(amount, float):
        return amount == np.inf
    if side == ITSELF:
        return bool(amount == UNLIMITED)
    node = swap.stem[index(swap.top)]
    if basis.up[node] + basis.down[node] < UNLIMITED:
        return False
    arc = basis.arc[node]
    points_up = arc > FROM_ROOT or (arc < FROM_ROOT and arcs.tail[arc] == node)
    return bool(points_up == (side == ON_HEAD_PATH))


@step
def push_flow(basis: Basis, scratch: Scratch, tail_length: int, head_length: int, amount: Scalar) -> None:
    for place in range(tail_length):
        node = scratch.tail_path[index(place)]
        basis.down[node] -= amount
        basis.up[node] += amount
    for place in range(head_length):
        node = scratch.head_path[index(place)]
        basis.up[node] -= amount
        basis.down[node] += amount


@step
def reflect(arcs: Arcs, arc: Scalar) -> None:
    arcs.tail[arc], arcs.head[arc] = arcs.head[arc], arcs.tail[arc]
    arcs.cost[arc] = -arcs.cost[arc]
    arcs.origin[arc] ^= 1


@step
def exchange(arcs: Arcs, basis: Basis, swap: Swap, entering: Scalar, side: int, amount: Scalar) -> None:
    """Drop the leaving arc, reverse the stem, and hang its end from the anchor by the entering arc."""
    node = swap.stem[index(swap.top)]
    leaving = basis.arc[node]
    # The leaving arc is full in the cycle's direction, so it must be stored against it.
    if leaving < FROM_ROOT and (arcs.tail[leaving] == node) == (side == ON_HEAD_PATH):
        reflect(arcs, leaving)
    for place in range(signed(swap.top) - 1, -1, -1):
        below = swap.stem[index(place)]
        basis.parent[node] = below
        basis.arc[node] = basis.arc[below]
        basis.up[node], basis.down[node] = basis.down[below], basis.up[below]
        node = below
    basis.parent[node] = swap.anchor
    basis.arc[node] = entering
    if side == ON_TAIL_PATH:
        basis.up[node], basis.down[node] = arcs.room[entering] - amount, amount
    else:
        basis.up[node], basis.down[node] = amount, arcs.room[entering] - amount
