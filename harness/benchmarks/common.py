"""What the benchmarks share."""

from collections.abc import Callable
from typing import Any, TypeVar

import spanflow as sf

F = TypeVar("F")


class Solve:
    """A base for benchmarks of one solve. asv does not collect it, as it has no benchmark of its own."""

    timeout = 600
    number = 1
    repeat = (3, 10, 2.0)
    rounds = 1
    warmup_time = 0

    def prepare(self, problem: Any, **options: Any) -> None:
        """Compile, and get an optimum that the independent checker has proven."""
        self.problem, self.options = problem, options
        self.first = sf.solve(problem, **options)
        if not (self.first.verify() and self.first.status == "optimal"):
            raise AssertionError(self.first.message)

    def solve(self) -> Any:
        solution = sf.solve(self.problem, **self.options)
        if solution.objective != self.first.objective:
            raise AssertionError(f"{solution.objective} is not the optimum, {self.first.objective}")
        return solution.stats


def unit(name: str) -> Callable[[F], F]:
    def label(benchmark: Any) -> Any:
        benchmark.unit = name
        return benchmark

    return label
