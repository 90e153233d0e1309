"""The working set of pairs on one level: price all pairs, add those that are nearly tight, and let the simplex solve.

A pair's reduced cost is `cost - worth[row] + price[column]`. Each round gives the simplex these reduced costs, which
are small, so its whole numbers keep all of their digits.
"""

import math

import numpy as np

from ..._model.numbers import frozen
from ..._runtime.control import Control, LimitReached
from ..._runtime.types import Array, Floats, Mask
from ..arithmetic import UNLIMITED
from ..simplex.engine import Engine, Stop
from ..simplex.forest import AT_REST, BASIC, Snapshot, settle
from ..simplex.meter import Meter
from ..simplex.options import Options
from ..simplex.rounds import SMALLEST_QUANTUM, Levels
from ..standard_form import StandardForm
from .ground import SINKS, SOURCES, Query
from .levels import DUMMY, Level, Plan
from .offers import NO_POINT, Offers

OFFERS = 8  # for each point in a round: with half as many, it takes several times the rounds
MOST_PAIRS = 24  # for each point; past this, the idler half is dropped
NOISE = 2.0**-48  # of the potentials: a smaller reduced cost is a tie
PRECISION = 2.0**-36  # of the plan's mean cost: a smaller saving is not worth a round
LARGE_POTENTIALS = 2.0**16  # times the costs: their rounding would then spoil the proof
OPTIONS = Options(working_set=False)


