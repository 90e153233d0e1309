"""A network whose numbers can be changed in place, and to which arcs can be added. `Solver` keeps one.

The arrays are those of a standard form. A node whose supply is a range has an arc from a hub, which is the last node.
Those arcs come first, so that the user's arcs can grow at the end. An edit is checked whole before it is made.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from .._methods.graph.incidence import FlowArcs
from .._model.network import MAX_SIZE, Between, Network, arguments_of, attach, metadata_of, rules_of, view_of
from .._model.numbers import EXACT_IN_FLOAT, INT64_MAX, as_array, as_type, column, is_whole, node_column
from .._runtime.errors import InputError
from .._runtime.types import Array, Record

GROWTH = 1.5  # of the arrays, when they are full


class Editable:
    def __init__(self, network: Network) -> None:
        view = view_of(network)
        self.first, self.exact = network, view.exact
        self.n_nodes, self.n_arcs = network.n_nodes, network.n_arcs
        self.layout = (
            0  # it counts the times that the arrays were laid out; whoever holds them must take them anew
        )
        self.gain = None if view.gain is None else view.gain.copy()
        low, high = (self._stored(each) for each in view.given_range)
        own = network.cost, network.lower, network.upper
        self._lay_out(low, high, view.tail, view.head, *(self._stored(each) for each in own))

    def _lay_out(self, low: Array, high: Array, *own: Array) -> None:
        """From each node's range, and the user's arcs."""
        ranged, nodes = np.flatnonzero(low != high), self.n_nodes
        self.offset, self.hub_arc = len(ranged), np.full(nodes, -1)
        self.hub_arc[ranged] = np.arange(len(ranged))
        hub_arcs = np.full(len(ranged), nodes), ranged, 0 * ranged, low[ranged], high[ranged]
        columns = [
            np.concatenate([first.astype(rest.dtype), rest])
            for first, rest in zip(hub_arcs, own, strict=True)
        ]
        self.arcs = FlowArcs._make([*columns, np.zeros_like(columns[-1])])
        self.supply = np.where(low == high, low, 0)
        self.layout += 1

    @property
    def count(self) -> int:
        """The arcs in use, with the hub's."""
        return self.offset + self.n_arcs

    @property
    def is_plain(self) -> bool:
        return self.gain is None and rules_of(self.first) is None

    def set_cost(self, arcs: ArrayLike, values: ArrayLike) -> tuple[Array, Array]:
        """Return the places of the arcs, and their costs."""
        chosen = indices("arc", arcs, self.n_arcs)
        (cost,) = self._accepted(chosen, cost=column("cost", values, len(chosen)))
        self.arcs.cost[chosen + self.offset] = cost
        return chosen + self.offset, cost

    def set_bounds(self, arcs: ArrayLike, lower: ArrayLike | None, upper: ArrayLike | None) -> Array:
        """Return the places of the arcs."""
        if lower is None and upper is None:
            raise InputError("give lower, upper or both")
        chosen = indices("arc", arcs, self.n_arcs)
        places = chosen + self.offset
        least, most = (
            self._given(old[places]) if new is None else column(name, new, len(chosen), infinity)
            for name, old, new, infinity in (
                ("lower", self.arcs.lower, lower, -math.inf),
                ("upper", self.arcs.upper, upper, math.inf),
            )
        )
        _check_order("arc", chosen, least, most)
        least, most = self._accepted(chosen, lower=least, upper=most)
        self.arcs.lower[places], self.arcs.upper[places] = least, most
        return places

    def set_supply(self, nodes: ArrayLike, values: "ArrayLike | Between") -> tuple[Array, Array]:
        """Return the places of the hub arcs that changed, and the nodes whose fixed supplies did."""
        chosen = indices("node", nodes, self.n_nodes)
        if isinstance(values, Between):
            low = column("supply.low", values.low, len(chosen), -math.inf)
            high = column("supply.high", values.high, len(chosen), math.inf)
            _check_order("node", chosen, low, high)
        else:
            low = high = column("supply", values, len(chosen))
        low, high = self._accepted(chosen, low=low, high=high)
        places = self.hub_arc[chosen]
        if ((places < 0) & (low != high)).any():
            ends = self._ranges()
            ends[0][chosen], ends[1][chosen] = low, high
            self._lay_out(*ends, *self._own_arcs())
            return places[:0], places[:0]
        has_arc = places >= 0
        self.arcs.lower[places[has_arc]], self.arcs.upper[places[has_arc]] = low[has_arc], high[has_arc]
        self.supply[chosen[~has_arc]] = low[~has_arc]
        return places[has_arc], chosen[~has_arc]

    def add_arcs(self, tail: ArrayLike, head: ArrayLike, **given: ArrayLike) -> Array:
        """`given` holds `cost`, `lower`, `upper` and `gain`. Return the new arcs' numbers."""
        tail, head = np.atleast_1d(as_array(tail)), np.atleast_1d(as_array(head))
        tail = node_column("tail", tail, self.n_nodes, len(tail) if len(tail) != 1 else None)
        head = node_column("head", head, self.n_nodes, None if 1 in (len(tail), len(head)) else len(tail))
        tail, head = np.broadcast_arrays(tail, head)
        numbers = np.arange(self.n_arcs, self.n_arcs + len(tail))
        if self.n_arcs + len(tail) > MAX_SIZE:
            raise InputError(f"a network can have at most {MAX_SIZE:,} arcs")
        infinities = {"lower": -math.inf, "upper": math.inf}
        new = {name: column(name, values, len(tail), infinities.get(name)) for name, values in given.items()}
        _check_order("arc", numbers, new["lower"], new["upper"])
        gain = new.pop("gain").astype(float)
        if rules_of(self.first) is not None:
            self._built(self._arguments(), {"tail": tail, "head": head, "gain": gain} | new)
        if self.gain is not None or (gain != 1).any():
            self._turn_to_floats()
            self.gain = np.append(np.ones(self.n_arcs) if self.gain is None else self.gain, gain)
        columns = tail, head, *self._accepted(None, **new)
        if self.count + len(tail) > len(self.arcs.tail):
            self.arcs = FlowArcs._make(longer(each, self.count + len(tail)) for each in self.arcs)
        for array, values in zip(self.arcs, columns, strict=False):
            array[self.count : self.count + len(tail)] = values
        self.n_arcs += len(tail)
        return numbers

    def network(self) -> Network:
        """As it now is."""
        network = self._built(self._arguments(), {})
        view_of(network).is_float32 = view_of(self.first).is_float32
        if self.n_arcs == self.first.n_arcs:
            attach(network, metadata_of(self.first).without(["supply"]))
        return network

    def _arguments(self) -> Record:
        tail, head, cost, lower, upper = self._own_arcs()
        low, high = map(self._given, self._ranges())
        numbers = {"cost": cost, "lower": self._given(lower), "upper": self._given(upper), "gain": self.gain}
        supply = Between(low, high) if self.offset else low
        return arguments_of(self.first) | {"tail": tail, "head": head, "supply": supply} | numbers

    @staticmethod
    def _built(arguments: Record, added: Record) -> Network:
        if added and arguments["gain"] is None:
            arguments["gain"] = np.ones(len(arguments["tail"]))
        arguments |= {name: np.append(arguments[name], values) for name, values in added.items()}
        for name in "two_way", "holds_stock":
            if arguments[name] is not None:
                arguments[name] = np.pad(arguments[name], (0, len(arguments["tail"]) - len(arguments[name])))
        return Network(**arguments)

    def _own_arcs(self) -> list[Array]:
        return [each[self.offset : self.count] for each in self.arcs[:-1]]

    def _ranges(self) -> tuple[Array, Array]:
        low, high, ranged = self.supply.copy(), self.supply.copy(), self.arcs.head[: self.offset]
        low[ranged], high[ranged] = self.arcs.lower[: self.offset], self.arcs.upper[: self.offset]
        return low, high

    def _accepted(self, chosen: Array | None, **columns: Array) -> list[Array]:
        """The last step before an edit: the rules must allow it. Return its numbers as they are stored."""
        if chosen is not None and rules_of(self.first) is not None:
            arguments, (low, high) = self._arguments(), map(self._given, self._ranges())
            arguments |= {"low": low, "high": high}
            for name, values in columns.items():
                arguments[name] = arguments[name].astype(np.result_type(arguments[name], values))
                arguments[name][chosen] = values
            arguments["supply"] = Between(arguments.pop("low"), arguments.pop("high"))
            self._built(arguments, {})
        if self.exact and not all(map(is_whole, columns.values())):
            self._turn_to_floats()
        return [self._stored(each) for each in columns.values()]

    def _turn_to_floats(self) -> None:
        if self.exact:
            tail, head, *numbers = self._own_arcs()
            low, high, *numbers = (self._given(each).astype(float) for each in (*self._ranges(), *numbers))
            self.exact = False
            self._lay_out(low, high, tail, head, *numbers)

    def _stored(self, values: Array) -> Array:
        """Among whole numbers the ends of int64 stand for infinity, so a true number there moves one place inward."""
        stored = as_type(values, self.exact)
        if self.exact and values.dtype.kind != "f":
            stored = np.where(abs(values) == math.inf, stored, stored.clip(1 - INT64_MAX, INT64_MAX - 1))
        return stored

    def _given(self, stored: Array) -> Array:
        if not self.exact or not (is_open := np.abs(stored) == INT64_MAX).any():
            return stored
        fits_floats = np.abs(stored[~is_open]).max(initial=0) < EXACT_IN_FLOAT
        return np.where(
            is_open, np.copysign(math.inf, stored), stored.astype(float if fits_floats else object)
        )


