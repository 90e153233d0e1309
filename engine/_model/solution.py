"""The answer to a problem."""

import math
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .._runtime.errors import NoSolutionError
from .._runtime.types import Array, Axes, DataFrame, FilePath, Label, Number, Record, Sparse
from . import display, door
from .certificates import Certificate
from .metadata import Positions
from .network import Network, metadata_of, network_of, view_of
from .numbers import show
from .problem import Problem
from .routes import Route, decompose

T = TypeVar("T")
SHOWN = 5  # of the largest flows, in a summary


class Status(StrEnum):
    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    LIMIT = "limit"


@dataclass(frozen=True, kw_only=True)
class Instruments:
    """What a simplex did, summed over its pivots. The counts are exact and repeatable."""

    arcs_priced: int
    cycle_arcs: int
    potential_updates: int
    tree_writes: int
    tree_reads: int = 0  # only with `count_reads`
    renumberings: int
    bytes_per_node: float
    bytes_per_arc: float
    pricing_seconds: float
    cycle_seconds: float
    tree_seconds: float
    potential_seconds: float


class Attempt(NamedTuple):
    """One run of one method."""

    method: str  # its name among `methods()`
    outcome: str  # a status, "gave up", or "unproven" for an answer that failed its check
    work: int
    reason: str = ""  # why it gave up, or what the check found


@dataclass(kw_only=True)
class Stats:
    """What ran, and how much work it took."""

    method: str
    pivots: int = 0
    degenerate_pivots: int = 0
    iterations: int = 0  # outer rounds, for the methods that have them
    work: int = 0  # nodes and arcs visited, as the method counts them: the same in every run
    seconds: float = 0.0
    instruments: Instruments | None = None
    details: Record = field(default_factory=dict)  # for people: the keys may change
    attempts: tuple[Attempt, ...] = ()  # all that ran, in order


def added_up(series: list[Stats]) -> Stats:
    """The last of these, with the pivots, the work and the attempts of them all."""
    total = Stats(**vars(series[-1]))
    for each in reversed(series[:-1]):
        total.pivots += each.pivots
        total.degenerate_pivots += each.degenerate_pivots
        total.work += each.work
        total.attempts = each.attempts + total.attempts
    return total


