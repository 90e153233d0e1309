"""Check an answer to a `Network`. Integer data is checked exactly."""

import math
from typing import Any

import numpy as np

from .._errors import VerificationError
from .._model.certificates import Cut, Cycle
from .._model.network import Network
from .._model.solution import Solution, Status
from .._types import Array, Number

# Float data: the share of the numbers in a condition by which that condition may be missed.
TOLERANCE = 1e-9
# A potential is a long sum, so a reduced cost may also be off by this share of the largest one.
POTENTIAL_ROUNDING = 1e-11


def require(holds: Any, complaint: str) -> None:
    if not holds:
        raise VerificationError(complaint)


def check_network(solution: Solution) -> None:
    network, certificate = solution.problem, solution.certificate
    if solution.status == Status.INFEASIBLE:
        require(isinstance(certificate, Cut), "an infeasible answer needs a cut")
        check_cut(network, certificate)
    elif solution.status == Status.UNBOUNDED:
        require(isinstance(certificate, Cycle), "an unbounded answer needs a cycle")
        check_flow(network, numbers(network, solution._flow, network.n_arcs, "flow"))
        check_cycle(network, certificate)
    else:
        flow = numbers(network, solution._flow, network.n_arcs, "flow")
        potential = numbers(network, solution._potential, network.n_nodes, "potential")
        check_objective(network, flow, solution.objective)
        if solution.status == Status.OPTIMAL:
            check_slackness(network, flow, check_flow(network, flow), potential)
            return
        if solution.feasible:
            check_flow(network, flow)
        proven = dual_bound(network, potential)
        slack = 0 if network._exact or math.isinf(proven) else TOLERANCE * abs(proven)
        require(solution.lower_bound <= proven + slack, f"the potentials prove only the bound {proven}")


def numbers(network: Network, values: Any, length: int, name: str) -> Array:
    array = np.asarray(values)
    require(array.shape == (length,), f"the {name} should have {length} entries")
    require(np.isfinite(array.astype(float)).all(), f"the {name} is not finite")
    if not network._exact:
        return array.astype(float, copy=False)
    require(array.dtype.kind != "f" or (array == np.rint(array)).all(), f"the {name} is not whole")
    return exactly(array)


def exactly(array: Array) -> Array:
    """Whole numbers in a type in which sums of them cannot overflow or round."""
    if array.dtype != object and np.abs(array, dtype=float).sum() < 2**61:
        return array.astype(np.int64, copy=False)
    return np.array([value if math.isinf(value) else int(value) for value in array.tolist()], object)


def dot(left: Array, right: Array, exact: bool) -> Number:
    used = np.flatnonzero((left != 0) & (right != 0))
    if not exact:
        return math.fsum((left[used].astype(float) * right[used].astype(float)).tolist())
    pairs = zip(exactly(left[used]).tolist(), exactly(right[used]).tolist(), strict=True)
    product: Number = sum(a * b for a, b in pairs)
    return product


def add_up(array: Array, exact: bool) -> Number:
    return dot(array, np.ones(len(array), np.int64), exact)


def net_outflow(network: Network, flow: Array) -> Array:
    used = np.flatnonzero(flow)
    outflow = np.zeros(network.n_nodes, flow.dtype)
    np.add.at(outflow, network.tail[used], flow[used])
    np.subtract.at(outflow, network.head[used], flow[used])
    return outflow


def balance_tolerance(network: Network, flow: Array) -> Any:
    if network._exact:
        return 0
    size, nodes = np.abs(flow), network.n_nodes
    through = np.bincount(network.tail, size, nodes) + np.bincount(network.head, size, nodes)
    given = np.abs(np.clip(0, network._low, network._high)).sum()
    given += np.abs(np.clip(0, network._lower, network._upper)).sum()
    return TOLERANCE * through + 4 * network._rounding * given


def check_flow(network: Network, flow: Array) -> Array:
    """Check bounds and conservation, and return each node's net outflow."""
    outside = (flow < network._lower) | (flow > network._upper)
    if outside.any():
        arc = int(np.argmax(outside))
        raise VerificationError(f"the flow {flow[arc]} on {network._name_arc(arc)} is outside its bounds")
    outflow, tolerance = net_outflow(network, flow), balance_tolerance(network, flow)
    wrong = (outflow + tolerance < network._low) | (outflow - tolerance > network._high)
    if wrong.any():
        node = int(np.argmax(wrong))
        raise VerificationError(
            f"node {network.labels[node]} has a net outflow of {outflow[node]}, which is not its supply"
        )
    return outflow


