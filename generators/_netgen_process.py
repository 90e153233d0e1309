"""The random process of NETGEN (Klingman, Napier and Stutz, 1974). Nodes count from 1 here.

The order of every draw matters: the published instances must come out arc for arc.
"""

from typing import NamedTuple

import numpy as np

from spanflow._runtime.jit import kernel, step
from spanflow._runtime.types import Array

from ._pool import COUNTER, Pool, bar, pick, refill, uniform

MADE, TAILS_LEFT = range(2)


class Parameters(NamedTuple):
    seed: int
    nodes: int
    sources: int
    sinks: int
    arcs: int
    min_cost: int
    max_cost: int
    supply: int
    transit_sources: int
    transit_sinks: int
    percent_max_cost: int
    percent_capacitated: int
    min_capacity: int
    max_capacity: int


class Draft(NamedTuple):
    """The network so far."""

    seed: Array
    counts: Array  # arcs made, and nodes whose filler arcs are still to come
    arcs: Array  # rows of tail, head, capacity and cost; arcs past its end are only counted
    supply: Array


def generate(given: Parameters) -> tuple[Array, Array]:
    """The arcs, as rows of tail, head, capacity and cost, and the supplies."""
    nodes, sources = given.nodes, given.sources
    pure_sources, pure_sinks = sources - given.transit_sources, given.sinks - given.transit_sinks
    is_assignment = (
        pure_sources + pure_sinks == nodes and pure_sources == pure_sinks and given.supply == sources
    )
    room = given.arcs + 2 * nodes
    while True:
        counts = np.array([0, nodes - pure_sinks])
        draft = Draft(
            np.array([given.seed]), counts, np.empty((room, 4), np.int64), np.zeros(nodes + 1, np.int64)
        )
        pool = Pool.allocate(nodes)
        if is_assignment:
            make_assignment(given, draft, pool, Pool.allocate(nodes))
        else:
            links, ends = np.zeros(nodes + 1, np.int64), np.zeros((3, 2 * nodes + 2), np.int64)
            make_network(given, draft, pool, links, ends[0], ends[1], ends[2])
        if counts[MADE] <= room:
            return draft.arcs[: counts[MADE]], draft.supply[1:]
        room = int(counts[MADE])


@step
def make_arc(draft: Draft, tail: int, head: int, capacity: int, cost: int) -> None:
    made = draft.counts[MADE]
    draft.counts[MADE] += 1
    if made < len(draft.arcs):
        draft.arcs[made, 0], draft.arcs[made, 1] = tail, head
        draft.arcs[made, 2], draft.arcs[made, 3] = capacity, cost


