"""Tables with a key, and one problem for each of its values."""

import os
import re
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Unpack
from urllib.parse import unquote

import numpy as np

from .._io.formats.places import Url, place_of
from .._io.formats.source import Source
from .._model.labels import listing
from .._runtime.cluster import open_pool
from .._runtime.cluster.stream import stream
from .._runtime.control import cores
from .._runtime.errors import InputError, warn
from .._runtime.progress import ProgressBar
from .._runtime.types import Client, DataFrame, FilePath, Label, Record
from .._solve.keywords import BatchKeywords, check_for_batch
from .failure import Failure, unless_lost

if TYPE_CHECKING:
    from .grouped import Grouping

ROWS_IN_A_BLOCK, BLOCKS_FOR_A_THREAD = 50_000, 4
MOST_PARTITIONS = 2000
BUCKET, ORDER = "spanflow bucket", "spanflow order"
WHOLE_KEY = re.compile(r"0|-?[1-9]\d{0,17}|__HIVE_DEFAULT_PARTITION__")  # the last is a missing one
RESULTS = "status", "objective", "message"
READING = "columns", "ignore", "decimal", "encoding", "deliver_most", "limits", "storage_options"


def solve_groups(
    arcs: Any,
    nodes: Any = None,
    *more: Any,
    by: Label | Sequence[Label],
    client: Client | None = None,
    flows: bool = False,
    read_options: Record | None = None,
    progress: bool | None = None,
    **options: Unpack[BatchKeywords],
) -> DataFrame:
    """Solve a problem for each value of a key, and return a DataFrame with the key, `status`, `objective` and
    `message`.

    Parameters
    ----------
    arcs, nodes, *more : pandas or Dask DataFrames, or the paths or URLs of tables, such as partitioned Parquet.
        They are read as `read` would read them. A table without the key is shared by all groups.
        `arcs` may instead be a dict of all tables by name.
    by : the column of the key, or a list of such columns
    client : a `distributed.Client`; by default this machine's cores are used
    flows : give a row for each group and arc with flow
    read_options, **options : as for `read` and for `solve`

    The result is a lazy Dask DataFrame if a table with the key is one, or is Parquet and there is a client.
    """
    from .grouped import Grouping

    check_for_batch(options)
    reading, keys = read_options or {}, list(by) if isinstance(by, list | tuple) else [by]
    if unknown := reading.keys() - set(READING):
        raise InputError(
            f"groups are not read with the option {min(unknown)!r}; choose from {', '.join(READING)}"
        )
    if not keys or set(keys) & set(RESULTS):
        raise InputError(f"by must name at least one column, and none that is called {', '.join(RESULTS)}")
    given = dict(_titled(arcs, nodes, more, reading))
    tables = {title: _with_key_as_columns(_loaded(each, reading), keys) for title, each in given.items()}
    for title, table in tables.items():
        if 0 < len(found := [each for each in keys if each in table.columns]) < len(keys):
            raise InputError(
                f"{title}: has the column {found[0]!r} of the key, but not all of {keys}; join it to the others first"
            )
    keyed = [each for each in tables.values() if keys[0] in each.columns]
    if not keyed:
        names = listing(list(dict.fromkeys(repr(name) for each in tables.values() for name in each.columns)))
        raise InputError(f"no table has a column {keys[0]!r}; they have {names}")
    keyed = _with_one_type(keyed, keys)
    shared = {place: each for place, each in enumerate(tables.values()) if keys[0] not in each.columns}
    grouping = Grouping(keys, list(tables), shared, flows, reading, dict(options))
    if not any(map(_is_lazy, keyed)):
        return _eagerly(
            grouping._replace(
                shared={place: each.compute() if _is_lazy(each) else each for place, each in shared.items()}
            ),
            keyed,
            client,
            progress,
        )
    result = _lazily(grouping, keyed, client)
    if client is None and not any(map(_is_lazy, given.values())):
        return result.compute().sort_values(keys, kind="stable", ignore_index=True)
    return result


def _is_lazy(table: object) -> bool:
    return hasattr(type(table), "npartitions")


def _titled(arcs: Any, nodes: Any, more: Iterable[Any], reading: Record) -> Iterator[tuple[str, Any]]:
    if (
        isinstance(arcs, Mapping)
        and nodes is None
        and all(hasattr(each, "columns") or isinstance(each, str | os.PathLike) for each in arcs.values())
    ):
        yield from ((str(title), each) for title, each in arcs.items())
        return
    for place, table in enumerate([arcs, nodes, *more]):
        if isinstance(table, str | os.PathLike):
            yield from _in_file(table, reading)
        elif table is not None or not place:
            yield ("the arc table", "the node table", f"table {place + 1}")[min(place, 2)], table


