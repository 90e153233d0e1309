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

from .._io.formats.cells import guard
from .._io.formats.places import Place, Url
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
    def __init__(self, path: Place, has_parquet: bool = False) -> None:
        self.path, self.results, self.has_parquet = path, path / "results", has_parquet

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other batches out, and clear what a killed one left half-written. A store at a URL has no lock."""
        if isinstance(self.path, Url):
            self._check_summary()
            yield
            return
        try:
            for name in ["results", "flows"][: 1 + self.has_parquet]:
                (self.path / name).mkdir(parents=True, exist_ok=True)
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
            for partial in (
                each
                for where in ("results/.", "flows/.", ".summary.")
                for each in self.path.glob(f"{where}*{PARTIAL}")
            ):
                partial.unlink()
            yield

    def _check_summary(self) -> None:
        summary = self.path / "summary.csv"
        try:
            is_other = summary.is_file() and b"format_version" not in summary.read_bytes()[:500]
        except OSError as error:
            raise InputError(
                f"{self.path}: cannot be used as a folder of results: {error.strerror}"
            ) from None
        if is_other:
            raise InputError(
                f"{summary}: is not a batch's summary, and would be overwritten; choose another folder"
            )

    def result_path(self, file: Place) -> Place:
        """Named after the input and its place as seen from here, so that the two can be moved together."""
        place, own = (
            str(each) if isinstance(each, Url) else os.path.abspath(each) for each in (file, self.path)
        )
        if isinstance(file, Url) == isinstance(self.path, Url):
            with contextlib.suppress(ValueError):  # on Windows no relative path leads to another drive
                place = os.path.relpath(place, own)
        digest = hashlib.sha256(os.fsencode(place)).hexdigest()[:10]
        return self.results / f"{re.sub(r'[^A-Za-z0-9_.-]', '_', file.name).lstrip('.')[:80]}-{digest}.json"

    def flows_path(self, file: Place) -> Place:
        return self.path / "flows" / f"{self.result_path(file).stem}.parquet"

    def stored(self, file: Place) -> Record | None:
        """The row of a whole result for this input, if there is one."""
        path = self.result_path(file)
        try:
            if self.has_parquet and not self.flows_path(file).is_file():
                return None
            with io.BytesIO(path.read_bytes()) if isinstance(path, Url) else path.open("rb") as result:
                row: Record = json.loads(result.readline().removeprefix(OPENING).rstrip(b",\n"))
                result.seek(-3, os.SEEK_END)
                is_whole, version = result.read() == b"\n}\n", row["format_version"]
        except (OSError, ValueError, KeyError, TypeError):
            return None
        if version != VERSION:
            raise InputError(f"{path}: has format version {version}, which needs a newer spanflow")
        return row if is_whole else None

    def store(self, file: Place, row: Record, record: bytes, flows: bytes | None) -> None:
        """`record` is a solution as a JSON object. It is written last, as it says that this input is done."""
        if flows is not None:
            with atomic(self.flows_path(file)) as table:
                table.write(flows)
        with atomic(self.result_path(file)) as result:
            result.write(
                OPENING
                + json.dumps(row | {"format_version": VERSION}).encode()
                + b",\n"
                + record[1:-1]
                + b"\n}\n"
            )

    def write_summary(self, rows: dict[Place, Record]) -> None:
        text = io.StringIO()
        writer = csv.DictWriter(text, COLUMNS, extrasaction="ignore", lineterminator="\n")
        writer.writeheader()
        for file, row in rows.items():
            result = f"results/{self.result_path(file).name}" if "sha256" in row else ""
            cells = row | {"file": str(file), "result": result, "format_version": VERSION}
            writer.writerow({name: guard(value) for name, value in cells.items()})
        with atomic(self.path / "summary.csv") as summary:
            summary.write(text.getvalue().encode(errors="backslashreplace"))
        if self.has_parquet:
            import pandas as pd

            from .._io.results.frames import write_frame

            table = pd.DataFrame(
                [row | {"file": str(file)} for file, row in rows.items()], columns=COLUMNS[:6]
            )
            write_frame(table.astype({"objective": float}), self.path / "summary.parquet", "summary")
