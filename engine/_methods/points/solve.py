"""The method "coarse-to-fine" for transport between points."""

import math
from functools import partial

import numpy as np

from ..._model.certificates import Cut
from ..._model.labels import LISTED, listing
from ..._model.numbers import show, total
from ..._model.solution import Solution, Status
from ..._model.special.distances import CITY_BLOCK
from ..._model.special.points import PointSolution, PointTransport
from ..._runtime.types import Floats
from ..base import NoOptions, Request
from ..simplex.forest import total_cost
from .finish import Shortfall
from .grid import along_grid
from .ground import Metric, UserFunction
from .levels import Plan
from .transport import Side, Transport


def solve_between_points(problem: PointTransport, _: NoOptions, request: Request) -> PointSolution:
    cost, (x, y), is_exact = problem.cost, problem.cost._points, problem._is_exact
    ground = Metric(cost._kind) if cost._function is None else UserFunction(cost._function)
    sides = Side(x, x, problem.supply), Side(y, y, problem.demand)
    transport = Transport(ground, sides, problem._surplus, cost._limit, is_exact, request.control)
    shortcut = partial(along_grid, request) if cost._kind == CITY_BLOCK else None
    answer = transport.solve(_plan_of(request.start), shortcut)
    if answer.shortfall is not None:
        return PointSolution(
            problem, answer.status, transport.stats(), certificate=_cut(problem, answer.shortfall)
        )
    rows, columns, flow = answer.plan
    kind, floor = np.int64 if is_exact else float, 0 if ground.has_no_negative else -math.inf
    solution = PointSolution(
        problem,
        answer.status,
        transport.stats(),
        objective=total_cost(cost._between(rows, columns).astype(kind), flow.astype(kind)),
        flow=flow,
        potential=answer.potential.astype(kind),
        feasible=answer.is_feasible,
        lower_bound=floor if answer.status == Status.LIMIT else None,
    )
    solution._rows, solution._columns = rows, columns
    return solution


def _plan_of(start: Solution | None) -> tuple[Plan, Floats] | None:
    if not isinstance(start, PointSolution) or start.status != Status.OPTIMAL:
        return None
    return Plan(start.rows, start.columns, start.flow), start.potential.astype(float)


def _cut(problem: PointTransport, shortfall: Shortfall) -> Cut:
    height, is_whole = problem.cost.shape[0], problem.supply.dtype.kind == "i"
    mass, nodes = np.append(problem.supply, problem.demand), np.flatnonzero(shortfall.inside)
    is_surplus = shortfall.is_surplus
    needy, partners = nodes[(nodes < height) == is_surplus], nodes[(nodes < height) != is_surplus]
    needed, at_hand = total(mass[needy], is_whole), total(mass[partners], is_whole)
    who, whom = (
        listing([problem._labels[node] for node in each[:LISTED]], len(each)) for each in (needy, partners)
    )
    verb, other_verb = ("send", "take") if is_surplus else ("get", "give")
    allowed = f"may be paired only with {whom}, which can {other_verb} {show(at_hand)}"
    message = f"Together, {who} must {verb} {show(needed)}, but {allowed if len(partners) else 'may have no partner'}."
    return Cut(message, nodes, needed - at_hand, 0, np.empty(0, np.int64), is_surplus)
