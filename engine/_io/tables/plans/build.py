"""Build the `Plan` of a mapping."""

import functools
import math
from collections import defaultdict

import numpy as np

from ...._model.labels import Distinct, listing, name_nodes
from ...._model.metadata import Columns, Metadata
from ...._model.network import Network, attach
from ...._model.numbers import any_along
from ...._model.plan.problem import EVERY, Limit, Plan, check_size, checked_plan
from ...._runtime.errors import InputError
from ...._runtime.types import Array, Floats, Label, Mask
from .. import periods, totals
from ..build import doubt_repeats
from ..mapping import TableMap
from ..roles import DECISIONS, OF_DESIGN, OF_SALES, OF_STOCK, ROLES, plain
from ..sheet import Sheet, decoded, names_in
from ..spelling import doubt_loose_ends, doubt_names
from ..values import learn_decimals, node_positions, refuse
from .keys import Keyed, Names
from .lanes import lanes_of
from .limits import limits_of, recipes_of, weights_in
from .numbers import Cells, Numbers, assigned, put_lanes, put_sites
from .sources import Sources, doubt_sources

OF_PLACES = "nodes", "supplies", "arcs", "matrix", "periods"
ONLY_IN_PLANS = "product", *OF_SALES, *OF_DESIGN


def makes_plan(mapping: TableMap) -> bool:
    roles = {role for each in mapping.sheets(*OF_PLACES) for role in each.roles}
    has_roles = bool(roles & (set(ONLY_IN_PLANS) - (OF_DESIGN.keys() if mapping.of("demands") else set())))
    return has_roles or bool(mapping.of("products", "recipes", "limits"))


def columns_of(table: Keyed) -> dict[str, Cells]:
    """All that hold numbers or flags."""
    roles = [
        role for role in table.sheet.roles if role in ROLES and (ROLES[role].measures or role == "two_way")
    ]
    columns = {role: Cells.of(table, role, table.site) for role in roles if role not in DECISIONS}
    if {"gain", "loss"} <= columns.keys():
        gain, loss = columns["gain"], columns.pop("loss").value
        both = np.nan_to_num(gain.value, nan=1) * (1 - loss)
        columns["gain"] = gain._replace(value=np.where(np.isnan(loss), gain.value, both))
    return columns


