"""Proofs that a problem has no optimum. `str()` of each is a sentence for the user."""

from dataclasses import dataclass

import numpy as np

from .._runtime.types import Array, Mask, Number
from .labels import LISTED, distinct_names, listing, name_nodes
from .network import Network, view_of
from .numbers import python_numbers, show, total


@dataclass(frozen=True, eq=False)
class Certificate:
    message: str

    def __str__(self) -> str:
        return self.message


@dataclass(frozen=True, eq=False)
class Cut(Certificate):
    """Nodes that need `demand` in all, while at most `capacity` can reach them over `arcs`.

    With `surplus` it is the mirror image: they must send out `demand`, and only `capacity` can leave.
    """

    nodes: Array
    demand: Number
    capacity: Number
    arcs: Array
    surplus: bool


@dataclass(frozen=True, eq=False)
class Farkas(Certificate):
    """What a cut is to a network with gains: a `weight` for each of `nodes`, which converts its units.

    Their weighted net outflow must be at least `demand`, but the bounds of `arcs` allow only `capacity`.
    Nodes that lack flow have negative weights.
    """

    nodes: Array
    weight: Array
    demand: float
    capacity: float
    arcs: Array


@dataclass(frozen=True, eq=False)
class Cycle(Certificate):
    """Arcs that can carry any amount at a negative `cost` for each unit.

    `direction` is 1 where an arc's flow grows and -1 where it falls. The arcs form a cycle, or a
    path between two nodes whose supply ranges are open. With gains, `direction` is each arc's own
    rate, and flow may be made in one cycle and lost in another.
    """

    arcs: Array
    direction: Array
    cost: Number


@dataclass(frozen=True, eq=False)
class Shortage(Certificate):
    """Constraints that cannot all hold: side `rows`, or the shared capacities of `arcs`.

    `weight` has an entry for each node's balance and then for each such constraint. Weighted so, they
    add up to one that no flow within its bounds satisfies. For demands between pairs it has only the
    capacities': under minus those weights as lengths, the shortest paths need more than there is.
    """

    rows: Array
    arcs: Array
    weight: Array


@dataclass(frozen=True, eq=False)
class Stranded(Certificate):
    """Trips that have no path. Each entry is a row of the demands: its two nodes, and its vehicles."""

    origin: Array
    destination: Array
    demand: Array


@dataclass(frozen=True, eq=False)
class Conflict(Certificate):
    """Conditions of a design that cannot all hold, and the `arcs` and `nodes` that they are about.

    It is the word of HiGHS's search, and the one certificate that `verify()` cannot prove.
    """

    conditions: Array
    arcs: Array
    nodes: Array


def cut_around(network: Network, inside: Mask, surplus: bool) -> Cut:
    view = view_of(network)
    exact = view.exact
    low, high = view.given_range
    enters = inside[network.head] & ~inside[network.tail]
    leaves = inside[network.tail] & ~inside[network.head]
    helping, opposing = (leaves, enters) if surplus else (enters, leaves)
    demand = total(low[inside], exact) if surplus else 0 - total(high[inside], exact)
    capacity = total(network.upper[helping], exact) - total(network.lower[opposing], exact)
    nodes = np.flatnonzero(inside)
    arcs = np.flatnonzero(helping | (opposing & (network.lower != 0)))

    one = len(distinct_names(network.labels, nodes[:3])) == 1
    who = name_nodes(network.labels, nodes)
    if inside.all() and not one:
        offered = total(np.maximum(low if surplus else high, 0), exact)
        wanted = 0 - total(np.minimum(low if surplus else high, 0), exact)
        message = (
            f"The network is unbalanced: its nodes supply {show(offered)} in all and demand {show(wanted)}."
        )
        if surplus:
            message += (
                " If the supplies are only limits, call their column max_supply, or use Between(0, supply)."
            )
        message += " To deliver as much as possible, use --deliver-most or deliver_most=True."
        return Cut(message, nodes, demand, capacity, arcs, surplus)
    if surplus:
        need, reach = "must send out", "leave " + ("it" if one else "them")
    else:
        need, reach = "needs" if one else "need", "reach " + ("it" if one else "them")
    can = f"at most {show(capacity)} can {reach}"
    if capacity < 0:  # lower bounds force flow the wrong way
        can = f"the arcs force {show(-capacity)} {'in' if surplus else 'out'}"
    if demand <= 0:  # they ask for nothing, so it is the lower bounds that are too much
        need = "can take in at most" if surplus else "can give at most"
    message = f"{who[0].upper()}{who[1:]} {need} {show(abs(demand))}, but {can}"
    if len(arcs):
        names = listing([view.name_arc(arc) for arc in arcs[:LISTED]], len(arcs))
        message += f", within the bounds of {names}"
    return Cut(message + ".", nodes, demand, capacity, arcs, surplus)


def cycle_along(network: Network, arcs: Array, direction: Array) -> Cycle:
    view = view_of(network)
    costs = python_numbers(network.cost[arcs], view.exact)
    cost = total(np.array(costs, object) * direction.astype(object), view.exact)
    names = [
        view.name_arc(arc) + (" (backward)" if sign < 0 else "")
        for arc, sign in zip(arcs[:LISTED], direction, strict=False)
    ]
    message = f"Any amount can flow along {listing(names, len(arcs))}, at a cost of {show(cost)} a unit."
    return Cycle(message, arcs, direction, cost)


CERTIFICATES: dict[str, type[Certificate]] = {
    "conflict": Conflict,
    "cut": Cut,
    "cycle": Cycle,
    "farkas": Farkas,
    "shortage": Shortage,
    "stranded": Stranded,
}  # by their names in stored files


def arcs_in(proof: Certificate) -> Array:
    """The arcs that a proof names."""
    return (
        proof.arcs if isinstance(proof, Cut | Farkas | Cycle | Shortage | Conflict) else np.empty(0, np.int64)
    )


def nodes_in(proof: Certificate | None) -> Array:
    return proof.nodes if isinstance(proof, Cut | Farkas | Conflict) else np.empty(0, np.int64)
