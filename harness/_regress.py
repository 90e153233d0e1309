"""Compare the working tree with a commit, on the guarded part of the asv suite.

Two processes, one for each version, run a benchmark in turns, so that noise which lasts longer than one run cancels in
the ratio of a pair. Whatever else could favour one of them for long is made equal. Each benchmark gets new processes,
with no history. Both run on the same core, as a virtual machine's cores differ in speed for minutes at a time. And
libraries get one thread, as their idle threads spin while the other process is timed.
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
from ._counters import COUNTER_FACTOR, compared
from .benchmarks.cases import CASES

FOLDERS = {"engine": "spanflow", "generators": "spanflow/generators", "harness": "spanflow/harness"}
PAIRS = 5, 15, 15  # of timed runs. A slowdown must show in each such trial, each time in new processes
QUIET = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "PYTHONHASHSEED"], "1")
SKIPPED = "skipped: the base cannot run it"


class Failed(SpanflowError):
    """A benchmark raised an error, or gave a wrong answer."""


class Worker:
    def __init__(self, tree: Path, folder: Path) -> None:
        for source, target in FOLDERS.items():
            shutil.copytree(tree / source, folder / target, ignore=shutil.ignore_patterns("__pycache__"))
        self.folder = folder
        self.process: Any = None

    def send(self, request: list[Any]) -> None:
        if self.process is None:
            words = [sys.executable, "-P", str(Path(__file__).with_name("_regress_worker.py"))]
            variables = os.environ | QUIET | {"PYTHONPATH": str(self.folder), "TMPDIR": str(self.folder)}
            pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
            self.process = subprocess.Popen(words, env=variables, cwd=self.folder, **pipes)
        print(json.dumps(request), file=self.process.stdin, flush=True)

    def receive(self) -> Any:
        value, error = json.loads(self.process.stdout.readline() or '[null, "the process died"]')
        if error is not None:
            self.stop()
            raise Failed(error)
        return value

    def pin(self) -> None:
        if hasattr(os, "sched_setaffinity"):
            os.sched_setaffinity(self.process.pid, {max(os.sched_getaffinity(0))})

    def stop(self) -> None:
        if self.process is not None:
            self.process.kill()
            self.process.communicate()
            self.process = None


def guarded() -> Iterator[list[Any]]:
    for module in pkgutil.iter_modules(benchmarks.__path__):
        for suite, kind in vars(importlib.import_module(f"{benchmarks.__name__}.{module.name}")).items():
            for parameters in getattr(kind, "guarded", ()):
                names = (name for name in dir(kind) if name.startswith("time_"))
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
    requests = {f"methods.Counters({case})": [case] for case in CASES}
    requests |= {"{}.{}.{}".format(*each[:3]) + f"({', '.join(each[3])})": each for each in guarded()}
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
            print(f"{name:64}{verdict}", flush=True)
    print(f"{worse} of {len(requests)} benchmarks are worse than at {base}")
    return not worse


def _first_replies(old: Worker, new: Worker, request: list[Any]) -> tuple[Any, Any]:
    """Both get ready at once. None if the base cannot run it."""
    for worker in old, new:
        worker.send(request)
    try:
        before = old.receive()
    except Failed:
        before = None
    return before, new.receive()


def _judge(old: Worker, new: Worker, request: list[Any], factor: float) -> str:
    try:
        if len(request) == 1:
            before, after = _first_replies(old, new, request)
            return SKIPPED if before is None else compared(before, after, COUNTER_FACTOR) or "the same"
        for pairs in PAIRS:
            if (ratio := _ratio(old, new, request, pairs)) is None:
                return SKIPPED
            if ratio <= factor:
                return f"{ratio:.2f}"
    except Failed as error:
        return f"FAILED: {error}"
    return f"{ratio:.2f}  WORSE"


def _ratio(old: Worker, new: Worker, request: list[Any], pairs: int) -> float | None:
    old.stop()
    new.stop()
    if _first_replies(old, new, request)[0] is None:
        return None
    ratios = []
    for pair in range(pairs):
        seconds = {}
        for worker in (old, new) if pair % 2 else (new, old):
            worker.pin()
            worker.send(request)
            seconds[worker] = worker.receive()
        ratios.append(seconds[new] / seconds[old])
    return float(statistics.median(ratios))
