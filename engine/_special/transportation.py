"""The transportation problem."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError
from .._model.network import Between, Network
from .._model.numbers import column, concatenated, total
from .._model.reduction import Reduced
from .._model.solution import Solution
from .._solve import solve
from .._types import Array
from .base import Special
from .matrix import Pairs, as_matrix, is_sparse, pairs_of


class TransportationSolution(Reduced):
    @cached_property
    def plan(self) -> Any:
        """What each source sends to each sink: an array, a sparse array or a DataFrame, as the costs were."""
        return as_matrix(self.problem._pairs, self.flow)


class Transportation(Special):
    _pairs: Pairs

    def __init__(self, cost: Any, supply: Any, demand: Any, upper: Any = None) -> None:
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
        surplus = total(network._low, network._exact)
        if (
            abs(surplus) > network._rounding * np.abs(net, dtype=float).sum()
        ):  # the larger side need not be used up
            network = network.replace(
                supply=Between(np.minimum(net, 0), net) if surplus > 0 else Between(net, np.maximum(net, 0))
            )
        self._set(network=network, _pairs=pairs._replace(cost=None))

    def _stage(self, parts: list[Solution]) -> Network | None:
        return None if parts else self.network

    def _interpret(self, parts: list[Solution]) -> Reduced:
        return TransportationSolution(self, parts)


def _amounts(name: str, values: Any, pairs: Pairs, axis: int) -> Array:
    if pairs.axes is not None and hasattr(values, "keys"):  # a Series or a dict is matched by name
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


def transportation(
    cost: Any, supply: ArrayLike, demand: ArrayLike, *, upper: Any = None, **options: Any
) -> TransportationSolution:
    """Ship from sources to sinks at least cost. `options` are those of `solve`.

    Parameters
    ----------
    cost : (sources, sinks) array, DataFrame or sparse matrix
        An infinite, masked or unstored entry forbids that route.
    supply, demand : amounts, none negative
        If their totals differ, all of the smaller total is shipped.
    upper : one number, or a matrix like `cost`
        The most that a route can carry.
    """
    solution = solve(Transportation(cost, supply, demand, upper), **options)
    assert isinstance(solution, TransportationSolution)
    return solution
