"""Convex costs."""

from typing import Any

import spanflow as sf
from spanflow.generators import netgen

from .common import Solve, unit


class Convex(Solve):
    param_names = ("method", "gap", "instance")
    params = (("piecewise", "reduced-gradient"), ("1e-4", "1e-8"), ("netgen-8-10a", "netgen-8-12a"))
    guarded = (("piecewise", "1e-8", "netgen-8-10a"),)

    def setup(self, method: str, gap: str, instance: str) -> None:
        network = netgen(instance)
        cost = sf.costs.Quadratic(1 + network.head % 50)
        self.prepare(sf.ConvexNetwork(network, cost), method=method, gap=float(gap))

    def time_solve(self, *_: str) -> None:
        self.solve()

    def peakmem_solve(self, *_: str) -> None:
        self.solve()

    @unit("pivots")
    def track_pivots(self, *_: str) -> Any:
        return self.first.stats.pivots
