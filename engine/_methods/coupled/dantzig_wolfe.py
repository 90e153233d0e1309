"""Price-directive decomposition (Dantzig and Wolfe, 1960).

The master mixes the flows that the subproblems have offered so far, and puts a price on each
coupling row. The subproblems answer those prices with new flows, and with a Lagrangian lower bound.
"""

import contextlib
import math
from collections import Counter

import highspy
import numpy as np

from ..._model.solution import Stats, Status
from ..._runtime.control import LimitReached
from ..._runtime.errors import NumericalError
from .common import (
    CoupledResult,
    CoupledStart,
    NoProof,
    Offer,
    Pricer,
    Settings,
    is_close,
    joined,
    signed_right,
    tell_bounds,
)
from .highs import run_warm
from .master import Master
from .warm_up import warm_up

PENALTY_GROWTH = 4.0  # few raises, yet the box on the duals stays near their true size
FIRST_MARGIN = 1.5  # the first penalty lies this far above the warm-up's highest price
HIGHEST_PENALTY = 1e5  # times the first; past that, feasibility is settled without costs
ROUGH = 0.1  # the penalty rises once the penalised problem is solved to this share of what breaking costs
PATIENCE = 50  # rounds in which nothing moves; rounding then makes columns look better than they are


def dantzig_wolfe(price: Pricer, settings: Settings) -> CoupledResult:
    problem = price.subproblems
    stats, zero = Stats(method="dantzig-wolfe"), np.zeros(len(problem.low))
    first = price(zero, 1.0, math.inf, problem.has_potentials)
    if (first.least == math.inf).any():
        potential = price(zero, 0.0, with_potential=True).potential
        return CoupledResult(
            Status.INFEASIBLE, stats, zero, potential, reason=first.reason or problem.stranded(first.least)
        )
    best = CoupledResult(
        Status.LIMIT, stats, zero, first.potential, lower_bound=price.bound(first, zero, 1.0)[0]
    )
    base, others = first.some(~first.is_ray), first.some(first.is_ray)
    if problem.is_congested(first):
        base, others = warm_up(price, first, settings, best)
        if best.status == Status.OPTIMAL:
            stats.method += "'s warm-up, the method of multipliers"
            return best
    elif settings.start is not None:
        base, others = _from_start(price, first, settings.start, best)
    return ColumnGeneration(price, settings, best, base, others).run()


def _from_start(price: Pricer, first: Offer, start: CoupledStart, best: CoupledResult) -> tuple[Offer, Offer]:
    """Improve `best` by the start's duals, and return a column for each owner and the other columns."""
    problem = price.subproblems
    dual = signed_right(start.dual, problem.low, problem.high)
    offer = price(dual, 1.0, math.inf, problem.has_potentials)
    if (bound := price.bound(offer, dual, 1.0)[0]) > best.lower_bound:
        best.lower_bound, best.dual, best.potential = bound, dual, offer.potential
    columns = joined(*([] if start.values is None else [problem.columns_of(start.values)[0]]), offer, first)
    points = np.flatnonzero(~columns.is_ray)
    base = points[np.unique(columns.owner[points], return_index=True)[1]]
    return columns.some(base), columns.some(np.setdiff1d(np.arange(len(columns.owner)), base))