class Solution:
    """What `solve` returns, whatever the status.

    Attributes
    ----------
    problem : the problem that was solved
    status : `Status`
    feasible : whether a flow within all constraints is known; for "limit", whether `flow` is one
    lower_bound, upper_bound : proven bounds on the optimum
    certificate : why the problem is infeasible or unbounded, and otherwise None
    stats : `Stats`
    """

    problem: Problem
    _basis: object = None  # what the method that found this answer can start from again
    _is_stored = False  # it was read from a file
    _format_version = 1  # the oldest that can store it
    _table_names = ("arcs", "nodes")

    def __init__(
        self,
        problem: Problem,
        status: Status,
        stats: Stats,
        *,
        objective: Number | None = None,
        flow: Array | None = None,
        potential: Array | None = None,
        certificate: Certificate | None = None,
        feasible: bool | None = None,
        lower_bound: Number | None = None,
    ) -> None:
        self.problem = problem
        self.status = status
        self.stats = stats
        self.certificate = certificate
        self.feasible = status in (Status.OPTIMAL, Status.UNBOUNDED) if feasible is None else feasible
        self._objective, self._flow, self._potential = objective, flow, potential
        self.upper_bound: Number = objective if self.feasible and objective is not None else math.inf
        if status == Status.UNBOUNDED:
            self.upper_bound = -math.inf
        if lower_bound is None:
            lower_bound = -math.inf if status == Status.LIMIT else self.upper_bound
        self.lower_bound: Number = lower_bound

    def _maximized(self) -> None:
        """So far this was about the least of the negative of the user's objective."""
        self.lower_bound, self.upper_bound = 0 - self.upper_bound, 0 - self.lower_bound
        if self._objective is not None:
            self._objective = 0 - self._objective

    def _known(self, name: str, value: T | None) -> T:
        if value is None or self.status in (Status.INFEASIBLE, Status.UNBOUNDED):
            raise NoSolutionError(f"there is no {name}. {self.message}")
        return value

    @property
    def objective(self) -> Number:
        """The cost of `flow`: a Python int for integer data."""
        return self._known("objective", self._objective)

    @property
    def flow(self) -> Array:
        """The flow on each arc, in the problem's order."""
        return self._known("flow", self._flow)

    @property
    def potential(self) -> Array:
        """The dual value of each node. Networks are degenerate, so for a true price see `demand_cost`."""
        return self._known("potential", self._potential)

    @cached_property
    def reduced_cost(self) -> Array:
        """cost - potential[tail] + gain * potential[head], for each arc."""
        view, potential = view_of(network_of(self.problem)), self.potential
        cost = view.cost
        if potential.dtype.kind == "i" and _largest(cost) + 2 * _largest(potential) >= 2**63:
            cost, potential = cost.astype(object), potential.astype(object)
        at_head = potential[view.head] if view.gain is None else view.gain * potential[view.head]
        reduced: Array = cost - (potential[view.tail] - at_head)
        return reduced

    @property
    def gap(self) -> float:
        """The distance between the bounds, relative to the upper one."""
        return relative_gap(self.lower_bound, self.upper_bound)

    @property
    def message(self) -> str:
        """The outcome in a sentence or two."""
        if self.status == Status.OPTIMAL and self.gap > 1e-9:
            return f"Optimal to within a gap of {self.gap:.2g}, at a cost of {show(self.objective)}."
        if self.status == Status.OPTIMAL:
            return f"Optimal, at a cost of {show(self.objective)}."
        if self.status == Status.LIMIT:
            found = "is feasible" if self.feasible else "is not yet feasible"
            bounds = f"{show(self.lower_bound)} and {show(self.upper_bound)}"
            return f"Stopped at a limit. The flow {found}, and the optimum lies between {bounds}."
        return f"The problem is {self.status}. {self.certificate}"

    def verify(self) -> bool:
        """Check the certificate for this status. Return True, or raise `VerificationError`."""
        door.check(self)
        return True

    def bottlenecks(self, top: int | None = 20, *, by_period: bool | None = None) -> DataFrame:
        """The limits whose easing would save most; `top=None` gives all that save anything.

        A row has the limit's `kind`, `index`, `name` and value (`limit`), what each unit of easing `saves`, and
        `up_to` how many units that holds. For an infeasible problem the rows are the least easing that makes it
        feasible, with the amounts in `up_to`. Without `by_period`, a limit is eased in all periods at once; that is
        the default for a `Plan`. See docs/explaining.md.
        """
        return door.bottlenecks(self, top, by_period)

    def cost_to_serve(self) -> DataFrame:
        """For each customer: what is delivered, and its share of the production, transport, handling and stock."""
        return door.cost_to_serve(self)

    def cost_range(self, arcs: ArrayLike | None = None) -> DataFrame:
        """For these arcs, or all: the `low` and `high` cost between which this flow stays optimal."""
        return door.cost_range(self, arcs)

    def demand_cost(self, source: Label = None) -> DataFrame:
        """For each node, what one more unit of demand there would cost; infinite if it could not be met.

        The unit comes from whichever nodes have supply to spare, or else from the node called `source`.
        """
        return door.demand_cost(self, source)

    def report(self, path: FilePath) -> None:
        """Write one self-contained HTML page about this answer."""
        door.write_report(self, path)

    def to_frames(self) -> tuple[DataFrame, DataFrame]:
        """Two DataFrames, with the results beside the input's own columns: by default, arcs and nodes."""
        return door.result_frames(self)

    def to_sparse(self) -> Sparse:
        """The flow as a sparse matrix from tails to heads. Parallel arcs are added up."""
        return door.to_sparse(network_of(self.problem), self.flow, may_add=True)

    def decompose(self) -> list[Route]:
        """The flow as paths from sources to sinks, and then cycles."""
        return decompose(network_of(self.problem), self.flow)

    def plot(self, *, ax: Axes | None = None, positions: Positions | None = None) -> Axes:
        """Draw the flow or the certificate on matplotlib axes, and return them.

        `positions` holds each node's x and y, in order or by label.
        """
        return door.plot_flows(self, ax, positions)

    def _save_fields(self) -> Record:
        """What a subclass stores beside the flow and the potentials, under the names that files use."""
        return {}

    def _load_fields(self, stored: Record) -> None:
        """The inverse of `_save_fields`."""

    @property
    def _size(self) -> str:
        network = network_of(self.problem)
        return f"{network.n_nodes:,} nodes, {network.n_arcs:,} arcs"

    def _name_flow(self, place: int) -> str:
        return view_of(network_of(self.problem)).name_arc(place)

    @property
    def _shown_flow(self) -> Array:
        """As the user's tables measure it."""
        return self.flow

    def _facts(self) -> display.Facts:
        stats = self.stats
        rows: dict[str, object] = {"status": self.status}
        if doubts := self.problem.reading and self.problem.reading.doubts:
            rows["beware"] = (
                f"{len(doubts):,} doubt(s) about the input could change this answer; see what was read"
            )
        if self.certificate is not None:
            rows["reason"] = self.certificate
        elif self._objective is None:
            rows["note"] = self.message
        else:
            rows["objective"] = self.objective
            if not self.message.startswith("Optimal, at a cost"):
                rows["note"] = self.message
        rows["size"] = self._size
        counts = {"pivots": stats.pivots, "rounds": stats.iterations}
        work = [f"{count:,} {name}" for name, count in counts.items() if count]
        rows["method"] = ", ".join([stats.method, *work, f"{stats.seconds:.3g} s"])
        for name, value in vars(stats.instruments).items() if stats.instruments else ():
            rows[name.replace("_", " ")] = f"{value:.3g}" if isinstance(value, float) else value
        listed = [(name, str(value)) for name, value in rows.items()]
        if "objective" in rows and len(used := np.flatnonzero(flow := self._shown_flow)):
            largest = used[np.argsort(-np.abs(flow[used]), kind="stable")[:SHOWN]]
            lines = [f"{self._name_flow(arc)}: {show(flow[arc])}" for arc in largest]
            lines += [f"and {len(used) - SHOWN:,} smaller ones"] if len(used) > SHOWN else []
            listed += [("" if place else "flows", line) for place, line in enumerate(lines)]
        return listed

    def __str__(self) -> str:
        return display.as_text(self._facts())

    def _repr_html_(self) -> str:
        return display.as_html(self._facts())

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.message}>"


