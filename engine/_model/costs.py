"""The families of convex cost.

A new one is a class here, a name in `spanflow.costs`, and a branch of `value` in `_methods/convex/curve.py`.
"""

import copy
import math
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Self, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike

from .._runtime.errors import InputError
from .._runtime.jit import is_compiled
from .._runtime.types import Array, Floats, Label, Mask, Scalar
from .network import Network, view_of
from .numbers import column

_NEAR_FULL = 1 - 1e-9  # a queue's delay is infinite at its capacity, so the flow stays this share of it
_NUDGE = 1e-5  # of the flow: the step of a central difference, whose error is then about 1e-10
_QUADRATURE_POINTS = 64  # exact for polynomials of far higher degree than any travel time has


Function: TypeAlias = Callable[..., Scalar]  # the user's, of numbers or of arrays
Pair: TypeAlias = tuple[Scalar, Scalar]  # each a number, or an array with an entry for each arc


class Cost:
    """The methods that take `x` and `arc` work entry by entry, on a cost that has been `_fitted`."""

    _least: ClassVar[dict[str, float]] = {}  # the parameters, in order, and the least that keeps each convex
    _needs_positive_flow = False
    _is_for_roads = False  # and not for a `ConvexNetwork`
    _interacts = False  # a link's time depends on other links' flows
    _table: Floats  # (arcs, parameters)

    def _fitted(self, network: Network) -> Self:
        """A checked copy for this network."""
        fitted = copy.copy(self)
        columns = [column(name, getattr(self, name), network.n_arcs).astype(float) for name in self._least]
        for (name, least), values in zip(self._least.items(), columns, strict=True):
            refuse(network, values < least, f"is not convex: its {name} is below {least:g}")
        fitted._table = np.column_stack([*columns, np.ones(network.n_arcs)])
        if self._needs_positive_flow:
            refuse(
                network, fitted._curved & (network.lower < 0), "is not defined for its negative lower bound"
            )
        return fitted

    @property
    def _curved(self) -> Mask:
        return np.asarray(self._table[:, 0] != 0)

    def _ceiling(self) -> Floats | float:
        """The most flow at which the cost is finite."""
        return math.inf

    def _far_slope(self, direction: int, arc: Array) -> Floats:
        """The cost of one more unit in this direction, far out."""
        return np.full(len(arc), math.inf)

    def _value(self, x: Floats, arc: Array) -> Scalar:
        raise NotImplementedError

    def _derivatives(self, x: Floats, arc: Array) -> Pair:
        """The first, and the second or None."""
        raise NotImplementedError

    def _time(self, x: Floats, arc: Array) -> Pair:
        """A link's travel time, and its slope."""
        time, slope = self._derivatives(x, arc)
        return time, slope_of(lambda near: self._derivatives(near, arc)[0], x) if slope is None else slope

    def _time_integral(self, x: Floats, arc: Array) -> Scalar:
        return self._value(x, arc) - self._value(0 * x, arc)

    def _given(self, flow: Floats) -> "Cost":
        """The times as functions of each link's own flow, while all other links carry these."""
        return self

    @property
    def _capacity(self) -> Floats | None:
        """Of each link, for the ratio of volume to capacity."""
        return self._table[:, list(self._least).index("capacity")] if "capacity" in self._least else None


def slope_of(function: Callable[[Floats], Floats], x: Floats) -> Scalar:
    """By a central difference, which never asks for a negative flow."""
    x = np.maximum(x, 1e-9)
    return (function(x * (1 + _NUDGE)) - function(x * (1 - _NUDGE))) / (2 * _NUDGE * x)


def refuse(network: Network, wrong: Mask, cause: str) -> None:
    if wrong.any():
        arc = int(np.argmax(wrong))
        raise InputError(f"the cost of arc {arc} ({view_of(network).name_arc(arc)}) {cause}")


class Quadratic(Cost):
    """q * x**2 / 2"""

    _least: ClassVar = {"q": 0}

    def __init__(self, q: ArrayLike) -> None:
        self.q = q

    def _value(self, x: Floats, arc: Array) -> Scalar:
        return self._table[arc, 0] * x * x / 2

    def _derivatives(self, x: Floats, arc: Array) -> Pair:
        return self._table[arc, 0] * x, self._table[arc, 0]


