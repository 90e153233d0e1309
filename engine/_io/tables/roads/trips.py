"""Trips in tables: a row for each pair, or a square matrix with the origins down its side."""

import contextlib
import re
from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from ...._model.reading import Reading, TableRead
from ...._runtime.errors import InputError
from ...._runtime.types import Array, Cells, Floats
from ...formats.matrices import Matrix, Offer
from ..binary import Frame
from ..choices import how_to_name
from ..delimited import Text
from ..grid import HEADER_WITHIN, Grid, Row
from ..mapping import Table, short_name
from ..roles import plain
from ..sheet import Sheet, as_text, decimal_mark, decoded, is_empty
from ..totals import TOTAL
from ..values import refuse
from .cells import as_id, number_ids, numbers

# A further column with such a word in its name may well hold trips.
LIKE_TRIPS = re.compile(
    r"trip|demand|volume|flow|veh|truck|lorr|(^|_)(cars?|auto|bus|vans?|[sh]ov\d?|[hl]gv|am|pm|total)(_|$)"
)


def choose_columns(sheet: Sheet) -> None:
    """A guess: the column of trips is that of the demand, or of the total, or the only one with a name like trips."""
    main = sheet.roles.get("demand", sheet.roles.get("total"))
    sheet.roles = {role: place for role, place in sheet.roles.items() if role not in ("demand", "total")}
    likely = [place for place in _other_columns(sheet) if LIKE_TRIPS.search(plain(sheet.header[place]))]
    if main is not None or len(likely) == 1:
        sheet.roles["demand"] = likely[0] if main is None else main


def _other_columns(sheet: Sheet) -> list[int]:
    return [
        place
        for place, name in enumerate(sheet.header)
        if place not in (*sheet.roles.values(), *sheet.ignored) and name != ""
    ]


def offers_in_rows(sheet: Sheet) -> list[Offer]:
    """Its column of trips, those that are said to be a class's, and any other that a class may be named after."""
    spare = {str(sheet.header[place]): place for place in _other_columns(sheet)}
    spare |= {
        role.removeprefix("demand of "): place
        for role, place in sheet.roles.items()
        if role.startswith("demand of ")
    }
    if "demand" not in sheet.roles and not spare:
        raise sheet.error(f"there is no column for the demand; {how_to_name('demand')}")
    offers = [
        Offer(
            name,
            f"{sheet.title}, column {name!r}",
            partial(_from_rows, sheet, f"demand of {name}", place),
            True,
            False,
        )
        for name, place in spare.items()
    ]
    if "demand" in sheet.roles:
        offers.insert(
            0,
            Offer(
                sheet.name_of_table, sheet.title, partial(_from_rows, sheet, "demand", sheet.roles["demand"])
            ),
        )
    return offers


def _from_rows(sheet: Sheet, role: str, place: int) -> Matrix:
    sheet.roles[role] = place
    own = replace(sheet, roles=sheet.roles | {"demand": place})
    own.find_decimal(["demand"])
    (origin, destination), zones = number_ids((own, ["origin", "destination"]))
    amount = numbers(own, "demand")
    amount[np.isnan(amount) & (origin == destination)] = 0  # such trips load no link in any case
    refuse(own, np.isnan(amount), f"the {own.name('demand')} is missing")
    refuse(own, amount < 0, "the demand cannot be negative")
    vehicle = list(map(as_text, decoded(own.cells("vehicle")))) if "vehicle" in own.roles else None
    return Matrix(zones, origin, destination, amount, own.error, vehicle)


def _names(cells: Cells) -> list[str]:
    return ["" if is_empty(cell) else as_id(as_text(cell)) for cell in cells]


def _with_index(table: Table) -> Table:
    if isinstance(table, Frame) and not set(_names(table.frame.index)).isdisjoint(
        _names(table.frame.columns)
    ):
        return Frame(table.title, table.frame.reset_index(names="", allow_duplicates=True))
    return table


