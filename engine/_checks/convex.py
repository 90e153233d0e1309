"""Check an answer to a `ConvexNetwork`.

The potentials split the problem into one minimisation for each arc, and those minima add up to a
lower bound. For a quadratic cost they are plain.
Others are found by a search of its own, which uses only the cost's values.
"""

import dataclasses
import math

import numpy as np

from .._model.certificates import Cycle
from .._model.convex import ConvexNetwork, ConvexSolution
from .._model.costs import Joint, Quadratic
from .._model.network import unchecked, view_of
from .._model.numbers import frozen
from .._model.solution import Status
from .._runtime.types import Array, Floats
from .basics import certificate_of, require, vector
from .claims import Answer, Proof
from .floats import ROUNDING, TOLERANCE
from .inexact import Balances, check_float_flow, shortfall_under
from .network import check_cycle, check_infeasible, ray_of_cycle

SEARCH_STEPS = 200  # each doubles or quarters the step, so this spans the range of useful floats


def prove_convex(solution: ConvexSolution, with_bound: bool) -> Proof | None:
    problem, network, answer = solution.problem, solution.problem._domain, Answer.of(solution)
    if answer.status == Status.INFEASIBLE:
        check_infeasible(network, answer.certificate)
        return None
    view, flow = view_of(network), vector(answer.flow, network.n_arcs, "flow")
    if answer.is_feasible:
        balances = check_float_flow(view, flow)
        require(not problem.integer or (flow % 1 == 0).all(), "the flow is not whole")
    else:
        require(((flow >= view.lower) & (flow <= view.upper)).all(), "a flow is outside its bounds")
    if answer.status == Status.UNBOUNDED:
        _check_far_out(problem, certificate_of(answer.certificate, Cycle, "ray"))
        return None
    potential, (cost, size) = vector(answer.potential, network.n_nodes, "potential"), problem._total(flow)
    rounding = TOLERANCE * (size - abs(problem.constant)) + ROUNDING * size
    if not (answer.is_feasible and with_bound):
        return Proof(cost, None if answer.is_feasible else -math.inf, rounding, rounding)
    counted = max(size - balances.size, 0) + balances.cost_scale  # less the linear terms that cancel
    slack = TOLERANCE * max(counted - abs(problem.constant), 0) + ROUNDING * counted
    if isinstance(problem.cost, Joint):  # a convex function lies above its tangent plane
        slope = frozen(view.cost + problem.cost._gradient(flow, view.lower, view.upper))
        shortfall = shortfall_under(Balances(dataclasses.replace(view, cost=slope), flow), potential)
    else:
        curved, typical = problem.cost._curved, size / (np.abs(flow).sum() or 1)
        lower, upper = (frozen(np.where(curved, flow, bound)) for bound in (view.lower, view.upper))
        balances.least_cost = min(balances.least_cost, typical)
        balances.reach += float(np.abs(flow[curved]).sum())
        shortfall = shortfall_under(balances, potential, balances.arcs._replace(lower=lower, upper=upper))
        shortfall += math.fsum(
            _shortfall_on_each(problem, np.flatnonzero(curved), flow[curved], potential, typical)
        )
    return Proof(cost, cost - shortfall, slack, rounding)


def _check_far_out(problem: ConvexNetwork, cycle: Cycle) -> None:
    network = problem._domain
    ray, cost = ray_of_cycle(network, cycle), view_of(network).cost.copy()
    for sign in 1, -1:
        arcs = np.flatnonzero((sign * ray > 0) & problem.cost._curved)
        cost[arcs] += sign * problem.cost._far_slope(sign, arcs)
    require(np.isfinite(cost).all(), "a cost grows faster than linearly along the ray")
    check_cycle(unchecked(network, cost=frozen(cost)), cycle)


