"""Check an answer to a multicommodity problem."""

import math
import sys
from typing import cast

import numpy as np

from .._model.certificates import Shortage
from .._model.multi import Multicommodity, MulticommoditySolution
from .._model.network import rules_of, view_of
from .._model.routes import PathFlows
from .._model.rules import Rules
from .._model.solution import Status
from .._runtime.errors import VerificationError
from .._runtime.types import Array, Floats
from .basics import certificate_of, require, vector
from .claims import Answer, Proof
from .floats import LOOSE, TOLERANCE, least_size
from .linear import CANCELLED, check_shortage, prove_program
from .paths import check_paths, distances
from .program import written_out


def prove_multicommodity(solution: MulticommoditySolution, with_bound: bool) -> Proof | None:
    problem, answer = solution.problem, Answer.of(solution)
    if answer.status == Status.INFEASIBLE:
        weight = np.asarray(
            certificate_of(answer.certificate, Shortage, "price for each capacity").weight, float
        )
        nodes = Nodes(problem, -weight[problem.n_arcs :])
        weight = weight[: len(weight) - len(nodes.limited)]
        cut = max(len(weight) - problem.n_arcs, 0)
        price = _checked_price(problem, -weight[cut:])
        if problem.commodities:
            check_shortage(written_out(problem), _duals(problem, weight[:cut], price))
        else:
            require(
                _bound(problem, price, nodes, 0) > 0, "the prices do not show that the capacities are short"
            )
        return None
    total, pieces = vector(answer.flow, problem.n_arcs, "flow"), solution._pieces
    require(pieces is not None, "the solution has no flows by commodity")
    if not problem.commodities:
        pieces = check_paths(problem.network, pieces, problem.origin, problem.destination)
    flows = solution._by_commodity()
    is_sum = np.abs(flows.sum(axis=0) - total) <= TOLERANCE * abs(flows).sum(axis=0)
    require(is_sum.all(), "the flow is not the sum of the commodities'")
    if problem.commodities:
        duals = None
        if answer.certificate is None:
            duals = _duals(problem, solution._node_potential, _checked_price(problem, answer.potential))
        return prove_program(
            written_out(problem), answer._replace(flow=flows.toarray().ravel(), potential=duals)
        )
    require(answer.status != Status.UNBOUNDED, "demands between pairs cannot be unbounded")
    paths, price = cast(PathFlows, pieces), _checked_price(problem, answer.potential)
    nodes = Nodes(
        problem, np.asarray(Answer.of((answer.parts or [solution])[-1]).potential)[problem.n_arcs :]
    )
    passing = np.bincount(problem.head, total, problem.n_nodes)
    passing += np.bincount(problem.origin[paths.owner], paths.amount, problem.n_nodes)
    if answer.is_feasible:
        _check_routing(problem, paths, total)
        require((passing * (1 - LOOSE) <= nodes.through).all(), "more passes a node than may")
    cost = math.fsum(total[total != 0] * problem.cost[total != 0]) + float(passing @ nodes.cost)
    bound = _bound(problem, price, nodes, 1, paths) if with_bound else None
    slack = LOOSE * (cost if answer.is_feasible else abs(solution.lower_bound))
    return Proof(
        cost, bound if bound is None else max(bound, 0), min(slack, sys.float_info.max), TOLERANCE * cost
    )


def _check_routing(problem: Multicommodity, paths: PathFlows, total: Floats) -> None:
    wanted = problem.demand * (problem.origin != problem.destination)
    served = np.bincount(paths.owner, paths.amount, len(wanted))
    require((np.abs(served - wanted) <= TOLERANCE * wanted).all(), "a demand is not met")
    over = total * (1 - LOOSE) - TOLERANCE * min(least_size(wanted), total.max(initial=0)) > problem.capacity
    if over.any():
        raise VerificationError(f"{view_of(problem.network).name_arc(np.argmax(over))} is over its capacity")


def _checked_price(problem: Multicommodity, given: Array | None) -> Floats:
    price = vector(given, problem.n_arcs, "prices")
    is_sound = (price >= 0).all() and not price[problem.capacity == math.inf].any()
    require(is_sound, "a price is negative, or is on an arc without a capacity")
    return price


def _duals(problem: Multicommodity, potential: Array | None, price: Floats) -> Floats:
    nodes = vector(potential, problem.n_commodities * problem.n_nodes, "potentials")
    return np.append(nodes, -price[problem.capacity < math.inf])


class Nodes:
    """What holds at the nodes for all demands together. Each node with a limit or a cost has a price, in order."""

    def __init__(self, problem: Multicommodity, prices: Floats) -> None:
        self.through, self.cost = (rules_of(problem.network) or Rules.none(problem.n_nodes)).passage(
            problem.n_nodes
        )
        self.limited, self.price = (
            np.flatnonzero((self.through < math.inf) | (self.cost != 0)),
            np.zeros(problem.n_nodes),
        )
        if len(self.limited):
            self.price[self.limited] = vector(prices, len(self.limited), "prices of the nodes")
        require(
            (self.price >= 0).all() and not self.price[self.through == math.inf].any(),
            "a node's price is unsound",
        )


def _bound(
    problem: Multicommodity, price: Floats, nodes: Nodes, weight: int, paths: PathFlows | None = None
) -> float:
    """What the demands pay on their shortest paths, less what the capacities earn, and less any rounding.

    The costs count by `weight`. No search has to go further than its demand's `paths`.
    """
    at_node = weight * nodes.cost + nodes.price
    length, reach = (
        weight * problem.cost + price + at_node[problem.head],
        np.full(len(problem.demand), math.inf),
    )
    if paths is not None and len(paths.owner):
        np.minimum.at(reach, paths.owner, np.add.reduceat(length[paths.arcs], paths.first[:-1]))
    wanted = (problem.demand > 0) & (problem.origin != problem.destination)
    origin, destination = problem.origin[wanted], problem.destination[wanted]
    distance = distances(
        problem.tail, problem.head, length, problem.n_nodes, origin, destination, reach[wanted]
    )
    paid = math.fsum(problem.demand[wanted] * (distance + at_node[origin]))
    prices, limits = np.append(price, nodes.price), np.append(problem.capacity, nodes.through)
    return paid * (1 - CANCELLED) - math.fsum(prices[prices > 0] * limits[prices > 0]) * (1 + CANCELLED)
