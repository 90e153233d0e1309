"""The assignment problem."""

import dataclasses
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self, cast

import numpy as np

from ..._runtime.errors import choose
from ..._runtime.types import Array, Floats, Record
from ..certificates import Cut
from ..labels import LISTED, listing
from ..network import MAX_SIZE, Between, Network
from ..numbers import INT64_MAX, is_whole, show
from ..reduction import Reduced, Reduction
from ..solution import NetworkSolution, Solution, Stats, Status
from .base import Special
from .matrix import Matrix, Pairs, pairs_of

EXACT_SUMS = 2.0**50  # the prices of a matching are floats, and whole ones below this have no rounding
MATCHES = dict.fromkeys(["all", "most", "any"])


class Assignment(Special):
    maximize: bool
    match: str
    _matrix: (
        Floats  # only a problem that `is_dense` has these two. Its network is built when it is first needed
    )
    _is_whole: bool

    def __init__(self, pairs: Pairs, maximize: bool, match: str) -> None:
        choose("match", match, MATCHES)
        self._set(maximize=bool(maximize), match=match)
        self._set(network=self._network_of(pairs), _pairs=pairs._replace(cost=np.empty(0)))

    @classmethod
    def of(cls, cost: Matrix, maximize: bool, match: str) -> Self:
        """From a matrix of any kind."""
        if type(cost) is np.ndarray and cost.ndim == 2 and 0 < cost.size <= MAX_SIZE and match == "all":
            whole = cost.dtype.kind in "iu" or (cost.dtype.kind == "f" and is_whole(cost))
            if _largest(cost) * 16 * max(cost.shape) < EXACT_SUMS if whole else cost.dtype.kind == "f":
                problem = object.__new__(cls)
                matrix, kind = np.array(cost, float, order="C"), cost.dtype.kind
                problem._set(
                    maximize=bool(maximize), match=match, _matrix=matrix, _is_whole=whole, _kind=kind
                )
                return problem
        return cls(pairs_of(cost, ("row", "column"), -math.inf if maximize else math.inf), maximize, match)

    @property
    def _is_dense(self) -> bool:
        return "_matrix" in self.__dict__

    @cached_property
    def _pairs(self) -> Pairs:
        matrix = self._matrix if vars(self)["_kind"] == "f" else self._matrix.astype(np.int64)
        return pairs_of(matrix, ("row", "column"), -math.inf if self.maximize else math.inf)

    @cached_property
    def network(self) -> Network:  # type: ignore[override]
        return self._network_of(self._pairs)

    def _network_of(self, pairs: Pairs) -> Network:
        rows, columns = pairs.shape
        unit = np.repeat([1, -1], pairs.shape)
        must = np.repeat([rows <= columns, columns <= rows], pairs.shape) & (self.match == "all")
        supply = unit if must.all() else Between(np.minimum(unit, unit * must), np.maximum(unit, unit * must))
        cost = pairs.cost
        if self.maximize and cost.dtype.kind in "iO" and cost.min(initial=0) == -INT64_MAX - 1:
            cost = cost.astype(float)  # it has no negative in 64 bits
        return Network(pairs.row, pairs.column + rows, cost, supply, labels=pairs.labels)

    def __setstate__(self, state: dict[str, object]) -> None:
        super().__setstate__(state)
        if self._is_dense:  # kernels are compiled for a writable matrix
            self._set(_matrix=self._matrix.copy())


def _largest(cost: Array) -> float:
    entries = cost if cost.dtype.kind != "f" else np.where(np.isinf(cost), 0, cost)
    return max(float(entries.flat[entries.argmax()]), -float(entries.flat[entries.argmin()]))


