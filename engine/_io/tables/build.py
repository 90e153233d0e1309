"""Make a network of a table of arcs and a table of nodes."""

import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._model.convex import ConvexNetwork
from ..._model.costs import Quadratic
from ..._model.metadata import Columns, Metadata
from ..._model.network import Between, Network, attach
from ..._model.numbers import concatenated
from ..._runtime.errors import InputError
from ..._runtime.types import Array, Label, Mask, Number, Record
from .names import number_nodes
from .roles import ARC_ROLES, LINK_ROLES, NAME_ROLES, NODE_ROLES, TEXT_ROLES
from .sheet import Sheet

# What an empty cell means, and the one infinite value that makes sense.
ARC_NUMBERS = {
    "cost": (None, None),
    "upper": (math.inf, math.inf),
    "lower": (0, -math.inf),
    "gain": (1, None),
}
SUPPLY_ROLES = ("supply", "demand", "min_supply", "max_supply")


def build_network(arcs: Sheet, nodes: Sheet | None, **rules: Any) -> Network | ConvexNetwork:
    sheets = [arcs] if nodes is None else [nodes, arcs]
    learn_decimals(sheets)
    (*listed, tail, head), labels = number_nodes(
        *((each, ["node"]) for each in sheets[:-1]), (arcs, ["tail", "head"])
    )
    values = arc_values(arcs)
    if "two_way" in arcs.roles:
        values["two_way"] = arcs.flags("two_way")

    supply: Array | Between = np.zeros(len(labels), np.int64)
    metadata = Metadata(kept(arcs))
    if nodes is not None:
        _check_listing(nodes, listed[0], labels, tail, head)
        supply = _supply(nodes, len(labels))
        if "through" in nodes.roles:
            through = _column(nodes, "through", math.inf, math.inf)
            refuse(nodes, through < 0, f"the {nodes.name('through')} is negative")
            values["through"] = _padded(through, len(labels), math.inf)
        given = {role: place for role, place in nodes.roles.items() if role in SUPPLY_ROLES}
        for role, place in given.items():  # they come back as numbers, however they were written
            nodes.columns[place] = nodes.numbers(role, math.nan)
        names = tuple(nodes.header[place] for place in given.values())
        metadata = Metadata(
            metadata.arcs, kept(nodes), node_positions(nodes, len(labels)), supply_columns=names
        )
    network = Network(tail, head, supply=supply, labels=labels, **values | rules)
    attach(network, metadata)
    if "quadratic" not in arcs.roles:
        return network
    quadratic = _column(arcs, "quadratic", 0, None)
    refuse(arcs, quadratic < 0, "the cost is not convex: its quadratic coefficient is negative")
    return ConvexNetwork(network, Quadratic(quadratic))


def arc_values(arcs: Sheet) -> Record:
    values = {
        role: _column(arcs, role, *meaning) for role, meaning in ARC_NUMBERS.items() if role in arcs.roles
    }
    if "upper" in values:
        cause = (
            "the capacity is below the lower bound, which is 0 unless given; leave it empty for no capacity"
        )
        refuse(arcs, values["upper"] < values.get("lower", 0), cause)
    return values


def kept(sheet: Sheet) -> Columns:
    """The user's columns, for the results. Those that the network holds are not stored twice."""
    own = {place: role for role, place in sheet.roles.items() if role in (*NAME_ROLES, *ARC_NUMBERS)}
    columns = enumerate(zip(sheet.header, sheet.columns, strict=True))
    return [(name, own.get(place, cells)) for place, (name, cells) in columns if name != ""]


def _column(sheet: Sheet, role: str, empty: Number | None, infinity: float | None) -> Array:
    values = sheet.numbers(role, empty)
    if (
        values.dtype.kind not in "iu"
        and len(values)
        and not -math.inf < values.min() <= values.max() < math.inf
    ):
        refuse(
            sheet,
            (abs(values) == math.inf) & (values != infinity),
            f"the {sheet.name(role)} cannot be infinite",
        )
    return values


