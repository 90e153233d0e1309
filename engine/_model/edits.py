"""Changes to some of a network's numbers."""

import math
from typing import TypeAlias, cast

import numpy as np

from .._runtime.errors import InputError
from .._runtime.types import Array, Record
from .convex import ConvexNetwork
from .costs import Quadratic
from .network import Between, Network, view_of
from .numbers import concatenated

Edits: TypeAlias = dict[
    str, tuple[Array, Array]
]  # by field: the arcs or nodes that change, and their new values
UNSET = {"through": math.inf, "node_cost": 0, "two_way": 0}  # what a network without that rule has


def put(old: Array, edits: Edits, *fields: str) -> Array:
    for places, values in (edits[field] for field in fields if field in edits):
        old = concatenated([old, values])[: len(old)]
        old[places] = values
    return old


def edited(base: Network, edits: Edits) -> Network:
    changes: Record = {}
    for name in edits.keys() & {"cost", "lower", "upper", "gain", *UNSET}:
        old = getattr(base, name)
        if old is None:
            old = np.full(base.n_arcs if name == "two_way" else base.n_nodes, UNSET[name])
        changes[name] = put(old, edits, name)
    if edits.keys() & {"supply", "min_supply", "max_supply"}:
        low, high = view_of(base).given_range
        low, high = put(low, edits, "supply", "min_supply"), put(high, edits, "supply", "max_supply")
        is_fixed = np.array_equal(low, high) and not isinstance(base.supply, Between)
        changes["supply"] = low if is_fixed else Between(low, high)
    return base.replace(**changes) if changes else base


def quadratic_of(problem: Network | ConvexNetwork, edits: Edits) -> Array | None:
    """Each arc's quadratic coefficient after these changes; None if the costs are linear."""
    if isinstance(problem, Network):
        return put(np.zeros(problem.n_arcs), edits, "quadratic") if "quadratic" in edits else None
    if not isinstance(problem.cost, Quadratic):
        raise InputError("of the convex costs, only quadratic ones can be changed by a table")
    return put(np.broadcast_to(problem.cost.q, problem.n_arcs), edits, "quadratic")


def edited_problem(base: Network | ConvexNetwork, edits: Edits) -> Network | ConvexNetwork:
    if isinstance(base, Network):
        network, quadratic = edited(base, edits), quadratic_of(base, edits)
        return network if quadratic is None else ConvexNetwork(network, Quadratic(quadratic))
    cost = Quadratic(cast(Array, quadratic_of(base, edits))) if "quadratic" in edits else base.cost
    return ConvexNetwork(edited(base.network, edits), cost, integer=base.integer, constant=base.constant)
