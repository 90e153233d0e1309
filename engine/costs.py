"""Convex costs, to add to a network's linear ones with `ConvexNetwork`, or to time the links of a `Traffic`.

A parameter is one number, or one for each arc. Where the first is zero, the arc has no such term.
On a road, the travel time is the cost's derivative; `Delay` alone has a rule of its own.
`Akcelik`, `ByType`, `GiveWay` and `Interacting` are for roads only.
"""

from ._model.costs import BPR, Conical, Custom, Delay, Entropy, Joint, PiecewiseLinear, Power, Quadratic, Time
from ._model.times import Akcelik, ByType, GiveWay, Interacting

__all__ = [
    "BPR",
    "Akcelik",
    "ByType",
    "Conical",
    "Custom",
    "Delay",
    "Entropy",
    "GiveWay",
    "Interacting",
    "Joint",
    "PiecewiseLinear",
    "Power",
    "Quadratic",
    "Time",
]
