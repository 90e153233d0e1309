"""Transport between points, whose costs are `Distances`, and its answer."""

import math
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..._runtime.errors import InputError
from ..._runtime.types import Array, Axes, DataFrame, Label, Number, Record, Sparse
from .. import door
from ..metadata import Positions
from ..network import Network, view_of
from ..numbers import as_array, column, frozen, show, total
from ..problem import Problem
from ..routes import Route
from ..solution import NetworkSolution, Solution
from .distances import Distances
from .matrix import Pairs, labels_for
from .transportation import WORDS, network_between

EXACT_SUMS = 2.0**46  # the potentials are floats, and whole ones below this are clear of all rounding
MOST_WRITTEN = 100_000_000  # pairs, where they have to be written out
NO_PAIRS = frozen(np.empty(0, np.int64))


class PointTransport(Problem):
    """Where the totals of float amounts differ only by rounding, `demand` is scaled to agree with `supply`."""

    cost: Distances
    supply: Array
    demand: Array
    _surplus: Number  # of the supplies over the demands
    _pairs: Pairs  # none; it holds the names of the points
    _nodes: Network  # without arcs
    _is_matching = False
    _why_no_arcs = (
        "transport between points has no list of arcs, which this needs; solve with cost.to_array() instead"
    )

    def __init__(
        self, cost: Distances, supply: ArrayLike | None = None, demand: ArrayLike | None = None
    ) -> None:
        pairs = Pairs(cost.shape, NO_PAIRS, NO_PAIRS, NO_PAIRS, None, True, _axes_of(cost))
        amounts = [
            _flat(name, cost, side, each)
            for side, (name, each) in enumerate((("supply", supply), ("demand", demand)))
        ]
        for side, other in enumerate((demand, supply)):
            if amounts[side] is None:
                whole = 1.0 if other is None else _total(("demand", "supply")[side], amounts[1 - side])
                amounts[side] = np.full(cost.shape[side], whole / cost.shape[side])
        nodes = network_between(pairs, *amounts)
        view, count = view_of(nodes), cost.shape[0]
        offered, wanted = view.high[:count], 0 - view.low[count:]
        totals = total(offered, view.exact), total(wanted, view.exact)
        if max(totals) >= (2**61 if view.exact else 1e150):
            raise InputError(
                f"the amounts add up to {show(max(totals))}, which could overflow; use larger units"
            )
        is_balanced = view.low is view.high
        if is_balanced and totals[0] != totals[1]:
            wanted = wanted * (totals[0] / totals[1])
        surplus = 0 if is_balanced else totals[0] - totals[1]
        self._set(
            cost=cost, supply=offered, demand=frozen(wanted), _surplus=surplus, _pairs=pairs, _nodes=nodes
        )

    @classmethod
    def matching(cls, cost: Distances) -> Self:
        return cls(cost, *(np.ones(count, np.int64) for count in cost.shape))._with(_is_matching=True)

    @property
    def n_nodes(self) -> int:
        return sum(self.cost.shape)

    @property
    def n_arcs(self) -> int:
        return math.prod(self.cost.shape)

    @property
    def _is_exact(self) -> bool:
        return self.supply.dtype.kind == "i" and self.cost._largest_whole * self.n_nodes < EXACT_SUMS

    @cached_property
    def _labels(self) -> list[Label]:
        return labels_for(
            self._pairs.axes, self.cost.shape, ("row", "column") if self._is_matching else WORDS
        )

    def __repr__(self) -> str:
        return f"<PointTransport: {self.cost.shape[0]:,} by {self.cost.shape[1]:,} points>"


def _axes_of(cost: Distances) -> tuple[Any, Any] | None:
    if all(each is None for each in cost._axes):
        return None
    import pandas as pd

    rows, columns = (
        pd.RangeIndex(n) if axis is None else axis for axis, n in zip(cost._axes, cost.shape, strict=True)
    )
    return rows, columns


def _flat(name: str, cost: Distances, side: int, amounts: Any) -> Any:
    """A picture, row by row."""
    if cost._grids is None or amounts is None or np.ndim(amounts) < 2:
        return amounts
    if np.shape(amounts) != cost._grids[side]:
        raise InputError(f"{name} has the shape {np.shape(amounts)}, but its grid has {cost._grids[side]}")
    return (amounts if isinstance(amounts, np.ndarray) else as_array(amounts)).ravel()


