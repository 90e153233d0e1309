"""Take a flow apart into paths and cycles."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._runtime.errors import InputError
from .._runtime.types import Array, Floats, Number, Record, Scalar
from .network import Network, view_of
from .usage import node_flows

LEFTOVER_SHARE = (
    1e-12  # float flows: what is left of an arc's flow, or of a node's, counts as nothing below this share
)


@dataclass(frozen=True)
class Route:
    """`amount` leaves the first of `nodes`, and `delivered` reaches the last. A cycle ends where it starts.

    `nodes` holds labels and `arcs` indices. An arc whose flow is negative is passed from head to tail.
    `cost` includes what the nodes charge.
    """

    nodes: tuple[Hashable, ...]
    arcs: tuple[int, ...]
    amount: Number
    delivered: Number
    cost: Number
    is_cycle: bool


class PathFlows(NamedTuple):
    """Path p serves `owner[p]` with `amount[p]`, over `arcs[first[p] : first[p + 1]]`."""

    owner: Array
    first: Array
    arcs: Array
    amount: Floats

    @classmethod
    def stored_in(cls, record: Record) -> "PathFlows | None":
        return cls(*(record[name] for name in cls._fields)) if record.keys() >= set(cls._fields) else None

    def arcs_of(self, path: Scalar) -> Array:
        return self.arcs[self.first[path] : self.first[path + 1]]

    def some(self, paths: Array) -> "PathFlows":
        first, places = gathered(self.first, paths)
        return PathFlows(self.owner[paths], first, self.arcs[places], self.amount[paths])

    def below(self, count: int) -> "PathFlows":
        """Less the helper arcs, which are numbered from `count` on."""
        is_own = self.arcs < count
        return self._replace(first=np.append(0, np.cumsum(is_own))[self.first], arcs=self.arcs[is_own])

    def each_arc(self, by_path: Array) -> Array:
        """A path's value, for each of its entries in `arcs`."""
        return np.repeat(by_path, np.diff(self.first))

    def turns(self) -> Array:
        """The entries of `arcs` that another of the same path follows."""
        is_followed = np.ones(len(self.arcs), bool)
        is_followed[self.first[1:] - 1] = False
        return np.flatnonzero(is_followed)


def gathered(first: Array, chosen: Array) -> tuple[Array, Array]:
    """Of lists that lie one after another from the places `first`: those of the chosen ones, and their old entries."""
    sizes = first[1:][chosen] - first[chosen]
    new = np.append(0, np.cumsum(sizes))
    return new, np.repeat(first[chosen] - new[:-1], sizes) + np.arange(new[-1])


class Bushes(NamedTuple):
    """The routes of each class from each origin, in little room; `_methods/traffic/bushes/` explains them."""

    tree: Array  # a row of bits for each bush, one for each link
    first: Array  # by bush, and one more: where its side links start
    side: Array
    flow: Floats  # on the side links

    @classmethod
    def joined(cls, parts: Sequence["Bushes"]) -> "Bushes":
        tree, sizes, side, flow = map(
            np.concatenate, zip(*(each._replace(first=np.diff(each.first)) for each in parts), strict=True)
        )
        return cls(tree, np.append(0, np.cumsum(sizes)), side, flow)

    def some(self, bushes: Array) -> "Bushes":
        first, places = gathered(self.first, bushes)
        return Bushes(self.tree[bushes], first, self.side[places], self.flow[places])


