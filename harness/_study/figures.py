"""The figures of a study. Each can be read without the page."""

import math
from typing import Any

import numpy as np

from spanflow._runtime.extras import extra

PHASES = ["pricing", "cycle", "tree", "potential"]
MARKERS = "osD^vP*X"


def _panels(titles: Any, height: float, **options: Any) -> tuple[Any, Any]:
    columns = 1 if len(titles) == 1 else 2
    rows = math.ceil(len(titles) / columns)
    figure = extra("matplotlib.figure").Figure((10, height * rows), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False, **options).ravel()
    for unused in axes[len(titles) :]:
        unused.remove()
    for axis, title in zip(axes, titles, strict=False):
        axis.set_title(title)
    return figure, axes[: len(titles)]


def _plain_ticks(*scales: Any) -> None:
    """Few and short, so that they never overlap."""
    ticker = extra("matplotlib.ticker")
    for scale in scales:
        low, high = scale.get_view_interval()
        is_narrow = scale.get_scale() == "linear" or high < 10 * low
        scale.set_major_locator(
            ticker.MaxNLocator(4)
            if is_narrow
            else ticker.LogLocator(subs=(1, 3) if high < 100 * low else (1,), numticks=6)
        )
        scale.set_major_formatter(
            lambda value, _: (
                f"{value / 1e6:g}M" if value >= 1e6 else f"{value / 1e3:g}k" if value >= 1e4 else f"{value:g}"
            )
        )
        scale.set_minor_formatter(lambda *_: "")


def profiles(ratios: Any) -> Any:
    figure, (axis,) = _panels(["Share of the instances solved within a factor of the best time"], 4.2)
    widest = 1.15 * ratios[np.isfinite(ratios)].fillna(1).to_numpy().max(initial=1.75)
    for number, (name, column) in enumerate(ratios.items()):
        solved = np.sort(column[np.isfinite(column)])
        share = np.arange(len(solved) + 1) / len(column)
        line = ["-", "--", ":"][number // 10 % 3]
        axis.step([1, *solved, widest], [*share, share[-1]], line, where="post", label=name, linewidth=2)
    axis.set_xscale("log", base=2)
    axis.set(xlabel="time / best time", ylabel="share of instances", xlim=(1, widest), ylim=(0, 1.02))
    _plain_ticks(axis.xaxis)
    figure.legend(loc="outside right upper")
    return figure


def sizes(seconds: Any) -> Any:
    families = list(seconds.index.unique("family"))
    figure, axes = _panels(families, 3.2)
    for axis, family in zip(axes, families, strict=True):
        rows = seconds.loc[family].sort_index(level="arcs")
        arcs = rows.index.get_level_values("arcs")
        for number, (name, column) in enumerate(rows.items()):
            style = MARKERS[number % len(MARKERS)] + (
                "-" if arcs.is_unique and family not in ("files", "applications") else ""
            )
            axis.plot(np.maximum(arcs, 1), column, style, label=name, markersize=4)
        if np.isfinite(rows).any(axis=None):
            axis.set(xscale="log" if arcs.max() > 20 * arcs.min() else "linear", yscale="log")
        axis.set(xlabel="arcs", ylabel="seconds")
        _plain_ticks(axis.xaxis, axis.yaxis)
    figure.suptitle("Median time of each instance, against its arcs")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right upper")
    return figure


def phases(counted: Any, variants: Any) -> Any:
    totals = counted.groupby(["family", "variant"])[[f"{phase}_seconds" for phase in PHASES]].sum()
    families = list(totals.index.unique("family"))
    figure, axes = _panels(families, 1.2 + 0.28 * len(variants), sharey=True)
    for axis, family in zip(axes, families, strict=True):
        rows, left = totals.loc[family].reindex(variants[::-1]), 0
        for phase in PHASES:
            axis.barh(rows.index, rows[f"{phase}_seconds"], left=left, label=phase)
            left = left + rows[f"{phase}_seconds"]
        axis.set(xlabel="seconds", axisbelow=True)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=len(PHASES))
    figure.suptitle("Time in each phase of the pivots, summed over each family")
    return figure
