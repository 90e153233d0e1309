"""Collect a pivot loop's counts, and report them."""

from collections.abc import Callable, Iterable

import numpy as np

from ..._model.solution import Instruments, Stats
from ..._runtime.types import Array
from . import probe

# A simplex has stalled once it has made so many degenerate pivots for each node, and in them has visited each node
# so many times, or so many times the square root of their number. On a dense network that is little, beside what
# any other method needs, until it is so many visits for each arc.
STALLED_PIVOTS, STALLED_VISITS, STALLED_VISITS_BY_ROOT, STALLED_PASSES = 1.5, 1200, 10, 100


class Meter:
    __slots__ = (
        "bytes_per_arc",
        "bytes_per_node",
        "probe",
        "renumberings",
        "seconds",
        "tally",
        "walked",
        "watch",
    )

    def __init__(self, instruments: bool = False) -> None:
        self.watch: Callable[[Meter], bool] | None = None  # called from time to time; True stops the pivots
        self.walked = 0  # up to the last renumbering
        self.tally = np.zeros(probe.TALLY_SIZE, np.int64)
        self.probe = np.zeros(probe.PROBE_SIZE, np.int64) if instruments else None
        self.seconds = 0.0  # spent in the pivot loop
        self.renumberings = self.bytes_per_node = self.bytes_per_arc = 0

    @property
    def visits(self) -> int:
        """To nodes, by all pivots."""
        return self.walked + int(self.tally[probe.WALKED])

    @property
    def effort(self) -> float:
        """Of all pivots, in the unit of `Control.exert`."""
        return 0.5 * self.tally.item(probe.PRICED) + 1.2 * self.visits + 100 * self.tally.item(probe.PIVOTS)

    def has_stalled(self, nodes: int, arcs: int) -> bool:
        degenerate = self.tally.item(probe.DEGENERATE)
        if degenerate <= STALLED_PIVOTS * nodes:
            return False
        wasted = self.visits * degenerate / self.tally.item(probe.PIVOTS)
        return bool(
            wasted >= max(STALLED_VISITS * nodes, STALLED_VISITS_BY_ROOT * nodes**1.5, STALLED_PASSES * arcs)
        )

    def restarted(self) -> "Meter":
        """For another solve in the same arrays."""
        meter = Meter(self.probe is not None)
        meter.bytes_per_node, meter.bytes_per_arc = self.bytes_per_node, self.bytes_per_arc
        meter.tally[probe.WALKED] = self.tally[probe.WALKED]
        return meter

    def weigh(self, node_arrays: Iterable[Array], arc_arrays: Iterable[Array]) -> None:
        if self.probe is not None:
            self.bytes_per_node = sum(array.itemsize for array in node_arrays)
            self.bytes_per_arc = sum(array.itemsize for array in arc_arrays)

    def count_priced(self, arcs: int) -> None:
        if self.probe is not None:
            self.probe[probe.ARCS_PRICED] += arcs

    def stats(self, method: str, **details: object) -> Stats:
        counts = self.tally.tolist()
        return Stats(
            method=method,
            pivots=counts[probe.PIVOTS],
            degenerate_pivots=counts[probe.DEGENERATE],
            work=self.visits,
            instruments=None if self.probe is None else self._instruments(self.probe.tolist()),
            details=details,
        )

    def _instruments(self, counts: list[int]) -> Instruments:
        # The clock's rate is unknown, so the phases share out the loop's time by their ticks.
        tick = self.seconds / max(1, sum(counts[probe.PRICING : probe.POTENTIAL + 1]))
        return Instruments(
            arcs_priced=counts[probe.ARCS_PRICED],
            cycle_arcs=counts[probe.CYCLE_ARCS],
            potential_updates=counts[probe.POTENTIAL_UPDATES],
            tree_writes=counts[probe.TREE_WRITES],
            renumberings=self.renumberings,
            bytes_per_node=self.bytes_per_node,
            bytes_per_arc=self.bytes_per_arc,
            pricing_seconds=tick * counts[probe.PRICING],
            cycle_seconds=tick * counts[probe.CYCLE],
            tree_seconds=tick * counts[probe.TREE],
            potential_seconds=tick * counts[probe.POTENTIAL],
        )
