"""The errors that spanflow raises."""

import contextlib
import sys
import warnings
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import SupportsIndex, TypeVar

T = TypeVar("T")


class SpanflowError(Exception):
    """The base of every error that spanflow raises on purpose."""


class InputError(SpanflowError, ValueError):
    """The data or an option is wrong, or past a limit. The message names the place and the cause."""


class MassError(InputError, AssertionError):
    """The masses of a transport problem do not fit. POT raises an `AssertionError` for that, so this is one too."""


class NoSolutionError(SpanflowError):
    """A flow, objective or potential was read from an answer that has none."""


class VerificationError(SpanflowError):
    """An answer's certificate does not hold."""


class NumericalError(SpanflowError):
    """No method that was allowed to run found an answer that could be proven. The usual cause is rounding."""


class ClusterError(SpanflowError):
    """A Dask cluster cannot be reached, or cannot run spanflow."""


class OutOfMemoryError(SpanflowError, MemoryError):
    """The message says what to change."""


@contextlib.contextmanager
def memory_advice(advice: str) -> Iterator[None]:
    try:
        yield
    except OutOfMemoryError:
        raise
    except MemoryError:
        raise OutOfMemoryError(f"out of memory: {advice}") from None


def choose(what: str, name: object, table: Mapping[str, T]) -> T:
    """Look up an option's value, or list the valid ones."""
    if not isinstance(name, str) or name not in table:
        raise InputError(f"unknown {what} {name!r}; choose from {', '.join(table)}")
    return table[name]


def whole_number(name: str, value: object, least: int) -> int:
    """Check an option that counts something."""
    if type(value) is int and value >= least:  # the test against a protocol is slow
        return value
    if isinstance(value, bool) or not isinstance(value, SupportsIndex) or value.__index__() < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value.__index__())


def fraction(name: str, value: object, may_be_zero: bool = False) -> None:
    """Check an option that is a share of something."""
    if not (isinstance(value, Real) and 0 <= float(value) < 1 and (value or may_be_zero)):
        raise InputError(f"{name} must be a number between 0 and 1, not {value!r}")


def warn(message: str) -> None:
    """A warning that points at the user's own line, however deep it arose."""
    frame, level = sys._getframe(), 1
    while frame.f_back is not None and frame.f_globals.get("__name__", "").partition(".")[0] == "spanflow":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


@contextlib.contextmanager
def within_floats(error: type[SpanflowError]) -> Iterator[None]:
    """Python's own complaints about the range of floats become this error."""
    try:
        yield
    except (OverflowError, ValueError) as cause:
        if isinstance(cause, ValueError) and "in fsum" not in str(cause):
            raise
        raise error(f"the numbers passed the range of floats ({cause})") from None
