"""Trips over roads whose travel times grow with their use."""

import inspect
import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._runtime.errors import InputError, choose
from .._runtime.types import Array, DataFrame, Floats, Label, Mask
from . import door
from .costs import Cost, Custom, Entropy, Joint, PiecewiseLinear
from .network import Network, OnSharedArcs, attach, count_nodes, metadata_of, view_of
from .numbers import column, frozen, node_column

OBJECTIVES = dict.fromkeys(["user", "system"])


@dataclass(frozen=True, kw_only=True)
class Vehicle:
    """A class of vehicles. A weight left as None is the problem's own.

    `share` is the part of each demand that belongs to this class, if the demands do not name their classes.
    """

    car_equivalent: float = 1.0
    toll_weight: float | None = None
    distance_weight: float | None = None
    share: float | None = None

    def __post_init__(self) -> None:
        for field in fields(self):
            if getattr(self, field.name) is not None:
                _amount(field.name, getattr(self, field.name))
        if not self.car_equivalent:
            raise InputError("car_equivalent must be above 0")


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
            time=_fitted(time, network),
            origin=origin,
            destination=destination,
            demand=amounts,
            objective=objective,
            toll=frozen(column("toll", toll, network.n_arcs).astype(float)),
            length=frozen(column("length", length, network.n_arcs).astype(float)),
            toll_weight=_amount("toll_weight", toll_weight),
            distance_weight=_amount("distance_weight", distance_weight),
            demand_factor=_amount("demand_factor", demand_factor),
            vehicle=None if vehicle is None else tuple(vehicle),
            no_through=node_column("no_through", no_through, nodes),
            zones=node_column("zones", np.union1d(origin, destination) if zones is None else zones, nodes),
            assign_reachable=bool(assign_reachable),
        )
        self._set(classes=_checked_classes(classes, self.vehicle))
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
        """A new problem with some of the arguments changed."""
        arguments = {name: getattr(self, name) for name in inspect.signature(Traffic).parameters}
        if unknown := changes.keys() - arguments.keys():
            raise InputError(f"cannot replace {min(unknown)!r}; choose from {', '.join(arguments)}")
        if changes.keys() & {"origin", "destination"}:
            arguments["zones"] = None
        changed = Traffic(**arguments | changes)
        if not changes.keys() & {"tail", "head", "labels"}:
            metadata = metadata_of(self.network)
            is_stale = changes.keys() & {"time", "toll", "length"}
            attach(changed.network, metadata._replace(arcs=None) if is_stale else metadata)
        return changed

    def _sorted_trips(self) -> Trips:
        rows, kinds = len(self.demand), list(self.classes.values())
        if self.vehicle is None:
            number, row = np.divmod(np.arange(len(kinds) * rows), max(rows, 1))
            share = np.array([1.0 if each.share is None else each.share for each in kinds])[number]
        elif len(self.vehicle) == rows:
            numbers = {name: place for place, name in enumerate(self.classes)}
            number, row = np.array([numbers[name] for name in self.vehicle], int), np.arange(rows)
            share = np.ones(rows)
        else:
            raise InputError(f"vehicle has {len(self.vehicle)} entries where {rows} are needed")
        origin, destination, vehicles = self.origin[row], self.destination[row], self.demand[row] * share
        vehicles *= self.demand_factor
        kept = np.flatnonzero((vehicles > 0) & (origin != destination))
        kept = kept[np.lexsort((origin[kept], number[kept]))]
        columns = number, origin, destination, vehicles, vehicles * self._car_equivalents[number]
        return Trips(*(frozen(each[kept]) for each in columns))

    @property
    def _car_equivalents(self) -> Floats:
        return np.array([each.car_equivalent for each in self.classes.values()], float)

    def _fixed_costs(self) -> Floats:
        fixed = np.array(
            [
                self.toll * (self.toll_weight if each.toll_weight is None else each.toll_weight)
                + self.length
                * (self.distance_weight if each.distance_weight is None else each.distance_weight)
                for each in self.classes.values()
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

    def _times(self, volume: Floats) -> tuple[Floats, Floats]:
        """Each link's travel time and its slope."""
        with np.errstate(divide="ignore", over="ignore"):
            times: tuple[Floats, Floats] = self.time._time(volume, np.arange(self.n_arcs))
        return times

    def _marginal(self, volume: Floats) -> Floats:
        """What a driver sees, or for the system optimum what one more costs everybody."""
        time, slope = self._times(volume)
        return time + volume * slope if self.objective == "system" else time

    def _congestion_cost(self, volume: Floats) -> float:
        """The objective, less the tolls and lengths."""
        if self.objective == "system":
            return math.fsum((volume * self._times(volume)[0]).tolist())
        with np.errstate(divide="ignore", over="ignore"):
            return math.fsum(self.time._time_integral(volume, np.arange(self.n_arcs)).tolist())

    @cached_property
    def _is_closed(self) -> Mask:
        return np.isin(np.arange(self.n_nodes), self.no_through)

    def __repr__(self) -> str:
        return f"<Traffic: {self.n_nodes:,} nodes, {self.n_arcs:,} links, {self.n_zones:,} zones>"


def _amount(name: str, value: object) -> float:
    if not (isinstance(value, Real) and 0 <= float(value) < math.inf):
        raise InputError(f"{name} must be a finite number of at least 0, not {value!r}")
    return float(value)


def _fitted(time: Cost, network: Network) -> Cost:
    if not isinstance(time, Cost) or isinstance(time, Joint | PiecewiseLinear | Entropy):
        raise InputError(
            f"time must be one of costs.BPR, Conical, Delay, Time, Quadratic or Power, not {type(time).__name__}"
        )
    if isinstance(time, Custom) and time.derivative is None:
        raise InputError("a Custom cost needs its derivative, which is the travel time; or use costs.Time")
    return time._fitted(network)


def _checked_classes(
    classes: Mapping[Label, Vehicle] | None, named: Sequence[Hashable] | None
) -> dict[Hashable, Vehicle]:
    if classes is None:
        return dict.fromkeys(named or ["car"], Vehicle())
    if (
        not isinstance(classes, Mapping)
        or not classes
        or not all(isinstance(each, Vehicle) for each in classes.values())
    ):
        raise InputError("classes must be a dict of Vehicle by name, with at least one")
    for name in dict.fromkeys(named or ()):
        if name not in classes:
            raise InputError(
                f"the demands name the class {name!r}, which is not among {', '.join(map(repr, classes))}"
            )
    for name, each in classes.items():
        if named is not None and each.share is not None:
            raise InputError(f"the demands name their classes, so the class {name!r} cannot have a share")
        if named is None and each.share is None and len(classes) > 1:
            raise InputError(
                f"the class {name!r} needs a share of the demand, as the demands name no classes"
            )
    return dict(classes)
