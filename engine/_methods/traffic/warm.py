"""An earlier solution's paths, for a problem that may have other demands, costs, links or turns."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from ..._model.network import view_of
from ..._model.routes import PathFlows, gathered
from ..._model.traffic import Traffic
from ..._model.traffic_solution import TrafficSolution
from ..._runtime.errors import InputError
from ..._runtime.types import Array, Mask
from ..graph.paths import Paths
from .roads import Roads


def paths_from(start: object, problem: Traffic, roads: Roads) -> Paths:
    """A pair whose old paths are all gone, or that is new, gets none."""
    pieces, pairs = list(carried_over(start, problem, roads)), len(roads.demand)
    if not pieces:
        return Paths.allocate(pairs, 0, 0)
    owner, sizes, links, flow = map(
        np.concatenate, zip(*(each._replace(first=np.diff(each.first)) for each in pieces), strict=True)
    )
    order = np.argsort(owner, kind="stable")
    backward = Paths(owner, np.append(0, np.cumsum(sizes[::-1])), links[::-1].astype(np.uint32), flow[::-1])
    return backward.chosen(len(owner) - 1 - order, owner[order], pairs)


def carried_over(start: object, problem: Traffic, roads: Roads) -> Iterator[PathFlows]:
    """The paths that are still open, in the numbers of `roads` and scaled to its demands, some origins at a time.

    Nodes are matched by their labels. A file's label 7 is text, and fits a DataFrame's number 7.
    """
    if start is not None and not isinstance(start, TrafficSolution):
        raise InputError(f"start must be the solution of a traffic problem, not {type(start).__name__}")
    if start is None or start.certificate is not None or start._routes is None or not len(roads.demand):
        return
    old, trips = start.problem, problem._trips
    numbers = {str(label): node for node, label in enumerate(problem.labels)} | view_of(
        problem.network
    ).numbers
    node = np.array([numbers.get(label, numbers.get(str(label), -1)) for label in old.labels], np.int64)
    if len(node) and (node < 0).all():
        raise InputError("the start does not fit: none of its nodes is one of the problem's")
    place = np.append(np.argsort(roads.star.arc), -1)[_match_links(node[old.tail], node[old.head], problem)]
    names = {name: number for number, name in enumerate(problem.classes)}
    vehicle = np.array([names.get(name, -1) for name in old.classes])
    width = problem.n_nodes + 1  # so that a node that is gone matches none
    commodities = roads.vehicle * np.int64(width) + trips.origin[roads.first_pair[:-1]]
    for used in start._pieces():
        source = vehicle[old._trips.vehicle[used.owner]] * width + node[old._trips.origin[used.owner]]
        had = source * width + node[old._trips.destination[used.owner]]
        pairs = gathered(roads.first_pair, np.flatnonzero(np.isin(commodities, source)))[1]
        wanted = (trips.vehicle[pairs] * np.int64(width) + trips.origin[pairs]) * width + trips.destination[
            pairs
        ]
        order = np.flatnonzero(used.amount > 0)[np.argsort(had[used.amount > 0], kind="stable")]
        first, stop = (np.searchsorted(had[order], wanted, side) for side in ("left", "right"))
        chosen = order[
            np.arange((stop - first).sum()) + np.repeat(stop - np.cumsum(stop - first), stop - first)
        ]
        if len(chosen):
            paths = used.some(chosen)
            paths = _open(
                problem, roads, paths._replace(owner=np.repeat(pairs, stop - first), arcs=place[paths.arcs])
            )
            group = np.unique(paths.owner, return_inverse=True)[1]
            yield paths._replace(
                amount=paths.amount / np.bincount(group, paths.amount)[group] * roads.demand[paths.owner]
            )


def _open(problem: Traffic, roads: Roads, paths: PathFlows) -> PathFlows:
    """Those that their class may take, with their connectors. A link that is gone is -1."""
    if len(roads.star.arc) > problem.n_arcs:
        paths = with_connectors(problem, roads, paths)
    if not len(roads.star.arc):
        return paths.some(paths.owner[:0])
    is_shut: Mask = roads.star.tail[paths.arcs] < roads.first_through
    is_shut[paths.first[:-1]] = False
    is_shut |= paths.arcs < 0
    if roads.barrier.any():
        is_shut |= roads.barrier[paths.each_arc(problem._trips.vehicle[paths.owner]), paths.arcs] > 0
    is_whole = (
        roads.star.tail[paths.arcs[paths.first[:-1]]] == roads.number[problem._trips.origin[paths.owner]]
    )
    is_whole &= roads.star.head[paths.arcs[paths.first[1:] - 1]] == roads.destination[paths.owner]
    is_whole &= ~np.logical_or.reduceat(is_shut, paths.first[:-1])
    return paths if is_whole.all() else paths.some(np.flatnonzero(is_whole))


def with_connectors(problem: Traffic, roads: Roads, paths: PathFlows) -> PathFlows:
    """For paths of the problem's links, in the numbers of `roads`. A connector that is missing is -1."""
    star, starts, ends = roads.star, paths.first[:-1], paths.first[1:]
    tail, head = star.tail[paths.arcs], star.head[paths.arcs]
    before = np.roll(head, 1)
    before[starts] = roads.number[problem._trips.origin[paths.owner]]
    gaps, short = (
        np.flatnonzero(before != tail),
        np.flatnonzero(head[ends - 1] != roads.destination[paths.owner]),
    )
    wanted = np.append(head[ends[short] - 1], before[gaps]).astype(np.int64) << 32
    wanted |= np.append(roads.destination[paths.owner[short]], tail[gaps])
    connectors = np.flatnonzero(star.arc >= problem.n_arcs)
    keys = star.tail[connectors].astype(np.int64) << 32 | star.head[connectors]
    order = np.argsort(keys)
    found = order[np.searchsorted(keys, wanted, sorter=order).clip(max=len(keys) - 1)]
    arcs = np.insert(
        paths.arcs, np.append(ends[short], gaps), np.where(keys[found] == wanted, connectors[found], -1)
    )
    added = np.bincount(np.append(short, np.searchsorted(ends, gaps, "right")), minlength=len(ends))
    return paths._replace(arcs=arcs, first=paths.first + np.append(0, np.cumsum(added)))


def _match_links(tail: Array, head: Array, problem: Traffic) -> Array:
    """The problem's number for each of these links, or -1. Parallel links are matched in order."""
    if np.array_equal(tail, problem.tail) and np.array_equal(head, problem.head):
        return np.arange(len(tail))
    numbers = {key: link for link, key in enumerate(_ranked(problem.tail, problem.head))}
    return np.array([numbers.get(key, -1) for key in _ranked(tail, head)], np.int64)


def _ranked(tail: Array, head: Array) -> list[tuple[tuple[int, int], int]]:
    seen: Counter[tuple[int, int]] = Counter()
    keys = []
    for ends in zip(tail.tolist(), head.tolist(), strict=True):
        seen[ends] += 1
        keys.append((ends, seen[ends]))
    return keys
