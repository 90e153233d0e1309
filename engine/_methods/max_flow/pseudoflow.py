"""Maximum flow by Hochbaum's pseudoflow method (2008), highest label first, for whole capacities.

The arcs of the source and the sink start full, and leave an excess or a deficit at their other ends. The nodes form a
forest in which only roots are out of balance. A tree with an excess hangs itself from a node whose label is one lower,
and pushes its excess to that node's root. Where an arc is too narrow, the tree splits. Arcs outside the forest are at a
bound, so each is listed at just one end: the one from which it has room.
"""

from typing import NamedTuple

import numpy as np

from ..._runtime.control import WORK_PER_CALL, Control
from ..._runtime.jit import index, kernel, signed, step
from ..._runtime.types import Array, Indices, Mask, Scalar
from ..graph.residual import NONE, Flows
from .recovery import recover

OTHER, ARC = range(2)
# A node's place in the forest, and in its list of arcs. NEXT also links the roots that wait with one label.
PARENT, HANG, CHILD, NEXT, PREVIOUS, FIRST, CURRENT, END = range(8)
UP, DOWN = range(2)
FRONT, BACK = range(2)


class Forest(NamedTuple):
    link: Indices  # by node, the eight above
    room: Array  # by node: UP to its parent, and DOWN from it
    excess: Array
    label: (
        Indices  # at most one more than that of a node to which it can send; NONE if it can reach no deficit
    )
    listed: Indices  # by place: the OTHER end, and the ARC
    waiting: Indices  # by label: the FRONT and BACK of its roots that have an excess
    crowd: Indices  # by label: how many nodes have it
    highest: Array  # one entry: no root waits with a higher label


def pseudoflow(flows: Flows, nodes: int, source: int, sink: int, control: Control) -> Mask | None:
    """Fill in `flows.flow`; return the source's side of a minimum cut, or None if time ran out.

    The flow is feasible either way.
    """
    label, crowd = np.zeros((2, nodes + 2), np.uint32)
    forest = Forest(
        np.empty((nodes, 8), np.uint32), np.empty((nodes, 2), np.int64), np.zeros(nodes, np.int64), label,
        np.empty((2 * len(flows.tail), 2), np.uint32), np.full((nodes + 2, 2), NONE), crowd, np.ones(1, np.int64),
    )  # fmt: skip
    plant(flows, forest, source, sink)
    is_done = False
    while not (is_done or control.out_of_time()):
        is_done, work = grow(flows, forest, WORK_PER_CALL)
        control.work += work
        control.tell(f"label {forest.highest[0]:,}")
    read_tree_flows(flows, forest)
    recover(flows, forest.excess, source, sink)
    side: Mask = label[:nodes] == NONE
    side[source] = True
    return side if is_done else None


@kernel
def plant(flows: Flows, forest: Forest, source: int, sink: int) -> None:
    """Each node starts as a tree of its own."""
    link, degree, nodes = forest.link, forest.label, len(forest.excess)
    for arc in range(len(flows.tail)):
        degree[index(flows.tail[arc])] += 1
        degree[index(flows.head[arc])] += 1
    degree[source] = degree[sink] = place = 0
    for node in range(nodes):
        link[node, PARENT] = link[node, CHILD] = NONE
        link[node, FIRST] = link[node, CURRENT] = link[node, END] = place
        place, degree[node] = place + signed(degree[node]), 0
    for arc in range(len(flows.tail)):
        tail, head, width = index(flows.tail[arc]), index(flows.head[arc]), flows.width[arc]
        if (tail == sink) | (head == source) | (tail == head) | (width == 0):
            continue
        if tail == source or head == sink:
            flows.flow[arc] = width
            forest.excess[tail] -= width
            forest.excess[head] += width
        else:
            enlist(forest, tail, head, arc)
    forest.excess[source] = forest.excess[sink] = 0
    forest.crowd[0] = nodes
    for node in range(nodes):
        if forest.excess[node] > 0:
            wait(forest, index(node))


@kernel
def grow(flows: Flows, forest: Forest, max_work: int) -> tuple[bool, int]:
    """Return whether no excess is left that can reach a deficit, and the work."""
    work, level = 0, forest.highest[0]
    while level > 0 and work < max_work:
        root = forest.waiting[index(level), FRONT]
        if root == NONE:
            level -= 1
            continue
        forest.waiting[index(level), FRONT], forest.highest[0] = forest.link[root, NEXT], level
        work += search(flows, forest, root) if forest.crowd[index(level - 1)] else give_up(forest, root)
        level = forest.highest[0]
    forest.highest[0] = level
    return bool(level == 0), work


