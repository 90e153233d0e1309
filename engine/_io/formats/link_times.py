"""The travel times that the columns of a file of links stand for."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..._model import costs
from ..._model.times import Akcelik, ByType, GiveWay
from ..._model.vehicles import amount
from ..._runtime.errors import InputError, choose
from ..._runtime.types import Floats, Label, Mask

PROBLEM_OPTIONS = (
    "objective",
    "toll_weight",
    "distance_weight",
    "demand_factor",
    "classes",
    "assign_reachable",
    "ban_u_turns",
)
TIME_OPTIONS = "function", "hours", "capacity_factor", "give_way_capacity"
TRAFFIC_OPTIONS = (*PROBLEM_OPTIONS, *TIME_OPTIONS, "open_zones", "matrix", "crs")
TABLE_OPTIONS = (*TRAFFIC_OPTIONS, "lookup", "length_unit", "speed_unit", "capacity_per_lane")
FUNCTIONS = dict.fromkeys(["bpr", "conical", "delay", "akcelik", "give-way"])
BOUNDLESS = 1e30  # the capacity of a link that never fills


@dataclass(frozen=True)
class Timing:
    """The options that say how to time the links. `function` is one name, or a dict of them by type of link."""

    function: str | Mapping[Label, str] | None = None
    hours: float = 1.0
    capacity_factor: float | None = None
    give_way_capacity: float | None = None

    def __post_init__(self) -> None:
        for name in TIME_OPTIONS[1:]:
            if getattr(self, name) is not None and not amount(name, getattr(self, name)):
                raise InputError(f"{name} must be above 0")

    @property
    def factor(self) -> float:
        return self.hours if self.capacity_factor is None else self.capacity_factor

    def names(self, types: Sequence[str] | None, own: Sequence[str] | None, links: int) -> list[str]:
        """Each link's function. The file's `own` stand where the user names none."""
        if isinstance(self.function, str):
            return [self.function] * links
        usual = own or ["bpr"] * links
        if not self.function:
            return list(usual)
        if types is None:
            raise InputError("a function for each type of link needs a column link_type or facility_type")
        by_type = {str(key).casefold(): name for key, name in self.function.items()}
        if unknown := by_type.keys() - {each.casefold() for each in types}:
            raise InputError(
                f"no link has the type {min(unknown)!r}; there are {', '.join(sorted(set(types))[:20])}"
            )
        return [by_type.get(kind.casefold(), name) for kind, name in zip(types, usual, strict=True)]


def link_times(
    timing: Timing, functions: list[str], values: Mapping[str, Floats], refuse: Callable[[Mask, str], None]
) -> costs.Cost:
    for name in "free_time", "capacity", "b", "power":
        refuse(values[name] < 0, f"the {name.replace('free_time', 'free-flow time')} cannot be negative")
    times = {}
    for name in dict.fromkeys(functions or ["bpr"]):
        choose("function", name, FUNCTIONS)
        times[name] = _family(name, np.array(functions, object) == name, timing, values, refuse)
    return ByType(times, functions) if len(times) > 1 else times[name]


def _family(
    name: str, is_own: Mask, timing: Timing, values: Mapping[str, Floats], refuse: Callable[[Mask, str], None]
) -> costs.Cost:
    """A link whose `b` is zero keeps its free-flow time, unless it gives way."""
    time, b, capacity = values["free_time"], values["b"], values["capacity"] * timing.factor
    is_steady = (time == 0) | (b == 0) | ~is_own
    refuse((capacity == 0) & ~is_steady, "the capacity must be above 0")
    capacity = np.where(capacity > 0, np.minimum(capacity, BOUNDLESS), BOUNDLESS)
    if name == "bpr":
        return costs.BPR(time, capacity, b, values["power"])
    if name == "give-way":
        if timing.give_way_capacity is None:
            raise InputError(
                "the function give-way needs give_way_capacity, the hourly capacity of a link that gives way"
            )
        priority = values.get("priority", np.full(len(time), math.nan))
        refuse(
            is_own & (priority != 0) & (priority != 1),
            "give-way needs a priority or link type of 1, or of 0 to give way",
        )
        lesser = timing.give_way_capacity * timing.factor / timing.hours
        return GiveWay(time, capacity / timing.hours, priority == 1, lesser, timing.hours)
    capacity = np.where(is_steady, BOUNDLESS, capacity)
    if name == "delay":
        return costs.Delay(capacity, time * capacity)
    if name == "akcelik":
        j = values.get("j", np.full(len(time), math.nan))
        return Akcelik(time, capacity, np.where(np.isnan(j), Akcelik(0, 1).j, j), 60 * timing.hours)
    alpha = np.where(values.get("alpha", 0 * b) > 1, values.get("alpha", b), values["power"])
    refuse(
        (alpha <= 1) & ~is_steady, "the conical function takes the power as its alpha, which must be above 1"
    )
    return costs.Conical(time, capacity, np.where(is_steady, 4, alpha))
