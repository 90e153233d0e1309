"""Set a traffic solution beside counts, or beside another solution."""

import math
from collections.abc import Hashable

import numpy as np
import pandas as pd

from ..._model.network import metadata_of
from ..._model.traffic_solution import TrafficSolution
from ..._runtime.errors import InputError, choose
from ..._runtime.types import Array, DataFrame, FilePath, Floats
from ..tables.read import sheets_of_changes
from ..tables.roads.counts import Counts, read_counts
from .columns import known_columns
from .traffic import link_frame

GOOD_GEH = 5


def _vehicles(solution: TrafficSolution) -> Floats:
    vehicles: Floats = np.sum(list(solution.class_flow.values()), axis=0)
    return vehicles


def totals(solution: TrafficSolution, by: Hashable) -> DataFrame:
    vehicles = _vehicles(solution)
    table = pd.DataFrame(
        {
            "links": 1,
            "vehicle_distance": vehicles * solution.problem.length,
            "vehicle_time": vehicles * solution.time,
        }
    )
    kilometres, hours = metadata_of(solution.problem.network).road_units
    if kilometres is not None:
        table["vehicle_km"] = kilometres * table["vehicle_distance"]
    if hours is not None:
        table["vehicle_hours"] = hours * table["vehicle_time"]
    if by is None:
        return table.sum().to_frame().T.astype({"links": int})
    key = choose(
        "column of the links", str(by), {str(name): each for name, each in link_frame(solution).items()}
    )
    return table.groupby(key, dropna=False, sort=False).sum().reset_index()


def compare_counts(solution: TrafficSolution, table: "DataFrame | FilePath") -> dict[str, DataFrame]:
    sheets = sheets_of_changes(table, "counts", solution.problem)
    tables = read_counts(solution.problem, sheets, link_frame(solution).columns)
    counts = _with_fit(pd.concat([_counted(solution, each) for each in tables], ignore_index=True))
    lines = counts[counts["screenline"] != ""].groupby("screenline", sort=False)[["count", "flow"]].sum()
    rmse, mean = math.sqrt((counts["difference"] ** 2).mean()), counts["count"].mean()
    summary = {
        "counts": len(counts),
        "flow_over_count": counts["flow"].mean() / mean if mean else math.nan,
        "rmse": rmse,
        "percent_rmse": 100 * rmse / mean if mean else math.nan,
        f"share_with_geh_under_{GOOD_GEH}": (counts["geh"] < GOOD_GEH).mean(),
    }
    return {
        "summary": pd.DataFrame([summary]),
        "screenlines": _with_fit(lines.reset_index()),
        "counts": counts.loc[:, (counts != "").any()],
    }


def _counted(solution: TrafficSolution, counts: Counts) -> DataFrame:
    flows = {str(name): each for name, each in solution.class_flow.items()} | {"": _vehicles(solution)}
    counted = zip(counts.table["vehicle"], counts.links, strict=True)
    return counts.table.assign(flow=[flows[name][links].sum() for name, links in counted])


def _with_fit(table: DataFrame) -> DataFrame:
    """The GEH statistic is the difference over the root of the mean."""
    difference, mean = table["flow"] - table["count"], (table["flow"] + table["count"]) / 2
    return table.assign(difference=difference, geh=difference.abs() / np.sqrt(mean.where(mean > 0, 1)))


def difference(solution: TrafficSolution, base: object) -> DataFrame:
    return beside_base(solution, base)[0]


def beside_base(solution: TrafficSolution, base: object) -> tuple[DataFrame, Array]:
    """The solution's links, in order, and then those that only the base has.

    Also return each one's number in the base, or -1.
    """
    if not isinstance(base, TrafficSolution):
        raise InputError(f"the base must be the solution of a traffic problem, not {type(base).__name__}")
    new, old = _links(solution), _links(base)
    names = [name for name in ("link_id", "from", "to") if name in new and name in old]
    keys = [each[names].astype(str) for each in (new, old)]
    ranked = [pd.MultiIndex.from_frame(each.assign(rank=each.groupby(names).cumcount())) for each in keys]
    place = ranked[1].get_indexer(ranked[0])
    if len(new) and len(old) and (place < 0).all():
        raise InputError("the base does not fit: none of its links has the ends and id of one of these")
    gone = np.setdiff1d(np.arange(len(old)), place)
    table = pd.concat(
        [new, old.iloc[gone].assign(flow=0.0, time=math.nan)] if len(gone) else [new], ignore_index=True
    )
    in_base = np.append(place, gone)
    before = old.reindex(in_base)
    table["base_flow"] = np.where(in_base < 0, 0, before["flow"])
    table["base_time"] = before["time"].to_numpy()
    return table.assign(difference=table["flow"] - table["base_flow"]), in_base


def _links(solution: TrafficSolution) -> DataFrame:
    known, names = (
        known_columns(solution.problem.network),
        metadata_of(solution.problem.network).roadside.link_id,
    )
    flow, time = (solution.flow, solution.time) if solution.certificate is None else (math.nan, math.nan)
    columns = {"from": known["tail"], "to": known["head"], "flow": flow, "time": time}
    return pd.DataFrame(({} if names is None else {"link_id": names}) | columns)
