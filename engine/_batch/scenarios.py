"""One network under many sets of changes."""

import math
from functools import partial
from typing import Unpack

import numpy as np

from .._model.network import Between, Network, network_of, view_of
from .._model.numbers import concatenated
from .._model.solution import Solution
from .._runtime.cluster import open_pool
from .._runtime.cluster.pools import Lost
from .._runtime.cluster.stream import stream
from .._runtime.control import cores
from .._runtime.errors import InputError
from .._runtime.progress import ProgressBar
from .._runtime.types import Array, Client, DataFrame, Record
from .._solve.front import solve
from .._solve.keywords import BatchKeywords, check_for_batch
from .many import FIXED_WEIGHT, KILLER, Failure, guarded


def solve_scenarios(
    base: Network,
    changes: DataFrame,
    client: Client | None = None,
    *,
    flows: bool = False,
    progress: bool | None = None,
    **options: Unpack[BatchKeywords],
) -> DataFrame:
    """Solve `base` under each scenario, starting from its own optimal basis, and return a DataFrame.

    Parameters
    ----------
    changes : DataFrame
        A row has a `scenario`; an arc, by `tail` and `head` or by its number in `arc`, or else a `node`;
        and new values for any of `cost`, `lower`, `upper`, `gain` and `supply`. Empty cells change nothing.
    client : a `distributed.Client`; by default this machine's cores are used
    flows : give a row for each arc that carries flow, instead of one for each scenario
    **options : as for `solve`
    """
    import pandas as pd

    from .._io.tables.changes import read_changes

    if not isinstance(base, Network):
        raise InputError(f"the base must be a Network, not {type(base).__name__}")
    check_for_batch(options)
    scenarios = read_changes(base, changes)
    rows: dict[int, Record] = {}
    bar = ProgressBar(progress, len(scenarios))
    try:
        with open_pool(client, cores()) as pool:
            pool.share(solve(base, progress=progress, **options))
            task = partial(_solve_scenario, flows, dict(options))
            for number, _, row in stream(
                pool, task, scenarios.values(), lambda _: FIXED_WEIGHT + base.n_arcs // 10
            ):
                row = Failure(KILLER) if isinstance(row, Lost) else row
                rows[number] = (
                    {"status": row.status, "message": row.message} if isinstance(row, Failure) else row
                )
                bar(f"{len(rows):,} scenarios", len(rows))
    finally:
        bar.close()
    ordered = [rows[number] | {"scenario": name} for number, name in enumerate(scenarios)]
    table = pd.DataFrame(ordered, columns=["scenario", "status", "objective", "pivots", "seconds", "message"])
    objectives = [row.get("objective") for row in ordered]
    if any(isinstance(value, int) and abs(value) >= 2**53 for value in objectives):
        table["objective"] = pd.Series(objectives, dtype=object)
    return _with_flows(table, base, ordered) if flows else table


def _with_flows(table: DataFrame, base: Network, rows: list[Record]) -> DataFrame:
    import pandas as pd

    arcs = [row.get("arc", np.empty(0, np.int64)) for row in rows]
    arc, labels = concatenated(arcs), np.fromiter(base.labels, object, base.n_nodes)
    flow = concatenated(row["flow"] for row in rows if "flow" in row)
    columns = {"arc": arc, "tail": labels[base.tail[arc]], "head": labels[base.head[arc]], "flow": flow}
    used = pd.DataFrame(columns, np.repeat(np.arange(len(rows)), list(map(len, arcs)))).infer_objects()
    return (
        table[["scenario", "status", "objective"]].join(used.astype({"arc": "Int64"})).reset_index(drop=True)
    )


def _solve_scenario(
    flows: bool, options: Record, first: Solution, edits: dict[str, tuple[Array, Array]]
) -> Record | Failure:
    solution = guarded(
        lambda: solve(_edited(network_of(first.problem), edits), start=first, progress=False, **options)
    )
    if isinstance(solution, Failure):
        return solution
    row: Record = {
        "status": str(solution.status),
        "pivots": solution.stats.pivots,
        "seconds": solution.stats.seconds,
    }
    row["message"] = "" if solution.status == "optimal" else solution.message
    if math.isfinite(solution.upper_bound):
        row["objective"] = solution.objective
        if flows:
            row |= {"arc": np.flatnonzero(solution.flow), "flow": solution.flow[solution.flow != 0]}
    return row


def _edited(base: Network, edits: dict[str, tuple[Array, Array]]) -> Network:
    def put(old: Array, *fields: str) -> Array:
        for places, values in (edits[field] for field in fields if field in edits):
            old = concatenated([old, values])[: len(old)]
            old[places] = values
        return old

    changes: Record = {name: put(getattr(base, name), name) for name in edits if "supply" not in name}
    if len(changes) < len(edits):
        low, high = (
            put(view_of(base).given_range[0], "supply", "min_supply"),
            put(view_of(base).given_range[1], "supply", "max_supply"),
        )
        changes["supply"] = (
            low if np.array_equal(low, high) and not isinstance(base.supply, Between) else Between(low, high)
        )
    return base.replace(**changes)
