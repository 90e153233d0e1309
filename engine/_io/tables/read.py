"""Read tables from files or DataFrames, in two steps: guess a mapping, and build the problem from it."""

import dataclasses
import os
from collections.abc import Iterable, Mapping
from typing import Any

from numpy.typing import ArrayLike

from ..._model.convex import ConvexNetwork
from ..._model.design.problem import Design
from ..._model.multi import Multicommodity
from ..._model.network import Network, metadata_of, network_of
from ..._model.over_time import Stock
from ..._model.plan.problem import Plan
from ..._model.problem import P, Problem, with_reading
from ..._model.reading import UNUSED, TableRead
from ..._model.traffic import Traffic
from ..._runtime.errors import InputError
from ..._runtime.types import DataFrame, FilePath, Label, Record
from ..formats.link_times import TABLE_OPTIONS
from ..formats.source import Source
from . import binary, calvin, periods
from .account import account_for, refuse_or_doubt
from .binary import Frame
from .build import build_network
from .choices import Choices
from .delimited import Text
from .demands import build_multicommodity
from .lanes import joined
from .mapping import Table, TableMap
from .network import build_flows, build_plan
from .plans.commodities import over_time_tables, tables_of
from .plans.survey import find_plan, is_plan
from .road_roles import ROAD_KINDS
from .roads.build import build_traffic
from .roads.survey import find_roads, is_traffic, other_files, without_own_results
from .sheet import Sheet, is_empty
from .survey import NOT_BY_PERIOD, Survey
from .units import unit_faults
from .workbook import Worksheet, workbook


def tables_in(source: Source, encoding: str | None) -> list[Table]:
    if source.head.startswith(b"PAR1"):
        return [binary.parquet(source)]
    if source.head.startswith(b"PK\x03\x04"):
        return list(workbook(source))
    if source.head.startswith(b"\xd0\xcf\x11\xe0"):
        raise source.error("is an old-style or password-protected workbook; save it as xlsx or CSV")
    return [Text(source, encoding)]


