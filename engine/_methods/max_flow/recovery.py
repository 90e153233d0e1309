"""Make a flow of a pseudoflow: send each excess back to the source, and each deficit on to the sink."""

import numpy as np

from ..._runtime.jit import index, kernel, signed
from ..._runtime.types import Array, Indices
from ..graph.residual import Flows
from ..graph.star import Star, forward_star

UNSEEN, ON_PATH, LISTED = range(3)


def recover(flows: Flows, excess: Array, source: int, sink: int) -> None:
    """Only flow is taken away, and none from an arc of the minimum cut."""
    used = np.empty(len(flows.flow) + 1, np.uint32)
    used = used[: cancel_at_terminals(flows, excess, source, sink, used)]
    tail, head = flows.tail[used], flows.head[used]
    left = -excess
    for near, far in (head, tail), (tail, head):
        left = -left  # before the optimum, withdrawing an excess can fill a deficit
        left[[source, sink]] = 0
        starts = np.flatnonzero(left > 0)
        if len(starts):
            star, flow = forward_star(near, far, len(left)), flows.flow
            star.arc[:] = used[star.arc]
            path, order = np.empty((2, len(left)), np.uint32)
            count = sort(star, flow, starts, star.first.copy(), np.zeros(len(left), np.int8), path, order)
            withdraw(star, flow, order[:count], left)


@kernel
def cancel_at_terminals(flows: Flows, excess: Array, source: int, sink: int, used: Indices) -> int:
    """Most of it never left its node. List the arcs that still carry flow."""
    count = 0
    for arc in range(len(flows.flow)):
        if flows.flow[arc] == 0:
            continue
        tail, head = index(flows.tail[arc]), index(flows.head[arc])
        if tail == source or head == sink:
            node, sign = (head, 1) if tail == source else (tail, -1)
            amount = min(max(sign * excess[node], 0), flows.flow[arc])
            flows.flow[arc] -= amount
            excess[node] -= sign * amount
        used[count] = arc
        count += flows.flow[arc] > 0
    return count


@kernel
def sort(
    star: Star, flow: Array, starts: Array, current: Indices, state: Array, path: Indices, order: Indices
) -> int:
    """List the nodes that the starts reach, each after all that it leads to. Cycles are cancelled on the way."""
    count = 0
    for start in starts:
        depth, path[0] = -(state[start] != UNSEEN), start
        while depth >= 0:
            node = path[index(depth)]
            state[node], place = ON_PATH, current[node]
            if place == star.first[node + 1]:
                state[node], order[count], count, depth = LISTED, node, count + 1, depth - 1
            elif flow[star.arc[place]] == 0 or state[star.head[place]] == LISTED:
                current[node] += 1
            elif state[star.head[place]] == UNSEEN:
                depth += 1
                path[index(depth)] = star.head[place]
            else:
                top, amount = depth, flow[star.arc[place]]
                while path[index(top)] != star.head[place]:
                    top -= 1
                    amount = min(amount, flow[star.arc[current[path[index(top)]]]])
                for turn in range(depth, top - 1, -1):
                    flow[star.arc[current[path[index(turn)]]]] -= amount
                    state[path[index(turn)]] = UNSEEN
                depth = top
    return count


@kernel
def withdraw(star: Star, flow: Array, order: Indices, excess: Array) -> None:
    for node in order[::-1]:
        for place in range(signed(star.first[node]), signed(star.first[node + 1])):
            amount = min(max(excess[node], 0), flow[star.arc[index(place)]])
            flow[star.arc[index(place)]] -= amount
            excess[node] -= amount
            excess[star.head[index(place)]] += amount
