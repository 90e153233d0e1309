"""A plan, written out as a network for each product, with side rows for all that the products share.

A product's network has a node for each site and period, and one more for the world outside, from which all supplies
come and to which all sales go. As in `_model/expansion.py`, a site whose throughput matters has an entry and an exit.
A site that may deliver late has a third node, for what it owes.

Stored solutions rely on the order of the arcs and the rows.
"""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..._runtime.types import Array, Floats, Mask, Sparse
from ..certificates import Certificate, Cycle, Shortage
from ..labels import LISTED, listing
from ..network import Between, Network
from ..numbers import any_along, show
from ..reduction import Reduction
from ..side import SideConstrained
from ..solution import Solution, claim_of
from .problem import EVERY, SHARED, Plan
from .solution import ON_LANES, PlanSolution, Prices


class Arcs(NamedTuple):
    """Those for one kind of amount. They are consecutive, in the order of their products, periods and places."""

    first: int
    cells: Array  # their places in a flattened array by product, period, and lane or site

    @property
    def numbers(self) -> Array:
        return self.first + np.arange(len(self.cells))


class Rows(NamedTuple):
    """Side rows of one kind, likewise."""

    first: int
    cells: Array


class PlanExpansion(Reduction):
    def __init__(self, plan: Plan, also_split: Mask | bool = False) -> None:
        self.plan, self.arcs, self.rows = plan, dict[str, Arcs](), dict[str, Rows]()
        self._columns: list[list[Array]] = []
        self._entries: list[tuple[Array, Array, Array]] = []
        self._ranges: list[tuple[Array, Array]] = []
        self.n_arcs = self.n_rows = 0
        self._number_nodes(also_split)
        self._add_lanes()
        self._add_sites()
        self._add_demands()
        self._add_shared_rows()
        self._add_recipes()
        self._add_limits()
        self.written = self._written()

    def _number_nodes(self, also_split: Mask | bool) -> None:
        plan, value = self.plan, self.plan._values
        products, periods, sites = plan._shape(False)
        is_split = any_along((value("through") < math.inf) | (value("node_cost") != 0), 0, 1)
        is_split |= np.isfinite(plan._room("passed")).any(axis=(0, 1)) | also_split
        if "min_through" in plan._own:
            is_split |= any_along(value("min_through") > 0, 0, 1)
        for weights in (each["passed"] for each in plan._weights.values() if "passed" in each):
            is_split |= (np.nan_to_num(weights) != 0).any(axis=(0, 1))
        self.is_split, self.may_owe = is_split, any_along(value("backlog_cost") < math.inf, 0, 1)
        width = sites + is_split.sum() + self.may_owe.sum()
        size = periods * width + 1
        first = size * np.arange(products)[:, None, None] + width * np.arange(periods)[:, None]
        self.entry = first + np.arange(sites)
        self.exit = np.where(is_split, first + sites + np.cumsum(is_split) - 1, self.entry)
        self.owed = np.where(
            self.may_owe, first + sites + is_split.sum() + np.cumsum(self.may_owe) - 1, self.exit
        )
        self.outside = size * np.arange(1, products + 1)[:, None, None] - 1
        self.width, self.supply = int(width), np.zeros(products * size)

    def _add(
        self,
        amount: str,
        chosen: Mask,
        tail: Array,
        head: Array,
        cost: Floats | float = 0,
        lower: Floats | float = 0,
        upper: Floats | float = math.inf,
        gain: Floats | float = 1,
    ) -> None:
        shape = self.plan._shape(amount in ON_LANES)
        chosen = np.broadcast_to(chosen, shape)
        self.arcs[amount] = Arcs(self.n_arcs, np.flatnonzero(chosen))
        self.n_arcs += len(self.arcs[amount].cells)
        self._columns.append(
            [np.broadcast_to(each, shape)[chosen] for each in (tail, head, cost, lower, upper, gain)]
        )

    def _add_lanes(self) -> None:
        plan, value = self.plan, self.plan._values
        is_open = plan._is_given("cost") & plan._arrives
        later = self.width * np.where(is_open, value("lead_time"), 0).astype(np.int64)
        for amount, chosen, tail, head in (
            ("shipped", is_open, plan.tail, plan.head),
            ("returned", is_open & (value("two_way") > 0), plan.head, plan.tail),
        ):
            ends = self.exit[:, :, tail], self.entry[:, :, head] + later
            self._add(amount, chosen, *ends, *map(value, ("cost", "lower", "upper", "gain")))

    def _add_sites(self) -> None:
        plan, value = self.plan, self.plan._values
        self._add(
            "made", value("gives") > 0, self.outside, self.entry, 0, value("min_supply"), value("max_supply")
        )
        self._add(
            "passed",
            self.is_split,
            self.entry,
            self.exit,
            *map(value, ("node_cost", "min_through", "through")),
        )
        is_last = (np.arange(len(plan.periods)) == len(plan.periods) - 1)[:, None]
        self._add(
            "kept",
            plan._keeps,
            self.exit,
            np.where(is_last, self.outside, self.exit + self.width),
            value("stock_cost"),
            is_last * value("stock_closing"),
            value("stock_limit"),
            np.where(is_last, 1, 1 - value("stock_loss")),
        )
        self.supply[self.exit[:, 0]] += value("stock_opening")[:, 0]

    def _add_demands(self) -> None:
        """All demand earns its price, and a shortage gives that back."""
        value = self.plan._values
        demand, price, penalty, delay = map(value, ("demand", "price", "shortage_cost", "backlog_cost"))
        self.supply[self.owed] -= demand
        self.earned = math.fsum((price * demand).ravel())
        further = value("max_demand") - demand
        self._add("sold", further > 0, self.exit, self.outside, -price, 0, further)
        self._add(
            "short", (penalty < math.inf) & (demand > 0), self.outside, self.owed, penalty + price, 0, demand
        )
        self._add("delivered", self.may_owe, self.exit, self.owed)
        has_next = (np.arange(demand.shape[1]) < demand.shape[1] - 1)[:, None]
        self._add("late", (delay < math.inf) & has_next, self.owed + self.width, self.owed, delay)

    def where(self, amount: str) -> tuple[Array, ...]:
        """The product, the period and the place of each of these arcs."""
        return np.unravel_index(self.arcs[amount].cells, self.plan._shape(amount in ON_LANES))

    def _add_rows(self, kind: str, low: Floats, high: Floats) -> Array:
        """A row for each cell that has a bound. Return each cell's row, or -1."""
        cells = np.flatnonzero((low > -math.inf) | (high < math.inf))
        self.rows[kind], number = Rows(self.n_rows, cells), np.full(low.shape, -1)
        number.flat[cells] = self.n_rows + np.arange(len(cells))
        self.n_rows += len(cells)
        self._ranges.append((low.flat[cells], high.flat[cells]))
        return number

    def _count(self, rows: Array, arcs: Array, weights: Floats) -> None:
        counts = (rows >= 0) & (weights != 0)
        self._entries.append((rows[counts], arcs[counts], weights[counts]))

    def _add_shared_rows(self) -> None:
        plan, is_slow = self.plan, self.plan._is_slow
        rows = {amount: self._add_rows(amount, *plan._room(amount)) for amount in SHARED}
        back = np.full(is_slow.shape, -math.inf), np.where(is_slow, plan._room("shipped")[1], math.inf)
        rows["returned"] = np.where(is_slow, self._add_rows("returned", *back), rows["shipped"])
        for amount, number in rows.items():
            product, period, place = self.where(amount)
            self._count(number[period, place], self.arcs[amount].numbers, plan._volume[product])

    def _add_recipes(self) -> None:
        """An input leaves its own network, and a row ties that amount to what is made of it."""
        recipes, shape = self.plan._recipes, self.plan._shape(False)
        is_used = np.zeros(shape, bool)
        is_used[recipes.input, :, recipes.site] = True
        self._add("used", is_used, self.exit, self.outside)
        rows = self._add_rows("used", np.where(is_used, 0, -math.inf), np.where(is_used, 0, math.inf))
        self._count(rows[is_used], self.arcs["used"].numbers, np.ones(is_used.sum()))
        made = np.full(shape, -1)
        made.flat[self.arcs["made"].cells] = self.arcs["made"].numbers
        arcs = made[recipes.product, :, recipes.site]
        self._count(rows[recipes.input, :, recipes.site], arcs, -recipes.amount[:, None] * (arcs >= 0))

    def _add_limits(self) -> None:
        limits = self.plan._limits
        rows = self._add_rows("limits", *np.array([each[2:4] for each in limits], float).reshape(-1, 2).T)
        for column, by_amount in self.plan._weights.items():
            for amount, weights in both_ways(by_amount.items()):
                product, period, _ = where = self.where(amount)
                weights = np.nan_to_num(np.broadcast_to(weights, self.plan._shape(amount in ON_LANES))[where])
                arcs = self.arcs[amount].numbers
                for row, limit in zip(rows, limits, strict=True):
                    if limit.column == column:
                        own = ((product == limit.product) | (limit.product == EVERY)) & (
                            (period == limit.period) | (limit.period == EVERY)
                        )
                        self._count(np.full(own.sum(), row), arcs[own], weights[own])

    def _written(self) -> SideConstrained:
        from scipy import sparse

        if self.earned:  # a loop of one unit, so that the gap is that of the true objective
            self._columns.append(
                [self.outside[0, 0]] * 2 + [np.array([each]) for each in (-self.earned, 1, 1, 1)]
            )
            self.n_arcs += 1
        tail, head, cost, lower, upper, gain = map(np.concatenate, zip(*self._columns, strict=True))
        low, high = self.supply, self.supply.copy()
        low[self.outside], high[self.outside] = -math.inf, math.inf
        network = Network(tail, head, cost, Between(low, high), lower=lower, upper=upper, gain=gain)
        rows, arcs, weights = map(np.concatenate, zip(*self._entries, strict=True))
        least, most = map(np.concatenate, zip(*self._ranges, strict=True))
        matrix: Sparse = sparse.csr_array((weights, (rows, arcs)), (self.n_rows, self.n_arcs))
        del self._columns, self._entries
        return SideConstrained(network, [])._with(matrix=matrix, low=least, high=most, _has_products=True)

    def stage(self, parts: list[Solution]) -> SideConstrained | None:
        return None if parts else self.written

    def interpret(self, parts: list[Solution]) -> PlanSolution:
        last = parts[-1]
        solution = PlanSolution(
            self.plan, parts, flow=claim_of(last).flow, certificate=self._explain(last.certificate)
        )
        solution._layout, solution._target_gap = self, getattr(last, "_target_gap", 0.0)
        return solution

    def amounts(self, flow: Floats) -> dict[str, Floats]:
        """From a number for each arc, an array by product, period and place for each kind of amount."""
        amounts = {amount: np.zeros(self.plan._shape(amount in ON_LANES)) for amount in self.arcs}
        for amount, (first, cells) in self.arcs.items():
            amounts[amount].flat[cells] = flow[first : first + len(cells)]
        return amounts

    def prices(self, duals: Floats) -> Prices:
        """From a dual for each node, one idle row, and each side row."""
        side, shared = duals[len(self.supply) + 1 :], {}
        for kind in *SHARED, "returned", "limits":
            first, cells = self.rows[kind]
            shape = len(self.plan._limits) if kind == "limits" else self.plan._shape(kind in ON_LANES)[1:]
            shared[kind] = np.zeros(shape)
            shared[kind].flat[cells] = side[first : first + len(cells)]
        limits = shared.pop("limits")
        return Prices(duals[self.entry], duals[self.exit], duals[self.owed], shared, limits)

    def name_row(self, row: int) -> str:
        plan = self.plan
        kind, (first, cells) = next(
            each for each in reversed(self.rows.items()) if 0 <= row - each[1].first < len(each[1].cells)
        )
        if kind == "limits":
            return f"the limit {plan._name_limit(plan._limits[cells[row - first]])}"
        product, period, place = map(int, np.unravel_index(cells[row - first], plan._shape(kind in ON_LANES)))
        if kind == "used":
            return f"the recipes that take {plan._name(False, place, product, period)}"
        title = SHARED.get(kind, SHARED["shipped"]).title
        return f"the {title} of {plan._name(kind in ON_LANES, place, EVERY, period)}"

    def name_arc(self, arc: int) -> str:
        amount, (first, cells) = next(
            each for each in self.arcs.items() if arc < each[1].first + len(each[1].cells)
        )
        product, period, place = map(
            int, np.unravel_index(cells[arc - first], self.plan._shape(amount in ON_LANES))
        )
        name = self.plan._name(amount in ON_LANES, place, product, period)
        return name if amount in ON_LANES else f"{name} ({amount})"

    def _explain(self, proof: Certificate | None) -> Certificate | None:
        if isinstance(proof, Cycle):
            arcs = listing([self.name_arc(arc) for arc in proof.arcs[:LISTED]], len(proof.arcs))
            message = f"Nothing limits {arcs}, and each unit earns {show(-proof.cost)}."
            return Cycle(message, proof.arcs, proof.direction, proof.cost)
        if not isinstance(proof, Shortage):
            return None
        plan, prices, causes = self.plan, self.prices(proof.weight), []
        for what, is_involved in (
            ("the demand for", (prices.owed < 0) & (plan._values("demand") > 0)),
            ("the supply of", (prices.entry > 0) & (plan._values("min_supply") > 0)),
        ):
            if len(cells := np.argwhere(is_involved)):
                names = [
                    plan._name(False, place, product, period)
                    for product, period, place in cells[:LISTED].tolist()
                ]
                causes.append(f"{what} {listing(names, len(cells))}")
        rows = listing([self.name_row(row) for row in proof.rows[:LISTED]], len(proof.rows))
        message = (
            f"No plan meets {', and '.join(causes) or 'all minimums'} within {rows or 'the supplies and lanes'}. "
            "bottlenecks() lists the least change that is enough."
        )
        return Shortage(message, proof.rows, np.empty(0, np.int64), proof.weight)


def both_ways(by_amount: Iterable[tuple[str, Floats]]) -> Iterator[tuple[str, Floats]]:
    """What counts for a lane counts for the way back too."""
    for amount, weights in by_amount:
        yield amount, weights
        if amount == "shipped":
            yield "returned", weights
