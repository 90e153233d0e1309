"""The standard form that solvers work on: fixed supplies, and no arc whose bounds straddle zero.

A supply range becomes an arc from an added hub node. An arc that can run both ways becomes two, one
for each sign. So every arc has a finite bound nearest zero to rest at, and a bound like -1e30 is
never added to a supply, where it would wipe out the digits.
"""

from typing import NamedTuple

import numpy as np

from .._model.network import Between, Network, view_of
from .._model.numbers import extremes, frozen, total
from .._runtime.errors import InputError
from .._runtime.memory import arrays
from .._runtime.types import Array, Number
from .arithmetic import UNLIMITED


class StandardForm(NamedTuple):
    """All arrays are read-only. The numbers are all int64 or all float64."""

    tail: Array
    head: Array
    cost: Array
    lower: Array
    upper: Array
    supply: Array


class Standardized:
    """A network in standard form, and the way back. The network's own arcs come first."""

    __slots__ = ("net", "network", "ranged", "split")

    def __init__(self, network: Network, split: bool = True) -> None:
        """Without `split`, arcs that run both ways stay whole, for a solver that gives them a place to rest."""
        self.network = network
        view = view_of(network)
        net = StandardForm(
            network.tail,
            network.head,
            view.cost,
            view.lower,
            view.upper,
            view.low,
        )
        self.ranged = self.split = NONE  # the nodes that have a hub arc, and the arcs made into two
        if isinstance(network.supply, Between):
            self.ranged = np.flatnonzero(view.low != view.high)
        if len(self.ranged):
            net = self._with_hub(net)
        lowest, highest = extremes(net.lower)
        if lowest < 0 and split:
            self.split = np.flatnonzero((net.lower < 0) & (net.upper > 0))
            net = self._with_halves(net)
        self.net = net
        if view.exact:
            forced = np.abs(net.supply, dtype=float).sum()
            if lowest < 0 or highest > 0:
                bound = np.flatnonzero(net.lower)
                forced += 2 * np.abs(np.clip(0, net.lower[bound], net.upper[bound]), dtype=float).sum()
            if forced >= UNLIMITED:
                raise overflow("the supplies and lower bounds add up to")

    def _with_hub(self, net: StandardForm) -> StandardForm:
        network, ranged = self.network, self.ranged
        supply = np.append(net.supply, 0)
        supply[ranged] = 0
        view = view_of(network)
        fixed = total(supply, view.exact)
        if view.exact and abs(fixed) >= UNLIMITED:
            raise overflow("the supplies add up to")
        supply[-1] = -fixed
        hub = np.full(len(ranged), network.n_nodes)
        return _extended(net, supply, hub, ranged, 0 * ranged, view.low[ranged], view.high[ranged])

    def _with_halves(self, net: StandardForm) -> StandardForm:
        split = self.split
        lower = net.lower.copy()
        lower[split] = 0
        halves = net.tail[split], net.head[split], net.cost[split], net.lower[split], 0 * split
        return _extended(net._replace(lower=lower), net.supply, *halves)

    @property
    def has_hub(self) -> bool:
        return len(self.ranged) > 0

    def parent_arcs(self) -> Array:
        """For each arc of the standard form, the network's arc or hub arc that it is a part of."""
        return np.concatenate([np.arange(len(self.net.tail) - len(self.split)), self.split])

    def gains(self) -> Array:
        """The gain of each of the standard form's arcs."""
        gain = np.concatenate([self.network.gain, np.ones(len(self.ranged))])
        return np.concatenate([gain, gain[self.split]]) if len(self.split) else gain

    def supply_left(self, gain: Array) -> Array:
        """For the arcs that are not fixed to carry, given `gains()`. A root takes the hub's place, as the last node."""
        net, root = self.net, self.network.n_nodes
        fixed = np.flatnonzero((net.lower == net.upper) & (net.lower != 0))
        supply = np.append(net.supply[:root], 0.0)
        supply -= np.bincount(net.tail[fixed], net.lower[fixed], root + 1)
        supply += np.bincount(net.head[fixed], net.lower[fixed] * gain[fixed], root + 1)
        return supply

    def flow(self, flow: Array) -> Array:
        """The network's flow, from the standard form's."""
        if len(self.split):
            flow = flow.copy()
            flow[self.split] += flow[len(flow) - len(self.split) :]
        return flow[: self.network.n_arcs]

    def potential(self, potential: Array) -> Array:
        """The network's potentials. Supply within a range is free, which puts the hub at zero."""
        return potential[:-1] - potential[-1] if self.has_hub else potential

    def flows(self, flow: Array) -> Array:
        """The standard form's flow, from one for the network. Each arc is kept within its bounds."""
        network, net = self.network, self.net
        if self.has_hub:
            outflow = np.zeros(network.n_nodes, flow.dtype)
            np.add.at(outflow, network.tail, flow)
            np.subtract.at(outflow, network.head, flow)
            flow = np.append(flow, outflow[self.ranged])
        return np.append(flow, flow[self.split]).clip(net.lower, net.upper)

    def prices(self, potential: Array) -> Array:
        """The standard form's potentials, from the network's."""
        return np.append(potential, 0) if self.has_hub else potential

    def is_open(self, arc: int, direction: int) -> bool:
        """Whether the user gave no bound in this direction, as opposed to a huge one."""
        network, unsplit = self.network, len(self.net.tail) - len(self.split)
        arc = int(self.split[arc - unsplit]) if arc >= unsplit else arc
        bound: Number
        if arc < network.n_arcs:
            bound = (network.upper if direction > 0 else network.lower)[arc]
        else:
            bound = view_of(network).given_range[direction > 0][self.ranged[arc - network.n_arcs]]
        return bool(bound == direction * np.inf)


NONE = frozen(np.empty(0, np.int64))


def _extended(net: StandardForm, supply: Array, *added: Array) -> StandardForm:
    arcs = arrays(len(net.tail) + len(added[0]), *(each.dtype for each in net[:-1]))
    for both, old, new in zip(arcs, net, added, strict=False):
        both[: len(old)], both[len(old) :] = old, new
    return StandardForm(*map(frozen, arcs), frozen(supply))  # type: ignore[call-arg]


def overflow(subject: str) -> InputError:
    return InputError(
        f"{subject} 2**62 or more, which could overflow 64-bit integers; "
        "use larger units, or floats for an approximate answer"
    )
