"""The questions that Meyer's survey leaves open: which mapping, and how far to solve a subproblem."""

import math
from dataclasses import asdict, replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd

import spanflow as sf
from spanflow._io.formats.target import atomic
from spanflow._methods.traffic.options import MAPPINGS
from spanflow._runtime.cluster.connect import connect
from spanflow._runtime.extras import extra
from spanflow.generators import city

from .._page import Page
from .._race import machine
from .model import MASTER, PRESETS, Hardware, Replay, Trace, replay, span
from .real import SlowLink, fitted_to_dask
from .shares import study_shares

MACHINES = 1, 2, 4, 8, 12, 16, 24, 32, 40
EARLY_STOPS = 0.0, 0.1, 0.3
GAP, REPEATS = 1e-3, 3
ROUNDS_CHECKED = 6  # on real workers, where a task for each commodity is slow
SEQUENTIAL_1985, TWELVE_1985, MESSAGES_1985 = 112.0, 23.5, 6.0  # seconds (Feijoo and Meyer, 1984)
SLOW_LINK = Hardware(bits_per_second=10e6, latency=5e-3, is_ring=True)
COLOURS = {"subproblems": "#0072b2", "messages": "#d55e00", "line search": "#009e73"}
BATCHES_DRAWN = 4


def solved(problem: sf.Traffic, repeats: int = REPEATS, link: Hardware | None = None, **options: Any) -> Any:
    """The fastest of some runs, verified."""
    runs = []
    for _ in range(repeats):
        slow: dict[str, Any] = {"client": SlowLink(options["client"], link)} if link else {}
        runs.append(sf.solve(problem, method="piecewise", gap=GAP, progress=False, **options | slow))
    best = min(runs, key=lambda run: run.stats.seconds)
    if not (best.verify() and (best.status == sf.Status.OPTIMAL or "max_iterations" in options)):
        raise sf.VerificationError(best.message)
    return best


def fitted_to_1985(trace: Trace) -> Hardware:
    """Two parameters from two of that run's three figures. The third is left to test the model."""
    messages = 2 * sum(map(len, trace.batches))
    slowdown = SEQUENTIAL_1985 / trace.sequential_seconds()
    return replace(PRESETS["crystal"], slowdown=slowdown, message_seconds=MESSAGES_1985 / messages)


def run_study(folder: Path, zones: int, real: bool, region: Any = None) -> Path:
    side = math.ceil(1.25 * math.sqrt(zones))
    small, large = city(3, 4, 12, diagonals=1, load=0.7), city(side, side, zones, load=0.6)
    old = Trace.of(solved(small))
    runs = {
        (is_split, stop): solved(large, mapping="subsets" if is_split else "fixed", early_stop=stop)
        for is_split, stop in product((False, True), EARLY_STOPS)
    }
    traces = {
        (mapping, stop): Trace.of(runs[mapping == "subsets", stop])
        for mapping, stop in product(MAPPINGS, EARLY_STOPS)
    }
    hardware = {"crystal": fitted_to_1985(old), "cluster": PRESETS["cluster"]}
    tables = {}
    if real:
        hardware["cluster"], tables["check"] = _check(large)
    twelve = replay(old, "fixed", 12, hardware["crystal"])
    tables["1985"] = pd.DataFrame(
        {
            "seconds": ["one machine", "twelve machines", "of that, the master's messages"],
            "reported": [SEQUENTIAL_1985, TWELVE_1985, MESSAGES_1985],
            "model": [
                old.sequential_seconds() * hardware["crystal"].slowdown,
                twelve.now,
                twelve.total("messages"),
            ],
            "kind": ["fitted", "predicted", "fitted"],
        }
    )
    tables["hardware"] = pd.DataFrame([{"preset": name} | asdict(each) for name, each in hardware.items()])
    tables["solves"] = pd.DataFrame(
        [
            {
                "subsets": 1 + is_split,
                "early_stop": stop,
                "rounds": run.stats.iterations,
                "pivots": run.stats.pivots,
            }
            | {"measured_seconds": run.stats.seconds}
            for (is_split, stop), run in runs.items()
        ]
    )
    rows = []
    for (name, each), ((mapping, stop), trace), count in product(hardware.items(), traces.items(), MACHINES):
        run = replay(trace, mapping, count, each)
        alone = traces["fixed", 0.0].sequential_seconds() * each.slowdown
        rows.append((name, mapping, stop, count, run.now, alone / run.now, run.idle_share))
    names = "preset mapping early_stop machines predicted_seconds predicted_speedup predicted_idle_share"
    tables["predicted"] = pd.DataFrame(rows, columns=names.split())
    region = region or city(2 * side, 2 * side, 2 * zones, load=0.6)
    tables["shares"] = study_shares(region, hardware["cluster"]).assign(
        zones=region.n_zones, links=region.n_arcs
    )

    folder.mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        with atomic(folder / f"{name}.csv") as file:
            file.write(table.assign(format_version=1).to_csv(index=False, float_format="%.5g").encode())
    return _report(folder, large, tables, traces, hardware)


