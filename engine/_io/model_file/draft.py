"""Write the reader's guesses down as a model file, with its doubts as comments."""

import dataclasses
import os
import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ..._model.problem import Problem
from ..._model.reading import UNUSED
from ..._runtime.errors import InputError, warn
from ..._runtime.types import Record
from ..formats.source import Source, files_in
from ..formats.target import atomic
from ..tables.choices import Choices, quoted
from ..tables.delimited import Text
from ..tables.grid import HEADER_WITHIN, as_header, find_header
from ..tables.mapping import Part, Table, TableMap
from ..tables.read import build, guess, split_options, survey_of
from ..tables.road_roles import ROAD_KINDS
from ..tables.roles import COUNTED, KINDS
from ..tables.sheet import looks_like_value
from ..tables.workbook import Worksheet
from .read import VERSION


def write_draft(path: Path, files: Sequence[Path], options: Record) -> Problem | None:
    """Return the problem as it was guessed, or None if the guess failed."""
    if path.suffix.lower() != ".toml" or path.exists():
        raise InputError(f"{path}: a model file needs a name that ends in .toml, and that is not taken")
    sources = [Source(each, options.get("limits")) for file in files for each in files_in(file)]
    steering, own = split_options(
        {name: value for name, value in options.items() if name not in ("limits", "format")}
    )
    survey, problem, failure = survey_of(sources, **steering), None, []
    try:
        problem = build(guess(survey, own), own, sources[0])
    except InputError as error:
        warn(f"the guess failed: {error}")
        failure = [f"The guess failed, so this file needs work: {error}"]
    mapping = survey.mapping
    tables = [_entry(part, mapping) for part in mapping.parts if not part.is_edge]
    tables += [_rough_entry(table, survey.choices, bool(mapping.of(*ROAD_KINDS))) for table in survey.left]
    lines = [*_comments([*failure, *mapping.reading.doubts]), f"version = {VERSION}"]
    lines += [f"dialect = {quoted(mapping.dialect)}"] if mapping.dialect else []
    for title, section in [("[options]", own)] * bool(own) + [("[[table]]", each) for each in tables]:
        if "file" in section:
            section["file"] = Path(os.path.relpath(section["file"], path.parent)).as_posix()
        lines += [
            "",
            title,
            *(f"{key} = {_written(value)}" for key, value in section.items() if value not in (None, [], {})),
        ]
    with atomic(path) as file:
        file.write(("\n".join(lines) + "\n").encode(errors="replace"))
    return problem


def _comments(doubts: list[str]) -> Iterator[str]:
    for doubt in doubts:
        yield from textwrap.wrap(
            re.sub(r"[\x00-\x1f\x7f]", " ", doubt), 118, initial_indent="# ", subsequent_indent="#   "
        )
        yield ""


def _written(value: Any) -> str:
    if dataclasses.is_dataclass(value):
        value = {name: each for name, each in vars(value).items() if each is not None}
    if isinstance(value, Mapping):
        pairs = (
            f"{key if re.fullmatch(r'[A-Za-z_]+', str(key)) else quoted(key)} = {_written(each)}"
            for key, each in value.items()
        )
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_written, value))}]"
    return str(value).lower() if isinstance(value, bool | int | float) else quoted(value)


def _place(table: Table | Source) -> Record:
    if isinstance(table, Source):
        return {"file": table.path}
    assert table.source is not None
    if isinstance(table, Worksheet):
        return {"file": table.source.path, "sheet": table.name, "cells": table.cells}
    return {"file": table.source.path, "encoding": table.encoding if isinstance(table, Text) else None}


def _entry(part: Part, mapping: TableMap) -> Record:
    entry = _place(part.table) | {"kind": part.kind, "holds": part.holds}
    sheet = part.sheet
    if sheet is None or part.kind == "matrix":
        return entry | {"decimal": sheet.decimal if sheet else mapping.decimal if part.holds else None}
    made = ("period", part.holds) if part.holds else ()  # from a column for each period
    roles = {
        role: place
        for role, place in sheet.roles.items()
        if role not in made and not role.startswith(COUNTED)
    }
    unused = [
        name for place, name in enumerate(sheet.header) if place not in sheet.roles.values() and name != ""
    ]
    return entry | {
        "columns": {
            role: str(sheet.header[place]) for role, place in sorted(roles.items(), key=lambda each: each[1])
        },
        "unused": list(dict.fromkeys(map(str, unused))),
        "units": sheet.units,
        "sites": sheet.sites,
        "decimal": sheet.decimal if sheet.decimal == "," or "." not in sheet.usual else None,
    }


def _rough_entry(table: Table, choices: Choices, has_roads: bool) -> Record:
    """For a table that the guess did not reach: the kind whose roles its header fills most."""
    rows, best = table.grid(HEADER_WITHIN).rows, (0, UNUSED, [""], dict[str, list[int]]())
    for kind in ("links", "trips", "places") if has_roads else ("arcs", "nodes", "demands"):
        top, below, *_ = [cells for _, cells in rows[find_header(rows, choices, kind)[1] :][:2]] + [(), ()]
        header = as_header(top)
        found = choices.candidates(header, kind)
        if kind == "arcs" and found and len(below) > 2 and not any(map(looks_like_value, below[:2])):
            found = {"tail": [0], "head": [1]} | found  # two names, and then numbers
        merit = len(found) + sum(role in found for role in KINDS[kind].needs)
        best = (merit, kind, header, found) if merit > best[0] else best
    _, kind, header, found = best
    columns = {role: header[places[0]] for role, places in found.items()}
    return _place(table) | {
        "kind": kind,
        "columns": columns,
        "unused": [name for name in header if name and name not in columns.values()],
    }
