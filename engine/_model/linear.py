"""A general linear program: what an MPS file holds, and what every linear problem can be written as."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, cast

import numpy as np
from numpy.typing import ArrayLike

from .._runtime.errors import InputError
from .._runtime.types import Floats, Sparse
from .certificates import Cycle, Shortage
from .labels import LISTED, listing
from .network import Network, view_of
from .numbers import show
from .problem import Problem
from .solution import BoundedSolution


@dataclass(frozen=True, eq=False, repr=False)
class LinearProgram(Problem):
    """Minimise cost @ x + offset, with low <= matrix @ x <= high and lower <= x <= upper.

    With `maximize`, `cost` and `offset` are the negatives of the user's.
    """

    matrix: Sparse
    cost: Floats
    lower: Floats
    upper: Floats
    low: Floats
    high: Floats
    offset: float = 0.0
    maximize: bool = False
    column_names: Sequence[str] | None = None
    row_names: Sequence[str] | None = None

    @property
    def n_arcs(self) -> int:
        return len(self.cost)

    def _program(self) -> "LinearProgram":
        return self

    def _name_row(self, row: int) -> str:
        return self.row_names[row] if self.row_names else f"R{row + 1}"

    def _name_column(self, column: int) -> str:
        return self.column_names[column] if self.column_names else f"C{column + 1}"

    def __repr__(self) -> str:
        return f"<LinearProgram: {len(self.low):,} rows, {len(self.cost):,} columns>"


def program_of(
    networks: Sequence[Network], rows: Sparse | None = None, low: ArrayLike = (), high: ArrayLike = ()
) -> LinearProgram:
    """The networks' arcs are the columns. Their nodes are the first rows, and `rows` follow."""
    from scipy import sparse

    def incidence(network: Network) -> Sparse:
        arcs = np.tile(np.arange(network.n_arcs), 2)
        entries = np.concatenate([np.ones(network.n_arcs), -network.gain])
        return sparse.csr_array(
            (entries, (np.concatenate([network.tail, network.head]), arcs)), (network.n_nodes, network.n_arcs)
        )

    def joined(parts: Iterable[ArrayLike], *more: ArrayLike) -> Floats:
        return np.concatenate([np.asarray(each, float) for each in (*parts, *more)])

    matrix = sparse.block_diag(list(map(incidence, networks)), "csr")
    matrix = sparse.csc_array(matrix if rows is None else sparse.vstack([matrix, rows]))
    matrix.eliminate_zeros()
    cost, lower, upper = (
        joined(getattr(each, name) for each in networks) for name in ("cost", "lower", "upper")
    )
    ranges = (
        joined((view_of(each).given_range[0] for each in networks), low),
        joined((view_of(each).given_range[1] for each in networks), high),
    )
    return LinearProgram(matrix, cost, lower, upper, *ranges)


class Linear(Protocol):
    """A problem that can be written as a linear program."""

    def _program(self) -> LinearProgram: ...


class ProgramSolution(BoundedSolution):
    """`values` has an entry for each column, and `duals` one for each row: the objective's rate of change
    with that row's bound."""

    @property
    def values(self) -> Floats:
        return super().flow

    @property
    def duals(self) -> Floats:
        return super().potential

    @cached_property
    def reduced_cost(self) -> Floats:
        program = cast(Linear, self.problem)._program()
        reduced: Floats = (
            -program.cost if program.maximize else program.cost
        ) - super().potential @ program.matrix
        return reduced[: len(self.flow)]


class LinearSolution(ProgramSolution):
    """The answer to a `LinearProgram`. `to_frames()` gives its columns and its rows, under their own names."""

    problem: LinearProgram

    @property
    def _size(self) -> str:
        return f"{len(self.problem.low):,} rows, {len(self.problem.cost):,} columns"

    def _name_flow(self, place: int) -> str:
        return str(self.problem._name_column(place))

    _table_names = ("columns", "rows")


def shortage_of(
    weight: Floats, first: int, what: str, name: Callable[[int], str], because: str = ""
) -> Shortage:
    """The certificate from a weight for every row. Those from `first` on are the ones to name."""
    rows = np.flatnonzero(weight[first:])
    rows = rows[np.argsort(-np.abs(weight[first:][rows]), kind="stable")]
    names = listing([name(row) for row in rows[:LISTED]], len(rows))
    return Shortage(because or what.format(names), rows, np.empty(0, np.int64), weight)


def ray_of(ray: Floats, cost: Floats, name: Callable[[int], str]) -> Cycle:
    columns = np.flatnonzero(ray)
    rate = float(cost @ ray)
    names = listing([name(column) for column in columns[:LISTED]], len(columns))
    return Cycle(
        f"Nothing limits {names}, and each unit improves the objective by {show(-rate)}.",
        columns,
        ray[columns],
        rate,
    )


def checked_matrix(name: str, given: ArrayLike | Sparse) -> Sparse:
    from scipy import sparse

    try:
        matrix = sparse.csr_array(
            given if sparse.issparse(given) else np.atleast_2d(given), dtype=float, copy=True
        )
    except (ValueError, TypeError) as error:
        raise InputError(f"{name} is not a matrix of numbers: {error}") from None
    if matrix.ndim != 2 or not np.isfinite(matrix.data).all():
        raise InputError(f"{name} must be two-dimensional and finite")
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix
