"""Exact transport from coarse to fine, after Mérigot (2011), Schmitzer (2016), and Gerber and Maggioni (2017).

Each level starts from the basis and the prices of the one above. Rounds of pricing and of the simplex then take turns
(`pairs.py`). A coarse level is only a guide, so it ends while some pairs would still pay. The last ends when none does.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from ..._model.solution import Stats, Status
from ..._runtime.control import Control, LimitReached
from ..._runtime.types import Array, Floats, Number
from ..simplex.meter import Meter
from .finish import Shortfall, finish
from .ground import SINKS, SOURCES, Ground, Query
from .levels import DUMMY, Cloud, Level, Plan, coarser, northwest_corner, split
from .offers import NO_POINT
from .order import tree_order
from .pairs import WorkingPairs

COARSE_TO_FINE = "coarse-to-fine"
COARSEST = 64  # points on the larger side
GOOD_GUIDE = 0.3  # a coarse level ends once at most this share of its points has a pair that pays
UNITS = 2**52  # into which a total of float masses is cut
FEWEST_UNITS = 2**32  # for a mass whose rounding is far within the tolerance
Shortcut: TypeAlias = Callable[[Level], tuple[Plan, Floats, Floats] | None]


class Side(NamedTuple):
    points: Array  # as the ground cost takes them
    place: Floats  # coordinates that tell which points are alike
    mass: Array


class Answer(NamedTuple):
    """In the caller's numbering. The plan has only the pairs in use."""

    status: Status
    plan: Plan
    potential: Floats
    is_feasible: bool
    shortfall: Shortfall | None = None


