"""Rules together with side constraints or convex costs. They are written out as for a plain network."""

import dataclasses
import math

import numpy as np

from .._runtime.types import Number, Record, Sparse
from .certificates import Cycle
from .convex import ConvexNetwork, ConvexSolution
from .expansion import BACKWARD, DELIVERY, Expansion
from .network import Network, network_of
from .problem import Problem
from .reduction import Reduced, Reduction
from .side import SideConstrained, SideSolution
from .solution import BoundedSolution, Solution, claim_of


class Ruled(Reduced, BoundedSolution):
    _delivered: Number | None = None

    def __init__(self, problem: Problem, parts: list[Solution], **changes: object) -> None:
        super().__init__(problem, parts, **changes)
        self._target_gap = getattr(parts[-1], "_target_gap", 0.0)

    @property
    def delivered(self) -> Number:
        """With `deliver_most`: the total that the sinks receive."""
        if not network_of(self.problem).deliver_most:
            raise AttributeError("delivered is known only with deliver_most=True")
        return self._known("delivery", self._delivered)


class RuledSide(Ruled, SideSolution):
    pass


class RuledConvex(Ruled, ConvexSolution):
    pass


def ray_through(matrix: Sparse, proof: Cycle) -> Cycle:
    ray = matrix @ np.bincount(proof.arcs, proof.direction, matrix.shape[1])
    return dataclasses.replace(proof, arcs=np.flatnonzero(ray), direction=ray[ray != 0])


def _deliveries(solution: Ruled, expansion: Expansion, cost: Number) -> Ruled:
    """A solve that stopped in the first stage has not yet looked at the costs."""
    if expansion.rules.deliver_most and solution.certificate is None:
        flow = solution._parts[-1].flow
        solution._delivered = sum(flow[expansion.kind == DELIVERY].tolist())
        if len(solution._parts) == 1:
            solution._objective, solution.feasible = cost, False
            solution.lower_bound, solution.upper_bound = -math.inf, math.inf
    return solution


class SideExpansion(Reduction):
    def __init__(self, problem: SideConstrained) -> None:
        from scipy import sparse

        self.problem, self.expansion = problem, Expansion(problem.network)
        self.pieces = sparse.block_diag([self.expansion.pieces(), np.eye(len(problem.extra_cost))], "csr")

    def stage(self, parts: list[Solution]) -> SideConstrained | None:
        if (network := self.expansion.stage(parts)) is None:
            return None
        problem, has_costs = self.problem, bool(parts) or not self.expansion.rules.deliver_most
        return problem._with(
            network=network, matrix=problem.matrix @ self.pieces, extra_cost=problem.extra_cost * has_costs
        )

    def interpret(self, parts: list[Solution]) -> Reduced:
        last, cost = parts[-1], 0.0
        (_, values, duals), proof = claim_of(last), last.certificate
        changes: Record = {
            "certificate": ray_through(self.pieces, proof) if isinstance(proof, Cycle) else proof
        }
        if values is not None:
            changes["flow"] = self.pieces @ values
            cost = math.fsum(np.append(self.expansion.cost, self.problem.extra_cost) * values)
        if duals is not None:
            changes["potential"] = np.append(
                duals[self.expansion.shown], duals[network_of(last.problem).n_nodes :]
            )
        return _deliveries(RuledSide(self.problem, parts, **changes), self.expansion, cost)


class ConvexExpansion(Reduction):
    def __init__(self, problem: ConvexNetwork) -> None:
        self.problem, self.expansion = problem, Expansion(problem._domain)

    def _curved(self, network: Network) -> ConvexNetwork:
        return self.problem._over(
            network, np.where(self.expansion.kind <= BACKWARD, self.expansion.owner, -1)
        )

    def stage(self, parts: list[Solution]) -> Problem | None:
        network = self.expansion.stage(parts)
        return (
            network
            if network is None or (self.expansion.rules.deliver_most and not parts)
            else self._curved(network)
        )

    def interpret(self, parts: list[Solution]) -> Reduced:
        plain, last = self.expansion.interpret(parts), parts[-1]
        _, flow, potential = claim_of(plain)
        solution = RuledConvex(
            self.problem, parts, flow=flow, potential=potential, certificate=plain.certificate
        )
        solution._history = getattr(last, "_history", np.empty(0))
        is_early = isinstance(last.problem, Network) and last.certificate is None
        cost = self._curved(self.expansion.written())._total(last.flow.astype(float))[0] if is_early else 0
        return _deliveries(solution, self.expansion, cost)
