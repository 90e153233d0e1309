"""A seeded slice of the soak: every kind of problem, in disguise, by several methods, cold and warm."""

import math
import sys

import pytest

import spanflow as sf
from spanflow.harness._soak import cases
from spanflow.harness._soak.cases import KINDS
from spanflow.harness._soak.disguise import Disguise
from spanflow.harness._soak.run import UNSOLVED, WRONG, judge, trials

HUGE_NUMBERS_THAT_BIND = [
    (cases.gains, 7184, (1e30, 2.0**63, 1.0, 0.1, 1.0)),
    (cases.gains, 7184, (1000000000000000.0, 0.0, 100.0, 1.0, 1000.0)),
    (cases.side, 7202, (1000000000000000.0, 0.0, 1.0, 1.0, 1.0)),
    (cases.side, 7202, (sys.float_info.max, sys.float_info.max, 1.0, 1.0, 1.0)),
    (cases.program, 7212, (1000000000000.0, 0.0, 1.0, 1.0, 1.0)),
    (cases.program, 7212, (math.inf, 2.0**63, 1.0, 1.0, 1000.0)),
    (cases.side, 7236, (math.inf, 2.0**63, 1.0, 1.0, 1.0)),
    (cases.side, 7236, (sys.float_info.max, 0.0, 1.0, 1.0, 1.0)),
    (cases.program, 7237, (sys.float_info.max, 0.0, 1.0, 10.0, 1.0)),
    (cases.program, 7237, (sys.float_info.max, 0.0, 1.0, 1000000.0, 1.0)),
    (cases.program, 7237, (2.0**63, 0.0, 1.0, 0.0001, 1000.0)),
    (cases.plain, 7248, (2.0**63, 1000000000000000.0, 1.0, 1.0, 1000.0)),
    (cases.program, 14287, (1000000000.0, 0.0, 1.0, 1.0, 1000.0)),
    (cases.program, 14287, (math.inf, 1000000000.0, 1.0, 1.0, 1.0)),
    (cases.program, 14287, (1000000000.0, 0.0, 1000.0, 1.0, 1.0)),
    (cases.side, 14643, (math.inf, 1000000000.0, 1.0, 1.0, 1.0)),
    (cases.side, 14643, (1e30, 1000000000000000.0, 1.0, 1.0, 1000.0)),
    (cases.gains, 21747, (sys.float_info.max, 0.0, 1.0, 1.0, 1.0)),
    (cases.max_flow, 28682, (1e18, 0.0, 0.1, 1.0, 1000.0)),
    (cases.max_flow, 28682, (1000000000.0, 0.0, 1.0, 1.0, 1.0)),
]


@pytest.mark.parametrize("kind", range(len(KINDS)), ids=[each.__name__ for each in KINDS])
def test_no_answer_is_wrong(kind):
    made = [each for turn in (0, 2, 3, 4, 5) for each in trials(turn * len(KINDS) + kind)]
    assert made and not [each.detail for each in made if each.verdict in (WRONG, UNSOLVED)]


@pytest.mark.parametrize(("kind", "seed", "numbers"), HUGE_NUMBERS_THAT_BIND)
def test_huge_numbers_that_bind(kind, seed, numbers):
    case, disguise = kind(seed), Disguise(*numbers)
    problem = case.make(disguise)
    for method in "auto", *(each.name for each in sf.methods(problem)):
        trial = judge(problem, {"method": method}, case, disguise)
        assert trial.verdict not in (WRONG, UNSOLVED), (method, trial.detail)


def test_the_large_cases_reach_every_method_of_the_automatic_choice():
    networks = [make(0) for make in cases.LARGE[:5]]
    chosen = [sf.solve(each, fallback=False).stats.attempts[-1].method for each in networks]
    assert chosen == ["multilevel", "successive-paths", "few-sinks", "cost-scaling", "simplex"]
