"""A traffic solution as tables."""

from typing import Any

import numpy as np
import pandas as pd

from .._traffic.roads import lay_roads, lay_star
from .._traffic.search import distances, find_all, lengths
from .._types import Array
from .results import known_columns, result_frame


def trip_frame(problem: Any, chosen: Array) -> Any:
    """These of the problem's trips. The demand is in vehicles."""
    trips, labels = problem._trips, known_columns(problem.network)["node"]
    table = {"origin": labels[trips.origin[chosen]], "destination": labels[trips.destination[chosen]]}
    if len(problem.classes) > 1:
        table["vehicle"] = np.fromiter(problem.classes, object)[trips.vehicle[chosen]]
    return pd.DataFrame(table | {"demand": trips.vehicles[chosen]}).infer_objects()


def traffic_frames(solution: Any) -> tuple[Any, Any]:
    problem, network = solution.problem, solution._network
    known, columns = known_columns(network), network._annex.arcs or [("tail", "tail"), ("head", "head")]
    if solution.certificate is not None:
        named = np.isin(np.arange(network.n_arcs), getattr(solution.certificate, "arcs", []))
        return result_frame(columns, known, {"in_certificate": named}), solution.unassigned
    results = {"flow": solution.flow, "time": solution.time}
    if hasattr(problem.time, "capacity"):
        results["volume_over_capacity"] = solution.flow / problem.time.capacity
    if len(problem.classes) > 1:
        results |= {f"flow_{name}": flow for name, flow in solution.class_flow.items()}
    every = np.arange(len(problem._trips.load))
    roads = lay_roads(problem, every)
    length = lengths(roads, solution.time[roads.star.arc])
    cost: Any = find_all(roads, length, -np.inf).distance if len(every) else []
    return result_frame(columns, known, results), trip_frame(problem, every).assign(cost=cost)


def zone_frame(solution: Any, vehicle: int) -> Any:
    problem = solution.problem
    roads, zones = lay_roads(problem, np.arange(0)), lay_star(problem)[1][problem.zones]
    table = distances(roads, zones, zones, lengths(roads, solution.time[roads.star.arc])[vehicle])
    names = known_columns(problem.network)["node"][problem.zones]
    return pd.DataFrame(table, pd.Index(names, name="origin"), pd.Index(names, name="destination"))
