"""Huge numbers that mean "none": 1e9 or 1e30 for no bound, or as the cost of a forbidden arc.

They would set the scales and tolerances of the methods that work in floats. So such bounds are first left out, and such
costs cut down. That relaxes the problem: an answer that breaks none of those bounds, and uses none of those arcs, holds
for the user's problem with the same certificate. Otherwise what it ran into comes back, and it is solved again.
"""

import copy
import dataclasses
import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, cast

import numpy as np

from .._methods.simplex.warm import drop_arrays
from .._model.certificates import Cycle
from .._model.convex import ConvexNetwork
from .._model.costs import Custom, Joint
from .._model.linear import LinearProgram
from .._model.multi import Multicommodity, MulticommoditySolution
from .._model.network import Network, in_floats, network_of, unchecked, view_of, with_range
from .._model.numbers import extremes, frozen
from .._model.problem import Problem
from .._model.side import SideConstrained
from .._model.solution import Solution, Status, claim_of
from .._model.view import View
from .._runtime.errors import NumericalError
from .._runtime.types import Floats, Mask, Record

FAR = 1e4  # a bound is far if it is this many times all the smaller numbers: it would cost four digits
DEAR = 1e6  # and so is a cost; an honest penalty is seldom higher
CUT_DOWN = 1e3  # a dear cost becomes this many times the others, and so many times more if it is used
APART, DUST = 1e9, 1e-13  # two scales are so far apart; and this share of the larger is rounding
LARGEST = float(np.finfo(float).max)
PICKY_ROUNDS = 6  # after these all bounds come back at once, as each round is a solve
USER_FUNCTIONS = 2.0**53  # a user's cost function is probed up to here on an arc that has no bound


class Numbers(NamedTuple):
    """A problem's costs, and the bounds of first its variables and then its balances and rows."""

    cost: Floats
    lower: Floats
    upper: Floats


def solve_without_far_numbers(problem: Problem, solve: Callable[[Problem], Solution]) -> Solution:
    if isinstance(problem, Network) and _is_tame(view_of(problem)):
        return solve(problem)
    given = _numbers(problem)
    horizon = _horizon(
        np.append(given.lower, given.upper), FAR, np.abs(np.clip(0, given.lower, given.upper)).max(initial=0)
    )
    if isinstance(problem, ConvexNetwork) and isinstance(problem.cost, Custom | Joint):
        horizon = max(horizon, USER_FUNCTIONS)
    left_out = np.array([given.lower < -horizon, given.upper > horizon]) & np.isfinite(
        [given.lower, given.upper]
    )
    usual = _horizon(given.cost, DEAR, _ordinary(given.cost)) / DEAR
    # The side to which a variable would have to move to pay its dear cost must be the only one open.
    lower, upper = given.lower[: len(given.cost)], given.upper[: len(given.cost)]
    is_dear = ((given.cost > DEAR * usual) & (lower == 0)) | ((given.cost < -DEAR * usual) & (upper == 0))
    ceiling, pivots = CUT_DOWN * usual, 0
    for turn in itertools.count():
        if not (left_out.any() or is_dear.any()):
            break
        cost = np.where(is_dear, given.cost.clip(-ceiling, ceiling), given.cost)
        relaxed = Numbers(
            cost, np.where(left_out[0], -math.inf, given.lower), np.where(left_out[1], math.inf, given.upper)
        )
        try:
            solution = solve(_with_numbers(problem, relaxed))
        except (NumericalError, OverflowError, np.linalg.LinAlgError):
            break
        solution.stats.pivots = pivots = pivots + solution.stats.pivots
        broken, used = _offences(solution, given)
        if not ((broken & left_out).any() or (used & is_dear).any()):
            return _as_answer_to(problem, solution)
        left_out &= ~broken if turn < PICKY_ROUNDS else False
        if (used & is_dear).any():
            is_dear &= ceiling < DEAR * usual
            ceiling *= CUT_DOWN
    solution = solve(problem)
    solution.stats.pivots += pivots
    return solution


