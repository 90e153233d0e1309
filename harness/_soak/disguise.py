"""Change a problem's numbers as users do, in ways whose effect on the answer is known."""

import math
import sys
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

import spanflow as sf
from spanflow._model.network import view_of
from spanflow._model.problem import Problem
from spanflow._runtime.types import Array

from .oracles import Truth

STAND_INS = 1e9, 1e12, 1e15, 1e18, float(sys.maxsize), 1e30, sys.float_info.max
WHOLE_STAND_INS = 10**15, 10**17, 10**18, 2**60, 2**61, 2**62 - 1, 2**62, sys.maxsize - 1, sys.maxsize


class Disguise(NamedTuple):
    no_bound: float = math.inf  # what stands for infinity
    forbidden: float = 0.0  # the cost of some added arcs, if not zero
    price: float = 1.0  # multiplies the costs
    amount: float = 1.0  # multiplies the supplies and bounds
    rows: float = 1.0  # side rows are multiplied by powers of this

    @classmethod
    def draw(cls, rng: np.random.Generator) -> "Disguise":
        wild = cls(
            rng.choice(STAND_INS),
            rng.choice(STAND_INS),
            10.0 ** rng.integers(-6, 7),
            10.0 ** rng.integers(-6, 7),
            1e3,
        )
        chosen = cls(*np.where(rng.random(5) < [0.5, 0.25, 0.25, 0.25, 0.4], wild, cls()).tolist())
        if rng.random() < 0.2:  # whole data stays whole
            return cls(WHOLE_STAND_INS[rng.integers(len(WHOLE_STAND_INS))], rows=chosen.rows)
        # A stand-in must stay far above the true numbers, or it would bind.
        return chosen._replace(
            price=1.0 if chosen.forbidden else chosen.price,
            amount=min(chosen.amount, 1.0 if chosen.no_bound < 1e15 else 1e6),
        )

    def bounds(self, values: ArrayLike) -> Array:
        scaled = np.asarray(values, float) * self.amount
        is_open = np.isinf(scaled)
        if not (isinstance(self.no_bound, int) and (scaled[~is_open] % 1 == 0).all()):
            return np.asarray(np.clip(scaled, -float(self.no_bound), float(self.no_bound)))
        stand_in = np.where(scaled > 0, self.no_bound, ~self.no_bound)  # down to -2**63
        return np.asarray(np.where(is_open, stand_in, np.where(is_open, 0, scaled).astype(np.int64)))

    def network(self, network: sf.Network) -> sf.Network:
        """Forbidden arcs run against the first few others, and come last."""
        added = min(network.n_arcs, 3) if self.forbidden else 0

        def longer(values: Array, more: Array | float) -> Array:
            return np.append(values, np.broadcast_to(more, added))

        low, high = map(self.bounds, view_of(network).given_range)
        return sf.Network(
            longer(network.tail, network.head[:added]),
            longer(network.head, network.tail[:added]),
            longer(network.cost * self.price, self.forbidden),
            sf.Between(low, high) if isinstance(network.supply, sf.Between) else low,
            lower=self.bounds(longer(network.lower, 0)),
            upper=self.bounds(longer(network.upper, math.inf)),
            gain=longer(network.gain, 1),
        )


class Case(NamedTuple):
    make: Callable[[Disguise], Problem]
    truth: Truth
    can_forbid: bool = True
    can_scale: bool = True  # the amounts
    tolerance: float = 1e-6
