"""Read a table of changes to a network, by scenario or by period."""

import dataclasses
import math
import re
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from ..._model.edits import UNSET, Edits
from ..._model.network import Network, metadata_of, view_of
from ..._runtime.types import Array, Label, Mask
from .names import number_nodes
from .roles import KINDS, ROLES, plain
from .sheet import Coded, Sheet, as_text, decoded, is_empty
from .values import values_of

ARC_FIELDS = "cost", "lower", "upper", "gain", "loss", "quadratic", "two_way", "lead_time"
FIELDS = [role for role in KINDS["periods"].names if role not in ("period", "arc", "node", "tail", "head")]
RELATIVE = re.compile(r"\s*([-+\u2212][\d.,\s]+%|[xX*\u00d7]\s*[\d.,]+%?)\s*$")
REMARKS = re.compile(r"(notes?|comments?|remarks?|description|reason)?")


def refuse_unknown_columns(sheet: Sheet, known: Iterable[str]) -> None:
    for name in unknown_columns(sheet):
        raise sheet.error(
            f"the column {name!r} means nothing in a table of changes; choose from {', '.join(known)}"
        )


def unknown_columns(sheet: Sheet) -> list[Label]:
    """The headings of those that have no role, and are no remarks."""
    return [
        name
        for place, name in enumerate(sheet.header)
        if place not in sheet.roles.values() and not REMARKS.fullmatch(plain(name))
    ]


def read_changes(base: Network, sheet: Sheet, key: str, changes: dict[Label, Edits]) -> dict[Label, Edits]:
    """Add this table's changes to those of each scenario or period."""
    (group,), names = number_nodes((sheet, [key]))
    sheet.find_decimal(FIELDS)
    for name in names:
        changes.setdefault(name, {})
    for field, rows, places, values in _fields(base, sheet):
        for number, chosen in pd.Series(rows).groupby(group[rows]).indices.items():
            earlier = changes[names[number]].get(field, (places[:0], values[:0]))
            both = np.append(earlier[0], places[chosen])
            if (again := pd.Index(both).duplicated()[len(earlier[0]) :]).any():
                raise sheet.error(f"the {key} changes this {field} twice", rows[chosen][np.argmax(again)])
            changes[names[number]][field] = both, np.append(earlier[1], values[chosen])
    return changes


def _fields(base: Network, sheet: Sheet) -> Iterator[tuple[str, Array, Array, Array]]:
    """A field of the network, the rows that change it, their arcs or nodes, and the new values."""
    finder, roles = Finder(base, sheet), [each for each in FIELDS if each in sheet.roles]
    if not roles:
        raise sheet.error("has no column of new values, such as cost, capacity or demand")
    is_on_node = ~finder.is_empty("node") & finder.is_empty("arc") & finder.is_empty("tail")
    units = metadata_of(base).units or {}  # a heading with a percent sign means what it did in the base
    sheet.units = {
        role: units[role] for role in roles if role in units and "%" in str(sheet.header[sheet.roles[role]])
    } | sheet.units
    factors = {role: take_factors(sheet, role) for role in roles}
    columns = {role: new_values(sheet, role) for role in roles}
    is_given = {role: (columns[role] == columns[role]) | (factors[role] == factors[role]) for role in roles}
    if {"supply", "demand"} <= set(roles):  # beside each other, a zero stands for "none"
        for role, other in ("demand", "supply"), ("supply", "demand"):
            is_given[role] &= ~(is_given[other] & (columns[role] == 0))
    for role in roles:
        for field, rows, places in _targets(finder, role, is_given[role], is_on_node):
            values, factor = columns[role][rows], factors[role][rows]
            if (factor == factor).any():
                values = np.where(factor == factor, factor * _present(base, sheet, field, places), values)
            if field in ("supply", "demand"):  # a range is not undone by a zero beside it
                low, high = (end[places] for end in view_of(base).given_range)
                is_kept = (
                    (values != 0)
                    | (low == high)
                    | ((field == "supply") & ("demand" not in roles) & ("max_supply" not in roles))
                )
                is_kept |= (field == "demand") & (low < 0)
                yield (
                    "supply",
                    rows[is_kept],
                    places[is_kept],
                    (values if field == "supply" else -values)[is_kept],
                )
            else:
                yield ("gain", rows, places, 1 - values) if field == "loss" else (field, rows, places, values)


def take_factors(sheet: Sheet, role: str) -> Array:
    """For the cells such as +10% or x1.1, which then count as empty. It is NaN for all others."""
    cells, factors = sheet.cells(role), np.full(len(sheet), math.nan)
    if not isinstance(cells, Coded) and cells.dtype != object:
        return factors
    if len(
        rows := np.flatnonzero(
            sheet.matching(role, lambda cell: isinstance(cell, str) and RELATIVE.match(cell))
        )
    ):
        cells, words = decoded(cells).copy(), np.full(len(sheet), "", object)
        words[rows] = [cell.strip().lstrip("xX*\u00d7 ") for cell in cells[rows]]
        own = dataclasses.replace(
            sheet, columns=[words], header=[sheet.header[sheet.roles[role]]], roles={role: 0}
        )
        own.find_decimal([role])
        factors[rows] = own.numbers(role, math.nan)[rows].astype(float) + [
            "%" in cell and cell.strip()[0] not in "xX*\u00d7" for cell in cells[rows]
        ]
        cells[rows] = ""
        sheet.columns[sheet.roles[role]] = cells
    return factors


