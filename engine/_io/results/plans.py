"""The answer to a `Plan` as tables, with a row for each product, period, and lane or site that has anything to tell."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..._model.network import metadata_of
from ..._model.plan.problem import EVERY, SHARED, Plan
from ..._model.plan.solution import ON_LANES, PlanSolution
from ..._runtime.types import Array, DataFrame, Floats, Label, Record
from .columns import known_columns, result_frame

DUST = 1e-9  # of the largest amount: less is rounding


def names_at(names: tuple[Label, ...], numbers: Array) -> Array:
    """`EVERY` gives no name."""
    found: Array = np.fromiter([*names, None], object, len(names) + 1)[numbers]
    return found


def keys_of(plan: Plan, product: Array | None, period: Array | None) -> Record:
    """The columns for those of the two dimensions that the plan has."""
    pairs = {"product": (plan.products, product), "period": (plan.periods, period)}
    return {
        key: names_at(names, own)
        for key, (names, own) in pairs.items()
        if names != (None,) and own is not None
    }


def _rows(plan: Plan, on_lanes: bool, cells: tuple[Array, ...], results: dict[str, Floats]) -> DataFrame:
    """The keys, the user's own columns, and then the results."""
    metadata, keys = metadata_of(plan.network), keys_of(plan, *cells[:2])
    size = plan._shape(on_lanes)[2]
    reserved = dict.fromkeys([*keys, *results], np.zeros(size))
    own = result_frame(
        (metadata.arcs if on_lanes else metadata.nodes) or [], known_columns(plan.network), reserved
    )
    own = own.drop(columns=list(reserved)).iloc[cells[2]].reset_index(drop=True)
    return pd.concat([pd.DataFrame(keys).infer_objects(), own, pd.DataFrame(results)], axis=1)


def tidy_amounts(solution: PlanSolution) -> dict[str, Floats]:
    """Without rounding dust, and with the throughput and the deliveries of every site."""
    amounts = dict(solution._amounts)
    passed = solution._throughput
    earlier = np.pad(amounts["late"], ((0, 0), (1, 0), (0, 0)))[:, :-1]
    amounts |= {"passed": passed, "delivered": solution._served + earlier - amounts["late"]}
    least = DUST * float(passed.max(initial=0))
    return {name: np.where(np.abs(each) > least, each, 0) for name, each in amounts.items()}


def plan_frames(solution: PlanSolution, lists_all: bool = False) -> tuple[DataFrame, DataFrame]:
    """`lists_all` gives one row for each lane and site, with the net flow."""
    plan = solution.problem
    if solution.certificate is not None:
        nothing = (np.empty(0, np.int64),) * 3
        return _rows(plan, True, nothing, {"flow": np.empty(0)}), _rows(plan, False, nothing, {})
    amounts, value = tidy_amounts(solution), plan._values
    flows = np.stack([amounts["shipped"], -amounts["returned"]], axis=3)
    flows = flows.sum(axis=3, keepdims=True) if lists_all else flows
    *cells, way = np.nonzero((flows != 0) | lists_all)
    at, flow = tuple(cells), flows[*cells, way]
    on_lanes = {"cost": value("cost")[at], "flow": flow}
    if "gain" in plan._own:
        on_lanes["delivered"] = flow * value("gain")[at]
    if value("lead_time").any():
        on_lanes["arrives"] = names_at(plan.periods, at[1] + value("lead_time")[at].astype(np.int64))
    at_sites = {
        "supplied": amounts["made"],
        "throughput": amounts["passed"],
        "used": amounts["used"],
        "demand": value("demand"),
        "delivered": amounts["delivered"],
        "short": amounts["short"],
        "backlog": amounts["late"],
        "stock": amounts["kept"],
    }
    is_shown = {
        "used": len(plan._recipes.site),
        "short": "shortage_cost" in plan._own,
        "backlog": "backlog_cost" in plan._own,
        "stock": plan._keeps.any(),
    }
    active = np.nonzero(np.any([each != 0 for each in at_sites.values()], axis=0) | lists_all)
    results = {name: each[active] for name, each in at_sites.items() if is_shown.get(name, True)}
    return _rows(plan, True, at, on_lanes), _rows(plan, False, active, results)


def plan_costs(solution: PlanSolution) -> dict[str, float]:
    amounts, value = solution._amounts, solution.problem._values
    at_sites, is_source = value("node_cost") * amounts["passed"], value("gives") > 0
    return {
        "transport": float((value("cost") * (amounts["shipped"] + amounts["returned"])).sum()),
        "production": float(at_sites[is_source].sum()),
        "handling": float(at_sites[~is_source].sum()),
        "stock": float((value("stock_cost") * amounts["kept"]).sum()),
        "shortage": float(
            np.sum(value("shortage_cost")[amounts["short"] != 0] * amounts["short"][amounts["short"] != 0])
        ),
        "backlog": float(
            np.sum(value("backlog_cost")[amounts["late"] != 0] * amounts["late"][amounts["late"] != 0])
        ),
    }


def plan_use(solution: PlanSolution) -> Iterator[DataFrame]:
    """Each capacity, shared or a product's own, in each period."""
    plan, amounts = solution.problem, tidy_amounts(solution)
    back = amounts["returned"]
    volume = {name: np.tensordot(plan._volume, amounts[name], 1) for name in (*SHARED, "returned")}
    both = volume["shipped"], volume["returned"]
    volume["shipped"] = np.where(plan._is_slow, np.maximum(*both), np.add(*both))
    for amount, (title, _, role) in SHARED.items():
        on_lanes = amount in ON_LANES
        names = np.array([plan._name(on_lanes, place) for place in range(plan._shape(on_lanes)[2])], object)
        own = np.maximum(amounts[amount], back) if on_lanes else amounts[amount]
        is_limit = (
            plan._is_given("cost")
            if on_lanes
            else amount != "made" or plan._values("min_supply") < plan._values(role)
        )
        for used, most, is_shared in (
            (volume[amount][None], plan._room(amount)[1][None], True),
            (own, np.where(is_limit, plan._values(role), math.inf), False),
        ):
            product, period, place = cells = np.nonzero((most < math.inf) & (most > 0))
            keys = keys_of(plan, np.full(len(place), EVERY) if is_shared else product, period)
            yield pd.DataFrame(
                {"kind": title, "name": names[place], **keys, "used": used[cells], "capacity": most[cells]}
            )


def plan_shortfall(solution: PlanSolution) -> DataFrame:
    plan, amounts = solution.problem, tidy_amounts(solution)
    cells = np.nonzero(amounts["short"] + amounts["late"])
    results = {"demand": plan._values("demand"), "short": amounts["short"], "backlog": amounts["late"]}
    table = keys_of(plan, *cells[:2]) | {"node": names_at(tuple(plan.labels), cells[2])}
    return pd.DataFrame(table | {name: each[cells] for name, each in results.items()}).infer_objects()


def plan_limits(solution: PlanSolution) -> DataFrame:
    plan, limits = solution.problem, solution.problem._limits
    product, period = (
        np.array([getattr(each, key) for each in limits], np.int64) for key in ("product", "period")
    )
    keys = keys_of(plan, *(each if (each != EVERY).any() else None for each in (product, period)))
    table = {"limit": [each.name for each in limits], "column": [each.column for each in limits], **keys}
    bounds = np.array([[each.low, each.high] for each in limits], float).reshape(-1, 2)
    bounds[np.isinf(bounds)] = math.nan
    return pd.DataFrame(table | {"total": solution._totals, "min": bounds[:, 0], "max": bounds[:, 1]})
