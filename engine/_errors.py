"""The errors that spanflow raises."""

from collections.abc import Mapping
from typing import TypeVar

T = TypeVar("T")


class SpanflowError(Exception):
    """The base of every error that spanflow raises on purpose."""


class InputError(SpanflowError, ValueError):
    """The data or an option is wrong, or past a limit. The message names the place and the cause."""


class NoSolutionError(SpanflowError):
    """A flow, objective or potential was read from an answer that has none."""


class VerificationError(SpanflowError):
    """An answer's certificate does not hold."""


class NumericalError(SpanflowError):
    """Rounding kept the solver from an answer that it could prove."""


class ClusterError(SpanflowError):
    """A Dask cluster cannot be reached, or cannot run spanflow."""


def choose(what: str, name: object, table: Mapping[str, T]) -> T:
    """Look up an option's value, or list the valid ones."""
    if not isinstance(name, str) or name not in table:
        raise InputError(f"unknown {what} {name!r}; choose from {', '.join(table)}")
    return table[name]


def whole_number(name: str, value: object, least: int) -> int:
    """Check an option that counts something."""
    if isinstance(value, bool) or not hasattr(value, "__index__") or value.__index__() < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value.__index__())
