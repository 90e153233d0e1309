"""What a method is given: it is a function of a problem, its own options and a `Request`."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, ClassVar, TypeAlias, TypeVar

from .._model.network import Network
from .._model.problem import Problem
from .._model.solution import NetworkSolution, Solution
from .._runtime.control import Control
from .._runtime.errors import whole_number
from .._runtime.types import Client

STALLED = "stalled"  # in `Stats.details`: the method gave up before any limit of the user's
# In `Request.findings`, from the automatic choice: its reason, and whether the method may hand over to another.
WHY, ON_TRIAL = "why", "on trial"
T = TypeVar("T")
P = TypeVar("P", bound=Problem)
NetworkSolver: TypeAlias = Callable[[Network, Control], NetworkSolution]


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
