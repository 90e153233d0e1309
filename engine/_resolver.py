"""Re-solving for the methods inside the engine, which trust their own arrays."""

from ._control import Control
from ._gains.driver import solve_generalized
from ._model.form import Standardized
from ._model.network import Network
from ._model.numbers import frozen
from ._model.solution import Solution
from ._simplex.answer import imbalance, to_solution
from ._simplex.driver import Simplex
from ._simplex.options import DEFAULTS
from ._simplex.warm import snapshot_from
from ._types import Floats


class Resolver:
    """One plain network, solved again and again in floats. Nothing is validated.

    After a change of costs alone, the simplex goes on in the arrays where it stopped. After any
    other it reloads them from the last basis.
    """

    def __init__(self, network: Network) -> None:
        self.network = network._in_floats()
        self._last: Solution | None = None
        self._simplex: Simplex | None = None

    def solve(self, control: Control, cost: Floats | None = None, **bounds: Floats) -> Solution:
        """`bounds` may hold `lower` and `upper`. The changes last, and the arrays are now the resolver's."""
        changes = bounds if cost is None else bounds | {"cost": cost}
        network = self.network = self.network._unchecked(
            **{name: frozen(each) for name, each in changes.items()}
        )
        if network._gain is not None or network.n_nodes == 0:
            self._last = solve_generalized(network, DEFAULTS, control, self._last)
            return self._last
        standard = Standardized(network)
        if (
            self._simplex is not None
            and not bounds
            and self._last is not None
            and self._last.status == "optimal"
        ):
            outcome = self._simplex.reprice(standard.form, control)
        elif (cut := imbalance(standard)) is not None:
            return Solution._infeasible(network, cut)
        else:
            self._simplex = Simplex(standard.form, DEFAULTS, network._rounding)
            outcome = self._simplex.solve(control, snapshot_from(self._last, standard))
        self._last = to_solution(standard, outcome, self._simplex.meter.stats("simplex"))
        return self._last
