"""The changes that a scenario makes to a traffic problem."""

import math
from typing import NamedTuple

import numpy as np

from .._runtime.types import Array, Label, Mask, Record
from .costs import Cost
from .network import metadata_of
from .times import with_links_changed
from .traffic import Traffic


class RoadEdits(NamedTuple):
    # By field and link. The fields are closed, toll, free_time, capacity, lanes and add_lanes.
    links: dict[str, dict[int, float]]
    demands: list[tuple[int | None, int | None, float]]  # an origin, a destination and a factor; None is any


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
    return base.replace(**changes)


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
