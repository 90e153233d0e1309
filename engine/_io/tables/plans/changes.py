"""Read a table of scenarios for a `Plan`."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...._model.metadata import Repeated
from ...._model.network import attach, metadata_of
from ...._model.numbers import any_along
from ...._model.plan.problem import EVERY, OF_LANES, Limit, Plan, PlanEdits
from ...._runtime.types import Array, Floats, Label, Mask
from ..changes import refuse_unknown_columns
from ..names import number_nodes
from ..roles import IN_PLANS, KINDS
from ..sheet import Sheet
from ..values import refuse
from .build import columns_of
from .keys import Keyed, Names
from .lanes import NO_LANE, find_lanes
from .limits import texts, weights_in
from .numbers import Cells, Numbers, assigned, put_lanes, put_sites


class Changes(NamedTuple):
    """One table."""

    table: Keyed
    lanes: Array
    columns: dict[str, Cells]
    weights: dict[str, dict[str, Cells]]
    limit: Array  # by row: a name, or empty
    scenario: Array


def read_plan_scenarios(
    base: Plan, sheets: list[Sheet]
) -> tuple[Plan, dict[Label, PlanEdits], dict[Label, str]]:
    """The plan with the lanes that any scenario adds, which are closed in it; the scenarios; and their notes."""
    names = [
        Names(what, [each for each in labels if each is not None], is_closed=True)
        for what, labels in (("product", base.products), ("period", base.periods), ("site", base.labels))
    ]
    tables = [Keyed.of(sheet, "changes", *names) for sheet in sheets]
    scenarios, labels = number_nodes(*((sheet, ["scenario"]) for sheet in sheets))
    known = base.n_arcs
    base = _with_lanes(base, tables)
    read = [_read(base, table, scenario, known) for table, scenario in zip(tables, scenarios, strict=True)]
    notes = {}
    for number, label in enumerate(labels):
        added = np.unique(
            np.concatenate([each.lanes[(each.scenario == number) & (each.lanes >= known)] for each in read])
        )
        notes[label] = " ".join(f"It adds the lane {base._name(True, lane)}." for lane in added.tolist())
    return base, {label: _edits(base, read, number) for number, label in enumerate(labels)}, notes


def _lanes_in(base: Plan, table: Keyed) -> Array:
    ends = base.tail.astype(np.int64) << 32 | base.head
    return find_lanes(
        ends, any_along(base._values("two_way"), 0, 1), table, np.full(len(table.sheet), NO_LANE)
    )


def _with_lanes(base: Plan, tables: list[Keyed]) -> Plan:
    ends = pd.unique(
        np.concatenate([each.ends[(_lanes_in(base, each) < 0) & (each.tail != EVERY)] for each in tables])
    )
    if not len(ends):
        return base
    network = base.network.replace(
        tail=np.append(base.tail, ends >> 32),
        head=np.append(base.head, ends & 2**32 - 1),
        cost=0,
        lower=None,
        upper=None,
    )
    rows, metadata = np.append(np.arange(base.n_arcs), np.full(len(ends), -1)), metadata_of(base.network)
    kept = [
        (name, cells if isinstance(cells, str) else Repeated(cells, rows))
        for name, cells in metadata.arcs or ()
    ]
    attach(network, metadata._replace(arcs=kept))

    def wider(arrays: dict[str, Floats]) -> dict[str, Floats]:
        more = (0, 0), (0, 0), (0, len(ends))
        on_lanes = arrays.keys() & {*OF_LANES, "shipped"}
        return arrays | {name: np.pad(arrays[name], more, constant_values=math.nan) for name in on_lanes}

    weights = {column: wider(dict(own)) for column, own in base._weights.items()}
    return base._with(
        network=network, _own=wider(dict(base._own)), _shared=wider(dict(base._shared)), _weights=weights
    )


def _read(base: Plan, table: Keyed, scenario: Array, known: int) -> Changes:
    sheet, lanes = table.sheet, _lanes_in(base, table)
    sheet.find_decimal(
        role for role in sheet.roles if role in base._own or role in ("upper", "lower", "supply")
    )
    columns, limit = columns_of(table), np.array(texts(table, "limit"), object)
    weights = {column: weights_in(table, column, lanes) for column in base._weights}
    refuse_unknown_columns(sheet, KINDS["changes"].names | IN_PLANS["changes"])
    if "arc" in sheet.roles or "quadratic" in sheet.roles:
        raise sheet.error(
            "in a plan with products, prices or limits, a lane is named by its ends, and has a linear cost"
        )
    if not columns and not any(weights.values()):
        raise sheet.error("has no column of new values, such as cost, capacity or demand")
    is_nowhere = (lanes < 0) & (table.site == EVERY)
    for role, cells in columns.items():
        is_given, name = ~(np.isnan(cells.value) & np.isnan(cells.factor)), sheet.name(role)
        is_on_limit = (limit != "") & (role in ("upper", "lower"))
        cause = f"the row names no site or lane, so its {name} must scale the whole column, as in +10%"
        refuse(sheet, is_nowhere & ~np.isnan(cells.value) & ~is_on_limit, cause)
        is_of_lanes = role in (*OF_LANES, "loss")
        refuse(sheet, is_given & (lanes >= 0) & (not is_of_lanes), f"a lane has no {name}")
        is_misplaced = is_of_lanes and role not in ("cost", "upper")
        refuse(sheet, is_given & (table.site != EVERY) & is_misplaced, f"a site has no {name}")
    is_new = lanes >= known
    has_cost = "cost" in columns and ~np.isnan(columns["cost"].value)
    is_added = np.isin(scenario * base.n_arcs + lanes, (scenario * base.n_arcs + lanes)[is_new & has_cost])
    refuse(sheet, is_new & ~is_added, "no lane has these ends; to add one, give its cost")
    for column, own in base._weights.items():
        rows = weights[column]["shipped"].rows if "shipped" in weights[column] else lanes[:0]
        is_lacking = is_new & has_cost & ~np.isin(range(len(sheet)), rows) & ("shipped" in own)
        refuse(sheet, is_lacking, f"a limit counts the {column} of each lane, so a new lane needs that too")
    return Changes(table, lanes, columns, weights, limit, scenario)


def _edits(base: Plan, read: list[Changes], number: int) -> PlanEdits:
    products = None if base.products == (None,) else len(base.products)
    numbers, limits = Numbers(products, len(base.periods), base.n_arcs, base.n_nodes), list(base._limits)
    is_source = any_along(base._values("gives"), 0, 1)
    gives = is_source & (_is_bounded(base, "max_supply") | ~_is_bounded(base, "through"))
    weights: dict[str, dict[str, Floats]] = {}
    for table, lanes, columns, by_column, limit, scenario in read:
        is_own = (scenario == number) & (limit == "")
        is_nowhere = (lanes < 0) & (table.site == EVERY)
        put_lanes(numbers, table, np.where(is_nowhere, EVERY, lanes), is_own & (table.site == EVERY), columns)
        put_sites(numbers, is_own & (table.site != EVERY), columns, gives)
        put_sites(
            numbers, is_own & is_nowhere, {role: columns[role] for role in columns.keys() - OF_LANES}, gives
        )
        for row in np.flatnonzero((scenario == number) & (limit != "")).tolist():
            _change_limit(base, limits, table, columns, limit[row], row)
        for column, by_amount in by_column.items():
            for amount, cells in by_amount.items():
                own, shape = weights.setdefault(column, {}), numbers.shape(amount == "shipped")
                old = own.get(amount, base._weights[column].get(amount))
                own[amount] = assigned(column, old, shape, [cells.where(is_own[cells.rows])])
    own, shared = numbers.arrays(numbers.own, base._own), numbers.arrays(numbers.shared, base._shared)
    own |= _opened(base, numbers, is_source)
    changed = [
        {role: each for role, each in new.items() if each is not old.get(role)}
        for new, old in ((own, base._own), (shared, base._shared))
    ]
    return PlanEdits(changed[0], changed[1], weights, tuple(limits))


def _is_bounded(base: Plan, role: str) -> Mask:
    return any_along(base._is_given(role) | ~np.isnan(base._shared.get(role, math.nan)), 0, 1)


def _opened(base: Plan, numbers: Numbers, is_source: Mask) -> dict[str, Floats]:
    """A supply makes a source of a site: of its product, or of all if the site gave none."""
    parts = [each.where(each.value > 0) for each in numbers.own["max_supply"]]
    parts += [each.where((each.value > 0) & ~is_source[each.place]) for each in numbers.shared["max_supply"]]
    parts = [each._replace(value=np.ones(len(each.rows))) for each in parts if len(each.rows)]
    return {"gives": assigned("gives", base._own["gives"], numbers.shape(False), parts)} if parts else {}


def _change_limit(
    base: Plan, limits: list[Limit], table: Keyed, columns: dict[str, Cells], name: str, row: int
) -> None:
    places = [
        place
        for place, each in enumerate(base._limits)
        if each.name == name
        and table.period[row] in (EVERY, each.period)
        and table.product[row] in (EVERY, each.product)
    ]
    if not places:
        raise table.sheet.error(f"there is no limit {name} for this product and period", row)
    for place in places:
        low, high = (
            _changed(old, columns.get(role), row)
            for old, role in zip(limits[place][2:4], ("lower", "upper"), strict=True)
        )
        limits[place] = limits[place]._replace(low=low, high=high)
        if limits[place].low > limits[place].high:
            raise table.sheet.error("the Min is above the Max", row)


def _changed(old: float, cells: Cells | None, row: int) -> float:
    if cells is None or np.isnan([cells.value[row], cells.factor[row]]).all():
        return old
    return float(
        cells.value[row]
        if np.isnan(cells.factor[row])
        else old
        if math.isinf(old)
        else old * cells.factor[row]
    )