class Power(Cost):
    """coefficient * abs(x)**exponent, with an exponent of at least 1."""

    _least: ClassVar = {"coefficient": 0, "exponent": 1}

    def __init__(self, coefficient: ArrayLike, exponent: ArrayLike) -> None:
        self.coefficient, self.exponent = coefficient, exponent

    def _value(self, x: Floats, arc: Array) -> Scalar:
        return self._table[arc, 0] * np.abs(x) ** self._table[arc, 1]

    def _derivatives(self, x: Floats, arc: Array) -> Pair:
        a, p, size = self._table[arc, 0], self._table[arc, 1], np.maximum(np.abs(x), 1e-100)
        return a * p * size ** (p - 1) * np.sign(x), a * p * (p - 1) * size ** (p - 2)

    def _far_slope(self, direction: int, arc: Array) -> Floats:
        return np.where(self._table[arc, 1] == 1, self._table[arc, 0], math.inf)


class Entropy(Cost):
    """weight * x * log(x), and zero at zero."""

    _least: ClassVar = {"weight": 0}
    _needs_positive_flow = True

    def __init__(self, weight: ArrayLike = 1) -> None:
        self.weight = weight

    def _value(self, x: Floats, arc: Array) -> Scalar:
        return self._table[arc, 0] * x * np.log(np.maximum(x, 1e-300))

    def _derivatives(self, x: Floats, arc: Array) -> Pair:
        return self._table[arc, 0] * (np.log(np.maximum(x, 1e-100)) + 1), self._table[arc, 0] / np.maximum(
            x, 1e-100
        )


class Delay(Cost):
    """weight * x / (capacity - x): the mean number waiting in a queue. The flow stays below the capacity.

    By Little's law each unit then takes weight / (capacity - x), which is the travel time on a road.
    """

    _least: ClassVar = {"weight": 0, "capacity": 1e-300}

    def __init__(self, capacity: ArrayLike, weight: ArrayLike = 1) -> None:
        self.capacity, self.weight = capacity, weight

    def _ceiling(self) -> Floats | float:
        return np.where(self._curved, _NEAR_FULL * self._table[:, 1], math.inf)

    def _value(self, x: Floats, arc: Array) -> Scalar:
        return self._table[arc, 0] * x / (self._table[arc, 1] - x)

    def _derivatives(self, x: Floats, arc: Array) -> Pair:
        weight, capacity = self._table[arc, 0], self._table[arc, 1]
        return weight * capacity / (capacity - x) ** 2, 2 * weight * capacity / (capacity - x) ** 3

    def _far_slope(self, direction: int, arc: Array) -> Floats:
        return np.zeros(len(arc))

    def _time(self, x: Floats, arc: Array) -> Pair:
        weight, room = self._queue(x, arc)
        return weight / room, weight / room**2

    def _time_integral(self, x: Floats, arc: Array) -> Scalar:
        weight, room = self._queue(x, arc)
        return weight * np.log1p(x / room)

    def _queue(self, x: Floats, arc: Array) -> tuple[Floats, Floats]:
        weight = self._table[arc, 0]
        return weight, np.where(weight == 0, 1.0, np.maximum(self._table[arc, 1] - x, 0))


class BPR(Cost):
    """The integral up to x of the travel time free_time * (1 + b * (x / capacity)**power)."""

    _least: ClassVar = {"free_time": 0, "capacity": 1e-300, "b": 0, "power": 0}
    _needs_positive_flow = True

    def __init__(
        self, free_time: ArrayLike, capacity: ArrayLike, b: ArrayLike = 0.15, power: ArrayLike = 4
    ) -> None:
        self.free_time, self.capacity, self.b, self.power = free_time, capacity, b, power

    def _value(self, x: Floats, arc: Array) -> Scalar:
        time, capacity, b, power, _ = self._table[arc].T
        return time * x * (1 + b * (x / capacity) ** power / (power + 1))

    def _derivatives(self, x: Floats, arc: Array) -> Pair:
        time, capacity, b, power, _ = self._table[arc].T
        congestion = time * b * (np.maximum(x, 1e-100) / capacity) ** power
        return time + congestion, power * congestion / np.maximum(x, 1e-100)

    def _far_slope(self, direction: int, arc: Array) -> Floats:
        time, _, b, power, _ = self._table[arc].T
        return np.where(b * power == 0, time * (1 + b), math.inf)


