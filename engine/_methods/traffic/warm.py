"""An earlier solution's paths, for a problem that may have other demands, costs or links."""

from collections import Counter

import numpy as np

from ..._model.network import view_of
from ..._model.traffic import Traffic
from ..._model.traffic_solution import TrafficSolution
from ..._runtime.errors import InputError
from ..._runtime.types import Array
from ..graph.paths import Paths
from .roads import Roads


def paths_from(start: object, problem: Traffic, roads: Roads) -> Paths:
    """Nodes are matched by their labels. A pair whose old paths are all gone, or that is new, gets none."""
    pairs = len(roads.demand)
    if start is not None and not isinstance(start, TrafficSolution):
        raise InputError(f"start must be the solution of a traffic problem, not {type(start).__name__}")
    used = None if start is None or start.certificate is not None else start._known_paths
    if start is None or used is None or not len(used.owner):
        return Paths.allocate(pairs, 0, 0)
    old = start.problem
    node = np.array([view_of(problem.network).numbers.get(label, -1) for label in old.labels])
    if (node < 0).all():
        raise InputError("the start does not fit: none of its nodes is one of the problem's")
    link = _match_links(node[old.tail], node[old.head], problem)[used.arcs]
    is_barred = (link < 0) | problem._is_closed[node[old.tail]][used.arcs]
    is_barred[used.first[:-1]] = link[used.first[:-1]] < 0
    is_sound = ~np.logical_or.reduceat(is_barred, used.first[:-1]) & (used.amount > 0)

    names = {name: place for place, name in enumerate(problem.classes)}
    vehicle = np.array([names.get(name, -1) for name in old.classes])[old._trips.vehicle]
    had = _keys(problem, vehicle, node[old._trips.origin], node[old._trips.destination])[used.owner]
    order = np.flatnonzero(is_sound)[np.argsort(had[is_sound], kind="stable")]
    wanted = _keys(problem, *problem._trips[:3])
    first, stop = (np.searchsorted(had[order], wanted, side) for side in ("left", "right"))
    owner = np.repeat(np.arange(pairs), stop - first)
    chosen = order[np.arange(len(owner)) + np.repeat(stop - np.cumsum(stop - first), stop - first)]

    place = np.append(np.argsort(roads.star.arc), 0).astype(np.uint32)
    backward = Paths(first, len(link) - used.first[::-1], place[link[::-1]], used.amount[::-1].astype(float))
    paths = backward.chosen(len(had) - 1 - chosen, owner, pairs)
    paths.fill(roads.demand)
    return paths


def _keys(problem: Traffic, vehicle: Array, origin: Array, destination: Array) -> Array:
    return (vehicle.astype(np.int64) * problem.n_nodes + origin) * problem.n_nodes + destination


def _match_links(tail: Array, head: Array, problem: Traffic) -> Array:
    """The problem's number for each of these links, or -1. Parallel links are matched in order."""
    if np.array_equal(tail, problem.tail) and np.array_equal(head, problem.head):
        return np.arange(len(tail))
    numbers = {key: link for link, key in enumerate(_ranked(problem.tail, problem.head))}
    return np.array([numbers.get(key, -1) for key in _ranked(tail, head)])


def _ranked(tail: Array, head: Array) -> list[tuple[tuple[int, int], int]]:
    seen: Counter[tuple[int, int]] = Counter()
    keys = []
    for ends in zip(tail.tolist(), head.tolist(), strict=True):
        seen[ends] += 1
        keys.append((ends, seen[ends]))
    return keys