def check_objective(network: Network, flow: Array, claimed: Number) -> None:
    cost = dot(network._cost, flow, network._exact)
    tolerance = 0 if network._exact else TOLERANCE * float(np.abs(network._cost) @ np.abs(flow))
    require(abs(cost - claimed) <= tolerance, f"the flow costs {cost}, not {claimed}")


def reduced_costs(network: Network, potential: Array) -> Array:
    cost = exactly(network._cost) if network._exact else network._cost
    reduced: Array = cost - (potential[network.tail] - potential[network.head])
    return reduced


def dual_tolerances(network: Network, flow: Array, potential: Array) -> tuple[Any, Any]:
    """For arcs and for nodes. Inflated potentials must not buy a wider tolerance, so they count only
    up to the size that the costs in play could give them."""
    if network._exact:
        return 0, 0
    cost, size = network._cost, np.abs(network._cost)
    in_play = (flow != 0) | ((cost < 0) & (flow < network._upper)) | ((cost > 0) & (flow > network._lower))
    scale = min(np.abs(potential).max(initial=0), network.n_nodes * size[in_play].max(initial=0))
    floor = TOLERANCE * (size[size > 0].min() if size.any() else 0) + POTENTIAL_ROUNDING * scale
    return TOLERANCE * size + floor, floor


def check_slackness(network: Network, flow: Array, outflow: Array, potential: Array) -> None:
    reduced = reduced_costs(network, potential)
    for_arcs, for_nodes = dual_tolerances(network, flow, potential)
    wrong = ((reduced < -for_arcs) & (flow < network._upper)) | (
        (reduced > for_arcs) & (flow > network._lower)
    )
    if wrong.any():
        arc = int(np.argmax(wrong))
        raise VerificationError(
            f"the flow is not proven optimal: {network._name_arc(arc)} carries {flow[arc]} "
            f"at a reduced cost of {reduced[arc]}"
        )
    slack = balance_tolerance(network, flow)
    wrong = (potential < -for_nodes) & (outflow + slack < network._high)
    wrong |= (potential > for_nodes) & (outflow - slack > network._low)
    if wrong.any():
        node = int(np.argmax(wrong))
        raise VerificationError(
            f"the flow is not proven optimal: node {network.labels[node]} has potential {potential[node]} "
            "and room in its supply range"
        )


def dual_bound(network: Network, potential: Array) -> Number:
    """The least that the Lagrangian can be, over flows and supplies within their bounds."""
    reduced, exact = reduced_costs(network, potential), network._exact
    low, high = network._range
    terms = [
        (np.maximum(reduced, 0), network.lower),
        (np.minimum(reduced, 0), network.upper),
        (np.maximum(potential, 0), low),
        (np.minimum(potential, 0), high),
    ]
    return sum(dot(price, amount, exact) for price, amount in terms)


def check_cut(network: Network, cut: Any) -> None:
    nodes, exact = np.asarray(cut.nodes, np.int64), network._exact
    require(((nodes >= 0) & (nodes < network.n_nodes)).all(), "the cut names a node that does not exist")
    side = np.zeros(network.n_nodes, np.int8)
    side[nodes] = 1 if cut.surplus else -1
    crossing = side[network.tail] - side[network.head]  # 1 where more flow would help
    low, high = network._range
    demand = add_up(low[side > 0], exact) - add_up(high[side < 0], exact)
    capacity = add_up(network.upper[crossing > 0], exact) - add_up(network.lower[crossing < 0], exact)
    require(demand > capacity, f"the cut's demand of {demand} is within its capacity of {capacity}")
    for name, claimed, actual in ("demand", cut.demand, demand), ("capacity", cut.capacity, capacity):
        same = claimed == actual if exact else math.isclose(claimed, actual, rel_tol=TOLERANCE)
        require(same, f"the cut's {name} is {actual}, not {claimed}")


def check_cycle(network: Network, cycle: Any) -> None:
    arcs = np.asarray(cycle.arcs, np.int64)
    require(((arcs >= 0) & (arcs < network.n_arcs)).all(), "the cycle names an arc that does not exist")
    require(np.shape(cycle.direction) == arcs.shape, "the cycle needs one direction for each arc")
    ray = np.zeros(network.n_arcs, np.int64)
    np.add.at(ray, arcs, np.asarray(cycle.direction, np.int64))
    is_open = (network.upper[ray > 0] == math.inf).all() and (network.lower[ray < 0] == -math.inf).all()
    require(is_open, "a bound limits the flow around the cycle")
    outflow = net_outflow(network, ray)
    low, high = network._range
    closed = (high[outflow > 0] == math.inf).all() and (low[outflow < 0] == -math.inf).all()
    require(closed, "the arcs do not form a cycle")
    cost = dot(network._cost, ray, network._exact)
    require(cost < 0, f"the cycle costs {cost}, which is not negative")
