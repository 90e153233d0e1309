"""Solve a `ConvexNetwork`: a feasible flow first, and then rounds on ever finer grids."""

import dataclasses
import math
from typing import cast

import numpy as np

from ..._model.certificates import Cycle
from ..._model.convex import ConvexNetwork, ConvexSolution, Round
from ..._model.costs import Cost, Custom, Function, Joint, PiecewiseLinear, refuse
from ..._model.labels import LISTED, listing
from ..._model.network import Between, Network, view_of
from ..._model.numbers import show
from ..._model.solution import Solution, Stats, Status, claim_of, relative_gap
from ..._runtime.control import Control, LimitReached
from ..._runtime.errors import InputError, NumericalError
from ..._runtime.jit import is_compiled
from ..._runtime.types import Array, Floats, Record
from ..arithmetic import UNLIMITED
from ..base import GaveUp, IterativeOptions, Request, stalled
from ..resolver import Resolver
from ..simplex.engine import Stop
from ..simplex.probe import PIVOTS
from .engine import GridEngine
from .interior import InteriorPoint, System
from .newton import line_search, newton_steps
from .options import GridOptions

GAP = 1e-8  # by default
JOINT_GAP = 1e-6  # a joint cost's bound comes from one tangent plane, and so closes slowly
LEAST_GAP = 1e-11  # rounding leaves no smaller gap provable
MOST_ROUNDS = 500  # by default; a separable cost needs some twenty
LARGEST_FLOW = 1e100  # far past any real one, and its square is still a float
FINEST = 1e-11  # of the size of the flows; below it rounding swamps the slopes
NOTHING = 1e-11  # the share of the objective's terms within which it cannot be told from its bound
NEAR = 1 / 256, 1 / 16  # of the size of the flows: how far from a start a feasible flow is sought
NEAR_ZERO = 1e-9  # of a start's largest flow: smaller ones count as zero, which an interior point only nears
SHORT_STEP = 4  # with a joint cost, the grid shrinks once the flow moves by less than this many grid sizes


def refuse_rough_costs(problem: ConvexNetwork) -> str | None:
    cost = problem.cost
    if isinstance(cost, Joint) or problem.integer:
        return "needs a separable cost and continuous flows; use the method 'piecewise'"
    if isinstance(cost, PiecewiseLinear) or (isinstance(cost, Custom) and cost.derivative is None):
        return "needs a smooth cost with a derivative; use the method 'piecewise'"
    return None


def solve_piecewise(problem: ConvexNetwork, options: GridOptions, request: Request) -> Solution | GaveUp:
    return _solve(problem, Stats(method="piecewise"), options, request)


def solve_by_reduced_gradient(
    problem: ConvexNetwork, options: GridOptions, request: Request
) -> Solution | GaveUp:
    return _solve(problem, Stats(method="reduced-gradient"), options, request)


def solve_by_interior_point(
    problem: ConvexNetwork, options: IterativeOptions, request: Request
) -> Solution | GaveUp:
    """It gives up where it makes no progress, as on an infeasible problem."""
    system, stats, gap = request.once(System, problem), Stats(method="interior-point"), _gap(problem, request)
    if not len(system.origin):  # every flow is fixed, so there is nothing but a balance to check
        return _solve(problem, stats, GridOptions(), request)
    method, most = InteriorPoint(problem, system, request.control), options.max_iterations or MOST_ROUNDS
    if isinstance(problem.cost, Custom):
        _probe(problem, method.flow, _flow_size(problem, system.supply))
    try:
        is_done = method.run(gap, most, request.start)
        is_out = len(method.history) == most
    except LimitReached:
        is_done, is_out = False, True
    except (RuntimeError, InputError):  # a pivot of zero, or a cost past the range of floats
        is_done = is_out = False
    stats.iterations, start = len(method.history) + is_done, request.start
    if np.isfinite(method.flow).all() and (is_done or is_out or len(method.history) > 1):
        reached = _from_interior(method, stats, gap, is_done)
        if is_done or is_out:
            return reached
        start = reached if method.is_near else None
    return GaveUp("it made no progress, as happens where there is no optimum", stats, start)


