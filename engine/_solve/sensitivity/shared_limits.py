"""The limits of a plan, and of commodities with networks of their own, among the bounds of their side by side form."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from ..._model.commodities import CommodityExpansion
from ..._model.expansion import Expansion
from ..._model.network import view_of
from ..._model.plan.expansion import PlanExpansion
from ..._model.plan.problem import EVERY, Limit
from ..._model.plan.solution import ON_LANES
from ..._model.problem import Problem
from ..._model.reduction import Reduction
from ..._runtime.types import Array, Floats, Mask
from .limits import DOWN, UP, Limits, Series, limits_of

# What the most and the least of each amount are called.
KINDS = {
    "shipped": ("capacity", "lower bound"),
    "returned": ("capacity", "lower bound"),
    "made": ("max supply", "min supply"),
    "passed": ("throughput", "min throughput"),
    "kept": ("storage", "closing stock"),
}


def all_limits(problem: Problem, expansion: Reduction | None, with_fixed: bool = False) -> list[Limits]:
    if isinstance(expansion, PlanExpansion):
        return plan_limits(expansion, with_fixed)
    if isinstance(expansion, CommodityExpansion):
        return commodity_limits(expansion, with_fixed)
    assert isinstance(expansion, Expansion | None)
    return limits_of(problem, expansion, with_fixed)


def plan_limits(expansion: PlanExpansion, with_fixed: bool = False) -> list[Limits]:
    """`with_fixed` counts fixed supplies and demands too."""
    plan, stage = expansion.plan, expansion.written
    network, first_row = stage.network, stage.n_arcs + stage.n_nodes

    def some(
        kind: str,
        amount: str,
        cells: Array,
        chosen: Mask,
        value: Floats,
        place: Array,
        side: int,
        is_own: bool,
    ) -> Limits:
        on_lanes, chosen = amount in ON_LANES, chosen & np.isfinite(value)
        product, period, index = np.unravel_index(cells[chosen], plan._shape(on_lanes))
        product = product if is_own else np.full(len(index), EVERY)

        def name(entry: int, is_dated: bool) -> str:
            return plan._name(on_lanes, index[entry], product[entry], period[entry] if is_dated else EVERY)

        eases_to_zero = np.full(len(index), side == DOWN or kind == "demand")
        columns = index, value[chosen], place[chosen], np.full(len(index), side), eases_to_zero
        return Limits(kind, str, *columns, Series(product * plan._shape(on_lanes)[2] + index, name))

    limits = []
    for amount, (most, least) in KINDS.items():
        cells, arcs = expansion.arcs[amount].cells, expansion.arcs[amount].numbers
        lower, upper = network.lower[arcs].astype(float), network.upper[arcs].astype(float)
        is_fixed = (lower == upper) & (lower > 0) & (amount == "made")
        limits.append(some(most, amount, cells, ~is_fixed, upper, arcs, UP, True))
        limits.append(some(least, amount, cells, ~is_fixed & (lower > 0), lower, arcs, DOWN, True))
        limits.append(some("supply", amount, cells, is_fixed & with_fixed, lower, arcs, DOWN, True))
        first, cells = expansion.rows[amount]
        rows, every = first + np.arange(len(cells)), np.ones(len(cells), bool)
        limits.append(some(most, amount, cells, every, stage.high[rows], first_row + rows, UP, False))
        limits.append(some(least, amount, cells, every, stage.low[rows], first_row + rows, DOWN, False))
    cells, arcs = expansion.arcs["sold"].cells, expansion.arcs["sold"].numbers
    limits.append(
        some("max demand", "sold", cells, arcs >= 0, plan._values("max_demand").flat[cells], arcs, UP, True)
    )
    if with_fixed:
        cells = np.flatnonzero(demand := plan._values("demand"))
        nodes = stage.n_arcs + expansion.owed.flat[cells]
        limits.append(some("demand", "sold", cells, cells >= 0, demand.flat[cells], nodes, UP, True))
    return [each for each in (*limits, *_named(expansion, first_row)) if len(each.place)]


def _named(expansion: PlanExpansion, first_row: int) -> Iterator[Limits]:
    plan, (first, cells) = expansion.plan, expansion.rows["limits"]
    for end, side in ("high", UP), ("low", DOWN):
        rows = np.flatnonzero([math.isfinite(getattr(plan._limits[cell], end)) for cell in cells])
        own = [plan._limits[cell] for cell in cells[rows]]
        names = list(dict.fromkeys((each.name, each.product) for each in own))
        key = np.array([names.index((each.name, each.product)) for each in own], np.int64)

        def name(entry: int, is_dated: bool, own: list[Limit] = own) -> str:
            return plan._name_limit(own[entry] if is_dated else own[entry]._replace(period=EVERY))

        value, sides = np.array([getattr(each, end) for each in own]), np.full(len(own), side)
        yield Limits(
            "limit", str, cells[rows], value, first_row + first + rows, sides, sides == 0, Series(key, name)
        )


def commodity_limits(expansion: CommodityExpansion, with_fixed: bool = False) -> list[Limits]:
    problem, limits = expansion.problem, []
    sizes = np.cumsum(
        [[0, 0], *([len(each.kind), len(each.labels)] for each in expansion.expansions)], axis=0
    )
    arcs, nodes = sizes[-1]
    for name, own, (first_arc, first_node) in zip(problem.names, expansion.expansions, sizes, strict=False):
        for each in limits_of(own.network, own, with_fixed):
            shift = np.where(each.place < len(own.kind), first_arc, arcs + first_node - len(own.kind))
            limits.append(each._replace(name=_of(each.name, name), place=each.place + shift))
    first = arcs + nodes
    for kind, title, number, value in (
        ("capacity", view_of(problem.network).name_arc, expansion.arcs, problem.capacity),
        ("throughput", problem.labels.__getitem__, expansion.nodes, expansion.through),
    ):
        sides = np.full(len(number), UP)
        limits.append(
            Limits(kind, title, number, value[number], first + np.arange(len(number)), sides, sides == 0)
        )
        first += len(number)
    return limits


def _of(name: Callable[[int], object], commodity: object) -> Callable[[int], str]:
    return lambda number: f"{name(number)} for {commodity}"
