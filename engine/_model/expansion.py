"""A network's rules, written out as helper nodes and arcs, and the way back.

- A node with a bound or a cost on the flow through it is split. All that reaches it, its own supply included,
  comes to the first half, crosses an arc with that bound and cost, and leaves the second half.
- Stock from an earlier period has passed the node already, and so comes straight to the second half.
- Flow against an arc's direction gets an arc of its own.
- A group is a node that hands out its members' supplies.
- To deliver the most, all sinks drain into one collector. A first solve finds how much can get there,
  and a second one the cheapest way to bring that much.

Stored solutions rely on the order in which these are added.
"""

import dataclasses
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._runtime.types import Array, Mask, Number, Record, Scalar, Sparse
from .certificates import Certificate, Cut, Cycle, Farkas
from .labels import Distinct
from .network import Between, Network, network_of, rules_of, view_of
from .numbers import concatenated, negated, show
from .reduction import Reduced, Reduction
from .rules import Rules
from .solution import NetworkSolution, Solution, Status
from .view import View

ARC, BACKWARD, THROUGH, SUPPLY, DEMAND, DELIVERY = range(6)


@dataclass(eq=False)
class ExpandedView(View):
    """Names its helper arcs after the rules that they stand for."""

    user: View
    kind: Array
    owner: Array  # the user's arc for ARC and BACKWARD, and otherwise a node

    def name_arc(self, arc: Scalar) -> str:
        kind, owner = self.kind.item(arc), self.owner.item(arc)
        if kind in (ARC, BACKWARD):
            return self.user.name_arc(owner) + (" (backward)" if kind == BACKWARD else "")
        what = {THROUGH: "the flow through", SUPPLY: "the supply of"}.get(kind, "the demand of")
        return f"{what} {self.labels[owner]}"


def supply_limits(network: Network) -> tuple[Array, Array]:
    """Each node's least and greatest net outflow. To deliver the most, a fixed amount is a limit."""
    low, high = view_of(network).given_range
    if network.deliver_most:
        low, high = np.where(low == high, [np.minimum(low, 0), np.maximum(high, 0)], [low, high])
    return low, high


