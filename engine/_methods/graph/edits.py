"""Take edits of costs, bounds and supplies into a flow that was optimal, and make it optimal again.

A flow outside its new bounds moves onto them, which leaves an excess at each end for `repair.balance`. An arc whose
reduced cost now asks for another flow is *out of kilter* (Fulkerson, 1961). It is closed to all searches, and flow goes
round the cheapest cycles through it until it is full or no cycle pays.
"""

import numpy as np

from ..._runtime.control import WORK_PER_CALL, Control
from ..._runtime.jit import index, kernel, signed, step
from ..._runtime.types import Array, Scalar
from .incidence import FIRST, LIMIT, STOP, FlowArcs, list_arc, mark_open, near_end, room_of
from .queue import SIZE, Queue, dequeue, enqueue, front
from .repair import BALANCED, PAUSED, Repair, balance, charge, review, send, set_flow, shifted

UNBOUNDED = 3  # beside the outcomes of `balance`
PRICE_ROUNDING = 2.0**-46  # a float reduced cost within this share of its terms is zero
NOTHING = np.empty(0, np.int64)


def mend(repair: Repair, faulty: Queue, control: Control, most_work: float) -> int:
    """PAUSED if time ran out, or if it has done `most_work`. Another call goes on from there."""
    repair.work[0] = 0
    while (code := _mend(repair, faulty, int(min(repair.work[0] + WORK_PER_CALL, most_work)))) == PAUSED:
        if repair.work[0] >= most_work or control.out_of_time():
            break
    control.work += int(repair.work[0])
    return code


@kernel
def _mend(repair: Repair, faulty: Queue, max_work: int) -> int:
    arcs = repair.arcs
    while faulty.state[SIZE]:
        arc = signed(front(faulty))
        way, gain = paying_way(arcs, repair.price, arc)
        if way >= 0:
            if repair.work[0] >= max_work:
                return PAUSED
            start, end, amount = near_end(arcs, way), near_end(arcs, way ^ 1), room_of(arcs, way, repair.far)
            if start != end:
                amount = send(repair, signed(end), signed(start), amount, gain)
            if amount >= repair.far:
                return UNBOUNDED
            if amount > 0:
                set_flow(repair, arc, shifted(repair, way, amount))
                mark_open(repair.graph, arc, False, False)
                review(repair, start)
                review(repair, end)
                continue
        mark_open(repair.graph, arc, arcs.flow[arc] < arcs.upper[arc], arcs.flow[arc] > arcs.lower[arc])
        dequeue(faulty)
    return balance(repair, max_work) if repair.unbalanced.state[SIZE] else BALANCED


@step
def paying_way(arcs: FlowArcs, price: Array, arc: int) -> tuple[int, Scalar]:
    """The arc's open way of negative reduced cost, or -1; and what a unit that way would gain."""
    at_tail, at_head = price[index(arcs.tail[arc])], price[index(arcs.head[arc])]
    reduced = arcs.cost[arc] - (at_tail - at_head)
    noise = reduced * 0
    if isinstance(reduced, float):
        noise = PRICE_ROUNDING * (abs(arcs.cost[arc]) + abs(at_tail) + abs(at_head))
    if reduced < -noise and arcs.flow[arc] < arcs.upper[arc]:
        return 2 * arc, -reduced - noise / 2 if isinstance(reduced, float) else -reduced
    if reduced > noise and arcs.flow[arc] > arcs.lower[arc]:
        return 2 * arc + 1, reduced - noise / 2 if isinstance(reduced, float) else reduced
    return -1, noise


@kernel
def list_faulty(arcs: FlowArcs, price: Array, found: Array) -> int:
    """List the arcs that are out of kilter, as many as fit; return how many that is."""
    count = 0
    for arc in range(len(arcs.flow)):
        if count < len(found) and paying_way(arcs, price, arc)[0] >= 0:
            found[count] = arc
            count += 1
    return count


@kernel
def take_edits(repair: Repair, faulty: Queue, edited: Array, nodes: Array, supplies: Array) -> None:
    """These arcs have new numbers in `repair.arcs`, and these nodes get new supplies. Either may be named twice."""
    arcs, graph = repair.arcs, repair.graph
    for arc in edited:
        along, against, flow = graph.place[2 * arc], graph.place[2 * arc + 1], arcs.flow[arc]
        charge(repair, graph.cost[along], flow, -1)
        charge(repair, arcs.cost[arc], flow, 1)
        graph.cost[along], graph.cost[against] = arcs.cost[arc], -arcs.cost[arc]
        set_flow(repair, arc, min(max(flow, arcs.lower[arc]), arcs.upper[arc]))
        review(repair, index(arcs.tail[arc]))
        review(repair, index(arcs.head[arc]))
        if faulty.holds[arc] or paying_way(arcs, repair.price, arc)[0] >= 0:
            mark_open(graph, arc, False, False)
            enqueue(faulty, index(arc))
    for turn in range(len(nodes)):
        node, old = index(nodes[turn]), repair.supply[nodes[turn]]
        repair.supply[node] = supplies[turn]
        repair.excess[node] += supplies[turn] - old
        repair.passing[node] += abs(supplies[turn]) - abs(old)
        review(repair, node)


@kernel
def list_new_arcs(repair: Repair, first: int, stop: int, used: int) -> tuple[int, int]:
    """Enter these arcs, which carry nothing, in their ends' lists. A full list moves to twice the room, after the
    places that are `used`. Return the first arc for which there was no room left, and the places used."""
    graph, arcs = repair.graph, repair.arcs
    for arc in range(first, stop):
        for node in arcs.tail[arc], arcs.head[arc]:
            start, length = graph.span[node, FIRST], graph.span[node, STOP] - graph.span[node, FIRST]
            if start + length + 2 <= graph.span[node, LIMIT]:
                continue
            if used + 2 * length + 4 > len(graph.way):
                return arc, used
            for offset in range(length):
                old, new = start + offset, used + offset
                graph.other[new], graph.way[new] = graph.other[old], graph.way[old]
                graph.cost[new], graph.opening[new] = graph.cost[old], graph.opening[old]
                graph.place[graph.way[new]] = new
            graph.span[node, FIRST], graph.span[node, STOP] = used, used + length
            graph.span[node, LIMIT] = used = used + 2 * length + 4
        list_arc(graph, arcs, arc)
    return stop, used
