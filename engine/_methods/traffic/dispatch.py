"""Send subproblems to a pool, and keep a record of each task."""

import os
import pickle
import socket
import threading
import time
from collections.abc import Hashable, Sequence
from typing import Any

from ..._model.traffic_solution import TaskRecord
from ..._runtime.clock import clock
from ..._runtime.cluster.pools import Pool, Task
from ..._runtime.cluster.rounds import Retrying
from ..._runtime.control import Control
from .run import GRACE


class Dispatcher:
    def __init__(self, pool: Pool, records: list[TaskRecord], control: Control) -> None:
        self.control = control
        self.pool, self.records, self.started = Retrying(pool), records, clock()
        self._out: dict[tuple[int, int], tuple[object, int, float]] = {}
        self._back: dict[tuple[int, int], tuple[Any, TaskRecord]] = {}
        self._last_end: dict[str, float] = {}
        self._sizes: list[int] = []

    def send(
        self, task: Task, jobs: Sequence[object], sizes: Sequence[int], homes: Sequence[Hashable]
    ) -> int:
        """Start a batch of jobs with so many commodities each; return its number. No home means any idle worker."""
        batch = len(self._sizes)
        self._sizes.append(len(jobs))
        for part, (job, size, home) in enumerate(zip(jobs, sizes, homes, strict=True)):
            self._out[batch, part] = job, size, clock()
            self.pool.submit((batch, part), _timed, (task, job), home)
        return batch

    def receive(self, batch: int) -> list[tuple[Any, TaskRecord]]:
        """The batch's results and records, in order."""
        keys = [(batch, part) for part in range(self._sizes[batch])]
        for key in keys:
            while key not in self._back:
                self._take_one()
        return [self._back.pop(key) for key in keys]

    def _take_one(self) -> None:
        self.control.check_time(GRACE)
        key, (result, worker, end, compute) = self.pool.finished()
        job, size, sent = self._out.pop(key)
        idle = max(end - compute - self._last_end.get(worker, end), 0.0)
        self._last_end[worker] = max(end, self._last_end.get(worker, end))
        times = sent - self.started, clock() - self.started, compute, idle
        self.records.append(TaskRecord(key[0], size, worker, *times, size_of(job), size_of(result)))
        self._back[key] = result, self.records[-1]


def size_of(message: object) -> int:
    return len(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))


def _timed(shared: object, argument: tuple[Task, object]) -> tuple[object, str, float, float]:
    task, job = argument
    started = clock()
    result = task(shared, job)
    worker = f"{socket.gethostname()}-{os.getpid()}-{threading.get_native_id()}"
    return result, worker, time.perf_counter(), clock() - started
