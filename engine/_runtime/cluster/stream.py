"""Run a function on a stream of items: grouped into tasks, with little in flight, and outliving workers."""

import collections
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

from ..clock import clock
from .pools import Lost, Pool, Task

TASK_SECONDS = 0.1  # far above what Dask spends on a task, and short enough to keep all workers busy
TASKS_LEFT = 4  # tasks are longer while so many more would be left for each thread
# At first no task is longer than this. Later it may be a share of the time so far, up to the longest. And it is always
# long enough for a client that spends so many seconds on each to keep all threads busy.
FIRST_LONGEST, SHARE_SO_FAR, LONGEST, CLIENT_SECONDS = 0.5, 0.3, 15.0, 0.01
# In one task; weight is counted in arcs. An iterator, whose items may take memory only once drawn, gives fewer.
MOST_ITEMS, MOST_DRAWN, MOST_WEIGHT = 2000, 500, 1_000_000
IN_FLIGHT = 2  # tasks for each thread: one running, and one on its way

Group = list[tuple[int, Any]]


def stream(
    pool: Pool,
    task: Task,
    items: Iterable[Any],
    weigh: Callable[[Any], int],
    count: int | None = None,
    *,
    is_joint: bool = False,
) -> Iterator[tuple[int, Any, Any]]:
    """Yield each item's number, the item, and its result, as they finish. There are `count` items, if that is known.

    Dask blames a worker's death on all the tasks that it held. So the items of a lost task are tried
    again with nothing else in flight, by halves, and only one that is lost alone gets `Lost`.
    With `is_joint`, the task takes a list of items, and gives a list of results.
    """
    numbered, run = enumerate(items), partial(_run_group, task, is_joint)
    pool.is_forgiving = True
    suspects: collections.deque[Group] = collections.deque()
    flying, is_alone, weight_per_second = 0, False, 0.0
    drawn, done, worked = 0, 0, 0.0

    def send(group: Group) -> None:
        pool.submit((group, sum(weigh(item) for _, item in group)), run, [item for _, item in group])

    while True:
        if suspects and not flying:
            send(suspects.popleft())
            flying, is_alone = 1, True
        while not (suspects or is_alone) and flying < IN_FLIGHT * pool.width:
            left = worked if count is None else (count - drawn) * worked / max(done, 1)
            longest = min(max(FIRST_LONGEST, SHARE_SO_FAR * worked / pool.width), LONGEST)
            seconds = max(
                min(left / (TASKS_LEFT * pool.width), longest), TASK_SECONDS, CLIENT_SECONDS * pool.width
            )
            group = _next_group(
                numbered,
                weigh,
                min(seconds * weight_per_second, MOST_WEIGHT),
                MOST_DRAWN if count is None else MOST_ITEMS,
            )
            drawn += len(group)
            if not group:
                break
            send(group)
            flying += 1
        if not flying:
            return
        (group, weight), reply = pool.finished()
        if not isinstance(reply, Lost):
            results, seconds = reply
            weight_per_second = (weight_per_second + weight / max(seconds, 1e-6)) / 2
            done, worked = done + len(group), worked + seconds
            pool.expect(worked if count is None else worked * max(count - done, 0) / done)  # or as much again
            yield from ((*entry, result) for entry, result in zip(group, results, strict=True))
        elif reply.error and len(group) > 1:  # no worker died, so all else can go on
            send(group[: len(group) // 2])
            send(group[len(group) // 2 :])
            flying += 2
        elif len(group) > 1:
            suspects.extend([group[: len(group) // 2], group[len(group) // 2 :]])
        elif is_alone or reply.error:
            yield group[0][0], group[0][1], reply
        else:
            suspects.append(group)
        flying, is_alone = flying - 1, False


def _next_group(
    numbered: Iterator[tuple[int, Any]], weigh: Callable[[Any], int], weight: float, most: int
) -> Group:
    group: Group = []
    for entry in numbered:
        group.append(entry)
        size = weigh(entry[1])
        weight -= size
        if weight < size or len(group) == most:
            break
    return group


def _run_group(task: Task, is_joint: bool, shared: object, items: list[Any]) -> tuple[list[Any], float]:
    started = clock()
    return task(shared, items) if is_joint else [task(shared, item) for item in items], clock() - started
