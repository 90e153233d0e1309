"""Go round the arcs in blocks, and take the best arc of the first block that has one that may enter."""

from typing import NamedTuple, Self

import numpy as np

from ...._runtime.types import Array
from ..state import Priced
from .base import Sizes, best_of_next_block


class BlockPricing(NamedTuple):
    block: int
    cursor: Array  # where the next block starts

    @classmethod
    def allocate(cls, arcs: int, cost_type: type, sizes: Sizes) -> Self:
        return cls(sizes.block(arcs), np.zeros(1, np.int64))

    def select(self, arcs: Priced, potential: Array) -> tuple[int, int]:
        best, priced, self.cursor[0] = best_of_next_block(arcs, potential, self.cursor[0], self.block)
        return best, priced
