"""The races. A new one is a line in a module's `RACES`."""

from . import gains, interop, linear, overheads

RACES = linear.RACES | overheads.RACES | gains.RACES | interop.RACES
