"""One network under many sets of changes."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, Unpack

import numpy as np

from .._model import door
from .._model.convex import ConvexNetwork
from .._model.design.problem import Design, DesignEdits, edited_design
from .._model.design.solution import DesignSolution
from .._model.edits import Edits, edited_problem
from .._model.multi import Multicommodity
from .._model.network import Network, network_of
from .._model.numbers import concatenated
from .._model.plan.problem import Plan, PlanEdits, edited_plan
from .._model.plan.solution import PlanSolution
from .._model.problem import Problem
from .._model.road_edits import RoadEdits, edited_roads
from .._model.solution import Solution
from .._model.traffic import Traffic
from .._model.traffic_solution import TrafficSolution
from .._runtime.cluster import open_pool
from .._runtime.cluster.stream import stream
from .._runtime.control import cores
from .._runtime.errors import InputError
from .._runtime.progress import ProgressBar
from .._runtime.types import Client, DataFrame, FilePath, Label, Record
from .._solve.front import solve
from .._solve.keywords import BatchKeywords, check_for_batch
from .failure import Failure, guarded, not_interrupted, unless_lost
from .many import FIXED_WEIGHT


def solve_scenarios(
    base: Network | ConvexNetwork | Plan | Design | Multicommodity | Traffic | FilePath | Sequence[FilePath],
    changes: "DataFrame | FilePath",
    client: Client | None = None,
    *,
    flows: bool = False,
    progress: bool | None = None,
    **options: Unpack[BatchKeywords],
) -> DataFrame:
    """Solve `base` under each scenario, starting from its own optimal basis, and return a DataFrame.

    Parameters
    ----------
    base : a problem, or the file or files that hold it
    changes : a DataFrame or a file
        A row has a `scenario`; an arc, by `tail` and `head` or by its number in `arc`, or else a `node`; and new values
        under any of the columns that tables of arcs and nodes may have. Empty cells change nothing.
        A row may name a `period` or a `product` too. New ends add an arc, and a row with no place scales a column.
        For a design they may be its decisions too, and `force` holds a site or lane open or shut.
        For traffic they are `closed`, `lanes`, `add_lanes`, `capacity`, `toll`, `free_flow_time` and `demand_factor`.
        A row may add a link, or give the `penalty` of a turn.
    client : a `distributed.Client`; by default this machine's cores are used
    flows : give a row for each arc that carries flow, instead of one for each scenario; for traffic, also for
        each that does in the base, with the `difference`
    **options : as for `solve`
    """
    import pandas as pd

    from .._io.formats import read
    from .._io.tables.design_scenarios import read_design_scenarios
    from .._io.tables.plans.changes import read_plan_scenarios
    from .._io.tables.read import plan_of_commodities, sheets_of_changes
    from .._io.tables.roads.changes import read_road_scenarios
    from .._io.tables.scenarios import read_scenarios

    check_for_batch(options)
    if isinstance(base, str | os.PathLike | list | tuple):
        base = read(*base) if isinstance(base, list | tuple) else read(base)
    base = plan_of_commodities(base) if isinstance(base, Multicommodity) else base
    if isinstance(base, Design) and isinstance(base.base, Multicommodity):
        base = base.replace(base=base._flows)
    if not isinstance(base, Network | ConvexNetwork | Plan | Design | Traffic):
        raise InputError(
            f"the base must be a Network, a ConvexNetwork, a Plan, a Design or Traffic, not {type(base).__name__}"
        )
    scenarios: Mapping[Label, Edits | PlanEdits | DesignEdits | RoadEdits]
    notes: Mapping[Label, str] = {}
    if isinstance(base, Traffic):
        scenarios = read_road_scenarios(base, sheets_of_changes(changes, "road changes", base))
    elif isinstance(base, Design):
        base, scenarios, notes = read_design_scenarios(base, sheets_of_changes(changes, "changes", base))
    elif isinstance(base, Plan):
        base, scenarios, notes = read_plan_scenarios(base, sheets_of_changes(changes, "changes", base))
    else:
        base, scenarios, notes = read_scenarios(base, sheets_of_changes(changes, "changes", base))
    weight = FIXED_WEIGHT + base.n_arcs // 10
    rows: dict[int, Record] = {}
    bar = ProgressBar(progress, len(scenarios))
    try:
        with open_pool(client, cores()) as pool:
            pool.share(not_interrupted(solve(base, progress=progress, **options)))
            task = partial(_solve_scenario, flows, dict(options))
            for number, _, row in stream(pool, task, scenarios.values(), lambda _: weight, len(scenarios)):
                row = unless_lost(row)
                rows[number] = (
                    {"status": row.status, "message": row.message} if isinstance(row, Failure) else row
                )
                bar(f"{len(rows):,} scenarios", len(rows))
    finally:
        bar.close()
    ordered = [rows[number] | {"scenario": name} for number, name in enumerate(scenarios)]
    for row in ordered:
        row["message"] = f"{row['message']} {notes.get(row['scenario'], '')}".strip()
    figures = ["total_time", "gap"] if isinstance(base, Traffic) else ["pivots"]
    figures = ["fixed_cost", "open", "gap"] if isinstance(base, Design) else figures
    if isinstance(plan := base.base if isinstance(base, Design) else base, Plan):
        figures = ["profit", "revenue"] * ("price" in plan._own) + ["unserved", *figures]
    table = pd.DataFrame(ordered, columns=["scenario", "status", "objective", *figures, "seconds", "message"])
    objectives = [row.get("objective") for row in ordered]
    if any(isinstance(value, int) and abs(value) >= 2**53 for value in objectives):
        table["objective"] = pd.Series(objectives, dtype=object)
    return _with_flows(table, network_of(base), ordered) if flows else table


def _with_flows(table: DataFrame, base: Network, rows: list[Record]) -> DataFrame:
    import pandas as pd

    if links := {number: row["links"] for number, row in enumerate(rows) if "links" in row}:
        return (
            table[["scenario", "status", "objective"]]
            .join(pd.concat(links).droplevel(1))
            .reset_index(drop=True)
        )
    arcs = [row.get("arc", np.empty(0, np.int64)) for row in rows]
    arc, labels = concatenated(arcs), np.fromiter(base.labels, object, base.n_nodes)
    flow = concatenated(row["flow"] for row in rows if "flow" in row)
    columns = {"arc": arc, "tail": labels[base.tail[arc]], "head": labels[base.head[arc]], "flow": flow}
    used = pd.DataFrame(columns, np.repeat(np.arange(len(rows)), list(map(len, arcs)))).infer_objects()
    return (
        table[["scenario", "status", "objective"]].join(used.astype({"arc": "Int64"})).reset_index(drop=True)
    )


def _solve_scenario(flows: bool, options: Record, first: Solution, edits: Any) -> Record | Failure:
    editors: dict[type, Callable[[Any, Any], Problem]] = {
        RoadEdits: edited_roads,
        PlanEdits: edited_plan,
        DesignEdits: edited_design,
    }
    edit = editors.get(type(edits), edited_problem)
    solution = guarded(lambda: solve(edit(first.problem, edits), start=first, progress=False, **options))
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
        if isinstance(solution, TrafficSolution):
            row |= {"total_time": solution.total_time, "gap": solution.gap}
        if isinstance(solution, DesignSolution):
            row |= {"fixed_cost": solution.fixed_cost, "open": solution._open_names, "gap": solution.gap}
        if isinstance(solution, PlanSolution | DesignSolution):
            row |= {name: getattr(solution, name) for name in ("profit", "revenue", "unserved")}
        if flows and isinstance(solution, TrafficSolution):
            links = door.difference(solution, first).rename(columns={"from": "tail", "to": "head"})
            links = links.rename_axis("arc").reset_index().astype({"arc": "Int64"})
            row["links"] = links[(links["flow"] != 0) | (links["base_flow"] != 0)]
        elif flows:
            row |= {"arc": np.flatnonzero(solution.flow), "flow": solution.flow[solution.flow != 0]}
    return row
