"""A network as the rest of the package reads it. `network.view_of` gives one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._runtime.errors import InputError
from .._runtime.types import Array, Floats, Label, Scalar
from .numbers import is_whole

# Supplies may miss a balance by this share of their absolute sum: a few hundred roundings of a
# float64, or a few of a float32.
FLOAT64_ROUNDING = 2.0**-44
FLOAT32_ROUNDING = 2.0**-22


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
        supply = np.clip(0, self.low, self.high)
        with np.errstate(over="ignore"):
            widened = not is_whole(supply) and (supply.astype(np.float32) == supply).all()
        if self.is_float32 or (widened and math.fsum(supply.tolist()) != 0):
            return FLOAT32_ROUNDING
        return FLOAT64_ROUNDING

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
