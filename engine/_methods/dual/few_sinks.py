"""Many small sources and few sinks, or the reverse: points and their centres, shops and their depots.

A *source* has a supply and only arcs that leave it. The other nodes are the *core*. At given prices, most sources have
one move worth thinking about: from the dearest arc in use to the cheapest that has room. That move is a single arc
between two nodes of the core (Tokuyama and Nakano, 1995). So each round gives the simplex the core, an arc for each
source that is close to moving, and in full the few that are torn between three choices. The prices that come back
choose the next round's moves. The first prices come from a sample of the sources.
"""

from typing import NamedTuple, Self

import numpy as np

from ..._model.numbers import frozen, typical
from ..._runtime.control import Control
from ..._runtime.types import Array, Indices, Mask
from ..graph.residual import Flows, pass_flow
from ..simplex.crossover import loose_basis
from ..simplex.engine import Engine, Stop
from ..simplex.forest import settle
from ..simplex.meter import Meter
from ..simplex.options import DEFAULTS
from ..simplex.rounds import Levels
from ..standard_form import StandardForm
from .integral import Integral
from .moves import (
    NO_MOVE,
    Moves,
    Sources,
    count_arcs,
    fill,
    find_moves,
    group,
    make_moves,
    offer_moves,
    ungroup,
)
from .refine import DONE, PAUSED, ROUGH, STUCK, DualResult

GROUP, FEWEST_SAMPLED = (
    8,
    8,
)  # a sample takes one source of so many, if that leaves so many for each node of the core
MOVES_PER_FAULT = 4  # for each source that is misplaced or that is too many, so many moves are offered
MOST_TORN = 1 / 16  # of the sources. It doubles in each of the late rounds, as single moves can go in circles
# For `auto`: so many times more sources than sinks, and so many at least, with this share of the arcs. Unless they
# outnumber the whole core, each must have few arcs.
PER_SINK, FEWEST_SOURCES, SOURCES_SHARE, FEW_CHOICES, OUTNUMBER = 32, 2000, 0.5, 24, 4
MOST_FILLED = (
    2000  # arcs of one source: each takes a scan of them all, so a larger source stays among the sinks
)
MOST_ROUNDS = 64  # of which it seldom needs a quarter


class Roles(NamedTuple):
    """The sources are the nodes that only send, or those that only receive, whichever are more."""

    is_source: Mask
    sign: int  # 1 if they send
    degree: Indices  # by node: the arcs that run in the same direction as the sources'

    @classmethod
    def of(cls, tail: Array, head: Array, supply: Array) -> Self:
        leaving, entering = np.zeros((2, len(supply)), np.uint32)
        count_arcs(tail, leaving)
        count_arcs(head, entering)
        sends, receives = (supply > 0) & (entering == 0), (supply < 0) & (leaving == 0)
        is_small = np.minimum(leaving + entering, np.abs(supply)) <= MOST_FILLED
        sends, receives = sends & is_small, receives & is_small
        if np.count_nonzero(sends) >= np.count_nonzero(receives):
            return cls(sends, 1, leaving)
        return cls(receives, -1, entering)


def has_few_sinks(net: StandardForm) -> bool:
    """Whether sources have most of the arcs, and one move at a time is enough for each."""
    fewer, more = sorted(int(np.count_nonzero(side)) for side in (net.supply > 0, net.supply < 0))
    if more < max(PER_SINK * fewer, FEWEST_SOURCES):
        return False
    is_source, _, degree = Roles.of(net.tail, net.head, net.supply)
    count, arcs = int(np.count_nonzero(is_source)), int(degree[is_source].sum())
    if arcs < SOURCES_SHARE * len(net.tail) or typical(np.abs(net.supply[is_source])) > typical(net.upper):
        return False
    return count >= OUTNUMBER * (len(is_source) - count) or arcs <= FEW_CHOICES * count


def few_sinks(integral: Integral, control: Control) -> DualResult:
    flows, excess = integral.flows, integral.excess
    is_source, sign, degree = Roles.of(flows.tail, flows.head, excess)
    if sign < 0:
        flows = flows._replace(tail=flows.head, head=flows.tail)
    order = np.append(np.flatnonzero(is_source), np.flatnonzero(~is_source))
    count, arcs, supply = int(np.count_nonzero(is_source)), len(flows.tail), sign * excess[order]
    first, (number, cursor) = np.zeros(len(order) + 1, np.uint32), np.empty((2, len(order)), np.uint32)
    first[1:] = np.cumsum(degree[order])
    number[order[count:]], cursor[order] = np.arange(len(order) - count), first[:-1]
    head, place = np.empty((2, arcs), np.uint32)
    sources = Sources(first[: count + 1], supply[:count], head, *np.zeros((3, arcs), np.int64))
    group(flows, number, cursor, sources, place)
    tail = np.repeat(np.arange(len(order) - count), degree[order[count:]])
    core = Core(sources, Flows(tail, *(each[first[count] :] for each in sources[2:])), supply[count:])
    control.show_progress(lambda: 0.0)  # it cannot tell, and the deficits of its inner solves mean nothing
    control.exert(25 * arcs + 50 * len(order))
    code = core.solve(2 * len(excess) * integral.largest + 1, control)
    ungroup(sources, place, flows.flow)
    control.work += core.meter.visits
    price = np.empty_like(excess)
    price[order], excess[order] = (
        np.append(core.moves.price, core.price),
        np.append(np.zeros(count, np.int64), core.excess()),
    )
    excess *= sign
    return DualResult(code, sign * price, core.rounds)


