"""One table, whatever it came from, and the conversion of its cells."""

import datetime
import math
import re
import typing
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from ..._runtime.errors import InputError
from ..._runtime.types import Array, Label, Mask, Number
from ..formats.records import parse_number, quote

_BLANKS = re.compile(r"^[\s\u200b\ufeff]+|[\s\u200b\ufeff]+$")
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_WHOLE = r"(?:\d*|[1-9]\d{{0,2}}(?:[{0} ']\d{{2,3}})*[{0} ']\d{{3}})"  # in Western or Indian groups
STYLES = {
    mark: re.compile(rf"[-+]?{_WHOLE.format(other)}(?:[{mark}]\d*)?(?:[eE][-+]?\d+)?")
    for mark, other in ((".", ","), (",", "."))
}
_TYPESET = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'", "\u2212": "-"})
_INFINITE = {"\u221e": "inf", "-\u221e": "-inf", "unlimited": "inf"}
_NO_BOUND = "n/a", "n.a.", "no limit", "none"
_NOTHING = "", "-", "--", "\u2013", "\u2014"
_CODES = "USD|EUR|GBP|CHF|JPY|CNY|CAD|AUD|INR|SEK|NOK|DKK|PLN|kr[.]?|z\u0142"
CURRENCY = f"(?:[A-Z]{{0,2}}[$\u00a3\u00a5\u20a0-\u20bf]|{_CODES})"
_CURRENCY = re.compile(rf"\s*{CURRENCY}\s*")
_FLAGS = dict.fromkeys(["1", "true", "yes", "y"], True) | dict.fromkeys(["0", "false", "no", "n", ""], False)


NEVER_CALCULATED = "is a formula that was never calculated; open the workbook and save it"


class Formula(str):
    """A formula that was never calculated. It must pass neither for an empty cell nor for a name."""


@dataclass
class Coded:
    """A long column of text. Each cell is given by its place among the `distinct` ones, an array of Arrow's."""

    codes: Array
    distinct: Any
    is_in_order: bool = False  # the distinct texts stand in the order in which the rows first name them

    @cached_property
    def texts(self) -> list[str]:
        texts: list[str] = self.distinct.to_pylist()
        return texts

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, rows: Array) -> "Coded":
        return Coded(self.codes[rows], self.distinct)


