"""Dinic's maximum flow: blocking flows along shortest residual paths.

An augmentation subtracts the path's least residual from all of them, which leaves exactly zero in
floats too. So it needs no tolerance, and the cut's arcs are exactly full.
"""

from typing import NamedTuple

import numpy as np

from ..._model.numbers import frozen
from ..._runtime.control import WORK_PER_CALL, Control
from ..._runtime.jit import index, kernel, signed, step
from ..._runtime.types import Array, Indices, Mask, Scalar
from ..arithmetic import UNLIMITED
from ..graph.residual import HEAD, ROOM, TWIN, Flows, Residual, build, places, push
from ..standard_form import overflow

DONE, PAUSED, TOO_MUCH = range(3)
UNREACHED = -1


class Layers(NamedTuple):
    level: Array  # by node: residual arcs from the source
    current: Indices  # by node: the first place that may still lead to the sink
    path: Indices  # places; also the queue of the search
    sent: Array  # the total so far
    in_phase: Mask  # one entry: the levels still hold, as a pause came within a blocking flow


class Dinic:
    def __init__(self, tail: Array, head: Array, upper: Array, nodes: int) -> None:
        self.upper, self.graph = upper, Residual.allocate(nodes, len(tail), upper.dtype.type)
        nothing = np.zeros(len(tail), upper.dtype)
        flows = Flows(frozen(tail), frozen(head), frozen(nothing.view()), upper.copy(), nothing)
        build(flows, np.arange(len(tail), dtype=np.uint32), self.graph)
        current, path = np.empty((2, nodes), np.uint32)
        self.layers = Layers(
            np.empty(nodes, np.int32), current, path, np.zeros(1, upper.dtype), np.zeros(1, np.bool_)
        )

    def run(self, source: int, sink: int, control: Control) -> bool:
        """Return False if time ran out."""
        code = PAUSED
        while code == PAUSED and not control.out_of_time():
            code, work = augment(self.graph, self.layers, source, sink, WORK_PER_CALL)
            control.work += work
            control.tell(f"flow {self.layers.sent[0]:,}")
        if code == TOO_MUCH:
            raise overflow("twice the flow reaches")
        return code == DONE

    def flow(self) -> Array:
        edge, place = self.graph.edge, self.graph.place
        backward = edge[edge[place, TWIN].astype(np.int64), ROOM]
        return np.where(edge[place, ROOM] == 0, self.upper, np.minimum(backward, self.upper))

    def source_side(self) -> Mask:
        """Once it is done."""
        side: Mask = self.layers.level != UNREACHED
        return side


@kernel
def augment(graph: Residual, layers: Layers, source: int, sink: int, max_work: int) -> tuple[int, int]:
    work, edge, path, level = 0, graph.edge, layers.path, layers.level
    is_exact = not isinstance(layers.sent[0], float)
    while work < max_work:
        if not layers.in_phase[0]:
            work += find_levels(graph, layers, source, sink)
            if level[sink] == UNREACHED:
                return DONE, work
        depth, layers.in_phase[0] = 0, True
        while level[source] != UNREACHED:
            node = index(edge[path[index(depth - 1)], HEAD]) if depth else index(source)
            work += 1
            if node == sink:
                amount, narrowest = edge[path[0], ROOM], 0
                for turn in range(1, depth):
                    if edge[path[turn], ROOM] < amount:
                        amount, narrowest = edge[path[turn], ROOM], turn
                if is_exact and amount >= UNLIMITED // 2 - layers.sent[0]:
                    return TOO_MUCH, work
                for turn in range(depth):
                    push(graph, path[turn], amount)
                layers.sent[0] += amount
                work += depth
                depth = narrowest
                if work >= max_work:
                    return PAUSED, work
            elif advance(graph, layers, node):
                path[index(depth)] = layers.current[node]
                depth += 1
            else:
                level[node] = UNREACHED  # a dead end
                depth = max(depth - 1, 0)
        layers.in_phase[0] = False
    return PAUSED, work


@step
def find_levels(graph: Residual, layers: Layers, source: int, sink: int) -> int:
    """A breadth-first search that stops at the sink; return its work."""
    level, queue = layers.level, layers.path
    for node in range(len(level)):
        level[node], layers.current[node] = UNREACHED, graph.first[node]
    level[source], queue[0] = 0, source
    front, back, work = 0, 1, len(level)
    while front < back and level[sink] == UNREACHED:
        node = queue[index(front)]
        front += 1
        work += len(places(graph, node))
        for place in places(graph, node):
            head = index(graph.edge[index(place), HEAD])
            if graph.edge[index(place), ROOM] > 0 and level[head] == UNREACHED:
                level[head], queue[index(back)] = level[node] + 1, head
                back += 1
    return work


@step
def advance(graph: Residual, layers: Layers, node: Scalar) -> bool:
    """Move the node's current place on to one with room into the next level, if there is one."""
    for turn in range(signed(layers.current[node]), signed(graph.first[index(node + 1)])):
        place = index(turn)
        if (
            graph.edge[place, ROOM] > 0
            and layers.level[index(graph.edge[place, HEAD])] == layers.level[node] + 1
        ):
            layers.current[node] = place
            return True
    return False
