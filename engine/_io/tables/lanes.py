"""Put together the tables that say different things of the same lanes."""

import dataclasses

import numpy as np
import pandas as pd

from ..._model.reading import Reading
from ..._runtime.errors import InputError
from ..._runtime.types import Array
from . import totals
from .choices import how_to_name
from .names import number_nodes
from .roles import OF_ARCS
from .sheet import Sheet, decoded
from .values import learn_decimals, refuse, values_of


def joined(sheets: list[Sheet], reading: Reading) -> list[Sheet]:
    """The tables with costs list the lanes. Any other adds its columns to the lanes that have its ends."""
    if not sheets:
        raise InputError("there is no table of arcs")
    for sheet in sheets:
        totals.drop_from_arcs(sheet, reading)
    priced = [each for each in sheets if "cost" in each.roles]
    if not priced:
        names = ", ".join(repr(str(name)[:40]) for name in sheets[0].header[:12])
        raise sheets[0].error(f"there is no column for the cost among {names}; {how_to_name('cost')}")
    if len(priced) == len(sheets):
        return sheets
    learn_decimals(sheets)
    keys = dict(zip(map(id, sheets), _keys(sheets), strict=True))
    wider = [
        dataclasses.replace(
            each, header=list(each.header), columns=list(each.columns), roles=dict(each.roles)
        )
        for each in priced
    ]
    for other in (each for each in sheets if "cost" not in each.roles):
        own = pd.Index(keys[id(other)])
        refuse(
            other,
            own.duplicated(),
            "this lane is listed already, and the table has no costs to tell the two apart",
        )
        for sheet, original in zip(wider, priced, strict=True):
            _add_columns(sheet, other, own.get_indexer(keys[id(original)]))
        if (is_stray := ~own.isin(np.concatenate([keys[id(each)] for each in priced]))).any():
            first = other.locate(int(np.argmax(is_stray)))
            reading._doubt(
                f"{other.title}: {is_stray.sum():,} of its lanes have no cost, and are left out; "
                f"the first is in {first}"
            )
    return wider


def _keys(sheets: list[Sheet]) -> list[Array]:
    ends = number_nodes(*((each, ["tail", "head"]) for each in sheets))[0]
    return [tail.astype(np.int64) << 32 | head for tail, head in zip(ends[::2], ends[1::2], strict=True)]


def _add_columns(sheet: Sheet, other: Sheet, rows: Array) -> None:
    """`rows` are the other's, or -1."""
    for role in [
        role for role in other.roles if role not in ("tail", "head") and role[0] != "[" and (rows >= 0).any()
    ]:
        cells = decoded(other.cells(role)) if role == "two_way" else values_of(other, role, np.nan)
        column = np.append(cells.astype(object), np.nan)[rows]
        if role in sheet.roles:
            earlier = decoded(sheet.cells(role))
            refuse(
                sheet,
                (rows >= 0) & (pd.notna(earlier) & (earlier != "")),
                f"{other.title} gives this lane a {role} too",
            )
            column = np.where(rows >= 0, column, earlier)
        sheet.put(role, other.header[other.roles[role]], column)


def lanes_by_period(sheets: list[Sheet]) -> list[Sheet]:
    """Where only a table by period has the lanes, the first row for each one stands for it."""
    lanes = []
    for sheet in (each for each in sheets if {"tail", "head", "cost"} <= each.roles.keys()):
        keys, periods = pd.Series(_keys([sheet])[0]), number_nodes((sheet, ["period"]))[1]
        refuse(
            sheet,
            (keys.map(keys.value_counts()) != len(periods)).to_numpy(),
            "this lane needs one row for each period",
        )
        roles = {role: sheet.roles[role] for role in sheet.roles if role in (*OF_ARCS, "lead_time")}
        header, columns = (
            [each[place] for place in roles.values()] for each in (sheet.header, sheet.columns)
        )
        lanes.append(
            dataclasses.replace(
                sheet, header=header, columns=columns, roles={role: place for place, role in enumerate(roles)}
            )
        )
        lanes[-1].drop(np.flatnonzero(keys.duplicated()))
    return lanes
