"""The methods for one network beside the simplex, and those for maximum flow."""

import collections

import numpy as np
import pytest
from scipy import optimize, sparse
from scipy.sparse import csgraph

import spanflow as sf
from spanflow import generators
from spanflow.generators import netgen
from support import agrees_with_highs, random_network

METHODS = ["cost-scaling", "relaxation", "successive-paths"]


@pytest.mark.parametrize("floats", [False, True])
@pytest.mark.parametrize("method", [*METHODS, "few-sinks"])
def test_small_networks_agree_with_highs(method, floats):
    seen = collections.Counter()
    for seed in range(700):
        network = random_network(seed, floats, most_nodes=9 if seed % 10 else 150)
        solution = sf.solve(network, method=method)
        seen[agrees_with_highs(network, solution)] += 1
        if solution.status == "optimal" and not floats:
            assert solution.stats.method == method and solution.stats.pivots == 0
    assert min(seen[status] for status in ("optimal", "infeasible", "unbounded")) > 40


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("name", "optimum"), [("standard-101", 6191726), ("standard-150", 619314919), ("assignment-400", 3048)]
)
def test_published_optima_and_warm_starts(method, name, optimum):
    network = netgen(name)
    solution = sf.solve(network, method=method)
    assert solution.verify() and solution.objective == optimum and solution.stats.method == method
    changed = network.replace(cost=network.cost + (np.arange(network.n_arcs) % 500 == 0))
    warm, cold = sf.solve(changed, start=solution), sf.solve(changed, method="simplex")
    assert warm.verify() and warm.objective == cold.objective and warm.stats.pivots < cold.stats.pivots / 4


@pytest.mark.parametrize("method", METHODS)
def test_numbers_that_must_be_rounded_are_finished_by_the_simplex(method):
    network = netgen("netgen-8-10a")
    optimum = sf.solve(network).objective
    for changes, factor in ({"cost": network.cost * 2**45}, 2**45), (
        {"supply": network.supply * 2**42, "upper": network.upper * 2**42}, 2**42,
    ):  # fmt: skip
        solution = sf.solve(network.replace(**changes), method=method)
        assert solution.verify() and solution.objective == optimum * factor
        assert solution.stats.method == f"{method}, then simplex" and solution.stats.pivots < 500


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("price", "amount"), [(1 / 8, 1), (0.01, 1 / 7), (1.0371, 0.37), (1e-30, 3.3e6 / 7)])
def test_floats_that_are_multiples_of_a_unit_need_no_simplex_and_others_do(method, price, amount):
    whole = netgen("netgen-8-10a")
    network = whole.replace(cost=whole.cost * price, supply=whole.supply * amount, upper=whole.upper * amount)
    solution = sf.solve(network, method=method, fallback=False)
    assert solution.verify() and solution.stats.method == method
    assert solution.objective == pytest.approx(sf.solve(whole).objective * price * amount, rel=1e-13)
    off = 1 + 1e-11 * np.random.default_rng(0).random(whole.n_arcs)
    for near in network.replace(cost=network.cost * off), network.replace(upper=network.upper * off):
        solution = sf.solve(near, method=method, fallback=False)
        assert solution.verify() and solution.stats.method == f"{method}, then simplex"


@pytest.mark.parametrize("method", METHODS)
def test_large_infeasible_problems_and_limits(method):
    network = netgen("standard-126")
    short = sf.solve(network.replace(supply=network.supply * 3), method=method)
    assert short.status == "infeasible" and short.verify()
    stopped = sf.solve(network, method=method, time_limit=0)
    assert stopped.status == "limit" and stopped.verify() and stopped.lower_bound <= 18802218


