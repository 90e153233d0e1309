"""Problems and solutions in files. A new format is a file here and a line in a table."""

import contextlib
import importlib
import re
from typing import IO, Any, NamedTuple, cast

import numpy as np

from ..._model.design.problem import Design
from ..._model.kinds import SINGLE_NETWORKS
from ..._model.multi import Multicommodity
from ..._model.problem import Problem
from ..._model.solution import Solution
from ..._model.traffic import Traffic
from ..._runtime.errors import InputError, choose
from ..._runtime.types import FilePath, Record
from .link_times import PROBLEM_OPTIONS, TABLE_OPTIONS, TRAFFIC_OPTIONS
from .places import place_of, target_of
from .source import Carried, Limits, Source, files_in, plain_suffix


class Reader(NamedTuple):
    function: str  # "module.name", imported when it is needed
    looks_like: bytes  # a pattern for the start of the content; empty if that cannot tell
    suffixes: tuple[str, ...] = ()
    files: tuple[int, ...] = (1,)  # how many it takes
    options: tuple[str, ...] = ()


# The first reader whose pattern matches is used, or else the first whose suffix does.
READERS = {
    "model": Reader(
        ".model_file.read.read_model",
        rb"(?m)^\[\[ *table *\]\]",
        (".toml",),
        tuple(range(1, 1025)),
        ("deliver_most", *TABLE_OPTIONS),
    ),
    "traffic": Reader(
        "traffic_json.read_traffic", rb'\A\{\s*"format":\s*"spanflow-traffic"', options=PROBLEM_OPTIONS
    ),
    "tntp": Reader(
        "tntp.read_tntp",
        rb"(?im)^(<(NUMBER OF (ZONES|NODES|LINKS)|END OF METADATA)>|Origin[ \t]+\d+[ \t]*$)",
        (".tntp",),
        tuple(range(1, 65)),
        TRAFFIC_OPTIONS,
    ),
    "dimacs": Reader(
        "dimacs_kinds.read_dimacs",
        rb"(?im)^p[ \t]+[a-z]+[ \t]+[-+]?\d+([ \t]+[-+]?\d+)*[ \t]*$",
        (".min", ".max", ".asn", ".sp", ".gr", ".ss"),
        (1, 2),
        options=("deliver_most", "source", "maximize", "match"),
    ),
    "netgen": Reader("cards.read_cards", rb"(?im)^(SUPPLY\s*$\s*\d+[ \t]+\d|NETGEN PROBLEM)"),
    "mps": Reader("mps.read_mps", rb"(?m)^ROWS\s*$\s*(\*.*\s*)*[NELG][ \t]", (".mps", ".qps")),
    "planar": Reader("planar.read_planar", rb"\A\d+[ \t]*\n\d+[ \t]*\n\d+[ \t]*\n(\S+[ \t]+){3}\S+[ \t]*\n"),
    "gap": Reader("gap.read_gap", b"", options=("instance",)),
    # With its header, a CALVIN file is recognised as a table.
    "calvin": Reader(
        ".tables.read.read_calvin",
        rb'(?i)\A([^\n,;\t]+[,;\t]){2}([ "]*[-+]?[\d.,]+(e[-+]?\d+)?[ "]*[,;\t\n]){5}(?<=\n)',
        options=("decimal", "encoding"),
    ),
    "table": Reader(
        ".tables.read.read_tables",
        rb"\A(PAR1|PK\x03\x04|\xd0\xcf\x11\xe0|\x89HDF)",
        (".csv", ".tsv", ".tab", ".xlsx", ".xlsm", ".xls", ".parquet", ".omx", ".yml", ".yaml"),
        tuple(range(1, 1025)),
        ("sheets", "columns", "ignore", "decimal", "encoding", "deliver_most", *TABLE_OPTIONS),
    ),
}
PROBLEM_WRITERS = {"dimacs": "dimacs.write_min", "mps": "mps.write_mps", "planar": "planar.write_planar"}
SOLUTION_WRITERS = {
    "dimacs": "solutions.write_lines",
    "json": "solutions.write_json",
    "tntp": "tntp.write_flows",
}
TABLE_FORMATS = ("csv", "tsv", "parquet", "xlsx")
ROAD_FORMATS = ("omx", "skims", "turns", "geojson", "gmns")  # for the solution of a traffic problem
# Other programs would take a file with such a suffix for what it is not.
FOREIGN_FORMATS = (
    "arrow db dbf docx dot feather gexf gml gpkg graphml gv h5 hdf5 htm html jpeg jpg kml kmz lp mat nc "
    "npy npz ods pdf pickle pkl png shp sqlite svg toml xls xlsb xlsm xml yaml yml zip"
)


