"""Repair a flow that is optimal for its prices but misses some balances, by shortest paths on the reduced costs.

With   reduced cost = cost - price[tail] + price[head]   no open way has a negative reduced cost, before and after each
search. A search changes only the prices of the nodes that it has settled, so its cost depends on how far it must go and
not on the size of the network. Where it can, it grows from both ends, and always on the side that has done less work.

In floats a node counts as balanced when its excess is a negligible share of its own flows. So a mass of 1e-300 is
delivered as exactly as a mass of 1: its path ends at the first node whose flows are too large to notice it.
"""

from typing import NamedTuple, Self

import numpy as np

from ..._model.numbers import extremes
from ..._runtime.jit import index, kernel, signed, step
from ..._runtime.types import Array, Floats, Indices, Number, Scalar
from ..arithmetic import UNLIMITED, add
from .dijkstra import NO_PLACE, Search, rise, sink
from .incidence import OUTWARD, FlowArcs, Incidence, mark_open, near_end, places, room_of
from .queue import SIZE, Queue, dequeue, enqueue, front

BALANCED, PAUSED, STUCK = range(3)
FORWARD, BACKWARD = range(2)
WAITING, LABELLED, NEXT_TIE, LAST_TIE, SCANNED = range(5)  # in `Frontier.tally`
# In `Repair.sizes`: the cost as a float, the sizes of its terms and of the flows, and the largest flow and price.
ROUGH_COST, TERMS, FLOWS, LARGEST_FLOW, LARGEST_PRICE = range(5)
HIGHEST_PRICE = 2**58  # whole prices and path costs below this cannot overflow in a search
PRICE_SPREAD = 1e6  # float prices beyond this multiple of the mean cost in use round away too much of it
# The share of a node's flows that its float balance may miss by, which is well within what the proof allows.
OWN_SHARE = 2.0**-34
ROOM_FOR_ROUNDING = 1000  # supplies that rounding has unbalanced may miss by this multiple at one node
FEW = 16  # unbalanced nodes: up to here, starting a search from them all costs next to nothing
SHRUNK = 2.0**-10  # once a node's float flows are this share of their peak, its sums are worked out afresh


class Frontier(NamedTuple):
    """One side of a search. Between searches every distance is `Repair.far`."""

    search: Search  # `order` lists the nodes that have a label, and `via` holds the way toward the seeds
    ties: Indices  # a queue of the nodes at the distance being settled, which skip the heap
    tally: Array
    level: Array  # one entry: the distance being settled


class Repair(NamedTuple):
    arcs: FlowArcs
    graph: Incidence
    supply: Array  # these five are by node
    price: Array
    excess: Array  # the supply that the node has not yet passed on
    passing: Array  # floats only: the sizes of its supply and flows, added up
    peak: Array  # floats only: the most that `passing` has been since the two sums were last worked out
    unbalanced: Queue  # it holds at least all the nodes that are
    sides: tuple[Frontier, Frontier]
    path: Indices
    cost: Array  # that of the flow, and its rounding error. Whole numbers wrap around
    sizes: Floats  # see ROUGH_COST
    work: Array  # one entry
    tolerance: float  # the share of `passing` by which a float balance may miss
    far: Scalar  # infinity, in the type of the numbers

    @classmethod
    def of(cls, arcs: FlowArcs, supply: Array, price: Array, tolerance: float = 0.0) -> Self:
        """It works in the arrays that it is given, which must be writable."""
        nodes, kind = len(supply), arcs.flow.dtype
        far = UNLIMITED if kind.kind == "i" else np.inf

        def frontier() -> Frontier:
            search = Search.allocate(nodes + 1, kind)
            search.distance[:] = far
            return Frontier(search, np.empty(nodes, np.uint32), np.zeros(5, np.int64), np.zeros(1, kind))

        repair = cls(
            arcs, Incidence.of(arcs, nodes), supply, price, supply.copy(), np.zeros(nodes), np.zeros(nodes),
            Queue.of(np.zeros(nodes, np.bool_)), (frontier(), frontier()), np.empty(2 * nodes + 1, np.uint32),
            np.zeros(2, kind), np.zeros(5), np.zeros(1, np.int64), float(tolerance), far,
        )  # fmt: skip
        _add_up(repair)
        return repair

    @property
    def objective(self) -> Number:
        """A whole cost is known modulo 2**64, and the float says which multiple of that is missing."""
        total, error = self.cost.tolist()
        if isinstance(total, float):
            return total + float(error)
        return int(total + 2**64 * round((self.sizes.item(ROUGH_COST) - total) / 2**64))

    @property
    def is_precise(self) -> bool:
        """Whether the numbers have stayed where the searches are exact, or for floats nearly so."""
        _, terms, flows, flow, price = self.sizes.tolist()
        if self.far == UNLIMITED:
            return bool(
                price < HIGHEST_PRICE
                and flow * (len(self.graph.way) + 1) < UNLIMITED
                and flow * price < 2.0**100
            )
        return bool(
            price * flows <= PRICE_SPREAD * terms and flow * self.tolerance <= flows and terms < np.inf
        )


