"""A network with convex costs."""

import copy
import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from .._runtime.errors import InputError
from .._runtime.types import Array, Axes, DataFrame, Floats, Label, Record
from . import door
from .costs import Cost, Joint, Power, Quadratic, refuse
from .network import Network, OnNetwork, in_floats, rules_of, view_of
from .numbers import column
from .solution import BoundedSolution


class ConvexNetwork(OnNetwork):
    """Minimise a network's linear costs plus a convex `cost` from `spanflow.costs`, plus `constant`.

    With `integer`, flows must be whole. That needs whole supplies and bounds, and no gains.
    """

    network: Network
    cost: Cost
    integer: bool
    constant: float
    _domain: Network  # with the bounds within which the cost is finite

    def __init__(self, network: Network, cost: Cost, *, integer: bool = False, constant: float = 0.0) -> None:
        if not isinstance(network, Network):
            raise InputError(f"convex costs need a Network, not {type(network).__name__}")
        if not isinstance(cost, Cost):
            raise InputError(f"the cost must be one of spanflow.costs, not {type(cost).__name__}")
        if cost._is_for_roads:
            raise InputError(f"{type(cost).__name__} is a travel time, which only a Traffic problem takes")
        if integer and (isinstance(cost, Joint) or not _has_whole_amounts(network)):
            raise InputError("integer flows need whole supplies and bounds, no gains, and a separable cost")
        cost, domain = cost._fitted(network), network
        if rules_of(network) is not None and not isinstance(cost, Quadratic | Power):
            reverses = (network.lower < 0) | (network.two_way is not None and network.two_way)
            is_curved = isinstance(cost, Joint) or cost._curved
            refuse(
                network, reverses & is_curved, "must be Quadratic or Power, as it runs both ways among rules"
            )
        ceiling = np.floor(cost._ceiling()) if integer else cost._ceiling()
        if (wrong := network.lower > ceiling).any():
            raise InputError(
                f"the cost of {view_of(network).name_arc(int(np.argmax(wrong)))} is infinite at its lower bound"
            )
        if np.any(ceiling < network.upper):
            domain = network.replace(upper=np.minimum(network.upper, ceiling))
        constant = float(column("constant", [constant])[0])
        self._set(
            network=network, cost=cost, integer=bool(integer), constant=constant, _domain=in_floats(domain)
        )

    @classmethod
    def from_frames(
        cls,
        arcs: DataFrame,
        nodes: DataFrame | None = None,
        *,
        columns: Mapping[str, Label] | None = None,
        ignore: Iterable[Label] | None = None,
    ) -> "ConvexNetwork":
        """As `Network.from_frames`, from arcs that have a column `quadratic`."""
        problem = door.network_from_frames(arcs, nodes, columns, ignore)
        if not isinstance(problem, cls):
            raise InputError(
                "the arc table has no column quadratic; name it with columns={'quadratic': NAME}"
            )
        return problem

    def _over(self, network: Network, owner: Array) -> "ConvexNetwork":
        """On a network whose first arcs are this one's. Each arc has the convex cost of its `owner`; -1 is none."""
        cost, arcs = copy.copy(self.cost), self.n_arcs
        cost._table = np.vstack([cost._table, np.ones(cost._table.shape[1])])[owner]
        cost._table[owner < 0, 0] = 0
        if isinstance(given := self.cost, Joint) and isinstance(cost, Joint):
            cost.function = lambda flow: given.function(flow[:arcs])
            if (gradient := given.gradient) is not None:
                cost.gradient = lambda flow: np.append(gradient(flow[:arcs]), np.zeros(len(flow) - arcs))
        return self._with(network=network, cost=cost, _domain=in_floats(network))

    def _total(self, flow: Floats, roughly: bool = False) -> tuple[float, float]:
        """The objective, and the size of its terms; if all are zero, that of a unit on each arc."""
        if isinstance(self.cost, Joint):
            convex = np.array([float(self.cost.function(flow.copy()))])
        else:
            curved = np.flatnonzero(self.cost._curved)
            convex = self.cost._value(flow[curved], curved)
        terms = np.concatenate([view_of(self._domain).cost * flow, convex, [self.constant]])
        if not np.isfinite(terms).all():
            raise InputError("the cost is not finite at a flow within the bounds")
        return float(terms.sum()) if roughly else math.fsum(terms[terms != 0].tolist()), float(
            np.abs(terms).sum() or np.abs(view_of(self._domain).cost).sum() or 1
        )

    def __repr__(self) -> str:
        return (
            f"<ConvexNetwork: {self.n_nodes:,} nodes, {self.n_arcs:,} arcs, {type(self.cost).__name__} cost>"
        )


def _has_whole_amounts(network: Network) -> bool:
    view = view_of(network)
    limits = [end for group in network.groups.values() for end in (group.low, group.high)]
    amounts = [view.lower, view.upper, view.low, view.high, np.array(limits, float)]
    amounts += [] if network.through is None else [network.through.astype(float)]
    return view.gain is None and all((np.floor(each) == each).all() for each in amounts)


class Round(NamedTuple):
    objective: float
    lower_bound: float
    grid: float


class ConvexSolution(BoundedSolution):
    """`reduced_cost` is that of the linear costs alone. Add the convex term's slope to compare it with zero."""

    problem: ConvexNetwork
    _history: Floats = np.empty(0)  # the numbers of one round after another

    @property
    def history(self) -> list[Round]:
        """The objective, the best bound and the grid size after each round."""
        rows = np.reshape(np.array(self._history, float), (-1, 3))
        return [Round(*row) for row in np.nan_to_num(rows, nan=-math.inf, neginf=-math.inf).tolist()]

    def plot_history(self, *, ax: Axes | None = None) -> Axes:
        """Draw the gap and the grid size by round on matplotlib axes, and return them."""
        return door.plot_history(self.history, ax)

    def _save_fields(self) -> Record:
        return {} if self.certificate else super()._save_fields() | {"history": self._history}

    def _load_fields(self, stored: Record) -> None:
        super()._load_fields(stored)
        self._history = stored.get("history", np.empty(0))
