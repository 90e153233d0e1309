"""CSV and TSV files, as people save them.

The `csv` module reads a file in a way that can explain any fault. A long, regular file goes to
pandas instead, and comes back here if anything in it is out of the ordinary.
"""

import codecs
import csv
import io
import itertools
import re
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from .._errors import InputError
from .._formats.source import Source, wide_encoding
from .._model.numbers import EXACT_IN_FLOAT
from .._types import Array
from .grid import HEADER_WITHIN, Row, find_header, sheet_from_rows
from .roles import TEXT_ROLES, Choices
from .sheet import Sheet, decimal_mark, decoded

DELIMITERS = ",;\t|"
SAMPLE_ROWS = 2000
# Where a comma can be a decimal mark, "1,234" is in doubt; beside semicolons, so is "1.234".
USUAL_MARKS = {",": ".,", ";": "", "\t": ".", "|": "."}
WIDEST_TEXT = 256  # bytes of a cell that pandas keeps in an array of fixed width


class Text:
    """A file's content in UTF-8."""

    def __init__(self, source: Source, encoding: str | None) -> None:
        self.source, self.title = source, str(source.path)
        content = b"".join(source.blocks())
        if content.startswith(codecs.BOM_UTF8):
            encoding = "utf-8-sig"
        encoding = wide_encoding(content) or encoding
        if encoding is None and not content.isascii():
            try:
                content.decode()
            except UnicodeError:
                encoding = "cp1252"
                warnings.warn(
                    f"{self.title} is not UTF-8, and is read as Windows-1252; if its names look wrong, "
                    "give --encoding or encoding=",
                    stacklevel=2,
                )
        try:
            self.content = (content if encoding is None else content.decode(encoding).encode()).rstrip(
                b"\x1a"
            )
        except UnicodeError as error:
            line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise source.error(f"is not {encoding} text; name its encoding with --encoding", line) from None
        except LookupError:
            raise InputError(f"unknown encoding {encoding!r}") from None
        if b"\0" in self.content:
            raise source.error("holds zero bytes, so it is not a text table")

    def rows(self, delimiter: str, strict: bool = True) -> Iterator[Row]:
        lines = io.TextIOWrapper(io.BytesIO(self.content), "utf-8", newline="")
        if strict:  # stray spaces after a closing quote are harmless
            lines = (
                re.sub(rf'(?<=[^{delimiter} ]") +(?=[{delimiter}]|\r?$)', "", line) if '" ' in line else line
                for line in lines
            )  # type: ignore[assignment]
        reader, number = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict), 1
        try:
            for cells in reader:
                yield number, cells
                number = reader.line_num + 1
        except csv.Error as error:
            if strict:
                raise self.source.error(
                    f"a quotation mark is out of place or never closed ({error})", number
                ) from None

    def start(self, delimiter: str) -> list[Row]:
        return list(itertools.islice(self.rows(delimiter, False), HEADER_WITHIN))

    def fit(self, choices: Choices, kind: str) -> int:
        return max(find_header(self.start(delimiter), choices, kind)[0] for delimiter in DELIMITERS)

    def sheet(
        self, choices: Choices, kind: str, decimal: str | None, header: list[str] | None = None
    ) -> Sheet:
        """`header` stands in for one that the file does not have."""

        def merit(delimiter: str) -> tuple[int, int]:
            start = self.start(delimiter)
            return find_header(start, choices, kind)[0], sum(len(cells) for _, cells in start)

        delimiter = max(DELIMITERS, key=merit)

        def read(most: int | None) -> Sheet:
            rows = itertools.chain(
                [(0, header)] if header else [], itertools.islice(self.rows(delimiter), most)
            )
            sheet = sheet_from_rows(self.title, "line", list(rows), choices, kind)
            sheet.decimal, sheet.usual = decimal, USUAL_MARKS[delimiter]
            return sheet

        sheet = read(SAMPLE_ROWS)
        if next(itertools.islice(self.rows(delimiter), SAMPLE_ROWS, None), None) is not None:
            quick = self._quickly(sheet, delimiter)
            if quick is None:
                sheet = read(None)
            else:
                sheet.columns, sheet.locate = quick, lambda row: read(None).locate(row)
        last = self.content[max(self.content.rfind(b"\n"), self.content.rfind(b"\r")) + 1 :].decode()
        cells = next(csv.reader([last[:100_000]], delimiter=delimiter), [])
        if any(map(str.strip, cells)) and '"' not in last and len(cells) <= max(sheet.roles.values()):
            raise sheet.error("the last row stops early; is the file cut short?", len(sheet.columns[0]) - 1)
        return sheet

    def _quickly(self, sample: Sheet, delimiter: str) -> list[Array] | None:
        if not len(sample.columns[0]):
            return None
        numeric = [place for role, place in sample.roles.items() if role not in TEXT_ROLES]
        mark = sample.decimal or decimal_mark(cell for place in numeric for cell in sample.columns[place])
        if mark == delimiter:
            return None
        widths = {
            place: 8 * (max(len(cell.encode()) + 1 for cell in cells) // 8 + 1)
            for place, cells in enumerate(sample.columns)
            if place not in numeric
        }
        skipped = int(sample.locate(0).split()[1]) - 1
        start = re.match(rb"(?:[^\r\n]*(?:\r\n|\r|\n)){%d}" % skipped, self.content)
        options: dict[str, Any] = {"float_precision": "round_trip"} if pd.__version__.startswith("2") else {}
        while start and max(widths.values()) <= WIDEST_TEXT:
            stream = io.BytesIO(self.content)
            stream.seek(start.end())
            try:
                with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
                    frame = pd.read_csv(
                        stream, sep=delimiter, header=None, skipinitialspace=True, keep_default_na=False,
                        na_values={place: [""] for place in numeric},
                        dtype={place: f"S{width}" for place, width in widths.items()},
                        decimal=mark or ("." if "." in sample.usual else "\a"), **options,
                    )  # fmt: skip
            except (ValueError, OverflowError):
                return None
            if frame.shape[1] != len(sample.columns):
                return None
            columns = [frame[place].to_numpy() for place in frame]
            columns = [
                np.asarray(cells, f"S{widths[place]}") if place in widths else cells
                for place, cells in enumerate(columns)
            ]
            cut = [
                place
                for place, width in widths.items()
                if columns[place][:, None].view(np.uint8)[:, -1].any()
            ]
            if not cut:
                sample.decimal = mark
                return columns if _is_regular(sample, columns, numeric) else None
            widths |= {place: 4 * widths[place] for place in cut}
        return None


def _is_regular(sample: Sheet, columns: list[Array], numeric: list[int]) -> bool:
    for place in numeric:
        values = columns[place]
        if values.dtype.kind not in "if" or (
            values.dtype.kind == "f"
            and ((np.abs(values) >= EXACT_IN_FLOAT) & (np.abs(values) < 2.0**63)).any()
        ):
            return False
    key = sample.roles.get("tail", sample.roles.get("node", 0))
    first = columns[key][:, None].view(np.uint8)[:, 0]
    return bool((first > ord(" ")).all() and (decoded(columns[key][:1]) == sample.columns[key][:1]).all())
