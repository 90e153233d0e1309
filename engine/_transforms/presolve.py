"""Leave out what can play no part: isolated nodes, and arcs without capacity. The answer is in the user's terms.

An isolated node may have any potential, and such an arc any reduced cost, so the proof carries over as it is.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .._methods.gains.farkas import explain_weights
from .._model.certificates import Certificate, Cut, Cycle, Farkas, cut_around, cycle_along
from .._model.network import Network, part_of, view_of
from .._model.problem import Problem
from .._model.reduction import Transform
from .._model.solution import NetworkSolution, Solution, Status, claim_of
from .._runtime.types import Array

FROM_SIZE = 10_000  # nodes or arcs that would go; for fewer, copying the rest costs more than it saves
SHUT_SHARE = 0.25  # of the arcs


@dataclass
class Presolved(Transform):
    whole: Network
    nodes: Array  # the numbers in `whole` of what is kept
    arcs: Array | slice

    @classmethod
    def of(cls, network: Problem, may_drop_arcs: bool) -> Self | None:
        """None if too little would go."""
        if not isinstance(network, Network) or network.n_nodes + network.n_arcs < FROM_SIZE:
            return None
        view = view_of(network)
        drops_arcs = may_drop_arcs and view.exact and network.n_arcs * SHUT_SHARE >= FROM_SIZE
        drops_arcs = drops_arcs and bool(np.mean(view.upper[:: network.n_arcs // 500 + 1] == 0) >= SHUT_SHARE)
        if not drops_arcs and network.n_nodes < 2 * network.n_arcs + FROM_SIZE:
            return None
        kept = np.flatnonzero((view.upper != 0) | (view.lower != 0)) if drops_arcs else slice(None)
        is_needed = view.low > 0
        is_needed[np.flatnonzero(view.high < 0)] = True
        is_needed[view.tail[kept]] = is_needed[view.head[kept]] = True
        return cls(network, np.flatnonzero(is_needed), kept)

    def stage(self, parts: list[Solution]) -> Network | None:
        return None if parts else part_of(self.whole, self.nodes, self.arcs)

    def start_for(self, stage: Problem, start: Solution, place: int) -> Solution | None:
        _, flow, potential = claim_of(start)
        if flow is None or potential is None:
            return None
        return NetworkSolution(
            stage, Status.LIMIT, start.stats, flow=flow[self.arcs], potential=potential[self.nodes]
        )

    def interpret(self, parts: list[Solution]) -> NetworkSolution:
        whole, (part,) = self.whole, parts
        objective, flow, potential = claim_of(part)
        return NetworkSolution(
            whole,
            part.status,
            part.stats,
            objective=objective,
            flow=_spread(flow, self.arcs, whole.n_arcs),
            potential=_spread(potential, self.nodes, whole.n_nodes),
            certificate=part.certificate and self._explain(part.certificate),
            feasible=part.feasible,
            lower_bound=part.lower_bound,
        )

    def _explain(self, proof: Certificate) -> Certificate:
        whole = self.whole
        if isinstance(proof, Cycle):
            return cycle_along(whole, np.arange(whole.n_arcs)[self.arcs][proof.arcs], proof.direction)
        assert isinstance(proof, Cut | Farkas)
        weight = np.zeros(whole.n_nodes)
        weight[self.nodes[proof.nodes]] = proof.weight if isinstance(proof, Farkas) else 1
        if isinstance(proof, Farkas):
            return explain_weights(whole, weight, weight)
        return cut_around(whole, weight > 0, proof.surplus)


def _spread(values: Array | None, places: Array | slice, length: int) -> Array | None:
    if values is None:
        return None
    whole = np.zeros(length, values.dtype)
    whole[places] = values
    return whole
