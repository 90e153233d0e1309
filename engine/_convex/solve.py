"""Solve a `ConvexNetwork`: a feasible flow first, and then rounds on ever finer grids."""

import dataclasses
import math
from numbers import Real
from typing import Any

import numpy as np

from .._control import Control
from .._errors import InputError, NumericalError, whole_number
from .._model.convex import ConvexNetwork, ConvexSolution
from .._model.labels import LISTED, listing
from .._model.network import Between, Network
from .._model.numbers import show
from .._model.solution import Solution, Stats, Status, relative_gap
from .._request import Request
from .._resolver import Resolver
from .._simplex.engine import Stop
from .._simplex.probe import PIVOTS
from .._types import Floats
from ..costs import Custom, Joint, refuse
from .engine import GridEngine
from .newton import line_search, newton_steps

GAP, JOINT_GAP, LEAST_GAP = 1e-8, 1e-6, 1e-11
ALPHA = 0.25
MOST_ROUNDS = 500
FINEST = 1e-11  # of the first grid size; below it rounding swamps the slopes
NOTHING = 1e-11  # the share of the objective's terms within which it cannot be told from its bound
SHORT_STEP = 4  # with a joint cost, the grid shrinks once the flow moves by less than this many grid sizes


def solve_convex(problem: ConvexNetwork, request: Request) -> Solution:
    options, cost, control = dict(request.options), problem.cost, request.control
    alpha, most = (
        options.pop("alpha", ALPHA),
        whole_number("max_iterations", options.pop("max_iterations", MOST_ROUNDS), 1),
    )
    if options or request.start is not None:
        raise InputError(f"unknown option {min(options, default='start')!r} for a convex problem")
    if not (isinstance(alpha, Real) and 0 < float(alpha) < 1):
        raise InputError(f"alpha must lie between 0 and 1, not {alpha!r}")
    is_joint, is_newton = isinstance(cost, Joint), request.method == "reduced-gradient"
    if is_newton and (is_joint or problem.integer):
        raise InputError(
            "reduced-gradient needs a separable cost and continuous flows; use the method 'piecewise'"
        )
    if is_newton:
        cost._derivatives(np.empty(0), np.empty(0, np.int64))
    gap = max((JOINT_GAP if is_joint else GAP) if request.gap is None else request.gap, LEAST_GAP)
    stats, network = Stats(method="reduced-gradient" if is_newton else "piecewise"), problem._domain

    linear = Resolver(network)
    start = linear.solve(Control())
    if start.status == Status.INFEASIBLE:
        return ConvexSolution(problem, start.status, stats, certificate=start.certificate)
    first: Any = start._flow
    spacing = _first_spacing(problem, first)
    if isinstance(cost, Custom | Joint):
        _probe(problem, first, spacing)
    if not is_joint and (ray := _ray(problem)) is not None:
        return ConvexSolution(problem, Status.UNBOUNDED, stats, flow=first, certificate=ray)

    centre = first.astype(float)  # a joint cost is approximated along the axes through this flow
    engine = GridEngine(problem, start, _function(cost, centre))
    objective = problem._total(centre)[0]
    best, flow, potential = -math.inf, centre.copy(), np.zeros(network.n_nodes)
    history: list[tuple[float, float, float]] = []
    finest, status = 1.0 if problem.integer else FINEST * spacing, Status.LIMIT
    while len(history) < most:
        before = engine.current.copy()
        engine.regrid(spacing)
        stop = engine.solve_round(control)
        if stop == Stop.UNBLOCKED or not engine.is_feasible or np.abs(engine.current).max(initial=0) > 1e100:
            raise NumericalError("the flows grow past what floats can balance; the problem may be unbounded")
        shrinks = True
        if is_joint:
            shrinks = (
                _search_line(problem, engine, before) < SHORT_STEP * spacing * float(alpha)
                or len(history) == 0
            )
        candidates = [
            engine.basis.potential,
            *([newton_steps(engine)] if is_newton and stop == Stop.OPTIMAL else []),
        ]
        centre[:] = engine.network_flow()
        value, size = problem._total(centre)
        if value <= objective + 1e-3 * NOTHING * size:
            objective, flow = value, centre.copy()
        if is_joint:  # the bound of its tangent plane, which holds for this flow alone
            slope = network._cost + cost._gradient(flow, network._lower, network._upper)
            plane = linear.solve(Control(), cost=slope)
            best = objective + plane.lower_bound - slope @ flow
            potential = potential if plane._potential is None else plane._potential
        for prices in () if is_joint else candidates:
            if (bound := value - engine.gap_at(prices)) > best:
                best, potential = bound, engine.by_node(prices)
        history.append((objective, min(best, objective), spacing))
        control.tell(f"round {len(history)}, between {show(best)} and {show(objective)}")
        is_close = relative_gap(best + NOTHING * size, objective) <= gap
        if is_close and not (problem.integer and spacing > 1) and stop == Stop.OPTIMAL:
            status = Status.OPTIMAL
        if (
            status == Status.OPTIMAL
            or stop == Stop.LIMIT
            or (shrinks and spacing <= finest and not problem.integer)
        ):
            break
        if shrinks:
            spacing = (
                max(math.floor(spacing * float(alpha)), 1) if problem.integer else spacing * float(alpha)
            )

    stats.iterations, stats.pivots = len(history), start.stats.pivots + int(engine.meter.tally[PIVOTS])
    flow = np.rint(flow).astype(np.int64) if problem.integer else flow
    solution = ConvexSolution(
        problem,
        status,
        stats,
        objective=objective,
        flow=flow,
        potential=potential,
        feasible=True,
        lower_bound=min(best, objective),
    )
    solution._more = {"gap": gap, "history": np.ravel(history)}
    return solution


