"""Random designs, for the soak. The oracle tries every choice."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

import spanflow as sf
from spanflow._model.network import view_of
from spanflow._runtime.types import Array, Floats

from .disguise import Case, Disguise
from .oracles import Truth


class Decided(NamedTuple):
    """By arc, and then by node."""

    fixed: Floats
    least: Floats
    batch: Floats  # by arc
    is_single: Array  # by node
    most_open: int | None  # of the arcs


def design(seed: int) -> Case:
    rng = np.random.default_rng(seed)
    nodes = int(rng.integers(3, 6))
    tail, head = np.append(
        rng.integers(0, nodes, (2, nodes + 2)), [np.zeros(nodes - 1, int), range(1, nodes)], axis=1
    )
    arcs, has = len(tail), rng.random(9) < 0.35
    demand = rng.integers(0, 6, nodes) * (np.arange(nodes) > 0)
    low, high = (
        -demand - has[0] * rng.choice([0, 0, 3], nodes),
        -demand + has[0] * rng.choice([0, 0, 9], nodes),
    )
    supply = (
        sf.Between(low, np.append(math.inf, high[1:]))
        if has[0] or has[1]
        else np.append(demand.sum(), -demand[1:])
    )
    network = sf.Network(
        tail,
        head,
        rng.integers(-2 * has[2], 9, arcs),
        supply,
        lower=has[3] * rng.choice([0, 0, 0, 0, 1], arcs),
        upper=rng.choice([3, 8, math.inf, math.inf, math.inf], arcs),
        gain=rng.choice([0.5, 1, 1, 1.25], arcs) if has[1] else None,
    )
    is_decided = np.isin(range(arcs + nodes), rng.choice(arcs + nodes * has[4], 5, replace=False))
    if has[4] and has[0]:  # a node that can both give and take could reach its least amount without any arc
        is_decided[arcs:] &= (view_of(network).low >= 0) | (view_of(network).high <= 0)
    decided = Decided(
        is_decided * rng.integers(1, 30, arcs + nodes),
        is_decided * has[5] * rng.choice([0, 2, 7], arcs + nodes),
        has[6] * rng.choice([0, 0, 0, 2, 3], arcs),
        has[7] & (np.arange(nodes) == nodes - 1),
        int(rng.integers(1, 4)) if has[8] and is_decided[:arcs].any() else None,
    )

    def make(disguise: Disguise) -> sf.Design:
        fixed, least = decided.fixed * disguise.price * disguise.amount, decided.least * disguise.amount
        return sf.Design(
            disguise.network(network),
            fixed_cost=fixed[:arcs],
            node_fixed_cost=fixed[arcs:],
            min_if_used=least[:arcs],
            node_min_if_used=least[arcs:],
            batch_size=decided.batch * disguise.amount,
            single_source=decided.is_single,
            max_open=decided.most_open,
        )

    return Case(make, by_trying_all(network, decided), can_forbid=False)


def by_trying_all(network: sf.Network, decided: Decided) -> Truth:
    arcs, nodes, (low, high) = network.n_arcs, network.n_nodes, view_of(network).given_range
    leaves, enters = np.eye(nodes)[network.tail].T, np.eye(nodes)[network.head].T * network.gain
    passing = np.vstack([np.eye(arcs), np.where((high <= 0)[:, None], enters, leaves)])
    unit, places = np.where(decided.batch > 0, decided.batch, 1), np.flatnonzero(decided.fixed)
    rivals = np.flatnonzero(decided.is_single[network.head])
    optimum, balance = math.inf, LinearConstraint((leaves - enters) * unit, low, high)
    for source, *chosen in itertools.product(rivals if len(rivals) else [-1], *[(False, True)] * len(places)):
        is_open = np.ones(arcs + nodes, bool)
        is_open[places] = chosen
        if decided.most_open is not None and is_open[places[places < arcs]].sum() > decided.most_open:
            continue
        upper = np.where(is_open[:arcs], network.upper, 0).astype(float)
        upper[np.isin(network.tail, np.flatnonzero(~is_open[arcs:])) | ~is_open[arcs:][network.head]] = 0
        upper[rivals[rivals != source]] = 0
        if (upper < network.lower).any():
            continue
        rows = [balance, LinearConstraint(passing * unit, decided.least * is_open)]
        is_whole, bounds = decided.batch > 0, np.array([network.lower, upper]) / unit
        bounds = np.where(is_whole, [np.ceil(bounds[0]), np.floor(bounds[1])], bounds)
        if (bounds[0] > bounds[1]).any():
            continue
        keywords = {"constraints": rows, "integrality": is_whole, "bounds": Bounds(*bounds)}
        result = milp(network.cost * unit, **keywords, options={"mip_rel_gap": 0, "node_limit": 2000})
        if (
            result.status in (3, 4)
            and (plain := milp(0 * unit, **keywords, options={"node_limit": 2000})).status != 2
        ):
            return (
                "unbounded" if plain.status == 0 and result.mip_node_count in (None, 0) else "unknown",
                math.nan,
            )
        if result.status == 1:
            return ("unknown", math.nan)
        if result.status == 0:
            optimum = min(optimum, result.fun + decided.fixed @ is_open)
    return ("optimal" if optimum < math.inf else "infeasible", optimum)
