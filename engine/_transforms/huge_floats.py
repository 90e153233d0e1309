"""Huge floats that mean "none": 1e9 or 1e30 for no bound, or as the cost of a forbidden arc (a big M).

They would set the scales and tolerances of the methods that work in floats. So such bounds are first left out, and such
costs cut down. That relaxes the problem: an answer that breaks none of those bounds, and uses none of those arcs, holds
for the user's problem with the same certificate. Otherwise what it ran into comes back, and it is solved again.
"""

import math
from typing import Self, cast

import numpy as np

from .._methods.simplex.warm import restated
from .._model.certificates import Cycle
from .._model.costs import Custom, Joint
from .._model.flat import Flat, Numbers, flat
from .._model.multi import MulticommoditySolution
from .._model.network import Network, view_of
from .._model.numbers import extremes
from .._model.problem import Problem
from .._model.reduction import Transform
from .._model.solution import Solution, Status, claim_of
from .._model.view import View
from .._runtime.errors import NumericalError
from .._runtime.types import Floats, Mask

HUGE_BOUND = 1e4  # times all the smaller numbers: such a bound would cost four digits
HUGE_COST = 1e6  # the same for a cost; an honest penalty is seldom higher
CUT_DOWN = 1e3  # a huge cost becomes this many times the others, and so many times more if it is used
SCALES_APART = 1e9
SCALE_ROUNDING = 1e-13  # a flow below this share of the larger scale is only its rounding
PICKY_ROUNDS = 6  # after these all bounds come back at once, as each round is a solve
USER_FUNCTIONS = 2.0**53  # a user's cost function is probed up to here on an arc that has no bound


class WithoutHugeFloats(Transform):
    def __init__(self, problem: Problem) -> None:
        self.flat = flat(problem)
        self.given = given = self.flat.numbers()
        horizon = _horizon_of_bounds(given, HUGE_BOUND)
        if isinstance(getattr(problem, "cost", None), Custom | Joint):
            horizon = max(horizon, USER_FUNCTIONS)
        is_finite = np.isfinite([given.lower, given.upper])
        self.left_out = np.array([given.lower < -horizon, given.upper > horizon]) & is_finite
        self.highest_cost = _horizon(given.cost, HUGE_COST, _ordinary(given.cost))
        self.ceiling = self.highest_cost * CUT_DOWN / HUGE_COST
        # The side to which a variable would have to move to pay its huge cost must be the only one open.
        lower, upper = given.lower[: len(given.cost)], given.upper[: len(given.cost)]
        self.is_cut = (np.abs(given.cost) > self.highest_cost) & (np.where(given.cost > 0, lower, upper) == 0)

    @classmethod
    def of(cls, problem: Problem) -> Self | None:
        if isinstance(problem, Network) and _is_tame(view_of(problem)):
            return None
        transform = cls(problem)
        return transform if transform.left_out.any() or transform.is_cut.any() else None

    def stage(self, parts: list[Solution]) -> Problem | None:
        given = self.given
        if parts:
            broken, used = _offences(self.flat, parts[-1], given)
            if not ((broken & self.left_out).any() or (used & self.is_cut).any()):
                return None
            self.left_out &= ~broken if len(parts) <= PICKY_ROUNDS else False
            if (used & self.is_cut).any():
                self.is_cut &= self.ceiling < self.highest_cost
                self.ceiling *= CUT_DOWN
        if not (self.left_out.any() or self.is_cut.any()):
            return self.flat.problem
        cost = np.where(self.is_cut, given.cost.clip(-self.ceiling, self.ceiling), given.cost)
        lower, upper = np.where(self.left_out, [[-math.inf], [math.inf]], [given.lower, given.upper])
        return self.flat.with_numbers(Numbers(cost, lower, upper))

    def interpret(self, parts: list[Solution]) -> Solution:
        return restated(self.flat.problem, parts)


