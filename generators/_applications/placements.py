"""Flow problems that give things their places, and one that routes a payment."""

import numpy as np
from numpy.random import RandomState
from scipy.spatial import KDTree

from spanflow import Network

from .parts import WIDE, Part, both_ways, field, join


def balanced_clusters(size: float, rng: RandomState) -> Network:
    """One step of k-means with a least and a greatest cluster size: many points, few centres."""
    n, k = int(50_000 * size), 20
    points = rng.normal(size=(8, 5))[rng.choice(8, n, p=rng.dirichlet(np.ones(8)))] * 2 + rng.normal(
        size=(n, 5)
    )
    centres = rng.normal(size=(k, 5)) + points[rng.choice(n, k)]
    distance = np.rint(1000 * np.linalg.norm(points[:, None] - centres, axis=2))
    least, most = int(0.9 * n / k), int(1.1 * n / k)
    return join(
        np.r_[np.ones(n), np.full(k, -least), k * least - n],
        (np.repeat(np.arange(n), k), n + np.tile(np.arange(k), n), 1, distance),
        (n + np.arange(k), n + k, most - least, 0),
    )


def task_placement(size: float, rng: RandomState) -> Network:
    """Tasks onto the machines of a data centre, by preference, by rack, anywhere, or not at all."""
    tasks, machines = int(120_000 * size), int(12_000 * size)
    racks, jobs = machines // 40, tasks // 60
    task, machine, rack, job, (anywhere, sink) = np.split(
        np.arange(tasks + machines + racks + jobs + 2), np.cumsum([tasks, machines, racks, jobs])
    )
    data = rng.lognormal(6, 1, tasks)
    popular = rng.dirichlet(np.ones(machines))
    return join(
        np.r_[np.ones(tasks), np.zeros(sink - tasks), -tasks],
        (
            task.repeat(4),
            rng.choice(machine, 4 * tasks, p=popular),
            1,
            np.rint(data.repeat(4) * rng.uniform(0, 0.5, 4 * tasks)),
        ),
        (
            task.repeat(2),
            rng.choice(rack, 2 * tasks),
            1,
            np.rint(data.repeat(2) * rng.uniform(0.4, 0.8, 2 * tasks)),
        ),
        (task, anywhere, 1, np.rint(data)),
        (task, rng.choice(job, tasks), 1, np.rint(data + rng.uniform(100, 5000, tasks))),
        (anywhere, rack, 400, 0),
        (rack[np.arange(machines) % racks], machine, 10, 0),
        (machine, sink, 9, 0),
        (job, sink, WIDE, 0),
    )


def matched_study(size: float, rng: RandomState) -> Network:
    """Give each treated patient two close controls, with the categories in balance."""
    treated, controls, kinds = int(10_000 * size), int(50_000 * size), 200
    distance, near = KDTree(rng.normal(size=(controls, 3))).query(rng.normal(0.4, 1, (treated, 3)), 60)
    kind, sink = treated + controls, treated + controls + kinds
    return join(
        np.r_[np.full(treated, 2), np.zeros(controls + kinds), -2 * treated],
        (np.arange(treated).repeat(60), treated + near, 1, np.rint(1000 * distance)),
        (np.arange(treated), sink, 2, 10**6),
        (treated + np.arange(controls), kind + rng.randint(0, kinds, controls), 1, 0),
        (kind + np.arange(kinds), sink, 2 * np.bincount(rng.randint(0, kinds, treated), minlength=kinds), 0),
        (kind + np.arange(kinds), sink, WIDE, 10**5),
    )


def cell_rows(size: float, rng: RandomState) -> Network:
    """Move a chip's cells as little as possible so that none overlap: the dual of difference constraints."""
    rows, length = int(200 * size**0.5), int(500 * size**0.5)
    cell, ground = np.arange(rows * length).reshape(rows, length), rows * length
    width = rng.randint(2, 12, cell.shape)
    span = int(width.sum(1).max() * 1.15)
    crowding = np.cumsum(width * (0.4 + field(rng, length, 25)[:rows]), 1)
    wanted = np.rint(crowding / crowding[:, -1:] * span + rng.normal(0, 4, cell.shape))
    tall = rng.random_sample(cell[:-1, :-20].shape) < 0.05  # it also keeps clear of a cell in the next row
    return join(
        np.zeros(ground + 1),
        (cell[:, :-1], cell[:, 1:], WIDE, -width[:, :-1]),
        (cell[:-1, :-20][tall], cell[1:, 20:][tall], WIDE, -width[:-1, :-20][tall]),
        (ground, cell[:, 0], WIDE, 0),
        (cell[:, -1], ground, WIDE, span - width[:, -1]),
        (ground, cell, 1, -wanted),
        (cell, ground, 1, wanted),
    )


def payment(size: float, rng: RandomState) -> Network:
    """One payment through a network of hubs, whose channels cost more as they fill: five parallel arcs each."""
    nodes, channels = int(15_000 * size), int(70_000 * size)
    weight = 1 / np.arange(5, nodes + 5) ** 0.9
    a, b = rng.choice(nodes, (2, channels), p=weight / weight.sum())
    room = np.ceil(rng.lognormal(4, 1.5, channels))
    supply = np.zeros(nodes)
    parts: list[Part] = []
    for piece in range(1, 6):
        parts += both_ways(a, b, room, np.rint(piece * 10**5 / room + rng.lognormal(4, 1, channels)))
    amount = min(room[(a == v) != (b == v)].sum() for v in (60, 90)) * 2
    supply[[60, 90]] = amount, -amount
    return join(supply, *parts)
