"""A study's report, made from its table alone."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from spanflow import InputError
from spanflow._runtime.extras import extra
from spanflow._runtime.types import DataFrame, Floats

from .._page import Page
from . import figures
from .statistics import ENOUGH_INSTANCES, LEVEL, PENALTY, charged, compare, growth, typical
from .table import COUNTERS, INSTRUMENTED, MACHINE, REFUSED, Table

PER_PIVOT = ["arcs_priced", "cycle_arcs", "potential_updates", "tree_reads", "tree_writes"]
MEASURES = {
    "seconds": "wall time",
    "cpu_seconds": "CPU time",
    "instructions": "instructions",
    "cache_misses": "cache misses",
}
METHOD = (
    "Each figure is the geometric mean, over the instances, of the median over the repeats, divided by that of "
    "the first variant. Brackets hold 95% bootstrap intervals. A run that was refused or stopped counts as "
    f"{PENALTY} times the longest run on its instance."
)


class Times:
    """The timed runs, on the instances that every variant was given and some variant finished. The best comes first."""

    def __init__(self, timed: DataFrame) -> None:
        timed = timed.assign(has_failed=timed["status"].isin(["limit", REFUSED]))
        groups = timed.groupby("instance")
        is_told = (groups["variant"].transform("nunique") == timed["variant"].nunique()) & ~groups[
            "has_failed"
        ].transform("all")
        self.runs, self.variants = timed[is_told], list(timed["variant"].unique())
        self.instances = self.runs.drop_duplicates("instance").set_index("instance")[["family", "arcs"]]
        if len(self.instances):
            order = np.argsort(typical(self.of("seconds")).mean(axis=0), kind="stable")
            self.variants = [self.variants[place] for place in order]

    def _cube(self, name: str) -> Floats:
        axes = [self.instances.index, sorted(self.runs["repeat"].unique()), self.variants]
        cells = self.runs.set_index(["instance", "repeat", "variant"])[name].reindex(
            pd.MultiIndex.from_product(axes)
        )
        cube: Floats = cells.to_numpy(float).reshape([len(each) for each in axes])
        return cube

    def of(self, measure: str) -> Floats:
        """By instance, repeat and variant."""
        return charged(self._cube(measure), self._cube("has_failed") == 1).clip(1e-9)

    @property
    def finished(self) -> Floats:
        """By instance and variant."""
        finished: Floats = ~(self._cube("has_failed") == 1).any(axis=1)
        return finished


def write_report(table: Table) -> Path:
    runs = pd.DataFrame(table.current())
    if runs.empty or (runs["repeat"] == str(INSTRUMENTED)).all():
        raise InputError(f"{table.path}: has no timed runs")
    for name in "repeat", "nodes", "arcs", "pivots", "degenerate_pivots", *MEASURES, *COUNTERS:
        runs[name] = pd.to_numeric(runs[name], errors="coerce")
    if (runs["status"] == REFUSED).all():
        raise InputError(f"{table.path}: no variant is for any of these instances")
    timed, counted = runs[runs["repeat"] != INSTRUMENTED], runs[runs["repeat"] == INSTRUMENTED]
    times, page = Times(timed), Page(table.path.parent, "spanflow study", is_for_print=True)
    page.add("p", conclusion(times))
    counts = f"{timed['instance'].nunique()} instances, {len(times.variants)} variants, "
    counts += f"{timed['repeat'].max()} repeats."
    if left := timed["instance"].nunique() - len(times.instances):
        counts += f" The means leave out {left} instance(s) that none finished or some lack."
    if older := len(table.rows) - len(runs):
        counts += f" The table also holds {older:,} run(s) from earlier code or limits, which are not used."
    page.add("p", counts)
    page.add(
        "p", ", ".join(f"{name} {value}" for name in [*MACHINE, "library"] if (value := runs[name].iloc[0]))
    )
    if len(times.instances):
        _comparisons(page, times)
    seconds = timed[timed["status"] != REFUSED].assign(
        seconds=timed["seconds"].clip(lower=1e-9).mask(timed["status"] == "limit", math.inf)
    )
    seconds = seconds.pivot_table("seconds", ["family", "instance", "arcs"], "variant", "median").reindex(
        columns=times.variants
    )
    ratios = seconds.div(seconds.min(axis=1), axis=0).mask(np.isinf(seconds), math.inf)
    about = "Each instance's median time over its best. A dash means that the method is not for it."
    page.table(_by_instance(seconds, ratios, counted), "instances", "Which wins where", about)
    with extra("matplotlib").rc_context({"text.parse_math": False, "axes.grid": True, "grid.alpha": 0.3}):
        page.add("h2", "Performance profiles")
        page.figure("profiles", figures.profiles(ratios))
        page.add("h2", "Time against size")
        page.figure("sizes", figures.sizes(seconds))
        finished = counted[counted["status"] != "limit"].dropna(subset="pricing_seconds")
        # Variants are compared on the instances that all of them finished.
        variants = seconds.columns[seconds.columns.isin(finished["variant"])]
        finished = finished[finished.groupby("instance")["variant"].transform("nunique") == len(variants)]
        if len(finished):
            page.add("h2", "Where the time goes")
            page.figure("phases", figures.phases(finished, variants))
            about = "Exact counts for each pivot, over the instances that all variants finished."
            page.table(_work(finished).loc[variants].reset_index(), "work", "Work for each pivot", about)
    return page.save()


def conclusion(times: Times) -> str:
    """A variant is called the best only if it is shown to beat each of the others."""
    if not len(times.instances):
        return "No instance was finished that all variants were given, so they cannot be compared."
    if len(times.variants) == 1:
        return f"There is one variant, {times.variants[0]}, so there is nothing to compare."
    (first, *others), cube, count = times.variants, times.of("seconds"), len(times.instances)
    found = {name: compare(cube[:, :, place], cube[:, :, 0]) for place, name in enumerate(others, 1)}
    level = [name for name, each in found.items() if not each.differs(len(others))]
    text = (
        f"The best variant is {first}."
        if not level
        else f"There is no difference that these runs can show between {first} and {' or '.join(level)}."
    )
    for (name, each), finished in zip(found.items(), times.finished.T[1:], strict=True):
        text += f" {name} takes {each} times as long as {first}, and is slower on {each.wins} of {count} instances"
        text += f"; it finished {finished.sum()}." if not finished.all() else "."
    if not times.finished[:, 0].all():
        text += f" {first} finished only {times.finished[:, 0].sum()}."
    return text + f" With fewer than {ENOUGH_INSTANCES} instances, this holds for these alone." * (
        count < ENOUGH_INSTANCES
    )


def _against_first(cube: Floats) -> list[Any]:
    return [compare(cube[:, :, place], cube[:, :, 0]) for place in range(cube.shape[2])]


def _comparisons(page: Page, times: Times) -> None:
    cube, names = times.of("seconds"), {"variant": times.variants}
    offered = [each for each in MEASURES if times.runs[each][~times.runs["has_failed"]].notna().all()]
    overall = {MEASURES[each]: list(map(str, _against_first(times.of(each)))) for each in offered}
    tests = _against_first(cube)[1:]
    overall["p"] = ["", *(f"{each.chance:.2g}" for each in tests)]
    overall["verdict"] = ["", *("slower" if each.differs(len(tests)) else "no difference" for each in tests)]
    overall["finished"] = [f"{each.sum()} of {len(each)}" for each in times.finished.T]
    test = f" p is from Wilcoxon's paired test on wall times; the bar is {LEVEL} over the number of tests."
    page.table(pd.DataFrame(names | overall), "overall", "All instances", METHOD + test)
    families = {
        name: (times.instances["family"] == name).to_numpy() for name in times.instances["family"].unique()
    }
    by_family = {name: list(map(str, _against_first(cube[own]))) for name, own in families.items()}
    page.table(pd.DataFrame(names | by_family), "families", "Wall time by family", METHOD)
    arcs, seconds = times.instances["arcs"].to_numpy(float), np.exp(typical(cube))
    exponents = {
        name: [
            growth(arcs[own & done], each[own & done])
            for each, done in zip(seconds.T, times.finished.T, strict=True)
        ]
        for name, own in families.items()
    }
    if exponents := {name: cells for name, cells in exponents.items() if set(cells) != {"-"}}:
        about = "The exponent of a power of the arcs, fitted to the times of the finished runs, with its 95% interval."
        page.table(pd.DataFrame(names | exponents), "growth", "Growth", about)


def _by_instance(seconds: Any, ratios: Any, counted: Any) -> Any:
    cells = ratios.map(lambda ratio: "limit" if ratio == math.inf else ratio)
    cells.insert(0, "best seconds", seconds.min(axis=1))
    cells = cells.droplevel(["family", "arcs"])
    totals = (
        counted.dropna(subset="cycle_arcs")
        .groupby("instance")[["pivots", "cycle_arcs", "potential_updates"]]
        .sum()
    )
    if len(totals):
        for name in "cycle_arcs", "potential_updates":
            cells[f"{name.replace('_', ' ')} a pivot"] = (
                totals[name] / totals["pivots"].clip(lower=1)
            ).round()
    return cells.rename_axis(columns=None).reset_index()


def _work(counted: DataFrame) -> DataFrame:
    own = pd.DataFrame([json.loads(each or "{}") for each in counted["counters"]], counted.index)
    counts = pd.concat([counted[["pivots", "degenerate_pivots", *PER_PIVOT]], own], axis=1).groupby(
        counted["variant"]
    )
    totals = counts.sum().where(counts.count().eq(counts.size(), axis=0)).dropna(axis=1, how="all")
    work = (
        totals.div(totals["pivots"].clip(lower=1), axis=0)
        .round(2)
        .assign(pivots=totals["pivots"].map("{:,.0f}".format))
    )
    work = work.join(counted.groupby("variant")[["bytes_per_node", "bytes_per_arc"]].max())
    return work.rename(columns=lambda name: name.replace("_", " "))
