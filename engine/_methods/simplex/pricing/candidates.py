"""Keep the best few arcs from pivot to pivot: price them again, and add one fresh block each time."""

from typing import NamedTuple, Self

import numpy as np

from ...._runtime.intrinsics import lowest_bit
from ...._runtime.jit import index, signed, step
from ...._runtime.types import Array, Indices, Scalar
from ..simd import VECTOR_LENGTH
from ..state import NO_ARC, Priced
from .base import Sizes

CURSOR, KEPT = range(2)
KEPT_BY_DEFAULT = 16  # 8 is as fast, and 32 slower
BLOCK = 1.5  # times the square root of the number of arcs; but 1 with gains, whose pricing is dearer


def block_size(arcs: int, sizes: Sizes, factor: float = BLOCK) -> int:
    """Unless the user chose it, a whole number of vectors."""
    block = sizes.block(arcs, factor)
    return block if sizes.block_size else -(-block // VECTOR_LENGTH) * VECTOR_LENGTH


class CandidatePricing(NamedTuple):
    block: int
    state: Array  # where the next block starts, and how many candidates are kept
    arc: Indices  # the candidates, best first
    reduced: Array  # their reduced costs

    @classmethod
    def allocate(cls, arcs: int, cost_type: type, sizes: Sizes) -> Self:
        length = min(sizes.candidates or KEPT_BY_DEFAULT, arcs + 1)
        state = np.zeros(2, np.int64)
        block = block_size(arcs, sizes, 1.0 if cost_type == np.float64 else BLOCK)
        return cls(block, state, np.empty(length, np.uint32), np.empty(length, cost_type))

    def select(self, arcs: Priced, potential: Array) -> tuple[int, int]:
        total, length = len(arcs.cost), len(self.arc)
        start, earlier = self.state[CURSOR], self.state[KEPT]
        kept = 0
        for place in range(earlier):
            candidate = self.arc[index(place)]
            reduced = arcs.reduced_cost(potential, candidate)
            if reduced < 0:
                insert(self, kept, candidate, reduced)
                kept += 1

        scanned = 0
        while scanned < total:
            stop = min(start + self.block, total)
            bar = self.reduced[index(length - 1)] if kept == length else self.reduced.dtype.type(0)
            for first in range(start, stop, VECTOR_LENGTH):
                mask = (
                    arcs.below(potential, first, bar)
                    if first + VECTOR_LENGTH <= stop
                    else (1 << stop - first) - 1
                )
                while mask:
                    arc, mask = index(first + lowest_bit(mask)), mask & (mask - 1)
                    reduced = arcs.reduced_cost(potential, arc)
                    if reduced < bar:
                        kept = min(kept + 1, length)
                        insert(self, kept - 1, arc, reduced)
                        if kept == length:
                            bar = self.reduced[index(length - 1)]
            scanned += stop - start
            start = stop if stop < total else 0
            if kept:
                break
        self.state[CURSOR], self.state[KEPT] = start, kept
        return (signed(self.arc[0]) if kept else NO_ARC), scanned + earlier


@step
def insert(pricing: CandidatePricing, place: int, arc: Scalar, reduced: Scalar) -> None:
    """One step of an insertion sort, into a list whose entry at `place` is free."""
    while place > 0 and pricing.reduced[index(place - 1)] > reduced:
        pricing.arc[index(place)] = pricing.arc[index(place - 1)]
        pricing.reduced[index(place)] = pricing.reduced[index(place - 1)]
        place -= 1
    pricing.arc[index(place)] = arc
    pricing.reduced[index(place)] = reduced
