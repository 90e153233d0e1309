"""The pivot of primal partitioning.

The basic arcs are of three kinds. *Key* arcs form the one-tree simplex's forest, with trees for each
commodity. Every coupling row *owns* one more. For a slack row that is a variable of its own, with no
entry elsewhere. The binding rows' ones make up the working matrix

    Q[row, j] = what a unit round the cycle of arc j through the forest adds to that row

and only its inverse is stored. `arcs.cost` holds the costs less the rows' duals, so pricing and the
potentials work as in a plain network.
"""

from typing import NamedTuple

import numpy as np

from ..._runtime.jit import index, kernel, signed, step
from ..._runtime.types import Array, Floats, Scalar
from ..gains.column import enter, find_column
from ..gains.pivot import ITSELF, NOTHING, exchange, price_all, price_subtree, push_flow, ratio_test
from ..gains.state import Column, GainArcs, OneTrees, outflow, rest
from ..simplex.forest import AT_LOWER, AT_UPPER, BASIC
from ..simplex.pivot import OPTIMAL, OUT_OF_PIVOTS, PAUSED, UNBLOCKED
from ..simplex.pricing.base import Pricing
from ..simplex.probe import DEGENERATE, ENTERING, ENTRIES, PIVOTS, STALLED
from ..simplex.state import FROM_ROOT, NO_ARC, Scratch
from ..simplex.trees.successors import SuccessorTree

CANCELLED = 1e-10  # a sum within this share of its terms is zero; the inverse is less exact than a walk
SLACK_ROW = -1
NONE_YET = np.int64(0)  # entries; a plain 0 would be a type of its own, and compile the callee again


class KeyForest(NamedTuple):
    arcs: GainArcs
    basis: OneTrees
    tree: SuccessorTree
    scratch: Scratch
    column: Column


class Lines(NamedTuple):
    """A sparse matrix by rows or by columns."""

    first: Array
    other: Array
    value: Floats


class Working(NamedTuple):
    """A *slot* is a node, for its key arc, or the number of nodes plus a row, for the arc that the row owns."""

    by_arc: Lines
    by_row: Lines
    own_row: Array  # by arc: the row whose slack or elastic variable it is, or SLACK_ROW
    owner: Array  # by row
    position: Array  # by row: its place in Q, or SLACK_ROW
    binding: Array  # the inverse of `position`
    size: Array  # of Q, in one entry
    inverse: Floats  # [arc's place, row's place]
    up: Floats  # by slot; the forest's own arrays are the start of these two
    down: Floats
    total: Column  # by slot: the response to the entering arc
    response: Floats  # by place in Q: that of the arcs in it
    spare: Floats


@kernel
def pivot_until(
    forest: KeyForest,
    working: Working,
    pricing: Pricing,
    slack: float,
    max_work: int,
    max_pivots: int,
    pause_at: int,
    tally: Array,
) -> int:
    """Pause at `pause_at` pivots for a fresh inverse, or when Q has no room to grow."""
    arcs, nodes, total, work = forest.arcs, len(forest.basis.parent), working.total, 0
    while work < max_work and tally[PIVOTS] < pause_at and working.size[0] < len(working.binding):
        chosen, priced = pricing.select(arcs, forest.basis.potential)
        if chosen == NO_ARC:
            return OPTIMAL
        if tally[PIVOTS] >= max_pivots:
            return OUT_OF_PIVOTS
        entering = index(chosen)
        sign, width = 1.0 * arcs.sign[entering], arcs.upper[entering] - arcs.lower[entering]
        count = respond(forest, working, entering, sign)
        lottery = tally[PIVOTS] if tally[STALLED] > nodes else 0
        amount, leaving = ratio_test(working, total, count, width, slack, lottery)  # type: ignore[arg-type]
        if leaving == NOTHING:
            tally[ENTERING], tally[ENTRIES] = chosen, count
            return UNBLOCKED
        push_flow(working, total, count, amount)  # type: ignore[arg-type]
        tally[PIVOTS] += 1
        tally[DEGENERATE] += amount == 0
        tally[STALLED] = tally[STALLED] + 1 if amount <= slack else 0
        work += priced + nodes + working.size[0] ** 2 // 8
        if leaving == ITSELF:
            rest(arcs, entering, AT_UPPER if sign > 0 else AT_LOWER)
            continue

        slot, change = signed(total.node[leaving]), total.change[leaving]
        if slot >= nodes:
            rest(arcs, working.owner[slot - nodes], AT_UPPER if change > 0 else AT_LOWER)
            if working.position[slot - nodes] == SLACK_ROW:
                bind(forest, working, slot - nodes, change)
            place = working.position[slot - nodes]
        else:
            place = release_key(forest, working, slot, change, entering, amount)
            if place == SLACK_ROW:
                continue
        replace(forest, working, place, entering, sign, amount)
    return PAUSED


