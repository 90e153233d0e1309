"""The one-tree simplex's arrays, and the loop that runs its kernels under the user's limits."""

import math
from typing import Any

import numpy as np

from ..._model.network import view_of
from ..._model.numbers import frozen
from ..._runtime.clock import clock
from ..._runtime.control import WORK_PER_CALL, Control
from ..._runtime.errors import NumericalError
from ..._runtime.jit import kernel
from ..._runtime.types import Array, Floats
from ..simplex import layout
from ..simplex.crash import crash
from ..simplex.engine import (
    CRASH_FROM_NODES,
    RENUMBER_FROM_NODES,
    RENUMBER_WORK_PER_NODE,
    Stop,
)
from ..simplex.forest import AT_LOWER, AT_UPPER, BASIC, Snapshot
from ..simplex.meter import Meter
from ..simplex.options import Options
from ..simplex.pivot import OPTIMAL, OUT_OF_PIVOTS, UNBLOCKED
from ..simplex.probe import ENTERING, ENTRIES, PIVOTS, REFUSED, WALKED
from ..simplex.state import FROM_ROOT, Arcs, Basis, Scratch
from ..simplex.trees.successors import SuccessorTree
from ..standard_form import Standardized
from .pivot import pivot_until, price_all
from .settle import Ledger, settle
from .state import Column, GainArcs, OneTrees

REFRESH_AFTER = 32  # times its own work, counted in nodes that the pivots have walked over
SLACK = (
    1 / 16
)  # of what rounding may do to the total supply: how far the ratio test lets a flow pass its bound
NEGLIGIBLE = 1e-10  # of the smallest cost: a reduced cost that is not worth a pivot
DOUBTFUL = 1e-9  # of the largest potential: a reduced cost that is checked before it is used
LEAST_SHARE = 1e-7  # how near to 1 a new cycle's gain may be, while any other pivot is on offer
# Far past what any solve has needed: beyond these, rounding has the pivots going in circles.
MOST_RESTARTS, MOST_PIVOTS_PER_ARC = 200, 1000


