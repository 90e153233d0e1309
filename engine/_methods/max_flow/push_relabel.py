"""Maximum flow by push-relabel (Goldberg and Tarjan, 1988), for whole capacities.

It takes the highest node first, with global relabelling and the gap rule (Cherkassky and Goldberg, 1997).
If that is slow to end, as on roads with many terminals, it takes the nodes in turn instead.
A first pass drives all the excess that it can to the sink. A second drives the rest back to the source.
"""

from typing import NamedTuple

import numpy as np

from ..._runtime.control import WORK_PER_CALL, Control
from ..._runtime.intrinsics import prefetch
from ..._runtime.jit import index, kernel, signed, step
from ..._runtime.types import Array, Indices, Mask, Scalar
from ..graph.queue import SIZE, Queue, dequeue, enqueue
from ..graph.residual import HEAD, NONE, ROOM, Flows, Residual, build, narrowest, places, push, read_flows

# In `state`: the highest height with excess, and in use; the work since the last search, and the searches for that.
TOP, HIGHEST, SINCE, SEARCHES = range(4)
IN_TURN_AFTER = 2  # global searches: where highest label first suits, it needs no more
AHEAD = 6  # nodes: how far the search fetches ahead
RELABEL_WORK = 12  # what a relabel counts for, beside the directions that it scans


class Heights(NamedTuple):
    excess: Array
    height: Indices  # at most the distance to the target; the number of nodes if there is no way
    current: Indices
    after: Indices  # the next node with excess at the same height
    active: Indices  # by height: the first node with excess
    crowd: Indices  # by height: how many nodes have it
    order: Indices  # the queue of the search
    state: Array
    queue: Queue  # in place of `active`, once nodes are taken in turn


def push_relabel(flows: Flows, nodes: int, source: int, sink: int, control: Control) -> Mask | None:
    """Fill in `flows.flow`; return the source's side of a minimum cut, or None if time ran out."""
    graph = Residual.allocate(nodes, len(flows.tail), narrowest(int(flows.width.max(initial=0))))
    every = np.arange(len(flows.tail), dtype=np.uint32)
    build(flows, every, graph)
    excess = np.zeros(nodes, np.int64)
    state = np.zeros(4, np.int64)
    queue = Queue.of(np.zeros(nodes, np.bool_))
    height, current, after, active, crowd, order = np.zeros((6, nodes + 1), np.uint32)
    heights = Heights(excess, height, current, after, active, crowd, order, state, queue)
    flood(graph, heights.excess, source)
    side = None
    for target, barred in (sink, source), (source, sink):
        search(graph, heights, target, barred)
        while not control.out_of_time():
            is_done, work = drive(graph, heights, target, barred, WORK_PER_CALL)
            control.work += work
            if is_done:
                break
            control.tell(f"flow {heights.excess[sink]:,}")
        else:
            return None
        if side is None:  # no direction with room leads down over a height that no node has
            side = heights.height[:nodes] > np.argmin(heights.crowd)
    read_flows(graph, every, flows)
    return side


@kernel
def flood(graph: Residual, excess: Array, source: int) -> None:
    for place in places(graph, source):
        head, room = index(graph.edge[place, HEAD]), graph.edge[place, ROOM]
        if head != source:
            push(graph, place, room)
            excess[head] += room


@kernel
def search(graph: Residual, heights: Heights, target: int, barred: int) -> None:
    """Make each height the distance to the target."""
    height, order, nodes = heights.height, heights.order, len(heights.excess)
    for node in range(nodes + 1):
        height[node] = nodes
        heights.current[node] = graph.first[node]
        heights.active[node] = NONE
        heights.crowd[node] = 0
    height[target], height[barred], order[0], done, found = 0, 0, target, 0, 1
    heights.state[TOP] = heights.state[SINCE] = 0
    while done < found:
        if done + AHEAD < found:
            ahead = signed(graph.first[order[index(done + AHEAD)]])
            for line in range(4):
                prefetch(graph.edge, 4 * ahead + 16 * line)
            prefetch(graph.width, ahead)
        node = order[index(done)]
        done += 1
        heights.crowd[height[node]] += 1
        heights.state[HIGHEST] = height[node]
        for place in places(graph, node):
            other = index(graph.edge[index(place), HEAD])
            is_new = (height[other] == nodes) & (graph.edge[index(place), ROOM] < graph.width[index(place)])
            if is_new:
                height[other], order[index(found)] = height[node] + 1, other
                found += 1
    height[barred] = nodes
    while heights.queue.state[SIZE]:
        dequeue(heights.queue)
    for turn in range(found - 1, 0, -1):
        if heights.excess[order[turn]] > 0:
            activate(heights, order[turn])


