"""Scan the body of a long, regular CSV file in one pass.

Arrow takes three times as long to read the names as text and then number them. This leaves them where they are. It
gives up on anything out of the ordinary, such as a line end within a cell, or a currency sign in a column of numbers.
"""

import itertools
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from pyarrow import compute

from ..._model.numbers import EXACT_IN_FLOAT
from ..._runtime.control import cores
from ..._runtime.jit import index, kernel, signed, step
from ..._runtime.types import Array, Mask
from .intern import LENGTH, LENGTH_BITS, MARGIN, as_lines, intern
from .sheet import Coded

NUMBER, NAME, OTHER = range(3)  # kinds of column
IRREGULAR = -1  # in place of a position
LINE_FEED, RETURN, SPACE, QUOTE, MINUS, ZERO = b'\n\r "-0'
MOST_THREADS = 4  # memory cannot feed more
POWERS = 10.0 ** np.arange(23)  # those that a float holds exactly


class Scanned(NamedTuple):
    kind: Array  # by column
    is_float: Mask  # by column: `floats` has taken over from `whole`
    whole: Array  # (columns, rows): an integer, or the span of a text
    floats: Array  # the same memory
    first: int  # the row at which this part of the file starts


def scan_body(
    content: bytes, start: int, delimiter: str, mark: str | None, kinds: list[int]
) -> list[object] | None:
    """The columns, or None. Without a decimal `mark`, only integers are taken."""
    if start < MARGIN or not content.endswith(b"\n"):
        content, start = b" " * MARGIN + content + b"\n", start + MARGIN
    text, threads = np.frombuffer(content, np.uint8), min(cores(), MOST_THREADS)
    cuts = [
        start,
        *(
            content.index(b"\n", start + (len(text) - start) * part // threads) + 1
            for part in range(1, threads)
        ),
        len(text),
    ]
    with ThreadPoolExecutor(threads) as pool:
        firsts = np.cumsum(
            [0, *pool.map(count_lines, (text[at:stop] for at, stop in itertools.pairwise(cuts)))]
        )
        whole = np.empty((len(kinds), firsts[-1]), np.int64)
        parts = [
            Scanned(np.array(kinds), np.zeros(len(kinds), np.bool_), whole, whole.view(np.float64), first)
            for first in firsts[:-1]
        ]
        ends = list(
            pool.map(
                lambda at, stop, cells: scan(text[:stop], at, ord(delimiter), ord(mark or "\0"), cells),
                cuts,
                cuts[1:],
                parts,
            )
        )
    if IRREGULAR in ends:
        return None
    is_float = np.any([cells.is_float for cells in parts], axis=0)
    for cells, end in zip(parts, ends, strict=True):
        for column in np.flatnonzero(is_float & ~cells.is_float):
            cells.floats[column, cells.first : end] = whole[column, cells.first : end]
    if ends[:-1] != firsts[1:-1].tolist():  # empty rows have left gaps
        rows = np.concatenate([whole[:, first:end] for first, end in zip(firsts, ends, strict=False)], axis=1)
    else:
        rows = whole[:, : ends[-1]]
    codes, names = intern(text, [values for values, kind in zip(rows, kinds, strict=True) if kind == NAME])
    distinct = _strings(names)
    coded = (Coded(each, distinct, is_in_order=True) for each in codes)
    return [
        next(coded)
        if kind == NAME
        else _coded(_strings(as_lines(text, values)))
        if kind == OTHER
        else values.view(np.float64 if floats else np.int64)
        for kind, floats, values in zip(kinds, is_float, rows, strict=True)
    ]


def _coded(cells: Any) -> Coded:
    encoded = cells.dictionary_encode()
    return Coded(encoded.indices.to_numpy(), encoded.dictionary)


def _strings(lines: bytes) -> Any:
    """A quotation mark within a cell was written twice."""
    whole = pa.array([lines.replace(b'""', b'"')], pa.large_binary()).view(pa.large_string())
    return compute.split_pattern(whole, "\n").flatten()[:-1].cast(pa.string())


@kernel
def count_lines(text: Array) -> int:
    count = 0
    for at in range(len(text)):
        count += text[at] == LINE_FEED
    return count


@kernel
def scan(text: Array, at: int, delimiter: int, mark: int, cells: Scanned) -> int:
    """Return the row after the last one filled."""
    row, last = cells.first, len(cells.kind) - 1
    while at < len(text):
        end = at
        while text[end] == delimiter or text[end] == SPACE or text[end] == RETURN:
            end += 1
        if text[end] == LINE_FEED:  # an empty row
            at = end + 1
            continue
        for column in range(last + 1):
            while text[at] == SPACE:
                at += 1
            is_quoted = text[at] == QUOTE
            at += is_quoted
            closer = QUOTE if is_quoted else delimiter
            if cells.kind[column] == NUMBER:
                at = read_number(text, at, mark, cells, column, row)
            else:
                at = read_text(text, at, closer, cells, column, row)
            if at < 0:
                return at
            if is_quoted and text[at] != QUOTE:
                return IRREGULAR
            at += is_quoted
            while text[at] == SPACE or (text[at] == RETURN and text[at + 1] == LINE_FEED):
                at += 1
            if text[at] != (delimiter if column < last else LINE_FEED):
                return IRREGULAR
            at += 1
        row += 1
    return row


@step
def read_number(text: Array, at: int, mark: int, cells: Scanned, column: int, row: int) -> int:
    first, negative, value, decimals = at, text[at] == MINUS, 0, -1
    at += negative
    if text[at] == ZERO and ZERO <= text[at + 1] <= ZERO + 9:  # it may be a name, such as 007
        return IRREGULAR
    while True:
        digit = signed(text[np.uint64(at)]) - ZERO
        if 0 <= digit <= 9:
            if value >= 10**17:
                return read_rare(text, first, mark, cells, column, row)
            value, decimals = 10 * value + digit, decimals + (decimals >= 0)
        elif digit == mark - ZERO and decimals < 0:
            decimals = 0
        else:
            break
        at += 1
    is_empty = at - first == negative + (decimals >= 0)
    if (digit > 9 and (digit + ZERO) | 32 in (ord("e"), ord("i"))) or decimals >= len(POWERS):
        return read_rare(text, first, mark, cells, column, row)
    if (is_empty and at > first) or (decimals <= 0 and value >= EXACT_IN_FLOAT):
        return IRREGULAR
    if decimals <= 0 and not is_empty and not cells.is_float[column]:
        cells.whole[index(column), index(row)] = -value if negative else value
        return signed(at)
    number = np.nan if is_empty else quotient(value, POWERS[max(decimals, 0)])
    store_float(cells, column, row, -number if negative else number)
    return at if is_empty or number == number else IRREGULAR


@step
def read_rare(text: Array, at: int, mark: int, cells: Scanned, column: int, row: int) -> int:
    """Infinity, or a number with an exponent whose power of ten is exact."""
    sign = -1.0 if text[at] == MINUS else 1.0
    at += sign < 0
    if text[at] | 32 == ord("i") and text[at + 1] | 32 == ord("n") and text[at + 2] | 32 == ord("f"):
        store_float(cells, column, row, sign * np.inf)
        return signed(at + 3)
    first, value, power, has_mark = at, 0, 0, False
    while (ZERO <= text[at] <= ZERO + 9 and value < 10**17) or (text[at] == mark and not has_mark):
        if text[at] != mark:
            value, power = 10 * value + (text[at] - ZERO), power - has_mark
        has_mark |= text[at] == mark
        at += 1
    if text[at] | 32 != ord("e") or at - first == has_mark:
        return IRREGULAR
    direction, exponent = -1 if text[at + 1] == MINUS else 1, 0
    at = first = at + 1 + (text[at + 1] == MINUS or text[at + 1] == ord("+"))
    while ZERO <= text[at] <= ZERO + 9 and exponent < 1000:
        exponent, at = 10 * exponent + (text[at] - ZERO), at + 1
    power += direction * exponent
    if at == first or abs(power) >= len(POWERS) or (power > 0 and value >= EXACT_IN_FLOAT):
        return IRREGULAR
    number = value * POWERS[power] if power > 0 else quotient(value, POWERS[-power])
    store_float(cells, column, row, sign * number)
    return signed(at) if number == number else IRREGULAR


@step
def quotient(value: int, power: float) -> float:
    """Correctly rounded, or NaN if it is too near a tie to be sure."""
    high = float(value)
    rough = high / power
    if value < EXACT_IN_FLOAT:  # one rounding of exact operands (Clinger, 1990)
        return rough
    # Dekker's exact product gives the remainder of the division.
    (a, b), (c, d), product = halves(rough), halves(power), rough * power
    error = ((a * c - product) + a * d + b * c) + b * d
    correction = (((high - product) - error) + (value - signed(high))) / power
    below, above = rough + correction * (1 - 1e-12), rough + correction * (1 + 1e-12)
    return below if below == above else np.nan


@step
def halves(number: float) -> tuple[float, float]:
    spread = (2.0**27 + 1) * number
    high = spread - (spread - number)
    return high, number - high


@step
def store_float(cells: Scanned, column: int, row: int, number: float) -> None:
    if not cells.is_float[column]:
        cells.is_float[column] = True
        for earlier in range(cells.first, row):
            cells.floats[column, earlier] = cells.whole[column, earlier]
    cells.floats[column, row] = number


@step
def read_text(text: Array, at: int, closer: int, cells: Scanned, column: int, row: int) -> int:
    first = at
    while True:
        while (
            (text[np.uint64(at)] != closer) & (text[np.uint64(at)] > RETURN) & (text[np.uint64(at)] != QUOTE)
        ):
            at += 1
        if closer != QUOTE or text[at] != QUOTE or text[at + 1] != QUOTE:
            break
        at += 2
    stop = at
    if cells.kind[column] == NAME:
        while stop > first and text[np.uint64(stop - 1)] == SPACE:
            stop -= 1
        if stop == first or text[np.uint64(first)] == SPACE:
            return IRREGULAR
    cells.whole[index(column), index(row)] = first << LENGTH_BITS | (stop - first)
    return at if stop - first <= LENGTH else IRREGULAR
