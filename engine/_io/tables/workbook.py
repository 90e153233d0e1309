"""Excel workbooks."""

import io
import math
import re
import warnings
import zipfile
from collections.abc import Sequence
from typing import Any

from ..._runtime.errors import InputError
from ..formats.source import Source
from .choices import Choices
from .grid import Grid, Row, find_header, sheet_from_rows
from .roles import NAME_ROLES
from .sheet import NEVER_CALCULATED, Formula, Sheet, is_empty

MERGED = re.compile(rb'<(?:\w+:)?mergeCell\s[^>]*?ref="([A-Z]{1,3}\d+:[A-Z]{1,3}\d+)"')
UNCALCULATED = re.compile(rb"(?:f>|<(?:\w+:)?f(?:\s[^>]*)?/>)(?!\s*<(?:\w+:)?v>[^<])")
# XlsxWriter stores 0 for every formula, and asks for a calculation when the workbook is opened.
CALCULATED = re.compile(rb"(?:f>|<(?:\w+:)?f(?:\s[^>]*)?/>)\s*<(?:\w+:)?v>(?!0<)")
HAS_FORMULA, RECALCULATE = re.compile(rb"<(?:\w+:)?f[ >]"), re.compile(rb'fullCalcOnLoad="(1|true)"')
PADDED = re.compile(rb'formatCode="00+"')  # as for a name like 007
LONG_FROM = 1 << 20  # bytes of a sheet's XML
MOST_PLACES = 100  # in the sheet's rectangle, for each cell that it stores


class Worksheet:
    """A sheet of a workbook, or a rectangle of `cells` from any table."""

    def __init__(self, source: Source, name: str, rows: list[Row], is_hidden: bool = False) -> None:
        self.source, self.title, self.name, self.rows = source, f"{source.path}, sheet {name!r}", name, rows
        self.cells: str | None = None
        self.unit, self.usual = "row", "."  # as in `Grid`
        self.doubts = [
            f"{self.title} is hidden, but is used; to leave it out, give --sheet unused={name}"
        ] * is_hidden

    def fit(self, choices: Choices, kind: str) -> int:
        return find_header(self.rows, choices, kind)[0]

    def grid(self, most: int | None = None) -> Grid:
        return Grid(self.title, self.unit, self.rows[:most], self.usual)

    def sheet(self, choices: Choices, kind: str, decimal: str | None) -> Sheet:
        sheet = sheet_from_rows(self.title, self.unit, self.rows, choices, kind)
        sheet.decimal, sheet.usual = decimal, self.usual
        for role in sheet.roles.keys() & NAME_ROLES:
            if (wrong := sheet.matching(role, lambda cell: isinstance(cell, Formula))).any():
                raise sheet.error(f"the {sheet.name(role)} {NEVER_CALCULATED}", wrong.argmax())
        return sheet

    def fill(self, merged: list[str]) -> None:
        """A merged cell shows its value in each of its rows, and a number in each of its columns too."""
        from openpyxl.utils.cell import range_boundaries

        by_number, numbers = dict(self.rows), []
        for area in merged:
            left, top, right, bottom = range_boundaries(area)
            value = (list(by_number.get(top, ())) + [None] * left)[left - 1]
            is_number = isinstance(value, int | float)
            if is_empty(value):
                continue
            numbers += [area] * is_number
            for number in range(top, min(bottom, self.rows[-1][0]) + 1):
                cells: Any = by_number.get(number, [])
                if number == top or not all(map(is_empty, cells)):
                    cells += [None] * (left - len(cells))
                    stop = min(right, max(len(by_number[top]), left)) if is_number else left
                    cells[left - 1 : stop] = [value] * (stop - left + 1)
        if numbers:
            self.doubts.append(
                f"{self.title}: a number in merged cells, as in {numbers[0]}, counts in full for each of them; "
                "if they share it, that cannot be said in this way"
            )


def cropped(table: Any, cells: str) -> Worksheet:
    """`cells` is a range such as A2:E40, A:E or 2:40."""
    from openpyxl.utils.cell import range_boundaries

    try:
        left, top, right, bottom = range_boundaries(cells.replace(" ", "").upper())
    except (ValueError, TypeError):
        raise InputError(f"{cells!r} is not a range of cells, such as A2:E40") from None
    grid = table.grid()
    rows: list[tuple[int, Sequence[Any]]] = [
        (number, list(row[(left or 1) - 1 : right]))
        for number, row in grid.rows
        if (top or 0) <= number <= (bottom or math.inf)
    ]
    part = Worksheet(table.source, table.name, rows)
    part.title, part.cells, part.unit, part.usual = (
        f"{table.title}, cells {cells}",
        cells,
        grid.unit,
        grid.usual,
    )
    return part


