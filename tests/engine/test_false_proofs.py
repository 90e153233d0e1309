"""No stored file and no faulty reduction can make `verify` pass a wrong answer, for any kind of problem."""

import json

import numpy as np
import pytest
from scipy.optimize import LinearConstraint as Rows

import spanflow as sf
from spanflow import ConvexNetwork, Network, SideConstrained
from spanflow._model.expansion import Expansion
from spanflow._model.special.max_flow import MaxFlow, MaxFlowReduction
from spanflow.costs import BPR, Quadratic

TWO = Network([0, 0], [1, 1], [1.5, 9.5], [10, -10])
DEARER = 1e-6


@pytest.fixture
def stored(tmp_path):
    """Store an answer, change some of its fields, and verify it for the problem."""

    def verify(solution, problem, **changes):
        sf.write(solution, path := tmp_path / "answer.json")
        if "objective" in changes:
            changes = dict.fromkeys(["lower_bound", "upper_bound"], changes["objective"]) | changes
        path.write_text(json.dumps(json.loads(path.read_text()) | changes))
        return sf.read_solution(path, problem).verify()

    return verify


@pytest.mark.parametrize(
    ("problem", "changes"),
    [
        (
            SideConstrained(TWO, Rows([[1, 1]], ub=50)),
            {"flow": [0, 10], "objective": 95.0, "potential": [1e10, 1e10, 0, 0]},
        ),
        (
            ConvexNetwork(TWO, Quadratic(0.1)),
            {"flow": [0, 10], "objective": 100.0, "potential": [1e10, 1e10]},
        ),
        (
            Network([0, 0, 2], [1, 1, 3], [1.5, 9.5, 1], [10, -10, 0, 0], gain=[1, 1, 0.9]),
            {"flow": [0, 10, 0], "objective": 95.0, "potential": [1e13, 1e13, 0, 0]},
        ),
        (
            Network([0, 0, 2], [1, 1, 3], [1.5, 9.5, -1e13], [10, -10, 0, 0]),
            {"flow": [0, 10, 0], "objective": 95.0},
        ),
        (
            Network([0, 0, 0], [1, 1, 2], [1.5, 9.5, 1e12], [1000001, -1000000, -1]),
            {"flow": [0, 1e6, 1], "objective": 1e12 + 9.5e6},
        ),
        (
            Network([0, 0, 1], [1, 1, 0], [1.5, 0, 0], [10, -10]),
            {"flow": [0, 1e12, 1e12], "objective": 0.0, "potential": [0, 0]},
        ),
        (TWO, {"lower_bound": 500.0, "upper_bound": 600.0}),
        (TWO, {"objective": None}),
    ],
)
def test_huge_numbers_and_false_claims(stored, problem, changes):
    solution = sf.solve(problem)
    assert stored(solution, problem)
    with pytest.raises(sf.SpanflowError):
        stored(solution, problem, **changes)


def square(cost, demand):
    """Two sources, two sinks, and the four arcs between them."""
    return Network([0, 0, 1, 1], [2, 3, 2, 3], cost, np.array([1, 1, -1, -1]) * demand, upper=9)


def pairs(cost, demand):
    return sf.Multicommodity([0, 0, 1, 1], [1, 1, 2, 2], cost, 9, [0], [2], [demand])


# With the costs that the test gives them, each has a best flow and a second best. They give a solution.
KINDS = {
    "network": lambda c, d: sf.solve(square(c, d)),
    "gains": lambda c, d: sf.solve(square(c, d).replace(gain=0.5, supply=np.array([1, 1, -0.5, -0.5]) * d)),
    "rules": lambda c, d: sf.solve(square(c, d).replace(through=5)),
    "side": lambda c, d: sf.solve(SideConstrained(square(c, d), Rows([[1, 2, 2, 1]], ub=50))),
    "program": lambda c, d: sf.solve(SideConstrained(square(c, d), Rows([[1, 2, 2, 1]], ub=50))._program()),
    "pairs": lambda c, d: sf.solve(pairs(c[[0, 1, 3, 2]], d)),
    "commodities": lambda c, d: sf.solve(sf.Multicommodity.from_networks([square(c, d)] * 2, 9)),
    "convex": lambda c, d: sf.solve(ConvexNetwork(square(c, d), Quadratic(1e-9 * c.min())), gap=1e-10),
    "transportation": lambda c, d: sf.transportation(c.reshape(2, 2), [d, d], [d, d]),
    "assignment": lambda c, d: sf.assignment(c.reshape(2, 2)),
    "shortest paths": lambda c, d: sf.shortest_paths([0, 0, 1, 1], [1, 1, 2, 2], c[[0, 1, 3, 2]], 0),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(6))
def test_a_flow_that_is_a_millionth_too_dear_whatever_its_potentials(stored, kind, seed):
    """Two problems differ in which flow is best, and the best flow of one costs the same in the other."""
    rng = np.random.default_rng(seed)
    unit = rng.uniform(1, 2) * 10.0 ** rng.integers(-5, 6)
    wrong, right = (KINDS[kind](unit * np.array([1, 1 + gap, 1 + gap, 1]), 1) for gap in (DEARER, -DEARER))
    assert stored(right, right.problem)
    if kind == "pairs":  # they have none: the check searches for itself
        with pytest.raises(sf.VerificationError):
            stored(wrong, right.problem)
    for potential in () if kind == "pairs" else (wrong.potential, right.potential):
        for level, noise in (0, 0), (1e6, 0), (1e15, 0), (0, DEARER), (1e9, 1), (0, 1e12):
            moved = potential + unit * (level + noise * rng.normal(size=np.shape(potential)))
            with pytest.raises(sf.VerificationError):
                stored(wrong, right.problem, potential=moved.ravel().tolist())