class Expansion(Reduction):
    def __init__(
        self, network: Network, like: Network | None = None, also_split: Mask | bool = False
    ) -> None:
        """With `like`, the helper nodes and arcs are those that this other network would get."""
        self.like = network if like is None else like
        rules, pattern = (rules_of(each) or Rules.none(network.n_nodes) for each in (network, self.like))
        self.network, self.rules, nodes = network, rules, network.n_nodes
        through, cost = rules.passage(nodes)
        self.split = split = np.flatnonzero(
            (through < math.inf) | (pattern.passage(nodes)[1] != 0) | also_split
        )
        self.exit = np.arange(nodes)  # each node's second half, or the node itself
        self.exit[self.split] = nodes + np.arange(len(self.split))
        self.user_node = np.concatenate([np.arange(nodes), self.split])
        self.labels = [network.labels[node] for node in self.user_node] + [
            f"group {name}" for name in self.rules.groups
        ]
        self._arcs: list[list[Array]] = []
        self._add_arcs()
        if len(split):
            self._add(THROUGH, split, split, self.exit[split], 0, through[split], cost[split])
        self._add_supplies()
        self.kind, self.owner, *self._columns = map(concatenated, zip(*self._arcs, strict=True))

    def _add(
        self,
        kind: int,
        owner: Array,
        tail: Array,
        head: Array | int,
        lower: Array | int,
        upper: Array,
        cost: Array | int = 0,
        gain: Array | int = 1,
    ) -> None:
        self._arcs.append(
            [
                np.broadcast_to(each, len(owner))
                for each in (kind, owner, tail, head, lower, upper, cost, gain)
            ]
        )

    def _add_arcs(self) -> None:
        network, exit = self.network, self.exit
        tail, head, lower, upper, gain = (
            network.tail,
            network.head,
            network.lower,
            network.upper,
            network.gain,
        )
        skips = (gain < 0) | (self.rules.holds_stock is not None and self.rules.holds_stock)
        reverses = (self.like.lower < 0) & ((exit[tail] != tail) | (exit[head] != head))
        least, most = (np.where(reverses, np.maximum(bound, 0), bound) for bound in (lower, upper))
        self._add(
            ARC,
            np.arange(len(tail)),
            exit[tail],
            np.where(skips, exit[head], head),
            least,
            most,
            network.cost,
            gain,
        )
        back = np.flatnonzero(reverses)
        ends = tail[back], np.where(gain < 0, head, exit[head])[back]
        self._add(ARC, back, *ends, lower[back], np.minimum(upper[back], 0), network.cost[back], gain[back])
        if self.rules.two_way is not None:
            both = np.flatnonzero(self.rules.two_way)
            self._add(BACKWARD, both, exit[head[both]], tail[both], 0, upper[both], network.cost[both])

    def _add_supplies(self) -> None:
        network, rules, nodes = self.network, self.rules, self.network.n_nodes
        low, high = supply_limits(network)
        gives, takes = (np.maximum(low, 0), np.maximum(high, 0)), (np.minimum(low, 0), np.minimum(high, 0))
        is_grouped, first_group = rules.group_of >= 0, len(self.user_node)
        hub = np.where(is_grouped, first_group + rules.group_of, len(self.labels))  # or else the collector
        least, most = supply_limits(self.like)
        supplied, drained = is_grouped & (most > 0), (is_grouped | rules.deliver_most) & (least < 0)
        fed = np.flatnonzero(supplied)
        self._add(SUPPLY, fed, hub[fed], fed, gives[0][fed], gives[1][fed])
        for kind, chosen in (DEMAND, drained & is_grouped), (DELIVERY, drained & ~is_grouped):
            sinks = np.flatnonzero(chosen)
            self._add(
                kind,
                sinks,
                self.exit[sinks],
                hub[sinks],
                negated(takes[1][sinks]),
                negated(takes[0][sinks]),
            )

        ranges: list[list[Number]] = []
        for place, group in enumerate(rules.groups.values()):
            ranges.append([group.low, group.high])
            if rules.deliver_most and (drained & (rules.group_of == place)).any():
                node = np.array([first_group + place])
                self._add(
                    DELIVERY,
                    node,
                    node,
                    len(self.labels),
                    *(negated(np.array([end], object)) for end in (group.high, group.low)),
                )
                ranges[-1] = [0, 0]
        is_whole = self.exit == np.arange(nodes)
        self._supply = [
            concatenated(
                [
                    np.where(supplied, 0, give) + np.where(drained | ~is_whole, 0, take),
                    np.where(drained, 0, take)[self.split],
                    np.array([each[end] for each in ranges], object),
                ]
            )
            for end, (give, take) in enumerate(zip(gives, takes, strict=True))
        ]

    def stage(self, parts: list[Solution]) -> Network | None:
        if len(parts) > self.rules.deliver_most or (parts and parts[-1].status != Status.OPTIMAL):
            return None
        if not self.rules.deliver_most:
            return self.written()
        if parts:
            return self.written(delivered=-parts[0].objective)
        return self.written(np.where(self.kind == DELIVERY, -1, 0))

    @property
    def cost(self) -> Array:
        return self._columns[4]

    def written(self, cost: Array | None = None, delivered: Number | None = None) -> Network:
        """The plain network, with other costs or a fixed total of deliveries if those are given."""
        tail, head, lower, upper, own_cost, gain = self._columns
        supply, labels = self._supply, self.labels
        if self.rules.deliver_most:
            ends = [-math.inf, math.inf] if delivered is None else [-delivered] * 2
            supply = [
                concatenated([each, np.array([end], object)]) for each, end in zip(supply, ends, strict=True)
            ]
            labels = [*labels, "the deliveries"]
        cost = own_cost if cost is None else cost
        expanded = Network(tail, head, cost, Between(*supply), lower=lower, upper=upper, gain=gain)
        user = view_of(self.network)
        names = Distinct(labels)  # as if they were, so that `replace` takes them
        own: Record = {**vars(view_of(expanded))}
        own |= {"labels": names, "is_float32": user.is_float32}
        expanded._set(labels=names, _view=ExpandedView(**own, user=user, kind=self.kind, owner=self.owner))
        return expanded

    def interpret(self, parts: list[Solution]) -> Reduced:
        network, last = self.network, parts[-1]
        changes: Record = {"certificate": last.certificate and self._explain(last.certificate, len(parts))}
        if last._flow is not None:
            changes["flow"] = self._by_arc(np.arange(len(self.kind)), last._flow)
        if last._potential is not None:
            changes["potential"] = last._potential[self.shown]
        if (
            self.rules.deliver_most and len(parts) == 1 and last.certificate is None
        ):  # stopped before costs counted
            cost = sum(a * b for a, b in zip(self.cost.tolist(), last.flow.tolist(), strict=True) if b)
            changes |= {"objective": cost, "feasible": False, "lower_bound": -math.inf}
        return RuledSolution(network, parts, **changes)

    @property
    def shown(self) -> Array:
        """For each of the user's nodes, the half whose potential is its own."""
        return np.where(view_of(self.network).high <= 0, self.exit, np.arange(self.network.n_nodes))

    def pieces(self, backward: int = -1) -> Sparse:
        """The matrix that adds the plain network's flows up to the user's."""
        from scipy import sparse

        own = np.flatnonzero(self.kind <= BACKWARD)
        entries = np.where(self.kind[own] == BACKWARD, float(backward), 1.0), (self.owner[own], own)
        return sparse.csr_array(entries, (self.network.n_arcs, len(self.kind)))

    def _by_arc(self, arcs: Array, amounts: Array) -> Array:
        total, own = np.zeros(self.network.n_arcs, amounts.dtype), self.kind[arcs] <= BACKWARD
        np.add.at(total, self.owner[arcs][own], np.where(self.kind[arcs] == BACKWARD, -amounts, amounts)[own])
        return total

    def _explain(self, proof: Certificate, stages: int) -> Certificate:
        if isinstance(proof, Cycle):
            own = self.kind[proof.arcs] <= BACKWARD
            direction = np.where(self.kind[proof.arcs] == BACKWARD, -proof.direction, proof.direction)
            message = proof.message
            if self.rules.deliver_most and stages == 1:
                message = (
                    message.rpartition(", at a cost")[0] + ", so there is no most that can be delivered."
                )
            return Cycle(message, self.owner[proof.arcs][own], direction[own], proof.cost)
        assert isinstance(proof, Cut | Farkas)
        real = np.flatnonzero(proof.nodes < len(self.user_node))
        nodes, first = np.unique(self.user_node[proof.nodes[real]], return_index=True)
        changes: Record = {"weight": proof.weight[real][first]} if isinstance(proof, Farkas) else {}
        arcs = np.unique(self.owner[proof.arcs][self.kind[proof.arcs] <= BACKWARD])
        return dataclasses.replace(proof, nodes=nodes, arcs=arcs, **changes)


