"""Take out the nodes that have one neighbour or two. A node with a range of supply stays.

All arcs between two nodes, in either direction, act as one arc with a convex cost: each further unit takes the cheapest
way that is left. A node's only such *bundle* must carry its supply. Its two bundles carry flows that differ by its
supply, so they become one bundle between its neighbours, whose cost is the sum of theirs. Either step may leave a
neighbour with two bundles in its turn. So trees, chains, two-way roads between junctions and spokes all vanish.

The steps are undone in reverse. The node's own arcs take on what the new bundle carries, and the node takes a potential
at which none of them would pay. In floats that can round, and if it then fails its check, the whole network is solved.
"""

import math
from typing import Any, NamedTuple, Self

import numpy as np

from .._checks import check_own_answer
from .._methods.graph.queue import SIZE, Queue, dequeue, enqueue
from .._methods.simplex.answer import bound_from_below
from .._methods.simplex.forest import total_cost
from .._model.network import Between, Network, view_of
from .._model.numbers import INT64_MAX, extremes
from .._model.problem import Problem
from .._model.reduction import Transform
from .._model.solution import NetworkSolution, Solution, Status, added_up
from .._runtime.errors import VerificationError
from .._runtime.jit import index, kernel, signed, step
from .._runtime.memory import arrays
from .._runtime.types import Array, Mask, Scalar

FROM_NODES = 5000  # with fewer, the simplex is done before this pays
LEAST_SHARE = 0.4  # of the nodes that must have so few neighbours
MOST_DEGREE = 5  # arcs for each node: with more, most of the work is elsewhere
MOST_ARCS = 16  # at a node that is taken out, as each step looks at all of them many times
CRUMB = 2.0**-48  # of the terms of a float supply: a sum that is so small is zero
LARGEST = 2**58  # for sums of costs, and of supplies
NODE, ONE, OTHER, FIRST_NEW, FIELDS = range(
    5
)  # a step's record: the node, its neighbours, and its first new arc
NONE = -1
OUT, IN = 0, 1


class Work(NamedTuple):
    """The network's arcs, followed by the new ones. The *way* `2 * arc` runs along an arc, the next against it."""

    start: Array  # by way: the node that it leaves
    after: Array  # by way: the next that leaves the same node
    cost: Array  # these four are by arc
    upper: Array
    flow: Array
    is_kept: Mask
    first: Array  # these three are by node: its first way, its arcs (more, if it must stay), and its supply
    degree: Array
    supply: Array
    passed: Array  # by node: the sizes of all that was added to its supply
    arcs: Array  # one entry: the number of arcs
    steps: Array
    no_bound: Scalar


