"""A bound for a design of any size, from rough prices.

The primal-dual steps of `coupled/multipliers.py` work on the strong model, but only on the arcs that look useful, and
on their rows for each site and customer. Any prices give a true bound for all arcs: with the other rows priced out,
each switch decides by itself whether what lies behind it earns its fixed cost.
"""

import copy
import dataclasses
import math

import numpy as np
from scipy import sparse

from ..._model.linear import LinearProgram
from ..._runtime.control import Control
from ..._runtime.types import Array, Floats, Mask
from ..coupled.common import signed_right
from ..coupled.multipliers import Multipliers
from .strong import Rows, Strong

FIRST_ARCS, MORE_ARCS = 10, 4  # into each node
DECIDED = 0.05  # a share so near 0 or 1 counts as that
MOST_ROUNDINGS = 12


class Relaxation:
    def __init__(self, model: Strong, flow: Floats, duals: Floats) -> None:
        """From an optimum of the weakest relaxation."""
        self.model, self.program, problem = model, model.program, model.problem
        self.columns = sparse.csc_array(self.program.matrix)
        self.head = np.append(problem.network.head, np.zeros(model.n_flows - problem.n_arcs, np.int32))
        self.duals, self.pair_duals = duals, np.zeros(len(model.pairs[0]))
        shares = (problem.use @ flow / np.maximum(model.most, 1e-300)).clip(0, 1)
        self.values = np.concatenate([flow, shares, problem.batches.matrix @ flow / problem.batches.amount])
        # Of the switches that a column lies behind, the dearest answers for it.
        switch, column = model.pairs
        order = np.argsort(problem.fixed[switch], kind="stable")
        self.owner = np.full(model.n_flows, model.n_switches)
        self.owner[column[order]] = switch[order]
        self.is_other = self.owner[column] != switch
        self.is_working = np.ones(model.width, bool)
        self.is_working[: model.n_flows] = (flow != 0) | (self.program.lower[: model.n_flows] != 0)
        self.rate = self.program.cost - duals @ self.columns
        self._take_in(np.ones(model.n_flows, bool), FIRST_ARCS)
        self.rough: Multipliers | None = None

    def _take_in(self, chosen: Mask, most: int) -> int:
        """Of these columns, those with the least reduced costs into each node."""
        own = np.flatnonzero(
            chosen & ~self.is_working[: len(chosen)] & (self.program.upper[: len(chosen)] > 0)
        )
        rate = self.rate[own]
        order = own[
            np.argsort(
                self.head[own] + (rate - rate.min(initial=0)) / (2 * np.ptp(np.append(rate, 0)) + 1e-300)
            )
        ]
        head = self.head[order]
        best = order[np.arange(len(order)) - np.searchsorted(head, head) < most]
        self.is_working[best] = True
        return len(best)

    def advance(self, steps: int, control: Control) -> float:
        """Return a bound."""
        model, program = self.model, self.program
        if self.rough is None:
            self._restart()
        assert self.rough is not None
        self.rough.advance(steps, control)
        self.values[self.own], duals = self.rough.values * self.unit, self.rough.duals
        self.duals[self.rows], self.pair_duals[self.pairs] = np.split(duals, [len(self.rows)])
        self.duals = signed_right(self.duals, program.low, program.high)
        bound = self._bound()
        if self._take_in(self.rate[: model.n_flows] < 0, MORE_ARCS):
            self._restart()
        return bound

    def add(self, rows: Rows) -> None:
        """Cuts. Earlier ones that have no price make room."""
        program, is_kept = self.program, self.duals != 0
        is_kept[: len(self.model.program.low)] = True
        matrix, low, high = Rows.joined(
            [Rows(program.matrix, program.low, program.high).where(is_kept), rows]
        )
        self.program = dataclasses.replace(program, matrix=matrix, low=low, high=high)
        self.columns, self.duals = (
            sparse.csc_array(matrix),
            np.append(self.duals[is_kept], np.zeros(len(rows.low))),
        )
        self._restart()

    def dived(self, matters: Mask, steps: int, control: Control) -> Floats:
        """The values after opening the most open of the undecided switches, and letting the rest adapt, again and
        again."""
        rough, values = copy.deepcopy(self.rough), self.values.copy()
        assert rough is not None
        places = self.own.searchsorted(self.model.n_flows + np.flatnonzero(matters))
        places = places[
            self.own[np.minimum(places, len(self.own) - 1)] == self.model.n_flows + np.flatnonzero(matters)
        ]
        for _ in range(MOST_ROUNDINGS):
            shares = rough.values[places]
            if not len(undecided := shares[(shares > DECIDED) & (shares < 1 - DECIDED)]):
                break
            rough.x.lower[places[shares >= np.quantile(undecided, 0.75)]] = 1
            rough.advance(steps, control)
        values[self.own] = rough.values * self.unit
        return values

    def _restart(self) -> None:
        model, program, last = self.model, self.program, self.rough
        # A lane into a node with a single source needs its switch only once it is in hand itself.
        is_needed = model.problem.use @ self.is_working[: model.n_flows] > 0
        self.is_working[model.switches] = is_needed | ~(
            model.problem.rules[model.problem.is_exclusive].sum(axis=0) > 0
        )
        self.own = own = np.flatnonzero(self.is_working)
        self.pairs = np.flatnonzero(self.is_working[model.pairs[1]])
        base = sparse.csr_array(self.columns[:, own])
        self.rows = np.flatnonzero(np.diff(base.indptr))
        pairs = model.pair_rows(self.pairs)
        rows = [
            Rows(base, program.low, program.high).where(self.rows),
            pairs._replace(matrix=pairs.matrix[:, own]),
        ]
        matrix, low, high = Rows.joined(rows)
        # Each column is measured by its own range, as a switch is.
        self.unit = np.where(
            own < model.n_flows, program.upper[own].clip(1e-9 * model.amount, model.vast), 1.0
        )
        lower, upper = (each[own] / self.unit for each in (program.lower, program.upper))
        scaled = LinearProgram(
            matrix @ sparse.diags_array(self.unit), program.cost[own] * self.unit, lower, upper, low, high
        )
        duals = np.append(self.duals[self.rows], self.pair_duals[self.pairs])
        self.rough = Multipliers(scaled, self.values[own] / self.unit, duals)
        self.rough.weight = self.rough.weight if last is None else last.weight

    def _bound(self) -> float:
        model, program, (switch, column) = self.model, self.program, self.model.pairs
        self.rate = rate = program.cost - self.duals @ self.columns
        if self.is_other.any():
            price = np.minimum(self.pair_duals, 0) * self.is_other
            rate[: model.n_flows] -= np.bincount(column, price, model.n_flows)
            rate[model.switches] += np.bincount(switch, price * program.upper[column], model.n_switches)
        least = _least(rate, program.lower, program.upper)
        earned = np.bincount(self.owner, np.minimum(least[: model.n_flows], 0), model.n_switches + 1)
        self.worth = (
            rate[model.switches] + earned[:-1]
        )  # what each switch would add to the bound by being open
        terms = [
            _least(self.duals, program.low, program.high),
            np.maximum(least[: model.n_flows], 0),
            earned[-1:],
            np.minimum(self.worth, 0),
            least[model.switches.stop :],
        ]
        return math.fsum(each.sum() for each in terms) - 1e-12 * math.fsum(
            np.abs(each).sum() for each in terms
        )

    @property
    def shares(self) -> Floats:
        return self.values[self.model.switches].clip(0, 1)

    def useful_columns(self) -> Array:
        """Those in hand, and a few more into each node, among the ones whose switches the relaxation opens."""
        was_working, count = self.is_working.copy(), self.model.n_flows
        self._take_in(np.append(self.shares, 1)[self.owner] > 0.05, FIRST_ARCS // 2)
        columns, self.is_working = np.flatnonzero(self.is_working[:count]), was_working
        return columns


def _least(rate: Floats, lower: Floats, upper: Floats) -> Floats:
    return np.where(rate == 0, 0, rate * np.where(rate > 0, lower, upper))
