"""Solve a `Network` by the simplex, and put the outcome in the user's terms."""

import math

import numpy as np

from .._control import Control
from .._model.certificates import Cut, cut_around, cycle_along
from .._model.form import Standardized, overflow
from .._model.network import Network
from .._model.numbers import python_numbers, total
from .._model.solution import Solution, Stats, Status
from .._types import Array, Number
from .driver import Outcome, Simplex
from .forest import Snapshot, total_cost
from .options import DEFAULTS, Options
from .small import solve_small
from .warm import Kept, differs_only_in_costs, snapshot_from

KEEP_ARRAYS_UP_TO = 4_000_000  # arcs; they add about half to the memory of a problem and its solution


def solve_network(
    network: Network,
    options: Options,
    control: Control,
    start: Solution | Snapshot | None = None,
    consume: bool = False,
) -> Solution:
    """With `consume`, the start's arrays are changed in place, and it cannot start another solve."""
    is_plain = options is DEFAULTS and control.is_unlimited and start is None
    if is_plain and (solution := solve_small(network)) is not None:
        return solution
    standard = Standardized(network)
    if (cut := imbalance(standard)) is not None:
        return Solution(network, Status.INFEASIBLE, Stats(method="simplex"), certificate=cut)
    if network.n_nodes == 0:
        empty = network._cost.copy()
        zero = total(empty, network._exact)
        return Solution(
            network, Status.OPTIMAL, Stats(method="simplex"), objective=zero, flow=empty, potential=empty
        )
    simplex = start._basis.simplex if isinstance(start, Solution) and start._basis else None
    if simplex and simplex.options == options and differs_only_in_costs(network, start.problem):  # type: ignore[union-attr]
        simplex = simplex if consume else simplex.copy()
        outcome = simplex.reprice(standard.form, control)
    else:
        simplex = Simplex(standard.form, options, network._rounding, standard.has_hub)
        outcome = simplex.solve(
            control, start if isinstance(start, Snapshot) else snapshot_from(start, standard)
        )
    stats = simplex.meter.stats("simplex", cost_bits=8 * simplex.engine.arcs.cost.itemsize)
    solution = to_solution(standard, outcome, stats)
    is_worth_keeping = outcome.status == Status.OPTIMAL and network.n_arcs <= KEEP_ARRAYS_UP_TO
    solution._basis = Kept(
        outcome.snapshot, standard.ranged, standard.split, simplex if is_worth_keeping else None
    )
    return solution


def imbalance(standard: Standardized) -> Cut | None:
    """The proof of infeasibility, if the supplies do not add up to zero."""
    network, supply = standard.network, standard.form.supply
    if network._exact:
        surplus, allowed = supply.sum(), 0.0
    else:
        surplus, allowed = total(supply, False), network._rounding * np.abs(supply).sum()
    if abs(surplus) <= allowed:
        return None
    return cut_around(network, np.ones(network.n_nodes, np.bool_), bool(surplus > 0))


def to_solution(standard: Standardized, outcome: Outcome, stats: Stats) -> Solution:
    network, status = standard.network, outcome.status
    if outcome.starved is not None:
        # A set that holds the hub has no meaning for the user, but the nodes outside it do: they
        # have a surplus that cannot leave.
        surplus = standard.has_hub and bool(outcome.starved[-1])
        cut = cut_around(network, outcome.starved[: network.n_nodes] != surplus, surplus)
        return Solution(network, status, stats, certificate=cut)
    flow = standard.flow(outcome.flow)
    if outcome.cycle is not None:
        arcs, direction = outcome.cycle
        if not all(map(standard.is_open, arcs.tolist(), direction.tolist())):
            raise overflow("the flow on an arc reaches")
        arcs = standard.whole_arcs()[arcs]
        own = arcs < network.n_arcs
        cycle = cycle_along(network, arcs[own], direction[own])
        return Solution(network, status, stats, flow=flow, certificate=cycle)
    potential = standard.potential(outcome.potential)
    solution = Solution(
        network,
        status,
        stats,
        objective=total_cost(network._cost, flow),
        flow=flow,
        potential=potential,
        feasible=outcome.feasible,
    )
    if status == Status.LIMIT:
        bound_from_below(solution)
    return solution


def bound_from_below(solution: Solution) -> None:
    """Keep the better Lagrangian bound of two: from the basis's potentials, and from zero ones."""
    solution.lower_bound = _lagrangian(solution.problem, solution.potential, solution.reduced_cost)
    zero = np.zeros_like(solution.potential)
    plain = _lagrangian(solution.problem, zero, solution.problem._cost)
    if plain > solution.lower_bound:
        solution.lower_bound, solution._potential = plain, zero
        del solution.reduced_cost


def _lagrangian(network: Network, potential: Array, reduced: Array) -> Number:
    terms: list[Number] = []
    for price, (least, most) in (reduced, (network.lower, network.upper)), (potential, network._range):
        for chosen, bound in (price > 0, least), (price < 0, most):
            chosen &= bound != 0
            if (abs(bound[chosen]) == math.inf).any():
                return -math.inf
            factors = (
                python_numbers(price[chosen], network._exact),
                python_numbers(bound[chosen], network._exact),
            )
            terms += [a * b for a, b in zip(*factors, strict=True)]
    return sum(terms) if network._exact else math.fsum(terms)
