"""Networks and commodities as a `Plan` of one period."""

import math

import numpy as np

from ..._runtime.errors import InputError
from ..._runtime.types import Array, Floats
from ..metadata import Metadata
from ..multi import Multicommodity
from ..network import Network, attach, metadata_of, network_of, view_of
from .problem import Plan, Recipes, check_size, checked_plan


def as_plan(problem: Network | Multicommodity, purpose: str) -> Plan:
    """`purpose` starts the sentence that refuses what a plan cannot hold."""
    whole, shared = network_of(problem), dict[str, Array | None]()
    networks = [whole] if isinstance(problem, Network) else problem.commodities or [whole]
    for each in networks:
        is_backward = (each.lower < 0).any() or (each.gain < 0).any()
        if is_backward or each.groups or each.holds_stock is not None:
            raise InputError(f"{purpose} a network with groups, stock, or negative bounds or gains")
    numbers = [_numbers_of(each) for each in networks]
    own = {role: np.array([each[role] for each in numbers], float)[:, None] for role in numbers[0]}
    if isinstance(problem, Multicommodity):
        check_size(problem.n_commodities, 1, whole.n_arcs + whole.n_nodes)
        shared = {"upper": whole.upper, "through": whole.through}
        if not problem.commodities:
            own = {role: own[role] for role in own.keys() - shared} | _between_pairs(problem)
    metadata, plan = metadata_of(whole), object.__new__(Plan)
    bare = Network(whole.tail, whole.head, 0, np.zeros(whole.n_nodes, np.int64), labels=whole.labels)
    attach(bare, Metadata([("from", "tail"), ("to", "head")], [("node", "node")], metadata.position))
    products = (None,) if isinstance(problem, Network) else tuple(problem.names)
    plan._set(network=bare, products=products, periods=(None,), _own=own, _volume=np.ones(len(products)))
    plan._set(
        _shared={role: each.astype(float)[None, None] for role, each in shared.items() if each is not None}
    )
    none = np.empty(0, np.int64)
    plan._set(_weights={}, _limits=(), _recipes=Recipes(none, none, none, np.empty(0)))
    return checked_plan(plan)


def _numbers_of(network: Network) -> dict[str, Array]:
    low, high = (end.astype(float) for end in view_of(network).given_range)
    nothing = np.zeros(network.n_nodes)
    return {role: getattr(network, role) for role in ("cost", "lower", "upper", "gain")} | {
        "two_way": np.zeros(network.n_arcs) if network.two_way is None else network.two_way,
        "through": nothing + math.inf if network.through is None else network.through,
        "node_cost": nothing if network.node_cost is None else network.node_cost,
        "gives": high > 0,
        "min_supply": np.maximum(low, 0),
        "max_supply": np.maximum(high, 0),
        "demand": np.maximum(-high, 0),
        "max_demand": np.maximum(-low, 0),
    }


def _between_pairs(problem: Multicommodity) -> dict[str, Floats]:
    supply, demand = np.zeros((2, problem.n_commodities, 1, problem.n_nodes))
    each = np.arange(problem.n_commodities)
    supply[each, 0, problem.origin] = demand[each, 0, problem.destination] = problem.demand
    return {
        "gives": 1.0 * (supply > 0),
        "min_supply": supply,
        "max_supply": supply,
        "demand": demand,
        "max_demand": demand,
    }
