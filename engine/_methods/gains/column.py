"""The entering arc's column: what a unit on it asks of the basic arcs."""

from ..._runtime.jit import index, signed, step
from ..._runtime.types import Indices, Scalar
from ..simplex.state import Scratch
from .state import CANCELLED, Column, GainArcs, OneTrees, closing_end


@step
def find_column(
    arcs: GainArcs,
    basis: OneTrees,
    scratch: Scratch,
    entering: Scalar,
    sign: Scalar,
    tail_length: int,
    head_length: int,
    column: Column,
) -> int:
    """Return the number of entries. They begin with the tail's path, and then the head's.

    Each end passes its surplus up. In a pure network the two would cancel at the apex; here what is
    left goes on to the top of the component, and out to the root or around the cycle.
    """
    root = len(basis.parent) - 1
    from_tail = carry(basis, scratch.tail_path, tail_length, -1.0 * sign, column, 0)
    from_head = carry(basis, scratch.head_path, head_length, arcs.gain[entering] * sign, column, tail_length)
    count = tail_length + head_length
    node = basis.parent[column.node[index(tail_length - 1)]] if tail_length else arcs.tail[entering]
    if arcs.is_pure:
        return count
    if node == root:
        tops = tail_length - 1, count - 1 if head_length else -1
    else:
        change, bulk = cleaned(from_tail + from_head, abs(from_tail) + abs(from_head))
        while node != root:
            enter(column, count, node, change, bulk)
            change, bulk = change * basis.factor[node], bulk * abs(basis.factor[node])
            node = basis.parent[node]
            count += 1
        tops = count - 1, -1
    for entry in tops:
        if entry >= 0:
            count = go_around(arcs, basis, column, entry, count)
    return count


@step
def carry(basis: OneTrees, path: Indices, length: int, change: Scalar, column: Column, first: int) -> Scalar:
    for place in range(length):
        node = path[index(place)]
        enter(column, first + place, node, change, abs(change))
        change *= basis.factor[node]
    return change


@step
def go_around(arcs: GainArcs, basis: OneTrees, column: Column, top_entry: int, count: int) -> int:
    """Let a component's cycle absorb what reaches its top: sent = surplus + loop gain * sent."""
    top = column.node[top_entry]
    start = node = closing_end(arcs, basis, top)
    if start == basis.parent[top]:
        return count
    loop_gain = basis.factor[top]
    while node != top:
        loop_gain *= basis.factor[node]
        node = basis.parent[node]
    change = column.change[top_entry] = column.change[top_entry] / (1 - loop_gain)
    bulk = column.bulk[top_entry] = column.bulk[top_entry] / abs(1 - loop_gain)
    column.on_cycle[top_entry] = True
    factor, node = basis.factor[top], start
    while node != top:
        change, bulk = change * factor, bulk * abs(factor)
        entry = signed(column.entry[node])
        if entry >= count or column.node[index(entry)] != node:
            entry = count
            enter(column, entry, node, change, bulk)
            count += 1
        else:
            column.change[entry], column.bulk[entry] = cleaned(
                column.change[entry] + change, column.bulk[entry] + bulk
            )
        column.on_cycle[index(entry)] = True
        factor, node = basis.factor[node], basis.parent[node]
    return count


@step
def enter(column: Column, place: int, node: Scalar, change: float, bulk: float) -> None:
    entry = column.entry[node] = index(place)
    column.node[entry], column.change[entry], column.bulk[entry] = node, change, bulk
    column.on_cycle[entry] = False


@step
def cleaned(change: float, bulk: float) -> tuple[Scalar, Scalar]:
    return (change, bulk) if abs(change) > CANCELLED * bulk else (0.0, 0.0)


@step
def really_pays(arcs: GainArcs, basis: OneTrees, entering: Scalar, column: Column, count: int) -> bool:
    """Price the entering arc again, along its column, where the rounding error can be bounded."""
    cost = arcs.sign[entering] * arcs.cost[entering]
    bulk = abs(cost)
    for entry in range(count):
        base = basis.base[column.node[entry]]
        cost += column.change[entry] * base
        bulk += column.bulk[entry] * abs(base)
    return bool(cost < -CANCELLED / 16 * bulk)
