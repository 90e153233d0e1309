"""Small networks on their way through a cluster. As objects, they would cost far more to send than to solve."""

from typing import NamedTuple

import numpy as np

from .._methods.simplex.answer import is_small
from .._model.network import Network, rules_of, view_of
from .._model.numbers import INT64_MAX
from .._model.solution import Attempt, NetworkSolution, Stats, Status

MOST_ARCS = 2000  # with more, the solve outweighs the objects
Reply = tuple[float, list[int], bytes] | None  # the objective, the counts, and the flow with the potentials


class Tiny(NamedTuple):
    is_exact: bool
    ends: bytes
    numbers: bytes  # costs, lower bounds and upper bounds
    supply: bytes


def as_tiny(item: object) -> Tiny | None:
    if (
        type(item) is not Network
        or item.n_arcs > MOST_ARCS
        or not is_small(item)
        or rules_of(item) is not None
    ):
        return None
    view = view_of(item)
    if view.gain is not None or view.low is not view.high:
        return None
    numbers = view.cost.tobytes() + view.lower.tobytes() + view.upper.tobytes()
    return Tiny(view.exact, view.tail.tobytes() + view.head.tobytes(), numbers, view.low.tobytes())


def solve_tiny(items: list[Tiny]) -> list[Reply]:
    from .._solve.stack import Stack, solve_stack

    kinds = [np.int64 if each.is_exact else np.float64 for each in items]
    ends = np.hstack([np.frombuffer(each.ends, np.int32).reshape(2, -1) for each in items])
    numbers = np.hstack(
        [np.frombuffer(each.numbers, kind).reshape(3, -1) for each, kind in zip(items, kinds, strict=True)],
        dtype=float,
    )
    supply = np.concatenate(
        [np.frombuffer(each.supply, kind) for each, kind in zip(items, kinds, strict=True)], dtype=float
    )
    arcs, nodes = np.cumsum(
        [(0, 0), *((len(each.ends) // 8, len(each.supply) // 8) for each in items)], axis=0
    ).T
    upper = np.where(numbers[2] == INT64_MAX, np.inf, numbers[2])
    optima, replies = (
        solve_stack(Stack(arcs, nodes, ends[0], ends[1], numbers[0], numbers[1], upper, supply, supply)),
        list[Reply](),
    )
    for place, (is_solved, objective, counts) in enumerate(
        zip(*(each.tolist() for each in optima[:3]), strict=True)
    ):
        both = np.append(
            optima.flow[arcs[place] : arcs[place + 1]], optima.potential[nodes[place] : nodes[place + 1]]
        )
        replies.append((objective, counts, both.astype(kinds[place]).tobytes()) if is_solved else None)
    return replies


def solution_of(network: Network, reply: tuple[float, list[int], bytes]) -> NetworkSolution:
    (objective, (pivots, degenerate, work), packed), view = reply, view_of(network)
    both, attempts = np.frombuffer(bytearray(packed), view.cost.dtype), (Attempt("simplex", "optimal", work),)
    stats = Stats(method="simplex", pivots=pivots, degenerate_pivots=degenerate, work=work, attempts=attempts)
    flow, potential = both[: network.n_arcs], both[network.n_arcs :]
    objective = int(objective) if view.exact else objective
    return NetworkSolution(
        network, Status.OPTIMAL, stats, objective=objective, flow=flow, potential=potential
    )
