"""Many small networks, laid end to end, and solved and checked in one compiled loop.

It gives only plain optima. Whatever else it meets is left for `solve`, which finds a certificate or names the fault.
"""

from typing import NamedTuple

import numpy as np

from .._checks.exact import cost_if_optimal
from .._checks.inexact import is_optimal_with_margin
from .._methods.simplex import one_call
from .._methods.simplex.answer import SMALL_ARCS, SMALL_NODES
from .._methods.simplex.one_call import (
    BY_ARC,
    COST,
    FLOW,
    LOWER,
    OBJECTIVE,
    POTENTIAL,
    UPPER,
    solve_in_one_call,
    space_for,
)
from .._methods.simplex.probe import DEGENERATE, PIVOTS, WALKED
from .._methods.stacks import run_stack
from .._model.numbers import EXACT_IN_FLOAT, INT64_MAX
from .._runtime.jit import allocating_kernel, allocating_step
from .._runtime.types import Array, Floats, Mask


class Stack(NamedTuple):
    """A network's arcs are those from its `first_arc` to the next one's, and so with its nodes, which count from 0."""

    first_arc: Array
    first_node: Array
    tail: Array
    head: Array
    cost: Floats
    lower: Floats
    upper: Floats
    low: Floats
    high: Floats


class Optima(NamedTuple):
    is_solved: Mask
    objective: Floats
    counts: Array  # pivots, degenerate ones, and work
    flow: Floats
    potential: Floats


def solve_stack(stack: Stack) -> Optima:
    count, arcs, nodes = len(stack.first_arc) - 1, len(stack.tail), len(stack.low)
    whole, real = (
        tuple(np.array(each, kind) for each in part)
        for part, kind in ((stack[:4], np.int64), (stack[4:], float))
    )
    optima = Optima(
        np.zeros(count, np.bool_),
        np.full(count, np.nan),
        np.zeros((count, 3), np.int64),
        np.zeros(arcs),
        np.zeros(nodes),
    )
    run_stack(solve_all, (Stack._make(whole + real), optima), count, (arcs + nodes) // max(count, 1), 1)
    return optima


@allocating_kernel
def solve_all(at: Array, stop: int, stack: Stack, optima: Optima) -> None:
    for each in range(at[0], stop):
        arc, node = stack.first_arc[each], stack.first_node[each]
        arcs, nodes = stack.first_arc[each + 1] - arc, stack.first_node[each + 1] - node
        if not (arcs <= SMALL_ARCS and 0 < nodes <= SMALL_NODES):
            continue
        ends, numbers, supply = _laid_out(stack, arc, arcs, node, nodes)
        is_sound, is_whole = _judged(numbers, supply)
        if not is_sound:
            continue
        given, space = numbers[: UPPER + 1].copy(), space_for(len(supply), ends.shape[1])
        if solve_in_one_call(ends, numbers, supply, is_whole, False, *space[:]) != one_call.SOLVED:
            continue
        potential, objective = space.amounts[POTENTIAL, :-1], space.amounts[OBJECTIVE, -1]
        if not _is_proven(ends, given, supply, numbers[FLOW], potential, objective, is_whole):
            continue
        optima.is_solved[each], optima.objective[each], tally = True, objective, space.counters[0]
        optima.counts[each, 0], optima.counts[each, 1], optima.counts[each, 2] = (
            tally[PIVOTS],
            tally[DEGENERATE],
            tally[WALKED],
        )
        for place in range(arcs):
            optima.flow[arc + place] = numbers[FLOW, place]
        for place in range(nodes):
            optima.potential[node + place] = potential[place] - (
                potential[nodes] if len(supply) > nodes else 0
            )


@allocating_step
def _laid_out(stack: Stack, arc: int, arcs: int, node: int, nodes: int) -> tuple[Array, Floats, Floats]:
    """A node whose supply is a range gets an arc from one more node, or to it, or both."""
    more = 0
    for place in range(node, node + nodes):
        more += 2 * (stack.low[place] != stack.high[place])
    ends, numbers = np.empty((2, arcs + more), np.int32), np.zeros((BY_ARC, arcs + more))
    supply = np.zeros(nodes + (more > 0))
    for place in range(arcs):
        ends[0, place], ends[1, place], numbers[COST, place] = (
            stack.tail[arc + place],
            stack.head[arc + place],
            stack.cost[arc + place],
        )
        numbers[LOWER, place], numbers[UPPER, place] = stack.lower[arc + place], stack.upper[arc + place]
    for place in range(nodes):
        low, high = stack.low[node + place], stack.high[node + place]
        supply[place] = low if low > 0 or low != low else high if high < 0 else 0.0
        if more:
            supply[nodes] -= supply[place]
        if low != high:
            ends[0, arcs], ends[1, arcs], numbers[UPPER, arcs] = nodes, place, high - supply[place]
            ends[0, arcs + 1], ends[1, arcs + 1], numbers[UPPER, arcs + 1] = place, nodes, supply[place] - low
            arcs += 2
    return ends, numbers, supply


@allocating_step
def _judged(numbers: Floats, supply: Floats) -> tuple[bool, bool]:
    """Whether the numbers make a network and are exact in floats, and whether they are whole."""
    is_sound = is_whole = True
    for place in range(numbers.shape[1]):
        cost, lower, upper = numbers[COST, place], numbers[LOWER, place], numbers[UPPER, place]
        is_sound &= abs(cost) < EXACT_IN_FLOAT and 0 <= lower <= upper and lower < EXACT_IN_FLOAT
        is_whole &= np.floor(cost) == cost and np.floor(lower) == lower and np.floor(upper) == upper
    for amount in supply:
        is_sound &= abs(amount) < EXACT_IN_FLOAT
        is_whole &= np.floor(amount) == amount
    return is_sound, is_whole


@allocating_step
def _is_proven(
    ends: Array,
    given: Floats,
    supply: Floats,
    flow: Floats,
    potential: Floats,
    objective: float,
    is_whole: bool,
) -> bool:
    tail, head, nodes = ends[0], ends[1], len(supply)
    if not is_whole:
        sums = np.zeros((2, nodes))
        return is_optimal_with_margin(
            tail, head, given[COST], given[LOWER], given[UPPER], supply, flow, potential, objective, sums
        )
    by_arc, by_node = np.empty((4, len(flow)), np.int64), np.zeros((3, nodes), np.int64)
    for arc in range(len(flow)):
        by_arc[0, arc], by_arc[1, arc], by_arc[3, arc] = given[COST, arc], given[LOWER, arc], flow[arc]
        by_arc[2, arc] = np.int64(given[UPPER, arc]) if given[UPPER, arc] < EXACT_IN_FLOAT else INT64_MAX
    for node in range(nodes):
        by_node[0, node], by_node[1, node] = supply[node], potential[node]
    cost = cost_if_optimal(
        tail, head, by_arc[0], by_arc[1], by_arc[2], by_node[0], by_node[0], by_arc[3], by_node[1], by_node[2]
    )
    return bool(cost == objective)
