"""What can really pass each arc. A switch multiplies that bound, so the lower it is, the stronger is the model.

Some optimal flow keeps all of these bounds at once, though not every feasible one does.
"""

import dataclasses
import math

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..._model.design.switched import Switched
from ..._model.linear import LinearProgram
from ..._runtime.jit import kernel
from ..._runtime.types import Array, Floats, Mask
from ..coupled.common import typical_cost

HUGE = 1e13  # times a typical amount: HiGHS cannot work with both
MOST_SWEEPS = 60
WORTH_A_SWEEP = 0.99  # a bound that falls below this share calls for another
SAFETY = 1e-13  # of the terms of a sum, for its rounding


def tightened(problem: Switched, program: LinearProgram) -> LinearProgram:
    """The program of the flows, with lower upper bounds."""
    program = _without_huge(program, typical_amount(problem, program))
    upper = by_rows(program, program.upper)
    by_paths = _by_paths(problem, program, upper)
    return dataclasses.replace(
        program, upper=by_rows(program, by_paths) if (by_paths < upper).any() else upper
    )


def amounts_needed(problem: Switched, program: LinearProgram) -> Floats:
    """All that must move, or must move if anything does."""
    needed = np.clip(0, np.append(program.low, program.lower), np.append(program.high, program.upper))
    return np.concatenate([np.abs(needed), problem.floors.amount, problem.batches.amount])


def typical_amount(problem: Switched, program: LinearProgram) -> float:
    if (needed := amounts_needed(problem, program)).any():
        return typical_cost(needed)
    room = np.abs(np.concatenate([program.upper, program.low, program.high]))
    return typical_cost(room[room <= min(1e3 * room.min(initial=math.inf, where=room > 0), 1e9)])


def _without_huge(program: LinearProgram, amount: float) -> LinearProgram:
    """Leaving out a bound only relaxes the search. The flows of its design are solved with all bounds."""
    lower, low = (np.where(each < -HUGE * amount, -math.inf, each) for each in (program.lower, program.low))
    upper, high = (np.where(each > HUGE * amount, math.inf, each) for each in (program.upper, program.high))
    return dataclasses.replace(program, lower=lower, upper=upper, low=low, high=high)


def by_rows(program: LinearProgram, upper: Floats) -> Floats:
    """No column can be more than its row leaves when the others give way."""
    rows, upper = sparse.csr_array(program.matrix), upper.copy()
    pattern = rows.indptr.astype(np.int64), rows.indices.astype(np.int64), rows.data
    for turn in range(MOST_SWEEPS):
        if not sweep(*pattern, program.low, program.high, program.lower, upper, turn % 2):
            break
    return np.maximum(upper, program.lower)


@kernel
def sweep(
    first: Array,
    column: Array,
    entry: Floats,
    low: Floats,
    high: Floats,
    lower: Floats,
    upper: Floats,
    is_back: int,
) -> bool:
    has_fallen = False
    for turn in range(len(low)):
        row = len(low) - 1 - turn if is_back else turn
        for sign in 1.0, -1.0:
            room = high[row] if sign > 0 else -low[row]
            size, is_whole = abs(room), room % 1 == 0
            for place in range(first[row], first[row + 1] if room < math.inf else first[row]):
                weight, own = sign * entry[place], column[place]
                term = weight * (lower[own] if weight > 0 else upper[own])
                room, size, is_whole = room - term, size + abs(term), is_whole and term % 1 == 0
            if not abs(room) < math.inf:
                continue
            room += 0 if is_whole and size < 2.0**52 else SAFETY * size
            for place in range(first[row], first[row + 1]):
                weight, own = sign * entry[place], column[place]
                most = lower[own] + max(room, 0) / weight
                if weight > 0 and most < upper[own]:
                    has_fallen |= most < WORTH_A_SWEEP * upper[own]
                    upper[own] = most
    return has_fallen


def products_of(problem: Switched) -> Array:
    """By node, the number of its connected part."""
    return _components(problem.network.tail, problem.network.head, problem.n_nodes, "weak")


def _components(tail: Array, head: Array, nodes: int, connection: str) -> Array:
    graph = sparse.csr_array((np.ones(len(tail), bool), (tail, head)), (nodes, nodes))
    labels: Array = connected_components(graph, connection=connection)[1]
    return labels


def _by_paths(problem: Switched, program: LinearProgram, upper: Floats) -> Floats:
    """Without gains, a flow is a sum of paths and cycles, and in the least of the optimal flows each has a reason.

    It serves a supply or a demand that must be met, or it passes an arc that earns, or one whose flow may not fall.
    """
    network, arcs, nodes = problem.network, problem.n_arcs, problem.n_nodes
    tail, head, lower, part = network.tail, network.head, program.lower[:arcs], products_of(problem)
    low, high, side = program.low[:nodes], program.high[:nodes], problem.flows
    may_not_fall: Mask = (
        1.0 * (side.low > -math.inf) @ (side.matrix > 0) + 1.0 * (side.high < math.inf) @ (side.matrix < 0)
        + problem.batches.matrix.sum(axis=0) > 0
    ) | (program.cost < 0)  # fmt: skip
    floors = problem.floors.matrix.tocoo()
    least = np.zeros(len(upper))
    np.maximum.at(
        least, floors.col[floors.data > 0], (problem.floors.amount[floors.row] / floors.data)[floors.data > 0]
    )
    reason = np.where(may_not_fall, upper, np.minimum(np.maximum(program.lower, least), upper))[:arcs]
    # A node that can give and take any amount ends each path. Arcs into it therefore lie on no cycle.
    is_inner = (low > -math.inf) | (high < math.inf)
    strong = _components(tail[is_inner[head]], head[is_inner[head]], nodes, "strong")
    is_cyclic = is_inner[head] & (strong[tail] == strong[head])

    def total(at: Array, amounts: Floats) -> Floats:
        return np.bincount(part[at], amounts, nodes)

    every = np.arange(nodes)
    gives = np.minimum(np.maximum(high, 0), np.bincount(tail, upper[:arcs], nodes))
    takes = np.minimum(np.maximum(-low, 0), np.bincount(head, upper[:arcs], nodes))
    needed = total(every, np.abs(np.clip(0, low, high))) + total(tail, reason)
    paths = np.minimum(np.minimum(total(every, gives), total(every, takes)), needed)[part[tail]]
    most = paths + np.where(
        is_cyclic, np.bincount(strong[tail], np.where(is_cyclic, reason, 0), nodes)[strong[tail]], 0
    )
    most = np.where(most % 1 == 0, most, most * (1 + SAFETY))
    is_plain = total(tail, (network.gain != 1) | (lower < 0))[part[tail]] == 0
    return np.append(np.where(is_plain, np.minimum(upper[:arcs], most), upper[:arcs]), upper[arcs:])
