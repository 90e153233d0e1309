"""networkx and SciPy."""

import importlib.util
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

import spanflow as sf
import spanflow.networkx as ours
from support import EXAMPLE, EXAMPLE_OPTIMUM

# These expect one particular flow where several are optimal.
PIN_ONE_OF_SEVERAL = ["test_digraph1"]

THEIR_TESTS = """
import sys, networkx, pytest, spanflow.networkx as ours
for name in "network_simplex", "min_cost_flow", "min_cost_flow_cost", "max_flow_min_cost":
    setattr(networkx, name, getattr(ours, name))
sys.exit(pytest.main(sys.argv[1:]))
"""


def test_networkx_own_tests_pass_in_place(tmp_path):
    files = [
        importlib.util.find_spec(f"networkx.algorithms.flow.tests.test_{name}").origin
        for name in ("mincost", "networksimplex")
    ]
    chosen = " and ".join(f"not {name}" for name in PIN_ONE_OF_SEVERAL)
    words = [
        sys.executable,
        "-c",
        THEIR_TESTS,
        "-q",
        "-p",
        "no:cacheprovider",
        "--tb=short",
        "-k",
        chosen,
        *files,
    ]
    result = subprocess.run(words, capture_output=True, text=True, cwd=tmp_path)
    assert result.returncode == 0 and " passed" in result.stdout, result.stdout


def outcome(function, *arguments):
    try:
        return function(*arguments)
    except nx.NetworkXException as error:
        return type(error)


@pytest.mark.parametrize("kind", [nx.DiGraph, nx.MultiDiGraph])
def test_random_graphs_give_what_networkx_gives(kind):
    for seed in range(200):
        rng, graph = np.random.default_rng(seed), kind()
        graph.add_nodes_from([("s", {"demand": -3}), ((1, 2), {"demand": 3})])
        for tail, head in rng.choice(np.array(["s", (1, 2), 3, 4.5], object), (9, 2)):
            # Weights that no two flows add up alike, so that the optimum is unique.
            graph.add_edge(
                tail, head, weight=int(rng.integers(-(10**8), 10**9)), capacity=int(rng.integers(0, 5))
            )
        assert outcome(ours.network_simplex, graph) == outcome(nx.network_simplex, graph)
        if kind is nx.DiGraph:
            assert outcome(ours.max_flow_min_cost, graph, "s", (1, 2)) == outcome(
                nx.max_flow_min_cost, graph, "s", (1, 2)
            )


def test_conversion():
    network = sf.read(EXAMPLE)
    graph = ours.to_networkx(sf.solve(network))
    assert nx.min_cost_flow_cost(graph) == sum(
        data["flow"] * data["weight"] for *_, data in graph.edges(data=True)
    )
    assert sf.solve(ours.from_networkx(graph)).objective == EXAMPLE_OPTIMUM
    again = sf.Network.from_sparse(network.to_sparse(), network.supply, upper=network.to_sparse("upper"))
    assert sf.solve(again).to_sparse().multiply(network.to_sparse()).sum() == EXAMPLE_OPTIMUM
    with pytest.raises(sf.InputError, match="an entry where cost has none"):
        sf.Network.from_sparse(network.to_sparse(), network.supply, upper=sparse.eye_array(7))
