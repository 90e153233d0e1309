"""The limits whose easing saves most.

A limit's dual value is the most that it can save. So limits are tried in the order of their dual values, until
none that is left can reach the list. In a pure network the true saving is the cost of the best cycle through the
limit, and it holds for as much as such cycles can carry. Other problems are solved again.
"""

import heapq
import math
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._model.kinds import is_maximum
from ..._model.linear import LinearProgram
from ..._model.multi import Multicommodity
from ..._model.network import Network
from ..._model.numbers import concatenated
from ..._model.side import SideConstrained
from ..._model.solution import Solution, Status
from ..._runtime.errors import NumericalError, whole_number
from ..._runtime.types import DataFrame, Floats, Number, Record
from ..front import solve
from .easing import least_easing
from .limits import UP, Limits, limits_of
from .optimum import Optimum, as_network, is_pure, not_offered, optimum_of
from .plain import bounds_of, duals_of, with_bounds
from .residual import Residual
from .tangents import Tangent, corners

COLUMNS = ["kind", "index", "name", "limit", "saves", "up_to"]
ACCURACY = 1e-10  # of a solve again, relative to its objective
HORIZON = 1e4  # times the largest amount in the answer: a rate that holds so far is taken to hold for ever


class Candidate(NamedTuple):
    limits: Limits
    entry: int
    place: int
    side: int
    price: Number  # the most that it can save


def bottlenecks(solution: Solution, top: int | None) -> DataFrame:
    import pandas as pd

    most = math.inf if top is None else whole_number("top", top, 0)
    solution = as_network(solution)
    if not isinstance(solution.problem, Network | SideConstrained | Multicommodity | LinearProgram):
        raise not_offered("bottlenecks()", solution.problem)
    problem = solution.problem
    if (isinstance(problem, SideConstrained) and problem.network.deliver_most) or (
        isinstance(problem, Multicommodity) and problem.commodities and problem._has_rules
    ):
        raise not_offered("with such rules, bottlenecks()", problem)
    if solution.status == Status.INFEASIBLE:
        return pd.DataFrame(least_easing(solution.problem), columns=COLUMNS)
    optimum = optimum_of(solution, "bottlenecks()")
    rates = ByCycles(optimum) if is_pure(optimum.plain.problem) else BySolving(optimum)
    best = _best(_candidates(rates.optimum), rates, most)
    rows = [
        each.limits.describe(each.entry)
        | _parts_of_saving(saving, optimum.reward)
        | {"up_to": min(extent, each.limits.reach(each.entry))}
        for (saving, each), extent in zip(best, rates.extents([each for _, each in best]), strict=True)
    ]
    return pd.DataFrame(rows, columns=COLUMNS + ["delivers"] * bool(optimum.reward))


def _candidates(optimum: Optimum) -> Iterator[Candidate]:
    """The highest price first."""
    kinds, dual = limits_of(optimum.problem, optimum.expansion), duals_of(optimum.plain)
    prices = [-each.side * dual[each.place] for each in kinds]
    entries = [np.flatnonzero(each > 0) for each in prices]
    price = concatenated(each[own] for each, own in zip(prices, entries, strict=True))
    kind, entry = np.repeat(np.arange(len(kinds)), list(map(len, entries))), np.concatenate(entries)
    for turn in np.argsort(-price, kind="stable"):
        limits, own = kinds[kind[turn]], int(entry[turn])
        yield Candidate(limits, own, int(limits.place[own]), int(limits.side[own]), price.item(turn))


def _best(
    candidates: Iterator[Candidate], rates: "ByCycles | BySolving", most: Number
) -> list[tuple[Number, Candidate]]:
    best: list[tuple[Number, int, Candidate]] = []
    for turn, each in enumerate(candidates if most else ()):
        to_beat = best[0][0] if len(best) == most else 0
        if each.price <= to_beat:
            break
        if (saving := rates.saving(each, to_beat)) > to_beat:
            (heapq.heapreplace if len(best) == most else heapq.heappush)(best, (saving, -turn, each))
    return [(saving, each) for saving, _, each in sorted(best, reverse=True)]


def _parts_of_saving(saving: Number, reward: Number) -> Record:
    if not reward:
        return {"saves": saving}
    delivers = round(saving / reward)
    return {"saves": saving - delivers * reward, "delivers": delivers}


class ByCycles:
    def __init__(self, optimum: Optimum) -> None:
        self.optimum, self.residual = optimum, Residual(optimum.plain)

    def _way_back(self, limit: Candidate) -> tuple[int, int]:
        tail, head = int(self.residual.tail[limit.place]), int(self.residual.head[limit.place])
        return (head, tail) if limit.side == UP else (tail, head)

    def saving(self, limit: Candidate, to_beat: Number) -> Number:
        """It may be given as 0 if it is no more than `to_beat`."""
        residual, (source, target) = self.residual, self._way_back(limit)
        if not residual.reduced[limit.place]:
            return 0
        if residual.island[source] == residual.island[target]:
            return limit.price
        noise = 0 if residual.noise is None else residual.noise[limit.place]
        (distance,) = residual.distances(source, np.array([target]), limit.price - to_beat - noise)
        return max(limit.price - distance, 0)

    def extents(self, limits: list[Candidate]) -> list[Number]:
        return self.residual.widths([(*self._way_back(each), each.price) for each in limits])


class BySolving:
    """The optimum is a convex function of the easing, and each solve gives a tangent to it."""

    def __init__(self, optimum: Optimum) -> None:
        self.problem, self.found = optimum.plain.problem, dict[tuple[int, int], float]()
        self.bounds = [each.astype(float) for each in bounds_of(self.problem)]
        self.base = optimum.plain
        if self.base.gap > ACCURACY:
            self.base = self._solve(self.bounds)
        self.optimum = optimum._replace(plain=self.base)
        self.horizon = HORIZON * (float(np.abs(self.base.flow).max(initial=0)) or 1)
        self.least = 1e-9 * float(np.abs(duals_of(self.base)).max(initial=0))

    def _solve(self, bounds: list[Floats]) -> Solution:
        with warnings.catch_warnings(action="ignore"):  # of the keywords that its method has no use for
            solution = solve(
                with_bounds(self.problem, *bounds), start=self.base, gap=ACCURACY / 10, progress=False
            )
        if solution.status != Status.OPTIMAL:
            raise NumericalError(f"with a limit eased, the problem was not solved. {solution.message}")
        return solution

    def _tangent(self, limit: Candidate, easing: float) -> Tangent:
        bounds = [each.copy() for each in self.bounds]
        bounds[limit.side == UP][limit.place] += limit.side * easing
        solution = self._solve(bounds) if easing else self.base
        value = float(-solution.objective if is_maximum(self.problem) else solution.objective)
        slope = min(limit.side * float(duals_of(solution)[limit.place]), 0)
        return Tangent(easing, value, slope, ACCURACY * (abs(value) - slope * easing + self.least))

    def saving(self, limit: Candidate, to_beat: Number) -> Number:
        if limit.price <= self.least:
            return 0
        far = min(limit.limits.reach(limit.entry), self.horizon)
        ends = self._tangent(limit, 0), self._tangent(limit, far)
        slope, end = next(corners(*ends, lambda easing: self._tangent(limit, easing)))
        self.found[limit.place, limit.side] = math.inf if end.at == far else end.at
        return -slope if -slope > self.least else 0

    def extents(self, limits: list[Candidate]) -> list[Number]:
        return [self.found[each.place, each.side] for each in limits]
