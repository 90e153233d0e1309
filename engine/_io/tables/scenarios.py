"""Read a table of scenarios for a network. Each row is first spelt out as rows that name one arc or one node."""

import dataclasses
import math

import numpy as np
import pandas as pd

from ..._model.convex import ConvexNetwork
from ..._model.edits import Edits
from ..._model.labels import Distinct
from ..._model.metadata import Metadata, Timeline
from ..._model.network import Network, attach, metadata_of, network_of, view_of
from ..._model.numbers import concatenated
from ..._runtime.types import Array, Label, Mask, Record
from .changes import ARC_FIELDS, FIELDS, RELATIVE, Finder, read_changes, refuse_unknown_columns
from .names import number_nodes
from .plans.keys import Names
from .roles import KINDS
from .sheet import Sheet, as_text, decoded, is_empty
from .values import refuse

Base = Network | ConvexNetwork


def read_scenarios(base: Base, sheets: list[Sheet]) -> tuple[Base, dict[Label, Edits], dict[Label, str]]:
    """The network with the arcs that any scenario adds, which are closed in it; the scenarios; and their notes."""
    network, known = network_of(base), base.n_arcs
    for sheet in sheets:
        refuse_unknown_columns(sheet, KINDS["changes"].names)
    if isinstance(base, Network):
        base = network = _with_lanes(network, [_new_lanes(network, each) for each in sheets])
    changes: dict[Label, Edits] = {}
    for sheet in sheets:
        changes |= {name: {} for name in number_nodes((sheet, ["scenario"]))[1] if name not in changes}
        for part in _spelt_out(network, sheet, known):
            read_changes(network, part, "scenario", changes)
    notes = {name: _open_lanes(network, edits, known) for name, edits in changes.items()}
    return base, changes, notes


def _one_period(network: Network) -> Network:
    """The lanes and places of a plan over time. Its arcs are in the order of `np.unique` on the timeline's lanes."""
    if (timeline := metadata_of(network).timeline) is None:
        return network
    lanes, first = np.unique(timeline.lane, return_index=True)
    arcs, count = first[lanes >= 0], len(timeline.places)
    two_way = None if network.two_way is None else network.two_way[arcs]
    ends = network.tail[arcs] % count, network.head[arcs] % count
    return Network(*ends, 0, np.zeros(count, np.int64), labels=Distinct(timeline.places), two_way=two_way)


def _is_undated(network: Network, sheet: Sheet, role: str) -> Mask:
    """The rows that name a node, but not by the label that a plan over time gives it."""
    if role not in sheet.roles:
        return np.zeros(len(sheet), bool)
    dated = set(map(as_text, network.labels)) if metadata_of(network).timeline else set()
    return sheet.matching(
        role, lambda cell: not (is_empty(cell) or isinstance(cell, tuple) or as_text(cell) in dated)
    )


def _new_lanes(network: Network, sheet: Sheet) -> Array:
    """The ends that no lane has, in rows that give a cost."""
    if not {"tail", "head", "cost"} <= sheet.roles.keys():
        return np.empty((0, 2), np.int64)
    one = _one_period(network)
    finder = Finder(one, sheet)
    has_cost = sheet.matching("cost", lambda cell: not (is_empty(cell) or RELATIVE.match(str(cell))))
    rows = np.flatnonzero(has_cost & _is_undated(network, sheet, "tail") & finder.is_empty("arc"))
    ends = np.column_stack([finder.nodes(end, rows) for end in ("tail", "head")])
    both = np.zeros(one.n_arcs, bool) if one.two_way is None else one.two_way
    own = np.append(one.tail, one.head[both]).astype(np.int64) << 32 | np.append(one.head, one.tail[both])
    return ends[~np.isin(ends[:, 0] << 32 | ends[:, 1], own)]


def _with_lanes(network: Network, wanted: list[Array]) -> Network:
    ends, metadata = np.unique(np.concatenate(wanted), axis=0), metadata_of(network)
    if not len(ends):
        return network
    if (timeline := metadata.timeline) is not None:
        lanes = np.tile(timeline.lane.max(initial=-1) + 1 + np.arange(len(ends)), len(timeline.periods))
        ends = (ends + len(timeline.places) * np.arange(len(timeline.periods))[:, None, None]).reshape(-1, 2)
        timeline = timeline._replace(lane=np.append(timeline.lane, lanes))
    added: Record = {"tail": ends[:, 0], "head": ends[:, 1], "gain": 1}
    added |= dict.fromkeys(["cost", "lower", "upper", "two_way", "holds_stock"], 0)
    wider = network.replace(
        **{
            name: concatenated([getattr(network, name), np.broadcast_to(value, len(ends))])
            for name, value in added.items()
            if getattr(network, name) is not None
        }
    )
    attach(wider, Metadata(timeline=timeline, gives=metadata.gives, units=metadata.units))
    return wider


