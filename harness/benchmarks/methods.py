"""Every method: its time, and the exact counters of its work."""

import contextlib
import math
from typing import Any

import spanflow as sf
from spanflow.generators import netgen

from .cases import CASES
from .common import Solve, unit

COUNTERS = "pivots", "iterations", "work"
INSTRUMENTS = "arcs_priced", "cycle_arcs", "potential_updates", "tree_writes"


class Methods(Solve):
    param_names = ("case",)
    params = (tuple(CASES),)
    guarded = tuple((name,) for name in CASES)

    def setup(self, case: str) -> None:
        make, options = CASES[case]
        self.prepare(make(), **options)

    def time_solve(self, _: str) -> None:
        self.solve()


def counters_of(case: str) -> dict[str, int]:
    """Those that the commit has, and that are not zero."""
    (make, options), run = CASES[case], Solve()
    run.prepare(make(), **options | ({"instruments": True} if case.startswith("simplex") else {}))
    stats = run.first.stats
    counts = {name: getattr(stats, name, 0) for name in COUNTERS}
    counts |= {name: getattr(stats.instruments, name, 0) for name in INSTRUMENTS}
    return {name: int(count) for name, count in counts.items() if count}


class Counters:
    """They show a regression even on a noisy machine."""

    param_names = ("case",)
    params = (tuple(CASES),)
    timeout = 1200

    def setup_cache(self) -> dict[str, dict[str, int]]:
        counts = {}
        for case in CASES:
            with contextlib.suppress(NotImplementedError):
                counts[case] = counters_of(case)
        return counts

    @unit("pivots")
    def track_pivots(self, counts: Any, case: str) -> Any:
        return counts.get(case, {}).get("pivots", math.nan)

    @unit("rounds")
    def track_rounds(self, counts: Any, case: str) -> Any:
        return counts.get(case, {}).get("iterations", math.nan)

    @unit("visits")
    def track_work(self, counts: Any, case: str) -> Any:
        return counts.get(case, {}).get("work", math.nan)


class Memory(Solve):
    param_names = ("case",)
    params = (("simplex-dense", "gains", "dantzig-wolfe", "projection"),)

    def setup(self, case: str) -> None:
        make, options = CASES[case]
        self.prepare(make(), **options)

    def peakmem_solve(self, _: str) -> None:
        self.solve()


class Warm(Solve):
    param_names = ("changed",)
    params = (("cost", "upper"),)
    guarded = (("cost",), ("upper",))

    def setup(self, changed: str) -> None:
        network = netgen("netgen-8-14a")
        values = getattr(network, changed).copy()
        values[::100] += values[::100] // 10
        self.prepare(network.replace(**{changed: values}), start=sf.solve(network))

    def time_solve(self, _: str) -> None:
        self.solve()
