"""One commodity's part of the piecewise-linear method: a circulation, for the network simplex.

Each link gets a few arcs forward and a few backward, one for each segment of the grid around its
volume. A backward arc can take away only the commodity's own flow. No change at all is feasible,
so the simplex may stop at any pivot. It starts warm, from the tree of shortest paths at the current
costs. That is near the optimum, and unlike the last round's basis it does not depend on the worker.
"""

from typing import NamedTuple

import numpy as np

from ..._model.numbers import frozen
from ..._model.solution import Status
from ..._model.view import FLOAT64_ROUNDING
from ..._runtime.clock import clock
from ..._runtime.control import NO_LIMIT, Control
from ..._runtime.types import Array, Floats
from ..graph.dijkstra import NO_PLACE, Search, dijkstra
from ..graph.star import Star
from ..simplex.driver import Simplex
from ..simplex.forest import BASIC, Guess, Snapshot
from ..simplex.options import Options
from ..simplex.probe import PIVOTS
from ..standard_form import StandardForm
from .links import Links
from .roads import Roads
from .run import GRACE, dot
from .search import lengths

GRID = np.array([0.0, 1.0, 2.0, 4.0])  # the breakpoints on each side, in grid sizes
GRAIN = 2.0**-30  # of the grid size, which is a power of two: sums of its multiples are exact
OPTIONS = Options(working_set=False)
NODES_PER_PIVOT = 4  # the early stop first looks at the gain after a pivot for so many nodes


class LinkAmounts(NamedTuple):
    links: Array
    amounts: Floats

    @classmethod
    def of(cls, dense: Floats) -> "LinkAmounts":
        links = np.flatnonzero(dense).astype(np.uint32)
        return cls(links, dense[links])


class Job(NamedTuple):
    volume: Floats
    spacing: float
    early_stop: float
    max_pivots: int  # for each commodity
    flows: dict[int, LinkAmounts]  # by commodity


class Answer(NamedTuple):
    change: LinkAmounts
    excess: float  # the commodity's, at the job's volumes
    shortest: float
    pivots: int
    is_optimal: bool
    seconds: float


class Shared(NamedTuple):
    """What a worker holds."""

    roads: Roads
    links: Links
    control: Control


def solve_commodities(shared: Shared, job: Job) -> dict[int, Answer]:
    (roads, links, control), star, answers = shared, shared.roads.star, {}
    marginal, search = links.at(job.volume)[0], Search.allocate(roads.nodes)
    length, sides = lengths(roads, marginal), len(GRID) - 1
    near, width = job.spacing * GRID[:-1, None], job.spacing * np.diff(GRID)[:, None]
    # A segment's slope is the marginal cost at its middle.
    rising = np.array([links.at(job.volume + middle)[0] for middle in (near + width / 2).ravel()])
    for commodity, (used, amounts) in job.flows.items():
        control.check_time(GRACE)
        started, vehicle = clock(), roads.vehicle[commodity]
        origin = roads.origin[commodity : commodity + 1]
        pairs = slice(*roads.first_pair[commodity : commodity + 2])
        dijkstra(star, length[vehicle], origin, roads.first_through, search)
        shortest = dot(roads.demand[pairs], search.distance[roads.destination[pairs]])

        usable = np.flatnonzero(
            ((star.tail >= roads.first_through) | (star.tail == origin)) & (length[vehicle] < np.inf)
        )
        taken = np.minimum(np.floor(amounts / job.spacing / GRAIN) * GRAIN * job.spacing - near, width)
        side, own = np.nonzero(taken > 0)
        falling = links.at(job.volume[used[own]] - near[side, 0] - taken[side, own] / 2, used[own])[0]
        link = np.append(np.tile(usable, sides), used[own])
        sign = np.where(np.arange(len(link)) < sides * len(usable), 1.0, -1.0)
        cost = sign * (np.append(rising[:, usable], falling) + roads.fixed[vehicle, link])
        upper = np.append(np.repeat(width, len(usable)), taken[side, own])
        net = _reversed_network(star, link, sign, cost, upper)

        state = np.zeros(len(link), np.int8)
        state[np.searchsorted(usable, search.via[search.via != NO_PLACE])] = BASIC
        flow, pivots, is_optimal = _circulate(net, Snapshot(state, search.via == NO_PLACE), job, control)
        change = LinkAmounts.of(np.bincount(link, sign * flow, len(marginal)))
        excess = dot(amounts, length[vehicle, used]) - shortest
        answers[commodity] = Answer(change, excess, shortest, pivots, is_optimal, clock() - started)
    return answers


def _reversed_network(star: Star, link: Array, sign: Floats, cost: Floats, upper: Floats) -> StandardForm:
    """Turning all arcs round changes no circulation, and points the tree at its root, as the simplex needs."""
    ends = np.array([star.head[link], star.tail[link]], np.int32)
    tail, head = np.where(sign > 0, ends, ends[::-1])
    return StandardForm(
        *map(frozen, (tail, head, cost, np.zeros(len(link)), upper, np.zeros(len(star.first) - 1)))
    )


def _circulate(net: StandardForm, basis: Snapshot, job: Job, limits: Control) -> tuple[Floats, int, bool]:
    """With `early_stop`, end once the last third of the pivots has given less than that share of the gain."""
    simplex, control, gain = Simplex(net, OPTIONS, FLOAT64_ROUNDING), limits.inner(), 0.0
    stride = len(net.supply) // NODES_PER_PIVOT + 4 if job.early_stop else NO_LIMIT
    control.max_pivots = min(stride, job.max_pivots)
    outcome = simplex.solve(control, Guess(basis))
    while (
        outcome.status == Status.LIMIT and control.max_pivots < job.max_pivots and not control.out_of_time()
    ):
        before, gain = gain, -dot(net.cost, outcome.flow)
        if outcome.feasible and 0 < gain - before < job.early_stop * gain:
            break
        control.max_pivots = min(control.max_pivots + control.max_pivots // 2, job.max_pivots)
        outcome = simplex.resume(control)
    return outcome.flow * outcome.feasible, int(simplex.meter.tally[PIVOTS]), outcome.status == Status.OPTIMAL