def _is_tame(view: View) -> bool:
    """A quick look, which spares most networks the search for their horizons."""
    horizon = FAR * float(np.abs(np.clip(0, view.low, view.high)).max(initial=0))
    for bound in view.lower, view.upper, view.low, view.high:
        if max(map(abs, extremes(bound))) > horizon and ((abs(bound) > horizon) & np.isfinite(bound)).any():
            return False
    return max(map(abs, extremes(view.cost))) <= DEAR * _ordinary(view.cost)


def solve_in_two_scales(problem: Problem, solve: Callable[[Problem], Solution]) -> Solution:
    """For huge bounds that bind. Floats cannot solve for 1e30 and for 1 at once, but they can add the two answers.

    One is any flow that meets the small numbers. The other is the optimum with those at zero, which has all the cost.
    """
    given = _numbers(problem)
    bounds = np.array([given.lower, given.upper])
    horizon = _horizon(bounds.ravel(), APART, np.abs(np.clip(0, *bounds)).max(initial=0))
    is_far = np.abs(bounds) > horizon
    unit = 2.0 ** (math.frexp(np.abs(bounds).min(initial=LARGEST, where=is_far))[1] - 1)
    lower, upper = bounds[:, : len(given.cost)]
    cannot_pay = np.where(given.cost > 0, lower >= 0, upper <= 0)  # these costs keep it off forbidden arcs
    small = solve_without_far_numbers(
        _with_numbers(
            problem,
            Numbers(given.cost * cannot_pay, *np.where(is_far, np.copysign(math.inf, bounds), bounds)),
        ),
        solve,
    )
    huge = solve_without_far_numbers(
        _with_numbers(problem, Numbers(given.cost, *np.where(is_far, bounds / unit, 0))), solve
    )
    if not (small.status == huge.status == Status.OPTIMAL and huge.objective):
        raise NumericalError("the numbers do not fall into two scales")
    shares = cast(Floats, huge._flow)
    flow = unit * shares * (np.abs(shares) > DUST) + cast(Floats, small._flow)
    huge._flow = flow.clip(lower, upper)
    huge._objective, huge.lower_bound, huge.upper_bound = (
        unit * each for each in (huge.objective, huge.lower_bound, huge.upper_bound)
    )
    return _as_answer_to(problem, huge)


