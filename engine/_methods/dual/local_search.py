"""Successive shortest paths, each found by a search that stays near its start.

No direction with room ever has a negative reduced cost. One excess at a time is sent to the nearest deficit, by
Dijkstra's search on the reduced costs. The search stops there, and only the nodes that it settled change price.

One node's balance follows from all the others'. So the node with the most arcs is a *ground*, which takes whatever
reaches it and is never scanned. When no excess is left, the graph is mirrored, and the deficits search in their turn.
"""

from typing import NamedTuple, Self

import numpy as np

from ..._runtime.control import Control
from ..._runtime.jit import index, kernel, signed, step
from ..._runtime.types import Array, Indices, Scalar
from ..graph.dijkstra import Search, rise, sink
from ..graph.residual import COST, HEAD, NONE, ROOM, TWIN, Residual, in_kilter, places, push, read_flows
from .first_prices import first_prices
from .integral import Integral
from .refine import DONE, PAUSED, STUCK, DualResult

TURN, WORK, SEARCHES = range(3)
NO_GROUND = -1
HEAP_WORK = 16  # settling a node costs as much as scanning so many directions
RUN = 16  # neighbouring starts that go together, and so share the cache
GOLDEN = 0.6180339887498949  # its multiples spread evenly over the unit interval


class Paths(NamedTuple):
    price: Array
    excess: Array
    ground: int
    search: (
        Search  # between two searches every distance is infinite; `order` lists the others, with one to spare
    )
    ties: Indices  # nodes at the distance being scanned, which skip the heap
    tally: Array  # the place in the list of starts, the directions scanned, and the searches made

    @classmethod
    def allocate(cls, price: Array, excess: Array, ground: int) -> Self:
        search = Search.allocate(len(price) + 1)
        search.distance[:] = np.inf
        return cls(price, excess, ground, search, np.empty(len(price), np.uint32), np.zeros(3, np.int64))


def successive_paths(integral: Integral, control: Control, price: Array | None = None) -> DualResult:
    """From prices of its own, or from those that go with the integral's flow."""
    flows, excess, nodes = integral.flows, integral.excess, len(integral.excess)
    price = first_prices(flows, excess) if price is None else price
    graph, chosen = in_kilter(flows, price, excess, integral.kind)
    paths = Paths.allocate(price, excess, int(np.diff(graph.first).argmax()))
    control.exert(20 * len(chosen) + 40 * nodes)
    imbalance = np.abs(excess).sum() or 1
    control.show_progress(lambda: float(np.abs(excess).sum() / imbalance))
    code = clear_excesses(graph, paths, control)
    if code == DONE and excess.any():
        mirror(graph, paths)
        code = clear_excesses(graph, paths, control)
        mirror(graph, paths)
    read_flows(graph, chosen, flows)
    return DualResult(code, price, int(paths.tally[SEARCHES]))


def clear_excesses(graph: Residual, paths: Paths, control: Control) -> int:
    tally, starts = paths.tally, np.flatnonzero(paths.excess > 0)
    starts = starts[starts != paths.ground].astype(np.uint32)
    # Spread over the network, the early searches are a fair sample of all.
    runs = np.argsort(np.arange(-(-len(starts) // RUN)) * GOLDEN % 1)
    order = (RUN * runs[:, None] + np.arange(RUN)).ravel()
    starts, tally[TURN] = starts[order[order < len(starts)]], 0
    while not (len(starts) and control.out_of_time()):
        before = tally.item(WORK)
        code = pass_on(graph, paths, starts, before + control.stretch)
        control.work += tally.item(WORK) - before
        if code != PAUSED:
            return code
        control.exert(2 * (tally.item(WORK) - before))
        control.tell(f"{tally[SEARCHES]:,} searches")
    return PAUSED


@kernel
def pass_on(graph: Residual, paths: Paths, starts: Indices, max_work: int) -> int:
    """Clear the excess of each start in turn. STUCK means that one can reach no deficit."""
    tally = paths.tally
    while tally[TURN] < len(starts):
        start = starts[tally[TURN]]
        if paths.excess[start] <= 0:
            tally[TURN] += 1
        elif tally[WORK] >= max_work:
            return PAUSED
        elif not search_from(graph, paths, start):
            return STUCK
    return DONE


@step
def search_from(graph: Residual, paths: Paths, start: Scalar) -> bool:
    """Fill the nearest deficits, until the excess is gone or a path is full. Return whether any was found."""
    edge, price, excess, search = graph.edge, paths.price, paths.excess, paths.search
    distance, before = search.distance, excess[start]
    distance[start], search.order[0], paths.ties[0] = 0.0, start, start
    labelled, waiting, next_tie, last_tie, work = 1, 0, 0, 1, 0
    level, bound, end = 0.0, np.inf, NONE  # `end`, at the distance `bound`, would take all the excess
    while level < bound:
        if next_tie < last_tie:
            node, next_tie = paths.ties[index(next_tie)], next_tie + 1
        elif waiting and search.key[0] < bound:
            node, level, waiting = search.heap[0], search.key[0], waiting - 1
            sink(search, waiting)
        else:
            break
        if excess[node] < 0:
            work += augment(graph, paths, start, node)
            if excess[node] < 0 or excess[start] == 0:
                end = NONE
                break
        offset, scanned = signed(level) - price[node], 0
        for place in places(graph, node):
            scanned += 1
            if edge[index(place), ROOM] == 0:
                continue
            head = index(edge[index(place), HEAD])
            through = float(offset + edge[index(place), COST] + price[head])
            if through >= min(distance[head], bound):
                continue
            is_new = distance[head] == np.inf
            distance[head], search.via[head], search.order[index(labelled)] = through, place, head
            labelled += is_new
            if excess[head] + excess[start] <= 0 or head == paths.ground:
                bound, end = through, head
                if through == level:
                    break
            elif is_new and through == level:
                paths.ties[index(last_tie)], last_tie = head, last_tie + 1
            else:
                rise(search, waiting if is_new else signed(search.slot[head]), head, through)
                waiting += is_new
        work += scanned + HEAP_WORK
    if end != NONE:
        level = bound
        work += augment(graph, paths, start, end)
    for turn in range(labelled):
        node = search.order[turn]
        price[node] += signed(max(level - distance[node], 0.0))
        distance[node] = np.inf
    paths.tally[WORK] += work
    paths.tally[SEARCHES] += 1
    return bool(excess[start] < before)


@step
def augment(graph: Residual, paths: Paths, start: Scalar, end: Scalar) -> int:
    """Send what fits along the search's path, and return its length."""
    edge, excess, via = graph.edge, paths.excess, paths.search.via
    amount = excess[start] if end == paths.ground else min(excess[start], -excess[end])
    node, length = end, 0
    while node != start:
        amount, length = min(amount, edge[via[node], ROOM]), length + 1
        node = index(edge[index(edge[via[node], TWIN]), HEAD])
    node = end
    while node != start:
        push(graph, via[node], amount)
        node = index(edge[index(edge[via[node], TWIN]), HEAD])
    excess[start] -= amount
    excess[end] += amount
    return length


@kernel
def mirror(graph: Residual, paths: Paths) -> None:
    """Turn every arc round, so that deficits become excesses. Doing it twice changes nothing."""
    for place in range(signed(graph.first[len(paths.price)])):
        graph.edge[place, COST] = -graph.edge[place, COST]
        graph.edge[place, ROOM] = graph.width[place] - graph.edge[place, ROOM]
    for node in range(len(paths.price)):
        paths.price[node], paths.excess[node] = -paths.price[node], -paths.excess[node]
