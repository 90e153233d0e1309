"""Open the files that users give: packed or not, in whichever encoding, and within limits."""

import codecs
import contextlib
import importlib
import io
import os
import tomllib
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import IO, Any

from ..._runtime.errors import InputError, whole_number
from ..._runtime.types import FilePath, Scalar
from .places import Opened, Place, Target, Url, name_of, place_of

CHUNK = 1 << 20  # bytes read at a time: the numbers parsed from them stay in the processor's cache
# Bytes: far past any real line, and it bounds the memory for a file without line ends.
LONGEST_LINE = 1 << 24

# The first bytes of an archive, its suffix, and the module that opens it.
ARCHIVES = ((b"\x1f\x8b", ".gz", "gzip"), (b"BZh", ".bz2", "bz2"), (b"\xfd7zXZ\0", ".xz", "lzma"))
# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
IN_FOLDERS = ".csv", ".tsv", ".tab", ".xlsx", ".xlsm", ".parquet", ".omx", ".tntp", ".yml", ".yaml"


@dataclass(frozen=True, kw_only=True)
class Limits:
    """The most that a file may claim or unpack to. A file past a limit is refused, not loaded."""

    max_nodes: int = 50_000_000
    max_arcs: int = 200_000_000
    max_bytes: int = 2**30  # of an archive's content

    def __post_init__(self) -> None:
        for field in fields(self):
            whole_number(field.name, getattr(self, field.name), 0)


@dataclass(frozen=True)
class Carried:
    """A file's name and its bytes, for a machine that may not see the file."""

    name: str
    content: bytes

    @classmethod
    def of_object(cls, file: IO[Any], limits: Limits | None) -> "Carried":
        """From where it stands to its end."""
        most, pieces = (limits or Limits()).max_bytes, list[bytes]()
        try:
            while piece := file.read(CHUNK):
                pieces.append(piece.encode() if isinstance(piece, str) else piece)
                if (most := most - len(pieces[-1])) < 0:
                    raise InputError(f"{name_of(file)}: is past the limit of bytes; {_raise('bytes')}")
        except (OSError, ValueError) as error:
            raise (
                error
                if isinstance(error, InputError)
                else InputError(f"{name_of(file)}: cannot be read: {error}")
            ) from None
        return cls(name_of(file), b"".join(pieces))

    @classmethod
    def load(cls, path: FilePath, limits: Limits | None) -> "Carried":
        source = Source(path, limits)
        try:
            with source._open() as file:
                return cls(str(path), file.read())
        except OSError as error:
            raise source.error(f"cannot be read: {error.strerror}") from None

    def __fspath__(self) -> str:
        return self.name


class Source:
    """One input file."""

    def __init__(self, path: FilePath, limits: Limits | None = None) -> None:
        self.path, self.limits = (
            place_of(path.name if isinstance(path, Carried) else path),
            limits or Limits(),
        )
        if isinstance(path, Carried):
            self.__dict__["_piped"] = path.content

    def error(self, cause: str, line: Scalar = None) -> InputError:
        return InputError(f"{self.path}{'' if line is None else f', line {line}'}: {cause}")

    @contextlib.contextmanager
    def blamed(self) -> Iterator[None]:
        """Put the file's name on an error about the data in it."""
        try:
            yield
        except InputError as error:
            raise (error if str(error).startswith(str(self.path)) else self.error(str(error))) from None

    def check_size(self, nodes: int, arcs: int, line: Scalar = None) -> None:
        for count, what in (nodes, "nodes"), (arcs, "arcs"):
            limit = getattr(self.limits, f"max_{what}")
            if count < 0:
                raise self.error(f"the number of {what} cannot be {count}", line)
            if count > limit:
                raise self.error(f"{count:,} {what} are past the limit of {limit:,}; {_raise(what)}", line)

    @property
    def suffix(self) -> str:
        return plain_suffix(self.path)

    @property
    def stem(self) -> str:
        """The name up to its first dot."""
        return self.path.name.partition(".")[0]

    @cached_property
    def _piped(self) -> bytes | None:
        """The content of a pipe, which can be read only once; or of a URL, which is fetched only once."""
        if isinstance(self.path, Url):
            content = self.path.read_bytes(self.limits.max_bytes + 1)
        elif self.path.is_file():
            return None
        else:
            with self.path.open("rb") as file:
                content = file.read(self.limits.max_bytes + 1)
        if len(content) > self.limits.max_bytes:
            raise self.error(f"is past the limit of {self.limits.max_bytes:,} bytes; {_raise('bytes')}")
        return content

    def _open(self) -> IO[bytes]:
        return open(self.path, "rb") if self._piped is None else io.BytesIO(self._piped)

    def content(self) -> bytes:
        """All the unpacked bytes."""
        return b"".join(self.blocks(-1))

    def blocks(self, plain_size: int = 0) -> Iterator[bytes]:
        """The unpacked bytes, piece by piece."""
        damaged: tuple[type[Exception], ...] = (EOFError, zlib.error)
        try:
            with self._open() as file:
                start = file.read(8)
                file.seek(0)
                packer = next((name for magic, _, name in ARCHIVES if start.startswith(magic)), None)
                if packer is None:
                    yield from iter(lambda: file.read(plain_size or CHUNK), b"")
                    return
                module = importlib.import_module(packer)
                damaged += (OSError, getattr(module, "LZMAError", OSError))
                size = 0
                with module.open(file) as archive:
                    while block := archive.read(CHUNK):
                        size += len(block)
                        self.check_unpacked(size)
                        yield block
        except damaged as error:
            raise self.error(f"the archive is damaged or cut short ({error})") from None
        except OSError as error:
            raise self.error(f"cannot be read: {error.strerror}") from None

    def check_unpacked(self, size: int) -> None:
        if size > self.limits.max_bytes:
            raise self.error(f"unpacks past the limit of {self.limits.max_bytes:,} bytes; {_raise('bytes')}")

    def _narrow_blocks(self) -> Iterator[bytes]:
        """The blocks, with UTF-16 and UTF-32 turned into UTF-8 and any byte-order mark dropped."""
        blocks = self.blocks()
        first = next(blocks, b"")
        encoding = wide_encoding(first)
        if encoding is None:
            yield first.removeprefix(codecs.BOM_UTF8)
            yield from blocks
            return
        decoder = codecs.getincrementaldecoder(encoding)()
        try:
            yield decoder.decode(first).encode()
            for block in blocks:
                yield decoder.decode(block).encode()
            decoder.decode(b"", final=True)
        except UnicodeError:
            raise self.error(f"starts as {encoding.upper()} text, but is damaged or cut short") from None

    def chunks(self) -> Iterator[bytes]:
        """Whole lines, each ending in a line feed, in an encoding that agrees with ASCII."""
        rest = b""
        for block in self._narrow_blocks():
            block = rest + block
            # A final carriage return may be the first half of a pair.
            end = max(block.rfind(b"\n"), block.rfind(b"\r", 0, -1)) + 1
            rest = block[end:]
            if len(rest) > LONGEST_LINE:
                raise self.error(f"has a line of more than {LONGEST_LINE:,} bytes; is it a text file?")
            if end:
                yield _line_feeds(block[:end])
        if rest := rest.rstrip(b"\x1a"):  # DOS marks the end of a file so
            yield _line_feeds(rest + b"\n")

    def lines(self) -> Iterator[tuple[int, str]]:
        """The numbered lines that are not blank, for formats of numbers and keywords."""
        first = 1
        for chunk in self.chunks():
            lines = plain_spaces(chunk).decode(errors="replace").split("\n")[:-1]
            yield from ((number, line) for number, line in enumerate(lines, first) if line.strip())
            first += len(lines)

    @cached_property
    def head(self) -> bytes:
        """The start of the content, to tell its format by."""
        return plain_spaces(_line_feeds(next(self._narrow_blocks())[:65536]))


