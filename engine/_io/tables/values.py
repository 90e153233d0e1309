"""The numbers in a table's columns, checked."""

import itertools
import math

import numpy as np

from ..._model.metadata import Columns
from ..._model.numbers import concatenated
from ..._runtime.errors import InputError, warn
from ..._runtime.types import Array, Mask, Number, Record
from .roles import ARC_ROLES, LINK_ROLES, NAME_ROLES, NODE_ROLES, TEXT_ROLES
from .sheet import Sheet

# What an empty cell means, and the one infinite value that makes sense.
ARC_NUMBERS = {
    "cost": (None, None),
    "upper": (math.inf, math.inf),
    "lower": (0, -math.inf),
    "gain": (1, None),
}
MOST_GAIN_AS_SHARE = 2  # under a heading with a percent sign, a greater yield is a percentage


def arc_values(arcs: Sheet) -> Record:
    values = {
        role: finite_column(arcs, role, *meaning)
        for role, meaning in ARC_NUMBERS.items()
        if role in arcs.roles
    }
    if (
        "gain" in values
        and "%" in str(arcs.header[arcs.roles["gain"]])
        and values["gain"].max(initial=0) > MOST_GAIN_AS_SHARE
    ):
        values["gain"] = finite_column(arcs, "gain", 100, None) / 100
    if "loss" in arcs.roles:
        values["gain"] = values.get("gain", 1) * (1 - _loss(arcs))
    if "upper" in values:
        cause = (
            "the capacity is below the lower bound, which is 0 unless given; leave it empty for no capacity"
        )
        refuse(arcs, values["upper"] < values.get("lower", 0), cause)
    return values


def _loss(arcs: Sheet) -> Array:
    loss, heading = finite_column(arcs, "loss", 0, None).astype(float), arcs.header[arcs.roles["loss"]]
    if "%" in str(heading) and loss.any() and not arcs.matching("loss", lambda cell: "%" in str(cell)).any():
        if loss.max() >= 1:
            loss = loss / 100
        else:
            warn(
                f"{arcs.title}: {loss.max():g} under {heading!r} is read as {100 * loss.max():g}%; "
                "if that is wrong, write % in the cells"
            )
    refuse(
        arcs, (loss < 0) | (loss > 1), f"the {arcs.name('loss')} must be a share from 0 to 1, or a percentage"
    )
    return loss


def kept(sheet: Sheet) -> Columns:
    """The user's columns, for the results. Those that the network holds are not stored twice."""
    own = {place: role for role, place in sheet.roles.items() if role in (*NAME_ROLES, *ARC_NUMBERS)}
    columns = enumerate(zip(sheet.header, sheet.columns, strict=True))
    return [(name, own.get(place, cells)) for place, (name, cells) in columns if name != ""]


def finite_column(sheet: Sheet, role: str, empty: Number | None, infinity: float | None) -> Array:
    values = sheet.numbers(role, empty)
    if values.dtype.kind not in "iu":
        refuse(
            sheet,
            (abs(values) == math.inf) & (values != infinity),
            f"the {sheet.name(role)} cannot be infinite",
        )
    return values


def refuse(sheet: Sheet, wrong: Mask, cause: str) -> None:
    if wrong.any():
        raise sheet.error(cause, np.argmax(wrong))


def net_supply(nodes: Sheet) -> Array:
    zero = np.zeros(len(nodes), np.int64)
    supply, demand = (
        finite_column(nodes, role, 0, None) if role in nodes.roles else zero for role in ("supply", "demand")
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
        warn(f"{error}; the coordinates are not used")
        return None


def learn_decimals(sheets: list[Sheet]) -> None:
    for sheet in sheets:
        sheet.find_decimal(role for role in ARC_ROLES | NODE_ROLES | LINK_ROLES if role not in TEXT_ROLES)
    for sheet, other in itertools.permutations(sheets, 2):
        if sheet.usual == other.usual:  # saved alike, so one can tell the other's decimal mark
            sheet.decimal = sheet.decimal or other.decimal
