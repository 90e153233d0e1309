"""Races on transportation, assignment and maximum flow."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize, spatial

import spanflow as sf
from spanflow import generators
from spanflow._model.network import view_of

from .._peers import PEERS, need, timed
from .._race import Race, data_file
from .linear import LEMON, OWN, from_arrays, named, reseeded

SIDE = 2000


def uniform(seed: int, side: int = SIDE) -> Any:
    return np.random.default_rng(seed).random((side, side))


def squared_distances(seed: int) -> Any:
    return spatial.distance.cdist(*np.random.default_rng(seed).random((2, SIDE, 2)), "sqeuclidean")


def with_masses(costs: Callable[[int], Any], seed: int) -> list[Any]:
    masses = np.random.default_rng(seed + 1).uniform(0.1, 1, (2, SIDE))
    return [(costs(seed), *(masses / masses.sum(axis=1, keepdims=True)))]


def verified(solver: Callable[..., Any], arguments: tuple[Any, ...], **options: Any) -> tuple[float, Any]:
    seconds, solution = timed(lambda: solver(*arguments, progress=False, **options))
    solution.verify()
    return seconds, solution.objective


def run_pot(problem: tuple[Any, ...]) -> tuple[float, Any]:
    (cost, supply, demand), emd = problem, need("ot", "pot").emd
    seconds, plan = timed(lambda: emd(supply, demand, cost, numItermax=10**9))
    return seconds, (plan * cost).sum()


def run_scipy(problem: tuple[Any]) -> tuple[float, Any]:
    seconds, pairs = timed(lambda: optimize.linear_sum_assignment(problem[0]))
    return seconds, problem[0][pairs].sum()


def between_ends(make: Callable[[int], sf.Network], seed: int) -> list[Any]:
    """A network's arcs, from one node that feeds all its sources to one that drains all its sinks."""
    network = make(seed)
    view = view_of(network)
    sources = np.flatnonzero(view.low > 0)
    sinks = np.flatnonzero(view.low < 0)
    nodes = network.n_nodes
    tail = np.concatenate([network.tail, np.full(len(sources), nodes), sinks])
    head = np.concatenate([network.head, sources, np.full(len(sinks), nodes + 1)])
    capacity = np.append(np.minimum(view.upper, 10**6), np.full(len(sources) + len(sinks), 10**8))
    return [(tail.astype(np.int32), head.astype(np.int32), capacity, nodes, nodes + 1)]


def run_ortools_max_flow(problem: tuple[Any, ...]) -> tuple[float, Any]:
    solver = need("ortools.graph.python.max_flow", "ortools").SimpleMaxFlow()
    solver.add_arcs_with_capacity(*problem[:3])
    return timed(lambda: solver.solve(*problem[3:]))[0], solver.optimal_flow()


def run_pymaxflow(problem: tuple[Any, ...]) -> tuple[float, Any]:
    """Building its graph is timed. Setting the arcs of the two terminals apart is not."""
    (tail, head, capacity, source, sink), library = problem, need("maxflow", "PyMaxflow")
    nodes = int(max(tail.max(), head.max())) + 1
    given, taken = (
        np.bincount(far[near == end], capacity[near == end], nodes).astype(np.int64)
        for near, far, end in ((tail, head, source), (head, tail, sink))
    )
    is_inner = ~(np.isin(tail, [source, sink]) | np.isin(head, [source, sink]))
    inner = tail[is_inner], head[is_inner], capacity[is_inner], np.zeros(is_inner.sum(), np.int64)

    def run() -> Any:
        graph = library.Graph[int](nodes, len(inner[0]))
        every = graph.add_nodes(nodes)
        graph.add_edges(*inner)
        graph.add_grid_tedges(every, np.where(every == sink, 0, given), np.where(every == source, 0, taken))
        return graph.maxflow() + int(given[sink])

    return timed(run)


def public_max_flow(name: str, _: int) -> list[Any]:
    arrays = np.load(data_file(f"max-flow/{name}.npz"))
    return [(arrays["tail"], arrays["head"], arrays["upper"], int(arrays["source"]), int(arrays["sink"]))]


OWN_FLOWS = {name: partial(verified, sf.max_flow, method=name) for name in ("push-relabel", "dinic")}
FLOW_SHAPES: dict[str, Callable[[int], sf.Network]] = {
    "netgen-8-16a": partial(reseeded, "netgen-8-16a"),
    "netgen-sr-14a": partial(reseeded, "netgen-sr-14a"),
    "grid": lambda seed: generators.grid(256, 256, seed=seed),
    "skip-grid": lambda seed: generators.skip_grid(seed=seed),
    "road-like": lambda seed: generators.road_like(256, 80, seed=seed),
}

RACES = {
    "transportation": Race(
        "Dense float transportation, 2,000 x 2,000.",
        {
            "uniform": partial(with_masses, uniform),
            "squared-distances": partial(with_masses, squared_distances),
        },
        partial(verified, sf.transportation),
        {"pot": run_pot, "two-threads": partial(verified, sf.transportation, threads=2)},
        ["pot"],
        1e-9,
    ),
    "assignment": Race(
        "Dense assignment, 2,000 x 2,000 unless named.",
        {
            "uniform": lambda seed: [(uniform(seed),)],
            "whole-to-1000": lambda seed: [((1000 * uniform(seed)).astype(int),)],
            "squared-distances": lambda seed: [(squared_distances(seed),)],
            "uniform-500": lambda seed: [(uniform(seed, 500),)],
            "uniform-100": lambda seed: [(uniform(seed, 100),)],
        },
        partial(verified, sf.assignment),
        {"scipy": run_scipy, "simplex": partial(verified, sf.assignment, method="simplex")},
        ["scipy"],
        1e-9,
    ),
    "sparse-assignment": Race(
        "NETGEN's assignment problem.",
        {"assignment-20000": named("assignment-20000")},
        from_arrays,
        PEERS | OWN,
        LEMON,
    ),
    "max-flow": Race(
        "Maximum flow from all sources to all sinks.",
        {name: partial(between_ends, make) for name, make in FLOW_SHAPES.items()},
        partial(verified, sf.max_flow),
        {"ortools": run_ortools_max_flow} | OWN_FLOWS,
        ["ortools"],
    ),
    "cuts": Race(
        "Maximum flow on pictures, closures and the DIMACS challenge's frames.",
        {
            name: partial(public_max_flow, name)
            for name in ("vision-segment256", "mine-bauxite", "RMF-LONG-16", "RMF-WIDE-16")
        },
        partial(verified, sf.max_flow),
        {"ortools": run_ortools_max_flow, "pymaxflow": run_pymaxflow} | OWN_FLOWS,
        ["ortools", "pymaxflow"],
    ),
}
