"""Run benchmarks on request, with whichever spanflow is first on the path.

It is run as a script, as that spanflow may be older than this file. Each line of input is [module, class, benchmark,
parameters] to time that benchmark, [case] for its counters, or [] to go on in a new fork. Each line of output is
[value, error].
"""

import contextlib
import importlib
import json
import os
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import Any

RENEW = 7  # a fork's exit code
SHORTEST = 0.02  # seconds of one timing
IS_COUNTED = "--counted" in sys.argv  # by valgrind: one call for each line, and no fork
PRELOADED = "spanflow", "pandas", "scipy.optimize", "scipy.sparse.csgraph", "benchmarks.cases"


def serve() -> int:
    instance: Any = None  # a process times only one benchmark
    # Unbuffered, so that a fork leaves the next one's lines unread.
    for line in open(sys.stdin.fileno(), "rb", buffering=0, closefd=False):  # noqa: SIM115
        if not (request := json.loads(line)):
            return RENEW
        try:
            if len(request) == 1:
                reply = importlib.import_module("benchmarks.methods").counters_of(*request)
            else:
                module, suite, name, parameters = request
                if instance is None:
                    instance = getattr(importlib.import_module(f"benchmarks.{module}"), suite)()
                    instance.setup(*parameters)
                    _pin()
                reply = _time_of(partial(getattr(instance, name), *parameters))
            print(json.dumps([reply, None]), flush=True)
        except Exception as error:
            print(json.dumps([None, f"{type(error).__name__}: {error}"]), flush=True)
    return 0


def _time_of(call: Callable[[], object]) -> float:
    """A short call is repeated, as the other version's turn has left the caches cold."""
    started, calls = perf_counter(), 0
    while not calls or (perf_counter() - started < SHORTEST and not IS_COUNTED):
        call()
        calls += 1
    return (perf_counter() - started) / calls


def _pin() -> None:
    """All threads, to the one core that both versions use."""
    if hasattr(os, "sched_setaffinity"):
        core = max(os.sched_getaffinity(0))
        for thread in os.listdir("/proc/self/task"):
            with contextlib.suppress(OSError):
                os.sched_setaffinity(int(thread), {core})


def main() -> int:
    sys.path.append(str(Path(__file__).parent))
    if not hasattr(os, "fork") or IS_COUNTED:
        return serve()
    with contextlib.suppress(Exception):  # the benchmark that needs it will tell
        for name in PRELOADED:
            importlib.import_module(name)
        importlib.import_module("numba.core.registry").cpu_target.target_context.refresh()
    while child := os.fork():
        if os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) != RENEW:
            return 0
    os._exit(serve())


if __name__ == "__main__":
    sys.exit(main())
