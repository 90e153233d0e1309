"""The answer to a traffic problem."""

import base64
import math
import zlib
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._runtime.errors import InputError, NoSolutionError
from .._runtime.types import Array, Axes, DataFrame, FilePath, Floats, Label, Record
from . import door
from .metadata import Positions
from .network import metadata_of, view_of
from .numbers import column, show
from .routes import Bushes, PathFlows, Route
from .solution import Solution, Status
from .traffic import Traffic
from .vehicles import amount

Link: TypeAlias = int | str | tuple[Hashable, Hashable]
# How files hold the arrays of bushes: in these types, compressed and in Base64.
STORED_TYPES = {"tree": "u1", "first": "<i8", "side": "<u4", "flow": "<f8"}


@dataclass
class TaskRecord:
    """Times are seconds since the method began, by the master's clock."""

    batch: int  # the tasks that one line search waits for
    commodities: int
    worker: str
    sent: float
    received: float
    compute: float
    idle: float  # since that worker's last task, by its own clock
    bytes_sent: int
    bytes_received: int
    parts: list[tuple[int, float, int, int]] | None = (
        None  # for each commodity: its number, seconds, pivots and bytes of answer
    )


@dataclass(kw_only=True)
class Convergence:
    """How near the equilibrium a method came. Files store these fields under the same names."""

    target: float | None = None
    relative_gap: float | None = None
    average_excess_cost: float | None = None
    stalled: int = 0
    stranded: Array = field(default_factory=lambda: np.empty(0, np.int64))  # the trips without a path
    history: Floats | None = None  # for one round after another: seconds, objective and relative gap