@step
def activate(heights: Heights, node: Scalar) -> None:
    if heights.state[SEARCHES] >= IN_TURN_AFTER:
        enqueue(heights.queue, node)
        return
    level = heights.height[node]
    heights.after[node], heights.active[level] = heights.active[level], node
    heights.state[TOP] = max(heights.state[TOP], level)


@step
def next_active(heights: Heights) -> Scalar:
    if heights.queue.state[SIZE]:
        return dequeue(heights.queue)
    while heights.state[TOP] > 0 and heights.active[index(heights.state[TOP])] == NONE:
        heights.state[TOP] -= 1
    node = heights.active[index(heights.state[TOP])]
    if node != NONE:
        heights.active[index(heights.state[TOP])] = heights.after[node]
    return node


@kernel
def drive(graph: Residual, heights: Heights, target: int, barred: int, max_work: int) -> tuple[bool, int]:
    """Return whether no excess is left that can reach the target, and the work."""
    state, work = heights.state, 0
    while work < max_work:
        node = next_active(heights)
        if node == NONE:
            return True, work
        spent = discharge(graph, heights, node, target)
        work, state[SINCE] = work + spent + 4, state[SINCE] + spent
        if state[SINCE] > len(graph.width) + len(heights.excess):
            state[SEARCHES] += 1
            search(graph, heights, target, barred)
            work += len(graph.width)
    return False, work


@step
def discharge(graph: Residual, heights: Heights, node: Scalar, target: int) -> int:
    """Push and relabel until the node has no excess or no way; return the work of its relabels."""
    edge, height, excess, nodes, work = graph.edge, heights.height, heights.excess, len(heights.excess), 0
    while height[node] < nodes:
        own = signed(height[node])
        for turn in range(signed(heights.current[node]), signed(graph.first[index(node + 1)])):
            place, head = index(turn), index(edge[index(turn), HEAD])
            if height_beyond(graph, height, place) < own:
                amount = min(excess[node], edge[place, ROOM])
                push(graph, place, amount)
                if excess[head] == 0 and head != target:
                    activate(heights, head)
                excess[head] += amount
                excess[node] -= amount
                if excess[node] == 0:
                    heights.current[node] = place
                    return work
        work += RELABEL_WORK + len(places(graph, node))
        heights.crowd[own] -= 1
        if heights.crowd[own] == 0:  # a gap: nothing above it has a way
            return work + close_gap(heights, node, own)
        lowest, best = nodes - 1, signed(graph.first[node])
        for turn in places(graph, node):
            beyond = height_beyond(graph, height, index(turn))
            lowest, best = min(lowest, beyond), turn if beyond < lowest else best
            if lowest == own:  # none can be lower
                break
        heights.current[node] = best
        height[node] = lowest + 1
        heights.crowd[lowest + 1] += 1
        if lowest + 1 < nodes:
            heights.state[HIGHEST] = max(heights.state[HIGHEST], lowest + 1)
    return work


@step
def height_beyond(graph: Residual, height: Indices, place: Scalar) -> int:
    """That of the direction's head, or a huge one if it is full. A branch on that could not be predicted."""
    is_full = (signed(graph.edge[place, ROOM]) - 1) >> 63
    return signed(height[index(graph.edge[place, HEAD])]) | (is_full & signed(NONE))


@step
def close_gap(heights: Heights, node: Scalar, gap: int) -> int:
    """There are no lists of idle nodes, so this looks at all heights, which vector instructions make cheap."""
    height, nodes = heights.height, index(len(heights.excess))
    height[node], highest, heights.state[HIGHEST] = nodes, heights.state[HIGHEST], gap - 1
    if highest == gap:
        return 0
    for level in range(gap, highest + 1):
        heights.crowd[level] = 0
    for other in range(len(height)):
        height[other] = nodes if height[other] > index(gap) else height[other]
    return signed(nodes) // 32