def _in_file(path: FilePath, reading: Record) -> Iterator[tuple[str, Any]]:
    """Parquet is left for Dask to read. Each other table is read here, with its cells as they are."""
    import pandas as pd

    from .._io.tables.read import tables_in
    from .._io.tables.sheet import is_empty

    place = place_of(path, reading.get("storage_options"))
    try:
        is_parquet = place.suffix.lower() in (".parquet", ".pq") or place.is_dir()
    except OSError as error:
        raise InputError(f"{place}: cannot be read: {error.strerror}") from None
    if is_parquet:
        yield str(place), place
        return
    for table in tables_in(Source(place, reading.get("limits")), reading.get("encoding")):
        rows = [(number, cells) for number, cells in table.grid().rows if not all(map(is_empty, cells))]
        width = max((len(cells) for _, cells in rows), default=0)
        top = next(
            (at for at, (_, cells) in enumerate(rows) if sum(not is_empty(each) for each in cells) > 1), None
        )
        if top is not None:
            padded = [
                [
                    None if is_empty(cell) else cell.strip() if isinstance(cell, str) else cell
                    for cell in cells
                ]
                + [None] * (width - len(cells))
                for _, cells in rows[top:]
            ]
            frame = pd.DataFrame(
                padded[1:],
                [number for number, _ in rows[top + 1 :]],
                [each or "" for each in padded[0]],
                object,
            )
            yield table.title, frame.loc[:, (frame.columns != "") | frame.notna().any().to_numpy()]


def _loaded(table: Any, reading: Record) -> Any:
    import pandas as pd

    if not isinstance(table, str | os.PathLike):
        from .._io.tables.binary import Frame

        return table if _is_lazy(table) else Frame("a table of groups", table).frame
    from dask import dataframe

    place = place_of(table, reading.get("storage_options"))
    if place.suffix.lower() in (".csv", ".tsv", ".xlsx"):
        return next(_in_file(place, reading), ("", pd.DataFrame()))[1]
    path, options = (place.text, place.options) if isinstance(place, Url) else (os.path.abspath(place), None)
    try:
        frame = dataframe.read_parquet(path, storage_options=options, **_partitioning(path, options))
        if not len(frame.columns):
            raise ValueError("it holds no table")
    except (OSError, ValueError, ImportError) as error:
        raise InputError(f"{place}: cannot be read as Parquet: {error}") from None
    return frame.compute(scheduler="synchronous") if isinstance(place, Url) and place.is_private else frame


def _partitioning(path: str, options: Record | None) -> Record:
    """The types of the keys in folder names such as `week=7`. Dask would guess for each file, and take 007 for 7."""
    import fsspec
    import pyarrow

    store, root = fsspec.url_to_fs(path, **options or {})
    is_whole: dict[str, bool] = {}
    for folder in dict.fromkeys(name.removeprefix(root).rpartition("/")[0] for name in store.find(root)):
        for key, value in re.findall(r"([^/=]+)=([^/]*)", folder):
            is_whole[unquote(key)] = is_whole.get(unquote(key), True) and bool(WHOLE_KEY.fullmatch(value))
    schema = pyarrow.schema(
        {key: pyarrow.int64() if each else pyarrow.string() for key, each in is_whole.items()}
    )
    return {"dataset": {"partitioning": {"flavor": "hive", "schema": schema}}} if is_whole else {}


def _with_key_as_columns(table: Any, keys: list[Label]) -> Any:
    names = (table._meta if _is_lazy(table) else table).index.names
    return (
        table.reset_index()
        if any(each is not None and each not in table.columns for each in names)
        else table
    )


def _with_one_type(keyed: list[Any], keys: list[Label]) -> list[Any]:
    """The number 7 and the text "7" are one key. The folders of a Parquet dataset give categories."""
    import pandas as pd

    for key in keys:
        kinds = [each[key].dtype for each in keyed]
        kinds = [each.categories.dtype if isinstance(each, pd.CategoricalDtype) else each for each in kinds]
        if all(isinstance(each, np.dtype) and each.kind in "iuf" for each in kinds):
            kind: Any = np.result_type(*kinds, np.int64)
        else:
            kind = kinds[0] if len(set(map(str, kinds))) == 1 else "string"
        keyed = [each if each[key].dtype == kind else each.astype({key: kind}) for each in keyed]
    return keyed


