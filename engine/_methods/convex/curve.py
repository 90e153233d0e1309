"""The implicit grid (Kamesam and Meyer, 1982).

An arc's cost is replaced by straight segments between grid points, but no list of them exists. The
simplex sees one segment of each arc, as an ordinary arc's bounds and cost. An arc at a grid point
also keeps the slopes on its two sides, for pricing. Any other segment is made when the flow gets there.
"""

from typing import NamedTuple

import numpy as np

from ..._model.costs import conical_integral
from ..._runtime.intrinsics import call_address
from ..._runtime.jit import index, kernel, step
from ..._runtime.types import Array, Floats, Scalar
from ..gains.state import PRICE_ROUNDING, GainArcs, rest
from ..simplex.forest import AT_LOWER, AT_UPPER, BASIC
from ..simplex.simd import mask_below

CALLED, QUADRATIC, POWER, ENTROPY, DELAY, BPR, CONICAL, LINES = range(8)
KINDS = {
    "Quadratic": QUADRATIC,
    "Power": POWER,
    "Entropy": ENTROPY,
    "Delay": DELAY,
    "BPR": BPR,
    "Conical": CONICAL,
    "PiecewiseLinear": LINES,
}
# So many points on each side are evenly spaced; beyond them the spacing doubles, to reach far quickly.
EVEN = 8
SLIVER = 1e-3  # of the grid size: a point this near to a bound moves onto it
ROUNDING = 2.0**-48  # the share of a cost's value that a few operations may lose
RESOLUTION = 2.0**-50  # of a flow: points any closer could be the same float
NO_FAULT = -1
step(conical_integral)


class Grid(NamedTuple):
    """By arc, in the engine's order. `tail`, `head` and `gain` are the engine's own arrays."""

    tail: Array
    head: Array
    gain: Floats
    cost: Floats  # the linear part
    least: Floats
    most: Floats
    own: Array  # the arc's number in the network, or -1 if it has no convex term
    anchor: Floats  # grid point 0
    segment: Array  # the one that the simplex sees: from this point to the next
    rise: Floats  # the slope to the right, or infinity if the arc may not enter that way
    fall: Floats  # the slope to the left, or minus infinity
    fault: Array  # one entry: an arc that proved not to be convex
    kind: int
    table: Floats
    address: int  # of the function to call
    spacing: float
    is_whole: bool
    negligible: float

    def reduced_cost(self, potential: Array, arc: Scalar) -> Scalar:
        at_tail = potential[self.tail[arc]]
        worth = at_tail - self.gain[arc] * potential[self.head[arc]]
        return min(self.rise[arc] - worth, worth - self.fall[arc]) + (
            PRICE_ROUNDING * abs(at_tail) + self.negligible
        )

    def below(self, potential: Array, start: int, bar: Scalar) -> int:
        return mask_below(self, potential, start, bar)

    def admit(self, arcs: GainArcs, potential: Array, arc: Scalar) -> None:
        worth = potential[self.tail[arc]] - self.gain[arc] * potential[self.head[arc]]
        rises = self.rise[arc] - worth < worth - self.fall[arc]
        if rises == (arcs.state[arc] == AT_UPPER):
            self.segment[arc] += 1 if rises else -1
            arcs.lower[arc], arcs.upper[arc] = (
                point(self, arc, self.segment[arc]),
                point(self, arc, self.segment[arc] + 1),
            )
        arcs.cost[arc] = self.rise[arc] if rises else self.fall[arc]
        rest(arcs, arc, AT_LOWER if rises else AT_UPPER)
        self.rise[arc], self.fall[arc] = np.inf, -np.inf

    def release(self, arcs: GainArcs, arc: Scalar) -> None:
        price_sides(self, arcs, arc)


@step
def value(grid: Grid, arc: Scalar, x: Scalar) -> Scalar:
    own = grid.own[arc]
    if own < 0:
        return 0.0
    if grid.kind == CALLED:
        return call_address(grid.address, x, own)
    row = grid.table[own]
    if grid.kind == QUADRATIC:
        return row[0] * x * x / 2
    if grid.kind == POWER:
        return row[0] * abs(x) ** row[1]
    if grid.kind == ENTROPY:
        return row[0] * x * np.log(x) if x > 0 else 0.0
    if grid.kind == DELAY:
        return row[0] * x / (row[1] - x)
    if grid.kind == BPR:
        return row[0] * x * (1 + row[2] * (x / row[1]) ** row[3] / (row[3] + 1))
    if grid.kind == CONICAL:
        return conical_integral(row[0], row[1], row[2], x)
    left, costs = 1, len(row) // 2
    while left < row[0] - 1 and row[left + 1] <= x:
        left += 1
    return row[costs + left] + (row[costs + left + 1] - row[costs + left]) * (x - row[left]) / (
        row[left + 1] - row[left]
    )