class RuledSolution(Reduced, NetworkSolution):
    """The answer for a network with rules. Flow against a two-way arc's direction is negative."""

    @property
    def delivered(self) -> Number:
        """With `deliver_most`: the total that the sinks receive."""
        if not self.problem.deliver_most:
            return super().delivered
        amount: Number = sum(self._parts[-1].flow[self._expanded.kind == DELIVERY].tolist())
        return amount

    @property
    def _expanded(self) -> ExpandedView:
        view = view_of(network_of(self._parts[-1].problem))
        assert isinstance(view, ExpandedView)
        return view

    @cached_property
    def reduced_cost(self) -> Array:
        """Each arc's reduced cost, the prices of the rules included, in the direction in which it is used."""
        last, arcs = self._parts[-1], self.problem.n_arcs
        reduced: Array = last.reduced_cost[:arcs].copy()
        second: Array = arcs + np.flatnonzero(self._expanded.kind[arcs:] <= BACKWARD)
        second = second[self.flow[self._expanded.owner[second]] < 0]
        reduced[self._expanded.owner[second]] = last.reduced_cost[second]
        return reduced

    @property
    def message(self) -> str:
        if self.problem.deliver_most and self.status == Status.OPTIMAL:
            return f"Optimal: {show(self.delivered)} delivered, at a cost of {show(self.objective)}."
        return super().message
