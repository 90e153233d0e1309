"""The mapping of the default method: each machine keeps a share of the origins, and only link vectors travel."""

from itertools import groupby
from typing import Any

import pandas as pd

import spanflow as sf
from spanflow._runtime.cluster.pools import Inline

from .model import Hardware, Replay, Work

MACHINES = 1, 4, 12, 40
GAP = 1e-5


class InTurn(Inline):
    """Passes for so many machines, and runs their tasks one after another."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.width = width


def study_shares(problem: sf.Traffic, hardware: Hardware) -> Any:
    """More shares change the course of the method, so each number of machines is solved anew, and then replayed."""
    rows: list[dict[str, float]] = []
    for machines in MACHINES:
        solution = sf.solve(problem, method="bushes", gap=GAP, client=InTurn(machines), progress=False)
        if solution.status != sf.Status.OPTIMAL:
            raise sf.VerificationError(solution.message)
        run, tasks = Replay(hardware, machines), solution._tasks
        run.spend("line search", solution.stats.seconds - sum(task.compute for task in tasks))
        for _, batch in groupby(tasks, lambda task: task.batch):
            for machine, task in enumerate(batch):
                run.send(machine, Work(task.compute, task.bytes_sent, task.bytes_received))
            run.receive([])
        alone = rows[0]["measured_seconds"] if rows else solution.stats.seconds
        rows.append(
            {
                "machines": machines,
                "rounds": solution.stats.iterations,
                "exchanges": tasks[-1].batch + 1,
                "measured_seconds": solution.stats.seconds,
                "predicted_seconds": run.now,
                "predicted_speedup": alone / run.now,
            }
        )
    return pd.DataFrame(rows)
