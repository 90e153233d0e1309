"""`Solver`: long random runs of edits, each compared with a cold solve of a network that the test keeps itself."""

import pickle

import numpy as np
import pytest

import spanflow as sf
from spanflow.generators import netgen
from spanflow.harness._highs import solve_with_highs
from support import random_network

INF = np.inf


class Twin:
    """Makes each edit in a solver, and in plain arrays of its own."""

    def __init__(self, rng, nodes, unit=1, has_ranges=False, **rules):
        self.rng, self.nodes, self.unit, self.has_ranges, self.rules = rng, nodes, unit, has_ranges, rules
        ring = np.arange(nodes)
        self.tail = np.append(ring, rng.integers(nodes, size=3 * nodes))
        self.head = np.append(np.roll(ring, 1), rng.integers(nodes, size=3 * nodes))
        self.cost = self.numbers(0, 30, 4 * nodes)
        self.lower = np.zeros(4 * nodes)
        self.upper = np.append(np.where(ring % 3, INF, 16.0 * unit), self.numbers(0, 12, 3 * nodes))
        self.low = np.diff(self.numbers(0, 8, nodes - 1), prepend=0, append=0)
        self.high = self.low.copy()
        self.solver = sf.Solver(self.network())

    def numbers(self, least, most, count):
        return self.rng.integers(least, most, count) * float(self.unit)

    def network(self):
        supply = sf.Between(self.low, self.high) if (self.low != self.high).any() else self.low
        return sf.Network(
            self.tail, self.head, self.cost, supply, lower=self.lower, upper=self.upper, **self.rules
        )

    def some(self, count):
        return self.rng.choice(count, min(count, self.rng.choice([1, 1, 1, 2, 5, 40])), replace=False)

    def new_costs(self):
        arcs = self.some(len(self.cost))
        self.cost[arcs] = self.numbers(-12 if self.rng.random() < 0.2 else 0, 30, len(arcs))
        self.solver.set_cost(arcs, self.cost[arcs])

    def new_upper(self):
        arcs = self.some(len(self.cost))
        room = np.where(self.rng.random(len(arcs)) < 0.2, INF, self.numbers(0, 12, len(arcs)))
        self.upper[arcs] = np.maximum(self.lower[arcs], 0) + room
        self.solver.set_bounds(arcs, upper=self.upper[arcs])

    def new_bounds(self):
        arc = int(self.rng.integers(len(self.cost)))
        self.lower[arc] = -INF if self.rng.random() < 0.03 else self.numbers(-2, 3, 1)[0]
        self.lower[arc] += 60 * self.unit * (self.rng.random() < 0.1)  # often more than can get there
        self.upper[arc] = max(self.lower[arc], 0) + self.numbers(0, 9, 1)[0]
        self.solver.set_bounds(arc, self.lower[arc], self.upper[arc])

    def new_supplies(self):
        nodes = self.rng.choice(self.nodes, 2, replace=False)
        shift = self.numbers(1, 5, 1)[0] * np.array([1, -1])
        self.low[nodes] += shift
        self.high[nodes] += shift
        for node in nodes:
            self.solver.set_supply(node, sf.Between(self.low[node], self.high[node]))
            if self.rng.random() < 0.2:
                self.solver.run()  # with only one of the two made, the supplies do not balance

    def new_range(self):
        if self.has_ranges:
            node = self.rng.integers(self.nodes)
            self.high[node] = self.low[node] + self.numbers(0, 6, 1)[0]
            self.solver.set_supply(node, sf.Between(self.low[node], self.high[node]))

    def new_arcs(self):
        count = self.rng.choice([1, 1, 3, 9])
        tail, head = self.rng.integers(self.nodes, size=(2, count))
        cost, upper = self.numbers(-2, 20, count), self.numbers(0, 9, count)
        numbers = self.solver.add_arcs(tail, head, cost, upper)
        assert numbers.tolist() == list(range(len(self.cost), len(self.cost) + count))
        new = {"tail": tail, "head": head, "cost": cost, "upper": upper, "lower": 0 * cost}
        for name, values in new.items():
            setattr(self, name, np.append(getattr(self, name), values))

    def recover(self):
        """Take back what can make it infeasible or unbounded."""
        ring, everything = np.arange(self.nodes), np.arange(len(self.cost))
        self.lower[:], self.upper[ring], self.cost = 0, INF, abs(self.cost)
        self.upper = np.maximum(self.upper, 0)
        self.solver.set_bounds(everything, self.lower, self.upper)
        self.solver.set_cost(np.ones(len(self.cost), bool), self.cost)

    def edit(self):
        kinds = (
            self.new_costs,
            self.new_upper,
            self.new_bounds,
            self.new_supplies,
            self.new_range,
            self.new_arcs,
        )
        for _ in range(self.rng.choice([1, 1, 1, 4])):
            kinds[self.rng.integers(len(kinds))]()

    def compare(self, with_highs):
        network, solver = self.network(), self.solver
        cold = sf.solve(network)
        assert solver.run() == cold.status
        if cold.status == "optimal":
            assert solver.objective == pytest.approx(cold.objective, rel=1e-9, abs=1e-9)
            assert solver.flow @ self.cost == pytest.approx(cold.objective, rel=1e-9, abs=1e-9)
        if with_highs:
            status, objective = solve_with_highs(network)
            solution = solver.solution()
            assert solution.verify() and solution.status == status
            assert status != "optimal" or solution.objective == pytest.approx(objective, rel=1e-9, abs=1e-7)
        return cold.status