def is_safe(cost: Array, price: Array) -> bool:
    """Whether searches may start from these numbers."""
    if price.dtype == object or cost.dtype.kind == "f":
        return bool(price.dtype != object)
    largest, highest = (max(map(abs, extremes(each))) for each in (cost, price))
    return largest * (len(price) + 1) < HIGHEST_PRICE and highest < HIGHEST_PRICE


def tolerance_for(rounding: float) -> float:
    """Given the rounding of a network's supplies."""
    return rounding and max(OWN_SHARE, ROOM_FOR_ROUNDING * rounding)


@kernel
def _add_up(repair: Repair) -> None:
    arcs = repair.arcs
    for arc in range(len(arcs.flow)):
        if arcs.flow[arc] != 0:
            book(repair, arc, arcs.flow[arc] * 0, arcs.flow[arc])
    for node in range(len(repair.supply)):
        repair.passing[node] += abs(repair.supply[node])
        repair.sizes[LARGEST_PRICE] = max(repair.sizes[LARGEST_PRICE], abs(float(repair.price[node])))
        review(repair, index(node))


@step
def book(repair: Repair, arc: int, old: Scalar, new: Scalar) -> None:
    """Enter a change of an arc's flow in the balances of its ends and in the total cost."""
    tail, head = index(repair.arcs.tail[arc]), index(repair.arcs.head[arc])
    charge(repair, repair.arcs.cost[arc], old, -1)
    charge(repair, repair.arcs.cost[arc], new, 1)
    repair.sizes[LARGEST_FLOW] = max(repair.sizes[LARGEST_FLOW], abs(float(new)))
    if tail != head:
        repair.excess[tail] -= new - old
        repair.excess[head] += new - old
        if isinstance(new, float):
            repair.passing[tail] += abs(new) - abs(old)
            repair.passing[head] += abs(new) - abs(old)


@step
def charge(repair: Repair, cost: Scalar, flow: Scalar, sign: int) -> None:
    add(repair.cost, repair.cost[1:], 0, sign * cost * flow)
    repair.sizes[ROUGH_COST] += sign * float(cost) * float(flow)
    repair.sizes[TERMS] += sign * abs(float(cost) * float(flow))
    repair.sizes[FLOWS] += sign * abs(float(flow))


@kernel
def review(repair: Repair, node: Scalar) -> None:
    """After a change at this node: queue it if it is out of balance."""
    if isinstance(repair.far, float):
        if repair.passing[node] < SHRUNK * repair.peak[node]:
            excess, passing = repair.supply[node], abs(repair.supply[node])
            for place in places(repair.graph, node):
                way = repair.graph.way[place]
                flow = repair.arcs.flow[way >> 1] * (repair.graph.other[place] != node)
                excess += flow if way & 1 else -flow
                passing += abs(flow)
            repair.excess[node], repair.passing[node], repair.peak[node] = excess, passing, passing
        repair.peak[node] = max(repair.peak[node], repair.passing[node])
    if is_off(repair, node, repair.excess[node]):
        enqueue(repair.unbalanced, node)


@step
def is_off(repair: Repair, node: Scalar, excess: Scalar) -> bool:
    """Whether the node would be out of balance with this excess."""
    if isinstance(excess, float):
        return bool(abs(excess) > repair.tolerance * repair.passing[node])
    return bool(excess != 0)


@kernel
def set_flow(repair: Repair, arc: int, flow: Scalar) -> None:
    """The caller must then `review` both ends."""
    arcs = repair.arcs
    book(repair, arc, arcs.flow[arc], flow)
    arcs.flow[arc] = flow
    mark_open(repair.graph, arc, flow < arcs.upper[arc], flow > arcs.lower[arc])


