"""What a flow does at the nodes."""

import numpy as np

from .._runtime.types import Array, Mask
from .network import Network, view_of

NEARLY_ALL = 1 - 1e-9  # of a limit: with floats, so much counts as all of it


def node_flows(network: Network, flow: Array) -> tuple[Array, Array]:
    """Each node's net outflow, and the flow through it. Stock from an earlier period does not pass again."""
    gain = view_of(network).gain
    delivered = flow if gain is None else flow * gain
    outflow = np.zeros(network.n_nodes, delivered.dtype)
    np.add.at(outflow, network.tail, flow)
    np.subtract.at(outflow, network.head, delivered)
    passing = np.maximum(-outflow, 0)  # what a node takes for itself, and then what it sends on
    np.add.at(passing, network.tail, np.maximum(flow, 0))
    np.add.at(passing, network.head, np.maximum(-delivered, 0))
    if (held := network.holds_stock) is not None:
        np.subtract.at(passing, network.head[held], delivered[held])
    return outflow, passing


def carried(network: Network, flow: Array) -> Array:
    """What each arc's cost and capacity apply to: on a two-way arc, the amount in whichever direction."""
    return flow if network.two_way is None else np.where(network.two_way, np.abs(flow), flow)


def is_full(amount: Array, limit: Array) -> Mask:
    full: Mask = (amount != 0) & (np.abs(amount).astype(float) >= NEARLY_ALL * limit.astype(float))
    return full


def full_nodes(network: Network, outflow: Array, passing: Array) -> Mask:
    """Those that give all that they may, or pass all that they may."""
    view = view_of(network)
    gives_all = (view.low < view.high) & (view.high > 0) & (outflow > 0) & is_full(outflow, view.high)
    full: Mask = gives_all | (network.through is not None and is_full(passing, network.through))
    return full
