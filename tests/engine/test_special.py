"""The special problems, against SciPy, POT and networkx."""

import itertools
import math

import networkx as nx
import numpy as np
import ot
import pandas as pd
import pytest
from scipy import optimize, sparse
from scipy.sparse import csgraph

import spanflow as sf
from support import command, needs_data, published


def random_arcs(seed, nodes=12, density=0.25):
    rng = np.random.default_rng(seed)
    return rng, *np.nonzero((rng.random((nodes, nodes)) < density) & ~np.eye(nodes, dtype=bool))


@pytest.mark.parametrize("maximize", [False, True])
def test_assignment_agrees_with_scipy(maximize):
    for seed in range(200):
        rng = np.random.default_rng(seed)
        cost = rng.normal(size=rng.integers(1, 8, 2)).round(seed % 2 * 9)
        cost[rng.random(cost.shape) < seed % 3 / 3] = -math.inf if maximize else math.inf
        solution = sf.assignment(cost, maximize=maximize)
        assert solution.verify()
        try:
            expected = cost[optimize.linear_sum_assignment(cost, maximize)].sum()
        except ValueError:
            assert "no full matching" in solution.message
        else:
            assert (
                cost[solution.rows, solution.columns].sum() == pytest.approx(expected) == solution.objective
            )
        most = sf.assignment(cost, maximize=maximize, match="most")
        assert most.verify()
        assert (
            len(most.rows)
            == (csgraph.maximum_bipartite_matching(sparse.csr_array(np.isfinite(cost))) >= 0).sum()
        )
        clipped = np.maximum(cost, 0) if maximize else np.minimum(cost, 0)
        expected = clipped[optimize.linear_sum_assignment(clipped, maximize)].sum()
        assert sf.assignment(cost, maximize=maximize, match="any").objective == pytest.approx(expected)


def test_an_assignment_with_no_full_matching_is_explained():
    cost = pd.DataFrame(
        [[1, math.inf, math.inf], [2, math.inf, math.inf], [1, 1, 1]], list("ABC"), list("xyz")
    )
    assert (
        "y and z must have 2 partner(s), but may have only 1 between them: C" in sf.assignment(cost).message
    )


def test_transportation_agrees_with_pot():
    for seed in range(40):
        rng = np.random.default_rng(seed)
        cost = rng.random(rng.integers(1, 30, 2))
        supply, demand = (rng.dirichlet(np.ones(size)) for size in cost.shape)
        solution = sf.transportation(cost, supply, demand)
        assert solution.verify() and solution.plan == pytest.approx(ot.emd(supply, demand, cost), abs=1e-12)
        assert sf.transportation(cost, supply.astype(np.float32), demand.astype(np.float32)).verify()


def test_transportation_unbalanced_sparse_and_labelled():
    cost = [[1, 4], [2, 3]]
    assert sf.transportation(cost, [5, 5], [1, 2]).plan.tolist() == [[1, 0], [0, 2]]
    assert sf.transportation(cost, [1, 2], [2, 5], upper=[[1, 1], [1, 9]]).plan.tolist() == [[1, 0], [1, 1]]
    stored = sparse.coo_array(([0, 5], ([0, 1], [1, 0])), (2, 2))
    assert sf.transportation(stored, [1, 2], [2, 1]).plan.toarray().tolist() == [[0, 1], [2, 0]]
    assert "sink 1" in sf.transportation(stored, [1, 2], [1, 2]).message
    named = sf.transportation(
        pd.DataFrame(cost, ["a", "b"], ["x", "y"]), {"b": 1, "a": 2}, pd.Series({"y": 1, "x": 2})
    )
    assert named.plan.loc["a", "x"] == 2
    with pytest.raises(sf.InputError, match=r"cost\[0, 1\] is nan"):
        sf.transportation([[1, math.nan]], [1], [1, 0])


