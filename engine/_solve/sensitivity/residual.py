"""The residual network of an optimal flow in a pure network, where every true rate is a shortest path.

A *root* feeds each node its net outflow over an arc whose bounds are the node's range. So each place is an arc, and
each change of the flow is a cycle. A *move* is a place with a direction in which its flow has room. Its length is
its reduced cost, which is never negative.
"""

import math
from functools import cached_property

import numpy as np

from ..._methods.graph.augment import Widths
from ..._methods.graph.dijkstra import NO_PLACE, Avoid, Search, distances_to
from ..._methods.graph.star import forward_star
from ..._model.network import Network, network_of, view_of
from ..._model.numbers import INT64_MAX, typical
from ..._model.solution import Solution
from ..._runtime.types import Array, Mask, Number

ROUNDING = 2.0**-40  # of the numbers that a float came from: what is smaller counts as zero
NOBODY = -2  # owns no move


class Residual:
    def __init__(self, solution: Solution, flow: Array | None = None, owner: Array | None = None) -> None:
        """`flow` may be another optimal one. Arcs with one `owner` can be closed together."""
        network = network_of(solution.problem)
        view, nodes = view_of(network), np.arange(network.n_nodes, dtype=np.int32)
        flow = solution.flow if flow is None else flow
        self.root, self.potential = network.n_nodes, np.append(solution.potential, 0)
        self.tail, self.head = (
            np.append(view.tail, np.full_like(nodes, self.root)),
            np.append(view.head, nodes),
        )
        self.reduced = np.append(solution.reduced_cost, solution.potential)
        self.exact = view.exact and self.reduced.dtype != object
        self.noise: Array | None = None  # by place: how much of its reduced cost may be rounding
        if not self.exact:
            self.reduced, size = self.reduced.astype(float), np.abs(self.potential.astype(float))
            costs = np.abs(
                view.cost[view.cost != 0].astype(float)
            )  # a potential near zero is still a sum of those
            self.noise = ROUNDING * (
                size[self.tail] + size[self.head] + typical(costs[costs <= typical(costs)])
            )
            self.reduced[np.abs(self.reduced) <= self.noise] = 0
        self.flow, self.lower, self.upper = _amounts(network, flow)
        self.can_rise, self.can_fall = self.flow < self.upper, self.flow > self.lower
        self._owner = owner

    def _moves(self, chosen: Mask | bool) -> tuple[Array, Array, Array, Array]:
        """The place, direction, tail and head of the moves of these places."""
        up, down = np.flatnonzero(self.can_rise & chosen), np.flatnonzero(self.can_fall & chosen)
        direction = np.repeat(np.array([1, -1], np.int8), [len(up), len(down)])
        ends = np.append(self.tail[up], self.head[down]), np.append(self.head[up], self.tail[down])
        return np.append(up, down), direction, *ends

    @cached_property
    def _graph(self) -> "_Graph":
        return _Graph(self, *self._moves(True))

    @cached_property
    def _free(self) -> tuple[Array, Array, Array, Array]:
        """The moves that cost nothing."""
        return self._moves(self.reduced == 0)

    @cached_property
    def island(self) -> Array:
        """By node. Flow can go between the nodes of one island, either way, at no reduced cost."""
        from scipy.sparse import csgraph, csr_array

        *_, tail, head = self._free
        links = csr_array((np.ones(len(tail)), (tail, head)), (self.root + 1,) * 2)
        island: Array = csgraph.connected_components(links, connection="strong")[1]
        return island

    def distances(
        self, source: int, targets: Array, radius: Number = math.inf, closed: int = NOBODY
    ) -> list[Number]:
        """In reduced costs, and infinite from `radius` on. The arcs of the owner `closed` are not used."""
        return self._graph.search_from(source, targets, radius, closed)

    def widths(self, queries: list[tuple[int, int, Number]]) -> list[Number]:
        """For each source, target and radius: how much can go along shortest paths, which are shorter than that."""
        *_, tail, head = self._free
        inside = np.flatnonzero(self.island[tail] == self.island[head])
        ends = [end for *pair, _ in queries for end in pair]
        inside = inside[_off_dead_ends(tail[inside], head[inside], ends, self.root + 1)]
        within = self._widths(*(each[inside] for each in self._free))

        def width(source: int, target: int, radius: Number) -> Number:
            if self.island[source] == self.island[target]:
                return math.inf if source == target else within.between(source, target)
            self.distances(source, np.array([target]), radius)
            return self._widths(*self._graph.tight_moves()).between(source, target)

        return [width(*each) for each in queries]

    def _widths(self, place: Array, direction: Array, tail: Array, head: Array) -> Widths:
        bound, flow = np.where(direction > 0, self.upper[place], self.lower[place]), self.flow[place]
        endless = INT64_MAX if flow.dtype.kind == "i" else math.inf
        is_open = np.abs(bound.astype(float) - flow) >= endless
        room = np.where(is_open | (np.abs(bound) == endless), endless, np.abs(bound - flow))
        return Widths(tail, head, room, self.root + 1, endless)


