"""Flow problems that unfold over time."""

import numpy as np
from numpy.random import RandomState
from scipy.ndimage import gaussian_filter
from scipy.spatial import KDTree

from spanflow import Network

from .parts import WIDE, Array, both_ways, join


def fleet(size: float, rng: RandomState) -> Network:
    """Shared cars over a week of half hours: serve trips that pay, wait, or drive empty."""
    stations, steps = max(25, int(150 * size)), 336
    place = rng.random_sample((stations, 2)) * 30 * size**0.5
    distance, near = KDTree(place).query(place, 25)
    node, end = np.arange(steps * stations).reshape(steps, stations), steps * stations

    def drive(t: Array, origin: Array, rank: Array) -> tuple[Array, Array, Array]:
        arrival = np.minimum(t + 1 + (distance[origin, rank] // 4).astype(int), steps - 1)
        return node[t, origin], node[arrival, near[origin, rank]], distance[origin, rank]

    t, origin, rank = (a.ravel() for a in np.mgrid[: steps - 1, :stations, 1:6])
    empty = drive(t, origin, rank)
    rush = 1.2 + np.sin(np.arange(steps - 1) * np.pi / 24)
    count = 3 * end
    paid = drive(
        rng.choice(steps - 1, count, p=rush / rush.sum()),
        rng.choice(stations, count, p=rng.dirichlet(np.full(stations, 2))),
        rng.randint(1, 25, count),
    )
    supply = np.zeros(end + 1)
    supply[:stations], supply[end] = 6, -6 * stations
    return join(
        supply,
        (node[:-1], node[1:], 30, 0),
        (node[-1], end, WIDE, 0),
        (*empty[:2], WIDE, np.rint(40 * empty[2])),
        (*paid[:2], rng.randint(1, 3, count), -np.rint(200 + 90 * paid[2])),
    )


def storage_year(size: float, rng: RandomState) -> Network:
    """Hourly dispatch of a few power zones with stores, for a year: very long and thin."""
    hours, zones = int(8760 * size), 6
    bus = np.arange(hours * zones).reshape(hours, zones)
    store, plant = bus + bus.size, 2 * bus.size
    day, season = (np.sin(np.arange(hours)[:, None] * 2 * np.pi / p) for p in (24, 8760))
    load = np.rint(
        rng.uniform(500, 1500, zones) * (1 + 0.25 * day + 0.15 * season) + rng.normal(0, 30, bus.shape)
    )
    wind = np.rint(np.maximum(0, 500 + 4000 * gaussian_filter(rng.normal(size=bus.shape), (20, 0))))
    fuel = 1 + 4 * gaussian_filter(rng.normal(size=hours), 200).repeat(zones)
    plants = [
        (plant, bus, 350, np.rint(fuel * np.tile(rng.uniform(0.8, 1.2, zones) * p, hours)))
        for p in (2000, 5000, 9000)
    ]
    return join(
        np.r_[-load.ravel(), np.zeros(bus.size), load.sum()],
        (plant, bus, wind, 0),
        (plant, bus, WIDE, 300_000),
        *plants,
        *both_ways(bus, np.roll(bus, 1, 1), 300, 50),
        *both_ways(bus, store, 250, 100),
        (store[:-1], store[1:], np.tile([1000, 2000, 8000, 30_000, 200_000, 1000], hours - 1), 0),
    )


def supply_chain(size: float, rng: RandomState) -> Network:
    """Plants, warehouses and customers over 52 weeks, with stock, overtime and lost sales."""
    weeks = 52
    counts = [max(2, int(c * size)) for c in (12, 60, 1500)]
    place = [rng.random_sample((c, 2)) * 2000 * size**0.5 for c in counts]
    node, source = np.arange(weeks * sum(counts)).reshape(weeks, -1), weeks * sum(counts)
    plant, depot, shop = np.split(node, np.cumsum(counts)[:2], axis=1)
    peak = 1 + 0.5 * np.sin(np.arange(weeks)[:, None] * 2 * np.pi / weeks - 2)
    demand = rng.poisson(rng.lognormal(3, 1, counts[2]) * peak)
    usual = int(demand.sum() / plant.size)
    (far, maker), (close, server) = (KDTree(place[k]).query(place[k + 1], min(5, counts[k])) for k in (0, 1))
    supply = np.zeros(source + 1)
    supply[shop], supply[source] = -demand, demand.sum()
    return join(
        supply,
        (source, plant, usual, np.tile(rng.randint(800, 1200, counts[0]), weeks)),
        (source, plant, usual // 4, 1800),
        (source, shop, WIDE, 9000),
        (
            plant[:-1, maker],
            depot[1:].repeat(maker.shape[1]),
            usual // 3,
            np.tile(np.rint(far / 2).ravel(), weeks - 1),
        ),
        (depot[:-1], depot[1:], usual, 25),
        (depot[:, server], shop.repeat(server.shape[1]), WIDE, np.tile(np.rint(close * 1.5).ravel(), weeks)),
    )


def vehicle_blocks(size: float, rng: RandomState) -> Network:
    """Chain a timetable's trips into the fewest vehicles, and then the least empty running."""
    trips = int(4000 * size**0.5)
    stop = rng.random_sample((60, 2)) * 40
    start, origin, goal = np.sort(rng.uniform(300, 1400, trips)), *rng.randint(0, 60, (2, trips))
    minutes = np.linalg.norm(stop[:, None] - stop, axis=2)
    empty = minutes[goal[:, None], origin]
    slack = start - (start + 10 + 1.5 * minutes[origin, goal])[:, None] - empty
    i, j = np.nonzero((slack >= 0) & (slack < 90))
    each, home = np.arange(trips), np.linalg.norm(stop - 20, axis=1)
    return join(
        np.r_[np.ones(trips), -np.ones(trips), 0],
        (i, trips + j, 1, np.rint(10 * empty[i, j] + 2 * slack[i, j])),
        (each, 2 * trips, 1, np.rint(10 * home[goal])),
        (2 * trips, trips + each, 1, 10_000 + np.rint(10 * home[origin])),
    )