class _Remainder:
    """The flow that no route has taken yet. Each arc is turned the way that its flow runs."""

    def __init__(self, network: Network, flow: Array) -> None:
        used = np.flatnonzero(flow)
        self.node_cost = None if network.node_cost is None else network.node_cost.tolist()
        self.kept = [] if self.node_cost is None else np.maximum(-node_flows(network, flow)[0], 0).tolist()
        self.is_stock = (
            [False] * len(used) if network.holds_stock is None else network.holds_stock[used].tolist()
        )
        flow, gain, cost = flow[used], network.gain[used], view_of(network).cost[used]
        forward, self.labels = flow > 0, network.labels
        if ((gain < 0) | ((gain == 0) & ~forward)).any():
            raise InputError(
                "a flow over an arc of negative gain, or back over one of zero gain, has no paths"
            )
        cost = np.where(forward if network.two_way is None else forward | network.two_way[used], cost, -cost)
        left = np.abs(flow)
        self.gain = [1] * len(used)
        if view_of(network).gain is not None:
            back = np.where(forward, 1, gain)
            left, cost, self.gain = left * back, cost / back, np.where(forward, gain, 1 / back).tolist()
        tail, head = network.tail[used], network.head[used]
        self.tail, self.head = np.where(forward, tail, head).tolist(), np.where(forward, head, tail).tolist()
        self.arc, self.cost, self.left = used.tolist(), cost.tolist(), left.tolist()
        self.share = LEFTOVER_SHARE if left.dtype.kind == "f" else 0
        self.leftover = [self.share * amount for amount in self.left]
        self.leaving: dict[int, list[int]] = {}
        for place, node in enumerate(self.tail):
            self.leaving.setdefault(node, []).append(place)

    def next_from(self, node: int, done: set[int] | frozenset[int] = frozenset()) -> int | None:
        arcs = self.leaving.get(node, [])
        while arcs and (self.left[arcs[-1]] <= self.leftover[arcs[-1]] or self.head[arcs[-1]] in done):
            arcs.pop()
        return arcs[-1] if arcs else None

    def take(
        self, path: list[int], is_cycle: bool, sent: Number | None = None, received: Number | None = None
    ) -> Route:
        """As much as the arcs have left, within what may be sent and received."""
        rates: list[Number] = [1]
        for place in path:
            rates.append(rates[-1] * self.gain[place])
        limits = zip([*(self.left[place] for place in path), received, sent], [*rates, 1], strict=True)
        amount = min(
            limit if rate == 1 else limit / rate for limit, rate in limits if limit is not None and rate
        )
        for place, rate in zip(path, rates, strict=False):
            self.left[place] -= amount * rate
        nodes = [self.labels[node] for node in (self.tail[path[0]], *(self.head[place] for place in path))]
        cost = amount * sum(self.cost[place] * rate for place, rate in zip(path, rates, strict=False))
        if self.node_cost is not None:
            cost += self._at_nodes(self.node_cost, path, [amount * rate for rate in rates], is_cycle)
        return Route(
            tuple(nodes), tuple(self.arc[place] for place in path), amount, amount * rates[-1], cost, is_cycle
        )

    def _at_nodes(
        self, node_cost: list[Number], path: list[int], amounts: list[Number], is_cycle: bool
    ) -> Number:
        """A node charges for what it sends on and what it keeps, less the stock that has passed it before."""
        cost: Number = 0
        for place, sent, arrived in zip(path, amounts, amounts[1:], strict=False):
            cost += (
                node_cost[self.tail[place]] * sent
                - node_cost[self.head[place]] * arrived * self.is_stock[place]
            )
        end = self.head[path[-1]]
        kept = min(max(amounts[-1] - amounts[0], 0) if is_cycle else amounts[-1], self.kept[end])
        self.kept[end] -= kept
        total: Number = cost + node_cost[end] * kept
        return total

    def cycles(self) -> Iterator[Route]:
        leaving = {node: list(arcs) for node, arcs in self.leaving.items()}
        done: set[int] = set()
        for start in leaving:
            path: list[int] = []
            depth, node = {start: 0}, start
            while start not in done:
                place = self.next_from(node, done)
                if place is None:
                    done.add(node)
                    node = self.tail[path.pop()] if path else node
                elif (node := self.head[place]) in depth:
                    yield self.take([*path[depth[node] :], place], True)
                    while len(path) > depth[node]:
                        del depth[self.head[path.pop()]]
                else:
                    path.append(place)
                    depth[node] = len(path)
        self.leaving = leaving

    def paths(self) -> Iterator[Route]:
        """Of a flow that has no cycle."""
        place: int | None
        surplus: dict[int, Number] = {}
        leftover: dict[int, Number] = {}
        for place, left in enumerate(self.left):
            for node, amount in (self.tail[place], left), (self.head[place], -left * self.gain[place]):
                surplus[node] = surplus.get(node, 0) + amount
                leftover[node] = leftover.get(node, 0) + self.share * abs(amount)
        for source in sorted(surplus):
            while surplus[source] > leftover[source] and (place := self.next_from(source)) is not None:
                path: list[int] = []
                while place is not None:
                    path.append(place)
                    end = self.head[place]
                    place = (
                        None if surplus[end] < -leftover[end] or not self.gain[place] else self.next_from(end)
                    )
                route = self.take(
                    path, False, surplus[source], -surplus[end] if surplus[end] < -leftover[end] else None
                )
                surplus[source] -= route.amount
                surplus[end] += route.delivered
                yield route


def decompose(network: Network, flow: Array) -> list[Route]:
    remainder = _Remainder(network, flow)
    cycles = list(remainder.cycles())
    return [*remainder.paths(), *cycles]
