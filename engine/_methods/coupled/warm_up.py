"""Nearly optimal paths and prices for a congested network, found without a master.

From prices of zero, the first masters set wild prices and draw thousands of useless columns, and
solving them takes nearly all the time. The method of multipliers gets close for far less. An arc's
toll is its price plus a stiff charge on its overload; each demand shifts flow to its cheapest path;
and the tolls become the next prices. The paths left in use then start the master.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._model.solution import Status
from ..._runtime.control import LimitReached
from ..._runtime.jit import kernel, step
from ..._runtime.types import Array, Floats, Scalar
from ..graph.paths import Paths, complete_shift, links_of, mark_difference
from .common import CoupledResult, Offer, Pricer, Settings, is_close, joined, tell_bounds
from .paths import PathSubproblems

FEWEST_PASSES, DEMANDS_PER_PASS = 40, 50  # the more demands, the dearer the master, and the more passes pay
UPDATES, SWEEPS = 8, 3  # of the prices in each pass, and over the demands for each update
STIFFNESS = 0.25  # an overload of the whole capacity is charged so many first penalties
MARGIN = 0.5  # the share of the gap that aiming below the capacities may cost


class PricedArcs(NamedTuple):
    cost: Floats
    capacity: Floats
    stiffness: Floats
    price: Floats
    load: Floats
    mark: Array


def warm_up(price: Pricer, first: Offer, settings: Settings, best: CoupledResult) -> tuple[Offer, Offer]:
    """Improve `best`, and return each demand's heaviest path and the other paths.

    It aims at capacities a hair too small, so that its own flow comes to fit the true ones. If that
    flow is within the gap already, `best` is optimal and no master is needed.
    """
    problem, control = price.subproblems, settings.control
    assert isinstance(problem, PathSubproblems)
    count, zero = len(problem.size), np.zeros(len(problem.high))
    stiffness = STIFFNESS * problem.first_penalty / np.maximum(problem.high, problem.size.mean())
    capacity = np.where(stiffness > 0, problem.high, 0)
    arcs = PricedArcs(
        problem.cost, capacity.copy(), stiffness, zero.copy(), zero.copy(), np.zeros(len(zero), np.int8)
    )
    paths, flow, upper = first, problem.size.copy(), math.inf
    if settings.start is not None and settings.start.values is not None:
        paths, flow = problem.columns_of(settings.start.values)
        arcs.price[:] = -settings.start.dual
    for turn in range(max(FEWEST_PASSES, count // DEMANDS_PER_PASS)):
        starts = np.searchsorted(paths.owner, np.arange(count + 1))
        routes = Paths(
            starts, paths.usage.indptr.astype(np.int64), paths.usage.indices.astype(np.uint32), flow
        )
        arcs.load[:] = flow @ paths.usage
        for _ in range(UPDATES if turn > 3 else 1):
            if control.out_of_time():
                break
            balance(arcs, routes, SWEEPS)
            if arcs.load @ arcs.cost < upper and (arcs.load <= problem.high).all():
                upper, kept = float(arcs.load @ arcs.cost), (paths, flow.copy())
        bars = np.minimum.reduceat(paths.cost + paths.usage @ arcs.price, starts[:-1]) * (1 - 1e-12)
        try:
            offer = price(-arcs.price, 1.0, bars)
        except LimitReached:
            break
        if (bound := price.bound(offer, -arcs.price, 1.0)[0]) > best.lower_bound:
            best.dual, best.lower_bound = -arcs.price, bound
        tell_bounds(control, 0, best.lower_bound, upper)
        margin = MARGIN * settings.gap * best.lower_bound / (arcs.price @ capacity or 1)
        arcs.capacity[:] = capacity * (1 - min(margin, 0.01))
        paths, flow = (
            joined(paths.some(flow > 0), offer),
            np.append(flow[flow > 0], np.zeros(len(offer.owner))),
        )
        order = np.lexsort((-flow, paths.owner))
        paths, flow = paths.some(order), flow[order]
        if is_close(best.lower_bound, upper, 0.0, settings.gap):
            used, amount = kept[0].some(kept[1] > 0), kept[1][kept[1] > 0]
            best.status, best.feasible, best.values = (
                Status.OPTIMAL,
                True,
                problem.values(used.owner, amount, used.detail, zero),
            )
        is_hopeless = best.lower_bound > problem.size.sum() * problem.cost.sum()  # dearer than any routing
        if best.feasible or is_hopeless or control.out_of_time():
            break
    is_base = np.diff(paths.owner, prepend=-1) != 0
    return paths.some(is_base), paths.some(~is_base)


@step
def toll(arcs: PricedArcs, arc: Scalar) -> Scalar:
    """Negative while the arc has room to spare."""
    return arcs.price[arc] + arcs.stiffness[arc] * (arcs.load[arc] - arcs.capacity[arc])


@kernel
def balance(arcs: PricedArcs, routes: Paths, sweeps: int) -> None:
    for _ in range(sweeps):
        for demand in range(len(routes.first_path) - 1):
            first, stop = routes.first_path[demand], routes.first_path[demand + 1]
            if stop - first == 1:
                continue
            cheapest, least = first, np.inf
            for path in range(first, stop):
                cost = 0.0
                for arc in links_of(routes, path):
                    cost += arcs.cost[arc] + max(toll(arcs, arc), 0.0)
                if cost < least:
                    cheapest, least = path, cost
            for path in range(first, stop):
                if path != cheapest and routes.flow[path] > 0:
                    shift(arcs, routes, path, cheapest)
    for arc in range(len(arcs.price)):
        arcs.price[arc] = max(toll(arcs, arc), 0.0)


@step
def shift(arcs: PricedArcs, routes: Paths, source: int, target: int) -> None:
    """A Newton step between two paths. PricedArcs that the step could fill count toward the curvature."""
    left, right = links_of(routes, source), links_of(routes, target)
    mark_difference(arcs.mark, left, right)
    saving, curvature, amount = 0.0, 0.0, routes.flow[source]
    for side in left, right:
        for arc in side:
            if arcs.mark[arc]:
                charge = toll(arcs, arc)
                saving -= arcs.mark[arc] * (arcs.cost[arc] + max(charge, 0.0))
                if charge + (arcs.mark[arc] > 0) * arcs.stiffness[arc] * amount > 0:
                    curvature += arcs.stiffness[arc]
    amount = max(min(amount, saving / curvature), 0.0) if curvature else amount * (saving > 0)
    for side in left, right:
        for each in side:
            arcs.load[each] += arcs.mark[each] * amount
    complete_shift(routes, arcs.mark, source, target, amount)
