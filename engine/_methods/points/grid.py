"""City-block distances on a grid: flow between neighbours costs the same, and needs only a few arcs for each cell."""

import math

import numpy as np

from ..._model.network import Network
from ..._model.solution import Status
from ..._runtime.control import LimitReached
from ..._runtime.jit import index, kernel, step
from ..._runtime.types import Array, Floats, Indices, Scalar
from ..base import Request
from ..graph.residual import pass_flow
from ..graph.star import Star, forward_star
from .levels import Level, Plan

MOST_CELLS = 4  # for each point
FROM_POINTS = 500  # fewer are solved as quickly without


def along_grid(request: Request, level: Level) -> tuple[Plan, Floats, Floats] | None:
    """The grid has a plane through each coordinate of each point. None if that makes too many cells."""
    points, height = np.concatenate([level.sources.points, level.sinks.points]), level.shape[0]
    mass = np.append(level.sources.mass, -level.sinks.mass)
    if len(points) < FROM_POINTS or mass.sum() or level.sources.mass.sum() >= 2**53:
        return None
    planes, places = zip(*(np.unique(axis, return_inverse=True) for axis in points.T), strict=True)
    shape = [len(each) for each in planes]
    if not 1 < math.prod(shape) <= MOST_CELLS * len(points) or len(shape) > 32:
        return None
    cell, supply = np.asarray(np.ravel_multi_index(places, shape)), np.zeros(math.prod(shape), np.int64)
    np.add.at(supply, cell, mass)
    network = _grid(planes, supply)
    solution = request.solve_network(network, request.control)
    if solution.status != Status.OPTIMAL:
        raise LimitReached
    used, left = np.flatnonzero(solution.flow), supply.copy()
    flow = solution.flow[used].astype(np.int64)
    pass_flow(network.tail[used], network.head[used], flow, left)
    if left.any():  # float costs make float flows, which may have been rounded
        return None
    star = forward_star(network.tail[used], network.head[used], len(supply))
    sinks = forward_star(cell[height:], np.arange(level.shape[1]), len(supply))
    pairs, flow = np.empty((3, len(points) + len(used)), np.int64), flow[star.arc]
    demand, cursor = level.sinks.mass[sinks.head], sinks.first.copy()
    count = _follow(cell[:height], level.sources.mass.copy(), star, flow, sinks, demand, cursor, pairs)
    keys, same = np.unique(pairs[0, :count] << 32 | pairs[1, :count], return_inverse=True)
    amounts = np.bincount(same, pairs[2, :count]).astype(np.int64)
    potential = solution.potential[cell].astype(float)
    potential -= potential[0]
    return (
        Plan(keys >> 32, keys & 0xFFFFFFFF, amounts),
        np.append(potential[:height], 0),
        np.append(potential[height:], 0),
    )


def _grid(planes: tuple[Floats, ...], supply: Array) -> Network:
    node, tails, heads, costs = np.arange(len(supply)).reshape([len(each) for each in planes]), [], [], []
    for axis, coordinates in enumerate(planes):
        lines = np.moveaxis(node, axis, -1)
        lower, upper = lines[..., :-1].ravel(), lines[..., 1:].ravel()
        tails += [lower, upper]
        heads += [upper, lower]
        costs += [np.tile(np.diff(coordinates), len(supply) // len(coordinates))] * 2
    return Network(np.concatenate(tails), np.concatenate(heads), np.concatenate(costs), supply)


@kernel
def _follow(
    cell: Array,
    supply: Array,
    star: Star,
    flow: Array,
    sinks: Star,
    demand: Array,
    cursor: Indices,
    pairs: Array,
) -> int:
    """Cut the flow into paths, each to the first sink that still needs some. Return the number of pairs.

    `flow` and `demand` are by place. Each path uses up a source, a sink or an arc; `cursor` has each cell's next sink.
    """
    count = 0
    for row in range(len(supply)):
        while supply[row] > 0:
            end, amount = index(cell[row]), supply[row]
            while cursor[end] == sinks.first[end + 1]:
                place = _way_on(star, flow, end)
                end, amount = star.head[place], min(amount, flow[place])
            node, sink = index(cell[row]), cursor[end]
            amount = min(amount, demand[sink])
            while node != end:
                place = _way_on(star, flow, node)
                flow[place] -= amount
                node = star.head[place]
            supply[row] -= amount
            demand[sink] -= amount
            cursor[end] += demand[sink] == 0
            pairs[0, count], pairs[1, count], pairs[2, count] = row, sinks.head[sink], amount
            count += 1
    return count


@step
def _way_on(star: Star, flow: Array, node: Scalar) -> Scalar:
    """The place of an arc that still carries flow. What enters a cell whose sinks are full must leave it."""
    place = star.first[node]
    while flow[place] == 0:
        place = index(place + 1)
    return place
