"""Check an answer to a `Network`. Integer data is checked exactly."""

import math
from typing import cast

import numpy as np

from .._model.certificates import Cut, Cycle, Farkas
from .._model.costs import Pair
from .._model.network import Network, network_of, view_of
from .._model.solution import Solution, Status
from .._runtime.errors import VerificationError
from .._runtime.types import Array, Number, Scalar
from .basics import TOLERANCE, add_up, blocks, dot, exactly, net_outflow, numbers, require, throughput
from .gains import check_farkas, ray_outflow

# A potential is a long sum, so a reduced cost may also be off by this share of the largest one.
POTENTIAL_ROUNDING = 1e-11
GAIN_ROUNDING = 1e-12  # with gains: this share of the two potentials in it


def check_network(solution: Solution) -> None:
    network, certificate = network_of(solution.problem), solution.certificate
    if solution.status == Status.INFEASIBLE and view_of(network).gain is not None:
        require(isinstance(certificate, Farkas), "an infeasible answer needs a weight for its nodes")
        check_farkas(network, cast(Farkas, certificate))
    elif solution.status == Status.INFEASIBLE:
        require(isinstance(certificate, Cut), "an infeasible answer needs a cut")
        check_cut(network, cast(Cut, certificate))
    elif solution.status == Status.UNBOUNDED:
        require(isinstance(certificate, Cycle), "an unbounded answer needs a cycle")
        check_flow(network, numbers(network, solution._flow, network.n_arcs, "flow"))
        check_cycle(network, cast(Cycle, certificate))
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
        slack = 0 if view_of(network).exact or math.isinf(proven) else TOLERANCE * abs(proven)
        require(solution.lower_bound <= proven + slack, f"the potentials prove only the bound {proven}")


def balance_tolerance(network: Network, flow: Array) -> Scalar:
    view = view_of(network)
    if view.exact:
        return 0
    given = np.abs(np.clip(0, view.low, view.high)).sum()
    given += np.abs(np.clip(0, view.lower, view.upper)).sum()
    return TOLERANCE * throughput(network, flow) + 4 * view.rounding * given


def check_flow(network: Network, flow: Array) -> Array:
    """Check bounds and conservation, and return each node's net outflow."""
    view = view_of(network)
    outside = (flow < view.lower) | (flow > view.upper)
    if outside.any():
        arc = int(np.argmax(outside))
        raise VerificationError(f"the flow {flow[arc]} on {view.name_arc(arc)} is outside its bounds")
    outflow, tolerance = net_outflow(network, flow), balance_tolerance(network, flow)
    wrong = (outflow + tolerance < view.low) | (outflow - tolerance > view.high)
    if wrong.any():
        node = int(np.argmax(wrong))
        raise VerificationError(
            f"node {network.labels[node]} has a net outflow of {outflow[node]}, which is not its supply"
        )
    return outflow


def check_objective(network: Network, flow: Array, claimed: Number) -> None:
    view = view_of(network)
    cost = dot(view.cost, flow, view.exact)
    tolerance = 0 if view.exact else TOLERANCE * float(np.abs(view.cost) @ np.abs(flow))
    require(abs(cost - claimed) <= tolerance, f"the flow costs {cost}, not {claimed}")


def reduced_costs(network: Network, potential: Array, part: slice = slice(None)) -> Array:
    view = view_of(network)
    cost = exactly(view.cost[part]) if view.exact else view.cost[part]
    at_head = potential[network.head[part]]
    at_head = at_head if view.gain is None else network.gain[part] * at_head
    reduced: Array = cost - (potential[network.tail[part]] - at_head)
    return reduced


def dual_tolerances(network: Network, flow: Array, potential: Array) -> Pair:
    """For arcs and for nodes. Inflated potentials must not buy a wider tolerance, so they count only
    up to the size that the costs in play could give them."""
    view = view_of(network)
    if view.exact:
        return 0, 0
    cost, size = view.cost, np.abs(view.cost)
    in_play = (flow != 0) | ((cost < 0) & (flow < view.upper)) | ((cost > 0) & (flow > view.lower))
    least = size[size > 0].min() if size.any() else 0
    if view.gain is not None:  # gains can make potentials of any size, so each arc's own ones count
        floor = TOLERANCE * least + POTENTIAL_ROUNDING * size[in_play].max(initial=0)
        ends = np.abs(potential[network.tail]) + np.abs(view.gain * potential[network.head])
        return TOLERANCE * size + GAIN_ROUNDING * ends + floor, floor
    scale = min(np.abs(potential).max(initial=0), network.n_nodes * size[in_play].max(initial=0))
    floor = TOLERANCE * least + POTENTIAL_ROUNDING * scale
    return TOLERANCE * size + floor, floor


