"""Traffic problems on a grid of streets."""

import numpy as np

from spanflow import InputError, Traffic, costs, solve
from spanflow._model.metadata import Metadata
from spanflow._model.network import attach
from spanflow._runtime.errors import whole_number

from ._gains import _grid, _random

MOST_ZONES = 5000


def city(
    rows: int = 10,
    columns: int = 10,
    zones: int = 30,
    *,
    diagonals: int = 0,
    load: float = 1.0,
    seed: int = 0,
) -> Traffic:
    """Two-way streets with BPR times, `diagonals` of them across blocks, and trips between all zones.

    If every trip took its free-flow path, the links' volumes would add up to `load` times their capacities.
    """
    node = _grid(6, rows=rows, columns=columns)
    blocks = (rows - 1) * (columns - 1)
    if (
        whole_number("zones", zones, 2) > min(node.size, MOST_ZONES)
        or whole_number("diagonals", diagonals, 0) > blocks
    ):
        raise InputError(
            f"this grid has room for {min(node.size, MOST_ZONES):,} zones and {blocks:,} diagonals"
        )
    rng = _random(seed)
    corner = rng.permutation(node[:-1, :-1].ravel())[:diagonals]
    one = np.concatenate([node[:, :-1].ravel(), node[:-1].ravel(), corner])
    other = np.concatenate([node[:, 1:].ravel(), node[1:].ravel(), corner + columns + 1])
    time = costs.BPR(
        np.tile(rng.uniform(1, 3, len(one)), 2), np.tile(rng.choice([900, 1800, 3600], len(one)), 2)
    )
    centres = np.sort(rng.permutation(node.size)[:zones])
    origin, destination = np.repeat(centres, zones), np.tile(centres, zones)
    problem = Traffic(
        np.append(one, other),
        np.append(other, one),
        time,
        origin,
        destination,
        rng.uniform(0.2, 1.8, zones**2),
    )
    free = solve(problem, method="projection", max_iterations=0, progress=False).flow
    problem = problem.replace(demand=problem.demand * (load * np.sum(time.capacity) / free.sum()))
    position = np.column_stack(np.divmod(node.ravel(), columns)[::-1]).astype(float)
    attach(problem.network, Metadata(position=position))
    return problem
