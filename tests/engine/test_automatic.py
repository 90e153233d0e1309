"""The automatic choice for one network, the methods that it tries, and what is left out before."""

import numpy as np
import pytest

import spanflow as sf
from spanflow import generators
from spanflow._methods.dual.integral import common_unit
from spanflow._methods.multilevel import solve as multilevel
from spanflow._methods.simplex.restricted import has_idle_nodes
from spanflow._methods.standard_form import Standardized
from spanflow._transforms import presolve, series
from support import agrees_with_highs, random_network

SHAPES = generators.application_names()


def shuffled(network, seed=0):
    rng = np.random.default_rng(seed)
    node, arc = rng.permutation(network.n_nodes), rng.permutation(network.n_arcs)
    ends = node[network.tail[arc]], node[network.head[arc]]
    return sf.Network(*ends, network.cost[arc], network.supply[np.argsort(node)], upper=network.upper[arc])


@pytest.mark.parametrize("shape", SHAPES)
def test_every_method_agrees_with_highs_on_the_applications(shape):
    network = shuffled(generators.application(shape, 0.02, seed=3))
    solution = sf.solve(network)
    assert agrees_with_highs(network, solution) == "optimal"
    for method in "successive-paths", "few-sinks", "multilevel", "cost-scaling":
        try:
            other = sf.solve(network, method=method, fallback=False)
        except sf.NumericalError:  # it need not settle on a shape that it is not for
            assert method == "few-sinks" and shape not in (
                "balanced-clusters",
                "supply-chain",
                "task-placement",
            )
            continue
        assert other.verify() and other.objective == solution.objective, method


@pytest.mark.parametrize("shape", SHAPES)
def test_floats_warm_starts_and_limits_on_the_applications(shape):
    network = generators.application(shape, 0.1, seed=4)
    whole = sf.solve(network)
    scaled = network.replace(cost=network.cost / 7, supply=network.supply / 3, upper=network.upper / 3)
    changed = scaled.replace(cost=scaled.cost * (1 + (np.arange(network.n_arcs) % 300 == 0) / 50))
    floats = sf.solve(scaled)
    assert floats.verify() and floats.objective == pytest.approx(whole.objective / 21, rel=1e-9)
    assert "first_attempt" not in floats.stats.details
    for start in whole, floats:
        warm, cold = sf.solve(changed, start=start), sf.solve(changed, method="simplex")
        assert warm.verify() and warm.status == cold.status
        assert cold.status != "optimal" or warm.objective == pytest.approx(cold.objective, rel=1e-9)
    stopped = sf.solve(network, time_limit=0)
    assert stopped.status == "limit" and stopped.verify() and stopped.lower_bound <= whole.objective


@pytest.mark.parametrize(
    ("make", "chosen"),
    [
        (lambda seed: generators.application("tracking", 0.1, seed=seed), "successive-paths"),
        (lambda seed: generators.application("unwrap-grid", 0.1, seed=seed), "successive-paths"),
        (lambda seed: generators.application("balanced-clusters", 0.1, seed=seed), "few-sinks"),
        (lambda seed: generators.application("supply-chain", 0.1, seed=seed), "few-sinks"),
        (lambda seed: generators.application("earth-moving", 0.1, seed=seed), "multilevel"),
        (lambda seed: generators.application("storage-year", 0.1, seed=seed), "simplex"),
        (lambda seed: generators.skip_grid(200, 24, seed=seed), "cost-scaling"),
        (lambda seed: generators.grid(30, 30, seed=seed), "simplex"),
        (lambda seed: generators.road_like(40, 6, seed=seed), "simplex"),
        (lambda seed: generators.random_transportation(900, 60_000, seed=seed), "simplex"),
    ],
)
def test_the_choice_holds_in_any_order(make, chosen):
    for seed in 1, 2:
        optimum = sf.solve(make(seed), method="simplex").objective
        for network in make(seed), shuffled(make(seed)):
            solution = sf.solve(network)
            assert solution.verify() and (solution.objective, solution.stats.method) == (optimum, chosen)


