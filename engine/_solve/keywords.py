"""The keywords of `solve`: their types, and their one check."""

import difflib
from collections.abc import Mapping
from numbers import Real
from typing import Any, TypedDict

from .._methods.base import Request
from .._methods.simplex.variants import Variant
from .._model.labels import listing
from .._model.problem import Problem
from .._model.solution import Solution
from .._runtime.control import NO_LIMIT, Control
from .._runtime.errors import InputError, choose, warn, whole_number
from .._runtime.types import Client, Record
from .method import SHARED, Method, options_for
from .table import METHODS


class OptionKeywords(TypedDict, total=False):
    """The methods' own options, for type checkers, which cannot read the table. A test keeps the two in step."""

    tree: str | type | Variant
    pricing: str | type | Variant
    block_size: int | None
    candidates: int | None
    seed: int
    penalty: str | None
    crash: bool
    working_set: bool
    renumber: bool
    smaller_side: bool
    instruments: bool
    count_reads: bool
    max_iterations: int | None
    allocation: str
    alpha: float
    conjugate: bool
    points: int
    mapping: str
    subsets: int | None
    early_stop: float


class BatchKeywords(OptionKeywords, total=False):
    method: str
    fallback: bool
    start: Solution | None
    gap: float | None
    time_limit: float | None
    max_pivots: int | None
    threads: int


class Keywords(BatchKeywords, total=False):
    client: Client | None
    progress: bool | None


def check_keywords(gap: float | None, threads: int, options: Record) -> None:
    """Refuse what is wrong whichever method runs. `Control` checks the limits."""
    whole_number("threads", threads, 1)
    if gap is not None and not (isinstance(gap, Real) and gap >= 0):
        raise InputError(f"gap must be a number of at least 0, not {gap!r}")
    for name in options:
        if not any(name in each.help for each in METHODS):
            known = {*Keywords.__annotations__, *(option for each in METHODS for option in each.help)}
            nearest = difflib.get_close_matches(name, sorted(known), 1, 0)[0]
            raise InputError(f"unknown option {name!r}; did you mean {nearest!r}?")


def check_for_batch(keywords: Mapping[str, Any]) -> None:
    """Refuse keywords that are wrong for every problem, before many are tried with them."""
    options = dict(keywords)
    name = options.pop("method", "auto")
    choose("method", name, dict.fromkeys(["auto", *(each.name for each in METHODS)]))
    Control(options.pop("time_limit", None), options.pop("max_pivots", None))
    options.pop("start", None)
    options.pop("fallback", None)
    check_keywords(options.pop("gap", None), options.pop("threads", 1), options)
    for option in options:
        errors = [_error_of(each, options) for each in METHODS if option in each.help]
        if errors[0] is not None and all(errors):
            raise errors[0]


def _error_of(method: Method, options: Record) -> InputError | None:
    try:
        options_for(method, options)
    except InputError as error:
        return error
    return None


def warn_of_unused(
    method: Method, problem: Problem, is_named: bool, options: Record, request: Request
) -> None:
    """`start`, `gap` and `threads` only give leeway, which the user cannot know an automatic choice will not need."""
    if (
        not options
        and request.start is None
        and request.gap is request.client is None
        and request.control.is_plain
    ):
        return
    unused = [name for name in options if name not in method.help]

    def could_tell(name: str) -> bool:
        return is_named or not any(name in each.obeys and each.takes(problem) for each in METHODS)

    given = {
        "start": request.start is not None and could_tell("start"),
        "gap": request.gap is not None and could_tell("gap"),
        "max_pivots": request.control.max_pivots != NO_LIMIT,
        "threads": is_named and request.control.threads > 1,
        "client": request.client is not None,
    }
    unused += [name for name in SHARED if given[name] and name not in method.obeys]
    if unused:
        warn(
            f"the method {method.name} makes no use of {listing(unused)}; `spanflow methods` lists what each one takes"
        )
