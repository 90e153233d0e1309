"""The limits whose easing saves most.

A limit's dual value is the most that it can save. So limits are tried in the order of their dual values, until
none that is left can reach the list. In a pure network the true saving is the cost of the best cycle through the
limit, and it holds for as much as such cycles can carry. Other problems are solved again.
"""

import heapq
import math
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._methods.coupled.kept import KeptProgram
from ..._model.kinds import is_maximum
from ..._model.linear import LinearProgram, program_of
from ..._model.multi import Multicommodity
from ..._model.network import Network
from ..._model.numbers import concatenated
from ..._model.plan.problem import Plan
from ..._model.side import SideConstrained
from ..._model.solution import Solution, Status, claim_of
from ..._runtime.errors import NumericalError, whole_number
from ..._runtime.types import Array, DataFrame, Floats, Mask, Number, Record
from ..front import solve
from .easing import least_easing
from .limits import UP, Limits
from .optimum import Optimum, as_network, is_pure, not_offered, optimum_of
from .plain import bounds_of, duals_of, with_bounds
from .residual import Residual
from .shared_limits import all_limits
from .tangents import Tangent, corners

COLUMNS = ["kind", "index", "name", "limit", "saves", "up_to"]
ACCURACY = 1e-10  # of a solve again, relative to its objective
HORIZON = 1e4  # times the largest amount in the answer: a rate that holds so far is taken to hold for ever
FURTHER = 8  # a rate that holds as far as it was tried is tried so many times as far


class Candidate(NamedTuple):
    """One limit, or the same in several periods."""

    row: Callable[[], Record]
    place: Array
    side: Array
    reach: Number
    price: Number  # the most that it can save


def bottlenecks(
    solution: Solution,
    top: int | None,
    by_period: bool | None,
    is_limit: Callable[[str, Array, Array], Mask] | None = None,
) -> DataFrame:
    """`is_limit` tells which to consider, from their kind, indices and values."""
    import pandas as pd

    most = math.inf if top is None else whole_number("top", top, 0)
    solution = as_network(solution)
    problem = solution.problem
    if not isinstance(problem, Network | SideConstrained | Multicommodity | LinearProgram | Plan):
        raise not_offered("bottlenecks()", problem)
    if isinstance(problem, SideConstrained) and problem.network.deliver_most:
        raise not_offered("with such rules, bottlenecks()", problem)
    if solution.status == Status.INFEASIBLE:
        return pd.DataFrame(least_easing(problem), columns=COLUMNS)
    optimum = optimum_of(solution, "bottlenecks()")
    kinds = all_limits(problem, optimum.expansion)
    if is_limit is not None:
        kinds = [each.some(np.flatnonzero(is_limit(each.kind, each.number, each.value))) for each in kinds]
    is_joint = not (not isinstance(problem, Plan) if by_period is None else by_period)
    is_joint &= any(each.series is not None for each in kinds)
    rates: ByCycles | BySolving
    if is_joint or isinstance(problem, Plan):
        rates = InHighs(optimum)
    else:
        rates = ByCycles(optimum) if is_pure(optimum.plain.problem) else BySolving(optimum)
    dual, best = duals_of(rates.optimum.plain), list[tuple[Number, Candidate]]()
    for are_demands in (
        False,
        True,
    ):  # over many periods, more demand would outweigh all that can be built or bought
        own = [each for each in kinds if (is_joint and each.kind == "max demand") == are_demands]
        candidates = _over_periods(own, dual) if is_joint else _candidates(own, dual)
        best += _best(candidates, rates, most - len(best)) if own else []
    rows = [
        each.row() | _parts_of_saving(saving, optimum.reward) | {"up_to": min(extent, each.reach)}
        for (saving, each), extent in zip(best, rates.extents([each for _, each in best]), strict=True)
    ]
    return pd.DataFrame(rows, columns=COLUMNS + ["delivers"] * bool(optimum.reward))


def _candidates(kinds: list[Limits], dual: Array) -> Iterator[Candidate]:
    """The highest price first."""
    prices = [-each.side * dual[each.place] for each in kinds]
    entries = [np.flatnonzero(each > 0) for each in prices]
    price = concatenated(each[own] for each, own in zip(prices, entries, strict=True))
    kind, entry = np.repeat(np.arange(len(kinds)), list(map(len, entries))), np.concatenate(entries)
    for turn in np.argsort(-price, kind="stable"):
        limits, own = kinds[kind[turn]], int(entry[turn])
        row = partial(limits.describe, own)
        yield Candidate(row, limits.place[[own]], limits.side[[own]], limits.reach(own), price.item(turn))


