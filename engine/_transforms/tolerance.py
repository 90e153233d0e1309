"""Solve a float network with another allowance for the rounding of its supplies."""

import math

import numpy as np

from .._methods.simplex.warm import restated
from .._model.network import Network, network_of, unchecked, view_of, with_range
from .._model.problem import Problem
from .._model.reduction import Transform
from .._model.solution import Solution


class Tolerance(Transform):
    def __init__(self, problem: Problem, rounding: float) -> None:
        self.network, self.rounding = network_of(problem), rounding

    def stage(self, parts: list[Solution]) -> Network | None:
        """The largest supply takes up whatever rounding has left of the balance."""
        if parts:
            return None
        network, view = self.network, view_of(self.network)
        if view.gain is None and math.fsum(view.low[np.isfinite(view.low)].tolist()):
            low, high, amounts = view.low.copy(), view.high.copy(), np.abs(np.clip(0, view.low, view.high))
            low[amounts.argmax()] -= view.rounding * amounts.sum()
            high[amounts.argmax()] += view.rounding * amounts.sum()
            network = with_range(network, low, high)
        network = unchecked(network)
        view_of(network).rounding = self.rounding
        return network

    def interpret(self, parts: list[Solution]) -> Solution:
        return restated(self.network, parts)