class Core:
    def __init__(self, sources: Sources, inner: Flows, supply: Array) -> None:
        self.sources, self.inner, self.price = sources, inner, np.zeros(len(supply), np.int64)
        self.supply = supply  # with what the sources send
        self.moves, self.meter, self.rounds = Moves.allocate(sources), Meter(), 0

    def solve(self, big: int, control: Control) -> int:
        """`big` is a penalty on deficits that exceeds the cost of any path."""
        sources, moves, nodes, count = self.sources, self.moves, len(self.supply), len(self.sources.amount)
        if count > GROUP * FEWEST_SAMPLED * nodes and (sample := self._sample()).solve(big, control) == DONE:
            self.price, self.inner.flow[:] = sample.price, sample.inner.flow
        if not fill(sources, np.arange(count), self.price, self.supply):
            return STUCK
        penalty, least = 0, 2 * nodes
        usual = int(typical(np.abs(sources.cost[:: len(sources.cost) // 500 + 1]))) // 2

        for self.rounds in range(MOST_ROUNDS):
            misplaced, lacking = find_moves(sources, self.price, moves), np.maximum(self.excess(), 0).sum()
            if self.rounds and not (misplaced or lacking):
                return DONE
            control.exert(3 * len(sources.cost) + 30 * count + 300_000)
            if control.out_of_time():
                return PAUSED
            if penalty == big and least > count and not misplaced:
                break
            wanted = int(MOVES_PER_FAULT * (misplaced + lacking / (typical(sources.amount) or 1)) + least)
            bar = _level_of(moves.gap, wanted)
            most_torn = int(MOST_TORN * count * 2 ** max(self.rounds - MOST_ROUNDS // 2, 0))
            is_torn = moves.next_gap <= min(bar, _level_of(moves.next_gap, most_torn) - 1)
            # While every source's move is wanted, the prices are too rough to tell who is torn.
            is_torn &= wanted < count or self.rounds >= MOST_ROUNDS // 4
            if lacking:  # the penalty lets prices move about as far as the moves that are offered reach
                penalty, least = min(2 * penalty or max(min(bar, usual), 0) + 1, big), 2 * least
            chosen = np.flatnonzero((moves.gap <= bar) & ~is_torn)
            if self._round(chosen, np.flatnonzero(is_torn), penalty, control) != Stop.OPTIMAL:
                return PAUSED
        return ROUGH

    def excess(self) -> Array:
        excess, (tail, head, _, _, flow) = self.supply.copy(), self.inner
        pass_flow(tail, head, flow, excess)
        return excess

    def _sample(self) -> "Core":
        """One source of each group stands for all of it."""
        sources, count = self.sources, len(self.sources.amount)
        order = np.random.default_rng(0).permutation(count)
        chosen, amount = (
            order[::GROUP],
            np.add.reduceat(sources.amount[order], np.arange(0, count, GROUP)),
        )
        places, owner = sources.places_of(chosen)
        width = np.ceil(np.minimum(sources.width[places] / sources.amount[chosen][owner], 1) * amount[owner])
        first = np.searchsorted(owner, np.arange(len(chosen) + 1)).astype(np.uint32)
        few = Sources(
            first,
            amount,
            sources.head[places],
            sources.cost[places],
            width.astype(np.int64),
            np.zeros_like(places),
        )
        return Core(few, self.inner._replace(flow=self.inner.flow.copy()), self.supply.copy())

    def _round(self, chosen: Array, torn: Array, penalty: int, control: Control) -> Stop:
        """Solve the core, with the moves of the chosen sources and all arcs of the torn ones."""
        sources, nodes, own = self.sources, len(self.supply), len(self.inner.tail)
        places, owner = sources.places_of(torn)
        whole = nodes + owner, *(each[places] for each in sources[2:])
        fixed = own + len(places)
        arcs = Flows(
            *np.empty((2, fixed + len(chosen)), np.int32), *np.empty((3, fixed + len(chosen)), np.int64)
        )
        for column, *parts in zip(arcs, self.inner, whole, strict=True):
            column[:own], column[own:fixed] = parts
        tail, head, cost, width, flow = arcs
        np.subtract.at(self.supply, head[own:fixed], flow[own:fixed])
        offer_moves(sources, self.moves, chosen, arcs, self.supply)
        supply, price = (
            np.append(self.supply, sources.amount[torn]),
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

        self.inner.flow[:], sources.flow[places] = flow[:own], flow[own:fixed]
        np.add.at(self.supply, head[own:fixed], flow[own:fixed])
        make_moves(sources, self.moves, chosen, flow[fixed:], self.supply)
        fill(sources, torn, self.price, self.supply)
        return stop


def _level_of(gap: Array, count: int) -> int:
    """About the least gap, of zero or more, that so many sources do not exceed."""
    stride = max(min(len(gap) // 2000, count // 50), 1)
    sample, rank = gap[::stride], count // stride
    return (
        max(min(int(np.partition(sample, rank)[rank]), NO_MOVE - 1), 0) if rank < len(sample) else NO_MOVE - 1
    )