@kernel
def balance(repair: Repair, max_work: int) -> int:
    """Pass on every excess. STUCK means that one has no path; in floats, the one at the front of the queue."""
    queue, excess = repair.unbalanced, repair.excess
    while True:
        while queue.state[SIZE] and not is_off(repair, front(queue), excess[front(queue)]):
            dequeue(queue)
        if not queue.state[SIZE]:
            return BALANCED
        if repair.work[0] >= max_work:
            return PAUSED
        length = -1
        if queue.state[SIZE] <= FEW:
            for _ in range(queue.state[SIZE]):
                node = dequeue(queue)
                if is_off(repair, node, excess[node]):
                    enqueue(queue, node)
                    seed(repair.sides[FORWARD if excess[node] > 0 else BACKWARD], node)
            length = shortest_path(repair, repair.far, excess[0] * 0)
            if length < 0 and repair.tolerance == 0:
                return STUCK
        if length < 0:
            start = front(queue)
            seed(repair.sides[FORWARD if excess[start] > 0 else BACKWARD], start)
            length = shortest_path(repair, repair.far, excess[start])
        if length < 0:
            return STUCK
        source, target = (
            near_end(repair.arcs, repair.path[0]),
            near_end(repair.arcs, repair.path[length - 1] ^ 1),
        )
        given = (
            excess[source] if excess[source] > 0 and is_off(repair, source, excess[source]) else repair.far
        )
        taken = (
            -excess[target] if excess[target] < 0 and is_off(repair, target, excess[target]) else repair.far
        )
        augment(repair, length, min(given, taken))


@kernel
def send(repair: Repair, source: int, target: int, most: Scalar, radius: Scalar) -> Scalar:
    """Send up to `most` along a path that is shorter than `radius`, and return the amount.

    If there is none, that is zero, and the price of the source has risen by `radius` against the target's.
    If nothing limits the amount, it is `repair.far`, and no flow has moved.
    """
    seed(repair.sides[FORWARD], index(source))
    seed(repair.sides[BACKWARD], index(target))
    zero = repair.price.dtype.type(0)
    length = shortest_path(repair, radius, zero)
    return augment(repair, length, most) if length >= 0 else zero


@kernel
def augment(repair: Repair, length: int, most: Scalar) -> Scalar:
    arcs, amount = repair.arcs, most
    for way in repair.path[:length]:
        amount = min(amount, room_of(arcs, way, repair.far))
    if amount >= repair.far:
        return repair.far
    for way in repair.path[:length]:
        set_flow(repair, signed(way >> 1), shifted(repair, signed(way), amount))
        review(repair, near_end(arcs, way))
    review(repair, near_end(arcs, repair.path[length - 1] ^ 1))
    repair.work[0] += length
    return amount


@step
def shifted(repair: Repair, way: int, amount: Scalar) -> Scalar:
    """The arc's flow after so much has gone this way. If that fills it, it is exactly on its bound."""
    arcs, arc = repair.arcs, way >> 1
    if amount >= room_of(arcs, way, repair.far):
        return arcs.lower[arc] if way & 1 else arcs.upper[arc]
    return (
        max(arcs.flow[arc] - amount, arcs.lower[arc])
        if way & 1
        else min(arcs.flow[arc] + amount, arcs.upper[arc])
    )


@step
def seed(side: Frontier, node: Scalar) -> None:
    side.search.distance[node], side.search.via[node] = 0, NO_PLACE
    side.search.order[side.tally[LABELLED]] = side.ties[side.tally[LAST_TIE]] = node
    side.tally[LABELLED] += 1
    side.tally[LAST_TIE] += 1


@kernel
def shortest_path(repair: Repair, radius: Scalar, excess: Scalar) -> int:
    """Dijkstra's method from the seeds of both sides. Put the path's ways in `repair.path`, and return their number.

    That is -1 if no path is shorter than `radius`. If `excess` is not zero, only one side has a seed, which has that
    excess, and the path ends at the nearest node that can take it.
    """
    sides, zero = repair.sides, excess * 0
    bound, meeting, found_by = radius, -1, FORWARD
    while True:
        ahead, ahead_work = _peek(repair, sides[FORWARD])
        behind, behind_work = _peek(repair, sides[BACKWARD])
        turn = FORWARD if ahead_work <= behind_work else BACKWARD
        if excess != 0:
            turn = FORWARD if excess > 0 else BACKWARD
            ahead, behind = (ahead, zero) if excess > 0 else (zero, behind)
        if max(ahead, behind) >= bound or ahead + behind >= bound:
            break
        through, way = _settle(repair, turn, bound, excess)
        if way >= 0:
            bound, meeting, found_by = through, way, turn

    length = _trace(repair, meeting ^ found_by, excess) if meeting >= 0 else -1
    # The two sides share the distance between them. Each has settled all nodes within its share.
    reach = min(ahead, bound) if bound < repair.far else zero
    _reprice(repair, sides[FORWARD], reach, 1)
    _reprice(repair, sides[BACKWARD], bound - reach if bound < repair.far else zero, -1)
    return length