@pytest.mark.parametrize("kind", [each for each in KINDS if each not in ("assignment", "shortest paths")])
@pytest.mark.parametrize("seed", range(4))
def test_a_flow_that_misses_a_demand(stored, kind, seed):
    rng = np.random.default_rng(seed)
    cost, demand = rng.uniform(1, 9, 4), rng.uniform(1, 2) * 10.0 ** -rng.integers(0, 7)
    short, full = KINDS[kind](cost, demand * (1 - 10 * DEARER)), KINDS[kind](cost, demand)
    with pytest.raises(sf.VerificationError):
        stored(short, full.problem)


def test_traffic_off_its_equilibrium_or_short_of_its_demand(stored):
    def roads(free, demand):
        return sf.Traffic([0, 0], [1, 1], BPR([1, free], 1, 1e-9, 1), [0], [1], [demand])

    problem = roads(1 - 2 * DEARER, 3)
    assert stored(sf.solve(problem, gap=1e-10), problem)
    for other in roads(1 + DEARER, 3), roads(1 - 2 * DEARER, 3 - 30 * DEARER):
        with pytest.raises(sf.VerificationError):
            stored(sf.solve(other, gap=1e-10), problem)


def test_a_maximum_flow_that_is_a_millionth_short(stored):
    short, full = (sf.max_flow([0, 1], [1, 2], [each, 9.5], 0, 2) for each in (3 - 3 * DEARER, 3))
    with pytest.raises(sf.VerificationError):
        stored(short, full.problem)


@pytest.mark.parametrize(
    ("reduction", "problem"),
    [
        (MaxFlowReduction, MaxFlow([0, 1], [1, 2], [3, 5], 0, 2)),
        (Expansion, Network([0, 1, 0], [1, 2, 2], [1, 1, 9], [6, 0, -6], through=[9, 3, 9])),
    ],
)
def test_a_reduction_that_doubles_the_capacities(monkeypatch, reduction, problem):
    stage = reduction.stage

    def doubled(self, parts):
        network = stage(self, parts)
        return network and network.replace(upper=2 * network.upper, labels=None)

    monkeypatch.setattr(reduction, "stage", doubled)
    with pytest.raises((sf.VerificationError, sf.NumericalError)):
        sf.solve(problem, method="simplex").verify()


def claimed(problem, objective, flow, potential, kind=sf.NetworkSolution):
    claim = object.__new__(kind)
    arrays = {"flow": np.array(flow), "potential": np.array(potential)}
    sf.Solution.__init__(
        claim, problem, sf.Status.OPTIMAL, sf.Stats(method="claim"), objective=objective, **arrays
    )
    return claim


@pytest.mark.parametrize("level", [2**52, 2**53, 2**62])
@pytest.mark.parametrize("capacity", [4, 4.5])
def test_potentials_too_near_for_a_cut(level, capacity):
    problem = sf.max_flow([0, 1], [1, 2], [5, capacity], 0, 2).problem
    with pytest.raises(sf.VerificationError):
        claimed(problem, 0, [0, 0], [level + 2, level + 1, level + 1], sf.MaxFlowSolution).verify()


@pytest.mark.parametrize("dear", [1e10, 1e13, 1e15])
@pytest.mark.parametrize("gain", [1, 2])
def test_high_potentials_hide_no_cycle_that_pays(dear, gain):
    network = sf.Network([0, 1, 2], [1, 0, 3], [-1.5, 1, dear], [0, 0, 1, -gain], gain=[1, 1, gain])
    with pytest.raises(sf.VerificationError, match="not proven optimal"):
        claimed(network, dear, [0, 0, 1.0], [1e15, 1e15 + 1, dear, 0]).verify()


@pytest.mark.parametrize("loop", [1e12, 1e20, 1e100])
def test_an_idle_loop_widens_no_tolerance(loop):
    network = sf.Network([0, 0, 2, 3], [1, 1, 3, 2], [1.5, 100.5, 1, -1], [1, -1, 0, 0])
    flow, potential = [0, 1, loop, loop], [1.5, 0, 1, 0]
    for claim in (
        claimed(network, 100.5, flow, potential),
        claimed(SideConstrained(network, []), 100.5, flow, [*potential, 0], sf.SideSolution),
        claimed(sf.ConvexNetwork(network, sf.costs.Quadratic(0)), 100.5, flow, potential, sf.ConvexSolution),
    ):
        with pytest.raises(sf.VerificationError, match="not proven optimal"):
            claim.verify()


@pytest.mark.parametrize("flow", [2**62, 2**63 - 1])
def test_the_end_of_int64_is_not_infinity(flow):
    with pytest.raises(sf.VerificationError):
        claimed(sf.Network([0, 1], [1, 0], [-1, 0], [0, 0]), -flow, [flow] * 2, [0, 0]).verify()
    assert claimed(
        sf.Network([0, 1], [1, 0], [-1, 0], [0, 0], upper=flow), -flow, [flow] * 2, [0, 0]
    ).verify()


def test_sums_that_wrap_around_prove_nothing():
    network = sf.Network([0] * 4, [1] * 4, 0, [0, 0])
    with pytest.raises(sf.VerificationError, match="net outflow"):
        claimed(network, 0, [2**62] * 4, [0, 0]).verify()
    with pytest.raises(sf.VerificationError, match="not proven optimal"):
        claimed(sf.Network([0], [1], -1, [0, 0]), 0, [0], [2**63 - 1, -(2**63)]).verify()