def refuse(sheet: Sheet, wrong: Mask, cause: str) -> None:
    if wrong.any():
        raise sheet.error(cause, np.argmax(wrong))


def _check_listing(nodes: Sheet, listed: Array, labels: Sequence[Label], tail: Array, head: Array) -> None:
    """Nodes are numbered as they first appear, so the rows of a sound table are nodes 0, 1, 2 and so on."""
    if len(again := np.flatnonzero(listed != np.arange(len(listed)))):
        earlier = nodes.locate(int(listed[again[0]]))
        raise nodes.error(f"node {labels[listed[again[0]]]} is listed already, in {earlier}", again[0])
    if len(listed) and len(tail) and min(tail.min(), head.min()) >= len(listed):
        raise nodes.error(
            f"none of its nodes, such as {labels[0]!r}, is an end of an arc, such as {labels[tail[0]]!r}; "
            "if the names are in another column, give it with --column node=NAME or columns="
        )


def _supply(nodes: Sheet, count: int) -> Array | Between:
    if not nodes.roles.keys() & {*SUPPLY_ROLES, "through", "x"}:
        raise nodes.error(
            "there is no column for the supply or the demand; name it with --column supply=NAME"
        )
    net, zero = net_supply(nodes), np.zeros(len(nodes.columns[0]))
    if not nodes.roles.keys() & SUPPLY_ROLES[2:]:
        return _padded(net, count, 0)
    low, high = (
        _column(nodes, role, math.nan, end) if role in nodes.roles else zero + math.nan
        for role, end in (("min_supply", -math.inf), ("max_supply", math.inf))
    )
    has_low, has_high = low == low, high == high
    refuse(
        nodes, (has_low | has_high) & (net != 0), "a node can have a fixed amount or a range, but not both"
    )
    low = np.where(has_low, low, np.where(has_high, 0, concatenated([net, np.empty(0)])))
    high = np.where(has_high, high, np.where(has_low & (low > 0), math.inf, np.where(has_low, 0, low)))
    refuse(nodes, low > high, "max_supply is below min_supply, which is 0 unless given")
    return Between(_padded(low, count, 0), _padded(high, count, 0))


def _signed(values: Array) -> Array:
    return values.astype(object) if values.dtype.kind == "u" else values


def _padded(values: Array, count: int, filler: float) -> Array:
    """For all nodes: those that only arcs name come last."""
    if len(values) == count:
        return values
    rest = np.full(count - len(values), filler, values.dtype if filler == 0 else float)
    return concatenated([values, rest])


def node_positions(nodes: Sheet, count: int) -> Array | None:
    if "x" not in nodes.roles or "y" not in nodes.roles:
        return None
    try:
        return np.column_stack(
            [_padded(nodes.numbers(axis, math.nan).astype(float), count, math.nan) for axis in "xy"]
        )
    except InputError as error:  # the answer does not depend on them
        warnings.warn(f"{error}; the coordinates are not used", stacklevel=2)
        return None


def learn_decimals(sheets: list[Sheet]) -> None:
    for sheet in sheets:
        sheet.find_decimal(role for role in ARC_ROLES | NODE_ROLES | LINK_ROLES if role not in TEXT_ROLES)
    for sheet, other in zip(sheets, sheets[::-1], strict=True):
        if sheet.usual == other.usual:  # saved alike, so one can tell the other's decimal mark
            sheet.decimal = sheet.decimal or other.decimal


def net_supply(nodes: Sheet) -> Array:
    zero = np.zeros(len(nodes.columns[0]), np.int64)
    supply, demand = (
        _column(nodes, role, 0, None) if role in nodes.roles else zero for role in SUPPLY_ROLES[:2]
    )
    if "supply" in nodes.roles and "demand" in nodes.roles:
        refuse(
            nodes, (supply < 0) | (demand < 0), "beside each other, supply and demand must not be negative"
        )
    net: Array = (
        supply
        if demand is zero
        else -_signed(demand)
        if supply is zero
        else _signed(supply) - _signed(demand)
    )
    return net
