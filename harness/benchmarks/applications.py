"""The default method on the shapes of applications, and on public instances."""

import numpy as np

import spanflow as sf
from spanflow import generators
from spanflow.harness._lemon import Unavailable
from spanflow.harness._race import data_file
from spanflow.harness._races.applications import OUTSIDE

from .common import Solve


class Applications(Solve):
    param_names = ("shape", "size")
    params = (tuple(generators.application_names()), ("tiny", "usual"))
    guarded = (("tracking", "usual"), ("balanced-clusters", "usual"), ("earth-moving", "usual"))

    def setup(self, shape: str, size: str) -> None:
        self.prepare(generators.application(shape, 1 if size == "usual" else 0.05))

    def time_solve(self, *_: str) -> None:
        self.solve()

    def peakmem_solve(self, *_: str) -> None:
        self.solve()


class Outside(Solve):
    param_names = ("instance",)
    params = (OUTSIDE,)

    def setup(self, instance: str) -> None:
        try:
            self.prepare(sf.Network(**np.load(data_file(f"applications/{instance}.npz"))))
        except Unavailable as reason:
            raise NotImplementedError(reason) from None  # asv's way to skip

    def time_solve(self, *_: str) -> None:
        self.solve()
