"""Maximum flow, and its minimum cut.

As a minimum-cost flow it is a circulation in which only a return arc, from the sink to the source,
has a cost: -1. Potentials of 0 on the source's side of a minimum cut and -1 beyond it prove the optimum.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from ..._runtime.errors import InputError
from ..._runtime.types import Array, Label, Mask, Number
from ..certificates import Cut, Cycle
from ..labels import name_nodes
from ..network import Network, view_of
from ..numbers import concatenated, show, total
from ..reduction import Reduced, Reduction
from ..solution import NetworkSolution, Solution, Stats, Status
from .base import Special, graph


class MaxFlow(Special):
    source: int
    sink: int

    def __init__(
        self,
        tail: ArrayLike,
        head: ArrayLike,
        capacity: ArrayLike,
        source: int,
        sink: int,
        labels: Iterable[Label] | None = None,
    ) -> None:
        network = graph(tail, head, labels, {"source": source, "sink": sink}, cost=0, upper=capacity)
        if source == sink:
            raise InputError(f"the source and the sink are the same node, {network.labels[source]}")
        self._set(network=network, source=int(source), sink=int(sink))


class MaxFlowSolution(Reduced):
    """`objective` is the flow's value."""

    problem: MaxFlow

    @cached_property
    def _parts(self) -> list[Solution]:  # type: ignore[override]
        """For an answer from `answer_by_cut`. Few callers need the circulation, and it takes as long as the solve."""
        return [circulation(self.problem, self.status, self.stats, self.flow, self.objective, self.potential)]

    @property
    def cut(self) -> Cut:
        """A minimum cut: the `nodes` that more flow could reach, the full `arcs` out of them, and their `capacity`."""
        network, potential = (
            self.problem.network,
            self._known("cut", self._potential if self.status == "optimal" else None),
        )
        side = 2 * potential > potential[self.problem.source] + potential[self.problem.sink]
        inside = _reached(network, self.flow, self.problem.source, side)
        arcs = np.flatnonzero(inside[network.tail] & ~inside[network.head])
        nodes, capacity = np.flatnonzero(inside), total(network.upper[arcs], view_of(network).exact)
        message = f"At most {show(capacity)} can leave {name_nodes(network.labels, nodes)}."
        return Cut(message, nodes, math.inf, capacity, arcs, True)

    @property
    def message(self) -> str:
        return (
            f"Optimal: the maximum flow is {show(self.objective)}."
            if self.status == "optimal"
            else super().message
        )


def answer_by_cut(problem: MaxFlow, stats: Stats, flow: Array, value: Number, side: Mask) -> MaxFlowSolution:
    """From a maximum flow, and the source's side of a minimum cut."""
    solution, potential = object.__new__(MaxFlowSolution), side.astype(flow.dtype) - 1
    Solution.__init__(
        solution, problem, Status.OPTIMAL, stats, objective=value, flow=flow, potential=potential
    )
    return solution


def circulation(
    problem: MaxFlow, status: Status, stats: Stats, flow: Array, value: Number, potential: Array
) -> NetworkSolution:
    stage, flow = cast(Network, MaxFlowReduction(problem).stage([])), np.append(flow, value)
    return NetworkSolution(
        stage, status, stats, objective=0 - value, flow=flow, potential=potential.copy(), feasible=True
    )


@dataclass
class MaxFlowReduction(Reduction):
    problem: MaxFlow

    def stage(self, parts: list[Solution]) -> Network | None:
        if parts:
            return None
        network = self.problem.network
        return Network(
            np.append(network.tail, self.problem.sink),
            np.append(network.head, self.problem.source),
            np.append(network.cost, -1),
            network.supply,
            upper=concatenated([network.upper, np.array([math.inf])]),
            labels=network.labels,
        )

    def interpret(self, parts: list[Solution]) -> Reduced:
        proof, network = parts[-1].certificate, self.problem.network
        if isinstance(proof, Cycle):
            turn = int(np.argmax(proof.arcs))  # the return arc
            arcs = np.roll(proof.arcs, -turn)[1:]
            through = name_nodes(network.labels, np.append(network.tail[arcs], self.problem.sink))
            proof = Cycle(f"No capacity limits the path through {through}.", arcs, np.ones_like(arcs), 0)
        solution = MaxFlowSolution(self.problem, parts, certificate=proof)
        solution._maximized()
        return solution


def _reached(network: Network, flow: Array, source: int, side: Mask) -> Mask:
    """The nodes of this side that the source reaches in the residual network."""
    from scipy.sparse import csgraph, csr_array

    is_inner = side[network.tail] & side[network.head]
    ahead, back = is_inner & (flow < view_of(network).upper), is_inner & (flow > 0)
    ends = (
        np.append(network.tail[ahead], network.head[back]),
        np.append(network.head[ahead], network.tail[back]),
    )
    residual = csr_array((np.ones(len(ends[0])), ends), (network.n_nodes, network.n_nodes))
    reached = np.zeros(network.n_nodes, np.bool_)
    reached[csgraph.breadth_first_order(residual, source, return_predecessors=False)] = True
    return reached
