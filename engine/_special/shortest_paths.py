"""Shortest paths from one node.

As a minimum-cost flow, the source sends one unit to each node that it can reach. Dijkstra's method
gives the first basis. The simplex then has nothing left to do, unless some costs are negative.
"""

import math
from collections.abc import Hashable, Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._control import Control
from .._errors import NoSolutionError
from .._model.certificates import Cycle
from .._model.labels import LISTED
from .._model.network import Network
from .._model.numbers import EXACT_IN_FLOAT, show
from .._model.reduction import Reduced
from .._model.solution import Solution
from .._paths.dijkstra import Search, dijkstra
from .._paths.star import forward_star
from .._simplex.answer import solve_network
from .._simplex.forest import BASIC, Snapshot
from .._simplex.options import DEFAULTS
from .._solve import solve
from .._types import Array, Mask
from .base import Special, graph


class ShortestPathSolution(Reduced):
    """`flow` counts the paths over each arc, and `objective` adds up the distances."""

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
        before[self._network.head[used]] = self._network.tail[used]
        return before

    def path(self, target: Hashable) -> list[Hashable]:
        """The labels along a shortest path from the source to the node with this label."""
        network = self._network
        nodes = [network.index(target)]
        if self.distance[nodes[0]] == math.inf:
            raise NoSolutionError(f"there is no path from {network.labels[self.problem.source]} to {target}")
        while nodes[-1] != self.problem.source:
            nodes.append(self.predecessor[nodes[-1]])
        return [network.labels[node] for node in reversed(nodes)]

    def _node_results(self) -> dict[str, Array]:
        return {"distance": self.distance} if self.status == "optimal" else {}

    @property
    def message(self) -> str:
        if self.status != "optimal":
            return super().message
        reached = np.count_nonzero(self.problem._reached)
        return (
            f"Optimal: {reached:,} nodes are reached, and their distances add up to {show(self.objective)}."
        )


class ShortestPaths(Special):
    source: int
    _methods = ("dijkstra",)

    def __init__(self, tail: Any, head: Any, cost: Any, source: int, labels: Any = None) -> None:
        self._set(network=graph(tail, head, labels, {"source": source}, cost=cost), source=int(source))

    @cached_property
    def _reached(self) -> Mask:
        """By SciPy, as `verify` relies on it."""
        from scipy.sparse import csgraph, csr_array

        network, reached = self.network, np.zeros(self.n_nodes, np.bool_)
        links = csr_array((np.ones(self.n_arcs), (network.tail, network.head)), (self.n_nodes, self.n_nodes))
        reached[csgraph.breadth_first_order(links, self.source, return_predecessors=False)] = True
        return reached

    def _stage(self, parts: list[Solution]) -> Network | None:
        if parts:
            return None
        supply = -self._reached.astype(np.int64)
        supply[self.source] -= supply.sum()
        return self.network.replace(
            supply=supply, upper=np.where(self._reached[self.network.tail], math.inf, 0)
        )

    def _solve_stage(self, stage: Network, method: str, control: Control) -> Solution:
        star, search = forward_star(stage.tail, stage.head, self.n_nodes), Search.allocate(self.n_nodes)
        length = np.maximum(stage._cost[star.arc], 0).astype(float)
        reached = dijkstra(star, length, np.array([self.source], np.uint32), 0, search)
        start = Snapshot(np.zeros(self.n_arcs, np.int8), np.arange(self.n_nodes) == self.source)
        start.state[star.arc[search.via[search.order[1:reached]]]] = BASIC
        solution = solve_network(stage, DEFAULTS, control, start)
        solution.stats.method = "dijkstra, then simplex"
        return solution

    def _interpret(self, parts: list[Solution]) -> Reduced:
        proof = parts[-1].certificate
        if isinstance(proof, Cycle):
            labels = [str(self.network.labels[node]) for node in self.network.tail[proof.arcs[: LISTED + 1]]]
            nodes = " -> ".join([*labels[:LISTED], *["..."] * (len(labels) > LISTED), labels[0]])
            message = f"The source can reach a negative cycle: {nodes} costs {show(proof.cost)}."
            proof = Cycle(message, proof.arcs, proof.direction, proof.cost)
        return ShortestPathSolution(self, parts, certificate=proof)


def shortest_paths(
    tail: ArrayLike,
    head: ArrayLike,
    cost: ArrayLike,
    source: int,
    *,
    labels: Iterable[Hashable] | None = None,
    **options: Any,
) -> ShortestPathSolution:
    """Shortest paths from `source` to every node. `options` are those of `solve`.

    Costs may be negative. If the source reaches a negative cycle, the status is "unbounded" and the
    certificate is that cycle.
    """
    solution = solve(ShortestPaths(tail, head, cost, source, labels), **options)
    assert isinstance(solution, ShortestPathSolution)
    return solution
