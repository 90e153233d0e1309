"""Tell what each sheet or file is for, and keep the account of what was read."""

import dataclasses
import itertools
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TypeAlias

from ..._model.reading import UNUSED, Reading, TableRead
from ..._runtime.errors import InputError, choose
from . import demands, periods
from .binary import Frame
from .build import names_in
from .delimited import Text
from .grid import HEADER_WITHIN
from .matrix import find_matrix, may_have_edges
from .roles import AMOUNT_ROLES, DOUBTFUL, Choices, plain
from .sheet import Sheet, as_text, decoded, is_empty
from .workbook import Worksheet

Table: TypeAlias = Text | Frame | Worksheet
SHEET_ROLES = {
    "arcs": "arcs",
    "lanes": "arcs",
    "nodes": "nodes",
    "matrix": "matrix",
    "demands": "demands",
    "periods": "periods",
    UNUSED: UNUSED,
    "ignore": UNUSED,
}
EDGE_ROW = re.compile(rb'(?im)^[ ",;\t|]*(total )?(demand|requir|suppl|capacity|max supply|available)')
NOT_BY_PERIOD = (
    "is not a table by period. That has a column 'period'; "
    "or a column for each period, and a name or a title that says what it holds, such as Demand"
)
WAY_OUT = "to use it, give its role with --sheet ROLE=NAME and its columns with --column; or give --sheet unused=NAME"


def record(reading: Reading, sheet: Sheet, role: str, choices: Choices) -> None:
    by_place = {place: role for role, place in sheet.roles.items()}
    columns = [
        (str(name), by_place.get(place, UNUSED)) for place, name in enumerate(sheet.header) if name != ""
    ]
    reading.tables.append(TableRead(sheet.title, role, len(sheet), tuple(columns)))
    for name, own in columns:
        if (
            own == UNUSED
            and role in ("arcs", "nodes", "periods")
            and DOUBTFUL.search(plain(name))
            and not choices.ignores(name)
        ):
            reading._doubt(
                f"{sheet.title}: the column {name!r} is unused; give it a role with --column, or --ignore it"
            )


