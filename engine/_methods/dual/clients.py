"""Many small sources and few sinks, or the reverse: points and their centres, shops and their depots.

A *client* has a supply and only arcs that leave it. The other nodes are the *core*. At given prices, most clients have
one move worth thinking about: from the dearest arc in use to the cheapest that has room. That move is a single arc
between two nodes of the core (Tokuyama and Nakano, 1995). So each round gives the simplex the core, an arc for each
client that is close to moving, and in full the few that are torn between three choices. The prices that come back
choose the next round's moves. The first prices come from a sample of the clients.
"""

from typing import NamedTuple, Self

import numpy as np

from ..._model.numbers import frozen, typical
from ..._runtime.control import Control
from ..._runtime.types import Array, Indices, Mask
from ..graph.residual import Flows
from ..simplex.crossover import loose_basis
from ..simplex.engine import Engine, Stop
from ..simplex.forest import settle
from ..simplex.meter import Meter
from ..simplex.options import DEFAULTS
from ..simplex.rounds import Levels
from ..standard_form import StandardForm
from .integral import Integral
from .moves import FAR, Clients, Moves, count_arcs, fill, find_moves, group, make_moves, offer_moves, ungroup
from .refine import DONE, PAUSED, ROUGH, STUCK, DualResult

GROUP, FEWEST_SAMPLED = (
    8,
    8,
)  # a sample takes one client of so many, if that leaves so many for each node of the core
MOVES_PER_FAULT = 4  # for each client that is misplaced or that is too many, so many moves are offered
MOST_TORN = 1 / 16  # of the clients
# For `auto`: so many times more clients than sinks, and so many at least, with this share of the arcs. Unless they
# outnumber the whole core, each must have few arcs.
PER_SINK, FEWEST_CLIENTS, CLIENTS_SHARE, FEW_CHOICES, OUTNUMBER = 32, 2000, 0.5, 24, 4
MOST_ROUNDS = 64  # of which it seldom needs a quarter


class Roles(NamedTuple):
    """The clients are the nodes that only send, or those that only receive, whichever are more."""

    is_client: Mask
    sign: int  # 1 if they send
    degree: Indices  # by node: the arcs that run in the same direction as the clients'

    @classmethod
    def of(cls, tail: Array, head: Array, supply: Array) -> Self:
        leaving, entering = np.zeros((2, len(supply)), np.uint32)
        count_arcs(tail, leaving)
        count_arcs(head, entering)
        sends, receives = (supply > 0) & (entering == 0), (supply < 0) & (leaving == 0)
        if np.count_nonzero(sends) >= np.count_nonzero(receives):
            return cls(sends, 1, leaving)
        return cls(receives, -1, entering)


def has_few_sinks(net: StandardForm) -> bool:
    """Whether clients have most of the arcs, and one move at a time is enough for each."""
    fewer, more = sorted(int(np.count_nonzero(side)) for side in (net.supply > 0, net.supply < 0))
    if more < max(PER_SINK * fewer, FEWEST_CLIENTS):
        return False
    is_client, _, degree = Roles.of(net.tail, net.head, net.supply)
    count, arcs = int(np.count_nonzero(is_client)), int(degree[is_client].sum())
    if arcs < CLIENTS_SHARE * len(net.tail) or typical(np.abs(net.supply[is_client])) > typical(net.upper):
        return False
    return count >= OUTNUMBER * (len(is_client) - count) or arcs <= FEW_CHOICES * count


def by_clients(integral: Integral, control: Control) -> DualResult:
    flows, excess = integral.flows, integral.excess
    is_client, sign, degree = Roles.of(flows.tail, flows.head, excess)
    if sign < 0:
        flows = flows._replace(tail=flows.head, head=flows.tail)
    order = np.append(np.flatnonzero(is_client), np.flatnonzero(~is_client))
    count, arcs, supply = int(np.count_nonzero(is_client)), len(flows.tail), sign * excess[order]
    first, (number, cursor) = np.zeros(len(order) + 1, np.uint32), np.empty((2, len(order)), np.uint32)
    first[1:] = np.cumsum(degree[order])
    number[order[count:]], cursor[order] = np.arange(len(order) - count), first[:-1]
    head, place = np.empty((2, arcs), np.uint32)
    clients = Clients(first[: count + 1], supply[:count], head, *np.zeros((3, arcs), np.int64))
    group(flows, number, cursor, clients, place)
    tail = np.repeat(np.arange(len(order) - count), degree[order[count:]])
    core = Core(clients, Flows(tail, *(each[first[count] :] for each in clients[2:])), supply[count:])
    code = core.solve(2 * len(excess) * integral.largest + 1, control)
    ungroup(clients, place, flows.flow)
    control.work += core.meter.visits
    price = np.empty_like(excess)
    price[order], excess[order] = (
        np.append(core.moves.price, core.price),
        np.append(np.zeros(count, np.int64), core.excess()),
    )
    excess *= sign
    return DualResult(code, sign * price, core.rounds)


