"""Problems that are solved as one or more plainer ones, and their answers."""

from abc import ABC, abstractmethod
from functools import cached_property

from .._runtime.types import Array, Record
from .problem import Problem
from .solution import Solution, Stats, claim_of


class Reduction(ABC):
    @abstractmethod
    def stage(self, parts: list[Solution]) -> Problem | None:
        """The next problem to solve, given the answers so far."""

    @abstractmethod
    def interpret(self, parts: list[Solution]) -> "Reduced":
        """The answer in the user's terms."""


class Reduced(Solution):
    """An answer that rests on those of its `_parts`. The user's arcs are the first of the last part's."""

    def __init__(self, problem: Problem, parts: list[Solution], **changes: object) -> None:
        last = parts[-1]
        objective, flow, potential = claim_of(last)
        stats = Stats(**vars(last.stats))
        stats.pivots = sum(part.stats.pivots for part in parts)
        stats.work = sum(part.stats.work for part in parts)
        stats.degenerate_pivots = sum(part.stats.degenerate_pivots for part in parts)
        values: Record = {
            "objective": objective,
            "flow": None if flow is None else flow[: problem.n_arcs].copy(),
            "potential": None if potential is None else potential.copy(),
            "certificate": last.certificate,
            "feasible": last.feasible,
            "lower_bound": last.lower_bound,
        }
        values.update(changes)
        super().__init__(problem, last.status, stats, **values)
        self._parts = parts

    @cached_property
    def reduced_cost(self) -> Array:
        _ = self.potential
        return self._parts[-1].reduced_cost[: self.problem.n_arcs]


def parts_of(solution: Solution) -> list[Solution]:
    return solution._parts if isinstance(solution, Reduced) else []
