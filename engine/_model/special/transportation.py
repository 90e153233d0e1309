"""The transportation problem."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._runtime.errors import InputError
from ..._runtime.types import Array, Number
from ..network import Between, Network, view_of
from ..numbers import as_array, column, concatenated, is_tensor, show, total
from ..reduction import Reduced, Reduction
from ..solution import Solution
from .base import Special
from .matrix import Matrix, Pairs, as_matrix, is_sparse, pairs_of

WORDS = "source", "sink"
# What heads the amounts at the edges of a matrix of costs.
SUPPLY_EDGES = "supply", "supplies", "capacity", "max supply", "available", "total supply"
DEMAND_EDGES = "demand", "demands", "required", "requirement", "requirements", "total demand"


class Transportation(Special):
    _pairs: Pairs

    def __init__(
        self,
        cost: Matrix,
        supply: ArrayLike | None = None,
        demand: ArrayLike | None = None,
        upper: Matrix = None,
    ) -> None:
        if supply is None or demand is None:
            cost, supply, demand = _from_edges(cost, supply, demand)
        pairs = pairs_of(cost, WORDS)
        self._set(
            network=network_between(pairs, supply, demand, upper), _pairs=pairs._replace(cost=np.empty(0))
        )


def network_between(pairs: Pairs, supply: Any, demand: Any, upper: Matrix = None) -> Network:
    supply, demand, upper = (as_array(each) if is_tensor(each) else each for each in (supply, demand, upper))
    offered, wanted = _amounts("supply", supply, pairs, 0), _amounts("demand", demand, pairs, 1)
    net = concatenated([offered, -wanted])
    if (
        any(getattr(each, "dtype", None) == np.float32 for each in (supply, demand))
        and (net.astype(np.float32) == net).all()
    ):
        net = net.astype(np.float32)  # so that their rounding is allowed for
    if np.ndim(upper) or is_sparse(upper):
        upper = upper.tocsr() if is_sparse(upper) else np.asarray(upper)
        if upper.shape != pairs.shape:
            raise InputError(f"upper must be one number, or a matrix of the costs' shape, {pairs.shape}")
        upper = np.asarray(upper[pairs.row, pairs.column]).ravel() if len(pairs.row) else None
    network = Network(
        pairs.row, pairs.column + len(offered), pairs.cost, net, upper=upper, labels=pairs.labels
    )
    surplus = total(view_of(network).low, view_of(network).exact)
    if (
        abs(surplus) > view_of(network).rounding * np.abs(net.astype(float)).sum()
    ):  # the larger side need not be used up
        network = network.replace(
            supply=Between(np.minimum(net, 0), net) if surplus > 0 else Between(net, np.maximum(net, 0))
        )
    return network


def _from_edges(table: Matrix, supply: Any, demand: Any) -> tuple[Matrix, Any, Any]:
    """A DataFrame of costs, with a column of supplies and a row of demands. An empty cell is no route."""
    given = {"supply": supply, "demand": demand}
    for name, axis, words in ("supply", "columns", SUPPLY_EDGES), ("demand", "index", DEMAND_EDGES):
        edges = (
            [each for each in getattr(table, axis, ()) if str(each).strip().lower() in words]
            if hasattr(table, "loc")
            else []
        )
        if given[name] is None and len(edges) != 1:
            raise InputError(
                f"give the {name}, or a DataFrame of costs that has {name.title()!r} among its {axis}"
            )
        if given[name] is None:
            given[name], table = (
                table[edges[0]] if name == "supply" else table.loc[edges[0]],
                table.drop(**{axis: edges}),
            )
    if supply is None:
        given["supply"] = given["supply"].loc[table.index]
    return table.where(table.notna(), math.inf), given["supply"], given["demand"]


def _amounts(name: str, values: Any, pairs: Pairs, axis: int) -> Array:
    if pairs.axes is not None and callable(
        getattr(values, "keys", None)
    ):  # a Series or a dict, matched by name
        if missing := set(pairs.axes[axis]) ^ set(values.keys()):
            raise InputError(
                f"{name} and the costs do not have the same names: only one has {min(missing, key=str)!r}"
            )
        values = [values[label] for label in pairs.axes[axis]]
    amounts = column(name, values, pairs.shape[axis])
    if (amounts < 0).any():
        raise InputError(
            f"{name}[{np.argmax(amounts < 0)}] is negative; give supplies and demands as positive amounts"
        )
    return amounts


class TransportationSolution(Reduced):
    problem: Transportation

    @cached_property
    def plan(self) -> Matrix:
        """What each source sends to each sink: an array, a sparse array or a DataFrame, as the costs were."""
        return as_matrix(self.problem._pairs, self.flow)

    @property
    def unmet(self) -> Number:
        """The demand that is left, where it exceeds the supply."""
        view, sources = view_of(self.problem.network), self.problem._pairs.shape[0]
        if np.array_equal(view.low[sources:], view.high[sources:]):
            return 0
        return max(0 - total(view.low[sources:], view.exact) - total(self.flow, view.exact), 0)

    @property
    def message(self) -> str:
        if self.status != "optimal" or not self.unmet:
            return super().message
        return f"{super().message} Demand exceeds supply, and {show(self.unmet)} of it is left unmet."


@dataclass
class TransportationReduction(Reduction):
    problem: Transportation

    def stage(self, parts: list[Solution]) -> Network | None:
        return None if parts else self.problem.network

    def may_round(self, solution: Solution) -> bool:
        return False  # the stage is the problem's own network

    def interpret(self, parts: list[Solution]) -> Reduced:
        return TransportationSolution(self.problem, parts)
