"""Conditions that a plain network can express only with helper nodes and arcs."""

import math
from collections.abc import Collection, Hashable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._runtime.errors import InputError
from .._runtime.types import Array, Label, Mask, Number
from .numbers import column, frozen
from .view import View


@dataclass(frozen=True)
class Group:
    """Nodes, by their labels, whose net outflows add up to between `low` and `high`."""

    nodes: Collection[Hashable]
    _: KW_ONLY
    low: Number = -math.inf
    high: Number = math.inf


class Rules(NamedTuple):
    through: Array | None
    two_way: Mask | None
    groups: dict[Hashable, Group]
    group_of: Array  # by node: its group's place, or -1
    deliver_most: bool
    node_cost: Array | None
    holds_stock: Mask | None

    @classmethod
    def none(cls, nodes: int) -> "Rules":
        return cls(None, None, {}, np.full(nodes, -1), False, None, None)

    def passage(self, nodes: int) -> tuple[Array, Array]:
        """By node: the bound on the flow through it, and the cost of each unit of that."""
        through = np.full(nodes, math.inf) if self.through is None else self.through
        return through, np.zeros(nodes, np.int64) if self.node_cost is None else self.node_cost


def checked_rules(
    view: View,
    through: ArrayLike | Mapping[Label, float] | None,
    two_way: ArrayLike | None,
    groups: Mapping[Label, Group] | None,
    deliver_most: bool,
    node_cost: ArrayLike | Mapping[Label, float] | None,
    holds_stock: ArrayLike | None,
) -> Rules | None:
    if through is not None:
        through = column("through", _by_node(view, through, math.inf), len(view.low), math.inf)
        if (through < 0).any():
            raise InputError(
                f"the flow through node {view.labels[int(np.argmax(through < 0))]} has a negative bound"
            )
    if two_way is not None:
        two_way = _checked_two_way(view, two_way)
    if node_cost is not None:
        node_cost = _checked_node_cost(view, node_cost, two_way)
    if holds_stock is not None:
        holds_stock = _checked_stock(view, holds_stock, two_way)
    if not isinstance(groups, Mapping | None):
        raise InputError("groups must map names to Group objects")
    own, group_of = {}, np.full(len(view.low), -1)
    for place, (name, group) in enumerate((groups or {}).items()):
        if not isinstance(group, Group) or isinstance(group.nodes, str):
            raise InputError(f"group {name} must be a Group with a list of nodes")
        low = column(f"the low end of group {name}", [group.low], 1, -math.inf)
        if low > column(f"the high end of group {name}", [group.high], 1, math.inf):
            raise InputError(f"the range of group {name} is empty: {group.low} is above {group.high}")
        own[name] = Group(tuple(group.nodes), low=group.low, high=group.high)
        nodes = [view.index(label) for label in own[name].nodes]
        if (group_of[nodes] >= 0).any():
            raise InputError(f"node {view.labels[nodes[np.argmax(group_of[nodes])]]} is in two groups")
        if deliver_most and (view.high[nodes] > 0).any() and (view.low[nodes] < 0).any():
            raise InputError(f"with deliver_most, group {name} cannot hold both sources and sinks")
        group_of[nodes] = place
    if all(each is None for each in (through, two_way, node_cost, holds_stock)) and not (own or deliver_most):
        return None
    return Rules(through, two_way, own, frozen(group_of), bool(deliver_most), node_cost, holds_stock)


def _by_node(view: View, given: ArrayLike | Mapping[Label, float], otherwise: float) -> ArrayLike:
    if not isinstance(given, Mapping):
        return given
    values = [otherwise] * len(view.low)
    for label, value in given.items():
        values[view.index(label)] = value
    return values


def _checked_node_cost(
    view: View, given: ArrayLike | Mapping[Label, float], two_way: Mask | None
) -> Array | None:
    """Where flow can go both ways at once, a negative cost would pay for flow that gets nowhere."""
    cost = column("node_cost", _by_node(view, given, 0), len(view.low))
    reverses = (view.lower < 0) | (False if two_way is None else two_way)
    is_both_ways = (view.low < 0) & (view.high > 0)
    is_both_ways[view.tail[reverses]] = is_both_ways[view.head[reverses]] = True
    if (wrong := is_both_ways & (cost < 0)).any():
        raise InputError(
            f"node {view.labels[int(np.argmax(wrong))]} cannot have a negative cost, as it can both give and take, "
            "or has an arc that runs both ways"
        )
    return cost if cost.any() else None


def _flags(name: str, view: View, given: ArrayLike) -> Mask:
    flags = column(name, given, len(view.tail))
    if not np.isin(flags, (0, 1)).all():
        raise InputError(f"{name} must be True or False for each arc")
    return frozen(flags == 1)


def _checked_stock(view: View, given: ArrayLike, two_way: Mask | None) -> Mask | None:
    flags = _flags("holds_stock", view, given)
    reverses = (
        (view.lower < 0) | (view.gain is not None and view.gain < 0) | (two_way is not None and two_way)
    )
    if (wrong := flags & reverses).any():
        raise InputError(
            f"the arc {view.name_arc(int(np.argmax(wrong)))} holds stock, so it cannot run backward"
        )
    return flags if flags.any() else None


def _checked_two_way(view: View, given: ArrayLike) -> Mask | None:
    flags = _flags("two_way", view, given)
    faults = {
        "a negative cost": view.cost < 0,
        "a lower bound": view.lower != 0,
        "a gain; use an arc for each direction instead": np.asarray(view.gain is not None and view.gain != 1),
    }
    for fault, has in faults.items():
        if (wrong := has & flags).any():
            raise InputError(f"the two-way arc {view.name_arc(int(np.argmax(wrong)))} cannot have {fault}")
    return flags if flags.any() else None
