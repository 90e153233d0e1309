"""The links' costs as functions of their volumes, in the order of `roads`.

The objective's gradient is the *marginal* cost: the travel time for the user equilibrium, and the
time plus the delay to all others for the system optimum. Every method sees only that.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from ..._model.costs import BPR, slope_of
from ..._model.traffic import Traffic
from ..._runtime.errors import InputError
from ..._runtime.types import Array, Floats

STEEPEST = 30.0  # the highest power of a fitted curve


class Curves(NamedTuple):
    """Marginal costs of the form base + scale * (volume / unit)**power, by link."""

    base: Floats
    scale: Floats
    unit: Floats
    power: Floats


class Links:
    """A queue's cost has a pole at its capacity, which the first flows may well pass. So beyond a *knee*,
    `room` short of the capacity, the marginal cost goes on in a straight line."""

    def __init__(self, problem: Traffic, arc: Array, room: float) -> None:
        self.cost, self.arc = problem.time, arc.astype(np.int64)
        self.is_system = problem.objective == "system"
        self.is_power = type(self.cost) is BPR
        self.ceiling = np.broadcast_to(self.cost._ceiling(), len(arc))[arc]
        self.knee = self.ceiling * (1 - room)
        self.has_knees = bool(np.isfinite(self.knee).any())

    def _exact(self, volume: Floats, arc: Array) -> tuple[Floats, Floats]:
        time, slope = self.cost._time(volume, arc)
        if not self.is_system:
            return time, slope
        if self.has_knees:  # a difference might step over the pole; the slope is time**2 / weight
            return time + volume * slope, 2 * slope * (1 + volume * slope / np.maximum(time, 1e-300))
        bend = slope_of(lambda near: self.cost._time(near, arc)[1], volume)
        return time + volume * slope, np.maximum(2 * slope + volume * bend, slope)

    def at(self, volume: Floats, links: Array | slice = slice(None)) -> tuple[Floats, Floats]:
        """The marginal cost of these links, and its slope."""
        volume = np.maximum(volume, 0)
        within = np.minimum(volume, self.knee[links])
        with np.errstate(over="ignore", invalid="ignore"):
            marginal, slope = self._exact(within, self.arc[links])
            marginal = marginal + slope * (volume - within)
        is_sound = (marginal < np.inf) & (slope * volume >= -1e-6 * np.abs(marginal))
        if not is_sound.all():
            place = np.argmin(is_sound)
            raise InputError(
                f"the travel time of link {self.arc[links][place]} falls, or is not finite, "
                f"at a flow of {volume[place]:g}"
            )
        return marginal, np.maximum(slope, 0)

    def curves(self, volume: Floats) -> Curves:
        """BPR's own curves, or else curves that match the marginal cost and two derivatives at this volume."""
        if self.is_power:
            time, capacity, b, power = self.cost._table[self.arc, :4].T.copy()
            return Curves(time, time * b * (1 + power * self.is_system), capacity, power)
        volume = np.maximum(volume, 0)
        typical = np.minimum(volume.mean() or 1.0, self.knee / 2)  # an empty link shows no shape
        unit = np.where(volume > 1e-6 * typical, volume, typical)
        slope, before = self.at(unit)[1], self.at(unit * (1 - 1e-4))[1]
        power = np.clip(1 + 1e4 * (slope - before) / np.maximum(slope, 1e-300), 1, STEEPEST)
        scale = slope * unit / power
        return Curves(self.at(volume)[0] - scale * (volume / unit) ** power, scale, unit, power)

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
