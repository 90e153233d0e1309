"""What the traffic methods answer."""

import math
from collections.abc import Callable

import numpy as np

from ..._model.certificates import Certificate, Shortage, Stranded
from ..._model.labels import LISTED, listing
from ..._model.network import view_of
from ..._model.numbers import show
from ..._model.routes import Bushes, PathFlows
from ..._model.solution import Stats, Status
from ..._model.traffic import Traffic
from ..._model.traffic_solution import Convergence, TrafficSolution
from ..._runtime.types import Array
from ..graph.paths import Paths
from .roads import Roads
from .run import Measure, Run, dot
from .search import find_all

# Ever nearer to a queue's capacity, while some flow is past the knee.
KNEES = 1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8


def unassigned(problem: Traffic, method: str) -> TrafficSolution:
    """The answer if time ran out before every trip had a path."""
    solution = TrafficSolution(
        problem, Status.LIMIT, Stats(method=method), objective=0.0, flow=np.zeros(problem.n_arcs)
    )
    nothing = np.empty(0, np.int64)
    solution._convergence = Convergence(history=np.empty(0))
    solution._found = PathFlows(nothing, np.zeros(1, np.int64), nothing, np.empty(0))
    return solution


def infeasible(problem: Traffic, method: str, proof: Certificate, stranded: Array) -> TrafficSolution:
    solution = TrafficSolution(problem, Status.INFEASIBLE, Stats(method=method), certificate=proof)
    solution._convergence = Convergence(stranded=stranded)
    return solution


def no_path(problem: Traffic, method: str, stranded: Array) -> TrafficSolution:
    _, origin, destination, vehicles, _ = (each[stranded] for each in problem._trips)
    rows = zip(origin[:LISTED], destination, vehicles.tolist(), strict=False)
    names = [
        f"{show(amount)} from {problem.labels[start]} to {problem.labels[end]}" for start, end, amount in rows
    ]
    message = (
        f"{show(math.fsum(vehicles))} trips have no path: {listing(names, len(stranded))}. "
        "To assign the rest, use assign_reachable."
    )
    return infeasible(problem, method, Stranded(message, origin, destination, vehicles), stranded)


def overload(run: Run, measure: Measure) -> Shortage | None:
    """Lengths under which even the shortest paths need more than the queues can hold, if these are such."""
    links, roads, ceiling = run.links, run.roads, run.links.ceiling
    length = np.where(measure.volume > links.knee, links.at(measure.volume)[0], 0)
    distance = find_all(roads, length + roads.barrier, -np.inf).distance
    needed = dot(roads.demand, np.where(distance < np.inf, distance, 0))
    if needed <= (1 + 1e-12) * dot(length[length > 0], ceiling[length > 0]):
        return None
    weight = -run.links.in_own_order(length)
    full = np.flatnonzero(weight)
    names = listing([view_of(run.problem.network).name_arc(link) for link in full[:LISTED]], len(full))
    return Shortage(f"The trips do not fit below the capacities of {names}.", full[:0], full, weight)


def answer(
    run: Run, method: str, measure: Measure, routes: Bushes | Callable[[], PathFlows], stranded: Array
) -> TrafficSolution:
    volume, assigned = (
        run.links.in_own_order(measure.volume),
        np.delete(run.problem._trips.load, stranded).sum(),
    )
    objective, is_bent = run.objective(measure), bool((measure.volume > run.links.knee).any())
    is_feasible = bool((measure.volume <= run.links.ceiling).all())
    solution = TrafficSolution(
        run.problem,
        Status.OPTIMAL if measure.gap <= run.gap and not is_bent else Status.LIMIT,
        Stats(method=method, pivots=run.pivots, iterations=max(len(run.history) - 1, 0)),
        objective=objective,
        flow=volume,
        feasible=is_feasible,
        lower_bound=-math.inf
        if is_bent or run.problem.time._interacts
        else objective - max(measure.excess, 0),
    )
    solution._convergence = Convergence(
        target=run.gap,
        relative_gap=None if is_bent else measure.gap,
        average_excess_cost=None if is_bent else max(measure.excess, 0) / (assigned or 1),
        stalled=int(run.stalled),
        stranded=stranded,
        history=np.ravel(run.history),
    )
    solution._tasks, solution._found = run.tasks, routes
    return solution


def stored(roads: Roads, links: int, trips: Array, find: Callable[[], Paths]) -> PathFlows:
    """The paths that carry flow, each from its origin, in the problem's own numbers."""
    paths = find()
    used = np.flatnonzero(paths.flow > 0)[::-1]
    backward = paths.chosen(used, used[:0], 0)
    forward = PathFlows(
        owner=trips[paths.owner[used[::-1]]],
        first=len(backward.links) - backward.first_link[::-1],
        arcs=roads.star.arc[backward.links[::-1]].astype(np.int32),
        amount=backward.flow[::-1].copy(),
    )
    return forward.below(links) if len(roads.star.arc) > links else forward
