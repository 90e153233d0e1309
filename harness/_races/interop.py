"""Races that start from a user's own data."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import spanflow as sf

from .._peers import as_graph, need, timed
from .._race import Race
from .linear import reseeded


def tables(seed: int, named: bool) -> Iterator[list[Path]]:
    pandas, rng = need("pandas"), np.random.default_rng(seed)
    names = np.array([f"depot {node}" for node in range(100_000)]) if named else np.arange(100_000)
    ends, (cost, capacity) = rng.choice(names, (2, 10**6)), rng.integers(1, 10_000, (2, 10**6))
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, name) for name in ("arcs.csv", "nodes.csv")]
        arcs = {"from": ends[0], "to": ends[1], "cost": cost / 100 if named else cost, "capacity": capacity}
        pandas.DataFrame(arcs).to_csv(paths[0], index=False)
        pandas.DataFrame({"node": names, "supply": rng.integers(-9, 10, len(names))}).to_csv(
            paths[1], index=False
        )
        yield paths


def graph_solver(module: str) -> Any:
    def run(graph: Any) -> tuple[float, Any]:
        solver = need(module, "networkx").network_simplex
        return timed(lambda: solver(graph)[0])

    return run


RACES = {
    "networkx": Race(
        "From a networkx graph to a dictionary of flows.",
        {"standard-123": lambda seed: [as_graph(reseeded("standard-123", seed))]},
        graph_solver("spanflow.networkx"),
        {"networkx": graph_solver("networkx")},
        ["networkx"],
    ),
    "tables": Race(
        "From CSV files of a million arcs to a network, beside reading them into DataFrames.",
        {"numbered nodes": lambda seed: tables(seed, False), "named nodes": lambda seed: tables(seed, True)},
        lambda paths: timed(lambda: sf.read(*paths)),
        {"read_csv": lambda paths: timed(lambda: [need("pandas").read_csv(path) for path in paths])},
        ["read_csv"],
        None,
    ),
}
