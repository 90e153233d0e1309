"""Read the body of a long CSV file with Arrow. Whatever it cannot vouch for is left to the `csv` module."""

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
    together = _coded(
        pa.chunked_array([chunk for place in named for chunk in table[place].chunks], pa.string())
    )
    columns: list[Any] = []
    for place, cells in enumerate(table.columns):
        if place in named:
            columns.append(together[named.index(place) * len(table) + np.arange(len(table))])
        else:
            numbers = _numbers(cells, mark, sample) if place in numeric else None
            columns.append(_coded(cells) if numbers is None else numbers)
    texts = [each.distinct for each in columns if isinstance(each, Coded)]
    if is_quoted and any(_some(compute.match_substring_regex(each, '^ +"')) for each in texts):
        return None  # Arrow takes a quotation mark after a space for text
    last_named = max(place for place, name in enumerate(sample.header) if name)
    beyond = (each.texts for each in columns[last_named + 1 :])
    return None if any(any(map(trimmed, each)) for each in beyond) else columns


def has_line_ends(columns: list[Any]) -> bool:
    """If so, a quotation mark that was never closed may have swallowed some rows."""
    return any(
        _some(compute.match_substring(each.distinct, end))
        for each in columns
        if isinstance(each, Coded)
        for end in "\n\r"
    )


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
    coded = compute.dictionary_encode(cells).combine_chunks()
    return Coded(coded.indices.to_numpy(), coded.dictionary)


def _numbers(cells: Any, mark: str | None, sample: Sheet) -> Array | None:
    """NaN for an empty cell. None if some cell is not a plain number, or a sum of money."""
    plain = cells if mark != "," else compute.replace_substring(cells, ".", "?")
    if (values := _cast(plain, mark)) is not None or mark is None:
        return values
    cells = compute.utf8_trim_whitespace(cells)
    if not compute.all(
        compute.match_substring_regex(cells, rf"^(?:{CURRENCY} ?)?{STYLES[mark].pattern}(?: ?{CURRENCY})?$")
    ).as_py():
        return None
    found = compute.extract_regex(cells, f"(?P<sign>{CURRENCY})").combine_chunks().drop_null()
    sample.currencies.update(found.field("sign").unique().to_pylist())
    return _cast(compute.replace_substring_regex(cells, f"{CURRENCY}|[ '{',.'[mark == ',']}]", ""), mark)


def _cast(cells: Any, mark: str | None) -> Array | None:
    if mark == ",":
        cells = compute.replace_substring(cells, ",", ".")
    cells = compute.ascii_trim_whitespace(cells)
    if _some(is_empty := compute.equal(cells, "")):
        cells = compute.if_else(is_empty, None, cells)
    is_hexadecimal = any(
        letter in chunk.buffers()[2].to_pybytes()
        for chunk in cells.chunks
        if len(chunk)
        for letter in (b"x", b"X")
    )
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
