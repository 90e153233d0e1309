"""Read a model file as a mapping. docs/tables.md describes its form."""

import math
import tomllib
from typing import Any

import numpy as np

from ..._model.problem import Problem
from ..._model.reading import UNUSED
from ..._model.vehicles import Vehicle
from ..._runtime.errors import InputError, choose
from ..._runtime.types import Record
from ..formats import is_tntp
from ..formats.link_times import TABLE_OPTIONS
from ..formats.source import Source, beside
from ..tables import periods
from ..tables.choices import Stated
from ..tables.delimited import USUAL_MARKS, Text
from ..tables.mapping import Part, Table, TableMap
from ..tables.matrix import find_matrix
from ..tables.read import build, tables_in
from ..tables.road_roles import ROAD_KINDS
from ..tables.roles import COUNTED, IN_PLANS, KINDS, OF_STOCK, OVER_TIME, TEXT_ROLES, names_of, plain
from ..tables.sheet import Sheet, as_text, decoded
from ..tables.values import refuse
from ..tables.workbook import cropped
from .formulas import Formula
from .joins import joined_places

VERSION = 1
KEYS: dict[str, type] = dict.fromkeys(
    ["file", "sheet", "cells", "kind", "holds", "sites", "decimal", "encoding", "delimiter"], str
)
KEYS |= dict.fromkeys(["columns", "formulas", "units", "rows"], dict) | {"transposed": bool}
KEYS |= {"unused": list, "header": list}
LANE_KEYS: dict[str, Any] = {"from": str, "to": str, "nearest": int, "within": int | float, "distance": str}
LANE_KEYS |= {"two_way": bool, "formulas": dict}
OF_PLANS = "products", "recipes", "limits"
KIND_NAMES = {
    each: each
    for each in (
        "arcs",
        "nodes",
        "matrix",
        "demands",
        "supplies",
        "periods",
        *OF_PLANS,
        "calvin",
        UNUSED,
        *ROAD_KINDS,
    )
}
KIND_NAMES |= {"ignore": UNUSED}
ON_ROADS = {"arcs": "links", "nodes": "places", "demands": "trips"}
TIMES = [role for role in KINDS["links"].names if "time" in role or "speed" in role or role == "mph"]


def read_model(source: Source, *listed: Source, **options: Any) -> Problem:
    """`listed` are the files that it names, where they have been opened already."""
    with source.blamed():
        model = _parsed(source)
        entries = [_checked(entry, number) for number, entry in enumerate(model["table"], 1)]
        options = _options(model.get("options", {})) | options
    loader = Loader(source, listed, any(map(_is_of_roads, entries)))
    loader.mapping.dialect = model.get("dialect")
    # The limits come first, as the columns that they count need no role.
    steps = [
        (loader.add, "table", *each)
        for each in sorted(enumerate(entries, 1), key=lambda each: each[1]["kind"] != "limits")
    ]
    for add, section, number, entry in steps + [
        (loader.join, "lanes", *each) for each in enumerate(model.get("lanes", []), 1)
    ]:
        try:
            add(entry)
        except InputError as error:
            raise source.error(f"{section} {number}: {error}") from None
    loader.name_other_sheets()
    return build(loader.mapping, options, source)


def _parsed(source: Source) -> Record:
    try:
        model = tomllib.loads(b"".join(source.chunks()).decode())
    except (ValueError, RecursionError) as error:
        raise InputError(f"is not valid TOML: {error}") from None
    if type(model.get("version")) is not int or model["version"] < 1:
        raise InputError(f"a model file must start with the line version = {VERSION}")
    if model["version"] > VERSION:
        raise InputError(f"has format version {model['version']}, which needs a newer spanflow")
    for key in model:
        choose("key", key, dict.fromkeys(["version", "table", "lanes", "options", "dialect"]))
    if not (
        isinstance(model.get("table"), list) and model["table"] and isinstance(model.get("options", {}), dict)
    ):
        raise InputError("needs a section [[table]] for each table, and takes one section [options]")
    if not isinstance(model.get("lanes", []), list):
        raise InputError("lanes between tables of places are given in sections [[lanes]]")
    return model