# Formats that hold such problems, but are not read.
NOT_READ = {
    "LP format; most solvers can save it as MPS": (
        rb"(?ims)^(min|max)(imi[sz]e|imum)?\b.*^(subject to|such that|s\.?t\.?)\b"
    ),
    "LEMON's LGF format; save its sections as CSV files": rb"(?m)^@(nodes|arcs|edges)\b",
    "the data format of AMPL or GAMS; save its tables as CSV files": rb"(?ims)^(param|sets?)\s+\w+.*(:=|/).*;",
    "GraphML or GML format; read it with networkx, and use spanflow.networkx": rb"<graphml\b|(?m:^graph\s*\[)",
}


def _load(function: str) -> Any:
    module, _, name = function.rpartition(".")
    return getattr(importlib.import_module(f".{module}", __name__), name)


def read(
    *paths: FilePath | IO[Any],
    format: str | None = None,
    limits: Limits | None = None,
    storage_options: Record | None = None,
    **options: Any,
) -> Any:
    """Read a problem. The format and any compression are recognised by content, unless `format` is given.

    Each file is a path, a file object, or a URL that fsspec knows, whose store gets the `storage_options`.
    A folder stands for the tables in it. `limits` raises or lowers the sizes past which a file is refused.
    `options` are the format's own.
    """
    if not paths:
        raise InputError("read needs a file")
    sources = [
        Source(each, limits) for path in paths for each in files_in(located(path, limits, storage_options))
    ]
    if (
        len(paths) > 1
        and any(each.suffix == ".toml" for each in sources)
        and not isinstance(paths[0], Carried)
    ):
        raise InputError("a model file stands in place of all tables, so give it alone")
    name = (
        _recognise(sources[0])
        if format is None
        else "table"
        if format in (*TABLE_FORMATS, "gmns", "omx")
        else format
    )
    if format is None and name == "tntp" and any(map(_is_table, sources)):  # the reader of tables takes both
        name = "table"
    reader = choose("format", name, READERS)
    if len(sources) not in reader.files:
        raise sources[0].error(
            f"a {name} problem takes at most {max(reader.files)} file(s), not {len(sources)}"
        )
    if unknown := options.keys() - set(reader.options):
        raise sources[0].error(f"the {name} format has no option {min(unknown)!r}")
    # A product that overflows becomes infinite, and the problem's own checks then refuse it by name.
    with (
        sources[0].blamed() if len(sources) == 1 else contextlib.nullcontext(),
        np.errstate(over="ignore", invalid="ignore"),
    ):
        return _load(reader.function)(*sources, **options)


def located(path: FilePath | IO[Any], limits: Limits | None, options: Record | None) -> FilePath:
    if hasattr(path, "read"):
        return Carried.of_object(cast(IO[Any], path), limits)
    return path if isinstance(path, Carried) else place_of(path, options)


def _start(source: Source) -> bytes:
    """Its first lines, without blank ones or indents. Few are searched in a file whose name says that it is a table."""
    head = source.head[: 4096 if source.suffix in READERS["table"].suffixes else None]
    return re.sub(rb"\n\s+", b"\n", head).lstrip()


def is_tntp(source: Source) -> bool:
    return source.suffix == ".tntp" or bool(re.search(READERS["tntp"].looks_like, _start(source)))


def _is_table(source: Source) -> bool:
    table = READERS["table"]
    return not is_tntp(source) and (
        source.suffix in table.suffixes or bool(re.search(table.looks_like, source.head))
    )