@pytest.mark.parametrize("has_ranges", [False, True])
@pytest.mark.parametrize("unit", [1, 0.1, 1e-7 / 3, 10**6])
def test_long_runs_of_every_kind_of_edit(unit, has_ranges, monkeypatch):
    whole_solves, seen, real = [], [], sf.Solver._solve_whole
    monkeypatch.setattr(sf.Solver, "_solve_whole", lambda *all: whole_solves.append(1) or real(*all))
    for seed in range(6):
        rng = np.random.default_rng([seed, has_ranges])
        twin = Twin(rng, int(rng.integers(3, 30)), unit, has_ranges)
        for turn in range(120):
            twin.edit()
            seen.append(twin.compare(with_highs=unit in (1, 0.1) and (turn % 4 == 0 or seed == 0)))
            if seen[-1] != "optimal" and rng.random() < 0.5:
                twin.recover()
    assert set(seen) == {"optimal", "infeasible", "unbounded"}
    assert len(whole_solves) < len(seen) / 2  # the searches gave most of the answers


def test_edits_under_a_rule():
    rng = np.random.default_rng(3)
    twin = Twin(rng, 9, through=np.full(9, 40))
    for _ in range(40):
        (twin.new_costs, twin.new_upper, twin.new_supplies, twin.new_arcs)[rng.integers(4)]()
        assert twin.solver.run() == (cold := sf.solve(twin.network())).status
        assert twin.solver.solution().verify()
        assert cold.status != "optimal" or twin.solver.objective == cold.objective


def test_edits_with_gains():
    supply = sf.Between([0, 0, -10], [100, 0, -10])
    solver = sf.Solver(sf.Network([0, 1], [1, 2], [1, 1], supply, gain=[0.5, 1]))
    assert solver.objective == pytest.approx(30)
    solver.add_arcs(0, 2, 1, upper=5, gain=0.8)
    assert solver.objective == pytest.approx(5 + 3 * 6)
    solver.set_cost(0, 2)
    assert solver.objective == pytest.approx(5 + 5 * 6) and solver.solution().verify()


@pytest.mark.parametrize("seed", range(60))
def test_an_unedited_solver_agrees_with_solve(seed):
    network = random_network(np.random.default_rng(seed))
    solver, cold = sf.Solver(network), sf.solve(network)
    solver.run()
    solver.set_cost([], [])
    assert solver.run() == cold.status and solver.solution().verify()
    assert cold.status != "optimal" or solver.objective == pytest.approx(cold.objective)