@dataclass
class Transport:
    ground: Ground
    sides: tuple[Side, Side]
    surplus: Number  # of the supplies over the demands
    limit: float  # the greatest cost allowed
    is_exact: bool  # whether all costs and masses are whole
    control: Control

    def __post_init__(self) -> None:
        self.meter, self.rounds = Meter(), 0
        kept = [np.flatnonzero(side.mass) for side in self.sides]
        self.numbers = [
            each[tree_order(side.place[each])] for side, each in zip(self.sides, kept, strict=True)
        ]
        self.mass = self.sides[0].mass[self.numbers[0]], self.sides[1].mass[self.numbers[1]]

    def stats(self) -> Stats:
        stats = self.meter.stats(COARSE_TO_FINE)
        stats.iterations = self.rounds
        return stats

    def solve(self, start: tuple[Plan, Floats] | None = None, shortcut: Shortcut | None = None) -> Answer:
        """A shortcut may give the optimal plan and potentials of the finest level."""
        if not all(map(len, self.numbers)):
            nothing = np.empty(0, np.int64)
            plan = Plan(nothing, nothing, nothing.astype(self.mass[0].dtype))
            return Answer(Status.OPTIMAL, plan, self._all_potentials(None), True)
        units, unit, self._is_rounded = _in_units(self.mass, self.surplus)
        clouds = (
            Cloud(side.points[own], mass)
            for side, own, mass in zip(self.sides, self.numbers, units, strict=True)
        )
        self.levels = [Level(self.ground, *clouds)]  # from fine to coarse; the last is that of `self.working`
        self.working = self._working(northwest_corner(self.levels[0]))
        first = self.working.plan
        try:
            if start is not None:
                self._resume(*start)
            elif shortcut is not None and (found := shortcut(self.levels[0])) is not None:
                self.working = self._working(*found)
            else:
                self._descend()
        except LimitReached:
            while len(self.levels) > 1:
                self._step_down(None)
            return self._answer(self.working.plan if start is None else first, unit, Status.LIMIT)
        if start is None and self._is_final():
            return self._answer(self.working.plan, unit, Status.OPTIMAL)
        feasible = self.working.plan if start is None else first
        try:
            return self._finish()
        except LimitReached:
            return self._answer(feasible, unit, Status.LIMIT)

    def _working(self, plan: Plan, worth: Floats | None = None, price: Floats | None = None) -> WorkingPairs:
        level = self.levels[-1]
        worth = np.zeros(level.shape[0] + 1) if worth is None else worth
        price = np.zeros(level.shape[1] + 1) if price is None else price
        surplus = int(level.sources.mass.sum() - level.sinks.mass.sum())
        return WorkingPairs(level, plan, worth, price, surplus, self.meter)

    def _descend(self) -> None:
        while max(self.levels[-1].shape) > COARSEST:
            self.levels.append(coarser(self.levels[-1]))
        self.working = self._working(northwest_corner(self.levels[-1]))
        while True:
            working, is_last = self.working, len(self.levels) == 1
            self.control.tell(f"{max(working.level.shape):,} points")
            working.open(self.control)
            if is_last and self.is_exact:
                working.worth, working.price = np.rint(working.worth), np.rint(working.price)
            side = int(np.argmax(working.level.shape))
            while True:
                working.solve(self.control)
                self.rounds += 1
                if not working.extend(
                    side, self.control, 0 if is_last else GOOD_GUIDE * working.level.shape[side]
                ):
                    break
                side = 1 - side if 4 * working.level.shape[1 - side] > working.level.shape[side] else side
            if is_last:
                return
            self._step_down(self.control)

    def _step_down(self, control: Control | None) -> None:
        """Split the sources, let them take their best offers from the coarse sinks, and then split those."""
        coarse, fine, working = self.levels[-1], self.levels[-2], self.working
        plan, worth, price = working.plan, working.worth, working.price
        if fine.shape[0] > coarse.shape[0]:
            half = coarse.with_cloud(SOURCES, fine.sources)
            plan, worth = split(plan, half, SOURCES), _for_halves(worth, fine.shape[0])
            if control is not None:
                between = WorkingPairs(half, plan, worth, price, working.surplus, self.meter)
                between.lower_to_offers(SOURCES, control, 1)
        if fine.shape[1] > coarse.shape[1]:
            plan, price = split(plan, fine, SINKS), _for_halves(price, fine.shape[1])
        self.levels.pop()
        self.working = self._working(plan, worth, price)

    def _resume(self, plan: Plan, potential: Floats) -> None:
        """The first plan's pairs stay in the set, so that it can carry any change of the masses."""
        height, own = len(self.sides[0].mass), []
        for side, numbers in enumerate(self.numbers):
            number = np.full(len(self.sides[side].mass), DUMMY)
            number[numbers] = np.arange(len(numbers))
            own.append(number[plan[side]])
        is_kept, first = (own[0] != DUMMY) & (own[1] != DUMMY), self.working.plan
        worth, price = (
            np.append(potential[self.numbers[0]], 0.0),
            np.append(potential[height + self.numbers[1]], 0.0),
        )
        self.working = self._working(Plan(own[0][is_kept], own[1][is_kept], plan.flow[is_kept]), worth, price)
        self.working.add(*first[:2])

    def _is_final(self) -> bool:
        """Whether the quick rounds have left nothing for `finish`."""
        working, level = self.working, self.levels[0]
        rows, columns, _ = working.plan.in_use()
        cost = level.cost(rows, columns)
        if not ((cost < np.inf) & ((cost <= self.limit) | (rows == DUMMY) | (columns == DUMMY))).all():
            return False
        if self._is_rounded and min(level.sources.mass.min(), level.sinks.mass.min()) < FEWEST_UNITS:
            return False
        return self.is_exact or not working.has_large_potentials()

    def _finish(self) -> Answer:
        working = self.working
        working.surplus, working.limit = self.surplus, self.limit
        working.add_dummy()
        working.open(self.control)
        short = finish(working, self.mass, self.is_exact, self.control)
        if short is None:
            return self._answer(working.plan, 1, Status.OPTIMAL)
        height, inside = (
            len(self.sides[0].mass),
            np.zeros(sum(len(side.mass) for side in self.sides), np.bool_),
        )
        inside[self.numbers[0]] = short.inside[: len(working.worth) - 1]
        inside[height + self.numbers[1]] = short.inside[len(working.worth) : -1]
        return Answer(
            Status.INFEASIBLE, working.plan, np.zeros(len(inside)), False, short._replace(inside=inside)
        )

    def _answer(self, plan: Plan, unit: Number, status: Status) -> Answer:
        is_real = (plan.rows != DUMMY) & (plan.columns != DUMMY) & (plan.flow > 0)
        cost = self.levels[0].cost(*plan[:2])
        used = np.flatnonzero(is_real & (cost <= self.limit) & (cost < np.inf))
        rows, columns = self.numbers[0][plan.rows[used]], self.numbers[1][plan.columns[used]]
        order, kind = np.lexsort((columns, rows)), self.mass[0].dtype
        plan = Plan(rows[order], columns[order], (plan.flow[used][order] * unit).astype(kind))
        if status == Status.OPTIMAL:
            return Answer(status, plan, self._all_potentials(self.working), True)
        potential = np.zeros(sum(len(side.mass) for side in self.sides))
        return Answer(status, plan, potential, len(used) == np.count_nonzero(is_real))

    def _all_potentials(self, working: WorkingPairs | None) -> Floats:
        """A point without mass takes its best offer, if that is below zero, so that no pair at all would pay."""
        values = [np.zeros(len(side.mass)) for side in self.sides]  # worths, and minus the prices
        if working is not None:
            values[0][self.numbers[0]], values[1][self.numbers[1]] = working.worth[:-1], -working.price[:-1]
        for side in SINKS, SOURCES:
            empty, other = np.flatnonzero(self.sides[side].mass == 0), self.sides[1 - side]
            known = self.numbers[0] if side == SINKS else tree_order(other.place) if len(empty) else empty
            if len(empty) and len(known):
                others = other.points[known]
                query = Query(
                    side, self.sides[side].points[empty], others, -values[1 - side][known], others, self.limit
                )
                offers = self.ground.offers(
                    query, np.zeros(len(empty)), 1, Control(threads=self.control.threads)
                )
                values[side][empty] = np.where(offers.point[:, 0] == NO_POINT, 0, offers.value[:, 0])
        return np.append(values[0], 0 - values[1])


def _for_halves(potential: Floats, count: int) -> Floats:
    return np.append(potential[:-1].repeat(2)[:count], potential[DUMMY])


def _in_units(mass: tuple[Array, Array], surplus: Number) -> tuple[list[Array], Number, bool]:
    """The masses as whole numbers, none of them zero, the size of a unit, and whether they were rounded."""
    if mass[0].dtype.kind == "i":
        return list(mass), 1, False
    if not surplus and all(
        np.ptp(each) == 0 for each in mass
    ):  # equal weights stay equal, and leave no crumbs
        height, width = map(len, mass)
        return [np.full(height, width), np.full(width, height)], mass[0][0] / width, False
    totals = [math.fsum(each.tolist()) for each in mass]
    units = [np.maximum(np.rint(each / max(totals) * UNITS), 1).astype(np.int64) for each in mass]
    if not surplus:  # the larger masses of one side share out what rounding has left
        large = np.flatnonzero(units[0] >= units[0].mean())
        each, rest = divmod(int(units[1].sum() - units[0].sum()), len(large))
        units[0][large] += each + (np.arange(len(large)) < rest)
    return units, max(totals) / UNITS, True
