"""The network simplex against HiGHS, published optima and its own certificates."""

import collections
import math
import pickle
import threading
import time

import numba
import numpy as np
import pytest

import spanflow as sf
from spanflow._methods.simplex.simd import mask_below, mask_in_vectors
from spanflow._methods.simplex.state import Arcs
from spanflow._model.network import view_of
from spanflow.generators import netgen, random_transportation
from support import agrees_with_highs, edge_cases, needs_data, number, random_network


@pytest.mark.parametrize("floats", [False, True])
def test_small_networks_agree_with_highs(floats):
    seen = collections.Counter()
    for seed in range(1500):
        network = random_network(seed, floats)
        seen[agrees_with_highs(network, sf.solve(network))] += 1
    assert min(seen[status] for status in ("optimal", "infeasible", "unbounded")) > 100


@pytest.mark.parametrize("floats", [False, True])
def test_networks_large_enough_for_the_crash_basis(floats):
    for seed in range(60):
        network = random_network(seed, floats, most_nodes=400)
        agrees_with_highs(network, sf.solve(network))


@pytest.mark.parametrize("seed", range(8))
def test_the_working_set_changes_no_answer(seed):
    rng = np.random.default_rng(seed)
    base = netgen(seed=seed + 1, nodes=400, arcs=60_000, sources=30, sinks=30, supply=9000, max_capacity=40)
    cost = base.cost - 100 * (seed % 2) + rng.random(base.n_arcs) * (seed % 4 > 1)
    lower = np.where(rng.random(base.n_arcs) < 0.01, -3, 0)
    network = base.replace(cost=cost, lower=lower, supply=base.supply * (100 if seed == 4 else 1))
    sifted, plain = sf.solve(network), sf.solve(network, working_set=False)
    assert sifted.verify() and plain.verify()
    assert sifted.status == plain.status == ("infeasible" if seed == 4 else "optimal")


@needs_data
@pytest.mark.parametrize("case", edge_cases(), ids=lambda case: case["name"])
def test_edge_cases(case):
    tail, head, lower, upper, cost = zip(*case["arcs"], strict=True)
    supply = [0] * (max(*tail, *head, *map(int, case["supply"])) + 1)
    for node, amount in case["supply"].items():
        supply[int(node)] = number(amount)
    lower, upper, cost = ([number(text) for text in column] for column in (lower, upper, cost))
    solution = sf.solve(sf.Network(tail, head, cost, supply, lower=lower, upper=upper))
    assert solution.verify()
    if case["expected"] in ("infeasible", "unbounded"):
        assert solution.status == case["expected"]
    elif isinstance(expected := number(case["expected"]), int):
        assert solution.objective == expected
    else:
        assert solution.objective == pytest.approx(expected, rel=1e-12)


def test_empty_networks():
    assert sf.solve(sf.Network([], [], [], [])).objective == 0
    assert sf.solve(sf.Network([], [], [], [0, 0])).objective == 0
    assert sf.solve(sf.Network([], [], [], [1, -1])).status == "infeasible"


def test_huge_integer_costs_are_exact():
    for seed in range(200):
        small = random_network(seed)
        rng = np.random.default_rng(seed)
        network = small.replace(cost=view_of(small).cost * 2**59 + rng.integers(0, 3, small.n_arcs))
        solution = sf.solve(network)
        assert solution.verify()
        assert solution.status != "optimal" or type(solution.objective) is int


def test_flows_that_could_overflow_are_refused():
    with pytest.raises(sf.InputError, match="overflow"):
        sf.solve(sf.Network([0], [1], [1], [2**62, -(2**62)]))
    with pytest.raises(sf.InputError, match="overflow"):
        sf.solve(sf.Network([0, 1], [1, 0], [-1, 0], [0, 0], upper=[2**63 - 1, 2**63 - 1]))


def test_float_costs_of_any_size():
    for seed in range(300):
        small = random_network(seed, floats=True)
        rng = np.random.default_rng(seed)
        assert sf.solve(small.replace(cost=small.cost * 10.0 ** rng.integers(-20, 33, small.n_arcs))).verify()


def test_a_huge_cost_on_an_unused_arc_does_not_spoil_the_optimum():
    solution = sf.solve(sf.Network([0, 0, 0, 1], [1, 1, 2, 2], [0.1000001, 0.1, 1e32, 0.2], [1, 0, -1]))
    assert solution.flow.tolist() == [0, 1, 0, 1]
    assert np.abs(solution.potential).max() < 1


@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_supplies_that_miss_zero_by_rounding_are_balanced(kind):
    rng = np.random.default_rng(0)
    weights = rng.random((2, 40)).astype(kind)
    weights /= weights.sum(axis=1, keepdims=True)
    tail, head = np.divmod(np.arange(1600), 40)
    supply = np.concatenate([weights[0], -weights[1]])
    solution = sf.solve(sf.Network(tail, head + 40, rng.random(1600), supply))
    assert solution.status == "optimal" and solution.verify()
    assert sf.solve(sf.Network([0], [1], [1], np.array([1.001, -1], kind))).status == "infeasible"