@pytest.mark.parametrize("floats", [False, True])
def test_successive_paths_start_from_any_answer(floats):
    for seed in range(300):
        network = random_network(seed, floats, most_nodes=9 if seed % 10 else 80)
        start = sf.solve(network.replace(cost=network.cost[::-1]))
        agrees_with_highs(network, sf.solve(network, method="successive-paths", start=start))


def test_a_small_change_takes_few_searches():
    network = generators.application("tracking", 0.1)
    cold = sf.solve(network)
    changed = network.replace(cost=network.cost + 50 * (np.arange(network.n_arcs) % 1000 == 0))
    warm = sf.solve(changed, start=cold)
    assert warm.verify() and warm.stats.iterations < cold.stats.iterations / 20


@pytest.mark.parametrize("floats", [False, True])
def test_multilevel_with_capacities_and_one_way_arcs(monkeypatch, floats):
    monkeypatch.setattr(multilevel, "COARSEST", 2)
    levels = 0
    for seed in range(400):
        network = random_network(seed, floats, most_nodes=12 if seed % 4 else 100)
        solution = sf.solve(network, method="multilevel")
        agrees_with_highs(network, solution)
        levels += solution.stats.iterations
    assert levels > 400


def test_a_coarse_start_saves_most_pivots_in_any_order():
    network = shuffled(generators.application("earth-moving", 0.1))
    assert (
        4 * sf.solve(network, method="multilevel").stats.pivots
        < sf.solve(network, method="simplex").stats.pivots
    )


@pytest.mark.parametrize("spare", [0, 700])
@pytest.mark.parametrize("floats", [False, True])
def test_transportation_to_few_sinks(floats, spare):
    rng = np.random.default_rng(0)
    cost = rng.random((3000, 6)) if floats else rng.integers(0, 99, (3000, 6))
    for matrix, amounts in (cost, 1), (cost.T, -1):
        solution = sf.transportation(matrix, *(np.ones(3000), np.full(6, 500 + spare))[::amounts])
        assert solution.verify() and solution.stats.method.startswith("few-sinks")
        agrees_with_highs(solution.problem.network, sf.solve(solution.problem.network))


def test_few_sinks_that_cannot_take_it_all():
    network = generators.application("balanced-clusters", 0.05)
    solution = sf.solve(network.replace(upper=np.where(network.upper > 1, 1, network.upper)))
    assert solution.status == "infeasible" and solution.verify()


@pytest.mark.parametrize("gains", [None, "degenerate"])
def test_isolated_nodes_and_shut_arcs_change_no_answer(monkeypatch, gains):
    monkeypatch.setattr(presolve, "FROM_SIZE", 1)
    for seed in range(250):
        small, rng = random_network(seed, seed % 2 == 1, gains=gains), np.random.default_rng(seed)
        nodes, shut = 40 * small.n_nodes + 2000 * (seed % 3 == 0), 600 * (seed % 3 == 1)
        place = rng.choice(nodes, small.n_nodes, replace=False)
        low, high = np.zeros((2, nodes))
        low[place], high[place] = (
            (small.supply.low, small.supply.high)
            if isinstance(small.supply, sf.Between)
            else [small.supply] * 2
        )
        ends = (np.append(rng.integers(0, nodes, shut), place[end]) for end in (small.tail, small.head))
        others = {
            name: np.append(np.full(shut, name == "gain"), getattr(small, name))
            for name in ("lower", "upper", "gain")
        }
        network = sf.Network(*ends, np.append(np.full(shut, -1), small.cost), sf.Between(low, high), **others)
        solution, expected = sf.solve(network), sf.solve(small)
        assert solution.verify() and solution.status == expected.status and solution.problem is network
        if expected.status == "optimal":
            again = sf.solve(network, start=solution)
            assert (
                again.verify() and solution.objective == pytest.approx(expected.objective) == again.objective
            )


