"""Networks with long paths, and large transportation problems."""

import numpy as np
from numpy.typing import ArrayLike

from spanflow import InputError, Network
from spanflow._model.network import MAX_SIZE
from spanflow._runtime.errors import whole_number
from spanflow._runtime.types import Array

from ._gains import _grid, _random

MOST_COST, MOST_CAPACITY = 10_000, 1000
SKIPS, AROUND, AROUND_COST = 5, 3, 8
SKIP_SUPPLY_PER_ROW = 1200
EXPRESS_EVERY = 8  # nodes: the spacing of the fast roads


def _between_ends(node: Array, arcs: list[ArrayLike], supply: int) -> Network:
    """A source feeds the first column and a sink drains the last. A very dear direct arc keeps it feasible."""
    source, sink, rows = node.size, node.size + 1, node.shape[1]
    ends = [
        np.concatenate([np.full(rows, source), node[-1], [source]]),
        np.concatenate([node[0], np.full(rows, sink), [sink]]),
        np.append(np.zeros(2 * rows, int), MOST_COST * (len(node) + rows)),
        np.full(2 * rows + 1, supply),
    ]
    tail, head, cost, upper = map(np.append, arcs, ends)
    order = np.argsort(tail, kind="stable")
    supplies = np.append(np.zeros(node.size, int), [supply, -supply])
    return Network(tail[order], head[order], cost[order], supplies, upper=upper[order])


def grid(columns: int = 128, rows: int = 128, *, seed: int = 0) -> Network:
    """Arcs to the next column, and both ways within a column, with random costs and capacities."""
    node, rng = _grid(4, columns=columns, rows=rows), _random(seed)
    tail = np.concatenate([node[:-1].ravel(), node[:, :-1].ravel(), node[:, 1:].ravel()])
    head = np.concatenate([node[1:].ravel(), node[:, 1:].ravel(), node[:, :-1].ravel()])
    cost, upper = (rng.randint(1, most + 1, len(tail)) for most in (MOST_COST, MOST_CAPACITY))
    return _between_ends(node, [tail, head, cost, upper], MOST_CAPACITY // 4 * rows)


def skip_grid(columns: int = 512, rows: int = 32, *, seed: int = 0) -> Network:
    """Dear arcs along each row, 1 to 5 columns ahead, whose capacities halve with each column skipped;
    and cheap arcs to the next three nodes around each column. A simplex is slow on these."""
    node, rng = _grid(SKIPS + AROUND + 2, columns=columns, rows=rows), _random(seed)
    kinds = [
        (node[:-reach], node[reach:], MOST_COST, MOST_CAPACITY >> (reach - 1))
        for reach in range(1, SKIPS + 1)
    ]
    kinds += [
        (node, np.roll(node, -turn, axis=1), AROUND_COST, MOST_CAPACITY) for turn in range(1, AROUND + 1)
    ]
    parts = [
        (
            tail.ravel(),
            head.ravel(),
            rng.randint(1, cost + 1, tail.size),
            rng.randint(1, upper + 1, tail.size),
        )
        for tail, head, cost, upper in kinds
    ]
    return _between_ends(
        node, list(map(np.concatenate, zip(*parts, strict=True))), SKIP_SUPPLY_PER_ROW * rows
    )


def road_like(side: int = 128, terminals: int = 40, *, seed: int = 0) -> Network:
    """Two-way streets between side x side scattered crossings, a quarter of them missing, within a mesh of
    fast wide roads. Costs are travel times. Each of the `terminals` sources and sinks is on a fast road."""
    node, rng = _grid(4, rows=side, columns=side), _random(seed)
    place = np.indices(node.shape).reshape(2, -1)
    is_fast = place % EXPRESS_EVERY == 0
    on_mesh = np.flatnonzero(is_fast.any(axis=0))
    if 2 * whole_number("terminals", terminals, 1) > len(on_mesh):
        raise InputError(f"a side of {side} has room for {len(on_mesh) // 2} terminals")
    one, other = np.append(node[:-1], node[:, :-1]), np.append(node[1:], node[:, 1:])
    fast = (is_fast[:, one] & is_fast[:, other]).any(axis=0)
    spot = place + rng.uniform(-0.4, 0.4, place.shape)
    cost = np.ceil(np.hypot(*(spot[:, one] - spot[:, other])) * np.where(fast, 400, 1000)).astype(int)
    upper = np.where(fast, MOST_CAPACITY, rng.randint(50, 300, len(one)))
    kept = fast | (rng.rand(len(one)) < 0.75)
    # A dear lane without a capacity beside each fast road keeps it feasible.
    one, other, cost = (
        np.append(each[kept], each[fast] * factor) for each, factor in ((one, 1), (other, 1), (cost, 10))
    )
    upper = np.append(upper[kept], np.full(fast.sum(), np.inf))
    supply = np.zeros(node.size, int)
    supply[rng.permutation(on_mesh)[: 2 * terminals]] = np.repeat([MOST_CAPACITY, -MOST_CAPACITY], terminals)
    return Network(
        np.append(one, other), np.append(other, one), np.tile(cost, 2), supply, upper=np.tile(upper, 2)
    )


def transportation_arrays(nodes: int, arcs: int, seed: int) -> tuple[Array, Array, Array, Array]:
    sources, rng = whole_number("nodes", nodes, 2) // 2, _random(seed)
    sinks, degree = nodes - sources, whole_number("arcs", arcs, 1) // sources
    if not 2 <= degree <= sinks or arcs > MAX_SIZE:
        raise InputError(
            f"{nodes:,} nodes take from {2 * sources:,} to {min(sources * sinks, MAX_SIZE):,} arcs"
        )
    # Each source gets one sink from each of `degree` runs, so that no two of its arcs are parallel.
    starts = (np.arange(degree + 1) * sinks // degree).astype(np.int32)
    head = rng.randint(0, 2**31 - 1, (sources, degree), np.int32)
    head %= np.diff(starts)
    head += starts[:-1] + np.int32(sources)
    # The supplies are those of a flow on two arcs of each source, which makes it feasible.
    amount = rng.randint(1, MOST_CAPACITY // 2, (sources, 2))
    used = np.take_along_axis(head, rng.randint(0, degree, (sources, 2)), axis=1)
    supply = -np.bincount(used.ravel(), amount.ravel(), nodes).astype(np.int64)
    supply[:sources] = amount.sum(axis=1)
    tail = np.repeat(np.arange(sources, dtype=np.int32), degree)
    return tail, head.ravel(), rng.randint(1, MOST_COST + 1, len(tail), np.int32), supply


def random_transportation(nodes: int = 1000, arcs: int = 50_000, *, seed: int = 0) -> Network:
    """Half of the nodes are sources, each with as many arcs, without capacities and with random costs."""
    return Network(*transportation_arrays(nodes, arcs, seed))
