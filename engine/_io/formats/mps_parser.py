"""Make a linear program of an MPS file's sections."""

import math
from array import array
from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse

from ..._model.labels import listing
from ..._model.linear import LinearProgram
from ..._model.reading import Reading, TableRead
from ..._runtime.errors import InputError
from ..._runtime.types import Floats, Sparse
from .mps_sections import Sections, fixed_fields
from .records import not_a_number, quote
from .source import Source

INFINITE = 1e20  # by the format's custom; but in our own files a bound that is written is meant
OWN_NAME = "spanflow"
GOAL, FREE = -1, -2  # in place of a row's number
SENSES = dict.fromkeys(["MAX", "MAXIMIZE", "MAXIMISE", "MAXIMUM"], True) | dict.fromkeys(
    ["MIN", "MINIMIZE", "MINIMISE", "MINIMUM"], False
)
# The ends that each kind of bound sets: to the line's value if None.
BOUNDS: dict[str, dict[int, float | None]] = {
    "LO": {0: None}, "UP": {1: None}, "FX": {0: None, 1: None},
    "MI": {0: -math.inf}, "PL": {1: math.inf}, "FR": {0: -math.inf, 1: math.inf},
}  # fmt: skip
WHOLE_BOUNDS = "BV", "LI", "UI", "SC", "SI"


