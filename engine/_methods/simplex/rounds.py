"""Give the simplex integer costs, whatever the problem's costs are.

A potential is a sum of up to n costs and the penalty is larger than that, so costs up to `limit`,
about 2**61 / n, are safe. Floats and larger integers are measured in a *quantum*, a power of two
that brings them within the limit. The pivots are then exact: they need no tolerance and cannot cycle.

If one quantum is too coarse, as beside a cost of 1e32, another round follows from the same basis.
Its costs are what the last round left: cost less the difference of the potentials, which is exact
in floating point wherever it is small. No arc's remainder is below minus one quantum, so an arc
whose remainder exceeds n quanta will never change its flow (Tardos, 1985). Such remainders are
clipped, and the rest fit in a far smaller quantum.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._model.numbers import frozen
from ..._runtime.jit import index, kernel, step
from ..._runtime.types import Array, Number, Scalar
from ..standard_form import StandardForm

# The last quantum is at most this share of the smallest cost that is not zero.
PRECISION = 2.0**-32
# Arcs without a bound cost this share more, and `level` rounds costs up, so that a cycle like
# 0.3 - 0.1 - 0.2 does not pass for a negative one.
MARGIN = 2.0**-50
SMALLEST_QUANTUM = 2.0**-1000  # its inverse must be finite
LARGEST_FLOAT = float(np.finfo(float).max)


class Levels(NamedTuple):
    """One round's integer costs: `cost` itself, or for floats `cost * scale`, clipped at `limit`."""

    cost: Array
    scale: float
    limit: float


@step
def level(levels: Levels, arc: Scalar, lower: Scalar) -> Scalar:
    cost = levels.cost[arc]
    if isinstance(cost, float):
        scaled = min(max(cost * levels.scale, -levels.limit), levels.limit)
        if abs(scaled) < 0.5:  # rounding this up would leave a remainder that a float cannot hold
            return 0
        return math.ceil(scaled) if lower >= 0 else math.floor(scaled)
    else:
        return cost


class Rounds:
    """The costs of one round after another."""

    def __init__(self, net: StandardForm) -> None:
        self.net, self.cost = net, net.cost
        self.nodes = len(net.supply)
        self.scale, self.limit = 1.0, 2.0 ** (61 - self.nodes.bit_length())
        self.cost_type: type = np.int64
        self.quantum: Number = 1
        self.finest: Number = 1
        self.largest: int = int(self.limit)  # no integer cost is larger in size
        self._remainder: Array | None = None
        self._potential: Any = 0  # of the rounds before this one
        if net.cost.dtype.kind == "f":
            self._start_floats()
        else:
            self._start_integers()

    def _start_integers(self) -> None:
        cost = self.net.cost
        largest = max(int(cost.max()), -int(cost.min())) if len(cost) else 0
        if largest > self.limit:
            self._remainder = cost.astype(object)
            self._measure(largest)
            return
        self.largest = largest
        # A reduced cost is at most the penalty plus n costs.
        if 2 * self.penalty < 2**31:
            self.cost_type = np.int32

    def _start_floats(self) -> None:
        net = self.net
        smallest, largest, may_be_unbounded = survey(net)
        if may_be_unbounded:
            is_open = np.isinf(net.upper).astype(float) - np.isinf(net.lower)
            with np.errstate(over="ignore"):
                raised = net.cost + MARGIN * np.abs(net.cost) * is_open
            self.cost = frozen(raised.clip(-LARGEST_FLOAT, LARGEST_FLOAT))
        self.finest = max(PRECISION * smallest, SMALLEST_QUANTUM)
        self._measure(min(largest * (1 + 2 * MARGIN), LARGEST_FLOAT))

    def _measure(self, largest: Number) -> None:
        if isinstance(largest, float):
            self.quantum = max(math.ldexp(1 / self.limit, math.frexp(largest)[1]), SMALLEST_QUANTUM)
            self.scale = 1 / self.quantum
        else:
            assert self._remainder is not None
            limit = self.largest
            self.quantum = 1 << (largest // limit).bit_length()
            # Rounded away from the bound nearest zero, as `level` does for floats.
            sign = np.where(self.net.lower >= 0, -1, 1).astype(object)
            levels = sign * (sign * self._remainder // self.quantum)
            self.cost = frozen(np.clip(levels, -limit, limit).astype(np.int64))

    @property
    def levels(self) -> Levels:
        return Levels(self.cost, self.scale, self.limit)

    @property
    def penalty(self) -> int:
        """More than any path costs, so that no flow stays on an artificial arc that could leave it."""
        return self.nodes * self.largest + 1

    @property
    def is_last(self) -> bool:
        return self.quantum <= self.finest

    def refine(self, potential: Array) -> None:
        """Move on to the next round, given this one's optimal potentials."""
        if self.net.cost.dtype.kind == "f":
            left = np.empty(len(self.cost))
            remainders(self.net, self.cost, potential, float(self.quantum), left)
            self.cost, self._potential = frozen(left), self.float_potential(potential)
        else:
            change = potential[self.net.tail] - potential[self.net.head]
            self._remainder = self._remainder - self.quantum * change.astype(object)
            self._potential = self._potential + self.quantum * potential.astype(object)
        self._measure(2 * self.nodes * self.quantum)

    def in_levels(self, price: Array) -> Array:
        """Prices for the first round: centred, and close enough together to leave room for a penalty."""
        if price.dtype.kind != "i" or self.quantum != 1:
            price = np.nan_to_num(price.astype(float) / float(self.quantum))
        middle, reach = np.sort(price[:: len(price) // 100 + 1]), self.penalty // 4
        return np.asarray((price - middle[len(middle) // 2]).clip(-reach, reach), np.int64)

    def float_potential(self, potential: Array) -> Array:
        """The potentials for float costs, given this round's."""
        total: Array = self._potential + float(self.quantum) * potential
        return total

    def integer_potential(self, potential: Array) -> Array:
        """The potentials for integer costs, given the last round's: Python ints if need be."""
        if self._remainder is None:
            return potential
        exact: Array = self._potential + self.quantum * potential.astype(object)
        return exact.astype(np.int64) if np.abs(exact).max() < 2**62 else exact


@kernel
def remainders(net: StandardForm, cost: Array, potential: Array, quantum: float, left: Array) -> None:
    for arc in range(len(left)):
        change = potential[index(net.tail[arc])] - potential[index(net.head[arc])]
        left[arc] = min(max(cost[arc] - quantum * change, -LARGEST_FLOAT), LARGEST_FLOAT)


@kernel
def survey(net: StandardForm) -> tuple[float, float, bool]:
    """The smallest and largest size of a cost that is not zero, and whether an open arc pays."""
    smallest, largest, pays = np.inf, 0.0, False
    for arc in range(len(net.cost)):
        cost = net.cost[arc]
        if cost != 0:
            smallest, largest = min(smallest, abs(cost)), max(largest, abs(cost))
            pays |= net.upper[arc] == np.inf if cost < 0 else net.lower[arc] == -np.inf
    return smallest, largest, pays