def _checked(entry: Any, number: int) -> Record:
    try:
        if not isinstance(entry, dict) or not {"file", "kind"} <= entry.keys():
            raise InputError("needs a file and a kind")
        for key, value in entry.items():
            kind = choose("key", key, KEYS)
            inside = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
            if not isinstance(value, kind) or not all(isinstance(each, str | int | float) for each in inside):
                example = {str: '"text"', dict: '{ name = "text" }', list: '["text"]', bool: "true"}[kind]
                raise InputError(f"{key} must have the form {key} = {example}")
        entry["kind"] = entry["kind"].strip().lower()
        for key, allowed in ("sites", ("sources", "depots")), ("decimal", ".,"), ("delimiter", USUAL_MARKS):
            if key in entry:
                choose(key, entry[key], dict.fromkeys(allowed))
        has_ends = "lane_id" not in entry.get("columns", {})  # GMNS has a table of lanes too
        return entry | {
            "kind": "arcs"
            if entry["kind"] == "lanes" and has_ends
            else choose("kind", entry["kind"], KIND_NAMES)
        }
    except InputError as error:
        raise InputError(f"table {number}: {error}") from None


def _options(given: Record) -> Record:
    for name in given:
        choose("option", name, dict.fromkeys(["deliver_most", *TABLE_OPTIONS]))
    try:
        return given | (
            {"classes": {name: Vehicle(**each) for name, each in given["classes"].items()}}
            if "classes" in given
            else {}
        )
    except (TypeError, AttributeError):
        raise InputError(
            "classes must have the form classes = { truck = { share = 0.1, car_equivalent = 2 } }"
        ) from None


def _is_of_roads(entry: Record) -> bool:
    named = [*entry.get("columns", ()), *entry.get("formulas", ())]
    has_times = entry["kind"] == "arcs" and any(_role(key, KINDS["links"].names) in TIMES for key in named)
    return has_times or entry["kind"] in ROAD_KINDS


def _role(key: str, names: dict[str, str]) -> str | None:
    """A role may be given by any of its usual names."""
    if key in names or key.startswith(("demand of ", "toll of ")):
        return key
    return next((role for role, own in names.items() if plain(key) in (role, *own.split())), None)


def roles_of(kind: str) -> dict[str, str]:
    in_plans = IN_PLANS.get(kind, {})
    if kind == "nodes":
        return KINDS[kind].names | in_plans | {"site_capacity": "capacity", "node_cost": "cost"}
    if kind in ("arcs", "calvin"):
        return KINDS["arcs"].names | OVER_TIME["arcs"] | in_plans | {"gain": "gain yield"}
    if kind == "periods":
        return KINDS[kind].names | in_plans | names_of(OF_STOCK) | {"upper": "capacity site_capacity"}
    return KINDS[kind].names


