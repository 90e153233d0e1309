"""The races. A new one is a line in a module's `RACES`."""

from . import batches, convex, coupled, gains, interop, linear, overheads, traffic

RACES = (
    linear.RACES
    | overheads.RACES
    | batches.RACES
    | coupled.RACES
    | convex.RACES
    | gains.RACES
    | interop.RACES
    | traffic.RACES
)
