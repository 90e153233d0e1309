"""Merge nodes in pairs, and carry a basis of the merged network back to the one that it came from."""

from typing import NamedTuple

import numpy as np

from ..._runtime.jit import index, kernel, signed, step
from ..._runtime.types import Array, Indices, Mask, Scalar
from ..graph.residual import NONE, Flows
from ..graph.star import Star, forward_star
from ..simplex.forest import AT_LOWER, AT_UPPER, BASIC, Snapshot

WEIGHT, COST, TAIL_OFFSET, HEAD_OFFSET = range(4)
LOOKED_AT = 8  # neighbours of a possible partner


class Pairs(NamedTuple):
    """By node."""

    cluster: Indices  # its node in the coarse network
    offset: Array  # from the middle of its pair: half the cost between the two, with a sign for each


class Coarsening:
    """`coarse` and `supply` are the merged network. Each of its arcs stands for all from one pair to another."""

    def __init__(self, fine: Flows, supply: Array, ample: int) -> None:
        self.fine, self.fine_supply, nodes = fine, supply, len(supply)
        self.pairs = pairs = Pairs(np.full(nodes, NONE), np.zeros(nodes))
        star = forward_star(fine.tail, fine.head, nodes)
        seeds = np.append(np.diff(star.first).argmin(), np.arange(nodes))  # on a grid the first is a corner
        count = pair_up(
            star,
            fine,
            pairs,
            seeds,
            np.empty(nodes, np.uint32),
            np.zeros(nodes, np.bool_),
            np.full(nodes, NONE),
        )
        star = forward_star(pairs.cluster[fine.tail], pairs.cluster[fine.head], count)
        self.merged = np.empty(
            len(fine.tail), np.uint32
        )  # by fine arc: its coarse arc, or NONE inside a pair
        coarse = Flows(*np.empty((2, len(fine.tail)), np.int32), *np.zeros((3, len(fine.tail)), np.int64))
        arcs = merge(
            star,
            fine,
            pairs,
            ample,
            coarse,
            self.merged,
            np.full(2 * count, -1),
            np.zeros((len(fine.tail), 4)),
        )
        self.coarse, self.supply = Flows(*(each[:arcs] for each in coarse)), np.zeros(count, np.int64)
        np.add.at(self.supply, pairs.cluster, supply)

    def carry_down(self, state: Array, flow: Array) -> Snapshot:
        """The coarse tree and one arc in each pair span the fine network. The simplex repairs what does not fit."""
        snapshot = Snapshot(np.empty(len(self.merged), np.int8), np.zeros(len(self.fine_supply), np.bool_))
        excess = self.fine_supply.copy()
        # Always taking the same side of a pair first keeps a path in its lane.
        is_first = self.pairs.offset <= 0
        is_outer = is_first[self.fine.tail] & is_first[self.fine.head]
        order = np.append(np.flatnonzero(is_outer), np.flatnonzero(~is_outer))
        share_out(self.fine, self.merged, order, state.copy(), flow.copy(), snapshot.state, excess)
        join_pairs(
            self.fine, self.merged, self.pairs.cluster, excess, np.full(len(self.supply), -1), snapshot.state
        )
        return snapshot


@kernel
def pair_up(
    star: Star, fine: Flows, pairs: Pairs, seeds: Array, queue: Indices, is_seen: Mask, beside: Indices
) -> int:
    """Give each node the free neighbour at the cheapest arc, and return the number of clusters.

    Going breadth first leaves few gaps, and numbers neighbours alike, however the nodes were ordered.
    """
    cluster, count, front, back = pairs.cluster, 0, 0, 0
    for seed in seeds:
        if not is_seen[seed]:
            is_seen[seed], queue[back], back = True, seed, back + 1
        while front < back:
            node, front = queue[front], front + 1
            for other in star.head[star.first[node] : star.first[node + 1]]:
                if not is_seen[other]:
                    is_seen[other], queue[back], back = True, other, back + 1
                if cluster[other] != NONE:
                    beside[cluster[other]] = node
            if cluster[node] != NONE:
                continue
            partner, lowest, best_fit = node, np.inf, 0
            for place in range(star.first[node], star.first[node + 1]):
                other, arc = star.head[index(place)], star.arc[index(place)]
                if (
                    cluster[other] == NONE
                    and other != node
                    and abs(fine.cost[arc]) <= lowest
                    and fine.width[arc] > 0
                ):
                    fit = fit_of(star, cluster, beside, node, other)
                    if abs(fine.cost[arc]) < lowest or fit > best_fit:
                        partner, lowest, best_fit = other, abs(fine.cost[arc]), fit
            cluster[node] = cluster[partner] = count
            count += 1
            if partner != node:
                pairs.offset[node], pairs.offset[partner] = -lowest / 2, lowest / 2
    return count


