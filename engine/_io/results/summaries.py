"""What a manager asks of a network or a plan: spend, use of capacities, shortfall, and bottlenecks."""

import math

import numpy as np
import pandas as pd

from ..._model.design.solution import DesignSolution
from ..._model.network import metadata_of, network_of, view_of
from ..._model.plan.solution import PlanSolution
from ..._model.solution import NetworkSolution, Solution, Status
from ..._model.usage import carried, node_flows
from ..._runtime.errors import SpanflowError
from ..._runtime.types import Array, DataFrame, Floats
from ..._solve.sensitivity.optimum import as_network, is_pure
from .costs import cost_by_kind
from .designs import count_frame, decision_frame
from .plans import names_at, plan_frames, plan_limits, plan_shortfall, plan_use

MOST_BOTTLENECKS = 20
QUICK, QUICK_PLAN = (
    0.5,
    10,
)  # seconds: bottlenecks that need more solves are sought only after a solve this short


def plan_tables(solution: PlanSolution) -> dict[str, DataFrame]:
    _ = solution.objective
    return dict(zip(solution._table_names, plan_frames(solution), strict=True)) | summaries(solution)


def design_tables(solution: DesignSolution) -> dict[str, DataFrame]:
    _ = solution.objective
    return dict(zip(solution._table_names, solution.to_frames(), strict=True)) | summaries(solution)


def has_flows(solution: Solution) -> bool:
    """A design that is stopped early has none."""
    return solution.certificate is None and (solution.feasible or not isinstance(solution, DesignSolution))


def summaries(solution: Solution) -> dict[str, DataFrame]:
    """For an answer that has flows. Kinds other than networks and plans have only the spend."""
    tables = {"spend": cost_by_kind(solution)}
    if isinstance(solution, DesignSolution):
        tables = {"decisions": decision_frame(solution)} | summaries(solution._as_flows) | tables
        limits = [
            each for each in (tables.get("limits"), count_frame(solution)) if each is not None and len(each)
        ]
        tables |= {"limits": pd.concat(limits, ignore_index=True)} if limits else {}
    if isinstance(solution, PlanSolution):
        tables |= {"use": _with_share(pd.concat(plan_use(solution))), "shortfall": plan_shortfall(solution)}
        tables["limits"] = plan_limits(solution)
    elif isinstance(solution, NetworkSolution):
        tables |= {"use": _with_share(_network_use(solution)), "shortfall": _network_shortfall(solution)}
    return tables


def _with_share(use: DataFrame) -> DataFrame:
    return use.assign(share=use["used"] / use["capacity"]).reset_index(drop=True).infer_objects()


def _dated(solution: Solution, nodes: Array) -> tuple[Array, dict[str, Array]]:
    """The names of these nodes, and in a plan over time the column of their periods."""
    network = network_of(solution.problem)
    if (timeline := metadata_of(network).timeline) is None:
        return names_at(tuple(network.labels), nodes), {}
    period, place = np.divmod(nodes, len(timeline.places))
    return names_at(timeline.places, place), {
        "period": names_at(timeline.periods, np.minimum(period, len(timeline.periods)))
    }


def _network_use(solution: NetworkSolution) -> DataFrame:
    network, flow = solution.problem, solution.flow.astype(float)
    (outflow, passing), (low, high) = node_flows(network, flow), view_of(network).given_range
    held, upper = (
        np.zeros(network.n_arcs, bool) if network.holds_stock is None else network.holds_stock,
        network.upper,
    )
    nodes, frames = np.arange(network.n_nodes), []
    is_inner = nodes < len(nodes) - 2 * bool(metadata_of(network).timeline and held.any())
    through = np.full(len(nodes), math.inf) if network.through is None else network.through
    for kind, chosen, at, used, most in (
        ("capacity", ~held, network.tail, np.abs(carried(network, flow)), upper),
        ("supply", (low < high) | network.deliver_most, nodes, outflow, high),
        ("throughput", is_inner, nodes, passing, through),
        ("storage", held & is_inner[network.tail], network.tail, flow, upper),
    ):
        own = np.flatnonzero(chosen & (most > 0) & (most < math.inf))
        names, period = _dated(solution, at[own])
        if kind == "capacity":
            names = np.array(
                [f"{a} -> {b}" for a, b in zip(names, _dated(solution, network.head[own])[0], strict=True)]
            )
        table = {
            "kind": kind,
            "name": names.astype(str),
            **period,
            "used": used[own],
            "capacity": most[own].astype(float),
        }
        frames.append(pd.DataFrame(table))
    return pd.concat(frames)


def demands_of(solution: NetworkSolution) -> tuple[Floats, Floats]:
    """By node: what it asks for, and what it gets. A demand without a bound asks for what it gets."""
    network = solution.problem
    taken = np.maximum(-node_flows(network, solution.flow.astype(float))[0], 0)
    wanted = np.maximum(-view_of(network).given_range[0].astype(float), 0)
    return np.where(wanted < math.inf, wanted, taken), taken


def _network_shortfall(solution: NetworkSolution) -> DataFrame:
    wanted, taken = demands_of(solution)
    own = np.flatnonzero((wanted - taken > 1e-9 * wanted) & solution.problem.deliver_most)
    names, period = _dated(solution, own)
    return pd.DataFrame({**period, "node": names, "demand": wanted[own], "short": (wanted - taken)[own]})


def quick_bottlenecks(solution: Solution) -> DataFrame | str:
    """Those of a plan over time are for all periods together. A text says why there are none to show."""
    flows = solution._parts[-1] if isinstance(solution, DesignSolution) else solution
    inner, is_plan = as_network(flows).problem, isinstance(flows, PlanSolution)
    is_timed = is_plan or (
        isinstance(flows, NetworkSolution) and metadata_of(flows.problem).timeline is not None
    )
    if (is_timed or not is_pure(inner)) and flows.stats.seconds > (QUICK_PLAN if is_plan else QUICK):
        return "These are left out, as finding them means solving this problem many times."
    try:
        by_period = flows.status != Status.OPTIMAL or not is_timed
        return solution.bottlenecks(MOST_BOTTLENECKS, by_period=by_period).drop(columns="index")
    except SpanflowError:
        return "These cannot be told for this problem."
