"""Potentials for float costs, no larger than they need to be.

A tree may hold an arc of cost 1e32 that carries nothing. Potentials computed across it would prove
nothing, as their rounding would swamp every other cost. So the tree is cut at such arcs, and a
label-correcting pass lowers whichever potentials that leaves too high.
"""

import numpy as np

from ..._runtime.jit import index, kernel, step
from ..._runtime.types import Array, Floats, Mask
from ..graph.star import forward_star
from ..standard_form import StandardForm
from .forest import Forest, price_forest

DEAR = 1024  # an arc this many times dearer than all that are in play does not set potentials
ROUNDING = 2.0**-44  # a violation within this share of the numbers in it is left alone


def float_potentials(net: StandardForm, forest: Forest, quantum: float, potential: Floats) -> Floats:
    """`quantum` bounds the error in each cost for which the flow is exactly optimal. `potential` has the roots'."""
    nodes = len(net.supply)
    price_forest(net, forest, DEAR * dearest_in_play(net, forest.flow), potential)
    waiting = np.zeros(nodes, np.bool_)
    if mark_violations(net, forest.flow, potential, 2 * quantum, waiting):
        ends = np.concatenate([net.head, net.tail])
        star = forward_star(ends, ends, nodes)
        queue = np.empty(nodes, np.int64)
        relax(net, forest.flow, potential, 2 * quantum, star.first, star.arc, waiting, queue)
    return potential


@kernel
def dearest_in_play(net: StandardForm, flow: Array) -> float:
    """The largest cost on an arc that carries flow, or that would pay to."""
    dearest = 0.0
    for arc in range(len(flow)):
        cost = net.cost[arc]
        if flow[arc] != 0 or (net.upper[arc] > 0 if cost < 0 else net.lower[arc] < 0):
            dearest = max(dearest, abs(cost))
    return dearest


@step
def ceiling(cost: float, beyond: float, slack: float) -> float:
    """The highest potential allowed at the start of a residual arc, given the one at its end."""
    return cost + beyond + slack + ROUNDING * (abs(cost) + abs(beyond))


@kernel
def mark_violations(net: StandardForm, flow: Array, potential: Floats, slack: float, waiting: Mask) -> bool:
    found = False
    for arc in range(len(flow)):
        tail, head, cost = index(net.tail[arc]), index(net.head[arc]), net.cost[arc]
        if potential[tail] > ceiling(cost, potential[head], slack) and flow[arc] < net.upper[arc]:
            found = waiting[head] = True
        if flow[arc] > net.lower[arc] and potential[head] > ceiling(-cost, potential[tail], slack):
            found = waiting[tail] = True
    return found


@kernel
def relax(
    net: StandardForm,
    flow: Array,
    potential: Floats,
    slack: float,
    first: Array,
    incident: Array,
    waiting: Mask,
    queue: Array,
) -> None:
    """Bellman and Ford's method, backward over the residual arcs. With `slack` no cycle is negative."""
    nodes, arcs = len(potential), len(flow)
    front = back = 0
    for node in range(nodes):
        if waiting[node]:
            queue[back] = node
            back += 1
    while front < min(back, nodes * nodes):
        node = queue[front % nodes]
        front += 1
        waiting[node] = False
        for entry in incident[first[node] : first[node + 1]]:
            arc = entry - arcs * (entry >= arcs)
            if entry < arcs:
                other, cost, is_residual = net.tail[arc], net.cost[arc], flow[arc] < net.upper[arc]
            else:
                other, cost, is_residual = net.head[arc], -net.cost[arc], flow[arc] > net.lower[arc]
            highest = ceiling(cost, potential[node], slack)
            if is_residual and potential[other] > highest:
                # Halfway into the tolerance: room for rounding, yet no cycle can spiral down.
                potential[other] = (highest + cost + potential[node]) / 2
                if not waiting[other]:
                    waiting[other] = True
                    queue[back % nodes] = other
                    back += 1
