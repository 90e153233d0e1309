"""The kernels of `few_sinks`: where a source's supply goes, and which move it would make next.

An arc's *offer* is its cost plus the price of its head. `received` adds up what the sources send to each node.
"""

from typing import NamedTuple, Self

import numpy as np

from ..._runtime.jit import index, kernel, signed, step
from ..._runtime.types import Array, Indices, Scalar
from ..graph.residual import Flows

NO_MOVE = 2**61  # the gap of a source that has no move


class Sources(NamedTuple):
    first: Indices  # a source's arcs are at the places `first[source]` up to `first[source + 1]`
    amount: Array  # by source: its supply
    head: Indices  # these four are by place, with the core's own numbers for its nodes
    cost: Array
    width: Array
    flow: Array

    def places_of(self, chosen: Array) -> tuple[Array, Array]:
        """The places of these sources' arcs, and for each the position of its source among them."""
        first = self.first[chosen].astype(np.int64)
        degree = self.first[chosen + 1] - first
        owner = np.repeat(np.arange(len(chosen)), degree)
        return np.arange(len(owner)) + (first - np.cumsum(degree) + degree)[owner], owner


class Moves(NamedTuple):
    """By source."""

    giving: Indices  # the place of the dearest arc in use
    taking: Indices  # the place of the cheapest other arc with room
    gap: Array  # what a unit would lose by that move; negative if the source is misplaced
    next_gap: Array  # the same for the next best move
    price: Array

    @classmethod
    def allocate(cls, sources: Sources) -> Self:
        giving = sources.first[:-1].copy()
        return cls(giving, giving.copy(), *np.zeros((3, len(giving)), np.int64))


@kernel
def count_arcs(ends: Array, degree: Indices) -> None:
    for node in ends:
        degree[index(node)] += 1


@kernel
def group(flows: Flows, number: Indices, cursor: Indices, places: Sources, place: Indices) -> None:
    """Copy each arc to the next place of its tail, and note that place."""
    for arc in range(len(flows.tail)):
        each = place[arc] = cursor[index(flows.tail[arc])]
        cursor[index(flows.tail[arc])] = each + 1
        places.head[each] = number[index(flows.head[arc])]
        places.cost[each], places.width[each] = flows.cost[arc], flows.width[arc]


@kernel
def ungroup(places: Sources, place: Indices, flow: Array) -> None:
    for arc in range(len(flow)):
        if places.flow[place[arc]] != flow[arc]:  # memory that is never written is never taken
            flow[arc] = places.flow[place[arc]]


@kernel
def fill(sources: Sources, chosen: Array, price: Array, received: Array) -> bool:
    """Make these sources send their amounts, by the lowest offers. Return False if one has too little room."""
    for source in chosen:
        places = range(signed(sources.first[source]), signed(sources.first[source + 1]))
        left = sources.amount[source]
        for each in places:
            left -= sources.flow[index(each)]
        while left != 0:
            best, lowest, sign = (
                index(0),
                NO_MOVE,
                1 if left > 0 else -1,
            )  # what is too much comes off the dearest arcs
            for each in places:
                offer = sign * (sources.cost[index(each)] + price[sources.head[index(each)]])
                if offer < lowest and sources.flow[index(each)] != (
                    sources.width[index(each)] if left > 0 else 0
                ):
                    best, lowest = index(each), offer
            if lowest == NO_MOVE:
                return False
            change = min(max(left, -sources.flow[best]), sources.width[best] - sources.flow[best])
            sources.flow[best] += change
            received[sources.head[best]] += change
            left -= change
    return True


@kernel
def find_moves(sources: Sources, price: Array, moves: Moves) -> int:
    """Return the number of misplaced sources. Minima and maxima stand in for branches that could not be predicted."""
    misplaced = 0
    for source in range(len(moves.gap)):
        places = range(signed(sources.first[source]), signed(sources.first[source + 1]))
        giving, highest = moves.giving[source], -NO_MOVE
        if sources.flow[giving] == sources.amount[source]:
            highest = sources.cost[giving] + price[sources.head[giving]]
        else:
            for each in places:
                offer = sources.cost[index(each)] + price[sources.head[index(each)]]
                if sources.flow[index(each)] > 0 and offer > highest:
                    giving, highest = index(each), offer
        taking, lowest, next_lowest = 0, NO_MOVE, NO_MOVE
        for each in places:
            is_shut = (sources.flow[index(each)] == sources.width[index(each)]) | (each == giving)
            offer = min(
                sources.cost[index(each)] + price[sources.head[index(each)]] + 2 * NO_MOVE * is_shut, NO_MOVE
            )
            taking += (each - taking) * (offer < lowest)
            lowest, next_lowest = min(lowest, offer), min(next_lowest, max(lowest, offer))
        moves.giving[source], moves.taking[source], moves.price[source] = giving, taking, highest
        moves.gap[source] = lowest - highest if lowest < NO_MOVE else NO_MOVE
        moves.next_gap[source] = next_lowest - highest if next_lowest < NO_MOVE else NO_MOVE
        misplaced += lowest < highest
    return misplaced


@step
def shift(sources: Sources, giving: Scalar, taking: Scalar, amount: int, received: Array) -> None:
    sources.flow[giving] -= amount
    sources.flow[taking] += amount
    received[sources.head[giving]] -= amount
    received[sources.head[taking]] += amount


@kernel
def offer_moves(sources: Sources, moves: Moves, chosen: Array, arcs: Flows, received: Array) -> None:
    """Fill the end of `arcs`. What could move back is taken back, and becomes the arc's flow."""
    arc = len(arcs.tail) - len(chosen)
    for source in chosen:
        giving, taking = moves.giving[source], moves.taking[source]
        back = min(sources.flow[taking], sources.width[giving] - sources.flow[giving])
        shift(sources, taking, giving, back, received)
        arcs.tail[arc], arcs.head[arc] = sources.head[giving], sources.head[taking]
        arcs.cost[arc], arcs.flow[arc] = sources.cost[taking] - sources.cost[giving], back
        arcs.width[arc] = min(sources.flow[giving], sources.width[taking] - sources.flow[taking])
        arc += 1


@kernel
def make_moves(sources: Sources, moves: Moves, chosen: Array, amount: Array, received: Array) -> None:
    for turn in range(len(chosen)):
        shift(sources, moves.giving[chosen[turn]], moves.taking[chosen[turn]], amount[turn], received)
