"""The residual graph: each arc appears twice, once in each direction, grouped by the node that it leaves.

With   reduced cost = cost * unit - price[tail] + price[head]   a flow is optimal when no direction that has
room has a negative reduced cost. A node's *excess* is the supply that it has not yet passed on.
"""

from typing import NamedTuple, Self

import numpy as np

from ..._runtime.intrinsics import prefetch
from ..._runtime.jit import index, kernel, signed, step
from ..._runtime.memory import arrays
from ..._runtime.types import Array, Indices, Mask, Scalar

HEAD, COST, ROOM, TWIN = range(4)
AHEAD = 16  # arcs: how far `build` fetches ahead
NONE = np.uint32(2**32 - 1)  # no node
EVERYTHING = 2**58  # a reach that leaves no arc out


class Flows(NamedTuple):
    """By arc, with the lower bounds moved to zero."""

    tail: Array
    head: Array
    cost: Array
    width: Array
    flow: Array


def narrowest(largest: int) -> type:
    """The type for a graph whose costs and widths are at most so large."""
    return np.int32 if largest < 2**31 else np.int64


class Residual(NamedTuple):
    first: Indices  # the directions out of `node` are at the places `first[node]` up to `first[node + 1]`
    edge: Array  # by place: HEAD, COST, ROOM and TWIN side by side, as a scan needs them all
    width: Array  # by place: its room and its twin's, added up
    place: Indices  # by chosen arc: that of its forward direction

    @classmethod
    def allocate(cls, nodes: int, arcs: int, kind: type) -> Self:
        """For at most so many arcs."""
        (edge,), (width,) = arrays(8 * arcs, kind), arrays(2 * arcs, kind)
        return cls(np.empty(nodes + 1, np.uint32), edge.reshape(-1, 4), width, *arrays(arcs, np.uint32))


@kernel
def saturate(
    flows: Flows, price: Array, excess: Array, shift: int, reach: int, is_listed: Mask, chosen: Indices
) -> int:
    """Put each arc that is not yet listed at the bound that its reduced cost asks for.

    List those within `reach` of zero, or just moved, as well. Return how many are now in `chosen`.
    """
    count = 0
    for arc in range(len(flows.tail)):
        tail, head, flow = index(flows.tail[arc]), index(flows.head[arc]), flows.flow[arc]
        reduced = (flows.cost[arc] << shift) - price[tail] + price[head]
        change = ((flows.width[arc] - flow) * (reduced < 0) - flow * (reduced > 0)) * (not is_listed[arc])
        if change:
            flows.flow[arc] += change
            excess[tail] -= change
            excess[head] += change
        is_listed[arc] |= ((abs(reduced) <= reach) | (change != 0)) & (tail != head)
        chosen[count] = arc
        count += is_listed[arc]
    return count


def in_kilter(flows: Flows, price: Array, excess: Array, kind: type) -> tuple[Residual, Indices]:
    """Make the flow optimal at these prices, whatever excess that leaves. Return its graph, and the arcs in that."""
    (chosen,), is_listed = arrays(len(flows.tail), np.uint32), np.zeros(len(flows.tail), np.bool_)
    chosen = chosen[: saturate(flows, price, excess, 0, EVERYTHING, is_listed, chosen)]
    graph = Residual.allocate(len(price), len(chosen), kind)
    build(flows, chosen, graph)
    return graph, chosen


@kernel
def pass_flow(tail: Array, head: Array, flow: Array, excess: Array) -> None:
    """Take each flow from its tail's excess, and add it to its head's."""
    for arc in range(len(flow)):
        excess[index(tail[arc])] -= flow[arc]
        excess[index(head[arc])] += flow[arc]


@kernel
def build(flows: Flows, chosen: Indices, graph: Residual) -> None:
    first, edge = graph.first, graph.edge
    for node in range(len(first)):
        first[node] = 0
    for arc in chosen:
        first[index(flows.tail[arc])] += 1
        first[index(flows.head[arc])] += 1
    for node in range(1, len(first)):
        first[node] += first[node - 1]
    for turn in range(len(chosen) - 1, -1, -1):
        arc = chosen[turn]
        ahead = signed(first[index(flows.head[chosen[max(turn - AHEAD, 0)]])]) - 1
        prefetch(edge, 4 * ahead)
        prefetch(graph.width, ahead)
        tail, head = index(flows.tail[arc]), index(flows.head[arc])
        forward = first[tail] = index(first[tail] - 1)
        backward = first[head] = index(first[head] - 1)
        edge[forward, HEAD], edge[forward, COST], edge[forward, TWIN] = head, flows.cost[arc], backward
        edge[backward, HEAD], edge[backward, COST], edge[backward, TWIN] = tail, -flows.cost[arc], forward
        edge[forward, ROOM], edge[backward, ROOM] = flows.width[arc] - flows.flow[arc], flows.flow[arc]
        graph.width[forward] = graph.width[backward] = flows.width[arc]
        graph.place[turn] = forward


@kernel
def read_flows(graph: Residual, chosen: Indices, flows: Flows) -> None:
    for turn in range(len(chosen)):
        flows.flow[chosen[turn]] = flows.width[chosen[turn]] - graph.edge[graph.place[turn], ROOM]


@step
def places(graph: Residual, node: Scalar) -> range:
    return range(signed(graph.first[node]), signed(graph.first[index(node + 1)]))


@step
def push(graph: Residual, place: Scalar, amount: Scalar) -> None:
    graph.edge[place, ROOM] -= amount
    graph.edge[index(graph.edge[place, TWIN]), ROOM] += amount
