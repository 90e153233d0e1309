"""What an objective is made of."""

import numpy as np
import pandas as pd

from ..._model.convex import ConvexNetwork
from ..._model.design.solution import DesignSolution
from ..._model.linear import LinearProgram
from ..._model.multi import MulticommoditySolution
from ..._model.network import metadata_of, network_of, view_of
from ..._model.plan.solution import PlanSolution
from ..._model.side import SideSolution
from ..._model.solution import Solution
from ..._model.special.base import Special
from ..._model.traffic_solution import TrafficSolution
from ..._model.usage import carried, node_flows
from ..._runtime.types import DataFrame
from .plans import plan_costs


def cost_by_kind(solution: Solution) -> DataFrame:
    parts = {name: cost for name, cost in _parts(solution).items() if cost}
    total = sum(parts.values()) if isinstance(solution, TrafficSolution) else solution.objective
    rows = parts | {"total": total}
    flows = solution._as_flows if isinstance(solution, DesignSolution) else solution
    if isinstance(flows, PlanSolution) and "price" in flows.problem._own:
        rows |= {"total": total + flows.revenue, "revenue": flows.revenue, "profit": 0 - total}
    return pd.DataFrame({"kind": list(rows), "cost": list(rows.values())})


def _parts(solution: Solution) -> dict[str, float]:
    problem = solution.problem
    if isinstance(solution, DesignSolution):
        paid, on_lanes = solution._search.problem.fixed * solution._is_open, solution._decisions.keys.on_lanes
        fixed = {
            "fixed, of sites": float(paid[~on_lanes].sum()),
            "fixed, of lanes": float(paid[on_lanes].sum()),
        }
        return fixed | _parts(solution._as_flows)
    if isinstance(solution, TrafficSolution):
        by_class = np.array(list(solution.class_flow.values())) * solution.problem._car_equivalents[:, None]
        return {
            "travel time": solution.total_time,
            "tolls and distance": float((by_class * solution.problem._fixed).sum()),
        }
    if isinstance(solution, PlanSolution):
        return plan_costs(solution)
    if isinstance(problem, LinearProgram | Special) or isinstance(solution, MulticommoditySolution):
        return {}
    network, flow = network_of(problem), solution.flow.astype(float)
    spent = network.cost * carried(network, flow)
    is_stock = np.zeros(network.n_arcs, bool) if network.holds_stock is None else network.holds_stock
    tables = dict(metadata_of(network).arcs or ()).get("table")
    if isinstance(tables, np.ndarray) and len(set(tables)) <= 20:
        parts = {f"transport: {name}": spent[tables == name].sum() for name in dict.fromkeys(tables)}
    else:
        parts = {"transport": spent[~is_stock].sum()}
    if network.node_cost is not None:
        at_nodes = network.node_cost * node_flows(network, flow)[1]
        is_source = view_of(network).high > 0
        parts |= {"production": at_nodes[is_source].sum(), "handling": at_nodes[~is_source].sum()}
    parts["stock"] = spent[is_stock].sum()
    if isinstance(solution, SideSolution):
        parts["extra variables"] = solution.extra @ solution.problem.extra_cost
    if isinstance(problem, ConvexNetwork):
        parts["convex terms"] = solution.objective - sum(parts.values())
    return {name: float(cost) for name, cost in parts.items()}
