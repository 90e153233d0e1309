"""The weights of the links, by Newton's method with conjugate gradients.

They minimise a convex function: the sum, over all trips, of the logarithm of their routes' summed exponentials, less
the weights times the link flows. Its gradient is the loaded flow less the wanted one, and its Hessian is the covariance
of the links that a route takes. Loading is Dial's (1971): one pass forward, and one back.
"""

import math
from typing import NamedTuple, Self

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from ...._runtime.jit import index, kernel, step
from ...._runtime.types import Array, Floats, Indices, Mask
from ...graph.star import Star
from .choices import Choices
from .segments import segments_of

EXACT = 1e-10  # of the total flow: a smaller miss is as good as none
# After so many segments visited, the miss need only be well within the error of the link flows themselves. That error
# falls about as the root of the solution's gap.
AMPLE_WORK, POWER_OF_GAP = 1e8, 0.8
MOST_STEPS, PATIENCE, PROBES = 200, 12, 3
# The first steps need only a rough direction, and a finer one overshoots. So each may take more products than the last.
MORE_PRODUCTS, MOST_PRODUCTS = 5, 300


class Loading(NamedTuple):
    """Room for one graph."""

    level: Floats  # these two are by node
    passing: Floats
    share: Floats  # these two are by the graph's links: the share of the head's flow that comes this way, and that flow
    flow: Floats

    @classmethod
    def allocate(cls, star: Star) -> Self:
        return cls(*np.zeros((2, len(star.first))), *np.zeros((2, len(star.arc))))


@kernel
def split(star: Star, choices: Choices, graph: int, weight: Floats, room: Loading) -> None:
    """Find the shares."""
    links, level, last = (
        choices.links[choices.first[graph] : choices.first[graph + 1]],
        room.level,
        choices.origin[graph],
    )
    level[last] = 0
    for link in links[: choices.open[graph]]:
        head, value = star.head[link], level[star.tail[link]] + weight[link]
        if head == last:
            value = max(value, level[head]) + math.log1p(math.exp(-abs(value - level[head])))
        level[head], last = value, head
    for entry in range(len(links)):
        room.share[entry] = 1
    for entry in range(choices.open[graph]):
        link = links[entry]
        behind = level[star.tail[link]] + weight[link] - level[star.head[link]]
        if behind != 0:
            room.share[entry] = math.exp(behind)


@step
def _carry_back(star: Star, links: Indices, share: Floats, passing: Floats, flow: Floats) -> None:
    """Add to `flow` its share of what passes each head, and pass all on to the tail. `passing` is left clear."""
    for entry in range(len(links) - 1, -1, -1):
        link = links[index(entry)]
        flow[index(entry)] += share[index(entry)] * passing[star.head[link]]
        passing[star.tail[link]] += flow[index(entry)]
    for link in links:
        passing[star.head[link]] = passing[star.tail[link]] = 0


@kernel
def load(star: Star, choices: Choices, graph: int, weight: Floats, room: Loading) -> None:
    """Find the shares and the flows."""
    links = choices.links[choices.first[graph] : choices.first[graph + 1]]
    split(star, choices, graph, weight, room)
    for trip in range(choices.first_trip[graph], choices.first_trip[graph + 1]):
        room.passing[choices.destination[trip]] += choices.amount[trip]
    for entry in range(len(links)):
        room.flow[entry] = 0
    _carry_back(star, links, room.share, room.passing, room.flow)


@kernel
def _load_all(
    star: Star, choices: Choices, weight: Floats, room: Loading, kept: Floats, total: Floats
) -> None:
    """Add the flows to `total`, by class. The two rows of `kept` get the shares and flows of the open links."""
    at = 0
    for graph in range(len(choices.origin)):
        load(star, choices, graph, weight, room)
        links, own = (
            choices.links[choices.first[graph] : choices.first[graph + 1]],
            total[choices.vehicle[graph]],
        )
        for entry in range(len(links)):
            own[links[entry]] += room.flow[entry]
        for entry in range(choices.open[graph]):
            kept[0, index(at + entry)], kept[1, index(at + entry)] = room.share[entry], room.flow[entry]
        at += choices.open[graph]


