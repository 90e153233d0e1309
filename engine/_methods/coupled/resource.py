"""Resource-directive decomposition: share out the capacities, and let each commodity do its best with its share.

A commodity's least cost is a convex function of its shares, and its reduced costs give a subgradient.
That serves twice (Kennington and Helgason, 1980): for projected steps, which find good shares fast,
and as a tangent plane in a master program, which closes the gap. A commodity may overrun a share at a
penalty, so that every allocation has a value. Only arcs that have been overloaded are shared out.
"""

import contextlib
import math
from typing import TypeAlias

import highspy
import numpy as np

from ..._model.network import view_of
from ..._model.solution import Stats, Status
from ..._runtime.cluster.rounds import gather
from ..._runtime.control import Control, LimitReached
from ..._runtime.errors import NumericalError
from ..._runtime.types import Array, Floats
from ..resolver import Resolver
from .blocks import Blocks
from .common import CoupledResult, NoProof, Pricer, Settings, is_close, signed_right, tell_bounds
from .highs import checked, new_highs, run_warm
from .options import ALLOCATIONS

MOST_ITERATIONS = 500  # unless the user says otherwise
OVERLOAD = 1e-9  # the share by which a capacity may be passed
PENALTY_GROWTH = 8.0  # each raise costs some rounds, so it is steep
MOST_RAISES = 12  # of the penalty, against a subproblem that stays unbounded
ROUGH = 0.1  # the penalty rises once the penalised problem is solved to this share of what overruns cost
PATIENCE = 5  # rounds without progress, after which the step is halved


Reply: TypeAlias = tuple[Floats, float, Floats, int]


def _with_shares(blocks: Blocks, arguments: tuple[int, Array, Floats, float, Control]) -> list[Reply | None]:
    """For each commodity: its flow, its cost with penalties, a subgradient and its pivots; None if unbounded."""
    start, contested, shares, penalty, control = arguments
    replies: list[Reply | None] = []
    for block, share in enumerate(shares, start):
        network, arcs = blocks.networks[block], blocks.networks[block].n_arcs
        resolver = blocks.cache.pop(("shares", block), None)
        if resolver is None:  # each arc gets a twin for its overrun
            twice = {name: np.tile(getattr(network, name), 2) for name in ("tail", "head", "cost", "gain")}
            resolver = Resolver(
                network.replace(**twice, lower=np.append(network.lower, np.zeros(arcs)), upper=None),
                blocks.solve_network,
            )
        upper = np.append(network.upper.astype(float), np.zeros(arcs))
        is_short = share < upper[contested]
        upper[arcs + contested[is_short]] = (upper[contested] - share)[is_short]
        upper[contested[is_short]] = np.maximum(share, network.lower[contested].astype(float))[is_short]
        solution = resolver.solve(
            control,
            cost=np.append(view_of(network).cost, view_of(network).cost + penalty).astype(float),
            upper=upper,
        )
        blocks.cache["shares", block] = resolver
        if solution.status != Status.OPTIMAL:
            replies.append(None)
            continue
        slope = np.clip(solution.reduced_cost[contested], -penalty, 0) * is_short
        flow = np.minimum(solution.flow[:arcs] + solution.flow[arcs:], network.upper.astype(float))
        replies.append((flow, solution.objective, slope, solution.stats.pivots))
    return replies


