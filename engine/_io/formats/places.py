"""Where a file is: on this machine, at a URL that fsspec knows, or in an object that is open already."""

import contextlib
import io
import os
import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath
from typing import IO, Any, TypeAlias, cast

from ..._runtime.errors import InputError
from ..._runtime.types import FilePath, Record

URL = re.compile(r"(\w+::)*[A-Za-z][\w+.-]+://")
SECRETS = re.compile(r"(?<=://)([^/:@]*):[^/@]*(?=@)|\?.*=.*")  # a password, or a query with its signature


@dataclass(frozen=True, order=True)
class Url:
    """It does what spanflow needs of a `Path`. Whatever its store raises becomes an `OSError`."""

    text: str = field(repr=False)
    options: Record = field(default_factory=dict, compare=False, repr=False)

    def __str__(self) -> str:
        """As messages and results show it."""
        return SECRETS.sub(lambda found: found[1] or "", self.text)

    __fspath__ = __str__

    @property
    def name(self) -> str:
        return str(self).partition("://")[2].partition("::")[0].rstrip("/").rpartition("/")[2]

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name).suffix

    @property
    def stem(self) -> str:
        return PurePosixPath(self.name).stem

    @property
    def parent(self) -> "Url":
        return self / ".."

    def __truediv__(self, name: str) -> "Url":
        found = cast(re.Match[str], re.fullmatch(r"(.*?://)(.*?)((?:::|\?).*)?", self.text, re.DOTALL))
        path = posixpath.normpath(posixpath.join(found[2], name.lstrip("/")))
        return replace(self, text=found[1] + path * (path != ".") + (found[3] or ""))

    def with_name(self, name: str) -> "Url":
        return self.parent / name

    @property
    def is_private(self) -> bool:
        """Whether only this process can see it."""
        return "memory://" in self.text

    @contextlib.contextmanager
    def _store(self) -> Iterator[tuple[Any, str]]:
        import fsspec

        try:
            yield fsspec.core.url_to_fs(self.text, **self.options)
        except InputError:
            raise
        except FileNotFoundError:
            raise FileNotFoundError(2, "No such file or directory") from None
        except (
            Exception
        ) as error:  # each store has errors of its own, and one that is not installed has ImportError
            cause = str(error).replace(self.text, str(self)) or "the store does not offer that"
            raise OSError(5, f"{cause} ({type(error).__name__})") from None

    def _kind(self) -> str | None:
        with contextlib.suppress(FileNotFoundError), self._store() as (store, path):
            if "http" in store.protocol:  # it takes every page for a folder
                return "file" if self.suffix and store.exists(path) else None
            return str(store.info(path)["type"])
        return None

    def exists(self) -> bool:
        return self._kind() is not None

    def is_file(self) -> bool:
        return self._kind() == "file"

    def is_dir(self) -> bool:
        return self._kind() == "directory"

    def iterdir(self) -> "list[Url]":
        with self._store() as (store, path):
            names = [each.rstrip("/") for each in store.ls(path, detail=False)]
        return [self / each.rpartition("/")[2] for each in names if each.strip("/") != path.strip("/")]

    def read_bytes(self, most: int = -1) -> bytes:
        with self._store() as (store, path), store.open(path, "rb") as file:
            if most < 0:
                return bytes(file.read())
            pieces: list[bytes] = []
            while most > 0 and (piece := file.read(min(most, 2**24))):
                pieces.append(piece)
                most -= len(piece)
            return b"".join(pieces)

    def write_bytes(self, content: bytes) -> None:
        """In one request, so that an object store shows all of it or none."""
        with self._store() as (store, path):
            if not store.async_impl:  # an object store has no folders, and would try to make the bucket
                with contextlib.suppress(OSError, NotImplementedError):
                    store.makedirs(posixpath.dirname(path), exist_ok=True)
            store.pipe_file(path, content)


@dataclass(frozen=True)
class Opened:
    """A file object to write to. It stays open."""

    file: IO[Any]

    @property
    def name(self) -> str:
        return name_of(self.file)

    def __str__(self) -> str:
        return self.name

    __fspath__ = __str__

    @property
    def suffix(self) -> str:
        """It names no archive, as an object that compresses does that by itself."""
        return PurePosixPath(re.sub(r"\.(gz|bz2|xz)$", "", self.name)).suffix

    @property
    def stem(self) -> str:
        return PurePosixPath(self.name).stem

    def write_bytes(self, content: bytes) -> None:
        try:
            self.file.write(content.decode("utf-8-sig") if isinstance(self.file, io.TextIOBase) else content)
        except UnicodeDecodeError:
            raise InputError(f"{self}: this format needs a file that is open for bytes") from None
        except (ValueError, TypeError) as error:
            raise OSError(9, str(error)) from None


Place: TypeAlias = Path | Url
Target: TypeAlias = Path | Url | Opened


def name_of(file: object) -> str:
    names = (getattr(file, each, None) for each in ("name", "path"))
    return next((each for each in names if isinstance(each, str) and each), "the file object")


def place_of(path: FilePath, options: Record | None = None) -> Place:
    """`options` are those of fsspec's store."""
    if isinstance(path, Url):
        return replace(path, options=options) if options else path
    text = str(path) if isinstance(path, str) or hasattr(path, "protocol") else ""  # a UPath has one
    if URL.match(text):
        return Url(text, options or dict(getattr(path, "storage_options", {})))
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a file's path, a URL or a file object is needed, not {type(path).__name__}")
    return Path(path)


def target_of(path: FilePath | IO[Any] | Opened, options: Record | None = None) -> Target:
    if isinstance(path, Opened):
        return path
    if hasattr(path, "write"):
        return Opened(cast(IO[Any], path))
    place = place_of(path, options)
    return (
        Path(place.text.removeprefix("file://"))
        if isinstance(place, Url) and place.text.startswith("file://")
        else place
    )
