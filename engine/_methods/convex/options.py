"""The options of the methods for convex costs."""

from dataclasses import dataclass

from ..._runtime.errors import fraction
from ..base import IterativeOptions, option

GRID_HELP = "The factor by which the grid shrinks."


@dataclass(frozen=True, kw_only=True)
class GridOptions(IterativeOptions):
    alpha: float = option(0.25, GRID_HELP)

    def __post_init__(self) -> None:
        super().__post_init__()
        fraction("alpha", self.alpha)