class Core:
    def __init__(self, clients: Clients, inner: Flows, supply: Array) -> None:
        self.clients, self.inner, self.price = clients, inner, np.zeros(len(supply), np.int64)
        self.supply = supply  # with what the clients send
        self.moves, self.meter, self.rounds = Moves.allocate(clients), Meter(), 0

    def solve(self, big: int, control: Control) -> int:
        """`big` is a penalty on deficits that exceeds the cost of any path."""
        clients, moves, nodes, count = self.clients, self.moves, len(self.supply), len(self.clients.amount)
        if count > GROUP * FEWEST_SAMPLED * nodes and (sample := self._sample()).solve(big, control) == DONE:
            self.price, self.inner.flow[:] = sample.price, sample.inner.flow
        if not fill(clients, np.arange(count), self.price, self.supply):
            return STUCK
        penalty, least = 0, 2 * nodes
        usual = int(typical(np.abs(clients.cost[:: len(clients.cost) // 500 + 1]))) // 2

        for self.rounds in range(MOST_ROUNDS):
            misplaced, lacking = find_moves(clients, self.price, moves), np.maximum(self.excess(), 0).sum()
            if self.rounds and not (misplaced or lacking):
                return DONE
            if control.out_of_time():
                return PAUSED
            if penalty == big and least > count and not misplaced:
                break
            wanted = int(MOVES_PER_FAULT * (misplaced + lacking / (typical(clients.amount) or 1)) + least)
            bar = _level_of(moves.gap, wanted)
            is_torn = moves.next_gap <= min(bar, _level_of(moves.next_gap, int(MOST_TORN * count)) - 1)
            # While every client's move is wanted, the prices are too rough to tell who is torn.
            is_torn &= wanted < count or self.rounds >= MOST_ROUNDS // 4
            if lacking:  # the penalty lets prices move about as far as the moves that are offered reach
                penalty, least = min(2 * penalty or max(min(bar, usual), 0) + 1, big), 2 * least
            chosen = np.flatnonzero((moves.gap <= bar) & ~is_torn)
            if self._round(chosen, np.flatnonzero(is_torn), penalty, control) != Stop.OPTIMAL:
                return PAUSED
        return ROUGH

    def excess(self) -> Array:
        excess, (tail, head, _, _, flow) = self.supply.copy(), self.inner
        np.subtract.at(excess, tail, flow)
        np.add.at(excess, head, flow)
        return excess

    def _sample(self) -> "Core":
        """One client of each group stands for all of it."""
        clients, count = self.clients, len(self.clients.amount)
        order = np.random.default_rng(0).permutation(count)
        chosen, amount = (
            order[::GROUP],
            np.add.reduceat(clients.amount[order], np.arange(0, count, GROUP)),
        )
        places, owner = clients.places_of(chosen)
        width = np.ceil(np.minimum(clients.width[places] / clients.amount[chosen][owner], 1) * amount[owner])
        first = np.searchsorted(owner, np.arange(len(chosen) + 1)).astype(np.uint32)
        few = Clients(
            first,
            amount,
            clients.head[places],
            clients.cost[places],
            width.astype(np.int64),
            np.zeros_like(places),
        )
        return Core(few, self.inner._replace(flow=self.inner.flow.copy()), self.supply.copy())

    def _round(self, chosen: Array, torn: Array, penalty: int, control: Control) -> Stop:
        """Solve the core, with the moves of the chosen clients and all arcs of the torn ones."""
        clients, nodes, own = self.clients, len(self.supply), len(self.inner.tail)
        places, owner = clients.places_of(torn)
        whole = nodes + owner, *(each[places] for each in clients[2:])
        fixed = own + len(places)
        arcs = Flows(
            *np.empty((2, fixed + len(chosen)), np.int32), *np.empty((3, fixed + len(chosen)), np.int64)
        )
        for column, *parts in zip(arcs, self.inner, whole, strict=True):
            column[:own], column[own:fixed] = parts
        tail, head, cost, width, flow = arcs
        np.subtract.at(self.supply, head[own:fixed], flow[own:fixed])
        offer_moves(clients, self.moves, chosen, arcs, self.supply)
        supply, price = (
            np.append(self.supply, clients.amount[torn]),
            np.append(self.price, self.moves.price[torn]),
        )

        snapshot = loose_basis(tail, head, cost == price[tail] - price[head], width - flow, flow, len(price))
        net = StandardForm(*map(frozen, (tail, head, cost, np.zeros_like(width), width, supply)))
        engine = Engine(net, np.int64, DEFAULTS, self.meter)
        engine.load(settle(net, snapshot, 0.0), Levels(net.cost, 1.0, 1.0), False, price)
        engine.raise_penalty(penalty)
        stop = engine.run(control)
        snapshot, price = engine.read()
        self.price, flow = price[:nodes], engine.exact_flow(snapshot)

        self.inner.flow[:], clients.flow[places] = flow[:own], flow[own:fixed]
        np.add.at(self.supply, head[own:fixed], flow[own:fixed])
        make_moves(clients, self.moves, chosen, flow[fixed:], self.supply)
        fill(clients, torn, self.price, self.supply)
        return stop


def _level_of(gap: Array, count: int) -> int:
    """About the least gap, of zero or more, that so many clients do not exceed."""
    stride = max(min(len(gap) // 2000, count // 50), 1)
    sample, rank = gap[::stride], count // stride
    return max(min(int(np.partition(sample, rank)[rank]), FAR - 1), 0) if rank < len(sample) else FAR - 1
