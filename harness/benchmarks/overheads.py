"""Starting, reading files, batches, and the fixed cost of a solve."""

import subprocess
import sys
import tempfile
from pathlib import Path

import spanflow as sf
from spanflow.generators import netgen

from .common import Solve


class Small(Solve):
    guarded = ((),)

    def setup(self) -> None:
        self.prepare(netgen(nodes=8, arcs=20, sources=2, sinks=2, supply=50))

    def time_thousand_solves(self) -> None:
        for _ in range(1000):
            self.solve()


class Import(Solve):
    guarded = ((),)

    def setup(self) -> None:
        self.time_import()

    def time_import(self) -> None:
        subprocess.run([sys.executable, "-c", "import spanflow"], check=True)


class Files(Solve):
    guarded = ((),)

    def setup(self) -> None:
        self.folder = tempfile.TemporaryDirectory()
        self.small, self.large = Path(self.folder.name, "small.min"), Path(self.folder.name, "large.min")
        self.prepare(netgen("standard-1"))
        self.network = netgen("netgen-8-14a")
        sf.write(self.problem, self.small)
        sf.write(self.network, self.large)
        self.time_read()

    def teardown(self) -> None:
        self.folder.cleanup()

    def time_read(self) -> None:
        if (sf.read(self.large).cost != self.network.cost).any():
            raise AssertionError("the costs were misread")

    def time_start_up(self) -> None:
        printed = subprocess.check_output([sys.executable, "-m", "spanflow", "solve", self.small], text=True)
        if str(self.first.objective) not in printed:
            raise AssertionError(printed)


class Tables(Solve):
    guarded = ((),)

    def setup(self) -> None:
        self.folder = tempfile.TemporaryDirectory()
        self.paths = [Path(self.folder.name, name) for name in ("arcs.csv", "nodes.csv")]
        self.prepare(netgen("netgen-8-14a"))
        arcs, nodes = self.first.to_frames()
        arcs[["tail", "head", "cost", "upper"]].to_csv(self.paths[0], index=False)
        nodes[["node"]].assign(supply=self.problem.supply).to_csv(self.paths[1], index=False)
        self.time_read()

    def teardown(self) -> None:
        self.folder.cleanup()

    def time_read(self) -> None:
        if (sf.read(*self.paths).cost != self.problem.cost).any():
            raise AssertionError("the arcs were misread")


class Many(Solve):
    guarded = ((),)

    def setup(self) -> None:
        self.prepare(netgen("netgen-8-10a"))

    def time_hundred_solves(self) -> None:
        if {solution.objective for solution in sf.solve_many([self.problem] * 100)} != {self.first.objective}:
            raise AssertionError("the answers differ")
