"""The options of the methods for coupled networks."""

import math
from dataclasses import dataclass

from ..._runtime.errors import choose
from ..base import IterativeOptions, option

# The rounds of subgradient steps before the master's own shares take over. Thirty find most of the binding arcs.
ALLOCATIONS = {"both": 30, "subgradient": math.inf, "tangential": 0}


@dataclass(frozen=True, kw_only=True)
class ResourceOptions(IterativeOptions):
    allocation: str = option("both", f"How the shares move: {', '.join(ALLOCATIONS)}.")

    def __post_init__(self) -> None:
        super().__post_init__()
        choose("allocation", self.allocation, ALLOCATIONS)
