"""The answer to a problem."""

import math
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import Any

import numpy as np

from .._errors import InputError, NoSolutionError
from .._types import Array, Number
from . import display
from .certificates import Certificate
from .numbers import show
from .routes import Route, decompose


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
    renumberings: int
    bytes_per_node: float
    bytes_per_arc: float
    pricing_seconds: float
    cycle_seconds: float
    tree_seconds: float
    potential_seconds: float


@dataclass(kw_only=True)
class Stats:
    """What ran, and how much work it took."""

    method: str
    pivots: int = 0
    degenerate_pivots: int = 0
    iterations: int = 0  # outer rounds, for the methods that have them
    seconds: float = 0.0
    instruments: Instruments | None = None
    details: dict[str, Any] = field(default_factory=dict)  # for people: the keys may change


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

    _basis: Any = None  # what a later solve can start from
    _more: dict[str, Any]  # what a subclass needs beside the flow and the potentials; it is stored too
    _table_names = ("arcs", "nodes")

    def __init__(
        self,
        problem: Any,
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
        self._more = {}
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

    def _known(self, name: str, value: Any) -> Any:
        if value is None or self.status in (Status.INFEASIBLE, Status.UNBOUNDED):
            raise NoSolutionError(f"there is no {name}. {self.message}")
        return value

    @property
    def objective(self) -> Number:
        """The cost of `flow`: a Python int for integer data."""
        objective: Number = self._known("objective", self._objective)
        return objective

    @property
    def flow(self) -> Array:
        """The flow on each arc, in the problem's order."""
        flow: Array = self._known("flow", self._flow)
        return flow

    @property
    def potential(self) -> Array:
        """The dual value of each node: what one more unit of supply there would cost."""
        potential: Array = self._known("potential", self._potential)
        return potential

    @cached_property
    def reduced_cost(self) -> Array:
        """cost - potential[tail] + gain * potential[head], for each arc."""
        network, potential = self._network, self.potential
        cost = network._cost
        if potential.dtype.kind == "i" and _largest(cost) + 2 * _largest(potential) >= 2**63:
            cost, potential = cost.astype(object), potential.astype(object)
        at_head = (
            potential[network.head] if network._gain is None else network._gain * potential[network.head]
        )
        reduced: Array = cost - (potential[network.tail] - at_head)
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
        from .._checks.network import check_network

        check_network(self)
        return True

    @property
    def _network(self) -> Any:
        """The user's nodes and arcs."""
        return getattr(self.problem, "network", self.problem)

    @property
    def _size(self) -> str:
        return f"{self._network.n_nodes:,} nodes, {self._network.n_arcs:,} arcs"

    def _name_flow(self, arc: int) -> str:
        return str(self._network._name_arc(arc))

    def _arcs(self) -> Any:
        """`_network`, for a view that has no meaning without one."""
        if not hasattr(self._network, "tail"):
            raise InputError("a general linear program has no arcs to draw or follow; use to_frames()")
        return self._network

    def _node_results(self) -> dict[str, Array]:
        """Any further columns for the table of nodes."""
        return {}

    def to_frames(self) -> tuple[Any, Any]:
        """A DataFrame of arcs and one of nodes, with the results beside the input's own columns."""
        from .._tables.results import to_frames

        return to_frames(self)

    def to_sparse(self) -> Any:
        """The flow as a sparse matrix from tails to heads. Parallel arcs are added up."""
        from .._sparse import to_sparse

        return to_sparse(self._arcs(), self.flow, may_add=True)

    def decompose(self) -> list[Route]:
        """The flow as paths from sources to sinks, and then cycles."""
        return decompose(self._arcs(), self.flow)

    def plot(self, *, ax: Any = None, positions: Any = None) -> Any:
        """Draw the flow or the certificate on matplotlib axes, and return them.

        `positions` holds each node's x and y, in order or by label.
        """
        from .._plot.flows import plot

        return plot(self, ax, positions)

    def __str__(self) -> str:
        return display.as_text(self)

    def _repr_html_(self) -> str:
        return display.as_html(self)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.message}>"


def relative_gap(lower: Number, upper: Number) -> float:
    if lower >= upper:
        return 0.0
    if math.isinf(upper) or math.isinf(lower):
        return math.inf
    return (upper - lower) / max(abs(upper), abs(lower))


def _largest(array: Array) -> int:
    return max(int(np.max(array, initial=0)), -int(np.min(array, initial=0)))
