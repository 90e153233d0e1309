"""Keep the best few arcs from pivot to pivot: price them again, and add one fresh block each time.

Unless the user fixes its size, the block follows the work of recent pivots. Where a pivot visits few nodes, a long
search for a better one is wasted. Where it visits many, every pivot saved is worth a long search.
"""

from typing import NamedTuple, Self

import numpy as np

from ...._runtime.intrinsics import lowest_bit
from ...._runtime.jit import index, signed, step
from ...._runtime.types import Array, Indices, Scalar
from ..simd import VECTOR_LENGTH
from ..state import NO_ARC, Priced
from .base import Sizes

CURSOR, KEPT, EFFORT = range(3)
KEPT_BY_DEFAULT = 16  # 8 is as fast, and 32 slower
MEMORY_BITS = 6  # a pivot's work fades over 2**6 pivots
SELF_TUNED, LEAST_BLOCK = 0, 64  # beyond that least, three arcs are priced for every eight nodes visited

# While the potentials fit the cache, pricing is so cheap that a block should hold the arcs of a few dozen nodes.
IN_CACHE, PER_DEGREE, MOST_FOR_DEGREE = 16_000, 24, 384


class CandidatePricing(NamedTuple):
    block: int  # or SELF_TUNED
    state: Array  # where the next block starts, how many candidates are kept, and a fading sum of the pivots' work
    arc: Indices  # the candidates, best first
    reduced: Array  # their reduced costs

    @classmethod
    def allocate(cls, arcs: int, cost_type: type, sizes: Sizes) -> Self:
        length = min(sizes.candidates or KEPT_BY_DEFAULT, arcs + 1)
        state = np.zeros(3, np.int64)
        return cls(
            sizes.block(arcs) if sizes.block_size else SELF_TUNED,
            state,
            np.empty(length, np.uint32),
            np.empty(length, cost_type),
        )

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

        scanned, block = 0, self.block
        if block == SELF_TUNED:
            least = max(
                LEAST_BLOCK,
                min(PER_DEGREE * total // len(potential), MOST_FOR_DEGREE) * (len(potential) < IN_CACHE),
            )
            block = (least + (3 * self.state[EFFORT] >> MEMORY_BITS + 3)) & -VECTOR_LENGTH
        while scanned < total:
            stop = min(start + block, total)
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

    def learn(self, work: int) -> None:
        self.state[EFFORT] += work - (self.state[EFFORT] >> MEMORY_BITS)


@step
def insert(pricing: CandidatePricing, place: int, arc: Scalar, reduced: Scalar) -> None:
    """One step of an insertion sort, into a list whose entry at `place` is free."""
    while place > 0 and pricing.reduced[index(place - 1)] > reduced:
        pricing.arc[index(place)] = pricing.arc[index(place - 1)]
        pricing.reduced[index(place)] = pricing.reduced[index(place - 1)]
        place -= 1
    pricing.arc[index(place)] = arc
    pricing.reduced[index(place)] = reduced
