"""Restricted simplicial decomposition (Lawphongpanich and Hearn, 1983).

The master problem finds the best mixture of a few all-or-nothing loadings. When there are too many,
the lightest two are merged, so that the current flow stays among the mixtures.
"""

import numpy as np

from ..._runtime.types import Floats
from ..graph.paths import Paths
from .mixtures import Mixer, mixed
from .run import Result, Run

PATIENCE = 200  # rounds without progress before it has stalled, as for Frank-Wolfe
NEWTON_STEPS = 10  # for one master: it converges in a few, and need not be exact
AHEAD = 0.05  # the master stops within this share of the gap


def simplicial(run: Run, paths: Paths, points: int) -> Result:
    mixer = Mixer(run, paths)
    corners, recipes, shares = mixer.first[None], [np.ones(1)], np.ones(1)
    while True:
        point = shares @ corners
        measure, loading, recipe = mixer.load(point, mixer.derivatives(point)[0])
        if run.is_over(measure, PATIENCE, result := mixer.result(measure, mixed(shares, recipes))):
            return result
        if len(shares) > points:
            light, heavy = np.argsort(shares)[:2]
            parts = shares[[light, heavy]] / shares[[light, heavy]].sum()
            corners[heavy] = parts @ corners[[light, heavy]]
            recipes[heavy] = mixed(parts, [recipes[light], recipes[heavy]])
            shares[heavy], shares[light] = shares[heavy] + shares[light], 0
        kept = np.flatnonzero(shares > 0)
        corners, recipes = np.vstack([corners[kept], loading]), [*(recipes[each] for each in kept), recipe]
        shares = _master(mixer, corners, np.append(shares[kept], 0), AHEAD * measure.excess)
        corners = corners[shares > 0]
        recipes = [each for each, share in zip(recipes, shares, strict=True) if share > 0]
        shares = shares[shares > 0]


def _master(mixer: Mixer, corners: Floats, shares: Floats, target: float) -> Floats:
    """Newton's method on the corners that have a share, and the cheapest."""
    for _ in range(NEWTON_STEPS):
        point = shares @ corners
        (gradient, hessian), rays = mixer.derivatives(point), corners - point
        cost = rays @ gradient
        if -cost.min() <= target:
            break
        change = _newton_change(rays * hessian @ rays.T, cost, shares)
        with np.errstate(divide="ignore", invalid="ignore"):
            room = np.where(change < 0, shares / -change, np.inf)
        step = mixer.best_step(point, gradient, change @ rays, room.min())
        shares = np.where(room <= step, 0, shares + step * change)
    return shares / shares.sum()  # type: ignore[no-any-return]


def _newton_change(products: Floats, cost: Floats, shares: Floats) -> Floats:
    """It adds up to zero. Where Newton's step is of no use, it leads to the cheapest corner."""
    best, change = int(np.argmin(cost)), np.zeros(len(shares))
    free = np.flatnonzero((shares > 0) & (np.arange(len(shares)) != best))
    toward = np.eye(len(shares))[free] - np.eye(len(shares))[best]
    hessian = toward @ products @ toward.T
    if hessian.trace() > 0:
        change = (
            np.linalg.solve(hessian + 1e-12 * hessian.trace() * np.eye(len(free)), -toward @ cost) @ toward
        )
    if change @ cost < 0 and (shares[best] > 0 or change[best] > 0):
        return change
    return np.eye(len(shares))[best] - shares  # type: ignore[no-any-return]