def _ordinary(cost: Floats) -> float:
    """The size of an ordinary cost, even if most are dear: the first tenth's."""
    sizes = np.abs(cost[cost != 0][:: len(cost) // 1000 + 1])
    return float(np.quantile(sizes, 0.1, method="lower")) if len(sizes) and sizes.min() < DEAR else 1.0


def _horizon(numbers: Floats, ratio: float, known: float) -> float:
    """The size past which numbers are far: `ratio` times the largest that is not, from a `known` size up."""
    sizes = np.abs(numbers)
    reached = float(known) or min(float(sizes.min(initial=1.0, where=sizes > 0)), 1.0)
    while (
        largest := float(sizes.max(initial=0, where=(sizes <= ratio * reached) & (sizes < math.inf)))
    ) > reached:
        reached = largest
    return ratio * reached


def _networks(problem: Problem) -> Sequence[Network]:
    match problem:
        case ConvexNetwork():
            return [in_floats(problem.network)]
        case SideConstrained():
            return [in_floats(problem.network), in_floats(problem._extras)]
        case Multicommodity():
            return [in_floats(each) for each in problem.commodities]
    return [in_floats(network_of(problem))]


def _numbers(problem: Problem) -> Numbers:
    if isinstance(problem, LinearProgram):
        return Numbers(
            problem.cost, np.append(problem.lower, problem.low), np.append(problem.upper, problem.high)
        )
    views = [view_of(each) for each in _networks(problem)]
    cost = [each.cost for each in views]
    lower = [each.lower for each in views] + [each.low for each in views]
    upper = [each.upper for each in views] + [each.high for each in views]
    if isinstance(problem, SideConstrained):
        lower, upper = [*lower, problem.low], [*upper, problem.high]
    elif isinstance(problem, Multicommodity) and problem.commodities:
        lower, upper = [*lower, np.full(problem.n_arcs, -math.inf)], [*upper, problem.capacity]
    elif isinstance(problem, Multicommodity):
        cost, lower, upper = (
            [problem.cost],
            [np.zeros(problem.n_arcs), problem.demand],
            [problem.capacity, problem.demand],
        )
    return Numbers(*(np.concatenate(each).astype(float) for each in (cost, lower, upper)))


def _with_numbers(problem: Problem, numbers: Numbers) -> Problem:
    columns = len(numbers.cost)
    if isinstance(problem, LinearProgram):
        (lower, low), (upper, high) = (np.split(each, [columns]) for each in numbers[1:])
        return dataclasses.replace(problem, cost=numbers.cost, lower=lower, upper=upper, low=low, high=high)
    networks, arc, node = [], 0, columns
    for each in _networks(problem):
        arcs, nodes = slice(arc, arc := arc + each.n_arcs), slice(node, node := node + each.n_nodes)
        cost, lower, upper = (frozen(array[arcs]) for array in numbers)
        networks.append(
            with_range(
                unchecked(each, cost=cost, lower=lower, upper=upper),
                numbers.lower[nodes],
                numbers.upper[nodes],
            )
        )
    changes: Record
    match problem:
        case ConvexNetwork():
            upper = np.minimum(
                networks[0].upper,
                np.floor(problem.cost._ceiling()) if problem.integer else problem.cost._ceiling(),
            )
            changes = {"network": networks[0], "_domain": unchecked(networks[0], upper=frozen(upper))}
        case SideConstrained():
            changes = {"network": networks[0], "low": numbers.lower[node:], "high": numbers.upper[node:]}
            changes |= {f"extra_{name}": getattr(networks[1], name) for name in Numbers._fields}
        case Multicommodity() if problem.commodities:
            changes = {
                "commodities": tuple(networks),
                "network": problem.network.replace(upper=numbers.upper[node:]),
            }
        case Multicommodity():
            changes = {"network": problem.network.replace(cost=numbers.cost, upper=numbers.upper[:columns])}
        case _:
            return networks[0]
    changed = copy.copy(problem)
    changed._set(**changes)
    return changed


def _offences(solution: Solution, given: Numbers) -> tuple[Mask, Mask]:
    """The lower and upper bounds that the answer breaks or that would stop its ray, and the variables that it uses."""
    broken, used = np.zeros((2, len(given.lower)), np.bool_), np.zeros(len(given.cost), np.bool_)
    if solution.status == Status.INFEASIBLE:
        return broken, used
    problem, values = solution.problem, cast(Floats, claim_of(solution).flow)
    if isinstance(solution, MulticommoditySolution) and solution.problem.commodities:
        values = solution._by_commodity().toarray().ravel()
    levels = _levels(problem, values)
    broken |= [levels < given.lower, levels > given.upper]
    if not isinstance(ray := solution.certificate, Cycle):
        return broken, values != 0
    change = _levels(problem, np.bincount(ray.arcs, ray.direction, len(values)))
    return broken | [change < 0, change > 0], change[: len(values)] != 0


def _levels(problem: Problem, values: Floats) -> Floats:
    """What each bound of `Numbers` applies to."""
    if isinstance(problem, LinearProgram | SideConstrained):
        return np.append(values, problem._program().matrix @ values)
    if isinstance(problem, Multicommodity) and not problem.commodities:
        return np.append(values, np.zeros(len(problem.demand)))
    networks = _networks(problem)
    flows = values.reshape(len(networks), problem.n_arcs)
    outflows = [
        np.bincount(each.tail, flow, each.n_nodes) - np.bincount(each.head, flow * each.gain, each.n_nodes)
        for each, flow in zip(networks, flows, strict=True)
    ]
    return np.concatenate(
        [values, *outflows, flows.sum(axis=0) if isinstance(problem, Multicommodity) else []]
    )


def _as_answer_to(problem: Problem, solution: Solution) -> Solution:
    solution._is_proven = False
    solution.problem = problem
    vars(solution).pop("reduced_cost", None)
    drop_arrays(solution)  # they hold the relaxed bounds
    return solution
