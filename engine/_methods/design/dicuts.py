"""Cuts from the network: a set of nodes that needs more than it has must have open arcs coming in.

With a need d, each arc j into the set brings its flow x[j], and at most min(upper[j], d) y[j] of the need, for any
switch y[j] that it lies behind. Whichever of the two is taken for each arc, the sum is at least d. These are the
dicut inequalities of Ortega and Wolsey (2003). A maximum flow finds the weakest set around one sink, and sets with
several sinks and sources are grown greedily.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._model.numbers import frozen
from ..._runtime.control import WORK_PER_CALL, Control
from ..._runtime.jit import index, kernel, step
from ..._runtime.types import Array, Floats, Mask
from ..graph.residual import ROOM, TWIN, Residual
from ..max_flow.dinic import UNREACHED, Dinic, Layers, augment
from .bounds import products_of
from .strong import Rows, Strong

BROKEN = 0.99  # of its need: a cut that gets less is added
CREEP = 1e-4  # room that each arc has anyway, so that of the weak cuts one with few arcs is found
NESTED, LARGEST_SET = 3, 32


class Arcs(NamedTuple):
    """Those into `node` are `into[first[node]:first[node + 1]]`."""

    first: Array
    into: Array
    tail: Array
    head: Array
    upper: Floats
    flow: Floats
    share: Floats  # how far its least open switch is open; infinite without one


class Found(NamedTuple):
    """The arcs of each cut are `arcs[first[cut]:first[cut + 1]]`."""

    first: Array
    arcs: Array
    need: Floats
    cuts: Array  # their number, in one entry


class Cuts:
    """Those around the sinks, and their mirror images around the sources."""

    def __init__(self, model: Strong) -> None:
        self.model = model

    @cached_property
    def ways(self) -> "list[Dicuts]":
        return [Dicuts(self.model, is_mirrored) for is_mirrored in (False, True)]

    def broken(self, values: Floats, with_mixed: bool, control: Control) -> Rows:
        kinds = (False, True) if with_mixed else (False,)
        return Rows.joined([way.broken(values, is_mixed, control) for is_mixed in kinds for way in self.ways])


class Dicuts:
    def __init__(self, model: Strong, is_mirrored: bool) -> None:
        """In the mirror, the sets have more than they need, and their arcs go out."""
        self.model, network, flows = model, model.problem.network, model.flows
        nodes, part, self.count = network.n_nodes, products_of(model.problem), network.n_arcs
        tail, head = (end.astype(np.int64) for end in (network.tail, network.head))
        is_odd = (network.gain > 1) | (network.gain < 0) | (flows.lower[: self.count] < 0)
        need = -flows.high[:nodes]
        if is_mirrored:
            tail, head, need, is_odd = head, tail, flows.low[:nodes], is_odd | (network.gain != 1)
        self.need = np.where(np.isin(part, part[tail[is_odd]]), -math.inf, need)
        self.sinks, self.turn = np.flatnonzero(self.need > 0), 0
        into = np.argsort(head, kind="stable")
        self.graph = (
            np.searchsorted(head[into], np.arange(nodes + 1)),
            into,
            tail,
            head,
            flows.upper[: self.count].copy(),
        )
        # Searches go backward from a sink, to a root behind all sources, and then over one arc of one unit.
        sources = np.flatnonzero(self.need < 0)
        ends = (
            np.concatenate([head, sources, [nodes]]),
            np.concatenate([tail, 0 * sources + nodes, [nodes + 1]]),
        )
        self.room = np.concatenate([np.zeros(self.count), np.full(len(sources), 2.0), [1.0]])
        self.search = Dinic(
            frozen(ends[0].astype(np.int32)), frozen(ends[1].astype(np.int32)), self.room, nodes + 2
        )
        self.owners = sparse.csr_array(model.behind.T)[: self.count]

    def _least_open(self, shares: Floats) -> tuple[Array, Floats]:
        owners = self.owners
        arc = np.repeat(np.arange(self.count), np.diff(owners.indptr))
        order = np.lexsort((-shares[owners.indices], arc))
        switch = np.full(self.count, -1)
        switch[arc[order]] = owners.indices[order]
        return switch, np.append(shares, math.inf)[switch]

    def broken(self, values: Floats, is_mixed: bool, control: Control) -> Rows:
        """Unless `is_mixed`, every arc that has a switch is counted by that, which no change of the flows can
        satisfy."""
        model, size = self.model, 20 * self.count + 1000
        switch, share = self._least_open(values[model.switches].clip(0, 1))
        flow = values[: self.count].clip(0)
        arcs = Arcs(*self.graph, flow if is_mixed else np.where(switch < 0, flow, math.inf), share)
        most = (NESTED + 1) * len(self.sinks)
        found = Found(
            np.zeros(most + 1, np.int64), np.empty(size, np.int64), np.empty(most), np.zeros(1, np.int64)
        )
        inside, members = np.zeros(len(self.need), np.bool_), np.empty(LARGEST_SET, np.int64)
        sinks, search = np.roll(self.sinks, -self.turn), self.search
        if is_mixed:
            grow_sets(arcs, self.need, sinks, inside, members, found)
        else:
            done, work = cut_off_sinks(
                arcs, self.need, sinks, self.room, search.graph, search.layers, found, 10 * WORK_PER_CALL
            )
            self.turn, control.work = (self.turn + done) % max(len(sinks), 1), control.work + work
        count = found.cuts[0]
        first, need = found.first[: count + 1], found.need[:count]
        arc, need_by_entry = found.arcs[: first[-1]], np.repeat(need, np.diff(first))
        weight = np.minimum(arcs.upper[arc], need_by_entry)
        by_switch = (switch[arc] >= 0) & (
            weight * np.minimum(share[arc], 1) <= arcs.flow[arc] + 1e-9 * need_by_entry
        )
        entries = (
            np.where(by_switch, weight, 1) / need_by_entry,
            np.where(by_switch, model.n_flows + switch[arc], arc),
        )
        matrix = sparse.csr_array((*entries, first), (count, model.width))
        matrix.sum_duplicates()
        matrix.data = np.where(matrix.indices >= model.n_flows, np.minimum(matrix.data, 1), matrix.data)
        matrix.eliminate_zeros()
        marks = matrix @ np.sin(np.arange(model.width) ** 1.5)  # equal rows get equal marks
        distinct = np.unique(marks, return_index=True)[1]
        distinct = distinct[(matrix @ values)[distinct] < BROKEN]
        return Rows(matrix, np.ones(count), np.full(count, math.inf)).where(np.sort(distinct))


@step
def _brings(arcs: Arcs, arc: int, need: float) -> float:
    by_switch = min(arcs.upper[arc], need) * arcs.share[arc] if arcs.share[arc] < math.inf else math.inf
    return float(min(arcs.flow[arc], by_switch))


@step
def _close_cut(found: Found, filled: int, need: float) -> None:
    cut = found.cuts[0]
    found.first[cut + 1], found.need[cut], found.cuts[0] = filled, need, cut + 1


@kernel
def cut_off_sinks(
    arcs: Arcs,
    need: Floats,
    sinks: Array,
    room: Floats,
    graph: Residual,
    layers: Layers,
    found: Found,
    max_work: int,
) -> tuple[int, int]:
    """Return how many of the sinks were done, and the work."""
    count, edge, level, work = len(arcs.tail), graph.edge, layers.level, 0
    for turn, sink in enumerate(sinks):
        if work > max_work or found.first[found.cuts[0]] + NESTED * count > len(found.arcs):
            return turn, work
        for arc in range(len(room)):
            place = graph.place[arc]
            edge[place, ROOM] = (
                _brings(arcs, arc, need[sink]) / need[sink] + CREEP if arc < count else room[arc]
            )
            edge[index(edge[place, TWIN]), ROOM] = 0
        layers.sent[0], work = 0, work + len(room)
        for _ in range(NESTED):
            layers.in_phase[0] = False
            work += augment(graph, layers, sink, len(need) + 1, 2**62)[1]
            if level[len(need)] != UNREACHED:
                break
            filled, total = found.first[found.cuts[0]], 0.0
            for node in range(len(need)):
                if level[node] != UNREACHED:
                    total += need[node]
                    for arc in arcs.into[arcs.first[node] : arcs.first[node + 1]]:
                        if level[arcs.tail[arc]] == UNREACHED:
                            found.arcs[filled], filled = arc, filled + 1
                            edge[graph.place[arc], ROOM] += 1  # so that the next cut lies further out
            _close_cut(found, filled, total)
    return len(sinks), work


@kernel
def grow_sets(arcs: Arcs, need: Floats, sinks: Array, inside: Mask, members: Array, found: Found) -> None:
    """From each sink, take in the node whose arc brings most, again and again. Keep the weakest of these sets."""
    for sink in sinks:
        size, total, node = 0, 0.0, sink
        best, best_size, best_total = BROKEN, 0, 0.0
        while node >= 0 and size < len(members):
            members[size], inside[node], size, total = node, True, size + 1, total + need[node]
            node, brought, most = -1, 0.0, 0.0
            for member in members[:size]:
                for arc in arcs.into[arcs.first[member] : arcs.first[member + 1]]:
                    tail = arcs.tail[arc]
                    if arcs.flow[arc] > 0 and not inside[tail]:
                        brought += _brings(arcs, arc, max(total, 0))
                        weight = min(arcs.share[arc], 1) * (1 if total + need[tail] > 0 else 1e-6)
                        if weight > most and need[tail] > -math.inf:
                            node, most = tail, weight
            if total > 1e-9 * need[sink] and brought < best * total:
                best, best_size, best_total = brought / total, size, total
        for member in members[best_size:size]:
            inside[member] = False
        filled = found.first[found.cuts[0]]
        has_room = filled + len(arcs.tail) <= len(found.arcs)
        for member in members[:best_size]:
            for arc in arcs.into[arcs.first[member] : arcs.first[member + 1]]:
                if has_room and not inside[arcs.tail[arc]]:
                    found.arcs[filled], filled = arc, filled + 1
        if best_size and has_room:
            _close_cut(found, filled, best_total)
        for member in members[:best_size]:
            inside[member] = False
