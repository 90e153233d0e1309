"""The answer to a plan."""

import math
from functools import cached_property
from typing import NamedTuple, NoReturn, Protocol

import numpy as np

from ..._runtime.errors import InputError
from ..._runtime.types import Array, DataFrame, Floats
from .. import door
from ..numbers import show
from ..reduction import Reduced
from ..solution import BoundedSolution, Status
from .problem import Plan

ON_LANES = "shipped", "returned"  # the second goes against the direction of a two-way lane


class Prices(NamedTuple):
    """Dual values. The first three are by product, period and site."""

    entry: Floats
    exit: Floats
    owed: Floats
    shared: dict[str, Floats]  # for each kind of amount: by period, and lane or site
    limits: Floats


class Layout(Protocol):
    """Where the amounts and prices of a plan stand among those of the problem that was solved."""

    def amounts(self, flow: Floats) -> dict[str, Floats]: ...
    def prices(self, duals: Floats) -> Prices: ...


class PlanSolution(Reduced, BoundedSolution):
    """The answer to a `Plan`. `objective` is the cost less the revenue, and `flow` each lane's total.

    `to_frames()` gives the shipments and the sites, by product and period. `tables()` gives those and the summaries.
    """

    problem: Plan
    _layout: Layout
    _format_version = 2
    _table_names = ("lanes", "sites")

    @cached_property
    def _amounts(self) -> dict[str, Floats]:
        """Each by product, period, and lane or site."""
        return self._layout.amounts(self._known("plan", self._flow))

    @cached_property
    def shipped(self) -> Floats:
        """By product, period and lane. Flow against the direction of a two-way lane is negative."""
        return self._amounts["shipped"] - self._amounts["returned"]

    @property
    def flow(self) -> Floats:
        total: Floats = self.shipped.sum(axis=(0, 1))
        return total

    @property
    def potential(self) -> Floats:
        """The dual value of a unit, by product, period and site."""
        return self._layout.prices(super().potential).exit

    @cached_property
    def reduced_cost(self) -> Array:
        """By product, period and lane."""
        _ = self.potential
        return self._layout.amounts(self._parts[-1].reduced_cost)["shipped"]

    @cached_property
    def _throughput(self) -> Floats:
        """By product, period and site: what is supplied there, and what arrives."""
        plan, amounts = self.problem, self._amounts
        passed = amounts["made"].copy()
        for amount, ends in ("shipped", plan.head), ("returned", plan.tail):
            product, period, lane = cells = np.nonzero(amounts[amount])
            arrives = period + plan._values("lead_time")[cells].astype(np.int64)
            np.add.at(
                passed, (product, arrives, ends[lane]), amounts[amount][cells] * plan._values("gain")[cells]
            )
        return passed

    @property
    def _served(self) -> Floats:
        """By the period of the demand, whenever it is delivered."""
        served: Floats = self.problem._values("demand") - self._amounts["short"] + self._amounts["sold"]
        return served

    @property
    def revenue(self) -> float:
        """The prices of all that is delivered."""
        return math.fsum((self.problem._values("price") * self._served).ravel())

    @property
    def cost(self) -> float:
        """All that is spent, the costs of shortages and backlogs included."""
        return self.objective + self.revenue

    @property
    def profit(self) -> float:
        """The revenue less the cost, which is minus the objective."""
        return 0 - float(self.objective)

    @property
    def unserved(self) -> float:
        """The units of demand that are never delivered."""
        return float(self._amounts["short"].sum())

    @property
    def _totals(self) -> list[float]:
        """For each of the plan's limits."""
        plan, amounts = self.problem, self._amounts
        amounts = amounts | {"shipped": amounts["shipped"] + amounts["returned"]}
        by_column = {column: np.zeros(plan._shape(False)[:2]) for column in plan._weights}
        for column, by_amount in plan._weights.items():
            for amount, weights in by_amount.items():
                by_column[column] += (np.nan_to_num(weights) * amounts[amount]).sum(axis=2)
        return [float(by_column[each.column][each.cells].sum()) for each in plan._limits]

    def tables(self) -> dict[str, DataFrame]:
        """By name: lanes, sites, spend, use, shortfall and limits. See docs/products.md."""
        return door.plan_tables(self)

    def decompose(self) -> NoReturn:
        raise InputError(
            "a plan has no single set of routes; cost_to_serve() follows the goods to each customer"
        )

    @property
    def message(self) -> str:
        if self.status != Status.OPTIMAL:
            return super().message
        message = super().message
        if "price" in self.problem._own:
            outcome = f"a {'profit' if self.profit >= 0 else 'loss'} of {show(abs(self.profit))}"
            message = (
                f"{message.rpartition('a cost of')[0]}{outcome}, from a revenue of {show(self.revenue)}."
            )
        return message + f" Of the demand, {show(self.unserved)} goes unserved." * bool(self.unserved)

    @property
    def _size(self) -> str:
        return self.problem._size
