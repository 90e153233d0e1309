"""What the benchmarks share."""

import importlib
import sys
import time
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

import spanflow as sf

F = TypeVar("F")


def processor_time() -> float:
    """Of all threads, and of the commands that have ended. A busy neighbour moves it less than the wall clock."""
    if sys.platform == "win32":
        return time.process_time()
    import resource

    return time.process_time() + sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


class Solve:
    """A base for benchmarks of one solve. asv does not collect it, as it has no benchmark of its own."""

    timeout = 600
    number = 1
    repeat = (3, 7, 0.5)
    rounds = 1
    warmup_time = 0
    timer = staticmethod(processor_time)

    def prepare(self, problem: Any, **options: Any) -> None:
        """Compile, and get an optimum that the independent checker has proven."""
        self.problem, self.options = problem, options
        try:
            self.first = sf.solve(problem, **options)
        except sf.InputError as error:
            if "unknown method" in str(error):
                raise NotImplementedError(error) from None  # asv's way to skip
            raise
        if not (self.first.verify() and self.first.status == "optimal"):
            raise AssertionError(self.first.message)
        ran = {
            each.method for each in getattr(self.first.stats, "attempts", ())
        }  # early commits do not list them
        if "method" in options and ran - {options["method"]}:
            raise AssertionError(f"{options['method']} handed over: {self.first.stats.attempts}")

    def solve(self) -> Any:
        solution = sf.solve(self.problem, **self.options)
        if solution.objective != self.first.objective:
            raise AssertionError(f"{solution.objective} is not the optimum, {self.first.objective}")
        return solution.stats


def application(name: str, size: float) -> Any:
    """From the generator that lies beside this suite, and not from the commit that is measured."""
    package = sys.modules.setdefault("application_shapes", types.ModuleType("application_shapes"))
    package.__path__ = [str(Path(__file__).parents[2] / "generators" / "_applications")]
    for part in "pictures", "placements", "schedules":
        if shape := getattr(
            importlib.import_module(f"application_shapes.{part}"), name.replace("-", "_"), None
        ):
            return shape(size, np.random.RandomState(0))
    raise KeyError(name)


def need(owner: object, name: str) -> None:
    """Skip the benchmark on a commit that lacks this name."""
    if not hasattr(owner, name):
        raise NotImplementedError(name)


def unit(name: str) -> Callable[[F], F]:
    def label(benchmark: Any) -> Any:
        benchmark.unit = name
        return benchmark

    return label
