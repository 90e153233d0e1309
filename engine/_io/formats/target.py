"""Write files so that a reader sees the old content or the whole new one, never a part."""

import contextlib
import importlib
import io
import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import IO

import numpy as np

from ..._model.numbers import EXACT_IN_FLOAT
from ..._runtime.errors import InputError
from ..._runtime.types import Array, FilePath, Scalar
from .places import Opened, Url, target_of
from .source import ARCHIVES

PARTIAL = ".part"  # the suffix of a file that is still being written
ROWS_AT_ONCE = 50_000  # their text takes a few megabytes


@contextlib.contextmanager
def atomic(path: FilePath) -> Iterator[IO[bytes]]:
    """A binary file that takes the name `path` once it is whole. The suffix chooses the compression."""
    path = target_of(path)
    try:
        with _replacing(path) if isinstance(path, Path) else _at_once(path) as file:
            packer = next((name for _, suffix, name in ARCHIVES if path.suffix.lower() == suffix), None)
            if packer is None:
                yield file
                return
            module = importlib.import_module(packer)
            # With no name or time in its header, the same content gives the same archive.
            with (
                module.GzipFile("", "wb", 6, file, 0)
                if packer == "gzip"
                else module.open(file, "wb") as packed
            ):
                yield packed
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None


@contextlib.contextmanager
def _at_once(target: Url | Opened) -> Iterator[IO[bytes]]:
    content = io.BytesIO()
    yield content
    target.write_bytes(content.getvalue())


@contextlib.contextmanager
def _replacing(path: Path) -> Iterator[IO[bytes]]:
    if path.exists() and not path.is_file():  # a pipe or a device must not be replaced
        with path.open("wb") as file:
            yield file
        return
    path = path.resolve()
    partial = path.with_name(f".{path.name[:50]}.{os.urandom(4).hex()}{PARTIAL}")
    try:
        with partial.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, partial)
        partial.replace(path)
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def check_writable(path: Path) -> None:
    """Refuse now what would otherwise fail only after a long solve."""
    if path.is_dir():
        raise InputError(f"{path}: cannot be written: it is a folder")
    if not path.exists() and not path.parent.is_dir():
        raise InputError(f"{path}: cannot be written: there is no folder {path.parent}")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"{path}: cannot be written: permission denied")


def write_rows(file: IO[bytes], tag: str, *columns: Array) -> None:
    """A line for each row: the tag, then numbers that read back to the last digit."""
    line = tag + " %s" * len(columns) + "\n"
    for start in range(0, len(columns[0]), ROWS_AT_ONCE):
        rows = zip(*(_plain(column[start : start + ROWS_AT_ONCE]) for column in columns), strict=True)
        file.write("".join([line % row for row in rows]).encode())


def _plain(column: Array) -> Scalar:
    """Python numbers, with whole floats as ints."""
    if column.dtype.kind != "f":
        return column.tolist()
    whole = (np.rint(column) == column) & (np.abs(column) < EXACT_IN_FLOAT)
    values = column.astype(object)
    values[whole] = column[whole].astype(np.int64)
    return values.tolist()