def small():
    return sf.Solver(sf.Network([0, 0, 1], [2, 1, 2], [5, 1, 2], [10, 0, -10], upper=[8, 6, 9]))


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda solver: solver.set_cost([0, 3], [1, 1]), "no arc 3"),
        (lambda solver: solver.set_cost(-1, 1), "no arc -1"),
        (lambda solver: solver.set_cost(0.5, 1), "no arc 0.5"),
        (lambda solver: solver.set_cost(True, 1), "no arc True"),
        (lambda solver: solver.set_cost([0, 1], [0.5, np.nan]), "cost"),
        (lambda solver: solver.set_cost([0, 1], [1, 2, 3]), "cost"),
        (lambda solver: solver.set_cost(0, "cheap"), "cost"),
        (lambda solver: solver.set_bounds([0, 1], lower=[1, 7]), "arc 1 would have the lower bound 7"),
        (lambda solver: solver.set_bounds(0, upper=-INF), "upper"),
        (lambda solver: solver.set_bounds(0), "lower, upper or both"),
        (lambda solver: solver.set_supply(3, 1), "no node 3"),
        (lambda solver: solver.set_supply(0, INF), "supply"),
        (lambda solver: solver.set_supply(0, sf.Between(2, 1)), "node 0"),
        (lambda solver: solver.add_arcs([0, 0], [1, 3], 0.5), "head"),
        (lambda solver: solver.add_arcs([0, 0], [1, 2, 2], 1), "head"),
        (lambda solver: solver.add_arcs(0, 1, 0.5, upper=-1), "arc 3"),
        (lambda solver: solver.add_arcs(0, 1, 1, gain=np.nan), "gain"),
    ],
)
def test_a_bad_edit_changes_nothing(edit, cause):
    solver = small()
    solver.run()
    with pytest.raises(sf.InputError, match=cause):
        edit(solver)
    solver.set_cost(0, 5)
    assert solver.objective == 38 and type(solver.objective) is int
    assert solver.network.cost.tolist() == [5, 1, 2] and solver.network.lower.tolist() == [0, 0, 0]


def test_whole_numbers_turn_into_floats_and_stay_exact_when_huge():
    solver = small()
    solver.run()
    solver.set_cost(0, 2**62)
    assert solver.objective == 4 * 2**62 + 18
    solver.set_cost(0, 5)
    solver.set_bounds(1, upper=2**63 - 1)
    assert solver.objective == 5 + 27
    solver.set_cost(0, 2.5)
    assert solver.objective == 20 + 6 and solver.solution().verify()


def test_a_copy_and_earlier_results_are_left_alone():
    solver = small()
    flow, solution = solver.flow, solver.solution()
    twins = solver.copy(), pickle.loads(pickle.dumps(solver))
    solver.set_bounds(1, upper=2)
    assert solver.objective == 46 and flow.tolist() == [4, 6, 6] and solution.verify()
    for twin in twins:
        twin.set_bounds(1, upper=3)
        assert twin.objective == 44
    assert solver.objective == 46


@pytest.mark.parametrize("limit", [{"time_limit": 0}, {"max_pivots": 3}])
def test_it_goes_on_after_a_limit(limit):
    network = netgen("netgen-8-10a")
    solver = sf.Solver(network)
    solver.run()
    cost = network.cost[::-1]
    solver.set_cost(np.arange(network.n_arcs), cost)
    assert solver.run(**limit) == "limit"
    assert solver.run() == "optimal" and solver.objective == sf.solve(network.replace(cost=cost)).objective


def test_an_edit_does_work_for_what_it_disturbs_alone():
    """On a long line of like pieces, the work of one edit does not grow with the line."""

    def work(pieces):
        tail = np.repeat(np.arange(pieces), 2)
        supply = np.diff(np.full(pieces, 5), prepend=0, append=0)
        solver = sf.Solver(sf.Network(tail, tail + 1, np.tile([1, 2], pieces), supply, upper=9))
        solver.run()
        solver.set_bounds(10, upper=3)
        assert solver.objective == 5 * pieces + 2
        return solver.solution().stats.work

    assert 0 < work(20_000) == work(200)


def test_a_start_is_repaired_by_the_same_searches():
    network = netgen("netgen-8-10a")
    start = sf.solve(network, method="cost-scaling")
    upper = network.upper.copy()
    arc = np.flatnonzero(start.flow > 10)[0]
    upper[arc] = start.flow[arc] - 1
    changed = network.replace(upper=upper)
    warm = sf.solve(changed, start=start)
    assert warm.stats.method == "successive-paths" and warm.objective == sf.solve(changed).objective


def test_a_start_that_is_still_optimal_takes_no_pivot_and_keeps_its_basis():
    network = netgen("netgen-8-10a")
    start = sf.solve(network)
    closed = network.replace(upper=np.where(start.flow == 0, 0, network.upper))
    again = sf.solve(closed, start=start)
    assert again.verify() and (again.objective, again.stats.work) == (start.objective, 0)
    assert sf.solve(network, start=again, method="simplex").stats.pivots < start.stats.pivots