def _off_dead_ends(tail: Array, head: Array, ends: list[int], nodes: int) -> Array:
    """The moves that are left when most of the branches that lead to none of these `ends` are cut."""
    kept: Array = np.arange(len(tail))
    while True:
        least, most = (
            np.full(nodes, nodes, np.int32),
            np.full(nodes, -1, np.int32),
        )  # of each node's neighbours
        for one, other in (tail[kept], head[kept]), (head[kept], tail[kept]):
            np.minimum.at(least, one, other)
            np.maximum.at(most, one, other)
        is_leaf = least == most
        is_leaf[ends] = False
        before, kept = len(kept), kept[~(is_leaf[tail[kept]] | is_leaf[head[kept]])]
        if len(kept) >= 0.95 * before:
            return np.asarray(kept)


def _amounts(network: Network, flow: Array) -> tuple[Array, Array, Array]:
    """The flow and the bounds of each place. A float that is at a bound but for rounding is put there."""
    view, used = view_of(network), np.flatnonzero(flow)
    outflow, passing = np.zeros((2, network.n_nodes), flow.dtype)
    for end, sign in (view.tail[used], 1), (view.head[used], -1):
        np.add.at(outflow, end, sign * flow[used])
        np.add.at(passing, end, np.abs(flow[used]))
    amount = np.append(flow, np.where(view.low == view.high, view.low, outflow))
    lower, upper = np.append(view.lower, view.low), np.append(view.upper, view.high)
    if not view.exact:
        noise = ROUNDING * np.append(np.maximum(passing[view.tail], passing[view.head]), passing)
        amount = np.where(amount - lower <= noise, lower, np.where(upper - amount <= noise, upper, amount))
    return amount, lower, upper


class _Graph:
    """The moves by the node that they leave, and the last search among them."""

    def __init__(self, residual: Residual, place: Array, direction: Array, tail: Array, head: Array) -> None:
        self.star = forward_star(tail, head, residual.root + 1)
        self.place, self.direction = place[self.star.arc], direction[self.star.arc]
        self.length = np.maximum(residual.reduced[self.place] * self.direction, 0)
        self.noise = 0 if residual.noise is None else residual.noise[self.place]
        self.owner = self.place if residual._owner is None else residual._owner[self.place]
        self.search, self.settled = Search.allocate(residual.root + 1, self.length.dtype), 0
        self.search.via[:] = NO_PLACE
        self.farthest = INT64_MAX if residual.exact else math.inf

    def search_from(self, source: int, targets: Array, radius: Number, closed: int) -> list[Number]:
        search, avoid = self.search, Avoid(self.owner, int(closed))
        search.via[search.order[: self.settled]] = NO_PLACE
        radius = self.length.dtype.type(min(radius, self.farthest))
        self.settled = distances_to(
            self.star, self.length, int(source), targets.astype(np.uint32), radius, avoid, search
        )
        pairs = zip(search.distance[targets].tolist(), search.via[targets].tolist(), strict=True)
        return [math.inf if via == NO_PLACE else distance for distance, via in pairs]

    def tight_moves(self) -> tuple[Array, Array, Array, Array]:
        """Those on shortest paths of the last search."""
        star, distance, is_settled = self.star, self.search.distance, self.search.via != NO_PLACE
        moves = np.flatnonzero(is_settled[star.tail] & is_settled[star.head])
        slack = self.length[moves] - (distance[star.head[moves]] - distance[star.tail[moves]])
        if not isinstance(self.noise, int):
            slack -= self.noise[moves] + ROUNDING * distance[star.head[moves]]
        moves = moves[slack <= 0]
        return self.place[moves], self.direction[moves], star.tail[moves], star.head[moves]
