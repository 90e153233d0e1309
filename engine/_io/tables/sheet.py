"""One table, whatever it came from, and the conversion of its cells."""

import math
import re
import typing
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from ..._runtime.errors import InputError
from ..._runtime.types import Array, Label, Mask, Number
from ..formats.records import parse_number, quote
from .intern import LENGTH_BITS

_BLANKS = re.compile(r"^[\s\u200b\ufeff]+|[\s\u200b\ufeff]+$")
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_WHOLE = r"(?:\d*|[1-9]\d{{0,2}}(?:[{0} ']\d{{2,3}})*[{0} ']\d{{3}})"  # in Western or Indian groups
STYLES = {
    mark: re.compile(rf"[-+]?{_WHOLE.format(other)}(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?")
    for mark, other in ((".", ","), (",", "."))
}
_TYPESET = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'", "\u2212": "-"})
_INFINITE = {"\u221e": "inf", "-\u221e": "-inf", "unlimited": "inf"}
_FLAGS = dict.fromkeys(["1", "true", "yes", "y"], True) | dict.fromkeys(["0", "false", "no", "n", ""], False)


@dataclass
class Coded:
    """A long column of names, each given by its place among `lines`."""

    codes: Array
    lines: bytes

    @property
    def texts(self) -> list[str]:
        texts = self.lines.decode().split("\n")[:-1]
        return texts if self.lines.isascii() else list(map(trimmed, texts))

    def __len__(self) -> int:
        return len(self.codes)


@dataclass
class Spans:
    """A long column of text that has not been cut out of the file's content yet."""

    content: bytes
    codes: Array  # the start, and then the length in the lowest bits

    def __len__(self) -> int:
        return len(self.codes)


@dataclass
class Sheet:
    """A column is an array of numbers with NaN for empty, an array of Python objects, `Coded` or `Spans`."""

    title: str
    header: list[Label]
    columns: list[Any]
    locate: Callable[[int], str]  # how to find a row: "line 7"
    is_text: bool = True  # node names are strings, even if they look like numbers
    decimal: str | None = None  # the decimal mark, once it is known
    usual: str = ".,"  # marks that mean in "1.234" or "1,234" what they do in English
    roles: dict[str, int] = field(default_factory=dict)

    def error(self, cause: str, row: int | np.integer | None = None) -> InputError:
        return InputError(f"{self.title}{'' if row is None else ', ' + self.locate(int(row))}: {cause}")

    def cells(self, role: str) -> Any:
        return self.columns[self.roles[role]]

    def find_decimal(self, roles: Iterable[str]) -> None:
        """Learn the decimal mark from the numbers that can be read in only one way."""
        if self.decimal is None:
            texts = (
                self.cells(role) for role in roles if role in self.roles and self.cells(role).dtype == object
            )
            self.decimal = decimal_mark(cell for column in texts for cell in column)

    def numbers(self, role: str, empty: Number | None) -> Array:
        """A role's column. `empty` stands in for an empty cell; None refuses one."""
        cells = decoded(self.cells(role))
        if cells.dtype.kind in "iu":
            return cells
        if cells.dtype.kind == "f":
            values, missing = cells, np.isnan(cells)
        else:
            parsed = [self._number(role, row, cell) for row, cell in enumerate(cells)]
            values, missing = np.array(parsed, object), np.array([value is None for value in parsed], bool)
        if missing.any():
            if empty is None:
                raise self.error(f"the {self.name(role)} is missing", np.argmax(missing))
            values = np.where(missing, empty, values)
        return _narrowest(values)

    def name(self, role: str) -> str:
        name = str(self.header[self.roles[role]])
        return name.lower() if name.lower() in (role, "capacity") else f"{role} in column {name!r}"

    def _number(self, role: str, row: int, cell: object) -> Number | None:
        if not isinstance(cell, str):
            if is_empty(cell):
                return None
            if isinstance(cell, bool | np.bool_) or not isinstance(cell, typing.SupportsFloat):
                raise self.error(f"the {self.name(role)} is {cell}, which is not a number", row)
            return int(cell) if isinstance(cell, Integral) else float(cell)
        if cell.isascii() and cell.isdigit() and len(cell) < 99:
            return int(cell)
        text = trimmed(cell).translate(_TYPESET)
        if not text:
            return None
        mark = self.decimal or "."
        if self.decimal is None and _AMBIGUOUS.fullmatch(text) and text[-4] not in self.usual:
            raise self.error(
                f"the {self.name(role)} {text!r} could have a decimal mark or a thousands separator; "
                "say which with --decimal or decimal=",
                row,
            )
        value = math.nan
        if STYLES[mark].fullmatch(text):
            value = parse_number(re.sub(r"[ '.]" if mark == "," else r"[ ',]", "", text).replace(mark, "."))
        elif re.fullmatch(r"[-+]?inf(inity)?", text := _INFINITE.get(text.lower(), text.lower())):
            value = float(text)
        if math.isnan(value):
            hint = (
                f"; this table's decimal mark is {mark!r}"
                if any(style.fullmatch(text) for style in STYLES.values())
                else ""
            )
            raise self.error(f"the {self.name(role)} {quote(trimmed(cell))} is not a number{hint}", row)
        return value

    def flags(self, role: str) -> Mask:
        words = ["" if is_empty(cell) else as_text(cell).lower() for cell in decoded(self.cells(role))]
        for row, word in enumerate(words):
            if word not in _FLAGS:
                raise self.error(f"the {self.name(role)} must be yes or no, not {quote(word)}", row)
        return np.array([_FLAGS[word] for word in words], bool)


def decimal_mark(cells: Iterable[object]) -> str | None:
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            text = trimmed(cell).translate(_TYPESET)
            marks = [mark for mark, style in STYLES.items() if style.fullmatch(text)]
            if len(marks) == 1:
                return marks[0]
    return None


def _narrowest(values: Array) -> Array:
    """Python numbers as floats, unless that would round an integer."""
    if values.dtype != object or any(isinstance(value, int) and abs(value) >= 2**53 for value in values):
        return values
    return values.astype(np.int64 if all(isinstance(value, int) for value in values) else float)


def decoded(cells: "Array | Coded | Spans") -> Array:
    if isinstance(cells, Coded):
        return np.array(cells.texts, object)[cells.codes]
    if isinstance(cells, Spans):
        spans = (divmod(code, 1 << LENGTH_BITS) for code in cells.codes.tolist())
        return np.array([cells.content[start : start + length].decode() for start, length in spans], object)
    return cells


def is_empty(cell: object) -> bool:
    return not trimmed(cell) if isinstance(cell, str) else pd.isna(cell) is True


def trimmed(text: str) -> str:
    return text.strip() if text.isascii() else unicodedata.normalize("NFC", _BLANKS.sub("", text))


def as_text(cell: object) -> str:
    """A cell as a spreadsheet shows it: the number 7.0 is "7"."""
    return trimmed(str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell))