@step
def _peek(repair: Repair, side: Frontier) -> tuple[Scalar, int]:
    """The distance of the next node to settle, and the side's work after that."""
    tally = side.tally
    if tally[NEXT_TIE] < tally[LAST_TIE]:
        return side.level[0], tally[SCANNED] + len(places(repair.graph, side.ties[tally[NEXT_TIE]]))
    if tally[WAITING]:
        return side.search.key[0], tally[SCANNED] + len(places(repair.graph, side.search.heap[0]))
    return repair.far, tally[SCANNED]


@step
def _settle(repair: Repair, turn: int, bound: Scalar, excess: Scalar) -> tuple[Scalar, int]:
    """Scan one side's nearest node. Return the length and last way of the best path that it closes below `bound`."""
    graph, price, side = repair.graph, repair.price, repair.sides[turn]
    search, tally, opposite = side.search, side.tally, repair.sides[1 - turn].search.distance
    if tally[NEXT_TIE] < tally[LAST_TIE]:
        node = side.ties[tally[NEXT_TIE]]
        tally[NEXT_TIE] += 1
    else:
        node, side.level[0] = search.heap[0], search.key[0]
        tally[WAITING] -= 1
        sink(search, tally[WAITING])
    level, own, sign, meeting = side.level[0], price[node], 1 - 2 * turn, -1
    tally[SCANNED] += len(places(graph, node)) + 1
    for each in places(graph, node):
        place = index(each)
        if not graph.opening[place] & (OUTWARD << turn):
            continue
        other = graph.other[place]
        through = level + max(sign * (graph.cost[place] - (own - price[other])), 0)
        if through >= min(search.distance[other], bound):
            continue
        if excess != 0 and _can_take(repair, other, excess):
            bound, meeting = through, signed(graph.way[place])
            continue
        if opposite[other] < bound - through:
            bound, meeting = through + opposite[other], signed(graph.way[place])
        is_new = search.distance[other] == repair.far
        search.distance[other], search.via[other] = through, graph.way[place]
        search.order[tally[LABELLED]] = other
        tally[LABELLED] += is_new
        if is_new and through == level:
            side.ties[tally[LAST_TIE]] = other
            tally[LAST_TIE] += 1
        else:
            rise(search, tally[WAITING] if is_new else signed(search.slot[other]), other, through)
            tally[WAITING] += is_new
    return bound, meeting


@step
def _can_take(repair: Repair, node: Scalar, excess: Scalar) -> bool:
    own = repair.excess[node]
    is_opposite = (own < 0) == (excess > 0) and is_off(repair, node, own)
    return is_opposite or not is_off(repair, node, own + excess)


@step
def _trace(repair: Repair, middle: int, excess: Scalar) -> int:
    """List the path through this way, from its forward seed to its backward one."""
    arcs, path, length = repair.arcs, repair.path, 0
    via, node = repair.sides[FORWARD].search.via, near_end(arcs, middle)
    while excess >= 0 and via[node] != NO_PLACE:
        path[length] = via[node]
        length += 1
        node = near_end(arcs, via[node])
    for turn in range(length // 2):
        path[turn], path[length - 1 - turn] = path[length - 1 - turn], path[turn]
    path[length] = middle
    length += 1
    via, node = repair.sides[BACKWARD].search.via, near_end(arcs, middle ^ 1)
    while excess <= 0 and via[node] != NO_PLACE:
        path[length] = via[node] ^ 1
        length += 1
        node = near_end(arcs, via[node])
    return length


@step
def _reprice(repair: Repair, side: Frontier, reach: Scalar, sign: int) -> None:
    """Move the prices of the nodes within reach, and clear the side for the next search."""
    distance = side.search.distance
    for node in side.search.order[: side.tally[LABELLED]]:
        if distance[node] < reach:
            repair.price[node] += sign * (reach - distance[node])
            repair.sizes[LARGEST_PRICE] = max(repair.sizes[LARGEST_PRICE], abs(float(repair.price[node])))
        distance[node] = repair.far
    repair.work[0] += side.tally[SCANNED] + 1
    if not isinstance(reach, float) and repair.sizes[LARGEST_PRICE] >= HIGHEST_PRICE:
        repair.work[0] = UNLIMITED  # that ends all searches, before one can overflow
    side.level[0] = 0
    for entry in range(len(side.tally)):
        side.tally[entry] = 0
