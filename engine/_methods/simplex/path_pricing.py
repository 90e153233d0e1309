"""Lead idle nodes to the tree that carries the flow, and find the paths through them that would pay."""

from typing import NamedTuple

import numpy as np

from ..._runtime.intrinsics import prefetch
from ..._runtime.jit import index, kernel, signed, step
from ..._runtime.types import Array, Indices, Mask, Scalar
from ..standard_form import StandardForm
from .rounds import Levels, level
from .state import NO_ARC

UNREACHED = 2**62  # above every label
BUCKETS = 4096  # their heads fit the first-level cache
TAIL, ARC = range(2)
NODE, NEXT = range(2)


class Pool(NamedTuple):
    """Some arcs, grouped by their heads."""

    first: Indices
    entry: Indices  # by place: TAIL and ARC
    cost: Array


class Labels(NamedTuple):
    """By node."""

    is_held: Mask  # it has a supply or carries flow, or lies above such a node in the tree
    potential: Array  # for an idle node, by way of `via`
    via: Array  # an idle node's first arc toward the held ones
    is_waiting: Mask


def pool_of(net: StandardForm, levels: Levels, chosen: Array, cost_type: type) -> Pool:
    first = np.zeros(len(net.supply) + 1, np.uint32)
    pool = Pool(first, np.empty((len(chosen), 2), np.uint32), np.empty(len(chosen), cost_type))
    _fill(net, levels, chosen, pool)
    return pool


@kernel
def list_cheap(net: StandardForm, bar: Scalar, chosen: Array) -> int:
    """As many as fit of the arcs that have room, and that cost at most `bar` or touch a terminal."""
    count = 0
    for arc in range(len(net.cost)):
        is_terminal = (net.supply[index(net.tail[arc])] != 0) | (net.supply[index(net.head[arc])] != 0)
        chosen[index(count)] = arc
        count = min(count + (((net.cost[arc] <= bar) | is_terminal) & (net.upper[arc] > 0)), len(chosen) - 1)
    return count


@kernel
def _fill(net: StandardForm, levels: Levels, chosen: Array, pool: Pool) -> None:
    for arc in chosen:
        pool.first[index(net.head[arc])] += 1
    for node in range(1, len(pool.first)):
        pool.first[node] += pool.first[node - 1]
    for arc in chosen:
        head = index(net.head[arc])
        place = pool.first[head] = index(pool.first[head] - 1)
        pool.entry[place, TAIL] = net.tail[arc]
        pool.entry[place, ARC] = arc
        pool.cost[place] = level(levels, arc, 0)


@kernel
def lead(
    pool: Pool, labels: Labels, bits: int, highest: int, bucket: Array, waiting: Array, found: Array
) -> int:
    """Correct labels in buckets of 2**bits, lowest first. That is nearly Dijkstra's order, without its heap.

    `found` gets the arcs out of held nodes that start a path of negative reduced cost, above that cost.
    No label rises to `highest`.
    """
    potential, lowest, used, count = labels.potential, UNREACHED, 0, 0
    for node in range(len(potential)):
        potential[node] = potential[node] if labels.is_held[node] else highest
        labels.via[node], labels.is_waiting[node], lowest = NO_ARC, False, min(lowest, potential[node])
    for number in range(BUCKETS):
        bucket[number] = -1
    for node in range(len(potential)):
        if labels.is_held[node]:
            used = wait(labels, bucket, waiting, used, index(node), (potential[node] - lowest) >> bits)
    for number in range(BUCKETS):
        while bucket[number] >= 0:
            head, bucket[number] = index(waiting[bucket[number], NODE]), waiting[bucket[number], NEXT]
            if bucket[number] >= 0:  # the next node's arcs can be on their way meanwhile
                ahead = signed(pool.first[index(waiting[bucket[number], NODE])])
                prefetch(pool.entry, 2 * ahead)
                prefetch(pool.entry, 2 * ahead + 16)
                prefetch(pool.cost, ahead)
                prefetch(waiting, 2 * signed(waiting[bucket[number], NEXT]))
            if not labels.is_waiting[head]:
                continue
            labels.is_waiting[head], own = False, potential[head]
            for place in range(pool.first[head], pool.first[index(head + 1)]):
                tail, through = pool.entry[index(place), TAIL], own + pool.cost[index(place)]
                if through >= potential[tail]:
                    continue
                if not labels.is_held[tail]:
                    potential[tail], labels.via[tail] = through, pool.entry[index(place), ARC]
                    used = wait(labels, bucket, waiting, used, tail, (through - lowest) >> bits)
                elif count < found.shape[1]:
                    found[0, count] = pool.entry[index(place), ARC]
                    found[1, count] = through - potential[tail]
                    count += 1
    return count


@step
def wait(labels: Labels, bucket: Array, waiting: Array, used: int, node: Scalar, number: int) -> int:
    """When there is no more room the search dies out, which leaves labels that are sound but too high."""
    if used == len(waiting):
        return used
    place = index(min(number, BUCKETS - 1))
    waiting[used, NODE] = node
    waiting[used, NEXT] = bucket[place]
    bucket[place] = used
    labels.is_waiting[node] = True
    return used + 1


@kernel
def follow(head: Array, via: Array, starts: Array, is_included: Mask, added: Array) -> int:
    """Put the paths that start with these arcs in the restricted problem; list the arcs that are new to it."""
    count = 0
    for start in starts:
        arc = signed(start)
        while arc != NO_ARC:
            added[count] = arc
            count += not is_included[arc]
            is_included[arc], node = True, head[arc]
            arc, via[node] = via[node], NO_ARC  # no path is followed twice
    return count
