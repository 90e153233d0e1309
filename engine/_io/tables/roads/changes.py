"""Read a table of scenarios for a traffic problem."""

import math
from itertools import pairwise, product

import numpy as np

from ...._model.network import metadata_of
from ...._model.road_edits import NewLink, RoadEdits
from ...._model.traffic import Traffic
from ...._runtime.errors import warn
from ...._runtime.types import Array, Floats, Label, Mask
from ..changes import refuse_unknown_columns, take_factors, unknown_columns
from ..names import number_nodes
from ..roles import KINDS, plain
from ..sheet import Sheet
from ..values import refuse
from .cells import first_given, grouped, ids, numbers, texts
from .naming import named_links
from .turns import penalties_in

LINK_FIELDS = "closed", "toll", "free_time", "upper", "lanes", "add_lanes"


def read_road_scenarios(base: Traffic, sheets: list[Sheet]) -> dict[Label, RoadEdits]:
    scenarios: dict[Label, RoadEdits] = {}
    for sheet in sheets:
        described = _described(base, sheet)
        refuse_unknown_columns(
            sheet, ["capacity" if each == "upper" else each for each in KINDS["road changes"].names]
        )
        if not sheet.roles.keys() & {*LINK_FIELDS, "demand_factor", "penalty"}:
            raise sheet.error("has no column of new values, such as closed, lanes, toll or demand_factor")
        sheet.find_decimal([*LINK_FIELDS, "demand_factor", "length"])
        (group,), names = number_nodes((sheet, ["scenario"]))
        edits = [scenarios.setdefault(names[each], RoadEdits({}, [], [], {})) for each in group]  # by row
        is_turn = np.array(ids(sheet, "via")) != ""
        relative_roles = (sheet.roles.keys() & LINK_FIELDS) - {"closed", "add_lanes"}
        factors_of = {role: take_factors(sheet, role) for role in relative_roles}
        is_new = _add_links(base, sheet, edits, is_turn, described)
        _add_turns(base, sheet, edits, is_turn)
        for role in LINK_FIELDS:
            factors = factors_of.get(role, np.full(len(sheet), math.nan))
            values, field = _values(base, sheet, role), "capacity" if role == "upper" else role
            present = _present(base, sheet, role) if (factors == factors).any() else factors
            rows = np.flatnonzero(((values == values) & ~is_new) | (factors == factors))
            for row, links in named_links(base, sheet, rows).items():
                changed = edits[row].links.setdefault(field, {})
                for link in links:
                    if link in changed:
                        raise sheet.error(f"the scenario changes this {field} twice", row)
                    changed[link] = values[row] if math.isnan(factors[row]) else factors[row] * present[link]
        relative = take_factors(sheet, "demand_factor") if "demand_factor" in sheet.roles else math.nan
        factors = first_given(_values(base, sheet, "demand_factor"), relative)
        rows = np.flatnonzero(~np.isnan(factors))
        ends = (_zones(base, sheet, role, rows) for role in ("origin", "destination"))
        for row, origin, destination in zip(rows, *ends, strict=True):
            edits[row].demands.append((origin, destination, factors[row]))
    return scenarios


def _described(base: Traffic, sheet: Sheet) -> dict[Label, str]:
    """A new link may have a cell in any column that describes the base's links. Give each such column a role."""
    headings = {plain(name): name for name, _ in metadata_of(base.network).descriptions or ()}
    roles = {}
    for name in unknown_columns(sheet):
        if plain(name) in headings:
            roles[headings[plain(name)]] = role = f"column {name!r}"
            sheet.roles[role] = sheet.header.index(name)
    return roles


def _values(base: Traffic, sheet: Sheet, role: str) -> Floats:
    """NaN where nothing changes."""
    if role in ("closed", "two_way") and role in sheet.roles:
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


