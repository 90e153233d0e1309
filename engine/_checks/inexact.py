"""Prove a flow for float data, with or without gains. Each of the two passes over the arcs is a kernel."""

import math
from typing import NamedTuple

import numpy as np

from .._model.network import Network, rules_of, view_of
from .._model.numbers import frozen
from .._model.solution import Solution
from .._model.view import View
from .._runtime.errors import VerificationError
from .._runtime.jit import index, kernel
from .._runtime.types import Array, Floats, Mask
from .basics import require
from .claims import Proof
from .exact_potentials import can_be_corrected
from .floats import (
    LAST_DIGITS,
    MOST_MISSED,
    ROUNDING,
    TOLERANCE,
    add_to,
    allowance,
    cost_scale,
    flow_scale,
    holds_without_dust,
    least_size,
    product_error,
    shortfall_of,
)

COST, SIZE, PRICED, FORCED, LEAST_COST, SPREAD = range(6)
NO_GAINS = frozen(np.empty(0))


class Terms(NamedTuple):
    tail: Array
    head: Array
    gain: Floats  # empty if every gain is 1
    cost: Floats
    lower: Floats
    upper: Floats


class Balances:
    """What a flow does at each node, and what it costs."""

    def __init__(self, view: View, flow: Floats) -> None:
        self.view, self.flow = view, flow
        gain = NO_GAINS if view.gain is None else view.gain
        self.arcs = Terms(view.tail, view.head, gain, view.cost, view.lower, view.upper)
        outflow, error, self.terms = np.zeros((3, len(view.low)))
        totals = np.zeros((2, SPREAD + 1))
        self.outside = tally(self.arcs, flow, outflow, error, self.terms, totals[0], totals[1])
        require(
            np.isfinite(totals[:, : PRICED + 1]).all(), "the flow or its cost is past the range of floats"
        )
        self.cost, self.size, priced, forced, self.least_cost, spread = totals.sum(axis=0).tolist()
        self.outflow = outflow + error
        self.nearest = self.outflow.clip(view.low, view.high)
        given = float(np.abs(np.clip(0, view.low, view.high)).sum()) + forced
        self.reach = given + priced  # no optimal flow is much larger
        self.given = given * spread * spread  # as large as gains can make it
        scale = flow_scale(self.given, priced, self.cost, self.size)
        self.allowed = allowance(TOLERANCE, self.terms, scale, self.nearest)

    @property
    def cost_scale(self) -> float:
        if self.size <= 2 * abs(self.cost):
            return float(self.size)
        return cost_scale(self.view.cost, self.flow, self.cost, self.given)

    def unbalanced(self) -> Mask:
        missed = np.abs(self.outflow - self.nearest)
        wrong: Mask = missed > self.allowed
        if wrong.any() and self.view.gain is None:
            # Supplies that rounding has unbalanced must miss somewhere, though never by much of one node's own.
            fixed = np.clip(0, self.view.low, self.view.high)
            share = 4 * self.view.rounding if self.view.rounding > TOLERANCE else 0.0
            spare = abs(math.fsum(self.nearest.tolist())) + share * np.abs(fixed).sum()
            if (missed - self.allowed)[wrong].sum() <= min(
                spare, 4 * self.view.rounding * np.abs(fixed).sum()
            ):
                wrong &= missed > MOST_MISSED * self.terms
        return wrong


def is_plainly_optimal(solution: Solution) -> bool:
    """For a pure network with fixed supplies: True if the flow is optimal by a wide margin. False says nothing."""
    problem, flow, potential = solution.problem, solution._flow, solution._potential
    if type(problem) is not Network or rules_of(problem) is not None or flow is None or potential is None:
        return False
    view = view_of(problem)
    if (
        view.exact
        or view.gain is not None
        or view.low is not view.high
        or not flow.dtype == potential.dtype == float
    ):
        return False
    if (flow.shape, potential.shape) != (view.tail.shape, view.low.shape):
        return False
    arrays = view.tail, view.head, view.cost, view.lower, view.upper, view.low, flow, potential
    return is_optimal_with_margin(*arrays, float(solution.objective), np.zeros((2, len(potential))))


@kernel
def is_optimal_with_margin(
    tail: Array, head: Array, cost: Floats, lower: Floats, upper: Floats, supply: Floats,
    flow: Floats, potential: Floats, objective: float, sums: Floats,
) -> bool:  # fmt: skip
    """Each condition is stricter than that of the full check, and needs no second pass."""
    total, size, shortfall, given, is_sound = 0.0, 0.0, 0.0, 0.0, True
    for arc in range(len(flow)):
        start, end, amount = index(tail[arc]), index(head[arc]), flow[arc]
        rate = cost[arc] - (potential[start] - potential[end])
        is_sound &= lower[arc] <= amount <= upper[arc] and abs(rate) < np.inf
        room = amount - lower[arc] if rate > 0 else upper[arc] - amount
        if room > 0 and abs(rate) > TOLERANCE * abs(cost[arc]):
            shortfall += abs(rate) * room
        if amount != 0:
            total += cost[arc] * amount
            size += abs(cost[arc] * amount)
            sums[0, start] += amount
            sums[0, end] -= amount
            sums[1, start] += abs(amount)
            sums[1, end] += abs(amount)
    for node in range(len(supply)):
        given += abs(supply[node])
    for node in range(len(supply)):
        passing = sums[1, node] if sums[1, node] < given else given
        own = abs(supply[node]) if supply[node] != 0 else passing
        is_sound &= abs(sums[0, node] - supply[node]) + ROUNDING * sums[1, node] <= TOLERANCE * own
    return bool(
        is_sound and shortfall + abs(total - objective) + ROUNDING * size <= TOLERANCE * abs(total) < np.inf
    )


