"""Frank and Wolfe's method (1956), plain or bi-conjugate (Mitradjieva and Lindberg, 2013).

The plain method steps toward the all-or-nothing loading, and zigzags. The bi-conjugate one aims at a
mixture of that loading and the last two targets, chosen so that the step undoes neither of the last two.
"""

import numpy as np

from ..._runtime.types import Floats
from ..graph.paths import Paths
from .mixtures import Mixer, mixed
from .run import Result, Run, dot

PATIENCE = 200  # rounds without progress before it has stalled; it zigzags, so many
LEAST_FRESH = 1e-4  # the new loading's share in a target, below which the method would jam


def frank_wolfe(run: Run, paths: Paths, conjugate: bool) -> Result:
    mixer = Mixer(run, paths)
    point, weights = mixer.first, np.ones(1)
    targets: list[tuple[Floats, Floats]] = []  # the latest first, each with its weights
    while True:
        gradient, hessian = mixer.derivatives(point)
        measure, *loading = mixer.load(point, gradient)
        if run.is_over(measure, PATIENCE, result := mixer.result(measure, weights)):
            return result
        points, recipes = zip(loading, *targets, strict=True)
        shares = _shares(np.array(points) - point, gradient, hessian)
        target = shares @ np.array(points), mixed(shares, list(recipes))
        step = mixer.best_step(point, gradient, target[0] - point)
        point, weights = point + step * (target[0] - point), mixed([1 - step, step], [weights, target[1]])
        targets = [target, *targets[:1]] if conjugate and 0 < step < 1 else []


def _shares(directions: Floats, gradient: Floats, hessian: Floats) -> Floats:
    """A mixture of the directions that descends, and is conjugate to as many of the old ones as it can be."""
    products, shares = directions * hessian @ directions.T, np.zeros(len(directions))
    shares[0] = 1
    for count in range(len(directions), 1, -1):
        old = np.linalg.lstsq(products[1:count, 1:count], -products[1:count, 0])[0]
        if (
            (old >= 0).all()
            and old.sum() < 1 / LEAST_FRESH
            and dot(gradient, directions[0] + old @ directions[1:count]) < 0
        ):
            shares[1:count] = old
            break
    return shares / shares.sum()  # type: ignore[no-any-return]
