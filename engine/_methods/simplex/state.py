"""What the network simplex stores.

The problem is to minimise the sum of cost * flow, with each node's outflow less its inflow equal to
its supply and each flow between its bounds. With

    reduced cost = cost - potential[tail] + potential[head]

a flow is optimal when every arc that can carry more has a reduced cost >= 0, and every arc that can
carry less has one <= 0.

A basis is a spanning tree over the n nodes and an artificial root, which is node n. Tree arcs have
reduced cost zero, and every other arc rests at a bound. An arc at its upper bound is stored
*reflected*: ends swapped and cost negated. So each arc outside the tree can only gain flow in its
stored direction, and may enter exactly when its stored reduced cost is negative.

Costs and potentials are always integers (`rounds` brings floats to that form). Potentials matter
only through differences, so they are allowed to wrap around.
"""

from typing import NamedTuple, Protocol

import numpy as np

from ..._runtime.intrinsics import minus, plus
from ..._runtime.jit import interface
from ..._runtime.types import Array, Indices, Scalar
from .simd import mask_in_vectors

NO_ARC = -1

# `Basis.arc` of a node that hangs from the root by an artificial arc. These never re-enter.
TO_ROOT = np.uint32(2**32 - 1)  # carries the node's surplus away at no cost
FROM_ROOT = np.uint32(2**32 - 2)  # covers the node's deficit at the penalty


@interface
class Priced(Protocol):
    """All that a pricing rule sees of the arcs."""

    @property
    def cost(self) -> Array: ...

    def reduced_cost(self, potential: Array, arc: Scalar) -> Scalar:
        """Negative if the arc may enter the basis; the lower, the more promising."""

    def below(self, potential: Array, start: int, bar: Scalar) -> int:
        """A bit for each of the `VECTOR_LENGTH` arcs from `start` whose reduced cost is below `bar`."""


class Arcs(NamedTuple):
    """The arcs, in pricing order and in their stored direction."""

    tail: Indices
    head: Indices
    cost: Array
    room: Array  # upper bound less lower bound
    origin: Indices  # twice the arc's index in the problem, plus 1 while it is reflected

    def reduced_cost(self, potential: Array, arc: Scalar) -> Scalar:
        return plus(minus(self.cost[arc], potential[self.tail[arc]]), potential[self.head[arc]])

    def below(self, potential: Array, start: int, bar: Scalar) -> int:
        return mask_in_vectors(self, potential, start, bar)


class Basis(NamedTuple):
    """The part of the tree that every tree structure shares. Every array is indexed by node.

    A tree arc's two residual capacities live on its child node, so that the ratio test touches no
    arc array. The tree is *strongly feasible* (Cunningham, 1976): `up` is positive everywhere.
    """

    parent: Indices
    arc: Indices  # the arc to the parent, as a position in `Arcs`
    up: Array  # flow that can still go from the node to its parent
    down: Array  # flow that can still go from the parent to the node
    potential: Array


class Scratch(NamedTuple):
    """Lists of nodes that last for one pivot."""

    tail_path: Indices  # from the entering arc's tail up to, but not including, the apex
    head_path: Indices  # the same from its head
    moved: Indices  # free for a tree structure to use between `rehang` and `shift`


class Swap(NamedTuple):
    """One change of the tree: the subtree under `stem[top]` is cut off and hung from `anchor`.

    `stem[0]` is the entering arc's end inside that subtree, and `stem[: top + 1]` is the path from
    it up to the leaving arc. Parents along that path are about to be reversed.
    """

    stem: Indices
    top: int
    stem_length: int  # `stem[:stem_length]` reaches up to just below the apex
    anchor: Scalar  # the entering arc's other end
    anchor_path: Indices  # from the anchor up to just below the apex
    anchor_length: int
