"""What a huge whole bound means: it is a true bound, but no method sees it unless the answer needs it.

If a network's finite bounds add up to less than `BOUNDS_TOTAL`, no flow of any basis and no sum of flows can overflow.
Otherwise the largest are left out, which relaxes the problem. An answer that respects them holds for the user's problem
with the same certificate. If it does not, the network is solved as it is. The other methods then round it, and the
simplex takes no start that could overflow. It keeps every flow below 2**62, or else refuses the problem.
"""

import math
from typing import Self

import numpy as np

from .._methods.simplex.warm import restated
from .._model.network import Between, Network, view_of
from .._model.numbers import EXACT_IN_FLOAT, INT64_MAX
from .._model.problem import Problem
from .._model.reduction import Transform
from .._model.solution import Solution, Status, claim_of
from .._model.view import BOUNDS_TOTAL
from .._runtime.types import Array


class WithoutHugeIntegers(Transform):
    def __init__(self, network: Network) -> None:
        self.network = network
        self.horizon = BOUNDS_TOTAL // (4 * (network.n_arcs + network.n_nodes))

    @classmethod
    def of(cls, problem: Problem) -> Self | None:
        return cls(problem) if isinstance(problem, Network) and view_of(problem).is_oversized else None

    def stage(self, parts: list[Solution]) -> Network | None:
        view = view_of(self.network)
        if not parts:
            lower, upper = self._opened(view.lower, view.upper)
            supply = view.low if view.low is view.high else Between(*self._opened(view.low, view.high))
            return self.network.replace(lower=lower, upper=upper, supply=supply)
        return None if len(parts) > 1 or self._holds(parts[0]) else self.network

    def _opened(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        """A bound that keeps the flow away from zero stays, as a fixed supply does."""
        is_free = lower != upper
        opened = []
        for bound, is_huge, infinity in (
            (lower, (lower < -self.horizon) & is_free, -math.inf),
            (upper, (upper > self.horizon) & is_free, math.inf),
        ):
            fits_floats = np.abs(bound[~is_huge], dtype=float).max(initial=0) < EXACT_IN_FLOAT
            opened.append(np.where(is_huge, infinity, bound.astype(float if fits_floats else object)))
        return opened[0], opened[1]

    def _holds(self, solution: Solution) -> bool:
        if solution.status in (Status.INFEASIBLE, Status.UNBOUNDED):
            return solution.status == Status.INFEASIBLE
        view, flow = view_of(self.network), claim_of(solution).flow
        assert flow is not None
        outflow = np.zeros(len(view.low), np.int64)
        np.add.at(outflow, view.tail, flow)
        np.subtract.at(outflow, view.head, flow)
        is_within = ((view.lower <= flow) & (flow <= view.upper) & (flow < INT64_MAX)).all()
        return bool(
            is_within and (not solution.feasible or ((view.low <= outflow) & (outflow <= view.high)).all())
        )

    def interpret(self, parts: list[Solution]) -> Solution:
        return restated(self.network, parts)
