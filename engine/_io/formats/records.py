"""Scan lines that hold a letter and some numbers, as DIMACS files do.

A kernel reads the plain integers. It sets every other word aside for Python's `float`, which rounds
correctly and knows all the spellings.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..._model.numbers import EXACT_IN_FLOAT
from ..._runtime.errors import InputError
from ..._runtime.jit import index, kernel
from ..._runtime.types import Array, Mask, Number
from .source import Source, plain_spaces

WIDTH = 6  # the most numbers on a line of any format
SAFE_DIGITS = 18  # so many always fit in 64 bits
LINE_FEED, SPACE, TAB, MINUS, ZERO, COMMENT, LOWER_CASE = b"\n \t-0c\x20"


class Table(NamedTuple):
    """One row for each line that is not blank or a comment."""

    tag: Array  # the line's letter in lower case, or 0 if it starts with a longer word
    line: Array  # its number in the chunk, from 0
    width: Array  # the words after the letter
    value: Array  # (WIDTH, rows): an integer, or the word's place among those set aside
    aside: Mask  # (WIDTH, rows)


@kernel
def scan(text: Array, table: Table, words: Array) -> tuple[int, int]:
    """Fill the table and copy the other words out; return the rows and the bytes copied."""
    at = row = line = copied = set_aside = 0
    while at < len(text):
        while text[index(at)] == SPACE or text[index(at)] == TAB:
            at += 1
        tag = text[index(at)] | LOWER_CASE
        if text[index(at)] == LINE_FEED or tag == COMMENT:
            while text[index(at)] != LINE_FEED:
                at += 1
        else:
            at += 1
            table.tag[row] = tag if text[index(at)] <= SPACE else 0
            table.line[row], width = line, 0
            while text[index(at)] != LINE_FEED:
                if text[index(at)] == SPACE or text[index(at)] == TAB:
                    at += 1
                    continue
                start, negative, value = at, text[index(at)] == MINUS, 0
                at += negative
                while ZERO <= text[index(at)] <= ZERO + 9:
                    if at - start <= SAFE_DIGITS:
                        value = 10 * value + (text[index(at)] - ZERO)
                    at += 1
                plain = negative < at - start <= SAFE_DIGITS
                while text[index(at)] != SPACE and text[index(at)] != TAB and text[index(at)] != LINE_FEED:
                    plain = False
                    at += 1
                if width < WIDTH and plain:
                    table.value[width, row] = -value if negative else value
                elif width < WIDTH:
                    table.value[width, row], table.aside[width, row] = set_aside, True
                    set_aside += 1
                    for place in range(start, at + 1):
                        words[copied] = text[place] if place < at else LINE_FEED
                        copied += 1
                width += 1
            table.width[row] = width
            row += 1
        at += 1
        line += 1
    return row, copied


class Records:
    """The scanned lines of one chunk. Methods take an array of rows."""

    def __init__(self, source: Source, chunk: bytes, first_line: int) -> None:
        self.source, self.chunk, self.first_line = source, chunk, first_line
        text = np.frombuffer(chunk, np.uint8)
        self.n_lines = most = int(np.count_nonzero(text == LINE_FEED))
        grid = np.empty((WIDTH, most), np.int64), np.zeros((WIDTH, most), np.bool_)
        self.table = Table(
            np.empty(most, np.uint8), np.empty(most, np.int32), np.empty(most, np.int32), *grid
        )
        words = np.empty(len(text), np.uint8)
        rows, copied = scan(text, self.table, words)
        self.tags, self.width = self.table.tag[:rows], self.table.width[:rows]
        self._words = np.array(words[:copied].tobytes().split(b"\n"), object)

    def rows(self, tag: str) -> Array:
        return np.flatnonzero(self.tags == ord(tag))

    def line(self, rows: "Array | int") -> Array:
        numbers: Array = self.table.line[rows].astype(np.int64) + self.first_line
        return numbers

    def text(self, row: int) -> str:
        return self.chunk.split(b"\n")[int(self.table.line[row])].decode(errors="replace").strip()

    def error(self, row: int, cause: str) -> InputError:
        return self.source.error(cause, self.line(row))

    def expect(self, rows: Array, holds: Mask, form: str) -> None:
        """Refuse the first of the rows for which a condition on the line's form fails."""
        if not holds.all():
            row = rows[np.argmin(holds)]
            raise self.error(row, f"expected {form}, but found {quote(self.text(row))}")

    def expect_tags(self, tags: str) -> None:
        known = np.isin(self.tags, list(tags.encode()))
        self.expect(np.arange(len(known)), known, f"a line that starts with c, {', '.join(tags)}")

    def numbers(self, rows: Array, field: int, name: str, infinite: Sequence[float] = ()) -> Array:
        """One field of the rows: int64, float64, or Python numbers where floats would lose digits."""
        values: Array = self.table.value[field][rows]
        aside = np.flatnonzero(self.table.aside[field][rows])
        if not len(aside):
            return values
        words = self._words[values[aside]]
        floats = values.astype(np.float64)
        try:
            floats[aside] = np.fromiter(map(float, words), np.float64, len(words))
        except ValueError:
            floats[aside] = [parse_number(word.decode(errors="replace")) for word in words]
        wrong = ~np.isfinite(floats) & ~np.isin(floats, infinite)
        if wrong.any():
            word = self._words[values[np.argmax(wrong)]].decode(errors="replace")
            raise self.error(rows[np.argmax(wrong)], not_a_number(name, word))
        if not ((np.abs(floats) >= EXACT_IN_FLOAT) & np.isfinite(floats)).any():
            return floats
        exact = values.astype(object)
        exact[aside] = [parse_number(word.decode()) for word in words]
        return exact

    def nodes(self, rows: Array, field: int, count: int) -> Array:
        """One field as node indices. The file counts nodes from 1."""
        values = self.numbers(rows, field, "node")
        wrong = (values < 1) | (values > count)
        if values.dtype.kind != "i":
            wrong |= values % 1 != 0
        if wrong.any():
            place = np.argmax(wrong)
            raise self.error(rows[place], f"there is no node {values[place]}; the nodes are 1..{count}")
        return values.astype(np.int32) - 1


def read_records(source: Source) -> Iterator[Records]:
    line = 1
    for chunk in source.chunks():
        if chunk.isspace():
            line += chunk.count(b"\n")
            continue
        records = Records(source, plain_spaces(chunk), line)
        line += records.n_lines
        yield records


def parse_number(word: str) -> Number:
    """An int if the word is written as one, and NaN if it is no number."""
    try:
        value = float(word)
        return int(word) if math.isfinite(value) and word.lstrip("+-").isdigit() else value
    except ValueError:
        return math.nan


def not_a_number(name: str, word: str) -> str:
    if math.isinf(parse_number(word)):
        return f"the {name} cannot be {quote(word)}"
    hint = "; write decimals with a point, and no thousands separators" if "," in word else ""
    return f"the {name} {quote(word)} is not a number{hint}"


def quote(text: str) -> str:
    return repr(text if len(text) <= 60 else text[:60] + "...")
