"""A basis that outlives its solve, to start another."""

import copy
from typing import NamedTuple

import numpy as np

from ..._model.network import Network, first_difference, network_of, view_of
from ..._model.problem import Problem
from ..._model.solution import NetworkSolution, Solution, Stats, Status, added_up
from ..._runtime.errors import InputError
from ..._runtime.types import Array
from ..standard_form import NONE, Standardized
from .crossover import crossover
from .driver import Simplex
from .forest import AT_LOWER, AT_UPPER, BASIC, Guess, Snapshot


class Kept(NamedTuple):
    """A snapshot, and which helper arcs its standard form had. A change of bounds can change those."""

    snapshot: Snapshot
    ranged: Array
    split: Array
    has_prices: bool = False  # whether the trees stand at the levels of the solution's potentials
    simplex: Simplex | None = None  # after an optimum: with its arrays, which a change of costs can reuse

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Kept, self[:4]


def kept_by(solution: object) -> Kept | None:
    basis = solution._basis if isinstance(solution, Solution) else None
    return basis if isinstance(basis, Kept) else None


def drop_arrays(solution: Solution) -> None:
    """Keep the basis alone, for a caller that holds many solutions."""
    if (kept := kept_by(solution)) is not None:
        solution._basis = kept._replace(simplex=None)


def restated(problem: Problem, parts: list[Solution], **changes: object) -> Solution:
    """The last answer as one to this problem, which differs from that part's only in some numbers."""
    solution = copy.copy(parts[-1])
    vars(solution).update(changes, problem=problem, stats=added_up([each.stats for each in parts]))
    vars(solution).pop("reduced_cost", None)
    drop_arrays(solution)  # they hold the other numbers
    return solution


def as_start(standard: Standardized, guess: Guess, stats: Stats) -> Solution:
    """A first basis with its prices, as one method hands it to another."""
    assert guess.price is not None
    start = NetworkSolution(standard.network, Status.LIMIT, stats, potential=standard.potential(guess.price))
    start._basis = Kept(guess.snapshot, standard.ranged, standard.split, has_prices=True)
    return start


def differs_only_in_costs(network: Network, other: Network) -> bool:
    new, old = view_of(network), view_of(other)
    pairs = (new.lower, old.lower), (new.upper, old.upper), (new.low, old.low), (new.high, old.high)
    return new.exact == old.exact and all(one is two or np.array_equal(one, two) for one, two in pairs)


def can_reprice(network: Network, start: Solution) -> bool:
    """Whether the simplex can go on in the very arrays where it stopped."""
    kept = kept_by(start)
    return (
        kept is not None
        and kept.simplex is not None
        and differs_only_in_costs(network, network_of(start.problem))
    )


def check_start(problem: Problem, start: object) -> None:
    if not isinstance(start, Solution):
        raise InputError(f"start must be a solution, not {type(start).__name__}")
    new, old = network_of(problem), network_of(start.problem)
    if (new.n_nodes, new.n_arcs) != (old.n_nodes, old.n_arcs):
        sizes = [f"{each.n_nodes:,} nodes and {each.n_arcs:,} arcs" for each in (old, new)]
        raise InputError(f"the start does not fit: it is for {sizes[0]}, but the problem has {sizes[1]}")
    if (arc := first_difference(new, old)) is not None:
        raise InputError(
            f"the start does not fit: its arc {arc} is {view_of(old).name_arc(arc)}, which is not the problem's"
        )


def guess_from(start: Solution | None, standard: Standardized) -> Guess | None:
    """The start's basis. One that grew from another method's prices is in many pieces, and needs its prices too."""
    snapshot, kept = snapshot_from(start, standard), kept_by(start)
    if snapshot is None or start is None:
        return None
    has_prices = kept is not None and kept.has_prices
    return Guess(
        snapshot, standard.prices(start._potential) if has_prices and start._potential is not None else None
    )


def snapshot_from(start: Solution | None, standard: Standardized) -> Snapshot | None:
    """The start's basis in this standard form's numbering, if it has anything to offer."""
    if start is None:
        return None
    network, kept = standard.network, kept_by(start)
    if kept is None:
        if start._flow is None or np.shape(start._flow) != (network.n_arcs,):
            return None
        kept = _from_flow(start)
    if np.array_equal(kept.ranged, standard.ranged) and np.array_equal(kept.split, standard.split):
        state = kept.snapshot.state
    else:
        known = np.zeros(2 * (network.n_arcs + network.n_nodes), np.int8)
        known[_keys(network.n_arcs, network.n_nodes, kept.ranged, kept.split)] = kept.snapshot.state
        state = known[_keys(network.n_arcs, network.n_nodes, standard.ranged, standard.split)]
    rooted = kept.snapshot.rooted
    return Snapshot(state, np.append(rooted, False)[: len(standard.net.supply)])


def _keys(arcs: int, nodes: int, ranged: Array, split: Array) -> Array:
    """A number for each of a standard form's arcs that does not depend on which other helper arcs there are."""
    unsplit = np.concatenate([np.arange(arcs), arcs + ranged])
    return np.concatenate([unsplit, arcs + nodes + unsplit[split]])


def _from_flow(start: Solution) -> Kept:
    """For a solution without a basis: one of another method, or one that was read from a file."""
    network, flow, potential = network_of(start.problem), start._flow, start._potential
    assert flow is not None
    view = view_of(network)
    if (
        view.gain is not None
        or potential is None
        or np.shape(potential) != (network.n_nodes,)
        or not network.n_nodes
    ):
        state = np.where(
            flow <= view.lower,
            AT_LOWER,
            np.where(flow >= view.upper, AT_UPPER, BASIC),
        )
        return Kept(Snapshot(state.astype(np.int8), np.zeros(network.n_nodes, np.bool_)), NONE, NONE)
    standard = Standardized(network)
    net, prices, flow = standard.net, standard.prices(np.asarray(potential, float)), standard.flows(flow)
    reduced = net.cost - prices[net.tail] + prices[net.head]
    rise, fall = np.subtract(net.upper, flow, dtype=float), np.subtract(flow, net.lower, dtype=float)
    return Kept(
        crossover(net.tail, net.head, reduced, rise, fall, net.supply), standard.ranged, standard.split
    )
