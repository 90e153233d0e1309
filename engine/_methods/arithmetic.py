"""Steps that serve whole numbers and floats alike."""

import math

from .._runtime.intrinsics import minus, plus
from .._runtime.jit import step
from .._runtime.types import Array, Scalar

# Whole flows, supplies and their sums stay below this. So a whole bound of this size stands for "no bound".
UNLIMITED = 2**62
FINITE_SUMS = 1e300  # sums of floats below this cannot overflow


@step
def is_finite(bound: Scalar) -> bool:
    if isinstance(bound, float):
        return math.isfinite(bound)
    return bool(-UNLIMITED < bound < UNLIMITED)


@step
def add(total: Array, error: Array, place: Scalar, amount: Scalar) -> None:
    """Add to a sum and keep what rounding drops (Knuth's two-sum). For integers that is nothing."""
    before = total[place]
    after = plus(before, amount)
    taken = minus(after, before)
    error[place] += minus(before, minus(after, taken)) + minus(amount, taken)
    total[place] = after
