"""Races on transport between points and pictures, beside POT. Working out POT's matrix is not timed."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage, spatial

import spanflow as sf

from .._peers import need, timed
from .._race import Race
from .special import run_pot, verified


class Clouds(NamedTuple):
    x: Any
    y: Any
    supply: Any
    demand: Any
    metric: str = "sqeuclidean"

    def matrix(self) -> Any:
        return spatial.distance.cdist(self.x, self.y, self.metric)


def uniform(count: int, seed: int, axes: int = 2) -> Clouds:
    x, y = np.random.default_rng(seed).random((2, count, axes))
    return Clouds(x, y, *np.full((2, count), 1 / count))


def clustered(count: int, seed: int, axes: int = 2, metric: str = "sqeuclidean") -> Clouds:
    """From one blob to five, with masses that vary."""
    rng = np.random.default_rng(seed)
    x, y = rng.normal(size=(2, count, axes))
    y = y / 2 + 2 * rng.normal(size=(5, axes))[rng.integers(5, size=count)]
    supply, demand = (each / each.sum() for each in rng.uniform(0.5, 1.5, (2, count)))
    return Clouds(x, y, supply, demand, metric)


def pictures(side: int, seed: int, metric: str = "sqeuclidean") -> Clouds:
    """Two smooth random fields."""
    fields = ndimage.gaussian_filter(
        np.random.default_rng(seed).normal(size=(2, side, side)), (0, side / 16, side / 16)
    )
    supply, demand = (each.ravel() / each.sum() for each in np.exp(fields / fields.std()))
    cells = np.indices((side, side)).reshape(2, -1).T
    return Clouds(cells, cells, supply, demand, metric)


def records(count: int, seed: int) -> Clouds:
    """Two weighted samples of households, six to seven in size: age, log income, persons, region and tenure."""
    rng, files = np.random.default_rng(seed), []
    for size in count * 6 // 7, count:
        age, persons = rng.integers(18, 90, size), rng.geometric(0.4, size)
        income = rng.normal(10 + 0.1 * persons - ((age - 50) / 40) ** 2, 0.7)
        points = np.column_stack(
            [age / 10, income * 2, persons, 3 * rng.integers(4, size=size), 2 * (income > 10)]
        )
        weight = rng.lognormal(0, 0.5, size)
        files.append((points, weight / weight.sum()))
    return Clouds(files[0][0], files[1][0], files[0][1], files[1][1])


def without_matrix(clouds: Clouds, **options: Any) -> tuple[float, Any]:
    """The time includes the check of all pairs that every solve makes."""
    x, y, supply, demand, metric = clouds
    seconds, solution = timed(
        lambda: sf.transportation(sf.Distances(x, y, metric), supply, demand, progress=False, **options)
    )
    return seconds, solution.objective


def run_emd2(clouds: Clouds) -> tuple[float, Any]:
    emd2, matrix = need("ot", "pot").emd2, clouds.matrix()
    return timed(lambda: emd2(clouds.supply, clouds.demand, matrix, numItermax=10**9))


def _one(make: Callable[..., Clouds], size: int, seed: int, **more: Any) -> list[Clouds]:
    return [make(size, seed, **more)]


def _written_out(make: Callable[..., Clouds], size: int, seed: int, is_equal: bool = False) -> list[Any]:
    clouds = make(size, seed)
    masses = np.full((2, len(clouds.x)), 1 / len(clouds.x)) if is_equal else (clouds.supply, clouds.demand)
    return [(clouds.matrix(), *masses)]


SHAPES: dict[str, Callable[[int, int], Clouds]] = {
    "plane": uniform,
    "clustered": clustered,
    "pictures": pictures,
    "pictures-cityblock": partial(pictures, metric="cityblock"),
    "records": records,
}
RACES = {
    "points": Race(
        "Transport between 4,000 points a side, and between 64 x 64 pictures.",
        {
            "plane": partial(_one, uniform, 4000),
            "plane-clustered": partial(_one, clustered, 4000),
            "space": partial(_one, clustered, 4000, axes=3),
            "euclidean": partial(_one, clustered, 4000, metric="euclidean"),
            "cityblock": partial(_one, clustered, 4000, metric="cityblock"),
            "twenty-dimensions": partial(_one, uniform, 4000, axes=20),
            "pictures": partial(_one, pictures, 64),
            "pictures-cityblock": partial(_one, pictures, 64, metric="cityblock"),
            "records": partial(_one, records, 8700),
        },
        without_matrix,
        {"pot": run_emd2, "two-threads": partial(without_matrix, threads=2)},
        ["pot"],
        1e-9,
    ),
    "point-matrices": Race(
        "Transport on a given matrix of squared distances, 2,500 x 2,500.",
        {
            "plane": partial(_written_out, uniform, 2500),
            "clustered": partial(_written_out, clustered, 2500),
            "clustered-equal": partial(_written_out, clustered, 2500, is_equal=True),
        },
        partial(verified, sf.transportation),
        {"pot": run_pot},
        ["pot"],
        1e-9,
    ),
}
