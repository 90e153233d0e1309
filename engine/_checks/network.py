"""Check an answer to a network without rules."""

import math

import numpy as np

from .._model.certificates import Certificate, Cut, Cycle, Farkas
from .._model.network import Network, view_of
from .._model.numbers import concatenated, negated
from .._model.solution import Status
from .._runtime.types import Array, Floats, Number
from .basics import add_up, certificate_of, dot, indices, net_outflow, numbers, require, vector
from .claims import Answer, Proof
from .exact import check_exact_flow, prove_exactly
from .floats import TOLERANCE
from .inexact import Balances, check_float_flow, prove_in_floats

# A proof with gains holds exactly for gains that differ from the given ones by at most this share.
GAIN_TOLERANCE = 1e-12


def prove_plain(network: Network, answer: Answer) -> Proof | None:
    view = view_of(network)
    if answer.status == Status.INFEASIBLE:
        check_infeasible(network, answer.certificate)
        return None
    flow = numbers(network, answer.flow, network.n_arcs, "flow")
    if answer.status == Status.UNBOUNDED:
        check_flow(network, flow)
        check_cycle(network, certificate_of(answer.certificate, Cycle, "cycle"))
        return None
    potential = numbers(network, answer.potential, network.n_nodes, "potential")
    if view.exact:
        return prove_exactly(network, flow, potential, answer)
    return prove_in_floats(network, flow, potential, answer.is_feasible)


def check_flow(network: Network, flow: Array) -> None:
    if view_of(network).exact:
        check_exact_flow(network, flow)
    else:
        check_float_flow(view_of(network), flow)


def check_infeasible(network: Network, proof: Certificate | None) -> None:
    if view_of(network).gain is None:
        _check_cut(network, certificate_of(proof, Cut, "cut"))
    else:
        _check_farkas(network, certificate_of(proof, Farkas, "weight for its nodes"))


def _check_cut(network: Network, cut: Cut) -> None:
    view, side = view_of(network), np.zeros(network.n_nodes, np.int8)
    side[indices(cut.nodes, network.n_nodes, "a node")] = 1 if cut.surplus else -1
    crossing = side[network.tail] - side[network.head]  # 1 where more flow would help
    low, high = view.given_range
    needed, room = (
        (low[side > 0], -high[side < 0]),
        (network.upper[crossing > 0], negated(network.lower[crossing < 0])),
    )
    demand, capacity = (add_up(concatenated(each), view.exact) for each in (needed, room))
    missing = (
        demand - capacity if view.exact else add_up(np.concatenate([*needed, -room[0], -room[1]]), False)
    )
    require(missing > 0, f"the cut's demand of {demand} is within its capacity of {capacity}")
    require(
        crossing[indices(cut.arcs, network.n_arcs, "an arc")].all(),
        "the cut names an arc that does not cross it",
    )
    _check_totals(cut, demand, capacity, 0 if view.exact else TOLERANCE * (abs(demand) + abs(capacity)))


def _check_totals(proof: Cut | Farkas, demand: Number, capacity: Number, allowed: float) -> None:
    for name, claimed, actual in ("demand", proof.demand, demand), ("capacity", proof.capacity, capacity):
        require(abs(claimed - actual) <= allowed, f"the certificate's {name} is {actual}, not {claimed}")


def _check_farkas(network: Network, proof: Farkas) -> None:
    """Weigh the nodes' balances and add them up: the arcs cannot carry what the supplies ask."""
    nodes, weight = indices(proof.nodes, network.n_nodes, "a node"), np.zeros(network.n_nodes)
    weight[nodes] = vector(proof.weight, len(nodes), "weights")
    indices(proof.arcs, network.n_arcs, "an arc")
    taken, delivered = weight[network.tail], network.gain * weight[network.head]
    rate, size = taken - delivered, np.abs(taken) + np.abs(delivered)
    is_inside = (rate != 0) & (np.abs(rate) <= GAIN_TOLERANCE * size)
    overlooked = float((np.abs(rate[is_inside]) / size[is_inside]).sum())
    rate[is_inside] = 0
    needed, room = _least(weight, *view_of(network).given_range), -_least(-rate, network.lower, network.upper)
    demand, capacity, terms = math.fsum(needed), math.fsum(room), np.abs(needed).sum() + np.abs(room).sum()
    require(
        demand > capacity and math.fsum([*needed, *-room]) > 2 * overlooked * terms,
        f"the weighted demand of {demand} is within the capacity of {capacity}",
    )
    _check_totals(proof, demand, capacity, TOLERANCE * terms)


def _least(rate: Floats, lower: Array, upper: Array) -> Floats:
    with np.errstate(over="ignore"):
        return np.append(rate[rate > 0] * lower[rate > 0], rate[rate < 0] * upper[rate < 0]).astype(float)


def check_cycle(network: Network, cycle: Cycle) -> None:
    ray = ray_of_cycle(network, cycle)
    cost = check_open_ray(network, ray)
    allowed = 0 if view_of(network).exact else TOLERANCE * float(np.abs(view_of(network).cost) @ np.abs(ray))
    require(abs(cycle.cost - cost) <= allowed, f"the cycle costs {cost}, not {cycle.cost}")


def ray_of_cycle(network: Network, cycle: Cycle) -> Array:
    arcs = indices(cycle.arcs, network.n_arcs, "an arc")
    ray = np.zeros(network.n_arcs, np.int64 if view_of(network).gain is None else float)
    np.add.at(ray, arcs, vector(cycle.direction, len(arcs), "direction").astype(ray.dtype))
    return ray


def check_open_ray(network: Network, ray: Array) -> Number:
    """Return the cost of a unit along it."""
    view = view_of(network)
    is_open = (network.upper[ray > 0] == math.inf).all() and (network.lower[ray < 0] == -math.inf).all()
    require(is_open, "a bound limits the flow around the cycle")
    outflow, (low, high), doubt = net_outflow(network, ray), view.given_range, 0.0
    wrong = ((outflow > 0) & (high < math.inf)) | ((outflow < 0) & (low > -math.inf))
    if view.gain is not None:  # what rounding leaves at the nodes must be too little to explain the saving
        doubt = np.abs(outflow[wrong]).sum() * np.abs(view.cost[ray != 0]).max(initial=0)
        wrong &= np.abs(outflow) > GAIN_TOLERANCE * Balances(view, ray).terms
    require(not wrong.any(), "the arcs do not form a cycle")
    cost = dot(view.cost, ray, view.exact)
    require(cost < -doubt, f"the cycle costs {cost}, which is not negative")
    return cost
