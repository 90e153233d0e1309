"""Read tables from files or DataFrames."""

import itertools
import math
import warnings
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np

from ..._model.convex import ConvexNetwork
from ..._model.metadata import Metadata
from ..._model.network import Between, Network, attach
from ..._model.problem import Problem
from ..._runtime.errors import InputError
from ..._runtime.types import DataFrame, Label
from ..formats.source import Source
from . import binary, demands
from .build import arc_values, build_network, kept
from .delimited import Text
from .names import number_nodes
from .roles import Choices
from .sheet import Sheet
from .traffic import build_traffic

Table: TypeAlias = Text | binary.Frame | binary.Worksheet
CALVIN_HEADER = ["i", "j", "k", "cost", "amplitude", "lower_bound", "upper_bound"]
CALVIN = Choices(
    {"tail": "i", "head": "j", "gain": "amplitude", "lower": "lower_bound", "upper": "upper_bound"}
)


def network_from_frames(
    arcs: DataFrame,
    nodes: DataFrame | None,
    columns: Mapping[str, Label] | None,
    ignore: Iterable[Label] | None,
    **rules: Any,
) -> Network | ConvexNetwork:
    choices = Choices.given(columns, ignore)
    arc_sheet = binary.Frame("the arc table", arcs).sheet(choices, "arcs", None)
    node_sheet = (
        None if nodes is None else binary.Frame("the node table", nodes).sheet(choices, "nodes", None)
    )
    return build_network(arc_sheet, node_sheet, **rules)


def _tables(source: Source, encoding: str | None) -> list[Table]:
    if source.head.startswith(b"PAR1"):
        return [binary.parquet(source)]
    if source.head.startswith(b"PK\x03\x04"):
        return list(binary.workbook(source))
    if source.head.startswith(b"\xd0\xcf\x11\xe0"):
        raise source.error("is an old-style or password-protected workbook; save it as xlsx or CSV")
    return [Text(source, encoding)]


def _check_decimal(decimal: str | None) -> None:
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ',', not {decimal!r}")


def read_tables(
    *sources: Source,
    columns: Mapping[str, Label] | None = None,
    ignore: Iterable[Label] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    deliver_most: bool = False,
    **traffic: Any,
) -> Problem:
    """The arcs and the nodes, in two files in either order or in the sheets of one workbook."""
    _check_decimal(decimal)
    choices = Choices.given(columns, ignore)
    files = [_tables(source, encoding) for source in sources]
    tables = [table for file in files for table in file]
    if traffic or len(files) > 2 or any(_holds_links(table, choices) for table in tables):
        if deliver_most:
            raise InputError(
                "deliver_most is not for traffic; assign_reachable leaves out the trips without a path"
            )
        sheets = _traffic_sheets(tables, choices, decimal)
        sources[0].check_size(0, len(sheets[0].columns[0]))
        return build_traffic(*sheets, **traffic)
    if len(files) == 1 and len(files[0]) == 1 and files[0][0].fit(CALVIN, "arcs") >= 6 and not columns:
        return _calvin(files[0][0].sheet(CALVIN, "arcs", decimal))
    only = files[0][0]
    if (
        len(files) == 1
        and isinstance(only, Text)
        and not only.fit(choices, "arcs")
        and not columns
        and only.has_rows_of(7, 5)
        and b"SINK" in only.content
    ):
        return _calvin(only.sheet(CALVIN, "arcs", decimal, CALVIN_HEADER))
    if len(files) > 1 and _arc_fit(files[1], choices) > _arc_fit(files[0], choices):
        files.reverse()
    arc_table = _pick(files[0], choices, "arcs")
    rest = [table for table in files[-1] if table is not arc_table]
    for kind, table in itertools.product(demands.KINDS, rest):
        if table.fit(choices, kind) and not deliver_most:
            return demands.build_multicommodity(
                arc_table.sheet(choices, "arcs", decimal), table.sheet(choices, kind, decimal)
            )
    has_nodes = len(files) > 1 or any(table.fit(choices, "nodes") for table in rest)
    arcs = arc_table.sheet(choices, "arcs", decimal)
    nodes = _pick(rest, choices, "nodes").sheet(choices, "nodes", decimal) if has_nodes else None
    if nodes is None:
        warnings.warn(
            f"{sources[0].path} comes with no table of nodes, so every supply is zero", stacklevel=2
        )
    sources[0].check_size(0, len(arcs.columns[0]))
    network = build_network(arcs, nodes, deliver_most=deliver_most)
    sources[-1].check_size(network.n_nodes, 0)
    return network


def _holds_links(table: Table, choices: Choices) -> bool:
    """Roads have a free-flow time, and no cost."""
    return bool(table.fit(choices, "links")) and not table.fit(choices, "priced")


def _traffic_sheets(tables: list[Table], choices: Choices, decimal: str | None) -> list[Sheet]:
    sheets = []
    for kind in "links", "trips", "places":
        if not tables and kind == "trips":
            raise InputError("a table of links needs a table of demands beside it")
        if tables and (kind != "places" or any(table.fit(choices, kind) for table in tables)):
            table = _pick(tables, choices, kind)
            sheets.append(table.sheet(choices, kind, decimal))
            tables = [other for other in tables if other is not table]
    return sheets


def _arc_fit(tables: list[Table], choices: Choices) -> int:
    """A table of demands has a from and a to as well, so it counts for less."""
    return max(int(table.fit(choices, "arcs")) - bool(table.fit(choices, "demands")) for table in tables)


def _pick(tables: list[Table], choices: Choices, kind: str) -> Table:
    if len(tables) == 1:
        return tables[0]
    fitting = [table for table in tables if table.fit(choices, kind) > (kind == "nodes")]
    if kind == "arcs":
        fitting = [table for table in fitting if not table.fit(choices, "demands")] or fitting
    if len(fitting) > 1:
        raise InputError(
            f"{fitting[0].title} and {fitting[1].title} both look like the table of {kind}; keep one"
        )
    return max(fitting or tables, key=lambda table: table.fit(choices, kind))


def read_calvin(source: Source, decimal: str | None = None, encoding: str | None = None) -> Network:
    _check_decimal(decimal)
    table = _pick(_tables(source, encoding), CALVIN, "arcs")
    if isinstance(table, Text) and not table.fit(CALVIN, "arcs"):
        return _calvin(table.sheet(CALVIN, "arcs", decimal, CALVIN_HEADER))
    return _calvin(table.sheet(CALVIN, "arcs", decimal))


def _calvin(links: Sheet) -> Network:
    """CALVIN's variable is the flow that arrives, and ours is the flow that leaves."""
    links.find_decimal(["cost", "gain", "lower", "upper"])
    (tail, head), labels = number_nodes((links, ["tail", "head"]))
    values = {role: column.astype(float) for role, column in arc_values(links).items()}
    gain = values["gain"]
    if (gain <= 0).any():
        raise links.error("the amplitude must be positive", np.argmax(gain <= 0))
    free = np.array([name in ("SOURCE", "SINK") for name in labels], bool)
    supply = Between(np.where(free, -math.inf, 0), np.where(free, math.inf, 0))
    bounds = {role: values[role] / gain for role in ("lower", "upper")}
    network = Network(tail, head, values["cost"] * gain, supply, gain=gain, labels=labels, **bounds)
    attach(network, Metadata(kept(links), None, None, counts_arrivals=True))
    return network
