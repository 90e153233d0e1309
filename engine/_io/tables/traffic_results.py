"""A traffic solution as tables."""

from collections.abc import Sequence
from dataclasses import fields

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..._methods.traffic.roads import lay_roads, lay_star
from ..._methods.traffic.search import distances, find_all, lengths
from ..._model.certificates import arcs_in
from ..._model.costs import BPR, Conical, Delay
from ..._model.network import metadata_of, network_of
from ..._model.traffic import Traffic
from ..._model.traffic_solution import TaskRecord, TrafficSolution
from ..._runtime.types import Array, DataFrame, Floats
from .columns import known_columns, result_frame


def trip_frame(problem: Traffic, chosen: Array) -> DataFrame:
    """These of the problem's trips. The demand is in vehicles."""
    trips, labels = problem._trips, known_columns(problem.network)["node"]
    table = {"origin": labels[trips.origin[chosen]], "destination": labels[trips.destination[chosen]]}
    if len(problem.classes) > 1:
        table["vehicle"] = np.fromiter(problem.classes, object)[trips.vehicle[chosen]]
    return pd.DataFrame(table | {"demand": trips.vehicles[chosen]}).infer_objects()


def traffic_frames(solution: TrafficSolution) -> tuple[DataFrame, DataFrame]:
    problem, network = solution.problem, network_of(solution.problem)
    known, columns = known_columns(network), metadata_of(network).arcs or [("tail", "tail"), ("head", "head")]
    if solution.certificate is not None:
        named = np.isin(np.arange(network.n_arcs), arcs_in(solution.certificate))
        return result_frame(columns, known, {"in_certificate": named}), solution.unassigned
    results = {"flow": solution.flow, "time": solution.time}
    if isinstance(problem.time, BPR | Conical | Delay):
        results["volume_over_capacity"] = solution.flow / problem.time.capacity
    if len(problem.classes) > 1:
        results |= {f"flow_{name}": flow for name, flow in solution.class_flow.items()}
    every = np.arange(len(problem._trips.load))
    roads = lay_roads(problem, every)
    length = lengths(roads, solution.time[roads.star.arc])
    cost: ArrayLike = find_all(roads, length, -np.inf).distance if len(every) else []
    return result_frame(columns, known, results), trip_frame(problem, every).assign(cost=cost)


def zone_frame(solution: TrafficSolution, vehicle: int) -> DataFrame:
    problem = solution.problem
    roads, zones = lay_roads(problem, np.arange(0)), lay_star(problem)[1][problem.zones]
    table = distances(roads, zones, zones, lengths(roads, solution.time[roads.star.arc])[vehicle])
    names = known_columns(problem.network)["node"][problem.zones]
    return pd.DataFrame(table, pd.Index(names, name="origin"), pd.Index(names, name="destination"))


def history_frame(history: Floats) -> DataFrame:
    return pd.DataFrame(np.reshape(history, (-1, 3)), columns=["seconds", "objective", "relative_gap"])


def task_frame(records: Sequence[TaskRecord]) -> DataFrame:
    columns = [each.name for each in fields(TaskRecord) if each.name != "parts"]
    return pd.DataFrame([vars(record) for record in records], columns=columns)
