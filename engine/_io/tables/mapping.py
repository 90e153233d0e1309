"""A *mapping* says which cells are which table, and which column has which role. A model file writes one down.

`survey.py` guesses a mapping. Everything that builds a problem starts from one, and guesses no table or role.
"""

from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, TypeAlias

from ..._model.reading import Reading
from ..formats.source import Source
from .binary import Frame
from .delimited import Text
from .sheet import Sheet
from .workbook import Worksheet

Table: TypeAlias = Text | Frame | Worksheet


class Part(NamedTuple):
    table: Table | Source  # a `Source` is a file of another format, such as OMX
    kind: str
    sheet: Sheet | None = None
    holds: str | None = None  # the role of the cells of a matrix, or of a table with a column for each period
    is_edge: bool = False  # the amounts along the edge of a matrix, which come with it


@dataclass
class TableMap:
    parts: list[Part] = field(default_factory=list)
    reading: Reading = field(default_factory=Reading)
    strays: list[Table] = field(default_factory=list)  # unused, though nobody said so
    is_stated: bool = False  # by a model file
    dialect: str | None = None  # whose conventions a road model follows
    decimal: str | None = None  # for matrices of trips

    def add(
        self, table: Table, kind: str, sheet: Sheet, holds: str | None = None, is_edge: bool = False
    ) -> Sheet:
        sheet.name_of_table = short_name(table)
        for doubt in table.doubts if isinstance(table, Worksheet) and not (is_edge or self.is_stated) else ():
            self.reading._doubt(doubt)
        self.parts.append(Part(table, kind, sheet, holds, is_edge))
        return sheet

    def of(self, *kinds: str) -> list[Part]:
        return [part for part in self.parts if part.kind in kinds]

    def sheets(self, *kinds: str) -> list[Sheet]:
        return [part.sheet for part in self.of(*kinds) if part.sheet is not None]

    def sources(self, kind: str) -> list[Source]:
        return [part.table for part in self.of(kind) if isinstance(part.table, Source)]


def short_name(table: Table) -> str:
    return table.name.strip() if isinstance(table, Worksheet) else Path(table.name).name.partition(".")[0]
