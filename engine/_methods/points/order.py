"""Put points in the order of a k-d tree whose cells are aligned runs of 2, 4, 8, ... points.

The parent of cell `c` is then cell `c // 2`. The coarse levels and the boxes of the pricing both rest on that.
"""

import numpy as np

from ..._runtime.jit import index, kernel, step
from ..._runtime.types import Array, Floats


def tree_order(points: Floats) -> Array:
    order = np.arange(len(points))
    _split_cells(np.array(points), order, np.empty(len(points)))
    return order


@kernel
def _split_cells(points: Floats, order: Array, key: Floats) -> None:
    """From the largest cells down, split each across its longest side."""
    half = 1
    while 2 * half < len(order):
        half *= 2
    while half > 1:
        for start in range(0, len(order) - half, 2 * half):
            stop = min(start + 2 * half, len(order))
            axis = _longest_side(points, order, start, stop)
            for place in range(start, stop):
                key[index(place)] = points[index(order[index(place)]), axis]
            _select(key, order, start, stop - 1, start + half)
        half //= 2


@step
def _longest_side(points: Floats, order: Array, start: int, stop: int) -> int:
    best, longest = 0, -1.0
    for axis in range(points.shape[1]):
        low, high = np.inf, -np.inf
        for place in range(start, stop):
            value = points[index(order[index(place)]), axis]
            low, high = min(low, value), max(high, value)
        if high - low > longest:
            best, longest = axis, high - low
    return best


@step
def _select(key: Floats, order: Array, first: int, last: int, rank: int) -> None:
    """Hoare's selection: no key before `rank` is then larger than one from there on."""
    while first < last:
        pivot, left, right = key[index(first + (last * 0x9E3779B1 >> 8) % (last - first + 1))], first, last
        while left <= right:
            while key[index(left)] < pivot:
                left += 1
            while key[index(right)] > pivot:
                right -= 1
            if left <= right:
                one, other = index(left), index(right)
                key[one], key[other], order[one], order[other] = (
                    key[other],
                    key[one],
                    order[other],
                    order[one],
                )
                left, right = left + 1, right - 1
        if rank <= right:
            last = right
        elif rank >= left:
            first = left
        else:
            return
