"""Send subproblems to a pool, and keep a record of each task."""

import os
import pickle
import socket
import threading
import time
from collections.abc import Hashable, Sequence
from dataclasses import asdict, dataclass, fields
from typing import Any

from .._cache import clock
from .._cluster.pools import Pool, Task
from .._cluster.rounds import Retrying


@dataclass
class Record:
    """Times are seconds since the method began, by the master's clock."""

    batch: int  # the tasks that one line search waits for
    commodities: int
    worker: str
    sent: float
    received: float
    compute: float
    idle: float  # since that worker's last task, by its own clock
    bytes_sent: int
    bytes_received: int
    parts: Any = None  # for each commodity: its number, seconds, pivots and bytes of answer


def task_frame(records: Sequence[Record]) -> Any:
    import pandas as pd

    columns = [field.name for field in fields(Record) if field.name != "parts"]
    return pd.DataFrame([asdict(record) for record in records], columns=columns)


class Dispatcher:
    def __init__(self, pool: Pool, records: list[Any]) -> None:
        self.pool, self.records, self.started = Retrying(pool), records, clock()
        self._out: dict[tuple[int, int], Any] = {}
        self._back: dict[tuple[int, int], tuple[Any, Record]] = {}
        self._last_end: dict[str, float] = {}
        self._sizes: list[int] = []

    def send(self, task: Task, jobs: Sequence[Any], sizes: Sequence[int], homes: Sequence[Hashable]) -> int:
        """Start a batch of jobs with so many commodities each; return its number. No home means any idle worker."""
        batch = len(self._sizes)
        self._sizes.append(len(jobs))
        for part, (job, size, home) in enumerate(zip(jobs, sizes, homes, strict=True)):
            self._out[batch, part] = job, size, clock()
            self.pool.submit((batch, part), _timed, (task, job), home)
        return batch

    def receive(self, batch: int) -> list[tuple[Any, Record]]:
        """The batch's results and records, in order."""
        keys = [(batch, part) for part in range(self._sizes[batch])]
        for key in keys:
            while key not in self._back:
                self._take_one()
        return [self._back.pop(key) for key in keys]

    def _take_one(self) -> None:
        key, (result, worker, end, compute) = self.pool.finished()
        job, size, sent = self._out.pop(key)
        idle = max(end - compute - self._last_end.get(worker, end), 0.0)
        self._last_end[worker] = max(end, self._last_end.get(worker, end))
        times = sent - self.started, clock() - self.started, compute, idle
        self.records.append(Record(key[0], size, worker, *times, size_of(job), size_of(result)))
        self._back[key] = result, self.records[-1]


def size_of(message: Any) -> int:
    return len(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))


def _timed(shared: Any, argument: tuple[Task, Any]) -> tuple[Any, str, float, float]:
    task, job = argument
    started = clock()
    result = task(shared, job)
    worker = f"{socket.gethostname()}-{os.getpid()}-{threading.get_native_id()}"
    return result, worker, time.perf_counter(), clock() - started
