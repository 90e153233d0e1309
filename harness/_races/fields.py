"""A dozen shapes from other fields."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

import spanflow as sf

from .._peers import PEERS
from .._race import Race
from .linear import LEMON, OWN, from_arrays

WIDE = 10**7


def joined(supply: Any, *families: tuple[Any, Any, Any, Any]) -> sf.Network:
    """Each family of arcs is its tails, heads, capacities and costs, which are broadcast together."""
    columns = zip(*(np.broadcast_arrays(*family) for family in families), strict=True)
    tail, head, upper, cost = (
        np.concatenate([each.ravel() for each in column]).astype(int) for column in columns
    )
    return sf.Network(tail, head, cost, np.asarray(supply, int), upper=upper)


def river_basin(rng: Generator) -> sf.Network:
    """Rain runs down a tree of reaches to the sea, and farms along the way pay for some of it."""
    reach, sea = np.arange(1, 60_000), 0
    below, rain = (reach * rng.uniform(0.9, 1, len(reach))).astype(int), rng.integers(0, 9, len(reach))
    farms = rng.choice(reach, 15_000)
    fields = farms, sea, rng.integers(5, 60, len(farms)), -rng.integers(1, 99, len(farms))
    return joined(np.append(-rain.sum(), rain), (reach, below, WIDE, 1), fields)


def shift_rota(rng: Generator) -> sf.Network:
    """Cover each quarter of an hour with shifts: a covering problem on intervals."""
    hour = np.arange(20_000)
    need = (30 + 20 * np.sin(hour * np.pi / 48) + rng.integers(0, 9, len(hour))).astype(int)
    start, length = np.meshgrid(hour, [8, 16, 24, 32, 40])
    pay = length * 10 + 40 + rng.integers(0, 30, length.shape)
    shifts = start, np.minimum(start + length, len(hour)), 25, pay
    return joined(np.diff(need, prepend=0, append=0), shifts, (hour + 1, hour, WIDE, 0))


def table_rounding(rng: Generator) -> sf.Network:
    """Round a statistical table so that its margins hold."""
    part = rng.random((700, 400))
    up = rng.random(part.shape) < part
    row, column = np.indices(part.shape)
    return joined(np.append(up.sum(1), -up.sum(0)), (row, 700 + column, 1, np.rint(1000 * (1 - 2 * part))))


def isotonic_fit(rng: Generator) -> sf.Network:
    """The dual of a least-absolute fit that rises along both axes of a grid."""
    node = np.arange(150 * 150).reshape(150, 150)
    value, hub = np.add(*np.indices(node.shape)) + rng.integers(0, 200, node.shape), node.size
    order = (node[:-1], node[1:], WIDE, 0), (node[:, :-1], node[:, 1:], WIDE, 0)
    return joined(np.zeros(hub + 1), *order, (hub, node, 1, -value), (node, hub, 1, value))


def kidney_exchange(rng: Generator) -> sf.Network:
    """Cycles of any length among pairs of a donor and a patient."""
    pair = np.arange(15_000)
    donor, patient = rng.choice(pair, 200_000), (len(pair) * rng.random(200_000) ** 2).astype(int)
    gifts = len(pair) + donor, patient, 1, -rng.integers(50, 100, len(donor))
    return joined(np.zeros(2 * len(pair)), (pair, len(pair) + pair, 1, 0), gifts)


def cache_eviction(rng: Generator) -> sf.Network:
    """Which objects to keep between two requests, in a cache of a fixed size."""
    wanted = rng.zipf(1.2, 40_000) % 5000
    order, size = np.argsort(wanted, kind="stable"), rng.integers(1, 50, 5000)
    again = wanted[order[1:]] == wanted[order[:-1]]
    start, end, moment = order[:-1][again], order[1:][again], np.arange(len(wanted) - 1)
    amount = size[wanted[start]]
    supply = np.bincount(start, amount, len(wanted)) - np.bincount(end, amount, len(wanted))
    return joined(supply, (moment, moment + 1, 4000, 0), (start, end, amount, 1000 // amount))


def empty_containers(rng: Generator) -> sf.Network:
    """Move empty boxes among ports, week by week, or lease some."""
    node = np.arange(104 * 200).reshape(104, 200)
    supply, hub = (rng.normal(0, 40, 200) + rng.normal(0, 20, node.shape)).astype(int).ravel(), node.size
    start, end, weeks = *rng.integers(200, size=(2, 1500)), rng.integers(1, 5, 1500)
    week = np.arange(100)[:, None]
    ships = node[week, start], node[week + weeks, end], rng.integers(10, 80, 1500), 30 * weeks
    stock, lease = (node[:-1], node[1:], WIDE, 3), (hub, node, WIDE, 400)
    return joined(np.append(supply, -supply.sum()), ships, stock, lease, (node, hub, WIDE, 100))


def ad_allocation(rng: Generator) -> sf.Network:
    """Give impressions to campaigns with budgets, a few of which are far more popular than the rest."""
    user, campaign, sink = np.arange(60_000), np.arange(3000), 63_000
    chosen = (len(campaign) * rng.random((len(user), 6)) ** 3).astype(int)
    bids = user[:, None], len(user) + chosen, 2, -rng.integers(1, 500, chosen.shape)
    budgets, seen = (
        (len(user) + campaign, sink, rng.integers(10, 90, len(campaign)), 0),
        rng.integers(1, 6, len(user)),
    )
    return joined(np.r_[seen, 0 * campaign, -seen.sum()], bids, budgets, (user, sink, WIDE, 0))


def genome_coverage(rng: Generator) -> sf.Network:
    """Copy counts of fragments on an overlap graph with repeats, at convex costs."""
    node = np.arange(40_000)
    tail = np.append(node, rng.choice(node, 6000))
    head = np.append(np.roll(node, -1), rng.choice(node, 6000))
    seen = rng.poisson(3, len(tail))
    return joined(0 * node, *((tail, head, 1, (2 * (copy - seen) + 1) * 10) for copy in range(6)))


def escape_routing(rng: Generator) -> sf.Network:
    """Wires from pins to the edge of a chip, no two through one cell."""
    cell = np.arange(170 * 170).reshape(170, 170)
    out, edge = cell + cell.size, 2 * cell.size
    pins = rng.choice(cell.ravel(), 350, replace=False)
    pairs = (np.s_[1:], np.s_[:-1]), (np.s_[:, 1:], np.s_[:, :-1])
    moves = [(out[one], cell[other], 1, 1) for pair in pairs for one, other in (pair, pair[::-1])]
    rim = np.r_[out[0], out[-1], out[:, 0], out[:, -1]], edge, 1, 0
    supply = np.append(np.bincount(pins, minlength=edge), -len(pins))
    return joined(supply, (cell, out, 1, 0), *moves, rim, (pins, edge, 1, 5000))


def seismic_cube(rng: Generator) -> sf.Network:
    """Scattered charges cancel in a solid grid."""
    node = np.arange(40**3).reshape(40, 40, 40)
    charge = np.repeat([1, -1, 0], [3000, 3000, node.size - 6000])
    sides = [(np.moveaxis(node, axis, 0)[1:], np.moveaxis(node, axis, 0)[:-1]) for axis in range(3)]
    arcs = [(*ends, 3, rng.integers(1, 30, side[0].shape)) for side in sides for ends in (side, side[::-1])]
    return joined(rng.permutation(charge), *arcs)


def overlay_streaming(rng: Generator) -> sf.Network:
    """A few servers feed many peers, over links that favour the well connected."""
    peer = np.arange(20, 40_000)
    parent = (peer[:, None] * rng.random((len(peer), 4)) ** 2).astype(int)
    need, delay = rng.integers(1, 5, len(peer)), rng.integers(1, 200, parent.shape)
    links = parent, peer[:, None], rng.integers(2, 400, parent.shape), delay
    return joined(
        np.r_[need.sum(), np.zeros(19), -need], links, (0, np.arange(1, 20), WIDE, 0), (0, peer, 4, 2000)
    )


def race_on(about: str, shapes: Iterable[Callable[[Generator], sf.Network]]) -> Race:
    groups = {shape.__name__.replace("_", "-"): partial(_made, shape) for shape in shapes}
    return Race(about, groups, from_arrays, PEERS | OWN, [*LEMON, "ortools"], patience=30)


def _made(shape: Callable[[Generator], sf.Network], seed: int) -> list[sf.Network]:
    return [shape(np.random.default_rng(seed))]


SHAPES = (
    river_basin, shift_rota, table_rounding, isotonic_fit, kidney_exchange, cache_eviction, empty_containers,
    ad_allocation, genome_coverage, escape_routing, seismic_cube, overlay_streaming,
)  # fmt: skip
RACES = {"fields": race_on("The default method on shapes from other fields.", SHAPES)}
