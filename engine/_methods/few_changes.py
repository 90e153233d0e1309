"""A warm start after few changes: the searches of `Solver`, on a graph that is built for this one solve."""

import numpy as np

from .._model.network import Network, view_of
from .._model.solution import NetworkSolution, Solution, Stats, Status, claim_of
from .._runtime.types import Array
from .base import GaveUp, NoOptions, Request
from .dual.solve import SUCCESSIVE_PATHS
from .graph.edits import NOTHING, list_faulty, mend, take_edits
from .graph.incidence import FlowArcs
from .graph.queue import Queue
from .graph.repair import BALANCED, Repair, is_safe, tolerance_for
from .simplex.answer import to_solution
from .simplex.driver import Outcome
from .simplex.warm import kept_by
from .standard_form import Standardized

FEW_CHANGES = 12  # faulty arcs and unbalanced nodes: with more, the simplex or local searches are quicker
PASSES = 2  # over the residual graph, that the searches may take: about what loading the simplex costs


def has_flow_to_repair(network: Network, start: Solution) -> bool:
    _, flow, potential = claim_of(start)
    if start.status != Status.OPTIMAL or flow is None or potential is None or start._is_stored:
        return False
    return flow.dtype == potential.dtype == view_of(network).cost.dtype and not view_of(network).is_oversized


def try_as_it_is(network: Network, options: NoOptions, request: Request) -> NetworkSolution | GaveUp:
    """Building the graph costs more than loading a basis, so a start that has one is first only looked at."""
    return try_repair(network, options, request, most=0)


def try_repair(
    network: Network, _: NoOptions, request: Request, most: int = FEW_CHANGES
) -> NetworkSolution | GaveUp:
    start, standard, stats = request.start, Standardized(network, split=False), Stats(method=SUCCESSIVE_PATHS)
    assert start is not None
    net, flow, price = standard.net, standard.flows(start.flow), standard.prices(start.potential).copy()
    found, excess = np.empty(most + 1, np.int64), net.supply.copy()
    used = np.flatnonzero(flow != 0)
    np.subtract.at(excess, net.tail[used], flow[used])
    np.add.at(excess, net.head[used], flow[used])
    tolerance = tolerance_for(view_of(network).rounding)
    unbalanced = _count_unbalanced(net.tail[used], net.head[used], flow[used], excess, tolerance)
    if unbalanced > most or not is_safe(net.cost, price):
        return GaveUp("too much has changed", stats)
    faults = found[: list_faulty(FlowArcs(*net[:-1], flow), price, found)]
    if unbalanced + len(faults) > most:
        return GaveUp("too much has changed", stats)
    if unbalanced or len(faults):
        arcs = FlowArcs._make([*(each.copy() for each in net[:-1]), flow])
        repair, faulty = (
            Repair.of(arcs, net.supply.copy(), price, tolerance),
            Queue.of(np.zeros(len(flow), np.bool_)),
        )
        take_edits(repair, faulty, faults, NOTHING, excess[:0])
        if mend(repair, faulty, request.control, 2 * PASSES * len(flow)) != BALANCED or not repair.is_precise:
            return GaveUp("its searches turned out to be long, or found no optimum", stats)
    solution = to_solution(standard, Outcome(Status.OPTIMAL, None, flow, price, True), stats)
    if not (unbalanced or len(faults)) and (kept := kept_by(start)) is not None:
        solution._basis = kept._replace(simplex=None)
    return solution


def _count_unbalanced(tail: Array, head: Array, flow: Array, excess: Array, tolerance: float) -> int:
    if not tolerance:
        return int(np.count_nonzero(excess))
    passing = sum(np.bincount(end, np.abs(flow), len(excess)) for end in (tail, head))
    return int(np.count_nonzero(np.abs(excess) > tolerance * passing))