def _open_lanes(network: Network, edits: Edits, known: int) -> str:
    """A new lane that gets a cost has no capacity, unless the scenario gives one. Return a note on those."""
    nothing = np.empty(0, np.int64), np.empty(0)
    added, (limited, upper) = edits.get("cost", nothing)[0], edits.get("upper", nothing)
    added = added[added >= known]
    if len(free := np.setdiff1d(added, limited)):
        edits["upper"] = np.append(limited, free), np.append(upper, np.full(len(free), math.inf))
    timeline = metadata_of(network).timeline
    labels = network.labels if timeline is None else timeline.places
    pairs = zip(*(end[added] % len(labels) for end in (network.tail, network.head)), strict=True)
    return " ".join(
        f"It adds the lane {labels[tail]} -> {labels[head]}." for tail, head in dict.fromkeys(pairs)
    )


def _some(sheet: Sheet, rows: Array, roles: list[str], **keys: Array) -> Sheet:
    """These rows, which may repeat, with these columns of new values and other keys."""
    columns = [decoded(each[rows]) for each in sheet.columns]
    own = {role: place for role, place in sheet.roles.items() if role in (*roles, "scenario") or not keys}
    part = dataclasses.replace(
        sheet,
        header=list(sheet.header),
        columns=columns,
        roles=own,
        locate=lambda row: sheet.locate(int(rows[row])),
    )
    for role, cells in keys.items():
        part.put(role, role, cells)
    return part


def _spelt_out(network: Network, sheet: Sheet, known: int) -> list[Sheet]:
    timeline, finder, one = metadata_of(network).timeline, Finder(network, sheet), _one_period(network)
    sheet.find_decimal(FIELDS)
    roles = [role for role in FIELDS if role in sheet.roles]
    is_nowhere = (
        finder.is_empty("node") & finder.is_empty("arc") & finder.is_empty("tail") & finder.is_empty("head")
    )
    for role in roles:
        is_nowhere &= sheet.matching(role, lambda cell: is_empty(cell) or RELATIVE.match(str(cell)))
    on_lane = _is_undated(network, sheet, "tail") & finder.is_empty("arc") & (timeline is not None)
    on_node = (
        _is_undated(network, sheet, "node")
        & finder.is_empty("tail")
        & finder.is_empty("arc")
        & (timeline is not None)
    )
    is_plain = ~(is_nowhere | on_lane | on_node)
    refuse(
        sheet, is_plain & ~finder.is_empty("period"), "beside a period, name the node or the lane without one"
    )
    if is_plain.all():
        return [sheet]
    timeline = timeline or Timeline((None,), tuple(network.labels), np.arange(network.n_arcs), None)
    period, count = (
        Names("period", timeline.periods, is_closed=True).of(sheet, "period"),
        len(timeline.places),
    )
    labels, by_name = np.fromiter(network.labels, object, network.n_nodes), Finder(one, sheet)

    def pairs(chosen: Mask, wanted: Array | int, key: Array, node: Array) -> tuple[Array, Array]:
        """Each chosen row, with each arc or node that has its key and is in its period."""
        asked = pd.DataFrame({"row": np.flatnonzero(chosen), "key": wanted})
        found = asked.merge(pd.DataFrame({"key": key, "place": np.arange(len(key))})[key >= 0])
        row, place = found["row"].to_numpy(), found["place"].to_numpy()
        is_due = (period[row] < 0) | (period[row] == node[place] // count)
        return row[is_due], place[is_due]

    nodes = np.arange(count * len(timeline.periods))
    lanes = np.unique(timeline.lane[timeline.lane >= 0])[by_name.arcs(np.flatnonzero(on_lane))]
    rows, arcs = pairs(on_lane, lanes, timeline.lane, network.tail)
    parts = [_some(sheet, np.flatnonzero(is_plain), roles), _some(sheet, rows, roles, arc=arcs)]
    rows, own = pairs(on_node, by_name.nodes("node", np.flatnonzero(on_node)), nodes % count, nodes)
    parts.append(_some(sheet, rows, roles, node=labels[own]))
    low, high = (end[nodes] for end in view_of(network).given_range)
    has = {"supply": (low == high) & (high > 0), "demand": (low == high) & (low < 0)}
    has |= {"min_supply": (low < high) & (low > 0), "max_supply": (low < high) & (high > 0)}
    for role in roles:  # a row that names nothing scales the whole column
        chosen = is_nowhere & ~finder.is_empty(role)
        if role in ARC_FIELDS:
            is_lane = (timeline.lane >= 0) & (np.arange(network.n_arcs) < known)
            rows, arcs = pairs(chosen, 0, is_lane - 1, network.tail)
            parts.append(_some(sheet, rows, [role], arc=arcs))
        else:
            rows, own = pairs(chosen, 0, has.get(role, nodes >= 0) - 1, nodes)
            parts.append(_some(sheet, rows, [role], node=labels[own]))
    return [each for each in parts if len(each)]