def _over_periods(kinds: list[Limits], dual: Array) -> Iterator[Candidate]:
    """Likewise. Its `limit` is left empty if that differs by period."""
    priced, found = set[tuple[str, int]](), dict[tuple[str, int], list[tuple[Limits, Array]]]()
    for each in (each for each in kinds if each.series is not None):
        assert each.series is not None
        priced |= {(each.kind, key) for key in each.series.key[each.side * dual[each.place] < 0].tolist()}
    for each in (each for each in kinds if each.series is not None and len(each.place)):
        assert each.series is not None
        order = np.argsort(each.series.key, kind="stable")
        keys, firsts = np.unique(each.series.key[order], return_index=True)
        for key, entries in zip(keys.tolist(), np.split(order, firsts[1:]), strict=True):
            if (each.kind, key) in priced:
                found.setdefault((each.kind, key), []).append((each, entries))
    candidates = []
    for parts in found.values():
        place, side, value = (
            concatenated(getattr(each, field)[entries] for each, entries in parts)
            for field in ("place", "side", "value")
        )
        first, entry = parts[0][0], int(parts[0][1][0])
        assert first.series is not None
        row = first.describe(entry) | {"name": first.series.name(entry, False)}
        row |= {"limit": math.nan} if (value != value[0]).any() else {}
        reach = min(each.reach(own) for each, entries in parts for own in entries.tolist())
        candidates.append(
            Candidate(row.copy, place, side, reach, float(np.maximum(-side * dual[place], 0).sum()))
        )
    return iter(sorted(candidates, key=lambda each: -each.price))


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
        tail, head = int(self.residual.tail[limit.place[0]]), int(self.residual.head[limit.place[0]])
        return (head, tail) if limit.side[0] == UP else (tail, head)

    def saving(self, limit: Candidate, to_beat: Number) -> Number:
        """It may be given as 0 if it is no more than `to_beat`."""
        residual, (source, target) = self.residual, self._way_back(limit)
        if not residual.reduced[limit.place[0]]:
            return 0
        if residual.island[source] == residual.island[target]:
            return limit.price
        noise = 0 if residual.noise is None else residual.noise[limit.place[0]]
        (distance,) = residual.distances(source, np.array([target]), limit.price - to_beat - noise)
        return max(limit.price - distance, 0)

    def extents(self, limits: list[Candidate]) -> list[Number]:
        return self.residual.widths([(*self._way_back(each), each.price) for each in limits])


class BySolving:
    """The optimum is a convex function of the easing, and each solve gives a tangent to it."""

    def __init__(self, optimum: Optimum) -> None:
        self.problem, self.found = optimum.plain.problem, dict[bytes, float]()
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

    def _eased(self, limit: Candidate, easing: float) -> tuple[float, Floats]:
        """The optimum, and the duals of the limit's places."""
        bounds = np.array(self.bounds)
        bounds[(limit.side == UP).astype(int), limit.place] += limit.side * easing
        solution = self._solve(list(bounds)) if easing else self.base
        return float(-solution.objective if is_maximum(self.problem) else solution.objective), duals_of(
            solution
        )[limit.place]

    def _tangent(self, limit: Candidate, easing: float) -> Tangent:
        value, duals = self._eased(limit, easing)
        slope = float(np.minimum(limit.side * duals, 0).sum())
        return Tangent(easing, value, slope, ACCURACY * (abs(value) - slope * easing + self.least))

    def _first_try(self, far: float) -> float:
        return far

    def saving(self, limit: Candidate, to_beat: Number) -> Number:
        if limit.price <= self.least:
            return 0
        far = min(limit.reach, self.horizon)
        start, near = self._tangent(limit, 0), self._first_try(far)
        while True:
            slope, end = next(corners(start, self._tangent(limit, near), partial(self._tangent, limit)))
            if end.at < near or near == far or -slope <= max(to_beat, self.least):
                break
            near = min(FURTHER * near, far)
        self.found[limit.place.tobytes() + limit.side.tobytes()] = math.inf if end.at == far else end.at
        return -slope if -slope > self.least else 0

    def extents(self, limits: list[Candidate]) -> list[Number]:
        return [self.found[each.place.tobytes() + each.side.tobytes()] for each in limits]


class InHighs(BySolving):
    """For plans, where the solves are many and large. HiGHS keeps the basis, and small steps cost it few pivots."""

    def __init__(self, optimum: Optimum) -> None:
        super().__init__(optimum)
        stage, (_, values, duals) = self.problem, claim_of(self.base)
        assert isinstance(stage, Network | SideConstrained) and values is not None and duals is not None
        program = program_of([stage]) if isinstance(stage, Network) else stage._program()
        self.kept = KeptProgram(program, values.astype(float), duals.astype(float))
        self.cost, self.duals = program.cost, duals_of(self.base)
        self.first_row = stage.n_arcs + stage.n_nodes  # one idle row comes before the side rows
        self.step = float(np.median(np.abs(values[values != 0]))) if values.any() else 1.0

    def _first_try(self, far: float) -> float:
        return min(self.step, far)

    def _eased(self, limit: Candidate, easing: float) -> tuple[float, Floats]:
        if not easing:
            return float(self.base.flow @ self.cost), self.duals[limit.place]
        places, (lower, upper) = (
            limit.place + (limit.place >= self.first_row),
            (each[limit.place] for each in self.bounds),
        )
        self.kept.move(places, lower - easing * (limit.side != UP), upper + easing * (limit.side == UP))
        found = self.kept.solve(places)
        self.kept.move(places, lower, upper)
        return found
