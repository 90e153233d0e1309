"""The loop of attempts: what is recorded, when a method hands over, and that no answer leaves unchecked."""

import ast
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import spanflow as sf
from spanflow import generators
from spanflow._solve import method as loading
from support import EXAMPLE, command

NETWORK = sf.Network([0, 0], [1, 1], [1, 3], [4, -4], upper=3)
SIDE = sf.SideConstrained(NETWORK, LinearConstraint([[1, 0]], ub=2))


def broken(monkeypatch, run, change):
    load = loading._load

    def wrapped(*arguments):
        return change(load(run)(*arguments))

    monkeypatch.setattr(loading, "_load", lambda name: wrapped if name == run else load(name))


def fail(_):
    raise sf.NumericalError("out of order")


def told(solution):
    return [(each.method, each.outcome) for each in solution.stats.attempts]


def test_a_named_method_that_hands_over_warns_or_raises(monkeypatch):
    broken(monkeypatch, "coupled.solve:solve_by_partitioning", fail)
    with pytest.warns(UserWarning, match="from highs, as partitioning failed: out of order") as heard:
        solution = sf.solve(SIDE, method="partitioning")
    assert heard[0].filename == __file__ and solution.objective == pytest.approx(8)
    assert told(solution) == [("partitioning", "gave up"), ("highs", "optimal")]
    assert (
        solution.stats.method == "partitioning, then highs"
        and solution.stats.attempts[0].reason == "out of order"
    )
    with pytest.raises(sf.NumericalError, match=r"partitioning failed.*out of order"):
        sf.solve(SIDE, method="partitioning", fallback=False)


def test_without_fallback_the_automatic_choice_is_not_rescued_either(monkeypatch):
    broken(monkeypatch, "coupled.solve:solve_by_dantzig_wolfe", fail)
    assert told(sf.solve(SIDE))[-1] == ("highs", "optimal")
    with pytest.raises(sf.NumericalError, match="dantzig-wolfe failed"):
        sf.solve(SIDE, fallback=False)


def test_a_step_that_a_method_always_takes_is_part_of_it():
    for network, status in (
        (NETWORK.replace(cost=[0.1, 0.1**0.5]), "optimal"),
        (NETWORK.replace(upper=1), "infeasible"),
    ):
        solution = sf.solve(network, method="cost-scaling", fallback=False)
        assert told(solution) == [("cost-scaling", status)] and solution.stats.method.endswith("then simplex")


def test_every_trial_and_every_stage_is_listed_with_its_work(tmp_path):
    network = generators.skip_grid(200, 24)
    solution = sf.solve(network, fallback=False)
    attempts = solution.stats.attempts
    assert {"simplex", "cost-scaling"} <= {each.method for each in attempts} and attempts[
        -1
    ].outcome == "optimal"
    assert (
        sum(each.work for each in attempts) == solution.stats.work and min(each.work for each in attempts) > 0
    )
    assert told(sf.solve(NETWORK.replace(deliver_most=True))) == [("simplex", "optimal")] * 2
    for name in "answer.json", "answer.sol":
        sf.write(solution, tmp_path / name)
        assert sf.read_solution(tmp_path / name, network).stats.attempts == attempts


@pytest.mark.parametrize("field", ["_flow", "_potential", "_objective"])
def test_a_wrong_answer_in_whole_numbers_never_leaves(monkeypatch, field):
    def spoil(solution):
        value = getattr(solution, field)
        setattr(solution, field, value + (1 if field == "_objective" else 9 * (np.arange(len(value)) == 1)))
        return solution

    broken(monkeypatch, "dual.solve:solve_by_cost_scaling", spoil)
    broken(monkeypatch, "max_flow.solve:solve_by_pseudoflow", spoil)
    with pytest.warns(UserWarning, match="the answer is from simplex"):
        solution = sf.solve(NETWORK, method="cost-scaling")
    assert (
        told(solution) == [("cost-scaling", "unproven"), ("simplex", "optimal")] and solution.objective == 6
    )
    flow = sf.max_flow([0, 1], [1, 2], [5, 4], 0, 2)
    assert field == "_potential" or told(flow)[0] == ("pseudoflow", "unproven")
    assert flow.verify() and flow.objective == 4


def test_the_command_takes_the_flag():
    assert command("solve", EXAMPLE, "--method", "relaxation", "--no-fallback").returncode == 0


def test_methods_do_not_call_the_checks_and_checks_do_not_use_the_methods_program():
    def names(folder):
        trees = [ast.parse(path.read_text()) for path in (Path(sf.__file__).parent / folder).rglob("*.py")]
        return {
            getattr(each, "attr", None) or getattr(each, "id", None)
            for tree in trees
            for each in ast.walk(tree)
        }

    assert not names("_methods") & {"verify", "door"}
    assert not names("_checks") & {"_program", "program_of", "_networks", "_extras", "reduction_of"}
