"""A standard form in the whole numbers that the dual methods need, and the way back."""

import numpy as np

from ..._model.numbers import extremes, frozen, typical
from ..._runtime.types import Array
from ..graph.residual import Flows, narrowest
from ..simplex.crossover import crossover
from ..simplex.forest import AT_LOWER, AT_UPPER, BASIC, Snapshot
from ..standard_form import FLOW_LIMIT, StandardForm

# Data that has to be rounded keeps so many levels of cost and of flow. The simplex mends the rest.
COST_LEVELS, FLOW_LEVELS = 2**24, 2**30
DEAREST = 2**12  # times the median cost: in rounded data, dearer arcs are all alike
COST_ROOM = 2**50  # for the largest cost times the number of nodes


class Integral:
    """Each arc's flow is measured from its bound nearest zero, and each width is finite.

    Some optimal flow, if there is one, is paths that carry the supplies and cycles that each fill a bounded arc.
    A width of `ample` is more than all those, and so as good as none.
    """

    def __init__(self, net: StandardForm) -> None:
        self.net, (tail, head, cost, lower, width, excess) = net, net
        self.is_exact, self.rest, self.is_turned = cost.dtype.kind == "i", None, None
        if extremes(lower) != (0, 0):
            self.rest, self.is_turned = np.clip(0, lower, net.upper), lower < 0
            tail, head = np.where(self.is_turned, [head, tail], [tail, head])
            cost, width = np.where(self.is_turned, [-cost, net.upper], [cost, net.upper])
            with np.errstate(over="ignore"):
                width = np.where(self.is_turned, self.rest - lower, width - self.rest)
            excess = excess.copy()
            np.subtract.at(excess, net.tail, self.rest)
            np.add.at(excess, net.head, self.rest)
        lowest, highest = cost.min(initial=0).item(), cost.max(initial=0).item()
        needed = np.maximum(excess, 0).sum(dtype=float)
        if lowest < 0:
            paying = width[cost < 0]
            needed += (paying if paying.max() < FLOW_LIMIT else width[width < FLOW_LIMIT]).sum(dtype=float)
        self.largest, self.ample = max(-lowest, highest), int(min(needed, FLOW_LIMIT)) + 1
        self.is_exact &= self.largest * len(excess) < COST_ROOM and self.ample * (len(tail) + 1) < FLOW_LIMIT
        self.is_exact &= needed < 2**53
        if not self.is_exact:
            cost, width, excess = _rounded(cost, width, excess, needed)
            self.largest, self.ample = COST_LEVELS, 2 * FLOW_LEVELS - 1
        self.excess = excess.copy()
        tail, head, cost = map(frozen, (tail, head, cost))  # or each kernel would be compiled twice
        self.flows = Flows(tail, head, cost, np.minimum(width, self.ample), np.zeros(len(tail), np.int64))
        self.kind = narrowest(max(self.largest, self.ample))

    def flow(self) -> Array:
        """The standard form's, if `is_exact`."""
        flow = self.flows.flow
        return flow if self.rest is None else self.rest + np.where(self.is_turned, -flow, flow)  # type: ignore[arg-type]

    def reduced_cost(self, potential: Array, arcs: Array | slice = slice(None)) -> Array:
        tail, head, cost, *_ = self.flows
        return cost[arcs] - potential[tail[arcs]] + potential[head[arcs]]  # type: ignore[no-any-return]

    def wants_more(self, potential: Array) -> bool:
        """Whether only `ample` stops some cycle, so that the problem is unbounded."""
        return bool((self.reduced_cost(potential, np.flatnonzero(self.flows.flow == self.ample)) < 0).any())

    def basis(self, potential: Array) -> Snapshot:
        tail, head, _, width, flow = self.flows
        state, rooted = crossover(
            tail,
            head,
            self.reduced_cost(potential),
            (width - flow).astype(float),
            flow.astype(float),
            self.net.supply,
        )
        state[(width == self.ample) & (state == AT_UPPER)] = AT_LOWER
        if self.is_turned is not None:
            turned = self.is_turned & (state != BASIC)
            state[turned] = AT_LOWER + AT_UPPER - state[turned]
        return Snapshot(state, rooted)


def _rounded(cost: Array, width: Array, excess: Array, needed: float) -> tuple[Array, Array, Array]:
    """Widths are rounded up, and the supplies still add up to zero."""
    sizes = np.abs(cost[cost != 0], dtype=float)
    top = min(sizes.max(), DEAREST * typical(sizes)) if len(sizes) else 1.0
    with np.errstate(over="ignore"):
        levels = np.rint(np.clip(cost / top, -1, 1) * COST_LEVELS)
        widths = np.ceil(np.minimum(width / (needed or 1), 2) * FLOW_LEVELS) + (width > 0)
    running = np.rint(np.cumsum(excess / (needed or 1)) * FLOW_LEVELS)
    running[-1] = 0
    return levels.astype(np.int64), widths.astype(np.int64), np.diff(running, prepend=0).astype(np.int64)
