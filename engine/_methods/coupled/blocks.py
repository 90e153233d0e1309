"""Subproblems that are networks, each solved by a warm simplex."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from ..._model.certificates import Cut, Cycle, Farkas
from ..._model.network import Network, view_of
from ..._model.routes import PathFlows
from ..._model.solution import NetworkSolution, Status
from ..._runtime.control import Control
from ..._runtime.types import Array, Floats, Sparse
from ..base import NetworkSolver
from ..resolver import Resolver
from .common import Offer, Subproblems, row_scales, typical_cost

CANCELLED = 1e-12  # a priced cost within this share of its terms is zero


class Blocks(Subproblems):
    """`matrices[k]` holds the entries of the arcs of `networks[k]` in the coupling rows."""

    has_potentials = rows_first = True

    def __init__(
        self,
        networks: list[Network],
        matrices: list[Sparse],
        low: Floats,
        high: Floats,
        names: Sequence[str],
        solve_network: NetworkSolver,
        extras: tuple[Network, Sparse] | None = None,
    ) -> None:
        self.networks, self.matrices, self.low, self.high = networks, matrices, low, high
        self.solve_network = solve_network
        self.names, self.extras, self.size = names, extras, np.ones(len(networks))
        self.offsets = np.cumsum([0, *(each.n_arcs for each in networks)])
        self.smoothing = 0.5 if len(low) > 1 else 0.0
        distinct = {id(each): each for each in [*matrices, *([] if extras is None else [extras[1]])]}.values()
        self.row_unit = 1 / row_scales(sparse.hstack(list(distinct), "csr"))
        self.first_penalty = 4 * typical_cost(np.concatenate([view_of(each).cost for each in networks[:20]]))
        self.cache: dict[object, Any] = {}  # warm solvers; each worker fills its own

    def split(self, parts: int) -> list[tuple[int, int]]:
        cuts = np.searchsorted(self.offsets, np.linspace(0, self.offsets[-1], parts, endpoint=False))
        return list(itertools.pairwise(np.unique([0, *cuts, len(self.networks)]).tolist()))

    def offer(
        self,
        start: int,
        stop: int,
        dual: Floats,
        weight: float,
        bar: Floats,
        with_potential: bool,
        control: Control,
    ) -> Offer:
        least, potentials, reason, pivots = np.zeros(stop - start), [np.empty(0)], "", 0
        columns: list[tuple[int, Floats, bool]] = []
        for block in range(start, stop):
            solution = self._solve(block, dual, weight, control)
            proof, pivots = solution.certificate, pivots + solution.stats.pivots
            if with_potential:
                potentials.append(solution.potential if proof is None else weights_of(solution))
            if solution.status == Status.INFEASIBLE:
                least[block - start], reason = math.inf, reason or f"{self.names[block]}{proof}"
                continue
            least[block - start] = -math.inf if proof else solution.objective
            if least[block - start] < bar[block - start] and (
                proof is None or bar[block - start] == math.inf
            ):
                columns.append((block, solution._flow, False))  # type: ignore[arg-type]
            if isinstance(proof, Cycle) and bar[block - start] > -math.inf:
                columns.append(
                    (block, np.bincount(proof.arcs, proof.direction, solution.problem.n_arcs), True)
                )
        return self._offer(least, columns)._replace(
            potential=np.concatenate(potentials), reason=reason, pivots=pivots
        )

    def _offer(self, least: Floats, columns: list[tuple[int, Floats, bool]]) -> Offer:
        return Offer(
            least,
            np.array([block for block, _, _ in columns], np.int64),
            np.array([view_of(self.networks[block]).cost @ flow for block, flow, _ in columns], float),
            _rows([(0, self.matrices[block] @ flow) for block, flow, _ in columns], len(self.low)),
            _rows([(self.offsets[block], flow) for block, flow, _ in columns], self.offsets[-1]),
            np.array([is_ray for _, _, is_ray in columns], np.bool_),
            np.empty(0),
        )

    def columns_of(self, values: Floats | PathFlows) -> tuple[Offer, Floats]:
        flows = np.split(np.asarray(values)[: self.offsets[-1]], self.offsets[1:-1])
        return self._offer(np.empty(0), [(block, flow, False) for block, flow in enumerate(flows)]), self.size

    def _solve(self, block: int, dual: Floats, weight: float, control: Control) -> NetworkSolution:
        control.check_time()
        network = self.networks[block]
        # Taken out while in use, as a task can run twice at once.
        resolver, across = self.cache.pop(block, None) or (
            Resolver(network, self.solve_network),
            self.matrices[block].T.tocsr(),
        )
        charge = across @ dual
        cost = weight * view_of(network).cost - charge
        cost[np.abs(cost) <= CANCELLED * np.abs(charge)] = 0
        solution: NetworkSolution = resolver.solve(control, cost=cost)
        self.cache[block] = resolver, across
        return solution

    def values(self, owner: Array, amount: Floats, detail: Sparse, extra: Floats) -> Floats:
        return self._within_bounds(np.concatenate([amount @ detail, extra]))

    def unsolved(self) -> tuple[Floats, Floats]:
        return self._within_bounds(0.0), np.zeros(sum(each.n_nodes for each in self.networks))

    def _within_bounds(self, values: Floats | float) -> Floats:
        networks = self.networks + ([] if self.extras is None else [self.extras[0]])
        lower, upper = (
            np.concatenate([getattr(each, name).astype(float) for each in networks])
            for name in ("lower", "upper")
        )
        clipped: Floats = np.clip(values, lower, upper)
        return clipped


def weights_of(solution: NetworkSolution) -> Floats:
    """Node weights that prove a network infeasible; zeros if it is not."""
    proof, weight = solution.certificate, np.zeros(solution.problem.n_nodes)
    if isinstance(proof, Cut | Farkas):
        weight[proof.nodes] = proof.weight if isinstance(proof, Farkas) else 1 if proof.surplus else -1
    return weight


def _rows(pieces: list[tuple[int, Floats]], width: int) -> Sparse:
    """A sparse row for each dense piece, which starts at its offset."""
    places = [np.flatnonzero(values != 0) for _, values in pieces]
    data = np.concatenate(
        [np.empty(0), *(values[own] for (_, values), own in zip(pieces, places, strict=True))]
    )
    columns = np.concatenate(
        [np.empty(0, int), *(offset + own for (offset, _), own in zip(pieces, places, strict=True))]
    )
    return sparse.csr_array((data, columns, np.cumsum([0, *map(len, places)])), (len(pieces), width))
