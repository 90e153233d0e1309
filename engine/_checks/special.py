"""Check the special problems against the user's own arcs. None of this calls a reduction."""

import math

import numpy as np

from .._model.certificates import Cycle
from .._model.network import Between, view_of
from .._model.reduction import parts_of
from .._model.solution import Status
from .._model.special.assignment import Assignment
from .._model.special.max_flow import MaxFlow
from .._model.special.shortest_paths import ShortestPaths
from .basics import add_up, certificate_of, dot, indices, numbers, require
from .claims import Answer, Proof
from .floats import TOLERANCE
from .network import check_flow, prove_plain
from .rules import prove_network


def prove_assignment(problem: Assignment, answer: Answer) -> Proof | None:
    network = problem.network
    if problem.maximize:
        network = network.replace(cost=0 - network.cost)
        answer = answer._replace(potential=None if answer.potential is None else 0 - answer.potential)
    if problem.match == "most":
        require(answer.parts, "the proof that the most are matched is missing")
        return prove_network(
            network.replace(deliver_most=True), answer._replace(parts=parts_of(answer.parts[0]))
        )
    return prove_plain(network, answer)


def prove_max_flow(problem: MaxFlow, answer: Answer) -> Proof | None:
    """The proof is for the least of minus the value."""
    network, view, ends = problem.network, view_of(problem.network), [problem.source, problem.sink]
    require(answer.is_feasible, "a maximum flow is never infeasible")
    flow, open_ends = numbers(network, answer.flow, problem.n_arcs, "flow"), np.zeros(problem.n_nodes)
    open_ends[ends] = math.inf
    check_flow(network.replace(supply=Between(-open_ends, open_ends)), flow)
    if answer.status == Status.UNBOUNDED:
        arcs = indices(certificate_of(answer.certificate, Cycle, "path").arcs, problem.n_arcs, "an arc")
        is_path = np.array_equal(
            np.append(network.tail[arcs], problem.sink), np.append(problem.source, network.head[arcs])
        )
        require(
            is_path and (network.upper[arcs] == math.inf).all(), "the arcs are not a path without a capacity"
        )
        return None
    leaving, entering = flow[network.tail == problem.source], flow[network.head == problem.source]
    value = add_up(np.append(leaving, -entering), view.exact)
    potential = numbers(network, answer.potential, problem.n_nodes, "potential")
    # Every level between the sink's potential and the source's is a cut, and so is their mean.
    most, (top, bottom) = math.inf, potential[ends]
    if answer.status == Status.OPTIMAL and top > bottom:
        inside = potential - bottom > top - potential  # halfway, where rounding matters least
        require(inside[problem.source] and not inside[problem.sink], "the potentials give no cut")
        most = add_up(network.upper[inside[network.tail] & ~inside[network.head]], view.exact)
    elif top > bottom:
        drop = np.maximum(potential[network.tail] - potential[network.head], 0)
        most = dot(drop, network.upper, view.exact) if top - bottom >= 1 else math.inf
    slack = 0 if view.exact else TOLERANCE * abs(value)
    return Proof(-value, -most, slack, slack)


def prove_shortest_paths(problem: ShortestPaths, answer: Answer) -> Proof | None:
    """A unit must go to each node that an arc leads to from the source, or from another such node."""
    network = problem.network
    require(answer.status != Status.INFEASIBLE, "shortest paths are never infeasible")
    reached, is_open = problem._reached, network.upper > 0
    require(
        reached[problem.source] and reached[network.head[is_open & reached[network.tail]]].all(),
        "a node that has a path is left out",
    )
    supply = np.where(reached, -1, 0)
    supply[problem.source] = np.count_nonzero(reached) - 1
    usable = np.where(is_open & reached[network.tail], math.inf, 0)
    return prove_plain(network.replace(supply=supply, upper=usable), answer)