class NetworkSolution(Solution):
    """The answer to a `Network`."""

    problem: Network

    @property
    def delivered(self) -> Number:
        """With `deliver_most`: the total that the sinks receive."""
        raise AttributeError("delivered is known only with deliver_most=True")

    @property
    def _shown_flow(self) -> Array:
        return self.flow * self.problem.gain if metadata_of(self.problem).counts_arrivals else self.flow


class BoundedSolution(Solution):
    """The answer of a method that closes in on the optimum from both sides."""

    _target_gap: float = 0.0  # the gap at which it was to stop

    def _save_fields(self) -> Record:
        return {"gap": self._target_gap}

    def _load_fields(self, stored: Record) -> None:
        self._target_gap = stored.get("gap", 0.0)


class Claim(NamedTuple):
    """What a solution holds, whatever its status."""

    objective: Number | None
    flow: Array | None
    potential: Array | None


def claim_of(solution: Solution) -> Claim:
    return Claim(solution._objective, solution._flow, solution._potential)


def relative_gap(lower: Number, upper: Number) -> float:
    if lower >= upper:
        return 0.0
    if math.isinf(upper) or math.isinf(lower):
        return math.inf
    return (upper - lower) / max(abs(upper), abs(lower))


def _largest(array: Array) -> int:
    return max(int(np.max(array, initial=0)), -int(np.min(array, initial=0)))
