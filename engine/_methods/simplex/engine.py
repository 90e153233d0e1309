"""The simplex's arrays, and the loop that runs its kernels under the user's limits."""

import copy
from enum import Enum, auto
from typing import cast

import numpy as np

from ..._runtime.clock import clock
from ..._runtime.control import NO_LIMIT, Control
from ..._runtime.memory import arrays
from ..._runtime.types import Array, Mask
from ..standard_form import StandardForm
from . import layout, pivot
from .crash import crash
from .forest import Forest, Snapshot
from .meter import Meter
from .options import Options
from .pricing.base import show_basis
from .probe import ENTERING, PIVOTS, WALKED
from .rounds import Levels
from .state import FROM_ROOT, TO_ROOT, Arcs, Basis, Scratch
from .trees.base import Tree
from .working_set import WorkingSet, is_dense

# Renumber once the potentials updated since the last time reach this multiple of its own work.
RENUMBER_AFTER = 10
RENUMBER_WORK_PER_NODE = 8  # in arcs
RENUMBER_FROM_NODES = 2000  # below this the node arrays fit the first-level cache in any order
CRASH_FROM_NODES = 100  # below this the pivots that it saves cost less than its calls
ALL_ARCS = np.empty(0, np.int64)


class Stop(Enum):
    OPTIMAL = auto()  # for the current costs and penalty
    LIMIT = auto()
    UNBLOCKED = auto()


