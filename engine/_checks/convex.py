"""Check an answer to a `ConvexNetwork`.

The potentials split the problem into one minimisation for each arc, and those minima add up to a
lower bound. They are found here by a search of its own, which uses only the cost's values.
"""

import math

import numpy as np

from .._model.certificates import Cycle
from .._model.convex import ConvexNetwork, ConvexSolution
from .._model.costs import Joint
from .._model.linear import program_of
from .._model.network import view_of
from .._model.solution import Solution, Status
from .._runtime.errors import VerificationError
from .._runtime.types import Array, Floats
from .basics import require
from .linear import check_bounds, check_ray, lagrangian, vector
from .network import check_flow, check_network

SEARCH_STEPS = 200  # each doubles or quarters the step, so this spans the range of useful floats
FLAT = 1e-9  # a slope within this share of the prices that make it up is level


def check_convex(solution: ConvexSolution) -> None:
    problem, network, proof = solution.problem, solution.problem._domain, solution.certificate
    if solution.status == Status.INFEASIBLE:
        check_network(Solution(network, solution.status, solution.stats, certificate=proof))
        return
    flow = vector(solution._flow, network.n_arcs, "flow")
    if solution.feasible or solution.status != Status.LIMIT:
        check_flow(network, flow)
        require(not problem.integer or (flow % 1 == 0).all(), "the flow is not whole")
    view = view_of(network)
    if solution.status == Status.UNBOUNDED:
        if not isinstance(proof, Cycle):
            raise VerificationError("an unbounded answer needs a ray")
        cost = view.cost.copy()
        for sign in 1, -1:
            arcs = proof.arcs[(sign * proof.direction > 0) & problem.cost._curved[proof.arcs]]
            cost[arcs] += sign * problem.cost._far_slope(sign, arcs)
        require(np.isfinite(cost).all(), "a cost grows faster than linearly along the ray")
        check_ray(program_of([network.replace(cost=cost)]), proof)
        return
    potential, (objective, size) = (
        vector(solution._potential, network.n_nodes, "potential"),
        problem._total(flow),
    )
    if isinstance(problem.cost, Joint):  # a convex function lies above its tangent plane
        slope = view.cost + problem.cost._gradient(flow, view.lower, view.upper)
        bound, more = lagrangian(program_of([network]), slope, potential)
        bound += objective - slope @ flow
    else:
        curved = problem.cost._curved
        rest = network.replace(
            lower=np.where(curved, 0, view.lower),
            upper=np.where(curved, 0, view.upper),
        )
        bound, more = lagrangian(program_of([rest]), view.cost, potential)
        arcs = np.flatnonzero(curved)
        bound += problem.constant + math.fsum(_least_on_each(problem, arcs, flow[arcs], potential))
    check_bounds(solution, objective, size + (more if math.isfinite(more) else 0), bound)


def _least_on_each(problem: ConvexNetwork, arcs: Array, centre: Floats, potential: Floats) -> Floats:
    """Five points around a centre bound a convex function from below, if the outer ones lie no lower than the
    inner ones: each stretch is above the lines through its neighbours. The centre moves downhill, and the
    points close in."""
    network, best = problem._domain, np.full(len(arcs), -math.inf)
    at_tail, at_head = potential[network.tail[arcs]], (network.gain * potential[network.head])[arcs]
    view = view_of(network)
    rate, flat = (
        view.cost[arcs] - at_tail + at_head,
        FLAT * (np.abs(view.cost[arcs]) + np.abs(at_tail) + np.abs(at_head)),
    )
    live, centre = np.arange(len(arcs)), centre.astype(float)
    step = np.full(len(arcs), 1.0 if problem.integer else 1e-3 * (np.abs(centre).max(initial=0) or 1))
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
            y, width = convex + rate[live] * x, np.diff(x, axis=0)
            noise = 1e-15 * (np.abs(convex) + np.abs(rate[live] * x)).max(axis=0)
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
        live = live[~(lowest - best[live] <= 100 * noise + 1e-17 * np.abs(rate * centre).mean())]
    return best
