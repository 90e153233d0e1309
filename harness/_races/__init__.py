"""The races. A new one is a line in a module's `RACES`."""

from . import (
    applications,
    batches,
    convex,
    coupled,
    designs,
    fields,
    gains,
    interop,
    linear,
    loops,
    overheads,
    points,
    special,
    traffic,
    unseen,
)

RACES = (
    linear.RACES
    | applications.RACES
    | fields.RACES
    | unseen.RACES
    | overheads.RACES
    | loops.RACES
    | batches.RACES
    | coupled.RACES
    | designs.RACES
    | convex.RACES
    | gains.RACES
    | interop.RACES
    | points.RACES
    | special.RACES
    | traffic.RACES
)
