"""Flow problems that come from pictures and video."""

import numpy as np
from numpy.random import RandomState
from scipy.spatial import Delaunay, KDTree

from spanflow import Network

from .parts import WIDE, Array, both_ways, field, join


def _wrap(angle: Array) -> Array:
    return (angle + np.pi) % (2 * np.pi) - np.pi


def _two_pictures(rng: RandomState, side: int) -> list[Array]:
    pictures = [1 + field(rng, side, side / 16) ** 3 * 100 for _ in range(2)]
    return [rng.multinomial(1000 * side * side, (p / p.sum()).ravel()) for p in pictures]


def unwrap_grid(size: float, rng: RandomState) -> Network:
    """Phase unwrapping of a radar image: join the residues by cheap cuts; the border is one node."""
    side = int(500 * size**0.5)
    quality = field(rng, side, 12)
    phase = 60 * field(rng, side, 40) + rng.normal(size=(side, side)) * 2.2 * (1 - quality) ** 1.5
    right, down = _wrap(np.diff(phase, axis=1)), _wrap(np.diff(phase, axis=0))
    residue = np.rint((right[:-1] + down[:, 1:] - right[1:] - down[:, :-1]) / (2 * np.pi)).ravel()
    cell = np.pad(np.arange(residue.size).reshape(side - 1, -1), 1, constant_values=residue.size)
    price = 1 + np.rint(200 * quality**2)
    return join(
        np.r_[residue, -residue.sum()],
        *both_ways(cell[:-1, 1:-1], cell[1:, 1:-1], WIDE, price[:, 1:]),
        *both_ways(cell[1:-1, :-1], cell[1:-1, 1:], WIDE, price[1:]),
    )


def unwrap_points(size: float, rng: RandomState) -> Network:
    """The same on scattered points: the nodes are the triangles of their Delaunay mesh."""
    points = rng.random_sample((int(100_000 * size), 2))
    mesh = Delaunay(points)
    at = tuple((points * 255).astype(int).T)
    phase = 80 * field(rng, 256, 20)[at] + rng.normal(size=len(points)) * 1.6 * field(rng, 256, 8)[at]
    corner = phase[mesh.simplices]
    residue = np.rint(_wrap(np.roll(corner, -1, 1) - corner).sum(1) / (2 * np.pi))
    n = len(residue)
    ends = points[np.roll(mesh.simplices, 1, 1)] - points[np.roll(mesh.simplices, 2, 1)]
    price = np.clip(np.rint(30 / len(points) ** 0.5 / np.hypot(*ends.T).T), 1, 1000)
    own, other = np.repeat(np.arange(n), 3), np.where(mesh.neighbors < 0, n, mesh.neighbors).ravel()
    once = own < other
    return join(np.r_[residue, -residue.sum()], *both_ways(own[once], other[once], WIDE, price.ravel()[once]))


def tracking(size: float, rng: RandomState) -> Network:
    """Link detections across video frames: a circulation with unit capacities and negative costs."""
    frames, objects = int(600 * size), 100
    place, speed, seen = rng.random_sample((objects, 2)) * 1000, rng.normal(size=(objects, 2)) * 3, []
    for _ in range(frames):
        new = rng.random_sample(objects) < 0.01
        place[new] = rng.random_sample((new.sum(), 2)) * 1000
        speed = 0.95 * speed + rng.normal(size=speed.shape)
        place = place + speed
        real = place[rng.random_sample(objects) < 0.9]
        seen.append(
            (
                np.r_[real + rng.normal(size=real.shape) * 2, rng.random_sample((15, 2)) * 1000],
                np.r_[rng.normal(-900, 400, len(real)), rng.normal(100, 400, 15)],
            )
        )
    first = np.cumsum([0] + [len(p) for p, _ in seen])
    n, parts = first[-1], []
    for t in range(1, frames):
        tree = KDTree(seen[t][0])
        for gap in range(1, min(t, 3) + 1):
            distance, near = tree.query(seen[t - gap][0], 3)
            parts.append(
                (
                    n + first[t - gap] + np.arange(distance.size) // 3,
                    first[t] + near,
                    1,
                    np.rint(30 * distance / gap + 300 * (gap - 1)),
                )
            )
    each = np.arange(n)
    return join(
        np.zeros(2 * n + 1),
        (2 * n, each, 1, 2000),
        (n + each, 2 * n, 1, 2000),
        (each, n + each, 1, np.rint(np.concatenate([s for _, s in seen]))),
        *parts,
    )


def picture_transport(size: float, rng: RandomState) -> Network:
    """Optimal transport between two pictures, at the squared distance of every pair of pixels."""
    side = int(48 * size**0.25)
    a, b = _two_pictures(rng, side)
    n = side * side
    x, y = np.divmod(np.arange(n), side)
    return join(
        np.r_[a, -b],
        (
            np.repeat(np.arange(n), n),
            n + np.tile(np.arange(n), n),
            WIDE,
            (x[:, None] - x) ** 2 + (y[:, None] - y) ** 2,
        ),
    )


def earth_moving(size: float, rng: RandomState) -> Network:
    """Earth mover's distance on a grid: every node has a supply, and every arc costs the same."""
    side = int(256 * size**0.5)
    a, b = _two_pictures(rng, side)
    node = np.arange(side * side).reshape(side, side)
    return join(
        a - b, *both_ways(node[:-1], node[1:], WIDE, 1), *both_ways(node[:, :-1], node[:, 1:], WIDE, 1)
    )
