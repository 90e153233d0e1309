"""A traffic solution as tables."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import fields

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..._methods.traffic.roads import in_order, lay_roads
from ..._methods.traffic.search import find_all, least_costs, lengths
from ..._model.certificates import arcs_in
from ..._model.network import metadata_of, network_of
from ..._model.numbers import column
from ..._model.traffic import Traffic
from ..._model.traffic_solution import TaskRecord, TrafficSolution
from ..._runtime.errors import InputError, choose
from ..._runtime.types import Array, DataFrame, Floats, Label
from .columns import known_columns, result_frame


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
    known = known_columns(network)
    columns = metadata.arcs or [*named, ("tail", "tail"), ("head", "head"), *(metadata.descriptions or ())]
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


def _by_zones(problem: Traffic, table: Floats) -> DataFrame:
    names = zone_names(problem)[problem.zones].tolist()
    rows, columns = (pd.Index(names, name=each, tupleize_cols=False) for each in ("origin", "destination"))
    return pd.DataFrame(table, rows, columns, copy=False)


def cost_frame(solution: TrafficSolution, vehicle: int) -> DataFrame:
    problem, roads = solution.problem, lay_roads(solution.problem, slice(0))
    length = lengths(roads, in_order(roads.star.arc, solution.time))[vehicle]
    return _by_zones(problem, least_costs(roads, roads.number[problem.zones], length))


def skim_frames(
    solution: TrafficSolution,
    vehicle: int,
    columns: Iterable[Hashable] | Mapping[Label, ArrayLike],
    intrazonal: float,
) -> dict[Hashable, DataFrame]:
    problem, time = solution.problem, solution.time
    measures: dict[Hashable, Floats] = {
        "cost": time + problem._fixed[vehicle],
        "time": time,
        "distance": problem.length,
        "toll": problem._tolls[vehicle],
    }
    for name, values in _link_columns(solution, columns).items():
        if name in measures:
            raise InputError(
                f"there is a skim called {name!r} already; give the column in a dict, by another name"
            )
        measures[name] = values
    counts_turns = np.array([name in ("cost", "time") for name in measures], float)
    tables = solution._proportional.skims(vehicle, np.array(list(measures.values())), counts_turns)
    if intrazonal and problem.n_zones > 1:
        each = np.arange(problem.n_zones)
        tables[:, each, each] = np.inf
        tables[:, each, each] = intrazonal * tables[:, each, tables[0].argmin(axis=1)]
    return {name: _by_zones(problem, table) for name, table in zip(measures, tables, strict=True)}


def _link_columns(
    solution: TrafficSolution, columns: Iterable[Hashable] | Mapping[Label, ArrayLike]
) -> dict[Hashable, Floats]:
    if not isinstance(columns, Mapping):
        names = [columns] if isinstance(columns, str) else list(columns)
        links = dict(link_frame(solution).items()) if names else {}
        columns = {name: choose("column of the links", name, links) for name in names}
    return {
        name: column(str(name), each, solution.problem.n_arcs).astype(float) for name, each in columns.items()
    }


def turn_frame(solution: TrafficSolution) -> DataFrame:
    problem, turns = solution.problem, solution.problem._turns
    classes, width = len(problem.classes), max(problem.n_arcs, 1)
    before, after, flows = solution._proportional.turns()
    keys = np.union1d(before * width + after, turns.before * width + turns.after)
    by_class = np.zeros((classes, len(keys)))
    by_class[:, np.searchsorted(keys, before * width + after)] = flows
    before, after = np.divmod(keys, width)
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
