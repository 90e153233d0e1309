"""`spanflow solve`."""

import json
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from .._batch.failure import not_interrupted
from .._io.formats import ROAD_FORMATS, TABLE_FORMATS, check_suffix, output_format, read, read_solution, write
from .._io.formats.places import Place, place_of
from .._io.formats.solutions import summary
from .._io.formats.source import files_in
from .._io.formats.target import check_writable
from .._model.display import as_text
from .._model.traffic import Traffic
from .._model.traffic_solution import TrafficSolution
from .._runtime.errors import InputError, warn
from .._runtime.types import FilePath, Record
from .._solve.front import solve
from .._solve.table import METHODS
from .common import EXIT_CODES
from .options import clustering, read_keywords, reading, solving


@solving("options")
@clustering("cluster")
@reading("reader")
def command(
    files: Annotated[
        list[str], typer.Argument(metavar="FILE [FILE...]", help="The problem, as paths or URLs.")
    ],
    *,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as one JSON object.")] = False,
    target: Annotated[
        str | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="Write the solution; the suffix chooses the format."
        ),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the answer, as png, svg or pdf.")
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write an HTML page to hand on.")
    ] = None,
    skims: Annotated[
        Path | None, typer.Option(metavar="FILE", help="For traffic: write the skims, as omx or as a table.")
    ] = None,
    turns: Annotated[
        Path | None, typer.Option(metavar="FILE", help="For traffic: write the turning volumes.")
    ] = None,
    select_link: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ID|FROM,TO", help="For traffic: a link whose users --selected gets; may be repeated."
        ),
    ] = None,
    selected: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write those trips, and beside them their flow on each link."),
    ] = None,
    counts: Annotated[
        Path | None, typer.Option(metavar="FILE", help="For traffic: compare the flows with these counts.")
    ] = None,
    start: Annotated[
        Path | None,
        typer.Option(metavar="SOLUTION", help="Start from this solution, which -o stored as JSON."),
    ] = None,
    start_problem: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="The problem that it solved, if that had other arcs, nodes or pairs."
        ),
    ] = None,
    cluster: Record,
    reader: Record,
    options: Record,
) -> None:
    """Solve a problem.

    \b
    Examples:
      spanflow example supply-chain -o demo
      spanflow solve demo/supply-chain.xlsx --report report.html -o flows.xlsx
      spanflow solve arcs.csv nodes.csv --plot flows.png
      spanflow solve network.min --json --time-limit 60
      spanflow solve town_net.tntp town_trips.tntp --gap 1e-8
      spanflow solve gmns_folder --gap 1e-6 -o links.geojson --skims skims.omx
    """
    places, output = list(map(place_of, files)), None if target is None else place_of(target)
    inputs = [
        *places,
        *(start_problem or ()),
        *([] if counts is None else [counts]),
    ]  # none may be overwritten
    if report is not None:
        check_output(report, inputs)
    if output is not None:
        check_suffix(output)
        check_output(output, inputs)
    if plot is not None:
        from .._io.plot.flows import check_picture, save_plot

        check_picture(plot)
        check_output(plot, inputs)
    for_roads = {format: path for format, path in (("skims", skims), ("turns", turns)) if path is not None}
    for format, path in for_roads.items():
        from .._io.results.roads import check_name

        check_name(path, format)
        check_output(path, inputs)
    if bool(select_link) != (selected is not None) or (start_problem and start is None):
        raise InputError("--select-link and --selected go together, and --start-problem needs --start")
    if selected is not None:
        from .._io.results.roads import check_name, write_selected

        check_name(selected, "selected")
        check_output(selected, inputs)
    problem = read(*places, **read_keywords(reader))
    if not isinstance(problem, Traffic) and (select_link or counts):
        raise InputError("--select-link and --counts are for a traffic problem")
    if start is not None:
        earlier = read(*start_problem, **read_keywords(reader)) if start_problem else problem
        options = options | {"start": read_solution(start, earlier)}
    if not isinstance(problem, Traffic) and (for_roads or (output and output_format(output) in ROAD_FORMATS)):
        name = next(iter(for_roads), output and output_format(output))
        raise InputError(f"spanflow cannot write the {name} format but for a traffic problem")
    if cluster and any("client" in each.obeys and each.takes(problem) for each in METHODS):
        from .._runtime.cluster.connect import connect

        with connect(**cluster) as client:
            solution = solve(problem, client=client, **options)
    else:
        if cluster:
            warn("no method for this kind of problem uses a cluster, so it is solved here")
        solution = solve(problem, **options)
    doubts = {"doubts": problem.reading.doubts} if problem.reading and problem.reading.doubts else {}
    print(json.dumps(summary(solution) | doubts) if as_json else solution, flush=True)
    if not as_json and problem.reading is not None and (facts := problem.reading._facts(in_full=False)):
        print(f"\n{as_text(facts)}", flush=True)
    if output is not None:
        write(solution, output)
    for format, path in for_roads.items():
        write(solution, path, format=format)
    if plot is not None:
        save_plot(solution, plot)
    if isinstance(solution, TrafficSolution) and solution.feasible:
        if selected is not None:
            write_selected(solution, select_link or [], selected)
        if counts is not None:
            fit = solution.compare_counts(counts)["summary"].iloc[0]
            lines = [(str(name).replace("_", " "), f"{value:.4g}") for name, value in fit.items()]
            print(f"\n{as_text(lines)}", file=sys.stderr if as_json else sys.stdout)
    if report is not None:
        solution.report(report, **({} if counts is None else {"counts": counts}))
    not_interrupted(solution)
    raise typer.Exit(EXIT_CODES[solution.status])


def check_output(output: Place, inputs: Sequence[Place]) -> None:
    written, kind = [output], output_format(output)
    if kind in TABLE_FORMATS:
        from .._io.results.frames import second_path

        written += (
            []
            if kind == "xlsx"
            else [
                second_path(output, name)
                for name in ("nodes", "sites", "commodities", "rows", "pairs", "links")
            ]
        )
    for path in (each for each in written if isinstance(each, Path)):
        check_writable(path)
        if path.is_file() and any(os.path.exists(each) and path.samefile(each) for each in _inputs(inputs)):
            raise InputError(f"{path}: is an input, and would be overwritten; choose another name")


def _inputs(paths: Sequence[Place]) -> list[FilePath]:
    """An earlier run's link results may lie in a model's folder."""
    return [
        each
        for path in paths
        if isinstance(path, Path)
        for each in files_in(path)
        if each == path or Path(each).stem != "link_performance"
    ]
