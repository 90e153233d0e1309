"""Account for every table and column that has no role, and look for signs that the reading is wrong.

No list of names decides what matters. Whatever holds numbers or flags, or tells repeated rows apart, is reported.
"""

import re
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from ..._model.labels import listing
from ..._model.reading import UNUSED, TableRead
from ..._runtime.errors import InputError
from ..._runtime.types import Array
from .choices import how_to_settle
from .mapping import Part, TableMap
from .road_roles import HARMLESS_ON_ROADS, ROAD_KINDS
from .roles import KEY_ROLES, NAME_ROLES, PERIOD_WORDS, plain, singular
from .sheet import Coded, Sheet, as_text, decoded, is_blank, looks_like_value

SAMPLE = 500  # cells that tell what a column holds
# Unused numbers that cannot change an answer.
HARMLESS = re.compile(
    r"(\w+_)?(x|y|z|lat|lon|lng|latitude|longitude)(_coord)?"  # coordinates
    r"|((row|lane|arc|edge|link|node|site|route)_)?(id|no|number|index)|unnamed_0|arc"  # names
    r"|zip(_code)?|post(al)?_?code"  # addresses
    r"|flow|reduced_cost|delivered|net_outflow|potential|full|in_certificate"  # spanflow's own results
)


def account_for(mapping: TableMap) -> None:
    """After the problem is built, when every role is known."""
    reading = mapping.reading
    for part in mapping.parts:
        if (sheet := part.sheet) is None:
            continue
        role_at = {place: role for role, place in sheet.roles.items()}
        columns = [
            (str(name), "in a formula" if role_at.get(place, " ")[0] == "[" else role_at.get(place, UNUSED))
            for place, name in enumerate(sheet.header)
            if name != ""
        ]
        reading.tables.append(TableRead(sheet.title, part.kind, len(sheet), tuple(columns)))
        keys = [] if mapping.is_stated else list(_keys_among(sheet, _open_places(sheet)))
        for place in keys:
            _refuse_if_sign(mapping, sheet, place)
        if names := [_name(sheet, place) for place in keys]:
            reading._doubt(
                f"{sheet.title}: only the unused column {listing(list(map(repr, names)))} tells repeated rows apart, "
                f'and they all count. To take one kind, a model file has rows = {{ "{names[0]}" = "VALUE" }}; '
                f"or {how_to_settle(names)}"
            )
        if names := [_name(sheet, place) for place in unused_values(part) if place not in keys]:
            many = f"columns {', '.join(map(repr, names))} hold numbers or flags, and are"
            which = many if len(names) > 1 else f"column {names[0]!r} holds numbers or flags, and is"
            reading._doubt(f"{sheet.title}: the {which} unused; {how_to_settle(names)}")


def unused_values(part: Part) -> list[int]:
    """The unused columns that mostly hold numbers or flags."""
    sheet, found = part.sheet, []
    for place in _open_places(sheet) if sheet is not None else ():
        assert sheet is not None
        name, cells = plain(sheet.header[place]), _some(sheet.columns[place])
        is_harmless: object = HARMLESS.fullmatch(name) or (
            part.kind in ROAD_KINDS and HARMLESS_ON_ROADS.fullmatch(name)
        )
        is_harmless = is_harmless or (
            name == "cost" and part.kind in ROAD_KINDS and not "".join(map(as_text, cells)).strip("0.,")
        )
        is_row_number = (
            not name and list(map(as_text, cells[:2])) in (["0", "1"], ["1", "2"], ["0"]) and place == 0
        )
        if 2 * sum(map(looks_like_value, cells)) > len(cells) and not (is_harmless or is_row_number):
            found.append(place)
    return found


def _open_places(sheet: Sheet) -> list[int]:
    return [
        place for place in range(len(sheet.header)) if place not in (*sheet.roles.values(), *sheet.ignored)
    ]


