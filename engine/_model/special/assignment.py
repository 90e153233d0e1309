"""The assignment problem."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._runtime.errors import choose
from ..._runtime.types import Array
from ..certificates import Cut
from ..labels import LISTED, listing
from ..network import Between, Network
from ..numbers import INT64_MAX, show
from ..reduction import Reduced, Reduction
from ..solution import Solution
from .base import Special
from .matrix import Pairs

MATCHES = dict.fromkeys(["all", "most", "any"])


class Assignment(Special):
    maximize: bool
    match: str
    _pairs: Pairs

    def __init__(self, pairs: Pairs, maximize: bool, match: str) -> None:
        choose("match", match, MATCHES)
        rows, columns = pairs.shape
        unit = np.repeat([1, -1], pairs.shape)
        must = np.repeat([rows <= columns, columns <= rows], pairs.shape) & (match == "all")
        supply = unit if must.all() else Between(np.minimum(unit, unit * must), np.maximum(unit, unit * must))
        cost = pairs.cost
        if (
            maximize and cost.dtype.kind in "iO" and cost.min(initial=0) == -INT64_MAX - 1
        ):  # it has no negative in 64 bits
            cost = cost.astype(float)
        network = Network(pairs.row, pairs.column + rows, cost, supply, labels=pairs.labels)
        self._set(
            network=network, maximize=bool(maximize), match=match, _pairs=pairs._replace(cost=np.empty(0))
        )


class AssignmentSolution(Reduced):
    """Row `rows[k]` is matched with column `columns[k]`. The rows are in order."""

    problem: Assignment

    @cached_property
    def _matched(self) -> Array:
        arcs = np.flatnonzero(self.flow)
        return arcs[np.argsort(self.problem._pairs.row[arcs], kind="stable")]

    @property
    def rows(self) -> Array:
        return np.asarray(self.problem._pairs.row[self._matched], np.int64)

    @property
    def columns(self) -> Array:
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