def survey_of(
    sources: Iterable[Source],
    sheets: Mapping[str, str] | None = None,
    columns: Mapping[str, Label] | None = None,
    ignore: Iterable[Label] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Survey:
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ',', not {decimal!r}")
    others, of_tables = other_files(list(sources))
    tables = [table for source in of_tables for table in tables_in(source, encoding)]
    survey = Survey(tables, sheets, Choices.given(columns, ignore), decimal)
    survey.mapping.parts += others
    without_own_results(survey)
    return survey


def guess(survey: Survey, options: Record) -> TableMap:
    """The first step."""
    if options.keys() - {"deliver_most"} or survey.mapping.parts or is_traffic(survey):
        find_roads(survey)
    elif (
        len(survey.left) == 1
        and not (survey.choices.columns or survey.given)
        and calvin.is_calvin(survey.left[0])
    ):
        calvin.take(survey)
    elif is_plan(survey, bool(options.get("deliver_most"))):
        find_plan(survey)
    else:
        survey.find_periods()
        survey.find_network(takes_demands=not (options.get("deliver_most") or survey.mapping.of("periods")))
    return survey.close()


def build(mapping: TableMap, options: Record, source: Source) -> Problem:
    """The second step. The `source` has the limits."""
    traffic = {name: value for name, value in options.items() if name != "deliver_most"}
    source.check_size(0, sum(map(len, mapping.sheets("arcs", "matrix"))))
    problem: Any
    if mapping.of(*ROAD_KINDS):
        if options.get("deliver_most"):
            raise InputError(
                "deliver_most is not for traffic; assign_reachable leaves out the trips without a path"
            )
        problem = build_traffic(mapping, traffic)
    elif traffic:
        raise InputError(f"the option {min(traffic)!r} is for road models, and these tables have no links")
    elif links := mapping.sheets("calvin"):
        problem = calvin.build(links[0])
    else:
        problem = build_flows(mapping, bool(options.get("deliver_most")))
    source.check_size(problem.n_nodes, problem.n_arcs)
    return _accounted(problem, mapping)  # type: ignore[no-any-return]


def _accounted(problem: P, mapping: TableMap) -> P:
    account_for(mapping)
    for part in mapping.of(UNUSED):
        if not isinstance(part.table, Source):
            rows = sum(not all(map(is_empty, cells)) for _, cells in part.table.grid(10**7).rows)
            mapping.reading.tables.append(TableRead(part.table.title, UNUSED, rows))
    return with_reading(problem, mapping.reading)


def split_options(options: Record) -> tuple[Record, Record]:
    """Those that steer the guess, and those of the problem."""
    steering: Record = {
        name: options[name]
        for name in ("sheets", "columns", "ignore", "decimal", "encoding")
        if name in options
    }
    return steering, {name: value for name, value in options.items() if name not in steering}


def read_tables(*sources: Source, **options: Any) -> Problem:
    """Any number of files and sheets, in any order."""
    steering, options = split_options(options)
    return build(guess(survey_of(sources, **steering), options), options, sources[0])


def read_calvin(source: Source, **steering: Any) -> Problem:
    survey = survey_of([source], **steering)
    calvin.take(survey)
    return build(survey.close(), {}, source)


def network_from_frames(
    arcs: DataFrame,
    nodes: DataFrame | None,
    columns: Mapping[str, Label] | None,
    ignore: Iterable[Label] | None,
    **rules: Any,
) -> Network | ConvexNetwork:
    tables: list[Table] = [
        Frame(f"the {word} table", each)
        for word, each in (("arc", arcs), ("node", nodes))
        if each is not None or word == "arc"
    ]
    survey = Survey(tables, None, Choices.given(columns, ignore), None)
    lanes = survey.take(tables[0], "priced")
    if nodes is not None:  # where the ends are numbers, they are those of the index
        survey.choices = dataclasses.replace(
            survey.choices, guesses_names=lanes.cells("tail").dtype == object
        )
        survey.take(tables[1], "nodes")
    mapping = survey.close()
    for fault in unit_faults(mapping.sheets("arcs", "nodes"), None):
        refuse_or_doubt(mapping, *fault)
    return _accounted(
        build_network(joined([lanes], mapping.reading), mapping.sheets("nodes"), mapping.reading, **rules),
        mapping,
    )


def multicommodity_from_frames(
    arcs: DataFrame, demands: DataFrame, columns: Mapping[str, Label] | None, ignore: Iterable[Label] | None
) -> Multicommodity:
    lanes, amounts = Frame("the arc table", arcs), Frame("the demand table", demands)
    survey = Survey([lanes, amounts], None, Choices.given(columns, ignore), None)
    kind = "supplies" if survey.choices.fit(list(amounts.frame.columns), "supplies") else "demands"
    problem = build_multicommodity(survey.take(lanes, "priced"), survey.take(amounts, kind))
    return _accounted(problem, survey.close())


def plan_from_frames(
    frames: Mapping[str, DataFrame], columns: Mapping[str, Label] | None, ignore: Iterable[Label] | None
) -> Plan | Design:
    if not isinstance(frames, Mapping):
        raise InputError(
            "the tables must be a dict of DataFrames by name, as in {'lanes': ..., 'demand': ...}"
        )
    return _plan_of([Frame(str(name), each) for name, each in frames.items()], Choices.given(columns, ignore))


def plan_of_commodities(
    base: Multicommodity,
    tables: Iterable[DataFrame | FilePath] = (),
    stock: Mapping[Label, Stock] | None = None,
    lead_time: ArrayLike | None = None,
    names: Iterable[Label] | int | None = None,
) -> Plan:
    frames = tables_of(base) | over_time_tables(base, stock or {}, lead_time, names)
    own: list[Table] = [Frame(f"the commodities' {name}", each) for name, each in frames.items()]
    plan = _plan_of(
        [*own, *(each for table in tables for each in _given(table, "the table by period"))], Choices()
    )
    if isinstance(plan, Design):
        raise InputError("over_time takes no decisions, such as fixed costs; use Design.from_frames")
    return plan


def _plan_of(tables: list[Table], choices: Choices) -> Plan | Design:
    survey = Survey(tables, None, choices, None)
    find_plan(survey)
    mapping = survey.close()
    return _accounted(build_plan(mapping), mapping)


def traffic_from_frames(
    links: DataFrame,
    demands: DataFrame,
    nodes: DataFrame | None,
    columns: Mapping[str, Label] | None,
    ignore: Iterable[Label] | None,
    options: Record,
) -> Traffic:
    frames = {"links": links, "trips": demands, "places": nodes, "turns": options.pop("turns", None)}
    if unknown := options.keys() - set(TABLE_OPTIONS):
        raise InputError(f"unknown option {min(unknown)!r}")
    tables: dict[str, Table] = {
        kind: Frame(f"the table of {kind}", each) for kind, each in frames.items() if each is not None
    }
    survey = Survey(list(tables.values()), None, Choices.given(columns, ignore), None)
    find_roads(survey, tables)
    mapping = survey.close()
    return _accounted(build_traffic(mapping, options), mapping)


def _given(table: DataFrame | FilePath, title: str) -> list[Table]:
    return (
        tables_in(Source(table, None), None)
        if isinstance(table, str | os.PathLike)
        else [Frame(title, table)]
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
    survey.find_periods(is_meant=True)
    sheets = survey.mapping.sheets("periods")
    if wrong := [each for each in survey.left if not (sheets and isinstance(each, Worksheet))]:
        raise InputError(f"{wrong[0].title}: {NOT_BY_PERIOD}")
    plan: Any = periods.build_plan(base, sheets, survey.reading, stock, lead_time, names)
    return _accounted(plan, survey.close())  # type: ignore[no-any-return]


def sheets_of_changes(table: DataFrame | FilePath, kind: str, base: Problem) -> list[Sheet]:
    """Of a workbook, all those that have the columns of this kind."""
    tables = _given(table, f"the table of {kind.removeprefix('road ')}")
    choices = Choices(is_over_time=metadata_of(network_of(base)).timeline is not None)
    if isinstance(plan := base.base if isinstance(base, Design) else base, Plan):
        choices = Choices(is_plan=True, counted=list(plan._weights))
    choices = dataclasses.replace(choices, is_design=isinstance(base, Design))
    fitting = [each for each in tables if each.fit(choices, kind)] or tables[:1]
    return [each.sheet(choices, kind, None) for each in fitting]
