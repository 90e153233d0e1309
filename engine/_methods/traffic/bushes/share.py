"""One worker's share of the origins. Its bushes stay with it, and only vectors of links come and go."""

import math
from typing import Any, NamedTuple

import numpy as np

from ...._model.routes import Bushes
from ...._runtime.control import Control, LimitReached
from ...._runtime.types import Array, Floats
from ..links import Links
from ..roads import Roads
from ..run import GRACE, dot
from ..search import blocks, lengths
from ..shift import Loads, evaluate_all
from .forks import EXCESS, FIXED, SHORTEST, Forks, Market, balance, gauge, tend
from .store import Bench, plant, room_for, settle, trimmed

NOTABLE = 0.3  # of the mean excess of a fork: one with less is not worth a move
# A bush's forks may have a link for every so many of the network's. Only the first rounds would want more.
FORK_ROOM, LEAST_FORK_ROOM = 4, 4000


class Report(NamedTuple):
    """A share's flows after a task, and what the task saw."""

    volume: Floats
    fixed: float
    excess: float = 0.0
    shortest: float = 0.0
    work: int = 0  # the links of its forks


class Share:
    def __init__(self, roads: Roads, links: Links, control: Control) -> None:
        self.roads, self.links, self.control, self.bench = roads, links, control, Bench.allocate(roads)
        self.blocks = blocks(roads)
        self.bushes: list[Bushes] = []  # these two are by block
        self.forks: dict[int, Forks] = {}
        self.volume, self.fixed = np.zeros(len(roads.star.arc)), 0.0

    def plant(self, volume: Floats, given: Bushes | None = None) -> tuple[Report, Array]:
        """Send along the shortest paths at these volumes all that the `given` side flows leave. Also return the pairs
        that have no path."""
        roads, by_class = self.roads, np.zeros_like(self.roads.fixed)
        length, is_reached = (
            lengths(roads, self.links.given(volume).at(volume)[0]),
            np.empty(len(roads.demand), bool),
        )
        for start, stop in self.blocks:
            self.control.check_time(GRACE)
            new = room_for(roads, stop - start)
            sides = trimmed(new) if given is None else given.some(np.arange(start, stop))
            plant(roads, start, length, sides, self.bench, new, by_class, is_reached)
            self.bushes.append(trimmed(new))
        return self._recounted(by_class), np.flatnonzero(~is_reached)

    def adopt(self, bushes: Bushes) -> Report:
        self.bushes = [bushes.some(np.arange(*block)) for block in self.blocks]
        return self.settle()

    def tend(self, volume: Floats, weight: float) -> Report:
        """A round of searches."""
        market, links = self._market(volume, weight)
        for block in range(len(self.blocks)):
            if self.control.out_of_time():
                break
            old, start = self._current(block), self.blocks[block][0]
            new = room_for(self.roads, len(old.tree))
            forks = Forks.allocate(
                len(old.tree) * max(len(volume) // FORK_ROOM, LEAST_FORK_ROOM), len(new.side)
            )
            market = self._refitted(market, links)
            tend(self.roads, start, old, market, self.bench, new, forks)
            self.bushes[block], self.forks[block] = trimmed(new), forks.trimmed(new.first[-1])
        return self._report(market, volume)

    def balance(self, volume: Floats, weight: float, passes: int, excess: float) -> Report:
        """So many passes over the forks, whose `excess` was this when last seen. It reports that of the first pass,
        as later ones do not see what other shares have done meanwhile."""
        market, links = self._market(volume, weight)
        count = sum(len(each.fixed) for each in self.forks.values())
        seen = [excess]
        for _ in range(passes):
            market, market.tally[EXCESS] = self._refitted(market, links), 0
            for forks in self.forks.values():
                balance(forks, market, NOTABLE * seen[-1] / max(count, 1))
            seen.append(market.tally[EXCESS])
            if self.control.out_of_time():
                break
        return self._report(market, volume)._replace(excess=seen[1])

    def settle(self) -> Report:
        by_class = np.zeros_like(self.roads.fixed)
        for block, (start, stop) in enumerate(self.blocks):
            new = room_for(self.roads, stop - start)
            settle(self.roads, start, self._current(block), self.bench, new, by_class)
            self.bushes[block] = trimmed(new)
        return self._recounted(by_class)

    def gauge(self, marginal: Floats) -> float:
        """What the trips would cost on their shortest paths; NaN if time ran out."""
        length, shortest = lengths(self.roads, marginal), np.empty(len(self.roads.origin))
        for start, stop in self.blocks:
            try:
                self.control.check_time(GRACE)
            except LimitReached:  # raised from a task, it would look like the loss of the share
                return math.nan
            gauge(self.roads, start, stop, length, self.bench, shortest)
        return float(shortest.sum())

    def hand_over(self) -> Bushes:
        return Bushes.joined(self.bushes)

    def bend(self, links: Links) -> bool:
        self.links = links
        return True

    def _current(self, block: int) -> Bushes:
        if block in self.forks:
            self.forks.pop(block).write_back(self.bushes[block])
        return self.bushes[block]

    def _market(self, volume: Floats, weight: float) -> tuple[Market, Links]:
        links = self.links.given(volume)
        loads = Loads(volume + links.preload, *np.zeros((3, len(volume))))
        return Market(links.curves(volume), loads, weight, np.zeros(3)), links

    def _refitted(self, market: Market, links: Links) -> Market:
        market = market._replace(curves=links.curves(market.loads.volume - links.preload))
        evaluate_all(market.curves, market.loads)
        return market

    def _report(self, market: Market, volume: Floats) -> Report:
        self.volume = self.volume + (market.loads.volume - (volume + self.links.preload)) / market.weight
        self.fixed += market.tally[FIXED]
        work = sum(len(each.links) for each in self.forks.values())
        return Report(self.volume, self.fixed, market.tally[EXCESS], market.tally[SHORTEST], work)

    def _recounted(self, by_class: Floats) -> Report:
        self.volume, self.fixed = by_class.sum(axis=0), dot(by_class, self.roads.fixed)
        return Report(self.volume, self.fixed)


class Depot:
    """What a worker holds for one solve. A task may run twice, so each share's last reply is kept."""

    def __init__(self, links: Links, control: Control) -> None:
        self.links, self.control = links, control
        self.shares: dict[int, Share] = {}
        self.replies: dict[int, tuple[int, Any]] = {}


class Order(NamedTuple):
    """A call of one of a share's methods."""

    share: int
    turn: int  # how many orders the share has had before
    action: str
    arguments: tuple[Any, ...]
    roads: Roads | None = None  # for a share that is to be made


def obey(depot: Depot, order: Order) -> Any:
    """None if the share is not here, as it was before this order."""
    turn, reply = depot.replies.get(order.share, (None, None))
    if turn == order.turn:
        return reply
    if order.roads is not None:
        depot.shares[order.share] = Share(order.roads, depot.links, depot.control)
    elif turn != order.turn - 1:
        return None
    reply = getattr(depot.shares[order.share], order.action)(*order.arguments)
    depot.replies[order.share] = order.turn, reply
    return reply
