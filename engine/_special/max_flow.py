"""Maximum flow, and its minimum cut.

As a minimum-cost flow it is a circulation in which only a return arc, from the sink to the source,
has a cost: -1. Potentials of 0 on the source's side of a minimum cut and -1 beyond it prove the optimum.
"""

import math
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._control import Control
from .._dual.push_relabel import push_relabel
from .._dual.residual import Flows
from .._errors import InputError
from .._model.certificates import Cut, Cycle
from .._model.form import FLOW_LIMIT, overflow
from .._model.labels import name_nodes
from .._model.network import Network
from .._model.numbers import concatenated, show, total
from .._model.reduction import Reduced
from .._model.solution import Solution, Stats, Status
from .._paths.dinic import DONE, TOO_MUCH, Dinic
from .._simplex.answer import bound_from_below
from .._solve import solve
from .base import Special, graph


class MaxFlowSolution(Reduced):
    """`objective` is the flow's value."""

    @property
    def cut(self) -> Cut:
        """A minimum cut: the source's side in `nodes`, the full `arcs` out of it, and their `capacity`."""
        network, potential = (
            self._network,
            self._known("cut", self._potential if self.status == "optimal" else None),
        )
        inside = potential >= potential[self.problem.source]
        arcs = np.flatnonzero(inside[network.tail] & ~inside[network.head])
        nodes, capacity = np.flatnonzero(inside), total(network.upper[arcs], network._exact)
        message = f"At most {show(capacity)} can leave {name_nodes(network.labels, nodes)}."
        return Cut(message, nodes, math.inf, capacity, arcs, True)

    @property
    def message(self) -> str:
        return (
            f"Optimal: the maximum flow is {show(self.objective)}."
            if self.status == "optimal"
            else super().message
        )


class MaxFlow(Special):
    source: int
    sink: int
    _methods = ("push-relabel", "dinic")

    def __init__(
        self, tail: Any, head: Any, capacity: Any, source: int, sink: int, labels: Any = None
    ) -> None:
        network = graph(tail, head, labels, {"source": source, "sink": sink}, cost=0, upper=capacity)
        if source == sink:
            raise InputError(f"the source and the sink are the same node, {network.labels[source]}")
        self._set(network=network, source=int(source), sink=int(sink))

    def _stage(self, parts: list[Solution]) -> Network | None:
        if parts:
            return None
        network = self.network
        return Network(
            np.append(network.tail, self.sink),
            np.append(network.head, self.source),
            np.append(network.cost, -1),
            network.supply,
            upper=concatenated([network.upper, np.array([math.inf])]),
            labels=network.labels,
        )

    def _solve_stage(self, stage: Network, method: str, control: Control) -> Solution | None:
        """None if a path has no capacity; the simplex then finds it."""
        network = self.network
        arcs, ends = (network.tail, network.head), (self.source, self.sink)
        if (is_open := network.upper == math.inf).any():
            trial = Dinic(
                arcs[0][is_open],
                arcs[1][is_open],
                np.ones(is_open.sum(), network._upper.dtype),
                network.n_nodes,
            )
            if trial.run(*ends, control) == DONE and trial.residual.sent[0] > 0:
                return None
        ample = network._upper.sum(dtype=float, where=~is_open) * (1 + 1e-9) + 1  # more than any flow
        can_flood = network._exact and ample * (1 + np.count_nonzero(is_open)) < FLOW_LIMIT
        if method == "push-relabel" and not can_flood:
            raise InputError("push-relabel needs whole capacities that add up to less than 2**62; use dinic")
        # Only Dinic's method has a feasible flow to show if time runs out.
        if method == "push-relabel" or (method == "auto" and can_flood and control.deadline == math.inf):
            flow, method = np.zeros(network.n_arcs, np.int64), "push-relabel"
            flows = Flows(*arcs, network._cost, np.minimum(network._upper, int(ample)), flow)
            cut = push_relabel(flows, network.n_nodes, *ends, control)
        else:
            dinic, method = Dinic(*arcs, network._upper, network.n_nodes), "dinic"
            if (code := dinic.run(*ends, control)) == TOO_MUCH:
                raise overflow("twice the flow reaches")
            flow, cut = dinic.flow(), dinic.source_side() if code == DONE else None
        side = np.arange(network.n_nodes) == self.source if cut is None else cut
        leaves, enters = side[network.tail], side[network.head]
        value = total(np.append(flow[leaves > enters], -flow[enters > leaves]), network._exact)
        solution = Solution(
            stage,
            Status.LIMIT if cut is None else Status.OPTIMAL,
            Stats(method=method),
            objective=0 - value,
            flow=np.append(flow, value),
            potential=(~side).astype(flow.dtype) * -1,
            feasible=True,
        )
        if cut is None:
            bound_from_below(solution)
        return solution

    def _interpret(self, parts: list[Solution]) -> Reduced:
        proof, network = parts[-1].certificate, self.network
        if isinstance(proof, Cycle):
            turn = int(np.argmax(proof.arcs))  # the return arc
            arcs = np.roll(proof.arcs, -turn)[1:]
            through = name_nodes(network.labels, np.append(network.tail[arcs], self.sink))
            proof = Cycle(f"No capacity limits the path through {through}.", arcs, np.ones_like(arcs), 0)
        solution = MaxFlowSolution(self, parts, certificate=proof)
        solution._maximized()
        return solution


def max_flow(
    tail: ArrayLike,
    head: ArrayLike,
    capacity: ArrayLike,
    source: int,
    sink: int,
    *,
    labels: Iterable[Hashable] | None = None,
    **options: Any,
) -> MaxFlowSolution:
    """The most that can flow from `source` to `sink`, with a minimum cut. `options` are those of `solve`."""
    solution = solve(MaxFlow(tail, head, capacity, source, sink, labels), **options)
    assert isinstance(solution, MaxFlowSolution)
    return solution
