"""Check a traffic solution from its paths, with SciPy's shortest paths."""

import math
from typing import cast

import numpy as np
from scipy.sparse import csgraph, csr_array

from .._model.certificates import Shortage, Stranded
from .._model.routes import PathFlows
from .._model.solution import Status
from .._model.traffic import Traffic
from .._model.traffic_solution import TrafficSolution
from .._runtime.errors import VerificationError
from .._runtime.types import Floats
from .basics import TOLERANCE, require

GAP_ROUNDING = 1e-13  # what the order of summing can do to a relative gap
ENTRIES_AT_ONCE = 4_000_000  # of the table of distances


def check_traffic(solution: TrafficSolution) -> None:
    problem, proof = solution.problem, solution.certificate
    if solution.status == Status.INFEASIBLE:
        if isinstance(proof, Stranded):
            _check_stranded(problem, proof)
        else:
            require(isinstance(proof, Shortage), "there is no certificate of infeasibility")
            _check_shortage(problem, cast(Shortage, proof))
        return
    require(solution.status != Status.UNBOUNDED, "a traffic problem cannot be unbounded")
    flow, target = np.asarray(solution._flow, float), solution._convergence.target
    require(
        flow.shape == (problem.n_arcs,) and (flow >= 0).all(),
        "the flow should have an entry of at least 0 for each link",
    )
    served, fixed = _check_paths(problem, solution._known_paths, flow)
    if not solution.feasible:
        require(solution.status == Status.LIMIT, "the flow is called optimal, but not feasible")
        return
    require((flow <= problem.time._ceiling()).all(), "a queue is past its capacity")
    marginal = problem._marginal(flow)
    distance = _distances(problem, problem._fixed + marginal)
    load = np.where(np.isinf(distance) & problem.assign_reachable, 0, problem._trips.load)
    require((np.abs(served - load) <= TOLERANCE * load).all(), "the paths do not carry the demands")
    objective = problem._congestion_cost(flow) + fixed
    require(
        math.isclose(objective, solution.objective, rel_tol=1e-11),
        f"the objective is {objective}, not {solution.objective}",
    )
    shortest = math.fsum((load[load > 0] * distance[load > 0]).tolist())
    excess = math.fsum([*(flow * marginal).tolist(), fixed, -shortest])
    slack = GAP_ROUNDING * shortest
    require(
        solution.lower_bound <= objective - excess + TOLERANCE * (abs(excess) + 1e-2 * shortest),
        "the lower bound is not proven",
    )
    if solution.relative_gap < math.inf or solution.status == Status.OPTIMAL:
        claim = min(solution.relative_gap, target or 0 if solution.status == Status.OPTIMAL else math.inf)
        gap = excess / shortest if shortest else math.inf
        require(
            excess <= claim * shortest * (1 + 1e-6) + slack, f"the relative gap is {gap:.3g}, not {claim:.3g}"
        )


def _check_paths(problem: Traffic, paths: PathFlows | None, flow: Floats) -> tuple[Floats, float]:
    """What the paths bring to each trip, and their tolls and lengths."""
    trips = problem._trips
    if paths is None:
        raise VerificationError("the solution has no paths")
    owner, first, links, amount = map(np.asarray, paths)
    require(all(each.dtype.kind == "i" for each in (owner, first, links)), "the paths are damaged")
    is_whole = len(first) - 1 == len(owner) == len(amount) and (first[0], first[-1]) == (0, len(links))
    require(is_whole and (np.diff(first) > 0).all() and (amount >= 0).all(), "the paths are damaged")
    require(((links >= 0) & (links < problem.n_arcs)).all(), "a path has a link that does not exist")
    require(((owner >= 0) & (owner < len(trips.load))).all(), "a path serves a trip that does not exist")
    tail, head, sizes = problem.tail[links], problem.head[links], np.diff(first)
    before, inside = np.roll(head, 1), np.ones(len(links), bool)
    before[first[:-1]], inside[first[:-1]] = trips.origin[owner], False
    is_joined = (tail == before).all() and (head[first[1:] - 1] == trips.destination[owner]).all()
    require(is_joined, "a path does not lead from its origin to its destination")
    require(
        not problem._is_closed[tail[inside]].any(), "a path passes a node that is closed to through traffic"
    )
    carried = np.repeat(amount, sizes)
    error = np.abs(np.bincount(links, carried, len(flow)) - flow)
    require(
        (error <= 1e-11 * (flow + flow.max(initial=0) * 1e-3)).all(),
        "the paths do not add up to the link flows",
    )
    fixed = problem._fixed[np.repeat(trips.vehicle[owner], sizes), links] * carried
    return np.bincount(owner, amount, len(trips.load)), float(fixed.sum())


def _distances(problem: Traffic, lengths: Floats) -> Floats:
    """For each trip. A link into a closed node leads to a twin of it, from which no link leaves."""
    trips, nodes = problem._trips, problem.n_nodes
    arrival = np.arange(nodes) + nodes * problem._is_closed
    ends = problem.tail.astype(np.int64) * 2 * nodes + arrival[problem.head]
    distance, stride = np.empty(len(trips.load)), ENTRIES_AT_ONCE // (2 * nodes + 1) + 1
    for vehicle, length in enumerate(lengths):
        order = np.lexsort((length, ends))
        best = order[np.diff(ends[order], prepend=-1) != 0]  # of parallel links
        graph = csr_array(
            (np.maximum(length[best], 0), np.divmod(ends[best], 2 * nodes)), (2 * nodes, 2 * nodes)
        )
        own = np.flatnonzero(trips.vehicle == vehicle)
        origins, row = np.unique(trips.origin[own], return_inverse=True)
        for start in range(0, len(origins), stride):
            here = row // stride == start // stride
            table = csgraph.dijkstra(graph, indices=origins[start : start + stride])
            distance[own[here]] = table[row[here] - start, arrival[trips.destination[own[here]]]]
    return distance


def _check_stranded(problem: Traffic, proof: Stranded) -> None:
    lost = np.isinf(_distances(problem, np.ones_like(problem._fixed)))
    named = (proof.origin, proof.destination, proof.demand)
    true = (each[lost] for each in problem._trips[1:4])
    is_true = lost.any() and all(np.array_equal(*pair) for pair in zip(named, true, strict=True))
    require(is_true and not problem.assign_reachable, "the trips named are not those without a path")


def _check_shortage(problem: Traffic, proof: Shortage) -> None:
    length = -np.asarray(proof.weight, float)
    require(length.shape == (problem.n_arcs,) and (length >= 0).all(), "the weights are damaged")
    distance = _distances(problem, length + 0 * problem._fixed)
    needed = math.fsum((problem._trips.load * distance)[distance < math.inf].tolist())
    room = np.broadcast_to(problem.time._ceiling(), len(length))[length > 0] * length[length > 0]
    require(needed > math.fsum(room.tolist()), "the capacities named leave room for the trips")
