"""Draw a flow, or the certificate that there is none."""

import math
import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from ..._model.certificates import arcs_in, nodes_in
from ..._model.metadata import Positions
from ..._model.network import Network, metadata_of, network_of, view_of
from ..._model.solution import Solution
from ..._model.special.max_flow import MaxFlow
from ..._model.special.shortest_paths import ShortestPaths
from ..._runtime.errors import InputError
from ..._runtime.extras import extra
from ..._runtime.types import Array, Axes
from ..formats.target import atomic
from .layout import layered

# The most arcs drawn with coordinates and without, and the most that get arrows and numbers.
MOST_ON_A_MAP, MOST_IN_LAYERS, MOST_IN_DETAIL = 20_000, 150, 60
IDLE, USED, FULL = range(3)
COLOURS = np.array(["#c4c4c4", "#0072b2", "#d55e00"])  # distinct with any kind of colour blindness
SOURCE, SINK, PLAIN = "#009e73", "#cc79a7", "#777777"
FORMATS = ("png", "svg", "pdf")
SIZE = 10, 6.5


def check_picture(path: Path) -> str:
    extra("matplotlib")
    kind = path.suffix.lower().removeprefix(".")
    if kind not in FORMATS:
        raise InputError(f"{path}: a picture's name must end in one of {', '.join(FORMATS)}")
    return kind


def save_plot(solution: Solution, path: Path) -> None:
    figure = extra("matplotlib.figure").Figure(SIZE, layout="constrained")
    solution.plot(ax=figure.add_subplot())
    with atomic(path) as file:
        figure.savefig(file, format=check_picture(path), dpi=130)


