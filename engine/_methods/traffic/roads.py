"""A traffic problem as its kernels see it.

A *pair* is a trip that has a path, and a *commodity* is the pairs of one class and origin. Amounts are
in car equivalents. Nodes that paths may not pass come first. The links, among which are the connectors of
`passages`, are in the forward star's order.
"""

from typing import NamedTuple

import numpy as np

from ..._model.routes import gathered
from ..._model.traffic import Traffic
from ..._runtime.types import Array, Floats, Indices
from ..graph.star import Star, forward_star
from .passages import passages


class Roads(NamedTuple):
    star: Star
    first_through: int
    fixed: Floats  # by class and link: the weighted toll and length, or a turn's penalty
    barrier: Floats  # likewise: infinite where the class is banned, and otherwise zero
    number: Indices  # of each of the problem's nodes
    origin: Indices  # these three are by commodity
    vehicle: Indices
    first_pair: Array
    destination: Indices  # these two are by pair
    demand: Floats

    @property
    def nodes(self) -> int:
        return len(self.star.first) - 1

    def some(self, commodities: Array) -> "Roads":
        first, pairs = gathered(self.first_pair, commodities)
        return self._replace(
            origin=self.origin[commodities], vehicle=self.vehicle[commodities], first_pair=first,
            destination=self.destination[pairs], demand=self.demand[pairs],
        )  # fmt: skip


def lay_roads(problem: Traffic, trips: Array | slice = slice(None)) -> Roads:
    """For these of the problem's trips."""
    tail, head, is_closed, penalty = passages(problem)
    number = np.empty(len(is_closed), np.uint32)
    number[np.argsort(~is_closed, kind="stable")] = np.arange(len(number))
    star = forward_star(number[tail], number[head], len(number))
    is_barred = np.hstack([problem._is_banned, penalty == np.inf]).take(star.arc, axis=1)
    fixed = np.where(is_barred, 0.0, np.hstack([problem._fixed, penalty]).take(star.arc, axis=1))
    vehicle, origin, destination, _, load = (each[trips] for each in problem._trips)
    is_first = np.ones(len(load), bool)
    is_first[1:] = (vehicle[1:] != vehicle[:-1]) | (origin[1:] != origin[:-1])
    firsts = np.flatnonzero(is_first)
    return Roads(
        star, int(is_closed.sum()), fixed, np.where(is_barred, np.inf, 0.0), number[: problem.n_nodes],
        number[origin[firsts]], vehicle[firsts].astype(np.uint32), np.append(firsts, len(load)),
        number[destination], np.require(load, requirements="W"),
    )  # fmt: skip


def in_order(arc: Array, by_link: Floats, connector: float = 0.0) -> Floats:
    """From the problem's order to that of a star's `arc`."""
    return np.append(by_link, connector)[np.minimum(arc, len(by_link))]
