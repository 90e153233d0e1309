"""Flows on paths, grouped by the pair of nodes that they serve, and the shift of flow from one path to another."""

from typing import NamedTuple, Self

import numpy as np

from ..._model.routes import gathered
from ..._runtime.jit import index, slicing_step, step
from ..._runtime.types import Array, Floats, Indices, Scalar


class Paths(NamedTuple):
    first_path: Array  # by pair, and one more
    first_link: Array  # by path, and one more
    links: Indices
    flow: Floats  # by path

    @classmethod
    def allocate(cls, pairs: int, paths: int, links: int) -> Self:
        return cls(
            np.zeros(pairs + 1, np.int64),
            np.zeros(paths + 1, np.int64),
            np.empty(links, np.uint32),
            np.zeros(paths),
        )

    def trimmed(self) -> "Paths":
        count = self.first_path[-1]
        return Paths(
            self.first_path,
            self.first_link[: count + 1],
            self.links[: self.first_link[count]],
            self.flow[:count],
        )

    @property
    def owner(self) -> Array:
        return np.repeat(np.arange(len(self.first_path) - 1), np.diff(self.first_path))

    def chosen(self, paths: Array, owner: Array, pairs: int) -> "Paths":
        """These paths, for these pairs, which are in rising order."""
        first, places = gathered(self.first_link, paths)
        return Paths(
            np.searchsorted(owner, np.arange(pairs + 1)), first, self.links[places], self.flow[paths]
        )

    def fill(self, demand: Floats) -> None:
        """Scale each pair's flows to its demand."""
        owner = self.owner
        self.flow[:] = self.flow / np.bincount(owner, self.flow, len(demand))[owner] * demand[owner]


@slicing_step
def links_of(paths: Paths, path: Scalar) -> Indices:
    return paths.links[paths.first_link[index(path)] : paths.first_link[index(path + 1)]]


@step
def add_up(values: Floats, links: Indices) -> float:
    total = 0.0
    for link in links:
        total += values[link]
    return total


@step
def mark_difference(mark: Array, giving: Indices, taking: Indices) -> None:
    """Mark each link with how a shift changes its volume: -1, 1, or 0 where both paths use it."""
    for link in taking:
        mark[link] = 1
    for link in giving:
        mark[link] -= 1


@step
def complete_shift(paths: Paths, mark: Array, source: Scalar, target: Scalar, amount: Scalar) -> None:
    """Move the flow from one path to the other, and clear their marks."""
    paths.flow[source] -= amount
    paths.flow[target] += amount
    for link in links_of(paths, source):
        mark[link] = 0
    for link in links_of(paths, target):
        mark[link] = 0
