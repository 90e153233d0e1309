"""Places to run tasks. A task is a function of the pool's shared data and of one argument.

A task may run twice, and anywhere. Whatever it keeps on the shared data must be a cache.
"""

import math
import queue
from collections.abc import Callable, Hashable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from ..control import cancel_with

Task = Callable[[Any, Any], Any]


@dataclass(frozen=True)
class Lost:
    """In place of a result: the task's workers died while they had it. Or it, or its input, failed with this
    `error`."""

    error: str = ""


class Pinned(NamedTuple):
    """A home whose tasks run nowhere else. If its worker goes they are `Lost`, and the home moves."""

    part: Hashable


def is_pending(item: object) -> bool:
    """Whether it is a future or a delayed object of Dask's."""
    if not str(type(item).__module__).startswith(("dask.", "distributed.")):
        return False
    return any(each.__name__ in ("Future", "Delayed") for each in type(item).__mro__)


def resolved(item: Any) -> Any:
    """With the values of futures and delayed objects. On a cluster, Dask has put those in already."""
    if type(item) in (tuple, list) and any(map(is_pending, item)):
        return type(item)(map(resolved, item))
    if not is_pending(item):
        return item
    return item.compute(scheduler="synchronous") if hasattr(type(item), "compute") else item.result()


class Pool:
    width = 1  # tasks that can run at once
    is_remote = False
    shared: object = None
    deadline = math.inf  # past this, waiting on a cluster without workers raises `LimitReached`
    is_forgiving = False  # a task that cannot travel or fails on a cluster is then `Lost`

    def share(self, data: object) -> None:
        """Give all later tasks this data. It travels to each worker once."""
        self.shared = data

    def submit(self, tag: object, task: Task, argument: object, home: Hashable | None = None) -> None:
        """Tasks with the same `home` go to the same worker while it lives."""
        raise NotImplementedError

    def finished(self) -> tuple[Any, Any]:
        """Wait for some task; return its tag, and its result or `Lost`. Its exception is raised here."""
        raise NotImplementedError

    def expect(self, seconds: float) -> None:
        """Say that about so much work is still to come, for a cluster that can grow."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """Give up the tasks that are left."""


class Inline(Pool):
    def __init__(self) -> None:
        self._waiting: list[tuple[object, Task, object]] = []

    def submit(self, tag: object, task: Task, argument: object, home: Hashable | None = None) -> None:
        self._waiting.append((tag, task, argument))

    def finished(self) -> tuple[Any, Any]:
        tag, task, argument = self._waiting.pop(0)
        return tag, task(self.shared, argument)


class Threads(Pool):
    def __init__(self, width: int) -> None:
        self.width = width
        self._cancelled = [False]
        self._executor = ThreadPoolExecutor(width, "spanflow", cancel_with, (self._cancelled,))
        self._done: queue.SimpleQueue[tuple[object, Future[object]]] = queue.SimpleQueue()

    def submit(self, tag: object, task: Task, argument: object, home: Hashable | None = None) -> None:
        self._executor.submit(task, self.shared, argument).add_done_callback(
            lambda done: self._done.put((tag, done))
        )

    def finished(self) -> tuple[Any, Any]:
        tag, done = self._done.get()
        return tag, done.result()

    def __exit__(self, *_: object) -> None:
        self._cancelled[0] = True
        self._executor.shutdown(cancel_futures=True)
