"""A network with convex costs."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError
from .._types import Floats
from .network import Network
from .numbers import column
from .problem import Problem
from .solution import Solution


class ConvexNetwork(Problem):
    """Minimise a network's linear costs plus a convex `cost` from `spanflow.costs`, plus `constant`.

    With `integer`, flows must be whole. That needs whole supplies and bounds, and no gains.
    """

    network: Network
    cost: Any
    integer: bool
    constant: float
    _domain: Network  # with the bounds within which the cost is finite

    _solver = "_convex.solve.solve_convex"
    _methods = ("piecewise", "reduced-gradient")

    def __init__(self, network: Network, cost: Any, *, integer: bool = False, constant: float = 0.0) -> None:
        if not isinstance(network, Network) or network._rules is not None:
            raise InputError("convex costs need a Network without through, two_way, groups or deliver_most")
        if not hasattr(cost, "_fitted"):
            raise InputError(f"the cost must be one of spanflow.costs, not {type(cost).__name__}")
        if integer and not (network.replace(cost=0)._exact and not hasattr(cost, "gradient")):
            raise InputError("integer flows need whole supplies and bounds, no gains, and a separable cost")
        cost, domain = cost._fitted(network), network
        ceiling = np.floor(cost._ceiling()) if integer else cost._ceiling()
        if (wrong := network.lower > ceiling).any():
            raise InputError(
                f"the cost of {network._name_arc(int(np.argmax(wrong)))} is infinite at its lower bound"
            )
        if np.any(ceiling < network.upper):
            domain = network.replace(upper=np.minimum(network.upper, ceiling))
        constant = float(column("constant", [constant])[0])
        self._set(
            network=network, cost=cost, integer=bool(integer), constant=constant, _domain=domain._in_floats()
        )

    @classmethod
    def from_frames(
        cls, arcs: Any, nodes: Any = None, *, columns: Mapping[str, Any] | None = None, ignore: Any = None
    ) -> "ConvexNetwork":
        """As `Network.from_frames`, from arcs that have a column `quadratic`."""
        from .._tables.read import from_frames

        problem = from_frames(arcs, nodes, columns, ignore)
        if not isinstance(problem, cls):
            raise InputError(
                "the arc table has no column quadratic; name it with columns={'quadratic': NAME}"
            )
        return problem

    n_nodes = property(lambda self: self.network.n_nodes)
    n_arcs = property(lambda self: self.network.n_arcs)

    @property
    def _solution_type(self) -> type[Solution]:
        return ConvexSolution

    def _total(self, flow: Floats) -> tuple[float, float]:
        """The objective, and the size of its terms; if all are zero, that of a unit on each arc."""
        if hasattr(self.cost, "gradient"):
            convex = np.array([float(self.cost.function(flow.copy()))])
        else:
            curved = np.flatnonzero(self.cost._curved)
            convex = self.cost._value(flow[curved], curved)
        terms = np.concatenate([self._domain._cost * flow, convex, [self.constant]])
        if not np.isfinite(terms).all():
            raise InputError("the cost is not finite at a flow within the bounds")
        return math.fsum(terms[terms != 0]), float(
            np.abs(terms).sum() or np.abs(self._domain._cost).sum() or 1
        )

    def __repr__(self) -> str:
        return (
            f"<ConvexNetwork: {self.n_nodes:,} nodes, {self.n_arcs:,} arcs, {type(self.cost).__name__} cost>"
        )


class Round(NamedTuple):
    objective: float
    lower_bound: float
    grid: float


class ConvexSolution(Solution):
    """`reduced_cost` is that of the linear costs alone. Add the convex term's slope to compare it with zero."""

    @property
    def history(self) -> list[Round]:
        """The objective, the best bound and the grid size after each round."""
        rows = np.reshape(np.array(self._more.get("history", []), float), (-1, 3))
        return [Round(*row) for row in np.nan_to_num(rows, nan=-math.inf, neginf=-math.inf).tolist()]

    def plot_history(self, *, ax: Any = None) -> Any:
        """Draw the gap and the grid size by round on matplotlib axes, and return them."""
        from .._plot.history import plot_history

        return plot_history(self.history, ax)

    def verify(self) -> bool:
        from .._checks.convex import check_convex

        check_convex(self)
        return True
