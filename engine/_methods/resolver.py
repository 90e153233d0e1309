"""Re-solving for the methods inside the engine, which trust their own arrays."""

from .._model.network import Network, in_floats, unchecked, view_of
from .._model.numbers import frozen
from .._model.solution import NetworkSolution
from .._runtime.control import Control
from .._runtime.types import Floats
from .gains.driver import solve_generalized
from .simplex.answer import solve_network
from .simplex.options import DEFAULTS


class Resolver:
    """One plain network, solved again and again in floats. Nothing is validated.

    After a change of costs alone, the pure simplex goes on in the very arrays where it stopped.
    """

    def __init__(self, network: Network) -> None:
        self.network = in_floats(network)
        self._last: NetworkSolution | None = None

    def solve(self, control: Control, **changes: Floats) -> NetworkSolution:
        """`changes` may hold `cost`, `lower` and `upper`. They last, and must not be written to."""
        network = self.network = unchecked(
            self.network, **{name: frozen(each) for name, each in changes.items()}
        )
        if view_of(network).gain is None:
            self._last = solve_network(network, DEFAULTS, control, self._last, consume=True)
        else:
            self._last = solve_generalized(network, DEFAULTS, control, self._last)
        return self._last
