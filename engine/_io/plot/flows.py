"""Draw a flow, or the certificate that there is none, with Matplotlib."""

import textwrap
from pathlib import Path
from typing import Any

import numpy as np

from ..._model.metadata import Positions
from ..._model.solution import Solution
from ..._runtime.errors import InputError
from ..._runtime.extras import extra
from ..._runtime.types import Axes
from ..formats.target import atomic
from .scene import COLOURS, FULL, IDLE, Scene

MOST_ON_A_MAP = 20_000  # arcs
FORMATS = ("png", "svg", "pdf")
SIZE = 10, 6.5
PIXELS, POINTS = 96, 0.75  # the scene's pixels in an inch, and the points in one of them
OWN = "spanflow"  # the label of a figure whose size may be changed to fit


def check_picture(path: Path) -> str:
    extra("matplotlib")
    kind = path.suffix.lower().removeprefix(".")
    if kind not in FORMATS:
        raise InputError(f"{path}: a picture's name must end in one of {', '.join(FORMATS)}")
    return kind


def save_plot(solution: Solution, path: Path) -> None:
    figure = extra("matplotlib.figure").Figure(SIZE, layout="constrained")
    figure.set_label(OWN)
    solution.plot(ax=figure.add_subplot())
    with atomic(path) as file:
        figure.savefig(file, format=check_picture(path), dpi=130)


def plot_flows(solution: Solution, axes: Axes, positions: Positions | None) -> Axes:
    scene, is_own = Scene(solution, positions, MOST_ON_A_MAP), axes is None or axes.figure.get_label() == OWN
    if axes is None:
        axes = extra("matplotlib.pyplot").figure(layout="constrained").add_subplot()
    if is_own:
        axes.figure.set_size_inches(scene.size[0] / PIXELS, scene.size[1] / PIXELS + 0.8)
    area = (2 * scene.radius * POINTS) ** 2
    axes.scatter(*scene.place.T, s=area, c=scene.colour, zorder=3, linewidths=0)
    axes.scatter(
        *scene.place[scene.is_ringed].T, s=2.4 * area, facecolors="none", edgecolors=COLOURS[FULL], zorder=3
    )
    _draw_arcs(axes, scene)
    for text in scene.lettering.texts:
        _write(axes, text.words, scene.place[text.node], text.offset * POINTS, "center")
    for words, spot, align in scene.headings:
        _write(axes, words, spot, (0, 0), {"middle": "center", "end": "right"}[align])
    title = textwrap.fill(f"{textwrap.shorten(solution.message, 300)} {scene.remark}", 120)
    axes.set_title(title, fontsize=10, parse_math=False)
    _legend(axes, scene)
    _frame(axes, scene)
    return axes


def _frame(axes: Axes, scene: Scene) -> None:
    """Show the scene's whole canvas."""
    if len(scene.nodes):
        scale = np.ptp(scene.place, axis=0).max() / (np.ptp(scene.pixel, axis=0).max() or 1) or 1
        corner = scene.place[0] - scale * scene.pixel[0]
        axes.update_datalim([corner, corner + scale * np.array(scene.size)])
        axes.margins(0)
    axes.set_aspect("equal", "datalim")
    axes.set_axis_off()


def _draw_arcs(axes: Axes, scene: Scene) -> None:
    start, end, width = scene.place[scene.tail], scene.place[scene.head], scene.width * POINTS
    has_arrow = scene.is_detailed & ((scene.kind != IDLE) | (len(scene.arcs) < 60))
    plain = np.flatnonzero(~has_arrow)
    plain = plain[np.argsort(scene.kind[plain], kind="stable")]
    style = {"colors": COLOURS[scene.kind[plain]], "linewidths": np.maximum(width[plain], 0.3), "alpha": 0.85}
    axes.add_collection(
        extra("matplotlib.collections").LineCollection(np.stack([start, end], 1)[plain], **style)
    )
    for arc in np.flatnonzero(has_arrow):
        arrow = {
            "arrowstyle": "-|>",
            "connectionstyle": f"arc3,rad={scene.bend[arc]}",
            "color": COLOURS[scene.kind[arc]],
            "linewidth": width[arc],
            "shrinkA": scene.radius,
            "shrinkB": scene.radius,
            "mutation_scale": 9,
        }
        axes.annotate("", end[arc], start[arc], zorder=1.5 + (scene.kind[arc] != IDLE), arrowprops=arrow)


def _write(axes: Axes, words: str, spot: Any, offset: Any, align: str) -> None:
    halo = [extra("matplotlib.patheffects").withStroke(linewidth=3, foreground="white")]
    axes.annotate(
        words, spot, xytext=offset, textcoords="offset points", ha=align, va="center", fontsize=8,
        path_effects=halo, parse_math=False, zorder=4, in_layout=False, annotation_clip=False,
    )  # fmt: skip


def _legend(axes: Axes, scene: Scene) -> None:
    line = extra("matplotlib.lines").Line2D
    dot = {"marker": "o", "ls": ""}
    styles: dict[str, Any] = {"line": {"linewidth": 2}, "dot": dot, "ring": dot | {"mfc": "none", "ms": 11}}
    entries = [
        line([], [], color=colour, label=name, **styles[shape]) for shape, colour, name in scene.legend
    ]
    axes.legend(
        handles=entries, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=len(entries) or 1, frameon=False
    )
