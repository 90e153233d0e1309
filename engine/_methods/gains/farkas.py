"""Tell the user why a network with gains is infeasible."""

import math

import numpy as np

from ..._model.certificates import Farkas
from ..._model.labels import LISTED, listing, name_nodes
from ..._model.network import Network, view_of
from ..._runtime.types import Floats

CANCELLED = 1e-12  # an arc whose ends' weights agree to this share lies inside the set
SIGNIFICANT = 1e-6  # the share of its demand that a part must miss to be the explanation


def explain_weights(network: Network, weight: Floats, short: Floats) -> Farkas:
    """The certificate from node weights that prove infeasibility, and from what some nodes are `short`.

    Parts with no arc between them prove their cases apart, so the smallest that is clearly short is told.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    tail, head, nodes = network.tail, network.head, network.n_nodes
    at_tail, at_head = weight[tail], network.gain * weight[head]
    inner = (at_tail != 0) & (at_head != 0)
    parts, part = connected_components(
        coo_array((inner[inner], (tail[inner], head[inner])), (nodes, nodes)), False
    )
    rate = np.where(
        np.abs(at_tail - at_head) > CANCELLED * (np.abs(at_tail) + np.abs(at_head)), at_tail - at_head, 0
    )
    view = view_of(network)
    carried = rate * np.where(rate > 0, view.upper, np.where(rate < 0, view.lower, 0))
    needed = weight * np.where(weight > 0, view.low, np.where(weight < 0, view.high, 0))
    arc_part = part[np.where(at_tail != 0, tail, head)]
    missing = np.bincount(part, needed, parts) - np.bincount(arc_part, carried, parts)
    bulk = np.bincount(part, np.abs(needed), parts) + np.bincount(arc_part, np.abs(carried), parts)
    is_clear = missing > SIGNIFICANT * bulk
    chosen = (
        np.argmin(np.where(is_clear, np.bincount(part), nodes + 1)) if is_clear.any() else np.argmax(missing)
    )

    inside = np.flatnonzero((part == chosen) & (weight != 0))
    inside = inside[np.argsort(-np.abs(short[inside]), kind="stable")]
    arcs = np.flatnonzero((arc_part == chosen) & (carried != 0))
    arcs = arcs[np.argsort(-np.abs(carried[arcs]), kind="stable")]
    demand, capacity = math.fsum(needed[inside]), math.fsum(carried[arcs])
    return Farkas(
        _sentence(network, inside, weight, arcs, demand, capacity),
        inside,
        weight[inside],
        demand,
        capacity,
        arcs,
    )


def _sentence(
    network: Network, nodes: Floats, weight: Floats, arcs: Floats, demand: float, capacity: float
) -> str:
    if not len(nodes):
        return "No set of nodes explains it."
    one, surplus = len(nodes) == 1, weight[nodes[0]] > 0
    them = "it" if one else "them"
    need, reach = (
        ("must send out", f"leave {them}") if surplus else ("needs" if one else "need", f"reach {them}")
    )
    who = name_nodes(network.labels, nodes)
    if capacity < 0:  # lower bounds force flow the wrong way
        can = f"the arcs force {-capacity:,.10g} {'in' if surplus else 'out'}"
    else:
        can = f"at most {capacity:,.10g} can {reach}"
    message = f"Counted in units at node {network.labels[nodes[0]]}, {who} {need} {demand:,.10g}, but {can}"
    if len(arcs):
        message += ", within the bounds of " + listing(
            [view_of(network).name_arc(arc) for arc in arcs[:LISTED]], len(arcs)
        )
    return message + "."
