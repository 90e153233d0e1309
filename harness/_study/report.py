"""A study's report, made from its table alone."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from spanflow import InputError
from spanflow._runtime.extras import extra

from .._page import Page
from .table import COUNTERS, INSTRUMENTED, MACHINE, REFUSED, Table

PHASES = ["pricing", "cycle", "tree", "potential"]
PER_PIVOT = ["arcs_priced", "cycle_arcs", "potential_updates", "tree_writes"]
MARKERS = "osD^vP*X"


def write_report(table: Table) -> Path:
    runs = pd.DataFrame(table.rows)
    if runs.empty or (runs["repeat"] == str(INSTRUMENTED)).all():
        raise InputError(f"{table.path}: has no timed runs")
    for name in "repeat", "nodes", "arcs", "seconds", "pivots", "degenerate_pivots", *COUNTERS:
        runs[name] = pd.to_numeric(runs[name], errors="coerce")
    runs["seconds"] = runs["seconds"].clip(lower=1e-9).mask(runs["status"] == "limit", math.inf)
    runs = runs[runs["status"] != REFUSED]
    if runs.empty:
        raise InputError(f"{table.path}: no variant is for any of these instances")
    timed, counted = runs[runs["repeat"] != INSTRUMENTED], runs[runs["repeat"] == INSTRUMENTED]
    seconds = timed.pivot_table("seconds", ["family", "instance", "arcs"], "variant", "median", dropna=True)
    ratios = seconds.div(seconds.min(axis=1), axis=0).mask(np.isinf(seconds), math.inf)
    seconds, ratios = (each[ratios.clip(upper=1e6).mean().sort_values().index] for each in (seconds, ratios))

    page = Page(table.path.parent, "spanflow study")
    page.add("p", _conclusion(ratios))
    page.add(
        "p", f"{len(seconds)} instances, {len(seconds.columns)} variants, {timed['repeat'].max()} repeats."
    )
    page.add("p", ", ".join(f"{name} {runs[name].iloc[0]}" for name in MACHINE))
    page.section(
        "Time against the fastest variant",
        "The geometric mean over each family's instances of the median time, divided by the least such mean. "
        "In brackets: the same ratio from each repeat alone, lowest and highest. "
        "'limit' means that a run hit the time limit.",
    )
    solved = seconds[np.isfinite(seconds).any(axis=1)]  # the others cannot tell the variants apart
    if len(solved):
        page.table(_relative_times(timed[timed["instance"].isin(solved.index.unique("instance"))], solved))
    page.section(
        "Which wins where",
        "Each instance's median time over its best. A dash means that the method is not for it.",
    )
    page.table(_by_instance(seconds, ratios, counted))
    with extra("matplotlib").rc_context({"text.parse_math": False, "axes.grid": True, "grid.alpha": 0.3}):
        page.section(
            "Performance profiles", "The share of instances solved within a factor of the best time."
        )
        page.figure("profiles", _profiles(ratios))
        page.section("Time against size", "The median time of each instance.")
        page.figure("sizes", _sizes(seconds))
        finished = counted[counted["status"] != "limit"].dropna(subset=COUNTERS)
        # Variants are compared on the instances that all of them finished.
        variants = seconds.columns[seconds.columns.isin(finished["variant"])]
        finished = finished[finished.groupby("instance")["variant"].transform("nunique") == len(variants)]
        if len(finished):
            page.section("Where the time goes", "Seconds in each phase, summed over the instrumented runs.")
            page.figure("phases", _phases(finished, variants))
            page.section("Work for each pivot", "Exact counts, summed over the same runs.")
            page.table(_work(finished).loc[variants].reset_index())
    return page.save()


def _conclusion(ratios: Any) -> str:
    """The variants are in order, the best first."""
    parts = []
    for name, column in ratios.items():
        finished = column[np.isfinite(column)]
        part = f"{name} is fastest on {(column == 1).sum()}"
        part += (
            f", and takes {np.exp(np.log(finished).mean()):.2f} times the best time" if len(finished) else ""
        )
        parts.append(part + f", on the {len(finished)} that it finished" * (len(finished) < len(column)))
    best, each = ratios.columns[0], "; ".join(parts)
    return f"The best variant is {best}. Of {len(ratios)} instances, in the geometric mean: {each}."


def _by_instance(seconds: Any, ratios: Any, counted: Any) -> Any:
    cells = ratios.map(lambda ratio: "limit" if ratio == math.inf else ratio)
    cells.insert(0, "best seconds", seconds.min(axis=1))
    cells = cells.droplevel(["family", "arcs"])
    totals = (
        counted.dropna(subset=COUNTERS)
        .groupby("instance")[["pivots", "cycle_arcs", "potential_updates"]]
        .sum()
    )
    if len(totals):
        for name in "cycle_arcs", "potential_updates":
            cells[f"{name.replace('_', ' ')} a pivot"] = (
                totals[name] / totals["pivots"].clip(lower=1)
            ).round()
    return cells.rename_axis(columns=None).reset_index()


def _relative_times(timed: Any, seconds: Any) -> Any:
    means = np.log(seconds).groupby("family").mean()
    repeats = np.log(timed.pivot_table("seconds", ["family", "repeat", "instance"], "variant"))
    repeats = repeats.groupby(["family", "repeat"]).mean()
    cells = {}
    for family, mean in means.iterrows():
        best = mean.idxmin() if mean.notna().any() else mean.index[0]
        spread = np.exp(repeats.loc[family].sub(repeats.loc[family][best], axis=0))
        cells[family] = [
            f"{math.exp(value - mean[best]):.2f} ({spread[name].min():.2f}-{spread[name].max():.2f})"
            if math.isfinite(value)
            else "limit"
            if value > 0
            else "-"
            for name, value in mean.items()
        ]
    return pd.DataFrame(cells, pd.Index(seconds.columns, name="variant")).reset_index()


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


def _profiles(ratios: Any) -> Any:
    figure, (axis,) = _panels([""], 4.2)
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


def _sizes(seconds: Any) -> Any:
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
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right upper")
    return figure


def _phases(counted: Any, variants: Any) -> Any:
    totals = counted.groupby(["family", "variant"])[[f"{phase}_seconds" for phase in PHASES]].sum()
    families = list(totals.index.unique("family"))
    figure, axes = _panels(families, 1.2 + 0.28 * len(variants), sharey=True)
    for axis, family in zip(axes, families, strict=True):
        rows, left = totals.loc[family].reindex(variants[::-1]), 0
        for phase in PHASES:
            axis.barh(rows.index, rows[f"{phase}_seconds"], left=left, label=phase)
            left = left + rows[f"{phase}_seconds"]
        axis.set(xlabel="seconds", axisbelow=True)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=len(PHASES))
    return figure


def _work(counted: Any) -> Any:
    groups = counted.groupby("variant")
    totals = groups[["pivots", "degenerate_pivots", *PER_PIVOT]].sum()
    work = (
        totals.div(totals["pivots"].clip(lower=1), axis=0)
        .round(2)
        .assign(pivots=totals["pivots"].map("{:,}".format))
    )
    work = work.join(groups[["bytes_per_node", "bytes_per_arc"]].max())
    return work.rename(columns=lambda name: name.replace("_", " "))
