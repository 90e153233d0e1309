"""Open Matrix files, version 0.2: trips in, and skims out."""

import contextlib
import io
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from functools import partial
from typing import IO, Any

import h5py
import numpy as np

from ..._model.labels import listing
from ..._model.reading import Reading, TableRead
from ..._runtime.errors import InputError
from ..._runtime.types import Floats, Label
from .matrices import Matrix, Offer
from .source import Source

CELLS_AT_ONCE = 1_000_000


@contextlib.contextmanager
def _opened(source: Source) -> Iterator[Any]:
    try:
        with source._open() as stream:
            is_plain = stream.read(4) == b"\x89HDF"
            with h5py.File(stream if is_plain else io.BytesIO(source.content()), "r") as file:
                yield file
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError) as error:
        raise source.error(f"is not a whole OMX file ({error})") from None


def _arrays(file: Any, folder: str) -> dict[str, Any]:
    """Those that lie in the file itself. HDF5 can also point to other files, which are not followed."""

    def inside(group: Any) -> dict[str, Any]:
        return {
            name: group[name] for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink)
        }

    group = inside(file).get(folder)
    found = inside(group) if isinstance(group, h5py.Group) else {}
    return {
        name: each
        for name, each in found.items()
        if isinstance(each, h5py.Dataset) and not (each.is_virtual or each.external)
    }


def offers_in(
    source: Source, lookup: str | None, known: Container[str], centroids: list[str], reading: Reading
) -> list[Offer]:
    """`known` are the network's names for zones, by which the right lookup can be told."""
    with _opened(source) as file:
        matrices = _arrays(file, "data")
        if not matrices:
            raise source.error("holds no matrix under /data, as an OMX file does")
        shapes = {each.shape for each in matrices.values()}
        shape = shapes.pop()
        if shapes or len(shape) != 2 or shape[0] != shape[1]:
            raise source.error("its matrices must be square, and of one size")
        source.check_size(shape[0], shape[0] ** 2)
        lookups = _arrays(file, "lookup")
        if not lookups and lookup is None and len(centroids) == shape[0]:
            reading.notes.append(f"{source.path} has no lookup, so its zones are the centroids, in order")
            zones = sorted(centroids, key=lambda name: (len(name), name))
        else:
            zones = _zones(source, lookups, shape[0], lookup, known, reading)
    is_alone = len(matrices) == 1
    return [
        Offer(
            source.stem if is_alone and name == "matrix" else name,
            f"{source.path}, matrix {name!r}",
            partial(_load, source, name, zones, reading),
            not is_alone,
        )
        for name in matrices
    ]


def _zones(
    source: Source,
    lookups: Mapping[str, Any],
    count: int,
    wanted: str | None,
    known: Container[str],
    reading: Reading,
) -> list[str]:
    if not lookups and wanted is None:
        reading.notes.append(f"{source.path} has no lookup, so its zones are 1 to {count:,}")
        return [str(zone) for zone in range(1, count + 1)]
    names = {
        name: list(map(_text, each[()].tolist())) for name, each in lookups.items() if each.shape == (count,)
    }
    fitting = {
        name: zones for name, zones in names.items() if len(set(zones)) == count and wanted in (None, name)
    }
    if len(set(map(tuple, fitting.values()))) > 1:
        fitting = {name: zones for name, zones in fitting.items() if all(zone in known for zone in zones)}
    if len(set(map(tuple, fitting.values()))) != 1:
        raise source.error(
            f"cannot tell its {count:,} zones from its lookups ({listing(list(map(repr, lookups))) or 'none'}); "
            "name one without repeats with --lookup or lookup="
        )
    name, zones = next(iter(fitting.items()))
    reading.notes.append(f"{source.path}: the zones are those of the lookup {name!r}")
    return zones


def _text(zone: object) -> str:
    if isinstance(zone, bytes):
        return zone.decode(errors="replace").strip()
    return str(int(zone) if isinstance(zone, float) and zone.is_integer() else zone)


def _load(source: Source, name: str, zones: list[str], reading: Reading) -> Matrix:
    """Some rows at a time, keeping only the cells with trips."""
    title, count, parts, missing = f"{source.path}, matrix {name!r}", len(zones), [], 0
    with _opened(source) as file:
        data, stride = file["data"][name], CELLS_AT_ONCE // (count + 1) + 1
        for first in range(0, max(count, 1), stride):
            cells = data[first : first + stride]
            is_missing = np.isnan(cells)
            if np.asarray(mark := data.attrs.get("NA")).dtype.kind in "iuf":
                is_missing |= np.isin(cells, np.asarray(mark).astype(cells.dtype)) & (cells != 0)
            missing += int(is_missing.sum())
            row, column = np.nonzero((cells != 0) & ~is_missing)
            parts.append(
                ((row + first).astype(np.int32), column.astype(np.int32), cells[row, column].astype(float))
            )
    origin, destination, amount = map(np.concatenate, zip(*parts, strict=True))

    def error(cause: str, entry: int) -> InputError:
        return InputError(f"{title}, from {zones[origin[entry]]} to {zones[destination[entry]]}: {cause}")

    if (wrong := (amount < 0) | (amount == np.inf)).any():
        raise error("a demand cannot be negative or infinite", int(np.argmax(wrong)))
    if missing:
        reading.notes.append(f"{title}: {missing:,} missing values count as no trips")
    reading.tables.append(TableRead(title, "trips", len(amount)))
    return Matrix(zones, origin, destination, amount, error, is_square=True)


def write_matrices(matrices: Iterable[tuple[str, Floats]], zones: Sequence[Label], target: IO[bytes]) -> None:
    names, content = [str(zone) for zone in zones], io.BytesIO()
    is_numbered = all(
        name.isascii() and name.isdigit() and len(name) < 10 and str(int(name)) == name for name in names
    )
    with h5py.File(content, "w") as file:
        file.attrs["OMX_VERSION"], file.attrs["SHAPE"] = np.bytes_("0.2"), np.full(2, len(zones), np.int32)
        file["lookup/zone"] = (
            np.array(list(map(int, names)), np.int32) if is_numbered else np.char.encode(names)
        )
        data = file.create_group("data")
        for name, matrix in matrices:
            data.create_dataset(
                name.replace("/", "_"), data=matrix, chunks=True, compression="gzip", compression_opts=1
            )
    target.write(content.getbuffer())