def parse(source: Source, sections: Sections, reading: Reading) -> tuple[LinearProgram, Sparse]:
    """Also return the matrix of the quadratic terms. If neither format fits, the one that got further says why."""
    failures: list[tuple[int, int, InputError]] = []
    for fields in str.split, fixed_fields:
        parser = Parser(source, sections, fields)
        try:
            program, squares = parser.program(), parser.squares()
        except InputError as error:
            failures.append((parser.lines_read, -len(failures), error))
            continue
        reading.tables += [
            TableRead(f"{source.path}, {name}", name.lower(), len(lines))
            for name, lines in sections.lines.items()
            if name in ("ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "QUADOBJ", "QMATRIX")
        ]
        reading.notes += parser.notes
        for doubt, line in parser.doubts.items():
            reading._doubt(f"{source.path}, line {line}: {doubt}")
        return program, squares
    raise max(failures)[2]


class Parser:
    def __init__(self, source: Source, sections: Sections, fields: Callable[[str], list[str]]) -> None:
        self.source, self.sections, self.fields = source, sections, fields
        self.row: dict[str, int] = {}
        self.column: dict[str, int] = {}
        self.whole: dict[str, None] = {}  # the integer variables
        self.doubts: dict[str, int] = {}  # each with its first line
        self.notes: list[str] = []
        self.line = self.lines_read = 0
        self.infinite = math.inf if self._word("NAME") == OWN_NAME else INFINITE

    def _error(self, cause: str) -> InputError:
        return self.source.error(cause, self.line)

    def _doubt(self, doubt: str) -> None:
        if len(self.doubts) < 20:
            self.doubts.setdefault(doubt, self.line)

    def _word(self, section: str) -> str:
        lines = self.sections.lines.get(section, [])
        if len(lines) > 1 and section != "NAME" and len({text.strip() for _, text in lines}) > 1:
            raise self.source.error(f"{section} takes one word", lines[1][0])
        self.line, text = lines[0] if lines else (0, "")
        return text.strip()

    def _records(self, section: str) -> Iterator[list[str]]:
        """A field that starts with $, past the first two, begins a comment, unless it is a name."""
        for line, text in self.sections.lines.get(section, ()):
            self.line, words = line, self.fields(text)
            if "$" in text:
                is_comment = (
                    each[0] == "$" and each not in self.row and each not in self.column for each in words[2:]
                )
                words = words[: next((place for place, found in enumerate(is_comment, 2) if found), None)]
            self.lines_read += 1
            if words and (words[0][0] not in "*$" or len(words[0]) > 1):
                yield words

    def _number(self, word: str) -> float:
        try:
            value = float(word)
        except ValueError:
            try:
                value = float(word.upper().replace("D", "E"))  # Fortran's exponent
            except ValueError:
                value = math.nan
        if value != value or "_" in word:
            raise self._error(not_a_number("value", word))
        return value

    def _bound(self, word: str) -> float:
        value = self._number(word)
        return value if abs(value) < self.infinite else math.copysign(math.inf, value)

    def _pairs(self, words: list[str]) -> Iterator[tuple[int, str]]:
        if len(words) not in (2, 4):
            raise self._error(f"expected one or two pairs of a row and a value, not {quote(' '.join(words))}")
        for name, word in zip(words[::2], words[1::2], strict=True):
            if name not in self.row:
                raise self._error(f"there is no row {quote(name)} under ROWS")
            yield self.row[name], word

    def _is_maximum(self) -> bool:
        word, comment = self._word("OBJSENSE"), self.sections.sense_comment
        sense = (word.upper().split() or [comment or "MIN"])[0]
        if sense not in SENSES:
            raise self._error(f"OBJSENSE must be MAX or MIN, not {quote(word)}")
        if comment and SENSES[comment] != SENSES[sense]:
            self._doubt(f"a comment gives the sense as {comment}, but OBJSENSE counts")
        return SENSES[sense]

    def _rows(self) -> tuple[list[str], list[str]]:
        """The names and kinds of the constraints."""
        goal = self._word("OBJNAME")
        names: list[str] = []
        kinds, free = [], []
        for words in self._records("ROWS"):
            if len(words) != 2 or words[0].upper() not in ("N", "E", "L", "G"):
                raise self._error(f"expected N, E, L or G and a row's name, not {quote(' '.join(words))}")
            kind, name = words[0].upper(), words[1]
            if name in self.row:
                raise self._error(f"two rows have the same name, {quote(name)}")
            if kind == "N":
                goal = goal or name
                self.row[name] = GOAL if name == goal else FREE
                free += [name] * (name != goal)
            else:
                self.row[name] = len(names)
                names.append(name)
                kinds.append(kind)
        if "ROWS" not in self.sections.lines or (goal and self.row.get(goal) != GOAL):
            raise self.source.error(
                f"has no N row {quote(goal)}, which OBJNAME names" if goal else "has no ROWS"
            )
        if free:
            self.notes.append(
                f"the objective is {goal}; the other N rows bind nothing, and are unused: {listing(free)}"
            )
        return names, kinds

    def _columns(self) -> tuple["array[int]", "array[int]", "array[float]"]:
        rows, columns, values, is_whole = array("q"), array("q"), array("d"), False
        for words in self._records("COLUMNS"):
            if "'MARKER'" in words[1:]:
                is_whole = "'INTORG'" in words
                if not (is_whole or "'INTEND'" in words):
                    raise self._error("a marker must be 'INTORG' or 'INTEND'")
                continue
            column = self.column.setdefault(words[0], len(self.column))
            if is_whole:
                self.whole[words[0]] = None
            for row, word in self._pairs(words[1:]) if len(words) > 1 else ():
                rows.append(row)
                columns.append(column)
                values.append(self._number(word))
                if abs(values[-1]) == math.inf:
                    raise self._error(not_a_number("value", word))
        return rows, columns, values

    def _first_set(self, section: str, name: str, first: list[str]) -> bool:
        first += [name] * (bool(name) and not first)
        if name and name != first[0]:
            what = "set of bounds" if section == "BOUNDS" else f"{section} set"
            self._doubt(f"only the first {what}, {quote(first[0])}, counts; {quote(name)} is left out")
        return not name or name == first[0]

    def _by_row(self, section: str) -> dict[int, float]:
        values: dict[int, float] = {}
        first: list[str] = []
        for words in self._records(section):
            pairs = list(self._pairs(words[len(words) % 2 :]))
            for row, word in pairs if self._first_set(section, words[0] * (len(words) % 2), first) else ():
                value = self._number(word) if row == GOAL else self._bound(word)
                if values.setdefault(row, value) != value and row != FREE:
                    raise self._error(f"a row has two values under {section}")
                if row == GOAL and section == "RANGES":
                    self._doubt("a range on the objective is left out")
        return values

    def _bounds(self) -> Floats:
        ends: tuple[dict[int, float], ...] = {}, {}
        first: list[str] = []
        for kind, *words in self._records("BOUNDS"):
            kind = kind.upper()
            if kind not in BOUNDS and kind not in WHOLE_BOUNDS:
                raise self._error(f"there is no kind of bound {quote(kind)}")
            needs_value = None in BOUNDS.get(kind, {}).values()
            has_value = (
                needs_value
                or len(words) == 3
                or (len(words) == 2 and words[1] not in self.column and words[0] in self.column)
            )
            value = self._bound(words.pop()) if has_value and len(words) > 1 else math.nan
            if len(words) not in (1, 2) or (needs_value and value != value):
                raise self._error("expected a kind of bound, the set's name, a column and a value")
            if not self._first_set("BOUNDS", words[0] * (len(words) - 1), first):
                continue
            if words[-1] not in self.column:
                self._doubt(
                    f"the column {quote(words[-1])} has a bound, but is not under COLUMNS; is it misspelt?"
                )
            column = self.column.setdefault(words[-1], len(self.column))
            if kind in WHOLE_BOUNDS:
                self.whole[words[-1]] = None
            for end, fixed in BOUNDS.get(kind, {}).items():
                bound = value if fixed is None else fixed
                if abs(earlier := ends[end].get(column, bound)) < math.inf and earlier != bound:
                    self._doubt(f"{quote(words[-1])} has the same bound twice, and the last counts")
                ends[end][column] = bound
        bounds = np.repeat([[0.0], [math.inf]], len(self.column), axis=1)
        freed = [column for column, bound in ends[1].items() if bound < 0 and column not in ends[0]]
        if freed:
            self._doubt(
                f"{quote(list(self.column)[freed[0]])} has a negative upper bound and no lower one, so it has none"
            )
        bounds[0, freed] = -math.inf
        for row, given in zip(bounds, ends, strict=True):
            row[list(given)] = list(given.values())
        return bounds

    def _sides(self, kinds: list[str]) -> tuple[Floats, Floats, float]:
        """The rows' bounds, and the objective's constant."""
        sides, ranges = self._by_row("RHS"), self._by_row("RANGES")
        low, high = np.empty((2, len(kinds)))
        for row, kind in enumerate(kinds):
            side, span = sides.get(row, 0.0), ranges.get(row, 0.0 if kind == "E" else math.inf)
            reaches_up = kind == "G" or (kind == "E" and span >= 0)
            other = math.inf if abs(span) == math.inf else abs(span) + (side if reaches_up else -side)
            low[row], high[row] = (side, other) if reaches_up else (0 - other, side)
        return low, high, 0 - sides.get(GOAL, 0.0)

    def program(self) -> LinearProgram:
        sign, (names, kinds) = -1 if self._is_maximum() else 1, self._rows()
        rows, columns, values = map(np.asarray, self._columns())
        (low, high, offset), (lower, upper), labels = self._sides(kinds), self._bounds(), tuple(self.column)
        self.lines_read += 1
        self.source.check_size(len(names), len(labels))
        if self.whole:
            raise self.source.error(
                f"has {len(self.whole):,} integer variable(s), such as {next(iter(self.whole))}; "
                "spanflow solves only continuous problems"
            )
        keys = np.sort(columns[rows != FREE] * (len(names) + 1) + rows[rows != FREE] + 1)
        if len(twice := keys[1:][keys[1:] == keys[:-1]]):
            raise self.source.error(
                f"the column {labels[twice[0] // (len(names) + 1)]} has two values in one row"
            )
        for listed, least, most in (labels, lower, upper), (names, low, high):
            if (wrong := (least > most) | (least == math.inf) | (most == -math.inf)).any():
                raise self.source.error(f"{listed[np.argmax(wrong)]} has bounds that no value can meet")
        if not math.isfinite(offset):
            raise self.source.error("the objective's constant cannot be infinite")
        cost, is_entry = np.zeros(len(labels)), (rows >= 0) & (values != 0)
        cost[columns[rows == GOAL]] = values[rows == GOAL]
        places = rows[is_entry].astype(np.int32), columns[is_entry].astype(np.int32)
        matrix = sparse.csc_array((values[is_entry], places), (len(names), len(labels)))
        return LinearProgram(
            matrix, sign * cost, lower, upper, low, high, sign * offset, sign < 0, labels, tuple(names)
        )

    def squares(self) -> Sparse:
        entries: dict[tuple[int, int], float] = {}
        for section in "QUADOBJ", "QMATRIX":
            for name, *words in self._records(section):
                if len(words) not in (2, 4) or not self.column.keys() >= {name, *words[::2]}:
                    raise self._error("expected two columns that are under COLUMNS, and a value")
                for other, word in zip(words[::2], words[1::2], strict=True):
                    value = self._number(word)
                    if entries.setdefault((self.column[name], self.column[other]), value) != value:
                        raise self._error("a quadratic term has two values")
        places = np.array(list(entries), np.int64).reshape(-1, 2).T
        return sparse.csc_array(
            (np.array(list(entries.values()), float), tuple(places)), (len(self.column),) * 2
        )
