"""The assignment problem."""

import dataclasses
import math
from functools import cached_property
from typing import Any

import numpy as np

from .._errors import choose
from .._model.certificates import Cut
from .._model.labels import LISTED, listing
from .._model.network import Between, Network
from .._model.numbers import show
from .._model.reduction import Reduced
from .._model.solution import Solution
from .._solve import solve
from .._types import Array
from .base import Special
from .matrix import Pairs, pairs_of

MATCHES = dict.fromkeys(["all", "most", "any"])


class AssignmentSolution(Reduced):
    """Row `rows[k]` is matched with column `columns[k]`. The rows are in order."""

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
        network = Network(pairs.row, pairs.column + rows, pairs.cost, supply, labels=pairs.labels)
        self._set(network=network, maximize=bool(maximize), match=match, _pairs=pairs._replace(cost=None))

    def _stage(self, parts: list[Solution]) -> Network | None:
        if parts or not (self.maximize or self.match == "most"):
            return None if parts else self.network
        cost = -self.network.cost if self.maximize else self.network.cost
        return self.network.replace(cost=cost, deliver_most=self.match == "most")

    def _interpret(self, parts: list[Solution]) -> Reduced:
        proof = parts[-1].certificate
        solution = AssignmentSolution(
            self, parts, certificate=self._explain(proof) if isinstance(proof, Cut) else None
        )
        if self.maximize:
            solution._maximized()
            solution._potential = None if solution._potential is None else 0 - solution._potential
        return solution

    def _explain(self, cut: Cut) -> Cut:
        """Hall's condition: some rows, or some columns, have too few partners between them."""
        labels, is_row = self.network.labels, cut.nodes < self._pairs.shape[0]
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


def assignment(
    cost: Any, *, maximize: bool = False, match: str = "all", **options: Any
) -> AssignmentSolution:
    """Match rows with columns, one to one, at the least total cost. `options` are those of `solve`.

    Parameters
    ----------
    cost : array, DataFrame or sparse matrix, of any shape
        A masked or unstored entry forbids that pair, and so does infinity (minus infinity with `maximize`).
    maximize : seek the greatest total instead
    match : "all" matches the whole of the shorter side, or proves that impossible; "most" matches as
        many as possible; "any" matches only where that improves the total
    """
    pairs = pairs_of(cost, ("row", "column"), -math.inf if maximize else math.inf)
    solution = solve(Assignment(pairs, maximize, match), **options)
    assert isinstance(solution, AssignmentSolution)
    return solution