def _add_links(
    base: Traffic, sheet: Sheet, edits: list[RoadEdits], is_turn: Mask, described: dict[Label, str]
) -> Mask:
    """A row adds a link if it has two ends and a new id, or no id and new ends. Return which rows do."""
    nodes = {str(label): node for node, label in enumerate(base.labels)}
    known, joined = metadata_of(base.network).roadside.link_id, set(zip(base.tail, base.head, strict=True))
    taken = set(() if known is None else known.tolist())
    time, capacity, length, toll = (numbers(sheet, role) for role in ("free_time", "upper", "length", "toll"))
    is_new, is_two_way = np.zeros(len(sheet), bool), _values(base, sheet, "two_way") == 1
    cells = {heading: texts(sheet, role) for heading, role in described.items()}
    for row, (name, *ends) in enumerate(
        zip(*(ids(sheet, role) for role in ("link_id", "tail", "head")), strict=True)
    ):
        is_known = name in taken if name and taken else tuple(map(nodes.get, ends)) in joined
        if is_turn[row] or is_known or not all(ends) or np.isnan([time[row], capacity[row]]).any():
            continue
        if strays := [each for each in ends if each not in nodes]:
            raise sheet.error(f"there is no node {strays[0]}; a new link joins two nodes of the base", row)
        if not (time[row] >= 0 and capacity[row] > 0):
            raise sheet.error("a new link needs a time of at least 0, and a capacity above 0", row)
        own = {heading: each[row] for heading, each in cells.items()}
        values = time[row], capacity[row], np.nan_to_num(length[row]), np.nan_to_num(toll[row]), own
        for tail, head in [ends, ends[::-1]][: 1 + int(is_two_way[row])]:
            link = NewLink(nodes[tail], nodes[head], name or "-".join(ends), tail != ends[0], *values)
            edits[row].new_links.append(link)
        is_new[row] = True
    for role in "length", "two_way", *described.values():
        is_given = np.array(texts(sheet, role)) != ""
        refuse(
            sheet,
            is_given & ~is_new,
            f"{role} is only for a new link, with from, to, free_flow_time and capacity",
        )
    for role in "closed", "lanes", "add_lanes":
        refuse(sheet, (np.array(texts(sheet, role)) != "") & is_new, f"a new link takes no {role}")
    return is_new


def _add_turns(base: Traffic, sheet: Sheet, edits: list[RoadEdits], is_turn: Mask) -> None:
    refuse(
        sheet,
        is_turn != (np.array(texts(sheet, "penalty")) != ""),
        "a turn needs from, via, to and a penalty",
    )
    for role in LINK_FIELDS:
        refuse(
            sheet, is_turn & (np.array(texts(sheet, role)) != ""), f"a turn has no {role}; use another row"
        )
    if not is_turn.any():
        return
    penalty, links = penalties_in(sheet, 1), grouped(zip(base.tail, base.head, strict=True))
    nodes = {str(label): node for node, label in enumerate(base.labels)}
    for row, names in enumerate(zip(*(ids(sheet, role) for role in ("tail", "via", "head")), strict=True)):
        if not is_turn[row]:
            continue
        new, sides = grouped(each[:2] for each in edits[row].new_links), []
        for ends in pairwise(names):
            key = tuple(map(nodes.get, ends))
            sides.append(links[key] + [base.n_arcs + each for each in new[key]])
            if not sides[-1]:
                raise sheet.error(f"there is no link from {ends[0]} to {ends[1]}", row)
        for before, after in product(*sides):
            if (before, after) in edits[row].turns:
                raise sheet.error("the scenario changes this turn twice", row)
            edits[row].turns[before, after] = penalty[row]


def _zones(base: Traffic, sheet: Sheet, role: str, rows: Array) -> list[int | None]:
    """None where the cell is empty."""
    names = ids(sheet, role)
    own = base.zone_labels or [base.labels[node] if base.labels else node for node in base.zones]
    zones = dict(zip(map(str, own), base.zones.tolist(), strict=True))
    for row in rows.tolist():
        if names[row] and names[row] not in zones:
            raise sheet.error(f"there is no zone {names[row]}", row)
    return [zones[names[row]] if names[row] else None for row in rows.tolist()]
