"""`python -m spanflow.harness`."""

from pathlib import Path
from typing import Annotated

import typer

from spanflow._cli.common import new_app, run
from spanflow._runtime.errors import choose
from spanflow._runtime.extras import extra
from spanflow.generators import application_names, netgen_names

from . import _fuzz, _record, _regional, _regress, _scale
from ._conformance import conforms
from ._counters import check_counters
from ._limits import overruns
from ._race import run_race
from ._races import RACES
from ._races.traffic import REGIONS
from ._soak.run import soak as run_soak
from ._study import plan
from ._study.run import run_study
from ._study.table import Table

app = new_app("Races, studies and long checks.")


@app.command()
def race(
    name: Annotated[str, typer.Argument(help=f"One of {', '.join(RACES)}.")] = "simplex",
    group: Annotated[list[str] | None, typer.Option(help="Run only this group; may be repeated.")] = None,
    peer: Annotated[list[str] | None, typer.Option(help="Run this peer, or 'all'; may be repeated.")] = None,
    repeats: Annotated[int, typer.Option(min=1, help="Runs of each problem; the best one counts.")] = 3,
    seed: Annotated[int, typer.Option(min=0, help="0 gives the published instances.")] = 0,
) -> None:
    """Time spanflow beside other solvers."""
    chosen = choose("race", name, RACES)
    run_race(chosen, group or [], list(chosen.peers) if peer == ["all"] else peer or [], repeats, seed)


@app.command()
def throughput(
    scale: Annotated[float, typer.Option(min=0, help="Multiplies the batches' sizes.")] = 1,
) -> None:
    """Measure what each problem of a batch costs the client and the scheduler."""
    from . import _throughput

    _throughput.throughput(scale)


@app.command()
def conformance() -> None:
    """Check every named NETGEN instance against its published checksum and optimum."""
    wrong = 0
    for name in netgen_names():
        holds = conforms(name)
        wrong += not holds
        print(f"{name:20}{'ok' if holds else 'WRONG'}", flush=True)
    raise typer.Exit(int(wrong > 0))


@app.command()
def soak(
    count: Annotated[int, typer.Option(min=1, help="Solves to make.")] = 100_000,
    seed: Annotated[int, typer.Option(min=0, help="The first problem's seed.")] = 0,
) -> None:
    """Compare every kind of problem and method with HiGHS and Clarabel."""
    raise typer.Exit(int(not run_soak(count, seed)))


@app.command()
def fuzz(
    formats: Annotated[
        list[str] | None, typer.Argument(help=f"By default all: {', '.join(_fuzz.SAMPLES)}.")
    ] = None,
    minutes: Annotated[float, typer.Option(min=0.001, help="For each format.")] = 10,
    seed: Annotated[int, typer.Option(min=0, help="The random seed.")] = 0,
) -> None:
    """Read damaged files, under a cap on memory. Each must give a problem or an InputError."""
    for name in formats or _fuzz.SAMPLES:
        choose("format", name, _fuzz.SAMPLES)
        print(f"{name}: {max(_fuzz.rounds(name, 60 * minutes, seed)):,} files", flush=True)


@app.command()
def limits(
    size: Annotated[int, typer.Option(min=1, help="The problems grow with its square.")] = 40,
    seconds: Annotated[float, typer.Option(min=0, help="When to stop each solve.")] = 0.5,
) -> None:
    """Measure how soon each method stops at its time limit, and at Ctrl-C."""
    raise typer.Exit(int(not overruns(size, seconds)))


@app.command()
def study(
    instances: Annotated[
        list[str] | None,
        typer.Argument(
            help="Files, folders, NETGEN names ('standard-1??'), applications ('application-*'), or sweeps "
            "(NAME:seed=1,2). By default, the problems of 1974."
        ),
    ] = None,
    *,
    output: Annotated[Path, typer.Option("--output", "-o", help="The folder; a study there is resumed.")],
    variant: Annotated[
        list[str] | None,
        typer.Option(
            help="Options of solve, such as tree=depth,rnet or method=auto,multilevel; may be repeated."
        ),
    ] = None,
    repeats: Annotated[int, typer.Option(min=1, help="Timed runs of each variant on each instance.")] = 5,
    time_limit: Annotated[float | None, typer.Option(help="Seconds for one run.")] = None,
    preset: Annotated[
        str | None, typer.Option(help="'plain' is the bare simplex, by default with each tree.")
    ] = None,
) -> None:
    """Compare variants of the solver, and write a table and a report."""
    extra("matplotlib")
    run_study(
        Table(output),
        plan.instances(instances or plan.ORIGINAL),
        plan.variants(variant or [], preset),
        repeats,
        time_limit,
    )
    report(output)


