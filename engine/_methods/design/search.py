"""Good designs from the flow solver alone.

*Slope scaling* (Kim and Pardalos, 1999) spreads each fixed cost over the flow that passed last time, and solves again.
The *moves* then close one switch, or open one and close the one that loses most to it. The search looks at the costs
and at the rules on counts. Least amounts, batches and single sources are left to `repair`.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._runtime.types import Array, Floats, Mask
from .best import Best
from .kept import KeptFlows
from .strong import Strong

DUST = 1e-9  # of a typical amount
MOST_SLOPE_ROUNDS = 20


class Point(NamedTuple):
    """Points compare by their first two fields."""

    excess: float  # over the rules on counts
    cost: float
    is_open: Mask
    passing: Floats  # by switch
    flow: Floats


def is_better(point: Point, other: Point) -> bool:
    return (point.excess, point.cost + 1e-10 * abs(point.cost)) < other[:2]


class Search:
    def __init__(self, model: Strong, kept: KeptFlows, best: Best) -> None:
        self.model, self.kept, self.best, self.problem = model, kept, best, model.problem
        self.use = sparse.csr_array(self.problem.use[:, kept.columns])
        self.spread = sparse.csr_array(self.use.T)
        self.cost, self.fixed = model.flows.cost[kept.columns], self.problem.fixed
        self.most = np.clip(model.most, DUST * model.amount, model.vast)
        self.counts = self.problem.only(np.flatnonzero(~self.problem.is_exclusive))
        self.matters = (self.fixed > 0) | (abs(self.counts.rules).sum(axis=0) > 0)
        # More than any detour that the search would take.
        self.barrier = (
            64 * float(np.abs(self.cost).max(initial=0) + self.fixed.max(initial=0) / model.amount) or 1.0
        )
        self.point: Point | None = None  # the best, whether or not it keeps all conditions
        self.random = np.random.default_rng(0)

    def _under(self, slopes: Floats) -> Point | None:
        """The design that the flows choose, if each unit through a switch costs this much."""
        if (flow := self.kept.solve(self.cost + self.spread @ slopes)) is None:
            return None
        passing = self.use @ flow
        passing[passing <= DUST * self.model.amount] = 0
        is_open = self._completed(passing > 0)
        excess = float(self.counts.excess(is_open).sum()) if len(self.counts.low) else 0.0
        point = Point(excess, float(self.cost @ flow + self.fixed @ is_open), is_open, passing, flow)
        if self.point is None or is_better(point, self.point):
            self.point = point
        if not excess and point.cost < self.best.cost:
            self._offer(point)
        return point

    def _completed(self, is_open: Mask) -> Mask:
        """Open the cheapest that helps, for each rule that asks for more."""
        rules = self.counts.rules
        while len(self.counts.low) and len(short := np.flatnonzero(rules @ is_open < self.counts.low - 1e-9)):
            helps = (rules[short] > 0).multiply(~is_open * (1 / (1 + self.fixed))).tocsr()
            helps.eliminate_zeros()
            if not helps.nnz:
                break
            is_open[helps.argmax(axis=1)[np.diff(helps.indptr) > 0]] = True
        return is_open

    def _offer(self, point: Point) -> None:
        problem, flow = self.problem, self.kept.spread(point.flow)
        batches = problem.batches.matrix @ flow / problem.batches.amount
        is_low = (
            problem.floors.matrix @ flow
            < problem.floors.amount * (1 - DUST) * point.is_open[problem.floor_switch]
        )
        if not (
            is_low.any()
            or (np.abs(batches - np.rint(batches)) > DUST).any()
            or problem.excess(point.is_open).any()
        ):
            self.best.offer(np.concatenate([flow, point.is_open, np.rint(batches)]), point.cost)

    def spread_evenly(self) -> Point | None:
        """Each fixed cost over all that can pass: the weakest relaxation."""
        return self._under(self.fixed / self.most)

    def scale_slopes(self, slopes: Floats) -> Point | None:
        """Return the best point on the way."""
        best, seen = None, set[float]()
        for _ in range(MOST_SLOPE_ROUNDS):
            if (point := self._under(slopes)) is None or point.cost in seen:
                break
            best = point if best is None or is_better(point, best) else best
            seen.add(point.cost)
            slopes = np.where(point.passing > 0, self.fixed / np.maximum(point.passing, 1e-300), slopes)
        return best and self.with_open(best.is_open)

    def from_shares(self, shares: Floats, passing: Floats) -> Point | None:
        """From a relaxation: the further it opens a switch, the less of the fixed cost is still to pay."""
        typical = np.median(passing[passing > 0]) if passing.any() else self.model.amount
        points = [
            self.with_open(
                shares >= 0.5, self.fixed * (1 - shares) / typical + self.barrier * (shares < 1e-3)
            ),
            self.scale_slopes(self.fixed * (1 - shares) / np.where(passing > 0, passing, typical)),
        ]
        return min(filter(None, points), key=lambda point: point[:2], default=None)

    def with_open(self, is_open: Mask, others: Floats | None = None) -> Point | None:
        slopes = self.barrier + self.fixed / self.model.amount if others is None else others
        return self._under(np.where(is_open | ~self.matters, 0, slopes))

    def _closing(self, point: Point, switch: int, may_open: bool) -> Point | None:
        """Its flow goes to those that are open. With `may_open`, others may take it for their fixed cost."""
        slopes = self.fixed / np.minimum(
            point.passing[switch] or self.model.amount, self.most
        ) + self.barrier * (not may_open)
        slopes[point.is_open | ~self.matters] = 0
        slopes[switch] = 4 * self.barrier
        return self._under(slopes)

    def _opening(self, point: Point, switch: int) -> Point | None:
        is_open = point.is_open.copy()
        is_open[switch] = True
        opened = self.with_open(is_open)
        if opened is None or not opened.passing[switch] or is_better(opened, point):
            return opened
        loss = (
            self.fixed.clip(1e-300)
            * (1 - opened.passing / np.maximum(point.passing, 1e-300))
            * (opened.passing > 0)
        )
        loss[switch] = 0
        return self._closing(opened, int(np.argmax(loss)), False) if loss.max() > 0 else opened

    def descend(self, point: Point, promise: Floats, solves: float = math.inf) -> Point:
        """Until no move helps, or after so many solves.

        Only switches with some `promise` are opened, the best first.
        """
        last, is_tried = self.kept.solves + solves, np.zeros(len(self.fixed), bool)
        has_gained = False
        while self.kept.solves < last and not self.best.is_close:
            todo = self.matters & ~is_tried & (point.is_open | ((promise > 0) & (point.excess == 0)))
            if not todo.any():
                if not has_gained:
                    break
                is_tried[:], has_gained = False, False
                continue
            doubt = np.where(
                point.is_open, 1 - promise - point.passing / (1 + point.passing.max()) / 100, promise
            )
            switch = int(np.argmax(np.where(todo, doubt, -math.inf)))
            is_tried[switch] = True
            for may_open in (False, True) if point.is_open[switch] else (None,):
                moved = (
                    self._opening(point, switch)
                    if may_open is None
                    else self._closing(point, switch, may_open)
                )
                if moved is not None and is_better(moved, point):
                    point, has_gained = moved, True
                    break
        return point

    def shaken(self, shares: Floats) -> Point | None:
        """A design drawn between the best one and the relaxation."""
        assert self.point is not None
        chance = np.where(self.random.random(len(shares)) < 0.4, shares, self.point.is_open)
        slopes = self.fixed * self.random.uniform(0.5, 1.5, len(shares)) * (1 - 0.9 * shares) / self.most
        typical = (
            np.median(self.point.passing[self.point.passing > 0]) if self.point.passing.any() else math.inf
        )
        point = self.with_open(
            self.random.random(len(shares)) < chance, slopes * self.most / np.minimum(typical, self.most)
        )
        return point and self.with_open(point.is_open)

    def support(self) -> Array:
        """The columns that the best point uses."""
        assert self.point is not None
        return np.compress(self.point.flow != 0, self.kept.columns)
