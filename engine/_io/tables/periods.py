"""Tables by period: a row for each period and node or lane, or a column for each period."""

import dataclasses
import re
from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from ..._model.convex import ConvexNetwork
from ..._model.edits import Edits
from ..._model.labels import listing
from ..._model.network import Network, network_of
from ..._model.numbers import concatenated
from ..._model.over_time import Stock, listed_periods, plan_of
from ..._model.reading import Reading
from ..._runtime.errors import InputError
from ..._runtime.types import Label, Record
from . import totals
from .calendar import first_gap, in_order, moment
from .changes import FIELDS, Finder, read_changes
from .choices import Choices, Stated
from .grid import Grid, as_header
from .roles import KINDS, OF_DESIGN, OF_SALES, OF_STOCK, names_of, plain, role_in_title
from .sheet import Sheet, as_text, decoded
from .values import values_of

KEYS = "node", "tail", "head", "arc"


def find_columns(start: Grid, name: str, choices: Choices, is_meant: bool) -> tuple[Stated, str] | None:
    """For a table with a column for each period: its other columns, and what its name or its title says it holds."""
    titles, names = [name], {role: KINDS["periods"].names[role] for role in FIELDS}
    names |= names_of(OF_SALES | OF_DESIGN) if choices.is_plan else {}
    headers = [as_header(cells) for _, cells in start.rows]
    for above, header in zip([[], *headers], headers, strict=False):
        periods = [place for place, cell in enumerate(header) if cell and moment(cell) is not None]
        others = ["" if place in periods else cell for place, cell in enumerate(header)]
        found = {role: places[0] for role, places in choices.candidates(others, "periods").items()}
        keys = {role: place for role, place in found.items() if role in KEYS}
        if is_meant and keys and not periods:
            periods = [
                place
                for place, cell in enumerate(header)
                if cell and place > max(keys.values()) and not totals.is_total(cell)
            ]
        names_above = {
            above[place] for place in periods if place < len(above) and not header[place][0].isalpha()
        }
        if not keys and len(names_above - {""}) == len(periods) > 1:  # numbers under names, as in a matrix
            break
        titles += others[:1]
        said = filter(None, (role_in_title(title, names) for title in reversed(titles)))
        if len(periods) > 1 and (keys or periods[0] > 0) and (holds := next(said, None)):
            keys = keys or {"node": periods[0] - 1}
            if choices.is_plan:
                keys |= {role: place for role, place in found.items() if role not in (holds, "period")}
            unused = [
                cell for place, cell in enumerate(header) if cell and place not in (*periods, *keys.values())
            ]
            columns = {role: [header[place]] for role, place in keys.items()}
            return Stated(columns, unused, takes_rest=[header[place] for place in periods]), holds
        if len(header) > 2 and all(header) and keys:  # this is the header, and what follows is data
            break
    return None


def long_form(wide: Sheet, holds: str) -> Sheet:
    """A row for each cell of the columns that have no role."""
    periods = [
        place
        for place, name in enumerate(wide.header)
        if name != "" and place not in (*wide.roles.values(), *wide.ignored)
    ]
    if not periods:
        raise wide.error("has no column for any period")
    rows, locate = np.repeat(np.arange(len(wide)), len(periods)), wide.locate
    others = [place for place, name in enumerate(wide.header) if place not in periods]
    sheet = dataclasses.replace(
        wide, header=[wide.header[place] for place in others],
        columns=[decoded(wide.columns[place])[rows] for place in others],
        roles={role: others.index(place) for role, place in wide.roles.items()}, is_text=True,
        ignored={others.index(place) for place in wide.ignored},
        locate=lambda row: locate(int(rows[row])),
    )  # fmt: skip
    sheet.put(
        "period", "period", np.tile(np.array([wide.header[place] for place in periods], object), len(wide))
    )
    sheet.put(
        holds,
        holds,
        np.column_stack([decoded(wide.columns[place]).astype(object) for place in periods]).ravel(),
    )
    return sheet


def is_by_period(sheet: Sheet) -> bool:
    """A table of plain nodes or lanes may have a date too, but then names each of them once."""
    keys = [decoded(sheet.cells(role)).tolist() for role in (*KEYS, "product") if role in sheet.roles]
    periods = list(map(as_text, decoded(sheet.cells("period"))))
    if not keys or not sheet.roles.keys() & FIELDS or len(set(periods)) < 2:
        return False
    rows = list(zip(*keys, strict=True))
    is_plain = plain(sheet.header[sheet.roles["period"]]) in ("period", "month", "week", "quarter")
    return is_plain or len(set(rows)) < len(set(zip(rows, periods, strict=True)))


def unit_of_periods(sheets: list[Sheet]) -> str:
    """From the heading or the first name of a period; empty if neither tells."""
    for sheet in (each for each in sheets if len(each)):
        name = as_text(decoded(sheet.cells("period")[np.arange(1)])[0])
        kind = (moment(name) or ("",))[0]
        words = f"{plain(sheet.header[sheet.roles['period']])} {plain(name)} {kind}"
        if found := re.search(r"day|week|month|quarter|year", words.replace("weekday", "day")):
            return found[0]
    return ""


def stock_in(network: Network, nodes: list[Sheet]) -> dict[Label, Stock]:
    """A node keeps stock if any of its cells about stock is filled."""
    given: dict[int, Record] = {}
    for sheet in nodes:
        for role in sheet.roles.keys() & OF_STOCK:
            values = values_of(sheet, role)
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


def in_their_order(periods: list[Label], reading: Reading) -> list[Label]:
    names = in_order(periods)
    if gap := first_gap(names):
        reading._doubt(
            f"the period {gap[1]} is taken to follow {gap[0]} at once; add a row for any between them"
        )
    return names


def _in_order(
    changes: dict[Label, Edits], periods: list[Label] | None, reading: Reading
) -> dict[Label, Edits]:
    if periods is None:
        return {name: changes[name] for name in in_their_order(list(changes), reading)}
    names = periods
    by_text = {as_text(name): edits for name, edits in changes.items()}
    if len(texts := set(map(as_text, names))) < len(names):
        raise InputError("periods names one of them twice")
    if unknown := [name for name in by_text if name not in texts]:
        raise InputError(f"the table has changes for {listing(unknown)}, but those are not among the periods")
    return {name: by_text.get(as_text(name), {}) for name in names}
