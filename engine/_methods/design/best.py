"""The best design so far, and the best bound."""

import math

import numpy as np

from ..._model.design.switched import Switched, SwitchedSolution
from ..._model.solution import Stats, Status, relative_gap
from ..._runtime.control import Control
from ..._runtime.types import Floats


class Best:
    def __init__(self, problem: Switched, method: str, gap: float, control: Control) -> None:
        self.problem, self.gap, self.control, self.stats = problem, gap, control, Stats(method=method)
        self.cost, self.bound = math.inf, -math.inf
        self.values: Floats | None = None  # the flows, and then the choice
        self.history: list[tuple[float, float, float]] = []

    def offer(self, values: Floats, cost: float) -> None:
        if cost < self.cost:
            self.values, self.cost = values, cost
            self._record()

    def raise_bound(self, bound: float, by: str) -> None:
        if bound > self.bound:
            self.bound, self.stats.details["bound_by"] = bound, by
            self._record()

    def _record(self) -> None:
        row, past = (self.control.seconds, self.cost, min(self.bound, self.cost)), self.history
        if len(past) > 1 and past[-2][1] == self.cost and row[0] < 1.02 * past[-2][0]:
            past.pop()
        past.append(row)
        self.control.tell(
            f"best {self.cost:.8g}, bound {self.bound:.8g}, gap {relative_gap(self.bound, self.cost):.2%}"
        )

    @property
    def is_close(self) -> bool:
        return relative_gap(self.bound, self.cost) <= self.gap

    def solution(self) -> SwitchedSolution:
        first, is_found = self.problem.flows.matrix.shape[1], self.values is not None
        solution = SwitchedSolution(
            self.problem,
            Status.OPTIMAL if is_found and self.is_close else Status.LIMIT,
            self.stats,
            objective=self.cost if is_found else None,
            flow=None if self.values is None else np.rint(self.values[first:]).astype(np.int64),
            feasible=is_found,
            lower_bound=min(self.bound, self.cost),
        )
        solution._history, solution._target_gap = np.reshape(self.history, (-1, 3)), self.gap
        return solution