def _eagerly(
    grouping: "Grouping", keyed: list[DataFrame], client: Client, progress: bool | None
) -> DataFrame:
    import pandas as pd

    from .grouped import Rows, empty_result, numbered, solve_frames

    keys, numbers = numbered(keyed, grouping.by)
    tables = [Rows(frame, group, len(keys)) for frame, group in zip(keyed, numbers, strict=True)]
    size = sum((each.count for each in tables), np.full(len(keys), sum(map(len, grouping.shared.values()))))
    results, done, bar = {-1: empty_result(keys, grouping.flows)}, 0, ProgressBar(progress, len(keys))
    try:
        with open_pool(client, cores()) as pool:
            pool.share(grouping)
            most = min(ROWS_IN_A_BLOCK, size.sum() // (BLOCKS_FOR_A_THREAD * pool.width) + 1)
            waiting = (
                np.split(np.arange(len(keys)), np.flatnonzero(np.diff(np.cumsum(size) // most)) + 1)
                if len(keys)
                else []
            )
            while (
                blocks := waiting
            ):  # a block that is lost is tried again in parts, so that one group spoils no other
                items, waiting = (
                    ([each.frame.iloc[each.of(groups)[0]] for each in tables] for groups in blocks),
                    [],
                )
                for place, _, reply in stream(
                    pool, solve_frames, items, lambda _: ROWS_IN_A_BLOCK, len(blocks)
                ):
                    groups, result = blocks[place], unless_lost(reply)
                    if isinstance(result, Failure) and len(groups) > 1:
                        waiting += np.array_split(groups, min(len(groups), 8))
                        continue
                    if isinstance(result, Failure):
                        result = keys.iloc[groups].assign(status=result.status, message=result.message)
                    results[int(groups[0])] = result
                    bar(f"{(done := done + len(groups)):,} groups", done)
    finally:
        bar.close()
    return pd.concat([results[first] for first in sorted(results)], ignore_index=True)


def _lazily(grouping: "Grouping", keyed: list[Any], client: Client) -> DataFrame:
    """Each table is shuffled, so that the rows of one group meet in one partition."""
    import dask
    from dask import dataframe

    from .grouped import empty_result

    with open_pool(client, cores()) as pool:
        width = pool.width
    if client is not None and dask.base.get_scheduler() != client.get:
        warn(
            "the result is lazy, and this client is not Dask's default one; compute it with client.compute(result)"
        )
    keyed = [
        each if _is_lazy(each) else dataframe.from_pandas(each, chunksize=ROWS_IN_A_BLOCK, sort=False)
        for each in keyed
    ]
    count = min(max(*(each.npartitions for each in keyed), 2 * width), max(MOST_PARTITIONS, 2 * width))
    parts = []
    for table in keyed:
        meta = _marked(table._meta, grouping.by)
        marked = table.map_partitions(_marked, grouping.by, meta=meta)
        parts.append(marked.shuffle(BUCKET, npartitions=count).to_delayed())
    name = f"spanflow_groups-{uuid.uuid4().hex}"
    lazy = {place: dask.delayed(each) for place, each in grouping.shared.items() if _is_lazy(each)}
    fixed = grouping._replace(
        shared={place: each for place, each in grouping.shared.items() if place not in lazy}
    )
    common = dask.delayed(_with_shared)(
        dask.delayed(_Sealed(fixed), name=f"{name}-shared", traverse=False), lazy
    )
    solved = [
        dask.delayed(_solve_partition)(common, *each, dask_key_name=(name, place))
        for place, each in enumerate(zip(*parts, strict=True))
    ]
    return dataframe.from_delayed(
        solved, meta=empty_result(keyed[0]._meta[grouping.by], grouping.flows), verify_meta=False
    )


class _Sealed:
    """Dask would look into a tuple."""

    def __init__(self, grouping: "Grouping") -> None:
        self.grouping = grouping


def _with_shared(sealed: _Sealed, more: dict[int, DataFrame]) -> _Sealed:
    return _Sealed(sealed.grouping._replace(shared=sealed.grouping.shared | more))


def _marked(part: DataFrame, by: list[Label], partition_info: Record | None = None) -> DataFrame:
    """With a hash of the key, and with each row's place, which a shuffle does not keep."""
    import pandas as pd

    first = (partition_info or {"number": 0})["number"] << 32
    bucket = pd.util.hash_pandas_object(part[by], index=False).to_numpy().view(np.int64)
    return part.assign(**{BUCKET: bucket, ORDER: first + np.arange(len(part))})


def _solve_partition(sealed: _Sealed, *parts: DataFrame) -> DataFrame:
    from .grouped import solve_frames

    return solve_frames(
        sealed.grouping, [each.sort_values(ORDER).drop(columns=[BUCKET, ORDER]) for each in parts]
    )
