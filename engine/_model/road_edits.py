"""The changes that a scenario makes to a traffic problem."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from .._runtime.errors import InputError
from .._runtime.types import Array, Label, Mask, Record
from .costs import Cost
from .metadata import Extended
from .network import Network, attach, metadata_of
from .times import fitted_time, for_links, with_links_changed
from .traffic import Traffic
from .vehicles import by_class


class NewLink(NamedTuple):
    tail: int
    head: int
    link_id: str
    is_reverse: bool
    free_time: float
    capacity: float
    length: float
    toll: float
    described: dict[Label, str]  # by the headings of `Metadata.descriptions`


class RoadEdits(NamedTuple):
    # By field and link. The fields are closed, toll, free_time, capacity, lanes and add_lanes.
    links: dict[str, dict[int, float]]
    demands: list[tuple[int | None, int | None, float]]  # an origin, a destination and a factor; None is any
    new_links: list[NewLink]  # they are numbered after the base's
    turns: dict[tuple[int, int], float]  # the penalty between two links, for all classes


def edited_roads(base: Traffic, edits: RoadEdits) -> Traffic:
    changes: Record = {}
    if edits.links.keys() & {"free_time", "capacity", "lanes", "add_lanes"}:
        changes["time"] = _time(base, edits)
    if edits.links.keys() & {"closed", "lanes", "add_lanes"}:
        changes["banned"] = _banned(base, edits)
    if "toll" in edits.links:
        changes["toll"] = toll = _column(base, edits, "toll", base.toll)
        if base.class_toll is not None:  # a class with a toll of its own keeps that
            tolls = (np.where(row == base.toll, toll, row) for row in base._tolls)
            changes["class_toll"] = dict(zip(base.classes, tolls, strict=True))
    for origin, destination, factor in edits.demands:
        chosen = (origin is None or base.origin == origin) & (
            destination is None or base.destination == destination
        )
        changes["demand"] = changes.get("demand", base.demand) * np.where(chosen, factor, 1)
    edited = base.replace(**changes)
    edited = _with_links(edited, edits.new_links) if edits.new_links else edited
    return edited.replace(turns=_turns(edited, edits)) if edits.turns else edited


def _with_links(base: Traffic, links: list[NewLink]) -> Traffic:
    """They are open to all, and their times rise as those of most congestible links do."""
    tail, head, link_id, is_reverse, free_time, capacity, length, toll = map(
        np.array, zip(*(each[:-1] for each in links), strict=True)
    )
    if (present := base.time._capacity) is None:
        raise InputError(f"a travel time of the family {type(base.time).__name__} cannot take new links")
    with np.errstate(invalid="ignore", divide="ignore"):
        half, free = (base._times(share * np.minimum(present, 1e15) - base._preload)[0] for share in (0.5, 0))
        rise = (half / free).round(9)
    shapes = Counter(rise[(rise > 1) & np.isfinite(rise)].tolist())
    if not shapes:
        raise InputError("no link's time rises with its flow, so a new link has no travel time to follow")
    like = int(np.argmax(rise == shapes.most_common(1)[0][0]))
    time = fitted_time(
        for_links(base.time, np.append(np.arange(base.n_arcs), [like] * len(links))),
        Network(np.append(base.tail, tail), np.append(base.head, head), 0, np.zeros(base.n_nodes, np.int64)),
    )
    factor = np.append(np.ones(base.n_arcs), capacity / present[like])
    problem = base.replace(
        tail=np.append(base.tail, tail),
        head=np.append(base.head, head),
        time=with_links_changed(time, factor, np.append(np.full(base.n_arcs, math.nan), free_time)),
        length=np.append(base.length, length),
        toll=np.append(base.toll, toll),
        class_toll=base.class_toll
        and {name: np.append(row, toll) for name, row in zip(base.classes, base._tolls, strict=True)},
        banned={name: np.flatnonzero(row) for name, row in zip(base.classes, base._is_banned, strict=True)},
        preload=None if base.preload is None else np.append(base.preload, 0 * toll),
    )
    metadata, ones = metadata_of(base.network), np.ones(len(links))
    added = {
        "link_id": link_id.astype(object),
        "is_reverse": is_reverse,
        "lanes": ones,
        "capacity_scale": ones,
    }
    added["shape"] = np.full(len(links), "", object)
    old = metadata.roadside._asdict()
    longer: Record = {
        name: np.append(old[name], each) for name, each in added.items() if old[name] is not None
    }
    descriptions = [
        (name, Extended(cells, [each.described.get(name, "") for each in links]))
        for name, cells in metadata.descriptions or ()
    ]
    roadside = metadata.roadside._replace(**longer)
    attach(problem.network, metadata._replace(arcs=None, roadside=roadside, descriptions=descriptions))
    return problem


def _turns(base: Traffic, edits: RoadEdits) -> dict[Label, Array]:
    turns = {}
    for name, rows in zip(base.classes, by_class("turns", base.turns, base.classes), strict=True):
        own = {(int(before), int(after)): each for before, after, each in (() if rows is None else rows)}
        turns[name] = np.array([(*turn, each) for turn, each in (own | edits.turns).items()])
    return turns


def _banned(base: Traffic, edits: RoadEdits) -> dict[Label, Mask]:
    """Opening a link lifts no ban on a class. Where those are not known apart, a link that all must avoid is closed."""
    metadata, closed = metadata_of(base.network), _column(base, edits, "closed", math.nan)
    is_opened, is_shut = closed == 0, closed == 1
    if (before := metadata.roadside.lanes) is not None:
        lanes = _lanes(base, edits, before)
        is_opened |= (lanes > 0) & (before <= 0)
        is_shut |= (lanes <= 0) & (before > 0)
    banned, is_in_use, barred = {}, ~base._is_banned.all(axis=0), metadata.barred or {}
    for name, row in zip(base.classes, base._is_banned, strict=True):
        stays = is_in_use | ~is_opened | np.isin(np.arange(base.n_arcs), barred.get(name, ()))
        banned[name] = (row & stays) | is_shut
    return banned


def _column(base: Traffic, edits: RoadEdits, field: str, usual: Array | float) -> Array:
    values, changed = np.full(base.n_arcs, usual, float), edits.links.get(field, {})
    values[list(changed)] = list(changed.values())
    return values


def _lanes(base: Traffic, edits: RoadEdits, before: Array) -> Array:
    lanes: Array = _column(base, edits, "lanes", before) + _column(base, edits, "add_lanes", 0)
    return lanes


def _time(base: Traffic, edits: RoadEdits) -> Cost:
    """A capacity is in the unit of the model's own table, and grows with the lanes."""
    roadside, factor = metadata_of(base.network).roadside, np.ones(base.n_arcs)
    if "capacity" in edits.links and base.time._capacity is not None:
        wanted = _column(base, edits, "capacity", math.nan) * (
            1 if roadside.capacity_scale is None else roadside.capacity_scale
        )
        factor = np.where(np.isnan(wanted), 1, wanted / base.time._capacity)
    if roadside.lanes is not None:
        lanes = _lanes(base, edits, roadside.lanes)
        factor *= np.where(lanes > 0, lanes / np.where(roadside.lanes > 0, roadside.lanes, 1), 1)
    return with_links_changed(base.time, factor, _column(base, edits, "free_time", math.nan))