class ColumnGeneration:
    """The rounds between the master and the subproblems."""

    def __init__(
        self, price: Pricer, settings: Settings, best: CoupledResult, base: Offer, others: Offer
    ) -> None:
        self.price, self.problem, self.settings, self.best = price, price.subproblems, settings, best
        self.master = master = Master(self.problem, base)
        master.set_objective(1.0, max(self.problem.first_penalty, -FIRST_MARGIN * best.dual.min(initial=0)))
        master.add(others)
        master.activate(np.flatnonzero(best.dual))
        self.highest_penalty = HIGHEST_PENALTY * self.problem.first_penalty
        self.upper, self.mixture = math.inf, master.mixture()  # the best flow so far
        self.size = 0.0  # of the terms of the last bound
        self.has_ended = False  # and not at a limit
        self.is_known_feasible = False  # a phase without costs has shown it

    def run(self) -> CoupledResult:
        best, master = self.best, self.master
        visits: Counter[int] = Counter()
        with contextlib.suppress(LimitReached):
            while best.stats.iterations < self.settings.max_iterations:
                if run_warm(master.highs, self.settings.control) != highspy.HighsModelStatus.kOptimal:
                    self._escape_ray()
                elif self._round():
                    self.has_ended = True
                    break
                state = best.lower_bound, master.objective, master.penalty, *master.dual.tolist()
                visits[hash(state)] += 1
                if visits[hash(state)] > PATIENCE:
                    raise NoProof("its rounds go in circles")
        return self.best if self.best.status == Status.INFEASIBLE else self._result()

    def _is_close(self, upper: float) -> bool:
        return is_close(self.best.lower_bound, upper, self.size, self.settings.gap)

    def _escape_ray(self) -> None:
        """The master is unbounded, perhaps only because breaking rows is cheap."""
        master = self.master
        if self.is_known_feasible or master.penalty > self.highest_penalty or not master.weight:
            raise NoProof
        master.set_objective(1.0, PENALTY_GROWTH**2 * master.penalty)

    def _round(self) -> bool:
        """Act on the master's optimum; return whether the method has ended."""
        master = self.master
        violated = master.read()
        self.best.stats.iterations += 1
        is_feasible = not (len(violated) or master.is_strained)
        if self.upper == math.inf or (is_feasible and master.objective < self.upper):
            self.upper, self.mixture = master.objective if is_feasible else math.inf, master.mixture()
        if self._is_close(self.upper):
            return True
        if is_feasible and not master.weight:
            master.set_objective(1.0, self.highest_penalty)
            self.is_known_feasible = True
            return False
        penalised = master.weight * master.objective + master.strain_cost
        if len(violated) and (self.problem.rows_first or self._is_close(penalised)):
            master.activate(violated)
            return False
        offer, bound = self._generate()
        if self._is_close(self.upper):
            return True
        is_stuck = not (len(violated) or _improves(master, offer))
        if master.is_strained and (is_stuck or penalised - bound < ROUGH * master.strain_cost):
            if self._is_refuted():
                return True
            self._raise_penalty(is_stuck)
        elif is_stuck and bound == -math.inf:  # a ray costs nothing, but rounding says that it pays
            raise NoProof
        elif is_stuck:
            return True
        master.drop_stale()
        master.add(offer)
        master.activate(violated)
        return False

    def _generate(self) -> tuple[Offer, float]:
        """New columns, and their Lagrangian bound.

        Duals pulled toward the best ones so far zigzag less (Wentges, 1997). If they bring nothing, use the master's.
        """
        master, best, weight = self.master, self.best, self.master.weight
        may_smooth = self.problem.smoothing and weight and best.lower_bound > -math.inf
        for pull in (self.problem.smoothing, 0.0) if may_smooth else (0.0,):
            dual = pull * best.dual + (1 - pull) * master.dual
            offer = self.price(dual, weight, master.bars(dual), self.problem.has_potentials)
            bound, self.size = self.price.bound(offer, dual, weight)
            if weight and bound > best.lower_bound:
                best.lower_bound, best.dual, best.potential = bound, dual, offer.potential
            if _improves(master, offer):
                break
        tell_bounds(self.settings.control, best.stats.iterations, best.lower_bound, self.upper)
        return offer, bound

    def _is_refuted(self) -> bool:
        if self.upper == math.inf and (proof := self.price.refutation(self.master.dual, self.best.stats)):
            self.best = proof
        return self.best.status == Status.INFEASIBLE

    def _raise_penalty(self, is_stuck: bool) -> None:
        master = self.master
        if master.weight and (self.is_known_feasible or master.penalty < self.highest_penalty):
            master.set_objective(1.0, PENALTY_GROWTH * master.penalty)
        elif master.weight:
            master.set_objective(0.0, self.problem.first_penalty)
        elif is_stuck:
            raise NumericalError(
                "the problem is too near the edge of feasibility to tell on which side it is"
            )

    def _result(self) -> CoupledResult:
        best, master = self.best, self.master
        best.values, best.feasible = self.problem.values(*self.mixture), self.upper < math.inf

        if self._is_close(self.upper):
            best.status = Status.OPTIMAL
        best.stats.pivots = self.price.pivots
        best.stats.details = {"rows": int((master.active < master.rows).sum()), "columns": len(master.owner)}
        best.has_stalled = self.has_ended and best.status != Status.OPTIMAL
        return best


def _improves(master: Master, offer: Offer) -> bool:
    """Whether any new column would enter at the master's own duals."""
    priced = master.weight * offer.cost - offer.usage @ master.dual
    margin = 1e-9 * (np.abs(master.weight * offer.cost) + abs(offer.usage) @ np.abs(master.dual))
    return bool((priced < np.where(offer.is_ray, -margin, master.bars(master.dual)[offer.owner])).any())
