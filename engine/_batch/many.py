"""`solve_many`."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence, Sized
from dataclasses import dataclass
from functools import partial
from typing import Any, NoReturn, TypeAlias, TypeVar, Unpack

from .._io.formats import read
from .._io.formats.source import Carried, Limits, files_in
from .._methods.simplex.warm import drop_arrays
from .._model.problem import Problem
from .._model.solution import Solution
from .._runtime.cluster import open_pool
from .._runtime.cluster.pools import Lost
from .._runtime.cluster.stream import stream
from .._runtime.control import cores
from .._runtime.errors import InputError, NoSolutionError, SpanflowError
from .._runtime.progress import ProgressBar
from .._runtime.types import Client, FilePath, Record
from .._solve.front import solve
from .._solve.keywords import BatchKeywords, check_for_batch

T = TypeVar("T")
Item: TypeAlias = Problem | FilePath | Sequence[FilePath]
KILLER = "it kept killing the workers that took it, perhaps by using up their memory"
BYTES_PER_ARC = 20  # in a file, roughly
FIXED_WEIGHT = 300  # what any solve costs, counted in arcs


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
    """One problem's error must not stop the others."""
    try:
        return not_interrupted(work())
    except SpanflowError as error:
        return Failure(str(error), isinstance(error, InputError))
    except Exception as error:
        return Failure(f"{type(error).__name__}: {error}")


def _is_path(item: object) -> bool:
    return isinstance(item, str | os.PathLike)


def _prepared(item: Any, limits: Limits | None, travels: bool) -> Any:
    """Files as a tuple. A worker may not see our disk, so they travel with their content."""
    if _is_path(item):
        item = (item,)
    if isinstance(item, tuple | list) and item and all(map(_is_path, item)):
        return guarded(
            lambda: tuple(
                path
                for each in item
                for path in ([Carried.load(file, limits) for file in files_in(each)] if travels else [each])
            )
        )
    return item


def weigh(item: object) -> int:
    if not isinstance(item, tuple):
        return FIXED_WEIGHT + int(getattr(item, "n_arcs", 0))
    sizes = (
        len(each.content) if isinstance(each, Carried) else os.path.isfile(each) and os.path.getsize(each)
        for each in item
    )
    return FIXED_WEIGHT + sum(sizes) // BYTES_PER_ARC


def _solve_one(reading: Record, options: Record, travels: bool, _: None, item: Any) -> Solution | Failure:
    if isinstance(item, Failure):
        return item
    result = guarded(
        lambda: solve(read(*item, **reading) if isinstance(item, tuple) else item, progress=False, **options)
    )
    if isinstance(result, Solution):
        drop_arrays(result)
    if travels and isinstance(result, Solution) and result.problem is item:
        del result.problem  # the client has it
    return result


def solve_as_completed(
    problems: Iterable[Item],
    client: Client | None = None,
    *,
    read_options: Record | None = None,
    **options: Unpack[BatchKeywords],
) -> Iterator[tuple[int, "Solution | Failure"]]:
    """Like `solve_many`, but yield each problem's number and its result as soon as it is there.

    Problems are drawn only as workers need them, so an iterator of any length takes little memory.
    """
    if _is_path(problems) or not isinstance(problems, Iterable):
        raise InputError("give a list or an iterator of problems or paths")
    check_for_batch(options)
    return _results(problems, client, read_options or {}, dict(options))


def _results(
    problems: Iterable[Item], client: Client, reading: Record, options: Record
) -> Iterator[tuple[int, Solution | Failure]]:
    with open_pool(client, cores()) as pool:
        items = (_prepared(each, reading.get("limits"), pool.is_remote) for each in problems)
        for number, item, result in stream(
            pool,
            partial(_solve_one, reading, options, pool.is_remote),
            items,
            weigh,
            len(problems) if isinstance(problems, Sized) else None,
        ):
            if isinstance(result, Solution) and "problem" not in vars(result):
                result.problem = item
            yield number, Failure(KILLER) if isinstance(result, Lost) else result


def solve_many(
    problems: Iterable[Item],
    client: Client | None = None,
    *,
    read_options: Record | None = None,
    progress: bool | None = None,
    **options: Unpack[BatchKeywords],
) -> list["Solution | Failure"]:
    """Solve many problems, on this machine's cores or on a `distributed.Client`'s cluster.

    Each item is a problem, a path, or a tuple of paths. The results are in the same order; one that
    cannot be read or solved is a `Failure`. `options` go to `solve`, and `read_options` to `read`.
    """
    bar, results = ProgressBar(progress, len(problems) if isinstance(problems, Sized) else None), {}
    try:
        for number, result in solve_as_completed(problems, client, read_options=read_options, **options):
            results[number] = result
            bar(f"{len(results):,} solved", len(results))
    finally:
        bar.close()
    return [results[number] for number in range(len(results))]
