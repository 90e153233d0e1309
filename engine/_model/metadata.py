"""What came with a network that no solver needs, kept for the results."""

from collections.abc import Container, Mapping
from typing import Any, NamedTuple, TypeAlias

from numpy.typing import ArrayLike

from .._runtime.types import Array, Label

# Each column's name, and its cells or else the role under which the network holds them.
Columns: TypeAlias = list[tuple[Label, Any]]
Positions: TypeAlias = (
    ArrayLike | Mapping[Label, ArrayLike]
)  # an x and a y for each node, in order or by label


class Repeated(NamedTuple):
    """A column whose cells are those of another, at these rows. The row -1 is empty."""

    cells: Any
    rows: Array


class Extended(NamedTuple):
    """A column with more cells at its end. They are text, and empty where nothing was given."""

    cells: Any
    more: list[str]


class Timeline(NamedTuple):
    """For a plan over time."""

    periods: tuple[Label, ...]
    places: tuple[Label, ...]  # the names of the nodes of one period
    lane: Array  # by arc: its number in one period, or -1 for stock
    position: Array | None  # of the places


class Roadside(NamedTuple):
    """For roads. Each array is by link, and a road with two directions is two links."""

    link_id: Array | None = None  # the user's name for the road
    is_reverse: Array | None = None  # it runs against the direction of its row
    lanes: Array | None = None
    capacity_scale: Array | None = None  # the problem's capacity over that in the user's table
    shape: Array | None = None  # as WKT, or empty
    crs: str | None = None  # of the coordinates
    speed_scale: float = 60.0  # from a length over a time to the user's unit of speed


class Metadata(NamedTuple):
    arcs: Columns | None = None
    nodes: Columns | None = None
    position: Array | None = None  # (n, 2) coordinates, NaN where unknown
    counts_arrivals: bool = False  # the user's tables measure flow at the head of an arc, as CALVIN's do
    supply_columns: tuple[Label, ...] = ()  # the names of those of `nodes` that gave the supplies
    timeline: Timeline | None = None
    roadside: Roadside = Roadside()
    # By node: 1 where its table's capacity is a supply, 0 where a throughput, or NaN.
    gives: Array | None = None
    # By role: "%" where a heading's percent sign was taken at its word.
    units: Mapping[str, str] | None = None
    # By class of vehicles: the links that it may not use even if they are open.
    barred: Mapping[Label, Any] | None = None
    # For roads: those of `arcs` that only describe a link, and so stay true when its time or toll changes.
    descriptions: Columns | None = None
    # For roads: the kilometres in a unit of length and the hours in a unit of time, each if the files tell.
    road_units: tuple[float | None, float | None] = None, None

    def without(self, changes: Container[str]) -> "Metadata":
        """Less the columns that such changes to the network would make untrue."""
        if "supply" not in changes or self.nodes is None:
            return self
        return self._replace(nodes=[column for column in self.nodes if column[0] not in self.supply_columns])
