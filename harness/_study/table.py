"""A study's table, `runs.csv`: one row for each run. docs/studies.md describes the columns."""

import csv
import dataclasses
import io
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from spanflow import InputError
from spanflow._io.formats.cells import guard, unguard
from spanflow._io.formats.source import Source
from spanflow._io.formats.target import atomic
from spanflow._model.solution import Instruments

VERSION = 2
INSTRUMENTED = 0  # the `repeat` of the one run that has the instruments on, and whose time does not count
REFUSED = "refused"  # the `status` where a method is not for such a problem
MACHINE = ["processor", "cores", "system", "python", "numba", "numpy", "spanflow"]
COUNTERS = [field.name for field in dataclasses.fields(Instruments)]
RESULTS = ["status", "objective", "seconds", "pivots", "degenerate_pivots"]
KEY = ["instance", "variant", "repeat"]
SINCE_2 = [
    "tree_reads",
    "cpu_seconds",
    "instructions",
    "cache_misses",
    "counters",
    "time_limit",
    "library",
    "code",
]
COLUMNS = [
    *dict.fromkeys([*KEY, "family", "nodes", "arcs", *RESULTS, *COUNTERS, *SINCE_2]),
    "fingerprint",
    *MACHINE,
    "format_version",
]


class Table:
    def __init__(self, folder: Path) -> None:
        self.path = folder / "runs.csv"
        self.rows = self._read() if self.path.exists() else []
        self._is_open = False

    def _read(self) -> list[dict[str, str]]:
        source = Source(self.path)
        reader = csv.DictReader(io.StringIO(b"".join(source.chunks()).decode(errors="replace")))
        if "format_version" not in (reader.fieldnames or ["format_version"]):
            raise source.error("is not a study's table: it has no column format_version")
        rows = [(reader.line_num, row) for row in reader if any(row.values())]
        if rows and not rows[-1][1]["format_version"]:  # the run was killed while it wrote this row
            rows.pop()
        for line, row in rows:
            if row["format_version"] and row["format_version"] not in ("1", "2"):
                raise source.error(
                    f"has format version {row['format_version']}, which needs a newer spanflow"
                )
            if (
                None in row
                or not row["format_version"]
                or any(row.get(name) is None for name in {*COLUMNS} - {*SINCE_2})
            ):
                raise source.error("the row does not have a study's columns", line)
        columns = [*dict.fromkeys([*(reader.fieldnames or ()), *COLUMNS])]
        columns.sort(
            key=lambda name: name == "format_version"
        )  # it comes last, as it shows that a row is whole
        return [{name: unguard(row.get(name) or "") for name in columns} for _, row in rows]

    def current(self) -> list[dict[str, str]]:
        """The last row for each run, of those from the latest library and from each variant's latest code."""
        rows = [row for row in self.rows if row["library"] == self.rows[-1]["library"]]
        codes = {row["variant"]: row["code"] for row in rows}
        return list(
            {
                tuple(row[name] for name in KEY): row for row in rows if row["code"] == codes[row["variant"]]
            }.values()
        )

    def append(self, row: dict[str, Any]) -> None:
        columns = list(self.rows[0]) if self.rows else COLUMNS  # with any that the user has added
        try:
            if not self._is_open:
                self.path.parent.mkdir(parents=True, exist_ok=True)
                with atomic(self.path) as file:
                    file.write(_lines([columns, *(each.values() for each in self.rows)]))
                self._is_open = True
            row = row | {"format_version": VERSION}
            self.rows.append({name: str(row.get(name, "")) for name in columns})
            with self.path.open("ab") as file:
                file.write(_lines([self.rows[-1].values()]))
        except OSError as error:
            raise InputError(f"{self.path}: cannot be written: {error.strerror}") from None


def _lines(rows: Iterable[Iterable[str]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([guard(cell) for cell in row] for row in rows)
    return text.getvalue().encode(errors="backslashreplace")
