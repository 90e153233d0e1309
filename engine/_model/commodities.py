"""Commodities on networks with rules, written out as plain networks and shared rows."""

import math
from functools import cached_property
from typing import cast

import numpy as np

from .._runtime.types import Array, Floats
from .certificates import Certificate, Cycle, Shortage
from .combined import Ruled, ray_through
from .expansion import THROUGH, Expansion
from .labels import LISTED, Distinct, listing
from .multi import Multicommodity, MulticommoditySolution
from .network import Network, view_of
from .reduction import Reduced, Reduction
from .routes import PathFlows
from .side import SideConstrained, SideSolution, stacked
from .solution import Solution, claim_of
from .usage import carried


class RuledCommodities(Ruled, MulticommoditySolution):
    _reduced: Floats

    @cached_property
    def reduced_cost(self) -> Floats:
        _ = self.potential
        return self._reduced


def commodity_expansion(problem: Multicommodity) -> Reduction:
    return CommodityExpansion(problem) if problem.commodities else PairExpansion(problem)


def _shortage(proof: Shortage, shared: Network, arcs: Array, nodes: Array) -> Shortage:
    """Its rows are the capacities of these arcs, and then the throughputs of these nodes."""
    names = [
        view_of(shared).name_arc(arcs[row]) if row < len(arcs) else str(shared.labels[nodes[row - len(arcs)]])
        for row in proof.rows[:LISTED]
    ]
    message = f"The capacity of {listing(names, len(proof.rows))} is too short for the commodities together."
    own = arcs[proof.rows[proof.rows < len(arcs)]]
    return Shortage(message if len(proof.rows) else proof.message, own, own, proof.weight)


class PairExpansion(Reduction):
    """Each demand goes from its origin's first half to its destination's second."""

    def __init__(self, problem: Multicommodity) -> None:
        self.problem, self.expansion = problem, Expansion(problem.network)

    def stage(self, parts: list[Solution]) -> Multicommodity | None:
        problem = self.problem
        ends = np.where(
            problem.origin == problem.destination, problem.origin, self.expansion.exit[problem.destination]
        )
        network = self.expansion.written()
        return (
            None
            if parts
            else problem._with(network=network.replace(supply=np.zeros(network.n_nodes)), destination=ends)
        )

    def interpret(self, parts: list[Solution]) -> Reduced:
        last, arcs = cast(MulticommoditySolution, parts[-1]), self.problem.n_arcs
        proof, price = last.certificate, claim_of(last).potential
        if isinstance(proof, Shortage):
            proof = _shortage(proof, self.problem.network, np.arange(arcs), self.expansion.split)
        solution = RuledCommodities(
            self.problem, parts, certificate=proof, potential=None if price is None else price[:arcs]
        )
        if last._pieces is not None:
            solution._pieces = last._pieces.below(arcs)
        return solution


class CommodityExpansion(Reduction):
    """The commodities' networks side by side. The shared capacities, and then the shared throughputs, are side rows."""

    def __init__(self, problem: Multicommodity) -> None:
        self.problem, shared = problem, problem.network
        self.through = np.full(shared.n_nodes, math.inf) if shared.through is None else shared.through
        self.arcs, self.nodes = (
            np.flatnonzero(shared.upper < math.inf),
            np.flatnonzero(self.through < math.inf),
        )
        self.expansions = [
            Expansion(each, also_split=self.through < math.inf) for each in problem.commodities
        ]

    def stage(self, parts: list[Solution]) -> SideConstrained | None:
        from scipy import sparse
        from scipy.optimize import LinearConstraint

        if parts:
            return None
        columns = []
        for each in self.expansions:
            own = np.flatnonzero(each.kind == THROUGH)
            passes = sparse.csr_array(
                (np.ones(len(own)), (each.owner[own], own)), (self.problem.n_nodes, len(each.kind))
            )
            columns.append(sparse.vstack([each.pieces(backward=1)[self.arcs], passes[self.nodes]]))
        limits = np.append(self.problem.capacity[self.arcs], self.through[self.nodes]).astype(float)
        whole = stacked([each.written() for each in self.expansions])
        pairs = zip(self.problem.names, self.expansions, strict=True)
        view_of(whole).labels = Distinct(
            f"{label} of {name}" for name, each in pairs for label in each.labels
        )
        whole._set(labels=view_of(whole).labels)
        rows = [LinearConstraint(sparse.hstack(columns), ub=limits)] if len(limits) else []
        return SideConstrained(whole, rows)._with(_has_commodities=True)

    def interpret(self, parts: list[Solution]) -> Reduced:
        from scipy import sparse

        problem, last = self.problem, cast(SideSolution, parts[-1])
        pieces = sparse.block_diag([each.pieces() for each in self.expansions], "csr")
        (_, values, duals), proof = claim_of(last), last.certificate
        told: Certificate | None = ray_through(pieces, proof) if isinstance(proof, Cycle) else proof
        if isinstance(proof, Shortage):
            told = _shortage(proof, problem.network, self.arcs, self.nodes)
        solution = RuledCommodities(problem, parts, certificate=told, flow=None, potential=None)
        if values is not None:
            flows = (pieces @ values).reshape(problem.n_commodities, -1)
            stored = sparse.csr_array(flows)
            solution._pieces = PathFlows(np.arange(len(flows)), stored.indptr, stored.indices, stored.data)
            solution._flow = sum(map(carried, problem.commodities, flows), np.zeros(problem.n_arcs))
        if duals is not None:
            solution._potential = np.zeros(problem.n_arcs)
            solution._potential[self.arcs] = 0 - last.duals[: len(self.arcs)]
            firsts = np.cumsum(
                [[0, 0], *([len(each.labels), len(each.kind)] for each in self.expansions)], axis=0
            )
            pairs = list(zip(firsts, self.expansions, strict=False))
            solution._node_potential = np.concatenate([duals[node + each.shown] for (node, _), each in pairs])
            solution._reduced = np.array(
                [last.reduced_cost[arc : arc + problem.n_arcs] for (_, arc), _ in pairs]
            )
        return solution
