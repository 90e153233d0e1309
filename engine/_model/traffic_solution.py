"""The answer to a traffic problem."""

import base64
import math
import zlib
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import TypeAlias

import numpy as np

from .._runtime.errors import InputError, NoSolutionError
from .._runtime.types import Array, Axes, DataFrame, Floats, Record
from . import door
from .metadata import Positions
from .network import view_of
from .numbers import column, show
from .routes import Bushes, PathFlows, Route
from .solution import Solution, Status
from .traffic import Traffic

Link: TypeAlias = int | tuple[Hashable, Hashable]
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

    @property
    def class_flow(self) -> dict[Hashable, Floats]:
        """The vehicles of each class on each link."""
        problem, links = self.problem, self.problem.n_arcs
        flows = np.zeros(len(problem.classes) * links)
        for used in self._pieces() if len(problem.classes) > 1 else ():
            places = used.each_arc(problem._trips.vehicle[used.owner].astype(np.int64) * links) + used.arcs
            flows += np.bincount(places, used.each_arc(used.amount), len(flows))
        by_class = flows.reshape(len(problem.classes), links) if len(problem.classes) > 1 else self.flow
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
        """A DataFrame of the congested cost from each zone to each, infinite where there is no path."""
        return self.skims(vehicle)["cost"]

    def skims(self, vehicle: Hashable = None) -> dict[str, DataFrame]:
        """The "cost", "time", "distance" and "toll" of a class's cheapest congested path from each zone to each.

        Each is a DataFrame with the origins as rows, and is infinite where there is no path.
        """
        return door.skim_frames(self, self._class_number(vehicle))

    def _zone_node(self, label: Hashable) -> int:
        problem = self.problem
        names = list(problem.zone_labels or ())
        for each in label, str(label):  # a table's names are text, even if they look like numbers
            if each in names:
                return int(problem.zones[names.index(each)])
        return self._node(label)

    def _node(self, label: Hashable) -> int:
        network = self.problem.network
        numbers = view_of(network).numbers
        return network.index(str(label) if label not in numbers and str(label) in numbers else label)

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
        for path, amount in enumerate((used.amount / problem._car_equivalents[classes]).tolist()):
            arcs = used.arcs_of(path)
            nodes = tuple(problem.labels[node] for node in (problem.tail[arcs[0]], *problem.head[arcs]))
            cost = float((self.time[arcs] + problem._fixed[classes[path], arcs]).sum() + turning[path])
            yield Route(nodes, tuple(arcs.tolist()), amount, amount, amount * cost, False)

    def select_link(self, link: Link | list[Link], *, every: bool = False) -> tuple[DataFrame, Floats]:
        """Who uses a link: a DataFrame of the trips, and the flow that those trips put on every link.

        `link` is its number, or the labels of its ends. The trips' `flow` adds up to the link's. Given a list of
        links, a trip counts once if it uses any of them; or with `every`, if it uses them all.
        """
        problem = self.problem
        links = np.unique([self._link_number(each) for each in (link if isinstance(link, list) else [link])])
        by_trip, flow = np.zeros(len(problem._trips.load)), np.zeros(problem.n_arcs)
        for used in self._pieces():
            path = np.searchsorted(used.first, np.flatnonzero(np.isin(used.arcs, links)), "right") - 1
            users = used.some(np.flatnonzero(np.bincount(path) >= (len(links) if every else 1)))
            np.add.at(by_trip, users.owner, users.amount)
            flow += np.bincount(users.arcs, users.each_arc(users.amount), len(flow))
        return door.trip_frame(problem, np.flatnonzero(by_trip)).assign(flow=by_trip[by_trip != 0]), flow

    def _link_number(self, link: Link) -> int:
        network = self.problem.network
        if isinstance(link, tuple) and len(link) == 2:
            found = np.flatnonzero(
                (network.tail == self._node(link[0])) & (network.head == self._node(link[1]))
            )
            if len(found) != 1:
                raise InputError(
                    f"there are {len(found)} links from {link[0]} to {link[1]}; give a link's number"
                )
            return int(found[0])
        number = column("link", link, 1)[0]
        if number not in range(network.n_arcs):
            raise InputError(f"there is no link {link}; the links are 0..{network.n_arcs - 1}")
        return int(number)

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

    def plot_convergence(self, *, ax: Axes | None = None) -> Axes:
        """Draw the relative gap by round on matplotlib axes, and return them."""
        return door.plot_convergence(self, ax)
