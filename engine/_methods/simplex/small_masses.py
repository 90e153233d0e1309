"""Deliver the masses that float pivots lose beside far larger ones, such as the tails of a histogram."""

import numpy as np

from ..._runtime.control import WORK_PER_CALL, Control
from ..._runtime.types import Floats
from ..graph.incidence import FlowArcs
from ..graph.queue import dequeue
from ..graph.repair import BALANCED, OWN_SHARE, STUCK, Repair, balance, tolerance_for
from ..standard_form import StandardForm
from .forest import Forest

MOST_STUCK = 8  # nodes that find no path, each after a search of all that it can reach


def deliver_small_masses(
    net: StandardForm, forest: Forest, potential: Floats, rounding: float, control: Control
) -> None:
    """Change an optimal flow and its potentials in place, until each node is balanced to a share of its own flows."""
    share = tolerance_for(rounding) or OWN_SHARE
    missed, passing = np.abs(forest.excess), np.abs(net.supply)
    if (missed <= share * passing).all():
        return
    used = np.flatnonzero(forest.flow)
    for end in net.tail, net.head:
        passing += np.bincount(end[used], np.abs(forest.flow[used]), len(passing))
    if (missed <= share * passing).all():
        return
    arcs = FlowArcs._make([*(each.copy() for each in net[:-1]), forest.flow])
    repair, stuck = Repair.of(arcs, net.supply.copy(), potential, share), 0
    while stuck < MOST_STUCK and (code := balance(repair, int(repair.work[0]) + WORK_PER_CALL)) != BALANCED:
        if code == STUCK:
            dequeue(repair.unbalanced)
            stuck += 1
        elif control.out_of_time():
            break
    control.work += int(repair.work[0])
