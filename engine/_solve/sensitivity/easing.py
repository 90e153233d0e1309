"""The least easing that makes a problem feasible.

Each limit gets a variable that lets it be passed, at a cost of 1 a unit, and nothing else costs anything. Fixed
supplies and demands are lessened only if the limits alone cannot do it.
"""

import math

import numpy as np

from ..._model.linear import LinearProgram
from ..._model.multi import Multicommodity
from ..._model.network import Between, Network, view_of
from ..._model.numbers import concatenated
from ..._model.problem import Problem
from ..._model.side import SideConstrained
from ..._model.solution import Status
from ..._runtime.errors import NoSolutionError
from ..._runtime.types import Array, Record
from ..front import solve
from .limits import UP
from .optimum import expansion_of, stage_of
from .shared_limits import all_limits

FIXED = "supply", "demand"
NOISE = 1e-9  # of the largest easing


def least_easing(problem: Problem) -> list[Record]:
    """A row for each limit to ease, the largest amount first."""
    expansion, plain = expansion_of(problem), stage_of(problem)
    for with_fixed in False, True:
        if not (kinds := all_limits(problem, expansion, with_fixed)):
            continue
        place, side = (np.concatenate([getattr(each, name) for each in kinds]) for name in ("place", "side"))
        reach = concatenated(np.where(each.stops_at_zero, abs(each.value), math.inf) for each in kinds)
        kind = np.repeat(np.arange(len(kinds)), [len(each.place) for each in kinds])
        # No path passes more limits than there are nodes.
        price = np.where([each.kind in FIXED for each in kinds], getattr(plain, "n_nodes", 0) + 2, 1)[kind]
        elastic = (_network if isinstance(plain, Network) else _program)(plain, place, side, reach, price)
        if (solution := solve(elastic, progress=False)).status == Status.OPTIMAL:
            amount = np.abs(solution.flow[len(solution.flow) - len(place) :])
            entry = np.concatenate([np.arange(len(each.place)) for each in kinds])
            used = np.flatnonzero(amount > (amount.dtype.kind == "f") * NOISE * amount.max(initial=0))
            return [
                kinds[kind[each]].describe(entry[each]) | {"saves": math.nan, "up_to": amount.item(each)}
                for each in used[np.argsort(-amount[used], kind="stable")]
            ]
    raise NoSolutionError("no easing of the limits makes this problem feasible; its certificate says why")


def _network(network: Problem, place: Array, side: Array, reach: Array, price: Array) -> Problem:
    """Each place gets a twin. Those of the nodes come from a new node that can give or take any amount."""
    assert isinstance(network, Network)
    nodes = np.arange(network.n_nodes)
    own = (network.tail, network.head, network.gain)
    tail, head, gain = (
        np.append(arcs, np.append(arcs, more)[place])
        for arcs, more in zip(own, (np.full_like(nodes, len(nodes)), nodes, np.ones_like(nodes)), strict=True)
    )
    low, high = view_of(network).given_range
    return Network(
        tail,
        head,
        np.append(np.zeros(network.n_arcs, np.int64), side * price),
        Between(concatenated([low, np.array([-math.inf])]), concatenated([high, np.array([math.inf])])),
        lower=concatenated([network.lower, np.where(side == UP, 0, -reach)]),
        upper=concatenated([network.upper, np.where(side == UP, reach, 0)]),
        gain=gain,
    )


def _program(problem: Problem, place: Array, side: Array, reach: Array, price: Array) -> Problem:
    """A column's twin has the same entries, and a row's has -1 in that row."""
    from scipy import sparse

    assert isinstance(problem, SideConstrained | Multicommodity | LinearProgram)
    program = problem._program()
    rows, columns = program.matrix.shape
    if isinstance(problem, Multicommodity):  # the capacities are its last rows
        is_limited = problem.capacity < math.inf
        place = columns + rows - is_limited.sum() + np.cumsum(is_limited)[place] - 1
    elif isinstance(problem, SideConstrained):  # its extra variables have columns, and one row
        is_node, is_row = place >= problem.n_arcs, place >= problem.n_arcs + problem.n_nodes
        place = place + is_node * len(problem.extra_cost) + is_row
    twins = sparse.hstack([program.matrix, -sparse.eye_array(rows)], "csc")[:, place]
    reach = reach.astype(float)
    return LinearProgram(
        sparse.hstack([program.matrix, twins], "csc"),
        np.append(np.zeros(columns), side * price),
        np.append(program.lower, np.where(side == UP, 0, -reach)),
        np.append(program.upper, np.where(side == UP, reach, 0)),
        program.low,
        program.high,
    )
