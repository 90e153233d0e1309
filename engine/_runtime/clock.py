"""A clock that stands still while kernels are compiled, as that should not eat a user's time limit."""

import threading
from time import perf_counter

from numba.core import event


class _Stopwatch(event.Listener):  # type: ignore[misc]
    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.depth = 0  # kernels compile their callees
        self.stopped_at = self.lost = 0.0

    def on_start(self, _: object) -> None:
        with self.lock:
            if not self.depth:
                self.stopped_at = perf_counter()
            self.depth += 1

    def on_end(self, _: object) -> None:
        with self.lock:
            self.depth -= 1
            if not self.depth:
                self.lost += perf_counter() - self.stopped_at


_watch = _Stopwatch()
event.register("numba:compile", _watch)


def clock() -> float:
    """Seconds. It never runs backward, whichever thread compiles."""
    with _watch.lock:
        return (_watch.stopped_at if _watch.depth else perf_counter()) - _watch.lost
