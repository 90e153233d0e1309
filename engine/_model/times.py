"""Travel times that only roads have. The families that are convex costs as well are in `costs`."""

import copy
import math
from collections.abc import Hashable, Iterable, Mapping
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from .._runtime.errors import InputError
from .._runtime.types import Array, Floats, Label, Scalar
from .costs import Cost, Custom, Entropy, Function, Joint, Pair, PiecewiseLinear, Time
from .network import Network


def fitted_time(time: Cost, network: Network) -> Cost:
    if not isinstance(time, Cost) or isinstance(time, Joint | PiecewiseLinear | Entropy):
        raise InputError(
            f"time must be a travel time from spanflow.costs, such as BPR or Time, not {type(time).__name__}"
        )
    if isinstance(time, Custom) and time.derivative is None:
        raise InputError("a Custom cost needs its derivative, which is the travel time; or use costs.Time")
    return time._fitted(network)


class Akcelik(Cost):
    """Akcelik's travel time (1991), which adds the wait in a queue that builds up during the period.

    With x the volume over the capacity, it is free_time + duration / 4 * (x - 1 + sqrt((x - 1)**2 + 8 j x / capacity)).
    `capacity` is for the whole period, and `duration` is that period's length in the unit of `free_time`.
    """

    _least: ClassVar = {"free_time": 0, "capacity": 1e-300, "j": 0, "duration": 0}
    _is_for_roads = True

    def __init__(
        self, free_time: ArrayLike, capacity: ArrayLike, j: ArrayLike = 0.4, duration: ArrayLike = 60
    ) -> None:
        self.free_time, self.capacity, self.j, self.duration = free_time, capacity, j, duration

    def _wait(self, x: Floats, arc: Array) -> tuple[Floats, Floats, Floats]:
        """The term in brackets, its root, and the factor of x under that root."""
        _, capacity, j, _, _ = self._table[arc].T
        over, spread = x / capacity - 1, 8 * j / capacity
        root = np.maximum(np.sqrt(over**2 + spread * x / capacity), 1e-100)
        return np.where(over < 0, spread * x / capacity / (root + np.abs(over)), over + root), root, spread

    def _derivatives(self, x: Floats, arc: Array) -> Pair:
        (time, capacity, _, duration, _), (wait, root, spread) = self._table[arc].T, self._wait(x, arc)
        return time + duration / 4 * wait, duration / 4 * (wait + spread / 2) / (root * capacity)

    def _value(self, x: Floats, arc: Array) -> Scalar:
        """By parts, as the flow is a rational function of the wait."""
        (time, capacity, _, duration, _), (wait, _, spread) = self._table[arc].T, self._wait(x, arc)
        bend = wait - spread / 2 * np.log1p(2 * wait / np.maximum(spread, 1e-100))
        return time * x + duration / 4 * (wait * x - capacity * (wait**2 / 4 + (1 - spread / 4) * bend))


class ByType(Cost):
    """A travel time for each type of link: `times` is a dict by type, and `types` has each link's.

    The parameters of each time are for all links, though only those of its own type count.
    """

    _is_for_roads = True

    def __init__(self, times: Mapping[Label, Cost], types: Iterable[Hashable]) -> None:
        self.times, self.types = times, list(types)

    def _fitted(self, network: Network) -> Self:
        if len(self.types) != network.n_arcs:
            raise InputError(f"types has {len(self.types)} entries where {network.n_arcs} are needed")
        if unknown := [each for each in self.types if each not in self.times]:
            raise InputError(f"there is no travel time for links of the type {unknown[0]!r}")
        fitted, numbers = copy.copy(self), {name: number for number, name in enumerate(self.times)}
        fitted.times = {name: fitted_time(each, network) for name, each in self.times.items()}
        fitted._number = np.array([numbers[each] for each in self.types], int)
        fitted._interacts = any(each._interacts for each in fitted.times.values())
        return fitted

    _number: Array

    def _chosen(self, by_type: Iterable[ArrayLike]) -> Floats:
        chosen = np.zeros(len(self._number))
        for number, values in enumerate(by_type):
            chosen = np.where(self._number == number, values, chosen)
        return chosen

    def _ceiling(self) -> Floats:
        return self._chosen(each._ceiling() for each in self.times.values())

    @property
    def _capacity(self) -> Floats:
        return self._chosen(
            math.inf if each._capacity is None else each._capacity for each in self.times.values()
        )

    def _given(self, flow: Floats) -> Cost:
        given = copy.copy(self)
        given.times = {name: each._given(flow) for name, each in self.times.items()}
        return given

    def _time(self, x: Floats, arc: Array) -> Pair:
        time, slope = np.empty((2, len(x)))
        for number, each in enumerate(self.times.values()):
            own = self._number[arc] == number
            time[own], slope[own] = each._time(x[own], arc[own])
        return time, slope

    def _time_integral(self, x: Floats, arc: Array) -> Scalar:
        area = np.empty(len(x))
        for number, each in enumerate(self.times.values()):
            own = self._number[arc] == number
            area[own] = each._time_integral(x[own], arc[own])
        return area


