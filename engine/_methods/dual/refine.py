"""One phase of cost scaling (Goldberg and Tarjan, 1990): pass all excess on, while no direction that has
room falls below a reduced cost of -epsilon.

A direction is *admissible* if it has room and a negative reduced cost. Flow moves along short admissible
paths (Goldberg, 2008). A node without an admissible direction is *relabelled*: its price rises.
"""

from typing import NamedTuple, Self

import numpy as np

from ..._runtime.jit import index, kernel, signed, step
from ..._runtime.types import Array, Indices, Scalar
from ..graph.queue import SIZE, Queue, cut_in, dequeue, enqueue, front
from ..graph.residual import COST, HEAD, NONE, ROOM, TWIN, Residual, places, push

DONE, PAUSED, STUCK, ROUGH = range(4)  # ROUGH: near enough for the simplex to finish
PATH_LENGTH = 4  # Goldberg's choice: longer paths save few pushes, and are more often abandoned
VISIT = 4  # coming to a node costs as much as scanning so many directions
FEW_BITS = 6  # a node with fewer than 2**6 directions packs their number beside the offer
HIGHEST_PRICE = 2**56  # it leaves room in 64 bits for FEW_BITS and a sign


class DualResult(NamedTuple):
    code: int
    potential: Array  # exact after DONE
    rounds: int


class Nodes(NamedTuple):
    price: Array
    excess: Array
    current: (
        Indices  # the direction that was best when last looked at; the graph may have been built anew since
    )
    path: Indices
    rank: Indices  # these four serve the global update
    after: Indices
    before: Indices
    bucket: Indices
    relabels: Array  # one entry: since the last global update

    @classmethod
    def allocate(cls, excess: Array) -> Self:
        count = len(excess)
        current, path, rank, after, before = np.zeros((5, count + PATH_LENGTH + 1), np.uint32)
        bucket, relabels = np.full(4 * count + 4096, NONE), np.zeros(1, np.int64)
        return cls(np.zeros(count, np.int64), excess, current, path, rank, after, before, bucket, relabels)


@kernel
def refine(
    graph: Residual, nodes: Nodes, queue: Queue, shift: int, epsilon: int, max_work: int
) -> tuple[int, int]:
    """Costs count `cost << shift`. STUCK means that some excess can reach no deficit, or that prices grew too high."""
    edge, price, excess, path, relabels = graph.edge, nodes.price, nodes.excess, nodes.path, nodes.relabels
    work = 0
    while queue.state[SIZE]:
        start = front(queue)
        if excess[start] <= 0:
            dequeue(queue)
            continue
        if work >= max_work:
            return PAUSED, work
        if relabels[0] >= len(price):
            if not update_prices(graph, nodes, queue, shift, epsilon):
                return STUCK, work
            work += signed(graph.first[len(price)]) + 4 * len(price)
            continue
        tip, depth = start, 0
        while depth < PATH_LENGTH and excess[tip] >= 0:
            lowest, found, scanned = best_offer(graph, nodes, tip, shift)
            work += scanned + VISIT
            if lowest < price[tip]:
                path[index(depth)], tip, depth = found, index(edge[found, HEAD]), depth + 1
                continue
            if depth:  # the way back counts too, as it would if the flow had come this far
                back = index(edge[path[depth - 2], HEAD]) if depth > 1 else start
                lowest = min(lowest, price[back] - (signed(edge[path[depth - 1], COST]) << shift))
            if lowest >= HIGHEST_PRICE:
                return STUCK, work
            price[tip] = lowest + epsilon
            relabels[0] += 1
            if depth:
                depth -= 1
                tip = index(edge[path[depth - 1], HEAD]) if depth else start
            elif relabels[0] >= len(price):
                break
        augment(graph, nodes, queue, start, depth)
    return DONE, work


@step
def offer(graph: Residual, price: Array, place: Scalar, shift: int) -> int:
    """The price at which the direction's reduced cost is zero. Arithmetic stands in for a branch on its room,
    which the processor could not predict."""
    edge = graph.edge
    is_full = (signed(edge[place, ROOM]) - 1) >> 63
    return max(
        (signed(edge[place, COST]) << shift) + price[index(edge[place, HEAD])],
        (is_full & 2 * HIGHEST_PRICE) - HIGHEST_PRICE,
    )


