"""A first-in, first-out queue that holds each node at most once."""

from typing import NamedTuple, Self

import numpy as np

from ..._runtime.jit import index, step
from ..._runtime.types import Array, Indices, Mask, Scalar

FRONT, SIZE = range(2)


class Queue(NamedTuple):
    ring: Indices
    holds: Mask  # by node
    state: Array

    @classmethod
    def of(cls, holds: Mask) -> Self:
        ring, first = np.empty(len(holds), np.uint32), np.flatnonzero(holds)
        ring[: len(first)] = first
        return cls(ring, holds, np.array([0, len(first)]))


@step
def enqueue(queue: Queue, node: Scalar) -> None:
    if not queue.holds[node]:
        end = queue.state[FRONT] + queue.state[SIZE]
        queue.ring[index(end if end < len(queue.ring) else end - len(queue.ring))] = node
        queue.holds[node] = True
        queue.state[SIZE] += 1


@step
def cut_in(queue: Queue, node: Scalar) -> None:
    """Put a node that is not in the queue at its front."""
    queue.state[FRONT] = (queue.state[FRONT] or len(queue.ring)) - 1
    queue.ring[index(queue.state[FRONT])], queue.holds[node] = node, True
    queue.state[SIZE] += 1


@step
def front(queue: Queue) -> Scalar:
    return queue.ring[index(queue.state[FRONT])]


@step
def dequeue(queue: Queue) -> Scalar:
    node = front(queue)
    queue.holds[node] = False
    queue.state[FRONT] = queue.state[FRONT] + 1 if queue.state[FRONT] + 1 < len(queue.ring) else 0
    queue.state[SIZE] -= 1
    return node
