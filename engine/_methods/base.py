"""What a method is given: it is a function of a problem, its own options and a `Request`.

It returns a solution or a `GaveUp`, and does not know what comes next. A `NumericalError` counts as giving up.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, TypeAlias, TypeVar

from .._model.network import Network
from .._model.problem import Problem
from .._model.solution import NetworkSolution, Solution, Stats
from .._runtime.control import Control
from .._runtime.errors import whole_number
from .._runtime.types import Client

T = TypeVar("T")
P = TypeVar("P", bound=Problem)
NetworkSolver: TypeAlias = Callable[[Network, Control], NetworkSolution]
GAVE_UP = "gave up"  # the outcome of such an attempt


class GaveUp(NamedTuple):
    """In place of an answer: the method stopped before any limit of the user's."""

    reason: str
    stats: Stats
    start: Solution | None = None  # what another method could go on from
    best: Solution | None = (
        None  # an answer with the status "limit", for the case that no other method does better
    )


def stalled(solution: Solution) -> GaveUp:
    return GaveUp(f"it stalled at a gap of {solution.gap:.2g}", solution.stats, best=solution)


@dataclass(frozen=True, kw_only=True)
class NoOptions:
    """The base of every method's options. A subclass checks its fields in `__post_init__`."""


def option(default: T, help: str) -> T:
    """A field that is a keyword of `solve` and a flag of the command."""
    return field(default=default, metadata={"help": help})


@dataclass(frozen=True, kw_only=True)
class IterativeOptions(NoOptions):
    max_iterations: int | None = option(None, "Stop after so many rounds.")
    fewest_iterations: ClassVar[int] = 1

    def __post_init__(self) -> None:
        if self.max_iterations is not None:
            whole_number("max_iterations", self.max_iterations, self.fewest_iterations)


@dataclass(slots=True)
class Request:
    """The keywords of `solve` that are the same for all methods."""

    control: Control
    solve_network: (
        NetworkSolver  # solves a plain network by the automatic choice, for a method's inner problems
    )
    gap: float | None = None
    client: Client | None = None
    start: Solution | None = None
    findings: dict[object, Any] = field(default_factory=dict)

    def once(self, analyse: Callable[[P], T], problem: P) -> T:
        """Analyse a problem, unless the choice of method has done so already."""
        if (analyse, problem) not in self.findings:
            self.findings[analyse, problem] = analyse(problem)
        finding: T = self.findings[analyse, problem]
        return finding
