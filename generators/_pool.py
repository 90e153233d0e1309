"""NETGEN's two primitives: its random numbers, and pools of integers to draw without replacement."""

from typing import NamedTuple, Self

import numpy as np

from spanflow._runtime.jit import signed, step
from spanflow._runtime.types import Array

MODULUS = 2**31 - 1
MULTIPLIER = 16807

FIRST, SIZE, COUNTER, REMOVED = range(4)


@step
def uniform(seed: Array, low: int, high: int) -> int:
    seed[0] = MULTIPLIER * seed[0] % MODULUS
    return low + seed[0] % (high - low + 1) if low < high else high


class Pool(NamedTuple):
    """Consecutive integers, less the ones removed. Drawing and removing take logarithmic time, and
    refilling takes time only for what was removed."""

    state: Array
    gone: Array  # a Fenwick tree that counts removed members, by offset from 1
    is_gone: Array
    removed: Array  # their offsets

    @classmethod
    def allocate(cls, most: int) -> Self:
        span = 2 ** most.bit_length()
        counts, removed = np.zeros(span + 1, np.int32), np.zeros(most, np.int32)
        return cls(np.zeros(4, np.int64), counts, np.zeros(span + 1, np.bool_), removed)


@step
def mark(pool: Pool, offset: int, change: int) -> None:
    pool.is_gone[offset] = change > 0
    while offset < len(pool.gone):
        pool.gone[offset] += change
        offset += offset & -offset


@step
def refill(pool: Pool, first: int, last: int) -> None:
    for place in range(pool.state[REMOVED]):
        mark(pool, signed(pool.removed[place]), -1)
    pool.state[FIRST], pool.state[REMOVED] = first, 0
    pool.state[SIZE] = pool.state[COUNTER] = last - first + 1


@step
def bar(pool: Pool, value: int) -> None:
    """Remove a value. The counter falls even if it was not there: published instances depend on that."""
    pool.state[COUNTER] -= 1
    offset = value - pool.state[FIRST] + 1
    if 1 <= offset <= pool.state[SIZE] and not pool.is_gone[offset]:
        mark(pool, offset, 1)
        pool.removed[pool.state[REMOVED]] = offset
        pool.state[REMOVED] += 1


@step
def pick(pool: Pool, seed: Array) -> int:
    """Remove and return a random member, or return 0."""
    rank = uniform(seed, 1, pool.state[COUNTER])
    if not 1 <= rank <= pool.state[SIZE] - pool.state[REMOVED]:
        return 0
    offset, stride = 0, len(pool.gone) // 2
    while stride:
        present = stride - pool.gone[offset + stride]
        if present < rank:
            offset += stride
            rank -= present
        stride //= 2
    value: int = pool.state[FIRST] + offset
    bar(pool, value)
    return value