def new_values(sheet: Sheet, role: str) -> Array:
    """NaN where nothing changes."""
    if role == "two_way":
        return np.where(sheet.matching(role, is_empty), math.nan, sheet.flags(role))
    values = values_of(sheet, role, math.nan)
    is_open = sheet.says_no_bound(role) & (ROLES[role].infinity == math.inf)
    return np.where(is_open, math.inf, values) if is_open.any() else values


def _targets(
    finder: "Finder", role: str, is_given: Mask, is_on_node: Mask
) -> Iterator[tuple[str, Array, Array]]:
    """A field, with its rows and their arcs or nodes. A cost or a capacity is the node's if the row names no arc."""
    if role in ("cost", "upper"):
        rows, is_given = np.flatnonzero(is_given & is_on_node), is_given & ~is_on_node
        nodes = finder.nodes("node", rows)
        if role == "cost":
            yield "node_cost", rows, nodes
        elif len(rows):
            gives = _gives(finder.base)[nodes]
            yield from (("max_supply", rows[gives], nodes[gives]), ("through", rows[~gives], nodes[~gives]))
    rows = np.flatnonzero(is_given)
    yield role, rows, finder.arcs(rows) if role in ARC_FIELDS else finder.nodes("node", rows)


def _gives(base: Network) -> Mask:
    """Where a capacity is the most that the node gives. The base's tables have decided that for those that had one."""
    (low, high), decided = view_of(base).given_range, metadata_of(base).gives
    is_entered = np.isin(
        np.arange(base.n_nodes),
        base.head if base.two_way is None else np.append(base.head, base.tail[base.two_way]),
    )
    gives: Mask = (low < high) & (low >= 0) | (low == 0) & ~is_entered
    return (
        gives
        if decided is None or len(decided) != len(gives)
        else np.where(np.isnan(decided), gives, decided == 1)
    )


def _present(base: Network, sheet: Sheet, field: str, places: Array) -> Array:
    low, high = view_of(base).given_range
    present = {
        "supply": high,
        "demand": 0 - low,
        "min_supply": low,
        "max_supply": high,
        "loss": 1 - base.gain,
    }
    present |= {
        name: getattr(base, name) for name in ("cost", "lower", "upper", "gain", "through", "node_cost")
    }
    if field not in present:
        raise sheet.error(f"a change of the {field} must give the new value, and not one such as +10%")
    return (
        np.full(len(places), UNSET[field])
        if present[field] is None
        else np.asarray(present[field][places], float)
    )


class Finder:
    """The nodes and arcs that rows name."""

    def __init__(self, base: Network, sheet: Sheet) -> None:
        self.base, self.sheet, self.numbers = base, sheet, view_of(base).numbers
        self.by_text: dict[str, int] = {}

    def is_empty(self, role: str) -> Array:
        return (
            self.sheet.matching(role, is_empty)
            if role in self.sheet.roles
            else np.ones(len(self.sheet), bool)
        )

    def nodes(self, role: str, rows: Array) -> Array:
        sheet = self.sheet
        if not len(rows):
            return rows
        if role not in sheet.roles:
            raise sheet.error(f"there is no column {role} to say where this change applies", rows[0])
        numbers = []
        for row, label in zip(rows, decoded(sheet.cells(role))[rows].tolist(), strict=True):
            if is_empty(label):
                raise sheet.error(f"the {role} is missing", row)
            if label not in self.numbers:
                self.by_text = self.by_text or {as_text(name): node for name, node in self.numbers.items()}
                if as_text(label) not in self.by_text:
                    raise sheet.error(f"there is no node {as_text(label)}", row)
            numbers.append(self.numbers[label] if label in self.numbers else self.by_text[as_text(label)])
        return np.array(numbers, np.int64)

    def arcs(self, rows: Array) -> Array:
        base, sheet = self.base, self.sheet
        arcs = np.full(len(rows), math.nan)
        if "arc" in sheet.roles:
            arcs = sheet.numbers("arc", math.nan)[rows].astype(float)
        by_ends = np.isnan(arcs)
        if (wrong := ~by_ends & ((arcs < 0) | (arcs >= base.n_arcs) | (np.floor(arcs) != arcs))).any():
            raise sheet.error(
                f"there is no arc {arcs[wrong][0]:g}; the arcs are 0..{base.n_arcs - 1}", rows[wrong][0]
            )
        if by_ends.any():
            arcs[by_ends] = self._between(rows[by_ends])
        return arcs.astype(np.int64)

    def _between(self, rows: Array) -> Array:
        """A two-way arc may be named from either end."""
        base, every = self.base, np.arange(self.base.n_arcs)
        own = base.tail.astype(np.int64) * base.n_nodes + base.head
        if base.two_way is not None:
            turned = base.head.astype(np.int64) * base.n_nodes + base.tail
            extra = np.flatnonzero(base.two_way & ~np.isin(turned, own))
            own, every = np.append(own, turned[extra]), np.append(every, extra)
        wanted, order = self.nodes("tail", rows) * base.n_nodes + self.nodes("head", rows), np.argsort(own)
        first, stop = (np.searchsorted(own, wanted, side, order) for side in ("left", "right"))
        if (wrong := stop - first != 1).any():
            count = (stop - first)[wrong][0]
            cause = (
                f"{count} arcs have these ends; give the arc's number" if count else "no arc has these ends"
            )
            raise self.sheet.error(cause, rows[wrong][0])
        arcs: Array = every[order[first]]
        return arcs
