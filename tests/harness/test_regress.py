"""The regression command, on exact counters only: timing belongs in benchmarks, not in tests."""

import shutil
import subprocess

from support import ROOT, command


def test_more_pivots_fail_and_unchanged_code_passes(tmp_path):
    for folder in "engine", "generators", "harness":
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for words in (
        ["init"],
        ["add", "."],
        ["-c", "user.name=test", "-c", "user.email=", "commit", "-m", "Base"],
    ):
        subprocess.run(["git", *words], cwd=tmp_path, check=True, capture_output=True)
    words = ["regress", "--bench", r"Default.track_pivots\(netgen-8-14a"]
    assert command(*words, module="spanflow.harness", cwd=tmp_path).returncode == 0

    options = tmp_path / "engine" / "_methods" / "simplex" / "options.py"
    options.write_text(options.read_text().replace("crash: bool = option(True", "crash: bool = option(False"))
    result = command(*words, module="spanflow.harness", cwd=tmp_path)
    assert result.returncode == 1 and "WORSE" in result.stdout
