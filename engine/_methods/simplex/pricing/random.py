"""Block pricing that starts each search at a random arc.

Arcs are stored shuffled across the network, so a block is a fair sample that still reads memory in order.
"""

from typing import NamedTuple, Self

import numpy as np

from ...._runtime.types import Array
from ..state import Priced
from .base import Sizes, best_of_next_block

MULTIPLIER, MODULUS = 48271, 2**31 - 1  # Park and Miller's generator


class RandomPricing(NamedTuple):
    block: int
    state: Array  # the last random number

    @classmethod
    def allocate(cls, arcs: int, cost_type: type, sizes: Sizes) -> Self:
        return cls(sizes.block(arcs), np.array([sizes.seed % (MODULUS - 1) + 1], np.int64))

    def select(self, arcs: Priced, potential: Array) -> tuple[int, int]:
        self.state[0] = self.state[0] * MULTIPLIER % MODULUS
        best, priced, _ = best_of_next_block(
            arcs, potential, self.state[0] * len(arcs.cost) >> 31, self.block
        )
        return best, priced
