"""What the application shapes are put together from.

The benchmarks run the shapes beside old commits too, so these modules use nothing of spanflow but `Network`.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.random import RandomState
from numpy.typing import ArrayLike, NDArray
from scipy.ndimage import gaussian_filter

from spanflow import Network

WIDE = 10**9  # a capacity that never binds, as users of integer solvers write it
Array: TypeAlias = NDArray[Any]
Part: TypeAlias = tuple[ArrayLike, ...]  # tail, head, upper and cost; single numbers are repeated


def join(supply: ArrayLike, *parts: Part) -> Network:
    columns = zip(*(np.broadcast_arrays(*map(np.ravel, part)) for part in parts), strict=True)
    tail, head, upper, cost = (np.concatenate(each).astype(np.int64) for each in columns)
    return Network(tail, head, cost, np.asarray(supply, np.int64), upper=upper)


def both_ways(one: ArrayLike, other: ArrayLike, upper: ArrayLike, cost: ArrayLike) -> tuple[Part, Part]:
    return (one, other, upper, cost), (other, one, upper, cost)


def field(rng: RandomState, side: int, smoothness: float) -> Array:
    """A smooth random picture with values from 0 to 1."""
    picture = gaussian_filter(rng.normal(size=(side, side)), smoothness)
    return np.asarray((picture - picture.min()) / np.ptp(picture))
