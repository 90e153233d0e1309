"""Check a traffic solution from its paths, with SciPy's shortest paths."""

import math

import numpy as np

from .._model.certificates import Shortage, Stranded
from .._model.routes import PathFlows
from .._model.solution import Status, claim_of
from .._model.traffic import Traffic
from .._model.traffic_solution import TrafficSolution
from .._runtime.types import Floats
from .basics import certificate_of, indices, require, vector
from .claims import STORED_GAP, check_claims
from .floats import LOOSE, TOLERANCE, least_size
from .paths import check_paths, distances

GAP_ROUNDING = 1e-13  # what the order of summing can do to a relative gap


def check_traffic(solution: TrafficSolution, thorough: bool) -> float:
    """Return the relative gap that is proven. Unless `thorough`, check only the balance of the link flows."""
    problem, proof, claimed = solution.problem, solution.certificate, solution._convergence
    require(solution.status != Status.UNBOUNDED, "a traffic problem cannot be unbounded")
    if solution.status == Status.INFEASIBLE:
        if thorough and isinstance(proof, Stranded):
            _check_stranded(problem, proof)
        elif thorough:
            _check_shortage(problem, certificate_of(proof, Shortage, "certificate of infeasibility"))
        return check_claims(solution, None)
    flow = vector(claim_of(solution).flow, problem.n_arcs, "flow")
    require((flow >= 0).all(), "the flow should have an entry of at least 0 for each link")
    load = problem._trips.load.copy()
    load[indices(claimed.stranded, len(load), "a trip")] = 0
    if solution.feasible:
        require((flow <= problem.time._ceiling()).all(), "a queue is past its capacity")
        _check_balance(problem, flow, load)
    if not thorough:
        return solution.relative_gap
    served, fixed = _check_paths(problem, solution._known_paths, flow)
    if not solution.feasible:
        require(
            solution.upper_bound == math.inf == -solution.lower_bound, "an infeasible flow proves no bounds"
        )
        return math.inf
    marginal = problem._marginal(flow)
    distance = _distances(problem, problem._fixed + marginal)
    require(
        np.array_equal(load == 0, np.isinf(distance) & problem.assign_reachable),
        "the trips left out are not those without a path",
    )
    require((np.abs(served - load) <= TOLERANCE * load).all(), "the paths do not carry the demands")
    objective = problem._congestion_cost(flow) + fixed
    require(
        math.isclose(objective, solution.objective, rel_tol=1e-11),
        f"the objective is {objective}, not {solution.objective}",
    )
    shortest = math.fsum((load[load > 0] * distance[load > 0]).tolist())
    excess = math.fsum([*(flow * marginal).tolist(), fixed, -shortest])
    return _check_gap(solution, excess, shortest, float(load.sum()))


def _check_gap(solution: TrafficSolution, excess: float, shortest: float, trips: float) -> float:
    claimed, slack = solution._convergence, GAP_ROUNDING * shortest
    require(solution.upper_bound == solution.objective, "the upper bound is not the objective")
    proven = solution.objective - excess + TOLERANCE * (abs(excess) + 1e-2 * shortest)
    require(solution.lower_bound <= proven, "the lower bound is not proven")
    gap, most = (
        max(excess, 0) / shortest if shortest else math.inf if excess > 0 else 0.0,
        solution.relative_gap,
    )
    if solution.status == Status.OPTIMAL:
        most = min(most, claimed.target or 0, STORED_GAP if solution._is_stored else math.inf)
    if most < math.inf:
        require(
            excess <= most * shortest * (1 + 1e-6) + slack, f"the relative gap is {gap:.3g}, not {most:.3g}"
        )
    if claimed.average_excess_cost is not None:
        require(
            excess <= claimed.average_excess_cost * trips * (1 + 1e-6) + slack,
            "the average excess cost is too low",
        )
    return gap


def _check_balance(problem: Traffic, flow: Floats, load: Floats) -> None:
    trips, nodes = problem._trips, problem.n_nodes
    leaving = np.bincount(problem.tail, flow, nodes) + np.bincount(trips.destination, load, nodes)
    arriving = np.bincount(problem.head, flow, nodes) + np.bincount(trips.origin, load, nodes)
    allowed = LOOSE * (leaving + min(least_size(load), load.sum()))
    require((np.abs(leaving - arriving) <= allowed).all(), "the link flows do not add up to the demands")


def _check_paths(problem: Traffic, paths: PathFlows | None, flow: Floats) -> tuple[Floats, float]:
    """What the paths bring to each trip, and their tolls and lengths."""
    trips = problem._trips
    owner, first, links, amount = check_paths(problem.network, paths, trips.origin, trips.destination)
    tail, sizes, inside = problem.tail[links], np.diff(first), np.ones(len(links), bool)
    inside[first[:-1]] = False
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
    distance = np.empty(len(trips.load))
    for vehicle, length in enumerate(lengths):
        own = trips.vehicle == vehicle
        distance[own] = distances(
            problem.tail,
            arrival[problem.head],
            length,
            2 * nodes,
            trips.origin[own],
            arrival[trips.destination[own]],
        )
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
