"""A second dozen shapes from other fields, written after the race and the presolve were fixed."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.spatial import cKDTree

import spanflow as sf

from .fields import WIDE, joined, race_on


def school_places(rng: Generator) -> sf.Network:
    """Pupils rank six schools near their homes, and an extra place costs more and more."""
    pupil, school, sink = np.arange(60_000), 60_000 + np.arange(400), 60_400
    near = cKDTree(rng.random((400, 2))).query(rng.beta(2, 2, (60_000, 2)), 12)[1]
    wishes = pupil[:, None], school[rng.permuted(near, axis=1)[:, :6]], 1, np.arange(6) ** 2
    places = school[:, None], sink, [140, 20, 20, WIDE], [0, 10, 30, 90]
    return joined(np.r_[np.ones(60_000), np.zeros(400), -60_000], wishes, places)


def debt_clearing(rng: Generator) -> sf.Network:
    """Cancel as much as possible of the invoices among firms: a greatest circulation."""
    size = rng.pareto(1.5, 30_000) + 1
    debtor, creditor = rng.choice(30_000, (2, 250_000), p=size / size.sum())
    return joined(np.zeros(30_000), (debtor, creditor, np.ceil(rng.lognormal(6, 1.5, 250_000)), -1))


def gas_grid(rng: Generator) -> sf.Network:
    """Long pipelines between junctions, with towns along them."""
    place = rng.random((3000, 2))
    ends = np.c_[np.arange(3000).repeat(3), cKDTree(place).query(place, 4)[1][:, 1:].ravel()]
    line = np.c_[ends[:, 0], 3000 + np.arange(9000 * 6).reshape(9000, 6), ends[:, 1]]
    need, wells, hub = rng.integers(0, 5, 57_000), rng.choice(3000, 150, replace=False), 57_000
    room, length = rng.integers(200, 900, (9000, 1)), rng.integers(1, 30, (9000, 7))
    pipes = (line[:, :-1], line[:, 1:], room, length), (line[:, 1:], line[:, :-1], room, length)
    sources = (hub, wells, 1500, rng.integers(0, 300, 150)), (hub, np.arange(3000), WIDE, 5000)
    return joined(np.append(-need, need.sum()), *pipes, *sources)


def lot_sizing(rng: Generator) -> sf.Network:
    """Make now and store, or deliver late, in 40 plants that can help their neighbours."""
    node, source = np.arange(1500 * 40).reshape(1500, 40), 60_000
    need = rng.poisson(30 + 20 * np.sin(np.arange(1500)[:, None] / 30 + rng.random(40)))
    making = (source, node, 28, rng.integers(40, 60, node.shape)), (source, node, 10, 90)
    moving = (
        (node[:-1], node[1:], 400, 1),
        (node[1:], node[:-1], WIDE, 7),
        (node, np.roll(node, 1, 1), 15, 12),
    )
    return joined(np.append(-need, need.sum()), *making, *moving)


def graph_layers(rng: Generator) -> sf.Network:
    """The dual of giving a drawing's nodes layers with the shortest edges."""
    tail = rng.integers(0, 39_999, 120_000)
    head = np.minimum(tail + rng.geometric(0.01, len(tail)), 39_999)
    return joined(np.bincount(tail, None, 40_000) - np.bincount(head, None, 40_000), (tail, head, WIDE, -1))


def postman(rng: Generator) -> sf.Network:
    """Repeat the cheapest one-way streets, so that a sweeper can pass all of them in one tour."""
    node = np.arange(220 * 220).reshape(220, 220)
    a, b = np.r_[node[:-1].ravel(), node[:, :-1].ravel()], np.r_[node[1:].ravel(), node[:, 1:].ravel()]
    tail, head = np.where(rng.random(len(a)) < 0.5, [a, b], [b, a])
    length, supply = (
        rng.integers(20, 200, len(a)),
        np.bincount(head, None, node.size) - np.bincount(tail, None, node.size),
    )
    return joined(supply, (tail, head, WIDE, length), (head, tail, WIDE, 6 * length))


