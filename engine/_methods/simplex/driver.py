"""The network simplex from start to finish: penalties, rounds of costs, and the outcome."""

import copy
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..._model.numbers import frozen, total
from ..._model.solution import Status
from ..._runtime.control import Control
from ..._runtime.errors import NumericalError
from ..._runtime.types import Array, Mask
from ..arithmetic import is_finite
from ..standard_form import StandardForm, overflow
from .duals import float_potentials
from .engine import Engine, Stop
from .forest import AT_LOWER, AT_REST, Forest, Guess, Snapshot, price_forest, settle
from .meter import Meter
from .options import Options
from .probe import PIVOTS
from .restricted import Restricted, as_plain, has_idle_nodes, restricted_basis
from .rounds import MARGIN, Levels, Rounds
from .small_masses import deliver_small_masses

# The gradual penalty (Grigoriadis, 1982) starts at the largest cost and grows by this factor.
PENALTY_GROWTH = 1.5
GENTLE_GROWTH = 1.25  # the same from the mean cost, once the big penalty has got stuck
LARGE_DEFICIT, LONG_PIVOT = 0.1, 400  # a share of the first deficit, and the nodes that a pivot visits
FIRST_REPAIR_PENALTY, REPAIR_GROWTH = 1 / 32, 3  # the first as a share of the largest cost
# Float flows are worked out afresh from the final basis. If huge flows along the way had hidden a
# violated bound, the solve goes on from that basis, at most this often.
REPAIRS = 8
FLOW_ROUNDING = 2.0**-44  # the share of the flow through a node by which its balance may be off


@dataclass(slots=True)
class Outcome:
    """A result in the standard form's terms."""

    status: Status
    snapshot: Snapshot | None  # None from a method that keeps no basis
    flow: Array
    potential: Array
    feasible: bool
    starved: Mask | None = None  # if infeasible: nodes that cannot get what they need
    cycle: tuple[Array, Array] | None = None  # if unbounded: arcs, and 1 or -1 for each


