"""Other solvers of minimum-cost flow. Each returns its seconds and its objective.

Building a peer's own model from our arrays is left out of its time.
"""

import importlib
import math
from collections.abc import Callable
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np

from spanflow import Network
from spanflow._model.network import view_of

from ._highs import run_highs
from ._lemon import Unavailable, run_lemon

Runner = Callable[[Any], tuple[float, Any]]


def need(module: str, package: str | None = None) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise Unavailable(f"needs `pip install {package or module}` ({error})") from None


def timed(function: Callable[[], Any]) -> tuple[float, Any]:
    started = perf_counter()
    result = function()
    return perf_counter() - started, result


def run_ortools(network: Network) -> tuple[float, int]:
    solver = need("ortools.graph.python.min_cost_flow", "ortools").SimpleMinCostFlow()
    if network.lower.any():
        raise Unavailable("takes no lower bounds")
    view = view_of(network)
    enough = np.abs(view.low).sum() + view.upper[network.upper != math.inf].sum()
    upper = np.minimum(view.upper, enough)
    solver.add_arcs_with_capacity_and_unit_cost(network.tail, network.head, upper, view.cost)
    solver.set_nodes_supplies(np.arange(network.n_nodes), view.low)
    return timed(solver.solve)[0], solver.optimal_cost()


def as_graph(network: Network) -> Any:
    networkx = need("networkx")
    if network.lower.any():
        raise Unavailable("takes no lower bounds")
    parallel = len(np.unique(np.stack([network.tail, network.head]), axis=1).T) < network.n_arcs
    graph = networkx.MultiDiGraph() if parallel else networkx.DiGraph()
    graph.add_nodes_from(
        (node, {"demand": -supply}) for node, supply in enumerate(view_of(network).low.tolist())
    )
    arcs = zip(
        *(array.tolist() for array in (network.tail, network.head, network.cost, network.upper)), strict=True
    )
    graph.add_edges_from(
        (tail, head, {"weight": cost, "capacity": upper}) for tail, head, cost, upper in arcs
    )
    return graph


def run_networkx(network: Network) -> tuple[float, Any]:
    graph, solver = as_graph(network), need("networkx").network_simplex
    return timed(lambda: solver(graph)[0])


PEERS: dict[str, Runner] = {
    "lemon-simplex": partial(run_lemon, scaling=False),
    "lemon-scaling": partial(run_lemon, scaling=True),
    "ortools": run_ortools,
    "highs": partial(run_highs, solver="simplex"),
    "networkx": run_networkx,
}
