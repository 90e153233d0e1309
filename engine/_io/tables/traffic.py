"""Make a traffic problem of tables of links, demands and coordinates."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..._model.metadata import Metadata
from ..._model.network import attach
from ..._model.traffic import Traffic
from ..._runtime.errors import InputError
from ..._runtime.types import DataFrame, Floats, Label, Record
from ..formats.link_times import TRAFFIC_OPTIONS, link_times
from .binary import Frame
from .names import number_nodes
from .roles import Choices
from .sheet import Sheet, as_text, decoded
from .values import kept, learn_decimals, node_positions, refuse

# What a missing column or an empty cell means.
LINK_NUMBERS = {"free_time": None, "upper": math.inf, "b": 0.15, "power": 4, "length": 0, "toll": 0}


def traffic_from_frames(
    links: DataFrame,
    demands: DataFrame,
    nodes: DataFrame | None,
    columns: Mapping[str, Label] | None,
    ignore: Iterable[Label] | None,
    options: Record,
) -> Traffic:
    if unknown := options.keys() - set(TRAFFIC_OPTIONS):
        raise InputError(f"unknown option {min(unknown)!r}")
    choices, frames = Choices.given(columns, ignore), {"links": links, "trips": demands, "places": nodes}
    sheets = [
        Frame(f"the table of {kind}", each).sheet(choices, kind, None)
        for kind, each in frames.items()
        if each is not None
    ]
    choices.check_all_found(each.header for each in sheets)
    return build_traffic(*sheets, **options)


def build_traffic(
    links: Sheet, trips: Sheet, places: Sheet | None = None, *, function: str = "bpr", **options: Any
) -> Traffic:
    learn_decimals([links, trips])
    named = [
        (links, ["tail", "head"]),
        (trips, ["origin", "destination"]),
        *([(places, ["node"])] if places else []),
    ]
    (tail, head, origin, destination, *listed), labels = number_nodes(*named)
    for role, nodes in ("origin", origin), ("destination", destination):
        refuse(
            trips,
            nodes > max(tail.max(initial=-1), head.max(initial=-1)),
            f"the {trips.name(role)} is not an end of any link",
        )
    values = {role: _numbers(links, role, empty) for role, empty in LINK_NUMBERS.items()}
    demand = _numbers(trips, "demand", None)
    refuse(trips, demand < 0, "the demand cannot be negative")
    time = link_times(
        function, values["free_time"], values["upper"], values["b"], values["power"],
        refuse=lambda wrong, cause: refuse(links, wrong, cause),
    )  # fmt: skip
    if "vehicle" in trips.roles:
        options["vehicle"] = list(map(as_text, decoded(trips.cells("vehicle"))))
    position, closed = None, np.zeros(len(labels), bool)
    if places is not None:
        places.find_decimal("xy")
        if (known := node_positions(places, len(listed[0]))) is not None:
            position = np.full((len(labels), 2), math.nan)
            position[listed[0]] = known
        if "no_through" in places.roles:
            closed[listed[0]] = places.flags("no_through")
    problem = Traffic(
        tail, head, time, origin, destination, demand,
        toll=values["toll"], length=values["length"], no_through=closed, labels=labels, **options,
    )  # fmt: skip
    parsed = {links.header[links.roles[role]]: values[role] for role in values if role in links.roles}
    attach(
        problem.network,
        Metadata([(name, parsed.get(name, cells)) for name, cells in kept(links)], None, position),
    )
    return problem


def _numbers(sheet: Sheet, role: str, empty: float | None) -> Floats:
    if role not in sheet.roles:
        return np.full(len(sheet.columns[0]), empty, float)
    values = sheet.numbers(role, empty).astype(float)
    refuse(sheet, np.isinf(values) & (values != empty), f"the {sheet.name(role)} cannot be infinite")
    return values