@step
def fit_of(star: Star, cluster: Indices, beside: Indices, node: Scalar, partner: Scalar) -> int:
    """Settles ties. A pair had best lie alongside an earlier one, or else point away from them all.

    That tiles a grid evenly, so that the coarse network is a grid again.
    """
    fit, first = 0, signed(star.first[partner])
    for other in star.head[first : min(signed(star.first[partner + 1]), first + LOOKED_AT)]:
        if cluster[other] != NONE:
            fit += LOOKED_AT if beside[cluster[other]] == node else -1
    return fit


@kernel
def merge(
    star: Star,
    fine: Flows,
    pairs: Pairs,
    ample: int,
    coarse: Flows,
    merged: Indices,
    latest: Array,
    sums: Array,
) -> int:
    """Return the number of coarse arcs. Those without a bound are kept apart from those with one.

    A coarse arc costs the mean of its parts, and the way from the middle of each pair to the middle of their ends.
    """
    count = 0
    for tail in range(len(star.first) - 1):
        own = count
        for place in range(star.first[tail], star.first[tail + 1]):
            head, arc = star.head[index(place)], star.arc[index(place)]
            if signed(head) == tail:
                merged[arc] = NONE
                continue
            key = 2 * signed(head) + (fine.width[arc] >= ample)
            if latest[key] < own:
                latest[key], coarse.tail[count], coarse.head[count], count = count, tail, head, count + 1
            merged[arc] = whole = index(latest[key])
            coarse.width[whole], weight = (
                min(coarse.width[whole] + fine.width[arc], ample),
                float(fine.width[arc]),
            )
            sums[whole, WEIGHT] += weight
            sums[whole, COST] += weight * fine.cost[arc]
            sums[whole, TAIL_OFFSET] += weight * pairs.offset[index(fine.tail[arc])]
            sums[whole, HEAD_OFFSET] += weight * pairs.offset[index(fine.head[arc])]
    for arc in range(count):
        total = sums[arc, COST] + abs(sums[arc, TAIL_OFFSET]) + abs(sums[arc, HEAD_OFFSET])
        coarse.cost[arc] = round(total / max(sums[arc, WEIGHT], 1.0))
    return count


@kernel
def share_out(
    fine: Flows, merged: Indices, order: Array, coarse_state: Array, left: Array, state: Array, excess: Array
) -> None:
    """A coarse arc's flow fills its parts in turn. If it is basic, so is the part at which the flow runs out."""
    for arc in order:
        whole, state[arc] = merged[arc], AT_LOWER
        if whole == NONE:
            continue
        amount = min(left[whole], fine.width[arc])
        left[whole] -= amount
        if coarse_state[whole] == BASIC and left[whole] == 0:
            state[arc], coarse_state[whole] = BASIC, AT_LOWER
        elif amount > 0:
            state[arc] = AT_UPPER
        excess[index(fine.tail[arc])] -= amount
        excess[index(fine.head[arc])] += amount


@kernel
def join_pairs(
    fine: Flows, merged: Indices, cluster: Indices, excess: Array, chosen: Array, state: Array
) -> None:
    """In each pair, take the cheapest arc of those that can carry the most of what one node owes the other."""
    for arc in range(len(merged)):
        if merged[arc] == NONE and fine.tail[arc] != fine.head[arc]:
            own = cluster[index(fine.tail[arc])]
            best = arc if chosen[own] < 0 else chosen[own]
            carried = min(excess[index(fine.tail[arc])], fine.width[arc])
            to_beat = min(excess[index(fine.tail[best])], fine.width[best])
            if carried > to_beat or (carried == to_beat and fine.cost[arc] <= fine.cost[best]):
                chosen[own] = arc
    for arc in chosen:
        if arc >= 0:
            state[arc] = BASIC
