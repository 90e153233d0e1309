"""Solve files into a folder, leaving out what it already holds."""

import dataclasses
import hashlib
import json
import os
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path

from .._io.formats import read
from .._io.formats.solutions import full_record, jsonable
from .._io.formats.source import Carried
from .._runtime.cluster import open_pool
from .._runtime.cluster.pools import Lost
from .._runtime.cluster.stream import stream
from .._runtime.errors import InputError
from .._runtime.progress import ProgressBar
from .._runtime.types import Client, Record
from .._solve.front import solve
from .._solve.keywords import check_for_batch
from .folder import Folder
from .many import KILLER, Failure, guarded, weigh


def run_batch(
    paths: list[Path],
    folder: Folder,
    connect: Callable[[], AbstractContextManager[Client]],
    reading: Record,
    options: Record,
) -> tuple[list[Record], int]:
    """Return a row for each file, and how many of them were done already."""
    check_for_batch(options)
    # Limits and threads decide whether and how fast there is an answer, but not what it is.
    settings = jsonable(
        {name: value for name, value in (reading | options).items() if name not in ("limits", "threads")}
    )
    files = _listed(paths, folder)
    with folder.locked():
        rows = {file: _still_valid(folder, file, settings) or {"status": "pending"} for file in files}
        waiting = [file for file in files if rows[file]["status"] == "pending"]
        done = len(files) - len(waiting)
        bar = ProgressBar(None, len(files))
        try:
            if waiting:
                with connect() as client, open_pool(client, 1) as pool:
                    folder.write_summary(rows)
                    items = (guarded(partial(_load, file, reading)) for file in waiting)
                    results = stream(pool, partial(_solve_file, reading, options), items, weigh, len(waiting))
                    for count, (number, _, result) in enumerate(results, done + 1):
                        rows[waiting[number]] = _keep(folder, waiting[number], result, settings)
                        bar(f"{count:,} of {len(files):,} files", count)
        finally:
            bar.close()
            folder.write_summary(rows)
    return list(rows.values()), done


def _listed(paths: list[Path], folder: Folder) -> list[Path]:
    """Each file once. A folder stands for the files in it."""
    files: dict[str, Path] = {}
    for path in paths:
        inside = (
            sorted(each for each in path.iterdir() if each.is_file() and each.name[0] != ".")
            if path.is_dir()
            else [path]
        )
        for file in inside:
            if os.path.abspath(file) != os.path.abspath(folder.path / "summary.csv"):
                files.setdefault(os.path.abspath(file), file)
    if not files:
        raise InputError("there are no files to solve")
    return list(files.values())


def _still_valid(folder: Folder, file: Path, settings: Record) -> Record | None:
    row = folder.stored(file)
    if row is None or row["options"] != settings or not file.is_file():
        return None
    try:
        with file.open("rb") as content:
            return row if hashlib.file_digest(content, "sha256").hexdigest() == row["sha256"] else None
    except OSError:
        return None


def _load(file: Path, reading: Record) -> tuple[Carried]:
    return (Carried.load(file, reading.get("limits")),)


def _solve_file(
    reading: Record, options: Record, _: None, item: tuple[Carried] | Failure
) -> tuple[Record, bytes] | Failure:
    if isinstance(item, Failure):
        return item

    def work() -> tuple[Record, bytes]:
        solution = solve(read(*item, **reading), progress=False, **options)
        solution.verify()
        record = full_record(solution)
        row = {"status": record["status"], "objective": record["objective"] if solution.feasible else None}
        row |= {
            "message": "" if solution.status == "optimal" else solution.message,
            "method": solution.stats.method,
        }
        row |= {
            "seconds": round(solution.stats.seconds, 6),
            "sha256": hashlib.sha256(item[0].content).hexdigest(),
        }
        return row, json.dumps(record).encode()

    return guarded(work)


def _keep(
    folder: Folder, file: Path, result: tuple[Record, bytes] | Failure | Lost, settings: Record
) -> Record:
    if isinstance(result, Lost | Failure):
        failure = Failure(KILLER) if isinstance(result, Lost) else result
        return dataclasses.asdict(failure) | {"status": failure.status}
    row: Record = result[0] | {"file": str(file), "options": settings}
    folder.store(file, row, result[1])
    return row
