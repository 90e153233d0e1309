"""The default method on the shapes of applications, and on public instances."""

import os
from pathlib import Path

import numpy as np

import spanflow as sf

from .common import Solve, application

SHAPES = (
    "balanced-clusters cell-rows earth-moving fleet matched-study payment picture-transport storage-year supply-chain "
    "task-placement tracking unwrap-grid unwrap-points vehicle-blocks"
)


class Applications(Solve):
    param_names = ("shape",)
    params = (tuple(SHAPES.split()),)
    guarded = (("balanced-clusters",), ("earth-moving",))

    def setup(self, shape: str) -> None:
        self.prepare(application(shape, 0.2))

    def time_solve(self, _: str) -> None:
        self.solve()


class Outside(Solve):
    """They are skipped unless SPANFLOW_DATA names their folder."""

    param_names = ("instance",)
    params = (
        ("GRID-WIDE-16", "cluster-flowlessly", "power-pegase8387", "road-sydney-flow", "track-mussp-seq07"),
    )

    def setup(self, instance: str) -> None:
        path = Path(os.environ.get("SPANFLOW_DATA", ""), "applications", f"{instance}.npz")
        if not path.is_file():
            raise NotImplementedError(path.name)
        self.prepare(sf.Network(**np.load(path)))

    def time_solve(self, _: str) -> None:
        self.solve()
