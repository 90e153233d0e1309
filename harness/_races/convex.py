"""Races on convex costs."""

import math
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

import spanflow as sf
from spanflow._model.linear import program_of

from .._peers import need, timed
from .._race import Race
from .coupled import solved
from .gains import public
from .linear import reseeded


def quadratic(name: str, seed: int) -> list[sf.ConvexNetwork]:
    network = reseeded(name, seed)
    q = np.random.default_rng(seed).uniform(0.01, 1, network.n_arcs) * network.cost.mean() / 100
    return [sf.ConvexNetwork(network, sf.costs.Quadratic(q))]


def run_clarabel(problem: sf.ConvexNetwork) -> tuple[float, Any]:
    """For quadratic costs. The objective is infinite if there is no flow, and minus that if there is no bound."""
    clarabel, program = need("clarabel"), program_of([problem.network])
    rows = sparse.vstack([program.matrix, sparse.eye_array(len(program.cost))], "csr")
    low, high = np.append(program.low, program.lower), np.append(program.high, program.upper)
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


RACES = {
    "convex": Race(
        "Quadratic costs, to a gap of 1e-8.",
        {name: partial(quadratic, name) for name in ("standard-123", "netgen-8-12a")}
        | {"AUG2DCQP": lambda _: [public("mps/AUG2DCQP.QPS.gz")]},
        partial(solved, gap=1e-8),
        {"clarabel": run_clarabel, "reduced-gradient": partial(solved, gap=1e-8, method="reduced-gradient")},
        ["clarabel"],
        1e-7,
    )
}