class Conical(Cost):
    """The integral up to x of Spiess's conical travel time (1990), which doubles `free_time` at `capacity`.

    With u = 1 - x / capacity and beta = (2 alpha - 1) / (2 alpha - 2), that time is
    free_time * (2 + sqrt(alpha**2 u**2 + beta**2) - alpha u - beta). `alpha` is above 1.
    """

    _least: ClassVar = {"free_time": 0, "capacity": 1e-300, "alpha": 1.0001}
    _needs_positive_flow = True

    def __init__(self, free_time: ArrayLike, capacity: ArrayLike, alpha: ArrayLike = 4) -> None:
        self.free_time, self.capacity, self.alpha = free_time, capacity, alpha

    def _value(self, x: Floats, arc: Array) -> Scalar:
        time, capacity, alpha, _ = self._table[arc].T
        return conical_integral(time, capacity, alpha, x)

    def _derivatives(self, x: Floats, arc: Array) -> Pair:
        time, capacity, alpha, _ = self._table[arc].T
        beta, room = (2 * alpha - 1) / (2 * alpha - 2), alpha * (1 - x / capacity)
        root = np.hypot(room, beta)
        return time * (2 + root - room - beta), time * alpha / capacity * (1 - room / root)


def conical_integral(time: Scalar, capacity: Scalar, alpha: Scalar, x: Scalar) -> Scalar:
    """For numbers or arrays. No two large terms cancel, even for a flow far below the capacity."""
    beta, moved = (2 * alpha - 1) / (2 * alpha - 2), alpha * x / capacity
    first, root = np.hypot(alpha, beta), np.hypot(alpha - moved, beta)
    fall = moved * (2 * alpha - moved) / (first + root)  # first - root
    angle = np.arcsinh((moved * first - alpha * fall) / beta**2)
    area = (alpha * fall + moved * root + beta**2 * angle) / 2
    return time * (x * (2 - beta - alpha + moved / 2) + area * capacity / alpha)


class PiecewiseLinear(Cost):
    """Straight lines through `points`, continued at both ends.

    `points` is a list of (x, cost) pairs for every arc, or a dict of such lists by arc number.
    """

    def __init__(self, points: ArrayLike | Mapping[int, ArrayLike]) -> None:
        self.points = points

    def _fitted(self, network: Network) -> Self:
        given: Mapping[Label, Any] = self.points if isinstance(self.points, Mapping) else {...: self.points}
        lines = {}
        for arc, points in given.items():
            pairs = column("points", np.ravel(points)).astype(float)
            if arc is not ... and arc not in range(network.n_arcs):
                raise InputError(f"points names arc {arc}, but the arcs are 0..{network.n_arcs - 1}")
            if np.shape(points)[1:] != (2,) or len(points) < 2 or (np.diff(pairs[::2]) <= 0).any():
                raise InputError("points must be two or more (x, cost) pairs, with x rising")
            lines[arc] = pairs[::2], pairs[1::2]
        fitted, most = copy.copy(self), max((len(x) for x, _ in lines.values()), default=2)
        # A row holds how many points there are, their x's, and their costs.
        fitted._table, is_concave = (
            np.zeros((network.n_arcs, 1 + 2 * most)),
            np.zeros(network.n_arcs, np.bool_),
        )
        for arc, (x, y) in lines.items():
            fitted._table[arc] = [
                len(x),
                *np.pad(x, (0, most - len(x)), "edge"),
                *np.pad(y, (0, most - len(x))),
            ]
            slope = np.diff(y) / np.diff(x)
            is_concave[arc] = (np.diff(slope) < -1e-12 * np.abs(slope).max()).any()
        refuse(network, is_concave, "is not convex: its slope falls")
        return fitted

    def _line(self, x: Floats, arc: Array) -> tuple[Floats, Floats, Floats]:
        (xs, ys), each = np.split(self._table[arc, 1:], 2, axis=1), np.arange(len(arc))
        left = np.clip((xs <= x[:, None]).sum(axis=1) - 1, 0, self._table[arc, 0].astype(int) - 2)
        return (
            xs[each, left],
            ys[each, left],
            (ys[each, left + 1] - ys[each, left]) / (xs[each, left + 1] - xs[each, left]),
        )

    def _value(self, x: Floats, arc: Array) -> Scalar:
        start, height, slope = self._line(x, arc)
        return height + slope * (x - start)

    def _far_slope(self, direction: int, arc: Array) -> Floats:
        return direction * self._line(np.full(len(arc), direction * math.inf), arc)[2]


