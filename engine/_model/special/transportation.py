"""The transportation problem."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._runtime.errors import InputError
from ..._runtime.types import Array
from ..network import Between, Network, view_of
from ..numbers import column, concatenated, total
from ..reduction import Reduced, Reduction
from ..solution import Solution
from .base import Special
from .matrix import Matrix, Pairs, as_matrix, is_sparse, pairs_of


class Transportation(Special):
    _pairs: Pairs

    def __init__(self, cost: Matrix, supply: ArrayLike, demand: ArrayLike, upper: Matrix = None) -> None:
        pairs = pairs_of(cost, ("source", "sink"))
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
        self._set(network=network, _pairs=pairs._replace(cost=np.empty(0)))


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


@dataclass
class TransportationReduction(Reduction):
    problem: Transportation

    def stage(self, parts: list[Solution]) -> Network | None:
        return None if parts else self.problem.network

    def interpret(self, parts: list[Solution]) -> Reduced:
        return TransportationSolution(self.problem, parts)
