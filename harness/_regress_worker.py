"""Run benchmarks on request, with whichever spanflow is first on the path.

It is run as a script, as that spanflow may be older than this file. Each line of input is [module, class, benchmark,
parameters] to time that benchmark, or [case] for its counters. Each line of output is [value, error].
"""

import importlib
import json
import sys
from pathlib import Path
from time import perf_counter
from typing import Any


def serve() -> None:
    sys.path.append(str(Path(__file__).parent))
    instance: Any = None  # a process times only one benchmark
    for line in sys.stdin:
        request = json.loads(line)
        try:
            if len(request) == 1:
                reply = importlib.import_module("benchmarks.methods").counters_of(*request)
            else:
                module, suite, name, parameters = request
                if instance is None:
                    instance = getattr(importlib.import_module(f"benchmarks.{module}"), suite)()
                    instance.setup(*parameters)
                started = perf_counter()
                getattr(instance, name)(*parameters)
                reply = perf_counter() - started
            print(json.dumps([reply, None]), flush=True)
        except Exception as error:
            print(json.dumps([None, f"{type(error).__name__}: {error}"]), flush=True)


if __name__ == "__main__":
    serve()
