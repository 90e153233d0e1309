"""Read a table of changes to a network, scenario by scenario."""

import math

import numpy as np
import pandas as pd

from ..._model.network import Network, view_of
from ..._runtime.errors import InputError
from ..._runtime.types import Array, DataFrame, Label
from .binary import Frame, cells_of
from .names import number_nodes
from .roles import ARC_ROLES, NODE_ROLES, plain
from .sheet import Sheet, as_text, is_empty

ARC_FIELDS, NODE_FIELDS = ("cost", "lower", "upper", "gain"), ("supply", "demand", "min_supply", "max_supply")
ALIASES = {"scenario": "scenario", "arc": "arc", "node": "node"} | {
    alias: role
    for role in ("tail", "head", *ARC_FIELDS, *NODE_FIELDS)
    for alias in (ARC_ROLES | NODE_ROLES)[role].split()
}


def read_changes(base: Network, table: DataFrame) -> dict[Label, dict[str, tuple[Array, Array]]]:
    """For each scenario and field, the arcs or nodes that change and their new values."""
    frame = Frame("the table of changes", table).frame
    roles = {ALIASES.get(plain(name), ""): place for place, name in enumerate(frame.columns)}
    if "" in roles or len(roles) < len(frame.columns) or "scenario" not in roles:
        known = ", ".join(dict.fromkeys(ALIASES.values()))
        raise InputError(
            f"the table of changes needs a scenario and, once each, only the columns {known}; "
            f"it has {list(frame.columns)}"
        )
    columns = [cells_of(frame.iloc[:, place]) for place in range(len(roles))]
    sheet = Sheet(
        "the table of changes",
        list(frame.columns),
        columns,
        lambda row: f"row {frame.index[row]}",
        False,
        ".",
        ".",
        roles,
    )
    (scenario,), names = number_nodes((sheet, ["scenario"]))
    changes: list[dict[str, tuple[Array, Array]]] = [{} for _ in names]
    for field in (field for field in (*ARC_FIELDS, *NODE_FIELDS) if field in roles):
        values = sheet.numbers(field, math.nan)
        rows = np.flatnonzero(values == values)
        places = _arcs(base, sheet, rows) if field in ARC_FIELDS else _nodes(base, sheet, "node", rows)
        if (again := pd.MultiIndex.from_arrays([scenario[rows], places]).duplicated()).any():
            raise sheet.error(f"the scenario changes this {field} twice", rows[np.argmax(again)])
        name, values = ("supply", -values[rows]) if field == "demand" else (field, values[rows])
        for number, chosen in pd.Series(rows).groupby(scenario[rows]).indices.items():
            earlier = changes[number].get(name, (places[:0], values[:0]))
            changes[number][name] = (
                np.append(earlier[0], places[chosen]),
                np.append(earlier[1], values[chosen]),
            )
    return dict(zip(names, changes, strict=True))


def _nodes(base: Network, sheet: Sheet, role: str, rows: Array) -> Array:
    if role not in sheet.roles and len(rows):
        raise sheet.error(f"there is no column {role} to say where this change applies", rows[0])
    numbers = []
    for row in rows:
        label = sheet.cells(role)[row]
        numbers.append(
            -1
            if is_empty(label)
            else view_of(base).numbers.get(label, view_of(base).numbers.get(as_text(label), -1))
        )
        if numbers[-1] < 0:
            raise sheet.error(
                f"the {role} is missing" if is_empty(label) else f"there is no node {as_text(label)}", row
            )
    return np.array(numbers, np.int64)


def _arcs(base: Network, sheet: Sheet, rows: Array) -> Array:
    arcs = (
        sheet.numbers("arc", math.nan)[rows].astype(float)
        if "arc" in sheet.roles
        else np.full(len(rows), math.nan)
    )
    by_ends = np.isnan(arcs)
    if (wrong := ~by_ends & ~np.isin(arcs, np.arange(base.n_arcs))).any():
        raise sheet.error(
            f"there is no arc {arcs[wrong][0]:g}; the arcs are 0..{base.n_arcs - 1}", rows[wrong][0]
        )
    if by_ends.any():
        own = base.tail.astype(np.int64) * base.n_nodes + base.head
        wanted = _nodes(base, sheet, "tail", rows[by_ends]) * base.n_nodes + _nodes(
            base, sheet, "head", rows[by_ends]
        )
        order = np.argsort(own)
        first, stop = (np.searchsorted(own, wanted, side, order) for side in ("left", "right"))
        if (wrong := stop - first != 1).any():
            count = (stop - first)[wrong][0]
            cause = (
                f"{count} arcs have these ends; give the arc's number" if count else "no arc has these ends"
            )
            raise sheet.error(cause, rows[by_ends][wrong][0])
        arcs[by_ends] = order[first]
    return arcs.astype(np.int64)
