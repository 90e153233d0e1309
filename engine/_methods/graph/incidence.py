"""A residual graph that can be edited: each node lists the arcs that touch it, and the flows stay with the arcs.

It takes whole numbers or floats, and bounds of any sign. A *way* is an arc in one direction: 2k is along the arc k,
and 2k + 1 is against it. A way is *open* while the arc's flow can move in that direction.

`residual.py` is the other residual graph. It cannot grow, but keeps the capacities in its lists, where push-relabel
methods need them at every step.
"""

from typing import NamedTuple, Self

import numpy as np

from ..._runtime.jit import index, kernel, signed, step
from ..._runtime.types import Array, Indices, Scalar
from ..arithmetic import is_finite

FIRST, STOP, LIMIT = range(3)
OUTWARD, INWARD = 1, 2  # the bits of `Incidence.opening`


class FlowArcs(NamedTuple):
    """By arc. The ends are int32, and the numbers are all int64 or all float64."""

    tail: Array
    head: Array
    cost: Array
    lower: Array
    upper: Array
    flow: Array


class Incidence(NamedTuple):
    """The ways out of a node are at the places `span[node, FIRST]` up to `span[node, STOP]`."""

    span: Array  # by node; its list may grow up to the place LIMIT
    other: Indices  # these four are by place: the way's far end
    way: Indices
    cost: Array  # negated for a way against its arc
    opening: Array  # whether the way is open, and whether its reverse is
    place: Indices  # by way

    @classmethod
    def of(cls, arcs: FlowArcs, nodes: int) -> Self:
        places = 2 * len(arcs.tail)
        other, way, place = (np.empty(places, np.uint32) for _ in range(3))
        cost, opening = np.empty(places, arcs.cost.dtype), np.empty(places, np.uint8)
        graph = cls(np.zeros((nodes, 3), np.int64), other, way, cost, opening, place)
        _build(graph, arcs)
        return graph


@kernel
def _build(graph: Incidence, arcs: FlowArcs) -> None:
    span = graph.span
    for arc in range(len(arcs.tail)):
        span[index(arcs.tail[arc]), LIMIT] += 1
        span[index(arcs.head[arc]), LIMIT] += 1
    used = 0
    for node in range(len(span)):
        span[node, FIRST] = span[node, STOP] = used
        used += span[node, LIMIT]
        span[node, LIMIT] = used
    for arc in range(len(arcs.tail)):
        list_arc(graph, arcs, arc)


@step
def list_arc(graph: Incidence, arcs: FlowArcs, arc: int) -> None:
    """Both ends must have room in their lists."""
    tail, head = index(arcs.tail[arc]), index(arcs.head[arc])
    for against in range(2):
        node = head if against else tail
        place = index(graph.span[node, STOP])
        graph.span[node, STOP] += 1
        graph.other[place] = tail if against else head
        graph.way[place] = 2 * arc + against
        graph.cost[place] = -arcs.cost[arc] if against else arcs.cost[arc]
        graph.place[2 * arc + against] = place
    mark_open(graph, arc, arcs.flow[arc] < arcs.upper[arc], arcs.flow[arc] > arcs.lower[arc])


@step
def mark_open(graph: Incidence, arc: int, can_rise: bool, can_fall: bool) -> None:
    graph.opening[graph.place[2 * arc]] = OUTWARD * can_rise + INWARD * can_fall
    graph.opening[graph.place[2 * arc + 1]] = OUTWARD * can_fall + INWARD * can_rise


@step
def places(graph: Incidence, node: Scalar) -> range:
    return range(graph.span[node, FIRST], graph.span[node, STOP])


@step
def near_end(arcs: FlowArcs, way: Scalar) -> Scalar:
    return index(arcs.head[way >> 1] if way & 1 else arcs.tail[way >> 1])


@step
def room_of(arcs: FlowArcs, way: Scalar, unlimited: Scalar) -> Scalar:
    """How much more can go this way."""
    arc = signed(way >> 1)
    bound = arcs.lower[arc] if way & 1 else arcs.upper[arc]
    return abs(bound - arcs.flow[arc]) if is_finite(bound) else unlimited