@kernel
def _respond(
    star: Star, choices: Choices, kept: Floats, change: Floats, is_probe: bool, room: Loading, total: Floats
) -> None:
    """Add the Hessian times `change` to `total`.

    Or, as a probe, let `change` be noise that disturbs each choice by its own standard deviation, and add the squares
    of the effects. Their expected value is the Hessian's diagonal.
    """
    at, mean = 0, room.level
    for graph in range(len(choices.origin)):
        size, last = choices.open[graph], choices.origin[graph]
        links, share, flow = (
            choices.links[choices.first[graph] : choices.first[graph] + size],
            kept[0, at : at + size],
            kept[1, at : at + size],
        )
        mean[last], at = 0, at + size
        for entry in range(size):
            link = links[entry]
            if is_probe:
                value = change[(index(link) + index(graph)) % index(len(change))] / math.sqrt(
                    flow[entry] + 1e-300
                )
            else:
                value = mean[star.tail[link]] + change[link]
            head, room.flow[entry] = star.head[link], value
            mean[head], last = share[entry] * value + (mean[head] if head == last else 0.0), head
        for entry in range(size):
            room.flow[entry] = flow[entry] * (room.flow[entry] - mean[star.head[links[entry]]])
        _carry_back(star, links, share, room.passing, room.flow)
        for entry in range(size):
            total[links[entry]] += room.flow[entry] * (room.flow[entry] if is_probe else 1.0)


class Fit:
    """Finds the weights at which these graphs put the `wanted` flow on each link that `is_counted`."""

    def __init__(
        self, star: Star, parts: list[Choices], classes: int, wanted: Floats, is_counted: Mask
    ) -> None:
        self._wanted, self._is_counted, self._work = wanted, is_counted, 0
        self._star, self._parts, self._links = segments_of(star, parts)
        self._kept, self._room = (
            [np.empty((2, len(each.links))) for each in self._parts],
            Loading.allocate(self._star),
        )
        self.weight, self._fixed = np.zeros(len(wanted)), np.zeros((classes, len(wanted)))
        whole, room = np.zeros_like(self._fixed), Loading.allocate(star)
        for choices in parts:
            _load_all(star, choices, self.weight, room, np.empty((2, choices.open.sum())), whole)
        self._load(self.weight)
        self._fixed = (
            whole - self.by_class
        )  # of the trips that leave a segment before its end, or come after all
        self._excess = self._load(self.weight)

    @property
    def miss(self) -> float:
        """The links' absolute errors, over their flows."""
        return float(np.abs(self._excess).sum() / (self._wanted @ self._is_counted or 1))

    def run(self, gap: float) -> None:
        misses, enough = [self.miss], max(gap**POWER_OF_GAP, EXACT)
        while self.miss > (enough if self._work > AMPLE_WORK else EXACT) and len(misses) < MOST_STEPS:
            self._advance(self._direction(min(MORE_PRODUCTS * len(misses), MOST_PRODUCTS)))
            misses.append(self.miss)
            if len(misses) > PATIENCE and min(misses[-PATIENCE:]) > min(misses[:-PATIENCE]) / 2:
                break

    def _load(self, weight: Floats) -> Floats:
        by_segment, flows = self._links @ weight, np.zeros((len(self._fixed), len(self._star.arc)))
        for choices, kept in zip(self._parts, self._kept, strict=True):
            _load_all(self._star, choices, by_segment, self._room, kept, flows)
            self._work += len(choices.links)
        self.by_class: Floats = (self._fixed + flows @ self._links).clip(0)
        excess: Floats = (self.by_class.sum(axis=0) - self._wanted) * self._is_counted
        return excess

    def _response(self, change: Array, is_probe: bool = False) -> Floats:
        by_segment, total = change if is_probe else self._links @ change, np.zeros(len(self._star.arc))
        for choices, kept in zip(self._parts, self._kept, strict=True):
            _respond(self._star, choices, kept, by_segment, is_probe, self._room, total)
            self._work += kept.shape[1]
        response: Floats = total @ self._links * self._is_counted
        return response

    def _direction(self, products: int) -> Floats:
        """A link's miss is added to its curvature, so that no step moves its weight by much over 1."""
        size, random = len(self.weight), np.random.default_rng(0)
        damping = np.abs(self._excess) + EXACT * self._wanted + (self._wanted == 0)
        diagonal = (
            sum(self._response(noise, True) for noise in random.standard_normal((PROBES, size))) / PROBES
        )
        hessian = LinearOperator((size, size), lambda x: self._response(x) + damping * x, dtype=float)
        scaling = LinearOperator((size, size), lambda x: x / (diagonal + damping), dtype=float)
        direction: Floats = cg(hessian, -self._excess, rtol=0.1, maxiter=products, M=scaling)[0]
        return direction

    def _advance(self, direction: Floats) -> None:
        """Halve the step while it ends on a slope that rises half as steeply as the first one fell."""
        slope = self._excess @ direction
        while (excess := self._load(self.weight + direction)) @ direction > abs(slope) / 2 > EXACT**2:
            direction, slope = direction / 2, slope / 2
        self.weight, self._excess = self.weight + direction, excess