def check_slackness(network: Network, flow: Array, outflow: Array, potential: Array) -> None:
    for_arcs, for_nodes = dual_tolerances(network, flow, potential)
    view = view_of(network)
    for part in blocks(flow):
        reduced, allowed = (
            reduced_costs(network, potential, part),
            for_arcs[part] if np.ndim(for_arcs) else for_arcs,
        )
        wrong = (reduced < -allowed) & (flow[part] < view.upper[part])
        wrong |= (reduced > allowed) & (flow[part] > view.lower[part])
        if wrong.any():
            arc = part.start + int(np.argmax(wrong))
            raise VerificationError(
                f"the flow is not proven optimal: {view.name_arc(arc)} carries {flow[arc]} "
                f"at a reduced cost of {reduced[arc - part.start]}"
            )
    slack = balance_tolerance(network, flow)
    wrong = (potential < -for_nodes) & (outflow + slack < view.high)
    wrong |= (potential > for_nodes) & (outflow - slack > view.low)
    if wrong.any():
        node = int(np.argmax(wrong))
        raise VerificationError(
            f"the flow is not proven optimal: node {network.labels[node]} has potential {potential[node]} "
            "and room in its supply range"
        )


def dual_bound(network: Network, potential: Array) -> Number:
    """The least that the Lagrangian can be, over flows and supplies within their bounds."""
    reduced, exact = reduced_costs(network, potential), view_of(network).exact
    low, high = view_of(network).given_range
    terms = [
        (np.maximum(reduced, 0), network.lower),
        (np.minimum(reduced, 0), network.upper),
        (np.maximum(potential, 0), low),
        (np.minimum(potential, 0), high),
    ]
    return sum(dot(price, amount, exact) for price, amount in terms)


def check_cut(network: Network, cut: Cut) -> None:
    nodes, exact = np.asarray(cut.nodes, np.int64), view_of(network).exact
    require(((nodes >= 0) & (nodes < network.n_nodes)).all(), "the cut names a node that does not exist")
    side = np.zeros(network.n_nodes, np.int8)
    side[nodes] = 1 if cut.surplus else -1
    crossing = side[network.tail] - side[network.head]  # 1 where more flow would help
    low, high = view_of(network).given_range
    demand = add_up(low[side > 0], exact) - add_up(high[side < 0], exact)
    capacity = add_up(network.upper[crossing > 0], exact) - add_up(network.lower[crossing < 0], exact)
    require(demand > capacity, f"the cut's demand of {demand} is within its capacity of {capacity}")
    for name, claimed, actual in ("demand", cut.demand, demand), ("capacity", cut.capacity, capacity):
        same = claimed == actual if exact else math.isclose(claimed, actual, rel_tol=TOLERANCE)
        require(same, f"the cut's {name} is {actual}, not {claimed}")


def check_cycle(network: Network, cycle: Cycle) -> None:
    arcs = np.asarray(cycle.arcs, np.int64)
    require(((arcs >= 0) & (arcs < network.n_arcs)).all(), "the cycle names an arc that does not exist")
    require(np.shape(cycle.direction) == arcs.shape, "the cycle needs one direction for each arc")
    view = view_of(network)
    ray = np.zeros(network.n_arcs, np.int64 if view.gain is None else float)
    np.add.at(ray, arcs, np.asarray(cycle.direction, ray.dtype))
    is_open = (network.upper[ray > 0] == math.inf).all() and (network.lower[ray < 0] == -math.inf).all()
    require(is_open, "a bound limits the flow around the cycle")
    outflow = net_outflow(network, ray) if view.gain is None else ray_outflow(network, ray)
    low, high = view.given_range
    closed = (high[outflow > 0] == math.inf).all() and (low[outflow < 0] == -math.inf).all()
    require(closed, "the arcs do not form a cycle")
    cost = dot(view.cost, ray, view.exact)
    require(cost < 0, f"the cycle costs {cost}, which is not negative")
