"""CSV and TSV files, as people save them.

The `csv` module reads a file in a way that can explain any fault. A long file goes to a kernel instead, and comes back
here if that gives up. The kernel converts only plain numbers. All other cells go to `Sheet`, in a file of any
length.
"""

import codecs
import csv
import io
import itertools
import re
from collections.abc import Iterator
from typing import Any

from ..._runtime.errors import InputError, warn
from ..._runtime.types import Cells
from ..formats.source import Source, wide_encoding
from .choices import Choices
from .grid import HEADER_WITHIN, Grid, Row, find_header, headers_among, sheet_from_rows
from .roles import NAME_ROLES, TEXT_ROLES
from .sheet import Coded, Sheet, decimal_mark, trimmed

DELIMITERS = ",;\t|"
SAMPLE_ROWS = 200  # enough to see the header and the decimal mark
LONG_FROM = 50_000  # bytes; a shorter file is not worth loading a kernel for
# Where a comma can be a decimal mark, "1,234" is in doubt; beside semicolons, so is "1.234".
USUAL_MARKS = {",": ".,", ";": "", "\t": ".", "|": ".", " ": "."}


class Text:
    """A file's content in UTF-8."""

    def __init__(self, source: Source, encoding: str | None, delimiter: str | None = None) -> None:
        self.encoding, self.stated = encoding, delimiter
        self.source, self.title, self.name = source, str(source.path), source.path.name
        self._starts: dict[str, list[Row]] = {}
        self._headers: dict[bool, list[list[str]]] = {}
        self._fits: dict[tuple[str, str], int] = {}
        content = source.content()
        if content.startswith(codecs.BOM_UTF8):
            encoding = "utf-8-sig"
        encoding = wide_encoding(content) or encoding
        if encoding is None and not content.isascii():
            try:
                content.decode()
            except UnicodeDecodeError as error:
                text = content.decode(errors="replace")
                if 2 * text.count("\ufffd") < len(text) - len(
                    text.encode("ascii", "ignore")
                ):  # most of it is
                    line = content.count(b"\n", 0, error.start) + 1
                    cause = "has a byte that is not UTF-8; mend it, or name the encoding with --encoding"
                    raise source.error(cause, line) from None
                self.encoding = encoding = "cp1252"
                warn(
                    f"{self.title} is not UTF-8, and is read as Windows-1252; if its names look wrong, "
                    'give --encoding or encoding=, which is encoding = "NAME" in a model file'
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
        if delimiter == " ":  # any run of spaces or tabs
            self.content = re.sub(rb"(?m)^ | (?=\r?$)", b"", re.sub(rb"[ \t]+", b" ", self.content))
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
        if delimiter != "," and delimiter.encode() not in self.content[:LONG_FROM]:
            return []
        if delimiter not in self._starts:
            self._starts[delimiter] = list(itertools.islice(self.rows(delimiter, False), HEADER_WITHIN))
        return self._starts[delimiter]

    def fit(self, choices: Choices, kind: str) -> int:
        if (is_named := bool(choices.columns)) not in self._headers:
            found = (row for each in DELIMITERS for row, _ in headers_among(self.start(each), is_named))
            self._headers[is_named] = list(filter(None, found))
        if (key := (repr(choices), kind)) not in self._fits:
            self._fits[key] = max((choices.fit(each, kind) for each in self._headers[is_named]), default=0)
        return self._fits[key]

    def grid(self, most: int | None = None) -> Grid:
        rows = list(itertools.islice(self.rows(self.delimiter, most is None), most))
        return Grid(self.title, "line", rows, USUAL_MARKS[self.delimiter])

    @property
    def delimiter(self) -> str:
        """The one that makes the most cells."""
        return self.stated or max(
            DELIMITERS, key=lambda each: sum(len(cells) for _, cells in self.start(each))
        )

    def has_rows_of(self, width: int, numbers: int) -> bool:
        """Whether some early row has this many cells, the last of them numbers."""
        rows = (
            cells for delimiter in DELIMITERS for _, cells in self.start(delimiter) if len(cells) == width
        )
        return any(all(re.fullmatch(r"[-+\d.,eE\s]+", cell) for cell in cells[-numbers:]) for cells in rows)

    def sheet(
        self, choices: Choices, kind: str, decimal: str | None, header: list[str] | None = None
    ) -> Sheet:
        """`header` stands in for one that the file does not have."""

        def merit(delimiter: str) -> tuple[int, int]:
            start = self.start(delimiter)
            return find_header(start, choices, kind)[0], sum(len(cells) for _, cells in start)

        delimiter = self.stated or max(DELIMITERS, key=merit)

        def read(most: int | None) -> Sheet:
            rows: Iterator[Row] = itertools.islice(self.rows(delimiter), most)
            if header:  # a title is narrower than the table
                rows = itertools.chain(
                    [(0, header)], itertools.dropwhile(lambda row: _is_title(row[1]), rows)
                )
            sheet = sheet_from_rows(self.title, "line", list(rows), choices, kind)
            sheet.decimal, sheet.usual = decimal, USUAL_MARKS[delimiter]
            return sheet

        is_long = len(self.content) >= LONG_FROM
        sheet = read(SAMPLE_ROWS if is_long else None)
        if is_long:
            quick = self._quickly(sheet, delimiter)
            if quick is None or _repeats_header(sheet, quick) or _spills_over(sheet, quick):
                sheet = read(None)
            else:
                sheet.columns, sheet.locate = quick, lambda row: read(None).locate(row)
        last = self.content[self.content.rfind(b"\n") + 1 :].rpartition(b"\r")[2].decode()
        cells = next(csv.reader([last[:100_000]], delimiter=delimiter), [])
        if (
            len(sheet)
            and any(map(str.strip, cells))
            and '"' not in last
            and len(cells) <= max(sheet.roles.values())
        ):
            raise sheet.error("the last row stops early; is the file cut short?", len(sheet.columns[0]) - 1)
        return sheet

    def _quickly(self, sample: Sheet, delimiter: str) -> list[Any] | None:
        """Columns that start as numbers are converted. If one of them then holds anything else, all stay text."""
        from .scan import NAME, NUMBER, OTHER, scan_body

        if not len(sample.columns[0]) or not sample.roles.keys() & NAME_ROLES or delimiter == " ":
            return None
        numeric = [sample.columns[place] for role, place in sample.roles.items() if role not in TEXT_ROLES]
        mark = sample.decimal or decimal_mark(itertools.chain(*numeric))
        skipped = int(sample.locate(0).split()[1]) - 1
        start = re.match(rb"(?:[^\r\n]*(?:\r\n|\r|\n)){%d}" % skipped, self.content)
        if start is None:
            return None
        kinds = [
            NUMBER
            if place not in sample.roles.values() and any(cells) and all(map(_is_whole, cells))
            else OTHER
            for place, cells in enumerate(sample.columns)
        ]
        for role, place in sample.roles.items():
            kinds[place] = NAME if role in NAME_ROLES else OTHER if role in TEXT_ROLES else NUMBER
        if sum(kind == NAME for kind in kinds) > 2:
            return None
        if (
            columns := scan_body(
                self.content, start.end(), delimiter, mark if mark != delimiter else None, kinds
            )
        ) is not None:
            sample.decimal = mark
            return columns
        return scan_body(
            self.content, start.end(), delimiter, None, [kind if kind == NAME else OTHER for kind in kinds]
        )


def _repeats_header(sheet: Sheet, columns: list[Any]) -> bool:
    """As files do that were joined. The scanner gives up on that if it converts any column."""
    return all(
        isinstance(cells, Coded) and name in cells.texts
        for name, cells in zip(sheet.header[::-1], columns[::-1], strict=True)
    )


def _spills_over(sheet: Sheet, columns: list[Any]) -> bool:
    named = max(*sheet.roles.values(), *(place for place, name in enumerate(sheet.header) if name)) + 1
    return any(any(map(trimmed, cells.texts)) for cells in columns[named:])


def _is_whole(cell: str) -> bool:
    return not cell or bool(re.fullmatch(r"-?(0|[1-9]\d{0,14})", cell))


def _is_title(cells: Cells) -> bool:
    return sum(bool(cell.strip()) for cell in cells) <= 2
