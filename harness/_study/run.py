"""Run a study, or the part of it that its table does not hold yet."""

import hashlib
import json
import math
import random
import time
import warnings
from typing import Any

import numba

import spanflow as sf
from spanflow._methods.simplex.variants import variant_of
from spanflow._runtime.errors import choose, warn
from spanflow._runtime.frozen import library_digest
from spanflow._runtime.progress import ProgressBar

from .._race import machine
from .hardware import counting
from .plan import Instance
from .table import INSTRUMENTED, KEY, REFUSED, Table


def run_study(
    table: Table,
    instances: list[Instance],
    variants: dict[str, dict[str, Any]],
    repeats: int,
    time_limit: float | None,
) -> None:
    _refuse_mixing(table, instances)
    for given in variants.values():  # a wrong option is refused before any long run
        _check_variant(given)
    codes = {name: _code_of(given) for name, given in variants.items()}
    done = _done(table, codes, time_limit)
    bar, facts = ProgressBar(None, len(instances)), machine() | {"library": library_digest()}
    try:
        for number, instance in enumerate(instances):
            # Variants take turns, in a new order each time, so that a noisy spell hits them all alike.
            order = random.Random(instance.name)
            turns = [
                (variant, repeat)
                for repeat in range(repeats + 1)
                for variant in order.sample(list(variants), len(variants))
            ]
            turns = [turn for turn in turns if (instance.name, turn[0], str(turn[1])) not in done]
            problem = instance.load() if turns else None
            warm: set[str] = set()
            # A run that was refused or hit the limit is not made again.
            failed: dict[str, dict[str, Any]] = {}
            for variant, repeat in turns:
                bar(f"{instance.name}, {variant}", number)
                options = _options(problem, variants[variant], time_limit, repeat == INSTRUMENTED)
                if variant not in failed and (variant not in warm or options.get("instruments")):
                    _measure(problem, options | {"time_limit": 0.01})  # loads its kernels off the clock
                    warm |= set() if options.get("instruments") else {variant}
                row = failed.get(variant) or _measure(problem, options)
                if options.get("instruments") and row["status"] not in (sf.Status.LIMIT, REFUSED):
                    row["tree_reads"] = _reads(problem, options)
                if row["status"] in (sf.Status.LIMIT, REFUSED) and not options.get("instruments"):
                    failed[variant] = row
                names = {
                    "instance": instance.name,
                    "variant": variant,
                    "repeat": repeat,
                    "family": instance.family,
                }
                table.append(
                    row
                    | names
                    | {
                        "fingerprint": instance.fingerprint,
                        "code": codes[variant],
                        "time_limit": "" if time_limit is None else time_limit,
                    }
                    | facts
                )
    finally:
        bar.close()


def _code_of(given: dict[str, Any]) -> str:
    """A digest of a variant's options, and of all code and constants that its own tree or rule reaches."""
    own = {name: repr(variant_of(name, given[name])) for name in given.keys() & {"tree", "pricing"}}
    return hashlib.sha256(repr(sorted((given | own).items())).encode()).hexdigest()[:12]


def _done(table: Table, codes: dict[str, str], time_limit: float | None) -> set[tuple[str, ...]]:
    """The runs that still hold: from this code, and not stopped by a shorter limit than this one."""
    rows = [row for row in table.current() if row["variant"] in codes]
    holding = [
        row
        for row in rows
        if (row["library"], row["code"]) == (library_digest(), codes[row["variant"]])
        and (
            row["status"] != sf.Status.LIMIT
            or float(row["time_limit"] or "inf") >= (math.inf if time_limit is None else time_limit)
        )
    ]
    if len(holding) < len(rows):
        warn(
            f"{len(rows) - len(holding):,} run(s) in {table.path} are from other code "
            "or a shorter time limit, and are made again"
        )
    return {tuple(row[name] for name in KEY) for row in holding}


def _reads(problem: Any, options: dict[str, Any]) -> int | str:
    """They take a solve of their own, as counting them would distort the times of the phases."""
    keywords: dict[str, Any] = options | {"count_reads": True, "time_limit": None}
    try:
        counts = sf.solve(problem, **keywords).stats.instruments
    except (sf.InputError, numba.TypingError):  # it has gains, or the tree takes slices of its arrays
        return ""
    return counts.tree_reads if counts else ""


def _check_variant(given: dict[str, Any]) -> None:
    choose(
        "method", given.get("method", "auto"), dict.fromkeys(["auto", *(each.name for each in sf.methods())])
    )
    options: dict[str, Any] = given | {"method": "simplex"}
    with warnings.catch_warnings(action="ignore"):
        sf.solve(sf.Network([], [], [], []), **options)


def _options(
    problem: Any, given: dict[str, Any], time_limit: float | None, is_instrumented: bool
) -> dict[str, Any]:
    """A variant that names no method is the simplex, where that applies. Only the simplex has instruments."""
    usual = "simplex" if any(each.name == "simplex" for each in sf.methods(problem)) else "auto"
    options = {"time_limit": time_limit, "method": usual, "progress": False} | given | {"fallback": False}
    return options | ({"instruments": is_instrumented} if options["method"] == "simplex" else {})


def _measure(problem: Any, options: dict[str, Any]) -> dict[str, Any]:
    size = {"nodes": getattr(problem, "n_nodes", 0), "arcs": problem.n_arcs}
    if options["method"] not in ("auto", *(each.name for each in sf.methods(problem))):
        return size | {"status": REFUSED}
    try:
        with counting() as events:
            started, solution = time.process_time(), sf.solve(problem, **options)
            spent = time.process_time() - started
    except sf.NumericalError:  # another method's time would say nothing about this one
        return size | {"status": REFUSED}
    solution.verify()
    stats = solution.stats
    row: dict[str, Any] = (
        {"seconds": stats.seconds, "cpu_seconds": spent}
        | events
        | (vars(stats.instruments) if stats.instruments else {})
    )
    row |= {
        "tree_reads": "",
        "counters": json.dumps(stats.details["counters"]) if "counters" in stats.details else "",
    }
    return (
        {name: f"{value:.5g}" if isinstance(value, float) else value for name, value in row.items()}
        | size
        | {
            "status": solution.status,
            "objective": solution.upper_bound if abs(solution.upper_bound) < math.inf else "",
            "pivots": stats.pivots,
            "degenerate_pivots": stats.degenerate_pivots,
        }
    )


def _refuse_mixing(table: Table, instances: list[Instance]) -> None:
    fingerprints, facts = {each.name: each.fingerprint for each in instances}, machine()
    for row in table.rows:
        changed = [name for name, value in facts.items() if row[name] != value]
        if changed:
            cause = f"was measured with {changed[0]} {row[changed[0]]}, not {facts[changed[0]]}"
        elif row["fingerprint"] != fingerprints.get(row["instance"], row["fingerprint"]):
            cause = f"was measured on another version of {row['instance']}"
        else:
            continue
        raise sf.InputError(f"{table.path} {cause}; choose a new folder")
