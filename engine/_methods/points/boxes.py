"""Find the lowest offers by a search of a k-d tree, which leaves out every box whose offers must be too high.

Near an optimum, the prices in a box nearly cancel the distances from its points' present partners. So each box keeps an
*anchor*, the mean of those partners, and the lowest offer that it makes there. An offer to any other point is at least
that, plus the least difference between the two distances over the box. For the Euclidean distance, the tangent planes
at the box's centre stand in for both.

The tree is a heap: box 1 is the root, and the boxes from `leaves` on hold `LEAF` points each.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from ..._model.special.distances import CITY_BLOCK, EUCLIDEAN
from ..._runtime.jit import index, kernel, step
from ..._runtime.types import Array, Floats
from ..._runtime.vectors import LANES
from .offers import Offers, Targets, scan

LEAF = 2 * LANES
LOW, HIGH, ANCHOR = range(
    3
)  # for the Euclidean distance, ANCHOR has the direction from the anchor to the centre
AT_ANCHOR, CHEAPEST = range(2)
BOX_WORK = 3  # a box's bound takes as long as the scan of so many blocks
DEEPEST = 64


class Boxes(NamedTuple):
    place: Floats  # by box, axis, and LOW, HIGH or ANCHOR
    least: Floats  # by box: the lowest offer AT_ANCHOR, and the CHEAPEST price; infinite for a box without points

    @classmethod
    def around(cls, points: Floats, partners: Floats, targets: Targets) -> Self:
        """The points are in the order of `order.py`."""
        count = 2 << ((len(points) - 1) // LEAF).bit_length()
        boxes = cls(np.zeros((count, points.shape[1], 3)), np.full((count, 2), np.inf))
        _fit(boxes, points, partners, targets)
        return boxes


@kernel
def _fit(boxes: Boxes, points: Floats, partners: Floats, targets: Targets) -> None:
    first, size = len(boxes.least) // 2, LEAF
    while first:
        for start in range(0, len(points), size):
            box, stop = first + start // size, min(start + size, len(points))
            _enclose(boxes.place[box], points[start:stop], partners[start:stop], targets.kind)
            at_anchor = cheapest = np.inf
            for point in range(start, stop):
                price = targets.price[index(point)]
                at_anchor = min(
                    at_anchor, price + _from_anchor(boxes.place, box, points, point, targets.kind)
                )
                cheapest = min(cheapest, price)
            boxes.least[box, AT_ANCHOR], boxes.least[box, CHEAPEST] = at_anchor, cheapest
        first, size = first // 2, 2 * size


@step
def _enclose(place: Floats, points: Floats, partners: Floats, kind: int) -> None:
    length = 0.0
    for axis in range(points.shape[1]):
        low, high, total = np.inf, -np.inf, 0.0
        for point in range(len(points)):
            low, high = min(low, points[point, axis]), max(high, points[point, axis])
            total += partners[point, axis] - (points[point, axis] if kind >= EUCLIDEAN else 0.0)
        place[axis, LOW], place[axis, HIGH], place[axis, ANCHOR] = low, high, total / len(points)
        length += place[axis, ANCHOR] ** 2
    for axis in range(points.shape[1] if kind >= EUCLIDEAN and length > 0 else 0):
        place[axis, ANCHOR] /= -math.sqrt(length)


@step
def _from_anchor(place: Floats, box: int, points: Floats, point: int, kind: int) -> float:
    total, own = 0.0, index(box)
    for axis in range(points.shape[1]):
        value, anchor = points[index(point), axis], place[own, axis, ANCHOR]
        if kind >= EUCLIDEAN:
            total += anchor * (value - (place[own, axis, LOW] + place[own, axis, HIGH]) / 2)
        else:
            total += _along(value - anchor, kind)
    return total


@step
def _along(side: float, kind: int) -> float:
    """What one axis adds to a distance, or to its square."""
    return abs(side) if kind == CITY_BLOCK else side * side


@step
def _bound(boxes: Boxes, box: int, points: Floats, row: int, targets: Targets) -> float:
    """No offer from the box to the point is lower."""
    place, own, kind = boxes.place, index(box), targets.kind
    nearest = change = 0.0
    for axis in range(points.shape[1]):
        value, low, high = points[index(row), axis], place[own, axis, LOW], place[own, axis, HIGH]
        nearest += _along(max(max(low - value, value - high), 0.0), kind)
        if kind >= EUCLIDEAN:
            change += ((low + high) / 2 - value) ** 2
        else:  # the difference is monotone along the axis, so it is least at one end
            anchor = place[own, axis, ANCHOR]
            at_low = _along(value - low, kind) - _along(anchor - low, kind)
            change += min(at_low, _along(value - high, kind) - _along(anchor - high, kind))
    if kind >= EUCLIDEAN:
        nearest, change = math.sqrt(nearest), math.sqrt(change)
        scale = 1 / change if change > 0 else 0.0
        for axis in range(points.shape[1]):
            value, low, high = points[index(row), axis], place[own, axis, LOW], place[own, axis, HIGH]
            change -= abs(((low + high) / 2 - value) * scale - place[own, axis, ANCHOR]) * (high - low) / 2
    if nearest > targets.limit:
        return np.inf
    return float(max(boxes.least[own, AT_ANCHOR] + change, boxes.least[own, CHEAPEST] + nearest))


class Stack(NamedTuple):
    box: Array
    bound: Floats

    @classmethod
    def allocate(cls) -> Self:
        return cls(np.empty(DEEPEST, np.int64), np.empty(DEEPEST))


@kernel
def search(
    points: Floats, targets: Targets, boxes: Boxes, offers: Offers, stack: Stack, lanes: Floats
) -> int:
    """Depth first, into the lower of two boxes first. Return the work, counted in blocks."""
    leaves, last, work = len(boxes.least) // 2, index(offers.value.shape[1] - 1), 0
    for row in range(len(points)):
        box, bound, depth = 1, -np.inf, 0
        while True:
            if bound < offers.value[row, last] and box < leaves:
                left = _bound(boxes, 2 * box, points, row, targets)
                right = _bound(boxes, 2 * box + 1, points, row, targets)
                box, bound = 2 * box + (right < left), min(left, right)
                stack.box[index(depth)], stack.bound[index(depth)] = box ^ 1, max(left, right)
                depth += max(left, right) < offers.value[row, last]
                work += 2 * BOX_WORK
                continue
            if bound < offers.value[row, last]:
                start = (box - leaves) * (LEAF // LANES)
                scan(
                    points,
                    row,
                    targets,
                    start,
                    min(start + LEAF // LANES, len(targets.blocks)),
                    offers,
                    lanes,
                )
                work += LEAF // LANES
            if not depth:
                break
            depth -= 1
            box, bound = stack.box[index(depth)], stack.bound[index(depth)]
    return work
