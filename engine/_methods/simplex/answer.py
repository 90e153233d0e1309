"""Solve a `Network` by the simplex, and put the outcome in the user's terms."""

import math

import numpy as np

from ..._model.certificates import Cut, cut_around, cycle_along
from ..._model.network import Network, view_of
from ..._model.numbers import python_numbers, total
from ..._model.solution import NetworkSolution, Solution, Stats, Status
from ..._runtime.control import Control
from ..._runtime.types import Array, Number
from ..standard_form import NONE, Standardized, overflow
from . import one_call
from .driver import Outcome, Simplex
from .forest import Guess, Snapshot, could_overflow, total_cost
from .options import DEFAULTS, Options
from .probe import DEGENERATE, PIVOTS, WALKED
from .warm import Kept, can_reprice, guess_from, kept_by

# Up to here the calls from Python would take longer than the pivots. Such a solve ends within milliseconds.
SMALL_ARCS, SMALL_NODES, ONE_CALL_PIVOTS = 40_000, 320, 1_000_000
KEEP_ARRAYS_UP_TO = 4_000_000  # arcs; they add about half to the memory of a problem and its solution


def solve_network(
    network: Network,
    options: Options,
    control: Control,
    start: Solution | Guess | None = None,
    consume: bool = False,
) -> NetworkSolution:
    """With `consume`, the start's arrays are changed in place, and it cannot start another solve."""
    is_default = options is DEFAULTS or options == DEFAULTS
    if is_default and is_small(network) and (solution := in_one_call(network, control, start)) is not None:
        return solution
    standard = Standardized(network)
    if (cut := imbalance(standard)) is not None:
        return NetworkSolution(network, Status.INFEASIBLE, Stats(method="simplex"), certificate=cut)
    view = view_of(network)
    if network.n_nodes == 0:
        empty = view.cost.copy()
        zero = total(empty, view.exact)
        return NetworkSolution(
            network, Status.OPTIMAL, Stats(method="simplex"), objective=zero, flow=empty, potential=empty
        )
    kept = kept_by(start)
    simplex = kept and kept.simplex
    if isinstance(start, Solution) and simplex and simplex.options == options and can_reprice(network, start):
        simplex = simplex if consume else simplex.copy()
        outcome = simplex.reprice(standard.net, control)
    else:
        simplex = Simplex(standard.net, options, view.rounding, standard.has_hub)
        guess = start if isinstance(start, Guess) else guess_from(start, standard)
        if guess is not None and view.is_oversized and could_overflow(standard.net, guess.snapshot):
            guess = None
        outcome = simplex.solve(control, guess)
    stats = simplex.meter.stats("simplex", cost_bits=8 * simplex.engine.arcs.cost.itemsize)
    solution = to_solution(standard, outcome, stats)
    is_worth_keeping = (
        outcome.status == Status.OPTIMAL and network.n_arcs <= KEEP_ARRAYS_UP_TO and not options.is_own
    )
    assert outcome.snapshot is not None
    solution._basis = Kept(
        outcome.snapshot,
        standard.ranged,
        standard.split,
        simplex.has_prices,
        simplex if is_worth_keeping else None,
    )
    return solution


def is_small(network: Network) -> bool:
    return network.n_arcs <= SMALL_ARCS and 0 < network.n_nodes <= SMALL_NODES


