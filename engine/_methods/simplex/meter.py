"""Collect a pivot loop's counts, and report them."""

from collections.abc import Iterable
from typing import Any, TypeVar

import numpy as np

from ..._model.solution import Instruments, Stats
from ..._runtime.types import Array
from . import probe

T = TypeVar("T")
STALLED, STALLED_PIVOTS = 0.95, 1.5  # its degenerate pivots: as a share of all, and for each node
PIVOT = 100  # the effort of a pivot, apart from its visits


class Meter:
    __slots__ = (
        "bytes_per_arc",
        "bytes_per_node",
        "probe",
        "reads",
        "renumberings",
        "seconds",
        "tally",
        "walked",
        "watched",
    )

    def __init__(self, instruments: bool = False) -> None:
        self.walked = 0  # up to the last renumbering
        self.tally = np.zeros(probe.TALLY_SIZE, np.int64)
        self.probe = np.zeros(probe.PROBE_SIZE, np.int64) if instruments else None
        self.reads, self.watched = np.zeros(1, np.int64), list[Any]()
        self.seconds = 0.0  # spent in the pivot loop
        self.renumberings = self.bytes_per_node = self.bytes_per_arc = 0

    @property
    def visits(self) -> int:
        """To nodes, by all pivots."""
        return self.walked + int(self.tally[probe.WALKED])

    @property
    def effort(self) -> float:
        """Of all pivots, in the unit of `Control.exert`."""
        return 0.5 * self.tally.item(probe.PRICED) + 1.2 * self.visits + PIVOT * self.tally.item(probe.PIVOTS)

    def has_stalled(self, nodes: int) -> bool:
        """Short pivots do no harm, even if they move nothing."""
        pivots, degenerate = self.tally.item(probe.PIVOTS), self.tally.item(probe.DEGENERATE)
        return bool(
            degenerate > max(STALLED_PIVOTS * nodes, STALLED * pivots) and self.visits > PIVOT * pivots
        )

    def restarted(self) -> "Meter":
        """For another solve in the same arrays."""
        meter = Meter(self.probe is not None)
        meter.bytes_per_node, meter.bytes_per_arc = self.bytes_per_node, self.bytes_per_arc
        meter.tally[probe.WALKED] = self.tally[probe.WALKED]
        return meter

    def watch(self, variant: T) -> T:
        """A solve may need several trees and rules. Their own counters are added up."""
        self.watched += [variant] if hasattr(variant, "counters") else []
        return variant

    def weigh(self, node_arrays: Iterable[Array], arc_arrays: Iterable[Array]) -> None:
        if self.probe is not None:
            self.bytes_per_node = sum(array.itemsize for array in node_arrays if np.size(array) > 1)
            self.bytes_per_arc = sum(array.itemsize for array in arc_arrays)

    def count_priced(self, arcs: int) -> None:
        if self.probe is not None:
            self.probe[probe.ARCS_PRICED] += arcs

    def stats(self, method: str, **details: object) -> Stats:
        counts, own = self.tally.tolist(), dict[str, Any]()
        for name, count in (each for variant in self.watched for each in variant.counters().items()):
            own[name] = own.get(name, 0) + np.asarray(count).item()
        return Stats(
            method=method,
            pivots=counts[probe.PIVOTS],
            degenerate_pivots=counts[probe.DEGENERATE],
            work=self.visits,
            instruments=None if self.probe is None else self._instruments(self.probe.tolist()),
            details=details | ({"counters": own} if own else {}),
        )

    def _instruments(self, counts: list[int]) -> Instruments:
        # The clock's rate is unknown, so the phases share out the loop's time by their ticks.
        tick = self.seconds / max(1, sum(counts[probe.PRICING : probe.POTENTIAL + 1]))
        return Instruments(
            arcs_priced=counts[probe.ARCS_PRICED],
            cycle_arcs=counts[probe.CYCLE_ARCS],
            potential_updates=counts[probe.POTENTIAL_UPDATES],
            tree_writes=counts[probe.TREE_WRITES],
            tree_reads=self.reads.item(),
            renumberings=self.renumberings,
            bytes_per_node=self.bytes_per_node,
            bytes_per_arc=self.bytes_per_arc,
            pricing_seconds=tick * counts[probe.PRICING],
            cycle_seconds=tick * counts[probe.CYCLE],
            tree_seconds=tick * counts[probe.TREE],
            potential_seconds=tick * counts[probe.POTENTIAL],
        )