class TrafficSolution(Solution):
    """`flow` is each link's volume in car equivalents, and `gap` is the relative gap.

    `to_frames()` gives the links with their flows and times, and the trips with their congested costs.
    """

    problem: Traffic
    _table_names = ("links", "pairs")
    _convergence = Convergence()
    _tasks: Sequence[TaskRecord] = ()
    # A method that works on link volumes leaves a function, which runs when the paths are first wanted.
    _found: PathFlows | Bushes | Callable[[], PathFlows] | None = None

    @property
    def _routes(self) -> PathFlows | Bushes | None:
        if callable(self._found):
            self._found = self._found()
        return self._found

    def _pieces(self, origin: int | None = None) -> Iterator[PathFlows]:
        """The paths in use, some origins at a time; or at least those from one. Their owners are trips, and their
        amounts car equivalents."""
        routes = self._known("flow", self._routes)
        return (
            door.paths_in_bushes(self.problem, routes, origin)
            if isinstance(routes, Bushes)
            else iter([routes])
        )

    @property
    def _format_version(self) -> int:  # type: ignore[override]
        return 2 if isinstance(self._found, Bushes) else 1

    def _save_fields(self) -> Record:
        if (routes := self._routes) is None:
            return {"stranded": self._convergence.stranded}
        if isinstance(routes, PathFlows):
            return vars(self._convergence) | routes._asdict()
        packed = (
            zlib.compress(getattr(routes, name).astype(kind).tobytes(), 1)
            for name, kind in STORED_TYPES.items()
        )
        texts = {
            name: base64.b64encode(each).decode() for name, each in zip(STORED_TYPES, packed, strict=True)
        }
        return vars(self._convergence) | {"bushes": texts}

    def _load_fields(self, stored: Record) -> None:
        own = {each.name: stored[each.name] for each in fields(Convergence) if each.name in stored}
        self._convergence, self._found = Convergence(**own), PathFlows.stored_in(stored)
        if "bushes" in stored:
            try:
                tree, first, side, flow = (
                    np.frombuffer(bytearray(zlib.decompress(base64.b64decode(stored["bushes"][name]))), kind)
                    for name, kind in STORED_TYPES.items()
                )
            except zlib.error as error:
                raise ValueError(f"its bushes are damaged ({error})") from None
            self._found = Bushes(tree.reshape(len(first) - 1, -1), first, side, flow)

    @property
    def relative_gap(self) -> float:
        """The cost of all trips over what they would cost on the shortest paths, less 1."""
        gap = self._convergence.relative_gap
        return math.inf if gap is None else float(gap)

    gap = relative_gap

    @property
    def average_excess_cost(self) -> float:
        """What a car equivalent would save, on average, by moving to its shortest path."""
        return float(self._known("average excess cost", self._convergence.average_excess_cost))

    @cached_property
    def time(self) -> Floats:
        """Each link's travel time."""
        time: Floats = self.problem._times(self.flow)[0]
        return time

    @property
    def total_time(self) -> float:
        """The travel time of all car equivalents, with that of their turns."""
        times = (self.flow * self.time).tolist()
        for used in self._pieces() if len(self.problem._turns.before) else ():
            times.append(float(self._turn_times(used) @ used.amount))
        return math.fsum(times)

    def _turn_times(self, used: PathFlows) -> Floats:
        """Of each path."""
        path, turn = used.each_arc(np.arange(len(used.owner))), used.turns()
        vehicle = self.problem._trips.vehicle[used.owner[path[turn]]]
        penalty = self.problem._turns.penalties(vehicle, used.arcs[turn], used.arcs[turn + 1])
        return np.bincount(path[turn], penalty, len(used.owner))

    @property
    def potential(self) -> Array:
        raise NoSolutionError(
            "a traffic solution has no potentials; zone_costs() gives the costs between zones"
        )

    @cached_property
    def _proportional(self) -> "door.Proportional":
        return door.Proportional(self)

    @property
    def proportionality_error(self) -> float:
        """The share of the link flows by which the proportional route flows miss them."""
        return self._proportional.miss

    @property
    def class_flow(self) -> dict[Hashable, Floats]:
        """The vehicles of each class on each link."""
        problem = self.problem
        by_class = self._proportional.by_class if len(problem.classes) > 1 else self.flow
        return dict(zip(problem.classes, by_class / problem._car_equivalents[:, None], strict=True))

    def turn_flows(self) -> DataFrame:
        """A DataFrame of the turns that carry flow, or that have a penalty: their nodes, links, penalty and flow."""
        return door.turn_frame(self)

    @property
    def unassigned(self) -> DataFrame:
        """A DataFrame of the trips that have no path."""
        return door.trip_frame(self.problem, np.asarray(self._convergence.stranded, np.int64))

    @property
    def history(self) -> DataFrame:
        """A DataFrame with a row for each round."""
        return door.history_frame(self._known("history", self._convergence.history))

    @property
    def tasks(self) -> DataFrame:
        """A DataFrame of the tasks that went to threads or workers: their times, bytes and idle times."""
        return door.task_frame(self._tasks)

    def _class_number(self, vehicle: Hashable) -> int:
        names = list(self.problem.classes)
        if vehicle not in names and (vehicle is not None or len(names) > 1):
            raise InputError(
                f"vehicle must be one of the classes {', '.join(map(repr, names))}, not {vehicle!r}"
            )
        return names.index(vehicle) if vehicle in names else 0

    def zone_costs(self, vehicle: Hashable = None) -> DataFrame:
        """A DataFrame of the least congested cost from each zone to each, infinite where there is no path."""
        return door.cost_frame(self, self._class_number(vehicle))

    def skims(
        self,
        vehicle: Hashable = None,
        *,
        columns: Iterable[Hashable] | Mapping[Label, ArrayLike] = (),
        intrazonal: float = 0.0,
    ) -> dict[Hashable, DataFrame]:
        """The mean "cost", "time", "distance" and "toll" of a class's trips from each zone to each.

        Each is a DataFrame with the origins as rows, and is infinite where there is no path. `columns` adds more: the
        names of columns in the table of links, or a dict of values by link. A trip within a zone counts as
        `intrazonal` times one to the nearest other zone.
        """
        return door.skim_frames(self, self._class_number(vehicle), columns, amount("intrazonal", intrazonal))

    def _zone_node(self, label: Hashable) -> int:
        problem = self.problem
        names = list(problem.zone_labels or ())
        for each in label, str(label):  # a table's names are text, even if they look like numbers
            if each in names:
                return int(problem.zones[names.index(each)])
        return self._node(label)

    def _node(self, label: Hashable) -> int:
        """A label that was typed, or read from a table, may be text where the problem has a number, or the reverse."""
        network = self.problem.network
        if label not in view_of(network).numbers:
            label = {str(each): each for each in network.labels}.get(str(label), label)
        return network.index(label)

    def paths(self, origin: Hashable, destination: Hashable, vehicle: Hashable = None) -> list[Route]:
        """The routes in use between the zones with these labels, for one class or all. Amounts are vehicles."""
        trips, start = self.problem._trips, self._zone_node(origin)
        chosen = (trips.origin == start) & (trips.destination == self._zone_node(destination))
        if vehicle is not None:
            chosen &= trips.vehicle == self._class_number(vehicle)
        pieces = (used.some(np.flatnonzero(chosen[used.owner])) for used in self._pieces(start))
        return [route for used in pieces for route in self._as_routes(used)]

    def decompose(self) -> list[Route]:
        """The routes of all trips."""
        return [route for used in self._pieces() for route in self._as_routes(used)]

    def _as_routes(self, used: PathFlows) -> Iterator[Route]:
        problem, turning = self.problem, self._turn_times(used)
        classes = problem._trips.vehicle[used.owner]
        for path, vehicles in enumerate((used.amount / problem._car_equivalents[classes]).tolist()):
            arcs = used.arcs_of(path)
            nodes = tuple(problem.labels[node] for node in (problem.tail[arcs[0]], *problem.head[arcs]))
            cost = float((self.time[arcs] + problem._fixed[classes[path], arcs]).sum() + turning[path])
            yield Route(nodes, tuple(arcs.tolist()), vehicles, vehicles, vehicles * cost, False)

    def select_link(self, link: Link | list[Link], *, every: bool = False) -> tuple[DataFrame, Floats]:
        """Who uses a link: a DataFrame of the trips, and the flow that those trips put on every link.

        `link` is its number, the labels of its ends, or as text its id, which names both directions of a road. The
        trips' `flow` adds up to the link's. Given a list of links, a trip counts once if it uses any of them; or with
        `every`, if it uses them all.
        """
        problem, named = (
            self.problem,
            {self._links(each) for each in (link if isinstance(link, list) else [link])},
        )
        links = np.unique([number for each in named for number in each])
        if every and 1 < len(named) < len(links):
            raise InputError("with every=True, name one direction of each road, by the labels of its ends")
        by_trip, flow = self._proportional.users(links, max(len(named), 1) if every else 1)
        trips = door.trip_frame(problem, np.flatnonzero(by_trip)).assign(flow=by_trip[by_trip != 0])
        return trips, np.minimum(flow, self.flow)

    def _links(self, link: Link) -> tuple[int, ...]:
        network = self.problem.network
        if isinstance(link, str) and (ids := metadata_of(network).roadside.link_id) is not None:
            if not (ids == link).any():
                raise InputError(f"no link has the id {link}")
            return tuple(np.flatnonzero(ids == link).tolist())
        if isinstance(link, tuple) and len(link) == 2:
            found = np.flatnonzero(
                (network.tail == self._node(link[0])) & (network.head == self._node(link[1]))
            )
            if len(found) != 1:
                raise InputError(
                    f"there are {len(found)} links from {link[0]} to {link[1]}; give a link's number"
                )
            return (int(found[0]),)
        number = column("link", link, 1)[0]
        if number not in range(network.n_arcs):
            raise InputError(f"there is no link {link}; the links are 0..{network.n_arcs - 1}")
        return (int(number),)

    def totals(self, by: Hashable = None) -> DataFrame:
        """A DataFrame of the distance and the time of all vehicles on the links, by the values of one column.

        Where the files tell their units, it has `vehicle_km` and `vehicle_hours` too.
        """
        return door.totals(self, by)

    def compare_counts(self, counts: "DataFrame | FilePath") -> dict[str, DataFrame]:
        """How the vehicles fit a table of counts: DataFrames of the "summary", "screenlines" and "counts"."""
        return door.compare_counts(self, counts)

    def difference(self, base: "TrafficSolution") -> DataFrame:
        """A DataFrame of each link's flow and time beside those in `base`. Links match by their ids and ends."""
        return door.difference(self, base)

    def report(
        self,
        path: FilePath,
        *,
        counts: "DataFrame | FilePath | None" = None,
        base: "TrafficSolution | None" = None,
        by: Hashable = None,
    ) -> None:
        """Write one HTML page, with the `totals(by)`, and any comparisons with `counts` and with a `base`."""
        door.write_report(self, path, counts=counts, base=base, by=by)

    @property
    def message(self) -> str:
        if self.certificate is not None:
            return super().message
        left = self.problem._trips.vehicles[np.asarray(self._convergence.stranded, np.int64)].sum()
        note = f" {show(float(left))} trips have no path, and are left out." if left else ""
        if not self.feasible:
            return f"Stopped at a limit, before all trips had paths within the capacities.{note}"
        what = "User equilibrium" if self.problem.objective == "user" else "System optimum"
        if self.status == Status.LIMIT:
            what = "Stalled" if self._convergence.stalled else "Stopped at a limit"
        measure = "a total cost" if self.problem.time._interacts else "an objective"
        return f"{what}, at a relative gap of {self.relative_gap:.2g} and {measure} of {show(self.objective)}.{note}"

    @property
    def _size(self) -> str:
        return (
            f"{self.problem.n_nodes:,} nodes, {self.problem.n_arcs:,} links, {self.problem.n_zones:,} zones"
        )

    def plot(self, *, ax: Axes | None = None, positions: Positions | None = None) -> Axes:
        """A map coloured by volume over capacity; without coordinates, the plot of convergence."""
        return door.plot_traffic(self, ax, positions)

    def plot_difference(
        self, base: "TrafficSolution", *, ax: Axes | None = None, positions: Positions | None = None
    ) -> Axes:
        """A map of how each link's flow differs from that in `base`."""
        return door.plot_difference(self, base, ax, positions)

    def plot_convergence(self, *, ax: Axes | None = None) -> Axes:
        """Draw the relative gap by round on matplotlib axes, and return them."""
        return door.plot_convergence(self, ax)
