"""Dantzig's rule: price every arc, and take the best."""

from typing import NamedTuple, Self

from ...._runtime.types import Array
from ..state import Priced
from .base import Sizes, best_in


class DantzigPricing(NamedTuple):
    arcs: int

    @classmethod
    def allocate(cls, arcs: int, cost_type: type, sizes: Sizes) -> Self:
        return cls(arcs)

    def select(self, arcs: Priced, potential: Array) -> tuple[int, int]:
        return best_in(arcs, potential, 0, self.arcs), self.arcs
