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
from .units import gives_units

SAMPLE = 500  # cells that tell what a column holds
# Unused numbers that cannot change an answer.
HARMLESS = re.compile(
    r"(\w+_)?(lat|lon|lng|latitude|longitude)|((from|to|origin|dest\w*|pos|node)_?)?[xyz](_coord)?"  # coordinates
    r"|((row|lane|arc|edge|link|node|site|route)_)?(id|no|number)|unnamed_0|arc"  # names
    r"|zip(_code)?|post(al)?_?code"  # addresses
)
# Nor can spanflow's own results, which are known by coming together.
RESULTS = {"flow", "reduced_cost", "delivered", "net_outflow", "potential", "full", "in_certificate"}
# What no role would take, and is a number or a flag all the same: "900 km", "1:30", "closed".
LOOSE_VALUE = re.compile(
    r"(?i)\W{0,2}\d[\d.,:]*(\s?[^\W\d][\w/]{0,7}|:\d\d)|open|closed|(in)?active|on|off|(en|dis)abled|[tf\u2713\u2714]"
    r"|ja|nein|nee|nej|oui|non|s[i\u00ed]|sim|n\u00e3o|wahr|falsch|vrai|faux"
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
        if sheet.above and not mapping.is_stated:
            reading._doubt(
                f"{sheet.title}: {sheet.above} stands above the header, and is unused. "
                'In a model file, a formula can hold its number, and cells = "A3:E40" leaves it out'
            )
        keys = [] if mapping.is_stated else list(_keys_among(sheet, _open_places(sheet)))
        for place in keys:
            _refuse_if_sign(mapping, sheet, place)
        if names := [_name(sheet, place) for place in keys]:
            reading._doubt(
                f"{sheet.title}: only the unused column {listing(list(map(repr, names)))} tells repeated rows apart, "
                f'and they all count. To take one kind, a model file has rows = {{ "{names[0]}" = "VALUE" }}; '
                f"or {how_to_settle(names)}"
            )
        for place in [] if mapping.is_stated else [each for each in _open_places(sheet) if each not in keys]:
            if cause := _meaning_of_text(mapping, part, place):
                name = _name(sheet, place)
                reading._doubt(
                    f"{sheet.title}: the column {name!r} {cause}, and is unused; {how_to_settle([name])}"
                )
        if names := [_name(sheet, place) for place in unused_values(part) if place not in keys]:
            many = f"columns {', '.join(map(repr, names))} hold numbers or flags, and are"
            which = many if len(names) > 1 else f"column {names[0]!r} holds numbers or flags, and is"
            reading._doubt(f"{sheet.title}: the {which} unused; {how_to_settle(names)}")


def unused_values(part: Part) -> list[int]:
    """The unused columns that mostly hold numbers or flags. A heading that is a number, over no cells, is a setting."""
    if (sheet := part.sheet) is None:
        return []
    return [
        place
        for place in _open_places(sheet)
        if _mostly_values(cells := _some(sheet.columns[place]) or [sheet.header[place]])
        and not _is_harmless(part.kind, sheet, place, list(map(as_text, cells)))
    ]


def _mostly_values(cells: list[object]) -> bool:
    return 2 * sum(
        looks_like_value(cell) or bool(LOOSE_VALUE.fullmatch(as_text(cell))) for cell in cells
    ) > len(cells)


def _is_harmless(kind: str, sheet: Sheet, place: int, cells: list[str]) -> bool:
    name = plain(sheet.header[place])
    if name in ("", "index"):  # the rows' numbers
        return place == 0 and cells[:2] in (["0", "1"], ["1", "2"], ["0"])
    if name in RESULTS:
        return name == "in_certificate" or len(RESULTS & set(map(plain, sheet.header))) > 1
    is_free = name == "cost" and not "".join(cells).strip("0.,")
    return bool(
        HARMLESS.fullmatch(name) or (kind in ROAD_KINDS and (is_free or HARMLESS_ON_ROADS.fullmatch(name)))
    )


def _meaning_of_text(mapping: TableMap, part: Part, place: int) -> str | None:
    """For a column of text that says what the numbers beside it are for."""
    sheet = part.sheet
    assert sheet is not None
    own = set(map(as_text, _some(sheet.columns[place])))
    if not own or part.kind in ROAD_KINDS or _mostly_values(list(own)):
        return None
    if gives_units(own):
        return "gives units"
    for other in mapping.sheets("nodes", "demands", "supplies", "periods") if part.kind == "arcs" else ():
        for at in _open_places(other):
            if plain(other.header[at]) == plain(sheet.header[place]) and own & set(
                map(as_text, _some(other.columns[at]))
            ):
                return f"has the values of its namesake in {other.title}"
    return None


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
