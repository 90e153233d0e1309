"""A working set of arcs, for dense networks.

Few of a dense network's arcs ever matter. The simplex gets a handful of the cheapest at each node.
Whenever it is optimal on those, one sweep over all the arcs admits the most promising of the others.
Arcs outside the set rest at their bound nearest zero and take one byte each.
"""

import numpy as np

from .._intrinsics import minus
from .._jit import index, kernel
from .._model.form import Form
from .._types import Array, Mask
from .forest import Forest
from .rounds import Levels, level
from .state import NO_ARC

DENSE_FROM_DEGREE = 24  # arcs per node
DENSE_FROM_ARCS = 50_000
SLOTS = 4  # arcs that one sweep can admit out of each node, and into it; a power of two


def is_dense(form: Form) -> bool:
    return len(form.tail) >= max(DENSE_FROM_ARCS, DENSE_FROM_DEGREE * len(form.supply))


class Sieve:
    def __init__(self, form: Form) -> None:
        self.form = form
        self.admitted = np.zeros(len(form.tail), np.bool_)

    def first(self, forest: Forest, levels: Levels, is_cold: bool) -> Array:
        """The cheapest arcs, and all that a warm basis has moved."""
        form = self.form
        if not is_cold:
            self.admitted |= forest.flow != np.clip(0, form.lower, form.upper)
            self.admitted[forest.hang[forest.hang != NO_ARC]] = True
        self._sweep(levels, np.zeros(len(form.supply), np.int64), 2**63 - 1)
        return np.flatnonzero(self.admitted)

    def next(self, levels: Levels, potential: Array) -> Array:
        """Arcs of negative reduced cost: some, if there are any."""
        return self._sweep(levels, potential, 0)

    def _sweep(self, levels: Levels, potential: Array, bar: int) -> Array:
        slots = 2 * SLOTS * len(potential)
        best, lowest = np.full(slots, NO_ARC, np.int32), np.full(slots, bar, np.int64)
        sift(self.form, levels, potential, bar, self.admitted, best, lowest)
        chosen: Array = np.sort(best[best != NO_ARC]).astype(np.int64)
        chosen = chosen[np.diff(chosen, prepend=-1) != 0]
        self.admitted[chosen] = True
        return np.asarray(chosen)


@kernel
def sift(
    form: Form, levels: Levels, potential: Array, bar: int, admitted: Mask, best: Array, lowest: Array
) -> None:
    """Each arc competes for one slot at its tail and one at its head, picked by a hash of its index.
    That finds nearly the best few at each node, without sorting."""
    for arc in range(len(admitted)):
        tail, head, lower = index(form.tail[arc]), index(form.head[arc]), form.lower[arc]
        reduced = level(levels, arc, lower) + minus(potential[head], potential[tail])
        if lower < 0:
            reduced = -reduced
        if reduced < bar and not admitted[arc]:
            slot = (arc * 0x9E3779B1 >> 24) & (SLOTS - 1)
            for place in index(2 * SLOTS * tail + slot), index(2 * SLOTS * head + SLOTS + slot):
                if reduced < lowest[place]:
                    best[place], lowest[place] = arc, reduced
