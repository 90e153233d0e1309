"""Compare the working tree with a commit, on the guarded part of the asv suite.

Two processes, one for each version, run each benchmark in turns. Noise that lasts longer than one
run cancels in the ratio of a pair, which makes this steadier than comparing two whole asv runs.
"""

import contextlib
import importlib
import io
import json
import os
import pkgutil
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from spanflow import InputError, SpanflowError

from . import benchmarks

FOLDERS = {"engine": "spanflow", "generators": "spanflow/generators", "harness": "spanflow/harness"}
PAIRS = 10  # of timed runs, for one verdict
VERDICTS = 3  # a slowdown must show this often in a row, each time in fresh processes
COUNTER_FACTOR = 1.01


class Failed(SpanflowError):
    """A benchmark raised an error, or gave a wrong answer."""


class Worker:
    def __init__(self, tree: Path, folder: Path) -> None:
        for source, target in FOLDERS.items():
            shutil.copytree(tree / source, folder / target, ignore=shutil.ignore_patterns("__pycache__"))
        shutil.copytree(Path(benchmarks.__file__).parent, folder / "benchmarks")
        self.folder = folder
        self.process: Any = None

    def run(self, request: list[Any]) -> float:
        if self.process is None:
            words = [sys.executable, "-P", str(Path(__file__).with_name("_regress_worker.py"))]
            variables = os.environ | {"PYTHONPATH": str(self.folder), "TMPDIR": str(self.folder)}
            pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
            self.process = subprocess.Popen(words, env=variables, cwd=self.folder, **pipes)
        print(json.dumps(request), file=self.process.stdin, flush=True)
        value, error = json.loads(self.process.stdout.readline() or '[null, "the process died"]')
        if error is not None:
            self.stop()
            raise Failed(error)
        return float(value)

    def stop(self) -> None:
        if self.process is not None:
            self.process.kill()
            self.process.communicate()
            self.process = None


def guarded() -> Iterator[list[Any]]:
    for module in pkgutil.iter_modules(benchmarks.__path__):
        for suite, kind in vars(importlib.import_module(f"{benchmarks.__name__}.{module.name}")).items():
            for parameters in getattr(kind, "guarded", ()):
                names = (name for name in dir(kind) if name.startswith(("time_", "track_")))
                yield from ([module.name, suite, name, parameters] for name in names)


def _git(*words: Any) -> bytes:
    try:
        return subprocess.run(["git", *words], capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError) as error:
        cause = getattr(error, "stderr", b"").decode().strip() or error
        raise InputError(
            f"regress needs a git checkout of spanflow and one of its commits: {cause}"
        ) from None


def regress(base: str, pattern: str, factor: float) -> bool:
    """Print each benchmark's ratio, working tree over base. Return whether none is worse."""
    requests = {"{}.{}.{}".format(*each[:3]) + f"({', '.join(each[3])})": each for each in guarded()}
    try:
        requests = {name: request for name, request in requests.items() if re.search(pattern, name)}
    except re.error as error:
        raise InputError(f"{pattern!r} is not a regular expression: {error}") from None
    if not requests:
        raise InputError(f"no guarded benchmark matches {pattern!r}")
    root = Path(os.fsdecode(_git("rev-parse", "--show-toplevel").strip()))
    archive = _git("-C", root, "archive", "--format=zip", "--end-of-options", base, *FOLDERS)
    worse = 0
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as cleanup:
        zipfile.ZipFile(io.BytesIO(archive)).extractall(Path(folder, "commit"))
        old, new = Worker(Path(folder, "commit"), Path(folder, "old")), Worker(root, Path(folder, "new"))
        cleanup.callback(old.stop)
        cleanup.callback(new.stop)
        for name, request in requests.items():
            verdict = _judge(old, new, request, factor)
            worse += "WORSE" in verdict or "FAILED" in verdict
            print(f"{name:72}{verdict}", flush=True)
    print(f"{worse} of {len(requests)} benchmarks are worse than at {base}")
    return not worse


def _judge(old: Worker, new: Worker, request: list[Any], factor: float) -> str:
    try:
        after = new.run(request)
    except Failed as error:
        return f"FAILED: {error}"
    try:
        before = old.run(request)
    except Failed:
        return "skipped: the base cannot run it"
    if request[2].startswith("track_"):
        return f"{before:,.0f} -> {after:,.0f}" + ("  WORSE" if after > COUNTER_FACTOR * before else "")
    for _ in range(VERDICTS):
        ratios = []
        for pair in range(PAIRS):
            seconds = {worker: worker.run(request) for worker in ((old, new) if pair % 2 else (new, old))}
            ratios.append(seconds[new] / seconds[old])
        if (ratio := statistics.median(ratios)) <= factor:
            return f"{ratio:.2f}"
        old.stop()  # a process can be unlucky in where its memory lies
        new.stop()
    return f"{ratio:.2f}  WORSE"