def in_one_call(network: Network, control: Control, start: Solution | Guess | None) -> NetworkSolution | None:
    """None for all but a plain optimum. The full driver finds certificates, and copes with any numbers."""
    view, kept = view_of(network), None if start is None else kept_by(start)
    if view.low is not view.high or view.gain is not None or not control.allows(ONE_CALL_PIVOTS):
        return None
    if start is not None and (kept is None or len(kept.ranged) + len(kept.split)):
        return None
    nodes, arcs, is_loaded = len(view.low), len(view.tail), False
    ends, numbers, supply = (
        np.empty((2, arcs), np.int32),
        np.empty((one_call.BY_ARC, arcs)),
        view.low.astype(float),
    )
    ends[0], ends[1], numbers[0], numbers[1], numbers[2] = (
        view.tail,
        view.head,
        view.cost,
        view.lower,
        view.upper,
    )
    space = one_call.space_for(nodes, arcs)
    if kept is not None:
        counts = np.zeros((3, nodes), np.int64)
        state, rooted = kept.snapshot
        is_loaded = one_call.load_warm(ends, numbers, supply, view.exact, state, rooted, counts, *space[:5])
    if one_call.solve_in_one_call(ends, numbers, supply, view.exact, is_loaded, *space) != one_call.SOLVED:
        return None
    kind, count = view.cost.dtype, space.counters.item
    flow, prices = numbers[one_call.FLOW].astype(kind), space.amounts[one_call.POTENTIAL].astype(kind)
    stats = Stats(
        method="simplex", pivots=count(PIVOTS), degenerate_pivots=count(DEGENERATE), work=count(WALKED)
    )
    solution = NetworkSolution(
        network, Status.OPTIMAL, stats, objective=prices.item(nodes), flow=flow, potential=prices[:nodes]
    )
    solution._basis = Kept(Snapshot(space.state, space.rooted), NONE, NONE)
    return solution


def imbalance(standard: Standardized) -> Cut | None:
    """The proof of infeasibility, if the supplies do not add up to zero."""
    network, supply = standard.network, standard.net.supply
    if view_of(network).exact:
        surplus, allowed = supply.sum(), 0.0
    else:
        surplus, allowed = total(supply, False), view_of(network).rounding * np.abs(supply).sum()
    if abs(surplus) <= allowed:
        return None
    return cut_around(network, np.ones(network.n_nodes, np.bool_), bool(surplus > 0))


def to_solution(standard: Standardized, outcome: Outcome, stats: Stats) -> NetworkSolution:
    network, status = standard.network, outcome.status
    if outcome.starved is not None:
        # A set that holds the hub has no meaning for the user, but the nodes outside it do: they
        # have a surplus that cannot leave.
        surplus = standard.has_hub and bool(outcome.starved[-1])
        cut = cut_around(network, outcome.starved[: network.n_nodes] != surplus, surplus)
        return NetworkSolution(network, status, stats, certificate=cut)
    flow = standard.flow(outcome.flow)
    if outcome.cycle is not None:
        arcs, direction = outcome.cycle
        if not all(map(standard.is_open, arcs.tolist(), direction.tolist())):
            raise overflow("the flow on an arc reaches")
        arcs = standard.parent_arcs()[arcs]
        own = arcs < network.n_arcs
        cycle = cycle_along(network, arcs[own], direction[own])
        return NetworkSolution(network, status, stats, flow=flow, certificate=cycle)
    potential = standard.potential(outcome.potential)
    solution = NetworkSolution(
        network,
        status,
        stats,
        objective=total_cost(view_of(network).cost, flow),
        flow=flow,
        potential=potential,
        feasible=outcome.feasible,
    )
    if status == Status.LIMIT:
        bound_from_below(solution)
    return solution


def bound_from_below(solution: NetworkSolution) -> None:
    """Keep the better Lagrangian bound of two: from the basis's potentials, and from zero ones."""
    solution.lower_bound = _lagrangian(solution.problem, solution.potential, solution.reduced_cost)
    zero = np.zeros_like(solution.potential)
    plain = _lagrangian(solution.problem, zero, view_of(solution.problem).cost)
    if plain > solution.lower_bound:
        solution.lower_bound, solution._potential = plain, zero
        del solution.reduced_cost


def _lagrangian(network: Network, potential: Array, reduced: Array) -> Number:
    terms: list[Number] = []
    view = view_of(network)
    for price, (least, most) in (
        (reduced, (network.lower, network.upper)),
        (potential, view.given_range),
    ):
        for chosen, bound in (price > 0, least), (price < 0, most):
            chosen &= bound != 0
            if (abs(bound[chosen]) == math.inf).any():
                return -math.inf
            factors = (
                python_numbers(price[chosen], view.exact),
                python_numbers(bound[chosen], view.exact),
            )
            terms += [a * b for a, b in zip(*factors, strict=True)]
    return sum(terms) if view.exact else math.fsum(terms)
