"""The run of edits on which a kept solver is measured."""

from collections.abc import Iterator
from time import perf_counter
from typing import Any

import numpy as np

EDITED = "netgen-8-14a", "supply-chain", "storage-year", "matched-study", "fleet"


def narrowed(solver: Any, count: int) -> Iterator[float]:
    """Again and again, an arc in use gets a capacity a tenth below its flow. Yield the seconds of each edit and run.

    An edit that leaves no feasible flow is taken back, and the time for that is counted with it.
    """
    rng, upper = np.random.default_rng(0), solver.network.upper.copy()
    for _ in range(count):
        flow = solver.flow
        arc = int(rng.choice(np.flatnonzero(flow > 0)))
        narrower = int(flow[arc] - max(flow[arc] // 10, 1))
        started = perf_counter()
        solver.set_bounds(arc, upper=narrower)
        if solver.run() == "optimal":
            upper[arc] = narrower
        else:
            solver.set_bounds(arc, upper=upper[arc])
            solver.run()
        yield perf_counter() - started