class WorkingPairs:
    def __init__(
        self, level: Level, plan: Plan, worth: Floats, price: Floats, surplus: float, meter: Meter
    ) -> None:
        """`worth` and `price` have a last place for the dummy, which makes up for a `surplus` of either sign."""
        self.level, self.plan, self.worth, self.price, self.meter = level, plan, worth, price, meter
        self.surplus, self.limit, self.slack, self.tolerance = surplus, math.inf, math.inf, 0.0
        self.rooted = np.zeros(len(worth) + len(price), np.bool_)
        self.keys = np.empty(0, np.int64)  # of the pairs, in order
        self.add(*plan[:2])
        self.add_dummy()

    def add_dummy(self) -> None:
        if self.surplus:
            every = np.arange(self.level.shape[SOURCES if self.surplus > 0 else SINKS])
            self.add(*((every, DUMMY) if self.surplus > 0 else (DUMMY, every)))

    def add(self, rows: Array | int, columns: Array | int) -> int:
        """Return how many of these pairs are new."""
        count, keys = len(self.keys), np.sort(np.append(self.keys, _keys(rows, columns)))
        self.keys = keys[np.diff(keys, prepend=-1) != 0]
        return len(self.keys) - count

    @property
    def pairs(self) -> tuple[Array, Array]:
        return (self.keys >> 32) - 1, (self.keys & 0xFFFFFFFF) - 1

    def potentials(self, side: int) -> tuple[Floats, Floats]:
        """What this side's offers are held against, and what the other side adds to a distance. Without the dummy."""
        return (self.worth[:-1], self.price[:-1]) if side == SOURCES else (-self.price[:-1], -self.worth[:-1])

    def offers(self, side: int, price: Floats, bar: Floats, control: Control, count: int = OFFERS) -> Offers:
        points, others = self.level.cloud(side).points, self.level.cloud(1 - side).points
        own, other = self.plan[side], self.plan[1 - side]
        used = (self.plan.flow > 0) & (own != DUMMY) & (other != DUMMY)
        partners = others.copy()
        partners[other[used]] = points[own[used]]
        return self.level.ground.offers(
            Query(side, points, others, price, partners, self.limit), bar, count, control
        )

    def admit(self, side: int, offers: Offers) -> int:
        own, place = np.nonzero(offers.point != NO_POINT)
        other = offers.point[own, place].astype(np.int64)
        return self.add(*((own, other) if side == SOURCES else (other, own)))

    def lower_to_offers(self, side: int, control: Control, count: int = OFFERS) -> Offers:
        """Give each point of the side the potential of its best offer, so that no reduced cost is negative."""
        own, price = self.potentials(side)
        offers = self.offers(side, price, np.full(len(own), np.inf), control, count)
        best = np.where(offers.point[:, 0] == NO_POINT, own, offers.value[:, 0])
        if side == SOURCES:
            self.worth[:-1] = np.minimum(best, self.price[DUMMY]) if self.surplus > 0 else best
        else:
            self.price[:-1] = np.maximum(-best, self.worth[DUMMY]) if self.surplus < 0 else -best
        return offers

    def open(self, control: Control) -> None:
        """Choose the first pairs. `slack` is how far apart a point's best few offers usually lie."""
        for side in SINKS, SOURCES:
            offers = self.lower_to_offers(side, control)
            self.admit(side, offers)
        spread = (offers.value[:, -1] - offers.value[:, 0])[offers.point[:, -1] != NO_POINT]
        self.slack = float(np.median(spread[:: len(spread) // 500 + 1])) if len(spread) else math.inf

    def extend(self, side: int, control: Control, enough: float = 0) -> bool:
        """Add pairs, unless only `enough` points, or fewer, have one that pays. Return whether any was added."""
        own, price = self.potentials(side)
        offers = self.offers(side, price, own + self.slack, control)
        pays = offers.value[:, 0] < own - self.tolerance - NOISE * np.abs(own)
        if np.count_nonzero(pays) <= enough:
            return False
        self._drop_idle()
        return self.admit(side, offers) > 0

    def has_large_potentials(self) -> bool:
        rows, columns, flow = self.plan.in_use()
        sizes = np.abs(self.worth[rows]) + np.abs(self.price[columns])
        return bool(sizes @ flow > LARGE_POTENTIALS * (np.abs(self.level.cost(rows, columns)) @ flow))

    def forget_potentials(self) -> None:
        """A basis joins groups of points that do not trade, and so sets their potentials far apart for no reason."""
        self.plan, self.rooted = self.plan.in_use(), np.zeros_like(self.rooted)
        self.worth, self.price = np.zeros_like(self.worth), np.zeros_like(self.price)

    def _drop_idle(self) -> None:
        if len(self.keys) > MOST_PAIRS * len(self.rooted):
            rows, columns = self.pairs
            reduced = self.level.cost(rows, columns) - self.worth[rows] + self.price[columns]
            is_kept = (reduced < np.median(reduced)) | (rows == DUMMY) | (columns == DUMMY)
            self.keys = self.keys[is_kept | self._is_basic()]

    def _is_basic(self) -> Mask:
        is_basic = np.zeros(len(self.keys), np.bool_)
        is_basic[np.searchsorted(self.keys, _keys(*self.plan[:2]))] = True
        return is_basic

    def network(self, cost: Array, mass: tuple[Array, Array]) -> tuple[StandardForm, Snapshot]:
        """The pairs at these costs, with the plan as a basis. Each side's nodes end with its dummy."""
        (rows, columns), height, kind = self.pairs, len(self.worth), cost.dtype
        tail, head = (rows % height).astype(np.int32), (height + columns % len(self.price)).astype(np.int32)
        supply = np.concatenate([mass[0], [max(-self.surplus, 0)], -mass[1], [-max(self.surplus, 0)]]).astype(
            kind
        )
        bounds = np.zeros(len(cost), kind), np.full(len(cost), UNLIMITED if kind.kind == "i" else np.inf)
        snapshot = Snapshot(np.where(self._is_basic(), BASIC, AT_REST).astype(np.int8), self.rooted)
        return StandardForm(*map(frozen, (tail, head, cost, *bounds, supply))), snapshot

    def take(self, snapshot: Snapshot, flow: Array, potential: Floats, cost: Floats) -> None:
        """Adopt the simplex's answer. The dummy, or else a usual point, gets the potential zero."""
        used, (rows, columns), height = (snapshot.state == BASIC) | (flow != 0), self.pairs, len(self.worth)
        self.plan, self.rooted = Plan(rows[used], columns[used], flow[used]), snapshot.rooted
        sample = np.sort(potential[: height - 1 : height // 100 + 1])
        level = (
            potential[-1 if self.surplus > 0 else height - 1] if self.surplus else sample[len(sample) // 2]
        )
        self.worth, self.price = potential[:height] - level, potential[height:] - level
        amounts = flow[used].astype(float)
        self.tolerance = min(PRECISION * (np.abs(cost[used]) @ amounts) / (amounts.sum() or 1), 0.25)

    def solve(self, control: Control) -> None:
        """For whole masses and a feasible plan. A forbidden pair may stay in it, at a cost above all others."""
        rows, columns = self.pairs
        cost, worth, price = self.level.cost(rows, columns), self.worth[rows], self.price[columns]
        cost[cost == np.inf] = 2 * np.abs(cost).max(initial=0, where=cost < np.inf) + 1
        reduced = cost - worth + price
        reduced[np.abs(reduced) < NOISE * (np.abs(worth) + np.abs(price))] = 0
        bits = math.frexp(np.abs(reduced).max())[1] + len(self.rooted).bit_length()
        quantum = max(math.ldexp(1, bits - 61), SMALLEST_QUANTUM)
        masses = self.level.sources.mass, self.level.sinks.mass
        net, snapshot = self.network(np.rint(reduced / quantum).astype(np.int64), masses)
        engine = Engine(net, np.int64, OPTIONS, self.meter)
        engine.load(settle(net, snapshot, 0.0), Levels(net.cost, 1.0, 1.0), False)
        stop = engine.run(control)
        snapshot, change = engine.read()
        self.take(
            snapshot, engine.exact_flow(snapshot), np.append(self.worth, self.price) + quantum * change, cost
        )
        if stop != Stop.OPTIMAL:
            raise LimitReached


def _keys(rows: Array | int, columns: Array | int) -> Array:
    return np.asarray((np.asarray(rows, np.int64) + 1) << 32 | (np.asarray(columns, np.int64) + 1))
