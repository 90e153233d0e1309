"""Check an answer to a network with rules, from the flow on the user's own arcs.

Each rule is a balance. What enters a node passes through it; a group's members' supplies add up; and all deliveries
add up. The check writes these down afresh, and works out every amount in them from the user's flow. From the solver's
stages it takes only the prices, which are listed by node, then for each node with a limit or a cost, for each
group, and for the deliveries.
"""

import dataclasses
import math
from typing import cast

import numpy as np

from .._model.certificates import Cut, Cycle, Farkas
from .._model.network import Between, Network, rules_of, view_of
from .._model.numbers import concatenated, negated
from .._model.rules import Rules
from .._model.solution import Status
from .._runtime.types import Array, Mask, Number, Scalar
from .basics import certificate_of, dot, net_outflow, numbers, require
from .claims import Answer, Proof
from .floats import TOLERANCE
from .network import check_flow, check_infeasible, check_open_ray, prove_plain, ray_of_cycle


class RuleBalances:
    """The rules as a network. The user's arcs are there twice: for flow above zero, and below."""

    def __init__(self, network: Network, rules: Rules, also_limited: Mask | bool = False) -> None:
        self.network, self.rules, nodes = network, rules, network.n_nodes
        through, cost = rules.passage(nodes)
        self.limited = np.flatnonzero((through < math.inf) | (cost != 0) | also_limited)
        self.through, self.node_cost, self.exit = through[self.limited], cost[self.limited], np.arange(nodes)
        self.exit[self.limited] = nodes + np.arange(len(self.limited))
        self.first_group = nodes + len(self.limited)
        self.total = self.first_group + len(rules.groups)  # the balance of all deliveries
        low, high = view_of(network).given_range
        if rules.deliver_most:  # a fixed amount is a limit
            low, high = (
                np.where((low == high) & (low > 0), 0, low),
                np.where((low == high) & (low < 0), 0, high),
            )
        self.gives = np.maximum(low, 0), np.maximum(high, 0)
        self.takes = negated(np.minimum(high, 0)), negated(np.minimum(low, 0))
        is_member = rules.group_of >= 0
        self.givers, self.takers = (
            np.flatnonzero(is_member & (high > 0)),
            np.flatnonzero((is_member | rules.deliver_most) & (low < 0)),
        )
        self.hub = np.where(is_member, self.first_group + rules.group_of, self.total)
        self.sink_groups = np.unique(self.hub[self.takers][is_member[self.takers] & rules.deliver_most])

    def as_network(self, delivered: Number | None, counts_deliveries: bool = False) -> Network:
        """With `counts_deliveries`, each unit delivered costs -1 and nothing else costs anything."""
        user, limited, givers, takers = self.network, self.limited, self.givers, self.takers
        two_way = np.zeros(user.n_arcs, bool) if self.rules.two_way is None else self.rules.two_way
        ranges = [[each.low, each.high] for each in self.rules.groups.values()]
        ranges += [[-math.inf, math.inf] if delivered is None else [-delivered] * 2] * self.rules.deliver_most
        low, high = np.array(ranges, object).reshape(-1, 2).T
        drained = self.sink_groups - self.first_group
        has_passed = (user.gain < 0) | (self.rules.holds_stock is not None and self.rules.holds_stock)
        forward = self.exit[user.tail], np.where(has_passed, self.exit[user.head], user.head)
        backward = user.tail, np.where(user.gain < 0, user.head, self.exit[user.head])
        arcs: list[tuple[Scalar, ...]] = [  # tail, head, lower, upper, cost and gain
            (*forward, np.maximum(user.lower, 0), np.maximum(user.upper, 0), user.cost, user.gain),
            (
                *backward,
                np.where(two_way, -user.upper, np.minimum(user.lower, 0)),
                np.minimum(user.upper, 0),
                np.where(two_way, -user.cost, user.cost),
                user.gain,
            ),
            (limited, self.exit[limited], 0, self.through, self.node_cost, 1),
            (self.hub[givers], givers, self.gives[0][givers], self.gives[1][givers], 0, 1),
            (self.exit[takers], self.hub[takers], self.takes[0][takers], self.takes[1][takers], 0, 1),
            (self.sink_groups, self.total, -high[drained], negated(low[drained]), 0, 1),
        ]
        tail, head, lower, upper, cost, gain = (
            concatenated(column)
            for column in zip(*(np.broadcast_arrays(*each) for each in arcs), strict=True)
        )
        low[drained] = high[drained] = 0
        supply = Between(concatenated([self._own_supply(0), low]), concatenated([self._own_supply(1), high]))
        if counts_deliveries:
            cost = np.where(head == self.total, -1, 0)
        names = [
            *user.labels,
            *(user.labels[node] for node in limited.tolist()),
            *(f"group {name}" for name in self.rules.groups),
            "the deliveries",
        ]
        network = Network(tail, head, cost, supply, lower=lower, upper=upper, gain=gain)
        view = view_of(network)
        view.labels, view.is_float32 = names[: network.n_nodes], view_of(user).is_float32
        return network

    @property
    def shown(self) -> Array:
        """For each node, the half whose price is given as its potential."""
        return np.where(view_of(self.network).high <= 0, self.exit, np.arange(len(self.exit)))

    def _own_supply(self, end: int) -> Array:
        """One end of the range of each node's two halves, less what goes by way of a group or the deliveries."""
        given, taken = self.gives[end].copy(), self.takes[1 - end].copy()
        given[self.givers] = taken[self.takers] = 0
        beyond = -taken[self.limited]
        taken[self.limited] = 0
        return concatenated([given - taken, beyond])

    def amounts(self, flow: Array, is_ray: bool = False) -> Array:
        """The flow on each arc of `as_network`, given that on the user's."""
        user = self.network
        outflow = net_outflow(user, flow)
        arrives = flow if view_of(user).gain is None else flow * user.gain
        leaving = np.zeros(user.n_nodes, outflow.dtype)
        np.add.at(leaving, user.tail, np.maximum(flow, 0))
        np.add.at(leaving, user.head, np.maximum(-arrives, 0))
        if (held := self.rules.holds_stock) is not None:
            np.subtract.at(leaving, user.head[held], arrives[held])
        taken = np.maximum(-outflow, 0)
        if self.rules.deliver_most and not is_ray:  # a node that can both give and take may deliver to itself
            both = np.flatnonzero((self.gives[1] > 0) & (self.takes[1] > 0))
            room = np.full(user.n_nodes, math.inf, object)
            room[self.limited] = self.through - leaving[self.limited]
            most = np.minimum.reduce([self.takes[1][both], self.gives[1][both] - outflow[both], room[both]])
            taken[both] = np.maximum(taken[both], np.where(most == math.inf, 0, most))
        by_group = np.zeros(self.total + 1, taken.dtype)
        np.add.at(by_group, self.hub[self.takers], taken[self.takers])
        own = np.maximum(flow, 0), np.minimum(flow, 0)
        return np.concatenate(
            [
                *own,
                (leaving + taken)[self.limited],
                (outflow + taken)[self.givers],
                taken[self.takers],
                by_group[self.sink_groups],
            ]
        )


