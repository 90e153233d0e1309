"""The answer to a traffic problem."""

import math
from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Any

import numpy as np

from .._errors import InputError, NoSolutionError
from .._types import Array, Floats
from .numbers import column, show
from .routes import Route
from .solution import Solution, Status

HISTORY = "seconds", "objective", "relative_gap"


class TrafficSolution(Solution):
    """`flow` is each link's volume in car equivalents, and `gap` is the relative gap.

    `_more` holds the paths: path p serves the trip `owner[p]` with `amount[p]` car equivalents, over
    the links from `first[p]` up to `first[p + 1]` in `arcs`. A method that works on link volumes
    leaves `_find_paths` instead, which runs when the paths are first wanted.
    """

    _table_names = ("links", "pairs")
    _find_paths: Callable[[], dict[str, Array]] | None = None
    _tasks: Any = ()

    @property
    def _more(self) -> dict[str, Any]:
        if self._find_paths is not None:
            self._facts |= self._find_paths()
            self._find_paths = None
        return self._facts

    @_more.setter
    def _more(self, facts: dict[str, Any]) -> None:
        self._facts = facts

    def _fact(self, name: str) -> Any:
        return self._known(name.replace("_", " "), self._facts.get(name))

    @property
    def relative_gap(self) -> float:
        """The cost of all trips over what they would cost on the shortest paths, less 1."""
        return math.inf if self._facts.get("relative_gap") is None else float(self._facts["relative_gap"])

    gap = relative_gap

    @property
    def average_excess_cost(self) -> float:
        """What a car equivalent would save, on average, by moving to its shortest path."""
        return float(self._fact("average_excess_cost"))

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
        problem, more = self.problem, self._paths
        lengths, links = np.diff(more["first"]), problem.n_arcs
        places = np.repeat(problem._trips.vehicle[more["owner"]], lengths) * links + more["arcs"]
        flows = np.bincount(places, np.repeat(self._vehicles, lengths), len(problem.classes) * links)
        return dict(zip(problem.classes, flows.reshape(len(problem.classes), links), strict=True))

    @property
    def unassigned(self) -> Any:
        """A DataFrame of the trips that have no path."""
        from .._tables.traffic_results import trip_frame

        return trip_frame(self.problem, np.asarray(self._facts["stranded"], np.int64))

    @property
    def history(self) -> Any:
        """A DataFrame with a row for each round."""
        import pandas as pd

        return pd.DataFrame(np.reshape(self._fact("history"), (-1, len(HISTORY))), columns=HISTORY)

    @property
    def tasks(self) -> Any:
        """A DataFrame of the tasks that went to threads or workers: their times, bytes and idle times."""
        from .._traffic.dispatch import task_frame

        return task_frame(self._tasks)

    @property
    def _paths(self) -> dict[str, Any]:
        _ = self.flow
        return self._more

    @property
    def _vehicles(self) -> Floats:
        """On each path."""
        problem, more = self.problem, self._paths
        vehicles: Floats = more["amount"] / problem._car_equivalents[problem._trips.vehicle[more["owner"]]]
        return vehicles

    def _class_number(self, vehicle: Hashable) -> int:
        names = list(self.problem.classes)
        if vehicle not in names and (vehicle is not None or len(names) > 1):
            raise InputError(
                f"vehicle must be one of the classes {', '.join(map(repr, names))}, not {vehicle!r}"
            )
        return names.index(vehicle) if vehicle in names else 0

    def zone_costs(self, vehicle: Hashable = None) -> Any:
        """A DataFrame of the congested cost from each zone to each, infinite where there is no path."""
        from .._tables.traffic_results import zone_frame

        return zone_frame(self, self._class_number(vehicle))

    def paths(self, origin: Hashable, destination: Hashable, vehicle: Hashable = None) -> list[Route]:
        """The routes in use between the nodes with these labels, for one class or all. Amounts are vehicles."""
        trips, index = self.problem._trips, self._network.index
        chosen = (trips.origin == index(origin)) & (trips.destination == index(destination))
        if vehicle is not None:
            chosen &= trips.vehicle == self._class_number(vehicle)
        return self._routes(np.flatnonzero(chosen[self._paths["owner"]]))

    def decompose(self) -> list[Route]:
        """The routes of all trips."""
        return self._routes(np.arange(len(self._paths["owner"])))

    def _routes(self, paths: Array) -> list[Route]:
        problem, more, routes = self.problem, self._paths, []
        for path, amount in zip(paths, self._vehicles[paths].tolist(), strict=True):
            arcs, trip = more["arcs"][more["first"][path] : more["first"][path + 1]], more["owner"][path]
            nodes = tuple(problem.labels[node] for node in (problem.tail[arcs[0]], *problem.head[arcs]))
            cost = float((self.time[arcs] + problem._fixed[problem._trips.vehicle[trip], arcs]).sum())
            routes.append(Route(nodes, tuple(arcs.tolist()), amount, amount, amount * cost, False))
        return routes

    def select_link(self, link: int | tuple[Hashable, Hashable]) -> tuple[Any, Floats]:
        """Who uses a link: a DataFrame of the trips, and the flow that those trips put on every link.

        `link` is its number, or the labels of its ends. The trips' `flow` adds up to the link's.
        """
        from .._tables.traffic_results import trip_frame

        problem, more = self.problem, self._paths
        path = np.repeat(np.arange(len(more["owner"])), np.diff(more["first"]))
        amount = np.zeros(len(more["owner"]))
        users = path[more["arcs"] == self._link_number(link)]
        amount[users] = more["amount"][users]
        by_trip = np.bincount(more["owner"], amount, len(problem._trips.load))
        trips = trip_frame(problem, np.flatnonzero(by_trip)).assign(flow=by_trip[by_trip != 0])
        return trips, np.bincount(more["arcs"], amount[path], problem.n_arcs)

    def _link_number(self, link: Any) -> int:
        network = self._network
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
        left = self.problem._trips.vehicles[np.asarray(self._facts["stranded"], np.int64)].sum()
        note = f" {show(float(left))} trips have no path, and are left out." if left else ""
        if not self.feasible:
            return f"Stopped at a limit, with some links still past their capacities.{note}"
        what = "User equilibrium" if self.problem.objective == "user" else "System optimum"
        if self.status == Status.LIMIT:
            what = "Stalled" if self._facts.get("stalled") else "Stopped at a limit"
        return f"{what}, at a relative gap of {self.relative_gap:.2g} and an objective of {show(self.objective)}.{note}"

    def verify(self) -> bool:
        from .._checks.traffic import check_traffic

        check_traffic(self)
        return True

    @property
    def _size(self) -> str:
        return (
            f"{self.problem.n_nodes:,} nodes, {self.problem.n_arcs:,} links, {self.problem.n_zones:,} zones"
        )

    def to_frames(self) -> tuple[Any, Any]:
        """A DataFrame of links with flows and times, and one of trips with their congested costs."""
        from .._tables.traffic_results import traffic_frames

        return traffic_frames(self)

    def plot(self, *, ax: Any = None, positions: Any = None) -> Any:
        """A map coloured by volume over capacity; without coordinates, the plot of convergence."""
        from .._plot.traffic import plot_traffic

        return plot_traffic(self, ax, positions)

    def plot_convergence(self, *, ax: Any = None) -> Any:
        """Draw the relative gap by round on matplotlib axes, and return them."""
        from .._plot.traffic import plot_convergence

        return plot_convergence(self, ax)