def _total(name: str, amounts: Any) -> Number:
    values = list(amounts.values()) if isinstance(amounts, dict) else amounts
    if np.ndim(values) == 0:
        raise InputError(f"give {name} as an amount for each point, or give the other side's amounts too")
    return total(column(name, values), False)


def allowed_pairs(cost: Distances, words: tuple[str, str]) -> Pairs:
    """For the assignments that only a network can solve."""
    pieces: list[tuple[Array, Array, Array]] = []
    count, axes = 0, _axes_of(cost)
    for start, block in cost._blocks():
        rows, columns = np.nonzero(block < math.inf)
        pieces.append((start + rows.astype(np.int32), columns.astype(np.int32), block[rows, columns]))
        count += len(rows)
        if count > MOST_WRITTEN or (
            cost._limit == math.inf and not cost._function and math.prod(cost.shape) > MOST_WRITTEN
        ):
            raise InputError(
                f"with maximize or match, the allowed pairs are written out, and there are over {MOST_WRITTEN:,}; "
                "give a smaller max_distance"
            )
    row, column, value = map(np.concatenate, zip(*pieces, strict=True))
    return Pairs(cost.shape, row, column, value, labels_for(axes, cost.shape, words), True, axes)


class PointSolution(Solution):
    """The answer for `Distances`: `flow[k]` goes from point `rows[k]` of x to point `columns[k]` of y.

    Only the pairs in use are listed, in the order of their rows. `potential` has the points of x and then those of y,
    and no allowed pair costs less than `potential[i] - potential[n + j]`.
    """

    problem: PointTransport
    _rows = _columns = NO_PAIRS

    @property
    def rows(self) -> Array:
        return self._known("plan", self._rows)

    @property
    def columns(self) -> Array:
        return self._known("plan", self._columns)

    @property
    def plan(self) -> Sparse:
        """The same as `to_sparse()`."""
        return self.to_sparse()

    @property
    def unmet(self) -> Number:
        """The demand that is left, where it exceeds the supply."""
        return max(0, -self.problem._surplus)

    @property
    def message(self) -> str:
        if self.status == "optimal" and self.problem._is_matching:
            return f"Optimal: {len(self.rows):,} pairs, with a total of {show(self.objective)}."
        if self.status != "optimal" or not self.unmet:
            return super().message
        return f"{super().message} Demand exceeds supply, and {show(self.unmet)} of it is left unmet."

    @cached_property
    def reduced_cost(self) -> Array:
        """For each of the pairs in use."""
        return self._on_pairs.reduced_cost

    def to_sparse(self) -> Sparse:
        """The plan, as a sparse array with a row for each point of x and a column for each of y."""
        from scipy.sparse import csr_array

        return csr_array((self.flow, (self.rows, self.columns)), self.problem.cost.shape)

    def to_frames(self) -> tuple[DataFrame, DataFrame]:
        """Two DataFrames: the pairs in use, and the points."""
        return self._on_pairs.to_frames()

    def decompose(self) -> list[Route]:
        """A route for each pair in use."""
        return self._on_pairs.decompose()

    def plot(self, *, ax: Axes | None = None, positions: Positions | None = None) -> Axes:
        """Draw the points and the plan on matplotlib axes, and return them.

        `positions` holds two coordinates for each point of x and then of y. By default they are its own first two.
        """
        return door.plot_points(self, ax, positions)

    @cached_property
    def _on_pairs(self) -> NetworkSolution:
        """The same answer, to the network that has only the pairs in use."""
        problem, rows, columns = self.problem, self._rows, self._columns
        cost, heads = problem.cost._between(rows, columns), problem.cost.shape[0] + columns
        network = Network(rows, heads, cost, problem._nodes.supply, labels=problem._labels)
        return NetworkSolution(
            network, self.status, self.stats, objective=self._objective, flow=self._flow, potential=self._potential,
            certificate=self.certificate, feasible=self.feasible, lower_bound=self.lower_bound,
        )  # fmt: skip

    def _save_fields(self) -> Record:
        return {"rows": self._rows, "columns": self._columns}

    def _load_fields(self, stored: Record) -> None:
        self._rows, self._columns = stored["rows"], stored["columns"]

    @property
    def _size(self) -> str:
        return f"{self.problem.cost.shape[0]:,} by {self.problem.cost.shape[1]:,} points"

    def _name_flow(self, place: int) -> str:
        labels = self.problem._labels
        return f"{labels[self.rows[place]]} -> {labels[self.problem.cost.shape[0] + self.columns[place]]}"
