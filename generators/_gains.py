"""Networks with gains. All are feasible, and none is unbounded."""

import math
from typing import Any

import numpy as np

from spanflow import Between, InputError, Network
from spanflow._model.network import MAX_SIZE, view_of
from spanflow._runtime.errors import whole_number

from ._netgen import netgen, resolve


def netgen_gains(
    name: str | None = None,
    *,
    min_gain: float = 0.9,
    max_gain: float = 1.1,
    demand_share: float = 0.6,
    backstop: bool = True,
    **parameters: int,
) -> Network:
    """A NETGEN network with gains drawn uniformly. `name` and `parameters` are those of `netgen`.

    Sources may supply up to their amount, and sinks need `demand_share` of theirs. That is feasible
    for mild gains. `backstop` makes it so for any: each sink gets a self-loop that makes flow, at a
    hundred times the largest cost.
    """
    if not (-math.inf < min_gain <= max_gain < math.inf and 0 <= demand_share < math.inf):
        raise InputError("the gains need min_gain <= max_gain and demand_share >= 0, all finite")
    pure = netgen(name, **parameters)
    gain = _random(resolve(name, parameters).seed).uniform(min_gain, max_gain, pure.n_arcs)
    demand = demand_share * np.minimum(view_of(pure).low, 0)
    loops = np.flatnonzero(demand) if backstop else np.empty(0, int)
    arcs = _Arcs()
    arcs.add(pure.tail, pure.head, pure.cost, gain, pure.upper)
    arcs.add(loops, loops, 100 * max(1, np.abs(pure.cost).max()), 2)
    return arcs.network(Between(demand, np.where(view_of(pure).low > 0, view_of(pure).low, demand)))


def cash_flow(periods: int = 24, currencies: int = 4, *, seed: int = 0) -> Network:
    """Meet payments in several currencies by deposits, loans and exchanges, and end with the most cash.

    The last node is the owner. The optimum is minus the final cash, in the first currency.
    """
    rng = _random(seed)
    node = _grid(periods=periods, currencies=currencies, arcs_per_node=currencies + 6)
    owner, arcs = node.size, _Arcs()
    worth = np.exp(np.cumsum(rng.normal(0, 0.01, node.shape), axis=0) + rng.normal(0, 0.5, currencies))
    worth /= worth[:, :1]
    interest = rng.uniform(0.001, 0.005, currencies)
    for term in 1, 3, 6:  # longer deposits pay a little more
        arcs.add(node[:-term], node[term:], 0, (1 + interest * (1 + term / 20)) ** term)
    arcs.add(node[1:], node[:-1], 0, 1 / (1 + 3 * interest), 200 / worth[1:])
    sold, bought = np.nonzero(~np.eye(currencies, dtype=bool))
    arcs.add(
        node[:, sold], node[:, bought], 0, 0.997 * worth[:, sold] / worth[:, bought], 500 / worth[:, sold]
    )
    arcs.add(node[-1], owner, -worth[-1], worth[-1])
    supply = rng.normal(0, 100, node.shape) / worth
    supply[0] += np.maximum(0, -np.cumsum(supply, axis=0).min(axis=0))  # enough to get by on deposits alone
    labels = [
        f"currency {each + 1}, period {period + 1}" for period in range(periods) for each in range(currencies)
    ]
    return arcs.network(Between(np.append(supply, -math.inf), np.append(supply, 0)), [*labels, "owner"])


def reservoir_chain(reservoirs: int = 5, periods: int = 36, *, seed: int = 0) -> Network:
    """Reservoirs along a river, month by month: storage evaporates, canals leak, turbines and farms pay.

    The last node is the sea. The optimum is minus the income.
    """
    rng = _random(seed)
    node = _grid(periods=periods, reservoirs=reservoirs, arcs_per_node=4)
    sea, arcs = node.size, _Arcs()
    summer = (1 - np.cos(np.arange(periods) * np.pi / 6))[:, None] / 2
    below = np.column_stack([node[:, 1:], np.full(periods, sea)])
    arcs.add(node[:-1], node[1:], 0, 0.995 - 0.04 * summer[:-1], rng.uniform(200, 600, reservoirs))
    arcs.add(node, below, -rng.uniform(1, 3, node.shape), 0.98, 60 * np.arange(1, reservoirs + 1))  # turbines
    arcs.add(node, below, 0, 0.98)  # spillways
    arcs.add(node, below, -rng.uniform(4, 9, node.shape), 0.3, 50 * summer)  # farms, with their return flow
    inflow = rng.gamma(2, 30, node.shape) * (1.2 - summer)
    labels = [
        f"reservoir {each + 1}, month {month + 1}" for month in range(periods) for each in range(reservoirs)
    ]
    return arcs.network(Between(np.append(inflow, -math.inf), np.append(inflow, 0)), [*labels, "sea"])


def _random(seed: int) -> np.random.RandomState:
    """NumPy's older generator, whose streams are promised never to change."""
    return np.random.RandomState(whole_number("seed", seed, 0) % 2**32)


def _grid(arcs_per_node: int, **sizes: int) -> Any:
    shape = [whole_number(name, size, 1) for name, size in sizes.items()]
    if math.prod(shape) * arcs_per_node > MAX_SIZE:
        raise InputError(f"so many {' and '.join(sizes)} would make more than {MAX_SIZE:,} arcs")
    return np.arange(math.prod(shape)).reshape(shape)


class _Arcs:
    def __init__(self) -> None:
        self.groups: list[list[Any]] = []

    def add(self, tail: Any, head: Any, cost: Any, gain: Any, upper: Any = math.inf) -> None:
        self.groups.append([each.ravel() for each in np.broadcast_arrays(tail, head, cost, gain, upper)])

    def network(self, supply: Between, labels: Any = None) -> Network:
        tail, head, cost, gain, upper = map(np.concatenate, zip(*self.groups, strict=True))
        return Network(tail, head, cost, supply, gain=gain, upper=upper, labels=labels)
