"""Number the nodes that tables name."""

from typing import Any

import numpy as np
import pandas as pd

from .._types import Array
from .sheet import Sheet, as_text, decoded, is_empty, trimmed

_MIXER = np.uint64(0x9E3779B97F4A7C15)


def number_nodes(columns: list[tuple[Sheet, str]]) -> tuple[list[Array], list[Any]]:
    """Each column as node indices, and the names, in order of first appearance."""
    cells = [sheet.cells(role) for sheet, role in columns]
    if any(each.dtype.kind == "S" for each in cells) and all(sheet.is_text for sheet, _ in columns):
        cells = [
            each
            if each.dtype.kind == "S"
            else np.array([as_text(cell).encode() for cell in decoded(each)], "S")
            for each in cells
        ]
    elif len({each.dtype.kind for each in cells}) > 1:
        cells = [decoded(each).astype(object) for each in cells]
    try:
        codes, distinct = _factorize(np.concatenate(cells))
    except TypeError as error:
        raise columns[0][0].error(f"a node's name must be hashable ({error})") from None

    is_text = any(sheet.is_text for sheet, _ in columns)
    names = [trimmed(name) if isinstance(name, str) else _plain(name, is_text) for name in distinct]
    if names != distinct:  # tidying may have made two names one
        merged, distinct = _factorize(np.fromiter(names, object, len(names)))
        codes, names = merged[codes], distinct
    parts = np.split(codes, np.cumsum([len(each) for each in cells])[:-1])
    if "" in names:
        for (sheet, role), part in zip(columns, parts, strict=True):
            if len(rows := np.flatnonzero(part == names.index(""))):
                hint = (
                    ""
                    if sheet.is_text
                    else "; pandas reads a name like NA as missing unless keep_default_na=False"
                )
                raise sheet.error(f"the {sheet.name(role)} is missing{hint}", rows[0])
    return parts, names


def _plain(name: Any, is_text: bool) -> Any:
    if is_empty(name):
        return ""
    return as_text(name) if is_text else int(name) if isinstance(name, float) and name.is_integer() else name


def _factorize(cells: Array) -> tuple[Array, list[Any]]:
    if cells.dtype.kind == "S":  # hashed as machine words, so that no Python object is made for a cell
        words = cells.astype(f"S{-(-cells.itemsize // 8) * 8}", copy=False)[:, None].view(np.uint64)
        key = words[:, 0]
        for word in words.T[1:]:
            key = key * _MIXER
            key = (key ^ key >> np.uint64(29)) + word
        codes, keys = pd.factorize(key, size_hint=1 << 16)
        first = np.empty(len(keys), np.int64)
        first[codes] = np.arange(len(codes))
        if words.shape[1] == 1 or np.array_equal(words[first].take(codes, axis=0), words):
            return codes, [name.decode() for name in cells[first].tolist()]
        cells = decoded(cells)
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    return codes, distinct.tolist()