def _from_interior(method: InteriorPoint, stats: Stats, gap: float, is_done: bool) -> ConvexSolution:
    objective = method.problem._total(method.flow)[0]
    bound = min(method.bound, objective) if is_done else -math.inf
    solution = ConvexSolution(
        method.problem,
        Status.OPTIMAL if is_done else Status.LIMIT,
        stats,
        objective=objective,
        flow=method.flow,
        potential=np.nan_to_num(method.point.potential[:-1]),
        feasible=is_done,
        lower_bound=bound,
    )
    last = [Round(objective, bound, float(np.abs(method.move.flow).max()))] * is_done
    solution._target_gap, solution._history = gap, np.ravel(method.history + last)
    return solution


def _gap(problem: ConvexNetwork, request: Request) -> float:
    usual = JOINT_GAP if isinstance(problem.cost, Joint) else GAP
    return max(usual if request.gap is None else request.gap, LEAST_GAP)


def _near(problem: ConvexNetwork, request: Request) -> tuple[Solution, float] | None:
    """A feasible basis whose flow is near the start's, and a grid size for it."""
    given = None if request.start is None else claim_of(request.start).flow
    if given is None or isinstance(problem.cost, Joint):
        return None
    view, curved = view_of(problem._domain), np.flatnonzero(problem.cost._curved)
    flow = np.clip(np.rint(given) if problem.integer else given, view.lower, view.upper)
    flow = np.where(np.abs(flow) < NEAR_ZERO * np.abs(flow).max(initial=0), 0.0, flow)
    for share in NEAR:
        reach = share * _flow_size(problem, flow)
        reach = math.ceil(reach) if problem.integer else reach
        low, high = np.maximum(flow - reach, view.lower), np.minimum(flow + reach, view.upper)
        slope, rise = (
            view.cost.copy(),
            problem.cost._value(high[curved], curved) - problem.cost._value(low[curved], curved),
        )
        slope[curved] += rise / np.maximum((high - low)[curved], 1e-300)
        boxed = Resolver(problem._domain, request.solve_network).solve(
            request.control, cost=slope, lower=low, upper=high
        )
        if boxed.status == Status.OPTIMAL:
            return boxed, reach
    return None


def _solve(problem: ConvexNetwork, stats: Stats, options: GridOptions, request: Request) -> Solution | GaveUp:
    cost, linear = problem.cost, Resolver(problem._domain, request.solve_network)
    try:
        start, spacing = _near(problem, request) or (linear.solve(request.control), None)
        if start.status == Status.INFEASIBLE:
            return ConvexSolution(problem, start.status, stats, certificate=start.certificate)
        first = cast(Floats, claim_of(start).flow)
        if isinstance(cost, Custom | Joint):
            _probe(problem, first, _flow_size(problem, first))
        if not isinstance(cost, Joint) and (ray := _ray(problem, request)) is not None:
            return ConvexSolution(problem, Status.UNBOUNDED, stats, flow=first, certificate=ray)
    except LimitReached:
        return _unrefined(problem, stats, linear.last)
    gap, refinement = _gap(problem, request), Refinement(problem, linear, start, stats, request.control)
    refinement.spacing = spacing or refinement.spacing
    solution = refinement.answer(refinement.run(gap, options), gap)
    return stalled(solution) if refinement.has_stalled else solution


def _unrefined(problem: ConvexNetwork, stats: Stats, start: Solution | None) -> ConvexSolution:
    """The answer if a limit comes before the first grid."""
    flow = np.clip(0.0, problem._domain.lower, problem._domain.upper)
    if start is not None:
        flow, stats.pivots = cast(Floats, claim_of(start).flow), start.stats.pivots
    objective, potential = problem._total(flow)[0], np.zeros(problem.n_nodes)
    return ConvexSolution(
        problem,
        Status.LIMIT,
        stats,
        objective=objective,
        flow=flow,
        potential=potential,
        feasible=start is not None and start.feasible,
    )