class AssignmentSolution(Reduced):
    """Row `rows[k]` is matched with column `columns[k]`. The rows are in order."""

    problem: Assignment
    # An answer from `answer_by_matching` has only this: rows, columns, and the potentials of the minimum as floats.
    _matching: tuple[Array, Array, Floats] | None = None

    @cached_property
    def _flow(self) -> Array:  # type: ignore[override]
        pairs, partner = self.problem._pairs, np.full(self.problem._matrix.shape[0], -1)
        partner[self.rows] = self.columns
        return np.asarray(partner[pairs.row] == pairs.column, np.int64 if self.problem._is_whole else float)

    @cached_property
    def _potential(self) -> Array:  # type: ignore[override]
        prices = cast(tuple[Array, ...], self._matching)[2]
        return (0 - prices if self.problem.maximize else prices).astype(
            np.int64 if self.problem._is_whole else float
        )

    @cached_property
    def _parts(self) -> list[Solution]:  # type: ignore[override]
        stage, sign = AssignmentReduction(self.problem).stage([]), -1 if self.problem.maximize else 1
        assert stage is not None
        claims: Record = {
            "objective": sign * self.objective,
            "flow": self.flow,
            "potential": sign * self.potential,
        }
        return [NetworkSolution(stage, self.status, self.stats, **claims)]

    @cached_property
    def _matched(self) -> Array:
        arcs = np.flatnonzero(self.flow)
        return arcs[np.argsort(self.problem._pairs.row[arcs], kind="stable")]

    @property
    def rows(self) -> Array:
        if self._matching is not None:
            return self._matching[0].copy()
        return np.asarray(self.problem._pairs.row[self._matched], np.int64)

    @property
    def columns(self) -> Array:
        if self._matching is not None:
            return self._matching[1].copy()
        return np.asarray(self.problem._pairs.column[self._matched], np.int64)

    @cached_property
    def reduced_cost(self) -> Array:
        _ = self.potential
        return self._parts[-1].reduced_cost * (-1 if self.problem.maximize else 1)

    @property
    def message(self) -> str:
        if self.status != "optimal":
            return super().message
        return f"Optimal: {len(self.rows):,} pairs, with a total of {show(self.objective)}."


def answer_by_matching(
    problem: Assignment, stats: Stats, total: float, *matching: Array
) -> AssignmentSolution:
    """For a dense problem. The flow on each pair and the potentials are worked out when they are first asked for."""
    solution, objective = object.__new__(AssignmentSolution), int(total) if problem._is_whole else total
    vars(solution).update(
        problem=problem, status=Status.OPTIMAL, stats=stats, certificate=None, feasible=True,
        _objective=objective, lower_bound=objective, upper_bound=objective, _matching=matching,
    )  # fmt: skip
    return solution


@dataclass
class AssignmentReduction(Reduction):
    problem: Assignment

    def stage(self, parts: list[Solution]) -> Network | None:
        if parts or not (self.problem.maximize or self.problem.match == "most"):
            return None if parts else self.problem.network
        cost = -self.problem.network.cost if self.problem.maximize else self.problem.network.cost
        return self.problem.network.replace(cost=cost, deliver_most=self.problem.match == "most")

    def interpret(self, parts: list[Solution]) -> Reduced:
        proof = parts[-1].certificate
        solution = AssignmentSolution(
            self.problem, parts, certificate=self._explain(proof) if isinstance(proof, Cut) else None
        )
        if self.problem.maximize:
            solution._maximized()
            solution._potential = None if solution._potential is None else 0 - solution._potential
        return solution

    def _explain(self, cut: Cut) -> Cut:
        """Hall's condition: some rows, or some columns, have too few partners between them."""
        labels, is_row = self.problem.network.labels, cut.nodes < self.problem._pairs.shape[0]
        needy, partners = cut.nodes[is_row == cut.surplus], cut.nodes[is_row != cut.surplus]
        who, whom = (
            listing([labels[node] for node in nodes[:LISTED]], len(nodes)) for nodes in (needy, partners)
        )
        allowed = f"only {len(partners):,} between them: {whom}" if len(partners) else "none"
        message = (
            f"There is no full matching: {who} must have {len(needy):,} partner(s), but may have {allowed}."
        )
        return dataclasses.replace(
            cut, message=message + " With match 'most', as many as possible are matched."
        )
