"""Tables by period: a row for each period and node or lane, or a column for each period."""

import dataclasses
import math
from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from ..._model.convex import ConvexNetwork
from ..._model.edits import Edits
from ..._model.labels import listing
from ..._model.network import Network, network_of
from ..._model.numbers import concatenated
from ..._model.plan import Stock, listed_periods, plan_of
from ..._model.reading import Reading
from ..._runtime.errors import InputError
from ..._runtime.types import Label, Record
from . import totals
from .calendar import first_gap, in_order, moment
from .changes import FIELDS, Finder, read_changes
from .grid import HEADER_WITHIN, Grid
from .roles import PERIOD_ROLES, STOCK_ROLES, Choices, plain
from .sheet import Sheet, as_text, decoded, is_empty

KEYS = "node", "tail", "head", "arc"


def long_form(grid: Grid, name: str, choices: Choices, decimal: str | None, is_meant: bool) -> Sheet | None:
    """From a table with a column for each period, whose name or title says what it holds."""
    rows = [(number, cells) for number, cells in grid.rows if not all(map(is_empty, cells))]
    titles = [name]
    for top, (_, header) in enumerate(rows[:HEADER_WITHIN]):
        filled = [place for place, cell in enumerate(header) if not is_empty(cell)]
        periods = [place for place in filled if moment(header[place]) is not None]
        others = [
            "" if place in periods or is_empty(cell) else as_text(cell) for place, cell in enumerate(header)
        ]
        keys = {
            role: places[0] for role, places in choices.candidates(others, "periods").items() if role in KEYS
        }
        if is_meant and keys and not periods:
            periods = [
                place for place in filled if place > max(keys.values()) and not totals.is_total(header[place])
            ]
        titles += [others[0]] if others else []
        if len(periods) < 2 or (periods[0] == 0 and not keys) or not (field := _field_named(titles)):
            continue
        keys = keys or {"node": periods[0] - 1}
        unused = [others[place] for place in filled if place > 0 and place not in (*periods, *keys.values())]
        body = np.full((len(rows) - top - 1, len(header)), "", object)
        for row, (number, cells) in enumerate(rows[top + 1 :]):
            if not all(map(is_empty, cells[len(header) :])):
                raise InputError(
                    f"{grid.title}, {grid.unit} {number}: has more cells than the header has names"
                )
            body[row, : len(cells)] = cells[: len(header)]
        columns = [
            np.tile(np.array([header[each] for each in periods], object), len(body)),
            body[:, periods].ravel(),
        ]
        columns += [np.repeat(body[:, place], len(periods)) for place in keys.values()]
        numbers = np.repeat([number for number, _ in rows[top + 1 :]], len(periods))
        names = ["period", field, *(others[place] or role for role, place in keys.items()), *unused]
        columns += [np.full(len(numbers), "", object)] * len(unused)
        roles = {role: place for place, role in enumerate(["period", field, *keys])}
        locate = [f"{grid.unit} {number}" for number in numbers].__getitem__
        return Sheet(grid.title, names, columns, locate, True, decimal, grid.usual, roles)
    return None


def _field_named(titles: list[str]) -> str | None:
    """As in "Demand", "Monthly demands" or "Holding cost by week"."""
    for title in reversed(titles):
        words = "_" + plain(title).replace("ies", "y") + "_"
        found = [
            (len(alias), role)
            for role in FIELDS
            for alias in PERIOD_ROLES[role].split()
            if f"_{alias}_" in words or f"_{alias}s_" in words
        ]
        if found:
            return max(found)[1]
    return None


def is_by_period(sheet: Sheet) -> bool:
    """A table of plain nodes or lanes may have a date too, but then names each of them once."""
    keys = [decoded(sheet.cells(role)).tolist() for role in KEYS if role in sheet.roles]
    if not keys or not sheet.roles.keys() & FIELDS:
        return False
    rows = list(zip(*keys, strict=True))
    is_plain = plain(sheet.header[sheet.roles["period"]]) in ("period", "month", "week", "quarter")
    return is_plain or len(set(rows)) < len(
        set(zip(rows, decoded(sheet.cells("period")).tolist(), strict=True))
    )


def stock_in(network: Network, nodes: list[Sheet]) -> dict[Label, Stock]:
    """A node keeps stock if any of its cells about stock is filled."""
    given: dict[int, Record] = {}
    for sheet in nodes:
        for role in sheet.roles.keys() & STOCK_ROLES:
            values = sheet.numbers(role, math.nan)
            rows = np.flatnonzero((values == values) | sheet.says_no_bound(role))
            for row, node in zip(
                rows.tolist(), Finder(network, sheet).nodes("node", rows).tolist(), strict=True
            ):
                own = given.setdefault(node, {})
                own |= {role.removeprefix("stock_"): values.item(row)} if values[row] == values[row] else {}
                try:
                    Stock(**own)
                except InputError as error:
                    raise sheet.error(str(error), row) from None
    return {network.labels[node]: Stock(**own) for node, own in given.items()}


def lead_times_in(arcs: list[Sheet]) -> ArrayLike:
    columns = []
    for sheet in arcs:
        columns.append(
            sheet.numbers("lead_time", 0) if "lead_time" in sheet.roles else np.zeros(len(sheet), int)
        )
        if (wrong := (columns[-1] < 0) | (np.floor(columns[-1]) != columns[-1])).any():
            raise sheet.error(
                f"the {sheet.name('lead_time')} must be a whole number of periods", np.argmax(wrong)
            )
    return concatenated(columns)


def build_plan(
    base: Network | ConvexNetwork,
    sheets: list[Sheet],
    reading: Reading,
    stock: Mapping[Label, Stock],
    lead_time: ArrayLike | None,
    periods: Iterable[Label] | int | None = None,
) -> Network | ConvexNetwork:
    changes: dict[Label, Edits] = {}
    known = {as_text(label) for label in network_of(base).labels}
    is_text = any(each.is_text for each in sheets)
    for sheet in sheets:
        if "node" in sheet.roles:
            totals.drop_from_nodes(sheet, lambda: known, reading)
        sheet.drop(np.flatnonzero(sheet.matching("period", totals.is_total)))
        read_changes(network_of(base), dataclasses.replace(sheet, is_text=is_text), "period", changes)
    ordered = _in_order(changes, None if periods is None else listed_periods(base, periods), reading)
    if not ordered:
        raise InputError("a plan needs at least one period")
    names = list(ordered)
    reading.notes.append(f"the plan has {len(names):,} period(s), from {names[0]} to {names[-1]}")
    if lead_time is not None and np.any(lead_time):
        reading.notes.append("a lane that would arrive after the last period is left out")
    return plan_of(base, ordered, stock, lead_time)


def _in_order(
    changes: dict[Label, Edits], periods: list[Label] | None, reading: Reading
) -> dict[Label, Edits]:
    if periods is None:
        names = in_order(list(changes))
        if gap := first_gap(names):
            reading._doubt(
                f"the period {gap[1]} is taken to follow {gap[0]} at once; add a row for any between them"
            )
        return {name: changes[name] for name in names}
    names = periods
    by_text = {as_text(name): edits for name, edits in changes.items()}
    if len(texts := set(map(as_text, names))) < len(names):
        raise InputError("periods names one of them twice")
    if unknown := [name for name in by_text if name not in texts]:
        raise InputError(f"the table has changes for {listing(unknown)}, but those are not among the periods")
    return {name: by_text.get(as_text(name), {}) for name in names}