def test_methods_refuse_what_they_cannot_solve():
    plain = sf.Network([0], [1], [1], [2, -2])
    for problem, options, cause in [
        (plain.replace(gain=0.5), {"method": "cost-scaling"}, "gains"),
        (plain, {"method": "augmenting-paths"}, "assignment"),
        (plain, {"method": "relaxation", "gpa": 1}, "did you mean 'gap'"),
    ]:
        with pytest.raises(sf.InputError, match=cause):
            sf.solve(problem, **options)
    with pytest.raises(sf.InputError, match="whole capacities"):
        sf.max_flow([0], [1], [0.5], 0, 1, method="push-relabel")


@pytest.mark.parametrize("seed", range(300))
def test_augmenting_paths_agree_with_scipy(seed):
    rng = np.random.default_rng(seed)
    shape = rng.integers(1, 40, 2) if seed % 2 else [rng.integers(1, 40)] * 2
    cost = [rng.normal(size=shape), rng.integers(-2, 3, shape), np.multiply.outer(*map(rng.random, shape))][
        seed % 3
    ]
    if seed % 5 < 2:
        cost = np.where(rng.random(shape) < rng.random(), np.inf, cost)
    if np.isinf(cost).all():
        cost[0, 0] = 1
    solution = sf.assignment(cost, method="augmenting-paths")
    assert solution.verify()
    if (csgraph.maximum_bipartite_matching(sparse.csr_array(np.isfinite(cost))) >= 0).sum() < min(shape):
        assert solution.status == "infeasible"
    else:
        assert solution.objective == pytest.approx(
            cost[optimize.linear_sum_assignment(cost)].sum(), abs=1e-12
        )
        assert solution.stats.method == "augmenting-paths" or seed % 3 == 2


def test_a_huge_cost_that_must_be_paid_does_not_drown_the_others():
    cost = np.random.default_rng(0).random((60, 60))
    expected = optimize.linear_sum_assignment(cost[1:, 1:])[1] + 1
    cost[0], cost[:, 0], cost[0, 0] = np.inf, 2e30, 1e30
    assert sf.assignment(cost).columns[1:].tolist() == expected.tolist()


def test_an_assignment_is_recognised_in_any_order_of_nodes_and_arcs():
    network, rng = netgen("assignment-400"), np.random.default_rng(0)
    node, arc = rng.permutation(network.n_nodes), rng.permutation(network.n_arcs)
    mixed = sf.Network(
        node[network.tail[arc]], node[network.head[arc]], network.cost[arc], network.supply[np.argsort(node)]
    )
    solution = sf.solve(mixed)
    assert solution.verify() and (solution.objective, solution.stats.method) == (3048, "augmenting-paths")


@pytest.mark.parametrize("method", ["pseudoflow", "push-relabel"])
@pytest.mark.parametrize("seed", range(150))
def test_maximum_flows_agree_with_scipy(seed, method):
    rng = np.random.default_rng(seed)
    nodes = rng.integers(2, [8, 60, 900][seed % 3])
    tail, head = rng.integers(0, nodes, (2, rng.integers(0, 6 * nodes)))
    head = (tail + head % 9 - 3) % nodes if seed % 2 else head
    capacity = rng.integers(0, 30, len(tail))
    solution = sf.max_flow(tail, head, capacity, 0, nodes // 2, method=method)
    graph = sparse.csr_array((capacity.astype(np.int32), (tail, head)), (nodes, nodes))
    assert solution.verify() and solution.stats.method == method
    assert (
        solution.objective == solution.cut.capacity == csgraph.maximum_flow(graph, 0, nodes // 2).flow_value
    )


@pytest.mark.parametrize("seed", range(6))
def test_cost_scaling_with_nodes_of_many_arcs(seed):
    network = generators.grid(20, 100, seed=seed)
    solution = sf.solve(network, method="cost-scaling")
    assert solution.verify() and solution.stats.method == "cost-scaling"


@pytest.mark.parametrize("cost", [1e306, 2**62])
def test_an_assignment_with_costs_too_large_for_prices_goes_to_the_simplex(cost):
    solution = sf.assignment([[cost, -cost], [1, 2]], method="augmenting-paths")
    assert solution.columns.tolist() == [1, 0] and solution.stats.method.endswith("simplex")