def _check(problem: sf.Traffic) -> tuple[Hardware, Any]:
    rows, fitted, short = [], None, partial(solved, problem, max_iterations=ROUNDS_CHECKED)
    traces = {each: Trace.of(short(mapping="fixed" if each == "dynamic" else each)) for each in MAPPINGS}
    for workers in 1, 2:
        with connect(workers) as client:
            short(1, client=client)  # the workers load their kernels
            fitted = fitted or fitted_to_dask(client, PRESETS["cluster"])
            slow = replace(fitted, bits_per_second=SLOW_LINK.bits_per_second, is_ring=SLOW_LINK.is_ring)
            slow = replace(slow, latency=SLOW_LINK.latency + fitted.latency)
            for mapping, link in product(MAPPINGS, (None, SLOW_LINK)):
                seconds = span(short(REPEATS, link, client=client, mapping=mapping))
                model = replay(traces[mapping], mapping, workers, slow if link else fitted).now
                model -= traces[mapping].master_seconds  # the last line search
                rows.append(
                    (
                        workers,
                        mapping,
                        "10 Mbit/s, 5 ms" if link else "loopback",
                        seconds,
                        model,
                        model / seconds - 1,
                    )
                )
    assert fitted is not None
    return fitted, pd.DataFrame(
        rows, columns=["workers", "mapping", "link", "measured_seconds", "predicted_seconds", "error"]
    )


def _report(
    folder: Path,
    problem: sf.Traffic,
    tables: dict[str, Any],
    traces: dict[Any, Trace],
    hardware: dict[str, Hardware],
) -> Path:
    page, new_figure = Page(folder, "Commodities on a multicomputer"), extra("matplotlib.figure").Figure
    most = tables["shares"].iloc[-1]
    old = tables["predicted"].query("preset == 'cluster'")["predicted_speedup"].max()
    page.add(
        "p",
        f"On today's clusters, shares of the origins are predicted to be {most['predicted_speedup']:.1f} times "
        f"as fast on {most['machines']:.0f} machines as on one. No mapping of the piecewise method passes {old:.1f}.",
    )
    page.add(
        "p",
        f"The piecewise method to a relative gap of {GAP:g}. Recorded on: {', '.join(machine().values())}.",
    )
    page.section(
        "The 1985 run", "A generated problem of its shape: 12 commodities on 36 links, in fixed groups."
    )
    page.table(tables["1985"])
    page.section(
        "The hardware",
        "Fitted: Crystal's slowdown and message time, to the 1985 run; and, if the model was checked, the cluster's "
        "latency and message time, to empty Dask tasks. The rest is given.",
    )
    page.table(tables["hardware"])
    page.section(
        "The early stop, measured",
        f"{problem.n_zones} commodities on {problem.n_arcs} links, on one machine.",
    )
    page.table(tables["solves"])
    page.section(
        "The mappings, predicted",
        "Speed-ups are over one machine with no messages, no subsets and no early stop.",
    )
    figure = new_figure((11, 4.5), layout="constrained")
    for axes, (name, own) in zip(
        figure.subplots(1, 2), tables["predicted"].groupby("preset", sort=False), strict=True
    ):
        for (mapping, stop), line in own.groupby(["mapping", "early_stop"]):
            style = f"C{list(MAPPINGS).index(mapping)}{('-', '--', ':')[EARLY_STOPS.index(stop)]}"
            axes.plot(
                line["machines"], line["predicted_speedup"], style, label=f"{mapping}, early stop {stop:g}"
            )
        axes.set(title=f"{name} (predicted)", xlabel="machines", ylabel="predicted speed-up")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right")
    page.figure("speedups", figure)
    page.section(
        "Timelines, predicted", f"The first {BATCHES_DRAWN} batches on twelve machines. White is idle."
    )
    figure = new_figure((11, 8), layout="constrained")
    for axes, (mapping, name) in zip(
        figure.subplots(3, 2, sharex="col").ravel(), product(MAPPINGS, hardware), strict=True
    ):
        trace = traces[mapping, 0.0]
        _timeline(
            axes, replay(trace._replace(batches=trace.batches[:BATCHES_DRAWN]), mapping, 12, hardware[name])
        )
        axes.set(title=f"{name}, {mapping} (predicted)", xlabel="seconds")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)
    page.figure("timelines", figure)
    page.section(
        "Shares of the origins, predicted",
        "The method bushes on the cluster, to a gap of 1e-5. The measured seconds are those of all shares on one core.",
    )
    page.table(tables["shares"])
    if "check" in tables:
        error = tables["check"]["error"].abs()
        page.section(
            "The model beside real workers",
            f"Its error is {error.mean():.0%} on average, and {error.max():.0%} at most.",
        )
        page.table(tables["check"])
    return page.save()


def _timeline(axes: Any, run: Replay) -> None:
    for what, colour in COLOURS.items():
        who, start, end = zip(*((span[0], *span[2:]) for span in run.spans if span[1] == what), strict=True)
        axes.hlines(who, start, end, colour, linewidth=6, label=what)
    axes.set_yticks([MASTER, 0, run.machines - 1], ["master", "1", str(run.machines)])
