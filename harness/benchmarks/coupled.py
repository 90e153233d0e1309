"""Multicommodity flow and side constraints."""

from typing import Any

import numpy as np
from scipy.optimize import LinearConstraint

import spanflow as sf
from spanflow import generators

from .common import Solve, unit


class Commodities(Solve):
    param_names = ("method", "size")
    params = (("dantzig-wolfe", "partitioning", "resource-directive"), ("tiny", "medium"))
    guarded = (("dantzig-wolfe", "medium"), ("partitioning", "medium"))

    def setup(self, method: str, size: str) -> None:
        scale = 1 if size == "tiny" else 4
        self.prepare(generators.multicommodity(20 * scale, 80 * scale, 10 * scale), method=method, gap=1e-6)

    def time_solve(self, *_: str) -> None:
        self.solve()

    def peakmem_solve(self, *_: str) -> None:
        self.solve()

    @unit("rounds or pivots")
    def track_steps(self, *_: str) -> Any:
        return self.first.stats.iterations or self.first.stats.pivots


class Budgets(Solve):
    param_names = ("method", "instance")
    params = (("dantzig-wolfe", "partitioning"), ("netgen-8-10a", "netgen-8-12a"))
    guarded = (("dantzig-wolfe", "netgen-8-12a"),)

    def setup(self, method: str, instance: str) -> None:
        network = generators.netgen(instance)
        matrix = np.random.RandomState(0).randint(1, 101, (3, network.n_arcs))
        budgets = LinearConstraint(matrix, ub=0.9 * matrix @ sf.solve(network).flow)
        self.prepare(sf.SideConstrained(network, budgets), method=method)

    def time_solve(self, *_: str) -> None:
        self.solve()