def longer(array: Array, least: int) -> Array:
    """With zeros after it, and room to grow beyond that least length."""
    grown = np.zeros(int(GROWTH * least) + 8, array.dtype)
    grown[: len(array)] = array
    return grown


def indices(what: str, given: ArrayLike, count: int) -> Array:
    """From one index, an array of them, or a mask."""
    if type(given) is int and 0 <= given < count:
        return np.array([given])
    array = np.atleast_1d(as_array(given))
    if array.dtype == np.bool_ and np.ndim(given):
        return np.flatnonzero(column(f"the mask of {what}s", array, count))
    numbers = column(f"{what}s", array)
    if array.dtype == np.bool_ or (wrong := (numbers < 0) | (numbers >= count) | (numbers % 1 != 0)).any():
        shown = array[0] if array.dtype == np.bool_ else numbers[wrong][0]
        raise InputError(f"there is no {what} {shown}; the {what}s are 0..{count - 1}")
    return numbers.astype(np.int64)


def _check_order(what: str, numbers: Array, lower: Array, upper: Array) -> None:
    if (wrong := lower > upper).any():
        at = int(np.argmax(wrong))
        raise InputError(
            f"{what} {numbers[at]} would have the lower bound {lower[at]} above its upper bound {upper[at]}"
        )
