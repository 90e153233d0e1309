"""The network simplex."""

from typing import Any

from spanflow.generators import netgen

from .common import Solve, unit

TREES = ("thread", "depth", "rnet", "successors", "preorder")
RULES = ("dantzig", "first", "block", "candidates", "random")


class Variants(Solve):
    param_names = ("tree", "pricing", "instance")
    params = (TREES, RULES, ("netgen-8-10a", "netgen-8-12a", "netgen-sr-10a", "netgen-deg-02a"))
    guarded = (
        *((tree, "candidates", "netgen-8-12a") for tree in TREES if tree != "successors"),
        *(("successors", rule, "netgen-sr-10a") for rule in RULES),
    )

    def setup(self, tree: str, pricing: str, instance: str) -> None:
        self.prepare(netgen(instance), method="simplex", tree=tree, pricing=pricing)

    def time_solve(self, *_: str) -> None:
        self.solve()

    def peakmem_solve(self, *_: str) -> None:
        self.solve()

    @unit("pivots")
    def track_pivots(self, *_: str) -> Any:
        return self.first.stats.pivots


class Counters(Solve):
    param_names = ("tree", "instance")
    params = (TREES, ("netgen-8-10a", "netgen-sr-12a"))
    guarded = (("successors", "netgen-8-10a"), ("successors", "netgen-sr-12a"), ("rnet", "netgen-8-10a"))

    def setup(self, tree: str, instance: str) -> None:
        self.prepare(netgen(instance), method="simplex", tree=tree, instruments=True)
        self.counts: Any = self.first.stats.instruments

    @unit("arcs")
    def track_arcs_priced(self, *_: str) -> Any:
        return self.counts.arcs_priced

    @unit("arcs")
    def track_cycle_arcs(self, *_: str) -> Any:
        return self.counts.cycle_arcs

    @unit("nodes")
    def track_potential_updates(self, *_: str) -> Any:
        return self.counts.potential_updates

    @unit("entries")
    def track_tree_writes(self, *_: str) -> Any:
        return self.counts.tree_writes


class Default(Solve):
    param_names = ("instance", "data")
    params = (
        ("standard-123", "netgen-8-10a", "netgen-8-14a", "netgen-8-16a", "netgen-sr-12a", "netgen-deg-06a"),
        ("integer", "float"),
    )
    guarded = (("standard-123", "integer"), ("netgen-8-14a", "integer"), ("netgen-sr-12a", "float"))

    def setup(self, instance: str, data: str) -> None:
        network = netgen(instance)
        self.prepare(network.replace(cost=network.cost / 7) if data == "float" else network, method="simplex")

    def time_solve(self, *_: str) -> None:
        self.solve()

    def peakmem_solve(self, *_: str) -> None:
        self.solve()

    @unit("pivots")
    def track_pivots(self, *_: str) -> Any:
        return self.first.stats.pivots