@app.command()
def report(folder: Annotated[Path, typer.Argument(help="A study's folder.")]) -> None:
    """Write a study's report again from its table."""
    from ._study.report import write_report

    print(write_report(Table(folder)))


@app.command()
def rates(folder: Annotated[Path, typer.Argument(help="The folder for the table and the report.")]) -> None:
    """Study how the error of convex solves falls as the grid shrinks."""
    from ._rates import study_rates

    print(study_rates(folder))


@app.command()
def multicomputer(
    folder: Annotated[Path, typer.Argument(help="The folder for the tables and the report.")],
    zones: Annotated[int, typer.Option(min=12, help="Commodities in the large problem.")] = 80,
    real: Annotated[bool, typer.Option(help="Check the model against Dask workers on this machine.")] = True,
    region: Annotated[str | None, typer.Option(help="For the bushes, in place of a generated city.")] = None,
) -> None:
    """Study the mappings of commodities to 1..40 machines, and the early stop."""
    from ._multicomputer.study import run_study

    extra("matplotlib")
    print(run_study(folder, zones, real, region and choose("region", region, REGIONS)()))


@app.command()
def scale(
    arcs: Annotated[int, typer.Option(min=100_000, help="Of the largest problem.")] = _scale.RECORD_ARCS,
    seed: Annotated[int, typer.Option(min=0, help="The random seed.")] = 0,
    peer: Annotated[bool, typer.Option(help="Run LEMON too, which needs about 6 GB for the largest.")] = True,
) -> None:
    """Time and peak memory of transportation problems, over a hundredfold range of sizes."""
    _scale.run_scale(arcs, seed, peer)


@app.command()
def points(
    shape: Annotated[str, typer.Argument(help=f"One of {', '.join(_scale.POINT_SHAPES)}.")],
    sizes: Annotated[list[int], typer.Argument(help="Points on a side, or the side of a picture.")],
    seed: Annotated[int, typer.Option(min=0, help="The random seed.")] = 0,
) -> None:
    """Time and peak memory of transport between points, against their number."""
    _scale.run_point_growth(shape, sizes, seed)


@app.command()
def growth(
    shapes: Annotated[
        list[str] | None, typer.Argument(help="Shapes of applications; by default all.")
    ] = None,
    size: Annotated[
        list[float] | None, typer.Option(help="May be repeated; by default 0.1, 1 and 10.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="The random seed.")] = 0,
) -> None:
    """Time and peak memory of the shapes of applications, against their size."""
    _scale.run_growth(shapes or application_names(), size or [0.1, 1, 10], seed)


@app.command()
def regress(
    base: Annotated[str, typer.Argument(help="The commit to compare with.")] = "HEAD",
    bench: Annotated[
        str, typer.Option(help="Run only the benchmarks that match this regular expression.")
    ] = "",
    factor: Annotated[float, typer.Option(min=1, help="The slowdown that counts as a regression.")] = 1.1,
    instructions: Annotated[
        bool, typer.Option("--instructions", help="Count instructions under valgrind, in place of times.")
    ] = False,
) -> None:
    """Compare the working tree with a commit. Exit with 1 if it is slower."""
    raise typer.Exit(int(not _regress.regress(base, bench, factor, instructions)))


@app.command()
def counters(
    renew: Annotated[
        bool, typer.Option("--renew", help="Store today's counters, after a deliberate change.")
    ] = False,
    baseline: Annotated[Path, typer.Option(help="The stored counters.")] = Path("results/counters.json"),
) -> None:
    """Compare every method's exact counters with the baseline. Exit with 1 if one has grown."""
    raise typer.Exit(int(not check_counters(baseline, renew)))


@app.command()
def record(
    commits: Annotated[list[str] | None, typer.Argument(help="By default HEAD.")] = None,
    machine: Annotated[str | None, typer.Option(help="Its name; by default, from its processor.")] = None,
    bench: Annotated[
        str, typer.Option(help="Run only the benchmarks that match this regular expression.")
    ] = "",
) -> None:
    """Measure commits with asv, into results/asv."""
    raise typer.Exit(_record.record(commits or ["HEAD"], machine, bench))


@app.command()
def regional(
    names: Annotated[list[str] | None, typer.Argument(help=f"By default all: {', '.join(REGIONS)}.")] = None,
    workers: Annotated[int, typer.Option(min=0, help="Dask workers; 0 solves on one thread.")] = 0,
) -> None:
    """Time and peak memory of regional traffic models with full matrices."""
    for name in names or REGIONS:
        _regional.measure(name, choose("region", name, REGIONS)(), workers)


if __name__ == "__main__":
    run(app, "python -m spanflow.harness")
