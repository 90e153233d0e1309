"""Re-solving for the methods inside the engine, which trust their own arrays."""

import math

from .._model.network import Network, in_floats, unchecked, view_of
from .._model.numbers import frozen
from .._model.solution import NetworkSolution, Status
from .._runtime.control import Control, LimitReached
from .._runtime.types import Floats
from .base import NetworkSolver
from .gains.driver import solve_generalized
from .simplex.answer import solve_network
from .simplex.options import DEFAULTS
from .simplex.warm import kept_by


class Resolver:
    """One plain network, solved again and again in floats. Nothing is validated.

    The first solve is by `first`, and the others by a warm simplex. After a change of costs alone, the pure simplex
    goes on in the very arrays where it stopped.
    """

    def __init__(self, network: Network, first: NetworkSolver) -> None:
        self.network, self._first = in_floats(network), first
        self.last: NetworkSolution | None = None

    def solve(self, control: Control, **changes: Floats) -> NetworkSolution:
        """`changes` may hold `cost`, `lower` and `upper`. They last, and must not be written to.

        The pivots are taken from the control's. At a limit this raises `LimitReached`.
        """
        network = self.network = unchecked(
            self.network, **{name: frozen(each) for name, each in changes.items()}
        )
        if self.last is None:
            self.last = self._first(network, control)
            if self.last.status == Status.OPTIMAL and kept_by(self.last) is None:  # callers need a basis
                self.last = solve_network(network, DEFAULTS, control, self.last)
        elif view_of(network).gain is None:
            self.last = solve_network(network, DEFAULTS, control, self.last, consume=True)
        else:
            self.last = solve_generalized(network, DEFAULTS, control, self.last)
        control.spend(self.last.stats.pivots)
        if self.last.status == Status.LIMIT:
            raise LimitReached
        if self.last.status == Status.OPTIMAL and not math.isfinite(self.last.objective):
            raise OverflowError("in the cost of a subproblem")
        return self.last