@step
def best_offer(graph: Residual, nodes: Nodes, node: Scalar, shift: int) -> tuple[int, Scalar, int]:
    """The lowest offer, its place, and the directions scanned. The current one will do while it is admissible."""
    first, stop = signed(graph.first[node]), signed(graph.first[index(node + 1)])
    if first == stop:
        return HIGHEST_PRICE, index(first), 0
    place = best = min(max(signed(nodes.current[node]), first), stop - 1)
    lowest, scanned = offer(graph, nodes.price, index(place), shift), 1
    if lowest >= nodes.price[node] and stop - first <= 1 << FEW_BITS:
        packed = HIGHEST_PRICE << FEW_BITS
        for turn in range(stop - first):
            packed = min(packed, (offer(graph, nodes.price, index(first + turn), shift) << FEW_BITS) + turn)
            if packed < -HIGHEST_PRICE << FEW_BITS:  # never: it keeps the compiler from slow vector gathers
                break
        lowest, best, scanned = packed >> FEW_BITS, first + (packed & ((1 << FEW_BITS) - 1)), stop - first
    while (
        lowest >= nodes.price[node] and scanned < stop - first
    ):  # among many, the next admissible one will do
        place, scanned = place + 1 if place + 1 < stop else first, scanned + 1
        own = offer(graph, nodes.price, index(place), shift)
        if own < lowest:
            lowest, best = own, place
    nodes.current[node] = best
    return lowest, index(best), scanned


@step
def augment(graph: Residual, nodes: Nodes, queue: Queue, start: Scalar, depth: int) -> None:
    """Push as much as fits over each direction of the path, and queue the nodes where some is left."""
    excess, node = nodes.excess, start
    for turn in range(depth):
        place = nodes.path[turn]
        head, amount = index(graph.edge[place, HEAD]), min(excess[node], graph.edge[place, ROOM])
        push(graph, place, amount)
        excess[node] -= amount
        excess[head] += amount
        if excess[node] > 0:
            enqueue(queue, node)
        node = head
    if excess[node] > 0:
        enqueue(queue, node)


@kernel
def update_prices(graph: Residual, nodes: Nodes, queue: Queue, shift: int, epsilon: int) -> bool:
    """The global update (Goldberg, 1997): raise all prices at once, so that an admissible path leads from each
    excess to a deficit. It is Dial's search from the deficits, in steps of epsilon, which is a power of two.

    The queue then has the farthest nodes first, so that excesses merge as they move.
    """
    edge, price, excess, rank, bucket = graph.edge, nodes.price, nodes.excess, nodes.rank, nodes.bucket
    far, left, highest, level, bits, dearest = len(bucket) - 1, 0, 0, 0, 0, 0
    while epsilon >> bits > 1:
        bits += 1
    while queue.state[SIZE]:
        dequeue(queue)
    for node in range(len(price)):
        rank[node] = NONE
        left += excess[node] > 0
        if excess[node] < 0:
            link(nodes, index(node), 0)
    while left and level <= highest and level < far:
        node = bucket[level]
        if node == NONE:
            level += 1
            continue
        unlink(nodes, node)
        left -= excess[node] > 0
        cut_in(queue, node)
        for place in places(graph, node):
            other = index(edge[index(place), HEAD])
            reduced = price[node] - (signed(edge[index(place), COST]) << shift) - price[other]
            is_full = (signed(graph.width[index(place)] - edge[index(place), ROOM]) - 1) >> 63
            through = min(level + max((reduced >> bits) + 1, 0), far) | (is_full & signed(NONE))
            if through < rank[other]:
                if rank[other] != NONE:
                    unlink(nodes, other)
                link(nodes, other, through)
                highest, nodes.current[other] = max(highest, through), edge[index(place), TWIN]
    for each in range(level, highest + 1):
        bucket[each] = NONE
    if (left and level > highest) or level > HIGHEST_PRICE // 4 >> bits:
        return False
    for node in range(len(price)):
        price[node] += min(signed(rank[node]), level) << bits
        if left and excess[node] > 0:
            enqueue(queue, index(node))
        dearest = max(dearest, price[node])
    nodes.relabels[0] = 0
    return dearest < HIGHEST_PRICE


@step
def link(nodes: Nodes, node: Scalar, rank: int) -> None:
    first = nodes.bucket[index(rank)]
    nodes.after[node], nodes.before[node] = first, NONE
    nodes.rank[node], nodes.bucket[index(rank)] = rank, node
    if first != NONE:
        nodes.before[first] = node


@step
def unlink(nodes: Nodes, node: Scalar) -> None:
    before, after = nodes.before[node], nodes.after[node]
    if before == NONE:
        nodes.bucket[nodes.rank[node]] = after
    else:
        nodes.after[before] = after
    if after != NONE:
        nodes.before[after] = before
