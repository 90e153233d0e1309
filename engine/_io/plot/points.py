"""Draw two sets of points, and the plan between them."""

import textwrap
from typing import Any

import numpy as np

from ..._model.certificates import nodes_in
from ..._model.metadata import Positions
from ..._model.special.points import PointSolution
from ..._runtime.errors import InputError
from ..._runtime.extras import extra
from ..._runtime.types import Axes, Floats
from .flows import MOST_ON_A_MAP

SOURCES, SINKS, PLAN, CUT = "#0072b2", "#d55e00", "#777777", "#000000"


def plot_points(solution: PointSolution, axes: Axes, positions: Positions | None) -> Axes:
    problem, count = solution.problem, solution.problem.cost.shape[0]
    place, mass = _places(solution, positions), np.append(problem.supply, problem.demand).astype(float)
    if axes is None:
        axes = extra("matplotlib.pyplot").figure(layout="constrained").add_subplot()
    area, title = min(40, 12_000 / len(mass)) * mass / (mass.mean() or 1), solution.message
    for part, colour, name in (slice(count), SOURCES, "sources"), (slice(count, None), SINKS, "sinks"):
        axes.scatter(
            *place[part].T, s=area[part].clip(0, 300), c=colour, alpha=0.8, linewidths=0, label=name, zorder=2
        )
    if solution.certificate is not None:
        axes.scatter(
            *place[nodes_in(solution.certificate)].T, s=70, facecolors="none", edgecolors=CUT, label="the cut"
        )
    elif len(solution.flow):
        shown = np.argsort(-solution.flow, kind="stable")[:MOST_ON_A_MAP]
        lines = np.stack([place[solution.rows[shown]], place[count + solution.columns[shown]]], 1)
        widths = np.clip(30 / len(shown) ** 0.5, 0.2, 2) * np.sqrt(solution.flow[shown] / solution.flow.max())
        axes.add_collection(
            extra("matplotlib.collections").LineCollection(lines, colors=PLAN, linewidths=widths, zorder=1)
        )
        if len(shown) < len(solution.flow):
            title += f" The {len(shown):,} largest of {len(solution.flow):,} flows are drawn."
    axes.set_title(textwrap.fill(textwrap.shorten(title, 300), 80), fontsize=10, parse_math=False)
    if positions is not None or problem.cost._given[0].shape[1] > 1:
        axes.set_aspect("equal", "datalim")
    if positions is None and problem.cost._grids is not None and not axes.yaxis_inverted():
        axes.invert_yaxis()
    for handle in axes.legend(
        loc="upper center", bbox_to_anchor=(0.5, -0.06), ncols=3, frameon=False
    ).legend_handles:
        handle.set_sizes([30])
    return axes


def _places(solution: PointSolution, positions: Positions | None) -> Floats:
    """Points on a line get a line for each side. A picture's first axis runs downward."""
    cost = solution.problem.cost
    if positions is not None:
        rows: Any = (
            [positions[each] for each in solution.problem._labels]
            if isinstance(positions, dict)
            else positions
        )
        if tuple(np.shape(rows)) != (sum(cost.shape), 2):
            raise InputError(f"positions needs two coordinates for each of the {sum(cost.shape):,} points")
        return np.asarray(rows, float)
    points = np.concatenate(cost._given)
    if points.shape[1] == 1:
        return np.column_stack([points, np.repeat([0, 1], cost.shape)])
    return points[:, :2] if cost._grids is None else points[:, 1::-1]
