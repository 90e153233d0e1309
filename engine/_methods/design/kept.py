"""The flows alone, solved again and again under other costs.

A closed arc is only a very dear one, so the basis holds.
"""

import dataclasses

import numpy as np

from ..._model.linear import LinearProgram
from ..._model.network import in_floats, part_of, unchecked, with_range
from ..._model.numbers import frozen
from ..._model.solution import Status
from ..._runtime.types import Array, Floats
from ..base import Request
from ..resolver import Resolver
from .mip import Mip, Model
from .strong import Strong


class KeptFlows:
    """It has only some of the columns, and the others stay at zero. Costs and flows are for those that it has."""

    def __init__(self, model: Strong, columns: Array, request: Request) -> None:
        problem, flows, self.control = model.problem, model.flows, request.control
        self.columns, self.width, self.solves = columns, model.n_flows, 0
        self._network: Resolver | None = None
        if len(problem.flows.low) or len(problem.flows.extra_cost):
            lower, upper = flows.lower[columns], flows.upper[columns]
            own = dataclasses.replace(
                flows, matrix=flows.matrix[:, columns], cost=flows.cost[columns], lower=lower, upper=upper
            )
            self._program = Mip(own, len(columns), model.amount, is_whole=False)
        else:
            network = unchecked(
                in_floats(problem.network), lower=frozen(flows.lower.copy()), upper=frozen(flows.upper.copy())
            )
            network = with_range(network, flows.low[: problem.n_nodes], flows.high[: problem.n_nodes])
            self._network = Resolver(
                part_of(network, np.arange(problem.n_nodes), columns), request.solve_network
            )

    def solve(self, cost: Floats) -> Floats | None:
        """None if there is no optimum."""
        self.solves += 1
        if self._network is None:
            self._program.set_costs(cost)
            return self._program.values if self._program.run(self.control) == Model.kOptimal else None
        solution = self._network.solve(self.control, cost=cost.copy())
        return np.array(solution.flow, float) if solution.status == Status.OPTIMAL else None

    def duals(self, program: LinearProgram) -> Floats:
        """Of the last optimum, for a program that starts with the rows of the flows."""
        if self._network is None:
            own = self._program.duals
        else:
            assert self._network.last is not None
            own = self._network.last.potential
        return np.append(own, np.zeros(len(program.low) - len(own)))

    def spread(self, values: Floats) -> Floats:
        spread = np.zeros(self.width)
        spread[self.columns] = values
        return spread