@step
def point(grid: Grid, arc: Scalar, number: Scalar) -> Scalar:
    least, most, x = grid.least[arc], grid.most[arc], grid.anchor[arc]
    if number == 0:
        return min(max(x, least), most)
    if grid.own[arc] < 0:
        return most if number > 0 else least
    if grid.kind == LINES and not grid.is_whole:  # its own breakpoints are its grid
        row, direction, left = grid.table[grid.own[arc]], 1 if number > 0 else -1, abs(number)
        for turn in range(int(row[0])):
            corner = row[1 + turn if number > 0 else int(row[0]) - turn]
            left -= direction * (corner - x) > 0
            if left == 0:
                return min(max(corner, least), most)
        return most if number > 0 else least
    reach = abs(number) if abs(number) <= EVEN else EVEN * 2.0 ** (abs(number) - EVEN)
    x += max(grid.spacing, RESOLUTION * abs(x)) * (reach if number > 0 else -reach)
    sliver = 0.0 if grid.is_whole else SLIVER * grid.spacing
    return most if x >= most - sliver * (number > 0) else least if x <= least + sliver * (number < 0) else x


@kernel
def secant(grid: Grid, arc: Scalar, left: Scalar, right: Scalar) -> tuple[Scalar, Scalar]:
    """The slope between two points, and what rounding may have done to it."""
    if grid.own[arc] < 0:
        return grid.cost[arc], 0.0
    if right - left == np.inf:  # the last of some straight lines
        reach = 1 + abs(left if left > -np.inf else right)
        left, right = (left, left + reach) if left > -np.inf else (right - reach, right)
    low, high = value(grid, arc, left), value(grid, arc, right)
    slope = (high - low) / (right - left)
    if not abs(slope) < np.inf:
        grid.fault[0], slope = grid.own[arc], 0.0
    return grid.cost[arc] + slope, ROUNDING * (abs(low) + abs(high) + abs(slope * right)) / (right - left)


@step
def price_sides(grid: Grid, arcs: GainArcs, arc: Scalar) -> None:
    """For an arc at an end of its segment. The slope beyond is made now, and checked for convexity."""
    is_up, slope = arcs.state[arc] == AT_UPPER, arcs.cost[arc]
    near, far = (
        (arcs.upper[arc], grid.segment[arc] + 2) if is_up else (arcs.lower[arc], grid.segment[arc] - 1)
    )
    beyond = np.inf if is_up else -np.inf
    if near != (grid.most[arc] if is_up else grid.least[arc]):
        end = point(grid, arc, far)
        beyond, noise = secant(grid, arc, min(near, end), max(near, end))
        noise *= 1 + abs(end - near) / (arcs.upper[arc] - arcs.lower[arc])
        fall = slope - beyond if is_up else beyond - slope
        # Only a user's function can fail to be convex. In any other a fall is rounding, which the next line removes.
        if grid.kind == CALLED and fall > 1e6 * noise + 1e-6 * (abs(slope) + abs(grid.cost[arc])):
            grid.fault[0] = grid.own[arc]
    grid.rise[arc], grid.fall[arc] = (max(beyond, slope), slope) if is_up else (slope, min(beyond, slope))


