"""Ever coarser copies of a transport problem, and the way from a plan on one to a plan on the next.

Neighbours in the order of `order.py` are merged in pairs. Where the totals differ, a *dummy* point takes up the
difference at no cost. It is never merged, and its number is -1, so that arrays of potentials hold it in a last place.
"""

from typing import NamedTuple

import numpy as np

from ..._runtime.types import Array, Floats
from .ground import SINKS, SOURCES, Ground

DUMMY = -1


class Plan(NamedTuple):
    """A basis: its pairs form a forest, and some may carry nothing."""

    rows: Array
    columns: Array
    flow: Array

    def in_use(self) -> "Plan":
        return Plan(*(each[self.flow > 0] for each in self))


class Cloud(NamedTuple):
    points: Array
    mass: Array  # none is zero


class Level(NamedTuple):
    ground: Ground
    sources: Cloud
    sinks: Cloud

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.sources.mass), len(self.sinks.mass)

    def cloud(self, side: int) -> Cloud:
        return self.sources if side == SOURCES else self.sinks

    def with_cloud(self, side: int, cloud: Cloud) -> "Level":
        return self._replace(sources=cloud) if side == SOURCES else self._replace(sinks=cloud)

    def cost(self, rows: Array, columns: Array) -> Floats:
        cost = self.ground.between(self.sources.points, self.sinks.points, rows, columns)
        cost[(rows == DUMMY) | (columns == DUMMY)] = 0
        return cost


def coarser(level: Level) -> Level:
    """A side waits while the other has over twice its points, so that the two stay about equally fine."""
    counts = level.shape
    for side in SOURCES, SINKS:
        if counts[side] > 1 and 2 * counts[side] >= counts[1 - side]:
            points, mass = level.cloud(side)
            merged = Cloud(
                level.ground.merged(points, mass), np.add.reduceat(mass, np.arange(0, len(mass), 2))
            )
            level = level.with_cloud(side, merged)
    return level


def northwest_corner(level: Level) -> Plan:
    """Fill the sinks in their order from the sources in theirs. What is left over goes to the dummy."""
    ends = np.cumsum(level.sources.mass), np.cumsum(level.sinks.mass)
    marks = np.union1d(*ends)
    rows, columns = (np.searchsorted(each, marks) for each in ends)
    rows[rows == level.shape[0]], columns[columns == level.shape[1]] = DUMMY, DUMMY
    return Plan(rows, columns, np.diff(marks, prepend=0))


def split(plan: Plan, level: Level, side: int) -> Plan:
    """Carry a plan down to a level whose points on this side are the halves of its own.

    A point's pairs are sorted by how much they prefer its first half, and fill that half in turn. One pair falls on
    the border and becomes two. So a spanning tree stays one, and its flow stays feasible.
    """
    mass, is_real = level.cloud(side).mass, plan[side] != DUMMY
    own, other, flow = plan[side][is_real], plan[1 - side][is_real], plan.flow[is_real]
    first, second = (
        level.cost(*((half, other) if side == SOURCES else (other, half)))
        for half in (2 * own, np.minimum(2 * own + 1, len(mass) - 1))
    )
    order = np.lexsort((first - second, own))
    own, other, flow = own[order], other[order], flow[order]
    stop = np.cumsum(flow)
    start, border = stop - flow, np.cumsum(mass)[2 * own]
    middle, is_first, is_second = (
        border.clip(start, stop),
        start < border,
        (stop >= border) & (2 * own + 1 < len(mass)),
    )
    ends = (
        np.concatenate([2 * own[is_first], 2 * own[is_second] + 1, plan[side][~is_real]]),
        np.concatenate([other[is_first], other[is_second], plan[1 - side][~is_real]]),
    )
    flow = np.concatenate([(middle - start)[is_first], (stop - middle)[is_second], plan.flow[~is_real]])
    return Plan(ends[side], ends[1 - side], flow)
