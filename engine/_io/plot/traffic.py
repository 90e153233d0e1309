"""Draw a traffic solution: its map, its difference from a base, and how it converged."""

import textwrap

import numpy as np

from ..._model.metadata import Positions
from ..._model.network import network_of
from ..._model.traffic import Traffic
from ..._model.traffic_solution import TrafficSolution
from ..._runtime.errors import InputError
from ..._runtime.extras import extra
from ..._runtime.types import Array, Axes, Floats
from ..results.shapes import courses
from ..results.validation import beside_base
from .flows import SIZE
from .layout import filled
from .lettering import short
from .scene import MOST_NAMED, given_positions

FULLEST = 1.5  # the volume over capacity at the end of the scale of colours
ASIDE = 0.002  # of the map's width: each direction of a road is drawn on its own side
# A new road of unknown course is drawn as a bow, so that it does not hide the roads that it relieves.
BOW = np.array([[x, -0.3 * x * (1 - x)] for x in np.linspace(0, 1, 13)])


def _axes(axes: Axes) -> Axes:
    return axes or extra("matplotlib.pyplot").figure(figsize=SIZE, layout="constrained").add_subplot()


def plot_convergence(solution: TrafficSolution, axes: Axes) -> Axes:
    gap, axes = solution.history["relative_gap"], _axes(axes)
    axes.plot(gap.where(gap > 0), ".-", label=solution.stats.method)
    axes.set(xlabel="round", ylabel="relative gap", yscale="log")
    axes.grid(alpha=0.3)
    axes.legend()
    return axes


def plot_traffic(solution: TrafficSolution, axes: Axes, positions: Positions | None) -> Axes:
    problem, position = solution.problem, given_positions(network_of(solution.problem), positions)
    has_map = position is not None and not np.isnan(position).all()
    if not has_map and solution.certificate is None:
        return plot_convergence(solution, axes)
    axes = _axes(axes)
    axes.set_title(textwrap.fill(textwrap.shorten(solution.message, 400), 110), fontsize=10, parse_math=False)
    axes.set_axis_off()
    if position is None or not has_map:
        return axes
    place = filled(position.copy(), problem.tail, problem.head)
    flow = solution.flow if solution.certificate is None else np.zeros(problem.n_arcs)
    capacity = problem.time._capacity
    shade = flow if capacity is None else (flow + problem._preload) / capacity
    order = np.argsort(shade)
    lines = extra("matplotlib.collections").LineCollection(
        _lines(place, problem.tail, problem.head, courses(problem), order), array=shade[order], cmap="viridis_r",
        linewidths=0.4 + 3 * flow[order] / (flow.max(initial=0) or 1), clim=(0, None if capacity is None else FULLEST),
    )  # fmt: skip
    axes.add_collection(lines)
    axes.figure.colorbar(
        lines, ax=axes, shrink=0.7, extend="max", label="volume" + " over capacity" * (capacity is not None)
    )
    return _with_zones(axes, problem, place)


def plot_difference(
    solution: TrafficSolution, base: TrafficSolution, axes: Axes, positions: Positions | None
) -> Axes:
    problem, (table, in_base) = solution.problem, beside_base(solution, base)
    position = given_positions(network_of(problem), positions)
    if position is None or np.isnan(position).all():
        raise InputError(
            "a map needs the nodes' coordinates; give positions, or a table of nodes with x and y"
        )
    nodes = {str(label): node for node, label in enumerate(problem.labels)}
    tail, head = (np.array([nodes.get(str(each), -1) for each in table[end]], int) for end in ("from", "to"))
    change, place = table["difference"].to_numpy(), filled(position.copy(), problem.tail, problem.head)
    order, most = np.argsort(np.abs(change)), np.abs(change).max(initial=0) or 1
    order, axes = order[(tail[order] >= 0) & (head[order] >= 0)], _axes(axes)
    earlier = courses(base.problem)
    shapes = [
        BOW[:: 1 if tail[link] < head[link] else -1] if in_base[link] < 0 and len(shape) == 2 else shape
        for link, shape in enumerate(courses(problem))
    ] + [earlier[number] for number in in_base[problem.n_arcs :]]
    lines = extra("matplotlib.collections").LineCollection(
        _lines(place, tail, head, shapes, order), array=change[order], cmap="coolwarm", clim=(-most, most),
        linewidths=0.6 + 4 * np.abs(change[order]) / most,
    )  # fmt: skip
    axes.add_collection(lines)
    axes.set_axis_off()
    axes.figure.colorbar(lines, ax=axes, shrink=0.7, label="flow, less that of the base")
    return _with_zones(axes, problem, place)


def _lines(place: Floats, tail: Array, head: Array, shapes: list[Floats], order: Array) -> list[Floats]:
    """A shape is turned and stretched to fit between its nodes, since it may be in other coordinates.

    Points are complex numbers here, so that one product does both.
    """
    point = place[:, 0] + 1j * place[:, 1]
    start, span = point[tail], point[head] - point[tail]
    start = start - 1j * span / np.maximum(np.abs(span), 1e-300) * ASIDE * np.ptp(place, axis=0).max()
    lines = list(np.column_stack([start, start + span]).view(float).reshape(-1, 2, 2))
    for link, shape in enumerate(shapes):
        if len(shape) > 2 and np.isfinite(shape).all() and (shape[0] != shape[-1]).any():
            course = (shape - shape[0]) @ [1, 1j]
            lines[link] = (start[link] + course * (span[link] / course[-1])).view(float).reshape(-1, 2)
    return [lines[link] for link in order]


def _with_zones(axes: Axes, problem: Traffic, place: Floats) -> Axes:
    zones = place[problem.zones]
    style = {"marker": "s", "facecolors": "white", "edgecolors": "#d55e00", "zorder": 3}
    axes.scatter(*zones.T, s=np.clip(1500 / max(len(zones), 1), 3, 50), linewidths=1, label="zone", **style)
    for zone in problem.zones if len(zones) <= MOST_NAMED // 2 else ():
        where = {"xytext": (6, 6), "textcoords": "offset points", "parse_math": False}
        axes.annotate(short(problem.labels[zone]), place[zone], fontsize=8, color="#d55e00", **where)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), frameon=False)
    axes.set_aspect("equal", "datalim")
    axes.autoscale()
    return axes
