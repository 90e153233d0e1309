"""Races on convex costs."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

import spanflow as sf
from spanflow.generators import application
from spanflow.generators._applications.parts import WIDE

from .._highs import written
from .._peers import need, timed
from .._race import Race
from .applications import outside
from .coupled import solved
from .gains import public
from .linear import reseeded


def curved(network: sf.Network, seed: int) -> list[sf.ConvexNetwork]:
    """q is up to the median cost over the median capacity."""
    capacities = network.upper[network.upper < WIDE]
    scale = np.median(np.abs(network.cost[network.cost != 0])) / (
        np.median(capacities) if len(capacities) else 100
    )
    q = np.random.default_rng(seed).uniform(0.01, 1, network.n_arcs) * scale
    return [sf.ConvexNetwork(network, sf.costs.Quadratic(q))]


SHAPES: dict[str, Callable[[int], sf.Network]] = {
    "storage-year": lambda seed: application("storage-year", 0.2, seed=seed),
    "supply-chain": lambda seed: application("supply-chain", 0.1, seed=seed),
    "earth-moving": lambda seed: application("earth-moving", 0.15, seed=seed),
    "power-pegase8387": lambda seed: outside("power-pegase8387", seed)[0],
    "standard-123": partial(reseeded, "standard-123"),
}


def quadratic(name: str, seed: int) -> list[sf.ConvexNetwork]:
    network = reseeded(name, seed)
    q = np.random.default_rng(seed).uniform(0.01, 1, network.n_arcs) * network.cost.mean() / 100
    return [sf.ConvexNetwork(network, sf.costs.Quadratic(q))]


def run_clarabel(problem: sf.ConvexNetwork) -> tuple[float, Any]:
    """For quadratic costs. The objective is infinite if there is no flow, and minus that if there is no bound."""
    clarabel, program = need("clarabel"), written(problem.network)
    rows = sparse.vstack([program.matrix, sparse.eye_array(len(program.cost))], "csr")
    low, high = np.append(program.low, program.lower), np.append(program.high, program.upper)
    high[high >= WIDE] = math.inf  # it stalls on such bounds
    fixed, above, below = low == high, (low < high) & (high < math.inf), (low < high) & (low > -math.inf)
    matrix, sides = (
        sparse.csc_matrix(sparse.vstack([rows[fixed], rows[above], -rows[below]])),
        np.concatenate([high[fixed], high[above], -low[below]]),
    )
    cones = [clarabel.ZeroConeT(int(fixed.sum())), clarabel.NonnegativeConeT(int(above.sum() + below.sum()))]
    settings, hessian = (
        clarabel.DefaultSettings(),
        sparse.csc_matrix(sparse.diags_array(problem.cost._table[:, 0])),
    )
    settings.verbose = False

    def run(cost: Any) -> Any:
        return clarabel.DefaultSolver(hessian, cost, matrix, sides, cones, settings).solve()

    seconds, result = timed(lambda: run(program.cost))
    if "Infeasible" in str(result.status):
        return seconds, math.inf if "PrimalInfeasible" in str(run(0 * program.cost).status) else -math.inf
    return seconds, result.obj_val + problem.constant


METHODS = "piecewise", "reduced-gradient", "interior-point"
RACES = {
    race: Race(
        about,
        groups,
        partial(solved, gap=1e-8),
        {"clarabel": run_clarabel} | {name: partial(solved, gap=1e-8, method=name) for name in METHODS},
        ["clarabel"],
        1e-7,
    )
    for race, about, groups in (
        (
            "quadratic",
            "Quadratic costs on the shapes of applications, to a gap of 1e-8.",
            {
                name: partial(lambda make, seed: curved(make(seed), seed), make)
                for name, make in SHAPES.items()
            },
        ),
        (
            "convex",
            "Flatter quadratic costs, and a public instance.",
            {name: partial(quadratic, name) for name in ("standard-123", "netgen-8-12a")}
            | {"AUG2DCQP": lambda _: [public("mps/AUG2DCQP.QPS.gz")]},
        ),
    )
}
