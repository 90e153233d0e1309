"""A traffic solution as tables."""

from collections.abc import Sequence
from dataclasses import fields

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..._methods.traffic.roads import in_order, lay_roads
from ..._methods.traffic.search import find_all, lengths, skims
from ..._model.certificates import arcs_in
from ..._model.network import metadata_of, network_of
from ..._model.traffic import Traffic
from ..._model.traffic_solution import TaskRecord, TrafficSolution
from ..._runtime.types import Array, DataFrame, Floats
from .columns import known_columns, result_frame

SKIMS = "cost", "time", "distance", "toll"


def zone_names(problem: Traffic) -> Array:
    """For each node: its name as a zone, or else its own."""
    names = known_columns(problem.network)["node"]
    if problem.zone_labels is None:
        return names
    names = names.astype(object)
    names[problem.zones] = np.fromiter(problem.zone_labels, object, problem.n_zones)
    return names


def link_frame(solution: TrafficSolution) -> DataFrame:
    """A row for each direction of each of the user's links."""
    problem, network = solution.problem, network_of(solution.problem)
    metadata = metadata_of(network)
    named = [("link_id", metadata.roadside.link_id)] * (metadata.roadside.link_id is not None)
    known, columns = known_columns(network), metadata.arcs or [*named, ("tail", "tail"), ("head", "head")]
    if solution.certificate is not None:
        return result_frame(
            columns,
            known,
            {"in_certificate": np.isin(np.arange(network.n_arcs), arcs_in(solution.certificate))},
        )
    results: dict[str, Array] = {"flow": solution.flow, "time": solution.time}
    if (is_reverse := metadata.roadside.is_reverse) is not None:
        results = {"way": np.where(is_reverse, "ba", "ab")} | results
    if problem.time._capacity is not None:
        results["volume_over_capacity"] = (solution.flow + problem._preload) / problem.time._capacity
    if len(problem.classes) > 1:
        results |= {f"flow_{name}": flow for name, flow in solution.class_flow.items()}
    return result_frame(columns, known, results)


def trip_frame(problem: Traffic, chosen: Array) -> DataFrame:
    """These of the problem's trips. The demand is in vehicles."""
    trips, labels = problem._trips, zone_names(problem)
    table = {"origin": labels[trips.origin[chosen]], "destination": labels[trips.destination[chosen]]}
    if len(problem.classes) > 1:
        table["vehicle"] = np.fromiter(problem.classes, object)[trips.vehicle[chosen]]
    return pd.DataFrame(table | {"demand": trips.vehicles[chosen]}).infer_objects()


def traffic_frames(solution: TrafficSolution) -> tuple[DataFrame, DataFrame]:
    if solution.certificate is not None:
        return link_frame(solution), solution.unassigned
    problem, roads = solution.problem, lay_roads(solution.problem)
    length = lengths(roads, in_order(roads.star.arc, solution.time))
    cost: ArrayLike = find_all(roads, length, -np.inf).distance if len(roads.demand) else []
    return link_frame(solution), trip_frame(problem, np.arange(len(roads.demand))).assign(cost=cost)


def skim_frames(solution: TrafficSolution, vehicle: int) -> dict[str, DataFrame]:
    problem, roads = solution.problem, lay_roads(solution.problem, slice(0))
    time, length, toll = (
        in_order(roads.star.arc, each) for each in (solution.time, problem.length, problem._tolls[vehicle])
    )
    cost, turning = lengths(roads, time)[vehicle], roads.fixed[vehicle] * (roads.star.arc >= problem.n_arcs)
    tables = skims(roads, roads.number[problem.zones], cost, np.array([cost, time + turning, length, toll]))
    names = zone_names(problem)[problem.zones].tolist()
    rows, columns = (pd.Index(names, name=each, tupleize_cols=False) for each in ("origin", "destination"))
    return {
        name: pd.DataFrame(table, rows, columns, copy=False)
        for name, table in zip(SKIMS, tables, strict=True)
    }


def turn_frame(solution: TrafficSolution) -> DataFrame:
    problem, turns = solution.problem, solution.problem._turns
    classes = len(problem.classes)
    flows = pd.Series(0.0, (turns.before * problem.n_arcs + turns.after) * classes)
    for used in solution._pieces():
        at = used.turns()
        key = used.arcs[at].astype(np.int64) * problem.n_arcs + used.arcs[at + 1]
        key = key * classes + used.each_arc(problem._trips.vehicle[used.owner])[at]
        flows = flows.add(pd.Series(used.each_arc(used.amount)[at]).groupby(key).sum(), fill_value=0)
    key, vehicle = np.divmod(flows.index.to_numpy(), classes)
    key, row = np.unique(key, return_inverse=True)
    before, after = np.divmod(key, max(problem.n_arcs, 1))
    by_class = np.zeros((classes, len(key)))
    by_class[vehicle, row] = flows.to_numpy()
    known, ids = known_columns(problem.network), metadata_of(problem.network).roadside.link_id
    table = {
        "from_node": known["tail"][before],
        "via_node": known["head"][before],
        "to_node": known["head"][after],
    }
    table |= (
        {"from_link": before, "to_link": after}
        if ids is None
        else {"from_link": ids[before], "to_link": ids[after]}
    )
    table |= {"penalty": turns.penalties(0, before, after), "flow": by_class.sum(axis=0)}
    if classes > 1:
        vehicles = by_class / problem._car_equivalents[:, None]
        table |= {f"flow_{name}": each for name, each in zip(problem.classes, vehicles, strict=True)}
    return pd.DataFrame(table)


def history_frame(history: Floats) -> DataFrame:
    return pd.DataFrame(np.reshape(history, (-1, 3)), columns=["seconds", "objective", "relative_gap"])


def task_frame(records: Sequence[TaskRecord]) -> DataFrame:
    columns = [each.name for each in fields(TaskRecord) if each.name != "parts"]
    return pd.DataFrame([vars(record) for record in records], columns=columns)
