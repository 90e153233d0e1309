"""Tables whose cells have types: DataFrames and Parquet files."""

import io
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..._runtime.errors import InputError
from ..._runtime.types import Array, DataFrame
from ..formats.source import Source
from .choices import Choices
from .grid import Grid
from .sheet import Sheet


class Frame:
    def __init__(self, title: str, frame: DataFrame, source: Source | None = None) -> None:
        if hasattr(frame, "npartitions"):  # one problem needs all of a Dask DataFrame
            frame = frame.compute()
        if not isinstance(frame, pd.DataFrame):
            try:
                frame = pd.DataFrame(
                    frame.to_dict(as_series=False) if type(frame).__module__.startswith("polars") else frame
                )
            except (ValueError, TypeError) as error:
                raise InputError(f"{title}: is not a table ({error})") from None
        self.title, self.name, self.frame = title, Path(title).name, frame
        self.source = source

    def _with_index(self, choices: Choices, kind: str) -> DataFrame:
        """The index holds the names of the nodes or of the arcs' ends if no column does."""
        frame = self.frame
        has_own_index = not isinstance(frame.index, pd.RangeIndex) or frame.index.name is not None
        if replace(choices, guesses_names=choices.guesses_names and not has_own_index).fit(
            list(frame.columns), kind
        ):
            return frame
        unnamed = kind == "nodes" and frame.index.nlevels == 1
        return frame.reset_index(names="node" if unnamed else None, allow_duplicates=True)

    def fit(self, choices: Choices, kind: str) -> int:
        return choices.fit(list(self._with_index(choices, kind).columns), kind)

    def grid(self, most: int | None = None) -> Grid:
        rows = [list(self.frame.columns), *self.frame.iloc[:most].to_numpy(object).tolist()]
        return Grid(self.title, "row", list(enumerate(rows)), ".")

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
        sheet = Sheet(
            self.title, header, columns, lambda row: f"row {index[row]}", False, decimal, ".", roles
        )
        sheet.ignored = {place for place, name in enumerate(header) if choices.ignores(name)} - set(
            roles.values()
        )
        return sheet


def cells_of(series: Any) -> Array:
    is_plain = isinstance(series.dtype, np.dtype) and series.dtype.kind in "iuf"
    cells: Array = series.to_numpy(copy=True) if is_plain else series.astype(object).to_numpy(copy=True)
    return cells


def parquet(source: Source) -> Frame:
    from pyarrow import parquet as reader

    try:
        file = reader.ParquetFile(io.BytesIO(source.content()))
        source.check_size(0, file.metadata.num_rows)
        groups = range(file.metadata.num_row_groups)
        source.check_unpacked(sum(file.metadata.row_group(group).total_byte_size for group in groups))
        return Frame(str(source.path), file.read().to_pandas(integer_object_nulls=True), source)
    except InputError:
        raise
    except (OSError, ValueError, NotImplementedError) as error:
        raise source.error(f"is not a whole Parquet file ({error})") from None