class Tangents:
    """The master: the least sum of the commodities' values, each above its tangent planes."""

    def __init__(self, floor: Floats) -> None:
        self.highs, self.count = new_highs(presolve="off"), len(floor)
        checked(
            self.highs.addCols(
                self.count, np.ones(self.count), floor, np.full(self.count, math.inf), 0, [], [], []
            )
        )
        self.capacity_rows: list[int] = []

    def contest(self, lower: Floats, capacity: Floats) -> None:
        """Add, for each of some arcs, a share for each commodity and the row that adds them up."""
        for least, most in zip(lower.T, capacity, strict=True):
            first = self.highs.getNumCol()
            checked(self.highs.addVars(self.count, least, np.full(self.count, math.inf)))
            self.capacity_rows.append(self.highs.getNumRow())
            checked(
                self.highs.addRow(
                    -math.inf, most, self.count, first + np.arange(self.count), np.ones(self.count)
                )
            )

    def add_tangents(self, value: Floats, slope: Floats, shares: Floats) -> None:
        for block in range(self.count):
            arcs = np.flatnonzero(slope[block])
            columns = np.append(block, self.count * (arcs + 1) + block)
            bound = value[block] - slope[block] @ shares[block]
            checked(
                self.highs.addRow(bound, math.inf, len(columns), columns, np.append(1, -slope[block, arcs]))
            )

    def solve(self, control: Control) -> tuple[Floats, Floats, float]:
        """The best shares, the capacities' duals and the model's value."""
        if run_warm(self.highs, control) != highspy.HighsModelStatus.kOptimal:
            raise NumericalError("HiGHS could not solve the master program")
        solution = self.highs.getSolution()
        shares = np.reshape(solution.col_value[self.count :], (-1, self.count)).T
        return shares, np.array(solution.row_dual)[self.capacity_rows], self.highs.getObjectiveValue()


def projected(shares: Floats, lower: Floats, capacity: Floats) -> Floats:
    """The nearest shares that use up each capacity and respect the lower bounds."""
    above, room = shares - lower, np.maximum(capacity - lower.sum(axis=0), 0)
    levels = (np.cumsum(-np.sort(-above, axis=0), axis=0) - room) / np.arange(1, len(shares) + 1)[:, None]
    nearest: Floats = lower + np.maximum(above - levels.max(axis=0), 0)
    return nearest


def resource_directive(price: Pricer, settings: Settings) -> CoupledResult:
    blocks = price.subproblems
    assert isinstance(blocks, Blocks)
    stats, capacity, zero = Stats(method="resource-directive"), blocks.high, np.zeros(len(blocks.high))
    first = price(zero, 1.0, with_potential=True)
    if first.reason:
        potential = price(zero, 0.0, with_potential=True).potential
        return CoupledResult(Status.INFEASIBLE, stats, zero, potential, reason=first.reason)
    lower = np.array([each.lower for each in blocks.networks], float)
    forced = lower.sum(axis=0) > capacity * (1 + OVERLOAD)
    if forced.any() and (refuted := price.refutation(-1.0 * forced, stats)):
        return refuted
    if np.isinf(lower[:, capacity < math.inf]).any():
        raise NoProof("a commodity has no lower bound on a shared arc, so its share has none either")
    bound = price.bound(first, zero, 1.0)[0]
    best = CoupledResult(Status.LIMIT, stats, zero, first.potential, blocks.unsolved()[0], False, bound)
    return Allocation(blocks, price, settings, best, Tangents(first.least), lower).run()