class Loader:
    def __init__(self, model: Source, listed: tuple[Source, ...], has_roads: bool) -> None:
        self.model, self.has_roads, self.mapping = model, has_roads, TableMap(is_stated=True)
        self.sources = {each.path: each for each in listed}
        self.opened: dict[tuple[Source, str | None], list[Table]] = {}
        self.named: set[int] = set()
        self.counted: list[str] = []  # the columns that limits name

    def join(self, entry: Any) -> None:
        if not isinstance(entry, dict) or not {"from", "to", "formulas"} <= entry.keys():
            raise InputError(
                'needs from and to, which name two tables, and formulas = { cost = "[distance] * 2" }'
            )
        for key, value in entry.items():
            if not isinstance(value, choose("key", key, LANE_KEYS)):
                raise InputError(f"{key} cannot be {value!r}")
        part, sheet = joined_places(entry, self.mapping, self.model)
        names = {role: own for role, own in roles_of("arcs").items() if role not in TEXT_ROLES}
        formulas = {self._role(key, names): Formula(str(text)) for key, text in entry["formulas"].items()}
        for heading in {heading for each in formulas.values() for heading in each.headings}:
            choose("heading", heading.strip().lower(), {"distance": None})
            sheet.roles[f"[{heading}]"] = 2
        sheet.ignored.add(2)
        if entry.get("two_way"):
            sheet.put("two_way", "two_way", np.ones(len(sheet), np.int64))
        _complete(sheet, {}, formulas, {})
        sheet.name_of_table = f"{entry['from']} to {entry['to']}"
        self.mapping.parts.append(Part(part.table, "arcs", sheet))

    def add(self, entry: Record) -> None:
        path, kind = beside(self.model.path, entry["file"]), entry["kind"]
        source = self.sources.setdefault(path, Source(path, self.model.limits))
        if kind == UNUSED and "sheet" not in entry and not source.head.startswith(b"PK"):
            self.mapping.parts += [Part(source, UNUSED)] * self.has_roads
            return
        other = "omx" if source.head.startswith(b"\x89HDF") else "tntp" if is_tntp(source) else None
        if other or source.suffix in (".yml", ".yaml"):
            self.mapping.parts.append(Part(source, other or "agents"))
        elif kind in ("omx", "tntp", "agents"):
            raise source.error(f"is not a file of the kind {kind!r}")
        elif kind == UNUSED:
            self.mapping.parts += [Part(each, UNUSED) for each in self._sheets(source, entry)]
        elif kind == "matrix":
            self._add_matrix(self._table(source, entry), entry)
        else:
            self._add_rows(self._table(source, entry), entry)

    def _sheets(self, source: Source, entry: Record) -> list[Table]:
        """Those that the entry names."""
        key = source, entry.get("encoding")
        if "delimiter" in entry:
            return [Text(*key, entry["delimiter"])]
        tables = self.opened[key] = self.opened.get(key) or tables_in(*key)
        found = [
            each
            for each in tables
            if entry.get("sheet", each.name).strip().casefold() == each.name.strip().casefold()
        ]
        if not found:
            raise source.error(
                f"has no sheet {entry.get('sheet')!r}; there are {', '.join(repr(each.name) for each in tables)}"
            )
        self.named |= set(map(id, found))
        return found

    def _table(self, source: Source, entry: Record) -> Table:
        table, *others = self._sheets(source, entry)
        if others:
            raise source.error(f'has several sheets, so say which with sheet = "{table.name}"')
        if entry.keys() & {"cells", "transposed", "header"}:
            table = cropped(table, entry.get("cells", "1:1048576"))
            if entry.get("transposed"):
                width = max((len(cells) for _, cells in table.rows), default=0)
                columns = zip(
                    *([*cells, *[None] * (width - len(cells))] for _, cells in table.rows), strict=True
                )
                table.rows, table.unit = (
                    [(number, list(cells)) for number, cells in enumerate(columns, 1)],
                    "column",
                )
            if "header" in entry:
                table.rows.insert(0, (0, list(map(str, entry["header"]))))
        return table

    def _add_matrix(self, table: Table, entry: Record) -> None:
        if self.has_roads:
            choose(
                "role for a matrix of a road model",
                entry.get("holds", "trips"),
                dict.fromkeys(["trips", "demand"]),
            )
            self.mapping.parts.append(Part(table, "matrix", holds="trips"))
            self.mapping.decimal = entry.get("decimal", self.mapping.decimal)
            return
        names = {role: own for role, own in roles_of("arcs").items() if role not in ("tail", "head")}
        holds = self._role(entry.get("holds", next(iter(entry.get("formulas", ())), "cost")), names)
        if (matrix := find_matrix(table.grid(), None, entry.get("decimal"))) is None:
            raise InputError(f"{table.title}: is not a matrix, with names across its top and down its side")
        matrix.add_to(self.mapping, table, holds)
        matrix.lanes.header[2] = holds.removeprefix(COUNTED)
        formulas = {
            self._role(key, names): Formula(str(text)) for key, text in entry.get("formulas", {}).items()
        }
        for heading in {heading for each in formulas.values() for heading in each.headings}:
            choose("heading in a matrix", heading, dict.fromkeys(["cell", holds]))
            matrix.lanes.roles[f"[{heading}]"] = 2  # the column of the cells, after the two ends
        _complete(
            matrix.lanes,
            entry,
            formulas,
            {self._role(key, names): str(unit) for key, unit in entry.get("units", {}).items()},
        )

    def _add_rows(self, table: Table, entry: Record) -> None:
        named = {plain(key) for key in (*entry.get("columns", ()), *entry.get("formulas", ()))}
        kind: str = entry["kind"]
        kind = ON_ROADS.get(kind, kind) if self.has_roads else kind
        if kind in ("demands", "supplies") and "node" in named:
            is_plain = kind == "supplies" and named <= KINDS[kind].names.keys() | {"product"}
            kind = "supplies" if is_plain else "nodes"
        if kind in ("arcs", "nodes") and ("period" in named or "holds" in entry):
            kind = "periods"
        names = roles_of(kind)
        columns, formulas, units = (
            {self._role(key, names): str(each) for key, each in entry.get(part, {}).items()}
            for part in ("columns", "formulas", "units")
        )
        parsed = {role: Formula(text) for role, text in formulas.items()}
        holds = self._role(entry["holds"], names) if "holds" in entry and kind == "periods" else None
        needs = ("tail", "head") if kind == "calvin" else () if holds else KINDS[kind].needs
        if missing := [role for role in needs if role not in columns | formulas]:
            raise InputError(f'{table.title}: needs columns = {{ {missing[0]} = "HEADING" }}')
        if twice := columns.keys() & formulas.keys() or formulas.keys() & {*TEXT_ROLES} - {"x", "y"}:
            raise InputError(f"{table.title}: the {min(twice)} cannot have a formula, or not beside a column")
        stated = {role: [heading] for role, heading in columns.items()}
        stated |= {f"[{heading}]": [heading] for each in parsed.values() for heading in each.headings}
        unused = [*map(str, entry.get("unused", ())), *entry.get("rows", ())]
        choices = Stated(stated, unused, counted=self.counted, takes_rest=bool(holds))
        sheet = table.sheet(choices, "arcs", entry.get("decimal"))
        for heading, wanted in entry.get("rows", {}).items():
            sheet.roles[""] = [str(each).strip().casefold() for each in sheet.header].index(
                heading.strip().casefold()
            )
            is_other = sheet.matching("", lambda cell, wanted=wanted: as_text(cell) != as_text(wanted))  # type: ignore[misc]
            del sheet.roles[""]
            if is_other.all():
                raise sheet.error(f"no row has {wanted!r} under {heading!r}")
            sheet.drop(np.flatnonzero(is_other))
        _complete(sheet, entry, parsed, units)
        if kind == "limits":
            self.counted += map(as_text, decoded(sheet.cells("column")))
        self.mapping.add(table, kind, periods.long_form(sheet, holds) if holds else sheet, holds)

    def _role(self, key: str, names: dict[str, str]) -> str:
        if (role := _role(key, names)) is None and plain(key) not in map(plain, self.counted):
            raise InputError(f"unknown role {key!r} for this kind of table; choose from {', '.join(names)}")
        return role or f"{COUNTED}{key}"

    def name_other_sheets(self) -> None:
        for table in (
            each for tables in self.opened.values() for each in tables if id(each) not in self.named
        ):
            self.mapping.parts.append(Part(table, UNUSED))


def _complete(sheet: Sheet, entry: Record, formulas: dict[str, Formula], units: dict[str, str]) -> None:
    sheet.sites, sheet.units = entry.get("sites"), units
    sheet.find_decimal(role for role in sheet.roles if role not in TEXT_ROLES)
    for role, formula in formulas.items():
        values = formula.evaluate(lambda heading: sheet.numbers(f"[{heading}]", math.nan).astype(float))
        values = np.array(np.broadcast_to(values, len(sheet)))
        has_infinity = any(
            np.isinf(sheet.numbers(f"[{each}]", 0).astype(float)).any() for each in formula.headings
        )
        refuse(sheet, np.isinf(values) & (not has_infinity), f"the formula for the {role} divides by zero")
        sheet.put(role, role.removeprefix(COUNTED), values)
