"""Whole bounds up to the ends of int64: the answer is right, or the problem is refused for its size."""

import math
import sys

import numpy as np
import pytest

import spanflow as sf
from spanflow import generators
from support import random_network

HUGE = [10**15, 10**18, 2**60, 2**61, 2**62 - 1, 2**62, sys.maxsize - 1, sys.maxsize]


def with_stand_ins(network, huge):
    def closed(values):
        values = np.asarray(values, float)
        finite = np.where(np.isinf(values), 0, values).astype(np.int64)
        return np.where(values == math.inf, huge, np.where(values == -math.inf, ~huge, finite))

    supply = network.supply
    supply = sf.Between(closed(supply.low), closed(supply.high)) if isinstance(supply, sf.Between) else supply
    return network.replace(lower=closed(network.lower), upper=closed(network.upper), supply=supply)


def test_a_start_whose_full_arcs_become_huge():
    network = sf.Network([0] * 20, [1] * 20, np.arange(1, 21), [20, -20], upper=1)
    for huge in HUGE:
        solution = sf.solve(network.replace(upper=huge), start=sf.solve(network), fallback=False)
        assert solution.objective == 20 and len(solution.stats.attempts) == 1


@pytest.mark.parametrize(
    "method", ["auto", "successive-paths", "few-sinks", "multilevel", "cost-scaling", "relaxation"]
)
def test_a_huge_bound_that_does_not_bind_changes_nothing(method):
    for seed in range(200):
        network = random_network(seed, most_nodes=14)
        plain = sf.solve(network)
        if plain.status == "unbounded":
            continue
        start = sf.solve(network.replace(upper=np.minimum(network.upper, np.maximum(network.lower, 0) + 1)))
        for huge in HUGE[seed % 2 :: 2]:
            warm = {"start": start} if method in ("auto", "successive-paths") else {}
            solution = sf.solve(with_stand_ins(network, huge), method=method, fallback=False, **warm)
            assert solution.verify() and (solution.status, solution.upper_bound) == (
                plain.status,
                plain.upper_bound,
            )


@pytest.mark.parametrize("method", ["auto", "simplex", "cost-scaling", "multilevel"])
def test_huge_bounds_that_bind_count_exactly(method):
    loops = np.arange(40)
    network = sf.Network(loops, loops ^ 1, -1, np.zeros(40, int), upper=10**18 + loops)
    solution = sf.solve(network, method=method, fallback=False)
    assert solution.verify() and solution.objective == -2 * sum(10**18 + each for each in range(0, 40, 2))
    assert sf.solve(network.replace(upper=10**18), start=solution).objective == -40 * 10**18


def test_meshes_with_huge_bounds():
    for seed in range(6):
        mesh = generators.application("earth-moving", 0.1, seed=seed)
        is_open = np.random.default_rng(seed).random(mesh.n_arcs) < 0.7
        plain = mesh.replace(upper=np.where(is_open, math.inf, 30))
        solution = sf.solve(with_stand_ins(plain, HUGE[2 + seed]), fallback=False)
        assert solution.verify() and solution.upper_bound == sf.solve(plain, method="simplex").upper_bound


def test_few_sinks_with_the_least_int64_as_a_lower_bound():
    tail = np.repeat(np.arange(2400), 4)
    head, cost = (
        2400 + (tail + np.tile([0, 1, 5, 7], 2400)) % 20,
        np.random.default_rng(0).integers(1, 51, 9600),
    )
    network = sf.Network(
        np.r_[tail, 2400, 2402], np.r_[head, 2401, 2403], np.r_[cost, 3, -3], np.repeat([1, -120], [2400, 20]),
        upper=np.r_[0 * tail + 1, 5, 5], lower=np.r_[0 * tail, -(2**63), -(2**63)],
    )  # fmt: skip
    assert sf.solve(network, method="few-sinks", fallback=False).objective == 24765


@pytest.mark.parametrize("method", ["auto", "dinic", "simplex", "cost-scaling"])
def test_a_maximum_flow_past_64_bits_is_refused(method):
    wide = [
        ([0, 1, 0], [1, 2, 2], [sys.maxsize, sys.maxsize, 5]),
        ([0] * 9 + [1] * 9, [1] * 9 + [2] * 9, [2**60] * 18),
    ]
    for arcs in wide:
        with pytest.raises(sf.InputError, match=r"2\*\*62"):
            sf.max_flow(*arcs, 0, 2, method=method)
    assert sf.max_flow([0, 1, 0], [1, 2, 2], [sys.maxsize, 7, 5], 0, 2, method=method).objective == 12


@pytest.mark.parametrize("least", [-(2**63), 1 - 2**63, -(2**62)])
def test_a_huge_demand_under_rules(least):
    supply = sf.Between([0, least], [5, -2])
    for rules in (
        {"deliver_most": True},
        {"deliver_most": True, "groups": {"all": sf.Group([1], low=least, high=0)}},
    ):
        solution = sf.solve(sf.Network([0], [1], [3], supply, **rules))
        assert solution.verify() and solution.objective == 15
