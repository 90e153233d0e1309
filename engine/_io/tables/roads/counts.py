"""Read a table of traffic counts, and find the links that each one counts."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...._model.labels import listing
from ...._model.network import metadata_of
from ...._model.traffic import Traffic
from ...._runtime.errors import warn
from ...._runtime.types import Array, DataFrame, Label
from ..changes import unknown_columns
from ..roles import plain
from ..sheet import Sheet
from ..values import refuse
from .cells import flagged_ways, ids, numbers, texts
from .naming import named_links

IS_REVERSE = {"ab": False, "1": False, "ba": True, "-1": True}  # by the word for a direction
BOTH_WAYS = "0", "both"
SHOWN = {"link_id": "link_id", "from": "tail", "to": "head"} | {
    name: name for name in ("way", "arc", "vehicle", "screenline")
}


class Counts(NamedTuple):
    table: DataFrame  # the columns of `SHOWN` as text, and the count
    links: list[list[int]]  # by row


def read_counts(problem: Traffic, sheets: list[Sheet], of_links: Iterable[Label]) -> list[Counts]:
    """For each sheet that has counts. `of_links` are the headings of the links' own table, which it may repeat."""
    harmless = set(map(plain, of_links))
    found = [_counts_in(problem, each, harmless) for each in sheets if "count" in each.roles]
    if not found:
        raise sheets[0].error("has no column called count")
    if not any(each.links for each in found):
        raise sheets[0].error("has no counts")
    return found


def _counts_in(problem: Traffic, sheet: Sheet, harmless: set[str]) -> Counts:
    """A row without a count is left out, as a table of all links has many such."""
    sheet.find_decimal(["count"])
    count = numbers(sheet, "count")
    refuse(sheet, count < 0, "a count cannot be negative")
    rows = np.flatnonzero(~np.isnan(count))
    table = pd.DataFrame({name: ids(sheet, role) for name, role in SHOWN.items()}).iloc[rows]
    classes = {"", *map(str, problem.classes)}
    for row, name in table["vehicle"].items():
        if name not in classes:
            raise sheet.error(f"there is no class {name!r}", row)
    links = _in_their_directions(problem, sheet, rows)
    if unused := [repr(name) for name in unknown_columns(sheet) if plain(name) not in harmless]:
        warn(f"{sheet.title}: these columns are unused: {listing(unused)}")
    is_repeated = table[["vehicle", "screenline"]].assign(links=list(map(str, links))).duplicated()
    if "time" in sheet.roles and len(set(texts(sheet, "time")) - {""}) > 1:
        warn(
            f"{sheet.title}: the counts are for several times, and each is compared with the one that was solved"
        )
    elif is_repeated.any():
        where = sheet.locate(int(is_repeated.idxmax()))
        warn(f"{sheet.title}: {where} counts a link again, and each count is compared with its whole flow")
    return Counts(table.assign(count=count[rows]), links)


def _in_their_directions(problem: Traffic, sheet: Sheet, rows: Array) -> list[list[int]]:
    links, is_reverse = named_links(problem, sheet, rows), metadata_of(problem.network).roadside.is_reverse
    is_reverse = np.zeros(problem.n_arcs, bool) if is_reverse is None else is_reverse
    ways, tails, names = (ids(sheet, role) for role in ("way", "tail", "link_id"))
    for row, own in links.items():
        if tails[row] or not names[row] or (way := ways[row].lower()) in ("", *BOTH_WAYS):
            continue
        if way not in IS_REVERSE:
            raise sheet.error(f"the direction {ways[row]!r} is not ab or ba; or else give from and to", row)
        links[row] = [link for link in own if is_reverse[link] == IS_REVERSE[way]]
        if not links[row]:
            raise sheet.error(f"the link {names[row]} has no direction {way}", row)
    _doubt_two_way_rows(sheet, [row for row in links if tails[row]])
    return list(links.values())


def _doubt_two_way_rows(sheet: Sheet, rows: list[int]) -> None:
    """In a table of links, a count beside a two-way road may be for either direction or for both."""
    forward, backward = flagged_ways(sheet)
    is_two_way = (forward & backward) | np.isin([each.lower() for each in ids(sheet, "way")], BOTH_WAYS)
    ends = list(zip(ids(sheet, "tail"), ids(sheet, "head"), strict=True))
    counted = {ends[row] for row in rows}
    if alone := [row for row in rows if is_two_way[row] and ends[row][::-1] not in counted]:
        warn(
            f"{sheet.title}: {len(alone):,} count(s) on two-way roads, the first in {sheet.locate(alone[0])}, are "
            "taken for the direction of their from and to; for both directions, give the link_id alone"
        )
