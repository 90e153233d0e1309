"""Guess a mapping: what each sheet or file is for, and what its columns mean."""

import contextlib
import dataclasses
import itertools
import re
from collections.abc import Iterable, Mapping

from ..._model.reading import UNUSED
from ..._runtime.errors import InputError, choose
from . import periods
from .binary import Frame
from .choices import Choices, quoted
from .delimited import Text
from .grid import HEADER_WITHIN
from .mapping import Part, Table, TableMap, short_name
from .matrix import Matrix, find_matrix, may_have_edges, sides_of
from .roles import (
    ANYWHERE,
    KINDS,
    MAKERS,
    OF_ARCS,
    OF_DESIGN,
    SUPPLY_ROLES,
    names_of,
    plain,
    rank_of,
    role_in_title,
    singular,
)
from .sheet import Sheet, as_text, is_empty, looks_like_value, names_in
from .workbook import Worksheet, side_by_side

SHEET_ROLES = {each: each for each in ("arcs", "nodes", "matrix", "demands", "periods", UNUSED)}
SHEET_ROLES |= {"lanes": "arcs", "ignore": UNUSED}
DEMAND_KINDS = "demands", "supplies"  # a row for each pair of nodes, or for each commodity and node
EDGE_WORDS = b"demand", b"requir", b"suppl", b"capacity", b"max supply", b"available"
EDGE_ROW = re.compile(rb'\n[ ",;\t|]*+(total )?(%s)' % b"|".join(EDGE_WORDS))
OF_MATRICES = {role: KINDS["changes"].names[role] for role in OF_ARCS if OF_ARCS[role].measures}
NOT_BY_PERIOD = (
    "is not a table by period. That has a column 'period'; "
    "or a column for each period, and a name or a title that says what it holds, such as Demand"
)


