"""Commodities with networks of their own, as the tables of a `Plan`."""

import math
from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...._model.multi import Multicommodity
from ...._model.network import view_of
from ...._model.numbers import column
from ...._model.over_time import Stock, listed_periods
from ...._runtime.errors import InputError
from ...._runtime.types import DataFrame, Label, Record


def tables_of(problem: Multicommodity) -> dict[str, DataFrame]:
    if not problem.commodities or any(
        each.groups
        or each.holds_stock is not None
        or min(each.lower.min(initial=0), each.gain.min(initial=0)) < 0
        for each in problem.commodities
    ):
        raise InputError(
            "periods and scenarios take commodities from from_networks, without groups, stock arcs, or negative "
            "bounds or gains; for others, give tables with a column Product to Plan.from_frames"
        )
    labels = np.fromiter(problem.labels, object, problem.n_nodes)
    ends, lanes, sites = {"from": labels[problem.tail], "to": labels[problem.head]}, [], []
    for name, each in zip(problem.names, problem.commodities, strict=True):
        values = {role: getattr(each, role) for role in ("cost", "lower", "upper", "gain", "two_way")}
        lanes.append(_table({"product": [name] * each.n_arcs, **ends}, values))
        low, high = (end.astype(float) for end in view_of(each).given_range)
        values = {
            "min_supply": low,
            "max_supply": high,
            "demand": -high,
            "max_demand": np.where(low < high, -low, 0),
        }
        values = {role: np.where(own > 0, own, math.nan) for role, own in values.items()}
        values |= {"through": each.through, "node_cost": each.node_cost}
        sites.append(_table({"product": [name] * each.n_nodes, "node": labels}, values))
    tables = {"lanes": pd.concat(lanes), "sites": pd.concat(sites)}
    tables["capacities"] = _table(ends, {"capacity": problem.capacity})[problem.capacity < math.inf]
    if problem.network.through is not None:
        tables["throughputs"] = _table({"node": labels}, {"through": problem.network.through})
    return tables


def over_time_tables(
    problem: Multicommodity,
    stock: Mapping[Label, Stock],
    lead_time: ArrayLike | None,
    periods: Iterable[Label] | int | None,
) -> dict[str, DataFrame]:
    """The keywords of `over_time`, which hold for all commodities."""
    labels, tables = np.fromiter(problem.labels, object, problem.n_nodes), {}
    if periods is not None:
        names = listed_periods(problem.network, periods)
        tables["periods"] = pd.DataFrame(
            {"period": names, "node": [labels[0]] * len(names), "max_demand": math.nan}
        )
    if stock:
        rows = ({f"stock_{name}": value for name, value in vars(each).items()} for each in stock.values())
        tables["stock"] = pd.DataFrame(rows).rename(
            columns={"stock_opening": "opening", "stock_closing": "closing"}
        )
        tables["stock"]["node"] = labels[[problem.network.index(label) for label in stock]]
    if lead_time is not None:
        ends = {"from": labels[problem.tail], "to": labels[problem.head]}
        tables["lead times"] = pd.DataFrame(
            ends | {"lead_time": column("lead_time", lead_time, problem.n_arcs)}
        )
    return tables


def _table(keys: Record, values: Record) -> DataFrame:
    return pd.DataFrame(keys | {role: each for role, each in values.items() if each is not None})
