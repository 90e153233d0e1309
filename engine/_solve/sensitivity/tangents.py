"""Find the corners of a convex piecewise-linear function from its tangents (Eisner and Severance, 1976).

Where two tangents meet, the function either touches both, and has a corner, or gives a new tangent between them.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple


class Tangent(NamedTuple):
    at: float
    value: float
    slope: float
    noise: float  # how far the value may be off
    shown: float = 0.0  # what the caller wants to know about this point

    def passes(self, other: "Tangent") -> bool:
        """Whether this line goes through the other's point."""
        return other.value - self.value - self.slope * (other.at - self.at) <= self.noise + other.noise


def pieces(
    first: Tangent, last: Tangent, tangent_at: Callable[[float], Tangent]
) -> Iterator[tuple[float, Tangent]]:
    """From left to right: the slope of each straight piece, and the tangent at its end. Neighbours may be in line."""
    left, ahead = first, [last]
    while ahead:
        right = ahead[-1]
        if left.passes(right) or right.passes(left) or right.slope <= left.slope:
            yield left.slope if left.passes(right) else right.slope, right
            left = ahead.pop()
            continue
        rise = left.value - right.value + right.slope * (right.at - left.at)
        meet = left.at + rise / (right.slope - left.slope)
        if left.at < meet < right.at:
            ahead.append(tangent_at(meet))
        else:  # floats have nothing between them
            yield (right.value - left.value) / (right.at - left.at), right
            left = ahead.pop()


def corners(
    first: Tangent, last: Tangent, tangent_at: Callable[[float], Tangent]
) -> Iterator[tuple[float, Tangent]]:
    """As `pieces`, with those that are in line joined."""
    start, end, slope = first, None, 0.0
    for own, further in pieces(first, last, tangent_at):
        if end is not None and not start._replace(slope=slope).passes(further):
            yield slope, end
            start, end = end, None
        if end is None:
            slope = own
        end = further
    if end is not None:
        yield slope, end
