"""What the methods share during one solve: the problem, the measure of the gap, and the rules to stop."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._model.traffic import Traffic
from ..._model.traffic_solution import TaskRecord
from ..._runtime.cluster.pools import Inline, Pool
from ..._runtime.cluster.rounds import gather
from ..._runtime.control import Control
from ..._runtime.types import Floats
from ..graph.paths import Paths
from .links import Links
from .paths import merged, price, volumes
from .roads import Roads
from .search import Found, blocks, find_paths, joined, lengths, search_work

SHORTER = 1 - 2.0**-48  # a path must be this much shorter than those in use to count as new
BLOCKS_PER_THREAD = 2  # so that a thread with quick origins can take over work
GRACE = 0.4  # seconds past the limit in which a round of searches may still finish
PROGRESS = 0.99  # a gap this much of the best so far shows that the method still moves
BOLDER, MOST_CAUTION = 0.9, 16.0
SPIRAL = 5  # times the patience where links interact, as the flows may circle in on the equilibrium


class Measure(NamedTuple):
    volume: Floats
    fixed: float  # the tolls and lengths of all trips
    excess: float  # the cost of all trips, less `shortest`
    shortest: float  # what they would cost on their shortest paths

    @property
    def gap(self) -> float:
        if self.excess <= 0:
            return 0.0
        return self.excess / self.shortest if self.shortest > 0 else math.inf


class Result(NamedTuple):
    measure: Measure
    paths: Callable[[], Paths]  # it may take as long as the solve did


class Run:
    def __init__(
        self, problem: Traffic, roads: Roads, control: Control, pool: Pool, gap: float, most: int
    ) -> None:
        self.problem, self.roads, self.control, self.pool = problem, roads, control, pool
        self.gap, self.most = gap, most
        self.history: list[tuple[float, float, float]] = []
        self.tasks: list[TaskRecord] = []
        self.pivots = 0
        self.latest: Result | None = None  # what to answer if a round is cut short
        self.bend(1e-2)

    def bend(self, room: float) -> None:
        """Put the knees of the queues this far short of their capacities."""
        self.links = Links(self.problem, self.roads.star.arc, room)
        self.start_afresh()

    def start_afresh(self) -> None:
        """Forget how near the equilibrium earlier rounds came."""
        self.stalled, self._best, self._best_at = False, (math.inf, math.inf), len(self.history)
        # It grows while the gap does not fall, for methods whose steps nothing else holds back.
        self.caution = 1.0

    def find(self, marginal: Floats, bar: Floats) -> Found:
        """The same paths for any number of threads. They are too bulky to fetch from a cluster."""
        pool, length = Inline() if self.pool.is_remote else self.pool, lengths(self.roads, marginal)
        self.control.work += search_work(self.roads)
        runs = blocks(self.roads, BLOCKS_PER_THREAD * pool.width if pool.width > 1 else 1)
        return joined(gather(pool, _find, [(self.roads, (*run, length, bar), self.control) for run in runs]))

    def _look_at(self, volume: Floats) -> Floats:
        """The marginal costs. Links that interact see each other at these volumes until the next look."""
        self.links = self.links.given(volume)
        return self.links.at(volume)[0]

    def complete(self, paths: Paths) -> tuple[Paths, Floats]:
        """Put the pairs that have no path on their shortest; also return their distances."""
        lacks = np.diff(paths.first_path) == 0
        if not lacks.any():
            return paths, np.zeros(len(lacks))
        marginal = self._look_at(volumes(self.roads, paths).sum(axis=0))
        found = self.find(marginal, np.where(lacks, np.inf, -np.inf))
        return merged(paths, found, self.roads.demand), found.distance

    def measure(self, paths: Paths) -> tuple[Measure, Found]:
        """The gap of these flows, and the paths that are shorter than any in use."""
        roads, by_class = self.roads, volumes(self.roads, paths)
        volume = by_class.sum(axis=0)
        marginal = self._look_at(volume)
        cost, least = np.empty(len(paths.flow)), np.empty(len(roads.demand))
        price(roads, paths, lengths(roads, marginal), cost, least)
        found = self.find(marginal, SHORTER * least)
        excess = dot(paths.flow, cost - np.repeat(found.distance, np.diff(paths.first_path)))
        return Measure(volume, dot(by_class, roads.fixed), excess, dot(roads.demand, found.distance)), found

    def unmeasured(self, paths: Paths) -> Measure:
        """For flows whose gap there was no time to find."""
        by_class = volumes(self.roads, paths)
        return Measure(by_class.sum(axis=0), dot(by_class, self.roads.fixed), math.inf, 0.0)

    def objective(self, measure: Measure) -> float:
        return float(self.problem._congestion_cost(self.links.in_own_order(measure.volume)) + measure.fixed)

    def is_over(self, measure: Measure, patience: int, result: Result | None = None) -> bool:
        """Record a round. A method has stalled if `patience` rounds bettered neither the gap nor the objective."""
        self.latest = result or self.latest
        objective, rounds = self.objective(measure), len(self.history)
        self.history.append((self.control.seconds, objective, measure.gap))
        self.control.tell(f"round {rounds}, relative gap {measure.gap:.2g}")
        gap, least = self._best
        is_lower = objective < least * (1 - 1e-13) and not self.problem.time._interacts
        if measure.gap < gap:
            self.caution = max(self.caution * BOLDER, 1.0)
        elif rounds and measure.gap > PROGRESS * self.history[-2][2] and not is_lower:
            self.caution = min(2 * self.caution, MOST_CAUTION)
        if measure.gap < PROGRESS * gap or is_lower:
            self._best, self._best_at = (min(gap, measure.gap), min(least, objective)), rounds
        self.stalled = rounds - self._best_at >= patience * (SPIRAL if self.problem.time._interacts else 1)
        return measure.gap <= self.gap or self.is_spent

    @property
    def is_spent(self) -> bool:
        is_out = len(self.history) > self.most
        return self.stalled or is_out or self.control.out_of_time()


def dot(left: Floats, right: Floats) -> float:
    """Without BLAS, whose threads would take the cores and change the last digits."""
    return float((left * right).sum())


def _find(_: object, job: tuple[Roads, tuple[int, int, Floats, Floats], Control]) -> Found:
    roads, searches, control = job
    control.check_time(GRACE)
    return find_paths(roads, searches)


def constant(paths: Paths) -> Paths:
    return paths