@kernel
def cycle_of(forest: KeyForest, arc: int) -> tuple[int, int, int]:
    """Put the key arcs' response to a unit on an arc in `forest.column`; return its length and those of its paths."""
    arcs, basis, scratch = forest.arcs, forest.basis, forest.scratch
    tail_length, head_length = forest.tree.trace(basis.parent, arcs.tail[arc], arcs.head[arc], scratch)
    return (
        find_column(arcs, basis, scratch, index(arc), 1.0, tail_length, head_length, forest.column),
        tail_length,
        head_length,
    )


@kernel
def send_around(forest: KeyForest, working: Working, arc: int, amount: float, count: Scalar) -> int:
    """Add to `total` what this much round an arc's cycle does to the key arcs and to the rows' sums."""
    column, lines, nodes = forest.column, working.by_arc, len(forest.basis.parent)
    for entry in range(-1, cycle_of(forest, arc)[0]):
        passed, flow = arc, amount
        if entry >= 0:
            node, flow = column.node[entry], amount * column.change[entry]
            if flow == 0:
                continue
            count = accumulate(working.total, count, signed(node), flow)
            if forest.basis.arc[node] >= FROM_ROOT:
                continue
            passed = signed(forest.basis.arc[node])
            flow /= outflow(forest.arcs, passed, node)
        for place in range(lines.first[passed], lines.first[passed + 1]):
            count = accumulate(
                working.total, count, nodes + lines.other[index(place)], flow * lines.value[index(place)]
            )
    return signed(count)


@step
def accumulate(total: Column, count: int, slot: int, change: Scalar) -> int:
    entry = total.entry[index(slot)]
    if entry >= count or total.node[entry] != slot:
        enter(total, count, index(slot), change, abs(change))
        return count + 1
    total.change[entry] += change
    total.bulk[entry] += abs(change)
    return count


@step
def cleaned(value: Scalar, bulk: Scalar) -> Scalar:
    return value if abs(value) > CANCELLED * bulk else 0.0


@step
def respond(forest: KeyForest, working: Working, entering: Scalar, sign: float) -> int:
    """Fill `total`. The arcs in Q move so that the binding rows stay put, and the slack rows take up the rest."""
    total, response, bulk = working.total, working.response, working.spare
    nodes, size = len(forest.basis.parent), working.size[0]
    count = send_around(forest, working, signed(entering), sign, NONE_YET)
    for place in range(size):
        response[place] = bulk[place] = 0.0
    for entry in range(count):
        row, change = signed(total.node[entry]) - nodes, cleaned(total.change[entry], total.bulk[entry])
        if row >= 0 and change != 0 and working.position[row] != SLACK_ROW:
            for place in range(size):
                term = working.inverse[place, working.position[row]] * change
                response[place] -= term
                bulk[place] += abs(term)
    for place in range(size):
        response[place] = cleaned(response[place], bulk[place])
        if response[place] != 0:
            count = send_around(
                forest, working, working.owner[working.binding[place]], response[place], count
            )
            count = accumulate(total, count, nodes + working.binding[place], 0.0)
    for entry in range(count):
        row, change = signed(total.node[entry]) - nodes, cleaned(total.change[entry], total.bulk[entry])
        if row >= 0 and working.position[row] == SLACK_ROW:
            change /= -own_entry(working, row)
        elif row >= 0:
            change, total.bulk[entry] = response[working.position[row]], bulk[working.position[row]]
        total.change[entry] = change
    return count


@step
def own_entry(working: Working, row: int) -> Scalar:
    return working.by_arc.value[working.by_arc.first[working.owner[row]]]


@kernel
def combine(forest: KeyForest, working: Working, slot: int, target: int) -> int:
    """Find what the cycle of each arc in Q does to one slot, and put that mixture of the inverse's rows in
    row `target`, or else in that of the arc that does the most. Return the row; SLACK_ROW if none does anything."""
    size, total, effect, inverse = working.size[0], working.total, working.spare, working.inverse
    strongest = SLACK_ROW
    for place in range(size):
        count = send_around(forest, working, working.owner[working.binding[place]], 1.0, NONE_YET)
        entry = total.entry[slot]
        effect[place] = (
            cleaned(total.change[entry], total.bulk[entry])
            if entry < count and total.node[entry] == slot
            else 0.0
        )
        if effect[place] != 0 and (strongest == SLACK_ROW or abs(effect[place]) > abs(effect[strongest])):
            strongest = place
    if target == SLACK_ROW:
        target = strongest
    if target != SLACK_ROW:
        own = effect[target] if target < size else 0.0
        for column in range(size):
            inverse[target, column] = own * inverse[target, column] if own else 0.0
        for place in range(size):
            if effect[place] != 0 and place != target:
                add_row(inverse, target, place, effect[place], size)
    return target


@step
def add_row(inverse: Floats, target: int, source: int, factor: Scalar, size: int) -> None:
    into, other = inverse[target], inverse[source]
    for column in range(size):
        term = factor * other[column]
        into[column] = cleaned(into[column] + term, abs(term) / 100)


@step
def bind(forest: KeyForest, working: Working, row: int, change: Scalar) -> None:
    """Border Q with a row and the variable that it owns."""
    size, entry = working.size[0], own_entry(working, row)
    combine(forest, working, len(forest.basis.parent) + row, size)
    for place in range(size):
        working.inverse[size, place] /= -entry
        working.inverse[place, size] = 0.0
    working.inverse[size, size], working.response[size] = 1 / entry, change
    working.binding[size], working.position[row], working.size[0] = row, size, size + 1


