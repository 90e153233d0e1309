"""Resource-directive decomposition: share out the capacities, and let each commodity do its best with its share.

A commodity's least cost is a convex function of its shares, and its reduced costs give a subgradient.
That serves twice (Kennington and Helgason, 1980): for projected steps, which find good shares fast,
and as a tangent plane in a master program, which closes the gap. A commodity may overrun a share at a
penalty, so that every allocation has a value. Only arcs that have been overloaded are shared out.
"""

import math
from typing import Any

import highspy
import numpy as np

from .._cluster.rounds import gather
from .._control import Control
from .._model.solution import Stats, Status
from .._resolver import Resolver
from .._types import Array, Floats
from .blocks import Blocks
from .common import Pricer, Settings, Verdict, is_close, new_highs, run_highs, signed_right, tell_bounds

ALLOCATIONS = {"both": 30, "subgradient": math.inf, "tangential": 0}  # rounds of subgradient steps, at first
MOST_ITERATIONS = 500  # unless the user says otherwise
OVERLOAD = 1e-9  # the share by which a capacity may be passed
PENALTY_GROWTH, MOST_RAISES = 8.0, 12
PATIENCE = 5  # rounds without progress, after which the step is halved


def _with_shares(blocks: Blocks, arguments: Any) -> list[Any]:
    """For each commodity: its flow, its cost with penalties, a subgradient and its pivots; None if unbounded."""
    start, contested, shares, penalty = arguments
    replies: list[Any] = []
    for block, share in enumerate(shares, start):
        network, arcs = blocks.networks[block], blocks.networks[block].n_arcs
        resolver = blocks.cache.pop(("shares", block), None)
        if resolver is None:  # each arc gets a twin for its overrun
            twice = {name: np.tile(getattr(network, name), 2) for name in ("tail", "head", "cost", "gain")}
            resolver = Resolver(
                network.replace(**twice, lower=np.append(network.lower, np.zeros(arcs)), upper=None)
            )
        upper = np.append(network.upper.astype(float), np.zeros(arcs))
        is_short = share < upper[contested]
        upper[arcs + contested[is_short]] = (upper[contested] - share)[is_short]
        upper[contested[is_short]] = np.maximum(share, network.lower[contested].astype(float))[is_short]
        solution = resolver.solve(
            Control(), cost=np.append(network._cost, network._cost + penalty).astype(float), upper=upper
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
        self.highs, self.count = new_highs(), len(floor)
        self.highs.setOptionValue("presolve", "off")
        self.highs.addCols(
            self.count, np.ones(self.count), floor, np.full(self.count, math.inf), 0, [], [], []
        )
        self.capacity_rows: list[int] = []

    def contest(self, lower: Floats, capacity: Floats) -> None:
        """Add, for each of some arcs, a share for each commodity and the row that adds them up."""
        for least, most in zip(lower.T, capacity, strict=True):
            first = self.highs.getNumCol()
            self.highs.addVars(self.count, least, np.full(self.count, math.inf))
            self.capacity_rows.append(self.highs.getNumRow())
            self.highs.addRow(-math.inf, most, self.count, first + np.arange(self.count), np.ones(self.count))

    def touch(self, value: Floats, slope: Floats, shares: Floats) -> None:
        for block in range(self.count):
            arcs = np.flatnonzero(slope[block])
            columns = np.append(block, self.count * (arcs + 1) + block)
            bound = value[block] - slope[block] @ shares[block]
            self.highs.addRow(bound, math.inf, len(columns), columns, np.append(1, -slope[block, arcs]))

    def solve(self, control: Control) -> tuple[Floats, Floats, float] | None:
        """The best shares, the capacities' duals and the model's value."""
        if run_highs(self.highs, control) != highspy.HighsModelStatus.kOptimal:
            return None
        solution = self.highs.getSolution()
        shares = np.reshape(solution.col_value[self.count :], (-1, self.count)).T
        return shares, np.array(solution.row_dual)[self.capacity_rows], self.highs.getObjectiveValue()


def projected(shares: Floats, lower: Floats, capacity: Floats) -> Floats:
    """The nearest shares that use up each capacity and respect the lower bounds."""
    above, room = shares - lower, np.maximum(capacity - lower.sum(axis=0), 0)
    levels = (np.cumsum(-np.sort(-above, axis=0), axis=0) - room) / np.arange(1, len(shares) + 1)[:, None]
    nearest: Floats = lower + np.maximum(above - levels.max(axis=0), 0)
    return nearest


def resource_directive(price: Pricer, settings: Settings) -> Verdict | None:
    """None if the problem may be unbounded; another method then gives the verdict."""
    blocks, control = price.subproblems, settings.control
    assert isinstance(blocks, Blocks)
    stats, capacity, zero = Stats(method="resource-directive"), blocks.high, np.zeros(len(blocks.high))
    first = price(zero, 1.0, with_potential=True)
    if first.reason:
        return Verdict(
            Status.INFEASIBLE,
            stats,
            zero,
            price(zero, 0.0, with_potential=True).potential,
            reason=first.reason,
        )
    lower, cost = (
        np.array([getattr(each, name) for each in blocks.networks], float) for name in ("lower", "cost")
    )
    if (forced := lower.sum(axis=0) > capacity * (1 + OVERLOAD)).any() and (
        refuted := price.refutation(-1.0 * forced, stats)
    ):
        return refuted
    if np.isinf(lower[:, capacity < math.inf]).any():
        return None
    best = Verdict(
        Status.LIMIT,
        stats,
        zero,
        first.potential,
        lower.clip(0).ravel(),
        False,
        price.bound(first, zero, 1.0)[0],
    )
    model, contested, shares = Tangents(first.least), np.empty(0, np.int64), np.empty((len(cost), 0))
    upper, size, penalty, raises = math.inf, 0.0, blocks.first_penalty, 0
    record, pace, waited = math.inf, 1.0, 0
    most = MOST_ITERATIONS if settings.max_iterations == math.inf else settings.max_iterations

    def contest(arcs: Array, flows: Floats) -> None:
        nonlocal contested, shares
        model.contest(lower[:, arcs], capacity[arcs])
        contested, shares = (
            np.append(contested, arcs),
            np.hstack([shares, projected(flows[:, arcs], lower[:, arcs], capacity[arcs])]),
        )

    while stats.iterations < most and not (stats.iterations and control.out_of_time()):
        stats.iterations += 1
        asked = [(start, contested, shares[start:stop], penalty) for start, stop in price.parts]
        replies = [each for part in gather(price.pool, _with_shares, asked) for each in part]
        if any(each is None for each in replies):
            if raises == MOST_RAISES:
                return None
            contest(np.setdiff1d(np.flatnonzero(capacity < math.inf), contested), lower)
            penalty, raises = PENALTY_GROWTH * penalty, raises + 1
            continue
        flows, value, slope, pivots = map(np.array, zip(*replies, strict=True))
        stats.pivots += int(pivots.sum())
        overloaded = np.flatnonzero(flows.sum(axis=0) > capacity + OVERLOAD * np.abs(flows).sum(axis=0))
        total = float((cost * flows).sum())
        if upper == math.inf or (not len(overloaded) and total < upper):
            upper, best.values = math.inf if len(overloaded) else total, flows.ravel()
        model.touch(value, slope, shares)

        is_stepping = stats.iterations <= ALLOCATIONS[settings.allocation]
        if (solved := model.solve(control)) is None:
            break
        dual = zero.copy()
        dual[contested] = solved[1]
        dual = signed_right(dual, blocks.low, capacity)
        offer = price(dual, 1.0, with_potential=True)
        bound, size = price.bound(offer, dual, 1.0)
        if bound > best.lower_bound:
            best.lower_bound, best.dual, best.potential = bound, dual, offer.potential
        tell_bounds(control, stats.iterations, best.lower_bound, upper)
        if is_close(best.lower_bound, upper, size, settings.gap):
            best.status = Status.OPTIMAL
            break

        fresh, below = np.setdiff1d(overloaded, contested), max(solved[2], bound)
        if len(overloaded) and not len(fresh) and value.sum() - below <= 0.1 * (value.sum() - total):
            if upper == math.inf and (refuted := price.refutation(dual, stats)):
                return refuted
            penalty, record = PENALTY_GROWTH * penalty, math.inf  # the old planes stay below the new values
        if is_stepping:
            record, waited = (value.sum(), 0) if value.sum() < record else (record, waited + 1)
            pace /= 2 if waited and waited % PATIENCE == 0 else 1
            direction = slope - slope.mean(axis=0)
            step = pace * (value.sum() - below) / ((direction**2).sum() or 1)  # Polyak's
            shares = projected(shares - step * direction, lower[:, contested], capacity[contested])
        else:
            shares = projected(solved[0], lower[:, contested], capacity[contested])
        if len(fresh):
            contest(fresh, flows)
            record = math.inf
    best.feasible, stats.details = upper < math.inf, {"rows": len(contested)}
    return best
