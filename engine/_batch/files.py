"""Solve files into a folder, leaving out what it already holds."""

import dataclasses
import hashlib
import json
import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path

from .._io.formats import read
from .._io.formats.solutions import full_record, jsonable
from .._io.formats.source import CHUNK, Carried, files_in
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
        rows = {
            file: _still_valid(folder, file, files[file], settings) or {"status": "pending"} for file in files
        }
        waiting = [file for file in files if rows[file]["status"] == "pending"]
        done = len(files) - len(waiting)
        bar = ProgressBar(None, len(files))
        try:
            if waiting:
                with connect() as client, open_pool(client, 1) as pool:
                    folder.write_summary(rows)
                    items = (guarded(partial(_load, files[file], reading)) for file in waiting)
                    results = stream(pool, partial(_solve_file, reading, options), items, weigh, len(waiting))
                    for count, (number, _, result) in enumerate(results, done + 1):
                        rows[waiting[number]] = _keep(folder, waiting[number], result, settings)
                        bar(f"{count:,} of {len(files):,} files", count)
        finally:
            bar.close()
            folder.write_summary(rows)
    return list(rows.values()), done


def _listed(paths: list[Path], folder: Folder) -> dict[Path, list[Path]]:
    """Each problem once, with its files. A folder stands for the problems in it, unless it is a GMNS model."""
    problems: dict[str, Path] = {}
    for path in paths:
        inside = [path]
        if path.is_dir() and not _is_gmns(path):
            inside = sorted(
                each for each in path.iterdir() if (each.is_file() or _is_gmns(each)) and each.name[0] != "."
            )
        for file in inside:
            if os.path.abspath(file) != os.path.abspath(folder.path / "summary.csv"):
                problems.setdefault(os.path.abspath(file), file)
    if not problems:
        raise InputError("there are no files to solve")
    files = {each: list(map(Path, files_in(each))) for each in problems.values()}
    for net in problems.values():  # X_net.tntp takes X_trips.tntp and X_node.tntp
        if found := re.fullmatch(r"(.*_)net(\.tntp.*)", net.name):
            for name in f"{found[1]}trips{found[2]}", f"{found[1]}node{found[2]}":
                if (beside := net.with_name(name)).is_file():
                    files[net].append(beside)
                    files.pop(beside, None)
    return files


def _is_gmns(path: Path) -> bool:
    return (path / "link.csv").is_file() and (path / "node.csv").is_file()


def _still_valid(folder: Folder, problem: Path, files: list[Path], settings: Record) -> Record | None:
    row = folder.stored(problem)
    if row is None or row["options"] != settings or not all(each.is_file() for each in files):
        return None
    try:
        return row if _digest(_blocks(files)) == row["sha256"] else None
    except OSError:
        return None


def _blocks(files: list[Path]) -> Iterator[bytes]:
    for path in files:
        with path.open("rb") as file:
            yield from iter(partial(file.read, CHUNK), b"")


def _digest(contents: Iterable[bytes]) -> str:
    digest = hashlib.sha256()
    for each in contents:
        digest.update(each)
    return digest.hexdigest()


def _load(files: list[Path], reading: Record) -> tuple[Carried, ...]:
    return tuple(Carried.load(each, reading.get("limits")) for each in files)


def _solve_file(
    reading: Record, options: Record, _: None, item: tuple[Carried, ...] | Failure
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
            "sha256": _digest(each.content for each in item),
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
