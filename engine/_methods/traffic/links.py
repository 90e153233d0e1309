"""The links' costs as functions of their volumes, in the order of `roads`.

The objective's gradient is the *marginal* cost: the travel time for the user equilibrium, and the
time plus the delay to all others for the system optimum. Every method sees only that.
"""

import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from ..._model.costs import BPR, slope_of
from ..._model.traffic import Traffic
from ..._runtime.errors import InputError
from ..._runtime.types import Array, Floats, Mask
from .roads import in_order

STEEPEST = 30.0  # the highest power of a fitted curve


class Curves(NamedTuple):
    """Marginal costs of the form base + scale * (volume / unit)**power, by link."""

    base: Floats
    scale: Floats
    unit: Floats
    power: Floats


class Links:
    """A queue's cost has a pole at its capacity, which the first flows may well pass. So beyond a *knee*,
    `room` short of the capacity, the marginal cost goes on in a straight line. Volumes leave out the preload."""

    def __init__(self, problem: Traffic, arc: Array, room: float) -> None:
        self.time, self.arc, self.count = problem.time, arc.astype(np.int64), problem.n_arcs
        self.is_system = problem.objective == "system"
        self.is_power = type(self.time) is BPR
        self.preload = in_order(arc, problem._preload)
        self.ceiling = in_order(arc, problem.time._ceiling() - problem._preload, np.inf)
        self.knee = self.ceiling * (1 - room)
        self.cost = self.time._given(problem._preload)

    def in_own_order(self, by_link: Floats) -> Floats:
        ordered = np.empty_like(by_link)
        ordered[self.arc] = np.maximum(by_link, 0)
        return ordered[: self.count]

    def given(self, volume: Floats) -> "Links":
        """Where links interact: each one's own curve, while the others are held at these volumes."""
        if not self.time._interacts:
            return self
        held = copy.copy(self)
        held.cost = self.time._given(self.in_own_order(volume + self.preload))
        return held

    def _exact(self, total: Floats, links: Array | slice) -> tuple[Floats, Floats]:
        arc, is_queue = self.arc[links], self.knee[links] < np.inf
        if len(self.arc) == self.count:
            return self._of_roads(total, arc, is_queue)
        (marginal, slope), own = np.zeros((2, len(arc))), arc < self.count
        marginal[own], slope[own] = self._of_roads(total[own], arc[own], is_queue[own])
        return marginal, slope

    def _of_roads(self, total: Floats, arc: Array, is_queue: Mask) -> tuple[Floats, Floats]:
        time, slope = self.cost._time(total, arc)
        if not self.is_system:
            return time, slope
        bend = slope_of(lambda near: self.cost._time(near, arc)[1], total)
        # For a queue that difference might step over the pole; its slope is time**2 / weight.
        bend = np.where(is_queue, 2 * slope * slope / np.maximum(time, 1e-300), bend)
        return time + total * slope, np.maximum(2 * slope + total * bend, slope)

    def at(self, volume: Floats, links: Array | slice = slice(None)) -> tuple[Floats, Floats]:
        """The marginal cost of these links, and its slope."""
        volume = np.maximum(volume, 0)
        within = np.minimum(volume, self.knee[links])
        with np.errstate(all="ignore"):
            marginal, slope = self._exact(within + self.preload[links], links)
            marginal = marginal + slope * (volume - within)
        is_sound = (marginal < np.inf) & (slope * volume >= -1e-6 * np.abs(marginal))
        if not is_sound.all():
            place = np.argmin(is_sound)
            raise InputError(
                f"the travel time of link {self.arc[links][place]} falls, or is not finite, "
                f"at a flow of {volume[place]:g}"
            )
        return marginal, np.maximum(slope, 0)

    @cached_property
    def _power_curves(self) -> Curves:
        time, capacity, b, power = (
            in_order(self.arc, *each) for each in zip(self.cost._table.T, (0, 1, 0, 4), strict=False)
        )
        return Curves(time, time * b * (1 + power * self.is_system), capacity, power)

    def curves(self, volume: Floats) -> Curves:
        """BPR's own curves, or else curves that match the marginal cost and two derivatives at this volume.

        They are functions of the volume with the preload.
        """
        if self.is_power:
            return self._power_curves
        volume = np.maximum(volume, 0)
        typical = np.minimum(volume.mean() or 1.0, self.knee / 2)  # an empty link shows no shape
        probe = np.where(volume > 1e-6 * typical, volume, typical)
        unit, slope, before = probe + self.preload, self.at(probe)[1], self.at(probe * (1 - 1e-4))[1]
        power = np.clip(1 + 1e4 * unit / probe * (slope - before) / np.maximum(slope, 1e-300), 1, STEEPEST)
        scale = slope * unit / power
        return Curves(
            self.at(volume)[0] - scale * ((volume + self.preload) / unit) ** power, scale, unit, power
        )

    def best_step(self, volume: Floats, change: Floats, first_slope: float, longest: float = 1.0) -> float:
        """The line search: how much of this change in the volumes lowers the objective most.

        `first_slope` is the objective's slope along it at the start, tolls and lengths included.
        """
        if not first_slope < 0:
            return 0.0
        moving = np.flatnonzero(change)
        volume, change = volume[moving], change[moving]
        start = self.at(volume, moving)[0]

        def slope(step: float) -> float:
            return first_slope + float((self.at(volume + step * change, moving)[0] - start) @ change)

        return (
            longest
            if slope(longest) <= 0
            else float(brentq(slope, 0, longest, xtol=1e-300, rtol=1e-7, disp=False))
        )
