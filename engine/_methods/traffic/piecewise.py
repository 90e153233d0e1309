"""Feijoo and Meyer's piecewise-linear method (1984).

Around the current volumes the objective is replaced by one that is separable by commodity and linear
between the points of a grid. Each commodity is then a network problem of its own. A line search along
the sum of their answers gives the next flow, and the grid shrinks once the moves are short.
"""

import math
from functools import partial

import numpy as np

from ..._runtime.types import Array, Floats
from ..graph.paths import Paths
from .decomposition import by_commodity, decompose
from .dispatch import Dispatcher, size_of
from .options import PiecewiseOptions
from .run import Measure, Result, Run, constant, dot
from .subproblem import Answer, Job, LinkAmounts, Shared, solve_commodities

PATIENCE = 100  # rounds without progress before it has stalled; enough to try several grids
# In grid sizes: a shorter mean move shrinks the grid, and a longer one undoes some of that.
SHORT, LONG = 1.5, 3.5
FINEST = 1e-12  # of the first grid size


class Piecewise:
    def __init__(self, run: Run, paths: Paths, mapping: str, subsets: int, early_stop: float) -> None:
        self.run, self.mapping, self.early_stop = run, mapping, early_stop
        self.flows = by_commodity(run.roads, paths)
        self.volume, count = self.flows.sum(axis=0), len(self.flows)
        self.spacing = float(np.mean(self.flows, where=self.flows > 0))
        parts = min(subsets if mapping == "subsets" else 1, count)
        self.subsets = [np.arange(first, count, parts) for first in range(parts)]
        self.dispatcher = Dispatcher(run.pool, run.tasks, run.control)
        run.pool.share(Shared(run.roads, run.links, run.control.inner()))

    @property
    def grid(self) -> float:
        return 2.0 ** round(math.log2(self.spacing))

    def send(self, commodities: Array) -> int:
        """A task for each commodity, to go to whichever worker is idle; or a fixed group for each worker."""
        width = len(commodities) if self.mapping == "dynamic" else min(self.run.pool.width, len(commodities))
        groups = [commodities[first::width].tolist() for first in range(width)]
        jobs = [
            Job(
                self.volume,
                self.grid,
                self.early_stop,
                max(self.run.control.max_pivots - self.run.pivots, 0) // len(commodities),
                {each: LinkAmounts.of(self.flows[each]) for each in group},
            )
            for group in groups
        ]
        homes = [None] * width if self.mapping == "dynamic" else range(width)
        return self.dispatcher.send(solve_commodities, jobs, list(map(len, groups)), homes)

    def receive(self, batch: int) -> dict[int, Answer]:
        answers: dict[int, Answer] = {}
        for part, record in self.dispatcher.receive(batch):
            record.parts = [
                (each, answer.seconds, answer.pivots, size_of(answer)) for each, answer in part.items()
            ]
            answers |= part
        self.run.pivots += sum(answer.pivots for answer in answers.values())
        if self.run.control.max_pivots - self.run.pivots < len(self.flows):  # too few for another round
            self.run.most = 0
        return dict(sorted(answers.items()))

    def advance(self, answers: dict[int, Answer]) -> None:
        """The line search, over these commodities alone."""
        roads, links, change, fixed = self.run.roads, self.run.links, np.zeros_like(self.volume), 0.0
        for commodity, ((moved, amounts), *_) in answers.items():
            change[moved] += amounts
            fixed += dot(roads.fixed[roads.vehicle[commodity], moved], amounts)
        step = links.best_step(self.volume, change, fixed + dot(links.at(self.volume)[0], change))
        for commodity, ((moved, amounts), *_) in answers.items():
            self.flows[commodity, moved] = np.maximum(self.flows[commodity, moved] + step * amounts, 0)
        self.volume = self.flows.sum(axis=0)

    def sweep(self, batch: int) -> tuple[list[Answer], int | None]:
        """Take each subset in turn, the first of which is under way. With several, the next is always
        sent before the line search, so it sees volumes that are one search old."""
        answers: list[Answer] = []
        for place in range(len(self.subsets)):
            own = self.receive(batch)
            if len(self.subsets) > 1:
                batch = self.send(self.subsets[(place + 1) % len(self.subsets)])
            self.advance(own)
            answers += own.values()
        return answers, batch if len(self.subsets) > 1 else None

    def estimate(self, answers: list[Answer]) -> Measure:
        """The gap as it was before the last steps."""
        roads = self.run.roads
        fixed = sum(
            dot(self.flows[roads.vehicle == each].sum(axis=0), own) for each, own in enumerate(roads.fixed)
        )
        return Measure(
            self.volume, fixed, sum(each.excess for each in answers), sum(each.shortest for each in answers)
        )


def piecewise(run: Run, paths: Paths, options: PiecewiseOptions) -> Result:
    measure = run.measure(paths)[0]
    if run.is_over(measure, PATIENCE, result := Result(measure, partial(constant, paths))):
        return result
    method, batch = Piecewise(run, paths, options.mapping, options.subsets or 2, options.early_stop), None
    finest = FINEST * method.spacing
    while True:
        answers, batch = method.sweep(method.send(method.subsets[0]) if batch is None else batch)
        move = _mean_move(answers) / method.grid
        if move > LONG:
            method.spacing *= 2
        # A subproblem that stopped early moved little for that reason, and not for a coarse grid.
        elif move < SHORT and 2 * sum(each.is_optimal for each in answers) > len(answers):
            method.spacing = max(method.spacing * options.alpha, finest)
        if run.is_over(method.estimate(answers), PATIENCE):
            if batch is not None:
                method.receive(batch)
            paths, batch = run.complete(decompose(run.roads, method.flows))[0], None
            measure = run.measure(paths)[0]
            run.history[-1] = run.control.seconds, run.objective(measure), measure.gap
            if measure.gap <= run.gap or run.is_spent:
                return Result(measure, partial(constant, paths))


def _mean_move(answers: list[Answer]) -> float:
    """Each move counts by its size, so that the many that a small flow cuts short do not shrink the grid."""
    moves: Floats = np.abs(np.concatenate([answer.change.amounts for answer in answers]))
    return dot(moves, moves) / moves.sum() if moves.any() else 0.0
