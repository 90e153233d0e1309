"""Take bushes apart into paths, a few origins at a time, as all of them might not fit the memory."""

from collections.abc import Iterator

import numpy as np

from ...._model.routes import Bushes, PathFlows
from ...._model.traffic import Traffic
from ...._runtime.errors import VerificationError
from ...._runtime.jit import index, kernel, step
from ...._runtime.types import Array, Scalar
from ...graph.dijkstra import NO_PLACE
from ..roads import Roads, lay_roads
from .store import Workspace, fullest_into, unpack

PIECE = 1_000_000  # links
ROUNDING = 1e-12  # of the flow into a node, or of a demand: less is rounding


def paths_in_bushes(problem: Traffic, bushes: Bushes, origin: int | None = None) -> Iterator[PathFlows]:
    """Those of all origins, or of one."""
    roads, room = lay_roads(problem), PIECE
    _check_fit(roads, bushes)
    wanted = (
        np.arange(len(roads.origin))
        if origin is None
        else np.flatnonzero(roads.origin == roads.number[origin])
    )
    space = Workspace.allocate(roads)
    while len(wanted):
        paths = PathFlows(
            np.empty(room, np.int64), np.zeros(room + 1, np.int64), np.empty(room, np.int32), np.empty(room)
        )
        done, count = _unfold(roads, problem.n_arcs, bushes, wanted, space, paths)
        wanted, room = wanted[done:], room if done else 2 * room
        if count:
            yield PathFlows(
                paths.owner[:count],
                paths.first[: count + 1],
                paths.arcs[: paths.first[count]],
                paths.amount[:count],
            )


def _check_fit(roads: Roads, bushes: Bushes) -> None:
    """They may come from a file, and kernels check no index."""
    (tree, first, side, flow), links = bushes, len(roads.star.arc)
    if not (
        tree.shape == (len(roads.origin), links // 8 + 1)
        and (first[0], first[-1]) == (0, len(side))
        and (np.diff(first) >= 0).all()
        and len(flow) == len(side)
        and (side < links).all()
        and np.isfinite(flow).all()
    ):
        raise VerificationError("the routes are damaged, or are not for this problem")


@kernel
def _unfold(
    roads: Roads, own: int, bushes: Bushes, wanted: Array, space: Workspace, paths: PathFlows
) -> tuple[int, int]:
    """Return how many of the wanted bushes fitted, and their paths. The links below `own` are the problem's."""
    count = 0
    for done in range(len(wanted)):
        commodity, before = wanted[done], count
        unpack(roads, commodity, bushes, commodity, space)
        for node in range(len(space.bulk)):
            space.bulk[node] = 0  # from here on: the flow into each node that has a choice
        for entry in range(bushes.first[commodity], bushes.first[commodity + 1]):
            space.bulk[roads.star.head[bushes.side[entry]]] += bushes.flow[entry]
        for pair in range(roads.first_pair[commodity], roads.first_pair[commodity + 1]):
            left = roads.demand[pair]
            while left > 0 and space.search.via[roads.destination[pair]] != NO_PLACE:
                size, amount = _walk_back(roads, roads.destination[pair], left, space)
                end = paths.first[count]
                if end + size >= len(paths.arcs) or count == len(paths.owner):
                    return done, before
                for place in range(size - 1, -1, -1):
                    link = space.walk[index(place)]
                    space.flow[link] -= amount
                    paths.arcs[index(end)] = roads.star.arc[link]
                    end += roads.star.arc[link] < own
                paths.owner[count], paths.amount[count], paths.first[count + 1] = pair, amount, end
                count, left = count + 1, left - amount
    return len(wanted), count


@step
def _walk_back(roads: Roads, destination: Scalar, left: float, space: Workspace) -> tuple[int, float]:
    """Along the fullest links. Where rounding has used them all up, the tree leads the rest of the way."""
    node, size, amount, is_lost = index(destination), 0, left, False
    while space.search.via[node] != NO_PLACE:
        link = index(space.search.via[node])
        if space.bulk[node] > 0 and not is_lost:
            fullest = index(fullest_into(space, node))
            is_lost = fullest == NO_PLACE or space.flow[fullest] <= ROUNDING * space.bulk[node]
            if not is_lost:
                link, amount = fullest, min(amount, space.flow[fullest])
        if size == len(space.bulk):  # a cycle, which only a damaged file has
            node, size, amount, is_lost = index(destination), 0, left, True
            continue
        space.walk[index(size)], node = link, index(roads.star.tail[link])
        size += 1
    return size, left if amount >= left * (1 - ROUNDING) else amount