@dataclass
class Sheet:
    """A column is an array of numbers with NaN for empty, an array of Python objects, or `Coded`."""

    title: str
    header: list[Label]
    columns: list[Any]
    locate: Callable[[int], str]  # how to find a row: "line 7"
    is_text: bool = True  # node names are strings, even if they look like numbers
    decimal: str | None = None  # the decimal mark, once it is known
    usual: str = ".,"  # marks that mean in "1.234" or "1,234" what they do in English
    roles: dict[str, int] = field(default_factory=dict)
    name_of_table: str = ""  # the sheet's, or the file's without its suffix
    ignored: set[int] = field(
        default_factory=set
    )  # the places of the columns that are said to be rightly unused
    units: dict[str, str] = field(
        default_factory=dict
    )  # by role, where they are known apart from the heading
    sites: str | None = None  # for a table of nodes: "sources", "depots", or None if the arcs are to tell
    above: str | None = None  # a row over the header that holds a number, such as a setting
    currencies: set[str] = field(default_factory=set)  # the signs that its numbers had

    def __len__(self) -> int:
        return len(self.columns[0])

    def drop(self, rows: Array) -> None:
        kept, locate = np.delete(np.arange(len(self)), rows), self.locate
        self.columns, self.locate = [each[kept] for each in self.columns], lambda row: locate(int(kept[row]))

    def put(self, role: str, name: Label, cells: Array) -> None:
        """Give the role a column of its own."""
        self.roles[role] = len(self.header)
        self.header.append(name)
        self.columns.append(cells)

    def typed(self, place: int) -> Any:
        """A column without a role: as numbers, if all its cells are. Names such as 007 stay text."""
        cells = self.columns[place]
        texts = (
            cells.distinct[:20].to_pylist()
            if isinstance(cells, Coded)
            else cells[:20]
            if cells.dtype == object
            else ()
        )
        if not self.is_text or not any(isinstance(cell, str) and looks_like_value(cell) for cell in texts):
            return cells
        own = replace(self, roles={"": place}, currencies=set())
        try:
            own.find_decimal([""])
            return (
                cells
                if own.matching("", lambda cell: re.match(r"\s*0\d", str(cell))).any()
                else own.numbers("", math.nan)
            )
        except InputError:
            return cells

    def matching(self, role: str, test: Callable[[object], object]) -> Mask:
        """The rows whose cell passes a test, which each distinct text of a long column takes only once."""
        cells = self.cells(role)
        if isinstance(cells, Coded):
            return np.array([bool(test(text)) for text in cells.texts], bool)[cells.codes]
        return np.array([bool(test(cell)) for cell in cells], bool)

    def says_no_bound(self, role: str) -> Mask:
        """Such a cell reads as empty."""
        cells = self.cells(role)
        if not isinstance(cells, Coded) and cells.dtype != object:
            return np.zeros(len(self), bool)
        return self.matching(role, lambda cell: isinstance(cell, str) and trimmed(cell).lower() in _NO_BOUND)

    def error(self, cause: str, row: int | np.integer | None = None) -> InputError:
        return InputError(f"{self.title}{'' if row is None else ', ' + self.locate(int(row))}: {cause}")

    def cells(self, role: str) -> Any:
        return self.columns[self.roles[role]]

    def find_decimal(self, roles: Iterable[str]) -> None:
        """Learn the decimal mark from the numbers that can be read in only one way."""
        if self.decimal is None:
            columns = (self.cells(role) for role in roles if role in self.roles)
            texts = (
                each.texts if isinstance(each, Coded) else each if each.dtype == object else ()
                for each in columns
            )
            self.decimal = decimal_mark(cell for column in texts for cell in column)

    def numbers(self, role: str, empty: Number | None) -> Array:
        """A role's column. `empty` stands in for an empty cell; None refuses one."""
        cells, codes = self.cells(role), None
        if isinstance(cells, Coded):
            codes, used = pd.factorize(cells.codes)
            cells = np.array(cells.texts, object)[used]
        if cells.dtype.kind in "iu":
            return cells  # type: ignore[no-any-return]
        if cells.dtype.kind == "f":
            values, missing = cells, np.isnan(cells)
        else:
            rows = range(len(cells)) if codes is None else np.unique(codes, return_index=True)[1].tolist()
            parsed = [self._number(role, row, cell) for row, cell in zip(rows, cells, strict=True)]
            values, missing = np.array(parsed, object), np.array([value is None for value in parsed], bool)
        if missing.any():
            if empty is None:
                raise self.error(
                    f"the {self.name(role)} is missing",
                    np.argmax(missing if codes is None else missing[codes]),
                )
            values = np.where(missing, empty, values)
        return _narrowest(values) if codes is None else _narrowest(values)[codes]

    def name(self, role: str) -> str:
        name = str(self.header[self.roles[role]])
        role = "number" if role.startswith("[") else role  # it stands in a formula
        return name.lower() if name.lower() in (role, "capacity") else f"{role} in column {name!r}"

    def _number(self, role: str, row: int, cell: object) -> Number | None:
        if type(cell) is int or (type(cell) is float and cell == cell):
            return cell
        if not isinstance(cell, str):
            if is_empty(cell):
                return None
            if isinstance(cell, bool | np.bool_) or not isinstance(cell, typing.SupportsFloat):
                raise self.error(f"the {self.name(role)} is {cell}, which is not a number", row)
            return int(cell) if isinstance(cell, Integral) else float(cell)
        if isinstance(cell, Formula):
            raise self.error(f"the {self.name(role)} {quote(cell)} {NEVER_CALCULATED}", row)
        if cell.isascii() and cell.isdigit() and len(cell) < 99:
            return int(cell)
        text, sign, is_percent, currency = _bare(cell)
        if text.lower() in (*_NOTHING, *_NO_BOUND):
            return 0 if currency and text == "-" else None  # accountants write nothing as "$ -"
        self.currencies.update(currency)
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
        return sign * (value / 100 if is_percent and abs(value) < 1e300 else value)

    def flags(self, role: str, cells: Array | None = None) -> Mask:
        """A role's column, or these `cells` in its place."""
        cells = decoded(self.cells(role)) if cells is None else cells
        words = ["" if is_empty(cell) else as_text(cell).lower() for cell in cells]
        for row, word in enumerate(words):
            if word not in _FLAGS:
                raise self.error(f"the {self.name(role)} must be yes or no, not {quote(word)}", row)
        return np.array([_FLAGS[word] for word in words], bool)


