"""Lanes from places: a section [[lanes]] joins the sites of one table to those of another."""

import math

import numpy as np

from ..._runtime.errors import InputError, choose, whole_number
from ..._runtime.types import Array, Floats, Record
from ..formats.source import Source
from ..tables import totals
from ..tables.mapping import Part, TableMap
from ..tables.roles import plain
from ..tables.sheet import Sheet, as_text, decoded
from ..tables.values import refuse

RADII = {"km": 6371.0088, "miles": 3958.7613, "plane": None}  # the Earth's mean radius


def joined_places(entry: Record, mapping: TableMap, model: Source) -> tuple[Part, Sheet]:
    """A table with a row for each lane, and the columns from, to and distance. The part is that of its sinks."""
    parts = [_named(mapping, entry[end]) for end in ("from", "to")]
    sheets = [part.sheet for part in parts if part.sheet is not None]
    on_globe = [plain(each.header[each.roles["y"]]).startswith("lat") for each in sheets]
    if "distance" not in entry and on_globe[0] != on_globe[1]:
        raise InputError('one table has a latitude and the other a y; say distance = "km" or "plane"')
    radius = choose("distance", entry.get("distance", "km" if on_globe[0] else "plane"), RADII)
    (tails, sources), (heads, sinks) = (_places(each, radius is not None) for each in sheets)
    nearest = whole_number("nearest", entry.get("nearest", len(tails) or 1), 1)
    count = min(nearest + 1, len(tails))  # one of them may be the site itself
    model.check_size(0, min(nearest, count) * len(heads))
    from scipy.spatial import KDTree

    far, near = KDTree(sources).query(sinks, list(range(1, count + 1)))
    far = far if radius is None else 2 * radius * np.arcsin(np.minimum(far / 2, 1))
    is_other = tails[near] != heads[:, None]
    head, rank = np.nonzero(
        is_other & (np.cumsum(is_other, axis=1) <= nearest) & (far <= entry.get("within", math.inf))
    )
    columns = [tails[near[head, rank]], heads[head], far[head, rank]]
    title = f"the lanes from {entry['from']} to {entry['to']}"

    def locate(row: int) -> str:
        return f"{columns[0][row]} to {columns[1][row]}"

    return parts[1], Sheet(title, ["from", "to", "distance"], columns, locate, roles={"tail": 0, "head": 1})


def _named(mapping: TableMap, name: str) -> Part:
    parts = [
        each
        for each in mapping.of("nodes")
        if each.sheet is not None and {"x", "y"} <= each.sheet.roles.keys()
    ]
    for part in parts:
        assert part.sheet is not None and not isinstance(part.table, Source)
        if name.strip().casefold() in (part.sheet.name_of_table.casefold(), part.table.name.casefold()):
            return part
    known = ", ".join(repr(each.sheet.name_of_table) for each in parts if each.sheet is not None) or "none"
    raise InputError(
        f"there is no table of nodes {name!r} with the columns x and y; those that have them are {known}"
    )


def _places(sheet: Sheet, on_globe: bool) -> tuple[Array, Floats]:
    """Each site once, with its point. On the globe that lies on a sphere of radius 1."""
    names = np.array(list(map(as_text, decoded(sheet.cells("node")))), object)
    sheet.find_decimal("xy")
    x, y = (sheet.numbers(axis, math.nan).astype(float) for axis in "xy")
    is_placed = np.isfinite(x + y)
    is_total = np.array(list(map(totals.is_total, names)), bool)
    refuse(
        sheet,
        ~np.isin(names, names[is_placed]) & ~is_total,
        "the site has no coordinates, so no lane can join it",
    )
    refuse(sheet, on_globe & (np.abs(y) > 90), "the latitude is not between -90 and 90")
    if not is_placed.any():
        raise sheet.error("has no sites")
    rows = np.flatnonzero(is_placed)
    rows = rows[np.sort(np.unique(names[rows], return_index=True)[1])]
    if not on_globe:
        return names[rows], np.column_stack([x, y])[rows]
    east, north = np.radians(x[rows]), np.radians(y[rows])
    return names[rows], np.column_stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )
