"""Take out the nodes that have one arc or two, for a network in whole numbers.

A node's only arc must carry its supply. A node's two arcs carry flows that differ by its supply, so they become one arc
between its neighbours, with the sum of their costs. Either step may leave a neighbour with two arcs in its turn. So
trees and long chains vanish, and so do spokes that run both ways.

The steps are undone in reverse. The node takes the potential that gives its first arc no reduced cost, unless the
second would then be out of kilter: then the first is at its bound, and they change roles.
"""

from typing import NamedTuple, Self

import numpy as np

from .._methods.dual.moves import count_arcs
from .._methods.graph.incidence import FlowArcs, Incidence, near_end, places
from .._methods.graph.queue import SIZE, Queue, dequeue, enqueue
from .._methods.simplex.answer import bound_from_below
from .._methods.simplex.forest import total_cost
from .._model.network import Network, view_of
from .._model.numbers import INT64_MAX, extremes
from .._model.problem import Problem
from .._model.reduction import Transform
from .._model.solution import NetworkSolution, Solution, Status, added_up
from .._runtime.jit import index, kernel, signed, step
from .._runtime.types import Array, Mask, Scalar

FROM_NODES = 5000  # with fewer, the simplex is done before this pays
LEAST_SHARE = 0.4  # of the nodes that must have so few arcs
MOST_DEGREE = 3  # arcs for each node: with more, most of the work is elsewhere
LARGEST = 2**58  # for sums of costs, and of supplies
# A step's record: its node and arcs, their flows while the merged arc is empty, and the first arc as it was.
NODE, FIRST, SECOND, FIRST_FLOW, SECOND_FLOW, TAIL, HEAD, COST, FIELDS = range(9)
NO_ARC = -1


class Work(NamedTuple):
    arcs: FlowArcs
    supply: Array
    degree: Array
    is_kept: Mask  # by arc
    steps: Array


class WithoutSeries(Transform):
    def __init__(self, network: Network, degree: Array) -> None:
        view, self.network = view_of(network), network
        columns = view.tail, view.head, view.cost, view.lower, view.upper, view.lower
        arcs, steps = (
            FlowArcs._make(each.copy() for each in columns),
            np.empty((len(degree), FIELDS), np.int64),
        )
        work = Work(arcs, view.low.copy(), degree, np.ones(network.n_arcs, np.bool_), steps)
        count = _shrink(work, Incidence.of(arcs, len(degree)), Queue.of(degree <= 2))
        self.work = work._replace(steps=steps[:count])
        self.nodes = np.flatnonzero((degree > 0) | (work.supply != 0))

    @classmethod
    def of(cls, network: Problem) -> Self | None:
        """None if too little would go."""
        if type(network) is not Network or not FROM_NODES <= network.n_nodes >= network.n_arcs / MOST_DEGREE:
            return None
        view, nodes = view_of(network), network.n_nodes
        if not view.exact or view.low is not view.high:
            return None
        degree = np.zeros(nodes, np.uint32)
        for ends in view.tail, view.head:
            count_arcs(ends, degree)
        if np.count_nonzero(degree <= 2) < LEAST_SHARE * nodes or extremes(view.lower) != (0, 0):
            return None
        sums = np.abs(view.cost, dtype=float).sum(), np.abs(view.low, dtype=float).sum()
        return None if view.is_oversized or max(sums) >= LARGEST else cls(network, degree.astype(np.int64))

    def stage(self, parts: list[Solution]) -> Network | None:
        """The network itself follows if the smaller one has no optimum, for a certificate in its terms."""
        if parts:
            return self.network if len(parts) == 1 and parts[0].certificate is not None else None
        tail, head, cost, _, upper, _ = (each[self.work.is_kept] for each in self.work.arcs)
        number = np.zeros(self.network.n_nodes, np.int32)
        number[self.nodes] = np.arange(len(self.nodes))
        is_open = upper == INT64_MAX
        if is_open.any():
            upper = np.where(
                is_open, np.inf, upper.astype(float if upper[~is_open].max(initial=0) < 2**53 else object)
            )
        return Network(number[tail], number[head], cost, self.work.supply[self.nodes], upper=upper)

    def start_for(self, stage: Problem, start: Solution, place: int) -> Solution | None:
        return None

    def may_round(self, solution: Solution) -> bool:
        return True  # nothing is rounded, but the answer is new, and so it is checked

    def interpret(self, parts: list[Solution]) -> Solution:
        if len(parts) > 1:
            parts[-1].stats = added_up([each.stats for each in parts])
            return parts[-1]
        (part,), view = parts, view_of(self.network)
        flow, potential = self.work.arcs.flow, np.zeros(self.network.n_nodes, part.potential.dtype)
        flow[self.work.is_kept], potential[self.nodes] = part.flow, part.potential
        _restore(self.work, potential)
        solution = NetworkSolution(
            self.network, part.status, part.stats,
            objective=total_cost(view.cost, flow), flow=flow, potential=potential, feasible=part.feasible,
        )  # fmt: skip
        if part.status == Status.LIMIT:
            bound_from_below(solution)
        return solution


