"""How far each cost can move before the flow has to, and what more demand would cost."""

import math
from collections import defaultdict

import numpy as np
from numpy.typing import ArrayLike

from ..._model.expansion import ARC, BACKWARD, THROUGH, Expansion
from ..._model.network import Network, network_of, view_of
from ..._model.numbers import column
from ..._model.solution import Solution
from ..._model.special.assignment import Assignment
from ..._model.special.max_flow import MaxFlow
from ..._runtime.errors import InputError
from ..._runtime.types import Array, DataFrame, Label, Number
from .limits import Places
from .optimum import Optimum, as_network, is_pure, not_offered, optimum_of
from .residual import NOBODY, Residual


def _pure_optimum(solution: Solution, what: str) -> Optimum:
    inner = as_network(solution)
    if isinstance(solution.problem, MaxFlow) or not is_pure(inner.problem):
        raise not_offered(what, solution.problem)
    return optimum_of(inner, what)


def cost_range(solution: Solution, arcs: ArrayLike | None) -> DataFrame:
    """A cost can fall until the best cycle that raises the arc's flow pays, and rise until one that lowers it does."""
    import pandas as pd

    optimum, user = _pure_optimum(solution, "cost_range()"), network_of(solution.problem)
    wanted = np.arange(user.n_arcs) if arcs is None else _arc_numbers(arcs, user.n_arcs)
    network, expansion = network_of(optimum.plain.problem), optimum.expansion
    owner = np.full(network.n_arcs + network.n_nodes, -1)
    owner[: user.n_arcs] = np.arange(user.n_arcs)
    flow = optimum.plain.flow
    if expansion is not None:
        owner[: network.n_arcs] = np.where(expansion.kind <= BACKWARD, expansion.owner, -1)
        flow = _uncrossed(expansion, flow, solution.flow)
    fall, rise = _leeway(Residual(optimum.plain, flow, owner), owner, wanted)
    if optimum.reward:  # such a cycle would deliver less, which no cost makes up for
        fall, rise = (
            [math.inf if 2 * each > optimum.reward else each for each in way] for way in (fall, rise)
        )
    if isinstance(solution.problem, Assignment) and solution.problem.maximize:
        fall, rise = rise, fall
    cost = user.cost[wanted].tolist()
    floor = np.where(
        False if user.two_way is None else user.two_way[wanted], 0, np.full(len(wanted), -math.inf)
    )
    table = {
        "tail": [user.labels[node] for node in user.tail[wanted].tolist()],
        "head": [user.labels[node] for node in user.head[wanted].tolist()],
        "cost": cost,
        "low": np.maximum([own - room for own, room in zip(cost, fall, strict=True)], floor),
        "high": [own + room for own, room in zip(cost, rise, strict=True)],
    }
    return pd.DataFrame(table, pd.Index(wanted, name="arc"))


def _arc_numbers(arcs: ArrayLike, count: int) -> Array:
    if np.asarray(arcs).dtype == np.bool_:
        return np.flatnonzero(column("arcs", arcs, count))
    numbers = column("arcs", np.atleast_1d(arcs))
    if (wrong := (numbers < 0) | (numbers >= count) | (numbers % 1 != 0)).any():
        raise InputError(f"there is no arc {numbers[wrong][0]}; the arcs are 0..{count - 1}")
    return numbers.astype(np.int64)


def _uncrossed(expansion: Expansion, flow: Array, net: Array) -> Array:
    """An arc that has two pieces may carry flow both ways at once, if that costs nothing. Take that out."""
    flow, network = flow.copy(), expansion.network
    passage = Places(network, expansion).helper((THROUGH,), network.n_nodes)
    for second in np.flatnonzero(expansion.kind <= BACKWARD)[network.n_arcs :]:
        arc = expansion.owner[second]
        if both := min(flow[arc], abs(flow[second])):
            flow[arc] = max(net[arc], 0)
            flow[second] = min(net[arc], 0) * (1 if expansion.kind[second] == ARC else -1)
            for end in passage[[network.tail[arc], network.head[arc]]]:
                flow[end] -= both * (end >= 0)
    return flow


def _leeway(residual: Residual, owner: Array, wanted: Array) -> tuple[list[Number], list[Number]]:
    """For these arcs, the cost of the best cycle that raises the flow, and of the best that lowers it."""
    pieces = np.flatnonzero(np.isin(owner, wanted))
    moves = np.bincount(owner[pieces], residual.can_rise[pieces] + 1.0 * residual.can_fall[pieces])
    searches = defaultdict(list)  # arcs with only one move cannot use themselves, and so can share a search
    member = np.unique(residual.island, return_index=True)[1][residual.island]
    for sign, can_move in (1, residual.can_rise), (-1, residual.can_fall):
        places = pieces[can_move[pieces]]
        source, target = (residual.head[places], residual.tail[places])[::sign]
        is_alone = moves[owner[places]] == 1
        keys = (
            np.where(is_alone, member[source], source).tolist(),
            np.where(is_alone, NOBODY, owner[places]).tolist(),
        )
        for start, closed, *query in zip(*keys, target.tolist(), places.tolist(), strict=True):
            searches[start, closed].append((*query, sign))
    best: dict[tuple[int, int], Number] = defaultdict(lambda: math.inf)
    for (start, closed), queries in searches.items():
        found = residual.distances(start, np.array([each[0] for each in queries]), closed=closed)
        for distance, (_, place, sign) in zip(found, queries, strict=True):
            key = owner.item(place), sign
            best[key] = min(best[key], max(sign * residual.reduced.item(place), 0) + distance)
    return [best[arc, 1] for arc in wanted.tolist()], [best[arc, -1] for arc in wanted.tolist()]


def demand_cost(solution: Solution, source: Label) -> DataFrame:
    """One more unit comes along the shortest path, from the root or from `source`."""
    import pandas as pd

    optimum = _pure_optimum(solution, "demand_cost()")
    user = optimum.problem
    assert isinstance(user, Network)
    if user.deliver_most:
        raise InputError(
            "with deliver_most a demand is a limit; bottlenecks() tells what more of it would do"
        )
    if source is not None and user.groups:
        raise InputError("a source cannot be named where there are groups")
    residual, places, view = Residual(optimum.plain), Places(user, optimum.expansion), view_of(user)
    outflow = np.zeros(user.n_nodes, solution.flow.dtype)
    np.add.at(outflow, user.tail, solution.flow)
    np.subtract.at(outflow, user.head, solution.flow)
    noise = 0 if view.exact else 2.0**-40 * np.abs(solution.flow).max(initial=0)
    # A node that gives can give less, and any other has to take more.
    target = np.where(outflow > noise, places.entry, places.exit) - places.arcs
    start = np.full(user.n_nodes, residual.root)
    if source is not None:
        node = user.index(source)
        start[:] = (places.exit if outflow[node] < -noise else places.entry)[node] - places.arcs
    elif optimum.expansion is not None:
        group = optimum.expansion.rules.group_of
        start[group >= 0] = len(optimum.expansion.user_node) + group[group >= 0]
    cost = np.empty(user.n_nodes, object)
    for each in np.unique(start):
        own = np.flatnonzero(start == each)
        shift = residual.potential[each] - residual.potential[target[own]]
        cost[own] = np.array(residual.distances(each, target[own]), object) + shift
    if source is None:  # a node that is not at the top of its range can stay as it is
        cost = np.where(outflow + noise < view.high, np.minimum(cost, 0), cost)
    else:
        cost[user.index(source)] = 0
    return pd.DataFrame({"node": list(user.labels), "demand_cost": cost.tolist()})
