"""The cells of a road model's tables, in which NaN and NULL are missing too."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable

import numpy as np

from ...._runtime.types import Array, Floats, Label, Mask
from ..names import number_nodes
from ..sheet import Coded, Sheet, as_text, decoded, is_empty
from ..values import refuse

MISSING = "nan", "null", "(null)"


def texts(sheet: Sheet, role: str) -> list[str]:
    """Empty where the cell or the column is missing."""
    if role not in sheet.roles:
        return [""] * len(sheet)
    words = ("" if is_empty(cell) else as_text(cell) for cell in decoded(sheet.cells(role)).tolist())
    return ["" if word.lower() in MISSING else word for word in words]


def ids(sheet: Sheet, role: str) -> list[str]:
    return list(map(as_id, texts(sheet, role)))


def as_id(name: Label) -> Label:
    """Whole numbers are often saved as 1.0, 2.0 and so on."""
    return name[:-2] if isinstance(name, str) and name.endswith(".0") and name[:-2].isdigit() else name


def number_ids(*tables: tuple[Sheet, list[str]]) -> tuple[list[Array], list[Label]]:
    """As `number_nodes`, for which 1 and 1.0 would be two names."""
    columns, names = number_nodes(*tables)
    numbers: dict[Label, int] = {}
    merged = np.array([numbers.setdefault(as_id(name), len(numbers)) for name in names], np.int32)
    return columns if len(numbers) == len(names) else [merged[each] for each in columns], list(numbers)


def numbers(sheet: Sheet, role: str, may_be_infinite: bool = False) -> Floats:
    """NaN where the cell or the column is missing."""
    if role not in sheet.roles:
        return np.full(len(sheet), math.nan)
    cells = sheet.cells(role)
    if isinstance(cells, Coded) or cells.dtype == object:
        is_missing = sheet.matching(
            role, lambda cell: isinstance(cell, str) and cell.strip().lower() in MISSING
        )
        if is_missing.any():
            sheet.columns[sheet.roles[role]] = np.where(is_missing, "", decoded(cells))
    values = sheet.numbers(role, math.nan).astype(float)
    refuse(
        sheet,
        np.isinf(values) & ~((values > 0) & may_be_infinite),
        f"the {sheet.name(role)} cannot be infinite",
    )
    return values


def flagged_ways(sheet: Sheet) -> tuple[Mask, Mask]:
    """By row: whether its columns two_way and directed let it run forward, and backward."""
    forward, backward = np.ones(len(sheet), bool), np.zeros(len(sheet), bool)
    for role in sheet.roles.keys() & {"two_way", "directed"}:
        words = np.array([each.lower() for each in ids(sheet, role)], object)
        is_turned = (words == "-1") & (role == "directed")  # as OpenStreetMap writes a one-way street
        flags = sheet.flags(role, np.where(is_turned, "1", words))
        forward &= ~is_turned
        backward |= flags if role == "two_way" else (~flags & (words != "")) | is_turned
    return forward, backward


def first_given(*columns: Floats | float) -> Floats:
    """In each row, the first value that is not missing."""
    values = np.asarray(columns[0], float)
    for each in columns[1:]:
        values = np.where(np.isnan(values), each, values)
    return values


def grouped(keys: Iterable[Hashable]) -> dict[Hashable, list[int]]:
    """The places of each key."""
    places = defaultdict(list)
    for place, key in enumerate(keys):
        places[key].append(place)
    return places
