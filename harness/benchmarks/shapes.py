"""Each method for one network, on the shapes that tell them apart."""

from typing import Any

from spanflow import generators

from .common import Solve

SHAPES: dict[str, Any] = {
    "tiny": lambda: generators.skip_grid(16, 8),
    "standard-101": lambda: generators.netgen("standard-101"),
    "skip-grid": lambda: generators.skip_grid(128, 32),
    "road-like": generators.road_like,
    "transportation": lambda: generators.random_transportation(4000, 400_000),
}


class Shapes(Solve):
    param_names = ("method", "shape")
    params = (("auto", "cost-scaling", "relaxation"), tuple(SHAPES))
    guarded = (("cost-scaling", "skip-grid"), ("relaxation", "standard-101"), ("auto", "transportation"))

    def setup(self, method: str, shape: str) -> None:
        self.prepare(SHAPES[shape](), method=method)

    def time_solve(self, *_: str) -> None:
        self.solve()

    def peakmem_solve(self, *_: str) -> None:
        self.solve()
