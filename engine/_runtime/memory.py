"""Large arrays on huge pages.

The first touch of fresh memory costs several times as much on small pages, which is a fifth of an easy solve. NumPy
asks Linux for huge pages from 4 MB on, and gets them only where they lie whole within the array.
"""

from itertools import accumulate

import numpy as np
from numpy.typing import DTypeLike

from .types import Array

HUGE_PAGE = 2**21
LINE = 64  # bytes in a line of the cache


def arrays(length: int, *kinds: DTypeLike) -> list[Array]:
    """An uninitialised array of each kind. Large ones share a block, which lives as long as any of them."""
    if 8 * length * len(kinds) < HUGE_PAGE // 2:
        return [np.empty(length, kind) for kind in kinds]
    sizes = [length * np.dtype(kind).itemsize for kind in kinds]
    # An odd number of lines apart, so that equal places do not compete for one set of the cache.
    starts = list(accumulate(((size // LINE + 1 | 1) * LINE for size in sizes), initial=0))
    if starts[-1] < HUGE_PAGE // 2:
        return [np.empty(length, kind) for kind in kinds]
    block = np.empty(starts[-1] + 2 * HUGE_PAGE, np.uint8)
    block = block[-block.ctypes.data % HUGE_PAGE :]
    return [block[at : at + size].view(kind) for at, size, kind in zip(starts, sizes, kinds, strict=False)]


def copied(values: Array, kind: DTypeLike) -> Array:
    """As `values.astype(kind)`, in one dimension."""
    if values.nbytes < HUGE_PAGE // 2:
        return values.astype(kind)
    (copy,) = arrays(len(values), kind)
    copy[:] = values
    return copy