class Custom(Cost):
    """Your own `function(x, arc)`: the cost of the flow x on the arc with that number.

    A function compiled with `numba.njit` gets single numbers, and runs at full speed. Any other gets
    NumPy arrays of equal length. `derivative` and `curvature` take the same arguments, and serve the
    method "reduced-gradient". None of them is called outside an arc's bounds.
    """

    def __init__(
        self, function: Function, derivative: Function | None = None, curvature: Function | None = None
    ) -> None:
        if not callable(function):
            raise InputError(f"a custom cost needs a function, not {type(function).__name__}")
        self.function, self.derivative, self.curvature = function, derivative, curvature

    def _value(self, x: Floats, arc: Array) -> Scalar:
        return _apply(self.function, x, arc)

    def _derivatives(self, x: Floats, arc: Array) -> Pair:
        if self.derivative is None:
            return super()._derivatives(x, arc)
        return _apply(self.derivative, x, arc), self.curvature and _apply(self.curvature, x, arc)

    def _far_slope(self, direction: int, arc: Array) -> Floats:
        """Finite only if the function has become straight."""
        with np.errstate(all="ignore"):
            near, middle, far = (
                self._value(np.full(len(arc), direction * 2.0**power), arc) for power in (50, 51, 52)
            )
            slope = (far - middle) / 2.0**51
            return np.where(
                np.abs(slope - (middle - near) / 2.0**50) <= 1e-12 * np.abs(slope), slope, math.inf
            )


class Time(Custom):
    """Your own travel time `function(x, arc)`, which must not fall as the flow x grows, and its `slope`.

    They are called as those of `Custom` are. The cost is the time's integral from zero, by quadrature.
    """

    _needs_positive_flow = True

    def __init__(self, function: Function, slope: Function | None = None) -> None:
        super().__init__(function, function, slope)
        self.function = self._integral

    def _integral(self, x: Floats, arc: Array) -> Scalar:
        # In the variable sqrt(flow), which keeps a fractional power smooth at zero.
        points, weights = np.polynomial.legendre.leggauss(_QUADRATURE_POINTS)
        roots = (points + 1) / 2
        return x * sum(
            weight * root * _apply(cast(Function, self.derivative), x * root**2, arc)
            for root, weight in zip(roots, weights, strict=True)
        )


def _apply(function: Function, x: Floats, arc: Array) -> Floats:
    if is_compiled(function):
        return np.fromiter(map(function, x.tolist(), arc.tolist()), float, len(x))
    return np.broadcast_to(np.asarray(function(x, arc), float), x.shape)


class Joint(Cost):
    """Your own convex `function(flow)` of the whole vector of flows, and its `gradient(flow)`.

    The gradient gives the lower bound. Without it, differences stand in, and the bound is only as good as they.
    """

    def __init__(self, function: Callable[[Floats], float], gradient: Function | None = None) -> None:
        if not callable(function):
            raise InputError(f"a joint cost needs a function, not {type(function).__name__}")
        self.function, self.gradient = function, gradient

    def _gradient(self, x: Floats, lower: Floats, upper: Floats) -> Floats:
        if self.gradient is not None:
            return column("the gradient", self.gradient(x.copy()), len(x)).astype(float)
        slopes, here = np.zeros(len(x)), self.function(x.copy())
        for arc in np.flatnonzero(lower < upper):  # a parabola through two more points on the roomier side
            room = max(upper[arc] - x[arc], lower[arc] - x[arc], key=abs)
            step = math.copysign(min(1e-5 * (abs(x[arc]) + (np.abs(x).mean() or 1)), abs(room) / 4), room)
            near, far = (self.function(x + reach * step * (np.arange(len(x)) == arc)) for reach in (1, 2))
            slopes[arc] = (4 * near - far - 3 * here) / (2 * step)
        return slopes
