"""Re-solving for the methods inside the engine, which trust their own arrays."""

from ._control import Control
from ._gains.driver import solve_generalized
from ._model.network import Network
from ._model.numbers import frozen
from ._model.solution import Solution
from ._simplex.answer import solve_network
from ._simplex.options import DEFAULTS
from ._types import Floats


class Resolver:
    """One plain network, solved again and again in floats. Nothing is validated.

    After a change of costs alone, the pure simplex goes on in the very arrays where it stopped.
    """

    def __init__(self, network: Network) -> None:
        self.network = network._in_floats()
        self._last: Solution | None = None

    def solve(self, control: Control, **changes: Floats) -> Solution:
        """`changes` may hold `cost`, `lower` and `upper`. They last, and must not be written to."""
        network = self.network = self.network._unchecked(
            **{name: frozen(each) for name, each in changes.items()}
        )
        if network._gain is None:
            self._last = solve_network(network, DEFAULTS, control, self._last, consume=True)
        else:
            self._last = solve_generalized(network, DEFAULTS, control, self._last)
        return self._last