@kernel
def _shrink(work: Work, graph: Incidence, queue: Queue) -> int:
    """Return the number of steps. A node whose arcs cannot carry its supply stays, for a method to prove that."""
    count = 0
    while queue.state[SIZE]:
        node = dequeue(queue)
        if work.degree[node] == 0:
            continue
        one = other = NO_ARC  # its ways out
        for place in places(graph, node):
            if work.is_kept[graph.way[place] >> 1]:
                one, other = signed(graph.way[place]), one
        if (
            one != NO_ARC
            and one >> 1 != other >> 1
            and _take_out(work, graph, node, one, other, work.steps[count])
        ):
            count += 1
            near = index(work.steps[count - 1, TAIL if one & 1 else HEAD])
            if work.degree[near] <= 2:  # only this neighbour can have lost an arc
                enqueue(queue, near)
    return count


@step
def _take_out(work: Work, graph: Incidence, node: Scalar, one: int, other: int, record: Array) -> bool:
    arcs, first, second = work.arcs, one >> 1, other >> 1
    leaves = 1 - 2 * (one & 1)
    most: Scalar = arcs.upper[first]
    least: Scalar = 0
    base = turn = least  # the second arc's flow is `base + turn * flow`, where that is the first one's
    if other == NO_ARC:
        least, most = max(least, leaves * work.supply[node]), min(most, leaves * work.supply[node])
    else:
        base, turn = (1 - 2 * (other & 1)) * work.supply[node], -leaves * (1 - 2 * (other & 1))
        room = arcs.upper[second] - base if arcs.upper[second] != INT64_MAX else INT64_MAX
        least, most = max(least, -base if turn > 0 else -room), min(most, room if turn > 0 else base)
    if least > most:
        return False
    record[NODE], record[FIRST], record[SECOND] = node, first, second
    record[FIRST_FLOW], record[SECOND_FLOW] = least, base + turn * least
    record[TAIL], record[HEAD], record[COST] = arcs.tail[first], arcs.head[first], arcs.cost[first]
    near = near_end(arcs, one ^ 1)
    work.supply[near] += leaves * least
    work.supply[node] = work.degree[node] = 0
    if other == NO_ARC:
        work.is_kept[first] = False
        work.degree[near] -= 1
        return True

    far = near_end(arcs, other ^ 1)
    work.supply[far] += (1 - 2 * (other & 1)) * record[SECOND_FLOW]
    work.is_kept[second] = False
    arcs.tail[first], arcs.head[first] = (near, far) if one & 1 else (far, near)
    arcs.cost[first] += turn * arcs.cost[second]
    arcs.upper[first] = most - least if most != INT64_MAX else most
    graph.place[one] = graph.place[other ^ 1]  # the far node's list now names the merged arc
    graph.way[graph.place[one]] = one
    if near == far and (
        arcs.cost[first] >= 0 or most != INT64_MAX
    ):  # a loop is full if it pays, and otherwise empty
        work.is_kept[first], arcs.flow[first] = False, arcs.upper[first] if arcs.cost[first] < 0 else 0
        work.degree[near] -= 2
    return True


@kernel
def _restore(work: Work, potential: Array) -> None:
    arcs = work.arcs
    for back in range(len(work.steps)):
        record = work.steps[len(work.steps) - 1 - back]
        node, first, second, merged = record[NODE], record[FIRST], record[SECOND], arcs.flow[record[FIRST]]
        arcs.tail[first], arcs.head[first], arcs.cost[first] = record[TAIL], record[HEAD], record[COST]
        arcs.flow[first] = record[FIRST_FLOW] + merged
        _level(arcs, potential, node, first)
        if second != NO_ARC:
            is_in_line = (arcs.tail[first] == node) != (arcs.tail[second] == node)
            flow = arcs.flow[second] = record[SECOND_FLOW] + (merged if is_in_line else -merged)
            reduced = (
                arcs.cost[second] - potential[index(arcs.tail[second])] + potential[index(arcs.head[second])]
            )
            if (reduced > 0 and flow > 0) or (reduced < 0 and flow < arcs.upper[second]):
                _level(arcs, potential, node, second)


@step
def _level(arcs: FlowArcs, potential: Array, node: int, arc: int) -> None:
    """Give the node the potential at which this arc has no reduced cost."""
    tail, head = index(arcs.tail[arc]), index(arcs.head[arc])
    potential[node] = potential[head] + arcs.cost[arc] if tail == node else potential[tail] - arcs.cost[arc]
