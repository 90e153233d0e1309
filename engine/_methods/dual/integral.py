"""A standard form in the whole numbers that the dual methods need, and the way back."""

from fractions import Fraction

import numpy as np

from ..._model.numbers import INT64_MAX, extremes, frozen, is_whole, typical
from ..._runtime.jit import index, kernel
from ..._runtime.memory import arrays
from ..._runtime.types import Array, Number
from ..arithmetic import UNLIMITED
from ..graph.residual import Flows, narrowest, pass_flow
from ..simplex.crossover import loose_basis
from ..simplex.forest import AT_LOWER, AT_UPPER, BASIC, Guess, Snapshot
from ..standard_form import StandardForm

# Data that has to be rounded keeps so many levels of cost and of flow. The simplex mends the rest.
COST_LEVELS, FLOW_LEVELS = 2**24, 2**30
DEAREST = 2**12  # times the median cost: in rounded data, dearer arcs are all alike
WHOLE_TO_DIGITS, SMALLEST_FLOAT = 6, 5e-324
SAME = 2.0**-50  # floats that differ by this share have only been rounded differently
MOST_PARTS = 1000  # into which one step of `common_unit` divides its guess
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
                width = np.where(
                    self.is_turned,
                    self.rest - np.maximum(lower, -INT64_MAX if self.is_exact else lower),
                    width - self.rest,
                )
            excess = excess.copy()
            np.subtract.at(excess, net.tail, self.rest)
            np.add.at(excess, net.head, self.rest)
        lowest, highest = cost.min(initial=0).item(), cost.max(initial=0).item()
        needed = np.maximum(excess, 0).sum(dtype=float)
        if lowest < 0:
            paying = width[cost < 0]
            needed += (paying if paying.max() < UNLIMITED else width[width < UNLIMITED]).sum(dtype=float)
        self.largest, self.ample = max(-lowest, highest), int(min(needed, UNLIMITED)) + 1
        self.is_exact &= self.largest * len(excess) < COST_ROOM and self.ample * (len(tail) + 1) < UNLIMITED
        self.is_exact &= needed < 2**53
        self.cost_unit: Number = 1
        self.flow_unit: Number = 1
        if not self.is_exact:
            self.cost_unit, cost = _rounded_costs(cost)
            self.largest = int(max(map(abs, extremes(cost))))
            self.flow_unit, width, excess = _rounded_amounts(width, excess, needed)
            self.ample = int(needed / self.flow_unit) + len(tail) + 1
            self.ample = min(self.ample, 2 * FLOW_LEVELS - 1)
        self.excess = excess.copy()
        tail, head, cost = map(frozen, (tail, head, cost))  # or each kernel would be compiled twice
        self.flows = Flows(tail, head, cost, *arrays(len(tail), np.int64, np.int64))
        np.minimum(width, self.ample, out=self.flows.width)
        self.flows.flow[:] = 0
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

    def in_floats(self, potential: Array) -> tuple[Array, Array] | None:
        """The standard form's optimum and its potentials, if its floats were multiples of the units all along."""
        net, units = self.net, (float(self.cost_unit), float(self.flow_unit))
        if net.cost.dtype.kind != "f" or self.rest is not None:
            return None
        (flow,), received = arrays(len(net.tail), np.float64), np.zeros(len(net.supply), np.int64)
        if not _scale_back(self.flows, potential, net.cost, net.upper, *units, flow):
            return None
        pass_flow(self.flows.tail, self.flows.head, self.flows.flow, received)
        is_met = np.abs(received * units[1] + net.supply) <= SAME * np.abs(net.supply)
        return (flow, potential * units[0]) if is_met.all() else None

    def start_from(self, flow: Array, potential: Array) -> Array:
        """Take on a flow of the standard form, and return these potentials in levels."""
        flow = flow if self.rest is None else np.abs(flow - self.rest)
        tail, head, _, width, own = self.flows
        own[:] = np.minimum(flow if self.flow_unit == 1 else np.rint(flow / self.flow_unit), width)
        pass_flow(tail, head, own, self.excess)
        price: Array = np.rint(
            np.nan_to_num(potential.astype(float) / self.cost_unit).clip(-COST_ROOM, COST_ROOM)
        )
        return price.astype(np.int64)

    def guess(self, potential: Array) -> Guess:
        """A first basis for the simplex. The flow need not meet the supplies."""
        tail, head, _, width, flow = self.flows
        is_tight = self.reduced_cost(potential) == 0
        snapshot = loose_basis(tail, head, is_tight, width - flow, flow.copy(), len(potential))
        return Guess(self.restored(snapshot), potential * self.cost_unit)

    def restored(self, snapshot: Snapshot) -> Snapshot:
        """The standard form's basis, from one for `flows`."""
        state = snapshot.state
        state[(self.flows.width == self.ample) & (state == AT_UPPER)] = AT_LOWER
        if self.is_turned is not None:
            turned = self.is_turned & (state != BASIC)
            state[turned] = AT_LOWER + AT_UPPER - state[turned]
        return snapshot