def plot_flows(solution: Solution, axes: Axes, positions: Positions | None) -> Axes:
    network = network_of(solution.problem)
    position = given_positions(network, positions)
    if axes is None:
        axes = extra("matplotlib.pyplot").figure(figsize=SIZE, layout="constrained").add_subplot()
    kind, amount, marked = _classify(solution)
    arcs = np.lexsort((-np.abs(amount), kind == IDLE))
    most = MOST_IN_LAYERS if position is None else MOST_ON_A_MAP
    if len(arcs) > most:
        arcs = _connected_choice(network, arcs, kind, most) if position is None else arcs[:most]
    ends = np.where(
        amount[arcs] < 0, [network.head[arcs], network.tail[arcs]], [network.tail[arcs], network.head[arcs]]
    )
    nodes = np.unique(
        np.concatenate(
            [
                ends.ravel(),
                np.flatnonzero(marked)[: most // 3],
                np.arange(network.n_nodes if network.n_nodes <= MOST_IN_DETAIL else 0),
            ]
        )
    )
    tail, head = np.searchsorted(nodes, ends)
    is_source, is_sink = view_of(network).high[nodes] > 0, view_of(network).low[nodes] < 0
    if isinstance(solution.problem, MaxFlow | ShortestPaths):
        is_source, is_sink = (nodes == getattr(solution.problem, end, -1) for end in ("source", "sink"))
    if position is None or np.isnan(position[nodes]).all():
        place = layered(tail, head, is_source & ~is_sink, is_sink) if len(nodes) else np.empty((0, 2))
    else:
        place = filled(position[nodes], tail, head)
        axes.set_aspect("equal", "datalim")

    _draw_arcs(axes, place[tail], place[head], kind[arcs], np.abs(amount[arcs]))
    size = float(np.clip(4000 / max(len(nodes), 1), 2, 160))
    colours = np.where(is_source, SOURCE, np.where(is_sink, SINK, PLAIN))
    axes.scatter(*place.T, s=size, c=colours, zorder=3, linewidths=0)
    axes.scatter(*place[marked[nodes]].T, s=3 * size, facecolors="none", edgecolors=COLOURS[FULL], zorder=3)
    for spot, node in zip(place, nodes if len(nodes) <= MOST_IN_DETAIL else (), strict=False):
        _write(
            axes,
            textwrap.shorten(str(network.labels[node]), 200)[:28],
            spot,
            (0, 5 + math.sqrt(size) / 1.5),
            9,
        )
    shown = f" Showing {len(arcs):,} of {network.n_arcs:,} arcs." if len(arcs) < network.n_arcs else ""
    axes.set_title(
        textwrap.fill(textwrap.shorten(solution.message, 300) + shown, 120), fontsize=10, parse_math=False
    )
    _legend(axes, solution)
    axes.margins(0.07)
    axes.set_axis_off()
    return axes


def given_positions(network: Network, positions: Positions | None) -> Array | None:
    if positions is None:
        return metadata_of(network).position
    if isinstance(positions, Mapping):
        positions = cast(ArrayLike, [positions.get(label, (math.nan, math.nan)) for label in network.labels])
    try:
        return np.array(positions, float).reshape(network.n_nodes, 2)
    except (ValueError, TypeError):
        raise InputError("positions must hold an x and a y for each node, in order or by label") from None


def filled(place: Array, tail: Array, head: Array) -> Array:
    """A node without coordinates goes among its neighbours."""
    unknown = np.isnan(place).any(axis=1)
    place[unknown] = np.nanmean(place, axis=0)
    ends, others = np.concatenate([tail, head]), np.concatenate([head, tail])
    for _ in range(20 * unknown.any()):
        sums = [np.bincount(ends, axis[others], len(place)) + axis for axis in place.T]
        place[unknown] = (np.array(sums) / (np.bincount(ends, minlength=len(place)) + 1)).T[unknown]
    return place


def _classify(solution: Solution) -> tuple[Array, Array, Array]:
    """Each arc's kind and amount, and the nodes to ring."""
    network, proof = network_of(solution.problem), solution.certificate
    marked = np.isin(np.arange(network.n_nodes), nodes_in(proof))
    if proof is None:
        flow = solution.flow.astype(float)
        return (
            np.where(flow == 0, IDLE, np.where(np.abs(flow) >= (1 - 1e-9) * network.upper, FULL, USED)),
            flow,
            marked,
        )
    kind, upper = np.full(network.n_arcs, IDLE), network.upper.astype(float)
    kind[np.isin(np.arange(network.n_arcs), arcs_in(proof))] = FULL
    is_near = marked[network.tail] | marked[network.head]
    return (
        kind,
        np.where(kind == FULL, np.where(np.isfinite(upper), np.maximum(upper, 0), 0), is_near),
        marked,
    )


def _connected_choice(network: Network, ranked: Array, kind: Array, most: int) -> Array:
    """The largest flows, each followed on to a source and to a sink, so that whole paths are seen."""
    used = ranked[kind[ranked] != IDLE]
    if len(used) <= most:
        return ranked[: max(len(used), MOST_IN_DETAIL)]
    onward, backward = np.full((2, network.n_nodes), -1)
    onward[network.tail[used[::-1]]], backward[network.head[used[::-1]]] = used[::-1], used[::-1]
    chosen: dict[int, None] = {}
    for first in used[:most].tolist():
        for following, end in (onward, network.head), (backward, network.tail):
            arc = int(following[end[first]])
            chosen[first] = None
            while arc >= 0 and arc not in chosen and len(chosen) < 2 * most:
                chosen[arc], arc = None, int(following[end[arc]])
        if len(chosen) >= most:
            break
    return np.array(list(chosen))


def _draw_arcs(axes: Axes, start: Array, end: Array, kind: Array, amount: Array) -> None:
    width = np.where(kind == IDLE, 0.6, 0.8 + 3.2 * np.sqrt(amount / (amount.max(initial=0) or 1)))
    if len(kind) > MOST_IN_DETAIL:
        order, thinning = np.argsort(kind, kind="stable"), min(0.7, 20 / math.sqrt(len(kind)))
        style = {
            "colors": COLOURS[kind[order]],
            "linewidths": np.maximum(thinning * width[order], 0.3),
            "alpha": 0.85,
        }
        axes.add_collection(
            extra("matplotlib.collections").LineCollection(np.stack([start, end], 1)[order], **style)
        )
        return
    seen: dict[bytes, int] = {}
    for arc in range(len(kind)):
        pair = start[arc].tobytes() + end[arc].tobytes()
        seen[pair] = seen.get(pair, -1) + 1
        bend = 0.08 + 0.12 * seen[pair]  # parallel and opposite arcs each get a curve of their own
        style = {
            "color": COLOURS[kind[arc]],
            "linewidth": width[arc],
            "shrinkA": 7,
            "shrinkB": 8,
            "mutation_scale": 14,
        }
        arrow = axes.annotate(
            "", end[arc], start[arc], zorder=1 + (kind[arc] != IDLE),
            arrowprops={"arrowstyle": "-|>", "connectionstyle": f"arc3,rad={bend}", **style},
        )  # fmt: skip
        if kind[arc] != IDLE and amount[arc] > 0:
            _write(axes, f"{amount[arc]:,.6g}", _Along(arrow), (0, 0), 8, COLOURS[kind[arc]])


class _Along:
    """A point on an arrow's curve, found when the figure is drawn."""

    def __init__(self, arrow: Any) -> None:
        self.patch = arrow.arrow_patch

    def __call__(self, renderer: Any) -> Any:
        start, control, end = self.patch._get_path_in_displaycoord()[0][0].vertices[:3]
        point = (
            0.42 * start + 0.46 * control + 0.12 * end
        )  # a third of the way, clear of the crossings in the middle
        return extra("matplotlib.transforms").Bbox([point, point + 1])


def _write(
    axes: Axes, text: str, spot: Any, offset: tuple[float, float], size: int, colour: str = "black"
) -> None:
    where = {"xy": (0, 0), "xycoords": spot} if callable(spot) else {"xy": spot}
    halo = [extra("matplotlib.patheffects").withStroke(linewidth=3, foreground="white")]
    axes.annotate(
        text, **where, xytext=offset, textcoords="offset points", ha="center", va="center", fontsize=size,
        color=colour, path_effects=halo, parse_math=False, zorder=4, in_layout=False,
    )  # fmt: skip


def _legend(axes: Axes, solution: Solution) -> None:
    line = extra("matplotlib.lines").Line2D
    names = {
        "infeasible": ["arc", None, "arc of the cut, and its capacity"],
        "unbounded": ["arc", None, "open cycle"],
    }
    arcs = zip(names.get(solution.status, ["no flow", "flow", "saturated"]), COLOURS, strict=True)
    entries = [line([], [], color=colour, linewidth=2, label=name) for name, colour in arcs if name]
    entries += [
        line([], [], color=colour, marker="o", ls="", label=name)
        for name, colour in (("source", SOURCE), ("sink", SINK))
    ]
    if solution.status == "infeasible":
        entries.append(
            line([], [], color=COLOURS[FULL], marker="o", ls="", mfc="none", ms=11, label="inside the cut")
        )
    axes.legend(
        handles=entries, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=len(entries), frameon=False
    )