def offer_if_square(table: Table, decimal: str | None, reading: Reading) -> Offer | None:
    """It is one if the names down its side are mostly those across its top, under any title."""
    table = _with_index(table)
    start = table.grid(HEADER_WITHIN)
    rows = [(number, names) for number, cells in start.rows if any(names := _names(cells))]
    for place, (number, across) in enumerate(rows[:5]):
        below = [names for _, names in rows[place + 1 :]]
        side = min((next(at for at, name in enumerate(names) if name) for names in below), default=0)
        down = {names[side] for names in below if not TOTAL.fullmatch(names[side])} - {""}
        has_no_corner = all(len(names) == len(across) + 1 for names in below)  # as R writes it
        across = across[side + (not has_no_corner) :]
        if sum(map(bool, across)) > 1 and 2 * len(down.intersection(across)) > len(down):
            mark = decimal or decimal_mark(cell for names in below for cell in names[side + 1 :])
            return Offer(
                short_name(table),
                table.title,
                partial(_from_square, table, start, number, side, across, mark, reading),
            )
    return None


def _from_square(
    table: Table, start: Grid, top: int, side: int, across: list[str], decimal: str | None, reading: Reading
) -> Matrix:
    """Row by row, keeping only the cells with trips."""
    rows: Iterable[Row] = table.rows(table.delimiter) if isinstance(table, Text) else table.grid().rows
    used = np.flatnonzero([bool(name) and not TOTAL.fullmatch(name) for name in across])
    zones, seen, has_totals = (
        {across[place]: code for code, place in enumerate(used)},
        set(),
        any(map(TOTAL.fullmatch, across)),
    )
    if len(zones) < len(used):
        raise InputError(f"{table.title}, {start.unit} {top}: a destination is named twice")
    parts, unnamed = [], [place for place, name in enumerate(across) if not name]
    for number, cells in rows:
        if number <= top or all(map(is_empty, cells)):
            continue
        where, name, body = (
            f"{start.unit} {number}",
            _names([*cells[side:], ""][:1])[0],
            list(cells[side + 1 :]),
        )
        if TOTAL.fullmatch(name):
            has_totals = True
            continue
        body += [""] * (len(across) - len(body))
        if (
            not name
            or name in seen
            or not all(map(is_empty, body[len(across) :] + [body[each] for each in unnamed]))
        ):
            raise InputError(
                f"{table.title}, {where}: each row needs an origin of its own, and each cell a destination"
            )
        seen.add(name)
        amount = _amounts(body[: len(across)], used, start, where, across, decimal)
        column = np.flatnonzero(amount).astype(np.int32)
        parts.append(
            (np.full(len(column), zones.setdefault(name, len(zones)), np.int32), column, amount[column])
        )
    origin, destination, amount = map(np.concatenate, zip(*parts, strict=True))
    names = list(zones)
    reading.tables.append(TableRead(table.title, "trips", len(seen)))
    reading.notes += [f"{table.title}: its totals are unused"] * has_totals
    if len(seen) < len(used):
        reading._doubt(
            f"{table.title} has {len(used):,} destinations but {len(seen):,} origins; is it whole?"
        )

    def error(cause: str, entry: int) -> InputError:
        return InputError(
            f"{table.title}, from {names[origin[entry]]} to {names[destination[entry]]}: {cause}"
        )

    if (amount < 0).any():
        raise error("the demand cannot be negative", int(np.argmax(amount < 0)))
    return Matrix(names, origin, destination, amount, error, is_square=True)


def _amounts(
    cells: list[object], used: Array, start: Grid, where: str, across: list[str], decimal: str | None
) -> Floats:
    if (decimal or start.usual[:1]) == ".":
        with contextlib.suppress(ValueError, TypeError):  # most rows hold plain numbers
            amount: Floats = np.array([cell or 0 for cell in cells], float)[used]
            if np.isfinite(amount).all():
                return amount
    row = Sheet(
        start.title, ["demand"], [np.array(cells, object)[used]], lambda at: f"{where}, under {across[used[at]]!r}",
        decimal=decimal, usual=start.usual, roles={"demand": 0},
    )  # fmt: skip
    return np.nan_to_num(numbers(row, "demand"))
