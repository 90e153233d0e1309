"""Small problems on which floats and stand-ins for infinity easily mislead. The right values were worked by hand."""

import sys
from math import inf

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import LinearConstraint as Rows

import spanflow as sf
import spanflow.networkx
from spanflow import Between, ConvexNetwork, Multicommodity, Network, SideConstrained
from spanflow.costs import Quadratic
from support import agrees_with_highs, method_agrees_with_highs

LARGEST = sys.float_info.max


def answer(solution):
    assert solution.verify()
    return pytest.approx(solution.objective) if solution.status == "optimal" else solution.status


def solved(problem, **options):
    return answer(sf.solve(problem, **options))


@pytest.mark.parametrize("big", [1e9, 1e12, 1e15, 1e18, sys.maxsize, 1e30, LARGEST])
class TestStandIns:
    @pytest.mark.parametrize("method", ["auto", "partitioning", "resource-directive", "highs"])
    def test_a_small_capacity_beside_one(self, big, method):
        assert solved(Multicommodity([0, 0], [1, 1], [4, 7], [3, big], [0], [1], [10]), method=method) == 61

    def test_too_little_room_beside_one(self, big):
        assert solved(Multicommodity([0, 1], [1, 0], [5, 5], [1, big], [0], [1], [7])) == "infeasible"

    def test_on_the_arcs_of_a_side_row(self, big):
        network = Network([0, 1], [1, 0], [1, 3], [5, -5], upper=big)
        assert solved(SideConstrained(network, Rows([[0, 1]], 2, inf))) == 13

    def test_as_the_end_of_a_side_row(self, big):
        network = Network([0, 0], [1, 1], [1, 3], [10, -10])
        assert solved(SideConstrained(network, Rows([[1, 0]], -big, 4))) == 22

    def test_as_a_supply_with_convex_costs(self, big):
        network = Network([0], [1], [-10], Between([0, -big], [big, 0]))
        assert solved(ConvexNetwork(network, Quadratic(1))) == -50

    def test_with_whole_convex_flows(self, big):
        network = Network([0, 0], [1, 1], [0, 1], [9, -9], upper=big)
        assert solved(ConvexNetwork(network, Quadratic(1), integer=True)) == 24.5


@pytest.mark.parametrize("big", [1e9, 1e12, 1e15, 1e18, sys.maxsize, 1e30])
def test_a_start_whose_loop_is_full_to_a_stand_in(big):
    loop = Network([0, 1], [1, 0], [-1.5, 0], [5, -5], upper=big)
    assert solved(loop.replace(cost=[1.5, -1.5]), start=sf.solve(loop)) == 7.5


def test_a_huge_bound_that_binds_still_counts():
    loop = Network([0, 1], [1, 0], [-1.5, 0], [0, 0], upper=1e12)
    assert solved(SideConstrained(loop, Rows([[1, -1]], ub=3))) == -1.5e12


def test_the_ends_of_the_number_types():
    assert solved(Network([0, 0], [1, 1], [LARGEST, 1], [1, -1])) == 1
    assert answer(sf.assignment([[LARGEST, 1], [2, LARGEST]])) == 3
    assert answer(sf.assignment(np.array([[-(2**63), 1], [2, 3]]), maximize=True)) == 3
    assert answer(sf.transportation([[1, 2], [3, 1]], [sys.maxsize, 2], [3, 4.5])) == 10
    assert sf.shortest_paths([0, 1], [1, 2], [1, inf], 0).distance.tolist() == [0, 1, inf]
    graph = nx.DiGraph([(0, 1, {"weight": 3})])
    nx.set_node_attributes(graph, {0: -2, 1: np.uint32(2)}, "demand")
    assert spanflow.networkx.min_cost_flow_cost(graph) == 6


def test_gains_beside_huge_numbers():
    supply = Between([1e15, -2, -inf], [1e15, -2, 0])
    assert solved(Network([0, 0], [1, 2], [100, 0], supply, gain=[0.9, 1])) == 2000 / 9
    assert solved(Network([0, 1], [1, 2], [1, 0], [0, 0, -1], gain=1e9)) == "infeasible"


def test_a_fixed_demand_is_delivered_in_part():
    assert solved(Network([0], [1], [1], Between([0, -10], [4, -10]), deliver_most=True)) == 4


def test_a_cut_holds_only_what_the_source_reaches():
    assert sf.max_flow([0, 2], [1, 3], [1, 1], 0, 1).cut.nodes.tolist() == [0]


def test_side_rows_of_mixed_scale():
    ends = [0, 0, 0, 3, 4, 4, 1, 6, 2, 0, 6, 1, 4, 1], [7, 1, 7, 5, 5, 7, 4, 0, 7, 7, 2, 7, 1, 6]
    cost, upper = [0, 1, 0, 0, 0, 2] + [0] * 8, [4, 3, inf, inf, inf, 1] + [inf] * 8
    matrix = [
        [0, 5, 4, 5, 0, 4, 0, 0, 4, 0, 1, 0, -1, 0],
        [3000, 0, 4000, 0, 0, 0, 0, -1000, 1000, 0, 0, 0, 0, 1000],
        [3, 0, 0, 0, 0, 1, 0, 0, -2, 0, 1, 0, 3, 0],
        [0, 5, 0, 2, -2, 2, 0, 5, 0, -1, 0, 0, 0, 1],
        [4, 0, 0, 0, 0, 2, 0, 5, 2, 0, -2, 3, -1, 0],
    ]
    rows = Rows(matrix, [-inf, 8000, -8, -inf, -inf], [25, 8000, -8, -3, 17])
    problem = SideConstrained(Network(*ends, cost, [2, 2, 4, 0, 4, -4, 0, -8], upper=upper), rows)
    solution = sf.solve(problem)  # the decomposition gives up here, and another method must take over
    assert solution.verify() and solution.status == "optimal"
    assert method_agrees_with_highs(problem, "partitioning") == "optimal"


def test_highs_on_several_threads_at_once():
    rng = np.random.default_rng(0)
    matrix = rng.integers(1, 99, (120, 200)) * (rng.random((120, 200)) < 0.3)
    loops = Network([0] * 200, [0] * 200, rng.integers(1, 50, 200), [0])
    problem = SideConstrained(loops, Rows(matrix, rng.integers(50, 99, 120)))
    for solution in sf.solve_many([problem] * 12, method="highs"):
        assert agrees_with_highs(problem, solution, method="highs") == "optimal"


def test_the_largest_float_as_a_cost_beside_a_cycle_that_pays():
    largest = np.finfo(float).max
    network = Network(
        [0, 1, 1, 1], [1, 1, 0, 1], [-2, -3, largest, largest], [0, 0], upper=[1, inf, inf, inf]
    )
    solution = sf.solve(network)
    assert solution.status == "unbounded" and solution.verify()
