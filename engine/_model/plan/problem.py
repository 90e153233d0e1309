"""A plan: lanes and sites, with numbers that may differ by product and by period."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from ..._runtime.errors import InputError
from ..._runtime.types import Array, DataFrame, Floats, Label, Mask, Number
from .. import door
from ..labels import listing
from ..network import Between, Network, OnSharedArcs, attach, metadata_of, view_of
from ..numbers import any_along, column

MOST_CELLS = 50_000_000  # products times periods times lanes and sites

# The numbers that hold for each product by itself, and what it means if one is not given.
OF_LANES = {"cost": 0, "gain": 1, "lower": 0, "upper": math.inf, "lead_time": 0, "two_way": 0}
OF_SITES = {
    "gives": 0, "min_supply": 0, "max_supply": math.inf, "min_through": 0, "through": math.inf, "node_cost": 0,
    "demand": 0, "max_demand": 0, "price": 0, "shortage_cost": math.inf, "backlog_cost": math.inf,
    "stock_cost": 0, "stock_limit": math.inf, "stock_loss": 0, "stock_opening": 0, "stock_closing": 0,
}  # fmt: skip
USUAL = OF_LANES | OF_SITES


class Shared(NamedTuple):
    """Bounds on the volume of all products together, at one lane or site in one period."""

    title: str
    least: str | None  # the roles that give them
    most: str


SHARED = {
    "shipped": Shared("capacity", "lower", "upper"),
    "made": Shared("supply", "min_supply", "max_supply"),
    "passed": Shared("throughput", "min_through", "through"),
    "kept": Shared("storage", None, "stock_limit"),
}
SHARED_ROLES = [role for each in SHARED.values() for role in (each.least, each.most) if role]
EVERY = -1  # in place of a product or a period


class Limit(NamedTuple):
    """A bound on the total of a column. A limit for each period is one of these for each."""

    name: str
    column: str
    low: float
    high: float
    product: int = EVERY
    period: int = EVERY

    @property
    def cells(self) -> tuple[slice, ...]:
        """Those that it counts, of an array by product and period."""
        return tuple(
            slice(None) if each == EVERY else slice(each, each + 1) for each in (self.product, self.period)
        )


class Recipes(NamedTuple):
    """Each unit of `product` that `site` supplies takes `amount` of `input` there."""

    product: Array
    input: Array
    site: Array
    amount: Floats


class Plan(OnSharedArcs):
    """Products on shared lanes, over one period or many. `read` makes one of tables; see docs/products.md.

    Attributes
    ----------
    products, periods : their names; a plan without that dimension has the one name None
    labels, tail, head : the names of the sites, and the two ends of each lane
    """

    network: Network  # the lanes and sites alone, for names and pictures
    products: tuple[Label, ...]
    periods: tuple[Label, ...]
    _volume: Floats
    # By role, an array by product, period, and lane or site. An axis of length 1 holds for all, and NaN is "not given".
    # A lane without a cost is closed.
    _own: Mapping[str, Floats]
    _shared: Mapping[str, Floats]
    _weights: Mapping[
        str, Mapping[str, Floats]
    ]  # such arrays by column, and then by the amount that they count
    _limits: tuple[Limit, ...]
    _recipes: Recipes

    def __init__(self) -> None:
        raise InputError("a Plan comes from tables; use spanflow.read or Plan.from_frames")

    @classmethod
    def from_frames(
        cls,
        tables: "Mapping[str, DataFrame]",
        *,
        columns: Mapping[str, Label] | None = None,
        ignore: Iterable[Label] | None = None,
    ) -> "Plan":
        """From DataFrames by name, which are read like the sheets of a workbook."""
        plan = door.plan_from_frames(tables, columns, ignore)
        if not isinstance(plan, Plan):
            raise InputError(
                "the tables hold decisions, such as fixed costs; use Design.from_frames, or ignore those"
            )
        return plan

    def with_limits(self, limits: Mapping[str, "Number | Between"]) -> "Plan":
        """A plan with other values for some named limits. A number replaces the Max, or else the Min."""
        changed = list(self._limits)
        for name, value in limits.items():
            for row in self._rows_of(name):
                old = changed[row]
                if isinstance(value, Between):
                    low, high = value.low, value.high
                else:
                    low, high = (value, old.high) if is_least(old) else (old.low, value)
                low = float(column(f"the Min of {name}", [low], 1, -math.inf)[0])
                high = float(column(f"the Max of {name}", [high], 1, math.inf)[0])
                if low > high:
                    raise InputError(f"the limit {name} would have its Min, {low:g}, above its Max, {high:g}")
                changed[row] = old._replace(low=low, high=high)
        return self._with(_limits=tuple(changed))

    def _rows_of(self, name: str) -> list[int]:
        if rows := [row for row, each in enumerate(self._limits) if each.name == name]:
            return rows
        names = list(dict.fromkeys(repr(each.name) for each in self._limits))
        raise InputError(f"there is no limit {name!r}; the plan has {listing(names) or 'none'}")

    def _shape(self, on_lanes: bool) -> tuple[int, int, int]:
        return len(self.products), len(self.periods), self.n_arcs if on_lanes else self.n_nodes

    def _is_given(self, role: str) -> Mask:
        return np.broadcast_to(~np.isnan(self._own.get(role, math.nan)), self._shape(role in OF_LANES))

    def _values(self, role: str) -> Floats:
        """For every product, period, and lane or site. The array is read-only."""
        given = self._own.get(role, math.nan)
        return np.broadcast_to(np.where(np.isnan(given), USUAL[role], given), self._shape(role in OF_LANES))

    def _room(self, amount: str) -> tuple[Floats, Floats]:
        """The least and the most volume, by period, and lane or site."""
        _, least, most = SHARED[amount]
        low, high = (self._shared.get(role or "", np.full((1, 1, 1), math.nan))[0] for role in (least, most))
        shape = self._shape(amount == "shipped")[1:]
        low = np.broadcast_to(np.where(low > 0, low, -math.inf), shape)
        if amount == "shipped":
            low = np.where(self._arrives.any(axis=0), low, -math.inf)
        return low, np.broadcast_to(np.where(np.isnan(high), math.inf, high), shape)

    @property
    def _arrives(self) -> Mask:
        """A lane is left out where it would arrive after the last period."""
        return np.arange(len(self.periods))[:, None] + self._values("lead_time") < len(self.periods)

    @property
    def _is_slow(self) -> Mask:
        """By period and lane. The two directions of a lane that takes time each have its whole capacity."""
        return any_along((self._values("lead_time") > 0) & (self._values("two_way") > 0), 0)

    @property
    def _keeps(self) -> Mask:
        """A site keeps stock of a product if anything is said about that."""
        keeps = np.zeros(self._shape(False), bool) | ~np.isnan(self._shared.get("stock_limit", math.nan))
        for role in (role for role in self._own if role.startswith("stock_")):
            keeps |= self._is_given(role)
        return np.broadcast_to(keeps.any(axis=1, keepdims=True), keeps.shape)

    def _name(self, on_lanes: bool, place: int, product: int = EVERY, period: int = EVERY) -> str:
        """As in "Pens at Boston in Feb"."""
        name = view_of(self.network).name_arc(place) if on_lanes else str(self.labels[place])
        if product != EVERY and self.products[product] is not None:
            name = f"{self.products[product]} {'on' if on_lanes else 'at'} {name}"
        return name + self._during(period)

    def _name_limit(self, limit: Limit) -> str:
        return (
            limit.name
            + f" of {self.products[limit.product]}" * (limit.product != EVERY)
            + self._during(limit.period)
        )

    def _during(self, period: int) -> str:
        return "" if period == EVERY or self.periods[period] is None else f" in {self.periods[period]}"

    def __repr__(self) -> str:
        return f"<Plan: {self._size}>"

    @property
    def _size(self) -> str:
        counts = {"site": self.n_nodes, "lane": self.n_arcs}
        counts |= {"product": len(self.products)} if self.products != (None,) else {}
        counts |= {"period": len(self.periods)} if self.periods != (None,) else {}
        return ", ".join(f"{count:,} {name}{'s' * (count != 1)}" for name, count in counts.items())


def is_least(limit: Limit) -> bool:
    return limit.high == math.inf and limit.low > -math.inf


def check_size(products: int, periods: int, places: int) -> None:
    if products * periods * places > MOST_CELLS:
        raise InputError(
            f"{products:,} products times {periods:,} periods times {places:,} lanes and sites are past "
            f"the limit of {MOST_CELLS:,}"
        )


def checked_plan(plan: Plan) -> Plan:
    """Refuse numbers that contradict each other, and make `network` show which sites give and take."""
    value, two_way = plan._values, plan._values("two_way") > 0
    is_open = plan._is_given("cost")
    least, most = plan._room("shipped")
    on_lanes = {
        "a minimum, but no cost": ~is_open & (value("lower") > 0),
        "a capacity below its minimum": (value("upper") < value("lower")) | (most < least),
        "both directions and a negative cost": two_way & (value("cost") < 0),
        "both directions and a minimum": two_way & ((value("lower") > 0) | (least > 0)),
        "both directions and a gain; give a lane for each direction": two_way & (value("gain") != 1),
    }
    least, most = plan._room("made")
    gives = value("gives") > 0
    closing = value("stock_closing")[:, -1:]
    on_sites = {
        "a least supply above its greatest": (value("max_supply") < value("min_supply")) | (most < least),
        "a max demand below its demand": plan._is_given("max_demand")
        & (value("max_demand") < value("demand")),
        "a closing stock above its storage capacity": closing > value("stock_limit")[:, -1:],
    }
    for is_lane, faults in (True, on_lanes), (False, on_sites):
        for fault, is_wrong in faults.items():
            if is_wrong.any():
                product, period, place = np.argwhere(is_wrong)[0].tolist()
                period = period if is_wrong.shape[1] > 1 else EVERY
                raise InputError(f"{plan._name(is_lane, place, product, period)} has {fault}")
    takes = any_along((value("demand") > 0) | (value("max_demand") > 0), 0, 1)
    network = plan.network.replace(
        supply=Between(np.where(takes, -math.inf, 0), np.where(any_along(gives, 0, 1), math.inf, 0))
    )
    attach(network, metadata_of(plan.network))
    return plan._with(network=network)


class PlanEdits(NamedTuple):
    """The fields of a plan that one scenario replaces. Those by role hold only the roles that change."""

    own: dict[str, Floats]
    shared: dict[str, Floats]
    weights: dict[str, dict[str, Floats]]
    limits: tuple[Limit, ...]


def edited_plan(base: Plan, edits: PlanEdits) -> Plan:
    weights = {column: {**own, **edits.weights.get(column, {})} for column, own in base._weights.items()}
    fields = {"_own": {**base._own, **edits.own}, "_shared": {**base._shared, **edits.shared}}
    return checked_plan(base._with(**fields, _weights=weights, _limits=edits.limits))
