"""Shortest paths from one node.

As a minimum-cost flow, the source sends one unit to each node that it can reach.
"""

import math
from collections.abc import Hashable, Iterable, Sized
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..._runtime.errors import NoSolutionError
from ..._runtime.types import Array, Label, Mask, Record
from ..certificates import Cycle
from ..labels import LISTED
from ..network import Network
from ..numbers import EXACT_IN_FLOAT, column, show
from ..reduction import Reduced, Reduction
from ..solution import Solution
from .base import Special, graph


class ShortestPaths(Special):
    source: int

    def __init__(
        self,
        tail: ArrayLike,
        head: ArrayLike,
        cost: ArrayLike,
        source: int,
        labels: Iterable[Label] | None = None,
    ) -> None:
        length = column("cost", cost, len(tail) if isinstance(tail, Sized) else None, math.inf)
        values: Record = {"cost": length}
        if (is_closed := length == math.inf).any():
            values = {"cost": np.where(is_closed, 0, length), "upper": np.where(is_closed, 0, math.inf)}
        self._set(network=graph(tail, head, labels, {"source": source}, **values), source=int(source))

    @cached_property
    def _reached(self) -> Mask:
        """The nodes to which a path leads."""
        from scipy.sparse import csgraph, csr_array

        network, reached = self.network, np.zeros(self.n_nodes, np.bool_)
        is_open = network.upper > 0
        ends = network.tail[is_open], network.head[is_open]
        links = csr_array((np.ones(len(ends[0])), ends), (self.n_nodes, self.n_nodes))
        reached[csgraph.breadth_first_order(links, self.source, return_predecessors=False)] = True
        return reached


class ShortestPathSolution(Reduced):
    """`flow` counts the paths over each arc, and `objective` adds up the distances."""

    problem: ShortestPaths

    @cached_property
    def distance(self) -> Array:
        """By node; infinite where there is no path. Integer costs give int64 if every node is reached."""
        potential = self._known("distance", self._potential if self.status == "optimal" else None)
        distance: Array = potential[self.problem.source] - potential
        if self.problem._reached.all():
            return distance
        is_long = distance.dtype.kind != "f" and np.abs(distance).max() >= EXACT_IN_FLOAT
        return np.where(self.problem._reached, distance.astype(object if is_long else float), math.inf)

    @cached_property
    def predecessor(self) -> Array:
        """By node: the one before it on its path; -1 for the source, and where there is no path."""
        used, before = np.flatnonzero(self.flow > 0), np.full(len(self.distance), -1)
        before[self.problem.network.head[used]] = self.problem.network.tail[used]
        return before

    def path(self, target: Hashable) -> list[Hashable]:
        """The labels along a shortest path from the source to the node with this label."""
        network = self.problem.network
        nodes = [network.index(target)]
        if self.distance[nodes[0]] == math.inf:
            raise NoSolutionError(f"there is no path from {network.labels[self.problem.source]} to {target}")
        while nodes[-1] != self.problem.source:
            nodes.append(self.predecessor[nodes[-1]])
        return [network.labels[node] for node in reversed(nodes)]

    @property
    def message(self) -> str:
        if self.status != "optimal":
            return super().message
        reached = np.count_nonzero(self.problem._reached)
        return (
            f"Optimal: {reached:,} nodes are reached, and their distances add up to {show(self.objective)}."
        )


@dataclass
class ShortestPathReduction(Reduction):
    problem: ShortestPaths

    def stage(self, parts: list[Solution]) -> Network | None:
        if parts:
            return None
        supply = -self.problem._reached.astype(np.int64)
        supply[self.problem.source] -= supply.sum()
        return self.problem.network.replace(
            supply=supply,
            upper=np.where(self.problem._reached[self.problem.network.tail], self.problem.network.upper, 0),
        )

    def interpret(self, parts: list[Solution]) -> Reduced:
        proof = parts[-1].certificate
        if isinstance(proof, Cycle):
            labels = [
                str(self.problem.network.labels[node])
                for node in self.problem.network.tail[proof.arcs[: LISTED + 1]]
            ]
            nodes = " -> ".join([*labels[:LISTED], *["..."] * (len(labels) > LISTED), labels[0]])
            message = f"The source can reach a negative cycle: {nodes} costs {show(proof.cost)}."
            proof = Cycle(message, proof.arcs, proof.direction, proof.cost)
        return ShortestPathSolution(self.problem, parts, certificate=proof)