class Builder:
    def __init__(self, mapping: TableMap) -> None:
        self.reading, self.products, self.sites = mapping.reading, Names("product"), Names("site")
        if odd := mapping.sheets("demands") + [
            each for each in mapping.sheets("arcs") if "quadratic" in each.roles
        ]:
            raise odd[0].error(
                "a plan with products, prices or limits takes no demands between pairs, and no quadratic costs"
            )
        parts = [
            (kind, sheet)
            for kind in ("products", *OF_PLACES, "recipes", "limits")
            for sheet in mapping.sheets(kind)
        ]
        self._tidy(parts)
        self.periods = self._periods([sheet for kind, sheet in parts if kind != "limits"])
        self.tables, self.recipes = list[Keyed](), list[tuple[Keyed, Array]]()
        for kind, sheet in parts:
            self.sites.is_closed, self.products.is_closed = kind in ("recipes", "limits"), kind == "limits"
            table = Keyed.of(
                sheet, "nodes" if kind == "supplies" else kind, self.products, self.periods, self.sites
            )
            self.tables.append(table)
            if kind == "recipes":
                self.recipes.append((table, self.products.of(sheet, "input", is_needed=True)))
        self.places = [each for each in self.tables if each.kind in OF_PLACES]
        if not self.places:
            raise InputError("there is no table of lanes")
        ends, self.lanes = lanes_of(self.places, self.reading)
        self.tail, self.head = ends >> 32, ends & 2**32 - 1
        counts = (
            len(self.products.labels) or None,
            len(self.periods.labels) or 1,
            len(ends),
            len(self.sites.labels),
        )
        check_size(counts[0] or 1, counts[1], counts[2] + counts[3])
        self.numbers = Numbers(*counts)
        self.counts: list[Limit] = []  # the limits that count uses, which belong to a design

    def _tidy(self, parts: list[tuple[str, Sheet]]) -> None:
        lanes = [sheet for _, sheet in parts if "tail" in sheet.roles]
        ends = functools.cache(lambda: names_in(lanes, "tail", "head"))
        for sheet in lanes if not any("cost" in each.roles for each in lanes) else ():
            if "fixed_cost" in sheet.roles:  # lanes that cost nothing else
                sheet.put("cost", "no cost", np.zeros(len(sheet)))
        for kind, sheet in parts:
            if "commodity" in sheet.roles:
                sheet.roles["product"] = sheet.roles.pop("commodity")
            if "tail" in sheet.roles:
                totals.drop_from_arcs(sheet, self.reading)
            if "node" in sheet.roles:
                totals.drop_from_nodes(sheet, ends, self.reading)
            for role in sheet.roles.keys() & {"product", "period"} if kind != "recipes" else ():
                totals.drop_named(sheet, role, self.reading)
            if "arc" in sheet.roles:
                raise sheet.error("in a plan with products, prices or limits, a lane is named by its ends")
        learn_decimals([sheet for _, sheet in parts])

    def _periods(self, sheets: list[Sheet]) -> Names:
        """Without any, the columns about stock and lead times have no meaning, and are reported as unused."""
        found = Names("period")
        for sheet in (each for each in sheets if "period" in each.roles):
            if plain(sheet.header[sheet.roles["period"]]) == "date" and not periods.is_by_period(sheet):
                del sheet.roles["period"]
            found.of(sheet, "period")
        for sheet in sheets if not found.labels else ():
            for role in sheet.roles.keys() & {*OF_STOCK, "lead_time", "backlog_cost"} - {"stock_opening"}:
                del sheet.roles[role]
        names = periods.in_their_order(found.labels, self.reading)
        if names:
            self.reading.notes.append(
                f"the plan has {len(names):,} period(s), from {names[0]} to {names[-1]}"
            )
        return Names("period", names, is_closed=True)

    def plan(self) -> Plan:
        numbers, columns = self.numbers, [columns_of(each) for each in self.places]
        for table, lanes, own in zip(self.places, self.lanes, columns, strict=True):
            put_lanes(numbers, table, lanes, lanes >= 0, own)
        on_lanes = numbers.arrays(numbers.own, {})
        self._need_costs(on_lanes.get("cost"), columns)
        numbers.own.clear()
        both = np.nan_to_num(on_lanes.get("two_way", np.zeros((1, 1, len(self.tail))))).any(axis=(0, 1))
        ways = np.append(self.tail, self.head[both]), np.append(self.head, self.tail[both])
        cooks = [table for table, _ in self.recipes]
        sites = np.concatenate([each.site for each in cooks]) if cooks else None
        sources = Sources(list(zip(self.places, columns, strict=True)), *ways, len(self.sites.labels), sites)
        for table, own in zip(self.places, columns, strict=True):
            put_sites(numbers, table.site != EVERY, own, sources.gives)
        plan = object.__new__(Plan)
        plan._set(network=self._network(), products=tuple(self.products.labels) or (None,))
        plan._set(periods=tuple(self.periods.labels) or (None,), _shared=numbers.arrays(numbers.shared, {}))
        plan._set(_own=numbers.arrays(numbers.own, on_lanes), _volume=np.ones(len(plan.products)))
        recipes = recipes_of(self.recipes, plan.n_nodes)
        gives, is_assumed = sources.by_product(numbers.shape(False), recipes)
        is_made = (np.broadcast_to(gives, plan._shape(False)) == 1).any(axis=1)[recipes.product, recipes.site]
        plan._set(_recipes=type(recipes)(*(each[is_made] for each in recipes)))
        plan._set(_own=self._with_products(plan) | {"gives": gives})
        values = _completed(plan)
        if "node_cost" in values:
            values["node_cost"] = _without_inputs(plan, values["node_cost"], numbers.own["node_cost"])
        plan._set(_own=values, **self._limits(plan))
        plan = checked_plan(plan)
        doubt_sources(plan, is_assumed, self.reading)
        self._doubt(plan, np.asarray(both))
        return plan

    def _need_costs(self, cost: Floats | None, columns: list[dict[str, Cells]]) -> None:
        for table, lanes, own in zip(self.places, self.lanes, columns, strict=True):
            if "cost" in own and (is_lasting := (lanes >= 0) & (table.period == EVERY)).any():
                known = np.zeros((1, len(self.tail)), bool) if cost is None else any_along(~np.isnan(cost), 1)
                has_cost = np.vstack([known, any_along(known, 0)])[
                    np.minimum(table.product, len(known) - 1), lanes
                ]
                refuse(table.sheet, is_lasting & ~has_cost, f"the {table.sheet.name('cost')} is missing")

    def _with_products(self, plan: Plan) -> dict[str, Floats]:
        """A table of products holds at every site that has no number of its own. It lets no site keep stock."""
        numbers, own, volumes = Numbers(self.numbers.products, *self.numbers.sizes[1:]), dict(plan._own), []
        for table in (each for each in self.tables if each.kind == "products"):
            columns = columns_of(table)
            if "volume" in columns:
                volumes.append(cells := columns.pop("volume").filled)
                cells.refuse(cells.value < 0, "the volume is negative")
                cells.refuse(table.period[cells.rows] != EVERY, "a volume cannot differ by period")
            put_sites(numbers, np.ones(len(table.sheet), bool), columns, np.zeros(plan.n_nodes, bool))
        if volumes:
            volume = assigned("volume", None, (len(plan.products), 1, 1), volumes)[:, 0, 0]
            plan._set(_volume=np.nan_to_num(volume, nan=1) * plan._volume)
        for role, usual in numbers.arrays(numbers.own, {}).items():
            usual = np.where(plan._keeps[:, :1], usual, math.nan) if role in OF_STOCK else usual
            own[role] = np.where(np.isnan(own[role]), usual, own[role]) if role in own else usual
        return own

    def _limits(self, plan: Plan) -> dict[str, object]:
        by_key: dict[tuple[str, int, int], Limit] = {}
        for table in (each for each in self.tables if each.kind == "limits"):
            for limit, is_per_use in limits_of(table, self.numbers.sizes[1], self.places):
                if by_key.setdefault((limit.name, limit.product, limit.period), limit) is not limit:
                    raise table.sheet.error(f"the limit {limit.name} is listed twice")
                self.counts += [limit] * is_per_use
        by_key = {key: each for key, each in by_key.items() if each not in self.counts}
        weights: dict[str, dict[str, Floats]] = {}
        for column in dict.fromkeys(each.column for each in by_key.values()):
            parts = defaultdict[str, list[Cells]](list)
            for table, lanes in zip(self.places, self.lanes, strict=True):
                for amount, cells in weights_in(table, column, lanes).items():
                    parts[amount].append(cells)
            weights[column] = {
                amount: assigned(column, None, self.numbers.shape(amount == "shipped"), own)
                for amount, own in parts.items()
            }
            if "passed" in parts:
                weights[column]["passed"] = _without_inputs(plan, weights[column]["passed"], parts["passed"])
        return {"_limits": tuple(by_key.values()), "_weights": weights}

    def _network(self) -> Network:
        labels = Distinct(self.sites.labels)
        network = Network(self.tail, self.head, 0, np.zeros(len(labels), np.int64), labels=labels)
        position, for_lanes, for_sites = None, dict[Label, Array](), dict[Label, Array]()
        for table, lanes in zip(self.places, self.lanes, strict=True):
            if (own := node_positions(table.sheet)) is not None:
                position = np.full((len(labels), 2), math.nan) if position is None else position
                position[table.site] = own
            if not table.sheet.roles.keys() & {"product", "period"}:
                _keep_columns(table.sheet, lanes, len(self.tail), for_lanes)
                _keep_columns(table.sheet, table.site, len(labels), for_sites)
        kept: list[Columns] = [list(each.items()) for each in (for_lanes, for_sites)]
        attach(
            network,
            Metadata([("from", "tail"), ("to", "head"), *kept[0]], [("node", "node"), *kept[1]], position),
        )
        return network

    def _doubt(self, plan: Plan, is_two_way: Mask) -> None:
        reading, is_end = self.reading, np.isin(np.arange(plan.n_nodes), np.append(plan.tail, plan.head))
        listed = [
            np.unique(each.site[each.site != EVERY]) for each in self.places if "node" in each.sheet.roles
        ]
        doubt_names(plan.network, listed, is_end, reading)
        has_numbers = np.zeros(plan.n_nodes, bool)
        for table in (each for each in self.places if each.sheet.roles.keys() - {"node", "x", "y"}):
            has_numbers[table.site[table.site != EVERY]] = True
        doubt_loose_ends(plan.network, has_numbers, is_two_way, reading)
        priced = [
            each
            for each in self.places
            if "cost" in each.sheet.roles and not each.sheet.roles.keys() & {"product", "period"}
        ]
        doubt_repeats(
            [each.sheet for each in priced],
            [each.tail for each in priced],
            [each.head for each in priced],
            reading,
        )
        is_wanted = any_along((plan._values("demand") > 0) | (plan._values("max_demand") > 0), 1)
        if not is_wanted.any():
            reading._doubt("no site has a demand, so nothing has to move")
        is_needed = is_wanted.any(axis=1) | np.isin(range(len(plan.products)), plan._recipes.input)
        listed = [each.product for each in self.tables if each.kind == "products"]
        is_listed = np.isin(range(len(plan.products)), np.concatenate(listed)) if listed else is_needed
        causes = {
            "in no table of products": ~is_listed & bool(listed),
            "in no demand and no recipe": ~is_needed & ~is_listed & is_wanted.any(),
        }
        for cause, is_odd in causes.items():
            if names := [repr(plan.products[each]) for each in np.flatnonzero(is_odd)]:
                reading._doubt(f"the product(s) {listing(names)} are {cause}; a name may be misspelt")
        for table in (each for each in self.places if "price" in each.sheet.roles):
            if not table.sheet.roles.keys() & {"demand", "max_demand"} and not is_wanted[:, table.site].any():
                reading._doubt(
                    f"{table.sheet.title}: a price is earned for deliveries, and {name_nodes(plan.labels, table.site)} "
                    "have no demand; if it is paid, call the column Cost"
                )
        if len(signs := set().union(*(each.sheet.currencies for each in self.tables))) > 1:
            reading._doubt(
                f"the numbers are in {listing(sorted(signs))}, and are added up as if in one currency"
            )


