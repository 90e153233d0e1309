"""The residual network of an optimal flow in a pure network, where every true rate is a shortest path.

A *root* feeds each node its net outflow over an arc whose bounds are the node's range. So each place is an arc, and
each change of the flow is a cycle. A *move* is a place with a direction in which its flow has room. Its length is
its reduced cost, which is never negative.
"""

import math
from functools import cached_property

import numpy as np

from ..._methods.graph.dijkstra import NO_PLACE, Avoid, Search, distances_to
from ..._methods.graph.incidence import FlowArcs
from ..._methods.graph.repair import Repair, send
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
            self.noise_at = ROUNDING * (size + typical(costs[costs <= typical(costs)]) / 2)
            self.noise = self.noise_at[self.tail] + self.noise_at[self.head]
            self.reduced[np.abs(self.reduced) <= self.noise] = 0
        self.flow, self.lower, self.upper = _amounts(network, flow, not self.exact)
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
    def island(self) -> Array:
        """By node. Flow can go between the nodes of one island, either way, at no reduced cost."""
        from scipy.sparse import csgraph, csr_array

        *_, tail, head = self._moves(self.reduced == 0)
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
        kind = np.int64 if self.exact else float
        numbers = (each.astype(kind) for each in (self.reduced, self.lower, self.upper, self.flow))
        arcs, nothing = FlowArcs(self.tail, self.head, *numbers), np.zeros(self.root + 1, kind)
        repair = Repair.of(arcs, nothing, nothing.copy())
        state = arcs.flow, repair.graph.opening, repair.price
        saved, widths = [each.copy() for each in state], []
        for source, target, radius in queries:
            # After the first path, the others that are as short have a reduced length of zero.
            tie = (
                1 if self.noise is None else self.noise_at[source] + self.noise_at[target] + ROUNDING * radius
            )
            width, reach = math.inf if source == target else 0, min(radius, repair.far)
            while width < math.inf and (amount := send(repair, source, target, repair.far, kind(reach))):
                width, reach = math.inf if amount == repair.far else width + amount, tie
            widths.append(width)
            for array, before in zip(state, saved, strict=True):
                array[:] = before
        return widths


def _amounts(network: Network, flow: Array, in_floats: bool) -> tuple[Array, Array, Array]:
    """The flow and the bounds of each place. A float that is at a bound but for rounding is put there."""
    view, used = view_of(network), np.flatnonzero(flow)
    outflow, passing = np.zeros((2, network.n_nodes), flow.dtype)
    for end, sign in (view.tail[used], 1), (view.head[used], -1):
        np.add.at(outflow, end, sign * flow[used])
        np.add.at(passing, end, np.abs(flow[used]))
    amount = np.append(flow, np.where(view.low == view.high, view.low, outflow))
    lower, upper = np.append(view.lower, view.low), np.append(view.upper, view.high)
    if view.exact and in_floats:
        lower, upper = (
            np.where(lower == -INT64_MAX, -math.inf, lower),
            np.where(upper == INT64_MAX, math.inf, upper),
        )
    if not view.exact:
        noise = ROUNDING * np.append(np.maximum(passing[view.tail], passing[view.head]), passing)
        amount = np.where(amount - lower <= noise, lower, np.where(upper - amount <= noise, upper, amount))
    return amount, lower, upper


class _Graph:
    """The moves by the node that they leave, and the last search among them."""

    def __init__(self, residual: Residual, place: Array, direction: Array, tail: Array, head: Array) -> None:
        self.star = forward_star(tail, head, residual.root + 1)
        place, direction = place[self.star.arc], direction[self.star.arc]
        self.length = np.maximum(residual.reduced[place] * direction, 0)
        self.owner = place if residual._owner is None else residual._owner[place]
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
