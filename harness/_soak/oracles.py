"""The right answers to tame problems: from HiGHS or Clarabel, on programs that are written down here."""

import math
from typing import Any

import numpy as np
from scipy import sparse

import spanflow as sf
from spanflow._model.network import view_of
from spanflow._runtime.types import Array

from .._highs import solve_with_highs, written
from .._peers import need

Truth = tuple[str, float]  # a status, which may be "unknown", and the optimum


def with_rules(network: sf.Network) -> Truth:
    """For a network without gains or negative flows. Each node gives and takes its own supply by two variables."""
    nodes, arcs, (low, high) = network.n_nodes, network.n_arcs, view_of(network).given_range
    if network.deliver_most:
        low, high = np.where(low == high, [np.minimum(low, 0), np.maximum(high, 0)], [low, high])
    tails, heads, one = np.eye(nodes)[:, network.tail], np.eye(nodes)[:, network.head], np.eye(nodes)
    through = np.full(nodes, math.inf) if network.through is None else network.through
    rows = [np.hstack([tails - heads, heads - tails, -one, one]), np.hstack([heads, tails, one, 0 * one])]
    ranges = [(0.0, 0.0)] * nodes + [(0.0, most) for most in through]
    for group in network.groups.values():
        inside = np.isin(np.arange(nodes), np.array(group.nodes)) * 1.0
        rows.append(np.concatenate([np.zeros(2 * arcs), inside, -inside])[None])
        ranges.append((group.low, group.high))
    back = np.where(False if network.two_way is None else network.two_way, network.upper, 0)
    lower = np.concatenate([network.lower, np.zeros(arcs), np.maximum(low, 0), np.maximum(-high, 0)])
    upper = np.concatenate([network.upper, back, np.maximum(high, 0), np.maximum(-low, 0)])

    def optimum(cost: Array) -> Truth:
        least, most = np.array(ranges, float).T
        return solve_with_highs(
            sf.LinearProgram(sparse.csc_array(np.vstack(rows)), cost, lower, upper, least, most)
        )

    if network.deliver_most:
        taken = np.append(np.zeros(2 * arcs + nodes), np.ones(nodes))
        status, least = optimum(-taken)
        if status != "optimal":
            return status, math.nan
        rows.append(taken[None])
        ranges.append((-least * (1 - 1e-12), math.inf))
    return optimum(np.concatenate([network.cost, network.cost, np.zeros(2 * nodes)]))


def quadratic(network: sf.Network, curvature: Array) -> Truth:
    """With a positive curvature on every arc, so that only HiGHS's word on feasibility is needed beside it."""
    status, _ = solve_with_highs(network.replace(cost=0))
    if status != "optimal" or not network.n_arcs:
        return status, 0.0
    clarabel, program = need("clarabel"), written(network)
    matrix = sparse.vstack([program.matrix, sparse.eye_array(network.n_arcs)], "csr")
    low, high = np.append(program.low, program.lower), np.append(program.high, program.upper)
    equal = low == high
    above, below = np.isfinite(high) & ~equal, np.isfinite(low) & ~equal
    settings: Any = clarabel.DefaultSettings()
    settings.verbose, settings.tol_gap_abs, settings.tol_gap_rel, settings.tol_feas = (
        False,
        1e-10,
        1e-10,
        1e-10,
    )
    answer = clarabel.DefaultSolver(
        sparse.csc_matrix(sparse.diags_array(curvature)),
        program.cost,
        sparse.csc_matrix(sparse.vstack([matrix[equal], matrix[above], -matrix[below]])),
        np.concatenate([low[equal], high[above], -low[below]]),
        [clarabel.ZeroConeT(int(equal.sum())), clarabel.NonnegativeConeT(int(above.sum() + below.sum()))],
        settings,
    ).solve()
    return "optimal" if str(answer.status) == "Solved" else "unknown", answer.obj_val


def whole_quadratic(network: sf.Network, curvature: Array) -> Truth:
    """For finite bounds from zero: each unit of flow is an arc of its own."""
    widths = network.upper.astype(int)
    arc = np.repeat(np.arange(network.n_arcs), widths)
    unit = np.arange(len(arc)) - np.repeat(np.cumsum(widths) - widths, widths)
    cost = network.cost[arc] + curvature[arc] * (unit + 0.5)
    return solve_with_highs(sf.Network(network.tail[arc], network.head[arc], cost, network.supply, upper=1))


def on_a_line(places: Array, supply: Array, demand: Array) -> Truth:
    """Transport between masses at the same sorted places, by squared distances: the masses are matched in order."""
    ends = np.sort(np.concatenate([[0], supply.cumsum(), demand.cumsum()]))
    middles = (ends[1:] + ends[:-1]) / 2
    source, sink = (
        np.searchsorted(each.cumsum(), middles).clip(0, len(places) - 1) for each in (supply, demand)
    )
    return "optimal", float(np.diff(ends) @ (places[source] - places[sink]) ** 2)
