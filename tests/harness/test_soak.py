"""A seeded slice of the soak: every kind of problem, in disguise, by several methods, cold and warm."""

import pytest

from spanflow.harness._soak.cases import KINDS
from spanflow.harness._soak.run import UNSOLVED, WRONG, trials


@pytest.mark.parametrize("kind", range(len(KINDS)), ids=[each.__name__ for each in KINDS])
def test_no_answer_is_wrong(kind):
    verdicts = [each for turn in (0, 2, 3, 4, 5) for each in trials(turn * len(KINDS) + kind)]
    assert verdicts and not [each for each in verdicts if each[0] in (WRONG, UNSOLVED)]


@pytest.mark.parametrize(
    "seed", [100577, 100831, 100972, 101307, 101322, 101472, 200022, 205005, 304459, 401560]
)
def test_huge_bounds_that_bind(seed):
    assert not [each for each in trials(seed) if each[0] in (WRONG, UNSOLVED)]