class Engine:
    """One problem, loaded. Nodes and arcs have the engine's own numbers inside, and the network's outside."""

    def __init__(
        self, net: StandardForm, cost_type: type, options: Options, meter: Meter, threads: int = 1
    ) -> None:
        self.threads = threads
        self.net, self.cost_type, self.options, self.meter = net, cost_type, options, meter
        self.nodes = nodes = len(net.supply)
        self.basis = self._new_basis()
        self.tree = meter.watch(options.tree_structure(nodes + 1))
        self.scratch = Scratch(*[np.empty(nodes + 1, np.uint32) for _ in Scratch._fields])
        self.order = np.empty(nodes, np.uint32)
        self.label = np.arange(
            nodes, dtype=np.uint32
        )  # the standard form's number for each of the engine's nodes
        self.working_set: WorkingSet | None = None
        self._upkeep = (
            5 * len(net.tail) + 80 * nodes
        )  # the effort outside the pivot loop that is not yet counted

    def copy(self) -> "Engine":
        """Copies of all that a pivot changes."""
        twin = copy.copy(self)
        twin.basis, twin.tree = (type(each)(*map(np.copy, each)) for each in (self.basis, self.tree))  # type: ignore
        twin.scratch = Scratch(*map(np.empty_like, self.scratch))
        twin.order, twin.label = np.empty_like(self.order), self.label.copy()
        twin._use(Arcs(*[each if each is self.arcs.room else each.copy() for each in self.arcs]))
        if self.working_set is not None:
            twin.working_set = WorkingSet(self.net, self.threads)
            twin.working_set.admitted[:] = self.working_set.admitted
        return twin

    def _new_basis(self) -> Basis:
        flow = self.net.supply.dtype
        return Basis(*arrays(self.nodes + 1, np.uint32, np.uint32, flow, flow, self.cost_type))

    def load(self, forest: Forest, levels: Levels, is_cold: bool, price: Array | None = None) -> None:
        """Take a first basis, with prices in levels for its roots. Call `set_penalty` or `raise_penalty` next."""
        net, basis = self.net, self.basis
        self.levels, self._rest = levels, forest.flow
        if self.options.working_set and is_dense(net):
            self.working_set = WorkingSet(net, self.threads)
            chosen = self.working_set.first(forest, levels, is_cold, price)
            self._use(self._deal(chosen, len(chosen)))
        else:
            self._use(self._deal(ALL_ARCS, len(net.tail)))
        if not is_cold:
            layout.find_tree_arcs(forest.hang, self.arcs, basis)
        basis.potential[:-1] = 0 if price is None else price
        layout.load_basis(net, forest, self.arcs, basis)
        if is_cold and self.options.crash and self.nodes >= CRASH_FROM_NODES:
            crash(self.arcs, basis)
        layout.list_preorder(basis.parent, self.scratch, self.order)
        layout.build_tree(self.tree, basis.parent, self.order)
        self.meter.weigh((*basis, *self.tree), self.arcs)  # type: ignore[misc]

    def _deal(self, chosen: Array, count: int) -> Arcs:
        kinds = np.uint32, np.uint32, self.cost_type, self.net.supply.dtype, np.uint32
        arcs = Arcs(*arrays(count, *kinds))
        streams = max(layout.FEWEST_STREAMS, count // self.nodes)
        layout.load_arcs(self.net, self.levels, self._rest, chosen, count, streams, arcs)
        return arcs

    def _use(self, arcs: Arcs) -> None:
        self.arcs = arcs
        self._upkeep += 10 * len(arcs.cost) + 100_000
        self.pricing = self.meter.watch(
            self.options.pricing_rule(self.nodes + 1, len(arcs.cost), self.cost_type)
        )
        self._is_unseen = True  # by the rule
        self._renumber_after = NO_LIMIT
        if self.options.renumber and self.nodes >= RENUMBER_FROM_NODES:
            self._renumber_after = RENUMBER_AFTER * (len(arcs.cost) + RENUMBER_WORK_PER_NODE * self.nodes)

    def _admit(self) -> bool:
        """Add arcs from outside the working set that may enter; return whether there were any."""
        if self.working_set is None:
            return False
        potential: Array = np.empty(self.nodes, self.cost_type)
        potential[self.label] = self.basis.potential[:-1]
        chosen = self.working_set.next(self.levels, potential, int(np.count_nonzero(self.arcs.origin & 1)))
        self._upkeep += 2 * len(self.net.tail)
        self.meter.count_priced(len(self.net.tail))
        if len(chosen):
            added, number = self._deal(chosen, len(chosen)), np.empty(self.nodes, np.uint32)
            number[self.label] = np.arange(self.nodes)
            added = added._replace(tail=number[added.tail], head=number[added.head])
            self._use(Arcs(*map(np.concatenate, zip(self.arcs, added, strict=True))))
        return len(chosen) > 0

    def load_costs(self, levels: Levels) -> None:
        """Change the costs and keep the basis. Call `set_penalty` next."""
        self.levels = levels
        layout.load_costs(self.net, levels, self.arcs)

    def short(self) -> Mask:
        """The nodes whose deficit an artificial arc still covers."""
        mask: Mask = self.basis.arc[:-1] == FROM_ROOT
        return mask

    def deficit(self) -> float:
        return float(self.basis.up[:-1][self.short()].sum())

    def spread_of_tops(self) -> int:
        """How far apart the potentials of the root and its children are."""
        tops = self.basis.potential[self.basis.arc >= FROM_ROOT]
        return int(tops.max()) - int(tops.min())

    def forgive_deficits(self) -> None:
        """Write off what rounding left on the artificial arcs."""
        short = np.flatnonzero(self.short())
        self.basis.arc[short], self.basis.up[short], self.basis.down[short] = TO_ROOT, np.inf, 0

    def set_penalty(self, penalty: int) -> None:
        """Work out all potentials afresh, with this cost on the artificial arcs that cover deficits."""
        self.basis.potential[:] = 0
        self.raise_penalty(penalty)

    def raise_penalty(self, amount: int) -> None:
        self.basis.potential[:-1][self.short()] -= amount
        layout.list_preorder(self.basis.parent, self.scratch, self.order)
        layout.spread_potentials(self.arcs, self.basis, self.order)

    def run(self, control: Control, most_pivots: int = NO_LIMIT) -> Stop:
        tally, tree = self.meter.tally, self.tree
        if self.options.count_reads:
            from .trees.counting import Counting

            tree = cast(Tree, Counting(tree, self.meter.reads))
        while True:
            allowed = tally[PIVOTS] if control.out_of_time() else min(control.max_pivots, most_pivots)
            started, effort = clock(), self.meter.effort
            if self._is_unseen and hasattr(self.pricing, "reset"):
                show_basis(self.pricing, self.arcs, self.basis)
            self._is_unseen = False
            code = pivot.pivot_until(
                self.arcs, self.basis, tree, self.pricing, self.scratch, bool(self.options.smaller_side),
                control.stretch, int(allowed), self._renumber_after, tally, self.meter.probe,
            )  # fmt: skip
            self.meter.seconds += clock() - started
            control.exert(self.meter.effort - effort + self._upkeep)
            self._upkeep = 0
            if code == pivot.OPTIMAL and not self._admit():
                return Stop.OPTIMAL
            if code == pivot.UNBLOCKED:
                return Stop.UNBLOCKED
            if code == pivot.OUT_OF_PIVOTS:
                return Stop.LIMIT
            if tally[WALKED] >= self._renumber_after:
                self._renumber()
            control.tell(f"{tally[PIVOTS]:,} pivots")

    def _renumber(self) -> None:
        old, self.basis = self.basis, self._new_basis()
        layout.list_preorder(old.parent, self.scratch, self.order)
        layout.renumber(self.arcs, old, self.basis, self.label, self.order, self.scratch)
        layout.build_tree(self.tree, self.basis.parent, self.order)
        self.meter.walked, self.meter.tally[WALKED] = self.meter.visits, 0
        self.meter.renumberings, self._is_unseen = self.meter.renumberings + 1, True
        self._upkeep += 3 * len(self.arcs.cost) + 25 * self.nodes

    def read(self) -> tuple[Snapshot, Array]:
        """The basis and its potentials, in the standard form's numbering."""
        snapshot = Snapshot.cold(self.net)
        potential = np.empty(self.nodes, np.int64)
        layout.read_basis(self.arcs, self.basis, self.label, snapshot, potential)
        return snapshot, potential

    def exact_flow(self, snapshot: Snapshot) -> Array:
        flow = np.zeros(len(self.net.tail), np.int64)
        layout.read_flow(self.net, self.arcs, self.basis, snapshot.state, flow)
        return flow

    def starved(self) -> Mask:
        """The standard form's nodes that lie under an artificial arc that covers a deficit."""
        layout.list_preorder(self.basis.parent, self.scratch, self.order)
        arc = self.basis.arc[self.order]
        tops = np.flatnonzero(arc >= FROM_ROOT)
        inside = np.empty(self.nodes, np.bool_)
        inside[self.label[self.order]] = np.repeat(arc[tops] == FROM_ROOT, np.diff(tops, append=self.nodes))
        return inside

    def open_cycle(self) -> tuple[Array, Array] | None:
        """After UNBLOCKED: the standard form's arcs around the cycle, and 1 or -1 for how each is passed.

        None if the cycle runs through the root.
        """
        arcs, basis = self.arcs, self.basis
        entering = int(self.meter.tally[ENTERING])
        paths = [[int(arcs.tail[entering])], [int(arcs.head[entering])]]
        for path in paths:
            while path[-1] != self.nodes:
                path.append(int(basis.parent[path[-1]]))
        down, up = paths
        while down and up and down[-1] == up[-1]:
            down.pop()
            up.pop()
        places = np.concatenate([[entering], basis.arc[up + down[::-1]]])
        if (places >= FROM_ROOT).any():
            return None
        along = np.concatenate(
            [[True], arcs.tail[basis.arc[up]] == up, arcs.head[basis.arc[down[::-1]]] == down[::-1]]
        )
        origin = arcs.origin[places].astype(np.int64)
        return origin >> 1, np.where(along == (origin & 1 == 0), 1, -1)

    def excuse_entering(self) -> None:
        """After UNBLOCKED: raise the entering arc's cost until its cycle costs nothing."""
        entering = self.meter.tally[ENTERING : ENTERING + 1]
        potential, arcs = self.basis.potential, self.arcs
        arcs.cost[entering] = potential[arcs.tail[entering]] - potential[arcs.head[entering]]
