"""The standard form that solvers work on: fixed supplies, and no arc whose bounds straddle zero.

A supply range becomes an arc from an added hub node. An arc that can run both ways becomes two, one
for each sign. So every arc has a finite bound nearest zero to rest at, and a bound like -1e30 is
never added to a supply, where it would wipe out the digits.
"""

from typing import NamedTuple

import numpy as np

from .._errors import InputError
from .._types import Array, Number
from .network import Between, Network
from .numbers import extremes, frozen, total

# Integer flows, supplies and their sums must stay below this.
FLOW_LIMIT = 2**62


class Form(NamedTuple):
    """All arrays are read-only. The numbers are all int64 or all float64."""

    tail: Array
    head: Array
    cost: Array
    lower: Array
    upper: Array
    supply: Array


class Standardized:
    """A network in standard form, and the way back. The network's own arcs come first."""

    __slots__ = ("form", "network", "ranged", "split")

    def __init__(self, network: Network, split: bool = True) -> None:
        """Without `split`, arcs that run both ways stay whole, for a solver that gives them a place to rest."""
        self.network = network
        form = Form(network.tail, network.head, network._cost, network._lower, network._upper, network._low)
        self.ranged = self.split = NONE  # the nodes that have a hub arc, and the arcs made into two
        if isinstance(network.supply, Between):
            self.ranged = np.flatnonzero(network._low != network._high)
        if len(self.ranged):
            form = self._with_hub(form)
        lowest, highest = extremes(form.lower)
        if lowest < 0 and split:
            self.split = np.flatnonzero((form.lower < 0) & (form.upper > 0))
            form = self._with_halves(form)
        self.form = form
        if network._exact:
            forced = np.abs(form.supply, dtype=float).sum()
            if lowest < 0 or highest > 0:
                forced += 2 * np.abs(np.clip(0, form.lower, form.upper), dtype=float).sum()
            if forced >= FLOW_LIMIT:
                raise overflow("the supplies and lower bounds add up to")

    def _with_hub(self, form: Form) -> Form:
        network, ranged = self.network, self.ranged
        supply = np.append(form.supply, 0)
        supply[ranged] = 0
        fixed = total(supply, network._exact)
        if network._exact and abs(fixed) >= FLOW_LIMIT:
            raise overflow("the supplies add up to")
        supply[-1] = -fixed
        hub = np.full(len(ranged), network.n_nodes)
        return _extended(form, supply, hub, ranged, 0 * ranged, network._low[ranged], network._high[ranged])

    def _with_halves(self, form: Form) -> Form:
        split = self.split
        lower = form.lower.copy()
        lower[split] = 0
        halves = form.tail[split], form.head[split], form.cost[split], form.lower[split], 0 * split
        return _extended(form._replace(lower=lower), form.supply, *halves)

    @property
    def has_hub(self) -> bool:
        return len(self.ranged) > 0

    def whole_arcs(self) -> Array:
        """For each arc of the form, the network's arc or hub arc that it is a part of."""
        return np.concatenate([np.arange(len(self.form.tail) - len(self.split)), self.split])

    def gains(self) -> Array:
        """The gain of each of the form's arcs."""
        gain = np.concatenate([self.network.gain, np.ones(len(self.ranged))])
        return np.concatenate([gain, gain[self.split]])

    def flow(self, flow: Array) -> Array:
        """The network's flow, from the form's."""
        if len(self.split):
            flow = flow.copy()
            flow[self.split] += flow[len(flow) - len(self.split) :]
        return flow[: self.network.n_arcs]

    def potential(self, potential: Array) -> Array:
        """The network's potentials. Supply within a range is free, which puts the hub at zero."""
        return potential[:-1] - potential[-1] if self.has_hub else potential

    def is_open(self, arc: int, direction: int) -> bool:
        """Whether the user gave no bound in this direction, as opposed to a huge one."""
        network, wholes = self.network, len(self.form.tail) - len(self.split)
        arc = int(self.split[arc - wholes]) if arc >= wholes else arc
        bound: Number
        if arc < network.n_arcs:
            bound = (network.upper if direction > 0 else network.lower)[arc]
        else:
            bound = network._range[direction > 0][self.ranged[arc - network.n_arcs]]
        return bool(bound == direction * np.inf)


NONE = frozen(np.empty(0, np.int64))


def _extended(form: Form, supply: Array, *added: Array) -> Form:
    arcs = (np.concatenate([old, new.astype(old.dtype)]) for old, new in zip(form, added, strict=False))
    return Form(*map(frozen, arcs), frozen(supply))  # type: ignore[call-arg]


def overflow(subject: str) -> InputError:
    return InputError(
        f"{subject} 2**62 or more, which could overflow 64-bit integers; "
        "use larger units, or floats for an approximate answer"
    )
