"""A basis for a flow and its potentials, which some other method found or a file held."""

import numpy as np

from ..._model.numbers import frozen, typical
from ..._runtime.jit import index, kernel, signed, step
from ..._runtime.types import Array, Floats, Indices, Mask, Scalar
from ..graph.dijkstra import NO_PLACE, Search, dijkstra
from ..graph.star import forward_star
from .forest import AT_LOWER, AT_UPPER, BASIC, Snapshot
from .state import NO_ARC

TIE = 1e-9  # of the typical reduced cost


def crossover(
    tail: Array, head: Array, reduced: Array, rise: Floats, fall: Floats, supply: Array
) -> Snapshot:
    """The tree of shortest residual paths to the largest demand, under the reduced costs.

    `rise` and `fall` say how far each arc's flow can go, and are used up.
    For an optimal flow its potentials are optimal too, and it is strongly feasible. Arcs between their
    bounds must be in it, so every other gets a tiny random length more, and loses all ties with them.
    """
    hang = np.full(len(supply), NO_ARC)
    cancel_cycles(frozen(tail), frozen(head), np.flatnonzero((rise > 0) & (fall > 0)), rise, fall, hang)
    can_rise, can_fall = rise > 0, fall > 0
    is_inner, size = can_rise & can_fall, np.abs(reduced.astype(float))
    arc = np.flatnonzero(can_rise), np.flatnonzero(can_fall)
    star = forward_star(
        np.append(head[arc[0]], tail[arc[1]]), np.append(tail[arc[0]], head[arc[1]]), len(supply)
    )
    own, search = np.append(*arc)[star.arc], Search.allocate(len(supply))
    tie = TIE * (typical(size) or 1.0)
    length = np.where(is_inner[own], 0, size[own] + tie * np.random.default_rng(0).uniform(1, 2, len(own)))
    root = np.argsort(supply)[:1].astype(np.uint32)
    dijkstra(star, length, root, 0, search)
    state = np.where(can_fall & ~can_rise, AT_UPPER, AT_LOWER).astype(np.int8)
    state[own[search.via[search.via != NO_PLACE]]] = BASIC
    state[is_inner & np.isinf(search.distance)[tail]] = BASIC
    return Snapshot(state, np.isin(np.arange(len(supply)), root))


def loose_basis(tail: Array, head: Array, is_tight: Mask, rise: Array, fall: Array, nodes: int) -> Snapshot:
    """A quicker one, for a caller that hands on its prices too: a forest of arcs whose reduced cost is zero."""
    while True:
        state, leader = np.empty(len(tail), np.int8), np.arange(nodes, dtype=np.uint32)
        if span(frozen(tail), frozen(head), is_tight, rise, fall, leader, state):
            return Snapshot(state, np.zeros(nodes, np.bool_))
        inner = np.flatnonzero((rise > 0) & (fall > 0))
        cancel_cycles(frozen(tail), frozen(head), inner, rise, fall, np.full(nodes, NO_ARC))


@kernel
def span(
    tail: Array, head: Array, is_tight: Mask, rise: Array, fall: Array, leader: Indices, state: Array
) -> bool:
    """Arcs between their bounds go first. Return False if they close a cycle."""
    for arc in range(len(tail)):
        state[arc] = AT_UPPER if fall[arc] > 0 else AT_LOWER
        if rise[arc] > 0 and fall[arc] > 0:
            if not unite(leader, index(tail[arc]), index(head[arc])):
                return False
            state[arc] = BASIC
    for arc in range(len(tail)):
        if is_tight[arc] and unite(leader, index(tail[arc]), index(head[arc])):
            state[arc] = BASIC
    return True


@step
def unite(leader: Indices, one: Scalar, other: Scalar) -> bool:
    """Join the sets of two nodes, and return whether they were apart (Rem's method)."""
    while leader[one] != leader[other]:
        if leader[one] > leader[other]:
            one, other = other, one
        above, leader[one] = leader[one], leader[other]
        if above == one:
            return True
        one = above
    return False


@kernel
def cancel_cycles(tail: Array, head: Array, inner: Array, rise: Array, fall: Array, hang: Array) -> None:
    """Move flow round cycles of arcs between their bounds until those form a forest. At an optimum that is free."""
    for arc in inner:
        # The arc's flow goes toward its nearer bound: from `start` to `end`, and back through the tree.
        rises = rise[arc] <= fall[arc]
        start, end = (
            (signed(tail[arc]), signed(head[arc])) if rises else (signed(head[arc]), signed(tail[arc]))
        )
        node, below = start, NO_ARC
        while True:  # make `start` the root of its tree
            below, hang[node] = hang[node], below
            if below == NO_ARC:
                break
            node ^= tail[below] ^ head[below]
        node, amount, blocked = end, min(rise[arc], fall[arc]), -1
        while hang[node] != NO_ARC:
            room = rise[hang[node]] if tail[hang[node]] == node else fall[hang[node]]
            if room < amount:
                amount, blocked = room, node
            node ^= tail[hang[node]] ^ head[hang[node]]
        if node == start:
            node, along, change = end, signed(arc), amount if rises else -amount
            while along != NO_ARC:
                rise[along], fall[along] = rise[along] - change, fall[along] + change
                along = hang[node]
                if along != NO_ARC:
                    change = amount if tail[along] == node else -amount
                    node ^= tail[along] ^ head[along]
            if blocked < 0:
                continue
            hang[blocked] = NO_ARC
        hang[start] = arc