@pytest.mark.parametrize("sign", [1, -1])
def test_rounding_is_balanced_beside_a_range_elsewhere(sign):
    fixed = sign * np.array([0.1, 0.2, -0.3])
    supply = sf.Between([*fixed, -math.inf], [*fixed, math.inf])
    solution = sf.solve(sf.Network([0, 1], [2, 2], 1, supply, lower=-1))
    assert solution.objective == pytest.approx(sign * 0.3) and solution.verify()


def test_potentials_hold_no_penalty():
    solution = sf.solve(sf.Network([0, 2], [1, 3], [5, 7], [1, -1, 0, 0, 0]))
    assert np.abs(solution.potential).max() <= 12


def test_an_infeasible_answer_is_told_in_a_sentence():
    network = sf.Network([0, 1], [1, 2], 1, [5, 0, -5], upper=[9, 3], labels=["well", "pump", "town"])
    solution = sf.solve(network)
    assert str(solution.certificate).startswith("Node town needs 5, but at most 3 can reach it")
    with pytest.raises(sf.NoSolutionError, match="town needs 5"):
        _ = solution.flow


def test_infeasible_wins_over_unbounded():
    assert sf.solve(sf.Network([0], [0], [-1], [0, 1, -1])).status == "infeasible"
    solution = sf.solve(sf.Network([0, 1], [1, 0], [-2, 1], [0, 0]))
    assert solution.status == "unbounded" and sorted(solution.certificate.arcs) == [0, 1]


@pytest.mark.parametrize("floats", [False, True])
def test_limits_give_true_bounds(floats):
    network = netgen("standard-16")
    network = network.replace(cost=network.cost + 0.5 * floats)
    best = sf.solve(network)
    for pivots in 0, 1, 50, best.stats.pivots - 1:
        stopped = sf.solve(network, max_pivots=pivots)
        assert stopped.status == "limit" and stopped.stats.pivots == pivots and stopped.verify()
        assert stopped.lower_bound <= best.objective <= stopped.upper_bound
    assert sf.solve(network, time_limit=0).status == "limit"
    assert sf.solve(network, max_pivots=best.stats.pivots, time_limit=math.inf).status == "optimal"


def test_the_callers_arrays_are_untouched_and_not_shared():
    cost, supply = np.array([3, 1]), np.array([2, -2])
    network = sf.Network(np.array([0, 0]), np.array([1, 1]), cost, supply, upper=np.array([5, 1]))
    cost[0] = 100
    assert sf.solve(network).objective == 4
    assert supply.tolist() == [2, -2] and supply.flags.writeable


def test_other_threads_run_during_a_solve():
    network, turns = netgen("netgen-8-13a"), 0
    worker = threading.Thread(target=sf.solve, args=[network])
    worker.start()
    while worker.is_alive():
        time.sleep(0)
        turns += 1
    assert turns > 10


@pytest.mark.parametrize(
    "options",
    [
        {"method": "magic"},
        {"tree": "oak"},
        {"time_limit": -1},
        {"threads": 0},
        {"colour": 1},
        {"gap": "small"},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises(sf.InputError, match=next(iter(options))):
        sf.solve(sf.Network([0], [1], [1], [1, -1]), **options)


@pytest.mark.parametrize("seed", range(8))
def test_a_core_changes_no_answer(seed):
    rng = np.random.default_rng(seed)
    base = netgen(
        "netgen-8-12a", seed=seed + 1, sources=20, sinks=20, supply=9000, arcs=[33_000, 130_000][seed % 2]
    )
    upper = np.where(rng.random(base.n_arcs) < [0, 0.1, 0, 0.9][seed % 4], 0, base.upper)
    network = base.replace(cost=[base.cost, base.cost / 7, base.cost // 4000][seed % 3], upper=upper)
    cored, plain = sf.solve(network), sf.solve(network, working_set=False)
    assert cored.verify() and cored.status == plain.status
    if cored.status == "optimal":
        assert cored.objective == pytest.approx(plain.objective, rel=1e-12)
        assert cored.stats.pivots < plain.stats.pivots or seed % 3 == 2
    stopped = sf.solve(network, max_pivots=50)
    assert stopped.verify() and stopped.stats.pivots == 50


@pytest.mark.parametrize("floats", [False, True])
def test_threads_and_long_arrays_change_no_flow(floats):
    network = random_transportation(3000, 1_100_000)
    network = sf.Network(
        network.tail, network.head, network.cost / 7 if floats else network.cost, network.supply
    )
    one, two = sf.solve(network), sf.solve(network, threads=2)
    assert one.verify() and np.array_equal(one.flow, two.flow) and network.lower.strides == (0,)
    assert sf.solve(pickle.loads(pickle.dumps(network)), start=one).stats.pivots < 100


@pytest.mark.parametrize("kind", [np.int32, np.int64])
def test_pricing_in_vectors_matches_its_portable_twin(kind):
    rng, limits = np.random.default_rng(0), np.iinfo(kind)
    tail, head = rng.integers(0, 50, (2, 200), np.uint32)
    cost, potential = rng.integers(limits.min, limits.max, (2, 200), kind)
    arcs, compiled = Arcs(tail, head, cost, cost, tail), numba.njit(lambda *given: mask_in_vectors(*given))
    with np.errstate(over="ignore"):
        for start in range(180):
            assert compiled(arcs, potential, start, kind(-5)) == mask_below(arcs, potential, start, kind(-5))