def test_an_isolated_node_with_a_demand_is_named():
    supply = np.zeros(50_000, np.int64)
    supply[[0, 49_999]] = 1, -1
    solution = sf.solve(sf.Network([0], [1], [1], supply))
    assert solution.verify() and solution.certificate.nodes.tolist() == [49_999]


@pytest.mark.parametrize("twin", ["whole", "floats", "ranges"])
def test_nodes_with_one_neighbour_or_two_are_taken_out(twin, monkeypatch):
    for name, value in ("FROM_NODES", 1), ("LEAST_SHARE", 0), ("MOST_DEGREE", 10):
        monkeypatch.setattr(series, name, value)
    monkeypatch.setattr("spanflow._solve.chain.at_once", lambda *_: None)
    seen, removed, repeated = set(), 0, 0
    for seed in range(400):
        rng = np.random.default_rng(seed)
        nodes = int(rng.integers(2, 30))
        tail, head = rng.integers(nodes, size=(2, int(nodes * rng.uniform(0.8, 2))))
        again = rng.integers(len(tail), size=seed % 3 * len(tail))  # parallel arcs, in both directions
        ends = np.where(rng.random(len(again)) < 0.5, [tail[again], head[again]], [head[again], tail[again]])
        tail, head = np.append([tail, head], ends, axis=1)
        flow = rng.integers(0, 5, len(tail))
        supply = (np.bincount(tail, flow, nodes) - np.bincount(head, flow, nodes)).astype(int)
        upper = np.where(
            rng.random(len(tail)) < 0.3, np.inf, flow + rng.integers(-(seed % 9 == 0), 3, len(tail))
        )
        network = sf.Network(tail, head, rng.integers(-4, 9, len(tail)), supply, upper=upper.clip(0))
        if twin == "floats":
            network = network.replace(cost=network.cost / 4, supply=supply * 0.37, upper=network.upper * 0.37)
        elif twin == "ranges":
            slack = np.where(rng.random(nodes) < 0.2, rng.choice([1, 4, np.inf], nodes), 0)
            network = network.replace(supply=sf.Between(supply - slack, supply + slack))
        removed += len(series.WithoutSeries.of(network).work.steps)
        solution = sf.solve(network)
        seen.add(agrees_with_highs(network, solution))
        repeated += solution.status == "optimal" and len(solution.stats.attempts) > 1
        if solution.status == "optimal" and seed % 10 == 0:
            for limit in {"time_limit": 0}, {"max_pivots": 1}:
                stopped = sf.solve(network, **limit)
                assert stopped.verify() and stopped.lower_bound <= solution.objective <= stopped.upper_bound
            changed = network.replace(cost=abs(network.cost))
            agrees_with_highs(changed, sf.solve(changed, start=solution))
    assert len(seen) == 3 and removed > 1000 and repeated <= 4 * (twin == "floats")


def test_a_few_negative_costs_or_ranges_do_not_hide_idle_nodes():
    network = generators.netgen("netgen-8-12a")
    cost, slack = network.cost.copy(), np.where(network.supply > 0, 5, 0) * (np.arange(network.n_nodes) < 9)
    cost[::5000] = -700
    for twin in (
        network.replace(cost=cost),
        network.replace(supply=sf.Between(network.supply - slack, network.supply + slack)),
    ):
        assert has_idle_nodes(Standardized(twin).net)
        assert sf.solve(twin, method="simplex").objective == sf.solve(twin, method="cost-scaling").objective


@pytest.mark.parametrize("unit", [0.01, 0.37, 1 / 7, 250.0])
def test_the_unit_of_float_costs_is_found(unit):
    whole = np.random.default_rng(0).integers(40, 900, 5000)
    assert common_unit(whole * unit, 2**24) == pytest.approx(unit)
    assert common_unit(whole * unit, 100) is None and common_unit(np.sqrt(whole), 2**20) is None
