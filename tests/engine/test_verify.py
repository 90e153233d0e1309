"""`verify` must reject an answer that has been tampered with."""

import dataclasses

import numpy as np
import pytest

import spanflow as sf
from support import EXAMPLE


@pytest.fixture(params=[1, 1.1], ids=["integer", "float"])
def solution(request):
    network = sf.read(EXAMPLE)
    return sf.solve(network.replace(cost=network.cost * request.param))


def rejected(solution, cause):
    with pytest.raises(sf.VerificationError, match=cause):
        solution.verify()


def test_a_changed_objective(solution):
    solution._objective += 1
    rejected(solution, "the flow costs")


def test_a_changed_flow(solution):
    solution.flow[0] -= 1
    solution._objective = solution.problem.cost @ solution.flow
    rejected(solution, "net outflow")


def test_a_flow_past_its_bound(solution):
    solution.problem = solution.problem.replace(upper=np.maximum(solution.flow - 1, 0))
    rejected(solution, "outside its bounds")


def test_a_changed_potential(solution):
    solution.potential[4] += 50
    rejected(solution, "not proven optimal")


def test_a_feasible_flow_that_is_not_optimal(solution):
    network = solution.problem
    solution._flow = sf.solve(network.replace(cost=-network.cost)).flow
    solution._objective = network.cost @ solution.flow
    rejected(solution, "not proven optimal")


def test_a_false_status(solution):
    solution.status = sf.Status.INFEASIBLE
    rejected(solution, "needs a")


def test_a_cut_that_proves_nothing():
    solution = sf.solve(sf.Network([0, 1], [1, 2], 1, [5, 0, -5], upper=[9, 3]))
    solution.certificate = dataclasses.replace(solution.certificate, nodes=np.array([1, 2]))
    rejected(solution, "within its capacity")


def test_a_cycle_that_is_not_one():
    solution = sf.solve(sf.Network([0, 1], [1, 0], [-2, 1], [0, 0]))
    solution.certificate = dataclasses.replace(solution.certificate, arcs=np.array([0, 0]))
    rejected(solution, "do not form a cycle")


def test_a_lower_bound_that_is_too_high():
    solution = sf.solve(sf.read(EXAMPLE), max_pivots=2)
    solution.lower_bound = 10**6
    rejected(solution, "prove only")