class WithoutSeries(Transform):
    is_optional = True

    def __init__(self, network: Network) -> None:
        view, nodes, kind = view_of(network), network.n_nodes, view_of(network).cost.dtype
        self.network, room, is_fixed = network, 3 * network.n_arcs + MOST_ARCS, view.low == view.high
        start, after = arrays(2 * room, np.int32, np.int32)
        cost, upper, flow, is_kept = arrays(room, kind, kind, kind, np.bool_)
        first, degree = np.full(nodes, NONE, np.int32), np.where(is_fixed, 0, MOST_ARCS + 1)
        work = Work(
            start, after, cost, upper, flow, is_kept, first, degree, np.where(is_fixed, view.low, 0), np.zeros(nodes),
            np.zeros(1, np.int64), np.empty((nodes, FIELDS), np.int32), INT64_MAX if view.exact else math.inf,
        )  # fmt: skip
        _load(work, view.tail, view.head, view.cost, view.upper)
        count = _shrink(work, Queue.of(work.degree <= MOST_ARCS), np.empty(MOST_ARCS, kind))
        self.work = work._replace(steps=work.steps[:count])
        if view.rounding and is_fixed.all():
            _drop_crumbs(work, view.rounding * np.abs(view.low).sum())
        self.nodes = np.flatnonzero((work.degree > 0) | (work.supply != 0))
        self.arcs = np.flatnonzero(work.is_kept[: work.arcs[0]])
        self._answer: Solution | None = None

    @classmethod
    def of(cls, network: Problem) -> Self | None:
        """None if too little would go."""
        if type(network) is not Network or not FROM_NODES <= network.n_nodes >= network.n_arcs / MOST_DEGREE:
            return None
        view, seen = view_of(network), np.zeros((network.n_nodes, 3), np.int32)
        if view.gain is not None or 6 * network.n_arcs + 2 * MOST_ARCS >= 2**31:
            return None
        _count_neighbours(view.tail, view.head, seen)
        if np.count_nonzero((seen[:, 2] <= 2) & (view.low == view.high)) < LEAST_SHARE * len(seen):
            return None
        ranges = np.concatenate(view.given_range).astype(float)
        largest = np.abs(view.cost, dtype=float).sum(), np.abs(ranges).sum(where=np.isfinite(ranges))
        if view.is_oversized or max(largest) >= LARGEST or extremes(view.lower) != (0, 0):
            return None
        return cls(network)

    def stage(self, parts: list[Solution]) -> Network | None:
        """The network itself follows if the smaller one gave no answer to it. So a certificate is in its terms."""
        if parts:
            self._answer = self._restored(parts[0]) if len(parts) == 1 else parts[1]
            return self.network if self._answer is None else None
        work, arcs, number = self.work, self.arcs, np.zeros(self.network.n_nodes, np.int32)
        number[self.nodes] = np.arange(len(self.nodes))
        upper, view = work.upper[arcs], view_of(self.network)
        supply: Any = work.supply[self.nodes]
        if view.exact and (is_open := upper == INT64_MAX).any():
            kind = float if upper[~is_open].max(initial=0) < 2**53 else object
            upper = np.where(is_open, np.inf, upper.astype(kind))
        if view.low is not view.high:
            is_fixed = (view.low == view.high)[self.nodes]
            supply = Between(*(supply + np.where(is_fixed, 0, each[self.nodes]) for each in view.given_range))
        tail, head = number[work.start[2 * arcs]], number[work.start[2 * arcs + 1]]
        return Network(tail, head, work.cost[arcs], supply, upper=upper)

    def start_for(self, stage: Problem, start: Solution, place: int) -> Solution | None:
        return None

    def interpret(self, parts: list[Solution]) -> Solution:
        assert self._answer is not None
        stats = self._answer.stats = added_up([each.stats for each in parts])
        # These visits may be all the work that there was. They count toward the first attempt.
        visits, first = self.network.n_arcs + len(self.work.steps), stats.attempts[0]
        stats.work += visits
        stats.attempts = (first._replace(work=first.work + visits), *stats.attempts[1:])
        return self._answer

    def _restored(self, part: Solution) -> Solution | None:
        """None for a certificate, or if the answer fails its check."""
        if part.certificate is not None or part.potential.dtype == object:
            return None
        network, cost = self.network, view_of(self.network).cost
        work = self.work._replace(flow=self.work.flow[: self.work.arcs[0]].copy())
        potential = np.zeros(network.n_nodes, cost.dtype)
        work.flow[self.arcs], potential[self.nodes] = part.flow, part.potential
        _restore(work, potential)
        flow = work.flow[: network.n_arcs].copy()
        solution = NetworkSolution(
            network, part.status, part.stats,
            objective=total_cost(cost, flow), flow=flow, potential=potential, feasible=part.feasible,
        )  # fmt: skip
        if part.status == Status.LIMIT:
            bound_from_below(solution)
        try:
            check_own_answer(solution)
        except VerificationError:
            return None
        return solution


def _drop_crumbs(work: Work, allowed: float) -> None:
    """What rounding left over would look large beside the supplies that remain."""
    supply = work.supply
    supply[np.abs(supply) <= np.where(work.degree == 0, allowed, CRUMB * work.passed)] = 0
    if abs(surplus := supply.sum()) <= allowed:
        supply[np.abs(supply).argmax()] -= surplus