class Refinement:
    """The rounds of one solve, and the best flow and bound so far."""

    def __init__(
        self, problem: ConvexNetwork, linear: Resolver, start: Solution, stats: Stats, control: Control
    ) -> None:
        self.problem, self.linear, self.stats, self.control = problem, linear, stats, control
        stats.pivots = start.stats.pivots
        # A joint cost is approximated along the axes through this flow.
        self.centre = cast(Floats, claim_of(start).flow).astype(float)
        self.spacing = _flow_size(problem, self.centre)
        self.engine = GridEngine(problem, start, _function(problem.cost, self.centre))
        self.flow, self.objective = self.centre.copy(), problem._total(self.centre)[0]
        self.bound, self.potential = -math.inf, np.zeros(problem.n_nodes)
        self.history: list[Round] = []
        self.has_stalled = False

    def run(self, gap: float, options: GridOptions) -> Status:
        is_integer, alpha = self.problem.integer, float(options.alpha)
        while len(self.history) < (options.max_iterations or MOST_ROUNDS):
            stop, may_shrink = self._solve_grid(alpha)
            size = self._take_stock(stop)
            is_close = relative_gap(self.bound + NOTHING * size, self.objective) <= gap
            if is_close and stop == Stop.OPTIMAL and not (is_integer and self.spacing > 1):
                return Status.OPTIMAL
            if stop == Stop.LIMIT or self.control.out_of_time():
                break
            if may_shrink and not is_integer and self.spacing <= FINEST * _flow_size(self.problem, self.flow):
                self.has_stalled = True
                break
            if may_shrink:
                self.spacing = (
                    max(math.floor(self.spacing * alpha), 1) if is_integer else self.spacing * alpha
                )
        return Status.LIMIT

    def _solve_grid(self, alpha: float) -> tuple[Stop, bool]:
        """Also return whether this grid has given all that it can."""
        engine, before = self.engine, self.engine.current.copy()
        engine.regrid(self.spacing)
        stop = engine.solve_round(self.control)
        if (
            stop == Stop.UNBLOCKED
            or not engine.is_feasible
            or np.abs(engine.current).max(initial=0) > LARGEST_FLOW
        ):
            raise NumericalError("the flows grow past what floats can balance; the problem may be unbounded")
        if not isinstance(self.problem.cost, Joint):
            return stop, True
        moved = _search_line(self.problem, engine, before)
        return stop, moved < SHORT_STEP * self.spacing * alpha or not self.history

    def _take_stock(self, stop: Stop) -> float:
        """Keep the round's flow and bound where they are better; return the size of the objective's terms."""
        engine, cost = self.engine, self.problem.cost
        prices = [engine.basis.potential]
        if self.stats.method == "reduced-gradient" and stop == Stop.OPTIMAL:
            prices.append(newton_steps(engine, self.control))
        self.centre[:] = engine.network_flow()
        value, size = self.problem._total(self.centre)
        if value <= self.objective + 1e-3 * NOTHING * size:
            self.objective, self.flow = value, self.centre.copy()
        if isinstance(cost, Joint):
            self._bound_by_tangent(cost)
        else:
            for potential in prices:
                if (bound := value - engine.gap_at(potential)) > self.bound:
                    self.bound, self.potential = bound, engine.by_node(potential)
        self.history.append(Round(self.objective, min(self.bound, self.objective), self.spacing))
        self.control.tell(f"round {len(self.history)}, between {show(self.bound)} and {show(self.objective)}")
        return size

    def _bound_by_tangent(self, cost: Joint) -> None:
        """The bound of the cost's tangent plane, which holds for this flow alone."""
        view = view_of(self.problem._domain)
        slope = view.cost + cost._gradient(self.flow, view.lower, view.upper)
        left = self.control.inner()
        left.spend(int(self.engine.meter.tally[PIVOTS]))
        try:
            plane = self.linear.solve(left, cost=slope)
        except LimitReached:
            self.bound = -math.inf
            return
        self.control.spend(plane.stats.pivots)
        self.bound = self.objective + plane.lower_bound - slope @ self.flow
        if (potential := claim_of(plane).potential) is not None:
            self.potential = potential

    def answer(self, status: Status, gap: float) -> ConvexSolution:
        self.stats.iterations = len(self.history)
        self.stats.pivots += int(self.engine.meter.tally[PIVOTS])
        solution = ConvexSolution(
            self.problem,
            status,
            self.stats,
            objective=self.objective,
            flow=_whole(self.flow) if self.problem.integer else self.flow,
            potential=self.potential,
            feasible=True,
            lower_bound=min(self.bound, self.objective),
        )
        solution._target_gap, solution._history = gap, np.ravel(self.history)
        return solution


