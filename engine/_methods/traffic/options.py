"""The options of the traffic methods."""

from dataclasses import dataclass
from typing import ClassVar

from ..._runtime.errors import InputError, choose, fraction, whole_number
from ..base import IterativeOptions, option
from ..convex.options import GRID_HELP

MAPPINGS = dict.fromkeys(["fixed", "dynamic", "subsets"])


@dataclass(frozen=True, kw_only=True)
class TrafficOptions(IterativeOptions):
    fewest_iterations: ClassVar[int] = 0  # the all-or-nothing loading


@dataclass(frozen=True, kw_only=True)
class FrankWolfeOptions(TrafficOptions):
    conjugate: bool = option(True, "Take bi-conjugate directions, or else plain ones.")


@dataclass(frozen=True, kw_only=True)
class SimplicialOptions(TrafficOptions):
    points: int = option(30, "The all-or-nothing loadings that are kept.")

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_number("points", self.points, 1)


@dataclass(frozen=True, kw_only=True)
class PiecewiseOptions(TrafficOptions):
    alpha: float = option(0.25, GRID_HELP)
    mapping: str = option("fixed", f"How traffic's commodities go to workers: {', '.join(MAPPINGS)}.")
    subsets: int | None = option(None, "The number of subsets under that mapping; by default 2.")
    early_stop: float = option(0.0, "Stop a commodity's subproblem when its pivots add less than this share.")

    def __post_init__(self) -> None:
        super().__post_init__()
        fraction("alpha", self.alpha)
        fraction("early_stop", self.early_stop, may_be_zero=True)
        choose("mapping", self.mapping, MAPPINGS)
        if self.subsets is not None:
            whole_number("subsets", self.subsets, 1)
            if self.mapping != "subsets":
                raise InputError("the option subsets needs mapping='subsets'")
