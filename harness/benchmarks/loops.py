"""Solves in a loop: a kept solver's edits, and the kernels on bare arrays."""

import numpy as np

import spanflow as sf
from spanflow.generators import netgen

from .common import Solve, application, need, unit
from .edits import EDITED, narrowed


class Edits(Solve):
    params = (EDITED,)
    param_names = ("network",)

    def setup(self, name: str) -> None:
        need(sf, "Solver")
        self.solver = sf.Solver(netgen(name) if name.startswith("netgen") else application(name, 1))
        next(narrowed(self.solver, 1))

    @unit("seconds")
    def track_mean_edit(self, name: str) -> float:
        seconds = float(np.mean(list(narrowed(self.solver, 200))))
        self.solver.solution().verify()
        return seconds


class Loop(Solve):
    guarded = ((),)

    def setup(self) -> None:
        need(sf, "Solver")
        self.solver = sf.Solver(netgen("netgen-8-12a"))
        self.solver.run()
        self.time_edits()

    def time_edits(self) -> None:
        """The same edits each time."""
        solver = self.solver.copy()
        list(narrowed(solver, 200))
        solver.solution().verify()


class Special(Solve):
    """From a user's arrays to the checked answer."""

    params = (("assignment", "transportation", "max_flow", "shortest_paths"),)
    param_names = ("function",)
    guarded = tuple((name,) for name in params[0])

    def setup(self, function: str) -> None:
        matrix, network = np.random.RandomState(0).randint(10**4, size=(200, 200)), netgen("netgen-8-12a")
        arcs = network.tail, network.head, network.cost, 0
        self.arguments = {
            "assignment": (matrix,),
            "transportation": (matrix, matrix[0], matrix[0][::-1]),
            "max_flow": (*arcs, network.n_nodes - 1),
            "shortest_paths": arcs,
        }[function]
        self.first = getattr(sf, function)(*self.arguments)
        self.first.verify()

    def time_ten_calls(self, function: str) -> None:
        if {getattr(sf, function)(*self.arguments).objective for _ in range(10)} != {self.first.objective}:
            raise AssertionError("the answers differ")


class Kernels(Solve):
    guarded = ((100,),)
    params = ((20, 100, 1000),)
    param_names = ("size",)

    def setup(self, size: int) -> None:
        need(sf, "kernels")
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
