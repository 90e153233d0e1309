"""Re-solving, and batches on threads."""

from typing import Any

import spanflow as sf
from spanflow.generators import netgen

from .common import Solve, unit


class Warm(Solve):
    param_names = ("changed", "instance")
    params = (("cost", "upper"), ("netgen-8-10a", "netgen-8-14a"))
    guarded = (("cost", "netgen-8-14a"), ("upper", "netgen-8-14a"))

    def setup(self, changed: str, instance: str) -> None:
        network = netgen(instance)
        values = getattr(network, changed).copy()
        values[::100] += values[::100] // 10
        self.prepare(network.replace(**{changed: values}), start=sf.solve(network))

    def time_solve(self, *_: str) -> None:
        self.solve()

    @unit("pivots")
    def track_pivots(self, *_: str) -> Any:
        return self.first.stats.pivots


class Many(Solve):
    param_names = ("instance",)
    params = (("netgen-8-10a",),)

    def setup(self, instance: str) -> None:
        self.prepare(netgen(instance))

    def time_hundred_solves(self, _: str) -> None:
        if {solution.objective for solution in sf.solve_many([self.problem] * 100)} != {self.first.objective}:
            raise AssertionError("the answers differ")
