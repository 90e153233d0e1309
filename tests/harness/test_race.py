import dataclasses

import pytest

import spanflow as sf
from spanflow.harness._peers import need
from spanflow.harness._race import run_race
from spanflow.harness._races import RACES, linear

SMALL = dataclasses.replace(RACES["simplex"], groups={"small": linear.named("standard-1")})


def test_installed_peers_agree_and_missing_ones_are_skipped(capsys):
    race = dataclasses.replace(SMALL, peers=SMALL.peers | {"absent": lambda _: need("no_such_solver")})
    run_race(race, [], list(race.peers), 1, 3)
    assert "skipped absent: needs `pip install no_such_solver`" in capsys.readouterr().out


def test_a_peer_with_another_optimum_gets_no_time_and_fails_the_race(capsys):
    groups = SMALL.groups | {"later": linear.named("standard-2")}
    race = dataclasses.replace(SMALL, groups=groups, peers={"wrong": lambda _: (1.0, 1)})
    with pytest.raises(sf.VerificationError, match=r"on small, wrong found 1.*on later, wrong found 1"):
        run_race(race, [], ["wrong"], 1, 0)
    assert capsys.readouterr().out.split()[-2:] == ["-", "-"]