@kernel
def lay(grid: Grid, arcs: GainArcs, flow: Floats) -> None:
    """A new grid under the same basis: a basic arc's flow lies in a segment, and any other's on a point."""
    for place in range(len(flow)):
        arc, x = index(place), flow[place]
        least, most, segment = grid.least[arc], grid.most[arc], 0 if flow[place] < grid.most[place] else -1
        if arcs.state[arc] != BASIC:
            arcs.state[arc] = AT_LOWER if segment == 0 else AT_UPPER
        elif grid.own[arc] < 0:
            x, segment = least, 0
        elif grid.kind == LINES and not grid.is_whole:
            row, start = grid.table[grid.own[arc]], least
            for turn in range(1, int(row[0]) + 1):
                start = max(start, row[turn]) if row[turn] <= x and row[turn] < most else start
            x, segment = start, 0
        else:
            x, segment = (
                min(x - (grid.spacing // 2 if grid.is_whole else grid.spacing / 2), most - grid.spacing),
                0,
            )
            x = max(x, least) if x <= least + SLIVER * grid.spacing * (not grid.is_whole) else x
        grid.anchor[arc], grid.segment[arc] = x, segment
        arcs.lower[arc], arcs.upper[arc] = point(grid, arc, segment), point(grid, arc, segment + 1)
        arcs.cost[arc] = secant(grid, arc, arcs.lower[arc], arcs.upper[arc])[0]


@kernel
def price_all_sides(grid: Grid, arcs: GainArcs) -> None:
    for place in range(len(grid.rise)):
        grid.rise[place], grid.fall[place] = np.inf, -np.inf
        if arcs.state[place] != BASIC:
            price_sides(grid, arcs, index(place))


@kernel
def shortfall(grid: Grid, flow: Floats, potential: Floats, x: Floats, y: Floats) -> float:
    """By how much, at most, each arc could lower its cost less its worth at these potentials; added up.

    A convex function lies above its chords' continuations. So five points around the flow bound it, once they
    enclose its minimum. `x` and `y` are room for them.
    """
    total = 0.0
    for place in range(len(flow)):
        arc, here = index(place), flow[place]
        at_tail, at_head = potential[grid.tail[arc]], grid.gain[arc] * potential[grid.head[arc]]
        rate, level = (
            grid.cost[arc] - at_tail + at_head,
            1e-11 * (abs(at_tail) + abs(at_head)) + 2 * grid.negligible,
        )
        if grid.own[arc] < 0:
            total += (
                rate * (here - (grid.least[arc] if rate > 0 else grid.most[arc]))
                if abs(rate) > level
                else 0.0
            )
            continue
        spacing, loss, base = 1.0 if grid.is_whole else grid.spacing / 16, np.inf, value(grid, arc, here)
        for _ in range(40):
            width = grid.most[arc] - grid.least[arc]
            is_narrow = spacing >= width / 2 and not (grid.is_whole and spacing == 1)
            for k in range(5):  # with no room for such steps, the points span the bounds
                x[k] = grid.least[arc] + k * width / 4 if is_narrow else here + (k - 2) * spacing
                x[k] = (
                    grid.most[arc]
                    if is_narrow and k == 4
                    else min(max(x[k], grid.least[arc]), grid.most[arc])
                )
                y[k] = 0.0 if x[k] == here else value(grid, arc, x[k]) - base + rate * (x[k] - here)
            noise = level * spacing + ROUNDING * abs(base)
            if (x[0] == grid.least[arc] or y[0] >= y[1] - noise) and (
                x[4] == grid.most[arc] or y[4] >= y[3] - noise
            ):
                loss = -lowest_between(x, y, grid.is_whole and spacing == 1)
                # A slope that passes for level still adds up, where the flow is far out and could go on.
                for side in range(2):
                    if y[4 * side] - y[1 + 2 * side] <= noise and not grid.is_whole:
                        far = min(max(here + (2 * side - 1) * abs(here), grid.least[arc]), grid.most[arc])
                        loss = max(loss, 2 * (base - value(grid, arc, far) - rate * (far - here)))
                break
            spacing *= 4
        total += loss
    return total


@step
def lowest_between(x: Floats, y: Floats, only_these: bool) -> Scalar:
    lowest = min(y[0], y[1], y[2], y[3], y[4])
    for k in range(4):
        width, floor = x[k + 1] - x[k], -np.inf
        if width > 0 and not only_these:
            if k > 0 and x[k - 1] < x[k]:
                floor = y[k] + min((y[k] - y[k - 1]) / (x[k] - x[k - 1]), 0.0) * width
            if k < 3 and x[k + 1] < x[k + 2]:
                floor = max(floor, y[k + 1] - max((y[k + 2] - y[k + 1]) / (x[k + 2] - x[k + 1]), 0.0) * width)
            lowest = min(lowest, floor)
    return lowest
