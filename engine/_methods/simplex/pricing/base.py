"""What a pricing rule must do, and the scan that several of them share."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol, Self

from ...._runtime.jit import if_defined, index, interface, kernel, step
from ...._runtime.types import Array
from ..state import NO_ARC, Arcs, Basis, Priced

# Below this size, going round the loop over blocks costs more than the pricing that it saves.
SMALLEST_BLOCK = 16


@dataclass(frozen=True, slots=True)
class Sizes:
    """The user's choices for a pricing rule. None leaves the choice to the rule."""

    block_size: int | None = None
    candidates: int | None = None
    seed: int = 0
    nodes: int = 0  # with the root

    def block(self, arcs: int, factor: float = 1.0) -> int:
        chosen = self.block_size or max(SMALLEST_BLOCK, int(factor * math.sqrt(arcs)))
        return max(1, min(chosen, arcs))


@interface
class Pricing(Protocol):
    """A named tuple that chooses entering arcs. What changes between pivots lives in its arrays.

    It may also have any of the methods `learn`, `changed` and `reset`, as declared below, and `counters`.
    """

    @classmethod
    def allocate(cls, arcs: int, cost_type: type, sizes: Sizes) -> Self:
        """The rule's state before the first pivot."""

    def select(self, arcs: Priced, potential: Array) -> tuple[int, int]:
        """An arc of negative reduced cost, or NO_ARC if there is none; and how many arcs were priced."""


class Change(NamedTuple):
    """One pivot. If an arc only went to its other bound, it is both `entering` and `leaving`, and `moved` is 0."""

    entering: int
    leaving: int  # NO_ARC for an artificial arc
    top: int  # of the subtree that now hangs by the entering arc. Only arcs with one end in it have new reduced costs
    moved: int  # that subtree's nodes
    is_degenerate: bool


@if_defined
def learn(self: Pricing, work: int) -> None:
    """Hear how many nodes the last pivot had to visit."""


@if_defined
def changed(self: Pricing, arcs: Arcs, basis: Basis, change: Change) -> None:
    """Hear of a pivot, once the basis and its potentials are up to date."""


@if_defined
def reset(self: Pricing, arcs: Arcs, basis: Basis) -> None:
    """See the basis before the first pivot, and again whenever its nodes have been renumbered."""


@kernel
def show_basis(rule: Pricing, arcs: Arcs, basis: Basis) -> None:
    reset(rule, arcs, basis)


@step
def best_in(arcs: Priced, potential: Array, start: int, stop: int) -> int:
    """The arc in start..stop of least reduced cost, if that is negative."""
    best, lowest = NO_ARC, potential.dtype.type(0)
    for arc in range(start, stop):
        reduced = arcs.reduced_cost(potential, index(arc))
        if reduced < lowest:
            best, lowest = arc, reduced
    return best


@step
def best_of_next_block(arcs: Priced, potential: Array, start: int, block: int) -> tuple[int, int, int]:
    """Search block by block from `start`; return the arc, the arcs priced, and where the search ended."""
    total, best, priced = len(arcs.cost), NO_ARC, 0
    while priced < total and best == NO_ARC:
        stop = min(start + block, total)
        best = best_in(arcs, potential, start, stop)
        priced += stop - start
        start = stop if stop < total else 0
    return best, priced, start
