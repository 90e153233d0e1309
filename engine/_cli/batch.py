"""`spanflow batch`."""

import collections
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Annotated

import typer

from .._runtime.types import Client, Record
from .common import BAD_INPUT, FAILED
from .options import clustering, read_keywords, reading, solving


@solving("options")
@reading("reader")
@clustering("cluster")
def command(
    files: Annotated[list[Path], typer.Argument(metavar="FILES...", help="Problems, or folders of them.")],
    *,
    output: Annotated[Path, typer.Option("--output", "-o", help="The folder for the results.")],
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

    rows, done = run_batch(files, Folder(output), connect, read_keywords(reader), options)
    counts = collections.Counter(row["status"] for row in rows)
    said = ", ".join(f"{count:,} {status}" for status, count in counts.most_common())
    print(f"{said}; {done:,} were done already. See {output / 'summary.csv'}")
    failures = [row for row in rows if row["status"] == "error"]
    raise typer.Exit(
        0 if not failures else BAD_INPUT if all(row["is_bad_input"] for row in failures) else FAILED
    )
