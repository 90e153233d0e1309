"""`solve_many`."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence, Sized
from functools import partial
from typing import Any, NamedTuple, TypeAlias, TypeVar, Unpack, overload

from .._io.formats import located, read
from .._io.formats.places import Url
from .._io.formats.source import Carried, files_in
from .._methods.simplex.warm import drop_arrays
from .._model.problem import Problem
from .._model.solution import Solution
from .._runtime.cluster import open_pool
from .._runtime.cluster.pools import resolved
from .._runtime.cluster.stream import stream
from .._runtime.control import cores
from .._runtime.errors import InputError
from .._runtime.progress import ProgressBar
from .._runtime.types import Client, FilePath, Record
from .._solve.front import solve
from .._solve.keywords import BatchKeywords, check_for_batch
from .failure import Failure as Failure  # stored pickles look for it here
from .failure import guarded, not_interrupted, unless_lost
from .tiny import Tiny, as_tiny, solution_of, solve_tiny

T = TypeVar("T")
Item: TypeAlias = Problem | FilePath | Sequence[FilePath]
BYTES_PER_ARC = 20  # in a file, roughly
FIXED_WEIGHT = 300  # what any solve costs, counted in arcs
UNSEEN_WEIGHT = 3000  # for a file that only the worker looks at


class Recipe(NamedTuple):
    """What is done with every item. It travels to each worker once."""

    build: Callable[[Any], Any] | None
    keep: Callable[[Any], Any] | None
    reading: Record
    options: Record


class Given(NamedTuple):
    """A problem that the client has, and that need not come back with its solution."""

    problem: Problem


def _is_file(item: object) -> bool:
    return isinstance(item, str | os.PathLike) or hasattr(type(item), "read")


def _files(item: object) -> tuple[Any, ...] | None:
    files = tuple(item) if isinstance(item, tuple | list) else (item,)
    return files if files and all(map(_is_file, files)) else None


def carried(paths: Iterable[Any], reading: Record) -> tuple[FilePath, ...]:
    """A worker may not see our disk, so files travel with their content. It fetches those at URLs by itself."""
    limits, files = reading.get("limits"), list[FilePath]()
    for path in (located(each, limits, reading.get("storage_options")) for each in paths):
        is_ready = isinstance(path, Carried) or (isinstance(path, Url) and not path.is_private)
        files += [path] if is_ready else [Carried.load(file, limits) for file in files_in(path)]
    return tuple(files)


def weigh(item: object) -> int:
    if isinstance(item, Tiny):
        return FIXED_WEIGHT + len(item.ends) // 8
    if isinstance(item, Problem | Given):
        return FIXED_WEIGHT + (item.problem if isinstance(item, Given) else item).n_arcs
    return FIXED_WEIGHT + sum(map(_weigh_file, _files(item) or ()))


def _weigh_file(file: Any) -> int:
    if isinstance(file, Carried):
        return len(file.content) // BYTES_PER_ARC
    is_here = isinstance(file, str | os.PathLike) and os.path.isfile(file)
    return os.path.getsize(file) // BYTES_PER_ARC if is_here else UNSEEN_WEIGHT


def _solve_group(recipe: Recipe, items: list[Any]) -> list[Any]:
    tiny = [each for each in items if isinstance(each, Tiny)]
    replies = iter(solve_tiny(tiny) if tiny else ())
    return [
        next(replies) if isinstance(each, Tiny) else guarded(partial(_solve_one, recipe, each))
        for each in items
    ]


def _solve_one(recipe: Recipe, item: Any) -> Any:
    if isinstance(item, Failure):
        return item
    if isinstance(item, Given):
        del (solution := _solve_one(recipe, item.problem)).problem
        return solution
    problem = resolved(item) if recipe.build is None else recipe.build(resolved(item))
    if not isinstance(problem, Problem):
        if (files := _files(problem)) is None:
            source = "each item must be" if recipe.build is None else "build must return"
            hint = "; build= can make a problem of it" * (recipe.build is None)
            raise InputError(
                f"a batch needs a problem: {source} one, or its files, and not {type(problem).__name__}{hint}"
            )
        problem = read(*files, **recipe.reading)
    solution = not_interrupted(solve(problem, progress=False, **recipe.options))
    if recipe.keep is not None:
        return recipe.keep(solution)
    drop_arrays(solution)
    return solution


def _results(problems: Iterable[Any], client: Client, recipe: Recipe) -> Iterator[tuple[int, Any]]:
    with open_pool(client, cores()) as pool:
        pool.share(recipe)
        is_direct, drawn = pool.is_remote and recipe.build is None, dict[int, Any]()
        may_stack = recipe.keep is None and not recipe.options

        def prepared(number: int, item: Any) -> Any:
            if is_direct and isinstance(item, Problem):
                drawn[number] = item
                return (may_stack and as_tiny(item)) or (Given(item) if recipe.keep is None else item)
            files = _files(item) if is_direct else None
            return item if files is None else guarded(partial(carried, files, recipe.reading))

        items = (prepared(*each) for each in enumerate(problems))
        count = len(problems) if isinstance(problems, Sized) else None
        for number, item, reply in stream(pool, _solve_group, items, weigh, count, is_joint=True):
            result, problem = unless_lost(reply), drawn.pop(number, None)
            if isinstance(item, Tiny) and not isinstance(result, Failure):
                result = (
                    guarded(partial(_solve_one, recipe, problem))
                    if result is None
                    else solution_of(problem, result)
                )
            elif isinstance(item, Given) and isinstance(result, Solution):
                result.problem = problem
            yield number, result


def solve_as_completed(
    problems: Iterable[Any],
    client: Client | None = None,
    *,
    build: Callable[[Any], Item] | None = None,
    keep: Callable[[Any], Any] | None = None,
    read_options: Record | None = None,
    **options: Unpack[BatchKeywords],
) -> Iterator[tuple[int, Any]]:
    """Like `solve_many`, but yield each problem's number and its result as soon as it is there.

    Problems are drawn only as workers need them, so an iterator of any length takes little memory.
    """
    if _is_file(problems) or not isinstance(problems, Iterable):
        raise InputError("give a list or an iterator of problems or paths")
    if hasattr(problems, "columns"):
        raise InputError(
            "a DataFrame is no list of problems; solve_groups solves one for each value of a key"
        )
    for name, function in ("build", build), ("keep", keep):
        if function is not None and not callable(function):
            raise InputError(f"{name} must be a function, not {type(function).__name__}")
    check_for_batch(options)
    return _results(problems, client, Recipe(build, keep, read_options or {}, dict(options)))


@overload
def solve_many(
    problems: Iterable[Any],
    client: Client | None = None,
    *,
    build: Callable[[Any], Item] | None = None,
    keep: None = None,
    read_options: Record | None = None,
    progress: bool | None = None,
    **options: Unpack[BatchKeywords],
) -> list[Solution | Failure]: ...
@overload
def solve_many(
    problems: Iterable[Any],
    client: Client | None = None,
    *,
    build: Callable[[Any], Item] | None = None,
    keep: Callable[[Any], T],
    read_options: Record | None = None,
    progress: bool | None = None,
    **options: Unpack[BatchKeywords],
) -> list[T | Failure]: ...
def solve_many(
    problems: Iterable[Any],
    client: Client | None = None,
    *,
    build: Callable[[Any], Item] | None = None,
    keep: Callable[[Any], Any] | None = None,
    read_options: Record | None = None,
    progress: bool | None = None,
    **options: Unpack[BatchKeywords],
) -> list[Any]:
    """Solve many problems, on this machine's cores or on a `distributed.Client`'s cluster.

    Each item is a problem, a path or URL, a tuple of those, or a future or delayed object that gives one. The results
    are in the same order; one that cannot be built, read or solved is a `Failure`.

    Parameters
    ----------
    build : makes a problem of each item, which may then be anything, such as a seed. It runs on the workers
    keep : makes the result of each solution. It runs on the workers, so only what it returns travels
    read_options, **options : as for `read` and for `solve`
    """
    bar, results = ProgressBar(progress, len(problems) if isinstance(problems, Sized) else None), {}
    try:
        for number, result in solve_as_completed(
            problems, client, build=build, keep=keep, read_options=read_options, **options
        ):
            results[number] = result
            bar(f"{len(results):,} solved", len(results))
    finally:
        bar.close()
    return [results[number] for number in range(len(results))]
