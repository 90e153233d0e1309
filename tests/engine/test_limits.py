"""Every method of the table stops at its limits, and at Ctrl-C.

The clock here is a count of the looks at it, so the tests do not depend on the machine's speed.
`python -m spanflow.harness limits` measures the seconds by which the methods overrun.
"""

import itertools

import numpy as np
import pytest

import spanflow as sf
from spanflow._runtime import control
from spanflow.harness._limits import every_method

CASES = [
    pytest.param(method, problem, id=f"{method.name}-{name}") for method, name, problem in every_method(1)
]
LOOKS_TO_STOP = 20


def test_every_row_of_the_table_has_a_problem():
    assert {id(each.values[0]) for each in CASES} == set(map(id, sf.methods()))


@pytest.fixture
def looks(monkeypatch):
    """Each look at the clock takes a second."""
    count = itertools.count()
    monkeypatch.setattr(control, "clock", lambda: float(next(count)))
    return count


@pytest.mark.parametrize(("method", "problem"), CASES)
def test_the_time_limit(looks, method, problem):
    whole = sf.solve(problem, method=method.name, time_limit=1e9, progress=False, **loose(method))
    for limit in 0, whole.stats.seconds // 3:
        solution = sf.solve(problem, method=method.name, time_limit=limit, progress=False, **loose(method))
        assert solution.verify() and solution.stats.seconds <= limit + LOOKS_TO_STOP
        assert limit or solution.status == "limit"
        if solution.status == "limit":
            assert solution.lower_bound <= whole.upper_bound * (1 + 1e-9) + 1e-9


def loose(method):
    return {"max_iterations": 12} if "max_iterations" in method.help else {}


@pytest.mark.parametrize(("method", "problem"), CASES)
def test_ctrl_c(monkeypatch, method, problem):
    """Python raises it between two kernels. No method may swallow it, and the next solve must work."""

    def interrupt(_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(control.Control, "out_of_time", interrupt)
        sf.solve(problem, method=method.name, time_limit=1e9)
    assert sf.solve(problem, method=method.name, time_limit=0.01).verify()


@pytest.mark.parametrize(
    ("method", "problem"), [each for each in CASES if "max_pivots" in each.values[0].obeys]
)
def test_the_pivot_limit(method, problem):
    solution = sf.solve(problem, method=method.name, max_pivots=3)
    assert solution.verify() and solution.stats.pivots <= 3
    assert solution.status == "limit" or method.name == "dijkstra"


def test_a_time_limit_does_not_change_the_method_for_a_maximum_flow():
    assert sf.max_flow([0, 1], [1, 2], [5, 4], 0, 2, time_limit=9).stats.method == "pseudoflow"


@pytest.mark.parametrize(("method", "module"), [("pseudoflow", "pseudoflow"), ("dinic", "dinic")])
def test_a_maximum_flow_can_stop_anywhere_with_a_feasible_flow(method, module, monkeypatch):
    monkeypatch.setattr(f"spanflow._methods.max_flow.{module}.WORK_PER_CALL", 10)
    count = itertools.count()
    monkeypatch.setattr(control, "clock", lambda: float(next(count)))
    partial = 0
    for seed in range(60):
        rng = np.random.default_rng(seed)
        arcs = *rng.integers(0, 30, (2, 300)), rng.integers(0, 9, 300)
        most, stopped = (
            sf.max_flow(*arcs, 0, 1),
            sf.max_flow(*arcs, 0, 1, method=method, time_limit=2 + seed % 9),
        )
        assert (
            stopped.verify()
            and stopped.feasible
            and stopped.objective <= most.objective <= stopped.upper_bound
        )
        partial += 0 < stopped.objective < most.objective
    assert partial > 10
