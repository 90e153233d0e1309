"""The limits that a user has set, and the bound of the plain problem that each one is."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..._model.expansion import ARC, BACKWARD, DELIVERY, DEMAND, SUPPLY, THROUGH, Expansion, supply_limits
from ..._model.linear import LinearProgram
from ..._model.metadata import Timeline
from ..._model.multi import Multicommodity
from ..._model.network import Network, metadata_of, network_of, view_of
from ..._model.numbers import negated
from ..._model.problem import Problem
from ..._model.side import SideConstrained
from ..._runtime.types import Array, Mask, Number, Record

UP, DOWN = 1, -1


class Series(NamedTuple):
    """Which limits are one and the same in different periods."""

    key: Array  # by entry
    name: Callable[[int, bool], str]  # of an entry, with its period or without


class Limits(NamedTuple):
    """Limits of one kind. The arrays have an entry for each."""

    kind: str
    name: Callable[[int], object]  # of an index
    number: Array  # the user's arc, node, group or row
    value: Array
    place: Array
    side: Array  # UP if easing raises the place's upper bound, and DOWN if it drops the lower one
    stops_at_zero: Mask  # a least amount is eased no further than that
    series: Series | None = None

    def reach(self, entry: int) -> Number:
        """How far it can be eased."""
        return abs(self.value.item(entry)) if self.stops_at_zero[entry] else math.inf

    def describe(self, entry: int) -> Record:
        number, value = self.number.item(entry), self.value.item(entry)
        name = self.name(number) if self.series is None else self.series.name(entry, True)
        return {"kind": self.kind, "index": number, "name": str(name), "limit": value}

    def some(self, entries: Array) -> "Limits":
        some, series = (
            self._replace(**{field: getattr(self, field)[entries] for field in self._fields[2:7]}),
            self.series,
        )
        if series is None:
            return some
        return some._replace(
            series=Series(series.key[entries], lambda entry, is_dated: series.name(entries[entry], is_dated))
        )


def _limits(
    kind: str,
    name: Callable[[int], object],
    chosen: Mask,
    value: Array,
    place: Array,
    side: Array | int,
    stops_at_zero: Mask | bool = False,
) -> Limits:
    """From arrays with an entry for every arc, node or row. An infinite value is no limit."""
    number = np.flatnonzero(chosen & (value < math.inf) & (value > -math.inf))
    every = np.broadcast_arrays(np.arange(len(chosen)), value, place, side, stops_at_zero)
    return Limits(kind, name, every[0], every[1], every[2], every[3], every[4]).some(number)


def limits_of(problem: Problem, expansion: Expansion | None, with_fixed: bool = False) -> list[Limits]:
    """`with_fixed` counts fixed supplies and demands too."""
    if isinstance(problem, LinearProgram):
        return [
            *_ranges("bound", problem._name_column, problem.lower, problem.upper, 0, problem.lower != 0),
            *_ranges("row", problem._name_row, problem.low, problem.high, problem.n_arcs),
        ]
    network = network_of(problem)
    places = Places(network, expansion)
    if isinstance(problem, Multicommodity):
        every = np.arange(problem.n_arcs)
        capacities = _limits("capacity", view_of(network).name_arc, every >= 0, problem.capacity, every, UP)
        return [capacities, *_on_nodes(network, places, False)]
    limits = [
        *_on_arcs(network, places),
        *_on_nodes(network, places, with_fixed),
        *_on_groups(network, places),
    ]
    if (timeline := metadata_of(network).timeline) is not None:
        limits = [each for own in limits for each in _in_time(own, network, timeline)]
    if isinstance(problem, SideConstrained):
        limits += _ranges("side row", "row {}".format, problem.low, problem.high, places.arcs + places.nodes)
    return limits


def _in_time(limits: Limits, network: Network, timeline: Timeline) -> Iterator[Limits]:
    """In a plan over time. The opening stock is a fixed supply, and so no limit."""
    count = len(timeline.places)
    if limits.kind == "group":
        keys = [getattr(limits.name(number), "node", number) for number in limits.number.tolist()]
        yield _with_series(limits, np.array(list(map(keys.index, keys))), lambda entry: keys[entry])
    elif limits.kind not in ("capacity", "lower bound"):
        own = limits.some(np.flatnonzero(limits.number < count * len(timeline.periods)))
        yield _with_series(own, own.number % count, lambda entry: timeline.places[own.number[entry] % count])
    else:
        own = limits.some(np.flatnonzero(network.tail[limits.number] < count * len(timeline.periods)))
        lane, tail, head = (
            timeline.lane[own.number],
            network.tail[own.number] % count,
            network.head[own.number] % count,
        )

        def name(entry: int) -> str:
            first = timeline.places[tail[entry]]
            return f"stock at {first}" if lane[entry] < 0 else f"{first} -> {timeline.places[head[entry]]}"

        yield _with_series(own, np.where(lane < 0, ~tail, lane), name)


def _with_series(limits: Limits, key: Array, undated: Callable[[int], object]) -> Limits:
    def name(entry: int, is_dated: bool) -> str:
        return str(limits.name(limits.number.item(entry)) if is_dated else undated(entry))

    return limits._replace(series=Series(key, name))


def _ranges(
    kind: str,
    name: Callable[[int], object],
    low: Array,
    high: Array,
    first: int,
    counts_low: Mask | bool = True,
) -> list[Limits]:
    place = first + np.arange(len(low))
    return [
        _limits(kind, name, place >= 0, high, place, UP),
        _limits(kind, name, (place >= 0) & counts_low, low, place, DOWN),
    ]


class Places:
    """Where the user's arcs and nodes are in the plain network."""

    def __init__(self, network: Network, expansion: Expansion | None) -> None:
        self.expansion, self.own_arcs = expansion, network.n_arcs
        self.arcs = network.n_arcs if expansion is None else len(expansion.kind)
        self.nodes = network.n_nodes if expansion is None else len(expansion.labels) + network.deliver_most
        self.entry = self.arcs + np.arange(network.n_nodes)
        self.exit = self.entry if expansion is None else self.arcs + expansion.exit

    def helper(self, kinds: tuple[int, ...], count: int, first: int = 0) -> Array:
        """For each of `count` owners from `first` on: its helper arc of these kinds, or -1."""
        found = np.full(count, -1)
        if self.expansion is not None:
            owner = self.expansion.owner - first
            arcs = np.flatnonzero(np.isin(self.expansion.kind, kinds) & (owner >= 0) & (owner < count))
            arcs = arcs[arcs >= self.own_arcs]
            found[owner[arcs]] = arcs
        return found


