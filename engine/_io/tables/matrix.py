"""A matrix of costs, with sources down its side and sinks across its top, and perhaps their amounts at its edges."""

from collections.abc import Container
from typing import NamedTuple

import numpy as np

from ..._model.special.transportation import DEMAND_EDGES, SUPPLY_EDGES
from ..._runtime.errors import InputError
from ..._runtime.types import Array, Cells
from .grid import HEADER_WITHIN, Grid, setting_among
from .mapping import Table, TableMap
from .roles import plain
from .sheet import Sheet, as_text, is_blank, is_empty
from .totals import TOTAL


class Matrix(NamedTuple):
    lanes: Sheet
    edges: list[Sheet]  # tables of nodes
    left_out: list[str]  # the rows and columns of totals

    def has_lanes_of(self, other: Sheet) -> bool:
        """Mostly."""
        own, theirs = (
            set(zip(each.cells("tail"), each.cells("head"), strict=True)) for each in (self.lanes, other)
        )
        return 2 * len(own & theirs) > min(len(own), len(theirs))

    def add_to(self, mapping: TableMap, table: Table, holds: str) -> None:
        self.lanes.roles = {"tail": 0, "head": 1, holds: 2}
        self.lanes.header[2] = holds
        mapping.add(table, "matrix", self.lanes, holds)
        for each in self.edges:
            mapping.add(table, "nodes", each, is_edge=True)
        mapping.reading.notes += [
            f"{table.title}: the totals under {name!r} are unused" for name in self.left_out
        ]


def _edge(cell: object) -> str | None:
    word = plain(cell).replace("_", " ") if isinstance(cell, str) else ""
    return "max_supply" if word in SUPPLY_EDGES else "demand" if word in DEMAND_EDGES else None


def _names(cells: Cells) -> list[str]:
    return ["" if is_empty(cell) else as_text(cell) for cell in cells]


def may_have_edges(start: Grid) -> bool:
    """From its first rows alone."""
    return any(
        sum(not is_empty(cell) for cell in cells) > 1 and any(map(_edge, cells[1:]))
        for _, cells in start.rows
    )


def sides_of(grid: Grid) -> tuple[set[str], set[str]]:
    """Roughly the names down its side, and those across its top."""
    rows = [names for _, cells in grid.rows if len(names := list(filter(None, _names(cells)))) > 1]
    return {names[0] for names in rows[1:]}, {name for names in rows[:1] for name in names}


def find_matrix(grid: Grid, nodes: Container[str] | None, decimal: str | None) -> Matrix | None:
    """It must have both edges, or else name some of these `nodes` along each side. None for `nodes` takes any."""
    rows = [(number, cells) for number, cells in grid.rows if not all(map(is_empty, cells))]
    counts = [sum(not is_empty(cell) for cell in cells) for _, cells in rows[:HEADER_WITHIN]]
    least = max(
        max(counts, default=0) - 2, 2
    )  # the header of a single column has one name, after an empty corner
    is_top = (
        count >= least or (max(counts) == 2 and is_empty(row[1][0]))
        for count, row in zip(counts, rows, strict=False)
    )
    top = next((place for place, each in enumerate(is_top) if each), len(rows))
    if len(rows) < top + 2:
        return None
    side = min(
        next(place for place, cell in enumerate(cells) if not is_empty(cell)) for _, cells in rows[top + 1 :]
    )
    table = np.full((len(rows) - top, max(len(cells) for _, cells in rows[top:]) - side), None, object)
    for place, (_, cells) in enumerate(rows[top:]):
        table[place, : max(len(cells) - side, 0)] = cells[side:]
    down, across = _names(table[1:, 0].tolist()), _names(table[0, 1:].tolist())
    edges = [
        {role: place for place, name in enumerate(names) if (role := _edge(name))} for names in (across, down)
    ]
    has_edges = len(edges[0]) == len(edges[1]) == 1 and edges[0].keys() != edges[1].keys()
    if not (
        has_edges or nodes is None or all(any(name in nodes for name in names) for names in (down, across))
    ):
        return None
    numbers, body = [number for number, _ in rows[top + 1 :]], table[1:, 1:]
    matrix = _Cutter(grid, decimal, numbers, down, across, body).matrix(nodes or ())
    matrix.lanes.above = setting_among(rows[:top], grid.unit)
    return matrix


class _Cutter(NamedTuple):
    grid: Grid
    decimal: str | None
    numbers: list[int]
    down: list[str]
    across: list[str]
    body: Array

    def matrix(self, nodes: Container[str]) -> Matrix:
        names, is_filled = (self.down, self.across), ~np.vectorize(is_blank, otypes=[bool])(self.body)
        inner, edge, left_out = [], [], []
        for own, filled in zip(names, (is_filled.any(axis=1), is_filled.any(axis=0)), strict=True):
            edge.append([place for place, name in enumerate(own) if _edge(name)])
            totals = [
                place
                for place, name in enumerate(own)
                if TOTAL.fullmatch(name) and name not in nodes and not _edge(name)
            ]
            left_out += [own[place] for place in totals]
            if len(edge[-1]) > 1 or any(filled[place] and not name for place, name in enumerate(own)):
                raise InputError(
                    f"{self.grid.title}: each row and column of a matrix needs a name, and only one may hold amounts"
                )
            inner.append(
                np.array(
                    [place for place, name in enumerate(own) if name and place not in (*edge[-1], *totals)],
                    int,
                )
            )
        labels = [np.array(own, object) for own in names]
        is_turned = any(_edge(self.across[place]) == "demand" for place in edge[1])
        if edge[0] and edge[1]:  # a town may be both, and is then two nodes
            twice = set(labels[0][inner[0]]) & set(labels[1][inner[1]])
            for side, word in zip(
                labels, ("sink", "source") if is_turned else ("source", "sink"), strict=True
            ):
                side[:] = [f"{name} ({word})" if name in twice else name for name in side]
        row, column = (
            own[each] for own, each in zip(inner, np.nonzero(is_filled[np.ix_(*inner)]), strict=True)
        )
        ends = [labels[0][row], labels[1][column]][:: -1 if is_turned else 1]
        lanes = self._sheet(
            {"tail": "from", "head": "to", "cost": "cost"}, [*ends, self.body[row, column]], row, column
        )
        amounts = []
        for place in edge[1]:
            role, at = str(_edge(self.across[place])), (inner[0], np.full(len(inner[0]), place))
            amounts.append(
                self._sheet(
                    {"node": "node", role: self.across[place]}, [labels[0][inner[0]], self.body[at]], *at
                )
            )
        for place in edge[0]:
            role, at = str(_edge(self.down[place])), (np.full(len(inner[1]), place), inner[1])
            amounts.append(
                self._sheet(
                    {"node": "node", role: self.down[place]}, [labels[1][inner[1]], self.body[at]], *at
                )
            )
        return Matrix(lanes, amounts, left_out)

    def _sheet(self, header: dict[str, str], columns: list[Array], row: Array, column: Array) -> Sheet:
        def locate(place: int) -> str:
            return f"{self.grid.unit} {self.numbers[row[place]]}, under {self.across[column[place]]!r}"

        roles = {role: place for place, role in enumerate(header)}
        return Sheet(
            self.grid.title,
            list(header.values()),
            columns,
            locate,
            True,
            self.decimal,
            self.grid.usual,
            roles,
        )