@step
def count_attempts(given: Parameters, draft: Draft, pool: Pool) -> int:
    draft.counts[TAILS_LEFT] -= 1
    left, remaining = draft.counts[TAILS_LEFT], given.arcs - draft.counts[MADE]
    heads = given.nodes - given.sources + given.transit_sources
    if 2 * left >= remaining:
        return 0
    most = 2 * (remaining // (left + 1) - 1)
    if (remaining + heads - pool.state[COUNTER] - 1) // (left + 1) >= heads - 1:
        return heads
    if left > 0 and left * (heads - 1) < remaining - most:
        return heads
    while True:
        attempts = uniform(draft.seed, 1, most)
        if left == 0:
            attempts = remaining
        if left * (heads - 1) >= remaining - attempts:
            return attempts


@step
def fill(given: Parameters, draft: Draft, pool: Pool, tail: int) -> None:
    for _ in range(count_attempts(given, draft, pool)):
        head, capacity = pick(pool, draft.seed), given.supply
        if uniform(draft.seed, 1, 100) <= given.percent_capacitated:
            capacity = uniform(draft.seed, given.min_capacity, given.max_capacity)
        if head:
            make_arc(draft, tail, head, capacity, uniform(draft.seed, given.min_cost, given.max_cost))


@kernel
def make_assignment(given: Parameters, draft: Draft, pool: Pool, partners: Pool) -> None:
    refill(partners, given.sources + 1, given.nodes)
    for node in range(1, given.nodes + 1):
        draft.supply[node] = 1 if node <= given.nodes // 2 else -1
    for source in range(1, given.sources + 1):
        partner = pick(partners, draft.seed)
        make_arc(draft, source, partner, 1, uniform(draft.seed, given.min_cost, given.max_cost))
        refill(pool, given.sources + 1, given.nodes)
        bar(pool, partner)
        fill(given, draft, pool, source)


@kernel
def make_network(
    given: Parameters, draft: Draft, pool: Pool, links: Array, tails: Array, heads: Array, sinks: Array
) -> None:
    share_supply(given, draft)
    make_chains(given, draft, pool, links)
    first_head, first_sink = given.sources - given.transit_sources + 1, given.nodes - given.sinks + 1
    for source in range(1, given.sources + 1):
        length, node = 0, links[source]
        while node != source:
            tails[length], heads[length] = links[node], node
            length, node = length + 1, links[node]
        count = choose_sinks(given, draft, pool, source, length, sinks)
        attach_sinks(draft, source, length, count, tails, heads, sinks)
        shell_sort(tails, heads, length + count)
        make_skeleton(given, draft, pool, draft.supply[source], length + count, tails, heads)
    for sink in range(first_sink, first_sink + given.transit_sinks):
        refill(pool, first_head, given.nodes)
        bar(pool, sink)
        fill(given, draft, pool, sink)


@step
def share_supply(given: Parameters, draft: Draft) -> None:
    share = given.supply // given.sources
    for source in range(1, given.sources + 1):
        part = uniform(draft.seed, 1, share)
        draft.supply[source] += part
        draft.supply[1 + uniform(draft.seed, 0, given.sources - 1)] += share - part
    draft.supply[1 + uniform(draft.seed, 0, given.sources - 1)] += given.supply % given.sources


@step
def make_chains(given: Parameters, draft: Draft, pool: Pool, links: Array) -> None:
    """Leave in `links` a ring for each source: from it to its chain's last node, and back along the chain."""
    inner = given.nodes - given.sources - given.sinks
    for source in range(1, given.sources + 1):
        links[source] = source
    refill(pool, given.sources + 1, given.nodes - given.sinks)
    for turn in range(inner):
        node, source = pick(pool, draft.seed), turn % given.sources + 1
        if turn >= inner - (4 * inner + 9) // 10:
            source = uniform(draft.seed, 1, given.sources)
        links[node], links[source] = links[source], node


@step
def choose_sinks(given: Parameters, draft: Draft, pool: Pool, source: int, length: int, sinks: Array) -> int:
    inner, first = given.nodes - given.sources - given.sinks, given.nodes - given.sinks + 1
    count = 2 * length * given.sinks // inner if inner else given.sinks // given.sources + 1
    count = min(max(count, 2), given.sinks)
    refill(pool, first, given.nodes)
    for place in range(count):
        sinks[place] = pick(pool, draft.seed)
    if source == given.sources:
        for sink in range(first, given.nodes + 1):
            if draft.supply[sink] == 0 and not pool.is_gone[sink - first + 1]:
                sinks[count] = sink
                count += 1
    return count


@step
def attach_sinks(
    draft: Draft, source: int, length: int, count: int, tails: Array, heads: Array, sinks: Array
) -> None:
    """The chain stands backward in `heads[:length]`."""
    share = draft.supply[source] // count
    attachment = heads[0] if length else source
    for place in range(count):
        part = uniform(draft.seed, 1, share)
        other = uniform(draft.seed, 0, count - 1)
        tails[length + place], heads[length + place] = attachment, sinks[place]
        draft.supply[sinks[place]] -= part
        draft.supply[sinks[other]] -= share - part
        back = uniform(draft.seed, 1, length)
        attachment = heads[back - 1] if length else source
    draft.supply[sinks[0]] -= draft.supply[source] % count


@step
def shell_sort(tails: Array, heads: Array, count: int) -> None:
    gap = count // 2
    while gap:
        for start in range(gap, count):
            tail, head, place = tails[start], heads[start], start
            while place >= gap and tails[place - gap] > tail:
                tails[place], heads[place] = tails[place - gap], heads[place - gap]
                place -= gap
            tails[place], heads[place] = tail, head
        gap //= 2


@step
def make_skeleton(
    given: Parameters, draft: Draft, pool: Pool, supply: int, count: int, tails: Array, heads: Array
) -> None:
    for place in range(count):
        tail = tails[place]
        if place == 0 or tails[place - 1] != tail:
            refill(pool, given.sources - given.transit_sources + 1, given.nodes)
            bar(pool, tail)
        bar(pool, heads[place])
        capacity, cost = given.supply, given.max_cost
        if uniform(draft.seed, 1, 100) <= given.percent_capacitated:
            capacity = max(supply, given.min_capacity)
        if uniform(draft.seed, 1, 100) > given.percent_max_cost:
            cost = uniform(draft.seed, given.min_cost, given.max_cost)
        make_arc(draft, tail, heads[place], capacity, cost)
        if place == count - 1 or tails[place + 1] != tail:
            fill(given, draft, pool, tail)
