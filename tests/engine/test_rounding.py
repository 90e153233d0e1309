"""Floats that are hard on tolerances: tiny masses, supplies that miss a balance, gains near 1, and flat curves."""

import numpy as np
import pytest

import spanflow as sf
from spanflow.harness._soak.oracles import on_a_line


def bell(places, mean, width):
    masses = np.exp(-((places - mean) ** 2) / (2 * width**2))
    return masses / masses.sum()


@pytest.mark.parametrize("method", ["auto", "cost-scaling", "successive-paths"])
def test_every_mass_of_a_histogram_is_delivered(method):
    places = np.arange(100.0)
    for one in 1, 2, 3, 5:
        for other in 1.5, 3, 8:
            supply, demand = bell(places, 20, one), bell(places, 60, other)
            solution = sf.transportation(
                (places[:, None] - places) ** 2, supply, demand, method=method, fallback=False
            )
            assert solution.objective == pytest.approx(on_a_line(places, supply, demand)[1], rel=1e-9)
            assert solution.verify() and len(solution.stats.attempts) == 1
            assert np.allclose(solution.plan.sum(1), supply, 1e-9, 0) and np.allclose(
                solution.plan.sum(0), demand, 1e-9, 0
            )


@pytest.mark.parametrize("missing", [0.5, 0.25, 0.125])
def test_halves_are_not_taken_for_float32(missing):
    need = -2_000_000 - missing
    for supply in [2_000_000, need], sf.Between([0, need], [2_000_000, need]):
        assert sf.solve(sf.Network([0], [1], [1], supply)).status == "infeasible"


def test_supplies_that_passed_through_float32_still_balance():
    supply = np.float32([0.1, 0.7, -0.8]).astype(float)
    assert supply.sum() != 0 and sf.solve(sf.Network([0, 1], [2, 2], 1, supply)).verify()


@pytest.mark.parametrize(("loss", "share"), [(1e-5, 1), (1e-7, 1), (1e-9, 1), (1e-11, 0.3)])
def test_gains_very_near_one_on_cycles_that_cost_nothing(loss, share, nodes=600):
    for seed in range(4):
        rng, arcs = np.random.default_rng(seed), 4 * nodes
        tail, head = rng.integers(0, nodes, (2, arcs))
        flow = rng.integers(0, 4, arcs) * (rng.random(arcs) < 0.3)
        supply = np.bincount(tail, flow, nodes) - np.bincount(head, flow, nodes)
        gain = 1 - loss * rng.random(arcs) * (rng.random(arcs) < share)
        cost, level = rng.integers(0, 16, arcs) * (rng.random(arcs) < 0.2), rng.integers(0, 100, nodes)
        ranges = sf.Between(np.minimum(2 * supply, supply), np.maximum(supply, 0))
        network = sf.Network(tail, head, cost + level[tail] - level[head], ranges, gain=gain)
        solution = sf.solve(network, fallback=False)
        assert solution.status == "optimal" and solution.verify()


def test_floats_on_a_line_take_about_the_work_of_whole_numbers():
    rng, places = np.random.default_rng(0), np.arange(19_999)
    masses = rng.integers(0, 100, 20_000)
    line = sf.Network(
        np.r_[places, places + 1], np.r_[places + 1, places], 1, masses - rng.permutation(masses)
    )
    whole = sf.solve(line, method="multilevel")
    assert (
        0
        < sf.solve(line.replace(cost=0.37, supply=0.1 * line.supply)).stats.work
        < 3 * sf.solve(line).stats.work
    )
    for unit in 0.1, 1 / 3, 1e-7:
        floats = sf.solve(line.replace(cost=0.37, supply=unit * line.supply), method="multilevel")
        assert floats.objective == pytest.approx(0.37 * unit * whole.objective)
        assert floats.stats.work < 3 * whole.stats.work


def test_a_flat_quadratic_after_the_interior_point_has_given_up():
    for seed in range(4):
        rng, side = np.random.default_rng(seed), 400
        tail = np.r_[np.arange(side), rng.integers(0, side, 6 * side)]
        head = side + np.r_[rng.permutation(side), rng.integers(0, side, 6 * side)]
        supply, is_free = np.repeat([1.0, -1.0], side), rng.random(2 * side) < 0.3
        cost = rng.integers(0, 4, len(tail))
        ranges = sf.Between(
            supply - is_free * rng.integers(0, 4, 2 * side), np.where(is_free, np.inf, supply)
        )
        curve = sf.costs.Quadratic(10 ** rng.uniform(-9, -3, len(tail)))
        problem = sf.ConvexNetwork(sf.Network(tail, head, cost, ranges, upper=2), curve)
        solution = sf.solve(problem)
        assert solution.verify()
        assert solution.objective == pytest.approx(sf.solve(problem, method="piecewise").objective, rel=1e-7)
