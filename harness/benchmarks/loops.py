"""Solves in a loop: a kept solver's edits, and the kernels on bare arrays."""

import numpy as np

import spanflow as sf
from spanflow.generators import netgen

from .common import Solve, application, unit
from .edits import EDITED, narrowed


class Edits(Solve):
    params = (EDITED,)
    param_names = ("network",)

    def setup(self, name: str) -> None:
        if not hasattr(sf, "Solver"):
            raise NotImplementedError  # asv's way to skip
        self.solver = sf.Solver(netgen(name) if name.startswith("netgen") else application(name, 1))
        next(narrowed(self.solver, 1))

    @unit("seconds")
    def track_mean_edit(self, name: str) -> float:
        seconds = float(np.mean(list(narrowed(self.solver, 200))))
        self.solver.solution().verify()
        return seconds


class Kernels(Solve):
    params = ((20, 100, 1000),)
    param_names = ("size",)

    def setup(self, size: int) -> None:
        if not hasattr(sf, "kernels"):
            raise NotImplementedError
        self.stack = np.random.default_rng(0).random((max(400_000 // size**2, 1), size, size))
        self.masses = np.random.default_rng(1).dirichlet(np.ones(size), 2)
        for run in self.time_assignments, self.time_stack, self.time_solutions, self.time_transport:
            run(size)

    def time_assignments(self, size: int) -> None:
        for cost in self.stack:
            sf.kernels.linear_sum_assignment(cost)

    def time_stack(self, size: int) -> None:
        sf.kernels.linear_sum_assignment(self.stack, threads=1)

    def time_solutions(self, size: int) -> None:
        for cost in self.stack:
            sf.assignment(cost)

    def time_transport(self, size: int) -> None:
        for cost in self.stack:
            sf.kernels.emd(self.masses[0], self.masses[1], cost)
