"""Check a traffic solution from its paths, with SciPy's shortest paths."""

import math

import numpy as np
from scipy import sparse

from .._model.certificates import Shortage, Stranded
from .._model.routes import PathFlows
from .._model.solution import Status, claim_of
from .._model.traffic import Traffic
from .._model.traffic_solution import TrafficSolution
from .._runtime.types import Array, Floats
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
        require((flow + problem._preload <= problem.time._ceiling()).all(), "a queue is past its capacity")
        _check_balance(problem, flow, load)
    if not thorough:
        return solution.relative_gap
    served, fixed = _check_routes(solution, flow)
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
    shortest = math.fsum(load[load > 0] * distance[load > 0])
    excess = math.fsum([*(flow * marginal).tolist(), fixed, -shortest])
    return _check_gap(solution, excess, shortest, float(load.sum()))


def _check_gap(solution: TrafficSolution, excess: float, shortest: float, trips: float) -> float:
    claimed, slack = solution._convergence, GAP_ROUNDING * shortest
    require(solution.upper_bound == solution.objective, "the upper bound is not the objective")
    proven = solution.objective - excess + TOLERANCE * (abs(excess) + 1e-2 * shortest)
    require(
        solution.lower_bound <= (-math.inf if solution.problem.time._interacts else proven),
        "the lower bound is not proven",
    )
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
    tail, head = problem._zone_of[problem.tail], problem._zone_of[problem.head]
    leaving = np.bincount(tail, flow, nodes) + np.bincount(trips.destination, load, nodes)
    arriving = np.bincount(head, flow, nodes) + np.bincount(trips.origin, load, nodes)
    allowed = LOOSE * (leaving + min(least_size(load), load.sum()))
    require((np.abs(leaving - arriving) <= allowed).all(), "the link flows do not add up to the demands")


def _check_routes(solution: TrafficSolution, flow: Floats) -> tuple[Floats, float]:
    """What the paths bring to each trip, and their tolls, lengths and turns."""
    problem, fixed = solution.problem, []
    served, carried = np.zeros(len(problem._trips.load)), np.zeros(len(flow))
    require(solution._routes is not None, "the solution has no paths")
    for piece in solution._pieces():
        paths = check_paths(problem.network, piece, *problem._trips[1:3], problem._zone_of)
        amount = paths.each_arc(paths.amount)
        fixed.append(_check_passage(problem, paths, amount))
        carried += np.bincount(paths.arcs, amount, len(flow))
        np.add.at(served, paths.owner, paths.amount)
    is_near = np.abs(carried - flow) <= 1e-11 * (flow + flow.max(initial=0) * 1e-3)
    require(is_near.all(), "the paths do not add up to the link flows")
    return served, math.fsum(fixed)


def _check_passage(problem: Traffic, paths: PathFlows, amount: Floats) -> float:
    """The paths must be open to their classes. Return what they pay on the way."""
    links, turn = paths.arcs, paths.turns()
    vehicle = paths.each_arc(problem._trips.vehicle[paths.owner])
    is_closed = problem._is_closed[problem.head]
    require(not is_closed[links[turn]].any(), "a path passes a node that is closed to through traffic")
    require(not problem._is_banned[vehicle, links].any(), "a path uses a link that is banned")
    paid = float((problem._fixed[vehicle, links] * amount).sum())
    if len(problem._turns.before):
        penalty = problem._turns.penalties(vehicle[turn], links[turn], links[turn + 1])
        require((penalty < math.inf).all(), "a path makes a turn that is banned")
        paid += float((penalty * amount[turn]).sum())
    return paid


def _distances(problem: Traffic, lengths: Floats, counts_turns: bool = True) -> Floats:
    """For each trip. Unless `counts_turns`, a turn that is allowed is free."""
    trips, distance = problem._trips, np.empty(len(problem._trips.load))
    for vehicle, length in enumerate(np.where(problem._is_banned, math.inf, lengths)):
        own = trips.vehicle == vehicle
        if len(problem._turns.before) or problem.zone_nodes:
            graph = _graph_of_turns(problem, vehicle, length, counts_turns)
        else:  # a link into a closed node leads to a twin of it, from which no link leaves
            nodes = np.arange(problem.n_nodes, dtype=np.int32)
            arrival = np.where(problem._is_closed, len(nodes) + np.cumsum(problem._is_closed) - 1, nodes)
            graph = problem.tail, arrival[problem.head], length, nodes, arrival
        tail, head, length, departure, arrival = graph
        count, usable = max(problem.n_nodes, arrival.max(initial=0) + 1), length < math.inf
        ends = departure[trips.origin[own]], arrival[trips.destination[own]]
        distance[own] = distances(tail[usable], head[usable], length[usable], count, *ends)
    return distance


def _graph_of_turns(problem: Traffic, vehicle: int, length: Floats, counts_turns: bool) -> tuple[Array, ...]:
    """Its nodes are the links, and then a start and an end for each node. The methods use another graph."""
    links, nodes = np.arange(problem.n_arcs), problem.n_nodes
    arrives = sparse.csr_array(
        (~problem._is_closed[problem.head], (links, problem.head)), (len(links), nodes)
    )
    leaves = sparse.csr_array((np.ones(len(links)), (problem.tail, links)), (nodes, len(links)))
    before, after = (arrives @ leaves).nonzero()
    penalty = problem._turns.penalties(vehicle, before, after)
    penalty[(penalty < math.inf) & (not counts_turns)] = 0
    departure, arrival = len(links) + np.arange(2 * nodes).reshape(2, nodes)
    tail = np.concatenate([before, departure[problem._zone_of[problem.tail]], links])
    head = np.concatenate([after, links, arrival[problem._zone_of[problem.head]]])
    return (
        tail,
        head,
        np.concatenate([penalty + length[after], length, np.zeros(len(links))]),
        departure,
        arrival,
    )


def _check_stranded(problem: Traffic, proof: Stranded) -> None:
    lost = np.isinf(_distances(problem, np.ones_like(problem._fixed)))
    named = (proof.origin, proof.destination, proof.demand)
    true = (each[lost] for each in problem._trips[1:4])
    is_true = lost.any() and all(np.array_equal(*pair) for pair in zip(named, true, strict=True))
    require(is_true and not problem.assign_reachable, "the trips named are not those without a path")


def _check_shortage(problem: Traffic, proof: Shortage) -> None:
    length = -np.asarray(proof.weight, float)
    require(length.shape == (problem.n_arcs,) and (length >= 0).all(), "the weights are damaged")
    distance = _distances(problem, length + 0 * problem._fixed, counts_turns=False)
    needed = math.fsum((problem._trips.load * distance)[distance < math.inf].tolist())
    room = (problem.time._ceiling() - problem._preload)[length > 0] * length[length > 0]
    require(needed > math.fsum(room.tolist()), "the capacities named leave room for the trips")
