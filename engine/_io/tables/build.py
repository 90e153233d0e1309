"""Make a network of any number of tables of arcs and of nodes."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._model.convex import ConvexNetwork
from ..._model.costs import Quadratic
from ..._model.labels import listing
from ..._model.metadata import Columns, Metadata
from ..._model.network import Network, attach
from ..._model.numbers import concatenated
from ..._model.reading import Reading
from ..._runtime.types import Array, Label, Record
from . import totals
from .amounts import Amounts, Listed
from .choices import how_to_name
from .names import number_nodes
from .roles import AMOUNT_ROLES, OF_ARCS, OF_STOCK, ROLES, SHARE, SUPPLY_ROLES
from .sheet import Sheet, decoded, names_in
from .spelling import doubt_names
from .values import arc_values, kept, learn_decimals, node_positions, refuse, values_of

ABSENT = {role: each.empty for role, each in OF_ARCS.items()} | {"two_way": False}


def build_network(
    arcs: list[Sheet], nodes: list[Sheet], reading: Reading, **rules: Any
) -> Network | ConvexNetwork:
    ends = functools.cache(lambda: names_in(arcs, "tail", "head"))
    for sheet in nodes:
        totals.drop_from_nodes(sheet, ends, reading)
    learn_decimals(nodes + arcs)
    numbered, labels = number_nodes(
        *((each, ["node"]) for each in nodes), *((each, ["tail", "head"]) for each in arcs)
    )
    listed = [Listed(*each) for each in zip(nodes, numbered, strict=False)]
    tails, heads = numbered[len(nodes) :: 2], numbered[len(nodes) + 1 :: 2]
    tail, head = (np.concatenate(each) if len(arcs) > 1 else each[0] for each in (tails, heads))
    values = _merged_values(arcs)
    quadratic, both = values.pop("quadratic", None), values.get("two_way")
    is_end = np.zeros(len(labels), bool)
    is_end[tail] = is_end[head] = True
    for table in listed:
        _check_listing(table, labels, is_end, reading)
    ways = (tail, head) if both is None else (np.append(tail, head[both]), np.append(head, tail[both]))
    amounts = Amounts(labels, *ways, reading)
    network = Network(tail, head, labels=labels, **amounts.arguments(listed) | values | rules)
    units = {
        role: unit
        for sheet in nodes + arcs
        for role, unit in sheet.units.items()
        if role in ROLES and ROLES[role].measures == SHARE
    }
    attach(network, _metadata(arcs, listed, len(labels))._replace(gives=amounts.gives, units=units))
    doubt_names(network, [each.nodes for each in listed], is_end, reading)
    doubt_repeats(arcs, tails, heads, reading)
    if len(signs := set().union(*(each.currencies for each in nodes + arcs))) > 1:
        reading._doubt(f"the numbers are in {listing(sorted(signs))}, and are added up as if in one currency")
    return network if quadratic is None else ConvexNetwork(network, Quadratic(quadratic))


def _merged_values(arcs: list[Sheet]) -> Record:
    tables = [arc_values(sheet) for sheet in arcs]
    for sheet, values in zip(arcs, tables, strict=True):
        if "two_way" in sheet.roles:
            values["two_way"] = sheet.flags("two_way")
        if "quadratic" in sheet.roles:
            values["quadratic"] = values_of(sheet, "quadratic")
            refuse(
                sheet,
                values["quadratic"] < 0,
                "the cost is not convex: its quadratic coefficient is negative",
            )
    if len(tables) == 1:
        return tables[0]
    return {
        role: concatenated(
            values.get(role, np.full(len(sheet), absent)) for sheet, values in zip(arcs, tables, strict=True)
        )
        for role, absent in ABSENT.items()
        if any(role in values for values in tables)
    }


def _check_listing(table: Listed, labels: Sequence[Label], is_end: Array, reading: Reading) -> None:
    sheet, nodes = table
    if (again := pd.Index(nodes).duplicated()).any():
        node = nodes[np.argmax(again)]
        earlier = sheet.locate(int(np.argmax(nodes == node)))
        raise sheet.error(f"node {labels[node]} is listed already, in {earlier}", np.argmax(again))
    if len(nodes) and is_end.any() and not is_end[nodes].any():
        cause = (
            f"none of its nodes, such as {labels[nodes[0]]!r}, is an end of an arc, "
            f"such as {labels[int(np.argmax(is_end))]!r}; "
            "if the names are in another column, give it with --column node=NAME or columns="
        )
        raise sheet.error(cause)
    if not sheet.roles.keys() & {*AMOUNT_ROLES, "x"}:
        raise sheet.error(
            f"there is no column for the supply or the demand among {listing(list(map(repr, sheet.header)))}; "
            + how_to_name("demand")
        )
    if not len(nodes):
        reading._doubt(f"{sheet.title} has no rows under its header")


def doubt_repeats(arcs: list[Sheet], tails: list[Array], heads: list[Array], reading: Reading) -> None:
    pairs = [
        tail.astype(np.int64) << 32 | head for tail, head in zip(tails, heads, strict=True) if len(arcs) > 1
    ]
    for place in range(1, len(arcs)):
        if len(pairs[place]) and np.isin(pairs[place], np.concatenate(pairs[:place])).mean() > 0.5:
            reading._doubt(
                f"{arcs[place].title} mostly has the same lanes as an earlier table, and all are offered; "
                'if it is another version, give --sheet unused=NAME, or kind = "unused" in a model file'
            )


def _metadata(arcs: list[Sheet], listed: list[Listed], count: int) -> Metadata:
    position, supply_columns = None, []
    for sheet, nodes in listed:
        if (own := node_positions(sheet)) is not None:
            position = np.full((count, 2), math.nan) if position is None else position
            position[nodes] = own
        for role in (
            sheet.roles.keys() & AMOUNT_ROLES - OF_STOCK.keys()
        ):  # they come back as numbers, however they were written
            sheet.columns[sheet.roles[role]] = sheet.numbers(role, math.nan)
        supply_columns += [
            sheet.header[place]
            for role, place in sheet.roles.items()
            if role in (*SUPPLY_ROLES, "site_capacity")
        ]
    starts = np.cumsum([0, *map(len, arcs)])
    for_arcs = _side_by_side(
        [Listed(sheet, np.arange(len(sheet)) + start) for sheet, start in zip(arcs, starts, strict=False)]
    )
    if len(arcs) > 1:
        for_arcs.append(
            ("table", np.repeat(np.array([each.name_of_table for each in arcs], object), np.diff(starts)))
        )
    return Metadata(for_arcs, _side_by_side(listed) or None, position, supply_columns=tuple(supply_columns))


def _side_by_side(tables: list[Listed]) -> Columns:
    """The columns of all these tables, each with its cells in their rows. A role takes its first table's name."""
    if len(tables) == 1:
        return kept(tables[0].sheet)
    count = max((int(rows.max(initial=-1)) + 1 for _, rows in tables), default=0)
    merged: dict[tuple[bool, Label], tuple[Label, Any]] = {}
    for sheet, rows in tables:
        for name, cells in kept(sheet):
            if isinstance(cells, str):
                merged.setdefault((True, cells), ("node" if cells == "node" else name, cells))
            else:
                merged.setdefault((False, name), (name, np.full(count, None, object)))[1][rows] = decoded(
                    cells
                )
    return list(merged.values())
