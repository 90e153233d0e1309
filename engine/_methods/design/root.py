"""Strengthen the relaxation with rows that its optimum breaks, for as long as its bound rises enough to pay."""

import dataclasses
import math
from collections.abc import Callable

import numpy as np

from ..._model.linear import LinearProgram
from ..._runtime.control import Control
from ..._runtime.types import Floats
from .best import Best
from .dicuts import Cuts
from .mip import Mip, Model
from .strong import Rows, Strong

PATIENCE, ENOUGH = 3, 0.04  # so many rounds must close this share of the gap that is left
IDLE_ROUNDS = 3  # a row that was slack so long is dropped
BROKEN = 1e-3


class Root:
    def __init__(self, model: Strong, best: Best, control: Control) -> None:
        self.model, self.best, self.control, self.base = model, best, control, model.program
        self.lp = Mip(self.base, model.n_flows, model.amount, is_whole=False)
        self.added, self.idle = model.pair_rows(np.empty(0, np.int64)), np.empty(0, np.int64)
        self.cuts = Cuts(model)
        self.is_solved = self._solve()

    def _solve(self) -> bool:
        if self.lp.run(self.control) != Model.kOptimal:
            return False
        self.values, self.bound = self.lp.values, self.lp.objective
        self.best.stats.iterations += 1
        self.best.raise_bound(self.bound, "HiGHS")
        return True

    def _slack(self) -> Floats:
        load = self.added.matrix @ self.values
        slack: Floats = np.minimum(load - self.added.low, self.added.high - load)
        return slack

    def _broken_pairs(self) -> Rows:
        model, (switch, column) = self.model, self.model.pairs
        beyond = self.values[column] / model.flows.upper[column] - self.values[model.switches][switch]
        return model.pair_rows(np.flatnonzero(beyond > BROKEN))

    def _rounds(self, separate: Callable[[], Rows]) -> None:
        bounds = [self.bound]
        while self.is_solved and not self.best.is_close and len((rows := separate()).low):
            self.idle = np.where(self._slack() > 1e-6, self.idle + 1, 0)
            is_kept = self.idle < IDLE_ROUNDS
            self.lp.drop(len(self.base.low) + np.flatnonzero(~is_kept))
            self.lp.add(rows)
            self.added = Rows.joined([self.added.where(is_kept), rows])
            self.idle = np.append(self.idle[is_kept], np.zeros(len(rows.low), np.int64))
            self.is_solved = self._solve()
            bounds.append(self.bound)
            left = self.best.cost - self.bound if self.best.cost < math.inf else abs(self.bound) / 10
            if len(bounds) > PATIENCE and self.bound - bounds[-1 - PATIENCE] < ENOUGH * left:
                return

    def add_pairs(self) -> None:
        self._rounds(self._broken_pairs)

    def add_dicuts(self, is_mixed: bool) -> None:
        self._rounds(
            lambda: Rows.joined([self._broken_pairs(), self.cuts.broken(self.values, is_mixed, self.control)])
        )

    def program(self) -> LinearProgram:
        """With the added rows that bind, and with the switches shut whose reduced costs rule them out."""
        if not self.is_solved:
            return self.base
        base, duals = Rows(self.base.matrix, self.base.low, self.base.high), self.lp.duals
        rate = self.base.cost - duals @ Rows.joined([base, self.added]).matrix
        is_out = rate > self.best.cost - self.bound + 1e-6 * abs(self.bound)
        is_out[: self.model.n_flows] = False
        upper = np.where(is_out, 0, self.base.upper)
        upper[: self.model.n_flows][1.0 * is_out[self.model.switches] @ self.model.behind > 0] = 0
        matrix, low, high = Rows.joined([base, self.added.where(self._slack() <= 1e-6)])
        return dataclasses.replace(self.base, matrix=matrix, low=low, high=high, upper=upper)
