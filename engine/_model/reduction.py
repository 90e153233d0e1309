"""Transforms: problems that are solved as one or more plainer ones, and their answers."""

from abc import ABC, abstractmethod
from functools import cached_property

from .._runtime.types import Array, Record
from .network import Network, has_same_arcs, view_of
from .problem import Problem
from .solution import Solution, added_up, claim_of


class Transform(ABC):
    """It gives simpler problems, and makes a new answer to its own from theirs. It knows nothing of the methods."""

    is_optional = False  # then it only saves time, and is left out if its stage cannot be solved

    @abstractmethod
    def stage(self, parts: list[Solution]) -> Problem | None:
        """The next problem to solve, given the answers so far."""

    @abstractmethod
    def interpret(self, parts: list[Solution]) -> Solution:
        """The answer in its own problem's terms."""

    def start_for(self, stage: Problem, start: Solution, place: int) -> Solution | None:
        """What a start for its own problem has to offer the stage at this place."""
        return start

    def is_finish(self, stage: Problem) -> bool:
        """Whether this stage only completes an answer in hand. It is then solved in full, whatever the limits."""
        return False

    def may_round(self, solution: Solution) -> bool:
        """Whether this answer needs a proof of its own, beside those of its parts."""
        return False


class Reduction(Transform):
    """A transform into another kind of problem. The answer keeps its parts, which are stored with it."""

    @abstractmethod
    def interpret(self, parts: list[Solution]) -> "Reduced": ...

    def start_for(self, stage: Problem, start: Solution, place: int) -> Solution | None:
        return fitting_part(start, stage, place)

    def may_round(self, solution: Solution) -> bool:
        problems = [part.problem for part in parts_of(solution)]
        return not all(isinstance(each, Network) and view_of(each).exact for each in problems)


class Reduced(Solution):
    """An answer that rests on those of its `_parts`. The user's arcs are the first of the last part's."""

    def __init__(self, problem: Problem, parts: list[Solution], **changes: object) -> None:
        last = parts[-1]
        objective, flow, potential = claim_of(last)
        values: Record = {
            "objective": objective,
            "flow": None if flow is None else flow[: problem.n_arcs].copy(),
            "potential": None if potential is None else potential.copy(),
            "certificate": last.certificate,
            "feasible": last.feasible,
            "lower_bound": last.lower_bound,
        }
        values.update(changes)
        super().__init__(problem, last.status, added_up([part.stats for part in parts]), **values)
        self._parts = parts

    @cached_property
    def reduced_cost(self) -> Array:
        _ = self.potential
        return self._parts[-1].reduced_cost[: self.problem.n_arcs]


def parts_of(solution: Solution) -> list[Solution]:
    return solution._parts if isinstance(solution, Reduced) else []


def fitting_part(start: Solution, stage: Problem, place: int) -> Solution | None:
    """A change of the rules can change the helper arcs. That stage then starts cold."""
    parts = parts_of(start) or [start]
    return parts[place] if place < len(parts) and has_same_arcs(stage, parts[place].problem) else None