@step
def release_key(
    forest: KeyForest, working: Working, node: int, change: Scalar, entering: Scalar, amount: Scalar
) -> int:
    """A key arc leaves. If a cycle in Q passes it, that cycle's arc takes its place in the forest, and its
    own place in Q is returned for the entering arc. Otherwise this is a plain network pivot."""
    arcs, basis, nodes = forest.arcs, forest.basis, len(forest.basis.parent)
    leaving, place = basis.arc[node], combine(forest, working, node, signed(SLACK_ROW))
    rose = leaving < FROM_ROOT and (change > 0) == (outflow(arcs, leaving, node) > 0)
    if place != SLACK_ROW:
        slot, entering = nodes + working.binding[place], index(working.owner[working.binding[place]])
        is_nearer_lower = working.down[slot] <= working.up[slot]
        arcs.sign[entering], amount = (1, working.down[slot]) if is_nearer_lower else (-1, working.up[slot])
        working.response[place] = change
    _, tail_length, head_length = cycle_of(forest, signed(entering))
    entry = signed(forest.column.entry[node])
    top, _ = exchange(
        arcs,
        basis,
        forest.tree,
        forest.scratch,
        forest.column,
        entering,
        amount,
        entry,
        tail_length,
        head_length,
    )
    if leaving < FROM_ROOT:
        rest(arcs, leaving, AT_UPPER if rose else AT_LOWER)
    if place == SLACK_ROW:
        price_subtree(arcs, basis, forest.tree, top)
    return place


@step
def replace(
    forest: KeyForest, working: Working, place: int, entering: Scalar, sign: float, amount: Scalar
) -> None:
    """Put the entering arc at a place in Q, and bring the duals up to date."""
    arcs, potential, inverse, lines = forest.arcs, forest.basis.potential, working.inverse, working.by_row
    size, nodes = working.size[0], len(potential)
    reduced = (
        arcs.cost[entering]
        - potential[arcs.tail[entering]]
        + arcs.gain[entering] * potential[arcs.head[entering]]
    )
    for other in range(size):
        if other != place and working.response[other] != 0:
            add_row(inverse, other, place, -working.response[other] / working.response[place], size)
    for column in range(size):
        inverse[place, column] /= -sign * working.response[place]
        if inverse[place, column] != 0:
            row, rise = working.binding[column], reduced * inverse[place, column]
            for entry in range(lines.first[row], lines.first[row + 1]):
                arcs.cost[index(lines.other[index(entry)])] -= rise * lines.value[index(entry)]
    reprice(forest)

    left, row = max(arcs.upper[entering] - arcs.lower[entering] - amount, 0.0), working.binding[place]
    arcs.state[entering], arcs.sign[entering], working.owner[row] = BASIC, 0, entering
    working.up[nodes + row], working.down[nodes + row] = (left, amount) if sign > 0 else (amount, left)
    if working.own_row[entering] != SLACK_ROW:  # that row no longer binds
        own = working.own_row[entering]
        swap_arcs(working, nodes, place, working.position[own])
        unbind(working, own)


@step
def swap_arcs(working: Working, nodes: int, one: int, two: Scalar) -> None:
    first, second = working.binding[one], working.binding[two]
    working.owner[first], working.owner[second] = working.owner[second], working.owner[first]
    for room in working.up, working.down:
        room[nodes + first], room[nodes + second] = room[nodes + second], room[nodes + first]
    for column in range(working.size[0]):
        working.inverse[one, column], working.inverse[two, column] = (
            working.inverse[two, column],
            working.inverse[one, column],
        )


@step
def unbind(working: Working, row: Scalar) -> None:
    """Take a row and its own variable out of Q. The last ones fill the gap."""
    place, last, inverse = working.position[row], working.size[0] - 1, working.inverse
    for other in range(last + 1):
        inverse[place, other] = inverse[last, other]
    for other in range(last):
        inverse[other, place] = inverse[other, last]
    working.binding[place] = working.binding[last]
    working.position[working.binding[place]] = place
    working.position[row], working.size[0] = SLACK_ROW, last


@kernel
def reprice(forest: KeyForest) -> None:
    arcs, basis = forest.arcs, forest.basis
    for node in range(len(basis.arc)):
        arc = basis.arc[node]
        basis.base[node] = arcs.cost[arc] / outflow(arcs, arc, node) if arc < FROM_ROOT else 0.0
    price_all(arcs, basis, forest.tree)


@kernel
def fill_working_matrix(forest: KeyForest, working: Working, matrix: Floats) -> None:
    total, nodes = working.total, len(forest.basis.parent)
    for place in range(len(matrix)):
        for entry in range(
            send_around(forest, working, working.owner[working.binding[place]], 1.0, NONE_YET)
        ):
            row = signed(total.node[entry]) - nodes
            if row >= 0 and working.position[row] != SLACK_ROW:
                matrix[working.position[row], place] = cleaned(total.change[entry], total.bulk[entry])