def _recognise(source: Source) -> str:
    start = _start(source)
    for name, reader in READERS.items():
        if reader.looks_like and re.search(reader.looks_like, start):
            return name
    for name, reader in READERS.items():
        if source.suffix in reader.suffixes:
            return name
    for cause, pattern in NOT_READ.items():
        if re.search(pattern, start[:20_000]):
            raise source.error(f"is in a format that is not read: {cause}")
    if source.suffix[1:] in (*FOREIGN_FORMATS.split(), "lgf"):
        raise source.error(
            f"is in a format that is not read, by its name; save it as one of {', '.join(READERS)}"
        )
    # The likely reader can say best what is wrong.
    if not start or re.match(rb"(?i)[cpna]\s", start):
        return "dimacs"
    if b"\0" not in start and re.search(rb"(?i)[a-z][^\n]*[,;\t|]", start[:4096]):
        return "table"
    raise source.error(f"is in no format that spanflow recognises; name one of {', '.join(READERS)}", 1)


def output_format(path: FilePath) -> str:
    suffix = plain_suffix(target_of(path)).removeprefix(".")
    return (
        suffix
        if suffix in (*SOLUTION_WRITERS, *PROBLEM_WRITERS, *TABLE_FORMATS, "omx", "geojson")
        else "dimacs"
    )


def check_suffix(path: FilePath) -> None:
    if (suffix := plain_suffix(target_of(path)).removeprefix(".")) in FOREIGN_FORMATS.split():
        own = ", ".join(
            f".{each}" for each in ("json", "sol", "min", "mps", "tntp", "omx", "geojson", *TABLE_FORMATS)
        )
        raise InputError(f"{path}: spanflow cannot write the {suffix} format; choose from {own}")


def write(
    item: Problem | Solution,
    path: FilePath | IO[Any],
    *,
    format: str | None = None,
    storage_options: Record | None = None,
) -> None:
    """Write a problem or a solution, atomically. The suffix chooses the format and the compression.

    `path` may be a file object, or a URL that fsspec knows, whose store gets the `storage_options`.
    """
    from .target import atomic

    path = target_of(path, storage_options)
    if not isinstance(item, Problem | Solution):
        raise InputError(f"write needs a problem or a solution first, not {type(item).__name__}")
    if isinstance(item, Design):
        raise InputError(
            f"{path}: no format for problems holds the decisions of a Design; keep its tables, or write its base"
        )
    if isinstance(item, Traffic):
        if (format or output_format(path)) != "json":
            raise InputError(
                f"{path}: a traffic problem is written as JSON, which alone holds all of it; end the name in .json"
            )
        with atomic(path) as file:
            _load("traffic_json.write_traffic")(item, file)
        return
    if format is None:
        check_suffix(path)
        format = output_format(path)
        problem = item.problem if isinstance(item, Solution) else item
        if isinstance(problem, Traffic) and format == "csv" and path.name.startswith("link_performance"):
            format = "gmns"
        if format == "dimacs" and not isinstance(
            problem, SINGLE_NETWORKS
        ):  # DIMACS has no lines for the others
            format = (
                "json"
                if isinstance(item, Solution)
                else "planar"
                if isinstance(item, Multicommodity)
                else "mps"
            )
    if format in ROAD_FORMATS:
        _load(".results.roads.write_results")(item, path, format)
        return
    if isinstance(item, Solution) and format in TABLE_FORMATS:
        _load(".results.frames.write_tables")(item, path, format)
        return
    writer = _load(
        choose("output format", format, SOLUTION_WRITERS if isinstance(item, Solution) else PROBLEM_WRITERS)
    )
    with atomic(path) as file:
        writer(item, file)


def read_solution(
    path: FilePath | IO[Any],
    problem: Problem,
    *,
    limits: Limits | None = None,
    storage_options: Record | None = None,
) -> Solution:
    """Read a stored answer to `problem`. It is only a claim until `verify()` has checked it."""
    from .solutions import read_stored

    source = Source(located(path, limits, storage_options), limits)
    if output_format(source.path) in (*TABLE_FORMATS, *ROAD_FORMATS, "tntp"):
        raise source.error(
            "a table holds no certificate; write the solution as .json or .sol to read it back"
        )
    with source.blamed():
        return read_stored(source, problem)
