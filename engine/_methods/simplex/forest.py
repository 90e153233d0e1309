"""A basis in the problem's own numbering, and the flows and potentials that follow from it.

This is the form in which a basis leaves the simplex and comes back: a cold start, a warm start and
a final answer all pass through `settle`.
"""

from typing import NamedTuple

import numpy as np

from ..._runtime.jit import index, kernel, signed
from ..._runtime.types import Array, Indices, Mask, Number
from ..arithmetic import UNLIMITED, add, is_finite
from ..standard_form import StandardForm
from .state import NO_ARC

# What a basis says of an arc. One whose named bound is infinite rests at the other.
AT_REST, AT_LOWER, AT_UPPER, BASIC = range(4)  # AT_REST: at the bound nearest zero


class Snapshot(NamedTuple):
    state: Array  # int8, by arc
    rooted: Mask  # the nodes that hang from the root

    @classmethod
    def cold(cls, net: StandardForm) -> "Snapshot":
        return cls(np.zeros(len(net.tail), np.int8), np.zeros(len(net.supply), np.bool_))


class Guess(NamedTuple):
    """A first basis that may be in many pieces. The prices, in units of cost, give each piece its level."""

    snapshot: Snapshot
    price: Array | None = None


class Forest(NamedTuple):
    """A snapshot's trees, with a flow that is within all bounds."""

    flow: Array
    hang: Array  # by node: the arc to its parent, or NO_ARC
    order: Indices  # all nodes, each before its parent
    excess: Array  # by node: supply that its subtree could not pass on


def could_overflow(net: StandardForm, snapshot: Snapshot) -> bool:
    """Whether the whole flows that rest on their bounds could leave a node with an excess past the limit.

    A cold start leaves none, and no pivot lets a flow pass that limit.
    """
    at_upper, at_lower = net.upper[snapshot.state == AT_UPPER], net.lower[snapshot.state == AT_LOWER]
    sizes = np.abs(np.concatenate([at_upper, at_lower]), dtype=float)
    return bool(sizes[sizes < UNLIMITED].sum() + np.abs(net.supply, dtype=float).sum() >= UNLIMITED)


def settle(net: StandardForm, snapshot: Snapshot, rounding: float, is_start: bool = False) -> Forest:
    """Work out the tree arcs' flows. Float flows within `rounding` of a bound are put on it.

    For a start, the excess that this leaves is dropped. Each such crumb would cut the tree, and cost pivots to mend.
    """
    nodes, kind = len(net.supply), net.supply.dtype
    while True:
        flow, hang = np.zeros(len(net.tail), kind), np.zeros(nodes, np.int64)
        forest = Forest(flow, hang, np.empty(nodes, np.uint32), net.supply.copy())
        work = np.zeros(nodes, np.int64), np.zeros(nodes, kind), np.zeros(nodes)
        if peel(net, snapshot, forest, rounding, *work):
            if is_start and rounding:
                forest.excess[np.abs(forest.excess) <= rounding * work[2]] = 0
            return forest
        # The basic arcs that are left close a cycle or join two roots.
        stuck = snapshot.state == BASIC
        stuck[hang[hang != NO_ARC]] = False
        snapshot = Snapshot(np.where(stuck, np.int8(AT_REST), snapshot.state), snapshot.rooted)


@kernel
def peel(
    net: StandardForm,
    snapshot: Snapshot,
    forest: Forest,
    rounding: float,
    degree: Array,
    error: Array,
    size: Array,
) -> bool:
    """Strip leaves until only roots remain; return False if some basic arcs remain as well.

    While a node is in the forest, `hang` holds the XOR of its basic arcs, which for a leaf is its
    one arc. `excess + error` is an exact sum, so that huge flows cancel without a trace.
    """
    flow, hang, excess = forest.flow, forest.hang, forest.excess
    for arc in range(len(flow)):
        state = snapshot.state[arc]
        if state == BASIC:
            tail, head = index(net.tail[arc]), index(net.head[arc])
            degree[tail] += 1
            degree[head] += 1
            hang[tail] ^= arc
            hang[head] ^= arc
        elif state == AT_UPPER or net.lower[arc] != 0:
            lower, upper = net.lower[arc], net.upper[arc]
            amount = rest = lower if lower >= 0 else upper
            if state != AT_REST and is_finite(upper if state == AT_UPPER else lower):
                amount = upper if state == AT_UPPER else lower
            tail, head = index(net.tail[arc]), index(net.head[arc])
            flow[arc] = amount
            add(excess, error, tail, -amount)
            add(excess, error, head, amount)
            size[tail] += abs(rest)
            size[head] += abs(rest)

    placed = 0
    for start in range(len(excess)):
        node = index(start)
        while degree[node] == 1 and not snapshot.rooted[node]:
            arc = hang[node]
            sign = 1 if net.tail[arc] == node else -1
            parent = index(net.head[arc] if sign > 0 else net.tail[arc])
            size[node] += abs(net.supply[node])
            wanted = sign * (excess[node] + error[node])
            amount = min(max(wanted, net.lower[arc]), net.upper[arc])
            if rounding > 0 and amount - net.lower[arc] <= rounding * size[node]:
                amount = net.lower[arc]
            elif rounding > 0 and net.upper[arc] - amount <= rounding * size[node]:
                amount = net.upper[arc]
            flow[arc] = amount
            if amount == wanted:
                add(excess, error, parent, excess[node])
                add(excess, error, parent, error[node])
                size[parent] += size[node]
            else:
                add(excess, error, parent, sign * amount)
                size[parent] += abs(amount)
            excess[node] = sign * (wanted - amount)
            degree[node] = -1
            degree[parent] -= 1
            hang[parent] ^= arc
            forest.order[placed] = node
            placed += 1
            node = parent

    complete = True
    for node in range(len(excess)):
        if degree[node] >= 0:
            complete = complete and degree[node] == 0
            excess[node] += error[node]
            hang[node] = NO_ARC
            forest.order[placed] = node
            placed += 1
    return complete


def total_cost(cost: Array, flow: Array) -> Number:
    """Exact for integers, however large; for floats, a compensated sum."""
    parts = np.zeros(2, cost.dtype)
    size = sum_products(cost, flow, parts)
    if cost.dtype.kind == "i" and size >= UNLIMITED:
        used = np.flatnonzero(flow)
        return sum(a * b for a, b in zip(cost[used].tolist(), flow[used].tolist(), strict=True))
    result: Number = sum(parts.tolist())
    return result


@kernel
def sum_products(cost: Array, flow: Array, parts: Array) -> float:
    """Leave the sum and its rounding error in `parts`; return the sum of the terms' sizes."""
    size, error = 0.0, parts[1:]
    for arc in range(len(flow)):
        if flow[arc] != 0:
            size += abs(float(cost[arc]) * float(flow[arc]))
            if size < UNLIMITED or isinstance(cost[arc], float):
                add(parts, error, 0, cost[arc] * flow[arc])
    return size


@kernel
def price_forest(net: StandardForm, forest: Forest, dearest: float, potential: Array) -> None:
    """Potentials from the true costs. Each root keeps its own, and below an arc dearer than `dearest` it is zero."""
    for place in range(len(potential) - 1, -1, -1):
        node = forest.order[place]
        arc = forest.hang[node]
        if arc == NO_ARC:
            continue
        if abs(net.cost[arc]) > dearest:
            potential[node] = 0
        elif net.tail[arc] == signed(node):
            potential[node] = potential[index(net.head[arc])] + net.cost[arc]
        else:
            potential[node] = potential[index(net.tail[arc])] - net.cost[arc]