@kernel
def _count_neighbours(tail: Array, head: Array, seen: Array) -> None:
    """Each node's row has its last two neighbours, and how often they changed. That count is right up to three."""
    for arc in range(len(tail)):
        for node, near in (index(tail[arc]), head[arc] + 1), (index(head[arc]), tail[arc] + 1):
            is_new = (seen[node, 0] != near) & (seen[node, 1] != near)
            seen[node, 1] += (seen[node, 0] - seen[node, 1]) * is_new
            seen[node, 0] += (near - seen[node, 0]) * is_new
            seen[node, 2] += is_new


@kernel
def _load(work: Work, tail: Array, head: Array, cost: Array, upper: Array) -> None:
    for arc in range(len(tail)):
        _add(work, tail[arc], head[arc], cost[arc], upper[arc])


@step
def _add(work: Work, tail: Scalar, head: Scalar, cost: Scalar, upper: Scalar) -> None:
    arc = index(work.arcs[0])
    work.cost[arc], work.upper[arc], work.flow[arc], work.is_kept[arc] = cost, upper, 0, True
    for way in range(2 * arc, 2 * arc + 2):
        node = index(head if way & 1 else tail)
        work.start[index(way)], work.after[index(way)], work.first[node] = node, work.first[node], way
        work.degree[node] += 1
    work.arcs[0] += 1


@kernel
def _shrink(work: Work, queue: Queue, saved: Array) -> int:
    """Return the number of steps. A node with no optimal flow of its own stays, for a method to prove that."""
    count = 0
    while queue.state[SIZE] and work.arcs[0] + MOST_ARCS <= len(work.cost):
        node = signed(dequeue(queue))
        if not 0 < work.degree[index(node)] <= MOST_ARCS:
            continue
        one, other = _neighbours(work, node)
        if one == NONE:
            continue
        _keep_flows(work, node, saved, True)
        if not _place_supply(work, node, one, other):
            _keep_flows(work, node, saved, False)
            continue
        record, count = work.steps[count], count + 1
        record[NODE], record[ONE], record[OTHER], record[FIRST_NEW] = node, one, other, work.arcs[0]
        _keep_flows(work, node, saved, True)
        for turn in range(2 if other != NONE else 0):
            _join(work, node, other if turn else one, one if turn else other)
            _keep_flows(work, node, saved, False)
        way = signed(work.first[index(node)])
        while way != NONE:
            near, arc = index(work.start[index(way ^ 1)]), index(way >> 1)
            work.supply[near] += -work.flow[arc] if way & 1 else work.flow[arc]
            work.passed[near] += work.flow[arc]
            work.is_kept[arc] = False
            work.degree[near] -= 1
            if work.degree[near] <= MOST_ARCS:
                enqueue(queue, near)
            way = signed(work.after[index(way)])
        work.supply[index(node)] = work.degree[index(node)] = 0
    return count


@step
def _neighbours(work: Work, node: int) -> tuple[int, int]:
    """NONE twice if there are more than two, or if it has a loop. Arcs that are gone leave its list."""
    one = other = before = NONE
    way = signed(work.first[index(node)])
    while way != NONE:
        near, following = signed(work.start[index(way ^ 1)]), signed(work.after[index(way)])
        if not work.is_kept[index(way >> 1)]:
            if before == NONE:
                work.first[index(node)] = following
            else:
                work.after[index(before)] = following
        elif near == node or (other != NONE and near != one and near != other):
            return NONE, NONE
        else:
            before = way
            if near != one and near != other:
                one, other = near, one
        way = following
    return one, other


@step
def _keep_flows(work: Work, node: int, saved: Array, saves: bool) -> None:
    """Save the flows of the node's arcs, or put them back."""
    way, place = signed(work.first[index(node)]), 0
    while way != NONE:
        if saves:
            saved[place] = work.flow[index(way >> 1)]
        work.flow[index(way >> 1)] = saved[place]
        way, place = signed(work.after[index(way)]), place + 1


