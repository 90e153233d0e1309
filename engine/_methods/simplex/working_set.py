"""A working set of arcs, for dense networks.

Few of a dense network's arcs ever matter. The simplex gets a handful of the cheapest at each node.
Whenever it is optimal on those, one sweep over all the arcs admits the most promising of the others.
Arcs outside the set rest at their bound nearest zero and take one byte each.

Where arcs are narrow, far more of them matter than a basis holds. So a sweep admits more if the last one's filled up.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ..._model.numbers import extremes
from ..._runtime.control import cores
from ..._runtime.intrinsics import minus
from ..._runtime.jit import index, kernel, step
from ..._runtime.types import Array, Mask
from ..standard_form import StandardForm
from .forest import Forest
from .rounds import Levels, level
from .state import NO_ARC

DENSE_FROM_DEGREE = 24  # arcs per node
DENSE_FROM_ARCS = 50_000  # fewer lie in the cache, and are cheap to price in full
ARCS_PER_THREAD = 400_000  # fewer are swept before a thread has started
SLOTS = 4  # arcs that the first sweep can admit out of each node, and into it; a power of two
FILLED = 0.25  # if this share of a sweep's arcs then fill up, the next one has `SLOTS` times the room


def is_dense(net: StandardForm) -> bool:
    return len(net.tail) >= max(DENSE_FROM_ARCS, DENSE_FROM_DEGREE * len(net.supply))


class WorkingSet:
    def __init__(self, net: StandardForm, threads: int = 1) -> None:
        self.net, self.threads = net, threads
        self.is_plain = extremes(net.lower) == (0, 0)
        self.admitted = np.zeros(len(net.tail), np.bool_)
        self.slots, self.full, self.latest = (
            SLOTS,
            0,
            0,
        )  # the last two: the arcs full at the last sweep, and its own

    def first(self, forest: Forest, levels: Levels, is_cold: bool, price: Array | None) -> Array:
        """The cheapest arcs at these prices, and all that a warm basis has moved."""
        net = self.net
        if not is_cold:
            self.admitted |= forest.flow != (0 if self.is_plain else np.clip(0, net.lower, net.upper))
            self.admitted[forest.hang[forest.hang != NO_ARC]] = True
        self._sweep(levels, np.zeros(len(net.supply), np.int64) if price is None else price, 2**63 - 1)
        return np.flatnonzero(self.admitted)

    def next(self, levels: Levels, potential: Array, full: int) -> Array:
        """Arcs of negative reduced cost: some, if there are any. `full` counts the arcs now at their far bound."""
        has_room = 2 * SLOTS * self.slots * len(potential) <= len(self.admitted)
        if has_room and full > len(potential) and full - self.full >= FILLED * self.latest:
            self.slots *= SLOTS
        self.full = full
        return self._sweep(levels, potential, 0)

    def _sweep(self, levels: Levels, potential: Array, bar: int) -> Array:
        """Each thread takes a run of arcs. Ties go to the first, so their number changes nothing."""
        count, slots = len(self.admitted), 2 * self.slots * len(potential)
        parts = max(min(self.threads, cores(), count // ARCS_PER_THREAD), 1)
        best, lowest = np.full((parts, slots), NO_ARC, np.int32), np.full((parts, slots), bar, np.int64)

        may_skip = bar == 0 and self.is_plain

        def sweep_part(part: int) -> None:
            start, stop = count * part // parts, count * (part + 1) // parts
            find_attractive(
                self.net,
                levels,
                potential,
                bar,
                may_skip,
                start,
                stop,
                self.admitted,
                best[part],
                lowest[part],
            )

        with ThreadPoolExecutor(parts) as pool:
            list((pool.map if parts > 1 else map)(sweep_part, range(parts)))
        winner = best[0] if parts == 1 else best[lowest.argmin(axis=0), np.arange(slots)]
        chosen: Array = np.sort(winner[winner != NO_ARC]).astype(np.int64)
        chosen = chosen[np.diff(chosen, prepend=-1) != 0]
        self.admitted[chosen], self.latest = True, len(chosen)
        return np.asarray(chosen)


@kernel
def find_attractive(
    net: StandardForm,
    levels: Levels,
    potential: Array,
    bar: int,
    may_skip: bool,
    start: int,
    stop: int,
    admitted: Mask,
    best: Array,
    lowest: Array,
) -> None:
    """Each arc competes for one slot at its tail and one at its head, picked by a hash of its index.
    That finds nearly the best few at each node, without sorting."""
    place, slots = start - 1, len(best) // (2 * len(potential))
    while True:
        place = skip(net, levels, potential, place + 1, stop) if may_skip else place + 1
        if place >= stop:
            return
        arc = index(place)
        tail, head, lower = index(net.tail[arc]), index(net.head[arc]), net.lower[arc]
        difference = minus(potential[head], potential[tail])
        reduced = level(levels, arc, lower) + difference
        if lower < 0:
            reduced = -reduced
        if reduced < bar and not admitted[arc]:
            slot = (place * 0x9E3779B1 >> 24) & (slots - 1)
            for end in index(2 * slots * tail + slot), index(2 * slots * head + slots + slot):
                if reduced < lowest[end]:
                    best[end], lowest[end] = arc, reduced


@step
def skip(net: StandardForm, levels: Levels, potential: Array, start: int, stop: int) -> int:
    """The next arc whose reduced cost may be negative. Nearly all of a sweep is spent in this small loop."""
    margin = 1 + levels.limit * 2.0**-20  # far more than floats can lose of a potential
    for place in range(start, stop):
        arc = index(place)
        cost, worth = (
            levels.cost[arc],
            minus(potential[index(net.tail[arc])], potential[index(net.head[arc])]),
        )
        if cost * levels.scale < worth + margin if isinstance(cost, float) else cost < worth:
            return place
    return stop
