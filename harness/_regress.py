"""Compare the working tree with a commit, on the guarded part of the asv suite.

Two processes, one for each version, run a benchmark in turns, so that noise which lasts longer than one run cancels in
the ratio of a pair. Whatever else could favour one of them for long is made equal. Each benchmark gets new processes,
with no history; for a first trial they are forked from one that has only imported spanflow. Both run on the same
core, as a virtual machine's cores differ in speed for minutes at a time. And libraries get one thread, as their idle
threads spin while the other process is timed.
"""

import contextlib
import importlib
import io
import json
import os
import pkgutil
import re
import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from spanflow import InputError, SpanflowError

from . import benchmarks
from ._counters import COUNTER_FACTOR, compared
from .benchmarks.cases import CASES

FOLDERS = {"engine": "spanflow", "generators": "spanflow/generators", "harness": "spanflow/harness"}
# Of timed runs. A slowdown must show in each trial, each time in new processes. One that is plain ends early.
TRIALS, PAIRS, FEWEST_PAIRS = 3, 15, 5
QUIET = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "PYTHONHASHSEED"], "1")
WORKER = [sys.executable, "-P", str(Path(__file__).with_name("_regress_worker.py"))]
INSTRUCTION_FACTOR = 1.03
SKIPPED = "skipped: the base cannot run it"


class Failed(SpanflowError):
    """A benchmark raised an error, or gave a wrong answer."""


class Worker:
    def __init__(self, tree: Path, folder: Path) -> None:
        for source, target in FOLDERS.items():
            shutil.copytree(tree / source, folder / target, ignore=shutil.ignore_patterns("__pycache__"))
        self.folder, self.variables = (
            folder,
            os.environ | QUIET | {"PYTHONPATH": str(folder), "TMPDIR": str(folder)},
        )
        self.process: Any = None

    def send(self, request: list[Any]) -> None:
        if self.process is None:
            pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
            self.process = subprocess.Popen(
                WORKER, env=self.variables, cwd=self.folder, start_new_session=True, **pipes
            )
        print(json.dumps(request), file=self.process.stdin, flush=True)

    def receive(self) -> Any:
        value, error = json.loads(self.process.stdout.readline() or '[null, "the process died"]')
        if error is not None:
            self.stop()
            raise Failed(error)
        return value

    def renew(self) -> None:
        """Have the next benchmark run in a new fork."""
        if not hasattr(os, "fork"):
            self.stop()
        elif self.process is not None:
            self.send([])

    def stop(self) -> None:
        if self.process is not None:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(self.process.pid, signal.SIGKILL) if hasattr(os, "killpg") else self.process.kill()
            self.process.communicate()
            self.process = None

    def instructions(self, request: list[Any]) -> int:
        """Those of one call: the difference between a process that makes two and one that makes three."""
        variables = self.variables | {
            "NUMBA_CPU_NAME": "generic",
            "NUMBA_CPU_FEATURES": "",
        }  # valgrind's processor differs
        tool = [
            "valgrind",
            "--tool=cachegrind",
            "--cache-sim=no",
            "--trace-children=yes",
            "--cachegrind-out-file=counts.%p",
        ]
        counts = []
        for words, calls in ([], 1), (tool, 2), (tool, 3):  # the first one compiles
            lines = (json.dumps(request) + "\n") * calls
            done = subprocess.run(
                [*words, *WORKER, "--counted"],
                input=lines,
                env=variables,
                cwd=self.folder,
                capture_output=True,
                text=True,
            )
            if error := json.loads((done.stdout.splitlines() or ['[null, "the process died"]'])[-1])[1]:
                raise Failed(error)
            counts.append(
                sum(int(each.replace(",", "")) for each in re.findall(r"I\s+refs:\s+([\d,]+)", done.stderr))
            )
        return counts[2] - counts[1]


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


def regress(base: str, pattern: str, factor: float, by_instructions: bool = False) -> bool:
    """Print each benchmark's ratio, working tree over base. Return whether none is worse."""
    requests = {f"methods.Counters({case})": [case] for case in CASES}
    requests |= {
        "{}.{}.{}".format(*each[:3]) + f"({', '.join(map(str, each[3]))})": each for each in guarded()
    }
    try:
        requests = {name: request for name, request in requests.items() if re.search(pattern, name)}
    except re.error as error:
        raise InputError(f"{pattern!r} is not a regular expression: {error}") from None
    if not requests:
        raise InputError(f"no guarded benchmark matches {pattern!r}")
    if by_instructions and not shutil.which("valgrind"):
        raise InputError("counting instructions needs valgrind, which is not installed")
    root = Path(os.fsdecode(_git("rev-parse", "--show-toplevel").strip()))
    archive = _git("-C", root, "archive", "--format=zip", "--end-of-options", base, *FOLDERS)
    worse = 0
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as cleanup:
        zipfile.ZipFile(io.BytesIO(archive)).extractall(Path(folder, "commit"))
        old, new = Worker(Path(folder, "commit"), Path(folder, "old")), Worker(root, Path(folder, "new"))
        cleanup.callback(old.stop)
        cleanup.callback(new.stop)
        for name, request in requests.items():
            is_counted = by_instructions and len(request) > 1
            verdict = (
                _judge_instructions(old, new, request) if is_counted else _judge(old, new, request, factor)
            )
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
        for trial in range(TRIALS):
            for worker in old, new:  # a fork keeps its parent's layout of memory, which may favour one side
                worker.stop() if trial else worker.renew()
            if (ratio := _ratio(old, new, request, factor)) is None:
                return SKIPPED
            if ratio <= factor:
                return f"{ratio:.2f}"
    except Failed as error:
        return f"FAILED: {error}"
    return f"{ratio:.2f}  WORSE"


def _judge_instructions(old: Worker, new: Worker, request: list[Any]) -> str:
    with ThreadPoolExecutor(2) as threads:
        before, after = (threads.submit(each.instructions, request) for each in (old, new))
    if (error := after.exception()) is not None:
        return f"FAILED: {error}"
    if before.exception() is not None:
        return SKIPPED
    ratio = after.result() / before.result()
    return f"{ratio:.3f}, of {before.result():,} instructions" + "  WORSE" * (ratio > INSTRUCTION_FACTOR)


def _ratio(old: Worker, new: Worker, request: list[Any], factor: float) -> float | None:
    if _first_replies(old, new, request)[0] is None:
        return None
    ratios = []
    for pair in range(PAIRS):
        seconds = {}
        for worker in (old, new) if pair % 2 else (new, old):
            worker.send(request)
            seconds[worker] = worker.receive()
        ratios.append(seconds[new] / seconds[old])
        is_level = len(ratios) >= FEWEST_PAIRS and statistics.median(ratios) <= factor ** (1 / 3)
        if is_level or (pair and min(ratios) > 2 * factor):
            break
    return float(statistics.median(ratios))
