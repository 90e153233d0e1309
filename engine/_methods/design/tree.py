"""Hand the model to HiGHS's branch and bound, and take nothing on trust but its bound.

HiGHS counts a switch as shut at a millionth, and a switch with no usable bound is tied to its flows by no row at all.
So each of its answers is solved again with the design fixed. If flow had leaked, the search is split on that switch.
"""

import dataclasses
import math

import numpy as np

from ..._model.linear import LinearProgram
from ..._model.solution import Status, relative_gap
from ..._runtime.control import Control, LimitReached
from ..._runtime.errors import NumericalError
from ..._runtime.types import Floats
from ..coupled.general import solve_with_highs
from .best import Best
from .mip import Mip, Model
from .search import DUST
from .strong import Strong

ACCURACY = 1e-7  # of HiGHS's bound, relative to the terms of the objective


class Unbounded(Exception):
    def __init__(self, choice: Floats) -> None:
        self.choice = choice


class Tree:
    def __init__(
        self, model: Strong, best: Best, control: Control, is_whole: bool = True, **options: float
    ) -> None:
        """Unless `is_whole`, it searches only a part of the designs, and its bounds do not count."""
        self.model, self.best, self.control, self.is_whole = model, best, control, is_whole
        self.options = {"mip_rel_gap": best.gap / 2, "mip_abs_gap": 0.0} | options

    def search(self, program: LinearProgram) -> None:
        waiting, done = [(program, self.best.bound)], math.inf  # each with a bound
        while waiting:
            program, bound = waiting.pop()
            if relative_gap(bound, self.best.cost) > self.best.gap:
                others = min([done, *(each for _, each in waiting)])
                bound, switch = self._solve(program, bound, others)
                if switch is not None:
                    waiting += [(each, bound) for each in self._split(program, switch)]
                    continue
            done = min(done, bound)
        self._raise(done)

    def _raise(self, bound: float) -> None:
        if self.is_whole:
            self.best.raise_bound(min(bound, self.best.cost), "HiGHS")

    def _split(self, program: LinearProgram, switch: int) -> list[LinearProgram]:
        lower, upper, column = program.lower.copy(), program.upper.copy(), self.model.n_flows + switch
        lower[column] = 1
        upper[np.append(self.model.problem.use[[switch]].indices, column)] = 0
        sides = dataclasses.replace(program, upper=upper), dataclasses.replace(program, lower=lower)
        return [each for each in sides if (each.lower <= each.upper).all()]

    def _undecided(self, program: LinearProgram, weight: Floats) -> int | None:
        """The switch with the greatest weight, of those on which this program has not been split."""
        has_room = self.model.problem.use @ program.upper[: self.model.n_flows] > 0
        weight = weight * (has_room & (program.lower[self.model.switches] == 0))
        return int(np.argmax(weight)) if weight.max(initial=0) > 0 else None

    def _solve(
        self, program: LinearProgram, bound: float, others: float, **strict: float | str
    ) -> tuple[float, int | None]:
        """A bound for this program, and the switch on which to split it if that does not settle it."""
        model, best, bounds, answers = self.model, self.best, [bound], list[Floats]()
        was_best = best.values, best.cost

        def found(values: Floats) -> None:
            answers[:] = [values]
            if not self._leaks(values).any():
                best.offer(values, float(program.cost @ values))

        def bounded(value: float) -> None:
            bounds[0] = max(bounds[0], value)
            self._raise(min(bounds[0], others))

        mip, start = Mip(program, model.n_flows, model.amount, True, **self.options | strict), best.values
        fits = (
            start is not None
            and ((start >= program.lower - DUST) & (start <= program.upper * (1 + DUST) + DUST)).all()
        )
        status = mip.search(self.control, start if fits else None, found, bounded)
        best.stats.details["nodes"] = best.stats.details.get("nodes", 0) + max(
            mip.highs.getInfo().mip_node_count, 0
        )
        if status in (Model.kUnbounded, Model.kUnboundedOrInfeasible):
            return self._follow_ray(program)
        if status == Model.kInfeasible or (not answers and not self.is_whole):
            return math.inf, None
        if status == Model.kModelEmpty:
            is_met = ((program.low <= 0) & (program.high >= 0)).all()
            answers, bounds = [np.zeros(model.width)], [0.0 if is_met else math.inf]
        elif not answers or (status != Model.kOptimal and self.is_whole):
            raise NumericalError(f"HiGHS stopped with the status {mip.highs.modelStatusToString(status)!r}")
        (values,), (best.values, best.cost) = answers, was_best
        self._evaluate(values)
        size = float(np.abs(program.cost) @ np.abs(values))
        if best.cost <= bounds[0] + ACCURACY * size:
            return best.cost, None
        if relative_gap(bounds[0], best.cost) <= best.gap or (not self.is_whole and best.values is not None):
            return bounds[0], None
        shares = values[model.switches]
        switch = self._undecided(program, self._leaks(values) + np.abs(shares - np.rint(shares)) * DUST)
        if switch is None and not strict:
            return self._solve(program, bound, others, mip_feasibility_tolerance=1e-9, presolve="off")
        if switch is None:
            raise NumericalError(
                "HiGHS's design holds only within its tolerance, as the numbers are too far apart"
            )
        return bounds[0], switch

    def _leaks(self, values: Floats) -> Floats:
        passing = self.model.problem.use @ values[: self.model.n_flows] * (values[self.model.switches] < 0.5)
        return np.where(passing > DUST * self.model.amount, passing, 0)

    def _evaluate(self, values: Floats) -> None:
        """This is part of the answer, so no limit cuts it short."""
        model = self.model
        choice = np.rint(values[model.n_flows :])
        if (leaks := self._leaks(values) > 0).any():
            choice[: model.n_switches] += leaks
        program = model.under(choice)
        if (
            model.problem.excess(choice[: model.n_switches] > 0).any()
            or (program.lower > program.upper).any()
        ):
            return
        result = solve_with_highs(program, Control())
        if result.status == Status.UNBOUNDED:
            raise Unbounded(choice)
        if result.status == Status.OPTIMAL and result.values is not None:
            values = np.append(result.values, choice)
            self.best.offer(values, float(model.program.cost @ values))

    def _follow_ray(self, program: LinearProgram) -> tuple[float, int | None]:
        """The relaxation is unbounded. So is the design, if the switches along its ray can all be open."""
        model, result = self.model, solve_with_highs(program, self.control)
        if result.status == Status.LIMIT:
            raise LimitReached
        if result.status == Status.INFEASIBLE:
            return math.inf, None
        if result.ray is None:
            raise NumericalError("HiGHS takes the search for unbounded, though its relaxation has an optimum")
        if (switch := self._undecided(program, model.problem.use @ result.ray[: model.n_flows])) is not None:
            return -math.inf, switch
        if (choice := any_choice(model, program, self.control)) is None:
            return math.inf, None
        raise Unbounded(choice)


def any_choice(model: Strong, program: LinearProgram, control: Control) -> Floats | None:
    """One that is feasible, whatever it costs."""
    free = Strong(
        model.problem._with(fixed=0 * model.problem.fixed),
        dataclasses.replace(model.flows, cost=0 * model.flows.cost),
    )
    best = Best(free.problem, "", 0.0, control.inner())
    Tree(free, best, control).search(dataclasses.replace(program, cost=0 * program.cost))
    return None if best.values is None else np.rint(best.values[model.n_flows :])
