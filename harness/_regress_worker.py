"""Run single benchmarks on request, with whichever spanflow is first on the path.

It is run as a script, as that spanflow may be older than this file. Each line of input is
[module, class, benchmark, parameters], and each line of output is [value, error].
"""

import importlib
import json
import sys
from time import perf_counter
from typing import Any


def serve() -> None:
    current: Any = None
    instance: Any = None
    for line in sys.stdin:
        module, suite, name, parameters = json.loads(line)
        try:
            if current != (module, suite, parameters):
                current, instance = None, getattr(importlib.import_module(f"benchmarks.{module}"), suite)()
                instance.setup(*parameters)
                current = module, suite, parameters
            started = perf_counter()
            value = getattr(instance, name)(*parameters)
            reply = perf_counter() - started if name.startswith("time_") else float(value)
            print(json.dumps([reply, None]), flush=True)
        except Exception as error:
            print(json.dumps([None, f"{type(error).__name__}: {error}"]), flush=True)


if __name__ == "__main__":
    serve()