def _without_inputs(plan: Plan, values: Floats, parts: list[Cells]) -> Floats:
    """A plant's cost or CO2 without a product is that of what it makes, and does not count for its inputs too."""
    is_spared = np.zeros((len(plan.products), 1, plan.n_nodes), bool)
    is_spared[plan._recipes.input, :, plan._recipes.site] = True
    is_spared &= ~any_along(plan._values("gives"), 1)[:, None]
    for cells in (each.where(each.product != EVERY) for each in parts):
        is_spared[cells.product, :, cells.place] = False
    return np.where(is_spared, math.nan, values) if is_spared.any() else values


def _completed(plan: Plan) -> dict[str, Floats]:
    """What the tables leave unsaid, where zero or infinity would not be what they mean."""
    own = dict(plan._own)
    if (
        "shortage_cost" in own and "max_demand" in own
    ):  # a shortage is measured against the only demand there is
        is_meant = plan._is_given("shortage_cost") & ~plan._is_given("demand")
        own["demand"] = np.where(is_meant, plan._values("max_demand"), own.get("demand", math.nan))
    if (
        own.get("backlog_cost", np.empty((1, 1))).shape[1] > 1
    ):  # a backlog lasts through periods without a demand
        delay = own["backlog_cost"] = np.array(np.broadcast_to(own["backlog_cost"], plan._shape(False)))
        is_idle = np.isnan(delay) & (plan._values("demand") == 0)
        for period in range(1, delay.shape[1]):
            delay[:, period] = np.where(is_idle[:, period], delay[:, period - 1], delay[:, period])
    return own


def _keep_columns(sheet: Sheet, places: Array, count: int, kept: dict[Label, Array]) -> None:
    """Those without a role come back beside the results."""
    for place, name in enumerate(sheet.header):
        if name != "" and place not in sheet.roles.values() and (places >= 0).any():
            column = kept.setdefault(name, np.full(count, None, object))
            column[places[places >= 0]] = decoded(sheet.typed(place))[places >= 0]
