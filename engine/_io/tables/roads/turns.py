"""Tables of turns: GMNS's movements, which name links, and plain ones, which name three nodes."""

import math
import re
from collections.abc import Hashable
from itertools import product

import numpy as np

from ...._model.reading import Reading
from ...._model.vehicles import Vehicle
from ...._runtime.types import Array
from ...formats.roadway import ByClass, Roadway
from ..roles import TIME
from ..sheet import Sheet
from ..units import known, unit_of
from ..values import refuse
from .cells import first_given, grouped, ids, numbers, texts
from .uses import Uses

BANS = "ban", "banned", "prohibited", "no", "closed"
TAPLITE_BAN = 10
Turn = tuple[int, int]


def penalties_in(sheet: Sheet, usual_unit: float) -> Array:
    """In minutes if the heading has a unit. Otherwise they are multiplied by the usual one."""
    bans = (
        (*BANS, "") if "restriction_id" in sheet.roles else BANS
    )  # AequilibraE leaves a ban's penalty empty
    is_ban = np.array([each.lower() in bans for each in texts(sheet, "penalty")], bool)
    if is_ban.any() and "penalty" in sheet.roles:
        sheet.columns[sheet.roles["penalty"]] = np.where(
            is_ban, "inf", np.array(texts(sheet, "penalty"), object)
        )
    sheet.find_decimal(["penalty"])
    penalty = first_given(numbers(sheet, "penalty", may_be_infinite=True), 0) * (
        _minutes(sheet, "penalty") or usual_unit
    )
    refuse(sheet, penalty < 0, "a penalty cannot be negative; write 'ban' for a ban")
    return np.where(sheet.flags("banned"), math.inf, penalty) if "banned" in sheet.roles else penalty


def _minutes(sheet: Sheet, role: str) -> float | None:
    """In the unit of time that the column's heading names."""
    measure, size = (role in sheet.roles and known(unit_of(sheet, role))) or (None, 0)
    return size if measure == TIME else None


def _as_rows(penalties: dict[Turn, float]) -> Array | None:
    rows = [(*turn, penalty) for turn, penalty in penalties.items() if penalty]
    return np.array(rows) if rows else None


def from_movements(sheet: Sheet, roadway: Roadway, uses: Uses, reading: Reading, lists_bans: bool) -> ByClass:
    """GMNS cannot ban a turn. So at a node that has any movement, those that are not listed are banned.

    TAPLite `lists_bans` instead, and marks each by a high penalty.
    """
    if roadway.roadside.link_id is None:
        raise sheet.error("names links, so their table needs a column link_id")
    tail, head, nodes = roadway.tail.tolist(), roadway.head.tolist(), roadway.numbers()
    named, listed, strays = grouped(roadway.roadside.link_id.tolist()), [], []
    for row, (one, via, other) in enumerate(
        zip(*(ids(sheet, role) for role in ("before", "via", "after")), strict=True)
    ):
        turns = [
            (before, after)
            for before, after in product(named.get(one, ()), named.get(other, ()))
            if head[before] == tail[after] and (not via or nodes.get(via) == head[before])
        ]
        listed += [(row, turn) for turn in turns]
        strays += [row] * (not turns)
    if strays:
        reading._doubt(
            f"{sheet.title}: {len(strays):,} movements are unused, as their links do not exist or do not meet "
            f"at their node; the first is in {sheet.locate(strays[0])}"
        )
    if lists_bans:
        is_ban = (penalties_in(sheet, 1) >= TAPLITE_BAN).tolist()
        reading.notes.append(
            f"{sheet.title}: only the turns with a penalty of {TAPLITE_BAN} or more are banned"
        )
        return lambda *_: _as_rows({turn: math.inf for row, turn in listed if is_ban[row]})
    junctions, leaving = {head[turn[0]] for _, turn in listed}, grouped(tail)
    every = [
        (before, after) for before, node in enumerate(head) if node in junctions for after in leaving[node]
    ]
    unlisted = len(every) - len({turn for _, turn in listed})
    reading.notes.append(
        f"{sheet.title}: at its {len(junctions):,} nodes, the {unlisted:,} turns that it does not list are banned"
    )
    minutes, allowed = penalties_in(sheet, 1 / 60).tolist(), texts(sheet, "uses")

    def for_class(name: Hashable, vehicle: Vehicle) -> Array | None:
        penalties, is_open = dict.fromkeys(every, math.inf), uses.allowed(allowed, name, vehicle)
        for row, turn in listed:  # a turn may have a row for each lane
            if is_open[row]:
                penalties[turn] = min(penalties[turn], minutes[row])
        return _as_rows(penalties)

    return for_class


def from_nodes(sheet: Sheet, roadway: Roadway, uses: Uses, links_table: Sheet | None) -> ByClass:
    """Turns that are not listed are free."""
    if not sheet.roles.keys() & {"penalty", "banned"}:
        raise sheet.error("a table of turns needs a column penalty, with a time or 'ban'")
    names = [str(label) for label in roadway.labels]
    links = grouped((names[tail], names[head]) for tail, head in zip(roadway.tail, roadway.head, strict=True))
    listed: dict[Turn, int] = {}
    for row, (one, via, other) in enumerate(
        zip(*(ids(sheet, role) for role in ("before", "via", "after")), strict=True)
    ):
        for ends in (one, via), (via, other):
            if ends not in links:
                raise sheet.error(f"there is no link from {ends[0]} to {ends[1]}", row)
        for turn in product(links[one, via], links[via, other]):
            if listed.setdefault(turn, row) != row:
                raise sheet.error("this turn is listed twice", row)
    penalty, allowed, modes = penalties_in(sheet, 1), texts(sheet, "uses"), texts(sheet, "modes")
    if _minutes(sheet, "penalty") and links_table is not None:
        penalty /= _minutes(links_table, "free_time") or _minutes(links_table, "travel_time") or 1

    def for_class(name: Hashable, vehicle: Vehicle) -> Array | None:
        own = np.where(uses.allowed(allowed, name, vehicle), penalty, math.inf)
        own = np.where(uses.has_mode(modes, name, vehicle), own, 0) if any(modes) else own
        return _as_rows({turn: own.item(row) for turn, row in listed.items()})

    return for_class


def with_bans(turns: ByClass | None, nodes: list[str], roadway: Roadway) -> ByClass:
    """DTALite lists, for each link, the nodes that may not be entered right after it."""
    leaving, labels = grouped(roadway.tail.tolist()), list(map(str, roadway.labels))
    bans = {
        (before, after): math.inf
        for before, cell in enumerate(nodes)
        for after in (leaving[int(roadway.head[before])] if cell else ())
        if labels[roadway.head[after]] in re.split(r"[;,\s]+", cell)
    }

    def for_class(name: Hashable, vehicle: Vehicle) -> Array | None:
        rows = None if turns is None else turns(name, vehicle)
        return _as_rows(
            {(int(one), int(other)): each for one, other, each in (() if rows is None else rows)} | bans
        )

    return for_class
