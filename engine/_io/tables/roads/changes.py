"""Read a table of scenarios for a traffic problem."""

import math

import numpy as np

from ...._model.network import metadata_of
from ...._model.road_edits import RoadEdits
from ...._model.traffic import Traffic
from ...._runtime.errors import warn
from ...._runtime.types import Array, Floats, Label
from ..changes import Finder, refuse_unknown_columns
from ..names import number_nodes
from ..roles import ROLES
from ..sheet import Sheet
from ..traffic_results import zone_names
from ..values import refuse
from .cells import grouped, ids, numbers

LINK_FIELDS = "closed", "toll", "free_time", "upper", "lanes", "add_lanes"


def read_road_scenarios(base: Traffic, sheets: list[Sheet]) -> dict[Label, RoadEdits]:
    scenarios: dict[Label, RoadEdits] = {}
    for sheet in sheets:
        refuse_unknown_columns(
            sheet, ["capacity" if each == "upper" else each for each in ROLES["road changes"]]
        )
        if not sheet.roles.keys() & {*LINK_FIELDS, "demand_factor"}:
            raise sheet.error("has no column of new values, such as closed, lanes, toll or demand_factor")
        sheet.find_decimal([*LINK_FIELDS, "demand_factor"])
        (group,), names = number_nodes((sheet, ["scenario"]))
        edits = [scenarios.setdefault(name, RoadEdits({}, [])) for name in names]
        for role in LINK_FIELDS:
            values, field = _values(base, sheet, role), "capacity" if role == "upper" else role
            for row, links in _links(base, sheet, np.flatnonzero(~np.isnan(values))).items():
                changed = edits[group[row]].links.setdefault(field, {})
                for link in links:
                    if link in changed:
                        raise sheet.error(f"the scenario changes this {field} twice", row)
                    changed[link] = values[row]
        factors = _values(base, sheet, "demand_factor")
        rows = np.flatnonzero(~np.isnan(factors))
        ends = (_zones(base, sheet, role, rows) for role in ("origin", "destination"))
        for row, origin, destination in zip(rows, *ends, strict=True):
            edits[group[row]].demands.append((origin, destination, factors[row]))
    return scenarios


def _values(base: Traffic, sheet: Sheet, role: str) -> Floats:
    """NaN where nothing changes."""
    if role == "closed" and role in sheet.roles:
        words = np.array(ids(sheet, role), object)
        return np.where(words == "", math.nan, sheet.flags(role, words))
    values = numbers(sheet, role)
    if role == "upper":
        refuse(sheet, values <= 0, "the capacity must be above 0; to close a link, use the column closed")
    elif role not in ("add_lanes", "toll"):
        refuse(sheet, values < 0, f"the {role} cannot be negative")
    if "lanes" in role and metadata_of(base.network).roadside.lanes is None:
        refuse(sheet, ~np.isnan(values), "the network has no column of lanes; give the new capacity instead")
    if role == "toll" and not (base._weighs_tolls or np.isnan(values).all()):
        warn(f"{sheet.title}: a change of toll sways no driver, as the problem has no toll_weight")
    return values


def _links(base: Traffic, sheet: Sheet, rows: Array) -> dict[int, list[int]]:
    """By row. An id names both directions of a road, and its two ends name one."""
    if not len(rows):
        return {}
    names, tails = ids(sheet, "link_id"), ids(sheet, "tail")
    others = [row for row in rows.tolist() if tails[row] or not names[row]]
    arcs = Finder(base.network, sheet).arcs(np.array(others)).tolist() if others else []
    links = {row: [arc] for row, arc in zip(others, arcs, strict=True)}
    known = metadata_of(base.network).roadside.link_id
    named = grouped(() if known is None else known.tolist())
    for row in rows.tolist():
        if row not in links and names[row] not in named:
            hint = "a link can also be named by from and to, or by its number in arc"
            raise sheet.error(f"no link has the id {names[row]}; {hint}", row)
    return {row: links.get(row) or named[names[row]] for row in rows.tolist()}


def _zones(base: Traffic, sheet: Sheet, role: str, rows: Array) -> list[int | None]:
    """None where the cell is empty."""
    names = ids(sheet, role)
    zones = dict(zip(map(str, zone_names(base)[base.zones]), base.zones.tolist(), strict=True))
    for row in rows.tolist():
        if names[row] and names[row] not in zones:
            raise sheet.error(f"there is no zone {names[row]}", row)
    return [zones[names[row]] if names[row] else None for row in rows.tolist()]
