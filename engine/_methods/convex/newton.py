"""Reduced-gradient steps (Beck, Lasdon and Engquist, 1983).

The arcs outside the tree that lie between their bounds are *superbasic*. Their flows are the free
variables, and the tree arcs follow. Conjugate gradients on the reduced Hessian give Newton's direction.
The simplex on the grid does the rest: it changes the tree, and frees arcs from their bounds.
"""

from collections.abc import Callable

import numpy as np
from scipy import optimize, sparse
from scipy.sparse import linalg

from ..._runtime.control import Control, LimitReached
from ..._runtime.types import Floats
from ..simplex.state import FROM_ROOT
from .engine import GridEngine

STEPS = 8  # on one tree
MOST_CG_STEPS = 300  # a rough direction still descends, and the next round goes on from it
INSIDE = 1e-11  # the share of the largest flow by which a free arc is off its bounds


def line_search(cost: Callable[[float], float], longest: float) -> float:
    """The step in 0..longest at which a convex function is least."""
    found = optimize.minimize_scalar(cost, bounds=(0, longest), options={"xatol": 1e-9 * longest})
    return min([longest, float(found.x), 0.0], key=cost)


def newton_steps(engine: GridEngine, control: Control) -> Floats:
    """Improve `engine.current`, and return the potentials that make the tree arcs' reduced gradients zero."""
    grid, x, nodes, cost = engine.curve, engine.current, engine.nodes, engine.problem.cost
    each, curved = np.arange(len(x)), np.flatnonzero(grid.own >= 0)
    entries = np.append(np.ones(len(x)), -grid.gain), (np.append(grid.tail, grid.head), np.tile(each, 2))
    matrix = sparse.csc_array(entries, (nodes + 1, len(x)))[:nodes]
    owns = engine.basis.arc[:nodes] < FROM_ROOT
    tree = engine.basis.arc[:nodes][owns].astype(np.int64)
    basis = linalg.splu(
        sparse.hstack([matrix[:, tree], sparse.eye_array(nodes, format="csc")[:, ~owns]], "csc")
    )
    artificial = np.zeros(nodes - len(tree))

    def derivatives() -> tuple[Floats, Floats]:
        slope, curvature = grid.cost.copy(), np.zeros(len(x))
        first, second = cost._derivatives(x[curved], grid.own[curved])
        slope[curved] += first
        curvature[curved] = 1.0 if second is None else second  # without it, the step is a gradient's
        return slope, curvature

    def prices(slope: Floats) -> Floats:
        return basis.solve(np.append(slope[tree], artificial), "T")  # type: ignore[no-any-return]

    def newton_direction() -> Floats:
        margin = INSIDE * np.abs(x).max(initial=0)
        is_free = (x > grid.least + margin) & (x < grid.most - margin)
        # A cycle through a tree arc at its bound has no room. Random weights on those arcs show such cycles.
        blocked = np.append(~is_free[tree], artificial + 1) * np.random.default_rng(0).uniform(1, 2, nodes)
        is_free &= np.abs(basis.solve(blocked, "T") @ matrix) < 1e-9
        free = np.setdiff1d(np.flatnonzero(is_free), tree)
        (slope, curvature), columns = derivatives(), matrix[:, free]

        def spread(change: Floats) -> Floats:
            control.check_time()
            full = np.zeros(len(x))
            full[free], full[tree] = (
                change,
                -basis.solve(columns @ change)[: len(tree)] * (blocked[: len(tree)] == 0),
            )
            return full

        def reduced(full: Floats) -> Floats:
            return full[free] - prices(full) @ columns  # type: ignore[no-any-return]

        if not len(free):
            return np.zeros(len(x))
        curvature += 1e-12 * (curvature.max() or 1)
        hessian = linalg.LinearOperator(
            (len(free),) * 2, lambda change: reduced(curvature * spread(change)), dtype=float
        )
        scaling = sparse.diags_array(1 / (curvature[free] + (np.median(curvature[tree]) if len(tree) else 0)))
        return spread(linalg.cg(hessian, -reduced(slope), rtol=1e-8, maxiter=MOST_CG_STEPS, M=scaling)[0])

    for _ in range(STEPS if nodes else 0):
        try:
            direction = newton_direction()
        except LimitReached:
            break
        moving = np.flatnonzero(direction)
        room = np.where(direction > 0, grid.most, grid.least)[moving] - x[moving]
        longest = float((room / direction[moving]).min(initial=2.0))
        if not len(moving) or longest <= 0:
            break
        bent = moving[grid.own[moving] >= 0]

        def along(step: float, direction: Floats = direction, bent: Floats = bent) -> float:
            moved = np.clip(x[bent] + step * direction[bent], grid.least[bent], grid.most[bent])
            return float(
                step * grid.cost @ direction
                + (cost._value(moved, grid.own[bent]) - cost._value(x[bent], grid.own[bent])).sum()
            )

        step = line_search(along, longest)
        x[:] = np.clip(x + step * direction, grid.least, grid.most)
        if step * np.abs(direction).max() <= 1e-9 * np.abs(x).max():
            break
    return np.append(prices(derivatives()[0]), 0.0)
