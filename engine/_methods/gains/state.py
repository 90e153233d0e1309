"""What the one-tree simplex stores.

An arc takes x from its tail and delivers gain * x at its head, so

    reduced cost = cost - potential[tail] + gain * potential[head]

Node n is the root. It has no balance to keep, and its potential is zero. An arc that touches only
one node (a self-loop, an arc of gain zero, the slack of a supply range) has its other end there.

Each component of a basis has as many arcs as nodes, so every node owns one arc. A component's *top*
node is a child of the root. If its arc ends at the root, the component is a rooted tree. Otherwise
its arc leads back into the component and closes the one cycle of a *one-tree*.

Whatever a node sends over its arc reaches the other end multiplied by `factor`. The product of the
factors once around a cycle is its *loop gain*. Each cycle is oriented so that this is at most 1 in
size: rounding errors then die out on the way round (Grigoriadis and Hsu, 1983).
"""

from typing import NamedTuple, Protocol

from ..._runtime.jit import index, interface, step
from ..._runtime.types import Array, Floats, Indices, Mask, Scalar
from ..simplex.forest import AT_UPPER
from ..simplex.simd import mask_below
from ..simplex.state import FROM_ROOT, Priced

# A reduced cost within this share of the potentials in it may be nothing but their rounding.
PRICE_ROUNDING = 2.0**-45
# A sum within this share of the size of its terms is zero: what a few hundred roundings can leave.
CANCELLED = 2.0**-45


class GainArcs(NamedTuple):
    """The arcs that can change, in pricing order."""

    tail: Indices
    head: Indices
    cost: Floats
    gain: Floats
    sign: Array  # int8: 1 if the flow may rise, -1 if it may fall, 0 if the arc is basic or shelved
    state: Array  # int8: AT_LOWER, AT_UPPER or BASIC
    lower: Floats
    upper: Floats
    negligible: float  # a reduced cost that is not worth a pivot
    is_pure: bool  # every gain is 1, so that no component has a cycle

    def reduced_cost(self, potential: Array, arc: Scalar) -> Scalar:
        at_tail = potential[self.tail[arc]]
        reduced = self.cost[arc] - at_tail + self.gain[arc] * potential[self.head[arc]]
        return self.sign[arc] * reduced + (PRICE_ROUNDING * abs(at_tail) + self.negligible)

    def below(self, potential: Array, start: int, bar: Scalar) -> int:
        return mask_below(self, potential, start, bar)

    def admit(self, arcs: "GainArcs", potential: Array, arc: Scalar) -> None:
        pass

    def release(self, arcs: "GainArcs", arc: Scalar) -> None:
        pass


@interface
class Curve(Priced, Protocol):
    """The arcs' costs. Linear ones are the arcs themselves; a convex one shows the pivot one segment at a time."""

    def admit(self, arcs: GainArcs, potential: Array, arc: Scalar) -> None:
        """The arc is about to enter: set its bounds, cost and sign for the way that it will move."""

    def release(self, arcs: GainArcs, arc: Scalar) -> None:
        """The arc has come to rest at a bound."""


class OneTrees(NamedTuple):
    """The basis. Every array is indexed by node, and amounts are measured at that node."""

    parent: Indices
    arc: Indices  # a position in `GainArcs`, or at least FROM_ROOT for an artificial arc
    up: Floats  # how much more the node can send over its arc
    down: Floats  # how much less
    potential: Floats  # base + factor * the potential at the arc's other end
    base: Floats  # the cost of sending a unit
    factor: Floats


class Column(NamedTuple):
    """How the basic arcs respond to a unit on the entering arc: one entry for each node involved."""

    node: Indices
    change: Floats  # in what the node sends over its arc
    bulk: Floats  # the sizes of the terms of `change`, added up; far larger if they cancelled
    room: Floats  # the node's `up` or `down`, whichever the change uses
    on_cycle: Mask
    entry: Indices  # by node: its entry, which is valid if that entry names the node


@step
def other_end(arcs: GainArcs, arc: Scalar, node: Scalar) -> Scalar:
    return index(arcs.tail[arc] ^ arcs.head[arc] ^ node)


@step
def closing_end(arcs: GainArcs, basis: OneTrees, top: Scalar) -> Scalar:
    """The other end of a top node's arc: the root, unless the component is a one-tree."""
    return other_end(arcs, basis.arc[top], top) if basis.arc[top] < FROM_ROOT else basis.parent[top]


@step
def outflow(arcs: GainArcs, arc: Scalar, node: Scalar) -> Scalar:
    """What a unit of the arc's flow takes out of one of its ends."""
    return 1.0 if arcs.tail[arc] == node else -arcs.gain[arc]


@step
def attach(arcs: GainArcs, basis: OneTrees, node: Scalar, arc: Scalar, more: Scalar, less: Scalar) -> None:
    """Give a node its arc, whose flow can rise by `more` and fall by `less`."""
    unit = outflow(arcs, arc, node)
    basis.arc[node] = arc
    basis.base[node] = arcs.cost[arc] / unit
    basis.factor[node] = arcs.gain[arc] if arcs.tail[arc] == node else -1 / unit
    basis.up[node], basis.down[node] = (
        (more * unit, less * unit) if unit > 0 else (less * -unit, more * -unit)
    )


@step
def leeway(arcs: GainArcs, basis: OneTrees, node: Scalar) -> tuple[float, float]:
    """How far the flow on a node's arc can rise and fall."""
    unit, up, down = outflow(arcs, basis.arc[node], node), basis.up[node], basis.down[node]
    return (up / unit, down / unit) if unit > 0 else (down / -unit, up / -unit)


@step
def rest(arcs: GainArcs, arc: Scalar, state: int) -> None:
    arcs.state[arc] = state
    arcs.sign[arc] = (-1 if state == AT_UPPER else 1) * (arcs.lower[arc] < arcs.upper[arc])
