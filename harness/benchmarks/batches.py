"""What an item of a batch costs, on threads and on Dask.

The cluster lies within this process, so all its time counts.
"""

import contextlib
from typing import Any

import numpy as np
import pandas as pd

import spanflow as sf
from spanflow.generators import netgen

from .common import Solve, need

ITEMS = 1000


class Batches(Solve):
    param_names = ("kind", "pool")
    params = (("problems", "seeds", "draws", "groups"), ("threads", "dask"))
    guarded = (("problems", "threads"), ("problems", "dask"), ("draws", "threads"), ("groups", "threads"))

    def setup(self, kind: str, pool: str) -> None:
        need(sf, "solve_many" if kind == "problems" else "solve_draws")
        self.prepare(network := netgen(nodes=8, arcs=20, sources=2, sinks=2, supply=50))
        self.stack, self.client = contextlib.ExitStack(), None
        if pool == "dask":
            import distributed

            where = dict.fromkeys(["dashboard_address", "worker_dashboard_address"], "127.0.0.1:0")
            cluster = distributed.LocalCluster(
                n_workers=1,
                threads_per_worker=1,
                processes=False,
                host="127.0.0.1",
                protocol="tcp://",
                scheduler_port=0,
                **where,
            )
            self.client = self.stack.enter_context(distributed.Client(self.stack.enter_context(cluster)))
        self.cost = np.tile(network.cost, (ITEMS * (10 if kind == "draws" else 1), 1))
        arcs = pd.DataFrame({name: getattr(network, name) for name in ("tail", "head", "cost", "upper")})
        self.tables = (
            arcs.merge(pd.DataFrame({"key": range(ITEMS)}), "cross"),
            pd.DataFrame({"node": range(8), "supply": network.supply}),
        )
        self.time_thousand_items(kind, pool)

    def teardown(self, kind: str, pool: str) -> None:
        if hasattr(self, "stack"):
            self.stack.close()

    def time_thousand_items(self, kind: str, _: str) -> None:
        """Ten thousand for draws, which are far quicker."""
        network, client = self.problem, self.client
        found: Any
        if kind == "problems":
            found = [each.objective for each in sf.solve_many([network] * ITEMS, client)]
        elif kind == "seeds":
            found = sf.solve_many(
                range(ITEMS), client, build=lambda _: network, keep=lambda each: each.objective
            )
        elif kind == "draws":
            found = sf.solve_draws(network, cost=self.cost, client=client)["objective"]
        else:
            found = sf.solve_groups(*self.tables, by="key", client=client)["objective"]
        if set(found) != {self.first.objective}:
            raise AssertionError("the answers differ")
