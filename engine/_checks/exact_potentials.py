"""The last resort for a pure network whose costs lie so far apart that no float potentials can carry them all.

Every float is a fraction. So Bellman and Ford's method can correct the potentials with no rounding at all.
"""

from collections import deque
from fractions import Fraction

import numpy as np

from .._model.view import View
from .._runtime.types import Floats, Mask
from .floats import ROUNDING, TOLERANCE, least_size

MOST_SCANS = 200  # of each node on average. Round a cycle that pays, the corrections would never end


def can_be_corrected(view: View, flow: Floats, potential: Floats, can_give: Mask, can_take: Mask) -> bool:
    """Whether potentials that differ from these only by rounding leave no reduced cost beyond the tolerance.

    The masks say which nodes' net outflows could rise, and which could fall. A last node stands for those ranges.
    """
    hub, least = len(potential), min(least_size(view.cost), np.finfo(float).max)
    free = TOLERANCE * np.maximum(np.abs(view.cost), least)
    arriving: list[list[tuple[int, Fraction]]] = [[] for _ in range(hub + 1)]
    for sign, tails, heads, is_open in (
        (1, view.tail, view.head, flow < view.upper),
        (-1, view.head, view.tail, flow > view.lower),
    ):
        for arc in np.flatnonzero(is_open).tolist():
            arriving[heads[arc]].append(
                (int(tails[arc]), Fraction(sign * view.cost[arc]) + Fraction(free[arc]))
            )
    for node in np.flatnonzero(can_give).tolist():
        arriving[node].append((hub, Fraction(TOLERANCE * least)))
    arriving[hub] = [(node, Fraction(TOLERANCE * least)) for node in np.flatnonzero(can_take).tolist()]

    price, leeway = (
        [*map(Fraction, potential.tolist()), Fraction()],
        Fraction(ROUNDING * np.abs(potential).max()),
    )
    lowest, queue, is_waiting = [each - leeway for each in price], deque(range(hub + 1)), [True] * (hub + 1)
    for _ in range(MOST_SCANS * (hub + 1)):
        if not queue:
            return True
        head = queue.popleft()
        is_waiting[head] = False
        for tail, cost in arriving[head]:
            if price[tail] > cost + price[head]:
                price[tail] = cost + price[head]
                if price[tail] < lowest[tail]:
                    return False
                if not is_waiting[tail]:
                    is_waiting[tail] = True
                    queue.append(tail)
    return False
