"""The travel times that the columns of a file of links stand for."""

from collections.abc import Callable

import numpy as np

from ..._model import costs
from ..._runtime.errors import choose
from ..._runtime.types import Floats, Mask

TRAFFIC_OPTIONS = (
    "function",
    "objective",
    "toll_weight",
    "distance_weight",
    "demand_factor",
    "classes",
    "assign_reachable",
)
FUNCTIONS = dict.fromkeys(["bpr", "conical", "delay"])
BOUNDLESS = 1e30  # the capacity of a link that never fills


def link_times(
    function: str,
    free_time: Floats,
    capacity: Floats,
    b: Floats,
    power: Floats,
    refuse: Callable[[Mask, str], None],
) -> costs.Cost:
    """A link whose `b` is zero keeps its free-flow time under every function."""
    choose("function", function, FUNCTIONS)
    for name, values in ("free-flow time", free_time), ("capacity", capacity), ("b", b), ("power", power):
        refuse(values < 0, f"the {name} cannot be negative")
    is_steady = (free_time == 0) | (b == 0)
    refuse((capacity == 0) & ~is_steady, "the capacity must be above 0")
    if function == "bpr":
        return costs.BPR(
            free_time, np.where(capacity > 0, np.minimum(capacity, BOUNDLESS), BOUNDLESS), b, power
        )
    capacity = np.where(is_steady, BOUNDLESS, np.minimum(capacity, BOUNDLESS))
    if function == "delay":
        return costs.Delay(capacity, free_time * capacity)
    refuse(
        (power <= 1) & ~is_steady, "the conical function takes the power as its alpha, which must be above 1"
    )
    return costs.Conical(free_time, capacity, np.where(is_steady, 4, power))
