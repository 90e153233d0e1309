"""Trips over roads whose travel times grow with their use."""

import copy
import inspect
import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._runtime.errors import InputError, choose
from .._runtime.types import Array, DataFrame, FilePath, Floats, Label, Mask
from . import door
from .costs import Cost
from .labels import checked_labels
from .network import Network, OnSharedArcs, attach, count_nodes, metadata_of, view_of
from .numbers import column, frozen, node_column
from .times import fitted_time
from .trip_matrices import trips_in_matrices
from .vehicles import Turns, Vehicle, amount, banned_links, by_class, settled_classes

OBJECTIVES = dict.fromkeys(["user", "system"])


class Trips(NamedTuple):
    """The demands that need a path, sorted by class and origin."""

    vehicle: Array  # the class's number
    origin: Array
    destination: Array
    vehicles: Floats
    load: Floats  # in car equivalents


class Traffic(OnSharedArcs):
    """A traffic assignment problem; see docs/traffic.md.

    Parameters
    ----------
    tail, head : for each link
    time : the links' travel times, such as `costs.BPR(free_time, capacity)`
    origin, destination, demand : for each row of demand
    objective : "user" for the equilibrium, or "system" for the least total cost
    toll, length : for each link, or one number
    toll_weight, distance_weight : the time that a unit of toll or of length is worth
    demand_factor : multiplies every demand
    classes : dict of `Vehicle` by name
    vehicle : for each row of demand, the name of its class
    no_through : nodes that can start or end a path, but not lie inside one
    zones : the nodes of the table of costs; by default, those that the demands name
    assign_reachable : leave out the demand that has no path, instead of reporting it as infeasible
    labels : what results and messages call the nodes
    class_toll : dict by class of the tolls that it pays in place of `toll`
    banned : the links that may not be used, as numbers or flags; or a dict of those by class
    turns : rows of a link, the next link, and the time that this turn takes, which is infinite for a ban; or a dict of
        such rows by class. All other turns are free
    ban_u_turns : ban each turn back to the node just left, unless `turns` lists it
    preload : for each link, a fixed volume in car equivalents that adds to its congestion
    zone_nodes : dict from a node without links, which stands for a zone, to the nodes where its trips may start and end
    zone_labels : what results call the `zones`, if not by their nodes' labels
    """

    network: Network  # the links alone
    time: Cost
    origin: Array
    destination: Array
    demand: Floats
    objective: str
    toll: Floats
    length: Floats
    toll_weight: float
    distance_weight: float
    demand_factor: float
    classes: dict[Hashable, Vehicle]
    vehicle: Sequence[Hashable] | None
    no_through: Array
    zones: Array
    assign_reachable: bool
    class_toll: Mapping[Label, ArrayLike] | None
    banned: ArrayLike | Mapping[Label, ArrayLike] | None
    turns: ArrayLike | Mapping[Label, ArrayLike] | None
    preload: Floats | None
    zone_nodes: dict[int, Array] | None
    zone_labels: Sequence[Hashable] | None
    ban_u_turns: bool

    _turns: Turns
    _is_banned: Mask  # these two are by class and link
    _tolls: Floats
    _trips: Trips
    _fixed: Floats  # by class and link: the weighted toll and length

    def __init__(
        self,
        tail: ArrayLike,
        head: ArrayLike,
        time: Cost,
        origin: ArrayLike,
        destination: ArrayLike,
        demand: ArrayLike,
        *,
        objective: str = "user",
        toll: ArrayLike = 0,
        length: ArrayLike = 0,
        toll_weight: float = 0,
        distance_weight: float = 0,
        demand_factor: float = 1,
        classes: Mapping[Label, Vehicle] | None = None,
        vehicle: Iterable[Hashable] | None = None,
        no_through: ArrayLike = (),
        zones: ArrayLike | None = None,
        assign_reachable: bool = False,
        labels: Iterable[Hashable] | None = None,
        class_toll: Mapping[Label, ArrayLike] | None = None,
        banned: ArrayLike | Mapping[Label, ArrayLike] | None = None,
        turns: ArrayLike | Mapping[Label, ArrayLike] | None = None,
        preload: ArrayLike | None = None,
        zone_nodes: Mapping[int, ArrayLike] | None = None,
        zone_labels: Iterable[Hashable] | None = None,
        ban_u_turns: bool = False,
    ) -> None:
        choose("objective", objective, OBJECTIVES)
        labels = labels if labels is None or isinstance(labels, range | tuple) else list(labels)
        nodes = count_nodes(labels, tail=tail, head=head, origin=origin, destination=destination)
        network = Network(tail, head, 0, np.zeros(nodes, np.int64), labels=labels)
        origin = node_column("origin", origin, nodes)
        destination = node_column("destination", destination, nodes, len(origin))
        amounts = frozen(column("demand", demand, len(origin)).astype(float))
        if (amounts < 0).any():
            raise InputError(f"demand[{np.argmax(amounts < 0)}] is negative")
        if np.asarray(no_through).dtype == np.bool_:
            no_through = np.flatnonzero(column("no_through", no_through, nodes))
        self._set(
            network=network,
            time=fitted_time(time, network),
            origin=origin,
            destination=destination,
            demand=amounts,
            objective=objective,
            toll=frozen(column("toll", toll, network.n_arcs).astype(float)),
            length=frozen(column("length", length, network.n_arcs).astype(float)),
            toll_weight=amount("toll_weight", toll_weight),
            distance_weight=amount("distance_weight", distance_weight),
            demand_factor=amount("demand_factor", demand_factor),
            vehicle=None if vehicle is None else tuple(vehicle),
            no_through=node_column("no_through", no_through, nodes),
            zones=node_column("zones", _named(nodes, origin, destination) if zones is None else zones, nodes),
            assign_reachable=bool(assign_reachable),
            ban_u_turns=bool(ban_u_turns),
        )
        if objective == "system" and self.time._interacts:
            raise InputError(
                "times that depend on other links have only the user equilibrium, and no system optimum"
            )
        self._set(classes=settled_classes(classes, self.vehicle))
        self._set(**copy.deepcopy({"class_toll": class_toll, "banned": banned, "turns": turns}))
        tolls = by_class("class_toll", class_toll, self.classes)
        self._set(
            _turns=Turns.of(turns, self.classes, network, self._u_turns()),
            _is_banned=frozen(banned_links(banned, self.classes, self.n_arcs)),
            _tolls=np.array(
                [self.toll if each is None else column("class_toll", each, self.n_arcs) for each in tolls],
                float,
            ),
            preload=None if preload is None else self._checked_preload(preload),
            zone_nodes=self._checked_members(zone_nodes) if zone_nodes else None,
            zone_labels=None if zone_labels is None else checked_labels(zone_labels, self.n_zones),
        )
        self._set(_trips=self._sorted_trips(), _fixed=self._fixed_costs())

    @classmethod
    def from_frames(
        cls,
        links: DataFrame,
        demands: DataFrame,
        nodes: DataFrame | None = None,
        *,
        columns: Mapping[str, Label] | None = None,
        ignore: Iterable[Label] | None = None,
        **options: Any,
    ) -> "Traffic":
        """From DataFrames of links, demands and coordinates. `options` are those of `read`."""
        return door.traffic_from_frames(links, demands, nodes, columns, ignore, options)

    @property
    def n_zones(self) -> int:
        return len(self.zones)

    def replace(self, **changes: Any) -> "Traffic":
        """A new problem with some of the arguments changed.

        `demand` may be a square matrix in the order of `zones`, a DataFrame with the zones' names on both sides, or a
        dict of those by class.
        """
        if isinstance(demand := changes.get("demand", 0), Mapping) or np.ndim(demand) == 2:
            changes = trips_in_matrices(self, demand) | {
                name: each for name, each in changes.items() if name != "demand"
            }
        arguments = {name: getattr(self, name) for name in inspect.signature(Traffic).parameters}
        if unknown := changes.keys() - arguments.keys():
            raise InputError(f"cannot replace {min(unknown)!r}; choose from {', '.join(arguments)}")
        if changes.keys() & {"origin", "destination"} and self.zone_labels is None:
            arguments["zones"] = None
        changed = Traffic(**arguments | changes)
        if not changes.keys() & {"tail", "head", "labels"}:
            metadata = metadata_of(self.network)
            is_stale = changes.keys() & {"time", "toll", "length"}
            attach(changed.network, metadata._replace(arcs=None) if is_stale else metadata)
        return changed

    def scenario(self, changes: "DataFrame | FilePath", name: Hashable = None) -> "Traffic":
        """The problem under one scenario of a table for `solve_scenarios`; `name` says which, if it has several."""
        return door.road_scenario(self, changes, name)

    def _u_turns(self) -> Array:
        """Those to ban, as keys. Where all turns are free, no driver would gain by one."""
        keys = []
        if self.ban_u_turns and self.turns is not None:
            between = defaultdict(list)
            for link, ends in enumerate(zip(self.tail.tolist(), self.head.tolist(), strict=True)):
                between[ends].append(link)
            for (tail, head), links in between.items():
                back = between.get((head, tail), ()) if tail != head and not self._is_closed[head] else ()
                keys += [before * self.n_arcs + after for before in links for after in back]
        return np.array(keys, np.int64)

    def _checked_preload(self, preload: ArrayLike) -> Floats:
        volume = column("preload", preload, self.n_arcs).astype(float)
        if (wrong := (volume < 0) | (volume >= self.time._ceiling())).any():
            name = view_of(self.network).name_arc(int(np.argmax(wrong)))
            raise InputError(f"the preload of link {name} is negative, or fills its queue")
        return frozen(volume)

    def _checked_members(self, given: Mapping[int, ArrayLike]) -> dict[int, Array]:
        zones = node_column("zone_nodes", list(given), self.n_nodes)
        members = [node_column("zone_nodes", each, self.n_nodes) for each in given.values()]
        ends = _named(self.n_nodes, self.origin, self.destination, self.zones, zones)
        uses = np.bincount(np.concatenate([*members, ends]))
        if uses.max() > 1:
            raise InputError(
                f"zone_nodes: the node {self.labels[int(np.argmax(uses))]} belongs to two zones, or is one itself"
            )
        if (has_links := np.isin(zones, _named(self.n_nodes, self.tail, self.head))).any():
            raise InputError(
                f"zone_nodes: the node {self.labels[zones[has_links][0]]} has links, so it cannot stand for others"
            )
        return dict(zip(zones.tolist(), members, strict=True))

    def _sorted_trips(self) -> Trips:
        """A regional matrix has millions of rows, so this makes few copies of them."""
        rows, numbers = len(self.demand), {name: place for place, name in enumerate(self.classes)}
        if self.vehicle is not None and len(self.vehicle) != rows:
            raise InputError(f"vehicle has {len(self.vehicle)} entries where {rows} are needed")
        named = None if self.vehicle is None else np.fromiter(map(numbers.get, self.vehicle), np.int32, rows)
        needs_path, parts = self.origin != self.destination, []
        for number, each in enumerate(self.classes.values()):
            vehicles = self.demand * (1.0 if each.share is None else each.share)
            vehicles *= self.demand_factor
            kept = np.flatnonzero((vehicles > 0) & needs_path & (named is None or named == number))
            kept = kept[np.argsort(self.origin[kept], kind="stable")]
            parts.append(
                (
                    np.full(len(kept), number, np.int32),
                    self.origin[kept],
                    self.destination[kept],
                    vehicles[kept],
                )
            )
        columns = parts[0] if len(parts) == 1 else [np.concatenate(each) for each in zip(*parts, strict=True)]
        sizes = self._car_equivalents
        load = columns[-1] if (sizes == 1).all() else columns[-1] * sizes[columns[0]]
        return Trips(*map(frozen, (*columns, load)))

    @property
    def _car_equivalents(self) -> Floats:
        return np.array([each.car_equivalent for each in self.classes.values()], float)

    @property
    def _weighs_tolls(self) -> bool:
        return any(each.toll_weight or self.toll_weight for each in self.classes.values())

    def _fixed_costs(self) -> Floats:
        fixed = np.array(
            [
                toll * (self.toll_weight if each.toll_weight is None else each.toll_weight)
                + self.length
                * (self.distance_weight if each.distance_weight is None else each.distance_weight)
                for toll, each in zip(self._tolls, self.classes.values(), strict=True)
            ]
        )
        free = self._times(np.zeros(self.n_arcs))[0] + fixed.min(axis=0)
        if not (free >= 0).all() or not np.isfinite(free).all():
            link = int(np.argmin((free >= 0) & np.isfinite(free)))
            raise InputError(
                f"link {view_of(self.network).name_arc(link)} costs {free[link]:g} when it is empty; "
                "a cost must be finite and not negative"
            )
        return frozen(fixed)

    @property
    def _preload(self) -> Floats:
        return np.zeros(self.n_arcs) if self.preload is None else self.preload

    def _times(self, volume: Floats) -> tuple[Floats, Floats]:
        """Each link's travel time and its slope, if it carries this volume beside its preload."""
        total = volume + self._preload
        with np.errstate(divide="ignore", over="ignore"):
            times: tuple[Floats, Floats] = self.time._given(total)._time(total, np.arange(self.n_arcs))
        return times

    def _marginal(self, volume: Floats) -> Floats:
        """What a driver sees, or for the system optimum what one more costs everybody."""
        time, slope = self._times(volume)
        return time + (volume + self._preload) * slope if self.objective == "system" else time

    def _congestion_cost(self, volume: Floats) -> float:
        """The objective, less the tolls, lengths and turns. Interacting links have none, so it is their total time."""
        if self.time._interacts:
            return math.fsum((volume * self._times(volume)[0]).tolist())
        areas = self._area(volume)
        return math.fsum((areas if self.preload is None else areas - self._area(0 * volume)).tolist())

    def _area(self, volume: Floats) -> Floats:
        total = volume + self._preload
        if self.objective == "system":
            return np.asarray(total * self._times(volume)[0])
        with np.errstate(divide="ignore", over="ignore"):
            return np.asarray(self.time._time_integral(total, np.arange(self.n_arcs)))

    @cached_property
    def _zone_of(self) -> Array:
        """For each node, the node that stands for it in `zone_nodes`, or else itself."""
        zone = np.arange(self.n_nodes)
        for node, members in (self.zone_nodes or {}).items():
            zone[members] = node
        return zone

    @cached_property
    def _is_closed(self) -> Mask:
        return np.isin(np.arange(self.n_nodes), self.no_through)

    def __repr__(self) -> str:
        return f"<Traffic: {self.n_nodes:,} nodes, {self.n_arcs:,} links, {self.n_zones:,} zones>"


def _named(nodes: int, *lists: Array) -> Array:
    """The nodes in any of these, in order."""
    is_named = np.zeros(nodes, bool)
    for each in lists:
        is_named[each] = True
    return np.flatnonzero(is_named)