class TwoScales(Transform):
    """For huge bounds that bind. Floats cannot solve for 1e30 and for 1 at once, but they can add the two answers.

    One is any flow that meets the small numbers. The other is the optimum with those at zero, which has all the cost.
    """

    def __init__(self, problem: Problem) -> None:
        self.flat = flat(problem)
        self.given = self.flat.numbers()
        self.bounds = np.array([self.given.lower, self.given.upper])
        self.is_huge = np.abs(self.bounds) > _horizon_of_bounds(self.given, SCALES_APART)
        least = np.abs(self.bounds).min(initial=np.finfo(float).max, where=self.is_huge)
        self.unit = 2.0 ** (math.frexp(least)[1] - 1)

    @classmethod
    def of(cls, problem: Problem) -> Self | None:
        transform = cls(problem)
        return transform if (transform.is_huge & np.isfinite(transform.bounds)).any() else None

    def stage(self, parts: list[Solution]) -> Problem | None:
        cost, bounds = self.given.cost, self.bounds
        if parts:
            huge = np.where(self.is_huge, bounds / self.unit, 0)
            return self.flat.with_numbers(Numbers(cost, *huge)) if len(parts) == 1 else None
        lower, upper = bounds[:, : len(cost)]
        cannot_pay = np.where(cost > 0, lower >= 0, upper <= 0)  # these costs keep it off forbidden arcs
        small = np.where(self.is_huge, np.copysign(math.inf, bounds), bounds)
        return self.flat.with_numbers(Numbers(cost * cannot_pay, *small))

    def interpret(self, parts: list[Solution]) -> Solution:
        small, huge = parts[0], parts[-1]
        if not (small.status == huge.status == Status.OPTIMAL and huge.objective):
            raise NumericalError("the numbers do not fall into two scales")
        shares = cast(Floats, claim_of(huge).flow)
        flow = self.unit * shares * (np.abs(shares) > SCALE_ROUNDING) + cast(Floats, claim_of(small).flow)
        totals = {
            name: self.unit * getattr(huge, name) for name in ("_objective", "lower_bound", "upper_bound")
        }
        return restated(self.flat.problem, parts, _flow=flow.clip(*self.bounds[:, : len(flow)]), **totals)


def _is_tame(view: View) -> bool:
    """A quick look, which spares most networks the search for their horizons."""
    horizon = HUGE_BOUND * float(np.abs(np.clip(0, view.low, view.high)).max(initial=0))
    for bound in view.lower, view.upper, view.low, view.high:
        if max(map(abs, extremes(bound))) > horizon and ((abs(bound) > horizon) & np.isfinite(bound)).any():
            return False
    return max(map(abs, extremes(view.cost))) <= HUGE_COST * _ordinary(view.cost)


def _ordinary(cost: Floats) -> float:
    """The size of an ordinary cost, even if most are huge: the first tenth's."""
    sizes = np.abs(cost[cost != 0][:: len(cost) // 1000 + 1])
    return float(np.quantile(sizes, 0.1, method="lower")) if len(sizes) and sizes.min() < HUGE_COST else 1.0


def _horizon_of_bounds(given: Numbers, ratio: float) -> float:
    forced = np.abs(np.clip(0, given.lower, given.upper)).max(initial=0)
    return _horizon(np.append(given.lower, given.upper), ratio, forced)


def _horizon(numbers: Floats, ratio: float, known: float) -> float:
    """The size past which numbers are huge: `ratio` times the largest that is not, from a `known` size up."""
    sizes = np.abs(numbers[np.isfinite(numbers)])
    reached = float(known) or float(sizes.min(initial=1.0, where=sizes > 0))
    while (largest := float(sizes.max(initial=0, where=sizes <= ratio * reached))) > reached:
        reached = largest
    return ratio * reached


def _offences(flat: Flat, solution: Solution, given: Numbers) -> tuple[Mask, Mask]:
    """The lower and upper bounds that the answer breaks or that would stop its ray, and the variables that it uses."""
    broken, used = np.zeros((2, len(given.lower)), np.bool_), np.zeros(len(given.cost), np.bool_)
    if solution.status == Status.INFEASIBLE:
        return broken, used
    values = cast(Floats, claim_of(solution).flow)
    if isinstance(solution, MulticommoditySolution) and solution.problem.commodities:
        values = solution._by_commodity().toarray().ravel()
    levels = flat.levels(values)
    broken |= [levels < given.lower, levels > given.upper]
    if not isinstance(ray := solution.certificate, Cycle):
        return broken, values != 0
    change = flat.levels(np.bincount(ray.arcs, ray.direction, len(values)))
    return broken | [change < 0, change > 0], change[: len(values)] != 0
