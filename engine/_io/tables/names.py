"""Number the nodes that tables name."""

from typing import Any

import numpy as np
import pandas as pd

from ..._model.labels import Distinct
from ..._runtime.types import Array, Label
from .sheet import Coded, Sheet, as_text, decoded, is_empty, trimmed

FAILED_CELLS = "#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NULL!", "#NUM!", "#SPILL!", "#CALC!", "#NV"
NEVER = 2**62


def number_nodes(*tables: tuple[Sheet, list[str]]) -> tuple[list[Array], Distinct]:
    """These columns of these tables as node indices, and the names, in order of first appearance."""
    if (quick := _in_arrow([[sheet.cells(role) for role in roles] for sheet, roles in tables])) is not None:
        return quick
    is_text = any(sheet.is_text for sheet, _ in tables)
    number: dict[Label, int] = {}
    columns = []
    for sheet, roles in tables:
        codes, names = distinct(sheet, roles, is_text)
        merged = np.array([number.setdefault(name, len(number)) for name in names], np.int32)
        columns += [merged[each] for each in codes]
        for role, column in zip(roles, columns[-len(roles) :], strict=True):
            if "" in number and len(rows := np.flatnonzero(column == number[""])):
                hint = (
                    ""
                    if sheet.is_text
                    else "; pandas reads a name like NA as missing unless keep_default_na=False"
                )
                raise sheet.error(f"the {sheet.name(role)} is missing{hint}", rows[0])
            for error in (each for each in FAILED_CELLS if each in number):
                if len(rows := np.flatnonzero(column == number[error])):
                    raise sheet.error(
                        f"the {sheet.name(role)} is {error}, a spreadsheet's error and no name", rows[0]
                    )
    return columns, Distinct(number)


def _in_arrow(tables: list[list[Any]]) -> tuple[list[Array], Distinct] | None:
    """The same for long columns of ASCII names, without Python's loops. None for others, and for any fault."""
    if not all(isinstance(each[0], Coded) for each in tables):
        return None
    import pyarrow as pa
    from pyarrow import compute

    texts = pa.concat_arrays([each[0].distinct for each in tables])
    if not compute.all(compute.string_is_ascii(texts)).as_py():
        return None
    merged, starts = (
        compute.utf8_trim_whitespace(texts).dictionary_encode(),
        np.cumsum([0, *(len(each[0].distinct) for each in tables)]),
    )
    maps = np.split(merged.indices.to_numpy(), starts[1:-1])
    first = np.full(len(merged.dictionary), NEVER)
    offset = 0
    for own, columns in zip(maps, tables, strict=True):
        if (first[own] == NEVER).any():
            codes = (
                own
                if columns[0].is_in_order
                else own[np.column_stack([each.codes for each in columns]).ravel()]
            )
            np.minimum.at(first, codes, offset + np.arange(len(codes)))
            offset += len(codes)
    order = np.argsort(first, kind="stable")[: np.count_nonzero(first < NEVER)]
    number, names = np.zeros(len(first), np.int32), merged.dictionary.take(order)
    number[order] = np.arange(len(order))
    if compute.any(compute.is_in(names, pa.array(["", *FAILED_CELLS]))).as_py():
        return None
    numbered = [
        number[own].take(each.codes) for own, columns in zip(maps, tables, strict=True) for each in columns
    ]
    return numbered, Distinct(names.to_pylist())


def distinct(sheet: Sheet, roles: list[str], is_text: bool) -> tuple[list[Array], list[Label]]:
    """Each column as the places of its cells among the names, and those names. An empty cell is the empty text."""
    cells = [sheet.cells(role) for role in roles]
    if isinstance(cells[0], Coded):
        codes, used = pd.factorize(np.column_stack([each.codes for each in cells]).ravel())
        texts = cells[0].distinct.take(used).to_pylist()  # the columns of names share their texts
        return list(codes.reshape(-1, len(cells)).T), list(map(trimmed, texts))
    cells = list(map(decoded, cells))
    if len({each.dtype for each in cells}) > 1:
        cells = [each.astype(object) for each in cells]
    try:
        codes, found = pd.factorize(np.column_stack(cells).ravel(), use_na_sentinel=False)
    except TypeError as error:
        raise sheet.error(f"a name must be hashable ({error})") from None
    names = [trimmed(name) if isinstance(name, str) else _plain(name, is_text) for name in found.tolist()]
    return list(codes.reshape(-1, len(cells)).T), names


def _plain(name: Label, is_text: bool) -> Label:
    if is_empty(name):
        return ""
    return as_text(name) if is_text else int(name) if isinstance(name, float) and name.is_integer() else name