class GainEngine:
    """One problem, loaded. An artificial arc that carries flow costs `penalty` more than its `price`."""

    work_per_call = WORK_PER_CALL
    _had_no_costs = False
    _taken_out: Floats | float = 0.0  # the potentials that `refine` has moved out of the costs
    curve: Any = None  # for costs that are not linear

    def __init__(
        self, standard: Standardized, options: Options, meter: Meter, is_re_solve: bool = False
    ) -> None:
        """A re-solve makes few pivots, so its arcs stay in their own order, which is quicker to load."""
        self.options, self.meter = options, meter
        self.nodes = nodes = standard.network.n_nodes
        self._load(standard, is_re_solve)
        indices, floats = np.zeros((8, nodes + 1), np.uint32), np.zeros((8, nodes + 1))
        self.basis = OneTrees(*indices[:2], *floats[:5])
        self.scratch = Scratch(*indices[2:5])
        self.column = Column(indices[5], *floats[5:], np.zeros(nodes + 1, np.bool_), indices[6])  # type: ignore[call-arg]
        self.tree = SuccessorTree.allocate(nodes + 1)
        self.order = indices[7, :nodes]
        self.label = np.arange(nodes + 1)  # the network's number for each of the engine's nodes
        self.price, self.penalty = np.zeros(nodes + 1), 0.0
        self.pricing = meter.watch(options.pricing_rule(nodes + 1, len(self.origin), np.float64))
        meter.weigh((*self.basis, *self.tree), (*self.arcs[:-2], self.origin))

    def _load(self, standard: Standardized, in_order: bool) -> None:
        net, gain, root = standard.net, standard.gains(), self.nodes
        self.net, self._has_gains = net, view_of(standard.network).gain is not None
        self.supply = standard.supply_left(gain)
        forced = np.abs(np.clip(0, net.lower, net.upper)).sum() if net.lower.any() else 0
        self.slack = SLACK * view_of(standard.network).rounding * (np.abs(net.supply[:root]).sum() + forced)

        free = np.flatnonzero(net.lower != net.upper)
        self.origin = origin = free if in_order else free[layout.dealt(len(free), self._streams(len(free)))]
        self._is_in_order = in_order and len(free) == len(net.tail)
        chosen = slice(None) if self._is_in_order else origin
        self.cost, lower, upper = (frozen(each[chosen]) for each in (net.cost, net.lower, net.upper))
        tail, head, gain = (
            net.tail[chosen].astype(np.uint32),
            net.head[chosen].astype(np.uint32),
            gain[chosen],
        )
        loops = np.flatnonzero(tail == head)
        tail[loops], gain[loops] = root, gain[loops] - 1
        head[gain == 0] = root
        smallest, largest = _sizes(self.cost)
        self.largest = largest or 1.0
        self._negligible = NEGLIGIBLE * min(smallest, self.largest)
        signs = np.zeros((2, len(origin)), np.int8)
        self.arcs = GainArcs(
            tail,
            head,
            self.cost,
            gain,
            signs[0],
            signs[1],
            lower,
            upper,
            self._negligible,
            not self._has_gains,
        )
        self._slack_arcs = np.flatnonzero(
            (origin >= standard.network.n_arcs) & (origin < len(net.tail) - len(standard.split))
        )

    def own_costs_and_bounds(self) -> None:
        """For a method that will write to them."""
        arcs = self.arcs
        self.arcs = arcs._replace(cost=arcs.cost.copy(), lower=arcs.lower.copy(), upper=arcs.upper.copy())

    def _streams(self, arcs: int) -> int:
        """With arcs from many places in each block, a sixth to a third of the pivots is saved."""
        return max(layout.FEWEST_STREAMS, arcs // max(self.nodes, 1), math.isqrt(arcs) // 3)

    def start(self, snapshot: Snapshot | None, penalty: float) -> None:
        """Take this basis, or else the slacks of the supply ranges and short paths to the demands."""
        arcs, self.penalty = self.arcs, penalty
        arcs.state[:] = AT_LOWER
        arcs.state[arcs.lower < 0] = AT_UPPER
        rooted = np.zeros(self.nodes + 1, np.bool_)
        if snapshot is None:
            arcs.state[self._slack_arcs] = BASIC
        else:
            state = snapshot.state[self.origin]
            # A pure basis roots the hub's tree too. Here the hub is the root, so such trees find their own.
            rooted[:-1] = snapshot.rooted[: self.nodes] & (self._has_gains or not len(self._slack_arcs))
            _take_states(arcs, state)
        self._settle(rooted)
        if snapshot is None and self.options.crash and self.nodes >= CRASH_FROM_NODES:
            self._crash()
        self._build()

    def _crash(self) -> None:
        arcs, basis = self.arcs, self.basis
        room = np.where((arcs.sign > 0) & (arcs.gain > 0), 1.0, 0.0)
        is_transit = self.ledger.rooted & (self.ledger.excess == 0)
        is_transit[-1] = False
        basis.down[:] = ~is_transit
        crash(Arcs(arcs.tail, arcs.head, arcs.cost, room, arcs.tail), Basis(*basis[:5]))
        arcs.state[basis.arc[basis.arc < FROM_ROOT]] = BASIC
        self._settle(basis.arc >= FROM_ROOT)

    def _settle(self, rooted: Array) -> None:
        while True:
            self.ledger = Ledger.open(self.supply, len(self.origin), rooted, 4 * self.slack)
            if settle(self.arcs, self.basis, self.ledger):
                return

    def _build(self) -> None:
        basis, ledger = self.basis, self.ledger
        basis.base[ledger.rooted] = (self.price + self.penalty * np.sign(ledger.excess))[ledger.rooted]
        layout.list_preorder(basis.parent, self.scratch, self.order)
        layout.build_tree(self.tree, basis.parent, self.order)
        price_all(self.arcs, basis, self.tree)
        self._doubtful = DOUBTFUL * float(np.abs(basis.potential).max())
        if not np.isfinite(self._doubtful + np.abs(ledger.flow).max(initial=0)):
            raise NumericalError(
                "the gains along some path multiply past the range of floats; rescale the nodes"
            )
        self.meter.walked = self.meter.visits
        self.meter.tally[WALKED] = self.meter.tally[REFUSED] = 0
        self._fresh_at, self._open = self.meter.tally[PIVOTS], np.count_nonzero(self.arcs.sign)

    def refresh(self, renumber: bool = False) -> None:
        """Work out flows and potentials from the basis, which also takes arcs off the shelf."""
        rooted = self.basis.arc >= FROM_ROOT
        if renumber:
            layout.list_preorder(self.basis.parent, self.scratch, self.order)
            old, number = np.append(self.order, self.nodes), np.empty(self.nodes + 1, np.uint32)
            number[old] = np.arange(self.nodes + 1)
            layout.renumber_ends(self.arcs.tail, self.arcs.head, number)
            self.supply, self.label, self.price, rooted = (
                self.supply[old],
                self.label[old],
                self.price[old],
                rooted[old],
            )
            self.meter.renumberings += 1
        self._settle(rooted)
        self._build()

    def set_objective(self, penalty: float, with_costs: bool = True) -> None:
        """Change the objective. Without costs it is only to empty the artificial arcs."""
        cost = self.cost if with_costs else frozen(np.zeros_like(self.cost))
        self.arcs = self.arcs._replace(cost=cost, negligible=self._negligible if with_costs else 1e-300)
        self.penalty = penalty
        if with_costs and not self._had_no_costs and self._is_untouched:
            self._build()
        else:
            self.refresh()
        self._had_no_costs = not with_costs

    @property
    def has_shelved_arcs(self) -> bool:
        return bool(self._open > np.count_nonzero(self.arcs.sign))

    def refine(self) -> None:
        """Take the potentials out of the costs, which changes no optimum (iterative refinement).

        Round a cycle whose gain is nearly 1, the rounding of the costs is magnified until no reduced cost can be told
        from it. The costs that are left on the basic arcs are almost zero, and so is their rounding.
        """
        left = np.empty(len(self.cost))
        _reduced_costs(self.arcs, self.basis.potential, left)
        self.cost, self._taken_out = frozen(left), self.potential()
        self.set_objective(self.penalty)

    def potential(self) -> Floats:
        """In the network's numbering."""
        potential: Floats = self.by_node(self.basis.potential) + self._taken_out
        return potential

    @property
    def _is_untouched(self) -> bool:
        """No pivot has been made, and no arc shelved, since the last refresh."""
        return bool(
            self.meter.tally[PIVOTS] == self._fresh_at and self._open == np.count_nonzero(self.arcs.sign)
        )

    @property
    def is_feasible(self) -> bool:
        """As of the last refresh."""
        return not self.ledger.excess.any()

    def run(self, control: Control, rough: bool = False) -> Stop:
        """Pivot until no arc may enter; unless `rough`, not even after a refresh."""
        tally, least_share = self.meter.tally, LEAST_SHARE
        refresh_after = REFRESH_AFTER * (len(self.origin) + RENUMBER_WORK_PER_NODE * (self.nodes + 1))
        renumber = self.options.renumber and self.nodes >= RENUMBER_FROM_NODES
        for _ in range(MOST_RESTARTS):
            code = -1
            while code not in (OPTIMAL, UNBLOCKED, OUT_OF_PIVOTS):
                if tally[WALKED] >= refresh_after:
                    self.refresh(renumber)
                allowed, started = tally[PIVOTS] if control.out_of_time() else control.max_pivots, clock()
                effort = self.meter.effort
                code = pivot_until(
                    self.arcs, self.basis, self.curve or self.arcs, self.tree, self.pricing, self.scratch, self.column,
                    self.slack, self._doubtful, least_share,
                    self.work_per_call, int(allowed), refresh_after, tally, self.meter.probe,
                )  # fmt: skip
                self.meter.seconds += clock() - started
                control.exert(self.meter.effort - effort)
                control.tell(f"{tally[PIVOTS]:,} pivots")
                self._watch_for_loops()
            if code == OUT_OF_PIVOTS:
                return Stop.LIMIT
            if rough or tally[PIVOTS] == self._fresh_at:
                if code == UNBLOCKED:
                    return Stop.UNBLOCKED
                if rough or not tally[REFUSED]:
                    return Stop.OPTIMAL
                least_share = 0.0  # only refused pivots are left
            self.refresh()
        raise NumericalError(
            "rounding errors keep undoing the last pivots; rescale the gains, or bring them nearer 1"
        )

    def _watch_for_loops(self) -> None:
        if self.meter.tally[PIVOTS] > MOST_PIVOTS_PER_ARC * (len(self.origin) + self.nodes + 100):
            raise NumericalError(
                "rounding errors keep the pivots from making progress; rescale the gains or the costs"
            )

    def has_artificial_flow(self) -> bool:
        basis = self.basis
        return bool((np.minimum(basis.up, basis.down)[basis.arc >= FROM_ROOT] > self.ledger.slack).any())

    def by_node(self, values: Floats) -> Floats:
        """In the network's numbering."""
        ordered = np.empty_like(values)
        ordered[self.label] = values
        return ordered[:-1]

    def flow(self) -> Floats:
        """The standard form's flow, as of the last refresh."""
        if self._is_in_order:
            return self.ledger.flow.copy()
        flow = self.net.lower.copy()
        flow[self.origin] = self.ledger.flow
        return flow

    def snapshot(self) -> Snapshot:
        state = np.zeros(len(self.net.tail), np.int8)
        state[self.origin] = self.arcs.state
        return Snapshot(state, self.by_node(self.basis.arc >= FROM_ROOT))

    def ray(self) -> Floats:
        """After UNBLOCKED: the change on each of the standard form's arcs."""
        arcs, column, (entering, count) = self.arcs, self.column, self.meter.tally[[ENTERING, ENTRIES]]
        real = self.basis.arc[column.node[:count]] < FROM_ROOT
        node, change = column.node[:count][real], column.change[:count][real]
        arc = self.basis.arc[node]
        ray = np.zeros(len(self.net.tail))
        ray[self.origin[arc]] = change / np.where(arcs.tail[arc] == node, 1, -arcs.gain[arc])
        ray[self.origin[entering]] = arcs.sign[entering]
        return ray


@kernel
def _take_states(arcs: GainArcs, states: Array) -> None:
    """But for those that would put an arc at a bound that it no longer has."""
    for arc in range(len(states)):
        state = states[arc]
        if (
            state == BASIC
            or (state == AT_UPPER and arcs.upper[arc] < np.inf)
            or (state == AT_LOWER and arcs.lower[arc] > -np.inf)
        ):
            arcs.state[arc] = state


@kernel
def _sizes(cost: Floats) -> tuple[float, float]:
    """The least and the greatest of those that are not zero."""
    least, most = np.inf, 0.0
    for each in cost:
        least, most = min(least, abs(each) if each else np.inf), max(most, abs(each))
    return least, most


@kernel
def _reduced_costs(arcs: GainArcs, potential: Floats, reduced: Floats) -> None:
    """The gain enters as its distance from 1, so that little is lost where that is small."""
    for arc in range(len(reduced)):
        at_tail, at_head = potential[arcs.tail[arc]], potential[arcs.head[arc]]
        if abs(arcs.gain[arc] - 1) < 0.5:
            reduced[arc] = (arcs.cost[arc] - (at_tail - at_head)) + (arcs.gain[arc] - 1) * at_head
        else:
            reduced[arc] = arcs.cost[arc] - (at_tail - arcs.gain[arc] * at_head)
