"""Prove a flow for integer data, exactly.

One compiled pass accepts an optimum whose numbers are well within 64 bits. All else is judged in Python's integers,
against the bounds as the user gave them.
"""

from typing import TypeGuard

import numpy as np

from .._model.network import Network, rules_of, view_of
from .._model.numbers import INT64_MAX
from .._model.solution import Solution, Status
from .._model.special.max_flow import MaxFlow
from .._model.view import View
from .._runtime.errors import VerificationError
from .._runtime.intrinsics import minus
from .._runtime.jit import index, kernel
from .._runtime.types import Array, Number
from .basics import blocks, dot, exactly, net_outflow
from .claims import Answer, Proof

SAFE = 2**61  # three numbers below this can be added up in 64 bits
UNDECIDED = -INT64_MAX


def is_exactly_optimal(solution: Solution) -> bool:
    """True if the one pass proves this flow optimal, at this objective. False says nothing."""
    problem, objective, flow, potential = (
        solution.problem,
        solution.objective,
        solution._flow,
        solution._potential,
    )
    if type(problem) is Network:
        return rules_of(problem) is None and _quick_cost(view_of(problem), flow, potential) == objective
    if type(problem) is not MaxFlow or not 0 <= objective < SAFE:
        return False
    outflow = np.zeros(problem.n_nodes, np.int64)  # as if the flow came back from the sink
    outflow[problem.source], outflow[problem.sink] = -objective, objective
    if _quick_cost(view_of(problem.network), flow, potential, outflow) != 0:
        return False
    return potential is not None and bool(potential[problem.source] > potential[problem.sink])


def _quick_cost(
    view: View, flow: Array | None, potential: Array | None, outflow: Array | None = None
) -> int | None:
    """The cost of a flow that the potentials prove optimal; None if the one pass cannot tell."""
    if not (view.exact and _fits(flow, view.tail) and _fits(potential, view.low)):
        return None
    outflow = np.zeros(len(view.low), np.int64) if outflow is None else outflow
    cost = cost_if_optimal(
        view.tail, view.head, view.cost, view.lower, view.upper, view.low, view.high, flow, potential, outflow
    )  # fmt: skip
    return None if cost == UNDECIDED else cost


def _fits(values: Array | None, like: Array) -> TypeGuard[Array]:
    return type(values) is np.ndarray and values.dtype == np.int64 and values.shape == like.shape


@kernel
def cost_if_optimal(
    tail: Array, head: Array, cost: Array, lower: Array, upper: Array, low: Array, high: Array,
    flow: Array, potential: Array, outflow: Array,
) -> int:  # fmt: skip
    """The sums may wrap around on the way. Their sizes are kept apart, and any that is too large voids the result."""
    total, size, bits, is_wrong = 0, 0.0, 0, False
    for arc in range(len(flow)):
        start, end, amount = index(tail[arc]), index(head[arc]), flow[arc]
        bits |= cost[arc] ^ (cost[arc] >> 63)
        reduced = minus(cost[arc], minus(potential[start], potential[end]))
        is_wrong |= (amount < lower[arc]) | (amount > upper[arc])
        is_wrong |= ((reduced < 0) & (amount < upper[arc])) | ((reduced > 0) & (amount > lower[arc]))
        if amount != 0:
            size += (abs(float(cost[arc])) + 1) * abs(float(amount))
            if size >= 2 * SAFE:
                return UNDECIDED
            total += cost[arc] * amount
            outflow[start] += amount
            outflow[end] -= amount
    for node in range(len(potential)):
        price, amount = potential[node], outflow[node]
        bits |= price ^ (price >> 63)
        is_wrong |= (amount < low[node]) | (amount > high[node])
        is_wrong |= ((price < 0) & (amount < high[node])) | ((price > 0) & (amount > low[node]))
    return UNDECIDED if is_wrong or bits >= SAFE else total


def check_exact_flow(network: Network, flow: Array) -> Array:
    """Check bounds and conservation, and return each node's net outflow."""
    view = view_of(network)
    if (outside := (flow < network.lower) | (flow > network.upper)).any():
        arc = int(np.argmax(outside))
        raise VerificationError(f"the flow {flow[arc]} on {view.name_arc(arc)} is outside its bounds")
    outflow = net_outflow(network, flow)
    if (wrong := (outflow < view.given_range[0]) | (outflow > view.given_range[1])).any():
        node = int(np.argmax(wrong))
        raise VerificationError(
            f"node {view.labels[node]} has a net outflow of {outflow[node]}, which is not its supply"
        )
    return outflow


def prove_exactly(network: Network, flow: Array, potential: Array, answer: Answer) -> Proof:
    if (
        answer.status == Status.OPTIMAL
        and (quick := _quick_cost(view_of(network), flow, potential)) is not None
    ):
        return Proof(quick, quick)
    cost = dot(view_of(network).cost, flow, True)
    if answer.is_feasible:
        outflow = check_exact_flow(network, flow)
        if answer.status == Status.OPTIMAL:
            _check_slackness(network, flow, outflow, potential)
            return Proof(cost, cost)
    return Proof(cost, _dual_bound(network, potential))


def _reduced_costs(view: View, potential: Array, part: slice = slice(None)) -> Array:
    reduced: Array = exactly(view.cost[part]) - (potential[view.tail[part]] - potential[view.head[part]])
    return reduced


def _check_slackness(network: Network, flow: Array, outflow: Array, potential: Array) -> None:
    view = view_of(network)
    for part in blocks(flow):
        reduced = _reduced_costs(view, potential, part)
        wrong = ((reduced < 0) & (flow[part] < network.upper[part])) | (
            (reduced > 0) & (flow[part] > network.lower[part])
        )
        if wrong.any():
            arc = part.start + int(np.argmax(wrong))
            raise VerificationError(
                f"the flow is not proven optimal: {view.name_arc(arc)} carries {flow[arc]} "
                f"at a reduced cost of {reduced[arc - part.start]}"
            )
    low, high = view.given_range
    if (wrong := ((potential < 0) & (outflow < high)) | ((potential > 0) & (outflow > low))).any():
        node = int(np.argmax(wrong))
        raise VerificationError(
            f"the flow is not proven optimal: node {view.labels[node]} has potential {potential[node]} "
            "and room in its supply range"
        )


def _dual_bound(network: Network, potential: Array) -> Number:
    """The least that the Lagrangian can be, over flows and supplies within their bounds."""
    reduced, exact = _reduced_costs(view_of(network), potential), view_of(network).exact
    low, high = view_of(network).given_range
    terms = [
        (np.maximum(reduced, 0), network.lower),
        (np.minimum(reduced, 0), network.upper),
        (np.maximum(potential, 0), low),
        (np.minimum(potential, 0), high),
    ]
    return sum(dot(price, amount, exact) for price, amount in terms)
