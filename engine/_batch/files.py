"""Solve files into a folder, leaving out what it already holds."""

import dataclasses
import hashlib
import io
import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from functools import partial
from typing import NamedTuple

from .._io.formats import read
from .._io.formats.places import Place, Url
from .._io.formats.solutions import full_record, jsonable
from .._io.formats.source import CHUNK, Carried
from .._model.solution import Solution
from .._runtime.cluster import open_pool
from .._runtime.cluster.stream import stream
from .._runtime.progress import ProgressBar
from .._runtime.types import Client, FilePath, Record
from .._solve.front import solve
from .._solve.keywords import check_for_batch
from .failure import Failure, guarded, unless_lost
from .folder import Folder
from .listing import listed
from .many import carried, weigh


class Task(NamedTuple):
    name: str
    files: tuple[FilePath, ...] | Failure
    known: str | None  # the digest of the files for which there is a result


class Result(NamedTuple):
    row: Record
    record: bytes
    flows: bytes | None


def run_batch(
    paths: list[Place],
    folder: Folder,
    connect: Callable[[], AbstractContextManager[Client]],
    reading: Record,
    options: Record,
) -> tuple[list[Record], int]:
    """Return a row for each problem, and how many of them were done already."""
    check_for_batch(options)
    # Limits and threads decide whether and how fast there is an answer, but not what it is.
    settings = jsonable(
        {name: value for name, value in (reading | options).items() if name not in ("limits", "threads")}
    )
    files = listed(paths, folder.path)
    with folder.locked():
        stored = {file: row for file in files if (row := folder.stored(file)) and row["options"] == settings}
        rows = {file: _if_unchanged(stored.get(file), files[file]) or {"status": "pending"} for file in files}
        waiting = [file for file in files if rows[file]["status"] == "pending"]
        done, bar = len(files) - len(waiting), ProgressBar(None, len(files))
        try:
            if waiting:
                folder.write_summary(rows)
                with connect() as client, open_pool(client, 1) as pool:
                    tasks = (
                        Task(
                            str(file),
                            guarded(partial(carried, files[file], reading)),
                            stored.get(file, {}).get("sha256"),
                        )
                        for file in waiting
                    )
                    work = partial(_solve_files, reading, options, folder.has_parquet)
                    results = stream(pool, work, tasks, lambda task: weigh(task.files), len(waiting))
                    for count, (number, _, result) in enumerate(results, done + 1):
                        file, done = waiting[number], done + (result is None)
                        rows[file] = (
                            stored[file]
                            if result is None
                            else _keep(folder, file, unless_lost(result), settings)
                        )
                        bar(f"{count:,} of {len(files):,} files", count)
        finally:
            bar.close()
            folder.write_summary(rows)
    return list(rows.values()), done


def _if_unchanged(row: Record | None, files: list[Place]) -> Record | None:
    """For files on this machine. Those at URLs are compared by the worker that fetches them."""
    if row is None or not all(not isinstance(each, Url) and each.is_file() for each in files):
        return None
    try:
        return row if _digest(_blocks(files)) == row["sha256"] else None
    except OSError:
        return None


def _blocks(files: list[Place]) -> Iterator[bytes]:
    for path in files:
        with open(path, "rb") as file:
            yield from iter(partial(file.read, CHUNK), b"")


def _digest(contents: Iterable[bytes]) -> str:
    digest = hashlib.sha256()
    for each in contents:
        digest.update(each)
    return digest.hexdigest()


def _solve_files(
    reading: Record, options: Record, has_parquet: bool, _: None, task: Task
) -> Result | Failure | None:
    """None if the files are those that were solved before."""
    if isinstance(paths := task.files, Failure):
        return paths

    def work() -> Result | None:
        files = [
            each if isinstance(each, Carried) else Carried.load(each, reading.get("limits")) for each in paths
        ]
        if (digest := _digest(each.content for each in files)) == task.known:
            return None
        solution = solve(problem := read(*files, **reading), progress=False, **options)
        solution.verify()
        record = full_record(solution)
        told = [solution.message] * (solution.status != "optimal") + (
            problem.reading.doubts if problem.reading else []
        )
        row = {"status": record["status"], "objective": record["objective"] if solution.feasible else None}
        row |= {"message": " ".join(told), "method": solution.stats.method}
        row |= {"seconds": round(solution.stats.seconds, 6), "sha256": digest}
        return Result(
            row, json.dumps(record).encode(), _as_parquet(task.name, solution) if has_parquet else None
        )

    return guarded(work)


def _as_parquet(name: str, solution: Solution) -> bytes:
    from .._io.results.frames import write_table

    table, content = solution.to_frames()[0], io.BytesIO()
    table.insert(0, "file" if "file" not in table else "batch file", name)
    write_table(table, content, "parquet")
    return content.getvalue()


def _keep(folder: Folder, file: Place, result: Result | Failure, settings: Record) -> Record:
    if isinstance(result, Failure):
        return dataclasses.asdict(result) | {"status": result.status}
    row = result.row | {"file": str(file), "options": settings}
    folder.store(file, row, result.record, result.flows)
    return row
