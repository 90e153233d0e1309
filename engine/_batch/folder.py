"""A batch's folder: a result for each input, and `summary.csv`. docs/batches.md describes the format."""

import contextlib
import csv
import hashlib
import io
import json
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from .._io.formats.cells import guard
from .._io.formats.target import PARTIAL, atomic
from .._runtime.errors import InputError
from .._runtime.types import Record

VERSION = 1
COLUMNS = ["file", "status", "objective", "message", "method", "seconds", "result", "format_version"]
OPENING = b'{"batch": '  # a result's first line holds its row, so that a rerun need not parse the flows


def _lock(descriptor: int) -> None:
    """Until the file is closed."""
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


class Folder:
    def __init__(self, path: Path) -> None:
        self.path, self.results = path, path / "results"

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other batches out, and clear what a killed one left half-written."""
        try:
            self.results.mkdir(parents=True, exist_ok=True)
            lock = (self.path / ".lock").open("a")
        except OSError as error:
            raise InputError(
                f"{self.path}: cannot be used as a folder of results: {error.strerror}"
            ) from None
        with lock:
            try:
                _lock(lock.fileno())
            except (BlockingIOError, PermissionError):
                raise InputError(f"{self.path}: another batch is writing there") from None
            except OSError:
                pass  # some network file systems have no locks
            self._check_summary()
            for partial in [*self.results.glob(f".*{PARTIAL}"), *self.path.glob(f".summary.csv.*{PARTIAL}")]:
                partial.unlink()
            yield

    def _check_summary(self) -> None:
        summary = self.path / "summary.csv"
        if summary.is_file() and b"format_version" not in summary.read_bytes()[:500]:
            raise InputError(
                f"{summary}: is not a batch's summary, and would be overwritten; choose another folder"
            )

    def result_path(self, file: Path) -> Path:
        """Named after the input and its place as seen from here, so that the two can be moved together."""
        place = os.path.abspath(file)
        with contextlib.suppress(ValueError):  # on Windows no relative path leads to another drive
            place = os.path.relpath(place, os.path.abspath(self.path))
        digest = hashlib.sha256(os.fsencode(place)).hexdigest()[:10]
        return self.results / f"{re.sub(r'[^A-Za-z0-9_.-]', '_', file.name).lstrip('.')[:80]}-{digest}.json"

    def stored(self, file: Path) -> Record | None:
        """The row of a whole result for this input, if there is one."""
        path = self.result_path(file)
        try:
            with path.open("rb") as result:
                row: Record = json.loads(result.readline().removeprefix(OPENING).rstrip(b",\n"))
                result.seek(-3, os.SEEK_END)
                is_whole, version = result.read() == b"\n}\n", row["format_version"]
        except (OSError, ValueError, KeyError, TypeError):
            return None
        if version != VERSION:
            raise InputError(f"{path}: has format version {version}, which needs a newer spanflow")
        return row if is_whole else None

    def store(self, file: Path, row: Record, record: bytes) -> None:
        """`record` is a solution as a JSON object."""
        with atomic(self.result_path(file)) as result:
            result.write(
                OPENING
                + json.dumps(row | {"format_version": VERSION}).encode()
                + b",\n"
                + record[1:-1]
                + b"\n}\n"
            )

    def write_summary(self, rows: dict[Path, Record]) -> None:
        text = io.StringIO()
        writer = csv.DictWriter(text, COLUMNS, extrasaction="ignore", lineterminator="\n")
        writer.writeheader()
        for file, row in rows.items():
            result = self.result_path(file).relative_to(self.path).as_posix() if "sha256" in row else ""
            cells = row | {"file": str(file), "result": result, "format_version": VERSION}
            writer.writerow({name: guard(value) for name, value in cells.items()})
        with atomic(self.path / "summary.csv") as summary:
            summary.write(text.getvalue().encode(errors="backslashreplace"))
