"""Tables whose cells have types: DataFrames, Parquet files and Excel workbooks."""

import io
import re
import warnings
import zipfile
from typing import Any

import numpy as np
import pandas as pd

from ..._runtime.errors import InputError
from ..._runtime.extras import extra
from ..._runtime.types import Array, DataFrame
from ..formats.source import Source
from .grid import Row, find_header, sheet_from_rows
from .roles import Choices
from .sheet import Sheet


class Frame:
    def __init__(self, title: str, frame: DataFrame) -> None:
        if not isinstance(frame, pd.DataFrame):
            try:
                frame = pd.DataFrame(
                    frame.to_dict(as_series=False) if type(frame).__module__.startswith("polars") else frame
                )
            except (ValueError, TypeError) as error:
                raise InputError(f"{title}: is not a table ({error})") from None
        self.title, self.frame = title, frame

    def _with_index(self, choices: Choices, kind: str) -> DataFrame:
        """The index holds the names of the nodes or of the arcs' ends if no column does."""
        frame = self.frame
        if choices.fit(list(frame.columns), kind):
            return frame
        unnamed = kind == "nodes" and frame.index.nlevels == 1
        return frame.reset_index(names="node" if unnamed else None, allow_duplicates=True)

    def fit(self, choices: Choices, kind: str) -> int:
        return choices.fit(list(self._with_index(choices, kind).columns), kind) if kind != "nodes" else 1

    def sheet(self, choices: Choices, kind: str, decimal: str | None) -> Sheet:
        frame = self._with_index(choices, kind) if self.fit(choices, kind) else self.frame
        header, index = list(frame.columns), self.frame.index
        try:
            roles = choices.assign(header, kind)
        except InputError as error:
            raise InputError(f"{self.title}: {error}") from None
        if frame.iloc[:, roles.get("tail", roles.get("node", 0))].isna().any():
            filled = frame.notna().any(axis=1).to_numpy()
            frame, index = frame[filled], index[filled]
        columns = [cells_of(frame.iloc[:, place]) for place in range(len(header))]
        return Sheet(self.title, header, columns, lambda row: f"row {index[row]}", False, decimal, ".", roles)


def cells_of(series: Any) -> Array:
    is_plain = isinstance(series.dtype, np.dtype) and series.dtype.kind in "iuf"
    cells: Array = series.to_numpy(copy=True) if is_plain else series.astype(object).to_numpy(copy=True)
    return cells


def parquet(source: Source) -> Frame:
    reader = extra("pyarrow.parquet")
    try:
        file = reader.ParquetFile(io.BytesIO(source.content()))
        source.check_size(0, file.metadata.num_rows)
        groups = range(file.metadata.num_row_groups)
        source.check_unpacked(sum(file.metadata.row_group(group).total_byte_size for group in groups))
        return Frame(str(source.path), file.read().to_pandas(integer_object_nulls=True))
    except InputError:
        raise
    except (OSError, ValueError, NotImplementedError) as error:
        raise source.error(f"is not a whole Parquet file ({error})") from None


class Worksheet:
    def __init__(self, title: str, rows: list[Row]) -> None:
        self.title, self.rows = title, rows

    def fit(self, choices: Choices, kind: str) -> int:
        return find_header(self.rows, choices, kind)[0]

    def sheet(self, choices: Choices, kind: str, decimal: str | None) -> Sheet:
        sheet = sheet_from_rows(self.title, "row", self.rows, choices, kind)
        sheet.decimal, sheet.usual = decimal, "."
        return sheet


def workbook(source: Source) -> list[Worksheet]:
    load, content = extra("openpyxl").load_workbook, source.content()
    try:
        source.check_unpacked(sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist()))
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # about styles and extensions
            values, formulas = (
                load(io.BytesIO(content), read_only=True, data_only=only) for only in (True, False)
            )
            pairs = zip(values.worksheets, formulas.worksheets, strict=True)
            return [
                Worksheet(f"{source.path}, sheet {each.title!r}", _rows(each, twin)) for each, twin in pairs
            ]
    except InputError:
        raise
    except Exception as error:  # a damaged workbook can fail anywhere in the zip, XML and cell readers
        raise source.error(f"is not a whole xlsx workbook ({type(error).__name__}: {error})") from None


def _rows(sheet: Any, formulas: Any) -> list[Row]:
    sheet.reset_dimensions()  # some programs store wrong ones
    rows = [(number, [_shown(cell) for cell in cells]) for number, cells in enumerate(sheet.iter_rows(), 1)]
    if any(None in cells for _, cells in rows):  # a formula that was never calculated must not pass for empty
        formulas.reset_dimensions()
        for (_, cells), written in zip(rows, formulas.iter_rows(values_only=True), strict=True):
            cells[:] = [
                formula if cell is None else cell for cell, formula in zip(cells, written, strict=True)
            ]
    return [(number, cells) for number, cells in rows if cells]


def _shown(cell: Any) -> Any:
    if cell.value is None and cell.data_type in ("s", "str"):  # a formula whose result is no text
        return ""
    if type(cell.value) is int and re.fullmatch("00+", cell.number_format or ""):
        return f"{cell.value:0{len(cell.number_format)}}"
    return cell.value
