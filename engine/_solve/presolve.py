"""Leave out what can play no part: isolated nodes, and arcs without capacity. The answer is in the user's terms.

An isolated node may have any potential, and such an arc any reduced cost, so the proof carries over as it is.
"""

from typing import NamedTuple, Self

import numpy as np

from .._model.certificates import Cut, Cycle, cut_around, cycle_along
from .._model.network import Network, part_of, rules_of, view_of
from .._model.solution import NetworkSolution, Solution, Status, claim_of
from .._runtime.types import Array

FROM_SIZE = 10_000  # nodes or arcs that would go; for fewer, copying the rest costs more than it saves
SHUT_SHARE = 0.25  # of the arcs


def is_worth_a_look(network: Network) -> bool:
    view = view_of(network)
    return len(view.low) + len(view.tail) >= FROM_SIZE and rules_of(network) is None


class Presolved(NamedTuple):
    whole: Network
    part: Network
    nodes: Array  # the numbers in `whole` of what is kept
    arcs: Array | slice

    @classmethod
    def of(cls, network: Network, may_drop_arcs: bool) -> Self | None:
        """None if too little would go."""
        view = view_of(network)
        drops_arcs = may_drop_arcs and view.exact and network.n_arcs * SHUT_SHARE >= FROM_SIZE
        drops_arcs = drops_arcs and bool(np.mean(view.upper[:: network.n_arcs // 500 + 1] == 0) >= SHUT_SHARE)
        if not drops_arcs and network.n_nodes < 2 * network.n_arcs + FROM_SIZE:
            return None
        kept = np.flatnonzero((view.upper != 0) | (view.lower != 0)) if drops_arcs else slice(None)
        is_needed = view.low > 0
        is_needed[np.flatnonzero(view.high < 0)] = True
        is_needed[view.tail[kept]] = is_needed[view.head[kept]] = True
        nodes = np.flatnonzero(is_needed)
        return cls(network, part_of(network, nodes, kept), nodes, kept)

    def start_from(self, start: Solution | None) -> Solution | None:
        if start is None or start._flow is None or start._potential is None:
            return None
        flow, potential = start._flow[self.arcs], start._potential[self.nodes]
        return NetworkSolution(self.part, Status.LIMIT, start.stats, flow=flow, potential=potential)

    def answer(self, solution: Solution) -> NetworkSolution | None:
        """None for a certificate with gains, whose wording would need the user's names."""
        whole, proof = self.whole, solution.certificate
        if proof is not None and view_of(whole).gain is not None:
            return None
        if isinstance(proof, Cut):
            inside = np.zeros(whole.n_nodes, np.bool_)
            inside[self.nodes[proof.nodes]] = True
            proof = cut_around(whole, inside, proof.surplus)
        elif isinstance(proof, Cycle):
            proof = cycle_along(whole, np.arange(whole.n_arcs)[self.arcs][proof.arcs], proof.direction)
        objective, flow, potential = claim_of(solution)
        return NetworkSolution(
            whole,
            solution.status,
            solution.stats,
            objective=objective,
            flow=_spread(flow, self.arcs, whole.n_arcs),
            potential=_spread(potential, self.nodes, whole.n_nodes),
            certificate=proof,
            feasible=solution.feasible,
            lower_bound=solution.lower_bound,
        )


def _spread(values: Array | None, places: Array | slice, length: int) -> Array | None:
    if values is None:
        return None
    whole = np.zeros(length, values.dtype)
    whole[places] = values
    return whole
