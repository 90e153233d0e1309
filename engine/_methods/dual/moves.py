"""The kernels of `clients`: where a client's supply goes, and which move it would make next.

An arc's *offer* is its cost plus the price of its head. `received` adds up what the clients send to each node.
"""

from typing import NamedTuple, Self

import numpy as np

from ..._runtime.jit import index, kernel, signed, step
from ..._runtime.types import Array, Indices, Scalar
from ..graph.residual import Flows

FAR = 2**61  # the gap of a client that has no move


class Clients(NamedTuple):
    first: Indices  # a client's arcs are at the places `first[client]` up to `first[client + 1]`
    amount: Array  # by client: its supply
    head: Indices  # these four are by place, with the core's own numbers for its nodes
    cost: Array
    width: Array
    flow: Array

    def places_of(self, chosen: Array) -> tuple[Array, Array]:
        """The places of these clients' arcs, and for each the position of its client among them."""
        first = self.first[chosen].astype(np.int64)
        degree = self.first[chosen + 1] - first
        owner = np.repeat(np.arange(len(chosen)), degree)
        return np.arange(len(owner)) + (first - np.cumsum(degree) + degree)[owner], owner


class Moves(NamedTuple):
    """By client."""

    source: Indices  # the place of the dearest arc in use
    target: Indices  # the place of the cheapest other arc with room
    gap: Array  # what a unit would lose by that move; negative if the client is misplaced
    next_gap: Array  # the same for the next best move
    price: Array

    @classmethod
    def allocate(cls, clients: Clients) -> Self:
        source = clients.first[:-1].copy()
        return cls(source, source.copy(), *np.zeros((3, len(source)), np.int64))


@kernel
def count_arcs(ends: Array, degree: Indices) -> None:
    for node in ends:
        degree[index(node)] += 1


@kernel
def group(flows: Flows, number: Indices, cursor: Indices, places: Clients, place: Indices) -> None:
    """Copy each arc to the next place of its tail, and note that place."""
    for arc in range(len(flows.tail)):
        each = place[arc] = cursor[index(flows.tail[arc])]
        cursor[index(flows.tail[arc])] = each + 1
        places.head[each] = number[index(flows.head[arc])]
        places.cost[each], places.width[each] = flows.cost[arc], flows.width[arc]


@kernel
def ungroup(places: Clients, place: Indices, flow: Array) -> None:
    for arc in range(len(flow)):
        if places.flow[place[arc]] != flow[arc]:  # memory that is never written is never taken
            flow[arc] = places.flow[place[arc]]


@kernel
def fill(clients: Clients, chosen: Array, price: Array, received: Array) -> bool:
    """Make these clients send their amounts, by the lowest offers. Return False if one has too little room."""
    for client in chosen:
        places = range(signed(clients.first[client]), signed(clients.first[client + 1]))
        left = clients.amount[client]
        for each in places:
            left -= clients.flow[index(each)]
        while left != 0:
            best, lowest, sign = (
                index(0),
                FAR,
                1 if left > 0 else -1,
            )  # what is too much comes off the dearest arcs
            for each in places:
                offer = sign * (clients.cost[index(each)] + price[clients.head[index(each)]])
                if offer < lowest and clients.flow[index(each)] != (
                    clients.width[index(each)] if left > 0 else 0
                ):
                    best, lowest = index(each), offer
            if lowest == FAR:
                return False
            change = min(max(left, -clients.flow[best]), clients.width[best] - clients.flow[best])
            clients.flow[best] += change
            received[clients.head[best]] += change
            left -= change
    return True


@kernel
def find_moves(clients: Clients, price: Array, moves: Moves) -> int:
    """Return the number of misplaced clients. Minima and maxima stand in for branches that could not be predicted."""
    misplaced = 0
    for client in range(len(moves.gap)):
        places = range(signed(clients.first[client]), signed(clients.first[client + 1]))
        source, highest = moves.source[client], -FAR
        if clients.flow[source] == clients.amount[client]:
            highest = clients.cost[source] + price[clients.head[source]]
        else:
            for each in places:
                offer = clients.cost[index(each)] + price[clients.head[index(each)]]
                if clients.flow[index(each)] > 0 and offer > highest:
                    source, highest = index(each), offer
        target, lowest, next_lowest = 0, FAR, FAR
        for each in places:
            is_shut = (clients.flow[index(each)] == clients.width[index(each)]) | (each == source)
            offer = min(clients.cost[index(each)] + price[clients.head[index(each)]] + 2 * FAR * is_shut, FAR)
            target += (each - target) * (offer < lowest)
            lowest, next_lowest = min(lowest, offer), min(next_lowest, max(lowest, offer))
        moves.source[client], moves.target[client], moves.price[client] = source, target, highest
        moves.gap[client] = lowest - highest if lowest < FAR else FAR
        moves.next_gap[client] = next_lowest - highest if next_lowest < FAR else FAR
        misplaced += lowest < highest
    return misplaced


@step
def shift(clients: Clients, source: Scalar, target: Scalar, amount: int, received: Array) -> None:
    clients.flow[source] -= amount
    clients.flow[target] += amount
    received[clients.head[source]] -= amount
    received[clients.head[target]] += amount


@kernel
def offer_moves(clients: Clients, moves: Moves, chosen: Array, arcs: Flows, received: Array) -> None:
    """Fill the end of `arcs`. What could move back is taken back, and becomes the arc's flow."""
    arc = len(arcs.tail) - len(chosen)
    for client in chosen:
        source, target = moves.source[client], moves.target[client]
        back = min(clients.flow[target], clients.width[source] - clients.flow[source])
        shift(clients, target, source, back, received)
        arcs.tail[arc], arcs.head[arc] = clients.head[source], clients.head[target]
        arcs.cost[arc], arcs.flow[arc] = clients.cost[target] - clients.cost[source], back
        arcs.width[arc] = min(clients.flow[source], clients.width[target] - clients.flow[target])
        arc += 1


@kernel
def make_moves(clients: Clients, moves: Moves, chosen: Array, amount: Array, received: Array) -> None:
    for turn in range(len(chosen)):
        shift(clients, moves.source[chosen[turn]], moves.target[chosen[turn]], amount[turn], received)
