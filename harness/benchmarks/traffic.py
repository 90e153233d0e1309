"""Traffic equilibrium."""

from typing import Any

from spanflow.generators import city

from .common import Solve, unit

CITIES = {"tiny": (5, 5, 10), "town": (14, 14, 60)}


class Traffic(Solve):
    param_names = ("method", "instance")
    params = (("projection", "frank-wolfe", "simplicial", "piecewise"), tuple(CITIES))
    guarded = (("projection", "town"),)

    def setup(self, method: str, instance: str) -> None:
        self.prepare(
            city(*CITIES[instance], load=0.6), method=method, gap=1e-10 if method == "projection" else 1e-3
        )

    def time_solve(self, *_: str) -> None:
        self.solve()

    def peakmem_solve(self, *_: str) -> None:
        self.solve()

    @unit("rounds")
    def track_rounds(self, *_: str) -> Any:
        return self.first.stats.iterations