def _function(cost: Any, centre: Floats) -> Any:
    """What the grid must call for one arc's cost, if the cost is the user's."""
    if isinstance(cost, Joint):

        def along_axis(x: float, arc: int) -> Any:
            moved = centre.copy()
            moved[arc] = x
            return cost.function(moved)

        return along_axis
    if isinstance(cost, Custom) and not hasattr(cost.function, "py_func"):
        return lambda x, arc: cost._value(np.array([x]), np.array([arc]))[0]
    return getattr(cost, "function", None)


def _search_line(problem: ConvexNetwork, engine: GridEngine, before: Floats) -> float:
    """Go only as far toward the approximation's optimum as pays (Feijoo and Meyer, 1984); return how far that is."""
    direction = engine.current - before

    def cost(step: float) -> float:
        engine.current = np.clip(before + step * direction, engine.curve.least, engine.curve.most)
        return problem._total(engine.network_flow())[0]

    step = line_search(cost, 1.0)
    cost(step)
    return step * float(np.abs(direction).max(initial=0))


def _first_spacing(problem: ConvexNetwork, flow: Floats) -> float:
    """About the size of the flows."""
    used = np.abs(flow[flow != 0])
    size = float(np.quantile(used, 0.75)) if len(used) else 1.0
    return math.ceil(size) if problem.integer else size


def _probe(problem: ConvexNetwork, flow: Floats, spacing: float) -> None:
    """Try a user's function on a few points of each arc. The grid would find a fault only where it went."""
    network, arcs = problem._domain, np.arange(problem.n_arcs)
    reach = 4 * max(spacing, np.abs(flow).max(initial=0))
    low, high = np.maximum(network._lower, flow - reach), np.minimum(network._upper, flow + reach)
    if isinstance(problem.cost, Joint):
        along_axis = np.vectorize(_function(problem.cost, flow.astype(float)), otypes=[float])
        y = along_axis(np.clip(np.linspace(low, high, 5), low, high), arcs)
    else:
        y = np.array([problem.cost._value(np.clip(x, low, high), arcs) for x in np.linspace(low, high, 17)])
    refuse(network, ~np.isfinite(y).all(axis=0), "is not finite within its bounds")
    refuse(network, (np.diff(y, 2, axis=0) < -1e-9 * np.abs(y).max(axis=0)).any(axis=0), "is not convex")


def _ray(problem: ConvexNetwork) -> Any:
    """Far out, each open arc's cost is straight or too steep to use. Find a cycle that pays there."""
    network, cost, parts = problem._domain, problem.cost, []
    for sign, bound in (1, network._upper), (-1, network._lower):
        arcs = np.flatnonzero(np.isinf(bound))
        slope = sign * network._cost[arcs]
        slope[cost._curved[arcs]] += cost._far_slope(sign, arcs[cost._curved[arcs]])
        parts.append(np.array([arcs, np.full(len(arcs), sign), slope])[:, slope < math.inf])
    arcs, sign, slope = np.hstack(parts)
    if not (slope < 0).any():
        return None
    arcs, supply = (
        arcs.astype(np.int64),
        Between(*(np.where(np.isinf(end), end, 0) for end in (network._low, network._high))),
    )
    bounds: dict[str, Any] = {
        "lower": np.where(sign > 0, 0, -math.inf),
        "upper": np.where(sign > 0, math.inf, 0),
    }
    cone = Network(
        network.tail[arcs], network.head[arcs], sign * slope, supply, gain=network.gain[arcs], **bounds
    )
    proof: Any = Resolver(cone).solve(Control()).certificate
    if proof is None:
        return None
    names = listing([network._name_arc(arc) for arc in arcs[proof.arcs[:LISTED]]], len(proof.arcs))
    message = f"Any amount can flow along {names}, in the end at a cost of {show(proof.cost)} a unit."
    return dataclasses.replace(proof, message=message, arcs=arcs[proof.arcs])
