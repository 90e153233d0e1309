"""A traffic problem as its kernels see it.

A *pair* is a trip that has a path, and a *commodity* is the pairs of one class and origin. Amounts are
in car equivalents. Nodes that paths may not pass come first, and links are in the forward star's order.
"""

from typing import NamedTuple

import numpy as np

from ..._model.traffic import Traffic
from ..._runtime.types import Array, Floats, Indices
from ..graph.star import Star, forward_star


class Roads(NamedTuple):
    star: Star
    first_through: int
    fixed: Floats  # by class and link: the weighted toll and length
    origin: Indices  # these three are by commodity
    vehicle: Indices
    first_pair: Array
    destination: Indices  # these two are by pair
    demand: Floats

    @property
    def nodes(self) -> int:
        return len(self.star.first) - 1


def lay_star(problem: Traffic) -> tuple[Star, Indices]:
    """The star, and its number for each of the problem's nodes."""
    number = np.empty(problem.n_nodes, np.uint32)
    number[np.argsort(~problem._is_closed, kind="stable")] = np.arange(problem.n_nodes)
    return forward_star(number[problem.tail], number[problem.head], problem.n_nodes), number


def lay_roads(problem: Traffic, trips: Array) -> Roads:
    """For these of the problem's trips."""
    star, number = lay_star(problem)
    vehicle, origin, destination, _, load = (each[trips] for each in problem._trips)
    firsts = np.flatnonzero(np.diff(vehicle, prepend=-1) | np.diff(origin, prepend=-1))
    return Roads(
        star, int(problem._is_closed.sum()), np.ascontiguousarray(problem._fixed[:, star.arc]),
        number[origin[firsts]], vehicle[firsts].astype(np.uint32), np.append(firsts, len(trips)),
        number[destination], load,
    )  # fmt: skip
