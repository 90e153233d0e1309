"""Deliver the masses that float pivots lose beside far larger ones, such as the tails of a histogram."""

import numpy as np

from ..._runtime.control import WORK_PER_CALL, Control
from ..._runtime.types import Floats
from ..graph.incidence import FlowArcs
from ..graph.queue import dequeue
from ..graph.repair import BALANCED, STUCK, Repair, balance
from ..standard_form import StandardForm
from .forest import Forest

OWN_SHARE = 2.0**-34  # of a node's flows: what its balance may miss by, well within what the proof allows
# Supplies that rounding has unbalanced must miss somewhere. This many times their rounding fits one large node.
ROOM_FOR_ROUNDING = 1000
MOST_STUCK = 8  # nodes that find no path, each after a search of all that it can reach


def deliver_small_masses(
    net: StandardForm, forest: Forest, potential: Floats, rounding: float, control: Control
) -> None:
    """Change an optimal flow and its potentials in place, until each node is balanced to a share of its own flows."""
    share = max(OWN_SHARE, ROOM_FOR_ROUNDING * rounding)
    missed, passing = np.abs(forest.excess), np.abs(net.supply)
    if (missed <= share * passing).all():
        return
    used = np.flatnonzero(forest.flow)
    for end in net.tail, net.head:
        passing += np.bincount(end[used], np.abs(forest.flow[used]), len(passing))
    if (missed <= share * passing).all():
        return
    arcs = FlowArcs(*(each.copy() for each in net[:-1]), forest.flow)
    repair, stuck = Repair.of(arcs, net.supply.copy(), potential, share), 0
    while stuck < MOST_STUCK and (code := balance(repair, int(repair.work[0]) + WORK_PER_CALL)) != BALANCED:
        if code == STUCK:
            dequeue(repair.unbalanced)
            stuck += 1
        elif control.out_of_time():
            break
    control.work += int(repair.work[0])
