"""The passes over the arcs that the interior point makes.

Each bound has a *room*, the flow's distance from it, and a *push*, its multiplier. At the optimum an arc's reduced
slope is its push from below less its push from above, and each room times its push is zero. The method keeps both
positive, and aims all those products at one target, which falls. A bound that is absent has a push of zero.
"""

from typing import NamedTuple

import numpy as np

from ..._runtime.jit import index, kernel, step
from ..._runtime.types import Array, Floats, Scalar

BELOW, ABOVE = range(2)


class FreeArcs(NamedTuple):
    """Those that are not fixed. The last node is the root, whose potential is zero."""

    tail: Array
    head: Array
    gain: Floats
    cost: Floats
    lower: Floats
    upper: Floats


class Point(NamedTuple):
    flow: Floats
    room: Floats  # this and the next have a row for each side
    push: Floats
    slope: Floats  # of the whole cost
    curvature: Floats
    potential: Floats


class Step(NamedTuple):
    weight: Floats  # how much the flow gives for a unit of force
    force: Floats
    flow: Floats
    push: Floats


@step
def reduced(arcs: FreeArcs, slope: Scalar, potential: Floats, arc: int) -> Scalar:
    return slope - potential[index(arcs.tail[arc])] + arcs.gain[arc] * potential[index(arcs.head[arc])]


@kernel
def weigh(point: Point, least: float, weight: Floats) -> float:
    """Return the sum of the products."""
    total = 0.0
    for arc in range(len(weight)):
        stiffness = point.curvature[arc] + least
        for side in BELOW, ABOVE:
            stiffness += point.push[side, arc] / point.room[side, arc]
            total += point.push[side, arc] * point.room[side, arc]
        weight[arc] = 1 / stiffness
    return total


@kernel
def aim(arcs: FreeArcs, point: Point, target: float, correction: float, move: Step, lacking: Floats) -> None:
    """Set each arc's force, and take what it would move from what the nodes lack.

    The last step's second-order term counts by the share `correction` (Mehrotra, 1992).
    """
    for arc in range(len(move.force)):
        force = -reduced(arcs, point.slope[arc], point.potential, arc)
        for side in BELOW, ABOVE:
            sign = 1 - 2 * side
            wanted = (target - correction * sign * move.flow[arc] * move.push[side, arc]) / point.room[
                side, arc
            ]
            move.push[side, arc] = wanted if point.push[side, arc] > 0 else 0.0
            force += sign * move.push[side, arc]
        move.force[arc] = force
        lacking[index(arcs.tail[arc])] -= move.weight[arc] * force
        lacking[index(arcs.head[arc])] += move.weight[arc] * force * arcs.gain[arc]


@kernel
def follow(arcs: FreeArcs, point: Point, change: Floats, move: Step) -> tuple[float, float]:
    """The step for this change of the potentials. Return how much of it the rooms allow, and the pushes."""
    primal = dual = 1e-9
    for arc in range(len(move.force)):
        flow = move.flow[arc] = move.weight[arc] * -reduced(arcs, -move.force[arc], change, arc)
        for side in BELOW, ABOVE:
            push = point.push[side, arc]
            if push > 0:
                growth = (1 - 2 * side) * flow / point.room[side, arc]
                move.push[side, arc] -= push * (1 + growth)
                primal, dual = max(primal, -growth), max(dual, -move.push[side, arc] / push)
    return 1 / primal, 1 / dual


@kernel
def products_after(point: Point, move: Step, primal: float, dual: float) -> float:
    total = 0.0
    for arc in range(len(move.flow)):
        for side in BELOW, ABOVE:
            room = point.room[side, arc] + primal * (1 - 2 * side) * move.flow[arc]
            total += room * (point.push[side, arc] + dual * move.push[side, arc])
    return total


@kernel
def advance(arcs: FreeArcs, point: Point, move: Step, primal: float, dual: float) -> None:
    for arc in range(len(move.flow)):
        point.flow[arc] = min(
            max(point.flow[arc] + primal * move.flow[arc], arcs.lower[arc]), arcs.upper[arc]
        )
        for side in BELOW, ABOVE:
            if point.push[side, arc] > 0:
                point.room[side, arc] += primal * (1 - 2 * side) * move.flow[arc]
                point.push[side, arc] += dual * move.push[side, arc]


@kernel
def balance(arcs: FreeArcs, flow: Floats, lacking: Floats, passing: Floats) -> None:
    """Take the flow from the supplies in `lacking`, and add its size to `passing`."""
    for arc in range(len(flow)):
        tail, head = index(arcs.tail[arc]), index(arcs.head[arc])
        lacking[tail] -= flow[arc]
        lacking[head] += flow[arc] * arcs.gain[arc]
        passing[tail] += abs(flow[arc])
        passing[head] += abs(flow[arc] * arcs.gain[arc])


@kernel
def shortfall(arcs: FreeArcs, point: Point, flow: Floats, free: float) -> float:
    """What the potentials say could still be saved, for quadratic costs."""
    total = 0.0
    for arc in range(len(flow)):
        rate = reduced(arcs, point.slope[arc], point.potential, arc)
        if abs(rate) > free:
            room = flow[arc] - arcs.lower[arc] if rate > 0 else arcs.upper[arc] - flow[arc]
            curvature = point.curvature[arc]
            way = min(room, abs(rate) / curvature) if curvature > 0 else room
            total += way * (abs(rate) - curvature * way / 2) if way < np.inf else np.inf
    return total
