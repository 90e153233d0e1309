"""Put a traffic problem together from its roads and its matrices, whichever files those came from."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..._model.labels import Distinct, listing
from ..._model.metadata import Columns, Metadata, Roadside
from ..._model.network import attach
from ..._model.reading import Reading
from ..._model.traffic import Traffic
from ..._model.vehicles import Vehicle, settled_classes
from ..._runtime.types import Array, Floats, Label, Mask, Record
from .link_times import PROBLEM_OPTIONS, TIME_OPTIONS, Timing, link_times
from .matrices import Classes, Matrix, Offer, deal

ByClass = Callable[[Hashable, Vehicle], Array | None]


@dataclass
class Roadway:
    """Nodes, and links of one direction each."""

    labels: list[Label]
    tail: Array
    head: Array
    # free_time, capacity, b, power, length and toll; perhaps preload, j, alpha and priority
    values: dict[str, Floats]
    refuse: Callable[[Mask, str], None]  # names the first such link's line
    columns: Columns
    is_closed: Mask
    descriptions: Columns = field(default_factory=list)  # these two are for the `Metadata`
    units: tuple[float | None, float | None] = None, None
    # These are zones even if no matrix names them.
    centroids: Array = field(default_factory=lambda: np.empty(0, np.int64))
    zones: dict[str, Array] | None = None  # the nodes of each, if zones have names of their own
    types: list[str] | None = None
    functions: list[str] | None = None
    position: Array | None = None
    roadside: Roadside = field(default_factory=Roadside)
    options: Record = field(default_factory=dict)  # that the files set; the user's come first
    banned_after: list[str] | None = None  # by link: the nodes that may not come next
    barred: ByClass | None = None  # for `Metadata.barred`
    by_class: dict[str, ByClass] = field(default_factory=dict)  # the keywords banned, class_toll and turns

    def numbers(self) -> dict[str, int]:
        return {str(label): node for node, label in enumerate(self.labels)}

    def add_node(self, label: Label) -> int:
        self.labels.append(label)
        return len(self.labels) - 1


def assemble(
    roadway: Roadway, offers: list[Offer], own: Classes | None, options: Record, reading: Reading
) -> Traffic:
    dealt, classes = deal(offers, options, own, reading)
    matrices = [each.load() for each in dealt.values()]
    options = roadway.options | ((dealt[None].weights or {}) if None in dealt else {}) | options
    keywords = {name: options[name] for name in PROBLEM_OPTIONS if name in options}
    keywords |= _trips(matrices, zones := Zones(roadway, matrices, reading)) | zones.keywords()
    vehicle = _vehicles(list(dealt), matrices)
    classes = settled_classes(classes, vehicle)
    for name, find in roadway.by_class.items():
        found = {key: value for key, each in classes.items() if (value := find(key, each)) is not None}
        keywords[name] = _merged(name, found, len(classes))

    timing = Timing(**{name: options[name] for name in TIME_OPTIONS if name in options})
    values = roadway.values
    time = link_times(
        timing, timing.names(roadway.types, roadway.functions, len(roadway.tail)), values, roadway.refuse
    )
    if "preload" in values:
        roadway.refuse(values["preload"] < 0, "the preload cannot be negative")
    keywords |= {name: values[name] for name in ("toll", "length", "preload") if name in values}
    closed = np.flatnonzero(roadway.is_closed & (not options.get("open_zones")))
    keywords |= {
        "classes": classes,
        "vehicle": vehicle,
        "no_through": closed,
        "labels": Distinct(roadway.labels),
    }
    problem = Traffic(roadway.tail, roadway.head, time, **keywords)

    position, scale = roadway.position, roadway.roadside.capacity_scale
    if position is not None:
        position = zones.placed(
            np.vstack([position, np.full((problem.n_nodes - len(position), 2), math.nan)])
        )
    scale = timing.factor * (np.ones(problem.n_arcs) if scale is None else scale)
    barred = roadway.barred and {name: roadway.barred(name, each) for name, each in classes.items()}
    roadside = roadway.roadside._replace(
        capacity_scale=scale, crs=str(options["crs"]) if options.get("crs") else roadway.roadside.crs
    )
    metadata = Metadata(roadway.columns, None, position, roadside=roadside, barred=barred)
    attach(problem.network, metadata._replace(descriptions=roadway.descriptions, road_units=roadway.units))
    if len(closed):
        reading.notes.append(f"{len(closed):,} nodes are closed to through traffic; --open-zones opens them")
    if problem._tolls.any() and not problem._weighs_tolls:
        reading.notes.append("the tolls sway no driver, as there is no --toll-weight")
    return problem


def _merged(name: str, found: dict[Hashable, Array], classes: int) -> object:
    """One value, if all classes have the same."""
    values = list(found.values())
    is_common = len(values) == classes and all(np.array_equal(each, values[0]) for each in values[1:])
    return values[0] if is_common and name != "class_toll" else found or None


def _trips(matrices: list[Matrix], zones: "Zones") -> Record:
    parts = []
    for matrix in matrices:
        node = np.array([zones.node[str(name)] for name in matrix.zones], np.int32)
        parts.append((node[matrix.origin], node[matrix.destination], matrix.amount))
    columns = parts[0] if len(parts) == 1 else map(np.concatenate, zip(*parts, strict=True))
    return dict(zip(("origin", "destination", "demand"), columns, strict=True))


def _vehicles(names: list[Hashable], matrices: list[Matrix]) -> Sequence[Hashable] | None:
    if names == [None]:
        return matrices[0].vehicle
    vehicle: list[Hashable] = []
    for name, matrix in zip(names, matrices, strict=True):
        if matrix.vehicle:
            raise matrix.error("a table with a column of classes must hold all the trips", 0)
        vehicle += [name] * len(matrix.amount)
    return vehicle


class Zones:
    """Finds the node of each zone. One with several gets a node of its own, which stands for them."""

    def __init__(self, roadway: Roadway, matrices: list[Matrix], reading: Reading) -> None:
        self.roadway, self.numbers = roadway, roadway.numbers()
        self.node: dict[str, int] = {}
        self.members: dict[int, Array] = {}
        self.is_in_order = any(each.is_square for each in matrices)
        has_links = np.isin(np.arange(len(roadway.labels)), [roadway.tail, roadway.head])
        has_links[roadway.centroids] = True
        named = {str(name): name for matrix in matrices for name in matrix.zones}
        own = {name: nodes for name, nodes in (roadway.zones or {}).items() if name in named or name != "0"}
        plain = {name: self.numbers[name] for name in named if name not in own and name in self.numbers}
        if own and plain:
            reading._doubt(
                f"{len(plain):,} zones have no node, and take the nodes with their ids: {listing(list(plain))}"
            )
        for matrix in matrices:
            self._refuse_strays(
                matrix, {name for name, node in plain.items() if has_links[node]} | own.keys()
            )
        taken = list(plain.values())
        for name in named | own:
            if name in own:
                self.node[name] = self._for_nodes(
                    name, np.setdiff1d(own[name], taken) if len(own[name]) > 1 else own[name], own[name]
                )
            else:
                self.node[name] = plain[name] if name in plain else roadway.add_node(named[name])
        if self.members:
            reading.notes.append(
                f"{len(self.members):,} zones have no centroid, so their trips use any of their nodes"
            )

    def _refuse_strays(self, matrix: Matrix, known: set[str]) -> None:
        is_stray = np.array([str(name) not in known for name in matrix.zones], bool)
        if not is_stray.any():
            return
        for role, ends in ("origin", matrix.origin), ("destination", matrix.destination):
            if (wrong := is_stray[ends] & (matrix.amount > 0)).any():
                entry = int(np.argmax(wrong))
                what = "is no node's zone, and not" if self.roadway.zones else "is not"
                raise matrix.error(f"the {role} {matrix.zones[ends[entry]]} {what} an end of any link", entry)

    def _for_nodes(self, name: str, free: Array, every: Array) -> int:
        if len(free) < 2:
            return int([*free, *every][0])
        label = f"zone {name}"
        while label in self.numbers:
            label += "'"
        self.members[node := self.roadway.add_node(label)] = free
        return node

    def keywords(self) -> Record:
        if not self.roadway.zones:
            zones = list(dict.fromkeys([*self.node.values(), *self.roadway.centroids.tolist()]))
            return {"zones": zones if self.is_in_order else sorted(zones)}
        names = list(self.node)
        if not self.is_in_order and all(name.isdecimal() for name in names):
            names.sort(key=int)
        return {
            "zones": [self.node[name] for name in names],
            "zone_labels": names,
            "zone_nodes": self.members,
        }

    def placed(self, position: Array) -> Array:
        for node, members in self.members.items():
            position[node] = position[members].mean(axis=0)
        return position
