"""Replay a recorded solve on any number of machines. Every figure from here is a prediction.

One master sends tasks and makes the line searches. Each message costs the master some time of its own,
then occupies a channel, then takes a latency. On a ring all messages share one channel; behind a switch
the master's port has one for each direction.
"""

import heapq
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

MASTER = -1


@dataclass(frozen=True)
class Hardware:
    slowdown: float = 1.0  # of computing, beside the machine that made the record
    bits_per_second: float = np.inf
    latency: float = 0.0  # seconds, one way
    message_seconds: float = 0.0  # of the master's time, for each message in or out
    is_ring: bool = False
    has_scheduler: bool = (
        False  # as Dask has: it keeps tasks for idle machines, so the master need not wait to send
    )


# The study fits Crystal's slowdown and message time to the 1985 run, and the cluster's latency and message
# time to empty Dask tasks. These are the values before that.
PRESETS = {
    "crystal": Hardware(
        slowdown=1000, bits_per_second=10e6, latency=1e-3, message_seconds=1e-2, is_ring=True
    ),
    "cluster": Hardware(bits_per_second=10e9, latency=2e-3, message_seconds=5e-4, has_scheduler=True),
}


class Work(NamedTuple):
    """One commodity's subproblem, or a task of several."""

    seconds: float
    bytes_sent: float
    bytes_received: float


def span(solution: Any) -> float:
    """From the first task to the last answer. The first flow and the last check of the gap are the master's alone."""
    return float(max(task.received for task in solution._tasks) - solution._tasks[0].sent)


class Trace(NamedTuple):
    batches: list[list[Work]]
    setup: Work  # what each task adds, whatever its size
    master_seconds: float  # for each batch

    @classmethod
    def of(cls, solution: Any) -> "Trace":
        """From a piecewise solve that ran inline, and so had one task in each batch."""
        tasks, common = solution._tasks, 8 * solution.problem.n_arcs
        batches = [
            [
                Work(seconds, (task.bytes_sent - common) / task.commodities, size)
                for _, seconds, _, size in task.parts
            ]
            for task in tasks
        ]
        computing = sum(task.compute for task in tasks)
        setup = (computing - sum(work.seconds for batch in batches for work in batch)) / len(tasks)
        return cls(batches, Work(setup, common, 0), (span(solution) - computing) / max(len(tasks) - 1, 1))

    def sequential_seconds(self) -> float:
        each = self.setup.seconds + self.master_seconds
        return sum(work.seconds for batch in self.batches for work in batch) + each * len(self.batches)


@dataclass
class Replay:
    hardware: Hardware
    machines: int
    now: float = 0.0  # the master's clock
    spans: list[tuple[int, str, float, float]] = field(default_factory=list)  # who, doing what, from, to

    def __post_init__(self) -> None:
        self._free, self._channels = [0.0] * self.machines, [0.0, 0.0]
        self._running: list[tuple[float, int, Work]] = []

    def spend(self, what: str, seconds: float) -> None:
        self.spans.append((MASTER, what, self.now, self.now + seconds))
        self.now += seconds

    def _carry(self, channel: int, ready: float, size: float) -> float:
        channel *= not self.hardware.is_ring
        self._channels[channel] = (
            max(self._channels[channel], ready) + 8 * size / self.hardware.bits_per_second
        )
        return self._channels[channel] + self.hardware.latency

    def send(self, machine: int, task: Work) -> None:
        self.spend("messages", self.hardware.message_seconds)
        start = max(self._carry(0, self.now, task.bytes_sent), self._free[machine])
        self._free[machine] = start + task.seconds * self.hardware.slowdown
        self.spans.append((machine, "subproblems", start, self._free[machine]))
        heapq.heappush(self._running, (self._free[machine], machine, task))

    def receive(self, waiting: list[Work]) -> None:
        """Wait for all tasks. A machine that answers gets the next of those `waiting`."""
        while self._running:
            end, machine, task = heapq.heappop(self._running)
            self.now = max(self.now, self._carry(1, end, task.bytes_received))
            self.spend("messages", self.hardware.message_seconds)
            if waiting:
                self.send(machine, waiting.pop(0))

    def total(self, what: str) -> float:
        return sum(end - start for _, doing, start, end in self.spans if doing == what)

    @property
    def first_idle(self) -> int:
        return int(np.argmin(self._free))

    @property
    def idle_share(self) -> float:
        return 1 - self.total("subproblems") / (self.machines * self.now)


def replay(trace: Trace, mapping: str, machines: int, hardware: Hardware) -> Replay:
    run, search = Replay(hardware, machines), trace.master_seconds * hardware.slowdown
    for number, batch in enumerate(trace.batches):
        width = len(batch) if mapping == "dynamic" else min(machines, len(batch))
        tasks = [Work(*map(sum, zip(trace.setup, *batch[each::width], strict=True))) for each in range(width)]
        first = len(tasks) if hardware.has_scheduler else machines
        for number_in_batch, task in enumerate(tasks[:first]):
            run.send(number_in_batch if number_in_batch < machines else run.first_idle, task)
        if mapping == "subsets" and number:  # the last batch's search, while the workers are busy
            run.spend("line search", search)
        run.receive(tasks[first:])
        if mapping != "subsets" or number == len(trace.batches) - 1:
            run.spend("line search", search)
    return run