def side_by_side(table: Any, choices: Choices) -> list[Any]:
    """The tables of arcs and nodes on a sheet, if empty columns part several. Or else the sheet itself."""
    if not isinstance(table, Worksheet):
        return [table]
    from openpyxl.utils.cell import get_column_letter as letter

    filled = sorted(
        {place for _, cells in table.rows[:200] for place, cell in enumerate(cells, 1) if not is_empty(cell)}
    )
    starts, ends = ([place for place in filled if place + step not in filled] for step in (-1, 1))
    parts = [
        cropped(table, f"{letter(start)}:{letter(end)}")
        for start, end in zip(starts, ends, strict=True)
        if len(starts) > 1
    ]
    is_table = [each.fit(choices, "priced") or each.fit(choices, "nodes") > 1 for each in parts]
    return parts if parts and all(is_table) else [table]


def workbook(source: Source) -> list[Worksheet]:
    from openpyxl import load_workbook

    content = source.content()
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        source.check_unpacked(sum(part.file_size for part in archive.infolist()))
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # about styles and extensions
            sheets, formulas = [], None
            styles = (archive.read(name) for name in archive.namelist() if name.endswith("styles.xml"))
            pads_numbers = any(PADDED.search(each) for each in styles)
            is_stale = any(
                RECALCULATE.search(archive.read(name))
                for name in archive.namelist()
                if name.endswith("workbook.xml")
            )
            for each in load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets:
                xml = archive.read(each._worksheet_path)  # openpyxl streams past merged cells
                has_zeros = is_stale and bool(HAS_FORMULA.search(xml)) and not CALCULATED.search(xml)
                is_long_and_plain = (
                    len(xml) >= LONG_FROM and not (pads_numbers or has_zeros) and _is_plain(xml)
                )
                rows = _quickly(content, each.title) if is_long_and_plain else _rows(each)
                if has_zeros or UNCALCULATED.search(xml):
                    formulas = formulas or load_workbook(io.BytesIO(content), read_only=True)
                    _mark_formulas(rows, formulas[each.title], has_zeros)
                rows = [(number, cells) for number, cells in rows if cells]
                sheets.append(Worksheet(source, each.title, rows, each.sheet_state != "visible"))
                sheets[-1].fill([area.decode() for area in MERGED.findall(xml)])
            return sheets
    except InputError:
        raise
    except Exception as error:  # a damaged workbook can fail anywhere in the zip, XML and cell readers
        raise source.error(f"is not a whole xlsx workbook ({type(error).__name__}: {error})") from None


def _is_plain(xml: bytes) -> bool:
    """Calamine takes errors and bare formulas for empty cells, and fills the sheet's whole rectangle."""
    if re.search(rb"t=.e.[ >]", xml) or UNCALCULATED.search(xml) or re.search(rb'r="[A-Z]{3}', xml):
        return False
    rows = max(map(int, re.findall(rb'<row r="(\d+)"', xml)), default=math.inf)
    return rows * (702 if re.search(rb'r="[A-Z]{2}', xml) else 26) <= MOST_PLACES * xml.count(b"<c r=")


def _quickly(content: bytes, title: str) -> list[Row]:
    """Ten times as fast as openpyxl."""
    from python_calamine import CalamineWorkbook

    rows = (
        CalamineWorkbook.from_filelike(io.BytesIO(content))
        .get_sheet_by_name(title)
        .to_python(skip_empty_area=False)
    )
    return [
        (
            number,
            [
                int(cell) if type(cell) is float and cell.is_integer() and abs(cell) < 1e15 else cell
                for cell in cells
            ],
        )
        for number, cells in enumerate(rows, 1)
    ]


def _rows(sheet: Any) -> list[Row]:
    sheet.reset_dimensions()  # some programs store wrong ones
    return [(number, [_shown(cell) for cell in cells]) for number, cells in enumerate(sheet.iter_rows(), 1)]


def _mark_formulas(rows: list[Any], formulas: Any, has_zeros: bool) -> None:
    formulas.reset_dimensions()
    for (_, cells), written in zip(rows, formulas.iter_rows(values_only=True), strict=True):
        cells[:] = [
            Formula(own) if (cell is None and own is not None) or (has_zeros and cell == 0 != own) else cell
            for cell, own in zip(cells, written, strict=True)
        ]


def _shown(cell: Any) -> Any:
    if cell.value is None and cell.data_type in ("s", "str"):  # a formula whose result is no text
        return ""
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format or ""):
        return f"{cell.value:0{len(cell.number_format)}}"
    return cell.value