def _on_arcs(network: Network, places: Places) -> Iterator[Limits]:
    name, lower, upper = view_of(network).name_arc, network.lower, network.upper
    own = np.arange(network.n_arcs)
    below_zero, backward = (places.helper((kind,), network.n_arcs) for kind in (ARC, BACKWARD))
    is_reversed = (below_zero >= 0) & (upper < 0)
    yield _limits("capacity", name, own >= 0, upper, np.where(is_reversed, below_zero, own), UP, is_reversed)
    if network.two_way is not None:
        yield _limits("capacity", name, backward >= 0, upper, backward, UP)
    yield _limits(
        "lower bound", name, lower != 0, lower, np.where(below_zero >= 0, below_zero, own), DOWN, lower > 0
    )


def _on_nodes(network: Network, places: Places, with_fixed: bool) -> Iterator[Limits]:
    name, nodes = network.labels.__getitem__, network.n_nodes
    if network.through is not None:
        passage = places.helper((THROUGH,), nodes)
        yield _limits("throughput", name, passage >= 0, network.through, passage, UP)
    low, high = supply_limits(network)
    fed, drained = places.helper((SUPPLY,), nodes), places.helper((DEMAND, DELIVERY), nodes)
    gives, takes = np.where(fed >= 0, fed, places.entry), np.where(drained >= 0, drained, places.exit)
    more = np.where(drained >= 0, UP, DOWN)  # the side on which a node takes more
    is_range = low != high
    yield _limits("max supply", name, is_range & (high > 0), high, gives, UP)
    yield _limits("min supply", name, is_range & (low > 0), low, gives, DOWN, True)
    yield _limits("max demand", name, is_range & (low < 0), negated(low), takes, more)
    yield _limits("min demand", name, is_range & (high < 0), -high, takes, -more, True)
    if with_fixed:
        yield _limits("supply", name, ~is_range & (low > 0), low, gives, DOWN, True)
        yield _limits("demand", name, ~is_range & (low < 0), -low, takes, -more, True)


def _on_groups(network: Network, places: Places) -> Iterator[Limits]:
    if places.expansion is None or not (groups := network.groups):
        return
    first, name = len(places.expansion.user_node), list(groups).__getitem__
    drained = places.helper((DELIVERY,), len(groups), first)
    place = np.where(drained >= 0, drained, places.arcs + first + np.arange(len(groups)))
    for end, side in ("high", UP), ("low", DOWN):
        value = np.array([getattr(each, end) for each in groups.values()], object)
        yield _limits("group", name, place >= 0, value, place, np.where(drained >= 0, -side, side))
