"""Run a study, or the part of it that its table does not hold yet."""

import math
import random
from typing import Any

import spanflow as sf
from spanflow._runtime.progress import ProgressBar

from .._race import machine
from .plan import Instance
from .table import INSTRUMENTED, KEY, Table


def run_study(
    table: Table,
    instances: list[Instance],
    variants: dict[str, dict[str, Any]],
    repeats: int,
    time_limit: float | None,
) -> None:
    _refuse_mixing(table, instances)
    limit: dict[str, Any] = {"time_limit": time_limit, "method": "simplex"}  # the counters are the simplex's
    for given in variants.values():  # a wrong option is refused before any long run
        sf.solve(sf.Network([], [], [], []), **limit | given)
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
            warm = set()
            for variant, repeat in turns:
                bar(f"{instance.name}, {variant}", number)
                options: dict[str, Any] = limit | variants[variant]
                options |= {"instruments": repeat == INSTRUMENTED, "progress": False}
                if repeat != INSTRUMENTED and variant not in warm:  # load its kernels off the clock
                    _measure(problem, options | {"max_pivots": 0})
                    warm.add(variant)
                row = _measure(problem, options) | {
                    "instance": instance.name,
                    "variant": variant,
                    "repeat": repeat,
                }
                table.append(row | {"family": instance.family, "fingerprint": instance.fingerprint} | facts)
    finally:
        bar.close()


def _measure(problem: Any, options: dict[str, Any]) -> dict[str, Any]:
    solution = sf.solve(problem, **options)
    solution.verify()
    stats = solution.stats
    row = {"seconds": stats.seconds} | (vars(stats.instruments) if stats.instruments else {})
    return {name: f"{value:.5g}" if isinstance(value, float) else value for name, value in row.items()} | {
        "nodes": problem.n_nodes,
        "arcs": problem.n_arcs,
        "status": solution.status,
        "objective": solution.upper_bound if abs(solution.upper_bound) < math.inf else "",
        "pivots": stats.pivots,
        "degenerate_pivots": stats.degenerate_pivots,
    }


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
