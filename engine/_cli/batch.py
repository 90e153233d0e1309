"""`spanflow batch`."""

import collections
import contextlib
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Annotated

import typer

from .._io.formats import TABLE_FORMATS, output_format
from .._io.formats.places import Opened, Place, place_of, target_of
from .._runtime.errors import InputError
from .._runtime.types import Client, Record
from .common import BAD_INPUT, FAILED
from .options import clustering, read_keywords, reading, solving


@solving("options")
@reading("reader")
@clustering("cluster")
def command(
    files: Annotated[
        list[str], typer.Argument(metavar="FILES...", help="Problems, or folders of them; as paths or URLs.")
    ],
    *,
    output: Annotated[
        str,
        typer.Option("--output", "-o", metavar="FOLDER", help="The folder for the results; a path or a URL."),
    ],
    by: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COLUMN", help="The files are tables, with a problem for each value of this key."
        ),
    ] = None,
    parquet: Annotated[
        bool, typer.Option("--parquet", help="Write the summary and the flows as Parquet too.")
    ] = False,
    cluster: Record,
    reader: Record,
    options: Record,
) -> None:
    """Solve many files on a Dask cluster. Run again, it does only what is new or has changed.

    Exit with 0 if every file got an answer, of whichever status; with 2 if one was bad; and otherwise with 1.
    """
    from .._batch.files import run_batch
    from .._batch.folder import Folder
    from .._runtime.control import cores

    def connect() -> AbstractContextManager[Client]:
        from .._runtime.cluster import connect

        return connect.connect(**cluster if "scheduler" in cluster else {"workers": cores()} | cluster)

    target, paths = target_of(output), list(map(place_of, files))
    assert not isinstance(target, Opened)
    if by:
        raise typer.Exit(_by_groups(paths, by, target, parquet, connect, read_keywords(reader), options))
    rows, done = run_batch(paths, Folder(target, parquet), connect, read_keywords(reader), options)
    print(
        f"{_counted(row['status'] for row in rows)}; {done:,} were done already. See {target / 'summary.csv'}"
    )
    failures = [row for row in rows if row["status"] == "error"]
    raise typer.Exit(
        0 if not failures else BAD_INPUT if all(row["is_bad_input"] for row in failures) else FAILED
    )


def _counted(statuses: Iterable[str]) -> str:
    return ", ".join(f"{count:,} {status}" for status, count in collections.Counter(statuses).most_common())


def _by_groups(
    paths: list[Place],
    by: list[str],
    output: Place,
    parquet: bool,
    connect: Callable[[], AbstractContextManager[Client]],
    reading: Record,
    options: Record,
) -> int:
    """The output is one table, or a folder for its summary. Return the exit code."""
    from .._batch.groups import solve_groups
    from .._io.results.frames import write_frame
    from .solve import check_output

    is_table = output_format(output) in TABLE_FORMATS
    targets = [output] if is_table else [output / "summary.csv", *[output / "summary.parquet"] * parquet]
    if isinstance(output, Path) and not is_table:
        with contextlib.suppress(OSError):
            output.mkdir(parents=True, exist_ok=True)
    if not is_table and (output / "results").exists():
        raise InputError(
            f"{output}: holds a batch of files, whose summary would be overwritten; choose another folder"
        )
    for target in targets:
        check_output(target, [each for each in paths if each.is_file()])
    with connect() as client, client.as_current():
        table = solve_groups(*paths, by=by, client=client, read_options=reading, **options)
        if hasattr(type(table), "npartitions"):
            table = client.compute(table).result().sort_values(by, kind="stable")
    for target in targets:
        write_frame(table, target, "groups")
    print(f"{_counted(table['status']) or 'No groups'}. See {targets[0]}")
    return BAD_INPUT * bool((table["status"] == "error").any())
