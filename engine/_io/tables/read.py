"""Read tables from files or DataFrames."""

import dataclasses
import math
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._model.convex import ConvexNetwork
from ..._model.metadata import Metadata
from ..._model.network import Between, Network, attach, network_of
from ..._model.plan import Stock
from ..._model.problem import Problem, with_reading
from ..._model.reading import Reading
from ..._runtime.errors import InputError
from ..._runtime.types import DataFrame, FilePath, Label
from ..formats.source import Source
from . import binary, demands, periods
from .build import build_network
from .delimited import Text
from .names import number_nodes
from .roads.read import ModelFiles, build_traffic, is_traffic
from .roles import Choices
from .sheet import Sheet
from .survey import NOT_BY_PERIOD, Survey, Table, record
from .values import arc_values, kept
from .workbook import Worksheet, workbook

CALVIN_HEADER = ["i", "j", "k", "cost", "amplitude", "lower_bound", "upper_bound"]
CALVIN = Choices(
    {"tail": ["i"], "head": ["j"], "gain": ["amplitude"], "lower": ["lower_bound"], "upper": ["upper_bound"]}
)


def network_from_frames(
    arcs: DataFrame,
    nodes: DataFrame | None,
    columns: Mapping[str, Label] | None,
    ignore: Iterable[Label] | None,
    **rules: Any,
) -> Network | ConvexNetwork:
    choices, reading = Choices.given(columns, ignore), Reading()
    sheets = [binary.Frame("the arc table", arcs).sheet(choices, "arcs", None)]
    if nodes is not None:  # where the ends are numbers, they are those of the index
        choices = dataclasses.replace(choices, guesses_names=sheets[0].cells("tail").dtype == object)
        sheets.append(binary.Frame("the node table", nodes).sheet(choices, "nodes", None))
    choices.check_all_found(each.header for each in sheets)
    network = build_network(sheets[:1], sheets[1:], reading, **rules)
    for sheet, role in zip(sheets, ("arcs", "nodes"), strict=False):
        record(reading, sheet, role, choices)
    return with_reading(network, reading)


def _tables(source: Source, encoding: str | None) -> list[Table]:
    if source.head.startswith(b"PAR1"):
        return [binary.parquet(source)]
    if source.head.startswith(b"PK\x03\x04"):
        return list(workbook(source))
    if source.head.startswith(b"\xd0\xcf\x11\xe0"):
        raise source.error("is an old-style or password-protected workbook; save it as xlsx or CSV")
    return [Text(source, encoding)]


def _check_decimal(decimal: str | None) -> None:
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ',', not {decimal!r}")


def read_tables(
    *sources: Source,
    sheets: Mapping[str, str] | None = None,
    columns: Mapping[str, Label] | None = None,
    ignore: Iterable[Label] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    deliver_most: bool = False,
    **traffic: Any,
) -> Problem:
    """Any number of files and sheets, in any order."""
    _check_decimal(decimal)
    others = ModelFiles(sources)
    tables = [table for source in others.tables for table in _tables(source, encoding)]
    survey = Survey(tables, sheets, Choices.given(columns, ignore), decimal)
    problem: Problem
    if traffic or others.holds_roads or is_traffic(survey):
        if deliver_most:
            raise InputError(
                "deliver_most is not for traffic; assign_reachable leaves out the trips without a path"
            )
        problem = build_traffic(survey, others, traffic)
        sources[0].check_size(problem.n_nodes, problem.n_arcs)
    elif len(tables) == 1 and not (columns or sheets) and _is_calvin(tables[0]):
        problem = _calvin(survey, tables[0])
    else:
        by_period = survey.by_period()
        arcs, nodes, pairs = survey.network(takes_demands=not (deliver_most or by_period))
        sources[0].check_size(0, sum(map(len, arcs)))
        if pairs is not None:
            return with_reading(demands.build_multicommodity(arcs[0], pairs, nodes), survey.close())
        if not nodes and not by_period:
            survey.reading._doubt(f"{sources[0].path} comes with no table of nodes, so every supply is zero")
        network = build_network(arcs, nodes, survey.reading, bool(by_period), deliver_most=deliver_most)
        if by_period:
            stock, lead_time = periods.stock_in(network_of(network), nodes), periods.lead_times_in(arcs)
            network = periods.build_plan(network, by_period, survey.reading, stock, lead_time)
        sources[-1].check_size(network.n_nodes, network.n_arcs)
        problem = network
    return with_reading(problem, survey.close())


def _given(table: DataFrame | FilePath, title: str) -> list[Table]:
    return (
        _tables(Source(table, None), None)
        if isinstance(table, str | os.PathLike)
        else [binary.Frame(title, table)]
    )


def plan_from_tables(
    base: Network | ConvexNetwork,
    tables: Iterable[DataFrame | FilePath],
    stock: Mapping[Label, Stock],
    lead_time: ArrayLike | None,
    names: Iterable[Label] | int | None,
) -> Network | ConvexNetwork:
    survey = Survey(
        [each for table in tables for each in _given(table, "the table by period")], None, Choices(), None
    )
    sheets = survey.by_period(is_meant=True)
    if wrong := [each for each in survey.left if not (sheets and isinstance(each, Worksheet))]:
        raise InputError(f"{wrong[0].title}: {NOT_BY_PERIOD}")
    return with_reading(
        periods.build_plan(base, sheets, survey.reading, stock, lead_time, names), survey.close()
    )


def sheets_of_changes(table: DataFrame | FilePath, kind: str = "changes") -> list[Sheet]:
    """Of a workbook, all those with a column for the scenario."""
    tables = _given(table, "the table of changes")
    fitting = [each for each in tables if each.fit(Choices(), kind)] or tables[:1]
    return [each.sheet(Choices(), kind, None) for each in fitting]


def _is_calvin(table: Table) -> bool:
    if table.fit(CALVIN, "arcs") >= 6 and table.fit(CALVIN, "arcs") > table.fit(Choices(), "arcs"):
        return True
    return (
        isinstance(table, Text)
        and not table.fit(Choices(), "arcs")
        and table.has_rows_of(7, 5)
        and b"SINK" in table.content
    )


def read_calvin(source: Source, decimal: str | None = None, encoding: str | None = None) -> Network:
    _check_decimal(decimal)
    survey = Survey(_tables(source, encoding), None, CALVIN, decimal)
    return with_reading(_calvin(survey, survey.best("arcs")), survey.close())


def _calvin(survey: Survey, table: Table) -> Network:
    """CALVIN's variable is the flow that arrives, and ours is the flow that leaves."""
    if isinstance(table, Text) and not table.fit(CALVIN, "arcs"):
        links = survey.take(table, "arcs", table.sheet(CALVIN, "arcs", survey.decimal, CALVIN_HEADER))
    else:
        links = survey.take(table, "arcs", table.sheet(CALVIN, "arcs", survey.decimal))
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