@kernel
def _scale_back(
    flows: Flows, price: Array, cost: Array, upper: Array, cost_unit: float, unit: float, flow: Array
) -> bool:
    """Whether each cost is the same in its unit, and each arc that would pay is at its true bound."""
    for arc in range(len(flow)):
        tail, head, amount = index(flows.tail[arc]), index(flows.head[arc]), flows.flow[arc] * unit
        is_full = amount >= (1 - SAME) * upper[arc]
        if (
            abs(flows.cost[arc] * cost_unit - cost[arc]) > SAME * abs(cost[arc])
            or amount > (1 + SAME) * upper[arc]
        ):
            return False
        if not is_full and flows.cost[arc] - price[tail] + price[head] < 0:
            return False
        flow[arc] = upper[arc] if is_full else amount
    return True


def common_unit(values: Array, most: int) -> float | None:
    """The largest number of which a sample of the values are multiples, such as a cent, if at most `most` times it."""
    sample = np.abs(values[:: len(values) // 500 + 1], dtype=float)
    sample = np.unique(sample[(sample > 0) & (sample < UNLIMITED)])
    unit = float(sample[0]) if len(sample) else 1.0
    while sample.max(initial=0) <= most * unit:
        off = np.abs(sample / unit - np.rint(sample / unit)) > 10**-WHOLE_TO_DIGITS
        if not off.any():
            return unit
        parts = Fraction(sample[off][0] / unit).limit_denominator(MOST_PARTS).denominator
        unit /= parts if parts > 1 else MOST_PARTS
    return None


def _rounded_costs(cost: Array) -> tuple[float, Array]:
    """The size of a level, and the costs in levels. The fewer levels, the fewer phases of scaling."""
    if (unit := common_unit(cost, COST_LEVELS)) is not None:
        with np.errstate(over="ignore"):
            levels = np.rint(cost / unit)
        is_close = np.abs(cost - unit * levels).max(initial=0) <= unit * 10**-WHOLE_TO_DIGITS
        if is_close and max(map(abs, extremes(levels))) <= COST_LEVELS:
            return unit, levels.astype(np.int64)
    sizes = np.abs(cost[cost != 0], dtype=float)
    top = min(sizes.max(), DEAREST * typical(sizes)) if len(sizes) else 1.0
    with np.errstate(over="ignore"):
        return top / COST_LEVELS, np.rint(np.clip(cost / top, -1, 1) * COST_LEVELS).astype(np.int64)


def _rounded_amounts(width: Array, excess: Array, needed: float) -> tuple[float, Array, Array]:
    """The same for the widths and the supplies, which still add up to zero.

    Amounts that are multiples of one unit stay so. Rounding would leave crumbs, each of which needs a path.
    """
    sizes = np.abs(excess, dtype=float)
    with np.errstate(over="ignore"):
        smallest = min(
            sizes.min(initial=np.inf, where=sizes > 0), width.min(initial=UNLIMITED, where=width > 0)
        )
        for unit in 1.0, float(smallest), common_unit(excess[excess != 0], FLOW_LEVELS) or 1.0:
            if needed / unit < FLOW_LEVELS and is_whole(supplies := np.round(excess / unit, WHOLE_TO_DIGITS)):
                widths = np.round(np.minimum(width / unit, 2.0 * FLOW_LEVELS), WHOLE_TO_DIGITS)
                if is_whole(widths) and not supplies.sum():
                    return unit, widths.astype(np.int64), supplies.astype(np.int64)
        widths = np.ceil(np.minimum(width / (needed or 1), 2) * FLOW_LEVELS) + (width > 0)
    running = np.rint(np.cumsum(excess / (needed or 1)) * FLOW_LEVELS)
    running[-1] = 0
    unit = max((needed or 1) / FLOW_LEVELS, SMALLEST_FLOAT)
    return unit, widths.astype(np.int64), np.diff(running, prepend=0).astype(np.int64)
