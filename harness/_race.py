"""Time spanflow beside its peers, in turns within one run, and check that all agree."""

import contextlib
import math
import multiprocessing
import os
import platform
import re
import statistics
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any, cast

from spanflow import VerificationError
from spanflow._runtime.errors import choose

from ._lemon import Unavailable
from ._peers import Runner

LONG = 10  # seconds: loading the kernels adds little to such a run, so the first one counts as a repeat


@dataclass(frozen=True)
class Race:
    about: str
    groups: Mapping[str, Callable[[int], Iterable[Any]]]  # each makes its problems, given a seed
    ours: Runner
    peers: Mapping[str, Runner]
    rivals: Sequence[str]  # the peers that run unless others are named
    tolerance: float | None = 0.0  # on the objectives; None where the peer solves another problem
    patience: float = (
        math.inf
    )  # seconds; if finite, a peer is also stopped once it is far behind the best rival


def data_file(name: str) -> Path:
    """A public instance. They are no part of the project."""
    path = Path(os.environ.get("SPANFLOW_DATA", "../shared/data"), name)
    if not path.exists():
        raise Unavailable(f"needs {name} in the folder that SPANFLOW_DATA names")
    return path


def run_race(race: Race, groups: Sequence[str], peers: Sequence[str], repeats: int, seed: int) -> None:
    """Print each group's time, the best of `repeats` summed over its problems, and the ratios.

    A solver that disagrees with spanflow gets no time there. The race goes on, and fails at its end.
    """
    runners = {"spanflow": race.ours} | {
        name: choose("peer", name, race.peers) for name in peers or race.rivals
    }
    makers = {name: choose("group", name, race.groups) for name in groups or race.groups}
    print(f"{race.about}\n{', '.join(f'{key} {value}' for key, value in machine().items())}\n")
    print(f"{'seconds':24}" + "".join(f" {name:>14}" for name in runners) + f"{'best rival / spanflow':>23}")
    # Further peers may be variants of our own, so they count only where no usual rival runs.
    compared = [name for name in race.rivals if name in runners] or list(runners)[1:]
    ratios, disputes = [], []
    skipped: dict[str, str] = {}
    for group, make in makers.items():
        totals = dict.fromkeys(runners, 0.0)
        try:
            for problem in make(seed):
                times, disagreements = _heat(race, runners, problem, repeats, skipped)
                disputes += [f"on {group}, {each}" for each in disagreements]
                for name, seconds in times.items():
                    totals[name] += seconds
        except Unavailable as reason:
            skipped[group] = str(reason)
            continue
        ratio = min(totals[name] for name in compared) / totals["spanflow"]
        ratios += [ratio] if math.isfinite(ratio) else []
        cells = "".join(
            f"{seconds:15.4g}" if math.isfinite(seconds) else f"{'-':>15}" for seconds in totals.values()
        )
        print(f"{group:24}{cells}{f'{ratio:.2f}' if math.isfinite(ratio) else '-':>23}", flush=True)
    if len(ratios) > 1:
        print(f"\ngeometric mean {statistics.geometric_mean(ratios):.2f}, least {min(ratios):.2f}")
    for name, why in skipped.items():
        print(f"skipped {name}: {why}")
    if disputes:
        raise VerificationError("; ".join(disputes))


def _heat(
    race: Race, runners: dict[str, Runner], problem: Any, repeats: int, skipped: dict[str, str]
) -> tuple[dict[str, float], list[str]]:
    best, wrong = dict.fromkeys(runners, math.inf), {}
    if race.patience < math.inf:
        runners = _contenders(race, runners, problem, best, skipped)
    first, expected = race.ours(problem)  # this run also compiles
    if first > LONG:
        best["spanflow"] = first
    for turn in range(repeats):
        for name, runner in runners.items():
            if name == "spanflow" and turn == 0 and first > LONG:
                continue
            try:
                seconds, objective = runner(problem)
            except Unavailable as reason:
                skipped[name] = str(reason)
                continue
            if race.tolerance is not None and not abs(objective - expected) <= race.tolerance * abs(expected):
                wrong[name] = f"{name} found {objective}, but spanflow found {expected}"
            best[name] = min(best[name], seconds)
    return best | dict.fromkeys(wrong, math.inf), list(wrong.values())


def _contenders(
    race: Race, runners: dict[str, Runner], problem: Any, best: dict[str, float], skipped: dict[str, str]
) -> dict[str, Runner]:
    """Try each rival once. Those far behind keep that time, and run no more."""
    rivals = [name for name in runners if name in race.rivals]
    for name in rivals:
        try:
            best[name] = _within(min(race.patience, 1.5 * min(best.values()) + 1), runners[name], problem)[0]
        except Unavailable as reason:
            skipped[name] = str(reason)
    return {
        name: each
        for name, each in runners.items()
        if name not in rivals or best[name] < 1.3 * min(best.values())
    }


def _within(seconds: float, runner: Runner, problem: Any) -> tuple[float, Any]:
    """Some peers take hours on some shapes, and none can be interrupted. So each runs in a process of its own."""
    if "fork" not in multiprocessing.get_all_start_methods():
        return runner(problem)
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)

    def run() -> None:
        try:
            sender.send(runner(problem))
        except Exception as error:
            sender.send(error)

    (process := context.Process(target=run, daemon=True)).start()
    result = (
        receiver.recv() if receiver.poll(seconds) else Unavailable("where it is far behind, it is stopped")
    )
    process.kill()
    process.join()
    if isinstance(result, Exception):
        raise result
    return cast(tuple[float, Any], result)


def machine() -> dict[str, str]:
    """What a measurement depends on."""
    processor = platform.processor() or platform.machine()
    with contextlib.suppress(OSError, IndexError):
        processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0]
    facts = {"processor": processor, "cores": str(os.cpu_count()), "system": platform.system()}
    versions = {name: metadata.version(name) for name in ("numba", "numpy", "spanflow")}
    return facts | {"python": platform.python_version()} | versions