class Simplex:
    """Solves a balanced network. `rounding` is the share of float supplies that may be rounding error."""

    def __init__(
        self, net: StandardForm, options: Options, rounding: float = 0.0, has_hub: bool = False
    ) -> None:
        self.net, self.options, self.rounding, self.has_hub = net, options, rounding, has_hub
        self.meter, self._is_gentle = Meter(options.instruments or options.count_reads), False

    def solve(self, control: Control, guess: Guess | None = None) -> Outcome:
        start, price = guess or (None, None)
        for turn in range(REPAIRS):
            is_first = turn == 0 and guess is not None
            self.has_prices = price is not None
            self.rounds = rounds = Rounds(self.net)
            penalties = self._penalties(control) if start is None else self._repair_penalties()
            if start is None and self.options.allows_restricted and has_idle_nodes(self.net):
                plain = as_plain(self.net)
                own = rounds if plain is self.net else Rounds(plain)
                start = restricted_basis(
                    Restricted(plain, own, self.options, self.meter), self.rounding, control
                )
                if plain is not self.net:
                    start.state[start.state == AT_REST] = AT_LOWER
                penalties = self._last_penalty()
            forest = settle(self.net, start or Snapshot.cold(self.net), self.rounding, is_start=is_first)
            self.engine = Engine(self.net, rounds.cost_type, self.options, self.meter, control.threads)
            self.engine.load(
                forest, rounds.levels, start is None, None if price is None else rounds.in_levels(price)
            )
            self._show_progress(control)
            outcome = self._optimize(control, penalties)
            if outcome.feasible or outcome.status in (Status.INFEASIBLE, Status.LIMIT):
                return outcome
            start, price = outcome.snapshot, None
        raise NumericalError(
            "the flows span too many orders of magnitude for floats; "
            "replace huge bounds by infinity, or rescale the data"
        )

    def _show_progress(self, control: Control) -> None:
        """As the share of the first deficit that is left. A simplex that has stalled has all the way to go."""
        if control.lane is None:
            return
        nodes, first = len(self.net.supply), self.engine.deficit()
        crumbs = self.rounding and self.rounding * np.abs(self.net.supply).sum()

        def left() -> float:
            if self.meter.has_stalled(nodes):
                return 1.0
            deficit = (
                0 if self._is_gentle else self.engine.deficit()
            )  # a low penalty leaves deficits on purpose
            return deficit / max(first, deficit) if deficit > crumbs else 0.0

        control.show_progress(left)

    def copy(self) -> "Simplex":
        twin = copy.copy(self)
        twin.engine = self.engine.copy()
        return twin

    def reprice(self, net: StandardForm, control: Control) -> Outcome:
        """After an optimum: go on in the same arrays, with this standard form's costs."""
        self.net = self.engine.net = net
        self.meter = self.engine.meter = self.meter.restarted()
        self.rounds = Rounds(net)
        if self.rounds.cost_type != self.engine.cost_type:
            return self.solve(control, Guess(self.engine.read()[0]))
        self.engine.load_costs(self.rounds.levels)
        outcome = self._optimize(control, self._last_penalty())
        if outcome.feasible or outcome.status == Status.LIMIT or outcome.snapshot is None:
            return outcome
        return self.solve(control, Guess(outcome.snapshot))

    def resume(self, control: Control) -> Outcome:
        """After a limit that left a feasible flow: go on. The pivots so far count toward the new limit."""
        return self._optimize(control, iter([0]))

    def _repair_penalties(self) -> Iterator[int]:
        """For a warm start, whose cut-off subtrees have kept their potentials.

        A big penalty would pull the whole network toward each small deficit. One that starts far below
        the costs and grows reaches only as far as it must, much as a dual simplex would.
        """
        engine, rounds = self.engine, self.rounds
        headroom = rounds.penalty - engine.spread_of_tops()  # within which no reduced cost can overflow
        raised, penalty = 0, int(FIRST_REPAIR_PENALTY * rounds.largest) + 1
        while penalty < headroom:
            engine.raise_penalty(penalty - raised)
            yield penalty
            if self._lacks_only_rounding():
                return
            raised, penalty = penalty, penalty * REPAIR_GROWTH
        yield from self._last_penalty()

    def _lacks_only_rounding(self) -> bool:
        """Then no higher penalty can help."""
        is_rounding = 0 < self.engine.deficit() <= self.rounding * np.abs(self.net.supply).sum()
        return is_rounding and not self._was_unblocked

    def _last_penalty(self) -> Iterator[int]:
        """High enough to prove infeasibility."""
        self.engine.set_penalty(self.rounds.penalty)
        yield self.rounds.penalty

    def _penalties(self, control: Control) -> Iterator[int]:
        """Set ever higher penalties."""
        engine, rounds, rule = self.engine, self.rounds, self.options.penalty
        penalty, growth = rounds.penalty, PENALTY_GROWTH
        if rule == "gradual" or (rule is None and engine.working_set is not None):
            penalty = rounds.largest + 1
        elif rule is None and control.lane is not None and self._slows_down(control):
            sample = engine.arcs.cost[:: len(engine.arcs.cost) // 500 + 1]
            penalty, growth = int(np.abs(sample).mean()) + 1, GENTLE_GROWTH
            self._is_gentle = True
        while penalty < rounds.penalty:
            engine.set_penalty(penalty)
            yield penalty
            if self._lacks_only_rounding():
                return
            penalty = math.ceil(penalty * growth)
        yield from self._last_penalty()

    def _slows_down(self, control: Control) -> bool:
        """In a race: begin under the big penalty, and see whether the pivots grow long while the deficit falls slower.

        Then flow was rushed along dear paths that now block the rest, and mostly degenerate pivots would undo that. A
        penalty that starts low and rises gently lets the cheap paths fill first.
        """
        engine = self.engine
        engine.set_penalty(self.rounds.penalty)
        deficits, first = [engine.deficit()], self.meter.tally.item(PIVOTS)
        for pivots in engine.nodes // 4, engine.nodes // 2:
            stop = engine.run(control, first + pivots)
            deficits.append(engine.deficit())
            if stop != Stop.LIMIT or deficits[-1] <= LARGE_DEFICIT * deficits[0]:
                return False
        is_slower = deficits[1] - deficits[2] < (deficits[0] - deficits[1]) / 2
        return is_slower and self.meter.visits > LONG_PIVOT * self.meter.tally.item(PIVOTS)

    def _optimize(self, control: Control, penalties: Iterator[int]) -> Outcome:
        engine, rounds = self.engine, self.rounds
        for _ in penalties:
            stop, cycle = self._run(control)
            self._was_unblocked = stop == Stop.UNBLOCKED
            if stop == Stop.LIMIT or cycle is not None or (stop == Stop.OPTIMAL and not engine.short().any()):
                break
        if stop == Stop.UNBLOCKED and cycle is None:
            raise self._overflow()
        if cycle is not None and engine.short().any():
            # Infeasible wins over unbounded, so look for a feasible flow at any cost.
            engine.load_costs(Levels(frozen(np.zeros_like(rounds.cost)), 1.0, 1.0))
            engine.set_penalty(1)
            stop, _ = self._run(control)
        if stop != Stop.LIMIT and engine.short().any():
            starved = engine.starved()
            if self._is_starved(starved):
                return self._outcome(control, Status.INFEASIBLE, starved=starved)
            engine.forgive_deficits()
            if cycle is None:  # a few degenerate pivots bring the potentials back from the penalty
                engine.set_penalty(0)
                stop, cycle = self._run(control)
        while stop == Stop.OPTIMAL and cycle is None and not rounds.is_last:
            rounds.refine(engine.read()[1])
            engine.load_costs(rounds.levels)
            engine.set_penalty(0)
            stop, cycle = self._run(control)
        if stop == Stop.LIMIT:
            return self._outcome(control, Status.LIMIT)
        return self._outcome(control, Status.OPTIMAL if cycle is None else Status.UNBOUNDED, cycle=cycle)

    def _run(self, control: Control) -> tuple[Stop, tuple[Array, Array] | None]:
        """Pivot; return why that stopped, and the cycle if it proves the costs unbounded."""
        net = self.net
        while (stop := self.engine.run(control)) == Stop.UNBLOCKED:
            cycle = self.engine.open_cycle()
            if cycle is None:
                break  # the cycle pays only because the penalty is still too low
            arcs, direction = cycle
            if any(map(is_finite, np.where(direction > 0, net.upper[arcs], net.lower[arcs]).tolist())):
                raise self._overflow()
            costs = net.cost[arcs]
            if costs.dtype.kind == "i" or math.fsum(costs * direction) < -MARGIN * np.abs(costs).sum() / 2:
                return stop, cycle
            self.engine.excuse_entering()
        return stop, None

    def _overflow(self) -> Exception:
        if self.net.supply.dtype.kind == "i":
            return overflow("the flow on an arc reaches")
        return NumericalError("a flow passed the range of floats")

    def _is_starved(self, inside: Mask) -> bool:
        """Whether these nodes lack more than rounding can explain."""
        net = self.net
        if net.supply.dtype.kind == "i":
            return True
        if self.engine.deficit() <= self.rounding * np.abs(net.supply[inside]).sum() / 2:
            return False  # without a pass over all arcs
        crossing = inside[net.head].astype(np.int8) - inside[net.tail]
        terms = np.concatenate([net.supply[inside], net.upper[crossing > 0], -net.lower[crossing < 0]])
        # The hub's supply is minus the sum of all the others, and so carries all their rounding.
        inherited = np.abs(net.supply[~inside]).sum() if self.has_hub and inside[-1] else 0.0
        return bool(total(terms, False) < -self.rounding * (np.abs(terms).sum() + inherited))

    def _outcome(
        self,
        control: Control,
        status: Status,
        starved: Mask | None = None,
        cycle: tuple[Array, Array] | None = None,
    ) -> Outcome:
        snapshot, potential = self.engine.read()
        if status == Status.OPTIMAL and self.net.cost.dtype.kind == "i":  # no rounding to clear
            return Outcome(
                status,
                snapshot,
                self.engine.exact_flow(snapshot),
                self.rounds.integer_potential(potential),
                True,
            )
        forest = settle(self.net, snapshot, self.rounding)
        if self.net.cost.dtype.kind == "i":
            potential = self.rounds.integer_potential(potential)
        elif status == Status.OPTIMAL:
            levels = self.rounds.float_potential(potential) if self.has_prices else np.zeros(len(potential))
            potential = float_potentials(self.net, forest, float(self.rounds.quantum), levels)
        else:
            potential = np.zeros(len(potential))
            price_forest(self.net, forest, math.inf, potential)
        feasible = status != Status.INFEASIBLE and self._is_balanced(forest)
        if feasible and status == Status.OPTIMAL:
            deliver_small_masses(self.net, forest, potential, self.rounding, control)
        return Outcome(status, snapshot, forest.flow, potential, feasible, starved, cycle)

    def _is_balanced(self, forest: Forest) -> bool:
        net, excess = self.net, forest.excess
        if not excess.any():
            return True
        if excess.dtype.kind == "i":
            return False
        allowed = 2 * self.rounding * np.abs(net.supply).sum()
        if np.abs(excess).max() > allowed:
            size, nodes = np.abs(forest.flow), len(excess)
            allowed += 2 * self.rounding * np.abs(np.clip(0, net.lower, net.upper)).sum()
            allowed += FLOW_ROUNDING * (
                np.bincount(net.tail, size, nodes) + np.bincount(net.head, size, nodes)
            )
        return bool((np.abs(excess) <= allowed).all())
