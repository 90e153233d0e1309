"""The answer to a traffic problem."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property

import numpy as np

from .._runtime.errors import InputError, NoSolutionError
from .._runtime.types import Array, Axes, DataFrame, Floats, Record
from . import door
from .metadata import Positions
from .numbers import column, show
from .routes import PathFlows, Route
from .solution import Solution, Status
from .traffic import Traffic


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
    _found: PathFlows | Callable[[], PathFlows] | None = None

    @property
    def _known_paths(self) -> PathFlows | None:
        """Their owners are trips, and their amounts car equivalents."""
        if callable(self._found):
            self._found = self._found()
        return self._found

    def _save_fields(self) -> Record:
        if (paths := self._known_paths) is None:
            return {"stranded": self._convergence.stranded}
        return vars(self._convergence) | paths._asdict()

    def _load_fields(self, stored: Record) -> None:
        own = {each.name: stored[each.name] for each in fields(Convergence) if each.name in stored}
        self._convergence, self._found = Convergence(**own), PathFlows.stored_in(stored)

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
        """The travel time of all car equivalents."""
        return math.fsum((self.flow * self.time).tolist())

    @property
    def potential(self) -> Array:
        raise NoSolutionError(
            "a traffic solution has no potentials; zone_costs() gives the costs between zones"
        )

    @property
    def class_flow(self) -> dict[Hashable, Floats]:
        """The vehicles of each class on each link."""
        problem, used = self.problem, self._paths
        lengths, links = np.diff(used.first), problem.n_arcs
        places = np.repeat(problem._trips.vehicle[used.owner], lengths) * links + used.arcs
        flows = np.bincount(places, np.repeat(self._vehicles, lengths), len(problem.classes) * links)
        return dict(zip(problem.classes, flows.reshape(len(problem.classes), links), strict=True))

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

    @property
    def _paths(self) -> PathFlows:
        return self._known("flow", self._known_paths)

    @property
    def _vehicles(self) -> Floats:
        """On each path."""
        problem, used = self.problem, self._paths
        vehicles: Floats = used.amount / problem._car_equivalents[problem._trips.vehicle[used.owner]]
        return vehicles

    def _class_number(self, vehicle: Hashable) -> int:
        names = list(self.problem.classes)
        if vehicle not in names and (vehicle is not None or len(names) > 1):
            raise InputError(
                f"vehicle must be one of the classes {', '.join(map(repr, names))}, not {vehicle!r}"
            )
        return names.index(vehicle) if vehicle in names else 0

    def zone_costs(self, vehicle: Hashable = None) -> DataFrame:
        """A DataFrame of the congested cost from each zone to each, infinite where there is no path."""
        return door.zone_frame(self, self._class_number(vehicle))

    def paths(self, origin: Hashable, destination: Hashable, vehicle: Hashable = None) -> list[Route]:
        """The routes in use between the nodes with these labels, for one class or all. Amounts are vehicles."""
        trips, index = self.problem._trips, self.problem.network.index
        chosen = (trips.origin == index(origin)) & (trips.destination == index(destination))
        if vehicle is not None:
            chosen &= trips.vehicle == self._class_number(vehicle)
        return self._routes(np.flatnonzero(chosen[self._paths.owner]))

    def decompose(self) -> list[Route]:
        """The routes of all trips."""
        return self._routes(np.arange(len(self._paths.owner)))

    def _routes(self, paths: Array) -> list[Route]:
        problem, used, routes = self.problem, self._paths, []
        for path, amount in zip(paths, self._vehicles[paths].tolist(), strict=True):
            arcs, trip = used.arcs_of(path), used.owner[path]
            nodes = tuple(problem.labels[node] for node in (problem.tail[arcs[0]], *problem.head[arcs]))
            cost = float((self.time[arcs] + problem._fixed[problem._trips.vehicle[trip], arcs]).sum())
            routes.append(Route(nodes, tuple(arcs.tolist()), amount, amount, amount * cost, False))
        return routes

    def select_link(self, link: int | tuple[Hashable, Hashable]) -> tuple[DataFrame, Floats]:
        """Who uses a link: a DataFrame of the trips, and the flow that those trips put on every link.

        `link` is its number, or the labels of its ends. The trips' `flow` adds up to the link's.
        """
        problem, used = self.problem, self._paths
        path = np.repeat(np.arange(len(used.owner)), np.diff(used.first))
        amount = np.zeros(len(used.owner))
        users = path[used.arcs == self._link_number(link)]
        amount[users] = used.amount[users]
        by_trip = np.bincount(used.owner, amount, len(problem._trips.load))
        trips = door.trip_frame(problem, np.flatnonzero(by_trip)).assign(flow=by_trip[by_trip != 0])
        return trips, np.bincount(used.arcs, amount[path], problem.n_arcs)

    def _link_number(self, link: int | tuple[Hashable, Hashable]) -> int:
        network = self.problem.network
        if isinstance(link, tuple) and len(link) == 2:
            found = np.flatnonzero(
                (network.tail == network.index(link[0])) & (network.head == network.index(link[1]))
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
        return f"{what}, at a relative gap of {self.relative_gap:.2g} and an objective of {show(self.objective)}.{note}"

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
