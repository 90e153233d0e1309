"""Take the rows of totals out of tables of arcs and nodes."""

import re
from collections.abc import Callable, Container

import numpy as np

from ..._model.reading import Reading
from ..._runtime.types import Array, Label, Mask
from .sheet import Coded, Sheet, as_text, decoded, is_empty

TOTAL = re.compile(r"(?is)(?:.*\s)?(?:sub-?)?totals?(?:\s.*|:)?|sum:?")


def _rows_of_totals(sheet: Sheet, role: str) -> Array:
    cells = sheet.cells(role)
    if isinstance(cells, Coded):
        from pyarrow import compute

        letters = bytes(cells.distinct.buffers()[-1] or b"").lower()
        if b"total" not in letters and b"sum" not in letters:
            return np.empty(0, int)
        near = np.flatnonzero(compute.match_substring_regex(cells.distinct, "(?i)total|sum"))
        found = [code for code in near.tolist() if is_total(cells.distinct[code].as_py())]
        return np.flatnonzero(np.isin(cells.codes, found)) if found else near[:0]
    if cells.dtype != object:
        return np.empty(0, int)
    try:
        has_any = any(map(is_total, set(cells)))
    except TypeError:  # the numbering of the nodes explains that
        has_any = False
    return np.flatnonzero(sheet.matching(role, is_total) if has_any else [])


def is_total(cell: object) -> bool:
    return isinstance(cell, str) and len(cell) < 200 and bool(TOTAL.fullmatch(cell.strip()))


def _drop(sheet: Sheet, role: str, other: str, is_surely: Callable[[object], bool], reading: Reading) -> None:
    rows = _rows_of_totals(sheet, role)
    if len(rows):
        is_dropped: Mask = np.array(list(map(is_surely, decoded(sheet.cells(other)[rows]))), bool)
        if is_dropped.any():
            reading.notes.append(f"{sheet.title}: {is_dropped.sum():,} row(s) of totals are unused")
            sheet.drop(rows[is_dropped])


def drop_from_arcs(arcs: Sheet, reading: Reading) -> None:
    """Such a row has only one end."""
    _drop(arcs, "tail", "head", is_empty, reading)
    _drop(arcs, "head", "tail", is_empty, reading)


def drop_from_nodes(nodes: Sheet, ends: Callable[[], Container[Label]], reading: Reading) -> None:
    """A node may be called Total, if it is the end of an arc."""
    _drop(nodes, "node", "node", lambda name: as_text(name) not in ends(), reading)


def drop_named(sheet: Sheet, role: str, reading: Reading) -> None:
    """For a column of products or periods, where only the word alone means a total."""
    _drop(
        sheet,
        role,
        role,
        lambda name: as_text(name).lower().rstrip(":s") in ("total", "grand total", "sum"),
        reading,
    )
