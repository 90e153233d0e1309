"""The special problems, and tables."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import spanflow as sf
from spanflow.generators import netgen

from .common import Solve


class Special(Solve):
    param_names = ("problem",)
    params = (("assignment", "transportation", "max-flow", "shortest-paths"),)
    guarded = (("assignment",), ("max-flow",))

    def setup(self, problem: str) -> None:
        network, cost = netgen("netgen-8-14a"), np.random.default_rng(0).random((400, 400))
        makers: dict[str, Any] = {
            "assignment": lambda: sf.assignment(cost),
            "transportation": lambda: sf.transportation(cost, cost.sum(axis=1), cost.sum(axis=0)),
            "max-flow": lambda: sf.max_flow(
                network.tail, network.head, network.upper, 0, network.n_nodes - 1
            ),
            "shortest-paths": lambda: sf.shortest_paths(network.tail, network.head, network.cost, 0),
        }
        self.prepare(makers[problem]().problem)

    def time_solve(self, _: str) -> None:
        self.solve()


class Tables(Solve):
    guarded = ((),)

    def setup(self) -> None:
        self.folder = tempfile.TemporaryDirectory()
        self.paths = [Path(self.folder.name, name) for name in ("arcs.csv", "nodes.csv")]
        self.prepare(netgen("netgen-8-14a"))
        arcs, nodes = self.first.to_frames()
        arcs.to_csv(self.paths[0], index=False)
        nodes.assign(supply=self.problem.supply).to_csv(self.paths[1], index=False)
        self.time_read()

    def teardown(self) -> None:
        self.folder.cleanup()

    def time_read(self) -> None:
        if (sf.read(*self.paths).head != self.problem.head).any():
            raise AssertionError("the arcs were misread")
