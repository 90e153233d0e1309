"""Subproblems for demands between pairs of nodes: one tree of shortest paths for each origin."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._model.labels import LISTED, listing
from ..._model.multi import Multicommodity
from ..._model.routes import PathFlows
from ..._runtime.control import WORK_PER_CALL, Control
from ..._runtime.jit import index, kernel, signed, step
from ..._runtime.types import Array, Floats, Sparse
from ..graph.dijkstra import NO_PLACE, Avoid, Search, distances_to, forget
from ..graph.star import Star, forward_star
from .common import Offer, Subproblems, typical_cost

CONGESTED_ARCS, CONGESTED_SHARE = 100, 0.02  # overloaded by the shortest paths
NEXT, PATHS, ARCS = range(3)


class Demands(NamedTuple):
    origin: Array
    destination: Array
    floor: Floats  # prices only lengthen paths, so none is shorter than this
    bar: Floats  # only a shorter path is wanted; minus infinity asks for the distance alone


class Found(NamedTuple):
    least: Floats  # by demand
    owner: Array  # by path
    first: Array
    arcs: Array
    state: Array  # the next demand, and the paths and arcs so far


class PathSubproblems(Subproblems):
    def __init__(self, problem: Multicommodity) -> None:
        self.commodity = moving = problem._travelling
        self.origin, self.destination = (
            problem.origin[moving].astype(np.uint32),
            problem.destination[moving].astype(np.uint32),
        )
        self.size, self.cost = problem.demand[moving], problem.cost.astype(float)
        self.high, self.low = problem.capacity.astype(float), np.full(problem.n_arcs, -math.inf)
        self.row_unit, self.first_penalty = np.ones(problem.n_arcs), 4 * typical_cost(self.cost)
        self.labels = problem.labels
        self.star = forward_star(problem.tail, problem.head, problem.n_nodes)
        # Each demand's distance without prices, once this worker knows it.
        self.unpriced = np.zeros(len(moving))

    def split(self, parts: int) -> list[tuple[int, int]]:
        firsts = np.unique(self.origin, return_index=True)[1]
        cuts = [int(each[0]) for each in np.array_split(firsts, parts) if len(each)] or [0]
        return list(itertools.pairwise([*cuts, len(self.origin)]))

    def offer(
        self,
        start: int,
        stop: int,
        dual: Floats,
        weight: float,
        bar: Floats,
        with_potential: bool,
        control: Control,
    ) -> Offer:
        count, nodes = stop - start, len(self.star.first) - 1
        length, search = (weight * self.cost - dual)[self.star.arc], Search.allocate(nodes)
        search.via[:] = NO_PLACE
        found = Found(
            np.empty(count),
            np.empty(count, np.int64),
            np.zeros(count + 1, np.int64),
            np.empty(8 * count + nodes, np.int32),
            np.zeros(3, np.int64),
        )
        demands = Demands(
            self.origin[start:stop],
            self.destination[start:stop],
            weight * self.unpriced[start:stop],
            np.array(bar),
        )
        while found.state[NEXT] < count:
            control.check_time()
            if found.state[ARCS] + nodes > len(found.arcs):
                found = found._replace(arcs=np.tile(found.arcs, 2))
            route(self.star, length, demands, search, found, WORK_PER_CALL)
        if weight == 1 and not dual.any():
            self.unpriced[start:stop] = np.where(found.least < math.inf, found.least, 0)
        paths, used = found.state[1:]
        return self._offer(
            found.least, start + found.owner[:paths], found.first[: paths + 1], found.arcs[:used]
        )

    def _offer(self, least: Floats, owner: Array, first: Array, arcs: Array) -> Offer:
        usage = sparse.csr_array((np.ones(len(arcs)), arcs, first), (len(owner), len(self.cost)))
        detail = usage.copy()
        # Sparse arrays may sort their entries; this keeps their order.
        detail.data = np.arange(1.0, len(arcs) + 1)
        return Offer(
            least, owner, usage @ self.cost, usage, detail, np.zeros(len(owner), np.bool_), np.empty(0)
        )

    def columns_of(self, values: Floats | PathFlows) -> tuple[Offer, Floats]:
        assert isinstance(values, PathFlows)
        by_number = np.argsort(self.commodity)
        owner = by_number[np.searchsorted(self.commodity, values.owner, sorter=by_number)]
        amount = values.amount * (self.size / np.bincount(owner, values.amount, len(self.size)))[owner]
        order = np.lexsort((-amount, owner))
        offer = self._offer(np.empty(0), owner, values.first.copy(), values.arcs.copy())
        return offer.some(order), amount[order]

    def is_congested(self, first: Offer) -> bool:
        overloaded = np.count_nonzero(self.size @ first.usage > self.high)
        return bool(overloaded >= max(CONGESTED_ARCS, CONGESTED_SHARE * len(self.high)))

    def stranded(self, least: Floats) -> str:
        cut_off = np.flatnonzero(least == math.inf)
        pairs = [
            f"{self.labels[self.origin[each]]} to {self.labels[self.destination[each]]}"
            for each in cut_off[:LISTED]
        ]
        return f"There is no path from {listing(pairs, len(cut_off))}."

    def unsolved(self) -> tuple[PathFlows, Floats]:
        nothing = np.empty(0, np.int64)
        return PathFlows(nothing, np.zeros(1, np.int64), nothing, np.empty(0)), np.empty(0)

    def values(self, owner: Array, amount: Floats, detail: Sparse, extra: Floats) -> PathFlows:
        order = np.lexsort((detail.data, np.repeat(np.arange(len(owner)), np.diff(detail.indptr))))
        return PathFlows(self.commodity[owner], detail.indptr, detail.indices[order], amount)


@kernel
def route(star: Star, length: Floats, demands: Demands, search: Search, found: Found, max_work: int) -> None:
    """Go on until all demands are priced, the list of arcs is full, or the work is spent."""
    origin, destination = demands.origin, demands.destination
    demand, paths, used = found.state[NEXT], found.state[PATHS], found.state[ARCS]
    start, work, settled, radius = demand, 0, 0, 0.0
    while demand < len(origin) and used + len(search.distance) <= len(found.arcs):
        if demand == start or origin[demand] != origin[demand - 1]:
            if work >= max_work:
                break
            forget(search, settled)
            stop, radius = _radius(demands, demand)
            settled = distances_to(
                star, length, origin[demand], destination[demand:stop], radius, Avoid(star.arc, -1), search
            )
            work += settled * (8 + len(length) // len(search.via))
        node = destination[demand]
        is_reached = search.via[node] != NO_PLACE
        found.least[demand] = search.distance[node] if is_reached else max(radius, demands.floor[demand])
        if is_reached and found.least[demand] < demands.bar[demand]:
            first = used
            while node != origin[demand]:
                found.arcs[index(used)] = star.arc[search.via[node]]
                node = star.tail[search.via[node]]
                used += 1
            for turn in range(signed(used - first) // 2):
                left, right = first + turn, used - 1 - turn
                found.arcs[left], found.arcs[right] = found.arcs[right], found.arcs[left]
            found.owner[paths], found.first[paths + 1] = demand, used
            paths += 1
        demand += 1
    forget(search, settled)
    found.state[NEXT], found.state[PATHS], found.state[ARCS] = demand, paths, used


@step
def _radius(demands: Demands, first: int) -> tuple[int, float]:
    """Where this origin's demands end, and how far its search must go. A path that no price touches needs none."""
    stop, radius = first, 0.0
    while stop < len(demands.origin) and demands.origin[stop] == demands.origin[first]:
        bar = demands.bar[stop]
        if bar == -np.inf or bar > demands.floor[stop]:
            radius = max(radius, abs(bar))
        stop += 1
    return stop, radius
