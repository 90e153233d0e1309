"""Turns and zones as extra links, so that no method needs to know of them.

A junction with penalties or bans is opened up: each of its links gets an end of its own, and a *connector* joins two of
them for each turn that is allowed. A path may then pass that junction twice. Other connectors join a zone to the places
where its trips start and end. Connectors take no time but their penalty. Without turns or such zones there are none.

Stored bushes number their links as this module and `roads` do, so that order is part of the format.
"""

from typing import NamedTuple

import numpy as np

from ..._model.routes import gathered
from ..._model.traffic import Traffic
from ..._runtime.types import Array, Floats, Mask
from ..graph.star import forward_star


class Passages(NamedTuple):
    """The problem's links and nodes come first."""

    tail: Array
    head: Array
    is_closed: Mask  # by node
    penalty: Floats  # by class and connector


def passages(problem: Traffic) -> Passages:
    classes, turns = len(problem.classes), problem._turns
    if not (len(turns.before) or problem.zone_nodes):
        return Passages(problem.tail, problem.head, problem._is_closed, np.empty((classes, 0)))
    nodes, zone = np.arange(problem.n_nodes), problem._zone_of
    is_member, is_end = zone != nodes, np.zeros(len(nodes), bool)
    is_end[problem.zones] = is_end[problem.origin] = is_end[problem.destination] = True
    is_junction = np.isin(nodes, problem.head[turns.before]) & ~problem._is_closed
    is_opened = is_junction | (is_member & problem._is_closed)

    tail, head = problem.tail.astype(np.int64), problem.head.astype(np.int64)
    leaving, arriving = np.flatnonzero(is_opened[tail]), np.flatnonzero(is_opened[head])
    count = len(nodes) + len(leaving) + len(arriving)
    tail[leaving], head[arriving] = np.split(np.arange(len(nodes), count), [len(leaving)])

    before, after = _turns_at(problem, is_junction)
    penalty = np.array([turns.penalties(vehicle, before, after) for vehicle in range(classes)])
    allowed = (penalty < np.inf).any(axis=0)
    leaving = leaving[is_end[zone[problem.tail[leaving]]]]
    arriving = arriving[is_end[zone[problem.head[arriving]]]]
    plain = np.flatnonzero(is_member & ~is_opened)
    tails, heads = zip(
        (tail, head),
        (head[before[allowed]], tail[after[allowed]]),
        (zone[problem.tail[leaving]], tail[leaving]),
        (head[arriving], zone[problem.head[arriving]]),
        (zone[plain], plain),
        (plain, zone[plain]),
        strict=True,
    )
    is_closed = np.append(problem._is_closed | is_opened, np.zeros(count - len(nodes), bool))
    is_closed[zone[is_member]] = True
    free = np.zeros((classes, sum(map(len, tails[2:]))))
    return Passages(
        np.concatenate(tails), np.concatenate(heads), is_closed, np.hstack([penalty[:, allowed], free])
    )


def _turns_at(problem: Traffic, is_junction: Mask) -> tuple[Array, Array]:
    """Each link into one of these nodes, with each link out of it."""
    star, arriving = (
        forward_star(problem.tail, problem.head, problem.n_nodes),
        np.flatnonzero(is_junction[problem.head]),
    )
    first, places = gathered(star.first.astype(np.int64), problem.head[arriving])
    return np.repeat(arriving, np.diff(first)), star.arc[places].astype(np.int64)
