"""Check the proofs that a network with gains is infeasible or unbounded."""

import math

import numpy as np

from .._model.certificates import Farkas
from .._model.network import Network, view_of
from .._runtime.types import Array
from .basics import TOLERANCE, net_outflow, require, throughput

# Such a proof holds exactly for gains that differ from the given ones by at most this share.
GAIN_TOLERANCE = 1e-12


def check_farkas(network: Network, proof: Farkas) -> None:
    """Weigh the nodes' balances and add them up: the arcs cannot carry what the supplies ask."""
    nodes = np.asarray(proof.nodes, np.int64)
    require(((nodes >= 0) & (nodes < network.n_nodes)).all(), "the proof names a node that does not exist")
    require(np.shape(proof.weight) == nodes.shape, "the proof needs one weight for each node")
    weight = np.zeros(network.n_nodes)
    weight[nodes] = proof.weight
    require(np.isfinite(weight).all(), "the weights are not finite")
    taken, delivered = weight[network.tail], network.gain * weight[network.head]
    rate = taken - delivered
    rate[np.abs(rate) <= GAIN_TOLERANCE * (np.abs(taken) + np.abs(delivered))] = 0
    demand = _least(weight, *view_of(network).given_range)
    capacity = 0 - _least(-rate, network.lower, network.upper)
    require(demand > capacity, f"the weighted demand of {demand} is within the capacity of {capacity}")
    for name, claimed, actual in ("demand", proof.demand, demand), ("capacity", proof.capacity, capacity):
        require(math.isclose(claimed, actual, rel_tol=TOLERANCE), f"the {name} is {actual}, not {claimed}")


def _least(rate: Array, lower: Array, upper: Array) -> float:
    return math.fsum([*rate[rate > 0] * lower[rate > 0], *rate[rate < 0] * upper[rate < 0]])


def ray_outflow(network: Network, ray: Array) -> Array:
    """Each node's net outflow along a ray, with what rounding leaves taken as zero."""
    outflow = net_outflow(network, ray)
    outflow[np.abs(outflow) <= GAIN_TOLERANCE * throughput(network, ray)] = 0
    return outflow
