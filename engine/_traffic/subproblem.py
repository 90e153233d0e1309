"""One commodity's part of the piecewise-linear method: a circulation, for the network simplex.

Each link gets a few arcs forward and a few backward, one for each segment of the grid around its
volume. A backward arc can take away only the commodity's own flow. No change at all is feasible,
so every basis starts feasible, and the simplex may stop at any pivot.
"""

from typing import NamedTuple

import numpy as np

from .._cache import clock
from .._control import Control
from .._model.form import Form
from .._model.network import FLOAT64_ROUNDING
from .._model.numbers import frozen
from .._model.solution import Status
from .._simplex.driver import Simplex
from .._simplex.forest import AT_LOWER, BASIC, Snapshot
from .._simplex.options import Options
from .._simplex.probe import PIVOTS
from .._types import Array, Floats
from .links import Links
from .roads import Roads
from .run import dot
from .search import all_or_nothing

GRID = np.array([0.0, 1.0, 2.0, 4.0])  # the breakpoints on each side, in grid sizes
OPTIONS = Options(working_set=False)
NODES_PER_PIVOT = 8  # the early stop looks at the gain after a pivot for so many nodes


class Sparse(NamedTuple):
    links: Array
    amounts: Floats

    @classmethod
    def of(cls, dense: Floats) -> "Sparse":
        links = np.flatnonzero(dense).astype(np.uint32)
        return cls(links, dense[links])


class Job(NamedTuple):
    volume: Floats
    spacing: float
    early_stop: float
    flows: dict[int, Sparse]  # by commodity


class Answer(NamedTuple):
    change: Sparse
    excess: float  # the commodity's, at the job's volumes
    shortest: float
    pivots: int
    seconds: float


class Shared(NamedTuple):
    """What a worker holds."""

    roads: Roads
    links: Links
    bases: dict[int, Snapshot]  # a cache, by commodity


def solve_commodities(shared: Shared, job: Job) -> dict[int, Answer]:
    roads, star, links, answers = shared.roads, shared.roads.star, shared.links, {}
    sides, marginal = len(GRID) - 1, links.at(job.volume)[0]
    near, width = job.spacing * GRID[:-1, None], job.spacing * np.diff(GRID)[:, None]
    # A segment's slope is the marginal cost at its middle.
    rising = np.array([links.at(job.volume + middle)[0] for middle in (near + width / 2).ravel()])
    tail, head = (
        frozen(np.repeat(ends, sides, 0).ravel().astype(np.int32))
        for ends in ([star.tail, star.head], [star.head, star.tail])
    )
    zeros = frozen(np.zeros(len(tail))), frozen(np.zeros(roads.nodes))
    for commodity, own in job.flows.items():
        started, fixed = clock(), roads.fixed[roads.vehicle[commodity]]
        cost, upper = np.zeros((2, 2, sides, len(marginal)))
        cost[0] = rising + fixed
        upper[0] = width * ((star.tail >= roads.first_through) | (star.tail == roads.origin[commodity]))
        upper[1][:, own.links] = taken = np.clip(own.amounts - near, 0, width)
        falling = links.at((job.volume[own.links] - near - taken / 2).ravel(), np.tile(own.links, sides))[0]
        cost[1][:, own.links] = -falling.reshape(sides, -1) - fixed[own.links]
        form = Form(tail, head, frozen(cost.ravel()), zeros[0], frozen(upper.ravel()), zeros[1])
        flow, pivots = _circulate(form, shared.bases, commodity, job.early_stop)
        forward, backward = flow.reshape(2, sides, -1).sum(axis=1)
        shortest = dot(all_or_nothing(roads, (commodity, commodity + 1, marginal)), np.append(marginal, 1))
        excess = dot(own.amounts, (marginal + fixed)[own.links]) - shortest
        answers[commodity] = Answer(
            Sparse.of(forward - backward), excess, shortest, pivots, clock() - started
        )
    return answers


def _circulate(
    form: Form, bases: dict[int, Snapshot], commodity: int, early_stop: float
) -> tuple[Floats, int]:
    """With `early_stop`, end once a run of pivots adds less than that share to the gain so far."""
    simplex, stride = Simplex(form, OPTIONS, FLOAT64_ROUNDING), len(form.supply) // NODES_PER_PIVOT + 4
    control, gain = Control(max_pivots=stride if early_stop else None), 0.0
    outcome = simplex.solve(control, bases.get(commodity))
    while outcome.status == Status.LIMIT:
        before, gain = gain, -dot(form.cost, outcome.flow)
        if outcome.feasible and gain > 0 and gain - before < early_stop * gain:
            break
        control.max_pivots += stride
        outcome = simplex.resume(control)
    state = np.where(outcome.snapshot.state == BASIC, BASIC, AT_LOWER).astype(np.int8)
    bases[commodity] = Snapshot(state, outcome.snapshot.rooted)
    return outcome.flow, int(simplex.meter.tally[PIVOTS])