def files_in(path: FilePath) -> list[FilePath]:
    """A folder stands for its model.toml, or else for the tables in it. A model file comes with those that it lists."""
    if not isinstance(path, str | os.PathLike) or isinstance(path, Carried):
        return [path]
    place = place_of(path)
    try:
        is_folder = place.is_dir()
        model = place / "model.toml" if is_folder else place
        if model.suffix.lower() == ".toml" and model.is_file():
            with contextlib.suppress(
                ValueError, KeyError, TypeError, RecursionError
            ):  # its reader says what is wrong
                tables = tomllib.loads(b"".join(Source(model)._narrow_blocks()).decode())["table"]
                return [model, *dict.fromkeys(beside(model, each["file"]) for each in tables)]
            return [model]
        if not is_folder:
            return [place if isinstance(place, Url) else path]
        inside = sorted((each for each in place.iterdir() if each.name[0] not in ".~"), key=str)
        if (key := partition_key(inside)) is not None:
            raise InputError(
                f"{place}: is a table that is partitioned by {key}; to solve each part, "
                f"use solve_groups or spanflow batch --by {key}"
            )
        files = [each for each in inside if plain_suffix(each) in IN_FOLDERS and each.is_file()]
    except OSError as error:
        raise InputError(f"{place}: cannot be read: {error.strerror}") from None
    if not files:
        raise InputError(f"{place}: is a folder, and holds no tables or TNTP files")
    return list(files)


def partition_key(inside: list[Place]) -> str | None:
    """Of a Parquet dataset whose folders are called KEY=VALUE."""
    return next((each.name.partition("=")[0] for each in inside if "=" in each.name and each.is_dir()), None)


def beside(model: Place, name: str) -> Place:
    """A file that a model file names. Windows's backslashes are taken too."""
    return model.parent / name.replace("\\", "/")


def plain_suffix(path: Target) -> str:
    """The suffix in lower case, looking past that of an archive."""
    if isinstance(path, Opened):
        return path.suffix.lower()
    packed = any(path.suffix.lower() == suffix for _, suffix, _ in ARCHIVES)
    return Path(path.stem if packed else path.name).suffix.lower()


def wide_encoding(start: bytes) -> str | None:
    for mark, encoding in MARKS:
        if start.startswith(mark):
            return encoding
    zeros = [byte == 0 for byte in start[:4]]
    if zeros == [False, True, False, True]:
        return "utf-16-le"
    return "utf-16-be" if zeros == [True, False, True, False] else None


def plain_spaces(text: bytes) -> bytes:
    """Undo what a word processor does to numbers: no-break spaces and typeset minus signs."""
    if text.isascii():
        return text
    for fancy, plain in ("\u00a0", b" "), ("\u202f", b" "), ("\ufeff", b""), ("\u2212", b"-"):
        text = text.replace(fancy.encode(), plain)
    return text


def _line_feeds(text: bytes) -> bytes:
    return text.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in text else text


def _raise(what: str) -> str:
    return f"raise it with --max-{what} or Limits(max_{what}=...)"
