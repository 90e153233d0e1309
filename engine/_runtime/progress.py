"""A progress bar on standard error that appears only once a solve has run for a while."""

import sys
import threading
from time import perf_counter
from typing import Any

QUIET_SECONDS = 1.0  # a shorter wait needs no bar


def in_terminal() -> bool:
    on_main_thread = threading.current_thread() is threading.main_thread()
    return on_main_thread and sys.stderr is not None and sys.stderr.isatty()


class ProgressBar:
    """Call it with a line of text. It fills if it is given a total, and otherwise pulses."""

    def __init__(self, wanted: bool | None, total: int | None = None) -> None:
        self._wanted, self._total = wanted, total
        self._started = perf_counter()
        self._bar: Any = None

    def __call__(self, text: str, done: int = 0) -> None:
        if self._bar is None:
            if self._wanted is False or perf_counter() - self._started < QUIET_SECONDS:
                return
            if not (self._wanted or in_terminal()):
                self._wanted = False
                return
            self._open()
        seconds = perf_counter() - self._started
        self._bar.update(self._task, description=f"{text}, {seconds:.0f} s", completed=done)

    def _open(self) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn

        self._bar = Progress(
            BarColumn(bar_width=20),
            TextColumn("{task.description}", markup=False),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
            refresh_per_second=4,
        )
        self._task = self._bar.add_task("", total=self._total)
        self._bar.start()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.stop()
