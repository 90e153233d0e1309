"""Go round the arcs, and take the first that may enter."""

from typing import NamedTuple, Self

import numpy as np

from ...._runtime.jit import index
from ...._runtime.types import Array
from ..state import NO_ARC, Priced
from .base import Sizes


class FirstPricing(NamedTuple):
    cursor: Array  # the next arc to price

    @classmethod
    def allocate(cls, arcs: int, cost_type: type, sizes: Sizes) -> Self:
        return cls(np.zeros(1, np.int64))

    def select(self, arcs: Priced, potential: Array) -> tuple[int, int]:
        total, start = len(arcs.cost), self.cursor[0]
        for first, stop, earlier in (start, total, 0), (0, start, total - start):
            for arc in range(first, stop):
                if arcs.reduced_cost(potential, index(arc)) < 0:
                    self.cursor[0] = arc + 1
                    return arc, earlier + arc - first + 1
        return NO_ARC, total
