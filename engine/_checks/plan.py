"""Check the answer to a plan in its own terms: by product, period, and lane or site.

From the solver it takes the shipments, production, stock, sales, shortages and backlogs, and the prices. It works out
all else from those, and holds it against the plan's tables.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._model.certificates import Cycle, Shortage
from .._model.network import network_of
from .._model.plan.problem import EVERY, SHARED, Limit, Plan
from .._model.plan.solution import ON_LANES, PlanSolution, Prices
from .._model.side import SideConstrained
from .._model.solution import Status, claim_of
from .._runtime.errors import VerificationError
from .._runtime.types import Floats, Mask
from .basics import certificate_of, indices, require, vector
from .claims import Proof
from .floats import LOOSE, ROUNDING, TOLERANCE

DECIDED = "shipped", "returned", "made", "kept", "sold", "short", "late"
Amounts = dict[str, Floats]


class Terms(NamedTuple):
    """For one kind of amount."""

    cost: Floats | float
    lower: Floats | float
    upper: Floats | float


class Ledger:
    def __init__(self, plan: Plan) -> None:
        self.plan, value, periods = plan, plan._values, len(plan.periods)
        period = np.arange(periods)[:, None]
        is_last, demand, price = period == periods - 1, value("demand"), value("price")
        is_open = plan._is_given("cost") & (period + value("lead_time") < periods)
        self.arrival = np.minimum(period + value("lead_time"), periods - 1).astype(np.int64)
        self.survives = np.where(is_last, 0, 1 - value("stock_loss"))
        self.opening = np.where(period == 0, value("stock_opening"), 0)
        may_lack, may_wait = value("shortage_cost") < math.inf, (value("backlog_cost") < math.inf) & ~is_last

        def only(allowed: Mask, cost: Floats | float, lower: Floats | float, upper: Floats | float) -> Terms:
            return Terms(*(np.where(allowed, each, 0) for each in (cost, lower, upper)))

        self.terms = {
            "shipped": only(is_open, value("cost"), value("lower"), value("upper")),
            "returned": only(is_open & (value("two_way") > 0), value("cost"), 0, value("upper")),
            "made": only(value("gives") > 0, 0, value("min_supply"), value("max_supply")),
            "kept": only(
                plan._keeps, value("stock_cost"), is_last * value("stock_closing"), value("stock_limit")
            ),
            "sold": only(value("max_demand") > demand, -price, 0, value("max_demand") - demand),
            "short": only(may_lack, value("shortage_cost") + price, 0, demand),
            "late": only(may_wait, value("backlog_cost"), 0, math.inf),
            "passed": Terms(value("node_cost"), value("min_through"), value("through")),
            "delivered": Terms(0, 0, math.inf),
        }

    def _ends(self, amount: str) -> tuple[tuple[Floats, ...], tuple[Floats, ...]]:
        """Where and when each shipment leaves, and arrives."""
        plan = self.plan
        tail, head = (plan.tail, plan.head)[:: 1 if amount == "shipped" else -1]
        product, period = np.arange(len(plan.products))[:, None, None], np.arange(len(plan.periods))[:, None]
        return (product, period, tail), (product, self.arrival, head)

    def _at_sites(self, cells: tuple[Floats, ...], values: Floats) -> Floats:
        shape = self.plan._shape(False)
        places = np.ravel_multi_index(np.broadcast_arrays(*cells, values)[:3], shape)
        return np.bincount(places.ravel(), values.ravel(), math.prod(shape)).reshape(shape).astype(float)

    def complete(self, decided: Amounts, given: int) -> Amounts:
        """With all that follows from the decisions. `given` is 0 for a ray, which has no demand or opening stock."""
        plan, recipes, amounts = self.plan, self.plan._recipes, dict(decided)
        passed, left = decided["made"].copy(), decided["kept"] + decided["sold"]
        for amount in ON_LANES:
            leaves, arrives = self._ends(amount)
            left += self._at_sites(leaves, decided[amount])
            passed += self._at_sites(arrives, decided[amount] * plan._values("gain"))
        made = decided["made"][recipes.product, :, recipes.site]
        np.add.at(left.swapaxes(1, 2), (recipes.input, recipes.site), recipes.amount[:, None] * made)
        due = given * plan._values("demand") + _earlier(decided["late"])
        delivered = due - decided["short"] - decided["late"]
        at_hand = passed + given * self.opening + _earlier(self.survives * decided["kept"])
        amounts |= {"passed": passed, "delivered": delivered, "unexplained": at_hand - left - delivered}
        return amounts | {"size": at_hand + left + due}

    def _weights(self, limit: Limit) -> Iterator[tuple[str, Floats]]:
        counts = np.zeros((*self.plan._shape(False)[:2], 1))
        counts[limit.cells] = 1
        for amount, weights in self.plan._weights[limit.column].items():
            for each in ON_LANES if amount == "shipped" else (amount,):
                yield each, np.nan_to_num(weights) * counts

    def _rooms(self, amounts: Amounts) -> Iterator[tuple[str, Floats, Floats, Floats]]:
        """For each kind of shared bound: the volume, and its least and most."""
        plan, is_slow = self.plan, self.plan._is_slow
        volume = {each: np.tensordot(plan._volume, amounts[each], 1) for each in (*SHARED, "returned")}
        volume["shipped"] += volume["returned"] * ~is_slow
        for amount in SHARED:
            yield amount, volume[amount], *plan._room(amount)
        most = np.where(is_slow, plan._room("shipped")[1], math.inf)
        yield "returned", volume["returned"], np.full(most.shape, -math.inf), most

    def check(self, amounts: Amounts, given: int) -> None:
        """With `given` of 0, every finite bound is zero, as for a ray."""
        plan, dust = self.plan, ROUNDING * float(amounts["size"].max(initial=0))

        def outside(value: Floats, low: Floats | float, high: Floats | float, size: Floats) -> Mask:
            low, high = (np.where(np.isinf(each) | bool(given), each, 0) for each in (low, high))
            allowed = LOOSE * size + dust
            wrong: Mask = ~((value >= low - allowed) & (value <= high + allowed))
            return wrong

        def refuse(wrong: Mask, on_lanes: bool, complaint: str) -> None:
            if wrong.any():
                *product, period, place = np.argwhere(wrong)[0].tolist()
                raise VerificationError(
                    complaint.format(plan._name(on_lanes, place, product[0] if product else EVERY, period))
                )

        for amount, (_, lower, upper) in self.terms.items():
            size = np.abs(amounts[amount]) if amount in DECIDED else amounts["size"]
            complaint = f"the amount {amount} is outside its bounds for {{}}"
            refuse(outside(amounts[amount], lower, upper, size), amount in ON_LANES, complaint)
        refuse(
            outside(amounts["unexplained"], 0, 0, amounts["size"]),
            False,
            "what comes and goes differs for {}",
        )
        for amount, volume, low, high in self._rooms(amounts):
            complaint = f"the volume {amount} is outside its shared bounds for {{}}"
            refuse(outside(volume, low, high, volume), amount in ON_LANES, complaint)
        for limit in plan._limits:
            terms = [weights * amounts[amount] for amount, weights in self._weights(limit)]
            total, size = (np.array(sum(way(each).sum() for each in terms)) for way in (np.asarray, np.abs))
            require(not outside(total, limit.low, limit.high, size), f"the limit {limit.name} is broken")

    def cost(self, amounts: Amounts, given: int) -> tuple[float, float]:
        """And the size of its terms."""
        terms = [each.cost * amounts[amount] for amount, each in self.terms.items()]
        terms.append(-given * self.plan._values("price") * self.plan._values("demand"))
        return math.fsum(each.sum() for each in terms), math.fsum(np.abs(each).sum() for each in terms)

    def _charges(self, prices: Prices) -> Iterator[tuple[str, Floats]]:
        """What the prices add to the cost of each kind of amount, term by term."""
        plan, recipes = self.plan, self.plan._recipes
        for amount in ON_LANES:
            leaves, arrives = self._ends(amount)
            yield amount, -prices.exit[leaves]
            yield amount, plan._values("gain") * prices.entry[arrives]
        inputs = np.zeros(plan._shape(False))
        each = recipes.amount[:, None] * prices.exit[recipes.input, :, recipes.site]
        np.add.at(inputs.swapaxes(1, 2), (recipes.product, recipes.site), each)
        yield from (
            ("made", prices.entry),
            ("made", -inputs),
            ("passed", -prices.entry),
            ("passed", prices.exit),
        )
        yield from (
            ("kept", -prices.exit),
            ("kept", self.survives * _later(prices.exit)),
            ("sold", -prices.exit),
        )
        yield from (("short", prices.owed), ("late", prices.owed), ("late", -_later(prices.owed)))
        yield from (("delivered", -prices.exit), ("delivered", prices.owed))
        back = np.where(plan._is_slow, prices.shared["returned"], prices.shared["shipped"])
        for amount, price in (prices.shared | {"returned": back}).items():
            yield amount, -plan._volume[:, None, None] * price
        for limit, price in zip(plan._limits, prices.limits, strict=True):
            yield from ((amount, -price * weights) for amount, weights in self._weights(limit) if price)

    def bound(self, prices: Prices, amounts: Amounts, with_costs: int) -> tuple[float, float]:
        """The Lagrangian, and the size of its terms. A rate that may be rounding counts at the amount in hand."""
        plan, demand = self.plan, self.plan._values("demand")
        rates = {amount: with_costs * np.asarray(each.cost, float) for amount, each in self.terms.items()}
        sizes = {amount: np.abs(rate) for amount, rate in rates.items()}
        for amount, charge in self._charges(prices):
            rates[amount], sizes[amount] = rates[amount] + charge, sizes[amount] + np.abs(charge)
        dust = ROUNDING * max(float(each.max(initial=0)) for each in sizes.values())
        terms = [
            self.opening * prices.exit,
            -demand * prices.owed,
            -with_costs * demand * plan._values("price"),
        ]
        for amount, (_, lower, upper) in self.terms.items():
            rate = rates[amount]
            is_noise = np.abs(rate) <= LOOSE / 10 * sizes[amount] + dust
            terms.append(np.where(is_noise, rate * amounts[amount], _least(rate, lower, upper)))
        terms += [_least(prices.shared[amount], low, high) for amount, _, low, high in self._rooms(amounts)]
        terms.append(_least(prices.limits, *np.array([each[2:4] for each in plan._limits]).reshape(-1, 2).T))
        return math.fsum(each.sum() for each in terms), math.fsum(np.abs(each).sum() for each in terms)


def _least(rate: Floats, lower: Floats | float, upper: Floats | float) -> Floats:
    return np.where(rate == 0, 0, rate * np.where(rate > 0, lower, upper))


def _earlier(values: Floats) -> Floats:
    """Each period gets the value of the one before."""
    return np.concatenate([np.zeros_like(values[:, :1]), values[:, :-1]], axis=1)


def _later(values: Floats) -> Floats:
    return np.concatenate([values[:, 1:], np.zeros_like(values[:, :1])], axis=1)


def prove_plan(solution: PlanSolution) -> Proof | None:
    ledger, layout, stage = Ledger(solution.problem), solution._layout, solution._parts[-1].problem
    assert isinstance(stage, SideConstrained)
    arcs, rows = stage.n_arcs, network_of(stage).n_nodes + 1 + len(stage.low)

    def completed(flow: Floats, given: int) -> Amounts:
        amounts = layout.amounts(flow)
        return ledger.complete({each: amounts[each] for each in DECIDED}, given)

    if solution.status == Status.INFEASIBLE:
        weight = vector(
            certificate_of(solution.certificate, Shortage, "weight for each row").weight, rows, "weights"
        )
        bound, size = ledger.bound(layout.prices(weight), completed(np.zeros(arcs), 0), with_costs=0)
        require(bound > ROUNDING * size, "the weighted bounds do not contradict each other")
        return None
    _, flow, duals = claim_of(solution)
    amounts = completed(vector(flow, arcs, "flow"), 1)
    if solution.feasible:
        ledger.check(amounts, 1)
    if solution.status == Status.UNBOUNDED:
        cycle = certificate_of(solution.certificate, Cycle, "ray")
        own = indices(cycle.arcs, arcs, "an amount")
        ray = completed(np.bincount(own, vector(cycle.direction, len(own), "ray"), arcs), 0)
        ledger.check(ray, 0)
        cost, size = ledger.cost(ray, 0)
        require(cost < -TOLERANCE * size, "the ray does not improve the objective")
        return None
    cost, size = ledger.cost(amounts, 1)
    bound, _ = ledger.bound(layout.prices(vector(duals, rows, "duals")), amounts, with_costs=1)
    # A plan that does not balance has no one throughput, and so no one cost.
    return Proof(cost, bound, LOOSE * size, LOOSE * size if solution.feasible else math.inf)
