"""Instruments for a pivot loop. A loop that is given None in their place compiles them away."""

from ..._runtime.intrinsics import ticks
from ..._runtime.jit import step
from ..._runtime.types import Array

# Positions in the tally array, which is always kept.
PIVOTS, DEGENERATE, WALKED, ENTERING, PRICED = range(5)
# With gains: the entries of the last column, pivots refused, and degenerate pivots in a row.
ENTRIES, REFUSED, STALLED, TALLY_SIZE = range(5, 9)

# Positions in the probe array.
ARCS_PRICED, CYCLE_ARCS, POTENTIAL_UPDATES, TREE_WRITES = range(4)
PRICING, CYCLE, TREE, POTENTIAL = range(4, 8)
LAST_TICK, PROBE_SIZE = 8, 9


@step
def start_clock(probe: Array | None) -> None:
    if probe is not None:
        probe[LAST_TICK] = ticks()


@step
def record(probe: Array | None, phase: int, counter: int, amount: int) -> None:
    """Charge the time since the last record to `phase`, and add `amount` to `counter`."""
    if probe is not None:
        now = ticks()
        probe[phase] += now - probe[LAST_TICK]
        probe[LAST_TICK] = now
        probe[counter] += amount
