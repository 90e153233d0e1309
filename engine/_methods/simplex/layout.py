"""Move a problem into the simplex's arrays, rearrange them for speed, and read the basis back."""

import numpy as np

from ..._runtime.intrinsics import minus, plus
from ..._runtime.jit import index, kernel, signed, step
from ..._runtime.types import Array, Indices, Scalar
from ..arithmetic import UNLIMITED, is_finite
from ..standard_form import StandardForm
from .forest import AT_LOWER, AT_REST, AT_UPPER, BASIC, Forest, Snapshot
from .rounds import Levels, level
from .state import FROM_ROOT, NO_ARC, TO_ROOT, Arcs, Basis, Scratch
from .trees.base import Tree

# Arcs copied from one stream before turning to the next: enough to use whole cache lines.
TILE = 32
FEWEST_STREAMS = 3  # so that even a sparse network's block holds arcs from several places


@step
def width(lower: Scalar, upper: Scalar) -> Scalar:
    if isinstance(lower, float):
        return upper - lower
    else:
        return upper - lower if is_finite(lower) and is_finite(upper) else UNLIMITED


@kernel
def load_arcs(
    net: StandardForm, levels: Levels, flow: Array, chosen: Array, count: int, streams: int, arcs: Arcs
) -> None:
    """Fill `arcs` with the `chosen` ones, or with the first `count` if that list is empty.

    They are cut into `streams` runs and dealt out in turn. Input is usually sorted by node; dealt
    out like this, a block of arcs samples the whole network.
    """
    rows, longer = divmod(count, streams)
    for first_row in range(0, rows + 1, TILE):
        for stream in range(streams):
            start = stream * rows + min(stream, longer)
            for row in range(first_row, min(first_row + TILE, rows + (stream < longer))):
                arc, place = index(start + row), index(row * streams + stream)
                if len(chosen):
                    arc = index(chosen[arc])
                tail, head, lower = net.tail[arc], net.head[arc], net.lower[arc]
                price = level(levels, arc, lower)
                reflected = (flow[arc] == net.upper[arc] and flow[arc] != lower) or not is_finite(lower)
                arcs.tail[place] = head if reflected else tail
                arcs.head[place] = tail if reflected else head
                arcs.cost[place] = -price if reflected else price
                arcs.room[place] = width(lower, net.upper[arc])
                arcs.origin[place] = 2 * signed(arc) + reflected


def dealt(count: int, streams: int) -> Array:
    """The order in which `load_arcs` puts the arcs."""
    rows, longer = divmod(count, streams)
    starts = np.arange(streams) * rows + np.minimum(np.arange(streams), longer)
    return (np.arange(rows + 1)[:, None] + starts).ravel()[:count]


@kernel
def load_costs(net: StandardForm, levels: Levels, arcs: Arcs) -> None:
    for place in range(len(arcs.cost)):
        arc = index(arcs.origin[place] >> 1)
        price = level(levels, arc, net.lower[arc])
        arcs.cost[place] = -price if arcs.origin[place] & 1 else price


@kernel
def find_tree_arcs(hang: Array, arcs: Arcs, basis: Basis) -> None:
    for place in range(len(arcs.origin)):
        arc = signed(arcs.origin[place] >> 1)
        if hang[arcs.tail[place]] == arc:
            basis.arc[arcs.tail[place]] = place
        elif hang[arcs.head[place]] == arc:
            basis.arc[arcs.head[place]] = place


@kernel
def load_basis(net: StandardForm, forest: Forest, arcs: Arcs, basis: Basis) -> None:
    """Make a strongly feasible tree of a forest. The potentials of its roots are given.

    A subtree whose arc cannot take its supply, or could take no more, hangs from the root instead.
    It keeps its potentials, so that a warm start stays close to the old prices.
    """
    root = len(net.supply)
    unlimited = np.inf if isinstance(forest.excess[0], float) else UNLIMITED
    basis.parent[root], basis.arc[root], basis.potential[root] = root, TO_ROOT, 0
    basis.up[root] = basis.down[root] = 0
    for turn in range(root - 1, -1, -1):
        node = forest.order[turn]
        arc, excess = forest.hang[node], forest.excess[node]
        if arc != NO_ARC:
            points_up = net.tail[arc] == signed(node)
            basis.parent[node] = net.head[arc] if points_up else net.tail[arc]
            inherit_potential(arcs, basis, node)
            more, less = net.upper[arc] - forest.flow[arc], forest.flow[arc] - net.lower[arc]
            if not is_finite(net.upper[arc]):
                more = unlimited - less
            elif not is_finite(net.lower[arc]):
                less = unlimited - more
            basis.up[node], basis.down[node] = (more, less) if points_up else (less, more)
            if excess == 0 and basis.up[node] > 0:
                continue
        basis.parent[node] = root
        if excess >= 0:
            basis.arc[node], basis.up[node], basis.down[node] = TO_ROOT, unlimited - excess, excess
        else:
            basis.arc[node], basis.up[node], basis.down[node] = FROM_ROOT, -excess, unlimited + excess


