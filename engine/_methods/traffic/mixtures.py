"""Flows as mixtures of all-or-nothing loadings, for the methods that work on link volumes alone.

A *point* is the volumes, and then one entry for the tolls and lengths of all trips. Workers send back
only points. The paths are found when they are wanted, by repeating the searches that have a weight.
"""

from collections.abc import Iterable
from functools import partial

import numpy as np

from ..._runtime.types import Floats
from ..graph.paths import Paths
from .dispatch import Dispatcher
from .paths import merged, volumes
from .roads import Roads
from .run import Measure, Result, Run, dot
from .search import all_or_nothing, blocks, find_all, lengths, search_work


class Mixer:
    """Loading 0 is the first flow. A vector of weights may be shorter than the list of loadings."""

    def __init__(self, run: Run, paths: Paths) -> None:
        self.run, self.paths, self.dispatcher = run, paths, Dispatcher(run.pool, run.tasks, run.control)
        self.marginals: list[Floats] = []  # the costs that gave each later loading
        self.runs = blocks(run.roads, run.pool.width)
        run.pool.share(run.roads)
        by_class = volumes(run.roads, paths)
        self.first = np.append(by_class.sum(axis=0), dot(by_class, run.roads.fixed))

    def derivatives(self, point: Floats) -> tuple[Floats, Floats]:
        """The objective's gradient, and the diagonal of its Hessian."""
        marginal, slope = self.run.links.at(point[:-1])
        return np.append(marginal, 1.0), np.append(np.minimum(slope, 1e30), 0.0)

    def load(self, point: Floats, gradient: Floats) -> tuple[Measure, Floats, Floats]:
        """The point's gap; and the loading on the shortest paths there, with its weights."""
        self.marginals.append(gradient[:-1])
        self.run.control.work += search_work(self.run.roads)
        jobs = [(*run, gradient[:-1]) for run in self.runs]
        sizes = [stop - start for start, stop in self.runs]
        replies = self.dispatcher.receive(self.dispatcher.send(all_or_nothing, jobs, sizes, range(len(jobs))))
        loading = np.sum([part for part, _ in replies], axis=0)
        weights = np.zeros(len(self.marginals) + 1)
        weights[-1] = 1
        return (
            Measure(point[:-1], point[-1], dot(gradient, point - loading), dot(gradient, loading)),
            loading,
            weights,
        )

    def best_step(self, point: Floats, gradient: Floats, change: Floats, longest: float = 1.0) -> float:
        return self.run.links.best_step(point[:-1], change[:-1], dot(gradient, change), longest)

    def result(self, measure: Measure, weights: Floats) -> Result:
        return Result(measure, partial(_replay, self.run.roads, self.paths, weights, self.marginals))


def mixed(shares: Iterable[float], weights: list[Floats]) -> Floats:
    total = np.zeros(max(map(len, weights)))
    for share, each in zip(shares, weights, strict=True):
        total[: len(each)] += share * each
    return total


def _replay(roads: Roads, paths: Paths, weights: Floats, marginals: list[Floats]) -> Paths:
    paths = paths._replace(flow=weights[0] * paths.flow)
    for weight, marginal in zip(weights[1:], marginals, strict=False):
        if weight > 0:
            paths = merged(paths, find_all(roads, lengths(roads, marginal), np.inf), weight * roads.demand)
    return paths