@step
def _cheapest(work: Work, node: int, near: int, direction: int) -> tuple[int, Scalar, Scalar]:
    """The cheapest way with room, OUT to the neighbour or IN from it; its cost; and that room, or zero."""
    best, lowest, most, listed = NONE, work.no_bound, 0, signed(work.first[index(node)])
    while listed != NONE:
        way, arc = listed ^ direction, index(listed >> 1)
        cost, room = (-work.cost[arc], work.flow[arc]) if way & 1 else (work.cost[arc], work.upper[arc])
        if not way & 1 and room != work.no_bound:
            room -= work.flow[arc]
        if work.start[index(listed ^ 1)] == near and room > 0 and cost < lowest:
            best, lowest, most = way, cost, room
        listed = signed(work.after[index(listed)])
    return best, lowest, most


@step
def _push(work: Work, way: int, amount: Scalar) -> None:
    """A float that is filled must land on its bound."""
    arc = index(way >> 1)
    is_filled = not way & 1 and amount == work.upper[arc] - work.flow[arc]
    work.flow[arc] = work.upper[arc] if is_filled else work.flow[arc] + (-amount if way & 1 else amount)


@step
def _send(work: Work, node: int, near: int, amount: Scalar) -> Scalar:
    """Send so much more to the neighbour, or take it if it is negative. Return what did not fit."""
    while amount != 0:
        way, _, room = _cheapest(work, node, near, OUT if amount > 0 else IN)
        if room == 0:
            break
        part = min(abs(amount), room)
        _push(work, way, part)
        amount -= part if amount > 0 else -part
    return amount


@step
def _place_supply(work: Work, node: int, one: int, other: int) -> bool:
    """Fill the cycles within each bundle that pay, and send the supply off. False if either cannot be done."""
    left = work.supply[index(node)]
    for turn in range(2 if other != NONE else 1):
        near = other if turn else one
        while True:
            out, price, room = _cheapest(work, node, near, OUT)
            back, back_price, back_room = _cheapest(work, node, near, IN)
            amount = min(room, back_room)
            if amount == 0 or price + back_price >= 0:
                break
            if amount == work.no_bound:
                return False
            _push(work, out, amount)
            _push(work, back, amount)
        left = _send(work, node, near, left)
    return bool(left == 0)


@step
def _join(work: Work, node: int, tail: int, head: int) -> None:
    """Add an arc for each piece of the cost of passing more and more through the node."""
    for _ in range(work.degree[index(node)]):
        enters, price, room = _cheapest(work, node, tail, IN)
        leaves, further, further_room = _cheapest(work, node, head, OUT)
        amount = min(room, further_room)
        if amount == 0:
            break
        _add(work, tail, head, price + further, amount)
        if amount == work.no_bound:
            break
        _push(work, enters, amount)
        _push(work, leaves, amount)


@kernel
def _restore(work: Work, potential: Array) -> None:
    stop = work.arcs[0]
    for back in range(len(work.steps)):
        record = work.steps[len(work.steps) - 1 - back]
        node, passing, least, most = signed(record[NODE]), 0, -work.no_bound, work.no_bound
        for arc in range(record[FIRST_NEW], stop):
            passing += work.flow[arc] if work.start[2 * arc] == record[ONE] else -work.flow[arc]
        stop = signed(record[FIRST_NEW])
        for side in range(ONE, OTHER + 1 if record[OTHER] != NONE else OTHER):
            near = signed(record[side])
            _send(work, node, near, -passing if side == ONE else passing)
            for direction in range(2):
                _, price, room = _cheapest(work, node, near, direction)
                if room and direction == OUT:
                    most = min(most, potential[near] + price)
                elif room:
                    least = max(least, potential[near] - price)
        potential[node] = most if most != work.no_bound else least if least != -work.no_bound else 0
