"""Dial's loading (1971) spreads a graph's trips at given weights, in one pass forward and one back."""

import math
from typing import NamedTuple, Self

import numpy as np

from ...._runtime.jit import index, kernel, step
from ...._runtime.types import Floats, Indices
from ...graph.star import Star
from .choices import Choices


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
def carry_back(star: Star, links: Indices, share: Floats, passing: Floats, flow: Floats) -> None:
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
    carry_back(star, links, room.share, room.passing, room.flow)


def loaded(star: Star, parts: list[Choices], classes: int, weight: Floats) -> Floats:
    """The flows by class and link."""
    total, room = np.zeros((classes, len(star.arc))), Loading.allocate(star)
    for choices in parts:
        add_flows(star, choices, weight, room, np.empty((2, 0)), total)
    return total


@kernel
def add_flows(
    star: Star, choices: Choices, weight: Floats, room: Loading, kept: Floats, total: Floats
) -> None:
    """Add to `total`, by class. Unless they are empty, the two rows of `kept` get each graph's shares and flows."""
    for graph in range(len(choices.origin)):
        load(star, choices, graph, weight, room)
        start, own = choices.first[graph], total[choices.vehicle[graph]]
        for entry in range(choices.first[graph + 1] - start):
            at = index(start + entry)
            own[choices.links[at]] += room.flow[entry]
            if kept.size:
                kept[0, at], kept[1, at] = room.share[entry], room.flow[entry]
