"""The relaxation method (Bertsekas and Tseng, 1983): dual ascent, with a flow that always fits the prices.

From a node with excess, a set grows along *balanced* directions: those with room and a reduced cost of zero.
If it meets a deficit, flow goes there. If its excess is more than its balanced directions can take out,
raising all its prices improves the dual objective. Most sets stop at one node. A large one would be grown again
after each small rise, so it goes on rising until it meets a deficit, as in the primal-dual method.
So does one from a node that has risen often, as a few nodes can outbid each other for ages.
"""

from typing import NamedTuple

import numpy as np

from ..._model.numbers import EXACT_IN_FLOAT
from ..._runtime.control import WORK_PER_CALL, Control
from ..._runtime.jit import index, kernel, signed, step
from ..._runtime.types import Array, Indices, Scalar
from ..graph.queue import SIZE, Queue, dequeue, enqueue, front
from ..graph.residual import COST, HEAD, ROOM, TWIN, Residual, in_kilter, places, push, read_flows
from .integral import Integral
from .local_search import NO_GROUND, WORK, Paths, search_from
from .refine import DONE, HIGHEST_PRICE, PAUSED, STUCK, DualResult

OUTSIDE, LABELLED, INSIDE = range(3)
LARGE_SET, MOST_RISES = 32, 8  # past either, growing the set again costs more than one search


class Growth(NamedTuple):
    """By node."""

    price: Array
    excess: Array
    mark: Array  # left at OUTSIDE
    via: Indices  # the place of the direction that labelled it
    labelled: Indices  # a list; those INSIDE come first
    rises: Indices  # of the sets that grew from it


def relaxation(integral: Integral, control: Control) -> DualResult:
    flows, excess, kind = integral.flows, integral.excess, integral.kind
    count = len(excess)
    via, labelled, rises = np.zeros((3, count), np.uint32)
    growth = Growth(np.zeros(count, np.int64), excess, np.zeros(count, np.int8), via, labelled, rises)
    graph, chosen = in_kilter(flows, growth.price, excess, kind)
    paths, queue, code = Paths.allocate(growth.price, excess, NO_GROUND), Queue.of(excess > 0), PAUSED
    while code == PAUSED and not control.out_of_time():
        code, work = relax(graph, growth, paths, queue, WORK_PER_CALL)
        control.work += work
        control.tell(f"{queue.state[SIZE]:,} nodes with excess")
    read_flows(graph, chosen, flows)
    return DualResult(code, growth.price, 0)


@kernel
def relax(graph: Residual, growth: Growth, paths: Paths, queue: Queue, max_work: int) -> tuple[int, int]:
    work = 0
    while queue.state[SIZE]:
        start = front(queue)
        if growth.excess[start] <= 0:
            dequeue(queue)
            continue
        if work >= max_work:
            return PAUSED, work
        inside, labelled, deficit, scanned = grow(graph, growth, start)
        work += scanned + 1
        if deficit < 0 and (inside >= LARGE_SET or growth.rises[start] >= MOST_RISES):
            paths.tally[WORK] = 0
            if not search_from(graph, paths, start):
                return STUCK, work
            work += paths.tally[WORK]
        elif deficit >= 0:
            send(graph, growth, start, index(deficit))
        elif ascend(graph, growth, queue, inside):
            growth.rises[start] += 1
        else:
            return STUCK, work
        if growth.price[start] > EXACT_IN_FLOAT // 4:  # the search keeps its distances in floats
            return STUCK, work
        for node in growth.labelled[:labelled]:
            growth.mark[node] = OUTSIDE
    return DONE, work


@step
def reduced_cost(graph: Residual, price: Array, node: Scalar, place: Scalar) -> Scalar:
    return graph.edge[place, COST] - price[node] + price[index(graph.edge[place, HEAD])]


@step
def grow(graph: Residual, growth: Growth, start: Scalar) -> tuple[int, int, int, int]:
    """Return the nodes inside, those labelled, a deficit or else -1, and the directions scanned."""
    mark, edge = growth.mark, graph.edge
    growth.labelled[0], inside, labelled, slope, scanned = start, 0, 1, 0, 0
    while (
        slope <= 0 and inside < LARGE_SET
    ):  # it is the set's excess once no balanced direction leaves, so this ends
        node = growth.labelled[index(inside)]
        mark[node], inside, slope = INSIDE, inside + 1, slope + growth.excess[node]
        scanned += len(places(graph, node))
        for turn in places(graph, node):
            place, other = index(turn), index(edge[index(turn), HEAD])
            if reduced_cost(graph, growth.price, node, place) != 0:
                continue
            if mark[other] == INSIDE:
                slope += graph.width[place] - edge[place, ROOM]
            elif edge[place, ROOM] > 0:
                slope -= edge[place, ROOM]
                if mark[other] == OUTSIDE:
                    mark[other], growth.via[other], growth.labelled[index(labelled)] = LABELLED, place, other
                    labelled += 1
                    if growth.excess[other] < 0:
                        return inside, labelled, signed(other), scanned
    return inside, labelled, -1, scanned


@step
def send(graph: Residual, growth: Growth, start: Scalar, deficit: Scalar) -> None:
    amount, node = min(growth.excess[start], -growth.excess[deficit]), deficit
    while node != start:
        amount = min(amount, graph.edge[growth.via[node], ROOM])
        node = index(graph.edge[index(graph.edge[growth.via[node], TWIN]), HEAD])
    node = deficit
    while node != start:
        push(graph, growth.via[node], amount)
        node = index(graph.edge[index(graph.edge[growth.via[node], TWIN]), HEAD])
    growth.excess[start] -= amount
    growth.excess[deficit] += amount


@step
def ascend(graph: Residual, growth: Growth, queue: Queue, inside: int) -> bool:
    """Fill the balanced directions out of the set, and raise its prices until another is balanced."""
    least = HIGHEST_PRICE
    for node in growth.labelled[:inside]:
        for turn in places(graph, node):
            place = index(turn)
            other = index(graph.edge[index(turn), HEAD])
            room = graph.edge[index(turn), ROOM]
            if room == 0 or growth.mark[other] == INSIDE:
                continue
            reduced = reduced_cost(graph, growth.price, node, place)
            if reduced > 0:
                least = min(least, reduced)
                continue
            push(graph, place, room)
            growth.excess[node] -= room
            growth.excess[other] += room
            if growth.excess[other] > 0:
                enqueue(queue, other)
    for node in growth.labelled[:inside]:
        growth.price[node] += least * (least < HIGHEST_PRICE)
    return least < HIGHEST_PRICE
