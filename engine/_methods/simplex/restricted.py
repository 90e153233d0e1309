"""A nearly optimal first basis, for large networks in which the flow touches few nodes.

There nine pivots in ten only keep idle nodes on their shortest paths. So the simplex is first given a
*restricted problem* of few arcs, which grows as in column generation.
In each round, a search leads every idle node to the tree that carries the flow, and the most
promising of those paths join the restricted problem. Nothing here needs to be exact: the result is only a basis,
from which the simplex goes on with all arcs.
"""

import math
from dataclasses import replace

import numpy as np

from ..._model.numbers import extremes, frozen, typical
from ..._runtime.control import Control
from ..._runtime.jit import kernel, signed
from ..._runtime.types import Array, Mask
from ..arithmetic import UNLIMITED
from ..graph.residual import pass_flow
from ..standard_form import StandardForm
from .engine import Engine, Stop
from .forest import AT_LOWER, AT_UPPER, BASIC, Snapshot, settle
from .meter import Meter
from .options import Options
from .path_pricing import BUCKETS, UNREACHED, Labels, follow, lead, list_cheap, pool_of
from .rounds import Rounds
from .state import NO_ARC, Basis

FROM_NODES = 4000  # below this its rounds in Python cost more than the pivots that they save
FROM_DEGREE = 6  # grids and roads have fewer arcs for each node, and their long paths take too many rounds
MOST_BUSY = 0.5  # the share of the nodes past which restricting saves nothing
SHORTEST_ROUTE = 4  # nodes; if the routes turn out longer, the rounds end early
POOL = 8  # the search takes the cheapest arcs, so many for each node
BUCKETS_PER_ARC = 8  # for the dearest of those
NEW_PATHS, FEWEST_PATHS = 0.5, 0.01  # in a round: for each node that is held, and at least for each node
SETTLED = 0.004  # with so few new arcs for each node, the full simplex does the rest faster
FIRST_PENALTY, PENALTY_GROWTH = 1.5, 1.2  # gentle, so that short paths come in before long ones
BLOCK = 4  # times the square root of its arcs: a pivot here shifts many potentials, so a better choice pays
MOST_ROUNDS = 40  # it usually settles in half as many
SAMPLE = 2000  # costs: enough to place a quantile within a few percent


def routes(supply: Array, upper: Array) -> float:
    """About how many paths the flow must take: one for each terminal, and more where arcs are narrow."""
    total = float(np.maximum(supply, 0).sum(dtype=float))
    return float(np.count_nonzero(supply) / 2 + total / (min(typical(upper), total) or 1.0))


def has_idle_nodes(net: StandardForm) -> bool:
    """A few negative costs or lower bounds do not matter, as `as_plain` hides them."""
    nodes = len(net.supply)
    return bool(
        FROM_NODES <= nodes <= len(net.tail) / FROM_DEGREE
        and 0 < routes(net.supply, net.upper) * SHORTEST_ROUTE < MOST_BUSY * nodes
        and all(extremes(each)[0] > -UNLIMITED for each in (net.cost, net.lower))
        and np.count_nonzero(net.cost < 0) + np.count_nonzero(net.lower) <= FEWEST_PATHS * nodes
    )


def as_plain(net: StandardForm) -> StandardForm:
    """With no negative cost, and the lower bounds moved to zero. Its optimum is a good first basis for the network."""
    if net.cost.min() < 0:
        net = net._replace(cost=frozen(np.maximum(net.cost, 0)))
    if extremes(net.lower) == (0, 0):
        return net
    supply, upper = net.supply.copy(), np.where(net.upper < UNLIMITED, net.upper - net.lower, net.upper)
    pass_flow(net.tail, net.head, net.lower, supply)
    return net._replace(lower=frozen(np.zeros_like(upper)), upper=frozen(upper), supply=frozen(supply))


