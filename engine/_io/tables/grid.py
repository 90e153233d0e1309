"""Find the table in rows of cells: under any title, and without its empty rows."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._runtime.errors import InputError
from ..._runtime.types import Array, Cells
from .choices import Choices
from .roles import rank_of
from .sheet import Sheet, as_text, is_empty, looks_like_value

YEAR = re.compile(r"20[0-4]\d")
HEADER_WITHIN = 50  # rows
Row = tuple[int, Cells]  # its number in the file, and its cells


class Grid(NamedTuple):
    """A table as plain rows, before any of them is taken for a header."""

    title: str
    unit: str  # what a row is called
    rows: list[Row]
    usual: str  # as in `Sheet`


def as_header(cells: Iterable[object]) -> list[str]:
    return ["" if is_empty(cell) else as_text(cell) for cell in cells]


def headers_among(rows: Sequence[Row], is_named: bool) -> list[tuple[list[str], int]]:
    """Each early row as a header, or as none if it is data; and its filled cells. A given name may be a number."""
    found, widest_text, shapes = [], 0, list[list[bool]]()
    for _, cells in rows[:HEADER_WITHIN]:
        shape = list(map(_has_letters, cells))
        filled, words = sum(not is_empty(cell) for cell in cells), sum(shape)
        # It lies under a row of words that is as wide. And half of it is numbers, or it has them just where the two
        # rows above it do.
        has_numbers = 2 * words <= filled or (words < filled and shapes[-2:] == [shape, shape])
        is_data = not is_named and (not words or (has_numbers and filled <= widest_text))
        shapes.append(shape)
        widest_text = max(widest_text, filled * (words == filled))
        found.append(([] if is_data else as_header(cells[:500]), filled))
    return found


def find_header(rows: Sequence[Row], choices: Choices, kind: str) -> tuple[int, int]:
    """How many roles the best header fills, and its place. With none, the first of the widest rows."""
    headers = headers_among(rows, bool(choices.columns))
    merits = [(choices.fit(header, kind) if header else 0, filled) for header, filled in headers]
    if not merits:
        return 0, 0
    fit = max(merits)[0]
    return fit, next(
        place for place, merit in enumerate(merits) if merit == max(merits) or 1 < fit == merit[0]
    )


def _has_letters(cell: object) -> bool:
    return isinstance(cell, str) and cell.lower() != cell.upper()


def sheet_from_rows(title: str, unit: str, rows: Sequence[Row], choices: Choices, kind: str) -> Sheet:
    rows = [(number, cells) for number, cells in rows if not all(map(is_empty, cells))]
    if not rows:
        raise InputError(f"{title}: is empty")
    place = find_header(rows, choices, kind)[1]
    number, top = rows[place]
    header = as_header(top)
    try:
        roles = choices.assign(header, kind)
    except InputError as error:
        raise InputError(f"{title}, {unit} {number}: {error}") from None

    named = max(*roles.values(), *(column for column, name in enumerate(header) if name), 0) + 1
    body = [row for row in rows[place + 1 :] if row[1] != top]  # joined files repeat their header
    grid = np.full((len(header), len(body)), "", object)
    for row, (number, cells) in enumerate(body):
        if len(cells) > named and not all(map(is_empty, cells[named:])):
            raise InputError(
                f"{title}, {unit} {number}: has more cells than the header has names; "
                "a value that holds the delimiter needs quotation marks"
            )
        grid[: len(cells), row] = cells[: len(header)]
    numbers = [number for number, _ in body]
    if "node" in roles and header[0] == "" and len(body) and _is_index(grid, header, roles["node"], choices):
        roles["node"] = 0
    ignored = {place for place, name in enumerate(header) if choices.ignores(name)} - set(roles.values())
    sheet = Sheet(
        title, header, list(grid), lambda row: f"{unit} {numbers[row]}", roles=roles, ignored=ignored
    )
    sheet.above = setting_among(rows[:place], unit)
    return sheet


def setting_among(rows: Sequence[Row], unit: str) -> str | None:
    """The first that has a number or a flag beside something else. A year belongs to a title."""
    for number, cells in rows:
        filled = [as_text(cell) for cell in cells if not is_empty(cell)]
        if len(filled) > 1 and any(looks_like_value(each) and not YEAR.fullmatch(each) for each in filled):
            return f"{unit} {number}, {', '.join(filled[:4])[:80]!r},"
    return None


def _is_index(grid: Array, header: list[str], guessed: int, choices: Choices) -> bool:
    """Whether the first column, which has no heading, names the nodes in place of a guessed one that holds numbers."""
    is_guessed = (
        not replace(choices, guesses_names=False).candidates([header[guessed]], "nodes")
        and rank_of(header[guessed]) is None
    )
    return (
        is_guessed and not any(map(is_empty, grid[0, :20])) and all(map(looks_like_value, grid[guessed, :20]))
    )