def earthworks(rng: Generator) -> sf.Network:
    """Move soil along a road from cuts to fills, by dozer, scraper or lorry, or to a tip."""
    station, tip = np.arange(30_000), 30_000
    soil = np.rint(np.convolve(rng.normal(0, 30, 30_199), np.hanning(200), "valid") / 5)
    hauls = [
        family
        for reach, cost in ((1, 3), (12, 28), (150, 260))
        for family in (
            (station[:-reach], station[reach:], WIDE, cost),
            (station[reach:], station[:-reach], WIDE, cost),
        )
    ]
    return joined(
        np.append(soil, -soil.sum()), *hauls, (station[::50], tip, WIDE, 700), (tip, station[::70], WIDE, 900)
    )


def cell_towers(rng: Generator) -> sf.Network:
    """Each user's traffic may be split among five towers, whose backhaul is a tree with limits."""
    user, tower = np.arange(40_000), 40_000 + np.arange(3000)
    far, near = cKDTree(rng.random((3000, 2))).query(rng.random((40_000, 2)), 5)
    load, hub, core = rng.integers(1, 30, 40_000), 43_000 + np.arange(100), 43_100
    radio = (user[:, None], tower[near], 20, np.rint(5000 * far)), (user, core, WIDE, 1000)
    backhaul = (tower, rng.choice(hub, 3000), 230, 5), (hub, core, 6300, 1)
    return joined(np.r_[load, np.zeros(3100), -load.sum()], *radio, *backhaul)


def blood_bank(rng: Generator) -> sf.Network:
    """Units of eight groups age day by day, and may stand in for some other groups."""
    node, sink = np.arange(250 * 30 * 8).reshape(250, 30, 8), 60_000
    ward = sink + 1 + np.arange(250 * 8).reshape(250, 8)
    giver, taker = np.nonzero((np.arange(8)[:, None] & ~np.arange(8)) == 0)
    supply = np.zeros(sink + 1 + ward.size)
    supply[node[:, 0]] = rng.poisson(40, (250, 8))
    supply[sink] = -supply.sum()
    use = node[:, :, giver], ward[:, None, taker], WIDE, np.arange(30)[:, None] + 20 * (giver != taker)
    ageing = (
        (node[:-1, :-1], node[1:, 1:], WIDE, 1),
        (node[:, -1], sink, WIDE, 300),
        (node[-1], sink, WIDE, 100),
    )
    return joined(supply, use, *ageing, (ward, sink, rng.poisson(np.linspace(25, 52, 8), (250, 8)), -500))


def disjoint_routes(rng: Generator) -> sf.Network:
    """Sixty fibre routes across a map that share no site."""
    place = rng.random((30_000, 2))
    far, near = cKDTree(place).query(place, 9)
    site, supply, order = np.arange(30_000), np.zeros(60_000), np.argsort(place[:, 0])
    supply[order[:600:10]], supply[30_000 + order[-600::10]] = 1, -1
    links = 30_000 + site[:, None], near[:, 1:], 1, np.rint(1e4 * far[:, 1:])
    return joined(supply, (site, 30_000 + site, 1, 0), (site, 30_000 + site, 1, 5000), links)


def seat_sharing(rng: Generator) -> sf.Network:
    """Biproportional apportionment: each seat of a party in a district is an arc with the logarithm of its divisor."""
    votes = rng.lognormal(8, 1, (400, 30))
    seats = rng.poisson(votes / 2000).clip(0, 25)
    district, party, seat = np.indices((400, 30, 25))
    cost = np.rint(1e4 * np.log((seat + 0.5) / votes[:, :, None]))
    return joined(np.append(seats.sum(1), -seats.sum(0)), (district, 400 + party, 1, cost))


def label_smoothing(rng: Generator) -> sf.Network:
    """The dual of denoising the values on a graph of neighbours by total variation."""
    place, node, hub = rng.random((25_000, 3)), np.arange(25_000), 25_000
    near = cKDTree(place).query(place, 5)[1][:, 1:]
    value = np.rint(100 * (place[:, 0] > 0.5) + 40 * place[:, 1] + rng.normal(0, 25, 25_000))
    edges = (node[:, None], near, 2, 0), (near, node[:, None], 2, 0)
    return joined(np.zeros(hub + 1), *edges, (hub, node, 9, -value), (node, hub, 9, value))


SHAPES: tuple[Callable[[Generator], sf.Network], ...] = (
    school_places, debt_clearing, gas_grid, lot_sizing, graph_layers, postman, earthworks, cell_towers, blood_bank,
    disjoint_routes, seat_sharing, label_smoothing,
)  # fmt: skip
RACES = {"unseen": race_on("The default method on shapes that it was not tuned on.", SHAPES)}