class Survey:
    """Takes tables out of `left` as it finds their roles."""

    def __init__(
        self, tables: list[Table], given: Mapping[str, str] | None, choices: Choices, decimal: str | None
    ) -> None:
        self.left, self.choices, self.decimal, self.reading = list(tables), choices, decimal, Reading()
        self.used: list[tuple[Sheet, str]] = []
        self.given: dict[Table, str] = {}
        if not isinstance(given, Mapping | None):
            raise InputError("sheets must map names to roles, as in {'Rail': 'arcs'}")
        for name, role in (given or {}).items():
            key = str(name).strip().casefold()
            named = [
                each
                for each in tables
                if key in (each.name.strip().casefold(), short_name(each).casefold(), each.title.casefold())
            ]
            if not named:
                raise InputError(
                    f"there is no sheet or file {name!r} among {', '.join(repr(each.name) for each in tables)}"
                )
            self.given |= dict.fromkeys(named, choose("role for a sheet", role, SHEET_ROLES))
        for each in tables:  # a workbook may hold its own scenarios
            if isinstance(each, Worksheet) and each not in self.given and _holds_scenarios(each):
                self.given[each] = UNUSED
                self.reading.notes.append(f"{each.title} holds scenarios, which `spanflow scenarios` solves")

    def fitting(self, kind: str) -> list[Table]:
        """Of those whose role the user has left open."""
        return [each for each in self.left if each not in self.given and each.fit(self.choices, kind)]

    def named(self, role: str) -> list[Table]:
        return [each for each in self.left if self.given.get(each) == role]

    def take(self, table: Table, kind: str, sheet: Sheet | None = None) -> Sheet:
        sheet = table.sheet(self.choices, kind, self.decimal) if sheet is None else sheet
        sheet.name_of_table = short_name(table)
        if table in self.left:
            self.left.remove(table)
            for doubt in table.doubts if isinstance(table, Worksheet) else ():
                self.reading._doubt(doubt)
        self.used.append((sheet, kind))
        return sheet

    def best(self, kind: str) -> Table:
        """The one table of this kind; or else the likeliest, which can say what it lacks."""
        tables = [each for each in self.left if self.given.get(each) != UNUSED]
        if not tables:
            raise InputError(f"there is no table of {kind}")
        if len(fitting := self.fitting(kind)) > 1 and kind != "arcs":
            raise InputError(
                f"{fitting[0].title} and {fitting[1].title} both look like the table of {kind}; keep one"
            )
        return max(tables, key=lambda table: table.fit(self.choices, kind))

    def by_period(self, is_meant: bool = False) -> list[Sheet]:
        """The tables that make a plan of the network. With `is_meant`, any that can be one is taken."""
        sheets: list[Sheet] = []
        for table in list(self.left):
            is_named = self.given.get(table) == "periods"
            others = [each for each in self.left if each is not table]
            if (table in self.given and not is_named) or not (is_meant or others):
                continue
            if (sheet := self._by_period(table, is_meant or is_named, others)) is not None:
                sheets.append(self.take(table, "periods", sheet))
            elif is_named:
                raise InputError(f"{table.title}: {NOT_BY_PERIOD}")
        self.choices = dataclasses.replace(self.choices, is_over_time=bool(sheets))
        return sheets

    def _by_period(self, table: Table, is_meant: bool, others: list[Table]) -> Sheet | None:
        if table.fit(self.choices, "periods") > 1:
            if is_meant:
                return table.sheet(self.choices, "periods", self.decimal)
            for kind in "arcs", "priced":  # the only table of lanes is the network itself
                if table.fit(self.choices, kind) and not any(each.fit(self.choices, kind) for each in others):
                    return None
            if table.fit(self.choices, "supplies") or table.fit(self.choices, "demands"):
                return None
            try:
                sheet = table.sheet(self.choices, "periods", self.decimal)
            except InputError:  # as a table of nodes or arcs it may be sound, or else it is refused there
                return None
            is_once = len(set(map(as_text, decoded(sheet.cells("period"))))) < 2
            return sheet if periods.is_by_period(sheet) and not is_once else None
        if not is_meant and (table.fit(self.choices, "priced") or self._may_be_matrix(table)):
            return None
        name, start = short_name(table), table.grid(HEADER_WITHIN)
        wide = periods.long_form(start, name, self.choices, self.decimal, is_meant)
        if wide is None or not (is_meant or any(each.fit(self.choices, "arcs") for each in others)):
            return None
        if not is_meant and "tail" not in wide.roles and table.fit(self.choices, "nodes") > 1:
            return None
        return periods.long_form(table.grid(), name, self.choices, self.decimal, is_meant)

    def network(self, takes_demands: bool) -> tuple[list[Sheet], list[Sheet], Sheet | None]:
        """The tables of arcs, those of nodes, and any of commodities' demands."""
        arcs: list[Sheet] = []
        nodes: list[Sheet] = []
        for table in list(self.left):
            if self.given.get(table) == "matrix" or (table not in self.given and self._may_be_matrix(table)):
                self._matrix(table, None if table in self.given else set(), arcs, nodes)
        priced = self.fitting("priced")
        priced = [each for each in priced if not each.fit(self.choices, "demands")] or priced[
            : not self.named("arcs")
        ]
        arcs += [
            self.take(each, "arcs")
            for each in list(self.left)
            if each in priced or self.given.get(each) == "arcs"
        ]
        found = {each: sheet for each in self.fitting("nodes") if (sheet := self._nodes(each)) is not None}
        has_amounts = (
            nodes
            or self.named("nodes")
            or any(each.roles.keys() & AMOUNT_ROLES[:4] for each in found.values())
        )
        for kind, table in itertools.product(demands.KINDS, list(self.left) * (takes_demands and bool(arcs))):
            is_plain = table not in self.given and not (has_amounts and kind == "demands")
            if table.fit(self.choices, kind) and (is_plain or self.given.get(table) == "demands"):
                if len(arcs) > 1:
                    raise InputError(
                        f"{table.title}: with demands for commodities, all arcs must be in one table"
                    )
                shared = [
                    self.take(each, "nodes", sheet)
                    for each, sheet in found.items()
                    if each is not table and not sheet.roles.keys() & AMOUNT_ROLES[:4]
                ]
                return arcs, shared, self.take(table, kind)
        if (others := [each for each in self.left if each not in self.given and each not in found]) and found:
            names = {as_text(name) for sheet in found.values() for name in decoded(sheet.cells("node"))}
            for table in others:
                if not table.fit(self.choices, "arcs"):
                    self._matrix(table, names, arcs, nodes)
        if not arcs:
            arcs.append(self.take(self.best("arcs"), "arcs"))
        if len(found) > 1:  # one that names no end of any arc is about something else
            ends = set(map(as_text, names_in(arcs)))
            strays = [
                each
                for each, sheet in found.items()
                if len(sheet) and ends.isdisjoint(map(as_text, decoded(sheet.cells("node"))))
            ]
            found = {each: sheet for each, sheet in found.items() if each not in strays} or found
        nodes += [
            self.take(each, "nodes", found.get(each))
            for each in list(self.left)
            if each in found or self.given.get(each) == "nodes"
        ]
        files = [each for each in self.left if each not in self.given and not isinstance(each, Worksheet)]
        if not nodes and (likely := files or self.fitting("nodes")):
            nodes.append(self.take(likely[0], "nodes"))
        return arcs, nodes, None

    def _nodes(self, table: Table) -> Sheet | None:
        if any(
            table.fit(self.choices, kind) for kind in ("arcs", *demands.KINDS)
        ) and not self._has_node_column(table):
            return None
        if table.fit(self.choices, "nodes") < 2:
            return None
        return table.sheet(self.choices, "nodes", self.decimal)

    def _has_node_column(self, table: Table) -> bool:
        strict = Choices(self.choices.columns, self.choices.ignore, guesses_names=False)
        return table.fit(strict, "nodes") > 1 and not table.fit(strict, "arcs")

    def _may_be_matrix(self, table: Table) -> bool:
        if (
            isinstance(table, Frame)
            or table.fit(self.choices, "priced")
            or not may_have_edges(table.grid(HEADER_WITHIN))
        ):
            return False
        return not isinstance(table, Text) or bool(EDGE_ROW.search(table.content.replace(b"\r", b"\n"), 1))

    def _matrix(self, table: Table, names: set[str] | None, arcs: list[Sheet], nodes: list[Sheet]) -> None:
        if (matrix := find_matrix(table.grid(), names, self.decimal)) is not None:
            arcs.append(self.take(table, "matrix", matrix.lanes))
            nodes += [self.take(table, "nodes", each) for each in matrix.edges]
            self.reading.notes += [
                f"{table.title}: the totals under {name!r} are unused" for name in matrix.left_out
            ]
        elif names is None:
            raise InputError(f"{table.title}: is not a matrix, with names across its top and down its side")

    def close(self) -> Reading:
        """List what was used, and name all the rest."""
        self.choices.check_all_found(sheet.header for sheet, _ in self.used)
        for sheet, kind in self.used:
            record(self.reading, sheet, kind, self.choices)
        for table in self.left:
            rows = [cells for _, cells in table.grid(10**7).rows if not all(map(is_empty, cells))]
            self.reading.tables.append(TableRead(table.title, UNUSED, len(rows)))
            if self.given.get(table) != UNUSED and (
                table in self.given or not isinstance(table, Worksheet) or _has_numbers(rows)
            ):
                self.reading._doubt(f"{table.title} is unused; {WAY_OUT}")
        return self.reading


def _holds_scenarios(sheet: Worksheet) -> bool:
    is_named_so = re.search("scenario|what.?if|change", sheet.name, re.IGNORECASE)
    return bool(is_named_so) and sheet.fit(Choices(), "changes") > 1


def short_name(table: Table) -> str:
    return table.name.strip() if isinstance(table, Worksheet) else Path(table.name).name.partition(".")[0]


def _has_numbers(rows: Iterable[Iterable[object]]) -> bool:
    """A sheet of notes has none, and can change no answer."""
    return any(
        isinstance(cell, int | float)
        or (isinstance(cell, str) and re.fullmatch(r"\W{0,3}\d[\d.,' ]*\W{0,3}|=.*", cell))
        for cells in rows
        for cell in cells
    )
