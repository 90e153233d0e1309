"""Let a function that knows nothing of pauses take turns with others, on a thread that waits between its turns.

The function counts its effort through its `Control`. Whenever that has grown by an eighth, its turn ends with a report.
So the reports depend on the work alone, and not on the clock or on what else runs.
"""

import contextvars
import queue
import threading
from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from .control import WORK_PER_CALL, Control

T = TypeVar("T")
GROWTH = 1 / 8


class Report(NamedTuple):
    effort: float
    left: float | None  # the share of the way, if the function can tell


class CalledOff(BaseException):
    """It ends a function that is no longer needed. It is no `Exception`, so that no handler on the way takes it."""


class Lane:
    """Cuts the work under `control` into turns of at least `shortest` effort, and calls `pause` after each."""

    def __init__(self, outer: Control, shortest: float, pause: Callable[[Report], None]) -> None:
        self.control = outer.inner()
        self.control.lane, self.control.report, self.control.threads = self, outer.report, outer.threads
        self.effort, self._shortest, self._pause = 0.0, shortest, pause
        self._plan()

    def _plan(self) -> None:
        length = max(self._shortest, GROWTH * self.effort)
        self._ends_at, self.stretch = self.effort + length, int(min(length / 2, WORK_PER_CALL))

    def exert(self, effort: float) -> None:
        self.effort += effort
        if self.effort >= self._ends_at:
            self._plan()
            gauge = self.control.gauge
            self._pause(Report(self.effort, gauge() if gauge else None))


class Paused(Generic[T]):
    """A function in a lane of its own. Its thread starts when it is first needed."""

    def __init__(self, function: Callable[[Control], T], outer: Control, shortest: float) -> None:
        self.lane, self._function = Lane(outer, shortest, self._pause), function
        self.ahead: list[Report] = []  # all its reports so far, also those that were not yet asked for
        self.has_ended = False
        self._results: queue.SimpleQueue[Report | T | BaseException] = queue.SimpleQueue()
        self._signal = threading.Condition()
        self._asked, self._is_free, self._is_over = 0, False, False
        self._thread = threading.Thread(target=contextvars.copy_context().run, args=(self._run,), daemon=True)

    def take_turn(self) -> Report | T:
        """Its next report, or at last its result. What it raises is raised here."""
        self._tell(asked=1, is_free=self._is_free)
        result = self._results.get()
        if isinstance(result, BaseException):
            raise result
        return result

    def run_ahead(self, is_free: bool) -> None:
        """Whether it may go on without being asked, on a core that is spare."""
        if is_free != self._is_free:
            self._tell(asked=0, is_free=is_free)

    def call_off(self) -> None:
        with self._signal:
            self._is_over, self.lane._ends_at = True, 0
            self._signal.notify()
        if self._thread.ident is not None:
            self._thread.join()

    def _tell(self, asked: int, is_free: bool) -> None:
        with self._signal:
            self._asked, self._is_free = self._asked + asked, is_free
            self._signal.notify()
        if self._thread.ident is None:
            self._thread.start()

    def _pause(self, report: Report) -> None:
        self.ahead.append(report)
        self._results.put(report)
        with self._signal:
            self._signal.wait_for(lambda: self._is_over or self._is_free or self._asked > len(self.ahead))
        if self._is_over:
            raise CalledOff

    def _run(self) -> None:
        try:
            with np.errstate(all="ignore"):
                self._results.put(self._function(self.lane.control))
        except BaseException as error:
            self._results.put(error)
        self.has_ended = True