class Survey:
    """Takes tables out of `left` as it finds their roles, and puts them in the `mapping`."""

    def __init__(
        self, tables: list[Table], given: Mapping[str, str] | None, choices: Choices, decimal: str | None
    ) -> None:
        self.choices, self.decimal, self.mapping = choices, decimal, TableMap()
        self.reading, self.given = self.mapping.reading, _roles_given(tables, given)
        for each in tables:  # a workbook may hold its own scenarios
            if isinstance(each, Worksheet) and each not in self.given and _holds_scenarios(each):
                self.given[each] = UNUSED
                self.reading.notes.append(f"{each.title} holds scenarios, which `spanflow scenarios` solves")
        self.left = [
            part
            for each in tables
            for part in ([each] if each in self.given else side_by_side(each, choices))
        ]

    def open(self) -> list[Table]:
        """Those whose role neither the user nor a guess has settled."""
        return [each for each in self.left if each not in self.given]

    def fitting(self, kind: str) -> list[Table]:
        return [each for each in self.open() if each.fit(self.choices, kind)]

    def named(self, role: str) -> list[Table]:
        return [each for each in self.left if self.given.get(each) == role]

    def take(self, table: Table, kind: str, sheet: Sheet | None = None, holds: str | None = None) -> Sheet:
        sheet = table.sheet(self.choices, kind, self.decimal) if sheet is None else sheet
        sheet.ignored |= {place for place, name in enumerate(sheet.header) if self.choices.ignores(name)}
        self.left.remove(table)
        self.mapping.add(table, "arcs" if kind == "priced" else kind, sheet, holds)
        if kind == "nodes" or (kind == "periods" and "node" in sheet.roles and self.choices.is_plan):
            rank = rank_of(sheet.header[sheet.roles["node"]])
            rank = rank_of(sheet.name_of_table) if rank in (None, ANYWHERE) else rank
            sheet.sites = None if rank in (None, ANYWHERE) else "sources" if rank <= MAKERS else "depots"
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
        return max(tables, key=lambda table: (table.fit(self.choices, kind), self._roles_seen(table, kind)))

    def _roles_seen(self, table: Table, kind: str) -> int:
        rows = table.grid(5).rows
        return max(
            (len(self.choices.candidates(list(map(as_text, cells[:500])), kind)) for _, cells in rows),
            default=0,
        )

    def find_periods(self, is_meant: bool = False) -> None:
        """The tables that make a plan of the network. With `is_meant`, any that can be one is taken."""
        for table in list(self.left):
            is_named, others = (
                self.given.get(table) == "periods",
                [each for each in self.left if each is not table],
            )
            if (table in self.given and not is_named) or not (is_meant or others):
                continue
            if not self._take_by_period(table, is_meant or is_named, others) and is_named:
                raise InputError(f"{table.title}: {NOT_BY_PERIOD}")
        self.choices = dataclasses.replace(self.choices, is_over_time=bool(self.mapping.of("periods")))
        if (
            self.choices.is_over_time and len(lanes := self.fitting("priced")) == 1
        ):  # they may be by period too
            self._take_rows_by_period(lanes[0])

    def _take_by_period(self, table: Table, is_meant: bool, others: list[Table]) -> bool:
        if table.fit(self.choices, "periods") > 1:
            if is_meant:
                return bool(self.take(table, "periods").header)
            is_network = any(
                table.fit(self.choices, kind) and not any(each.fit(self.choices, kind) for each in others)
                for kind in ("arcs", "priced")
            )
            has_commodities = any(table.fit(self.choices, kind) for kind in DEMAND_KINDS)
            return not (is_network or has_commodities) and self._take_rows_by_period(table)
        if not is_meant and (table.fit(self.choices, "priced") or self._may_be_matrix(table)):
            return False
        wide = periods.find_columns(table.grid(HEADER_WITHIN), short_name(table), self.choices, is_meant)
        if wide is None or not (is_meant or any(each.fit(self.choices, "arcs") for each in others)):
            return False
        stated, holds = wide
        if not is_meant and "tail" not in stated.columns and table.fit(self.choices, "nodes") > 1:
            return False
        self.take(
            table, "periods", periods.long_form(table.sheet(stated, "periods", self.decimal), holds), holds
        )
        return True

    def _take_rows_by_period(self, table: Table) -> bool:
        try:
            sheet = table.sheet(self.choices, "periods", self.decimal)
        except InputError:  # as a table of nodes or arcs it may be sound, or else it is refused there
            return False
        return periods.is_by_period(sheet) and bool(self.take(table, "periods", sheet).header)

    def find_network(self, takes_demands: bool) -> None:
        """The tables of arcs, those of nodes, and any of commodities' demands."""
        self.take_matrices([each for each in self.left if self.given.get(each) == "matrix"], None)
        self.take_matrices([each for each in self.open() if self._may_be_matrix(each)], set())
        priced = [each for each in self.fitting("priced") if not self._has_no_lanes(each)]
        priced = [each for each in priced if not each.fit(self.choices, "demands")] or priced[
            : not self.named("arcs")
        ]
        for table in [each for each in self.left if each in priced or self.given.get(each) == "arcs"]:
            self.take(table, "arcs")
        found = self._tables_of_nodes()
        if takes_demands and self._lanes() and self._take_demands(found):
            return
        others = [each for each in self.open() if each not in found and not each.fit(self.choices, "arcs")]
        if found and others:
            self.take_matrices(others, names_in(found.values(), "node"))
        if not self._lanes():
            self.take(self.best("arcs"), "priced")
        self._take_further_roles(found)
        if len(found) > 1:  # one that names no end of any arc is about something else
            ends = names_in(self._lanes(), "tail", "head")
            named = {
                each: sheet
                for each, sheet in found.items()
                if not len(sheet) or ends & names_in([sheet], "node")
            }
            found = named or found
        for table in [each for each in self.left if each in found or self.given.get(each) == "nodes"]:
            self.take(table, "nodes", found.get(table))
        likely = [each for each in self.open() if not isinstance(each, Worksheet)] or self.fitting("nodes")
        if likely and not self.mapping.of("nodes") and not self.mapping.of("periods"):
            self.take(likely[0], "nodes")

    def _lanes(self) -> list[Sheet]:
        return [
            each
            for each in self.mapping.sheets("arcs", "matrix", "periods")
            if {"tail", "cost"} <= each.roles.keys()
        ]

    def _has_no_lanes(self, table: Table) -> bool:
        """As in "Supplier, Location, Cost": its ends are only guessed, and no other table names the second."""
        strict = dataclasses.replace(self.choices, guesses_names=False)
        if table.fit(strict, "arcs") or not any(each.fit(strict, "priced") for each in self.open()):
            return False
        named = {
            as_text(cell)
            for each in self.left
            if each is not table
            for _, cells in each.grid(10**5).rows
            for cell in cells
        }
        return named.isdisjoint(names_in([table.sheet(self.choices, "arcs", self.decimal)], "head"))

    def _tables_of_nodes(self) -> dict[Table, Sheet]:
        strict, found, errors = dataclasses.replace(self.choices, guesses_names=False), {}, []
        for table in self.fitting("nodes"):
            is_other = any(table.fit(strict, kind) for kind in ("arcs", *DEMAND_KINDS))
            has_names = table.fit(strict, "nodes") > 1 and not table.fit(strict, "arcs")
            if table.fit(self.choices, "nodes") > 1 and (has_names or not is_other):
                try:
                    found[table] = table.sheet(self.choices, "nodes", self.decimal)
                except InputError as error:
                    errors.append((table, error))
        # A sheet that only resembles a table of nodes, such as a solver's report, names no node.
        for table, fault in errors:
            cells = {
                as_text(cell) for _, row in table.grid(10**5).rows for cell in row if isinstance(cell, str)
            }
            if not (isinstance(table, Worksheet) and found) or cells & names_in(found.values(), "node"):
                raise fault
        return found

    def _take_demands(self, found: dict[Table, Sheet]) -> bool:
        has_amounts = (
            self.mapping.of("nodes")
            or self.named("nodes")
            or any(each.roles.keys() & SUPPLY_ROLES for each in found.values())
        )
        for kind, table in itertools.product(DEMAND_KINDS, self.left):
            is_plain = table not in self.given and not (has_amounts and kind == "demands")
            if table.fit(self.choices, kind) and (is_plain or self.given.get(table) == "demands"):
                for each, sheet in found.items():
                    if each is not table and not sheet.roles.keys() & SUPPLY_ROLES:
                        self.take(each, "nodes", sheet)
                self.take(table, kind)
                self._take_further_roles({})
                return True
        return False

    def _take_further_roles(self, found: dict[Table, Sheet]) -> None:
        """Tables without costs, which give the known lanes a role that they lack, such as their capacities."""
        for table in [
            each
            for each in self.fitting("arcs")
            if each not in found and not each.fit(self.choices, "priced")
        ]:
            with contextlib.suppress(InputError):  # it is then reported as unused
                sheet = table.sheet(self.choices, "arcs", self.decimal)
                own = sheet.roles.keys() - {"tail", "head"}
                if own and not any(own & each.roles.keys() for each in self.mapping.sheets("arcs", "matrix")):
                    self.take(table, "arcs", sheet)

    def _may_be_matrix(self, table: Table) -> bool:
        if (
            isinstance(table, Frame)
            or table.fit(self.choices, "priced")
            or not may_have_edges(table.grid(HEADER_WITHIN))
        ):
            return False
        if not isinstance(table, Text):
            return True
        text = table.content.lower().replace(b"\r", b"\n")
        return any(text.find(word, text.find(b"\n")) > 0 for word in EDGE_WORDS) and bool(
            EDGE_ROW.search(text)
        )

    def take_matrices(self, tables: list[Table], names: set[str] | None) -> None:
        """`names` are those of known nodes, or None for tables that must be matrices.

        Of several matrices for the same lanes, each holds what its name says. If one is plainly called the costs, a
        matrix whose name says nothing is left unused.
        """
        if names:  # the nodes between two stages
            sides = [sides_of(each.grid()) for each in tables]
            names = names.union(*(one[1] & other[0] for one, other in itertools.permutations(sides, 2)))
        found: dict[Table, Matrix] = {}
        titles = OF_MATRICES | (names_of(OF_DESIGN) if self.choices.is_plan else {})
        for table in tables:
            if (matrix := find_matrix(table.grid(), names, self.decimal)) is not None:
                found[table] = matrix
            elif names is None:
                raise InputError(
                    f"{table.title}: is not a matrix, with names across its top and down its side"
                )
        for table in sorted(
            found, key=lambda each: role_in_title(short_name(each), titles) not in ("cost", None)
        ):
            matrix, holds = found[table], role_in_title(short_name(table), titles)
            twins = [
                each.sheet.name_of_table
                for each in self.mapping.of("matrix")
                if each.sheet and matrix.has_lanes_of(each.sheet)
            ]
            twins += [
                short_name(each)
                for each in found
                if each is not table and matrix.has_lanes_of(found[each].lanes)
            ]
            is_called_cost = any(singular(plain(each)) in OF_MATRICES["cost"].split() for each in twins)
            if holds or not is_called_cost or names is None:
                self.left.remove(table)
                matrix.add_to(
                    self.mapping, table, holds if holds and (twins or holds in OF_DESIGN) else "cost"
                )

    def close(self) -> TableMap:
        """Name all that is left."""
        self.choices.check_all_found(
            part.sheet.header for part in self.mapping.parts if part.sheet is not None
        )
        for table in self.left:
            self.mapping.parts.append(Part(table, UNUSED))
            is_of_notes = (
                isinstance(table, Worksheet) and table not in self.given and not _has_values(table.rows)
            )
            if self.given.get(table) != UNUSED and not is_of_notes:
                self.mapping.strays.append(table)
                self.reading._doubt(
                    f"{table.title} is unused; to use it, give its role with --sheet ROLE=NAME and its columns with "
                    f"--column; or give --sheet unused=NAME. In a model file, that is kind = {quoted(UNUSED)}"
                )
        self.left = []
        return self.mapping


def _roles_given(tables: list[Table], given: Mapping[str, str] | None) -> dict[Table, str]:
    if not isinstance(given, Mapping | None):
        raise InputError("sheets must map names to roles, as in {'Rail': 'arcs'}")
    roles: dict[Table, str] = {}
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
        roles |= dict.fromkeys(named, choose("role for a sheet", role, SHEET_ROLES))
    return roles


def _holds_scenarios(sheet: Worksheet) -> bool:
    return bool(re.search("(?i)scenario|what.?if|change", sheet.name)) and sheet.fit(Choices(), "changes") > 1


def _has_values(rows: Iterable[tuple[int, Iterable[object]]]) -> bool:
    """A sheet of notes has none, and can change no answer."""
    return any(not is_empty(cell) and looks_like_value(cell) for _, cells in rows for cell in cells)
