"""Each method of the table against an independent optimum; and proof that this test fails when the method is broken."""

import functools
import importlib

import numpy as np
import pytest

import spanflow as sf
from spanflow._methods.dual.refine import STUCK, DualResult
from spanflow._model.kinds import KINDS as NAMES
from spanflow._solve import method as loading
from spanflow.harness._soak import cases
from spanflow.harness._soak.disguise import Disguise
from support import has_free_flow

KINDS = {
    "network": [cases.plain, cases.gains, cases.assignment, cases.matrix],
    "transport between points": [cases.points],
    "maximum flow": [cases.max_flow],
    "shortest paths": [cases.shortest_paths],
    "multicommodity": [cases.pairs, cases.commodities],
    "side constraints": [cases.side],
    "plan": [cases.plan],
    "design": [cases.design],
    "linear program": [cases.program],
    "convex costs": [cases.convex],
    "traffic": [cases.traffic],
}
SEEDS = range(2, 44)
METHODS = [pytest.param(each, id=each.run) for each in sf.methods()]


@functools.cache
def made(kind):
    return list(map(kind, SEEDS))


def gives_the_oracles_optima(method):
    solved = 0
    for kind in (kind for each in method.kinds for kind in KINDS[NAMES[each].name]):
        for case in made(kind):
            (status, optimum), problem = case.truth, case.make(Disguise())
            if status != "optimal" or not optimum or method not in sf.methods(problem):
                continue
            if method.name == "resource-directive" and has_free_flow(problem):
                continue
            solution = sf.solve(problem, method=method.name, fallback=False)
            assert {each.method for each in solution.stats.attempts} == {method.name}
            if method.name == "local-search" and solution.verify() and solution.status == "limit":
                assert (
                    solution.lower_bound - 1e-6 <= optimum <= solution.objective + 1e-6
                )  # all that it promises
                continue
            assert solution.verify() and solution.status == "optimal"
            assert solution.objective == pytest.approx(optimum, rel=case.tolerance, abs=case.tolerance)
            solved += 1
    assert solved >= 5


@pytest.mark.parametrize("method", METHODS)
def test_it_gives_the_oracles_optima(method):
    gives_the_oracles_optima(method)


def raising(*_, **__):
    raise sf.NumericalError("broken on purpose")


def with_another_flow(solve):
    def broken(*arguments):
        solution = solve(*arguments)
        solution._flow = solution._flow + 1
        return solution

    return broken


@pytest.mark.parametrize("fault", [lambda _: raising, with_another_flow], ids=["raises", "lies"])
@pytest.mark.parametrize("method", METHODS)
def test_that_test_fails_if_the_method_is_broken(method, fault, monkeypatch):
    load = loading._load
    monkeypatch.setattr(
        loading, "_load", lambda name: fault(load(name)) if name == method.run else load(name)
    )
    with pytest.raises(sf.NumericalError, match=f"{method.name} failed"):
        gives_the_oracles_optima(method)


def stuck(integral, *_):
    return DualResult(STUCK, np.zeros_like(integral.excess), 0)


@pytest.mark.parametrize(
    ("name", "module", "routine", "broken"),
    [
        ("simplex", "primal", "solve_generalized", raising),
        ("cost-scaling", "dual.solve", "cost_scaling", stuck),
        ("relaxation", "dual.solve", "relaxation", stuck),
        ("few-sinks", "dual.solve", "few_sinks", stuck),
        ("successive-paths", "dual.solve", "successive_paths", stuck),
        ("augmenting-paths", "dual.assignment", "_solve", lambda *_: None),
        ("partitioning", "coupled.run", "partitioning", raising),
        ("dantzig-wolfe", "coupled.dantzig_wolfe", "ColumnGeneration", raising),
        ("resource-directive", "coupled.resource", "Allocation", raising),
    ],
)
def test_no_step_of_the_simplex_or_of_highs_covers_for_a_broken_core(
    name, module, routine, broken, monkeypatch
):
    monkeypatch.setattr(importlib.import_module(f"spanflow._methods.{module}"), routine, broken)
    with pytest.raises(sf.NumericalError, match=f"{name} failed"):
        gives_the_oracles_optima(next(each for each in sf.methods() if each.name == name))