def check_float_flow(view: View, flow: Floats) -> Balances:
    balances = Balances(view, flow)
    if (arc := balances.outside) >= 0:
        raise VerificationError(f"the flow {flow[arc]} on {view.name_arc(arc)} is outside its bounds")

    def at_fault(cleared: Floats) -> Mask | None:
        wrong = Balances(view, cleared).unbalanced()
        return wrong[view.tail] | wrong[view.head] if wrong.any() else None

    wrong = balances.unbalanced()
    if wrong.any() and not holds_without_dust(
        flow, least_size(view.low, view.high, view.lower, view.upper), at_fault
    ):
        node = int(np.argmax(wrong))
        raise VerificationError(
            f"node {view.labels[node]} has a net outflow of {balances.outflow[node]}, which is not its supply"
        )
    return balances


def prove_in_floats(network: Network, flow: Floats, potential: Floats, is_feasible: bool) -> Proof:
    view = view_of(network)
    balances = check_float_flow(view, flow) if is_feasible else Balances(view, flow)
    cost, slack, rounding = balances.cost, TOLERANCE * balances.cost_scale, LAST_DIGITS * balances.size
    if not is_feasible:
        from .linear import dual_bound
        from .program import side_by_side

        bound, size = dual_bound(side_by_side([network]), potential)
        return Proof(cost, bound, TOLERANCE * size, slack + rounding)
    shortfall = shortfall_under(balances, potential)
    if not shortfall <= slack:  # perhaps the potentials are too large to carry the small costs
        from .linear import sharpened_shortfall
        from .program import side_by_side

        shortfall = min(sharpened_shortfall(side_by_side([network]), flow, potential, TOLERANCE), shortfall)
    if not shortfall <= slack and view.gain is None:
        room = view.high - balances.nearest > balances.allowed, balances.nearest - view.low > balances.allowed
        shortfall = 0.0 if can_be_corrected(view, flow, potential, *room) else shortfall
    return Proof(cost, cost - shortfall, slack, slack + rounding)


def shortfall_under(balances: Balances, potential: Floats, arcs: Terms | None = None) -> float:
    """Of the network's arcs, or of `arcs` in their place, and of its supply ranges."""
    view, reach = balances.view, balances.reach or 1.0
    free = TOLERANCE * balances.least_cost
    total = arc_shortfall(arcs or balances.arcs, balances.flow, potential, free, reach)
    if view.low is not view.high:
        noise = ROUNDING * float(np.abs(potential).max(initial=0))
        total += range_shortfall(
            view.low, view.high, balances.nearest, balances.allowed, potential, free, noise, reach
        )
    return total if total == total else math.inf


@kernel
def tally(
    arcs: Terms, flow: Floats, outflow: Floats, error: Floats, terms: Floats, totals: Floats, errors: Floats
) -> int:
    """Return an arc whose flow is outside its bounds, or -1."""
    outside, least, spread, forced = -1, np.inf, 1.0, 0.0
    for arc in range(len(flow)):
        amount, cost = flow[arc], arcs.cost[arc]
        least = min(least, abs(cost) if cost != 0 else np.inf)
        if (amount < arcs.lower[arc]) | (amount > arcs.upper[arc]):
            outside = arc
        if amount == 0:
            continue
        tail, head = index(arcs.tail[arc]), index(arcs.head[arc])
        gain = arcs.gain[arc] if len(arcs.gain) else 1.0
        add_to(outflow, error, tail, amount)
        add_to(outflow, error, head, -gain * amount)
        terms[tail] += abs(amount)
        terms[head] += abs(gain * amount)
        add_to(totals, errors, COST, cost * amount)
        totals[SIZE] += abs(cost * amount)
        totals[PRICED] += abs(amount) * (cost != 0)
        forced += max(arcs.lower[arc], -arcs.upper[arc], 0.0)
        spread = max(spread, abs(gain), 1 / abs(gain) if gain != 0 else 1.0)
    totals[FORCED], totals[LEAST_COST], totals[SPREAD] = forced, least, spread
    return outside


@kernel
def arc_shortfall(arcs: Terms, flow: Floats, potential: Floats, free: float, reach: float) -> float:
    total = 0.0
    for arc in range(len(flow)):
        at_tail, at_head = potential[index(arcs.tail[arc])], potential[index(arcs.head[arc])]
        lost = 0.0
        if len(arcs.gain):
            lost = product_error(arcs.gain[arc], at_head)
            at_head *= arcs.gain[arc]
        rate = arcs.cost[arc] - (at_tail - at_head) + lost
        if not (rate >= 0 and flow[arc] == arcs.lower[arc]):
            own, noise = max(TOLERANCE * abs(arcs.cost[arc]), free), ROUNDING * (abs(at_tail) + abs(at_head))
            total += shortfall_of(rate, flow[arc], arcs.lower[arc], arcs.upper[arc], own, noise, reach)
    return total


@kernel
def range_shortfall(
    low: Floats,
    high: Floats,
    outflow: Floats,
    allowed: Floats,
    potential: Floats,
    free: float,
    noise: float,
    reach: float,
) -> float:
    total = 0.0
    for node in range(len(low)):
        least, most = low[node] + allowed[node], high[node] - allowed[node]
        total += shortfall_of(potential[node], outflow[node], least, most, free, noise, reach)
    return total