@step
def search(flows: Flows, forest: Forest, root: Scalar) -> int:
    """Look for a way down from the root and the nodes under it that share its label. Raise those that have none."""
    link, label, listed = forest.link, forest.label, forest.listed
    node, own, work = root, label[root], 0
    while True:
        for place in range(signed(link[node, CURRENT]), signed(link[node, END])):
            if label[listed[index(place), OTHER]] == own - 1:
                work += place - signed(link[node, CURRENT])
                link[node, CURRENT] = place
                merge(flows, forest, node, index(place))
                return work + push(flows, forest, root)
        work += signed(link[node, END]) - signed(link[node, CURRENT]) + 4
        link[node, CURRENT] = link[node, END]
        below = link[node, CHILD]
        while True:
            while below != NONE and label[below] != own:
                below = link[below, NEXT]
            if below != NONE:
                node = below
                break
            label[node], link[node, CURRENT] = own + 1, link[node, FIRST]
            forest.crowd[own] -= 1
            forest.crowd[own + 1] += 1
            if node == root:
                wait(forest, root)
                return work
            node, below = link[node, PARENT], link[node, NEXT]


@step
def merge(flows: Flows, forest: Forest, node: Scalar, place: Scalar) -> None:
    """Make the node its tree's root, and hang it by the arc at this place."""
    link, room, listed = forest.link, forest.room, forest.listed
    parent, arc = listed[place, OTHER], listed[place, ARC]
    last = link[node, END] = index(link[node, END] - 1)
    listed[place, OTHER], listed[place, ARC] = listed[last, OTHER], listed[last, ARC]
    up, down = flows.width[arc], 0
    while node != NONE:
        above = link[node, PARENT]
        if above != NONE:
            detach(link, node)
        link[node, HANG], arc = arc, link[node, HANG]
        room[node, UP], room[node, DOWN], up, down = up, down, room[node, DOWN], room[node, UP]
        sibling = link[parent, CHILD]
        link[node, PARENT], link[node, NEXT], link[node, PREVIOUS], link[parent, CHILD] = (
            parent,
            sibling,
            NONE,
            node,
        )
        if sibling != NONE:
            link[sibling, PREVIOUS] = node
        node, parent = above, node


@step
def push(flows: Flows, forest: Forest, node: Scalar) -> int:
    """Send the node's excess toward its root. What an arc cannot take stays behind, at the root of a new tree."""
    link, room, excess = forest.link, forest.room, forest.excess
    amount, excess[node], work = excess[node], 0, 4
    while amount > 0 and link[node, PARENT] != NONE:
        parent = link[node, PARENT]
        if amount > room[node, UP]:
            arc = link[node, HANG]
            flows.flow[arc] = flows.width[arc] if flows.tail[arc] == signed(node) else 0
            excess[node], amount = amount - room[node, UP], room[node, UP]
            detach(link, node)
            enlist(forest, parent, node, arc)
            wait(forest, node)
        else:
            room[node, UP] -= amount
            room[node, DOWN] += amount
        node, work = parent, work + 4
    excess[node] += amount
    if 0 < excess[node] <= amount:
        wait(forest, node)
    return work


@step
def give_up(forest: Forest, root: Scalar) -> int:
    """No node has the label below the root's, so its whole tree is on the source's side."""
    link, node, work = forest.link, root, 0
    while True:
        forest.crowd[forest.label[node]] -= 1
        forest.label[node], work = NONE, work + 1
        if link[node, CHILD] != NONE:
            node = link[node, CHILD]
            continue
        while node != root and link[node, NEXT] == NONE:
            node = link[node, PARENT]
        if node == root:
            return work
        node = link[node, NEXT]


@step
def wait(forest: Forest, root: Scalar) -> None:
    """Queue a root that has an excess. Only deficits and what hangs from them keep the label zero."""
    if forest.label[root] == 0:
        forest.label[root] = 1
        forest.crowd[0] -= 1
        forest.crowd[1] += 1
    level = forest.label[root]
    if forest.waiting[level, FRONT] == NONE:
        forest.waiting[level, FRONT] = root
    else:
        forest.link[forest.waiting[level, BACK], NEXT] = root
    forest.waiting[level, BACK], forest.link[root, NEXT] = root, NONE
    forest.highest[0] = max(forest.highest[0], signed(level))


@step
def detach(link: Indices, node: Scalar) -> None:
    previous, following = link[node, PREVIOUS], link[node, NEXT]
    if previous == NONE:
        link[link[node, PARENT], CHILD] = following
    else:
        link[previous, NEXT] = following
    if following != NONE:
        link[following, PREVIOUS] = previous
    link[node, PARENT] = NONE


@step
def enlist(forest: Forest, node: Scalar, other: Scalar, arc: Scalar) -> None:
    place = forest.link[node, END]
    forest.listed[place, OTHER], forest.listed[place, ARC], forest.link[node, END] = other, arc, place + 1


@kernel
def read_tree_flows(flows: Flows, forest: Forest) -> None:
    for node in range(len(forest.excess)):
        if forest.link[node, PARENT] != NONE:
            arc = forest.link[node, HANG]
            flows.flow[arc] = forest.room[node, DOWN if flows.tail[arc] == node else UP]