def _whole(flow: Floats) -> Array:
    return np.rint(flow).astype(np.int64) if np.abs(flow).max(initial=0) < UNLIMITED else flow


def _function(cost: Cost, centre: Floats) -> Function | None:
    """What the grid must call for one arc's cost, if the cost is the user's."""
    if isinstance(cost, Joint):

        def along_axis(x: float, arc: int) -> float:
            moved = centre.copy()
            moved[arc] = x
            return cost.function(moved)

        return along_axis
    if isinstance(cost, Custom) and not is_compiled(cost.function):
        return lambda x, arc: cost._value(np.array([x]), np.array([arc]))[0]
    return cost.function if isinstance(cost, Custom) else None


def _search_line(problem: ConvexNetwork, engine: GridEngine, before: Floats) -> float:
    """Go only as far toward the approximation's optimum as pays (Feijoo and Meyer, 1984); return how far that is."""
    direction = engine.current - before

    def cost(step: float) -> float:
        engine.current = np.clip(before + step * direction, engine.curve.least, engine.curve.most)
        return problem._total(engine.network_flow())[0]

    step = line_search(cost, 1.0)
    cost(step)
    return step * float(np.abs(direction).max(initial=0))


def _flow_size(problem: ConvexNetwork, flow: Floats) -> float:
    """About the size of the flows, and so the first grid size."""
    used = np.abs(flow[flow != 0])
    size = float(np.quantile(used, 0.75)) if len(used) else 1.0
    return math.ceil(size) if problem.integer else size


def _probe(problem: ConvexNetwork, flow: Floats, spacing: float) -> None:
    """Try a user's function on a few points of each arc. The grid would find a fault only where it went."""
    network, arcs = problem._domain, np.arange(problem.n_arcs)
    reach = 4 * max(spacing, np.abs(flow).max(initial=0))
    low, high = (
        np.maximum(view_of(network).lower, flow - reach),
        np.minimum(view_of(network).upper, flow + reach),
    )
    if isinstance(problem.cost, Joint):
        along_axis = np.vectorize(cast(Function, _function(problem.cost, flow.astype(float))), otypes=[float])
        y = along_axis(np.clip(np.linspace(low, high, 5), low, high), arcs)
    else:
        curved, y = problem.cost._curved, np.zeros((17, len(arcs)))
        y[:, curved] = [
            problem.cost._value(np.clip(x, low, high)[curved], arcs[curved])
            for x in np.linspace(low, high, 17)
        ]
    refuse(network, ~np.isfinite(y).all(axis=0), "is not finite within its bounds")
    refuse(network, (np.diff(y, 2, axis=0) < -1e-9 * np.abs(y).max(axis=0)).any(axis=0), "is not convex")


def _ray(problem: ConvexNetwork, request: Request) -> Cycle | None:
    """Far out, each open arc's cost is straight or too steep to use. Find a cycle that pays there."""
    network, cost, parts = problem._domain, problem.cost, []
    view = view_of(network)
    for sign, bound in (1, view.upper), (-1, view.lower):
        arcs = np.flatnonzero(np.isinf(bound))
        slope = sign * view.cost[arcs]
        slope[cost._curved[arcs]] += cost._far_slope(sign, arcs[cost._curved[arcs]])
        parts.append(np.array([arcs, np.full(len(arcs), sign), slope])[:, slope < math.inf])
    arcs, sign, slope = np.hstack(parts)
    if not (slope < 0).any():
        return None
    arcs, supply = (
        arcs.astype(np.int64),
        Between(*(np.where(np.isinf(end), end, 0) for end in (view.low, view.high))),
    )
    bounds: Record = {
        "lower": np.where(sign > 0, 0, -math.inf),
        "upper": np.where(sign > 0, math.inf, 0),
    }
    cone = Network(
        network.tail[arcs], network.head[arcs], sign * slope, supply, gain=network.gain[arcs], **bounds
    )
    proof = Resolver(cone, request.solve_network).solve(request.control).certificate
    if not isinstance(proof, Cycle):
        return None
    names = listing([view.name_arc(arc) for arc in arcs[proof.arcs[:LISTED]]], len(proof.arcs))
    message = f"Any amount can flow along {names}, in the end at a cost of {show(proof.cost)} a unit."
    return dataclasses.replace(proof, message=message, arcs=arcs[proof.arcs])
