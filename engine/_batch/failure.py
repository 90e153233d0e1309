"""One problem's error must not stop the others."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NoReturn, TypeVar

from .._model.solution import Solution
from .._runtime.cluster.pools import Lost
from .._runtime.errors import InputError, NoSolutionError, SpanflowError

T = TypeVar("T")
KILLER = "it kept killing the workers that took it, perhaps by using up their memory"


@dataclass(frozen=True)
class Failure:
    """In place of a solution: the problem could not be read or solved, and `message` says why."""

    message: str
    is_bad_input: bool = False
    status = "error"

    def _refuse(self) -> NoReturn:
        raise NoSolutionError(f"there is no solution: {self.message}")

    objective = flow = potential = property(_refuse)

    def verify(self) -> bool:
        self._refuse()


def not_interrupted(result: T) -> T:
    """A design that is interrupted comes back with its best answer, but the batch around it must stop."""
    if isinstance(result, Solution) and result.stats.details.get("interrupted"):
        raise KeyboardInterrupt
    return result


def guarded(work: Callable[[], T]) -> T | Failure:
    try:
        return not_interrupted(work())
    except SpanflowError as error:
        return Failure(str(error), isinstance(error, InputError))
    except Exception as error:
        return Failure(f"{type(error).__name__}: {error}")


def unless_lost(result: T | Lost) -> T | Failure:
    return Failure(result.error or KILLER) if isinstance(result, Lost) else result