def _name(sheet: Sheet, place: int) -> str:
    return str(sheet.header[place]) or f"number {place + 1}, which has no heading,"


def _some(cells: Array | Coded) -> list[object]:
    """The first few that are not blank."""
    if isinstance(cells, Coded):
        return [cell for cell in cells.distinct[:SAMPLE].to_pylist() if not is_blank(cell)]
    if cells.dtype != object:
        return list(cells[cells == cells][:SAMPLE].tolist())
    filled: Iterator[object] = (
        cell for cell in cells if not is_blank(cell) and str(cell).lower() not in ("nan", "null")
    )
    return [cell for cell, _ in zip(filled, range(SAMPLE), strict=False)]


def _codes(cells: Array | Coded) -> Array:
    if isinstance(cells, Coded):
        return cells.codes
    try:
        codes: Array = pd.factorize(cells, use_na_sentinel=False)[0]
    except TypeError:  # a cell that cannot be hashed
        codes = pd.factorize(np.array(list(map(str, cells)), object))[0]
    return codes


def _grouped(columns: Iterable[Array | Coded], group: Array) -> Array:
    for cells in columns:
        group = pd.factorize(group.astype(np.int64) << 31 | _codes(cells))[0]
    return group


def _keys_among(sheet: Sheet, places: list[int]) -> Iterator[int]:
    """Those that tell apart rows which are otherwise for the same lane or pair. A row's own id does not count."""
    places = [
        place
        for place in places
        if _is_period(sheet.header[place])
        or not (HARMLESS.fullmatch(plain(sheet.header[place])) or _has_values(sheet, place))
    ]
    keys = [sheet.cells(role) for role in (*NAME_ROLES, *KEY_ROLES, "link_id") if role in sheet.roles]
    if not (places and keys and len(sheet)):
        return
    group = _grouped(keys, np.zeros(len(sheet), np.int64))
    if group.max() + 1 < len(sheet):
        yield from (place for place in places if _grouped([sheet.columns[place]], group).max() > group.max())


def _has_values(sheet: Sheet, place: int) -> bool:
    cells = _some(sheet.columns[place])
    is_named_key = plain(sheet.header[place]).removesuffix("_id") in (*KEY_ROLES, "product", "item", "sku")
    return 2 * sum(map(looks_like_value, cells)) > len(cells) and not is_named_key


def _is_period(heading: object) -> bool:
    return not set(PERIOD_WORDS.split()).isdisjoint(plain(str(heading)).split("_")[-1:])


def _refuse_if_sign(mapping: TableMap, sheet: Sheet, place: int) -> None:
    """Rows that belong to different periods or products would all be taken for one."""
    heading, cause = sheet.header[place], ""
    if _is_period(heading) and plain(heading) != "date":
        cause = "holds periods"
    own = set(map(as_text, decoded(sheet.columns[place])[:100_000]))
    for other in mapping.sheets(*(part.kind for part in mapping.parts)):
        for at, name in enumerate(other.header if other is not sheet else ()):
            is_key = at in [other.roles.get(role) for role in KEY_ROLES]
            is_namesake = singular(plain(name)) == singular(plain(heading)) and (
                at == 0 or any(_keys_among(other, [at]))
            )
            if (is_key or is_namesake) and len(
                own & set(map(as_text, decoded(other.columns[at])[:100_000]))
            ) > 1:
                cause = cause or f"has the values of {name!r} in {other.title}"
    if cause:
        raise sheet.error(
            f"the column {heading!r} {cause}, but has no role, so all its rows would count at once. "
            f'To take those of one value, a model file has rows = {{ "{heading}" = "VALUE" }}; '
            f"or {how_to_settle([heading])}"
        )


def refuse_or_doubt(mapping: TableMap, text: str, is_certain: bool) -> None:
    """The author of a model file has seen the columns, and is only warned."""
    if is_certain and not mapping.is_stated:
        raise InputError(text)
    mapping.reading._doubt(text)