def prove_with_rules(network: Network, rules: Rules, answer: Answer) -> Proof | None:
    balance, stages = RuleBalances(network, rules), [Answer.of(part) for part in answer.parts]
    require(
        stages and stages[-1].status == answer.status, "the status is not the one that the certificate proves"
    )
    is_first = rules.deliver_most and len(stages) == 1
    written = balance.as_network(None, is_first)
    if answer.status == Status.INFEASIBLE:
        proof, told = stages[-1].certificate, answer.certificate
        require(
            isinstance(proof, Cut | Farkas) and type(told) is type(proof), "an infeasible answer needs a cut"
        )
        proof, told = cast(Cut, proof), cast(Cut, told)
        require(
            (told.demand, told.capacity) == (proof.demand, proof.capacity),
            "the certificate is not the one that was proven",
        )
        check_infeasible(written, dataclasses.replace(proof, arcs=np.empty(0, np.int64)))
        return None
    flow = within(
        written, balance.amounts(numbers(written, answer.flow, network.n_arcs, "flow")), 2 * network.n_arcs
    )
    if answer.status == Status.UNBOUNDED:
        check_flow(written, flow)
        ray = ray_of_cycle(network, certificate_of(answer.certificate, Cycle, "cycle"))
        if not (is_first and _delivers_to_itself(balance)):
            check_open_ray(written, balance.amounts(ray, is_ray=True))
        return None
    if not rules.deliver_most:
        return _prove_stage(balance, written, flow, answer, stages[-1])
    if is_first:
        require(not answer.is_feasible, "it is not proven that the most is delivered")
        priced = balance.as_network(None)
        cost = dot(view_of(priced).cost, flow, view_of(priced).exact)
        return Proof(cost, -math.inf, 0, TOLERANCE * float(np.abs(priced.cost) @ np.abs(flow)))
    delivered = -answer.parts[0].objective
    if answer.is_feasible:
        counted = balance.as_network(None, counts_deliveries=True)
        most = cast(
            Proof,
            prove_plain(counted, stages[0]._replace(status=Status.OPTIMAL, is_feasible=True, flow=flow)),
        )
        require(
            -delivered <= cast(Number, most.bound) + most.slack, "it is not proven that the most is delivered"
        )
    return _prove_stage(balance, balance.as_network(delivered), flow, answer, stages[-1])


def _delivers_to_itself(balance: RuleBalances) -> bool:
    """Whether some node can give and take without limit."""
    is_endless = (balance.gives[1] == math.inf) & (balance.takes[1] == math.inf)
    is_endless[balance.limited[balance.through < math.inf]] = False
    return bool(is_endless.any())


def within(network: Network, flow: Array, first: int) -> Array:
    """Rounding can put a sum just past its bound. Whatever is cut off here then shows in a balance."""
    view = view_of(network)
    flow = flow if view.exact else flow.astype(float)
    flow[first:] = np.minimum(np.maximum(flow[first:], view.lower[first:]), view.upper[first:])
    return flow


def _prove_stage(
    balance: RuleBalances, network: Network, flow: Array, answer: Answer, stage: Answer
) -> Proof | None:
    proof = prove_plain(network, answer._replace(flow=flow, potential=stage.potential))
    is_same = np.array_equal(np.asarray(answer.potential), np.asarray(stage.potential)[balance.shown])
    require(is_same, "the potential is not the one that the certificate proves")
    return proof


def prove_network(network: Network, answer: Answer) -> Proof | None:
    rules = rules_of(network)
    return prove_plain(network, answer) if rules is None else prove_with_rules(network, rules, answer)
