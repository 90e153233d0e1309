"""Read the body of a long CSV file that the scanner gave up on. Arrow leaves any fault to the `csv` module."""

import re
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import compute, csv

from ..._model.numbers import EXACT_IN_FLOAT
from ..._runtime.types import Array
from .roles import NAME_ROLES, TEXT_ROLES
from .sheet import CURRENCY, STYLES, Coded, Sheet, trimmed

BLOCK = 1 << 22  # bytes; Arrow refuses a row that is longer


def read_body(body: memoryview, delimiter: str, mark: str | None, sample: Sheet) -> list[Any] | None:
    """The columns of a file that starts as `sample` does. Without a decimal `mark`, only integers are converted."""
    names, is_quoted = [str(place) for place in range(len(sample.header))], b'"' in body.obj  # type: ignore[operator]
    try:
        table = csv.read_csv(
            pa.BufferReader(body),
            csv.ReadOptions(column_names=names, block_size=BLOCK),
            csv.ParseOptions(
                delimiter=delimiter, newlines_in_values=is_quoted, invalid_row_handler=_blank_rows(delimiter)
            ),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowException:
        return None
    named = [place for role, place in sample.roles.items() if role in NAME_ROLES]
    table = _without_filler(table, named[0], sample.header)
    numeric = [place for role, place in sample.roles.items() if role not in TEXT_ROLES]
    with ThreadPoolExecutor(1) as beside:  # numbering the names takes as long as all the rest
        ends = beside.submit(
            _coded, pa.chunked_array([each for place in named for each in table[place].chunks], pa.string())
        )
        columns: list[Any] = [None] * len(names)
        for place in set(range(len(names))) - set(named):
            numbers = _numbers(table[place], mark, sample) if place in numeric else None
            columns[place] = _coded(table[place]) if numbers is None else numbers
        for place, codes in zip(named, np.split(ends.result().codes, len(named)), strict=True):
            columns[place] = Coded(codes, ends.result().distinct)
    texts = [each.distinct for each in columns if isinstance(each, Coded)]
    if is_quoted and any(_some(compute.match_substring_regex(each, '^ +"')) for each in texts):
        return None  # Arrow takes a quotation mark after a space for text
    last_named = max(place for place, name in enumerate(sample.header) if name)
    beyond = (each.texts for each in columns[last_named + 1 :])
    return None if any(any(map(trimmed, each)) for each in beyond) else columns


def has_stray_quotes(content: bytes, delimiter: str) -> bool:
    """Arrow passes over them, though one that is never closed swallows the rows after it."""
    cell = f'(?:"(?:[^"]|"")*" *|[^"{delimiter}\\r\\n][^{delimiter}\\r\\n]*|)'
    whole = pa.array([content], pa.large_binary())
    return not _some(compute.match_substring_regex(whole, f"^(?:{cell}[{delimiter}\\r\\n])*{cell}$"))


def _some(flags: Any) -> bool:
    return bool(compute.any(flags).as_py())


def _blank_rows(delimiter: str) -> Any:
    return lambda row: "error" if trimmed(row.text.replace(delimiter, "")) else "skip"


def _without_filler(table: Any, named: int, header: list[Any]) -> Any:
    """Less its empty rows, and the headers of files that were joined."""
    first = compute.utf8_trim_whitespace(table[named])
    suspects = compute.or_(compute.equal(first, ""), compute.equal(first, header[named]))
    if not _some(suspects):
        return table
    is_empty = is_header = suspects
    for cells, name in zip(map(compute.utf8_trim_whitespace, table.columns), header, strict=True):
        is_empty, is_header = (
            compute.and_(is_empty, compute.equal(cells, "")),
            compute.and_(is_header, compute.equal(cells, name)),
        )
    return table.filter(compute.invert(compute.or_(is_empty, is_header)))


def _coded(cells: Any) -> Coded:
    chunks = compute.dictionary_encode(cells).chunks  # they share one dictionary
    if not chunks:
        return Coded(np.empty(0, np.int32), pa.array([], pa.string()))
    return Coded(np.concatenate([each.indices.to_numpy() for each in chunks]), chunks[-1].dictionary)


def _numbers(cells: Any, mark: str | None, sample: Sheet) -> Array | None:
    """NaN for an empty cell. None if some cell is not a plain number, or a sum of money."""
    if not (mark == "," and _holds(cells, b".")) and (values := _cast(cells, mark)) is not None:
        return values
    if mark is None:
        return None
    cells = compute.utf8_trim_whitespace(cells)
    if not compute.all(
        compute.match_substring_regex(cells, rf"^(?:{CURRENCY} ?)?{STYLES[mark].pattern}(?: ?{CURRENCY})?$")
    ).as_py():
        return None
    for sign in compute.unique(compute.utf8_trim(cells, "0123456789.,' +-")).to_pylist():
        if re.fullmatch(CURRENCY, sign):
            sample.currencies.add(sign)
            cells = compute.replace_substring(cells, sign, "")
    for separator in " '" + ",."[mark == ","]:
        cells = (
            compute.replace_substring(cells, separator, "") if _holds(cells, separator.encode()) else cells
        )
    return _cast(cells, mark)


def _holds(cells: Any, letter: bytes) -> bool:
    return any(
        letter in text.to_pybytes() for each in cells.chunks if (text := each.buffers()[2]) is not None
    )


def _cast(cells: Any, mark: str | None) -> Array | None:
    if mark == "," and _holds(cells, b","):
        cells = compute.replace_substring(cells, ",", ".")
    if _holds(cells, b" "):
        cells = compute.ascii_trim_whitespace(cells)
    if _some(is_empty := compute.equal(cells, "")):
        cells = compute.if_else(is_empty, None, cells)
    is_hexadecimal = _holds(cells, b"x") or _holds(cells, b"X")
    for kind in [] if is_hexadecimal else [pa.int64(), pa.float64()][: 1 + (mark is not None)]:
        try:
            cells[:100].cast(kind)  # a failure is slow to report
            values: Array = cells.cast(kind).to_numpy()
        except pa.ArrowInvalid:
            continue
        if values.dtype.kind == "i":
            return values
        is_unsafe = (np.abs(values) >= EXACT_IN_FLOAT) & np.isfinite(values)
        if is_unsafe.any() and _some(
            compute.utf8_is_digit(compute.utf8_ltrim(cells.filter(is_unsafe), "+-"))
        ):
            return None  # an integer that a float would round
        return values if np.count_nonzero(np.isnan(values)) == cells.null_count else None
    return None