@pytest.mark.parametrize("method", ["auto", "simplex"])
def test_max_flow_agrees_with_scipy_and_networkx(method):
    for seed in range(150):
        rng, tail, head = random_arcs(seed)
        whole = rng.integers(0, 20, len(tail), np.int32)
        solution = sf.max_flow(tail, head, whole, 0, 11, method=method)
        expected = csgraph.maximum_flow(sparse.csr_array((whole, (tail, head)), (12, 12)), 0, 11).flow_value
        assert solution.verify() and solution.objective == solution.cut.capacity == expected

        capacity = np.where(
            rng.random(len(tail)) < 0.2,
            math.inf,
            rng.random(len(tail)) * 10.0 ** rng.integers(-6, 6, len(tail)),
        )
        solution = sf.max_flow(tail, head, capacity, 0, 11, method=method)
        assert solution.verify()
        if solution.status == "optimal":
            assert solution.objective == pytest.approx(solution.cut.capacity, rel=1e-12)
            assert (solution.flow[solution.cut.arcs] == capacity[solution.cut.arcs]).all()
        else:
            assert nx.has_path(
                nx.DiGraph(zip(tail[np.isinf(capacity)], head[np.isinf(capacity)], strict=True)), 0, 11
            )


def test_max_flow_errors_and_limits():
    with pytest.raises(sf.InputError, match="same node"):
        sf.max_flow([0], [1], [1], 1, 1)
    with pytest.raises(sf.InputError, match="overflow"):
        sf.max_flow([0, 0], [1, 1], [2**62, 2**62], 0, 1)
    stopped = sf.max_flow([0, 1], [1, 2], [5, 3], 0, 2, time_limit=0)
    assert stopped.verify() and (stopped.lower_bound, stopped.upper_bound) == (3, 5)


def test_shortest_paths_agree_with_scipy():
    cycles = 0
    for seed in range(200):
        rng, tail, head = random_arcs(seed, density=0.15)
        cost = rng.choice([-2, 1, 2, 3, 5, 8][seed % 2 :], len(tail)) * (
            1 + rng.random(len(tail)) * (seed % 3 == 0)
        )
        solution = sf.shortest_paths(tail, head, cost, 0, labels=range(12))
        assert solution.verify()
        matrix = sparse.csr_array((cost, (tail, head)), (12, 12))
        if solution.status == "unbounded":
            cycles += "negative cycle" in solution.message
            with pytest.raises(csgraph.NegativeCycleError):
                csgraph.shortest_path(matrix, "BF", indices=0)
            continue
        assert solution.distance == pytest.approx(csgraph.shortest_path(matrix, "BF", indices=0))
        path = solution.path(int(np.argmax(np.nan_to_num(solution.distance, posinf=0))))
        assert sum(matrix[pair] for pair in itertools.pairwise(path)) == pytest.approx(
            solution.distance[path[-1]]
        )
    assert cycles > 5


def test_a_path_of_100000_nodes():
    rng = np.random.default_rng(0)
    node, order = rng.permutation(100_000), rng.permutation(99_999)
    tail, head, supply = node[:-1][order], node[1:][order], np.zeros(100_000, int)
    supply[node[[0, -1]]] = 3, -3
    assert sf.max_flow(tail, head, 7, node[0], node[-1]).objective == 7
    paths = sf.shortest_paths(tail, head, -1, node[0])
    assert paths.distance[node[-1]] == -99_999 and len(paths.path(node[-1])) == 100_000
    solution = sf.solve(sf.Network(tail, head, 1, supply))
    assert solution.stats.pivots < 10 and solution.decompose()[0].cost == 3 * 99_999


@needs_data
@pytest.mark.parametrize(("path", "optimum", "_"), published("*.max", "*.asn"))
def test_published_optima(path, optimum, _):
    solution = sf.solve(sf.read(path, **{"maximize": True, "match": "any"} if path.suffix == ".asn" else {}))
    assert solution.objective == int(optimum) and solution.verify()


@pytest.mark.parametrize(
    ("content", "flags", "objective"),
    [
        ("p max 3 2\nn 1 s\nn 3 t\na 1 2 5\na 2 3 4\n", [], 4),
        ("p sp 3 2\na 2 1 5\na 1 3 -4\n", ["--source", "2"], 6),
        ("p asn 4 3\nn 2\nn 4\na 2 1 5\na 4 1 9\na 4 3 1\n", ["--maximize", "--match", "any"], 9),
    ],
)
def test_dimacs_files(tmp_path, content, flags, objective):
    (tmp_path / "p").write_text(content)
    assert (
        f'"objective": {objective},'
        in command("solve", "p", *flags, "--json", "-o", "a.sol", cwd=tmp_path).stdout
    )
    assert command("verify", "p", "a.sol", *flags, cwd=tmp_path).returncode == 0
