"""The one-tree simplex."""

from typing import Any

from spanflow import generators

from .common import Solve, unit


class Gains(Solve):
    param_names = ("instance",)
    params = (("netgen-8-10a", "standard-123", "netgen-8-14a", "cash-flow", "reservoirs"),)
    guarded = (("standard-123",), ("reservoirs",))

    def setup(self, instance: str) -> None:
        if instance == "cash-flow":
            self.prepare(generators.cash_flow(120, 8))
        elif instance == "reservoirs":
            self.prepare(generators.reservoir_chain(20, 240))
        else:
            self.prepare(generators.netgen_gains(instance))

    def time_solve(self, _: str) -> None:
        self.solve()

    def peakmem_solve(self, _: str) -> None:
        self.solve()

    @unit("pivots")
    def track_pivots(self, _: str) -> Any:
        return self.first.stats.pivots
