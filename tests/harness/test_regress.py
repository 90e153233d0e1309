"""The regression command, on exact counters only: timing belongs in benchmarks, not in tests."""

import json
import shutil
import subprocess

import pytest

import spanflow as sf
from spanflow.harness._counters import compared
from spanflow.harness.benchmarks.cases import CASES
from support import ROOT, command


@pytest.mark.slow
def test_more_pivots_fail_and_unchanged_code_passes(tmp_path):
    for folder in "engine", "generators", "harness":
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for words in (
        ["init"],
        ["add", "."],
        ["-c", "user.name=test", "-c", "user.email=", "commit", "-m", "Base"],
    ):
        subprocess.run(["git", *words], cwd=tmp_path, check=True, capture_output=True)
    words = ["regress", "--bench", r"Counters\(simplex\)"]
    assert command(*words, module="spanflow.harness", cwd=tmp_path).returncode == 0

    options = tmp_path / "engine" / "_methods" / "simplex" / "options.py"
    options.write_text(options.read_text().replace("crash: bool = option(True", "crash: bool = option(False"))
    result = command(*words, module="spanflow.harness", cwd=tmp_path)
    assert result.returncode == 1 and "WORSE" in result.stdout


def test_every_method_has_a_case_with_counters_in_the_baseline():
    stored = json.loads((ROOT / "results" / "counters.json").read_text())["counters"]
    assert stored.keys() == CASES.keys() and all(stored.values())
    assert {options["method"] for _, options in CASES.values()} == {each.name for each in sf.methods()}


def test_a_counter_that_grew_is_worse():
    assert (
        compared({"iterations": 10, "work": 9}, {"iterations": 11, "work": 9}, 1.01)
        == "iterations 10 -> 11  WORSE"
    )
    assert compared({"iterations": 10}, {"iterations": 9}, 1.01) == "iterations 10 -> 9"
