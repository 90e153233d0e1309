"""Find each point's lowest *offers*: the distance to a point of the other side, plus that one's price.

A pair's reduced cost is its offer less the first point's own potential. The kernels here look at all pairs, eight at a
time. `boxes.py` finds the same offers by a search.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from ..._model.special.distances import CITY_BLOCK, EARTH, EUCLIDEAN, GREAT_CIRCLE
from ..._runtime import vectors
from ..._runtime.intrinsics import lowest_bit
from ..._runtime.jit import index, kernel, step
from ..._runtime.types import Array, Floats
from ..._runtime.vectors import LANES, add, load, multiply, padded, repeat

NO_POINT = -1
TILE = 2**14  # coordinates that stay in the second-level cache while all rows pass them


class Offers(NamedTuple):
    """A row for each point, lowest first. A place that is not filled holds the bar that an offer must be below."""

    value: Floats
    point: Array

    @classmethod
    def below(cls, bar: Floats, count: int) -> Self:
        return cls(np.repeat(bar[:, None], count, axis=1), np.full((len(bar), count), NO_POINT, np.int32))

    def of(self, rows: slice) -> "Offers":
        return Offers(self.value[rows], self.point[rows])


class Targets(NamedTuple):
    """The points that make the offers."""

    kind: int  # of metric
    limit: float  # the greatest distance allowed
    blocks: Floats  # by block of `LANES` points, axis and lane
    price: Floats  # infinite where the last block has no point

    @classmethod
    def of(cls, kind: int, limit: float, points: Floats, price: Floats) -> Self:
        lanes, prices = np.zeros((padded(len(points)), points.shape[1])), np.full(padded(len(points)), np.inf)
        lanes[: len(points)], prices[: len(points)] = points, price
        return cls(kind, limit, lanes.reshape(-1, LANES, points.shape[1]).transpose(0, 2, 1).copy(), prices)


@step
def insert(offers: Offers, row: int, point: int, value: float) -> None:
    """One step of an insertion sort, which drops the row's highest offer."""
    own, place = index(row), offers.value.shape[1] - 1
    while place > 0 and offers.value[own, index(place - 1)] > value:
        offers.value[own, index(place)] = offers.value[own, index(place - 1)]
        offers.point[own, index(place)] = offers.point[own, index(place - 1)]
        place -= 1
    offers.value[own, index(place)], offers.point[own, index(place)] = value, point


@step
def scan(
    points: Floats, row: int, targets: Targets, start: int, stop: int, offers: Offers, lanes: Floats
) -> None:
    """Take one point's offers from these blocks."""
    axes, kind, last = points.shape[1], targets.kind, index(offers.value.shape[1] - 1)
    for block in range(start, stop):
        total = repeat(0.0)
        for axis in range(axes):
            own = repeat(points[index(row), index(axis)])
            side = vectors.subtract(own, load(targets.blocks, (block * axes + axis) * LANES))
            total = add(total, vectors.absolute(side) if kind == CITY_BLOCK else multiply(side, side))
        if kind >= EUCLIDEAN:
            total = vectors.square_root(total)
        least = total
        if (
            kind == GREAT_CIRCLE
        ):  # two terms of the series of the arc over this chord, and so a little less than it
            least = add(total, multiply(multiply(total, total), multiply(total, repeat(1 / (24 * EARTH**2)))))
        offered = add(least, load(targets.price, block * LANES))
        mask = vectors.lanes_below(offered, repeat(offers.value[index(row), last]))
        if mask:
            vectors.store(lanes, 0, total)
        while mask:
            lane, mask = lowest_bit(mask), mask & (mask - 1)
            distance, point = lanes[index(lane)], block * LANES + lane
            if kind == GREAT_CIRCLE:
                distance = 2 * EARTH * math.asin(min(distance / (2 * EARTH), 1.0))
            value = distance + targets.price[index(point)]
            if value < offers.value[index(row), last] and distance <= targets.limit:
                insert(offers, row, point, value)


@kernel
def scan_all(points: Floats, targets: Targets, offers: Offers, lanes: Floats) -> None:
    blocks, tile = len(targets.blocks), TILE // (LANES * points.shape[1]) + 1
    for start in range(0, blocks, tile):
        for row in range(len(points)):
            scan(points, row, targets, start, min(start + tile, blocks), offers, lanes)


@kernel
def scan_rows(
    matrix: Array, rows: Array, columns: Array, price: Floats, limit: float, offers: Offers
) -> None:
    """The offers of these columns of a matrix of costs, to each of these rows."""
    last = index(offers.value.shape[1] - 1)
    for row in range(len(rows)):
        costs, bar = matrix[rows[row]], offers.value[row, last]
        for column in range(len(columns)):
            cost = costs[index(columns[column])]
            if cost + price[column] < bar and cost <= limit:
                insert(offers, row, column, cost + price[column])
                bar = offers.value[row, last]


@kernel
def scan_columns(
    matrix: Array, rows: Array, columns: Array, price: Floats, limit: float, offers: Offers, bar: Floats
) -> None:
    """The offers of the rows to each of the columns. `bar` is a copy of their highest."""
    for row in range(len(rows)):
        costs, own = matrix[rows[row]], price[row]
        for column in range(len(columns)):
            cost = costs[index(columns[column])]
            if cost + own < bar[column] and cost <= limit:
                insert(offers, column, row, cost + own)
                bar[column] = offers.value[column, offers.value.shape[1] - 1]
