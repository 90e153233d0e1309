"""Work out the forest and its flows afresh, from nothing but which arcs are basic.

Any set of basic arcs will do. An arc that would pass a bound, or that makes the basis singular, is
put at a bound, and an artificial arc takes its place. So the same code serves the first basis, a warm
start, and the clearing of rounding errors along the way.
"""

from typing import NamedTuple

import numpy as np

from ..._runtime.jit import index, kernel, signed, step
from ..._runtime.types import Array, Floats, Mask, Scalar
from ..simplex.forest import AT_LOWER, AT_UPPER, BASIC
from ..simplex.state import FROM_ROOT, TO_ROOT
from .state import CANCELLED, GainArcs, OneTrees, attach, other_end, outflow, rest

IMBALANCE = 1e-10  # the share of the flow through a node by which its balance may be off
PLACED = -1  # a degree of this or less marks a node that has its arc


class Ledger(NamedTuple):
    flow: Floats  # by arc; the others are by node
    excess: Floats  # supply not yet sent on; in the end, what the node's artificial arc carries
    through: Floats  # the sizes of the flows at the node, added up
    degree: Array  # basic arcs that have no owner yet
    arcs: Array  # their XOR, which for a leaf is its one arc
    rooted: Mask  # the node has an artificial arc
    slack: float  # an imbalance that is allowed at any node

    @classmethod
    def open(cls, supply: Floats, arcs: int, rooted: Mask, slack: float) -> "Ledger":
        counts = np.zeros((2, len(supply)), np.int64)
        return cls(np.zeros(arcs), supply.copy(), np.abs(supply), counts[0], counts[1], rooted, slack)


@kernel
def settle(arcs: GainArcs, basis: OneTrees, ledger: Ledger) -> bool:
    """Return False if a cycle had to be cut, which calls for a second pass with a new ledger."""
    root = index(len(basis.parent) - 1)
    ledger.rooted[root] = True
    for place in range(len(arcs.state)):
        arc = index(place)
        if arcs.state[arc] == BASIC:
            arcs.sign[arc] = 0
            count_arc(arcs, ledger, arc, 1)
        else:
            rest(arcs, arc, arcs.state[arc])
            send(arcs, ledger, arc, arcs.upper[arc] if arcs.state[arc] == AT_UPPER else arcs.lower[arc])
    for node in range(root):
        peel(arcs, basis, ledger, index(node))

    all_fit = True
    for place in range(len(arcs.state)):
        arc = index(place)
        if arcs.state[arc] == BASIC and min(ledger.degree[arcs.tail[arc]], ledger.degree[arcs.head[arc]]) > 0:
            is_closed = close_cycle(arcs, basis, ledger, arc)
            for end in arcs.tail[arc], arcs.head[arc]:
                all_fit &= peel(arcs, basis, ledger, end) or not is_closed

    for node in range(root + 1):
        excess = ledger.excess[node]
        ledger.rooted[node] = ledger.degree[node] > PLACED
        if not ledger.rooted[node] or is_balanced(ledger, node, excess) or node == root:
            excess = ledger.excess[node] = 0.0
        if ledger.rooted[node]:  # an artificial arc that carries nothing is fixed at that
            basis.parent[node], basis.arc[node] = root, TO_ROOT if excess >= 0 else FROM_ROOT
            basis.up[node] = np.inf if excess > 0 else -excess
            basis.down[node] = np.inf if excess < 0 else excess
            basis.factor[node] = 1.0
    return all_fit


@step
def peel(arcs: GainArcs, basis: OneTrees, ledger: Ledger, node: Scalar) -> bool:
    """Strip leaves, from this one on; return whether all their arcs could stay basic."""
    all_fit = True
    while ledger.degree[node] == 1 and not ledger.rooted[node]:
        arc = index(ledger.arcs[node])
        parent = other_end(arcs, arc, node)
        all_fit &= place_arc(arcs, basis, ledger, node, arc, parent, ledger.excess[node])
        node = parent
    return all_fit


@step
def place_arc(
    arcs: GainArcs, basis: OneTrees, ledger: Ledger, node: Scalar, arc: Scalar, parent: Scalar, sent: Scalar
) -> bool:
    """Let a node send this much over a basic arc; return False if a bound is in the way."""
    unit, lower, upper = outflow(arcs, arc, node), arcs.lower[arc], arcs.upper[arc]
    wanted, noise = sent / unit, CANCELLED * ledger.through[node] / abs(unit)
    # Noise is dropped where it arises. Further up, gains may have blown it up out of recognition.
    amount = lower if wanted - lower <= noise else upper if upper - wanted <= noise else wanted
    fits = is_balanced(ledger, node, (wanted - amount) * unit)
    count_arc(arcs, ledger, arc, -1)
    send(arcs, ledger, arc, amount)
    if fits:
        attach(arcs, basis, node, arc, upper - amount, amount - lower)
        basis.parent[node], ledger.degree[node] = parent, PLACED
    else:
        rest(arcs, arc, AT_LOWER if amount == lower else AT_UPPER)
        ledger.rooted[node] = True
    return fits


@step
def close_cycle(arcs: GainArcs, basis: OneTrees, ledger: Ledger, arc: Scalar) -> bool:
    """Make an arc that peeling has left the closing arc of its cycle, or else put it at a bound."""
    for top in arcs.tail[arc], arcs.head[arc]:
        via: Scalar
        loop_gain, arriving, node, via = 1.0, 0.0, top, signed(arc)
        while ledger.degree[node] == 2 and not ledger.rooted[node]:
            following = other_end(arcs, via, node)
            factor = -outflow(arcs, via, following) / outflow(arcs, via, node)
            loop_gain, arriving = loop_gain * factor, arriving * factor + ledger.excess[following]
            node, via = following, ledger.arcs[following] ^ via
            if node == top:
                if abs(loop_gain) <= 1 + CANCELLED and abs(1 - loop_gain) > CANCELLED:
                    root = index(len(basis.parent) - 1)
                    return place_arc(arcs, basis, ledger, top, arc, root, arriving / (1 - loop_gain))
                break
    count_arc(arcs, ledger, arc, -1)
    rest(arcs, arc, AT_LOWER if arcs.lower[arc] >= 0 else AT_UPPER)
    send(arcs, ledger, arc, arcs.lower[arc] if arcs.lower[arc] >= 0 else arcs.upper[arc])
    return False


@step
def count_arc(arcs: GainArcs, ledger: Ledger, arc: Scalar, change: int) -> None:
    for end in arcs.tail[arc], arcs.head[arc]:
        ledger.degree[end] += change
        ledger.arcs[end] ^= signed(arc)


@step
def send(arcs: GainArcs, ledger: Ledger, arc: Scalar, amount: Scalar) -> None:
    if amount != 0:
        tail, head, delivered = arcs.tail[arc], arcs.head[arc], amount * arcs.gain[arc]
        ledger.flow[arc] = amount
        ledger.excess[tail] -= amount
        ledger.excess[head] += delivered
        ledger.through[tail] += abs(amount)
        ledger.through[head] += abs(delivered)


@step
def is_balanced(ledger: Ledger, node: Scalar, excess: float) -> bool:
    return bool(abs(excess) <= IMBALANCE * ledger.through[node] + ledger.slack)
