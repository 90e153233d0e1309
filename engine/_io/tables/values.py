"""The numbers in a table's columns, checked."""

import itertools
import math

import numpy as np

from ..._model.metadata import Columns
from ..._runtime.errors import InputError, warn
from ..._runtime.types import Array, Mask, Record
from .roles import NAME_ROLES, ROLES, SHARE, TEXT_ROLES
from .sheet import Sheet

ARC_NUMBERS = "cost", "upper", "lower", "gain"
MOST_GAIN_AS_SHARE = 2  # under a heading with a percent sign, a greater yield is a percentage


def values_of(sheet: Sheet, role: str, empty: float | None = None) -> Array:
    """A role's column, in a base table or in one of changes. `empty` overrules what an empty cell means."""
    own = ROLES[role]
    stand_in = own.empty if empty is None else empty
    values = sheet.numbers(role, math.nan if own.measures == SHARE else stand_in)
    if values.dtype.kind not in "iu":
        refuse(
            sheet,
            (abs(values) == math.inf) & (values != own.infinity),
            f"the {sheet.name(role)} cannot be infinite",
        )
    if own.measures != SHARE:
        return values
    if _is_in_percent(sheet, role, values):
        values = np.where(sheet.matching(role, lambda cell: "%" in str(cell)), values, values / 100)
    if role != "gain":
        refuse(
            sheet,
            (values < 0) | (values > 1),
            f"the {sheet.name(role)} must be a share from 0 to 1, or a percentage",
        )
    return np.where(values == values, values, math.nan if stand_in is None else stand_in)


def _is_in_percent(sheet: Sheet, role: str, values: Array) -> bool:
    """A workbook stores 95% as 0.95, so a heading alone does not tell. Once decided, it is kept in `units`."""
    heading = sheet.header[sheet.roles[role]]
    if role not in sheet.units and "%" in str(heading):
        bare = values[(values == values) & ~sheet.matching(role, lambda cell: "%" in str(cell))]
        largest = bare.max(initial=0)
        sheet.units[role] = "%" if (largest > MOST_GAIN_AS_SHARE if role == "gain" else largest >= 1) else ""
        if role != "gain" and 0 < largest < 1:
            warn(
                f"{sheet.title}: {largest:g} under {heading!r} is read as {100 * largest:g}%; if that is wrong, "
                f'write % in the cells, or units = {{ {role} = "%" }} in a model file'
            )
    return sheet.units.get(role) == "%"


def arc_values(arcs: Sheet) -> Record:
    values = {role: values_of(arcs, role) for role in ARC_NUMBERS if role in arcs.roles}
    if "loss" in arcs.roles:
        values["gain"] = values.get("gain", 1) * (1 - values_of(arcs, "loss"))
    if "upper" in values:
        cause = (
            "the capacity is below the lower bound, which is 0 unless given; leave it empty for no capacity"
        )
        refuse(arcs, values["upper"] < values.get("lower", 0), cause)
    return values


def kept(sheet: Sheet) -> Columns:
    """The user's columns, for the results. Those that the network holds are not stored twice."""
    own = {place: role for role, place in sheet.roles.items() if role in (*NAME_ROLES, *ARC_NUMBERS)}
    texts = {place for role, place in sheet.roles.items() if role in TEXT_ROLES and role not in "xy"}
    return [
        (
            own[place] if name == "" else name,
            own.get(place) or (sheet.columns[place] if place in texts else sheet.typed(place)),
        )
        for place, name in enumerate(sheet.header)
        if name != "" or place in own
    ]


def refuse(sheet: Sheet, wrong: Mask, cause: str) -> None:
    if wrong.any():
        raise sheet.error(cause, np.argmax(wrong))


def net_supply(nodes: Sheet) -> Array:
    zero = np.zeros(len(nodes), np.int64)
    supply, demand = (
        values_of(nodes, role) if role in nodes.roles else zero for role in ("supply", "demand")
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


def node_positions(nodes: Sheet) -> Array | None:
    if "x" not in nodes.roles or "y" not in nodes.roles:
        return None
    try:
        return np.column_stack([nodes.numbers(axis, math.nan).astype(float) for axis in "xy"])
    except InputError as error:  # the answer does not depend on them
        warn(f"{error}; the coordinates are not used")
        return None


def learn_decimals(sheets: list[Sheet]) -> None:
    for sheet in sheets:
        sheet.find_decimal(role for role in sheet.roles if role not in TEXT_ROLES)
    for sheet, other in itertools.permutations(sheets, 2):
        if sheet.usual == other.usual:  # saved alike, so one can tell the other's decimal mark
            sheet.decimal = sheet.decimal or other.decimal