def _bare(cell: str) -> tuple[str, int, bool, list[str]]:
    """A number without what surrounds it; -1 for brackets; whether it is a percentage; and its currency."""
    text = trimmed(cell).translate(_TYPESET)
    if text[-1:].isdigit() and text[0] in "-0123456789" and text[1:2] in ".,0123456789":
        return text, 1, False, []
    if currency := [each.strip() for each in _CURRENCY.findall(text)[:1]]:
        edges = rf"^([-+(]?){_CURRENCY.pattern}|{_CURRENCY.pattern}(?=\)?$)"
        text = re.sub(edges, lambda found: found[1] or "", text, count=1)
    is_negative = text.startswith("(") and text.endswith(")") and "-" not in text
    text = text[1:-1].strip() if is_negative else text
    is_percent = text.endswith("%") and len(text) > 1
    return text[:-1].rstrip() if is_percent else text, -1 if is_negative else 1, is_percent, currency


def decimal_mark(cells: Iterable[object]) -> str | None:
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            text = _bare(cell)[0]
            marks = [mark for mark, style in STYLES.items() if style.fullmatch(text)]
            if len(marks) == 1:
                return marks[0]
    return None


def _narrowest(values: Array) -> Array:
    """Python numbers as floats, unless that would round an integer."""
    if values.dtype != object or any(isinstance(value, int) and abs(value) >= 2**53 for value in values):
        return values
    return values.astype(np.int64 if all(isinstance(value, int) for value in values) else float)


def decoded(cells: Array | Coded) -> Array:
    return np.array(cells.texts, object)[cells.codes] if isinstance(cells, Coded) else cells


def names_in(sheets: Iterable[Sheet], *roles: str) -> set[str]:
    return {
        as_text(name) for sheet in sheets for role in roles for name in decoded(sheet.cells(role)).tolist()
    }


def looks_like_value(cell: object) -> bool:
    """A number or a flag, in any of the forms that are read."""
    if not isinstance(cell, str):
        return isinstance(cell, Real | Decimal | np.bool_)
    text = _bare(cell)[0].lower()
    is_number = any(map(str.isdigit, text)) and any(style.fullmatch(text) for style in STYLES.values())
    return is_number or isinstance(cell, Formula) or text in (*filter(None, _FLAGS), "x", "inf", *_INFINITE)


def is_blank(cell: object) -> bool:
    """Empty, or a dash or "n/a" in place of a number."""
    return trimmed(cell).lower() in (*_NOTHING, *_NO_BOUND) if isinstance(cell, str) else is_empty(cell)


def is_empty(cell: object) -> bool:
    if isinstance(cell, str):
        return not trimmed(cell)
    return cell is None or (type(cell) is not int and pd.isna(cell) is True)


def trimmed(text: str) -> str:
    return text.strip() if text.isascii() else unicodedata.normalize("NFC", _BLANKS.sub("", text))


def as_text(cell: object) -> str:
    """A cell as a spreadsheet shows it: the number 7.0 is "7", and a date has no time of day."""
    if isinstance(cell, datetime.datetime) and cell is not pd.NaT and cell.time() == datetime.time():
        return cell.date().isoformat()
    return trimmed(str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell))
