"""Read a table of changes to a network, by scenario or by period."""

import math
import re
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from ..._model.edits import Edits
from ..._model.network import Network, view_of
from ..._runtime.types import Array, Label
from .names import number_nodes
from .roles import PERIOD_ROLES, ROLES, plain
from .sheet import Sheet, as_text, decoded, is_empty
from .values import refuse

ARC_FIELDS = "cost", "lower", "upper", "gain", "loss", "quadratic", "two_way", "lead_time"
FIELDS = [role for role in PERIOD_ROLES if role not in ("period", "arc", "node", "tail", "head")]
REMARKS = re.compile(r"(notes?|comments?|remarks?|description|reason)?")


def read_scenarios(base: Network, sheets: list[Sheet]) -> dict[Label, Edits]:
    changes: dict[Label, Edits] = {}
    for sheet in sheets:
        refuse_unknown_columns(sheet, ROLES["changes"])
        read_changes(base, sheet, "scenario", changes)
    return changes


def refuse_unknown_columns(sheet: Sheet, known: Iterable[str]) -> None:
    for place, name in enumerate(sheet.header):
        if place not in sheet.roles.values() and not REMARKS.fullmatch(plain(name)):
            raise sheet.error(
                f"the column {name!r} means nothing in a table of changes; choose from {', '.join(known)}"
            )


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
    finder, has_field = Finder(base, sheet), False
    is_on_node = ~finder.is_empty("node") & finder.is_empty("arc") & finder.is_empty("tail")
    for role in (each for each in FIELDS if each in sheet.roles):
        values, has_field = _values(sheet, role), True
        given = values == values
        if role in ("cost", "upper"):
            rows, given = np.flatnonzero(given & is_on_node), given & ~is_on_node
            yield from _on_sites(base, role, rows, finder.nodes("node", rows), values[rows])
        rows = np.flatnonzero(given)
        places = finder.arcs(rows) if role in ARC_FIELDS else finder.nodes("node", rows)
        if role == "demand":
            yield "supply", rows, places, -values[rows]
        elif role == "loss":
            refuse(
                sheet, (values < 0) | (values > 1), "the loss must be a share from 0 to 1, or a percentage"
            )
            yield "gain", rows, places, 1 - values[rows]
        else:
            yield role, rows, places, values[rows]
    if not has_field:
        raise sheet.error("has no column of new values, such as cost, capacity or demand")


def _values(sheet: Sheet, role: str) -> Array:
    """NaN where nothing changes."""
    if role == "two_way":
        return np.where(sheet.matching(role, is_empty), math.nan, sheet.flags(role))
    values = sheet.numbers(role, math.nan)
    if (
        role in ("upper", "through", "max_supply", "stock_limit")
        and (is_open := sheet.says_no_bound(role)).any()
    ):
        values = np.where(is_open, math.inf, values)
    return values


def _on_sites(
    base: Network, role: str, rows: Array, nodes: Array, values: Array
) -> Iterator[tuple[str, Array, Array, Array]]:
    """A capacity is the most that a source gives, or that may pass any other node."""
    if role == "cost":
        yield "node_cost", rows, nodes, values
        return
    low, high = (end[nodes] for end in view_of(base).given_range)
    is_source = (low < high) & (low >= 0) | (low == 0) & ~np.isin(nodes, base.head)
    for field, chosen in ("max_supply", is_source), ("through", ~is_source):
        yield field, rows[chosen], nodes[chosen], values[chosen]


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
