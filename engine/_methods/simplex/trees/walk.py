"""The swap for structures that do not know where a subtree ends, and find out by walking its thread.

Each child of the root has a thread ring of its own. In one ring through all nodes, cutting off such
a child would need a search of the whole tree for the node before it.
"""

from ...._runtime.jit import index, signed, step
from ...._runtime.types import Indices, Scalar
from ..state import Swap


@step
def build_rings(
    thread: Indices, before: Indices | None, depth: Indices | None, parent: Indices, order: Indices
) -> None:
    root = first = previous = index(len(order))
    if depth is not None:
        depth[root] = 0
    for node in order:
        if parent[node] == root:
            join(thread, before, previous, first)
            first = node
        else:
            join(thread, before, previous, node)
        if depth is not None:
            depth[node] = depth[parent[node]] + 1
        previous = node
    join(thread, before, previous, first)


@step
def rehang_by_walk(
    thread: Indices,
    before: Indices | None,
    depth: Indices | None,
    parent: Indices,
    swap: Swap,
    moved: Indices,
) -> tuple[int, int]:
    """`Tree.rehang`, which also lists the nodes that move. An array that is None is compiled away.

    In the new preorder each stem node follows the one below it, and brings its old subtree less the
    part that is already listed.
    """
    old_top = swap.stem[index(swap.top)]
    is_whole_ring = parent[old_top] == len(parent) - 1
    ahead = old_top if is_whole_ring else node_before(thread, before, parent, old_top)

    count = links = 0
    end = listed_top = beyond = index(len(parent))  # no node, as yet
    for place in range(swap.top + 1):
        top = node = swap.stem[index(place)]
        level = sink = 0
        if depth is not None:
            level = signed(depth[top])
            sink = signed(depth[swap.anchor]) + 1 + place - level
        needs_link = place > 0
        while True:
            following = thread[node]
            if needs_link:
                join(thread, before, end, node)
                links += 1
            if depth is not None:
                depth[node] += sink
            moved[index(count)] = end = node
            count += 1
            needs_link = following == listed_top
            if needs_link:
                node, following = top, beyond
            if not stays_under(depth, parent, top, level, node, following):
                break
            node = following
        listed_top, beyond = top, following

    if not is_whole_ring:
        join(thread, before, ahead, beyond)
        links += 1
    join(thread, before, end, thread[swap.anchor])
    join(thread, before, swap.anchor, swap.stem[0])
    return (links + 2) * (1 if before is None else 2) + (0 if depth is None else count), count


@step
def stays_under(
    depth: Indices | None, parent: Indices, top: Scalar, level: int, node: Scalar, following: Scalar
) -> bool:
    """Whether the node that follows `node` in the thread is still in the subtree of `top`."""
    if depth is not None:
        return bool(depth[following] > level and following != top)
    # Without depths: the next node in preorder is a child of this one or of one of its ancestors.
    above = parent[following]
    while node != above and node != top:
        node = parent[node]
    return bool(node == above)


@step
def node_before(thread: Indices, before: Indices | None, parent: Indices, node: Scalar) -> Scalar:
    if before is not None:
        return before[node]
    ahead = parent[node]
    while thread[ahead] != node:
        ahead = thread[ahead]
    return ahead


@step
def join(thread: Indices, before: Indices | None, first: Scalar, second: Scalar) -> None:
    thread[first] = second
    if before is not None:
        before[second] = first
