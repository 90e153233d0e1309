"""Races on the shapes that applications give to minimum-cost flow, and on public instances."""

from functools import partial

import numpy as np

import spanflow as sf
from spanflow import generators

from .._peers import PEERS
from .._race import Race, data_file
from .linear import LEMON, OWN, from_arrays, shape

PATIENCE = 30  # seconds: the best peer needs under half of that
OUTSIDE = (
    "GOTO-8-14", "GOTO-8-16", "GRID-LONG-16", "GRID-SQUARE-16", "GRID-WIDE-16", "GRIDGEN-8-16", "agony-wikivote",
    "cluster-flowlessly", "mine-bauxite", "quadmesh-gargoyle",
    "ot-dotmark32", "ot-w1-photos256", "power-pegase8387", "road-sydney-flow", "track-mussp-seq07",
    "vision-segment256-rnd", "vlsi-retime-b18", "vsp-m4n1000s0",
)  # fmt: skip


def shuffled(name: str, seed: int) -> list[sf.Network]:
    network, rng = generators.application(name, seed=seed), np.random.default_rng(seed)
    node, arc = rng.permutation(network.n_nodes), rng.permutation(network.n_arcs)
    supply = np.asarray(network.supply)[np.argsort(node)]
    ends = node[network.tail[arc]], node[network.head[arc]]
    return [sf.Network(*ends, network.cost[arc], supply, upper=network.upper[arc])]


def outside(name: str, _: int) -> list[sf.Network]:
    return [sf.Network(**np.load(data_file(f"applications/{name}.npz")))]


RACES = {
    race: Race(
        about,
        {name: partial(make, name) for name in names},
        from_arrays,
        PEERS | OWN,
        [*LEMON, "ortools"],
        patience=PATIENCE,
    )
    for race, about, make, names in (
        (
            "applications",
            "The default method on the shapes of applications.",
            shape,
            generators.application_names(),
        ),
        (
            "shuffled",
            "The same, with nodes and arcs in a random order.",
            shuffled,
            generators.application_names(),
        ),
        ("outside", "The default method on public instances.", outside, OUTSIDE),
    )
}
