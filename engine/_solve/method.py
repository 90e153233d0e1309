"""A row of the table of methods."""

import functools
import importlib
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, cast

from .._methods.base import GaveUp, NoOptions, Request
from .._model.kinds import SINGLE_NETWORKS, kind_of, reduction_of
from .._model.network import Network
from .._model.problem import Problem
from .._model.solution import Solution
from .._runtime.types import Record

SHARED = "start", "gap", "max_pivots", "threads", "client"  # keywords that only some methods obey


@dataclass(frozen=True, kw_only=True, repr=False)
class Method:
    """One way to solve some kinds of problem. `methods()` lists them all.

    Attributes
    ----------
    name : what `solve` takes as `method`
    about : what it is, in a line
    kinds : the classes of problem that it takes; `Network` brings in the special problems too
    options : a frozen dataclass, whose fields are its own keywords of `solve`
    obeys : those of "start", "gap", "max_pivots", "threads" and "client" that it makes use of
    """

    name: str
    about: str
    kinds: tuple[type[Problem], ...]
    options: type[NoOptions] = NoOptions
    obeys: tuple[str, ...] = ()
    # These two are "module:function" under `_methods`, and are imported when they are first needed.
    run: str
    refuse: str | None = None  # gives its reason for refusing a problem, or None

    def takes(self, problem: Problem) -> bool:
        """Whether the problem is of one of its kinds."""
        return isinstance(problem, self._classes)

    def refusal(self, problem: Problem) -> str | None:
        """Why it cannot solve this problem, or None if it can."""
        if not self.takes(problem):
            return f"{self.name} is not for a problem of the kind {kind_of(problem).name!r}"
        if self.refuse is None:
            return None
        while Network in self.kinds and (reduction := reduction_of(problem)) is not None:
            problem = cast(Network, reduction.stage([]))
        reason: str | None = _load(self.refuse)(problem)
        return reason and f"{self.name} {reason}"

    @cached_property
    def help(self) -> dict[str, str]:
        """A line for each of its own options."""
        return {each.name: each.metadata["help"] for each in fields(self.options)}

    @cached_property
    def _classes(self) -> tuple[type[Problem], ...]:
        return tuple(dict.fromkeys(self.kinds + SINGLE_NETWORKS * (Network in self.kinds)))

    @cached_property
    def _defaults(self) -> NoOptions:
        return self.options()

    def __repr__(self) -> str:
        return f"<Method {self.name}: {self.about}>"


def options_for(method: Method, given: Record) -> NoOptions:
    """Those of the given options that are the method's own, checked."""
    own = given and {name: value for name, value in given.items() if name in method.help}
    return method.options(**own) if own else method._defaults


def call(method: Method, problem: Problem, given: Record, request: Request) -> Solution | GaveUp:
    """Its pivots are taken from those that the control allows."""
    control, allowed = request.control, request.control.max_pivots
    outcome: Solution | GaveUp = _load(method.run)(problem, options_for(method, given), request)
    control.max_pivots = allowed
    control.spend(outcome.stats.pivots)
    return outcome


@functools.cache
def _load(function: str) -> Callable[..., Any]:
    module, name = function.split(":")
    loaded: Callable[..., Any] = getattr(importlib.import_module(f".._methods.{module}", __package__), name)
    return loaded
