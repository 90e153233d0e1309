"""Hold the exact counters of every method against a stored baseline."""

import json
from importlib import metadata
from pathlib import Path

from spanflow import InputError
from spanflow._io.formats.target import atomic

from ._race import machine
from .benchmarks.cases import CASES, WHOLE
from .benchmarks.methods import counters_of

COUNTER_FACTOR = 1.01
# Another processor or library breaks ties and rounds in other ways, which can send a method along another path.
ELSEWHERE_WHOLE, ELSEWHERE_FLOATS = 1.25, 2.0


def compared(before: dict[str, int], after: dict[str, int], factor: float) -> str:
    """The counters that differ, if any do."""
    changed = [name for name in before if after.get(name, 0) != before[name]]
    is_worse = any(after.get(name, 0) > factor * before[name] for name in changed)
    return (
        ", ".join(f"{name} {before[name]:,} -> {after.get(name, 0):,}" for name in changed)
        + "  WORSE" * is_worse
    )


def _arithmetic() -> dict[str, str]:
    versions = {name: metadata.version(name) for name in ("numba", "numpy", "scipy", "highspy")}
    return {"processor": machine()["processor"]} | versions


def check_counters(baseline: Path, renew: bool) -> bool:
    """Print each counter that has changed. Return whether none is worse."""
    if not (renew or baseline.is_file()):
        raise InputError(f"there is no baseline {baseline}; run this in a checkout, or make one with --renew")
    counts = {case: counters_of(case) for case in CASES}
    if renew:
        with atomic(baseline) as file:
            file.write(
                json.dumps(
                    {"format_version": 1, "arithmetic": _arithmetic(), "counters": counts}, indent=1
                ).encode()
                + b"\n"
            )
        return True
    stored, worse = json.loads(baseline.read_text()), 0
    if not (is_alike := stored["arithmetic"] == _arithmetic()):
        print(f"The baseline is from {stored['arithmetic']}, so only large changes count here.")
    for case, after in counts.items():
        factor = COUNTER_FACTOR if is_alike else ELSEWHERE_WHOLE if case in WHOLE else ELSEWHERE_FLOATS
        before = stored["counters"].get(case)
        if verdict := "is not in the baseline  WORSE" if before is None else compared(before, after, factor):
            print(f"{case:20}{verdict}")
        worse += "WORSE" in verdict
    print(
        f"{worse} of {len(counts)} cases are worse."
        + " If that is meant, run this with --renew." * bool(worse)
    )
    return not worse