class Restricted:
    def __init__(self, net: StandardForm, rounds: Rounds, options: Options, meter: Meter) -> None:
        self.net = net
        self.rounds = rounds
        self.options = replace(options, working_set=False)
        self.meter = meter
        nodes, arcs = len(net.supply), len(net.tail)
        sample = np.sort(net.cost[:: arcs // SAMPLE + 1])
        bar = sample[min(len(sample) * POOL * nodes // arcs, len(sample) - 1)]
        cheap = np.empty(min(arcs, 4 * POOL * nodes) + 1, np.uint32)
        self.pool = pool_of(net, rounds.levels, cheap[: list_cheap(net, bar, cheap)], rounds.cost_type)
        self.bits = (int(min(bar * rounds.scale, rounds.largest)) // BUCKETS_PER_ARC).bit_length()
        self.has_node, potential = net.supply != 0, np.where(net.supply < 0, -rounds.penalty, 0)
        self.labels = Labels(
            self.has_node.copy(), potential, np.empty(nodes, np.int32), np.empty(nodes, np.bool_)
        )
        self.arcs, self.has_arc = np.empty(0, np.int64), np.zeros(arcs, np.bool_)
        self.snapshot = Snapshot.cold(net)
        self._room = (
            np.empty(BUCKETS, np.int32),
            np.empty((6 * nodes, 2), np.int32),
            np.empty((2, 4 * nodes), np.int64),
        )

    def grow(self) -> tuple[int, Array]:
        """Return the number of new arcs, and their paths' reduced costs. New nodes hang in the tree by those paths."""
        net, labels, nodes = self.net, self.labels, len(self.has_node)
        highest = int(labels.potential[labels.is_held].max())  # no path from a label above it can pay
        most = int(max(NEW_PATHS * np.count_nonzero(labels.is_held), FEWEST_PATHS * nodes))
        arc, reduced = self._room[2][:, : lead(self.pool, labels, self.bits, highest, *self._room)]
        is_fresh = ~(self.has_arc[arc] & labels.is_held[net.head[arc]])
        arc, reduced = arc[is_fresh], reduced[is_fresh]
        arc = arc[np.argpartition(reduced, most)[:most]] if len(arc) > most else arc
        added = np.empty(len(arc) + nodes, np.int64)
        added = added[: follow(net.head, labels.via.copy(), arc, self.has_arc, added)]
        self.snapshot.state[added[~self.has_node[net.tail[added]]]] = BASIC
        self.has_node[net.tail[added]], self.arcs = True, np.append(self.arcs, np.sort(added))
        return len(added), reduced

    def solve(self, penalty: int, rounding: float, control: Control) -> tuple[Stop, bool]:
        """On these arcs alone, with its nodes numbered afresh. Also return whether any deficit is left."""
        arcs, nodes, (state, rooted) = self.arcs, np.flatnonzero(self.has_node), self.snapshot
        number = np.empty(len(rooted), np.int32)
        number[nodes] = np.arange(len(nodes))
        tail, head, *others = (each[arcs] for each in self.net[:-1])
        net = StandardForm(*map(frozen, (number[tail], number[head], *others, self.net.supply[nodes])))
        levels = self.rounds.levels._replace(cost=frozen(self.rounds.cost[arcs]))
        options = replace(self.options, block_size=self.options.block_size or BLOCK * math.isqrt(len(arcs)))
        engine = Engine(net, self.rounds.cost_type, options, self.meter)
        engine.load(settle(net, Snapshot(state[arcs], rooted[nodes]), rounding), levels, False)
        engine.set_penalty(penalty)
        stop = engine.run(control)
        (state[arcs], rooted[nodes]), self.labels.potential[nodes] = engine.read()
        is_busy, is_full = net.supply != 0, state[arcs] == AT_UPPER
        is_busy[net.tail[is_full]] = is_busy[net.head[is_full]] = True
        self.labels.is_held[nodes] = False
        hold(engine.basis, is_busy[engine.label], nodes[engine.label], self.labels.is_held)
        return stop, bool(engine.deficit() > rounding * np.abs(net.supply).sum())

    def full_basis(self) -> Snapshot:
        """The held tree, with every other node on its path to it."""
        lead(self.pool, self.labels, self.bits, UNREACHED, *self._room)
        (state, rooted), (is_held, _, via, _) = self.snapshot, self.labels
        state[self.arcs[~(is_held[self.net.tail[self.arcs]] & is_held[self.net.head[self.arcs]])]] = AT_LOWER
        state[via[via != NO_ARC]] = BASIC
        return Snapshot(state, np.where(is_held, rooted, via == NO_ARC))


def restricted_basis(restricted: Restricted, rounding: float, control: Control) -> Snapshot:
    """The penalty on deficits starts near the cost of the first paths. A big one would draw in long paths early."""
    nodes, big = len(restricted.has_node), restricted.rounds.penalty
    added, reduced = restricted.grow()
    penalty = min(int(FIRST_PENALTY * (np.quantile(reduced, 0.1) + big)) + 1, big) if added else big
    for _ in range(MOST_ROUNDS if added else 0):
        stop, is_short = restricted.solve(penalty, rounding, control)
        is_settled = added <= SETTLED * nodes and (not is_short or penalty == big)
        if (
            stop != Stop.OPTIMAL
            or is_settled
            or np.count_nonzero(restricted.labels.is_held) > MOST_BUSY * nodes
        ):
            break
        if is_short:
            penalty = min(math.ceil(penalty * (PENALTY_GROWTH if added > SETTLED * nodes else 2)), big)
        added = restricted.grow()[0]
        control.exert(60 * nodes + 300_000)
    return restricted.full_basis()


@kernel
def hold(basis: Basis, is_busy: Mask, label: Array, is_held: Mask) -> None:
    root = len(label)
    for start in range(root):
        node = start if is_busy[start] or basis.down[start] > 0 else root
        while node != root and not is_held[label[node]]:
            is_held[label[node]], node = True, signed(basis.parent[node])
