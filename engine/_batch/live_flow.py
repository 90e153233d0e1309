"""An optimal flow that follows the edits of an `Editable`, by searches that reach only as far as each edit does."""

import math
from typing import Self

import numpy as np

from .._methods.graph.edits import NOTHING, list_new_arcs, mend, take_edits
from .._methods.graph.incidence import FlowArcs
from .._methods.graph.queue import Queue
from .._methods.graph.repair import HIGHEST_PRICE, PAUSED, STUCK, Repair, is_safe, tolerance_for
from .._model.network import network_of, view_of
from .._model.solution import Solution
from .._runtime.control import Control
from .._runtime.types import Array, Number
from .editable import Editable, longer


class LiveFlow:
    """It works in the editable's own arrays."""

    def __init__(self, data: Editable, solution: Solution) -> None:
        self.data, self.layout, self.listed = data, data.layout, data.count
        arcs, nodes = FlowArcs._make(each[: data.count] for each in data.arcs), data.n_nodes
        flow, outflow = arcs.flow[data.offset :], np.zeros(nodes, arcs.flow.dtype)
        flow[:] = solution.flow
        if data.offset:
            np.add.at(outflow, arcs.tail[data.offset :], flow)
            np.subtract.at(outflow, arcs.head[data.offset :], flow)
            hub = slice(data.offset)
            arcs.flow[hub] = outflow[arcs.head[hub]].clip(arcs.lower[hub], arcs.upper[hub])
        self.total: Number = (sum if data.exact else math.fsum)(data.supply[data.supply != 0].tolist())
        supply = np.append(data.supply, -self.total if data.offset else 0).astype(flow.dtype)
        price = np.append(solution.potential, 0).astype(flow.dtype)
        tolerance = tolerance_for(view_of(network_of(solution.problem)).rounding)
        self.repair = Repair.of(arcs, supply, price, tolerance)._replace(arcs=data.arcs)
        self.faulty, self.used = Queue.of(np.zeros(len(data.arcs.flow), np.bool_)), 2 * data.count
        # The places of the arcs, and the nodes, that have changed since the last run.
        self.edited: list[Array] = []
        self.nodes: list[Array] = []
        self.waiting = 0

    @classmethod
    def of(cls, data: Editable, solution: Solution) -> Self | None:
        """None unless it is a pure network without rules, whose numbers the searches can hold."""
        view = view_of(network_of(solution.problem))
        if not (data.is_plain and data.n_nodes and is_safe(data.arcs.cost, solution.potential)):
            return None
        if view.exact and not data.exact and np.abs(solution.potential).max() >= 2**53:
            return None
        live = cls(data, solution)
        return live if live.repair.is_precise else None

    def note(self, arcs: Array, nodes: Array = NOTHING) -> None:
        self.edited.append(arcs)
        if len(nodes):
            self.nodes.append(nodes)
        self.waiting += len(arcs) + len(nodes)

    def can_hold(self, costs: Array) -> bool:
        return (
            not self.data.exact
            or not len(costs)
            or max(costs.max(), -costs.min()) < HIGHEST_PRICE // (self.data.n_nodes + 1)
        )

    def run(self, control: Control, most_work: float) -> int:
        """A code of `edits.mend`."""
        data = self.data
        if self.listed < data.count:
            self._list_new_arcs()
        nodes, supplies = NOTHING, data.supply[:0]
        if self.nodes:
            nodes = np.unique(np.concatenate(self.nodes))
            supplies = data.supply[nodes]
            self.total += sum((supplies - self.repair.supply[nodes]).tolist())
            if not data.exact and data.offset:  # a running sum of floats would drift
                self.total = math.fsum(data.supply.tolist())
            if max(abs(self.total), np.abs(supplies, dtype=float).max()) >= self.repair.far / (
                4 * data.n_nodes
            ):
                return PAUSED
            if data.offset:
                nodes, supplies = np.append(nodes, data.n_nodes), np.append(supplies, -self.total)
        edited = self.edited[0] if len(self.edited) == 1 else np.concatenate([NOTHING, *self.edited])
        take_edits(self.repair, self.faulty, edited, nodes, supplies)
        self.edited, self.nodes, self.waiting = [], [], 0
        if data.exact and self.total and not data.offset:
            return STUCK
        return mend(self.repair, self.faulty, control, most_work)

    def _list_new_arcs(self) -> None:
        data, graph = self.data, self.repair.graph
        if len(self.faulty.holds) < len(data.arcs.flow):
            self.faulty = Queue.of(
                np.pad(self.faulty.holds, (0, len(data.arcs.flow) - len(self.faulty.holds)))
            )
        if len(graph.place) < 2 * data.count:
            graph = graph._replace(place=longer(graph.place, 2 * data.count))
        self.note(np.arange(self.listed, data.count))
        while True:
            self.repair = self.repair._replace(arcs=data.arcs, graph=graph)
            self.listed, self.used = list_new_arcs(self.repair, self.listed, data.count, self.used)
            if self.listed == data.count:
                return
            names = "other", "way", "cost", "opening"
            graph = graph._replace(**{name: longer(getattr(graph, name), len(graph.way)) for name in names})

    @property
    def flow(self) -> Array:
        return self.repair.arcs.flow[self.data.offset : self.listed].copy()

    @property
    def potential(self) -> Array:
        potential: Array = self.repair.price[:-1] - self.repair.price[-1]
        return potential
