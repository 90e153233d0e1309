"""One round of a decomposition: the same task on each part, wherever the pool runs it."""

from collections.abc import Hashable, Sequence
from typing import Any

from ..errors import ClusterError
from .pools import Lost, Pool, Task

ATTEMPTS = 3  # one lost worker is bad luck, but three are the task's own doing


class Retrying:
    """A pool whose tasks are sent again if their workers die."""

    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self._out: dict[Hashable, tuple[Task, object, Hashable | None]] = {}

    def submit(self, key: Hashable, task: Task, argument: object, home: Hashable | None) -> None:
        self._out[key] = task, argument, home
        self._pool.submit((key, 1), task, argument, home)

    def finished(self) -> tuple[Any, Any]:
        """Wait for some task; return its key and its result."""
        while True:
            (key, attempt), result = self._pool.finished()
            if not isinstance(result, Lost):
                del self._out[key]
                return key, result
            if attempt == ATTEMPTS:
                raise ClusterError("a subproblem keeps killing its workers, perhaps by using up their memory")
            self._pool.submit((key, attempt + 1), *self._out[key])


def gather(pool: Pool, task: Task, arguments: Sequence[object]) -> list[Any]:
    """The results in order. Each part keeps to its worker, where its warm start is cached."""
    tasks = Retrying(pool)
    for part, argument in enumerate(arguments):
        tasks.submit(part, task, argument, home=part)
    results = dict(tasks.finished() for _ in arguments)
    return [results[part] for part in range(len(arguments))]