class Allocation:
    """The shares of the contested arcs, by commodity, and the rounds that improve them."""

    def __init__(
        self,
        blocks: Blocks,
        price: Pricer,
        settings: Settings,
        best: CoupledResult,
        model: Tangents,
        lower: Floats,
    ) -> None:
        self.price, self.settings, self.best, self.model = price, settings, best, model
        self.capacity, self.lower = blocks.high, lower
        self.cost = np.array([each.cost for each in blocks.networks], float)
        self.contested, self.shares = np.empty(0, np.int64), np.empty((len(lower), 0))
        self.upper = math.inf  # the cost of the best feasible flow
        self.penalty, self.raises = blocks.first_penalty, 0
        self.record, self.pace, self.waited = math.inf, 1.0, 0  # of the subgradient steps

    def run(self) -> CoupledResult:
        stats, most, parts = self.best.stats, self.settings.max_iterations, self.price.parts
        with contextlib.suppress(LimitReached):
            while stats.iterations < (MOST_ITERATIONS if most == math.inf else most):
                stats.iterations += 1
                asked = [
                    (
                        start,
                        self.contested,
                        self.shares[start:stop],
                        self.penalty,
                        self.settings.control.inner(len(parts)),
                    )
                    for start, stop in parts
                ]
                replies = [each for part in gather(self.price.pool, _with_shares, asked) for each in part]
                if None in replies:
                    self._escape_ray()
                elif self._round(*map(np.array, zip(*replies, strict=True))):
                    break
        if self.best.status != Status.INFEASIBLE:
            self.best.feasible, stats.details = self.upper < math.inf, {"rows": len(self.contested)}
        if self.best.status == Status.LIMIT and most == math.inf and stats.iterations == MOST_ITERATIONS:
            self.best.has_stalled = True
        return self.best

    def _contest(self, arcs: Array, flows: Floats) -> None:
        lower, capacity = self.lower[:, arcs], self.capacity[arcs]
        self.model.contest(lower, capacity)
        self.contested = np.append(self.contested, arcs)
        self.shares = np.hstack([self.shares, projected(flows[:, arcs], lower, capacity)])

    def _escape_ray(self) -> None:
        """A commodity is unbounded, perhaps only because some capacity is not shared out or is cheap to overrun."""
        if self.raises == MOST_RAISES:
            raise NoProof
        self._contest(np.setdiff1d(np.flatnonzero(self.capacity < math.inf), self.contested), self.lower)
        self.penalty *= PENALTY_GROWTH
        self.raises += 1

    def _round(self, flows: Floats, value: Floats, slope: Floats, pivots: Array) -> bool:
        """Act on the commodities' replies; return whether the method has ended."""
        best = self.best
        best.stats.pivots += int(pivots.sum())
        self.settings.control.spend(int(pivots.sum()))
        overloaded = np.flatnonzero(flows.sum(axis=0) > self.capacity + OVERLOAD * np.abs(flows).sum(axis=0))
        total = float((self.cost * flows).sum())
        if self.upper == math.inf or (not len(overloaded) and total < self.upper):
            self.upper, best.values = math.inf if len(overloaded) else total, flows.ravel()
        self.model.add_tangents(value, slope, self.shares)
        shares, duals, model_value = self.model.solve(self.settings.control)
        dual, bound = self._bound(duals)
        if best.status == Status.OPTIMAL:
            return True
        fresh, excess = np.setdiff1d(overloaded, self.contested), value.sum() - max(model_value, bound)
        if len(overloaded) and not len(fresh) and excess <= ROUGH * (value.sum() - total):
            if self.upper == math.inf and (refuted := self.price.refutation(dual, best.stats)):
                self.best = refuted
                return True
            self.penalty *= PENALTY_GROWTH  # the old planes stay below the new values
            self.record = math.inf
        if best.stats.iterations <= ALLOCATIONS[self.settings.allocation]:
            shares = self._subgradient_step(value.sum(), slope, excess)
        self.shares = projected(shares, self.lower[:, self.contested], self.capacity[self.contested])
        if len(fresh):
            self._contest(fresh, flows)
            self.record = math.inf
        return False

    def _bound(self, duals: Floats) -> tuple[Floats, float]:
        """The Lagrangian bound at the master's duals, which are returned for all arcs."""
        best, dual = self.best, np.zeros(len(self.capacity))
        dual[self.contested] = duals
        dual = signed_right(dual, self.price.subproblems.low, self.capacity)
        offer = self.price(dual, 1.0, with_potential=True)
        bound, size = self.price.bound(offer, dual, 1.0)
        if bound > best.lower_bound:
            best.lower_bound, best.dual, best.potential = bound, dual, offer.potential
        tell_bounds(self.settings.control, best.stats.iterations, best.lower_bound, self.upper)
        if is_close(best.lower_bound, self.upper, size, self.settings.gap):
            best.status = Status.OPTIMAL
        return dual, bound

    def _subgradient_step(self, value: float, slope: Floats, excess: float) -> Floats:
        """Polyak's step, which aims at the lower bound."""
        self.waited = 0 if value < self.record else self.waited + 1
        self.record = min(self.record, value)
        if self.waited and self.waited % PATIENCE == 0:
            self.pace /= 2
        direction = slope - slope.mean(axis=0)
        shares: Floats = self.shares - self.pace * excess / ((direction**2).sum() or 1) * direction
        return shares
