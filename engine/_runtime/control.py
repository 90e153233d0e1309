"""Limits and progress for one solve.

Python sees Ctrl-C and the clock only between kernel calls, so a kernel takes a budget of work and
is called again until it is done.
"""

import math
import numbers
import os
import threading
from collections.abc import Callable
from typing import Protocol

from .clock import clock
from .errors import InputError, whole_number

# Array entries that a kernel may visit in one call: some tens of milliseconds, and under half a
# second even when every visit misses the cache.
WORK_PER_CALL = 4_000_000
NO_LIMIT = 2**62

Report = Callable[[str], None]


_thread = threading.local()


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def cancel_with(flag: list[bool]) -> None:
    """Let another thread stop this one's solves, as Ctrl-C reaches only the main thread."""
    _thread.cancelled = flag


class LimitReached(Exception):
    """Inner work met a limit. The method catches this, and answers with what it has."""


class Pacer(Protocol):
    """What a method that takes turns with others knows of that; see `turns.py`."""

    stretch: int

    def exert(self, effort: float) -> None: ...


class Control:
    __slots__ = ("deadline", "gauge", "lane", "max_pivots", "report", "started", "threads", "work")

    def __init__(
        self,
        time_limit: float | None = None,
        max_pivots: int | None = None,
        report: Report | None = None,
        threads: int = 1,
    ) -> None:
        if time_limit is not None and not (isinstance(time_limit, numbers.Real) and time_limit >= 0):
            raise InputError(f"time_limit must be a number of seconds, at least 0, not {time_limit!r}")
        self.started = clock()
        self.deadline = math.inf if time_limit is None else self.started + time_limit
        self.max_pivots = NO_LIMIT
        if max_pivots is not None:
            self.max_pivots = min(whole_number("max_pivots", max_pivots, 0), NO_LIMIT)
        self.report, self.threads = report, threads
        self.work = 0  # for `Stats.work`, from the methods that do not pivot
        self.lane: Pacer | None = None
        self.gauge: Callable[[], float] | None = None

    @property
    def seconds(self) -> float:
        return clock() - self.started

    def allows(self, pivots: int) -> bool:
        """Whether there is time left to start work that cannot pause, and that takes fewer pivots than these."""
        return self.max_pivots >= pivots and (self.deadline == math.inf or not self.out_of_time())

    @property
    def is_plain(self) -> bool:
        """Whether it asks for nothing that only some methods obey."""
        return self.max_pivots == NO_LIMIT and self.threads == 1

    def out_of_time(self) -> bool:
        if getattr(_thread, "cancelled", (False,))[0]:
            raise KeyboardInterrupt
        return clock() >= self.deadline

    @property
    def stretch(self) -> int:
        """The work for the next kernel call. It is less while the turns of a race are short."""
        return WORK_PER_CALL if self.lane is None else self.lane.stretch

    def exert(self, effort: float) -> None:
        """Count work in the unit that all methods share, which is about a nanosecond. In a race, this may wait."""
        if self.lane is not None:
            self.lane.exert(effort)

    def show_progress(self, gauge: Callable[[], float]) -> None:
        """`gauge` gives the share of the way that is left. A method's own hides those of the methods that it calls."""
        if self.lane is not None and self.gauge is None:
            self.gauge = gauge

    def spend(self, pivots: int) -> None:
        """Leave fewer for the next solve of a series."""
        if self.max_pivots != NO_LIMIT:
            self.max_pivots = max(self.max_pivots - pivots, 0)

    def tell(self, progress: str) -> None:
        if self.report is not None:
            self.report(progress)

    def inner(self, shares: int = 1) -> "Control":
        """For a subproblem: the same deadline, a share of the pivots, and no progress of its own."""
        control = Control(
            max_pivots=self.max_pivots if self.max_pivots == NO_LIMIT else self.max_pivots // shares
        )
        control.deadline, control.lane = self.deadline, self.lane
        return control

    def check_time(self, grace: float = 0.0) -> None:
        """For work that is of no use unless it is finished, and may overrun by `grace` seconds for that."""
        if self.out_of_time() and clock() >= self.deadline + grace:
            raise LimitReached

    def __reduce__(self) -> tuple[type, tuple[float, int]]:
        """Another machine has another clock, so the time that is left travels."""
        return Control, (max(self.deadline - clock(), 0.0), self.max_pivots)
