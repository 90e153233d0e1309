"""A network as the rest of the package reads it. `network.view_of` gives one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._runtime.errors import InputError
from .._runtime.jit import kernel
from .._runtime.types import Array, Floats, Label, Scalar
from .numbers import INT64_MAX, is_whole

# Supplies may miss a balance by this share of their absolute sum: a few hundred roundings of a
# float64, or a few of a float32.
FLOAT64_ROUNDING = 2.0**-44
FLOAT32_ROUNDING = 2.0**-22
TYPED_FRACTION = 1 / 64  # a multiple of this is taken at its word, though it would fit a float32
BOUNDS_TOTAL = (
    2**60
)  # for the finite whole bounds. With supplies below 2**62, no sum of flows can then overflow
STEP_BITS = 29  # less than a step of 2**29 is left out for each arc, which is under 2**60 in all


@dataclass(eq=False)
class View:
    """Read-only arrays in the one type that kernels take: int64 if `exact`, and otherwise float64.

    Among integers, an infinite bound is the end of the range of int64.
    """

    tail: Array  # int32
    head: Array
    cost: Array
    lower: Array
    upper: Array
    low: Array  # each node's least net outflow
    high: Array  # the very same array as `low`, unless supplies were given as ranges
    gain: Floats | None  # None if every gain is 1
    exact: bool
    given_range: tuple[Array, Array]  # `low` and `high` as the user gave them, with true infinities
    labels: Sequence[Label]
    is_float32: bool | None  # whether the supplies came so; None if they are known to be unrounded

    @cached_property
    def rounding(self) -> float:
        """The share of the supplies' absolute sum by which rounding may have upset their balance."""
        if self.exact:
            return 0.0
        if self.gain is not None or self.is_float32 is None:  # with gains, supplies need not add up to zero
            return FLOAT64_ROUNDING
        return FLOAT32_ROUNDING if self.is_float32 else max(FLOAT64_ROUNDING, self._widened_rounding())

    def _widened_rounding(self) -> float:
        """For supplies that have passed through float32: they all fit one, and they do not add up to zero.

        Halves and quarters fit one too. So only the supplies with more digits than people type count as rounded.
        """
        supply = np.clip(0, self.low, self.high)
        with np.errstate(over="ignore"):
            if is_whole(supply) or (supply.astype(np.float32) != supply).any():
                return 0.0
        if math.fsum(self.low.tolist()) <= 0 <= math.fsum(self.high.tolist()):
            return 0.0
        sizes = np.abs(supply)
        return FLOAT32_ROUNDING * float(sizes[sizes % TYPED_FRACTION != 0].sum() / sizes.sum())

    @cached_property
    def is_oversized(self) -> bool:
        """Whether whole flows at their bounds could add up to more than 64 bits hold."""
        return self.exact and _reach(self.lower, self.upper) + _reach(self.low, self.high) >= BOUNDS_TOTAL

    @cached_property
    def numbers(self) -> dict[Label, int]:
        """Each label's node."""
        return {label: node for node, label in enumerate(self.labels)}

    def index(self, label: Label) -> int:
        try:
            return self.numbers[label]
        except (KeyError, TypeError):
            raise InputError(f"there is no node {label!r}") from None

    def name_arc(self, arc: Scalar) -> str:
        return f"{self.labels[self.tail.item(arc)]} -> {self.labels[self.head.item(arc)]}"


@kernel
def _reach(lower: Array, upper: Array) -> float:
    """How far from zero the finite bounds let the amounts choose to go, added up. Whole steps make it a quick loop."""
    steps = 0
    for place in range(len(lower)):
        least, most = lower[place], upper[place]
        down = min(-max(least, -INT64_MAX), BOUNDS_TOTAL) * ((least < 0) & (least != -INT64_MAX))
        up = min(most, BOUNDS_TOTAL) * ((most > 0) & (most != INT64_MAX))
        steps += (down + up >> STEP_BITS) * (least < most)
    return float(steps) * 2.0**STEP_BITS
