"""Read a table of scenarios for a traffic problem."""

import math

import numpy as np

from ...._model.network import metadata_of
from ...._model.road_edits import RoadEdits
from ...._model.traffic import Traffic
from ...._runtime.errors import warn
from ...._runtime.types import Array, Floats, Label
from ..changes import Finder, refuse_unknown_columns, take_factors
from ..names import number_nodes
from ..roles import KINDS
from ..sheet import Sheet
from ..values import refuse
from .cells import first_given, grouped, ids, numbers

LINK_FIELDS = "closed", "toll", "free_time", "upper", "lanes", "add_lanes"


def read_road_scenarios(base: Traffic, sheets: list[Sheet]) -> dict[Label, RoadEdits]:
    scenarios: dict[Label, RoadEdits] = {}
    for sheet in sheets:
        refuse_unknown_columns(
            sheet, ["capacity" if each == "upper" else each for each in KINDS["road changes"].names]
        )
        if not sheet.roles.keys() & {*LINK_FIELDS, "demand_factor"}:
            raise sheet.error("has no column of new values, such as closed, lanes, toll or demand_factor")
        sheet.find_decimal([*LINK_FIELDS, "demand_factor"])
        (group,), names = number_nodes((sheet, ["scenario"]))
        edits = [scenarios.setdefault(name, RoadEdits({}, [])) for name in names]
        for role in LINK_FIELDS:
            is_relative = role in sheet.roles and role not in ("closed", "add_lanes")
            factors = take_factors(sheet, role) if is_relative else np.full(len(sheet), math.nan)
            values, field = _values(base, sheet, role), "capacity" if role == "upper" else role
            present = _present(base, sheet, role) if (factors == factors).any() else factors
            for row, links in _links(
                base, sheet, np.flatnonzero((values == values) | (factors == factors))
            ).items():
                changed = edits[group[row]].links.setdefault(field, {})
                for link in links:
                    if link in changed:
                        raise sheet.error(f"the scenario changes this {field} twice", row)
                    changed[link] = values[row] if math.isnan(factors[row]) else factors[row] * present[link]
        relative = take_factors(sheet, "demand_factor") if "demand_factor" in sheet.roles else math.nan
        factors = first_given(_values(base, sheet, "demand_factor"), relative)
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


def _present(base: Traffic, sheet: Sheet, role: str) -> Floats:
    """In the units of the model's own table."""
    roadside, capacity = metadata_of(base.network).roadside, base.time._capacity
    if capacity is not None and roadside.capacity_scale is not None:
        capacity = capacity / roadside.capacity_scale
    free_time = (
        base.time._time(np.zeros(base.n_arcs), np.arange(base.n_arcs))[0] if role == "free_time" else None
    )
    present = {"upper": capacity, "lanes": roadside.lanes, "toll": base.toll, "free_time": free_time}[role]
    if present is None:
        raise sheet.error(f"the links have no {sheet.name(role)} of which to take a share")
    return np.asarray(present, float)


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
    own = base.zone_labels or [base.labels[node] if base.labels else node for node in base.zones]
    zones = dict(zip(map(str, own), base.zones.tolist(), strict=True))
    for row in rows.tolist():
        if names[row] and names[row] not in zones:
            raise sheet.error(f"there is no zone {names[row]}", row)
    return [zones[names[row]] if names[row] else None for row in rows.tolist()]
