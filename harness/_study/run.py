"""Run a study, or the part of it that its table does not hold yet."""

import math
import random
import warnings
from typing import Any

import spanflow as sf
from spanflow._runtime.errors import choose
from spanflow._runtime.progress import ProgressBar

from .._race import machine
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
    done = {tuple(row[name] for name in KEY) for row in table.rows}
    bar, facts = ProgressBar(None, len(instances)), machine()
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
                if variant not in warm and variant not in failed and not options.get("instruments"):
                    _measure(problem, options | {"time_limit": 0.01})  # loads its kernels off the clock
                    warm.add(variant)
                row = failed.get(variant) or _measure(problem, options)
                if row["status"] in (sf.Status.LIMIT, REFUSED) and not options.get("instruments"):
                    failed[variant] = row
                names = {
                    "instance": instance.name,
                    "variant": variant,
                    "repeat": repeat,
                    "family": instance.family,
                }
                table.append(row | names | {"fingerprint": instance.fingerprint} | facts)
    finally:
        bar.close()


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
        solution = sf.solve(problem, **options)
    except sf.NumericalError:  # another method's time would say nothing about this one
        return size | {"status": REFUSED}
    solution.verify()
    stats = solution.stats
    row = {"seconds": stats.seconds} | (vars(stats.instruments) if stats.instruments else {})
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
