"""The two things that a design needs of its base: which column carries what, and the base under one choice."""

import math

import numpy as np

from ..._runtime.types import Array, Floats
from ..expansion import BACKWARD, THROUGH, Expansion
from ..network import network_of
from ..plan.expansion import PlanExpansion
from ..plan.problem import EVERY, Plan
from ..side import SideConstrained
from .problem import Flows, Terms


def written_out(flows: Flows, sites: Array) -> tuple[SideConstrained, Array, Terms]:
    """As a problem without rules, in which these sites have arcs for their throughput.

    With it come the columns of the lanes and of the throughputs, what each carries, and the volume of a unit.
    """
    from scipy import sparse

    is_split = np.bincount(sites, minlength=flows.n_nodes) > 0
    if isinstance(flows, Plan):
        layout, columns, cells = PlanExpansion(flows, is_split), [], []
        for amount in "shipped", "returned", "passed":
            product, period, place = layout.where(amount)
            columns.append(layout.arcs[amount].numbers)
            cells.append(
                Terms(np.full(len(place), amount != "passed"), product, period, place, flows._volume[product])
            )
        return layout.written, np.concatenate(columns), Terms.joined(*cells)
    expansion = Expansion(network_of(flows), also_split=is_split)
    if isinstance(flows, SideConstrained):
        pieces = sparse.block_diag([expansion.pieces(), np.eye(len(flows.extra_cost))], "csr")
        written = flows._with(network=expansion.written(), matrix=flows.matrix @ pieces)
    else:
        written = SideConstrained(expansion.written(), [])
    own = np.flatnonzero(expansion.kind <= THROUGH)
    return (
        written,
        own,
        Terms.at(True, expansion.owner[own], 1)._replace(on_lanes=expansion.kind[own] <= BACKWARD),
    )


def narrowed(flows: Flows, shut: Terms, least: Terms, most: Terms) -> Flows:
    """Nothing passes where it is `shut`. The other two bound the volume, in each period that they name."""
    if isinstance(flows, Plan):
        return _narrowed_plan(flows, shut, least, most)
    if isinstance(flows, SideConstrained):
        return flows._with(network=narrowed(flows.network, shut, least, most))
    most, network = Terms.joined(most, shut._replace(value=np.zeros(shut.size))), flows
    through = np.full(network.n_nodes, math.inf) if network.through is None else network.through
    lower = _moved(network.lower, np.maximum, least)
    upper = _moved(network.upper, np.minimum, most.where(most.on_lanes))
    if most.on_lanes.all():
        return network.replace(lower=np.minimum(lower, upper), upper=upper)
    through = _moved(through, np.minimum, most.where(~most.on_lanes))
    return network.replace(lower=np.minimum(lower, upper), upper=upper, through=through)


def _moved(bounds: Array, way: np.ufunc, terms: Terms) -> Array:
    """Whole bounds stay whole, as long as the new ones are."""
    is_whole = bounds.dtype.kind != "f" and not (terms.value % 1).any()
    moved = bounds.astype(bounds.dtype if is_whole else float)
    way.at(moved, terms.place, terms.value.astype(np.int64) if is_whole else terms.value)
    return moved


def _narrowed_plan(plan: Plan, shut: Terms, least: Terms, most: Terms) -> Plan:
    own, shared = dict(plan._own), dict(plan._shared)

    def move(arrays: dict[str, Floats], role: str, way: np.ufunc, terms: Terms, on_lanes: bool) -> None:
        terms = terms.where(terms.on_lanes == on_lanes)
        if not terms.size:
            return
        old = arrays.get(role, np.full((1, 1, 1), math.nan))
        shape = np.where(
            [(each != EVERY).any() for each in terms[1:3]] + [True], plan._shape(on_lanes), old.shape
        )
        new = arrays[role] = np.array(np.broadcast_to(old, shape))
        for axes in (0, 1, 2), (0, 2), (1, 2), (2,):
            some = terms.where(
                ((terms.product != EVERY) == (0 in axes)) & ((terms.period != EVERY) == (1 in axes))
            )
            view, value = (
                np.moveaxis(new, axes, range(len(axes))),
                some.value.reshape(-1, *[1] * (3 - len(axes))),
            )
            way.at(view, tuple(some[1 + axis] for axis in axes), value)

    for on_lanes, low, high in (True, "lower", "upper"), (False, "min_through", "through"):
        move(own, high, np.fmin, shut._replace(value=np.zeros(shut.size)), on_lanes)
        for role, way, terms in (low, np.fmax, least), (high, np.fmin, most):
            is_shared = (terms.product == EVERY) & (plan.products != (None,))
            move(shared, role, way, terms.where(is_shared), on_lanes)
            move(own, role, way, terms.where(~is_shared), on_lanes)
    return plan._with(_own=own, _shared=shared)
