"""What a proof in floats may overlook, and the arithmetic that keeps its own rounding out of the way.

A flow's *shortfall* is what the duals say could still be saved: over all variables, the reduced cost times the
distance to the bound that it asks for. The cost less the shortfall is a lower bound. No term is negative, so nothing
cancels, and the level of the potentials plays no part.
"""

import math
from collections.abc import Callable

import numpy as np

from .._runtime.jit import step
from .._runtime.types import Array, Floats, Mask, Scalar

TOLERANCE = 1e-9  # the share of its own numbers by which a network's condition may be missed
LOOSE = 1e-7  # the same where a master program or an inverse has been at work: HiGHS's own tolerance
ROUNDING = 2.0**-40  # the share of their size by which long sums, such as potentials, may be off
MOST_NOISE = 1e-6  # of a variable's own cost: the largest reduced cost that the duals' rounding may excuse
LAST_DIGITS = 2.0**-50  # of a sum's terms: what no flow in floats could avoid
MOST_MISSED = 1e-3  # of a demand, however much flow passes by it
DUST = 1e-14  # the share of the largest flow that rounding may leave on an idle arc
DUST_ROUNDS = 200  # each clears one more arc of a path that carries only dust
SPLITTER = 2.0**27 + 1  # Dekker's, which cuts a float into two halves


@step
def add_to(total: Floats, error: Floats, place: Scalar, amount: Scalar) -> None:
    """Add to a sum, and keep what rounding drops."""
    before = total[place]
    after = total[place] = before + amount
    error[place] += (before - after) + amount if abs(before) > abs(amount) else (amount - after) + before


@step
def product_error(left: Scalar, right: Scalar) -> Scalar:
    """What rounding takes from `left * right` (Dekker, 1971); zero near the end of the floats."""
    one, two = SPLITTER * left, SPLITTER * right
    one, two = one - (one - left), two - (two - right)
    error = (
        (one * two - left * right) + one * (right - two) + (left - one) * two + (left - one) * (right - two)
    )
    return error if abs(error) < np.inf else 0.0


@step
def shortfall_of(
    rate: Scalar, value: Scalar, lower: Scalar, upper: Scalar, free: Scalar, noise: Scalar, reach: Scalar
) -> Scalar:
    """One variable's term. A rate within `free` changes its cost by less than the tolerance.

    One within `noise` may be only the duals' rounding. It counts too, but only as far as flows `reach`.
    However high the duals are, no rate passes for their rounding if it is a visible share of the cost.
    """
    room = value - lower if rate > 0 else upper - value
    if abs(rate) <= free or room <= 0:
        return 0.0
    is_noise = abs(rate) <= min(noise, MOST_NOISE / TOLERANCE * free)
    return abs(rate) * (min(room, reach + abs(value)) if is_noise else room)


def least_size(*arrays: Array) -> float:
    """The smallest size that is not zero; infinity if there is none."""
    return min(float(np.abs(each).min(initial=np.inf, where=each != 0)) for each in arrays)


def flow_scale(given: float, priced: float, cost: float, size: float) -> float:
    """How much flow may count toward a tolerance: the amounts `given`, or more where it shows in the cost.

    `priced` is the flow on arcs that have a cost, and `size` that of the cost's terms. So a huge loop that costs
    nothing cannot hide a missing flow.
    """
    return max(given, priced * abs(cost) / size if size else 0.0) if given else math.inf


def cost_scale(prices: Floats, values: Floats, cost: float, given: float) -> float:
    """How much cost may count toward a tolerance: all of its terms, unless they cancel.

    Then no flow counts for more than the amounts `given`. So a huge loop that costs nothing cannot hide a saving.
    """
    most = given or least_size(values)
    return max(abs(cost), float((np.abs(prices) * np.minimum(np.abs(values), most)).sum()))


def allowance(share: float, terms: Floats, scale: Floats | float, bound: Floats) -> Floats:
    """By how much a balance may miss its bound, given the sizes of its terms."""
    unavoidable = np.minimum(LAST_DIGITS * terms, LOOSE * scale)
    allowed: Floats = share * (np.minimum(terms, scale) + np.abs(bound)) + unavoidable
    return np.where(bound == 0, allowed, np.minimum(allowed, MOST_MISSED * np.abs(bound) + ROUNDING * terms))


def holds_without_dust(values: Floats, least: float, at_fault: Callable[[Floats], Mask | None]) -> bool:
    """Whether the balances hold once the dust at those that fail is cleared.

    `at_fault` gives the variables in failing balances, or None if none fails. `least` is the smallest amount given.
    Dust that a demand depends on, as through a large gain, cannot be cleared in this way.
    """
    sizes = np.abs(values)
    largest = sizes.max(initial=0)
    is_dust, values = sizes <= max(DUST * largest, TOLERANCE * min(least, largest)), values.copy()
    for _ in range(DUST_ROUNDS):
        if (involved := at_fault(values)) is None:
            return True
        if not values[involved & is_dust].any():
            break
        values[involved & is_dust] = 0
    return False