class GiveWay(Cost):
    """The times at junctions with priority of Codina, Ibáñez and Barceló. Capacities are for one of the `hours`.

    A link with priority takes free_time * (1 + 0.1 * x**1.5), where x is its volume over its capacity. Any other
    takes free_time + 5 * log(1 + exp(0.8 * (x - 1))). There x is its volume over `give_way_capacity`, plus the x of
    each link with priority into the same node.
    """

    _least: ClassVar = {
        "free_time": 0, "capacity": 1e-300, "has_priority": 0, "hours": 1e-300, "give_way_capacity": 1e-300,
    }  # fmt: skip
    _is_for_roads = _interacts = True
    _head: Array
    _crossing: Floats  # by link: the x of the links with priority at its head

    def __init__(
        self,
        free_time: ArrayLike,
        capacity: ArrayLike,
        has_priority: ArrayLike,
        give_way_capacity: ArrayLike,
        hours: ArrayLike = 1,
    ) -> None:
        self.free_time, self.capacity, self.has_priority = free_time, capacity, has_priority
        self.give_way_capacity, self.hours = give_way_capacity, hours

    def _fitted(self, network: Network) -> Self:
        fitted = super()._fitted(network)
        fitted._head = network.head
        return fitted

    @property
    def _capacity(self) -> Floats:
        _, capacity, has_priority, hours, lesser, _ = self._table.T
        return np.asarray(hours * np.where(has_priority, capacity, lesser))

    def _given(self, flow: Floats) -> Cost:
        given = copy.copy(self)
        given._crossing = np.bincount(self._head, (self._table[:, 2] != 0) * flow / self._capacity)[
            self._head
        ]
        return given

    def _time(self, x: Floats, arc: Array) -> Pair:
        time, has_priority, capacity = self._table[arc, 0], self._table[arc, 2], self._capacity[arc]
        root, pressure = np.sqrt(x / capacity), 0.8 * (x / capacity + self._crossing[arc] - 1)
        return (
            np.where(has_priority, time * (1 + 0.1 * root**3), time + 5 * np.logaddexp(0, pressure)),
            np.where(has_priority, 0.15 * time * root, 2 * (1 + np.tanh(pressure / 2))) / capacity,
        )


class Interacting(Cost):
    """Your own travel time `function(x, link, flow)`, for arrays: that of these links if they carry x, while all
    others carry what the whole vector `flow` says. It must not fall as x grows. `slope` is its derivative in x."""

    _is_for_roads = _interacts = True

    def __init__(self, function: Function, slope: Function | None = None) -> None:
        if not callable(function):
            raise InputError(f"an interacting time needs a function, not {type(function).__name__}")
        self.function, self.slope = function, slope

    def _given(self, flow: Floats) -> Cost:
        slope = self.slope
        return Time(
            lambda x, link: self.function(x, link, flow), slope and (lambda x, link: slope(x, link, flow))
        )


def for_links(time: Cost, links: Array) -> Cost:
    """The same family, for a list of links that are like these."""
    if isinstance(time, ByType):
        parts = {name: for_links(each, links) for name, each in time.times.items()}
        return ByType(parts, [time.types[link] for link in links])
    return type(time)(**dict(zip(time._least, time._table[links].T, strict=False)))


def with_links_changed(time: Cost, capacity_factor: Floats, free_time: Floats) -> Cost:
    """The same family with other parameters. A `free_time` of NaN stays as it is."""
    if isinstance(time, ByType):
        changed = {
            name: with_links_changed(each, capacity_factor, free_time) for name, each in time.times.items()
        }
        return ByType(changed, time.types)
    if "capacity" not in time._least:
        raise InputError(
            f"a travel time of the family {type(time).__name__} has no capacity or free time to change"
        )
    values = dict(zip(time._least, time._table.T.copy(), strict=False))
    # A queue's weight is its free time times its capacity.
    first, scale = ("weight", values["capacity"]) if "weight" in values else ("free_time", 1)
    values[first] = np.where(np.isnan(free_time), values[first], free_time * scale)
    for name in values.keys() & {"capacity", "weight", "give_way_capacity"}:
        values[name] = values[name] * capacity_factor
    return type(time)(**values)