def _shortfall_on_each(
    problem: ConvexNetwork, arcs: Array, flow: Floats, potential: Floats, typical: float
) -> Floats:
    """How much lower each arc's cost less its worth could be. `typical` is the cost of a unit of flow.

    Five points around a centre bound a convex function from below, if the outer ones lie no lower than the
    inner ones: each stretch is above the lines through its neighbours. The centre moves downhill, and the
    points close in.
    """
    view, best = view_of(problem._domain), np.full(len(arcs), -math.inf)
    at_tail, at_head = potential[view.tail[arcs]], (problem._domain.gain * potential[view.head])[arcs]
    rate, levels = view.cost[arcs] - (at_tail - at_head), np.abs(at_tail) + np.abs(at_head)
    # A slope this small counts as level. With gains, high potentials round the rate itself.
    flat = TOLERANCE * (np.abs(view.cost[arcs]) + np.minimum(levels, typical))
    doubt = 0.0 if view.gain is None else 2.0**-52 * levels * np.abs(flow) * (view.gain[arcs] != 1)
    if isinstance(problem.cost, Quadratic) and not problem.integer:
        curvature = problem.cost._table[arcs, 0]
        slope = rate + curvature * flow
        way = np.clip(-slope / curvature, view.lower[arcs] - flow, view.upper[arcs] - flow)
        exact: Floats = np.maximum(-way * (slope + curvature * way / 2), 0) + doubt
        return exact
    live, centre, here = np.arange(len(arcs)), flow.copy(), problem.cost._value(flow, arcs)
    step = np.full(len(arcs), 1.0 if problem.integer else 1e-3 * (np.abs(centre).max(initial=0) or 1))
    finest = 1e-15 * (np.abs(here).sum() + np.abs(view.cost[arcs] * flow).sum())  # of the flow's own cost
    for _ in range(SEARCH_STEPS):
        if not len(live):
            break
        x = np.clip(
            centre[live] + step[live] * np.arange(-2, 3)[:, None],
            view.lower[arcs[live]],
            view.upper[arcs[live]],
        )
        with np.errstate(all="ignore"):
            convex = problem.cost._value(x.ravel(), np.tile(arcs[live], 5)).reshape(x.shape)
            y, width = convex + rate[live] * (x - flow[live]), np.diff(x, axis=0)
            noise = 1e-15 * (np.abs(convex) + np.abs(y)).max(axis=0)
            rise = np.diff(y, axis=0)
            rise[np.abs(rise) <= flat[live] * width + 4 * noise] = 0
            is_held = (rise[0] <= 0) & (rise[3] >= 0) | (x[0] == view.lower[arcs[live]]) & (rise[3] >= 0)
            is_held |= (x[4] == view.upper[arcs[live]]) & (rise[0] <= 0)
            slope = np.where(width > 0, rise / width, np.nan)
            edge = np.full((1, len(live)), np.nan)
            from_left = y[:-1] + np.minimum(np.vstack([edge, slope[:-1]]), 0) * width
            from_right = y[1:] - np.maximum(np.vstack([slope[1:], edge]), 0) * width
            dips = np.where(
                width > 0,
                np.nan_to_num(np.fmax(from_left, from_right), nan=-math.inf, neginf=-math.inf),
                y[1:],
            )
        lowest = y.min(axis=0)
        bound = np.where(problem.integer & (step[live] == 1), lowest, np.minimum(dips.min(axis=0), lowest))
        best[live] = np.fmax(best[live], np.where(is_held, bound, -math.inf))
        centre[live] = np.where(
            y[2] <= lowest + 4 * noise, x[2], x[np.argmin(y, axis=0), np.arange(len(live))]
        )
        step[live] *= np.where(is_held, 0.25, 2)
        step[live] = np.ceil(step[live]) if problem.integer else step[live]
        settled = 100 * np.minimum(noise, finest) + 1e-17 * np.abs(rate * centre).mean()
        live = live[~(lowest - best[live] <= settled)]
    shortfall: Floats = np.maximum(here - best, 0) + doubt
    return shortfall
