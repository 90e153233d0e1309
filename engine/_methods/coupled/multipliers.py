"""Rough flows and prices for a linear program, by steps that each cost two passes over its matrix.

It is the primal-dual method of Chambolle and Pock (2011), with their diagonal step sizes. Each step is reflected, and
averaged with an anchor after Halpern (1967); the anchor moves when progress is made (Lu and Yang, 2024). Single
precision is enough, as the result only says which arcs and rows are worth looking at.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._model.linear import LinearProgram
from ..._runtime.control import WORK_PER_CALL, Control
from ..._runtime.jit import kernel, step
from ..._runtime.types import Array, Floats, Sparse
from .common import row_scales

STRIDE = 50  # steps between looks at the progress
# The anchor moves when the residual has fallen to the first share, or to the second and then risen, or when the steps
# since it last moved are the third share of all. These are the values of Applegate and others (2021).
ENOUGH, SOME, LONG = 0.2, 0.8, 0.36
HASTE = 4  # the prices have further to go than the flows, which start from the networks' own optimum
FAR = 1e30  # stands for infinity in single precision


class Side(NamedTuple):
    """The columns with their values, or the rows with their prices."""

    first: Array
    other: Array
    entry: Array
    lower: Array
    upper: Array
    reach: Array  # the step size, before the weight between the two sides
    point: Array
    anchor: Array
    stepped: Array  # where the last plain step led: this is the estimate
    reflected: Array


def _single(values: Array) -> Array:
    return np.clip(values, -FAR, FAR).astype(np.float32)


def _side(lines: Sparse, lower: Floats, upper: Floats, start: Floats) -> Side:
    sums = abs(lines).sum(axis=1)
    pattern = lines.indptr.astype(np.uint32), lines.indices.astype(np.uint32)
    numbers = lines.data, lower, upper, 1 / np.where(sums > 0, sums, 1), start, start, start, start
    return Side(*pattern, *map(_single, numbers))


class Multipliers:
    def __init__(self, program: LinearProgram, values: Floats, duals: Floats) -> None:
        self.rows = np.flatnonzero((program.low > -math.inf) | (program.high < math.inf))
        matrix = sparse.csr_array(program.matrix)[self.rows]
        self.scale, self.count = row_scales(matrix), len(program.low)
        matrix = sparse.diags_array(self.scale) @ matrix
        low, high = (each[self.rows] * self.scale for each in (program.low, program.high))
        self.cost = _single(program.cost)
        self.x = _side(matrix.T.tocsr(), program.lower, program.upper, values)
        self.y = _side(matrix, low, high, duals[self.rows] / self.scale)
        sizes = (
            _norm(self.y.point, self.y.reach) or _norm(self.cost, 1 / self.x.reach),
            _norm(values, self.x.reach),
        )
        self.weight = HASTE * sizes[0] / sizes[1] if all(0 < each < FAR for each in sizes) else 1.0
        self.steps = self.since = 0
        self.first_residual = self.residual = math.inf

    @property
    def values(self) -> Floats:
        return np.nan_to_num(self.x.stepped).astype(float)

    @property
    def duals(self) -> Floats:
        duals = np.zeros(self.count)
        duals[self.rows] = np.nan_to_num(self.y.stepped) * self.scale
        return duals

    def advance(self, steps: int, control: Control) -> None:
        x, y = self.x, self.y
        at_once = max(25 * WORK_PER_CALL // (2 * len(x.entry) + 1), 1)
        for _ in range(steps // STRIDE):
            for done in range(0, STRIDE, at_once):
                control.check_time()
                count = min(at_once, STRIDE - done)
                take_steps(x, y, self.cost, self.weight, self.since, count)
                self.since += count
            self.steps += STRIDE
            control.work += 2 * STRIDE * len(x.entry)
            moves = [_norm(each.reflected - each.stepped, each.reach) for each in (x, y)]
            last, self.residual = (
                self.residual,
                math.hypot(moves[0] * self.weight**0.5, moves[1] / self.weight**0.5),
            )
            share = self.residual / (self.first_residual or 1)
            if share < ENOUGH or (share < SOME and self.residual > last) or self.since >= LONG * self.steps:
                self._move_anchor()

    def _move_anchor(self) -> None:
        """The weight goes halfway to the one under which both sides would have moved equally far."""
        moves = [_norm(each.stepped - each.anchor, each.reach) for each in (self.x, self.y)]
        if all(0 < each < FAR for each in moves):
            self.weight = math.sqrt(self.weight * moves[1] / moves[0])
        for each in self.x, self.y:
            each.point[:] = each.anchor[:] = each.stepped
        self.since, self.first_residual = 0, self.residual


def _norm(values: Array, reach: Array) -> float:
    return math.sqrt(float(np.sum(np.square(values) / reach, dtype=float)))


@kernel
def take_steps(x: Side, y: Side, cost: Array, weight: float, since: int, count: int) -> None:
    forward, backward = np.float32(1 / weight), np.float32(weight)
    for turn in range(since, since + count):
        pull = np.float32(1 / (turn + 2))
        _multiply(x, y.point)
        for column in range(len(cost)):
            free = x.point[column] - forward * x.reach[column] * (cost[column] - x.stepped[column])
            _settle(x, column, min(max(free, x.lower[column]), x.upper[column]), pull)
        _multiply(y, x.reflected)
        for row in range(len(y.point)):
            size = backward * y.reach[row]
            aim = y.stepped[row] - y.point[row] / size
            _settle(y, row, size * (min(max(aim, y.lower[row]), y.upper[row]) - aim), pull)


@step
def _multiply(side: Side, factor: Array) -> None:
    for line in range(len(side.point)):
        total = np.float32(0)
        for place in range(side.first[line], side.first[line + 1]):
            total += side.entry[np.uint32(place)] * factor[side.other[np.uint32(place)]]
        side.stepped[line] = total


@step
def _settle(side: Side, line: int, stepped: float, pull: np.float32) -> None:
    reflected = stepped + stepped - side.point[line]
    side.stepped[line], side.reflected[line] = stepped, reflected
    side.point[line] = reflected + pull * (side.anchor[line] - reflected)
