"""How the flows in the blocks respond to a change of the weights.

That derivative is the covariance of the links that a route takes, and the Hessian of what `weights` minimises.
"""

import math

import numpy as np

from ...._runtime.jit import index, kernel, step
from ...._runtime.types import Array, Floats, Indices, Sparse
from ...graph.star import Star
from .choices import Choices
from .loading import Loading, add_flows, carry_back
from .segments import Segments

PROBES = 3


class Responses:
    """Weights and flows are by segment. The responses are those at the weights of the last `load`."""

    def __init__(self, segments: Segments) -> None:
        self._star, self._blocks = segments.star, segments.blocks
        self._kept, self._room = np.empty((2, len(self._blocks.links))), Loading.allocate(self._star)
        self.work = 0  # the segments visited

    def load(self, weight: Floats) -> Floats:
        total = np.zeros((1, len(weight)))
        add_flows(self._star, self._blocks, weight, self._room, self._kept, total)
        self.work += len(self._blocks.links)
        flow: Floats = total[0]
        return flow

    def to(self, change: Floats, is_probe: bool = False) -> Floats:
        total = np.zeros(len(self._star.arc))
        _respond(self._star, self._blocks, self._kept, change, is_probe, self._room, total)
        self.work += len(self._blocks.links)
        return total

    def variances(self) -> Floats:
        """An estimate of each segment's response to its own weight."""
        noises = np.random.default_rng(0).standard_normal((PROBES, len(self._star.arc)))
        variances: Floats = np.mean([self.to(noise, True) for noise in noises], axis=0)
        return variances

    def matrix(self, links: Sparse) -> Floats:
        """The response of each link to the weight of each. `links` has a row for each segment."""
        matrix = np.zeros((links.shape[1],) * 2)
        first, own = (each.astype(np.uint32) for each in (links.indptr, links.indices))
        self.work += _add_matrix(self._star, self._blocks, self._kept, first, own, self._room, matrix)
        return matrix


@step
def _shift(
    star: Star, links: Indices, root: int, share: Floats, flow: Floats, is_local: bool, room: Loading
) -> None:
    """`room.flow` holds a change of each segment's weight, and gets the change of its flow.

    A segment gains by what the routes over it gain, beyond the mean of all routes to its head. A change that `is_local`
    counts only at that head, and not for the routes that go on.
    """
    mean, value, last = room.level, room.flow, root
    mean[root] = 0
    for entry in range(len(links)):
        head = star.head[links[entry]]
        if not is_local:
            value[entry] += mean[star.tail[links[entry]]]
        mean[head], last = share[entry] * value[entry] + (mean[head] if head == last else 0.0), head
    for entry in range(len(links)):
        value[entry] = flow[entry] * (value[entry] - mean[star.head[links[entry]]])
    carry_back(star, links, share, room.passing, value)


@kernel
def _respond(
    star: Star, blocks: Choices, kept: Floats, change: Floats, is_probe: bool, room: Loading, total: Floats
) -> None:
    """Add the Hessian times `change` to `total`.

    Or, as a probe, let `change` be noise that disturbs each choice by its own standard deviation, and add the squares
    of the effects. Their expected value is the Hessian's diagonal.
    """
    for block in range(len(blocks.origin)):
        start, stop = blocks.first[block], blocks.first[block + 1]
        links, flow = blocks.links[start:stop], kept[1, start:stop]
        for entry in range(len(links)):
            if is_probe:
                noise = change[(index(links[entry]) + index(block)) % index(len(change))]
                room.flow[entry] = noise / math.sqrt(flow[entry] + 1e-300)
            else:
                room.flow[entry] = change[links[entry]]
        _shift(star, links, blocks.origin[block], kept[0, start:stop], flow, is_probe, room)
        for entry in range(len(links)):
            total[links[entry]] += room.flow[entry] * (room.flow[entry] if is_probe else 1.0)


@kernel
def _add_matrix(
    star: Star, blocks: Choices, kept: Floats, first: Indices, own: Array, room: Loading, matrix: Floats
) -> int:
    """The links of a segment are `own[first[segment] : first[segment + 1]]`. Return the segments visited."""
    work = 0
    for block in range(len(blocks.origin)):
        start, stop = blocks.first[block], blocks.first[block + 1]
        links = blocks.links[start:stop]
        for changed in links:
            if first[changed] == first[changed + 1]:
                continue
            work += len(links)
            for entry in range(len(links)):
                room.flow[entry] = links[entry] == changed
            _shift(star, links, blocks.origin[block], kept[0, start:stop], kept[1, start:stop], False, room)
            for row in range(first[changed], first[changed + 1]):
                for entry in range(len(links)):
                    for column in range(first[links[entry]], first[links[entry] + 1]):
                        matrix[own[row], own[column]] += room.flow[entry]
    return work
