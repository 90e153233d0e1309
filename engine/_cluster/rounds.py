"""One round of a decomposition: the same task on each part, wherever the pool runs it."""

from collections.abc import Sequence
from typing import Any

from .._errors import ClusterError
from .pools import Lost, Pool, Task

ATTEMPTS = 3
KILLER = "a subproblem keeps killing its workers, perhaps by using up their memory"


def gather(pool: Pool, task: Task, arguments: Sequence[Any]) -> list[Any]:
    """The results in order. Each part keeps to its worker, where its warm start is cached."""
    for part, argument in enumerate(arguments):
        pool.submit((part, 1), task, argument, home=part)
    results: dict[int, Any] = {}
    while len(results) < len(arguments):
        (part, attempt), result = pool.finished()
        if not isinstance(result, Lost):
            results[part] = result
        elif attempt < ATTEMPTS:
            pool.submit((part, attempt + 1), task, arguments[part], home=part)
        else:
            raise ClusterError(KILLER)
    return [results[part] for part in range(len(arguments))]
