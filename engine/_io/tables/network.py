"""Build the problem of a mapping that holds no roads: a network, a plan, or commodities."""

import itertools
from collections.abc import Iterator

import numpy as np

from ..._model.design.problem import Design
from ..._model.network import Network, network_of, view_of
from ..._model.plan.problem import Plan
from ..._model.problem import Problem
from ..._runtime.errors import InputError
from ..._runtime.types import Label
from . import periods
from .account import refuse_or_doubt, unused_values
from .build import build_network
from .choices import how_to_name
from .demands import build_multicommodity
from .lanes import joined, lanes_by_period
from .mapping import TableMap
from .plans.build import Builder, makes_plan
from .plans.decisions import with_decisions, with_lane_decisions
from .sheet import looks_like_value
from .units import unit_faults


def build_flows(mapping: TableMap, deliver_most: bool) -> Problem:
    if makes_plan(mapping):
        if deliver_most:
            raise InputError(
                "deliver_most is not for products, prices, limits or decisions; give the demands a Shortage cost"
            )
        return build_plan(mapping)
    reading, nodes, by_period = mapping.reading, mapping.sheets("nodes"), mapping.sheets("periods")
    arcs = joined(mapping.sheets("arcs", "matrix") or lanes_by_period(by_period), reading)
    _check_units(mapping)
    if demands := mapping.sheets("demands", "supplies"):
        if len(arcs) > 1 or len(demands) > 1 or by_period or deliver_most:
            raise demands[0].error(
                "with demands for commodities, all arcs must be in one table and all demands in another, "
                "with no periods and no deliver_most"
            )
        return with_lane_decisions(build_multicommodity(arcs[0], demands[0], nodes), arcs[0])
    if not nodes and not by_period:
        reading._doubt(f"{arcs[0].title} comes with no table of nodes, so every supply is zero")
    problem = build_network(arcs, nodes, reading, deliver_most=deliver_most)
    if by_period:
        stock, lead_time = periods.stock_in(network_of(problem), nodes), periods.lead_times_in(arcs)
        return periods.build_plan(problem, by_period, reading, stock, lead_time)
    check_demand(mapping, network_of(problem))
    return problem


def build_plan(mapping: TableMap) -> Plan | Design:
    builder = Builder(mapping)
    _check_units(mapping)
    plan = builder.plan()
    if not (view_of(plan.network).low < 0).any():
        _refuse_unread_demand(mapping)
    return with_decisions(plan, builder)


def _check_units(mapping: TableMap) -> None:
    sheets = mapping.sheets(*(part.kind for part in mapping.parts if part.kind not in ("limits", "recipes")))
    by_period = [each for each in sheets if "period" in each.roles]
    for fault in unit_faults(sheets, periods.unit_of_periods(by_period) if by_period else None):
        refuse_or_doubt(mapping, *fault)


def check_demand(mapping: TableMap, network: Network) -> None:
    """Without any demand nothing moves. That may be meant, as for the base of a plan, unless numbers went unread."""
    view, tables = view_of(network), mapping.of("nodes")
    if not tables or (view.low < 0).any() or view.lower.any() or (view.cost < 0).any():
        return
    for part in tables:
        assert part.sheet is not None
        if "demand" in part.sheet.roles and (is_negative := part.sheet.numbers("demand", 0) < 0).any():
            heading = part.sheet.header[part.sheet.roles["demand"]]
            raise part.sheet.error(
                "no node has a demand, as a negative demand is a supply; write it as a positive number, "
                f'or in a model file with formulas = {{ demand = "-[{heading}]" }}',
                np.argmax(is_negative),
            )
    _refuse_unread_demand(mapping)
    if not any("demand" in sheet.roles or "supply" in sheet.roles for sheet in mapping.sheets("nodes")):
        mapping.reading._doubt(
            f"no table of nodes has a column for the demand, so nothing has to move; {how_to_name('demand')}"
        )


def _refuse_unread_demand(mapping: TableMap) -> None:
    if unread := list(itertools.islice(_unread_numbers(mapping), 4)):
        (title, first), names = unread[0], " or ".join(repr(name) for _, name in unread)
        raise InputError(
            f"{title}: no node has a demand, so nothing has to move. If {names} holds it, "
            + how_to_name("demand", first)
        )


def _unread_numbers(mapping: TableMap) -> Iterator[tuple[str, Label]]:
    """The title of the table and the heading, for each column that might hold the demands."""
    for part in mapping.of("nodes"):
        assert part.sheet is not None
        yield from ((part.sheet.title, part.sheet.header[place]) for place in unused_values(part))
    for table in mapping.strays:
        for (_, above), (_, below) in itertools.pairwise(table.grid(2).rows):
            for name, cell in zip(above, below, strict=False):
                if looks_like_value(cell) and isinstance(name, str) and not looks_like_value(name):
                    yield table.title, name
