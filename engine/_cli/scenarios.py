"""`spanflow scenarios`."""

import contextlib
import json
from pathlib import Path
from typing import Annotated

import typer

from .._batch.scenarios import solve_scenarios
from .._io.formats import TABLE_FORMATS, output_format, read
from .._io.formats.solutions import jsonable
from .._model.display import as_columns
from .._runtime.errors import InputError
from .._runtime.types import Record
from .common import BAD_INPUT
from .options import clustering, read_keywords, reading, solving
from .solve import check_output


@solving("options")
@reading("reader")
@clustering("cluster")
def command(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE... CHANGES", help="The problem, and last the table of changes."),
    ],
    *,
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON list.")] = False,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write the table, as csv, tsv, parquet or xlsx."),
    ] = None,
    flows: Annotated[
        bool, typer.Option("--flows", help="Give a row for each scenario and arc with flow.")
    ] = False,
    cluster: Record,
    reader: Record,
    options: Record,
) -> None:
    """Solve one problem under each of several sets of changes, on threads or on a cluster.

    A workbook may hold its own changes, in a sheet called Scenarios. Exit with 0 if every scenario got an answer, of
    whichever status, and otherwise with 2.
    """
    from .._io.results.frames import write_frame

    if output is not None:
        if output_format(output) not in TABLE_FORMATS:
            raise InputError(f"{output}: the name of a table must end in one of {', '.join(TABLE_FORMATS)}")
        check_output(output, files)
    base = read(*files[:-1] or files, **read_keywords(reader))
    with contextlib.ExitStack() as stack:
        client = None
        if cluster:
            from .._runtime.cluster.connect import connect

            client = stack.enter_context(connect(**cluster))
        table = solve_scenarios(base, files[-1], client, flows=flows, **options)
    if output is not None:
        write_frame(table, output, "scenarios")
    rows = table.astype(object).where(table.notna(), None)
    if as_json:
        print(json.dumps(jsonable(rows.to_dict("records"))))
    else:
        shown = rows.drop(columns=["pivots", "seconds"], errors="ignore")
        print(as_columns([list(shown.columns), *shown.to_numpy().tolist()]))
    raise typer.Exit(BAD_INPUT * bool((table["status"] == "error").any()))
