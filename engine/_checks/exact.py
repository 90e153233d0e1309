"""Prove a flow for integer data, exactly."""

import numpy as np

from .._model.network import Network, view_of
from .._model.solution import Status
from .._model.view import View
from .._runtime.errors import VerificationError
from .._runtime.types import Array, Number
from .basics import blocks, dot, exactly, net_outflow
from .claims import Answer, Proof


def check_exact_flow(network: Network, flow: Array) -> Array:
    """Check bounds and conservation, and return each node's net outflow."""
    view = view_of(network)
    if (outside := (flow < view.lower) | (flow > view.upper)).any():
        arc = int(np.argmax(outside))
        raise VerificationError(f"the flow {flow[arc]} on {view.name_arc(arc)} is outside its bounds")
    outflow = net_outflow(network, flow)
    if (wrong := (outflow < view.low) | (outflow > view.high)).any():
        node = int(np.argmax(wrong))
        raise VerificationError(
            f"node {view.labels[node]} has a net outflow of {outflow[node]}, which is not its supply"
        )
    return outflow


def prove_exactly(network: Network, flow: Array, potential: Array, answer: Answer) -> Proof:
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
        wrong = ((reduced < 0) & (flow[part] < view.upper[part])) | (
            (reduced > 0) & (flow[part] > view.lower[part])
        )
        if wrong.any():
            arc = part.start + int(np.argmax(wrong))
            raise VerificationError(
                f"the flow is not proven optimal: {view.name_arc(arc)} carries {flow[arc]} "
                f"at a reduced cost of {reduced[arc - part.start]}"
            )
    if (wrong := ((potential < 0) & (outflow < view.high)) | ((potential > 0) & (outflow > view.low))).any():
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
