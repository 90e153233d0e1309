"""The last rounds, by the general simplex on the true masses and costs, for all that the quick rounds cannot prove.

That is: forbidden pairs, masses too small for whole numbers, potentials that dwarf the costs, and a user's start.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._model.solution import Status
from ..._model.view import FLOAT64_ROUNDING
from ..._runtime.control import Control, LimitReached
from ..._runtime.types import Array, Mask
from ..graph.dijkstra import Search, dijkstra
from ..graph.residual import pass_flow
from ..graph.star import forward_star
from ..simplex.driver import Simplex
from ..simplex.forest import Guess
from ..standard_form import StandardForm
from .ground import SINKS, SOURCES
from .levels import Plan
from .pairs import OPTIONS, WorkingPairs

LOST = 1e-9  # the share of a mass that rounding cannot explain


class Shortfall(NamedTuple):
    """Nodes that cannot get what they need or, with `is_surplus`, cannot send off what they have."""

    inside: Mask
    is_surplus: bool


def finish(
    working: WorkingPairs, mass: tuple[Array, Array], is_exact: bool, control: Control
) -> Shortfall | None:
    """Leave the optimum in `working`, or return the proof that there is none."""
    _drop_forbidden(working)
    side, kind, may_forget = SOURCES, np.int64 if is_exact else float, not is_exact
    while True:
        cost, price = working.level.cost(*working.pairs), np.append(working.worth, working.price)
        net, snapshot = working.network(cost.astype(kind), mass)
        simplex = Simplex(net, OPTIONS, 0.0 if mass[0].dtype.kind == "i" else FLOAT64_ROUNDING)
        simplex.meter = working.meter
        outcome = simplex.solve(control, Guess(snapshot, price))
        assert outcome.snapshot is not None
        if outcome.status == Status.LIMIT:
            raise LimitReached
        if outcome.starved is None:
            price, short = outcome.potential.astype(float), _around_lost_mass(net, outcome.flow)
        else:  # where demand exceeds supply no sink has to be filled, but the other sources must be emptied
            short = Shortfall(outcome.starved != (working.surplus < 0), working.surplus < 0)
        working.take(outcome.snapshot, outcome.flow, price, cost)
        if short is not None and not _reach_into(working, short.inside != short.is_surplus, control):
            return short
        if short is None and not working.extend(side := 1 - side, control):
            if not (may_forget and working.has_large_potentials()):
                return None
            working.forget_potentials()
            may_forget = False
            if working.level.ground.has_no_negative and not working.level.cost(*working.plan[:2]).any():
                return None


def _around_lost_mass(net: StandardForm, flow: Array) -> Shortfall | None:
    """A tiny mass may have found no way, which the simplex puts down to rounding. This is all that it can reach."""
    left = net.supply.copy()
    pass_flow(net.tail, net.head, flow, left)
    lost = np.flatnonzero((np.abs(left) > LOST * np.abs(net.supply)) & (left * net.supply > 0))
    if not len(lost):
        return None
    is_surplus, used, nodes = bool(left[lost[0]] > 0), flow > 0, len(left)
    ends = np.append(net.tail, net.head[used]), np.append(net.head, net.tail[used])
    star, search = forward_star(*(ends if is_surplus else ends[::-1]), nodes), Search.allocate(nodes)
    dijkstra(star, np.zeros(len(star.arc)), lost[:1].astype(np.uint32), 0, search)
    inside = np.isfinite(search.distance)
    surplus = math.fsum(net.supply[inside].tolist()) * (1 if is_surplus else -1)
    return Shortfall(inside, is_surplus) if surplus > LOST * np.abs(net.supply[inside]).max() else None


def _drop_forbidden(working: WorkingPairs) -> None:
    def is_allowed(rows: Array, columns: Array) -> Mask:
        cost = working.level.cost(rows, columns)
        return (cost < np.inf) & ((cost <= working.limit) | (rows < 0) | (columns < 0))

    working.keys, is_kept = working.keys[is_allowed(*working.pairs)], is_allowed(*working.plan[:2])
    working.plan = Plan(*(each[is_kept] for each in working.plan))


def _reach_into(working: WorkingPairs, starved: Mask, control: Control) -> bool:
    """Add the best allowed pairs from the other sources to the starved sinks. Return whether there are any."""
    height = len(working.worth)
    crosses, added = (~starved[: height - 1], starved[height:-1]), 0
    for side in SOURCES, SINKS:
        price = np.where(crosses[1 - side], working.potentials(side)[1], np.inf)
        added += working.admit(
            side, working.offers(side, price, np.where(crosses[side], np.inf, -np.inf), control)
        )
    return added > 0