@step
def inherit_potential(arcs: Arcs, basis: Basis, node: Scalar) -> None:
    arc, above = basis.arc[node], basis.potential[basis.parent[node]]
    if arcs.tail[arc] == node:
        basis.potential[node] = plus(above, arcs.cost[arc])
    else:
        basis.potential[node] = minus(above, arcs.cost[arc])


@kernel
def spread_potentials(arcs: Arcs, basis: Basis, order: Indices) -> None:
    """Given the potentials of the root's children, work out all others."""
    for node in order:
        if basis.arc[node] < FROM_ROOT:
            inherit_potential(arcs, basis, node)


@kernel
def list_preorder(parent: Indices, scratch: Scratch, order: Indices) -> None:
    root = index(len(order))
    child, sibling = scratch.tail_path, scratch.head_path  # the root stands for "none" in both
    for node in range(len(parent)):
        child[node] = root
    for node in range(len(order) - 1, -1, -1):
        sibling[node] = child[parent[node]]
        child[parent[node]] = node
    current = child[root]
    for place in range(len(order)):
        order[place] = current
        if child[current] != root:
            current = child[current]
            continue
        while current != root and sibling[current] == root:
            current = parent[current]
        if current != root:
            current = sibling[current]


@kernel
def build_tree(tree: Tree, parent: Indices, order: Indices) -> None:
    tree.build(parent, order)


@kernel
def renumber(arcs: Arcs, old: Basis, new: Basis, label: Indices, order: Indices, scratch: Scratch) -> None:
    """Number the nodes in preorder, so that walks along the thread run through memory in order."""
    root = len(order)
    number, old_label = scratch.tail_path, scratch.head_path
    for place in range(root):
        number[order[place]] = place
        old_label[place] = label[place]
    number[root] = root
    for place in range(root + 1):
        node = order[place] if place < root else index(root)
        new.parent[place] = number[old.parent[node]]
        new.arc[place], new.potential[place] = old.arc[node], old.potential[node]
        new.up[place], new.down[place] = old.up[node], old.down[node]
        if place < root:
            label[place], order[place] = old_label[node], place
    renumber_ends(arcs.tail, arcs.head, number)


@kernel
def renumber_ends(tail: Indices, head: Indices, number: Indices) -> None:
    for arc in range(len(tail)):
        tail[arc], head[arc] = number[tail[arc]], number[head[arc]]


@kernel
def read_basis(arcs: Arcs, basis: Basis, label: Indices, snapshot: Snapshot, potential: Array) -> None:
    """Fill a cold snapshot, and the potentials with the root's at zero."""
    for origin in arcs.origin:
        snapshot.state[index(origin >> 1)] = AT_UPPER if origin & 1 else AT_LOWER
    for node in range(len(label)):
        arc = basis.arc[node]
        snapshot.rooted[label[node]] = arc >= FROM_ROOT
        if arc < FROM_ROOT:
            snapshot.state[index(arcs.origin[arc] >> 1)] = BASIC
        potential[label[node]] = minus(basis.potential[node], basis.potential[len(label)])


@kernel
def read_flow(net: StandardForm, arcs: Arcs, basis: Basis, state: Array, flow: Array) -> None:
    """For integers, whose residual capacities carry no rounding. `flow` is zeros, which cost nothing until written."""
    for arc in range(len(flow)):
        lower = net.lower[arc]
        if state[arc] == AT_UPPER or (lower < 0 and state[arc] == AT_REST):
            flow[arc] = net.upper[arc]
        elif lower != 0:
            flow[arc] = lower
    for node in range(len(basis.arc) - 1):
        place = basis.arc[node]
        if place < FROM_ROOT:
            arc, points_up = (
                index(arcs.origin[place] >> 1),
                (arcs.tail[place] == node) != (arcs.origin[place] & 1),
            )
            more, less = (
                (basis.up[node], basis.down[node]) if points_up else (basis.down[node], basis.up[node])
            )
            flow[arc] = net.lower[arc] + less if is_finite(net.lower[arc]) else net.upper[arc] - more
