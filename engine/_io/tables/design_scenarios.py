"""Read a table of scenarios for a `Design`. What it says of the base is left to the base's own reader."""

import dataclasses
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..._model.design.problem import Design, DesignEdits, Terms
from ..._model.edits import Edits
from ..._model.network import Network, network_of
from ..._model.plan.problem import EVERY, Plan, PlanEdits
from ..._runtime.errors import InputError
from ..._runtime.types import Array, Floats, Label
from .changes import Finder, refuse_unknown_columns, take_factors
from .names import number_nodes
from .plans.changes import read_plan_scenarios
from .plans.decisions import check_places, decided
from .plans.keys import Names
from .roles import DECISIONS, KEY_ROLES, KINDS, NAME_ROLES, ROLES, plain
from .scenarios import read_scenarios
from .sheet import Sheet, as_text, decoded
from .values import refuse


class Column(NamedTuple):
    role: str
    value: Floats
    factor: Floats


def read_design_scenarios(
    design: Design, sheets: list[Sheet]
) -> tuple[Design, dict[Label, DesignEdits], dict[Label, str]]:
    if not isinstance(base := design.base, Network | Plan):
        raise InputError("scenarios are for a design on a Network, a Multicommodity or a Plan")
    numbers, names = number_nodes(*((sheet, ["scenario"]) for sheet in sheets))
    counted = {each.limit.name for each in design._counts}
    of_base = [part for each in sheets if (part := _of_base(each, counted)) is not None]
    edits: Mapping[Label, Edits | PlanEdits] = {}
    notes: dict[Label, str] = {}
    if of_base:
        wider, edits, notes = (
            read_plan_scenarios(base, of_base) if isinstance(base, Plan) else read_scenarios(base, of_base)
        )
        design = design._with(base=wider, network=network_of(wider))
    terms, counts = [dict(design._terms) for _ in names], [list(design._counts) for _ in names]
    for sheet, scenario in zip(sheets, numbers, strict=True):
        columns = [_column(sheet, role) for role in DECISIONS if role in sheet.roles]
        keys = _keys(design, sheet, columns)
        for role, value, factor in columns:
            for row in np.flatnonzero(~(np.isnan(value) & np.isnan(factor))):
                key, own = keys.where(np.array([row]))._replace(value=value[[row]]), scenario[row]
                terms[own][role] = _changed(terms[own][role], key, factor[row], may_add=True)
                for place, count in enumerate(counts[own]):  # a budget follows the fixed costs
                    if plain(count.limit.column) in ROLES[role].names.split():
                        counts[own][place] = count._replace(
                            terms=_changed(count.terms, key, factor[row], False)
                        )
        for row in np.flatnonzero(_names_count(sheet, counted)):
            name, own = as_text(decoded(sheet.cells("limit"))[row]), counts[scenario[row]]
            ends = {
                end: sheet.numbers(role, math.nan)[row]
                for end, role in (("low", "lower"), ("high", "upper"))
                if role in sheet.roles
            }
            for place, (limit, _) in enumerate(own):
                if limit.name == name and keys.period[row] in (EVERY, limit.period):
                    own[place] = own[place]._replace(
                        limit=limit._replace(
                            **{end: float(each) for end, each in ends.items() if each == each}
                        )
                    )
    by_text = {as_text(name): each for name, each in edits.items()}
    return (
        design,
        {
            name: DesignEdits(by_text.get(as_text(name)), terms[place], tuple(counts[place]))
            for place, name in enumerate(names)
        },
        notes,
    )


def _names_count(sheet: Sheet, counted: set[str]) -> Array:
    return (
        sheet.matching("limit", lambda cell: as_text(cell) in counted)
        if "limit" in sheet.roles
        else np.zeros(len(sheet), bool)
    )


def _of_base(sheet: Sheet, counted: set[str]) -> Sheet | None:
    """Without the decisions; None if nothing else is left."""
    refuse_unknown_columns(sheet, KINDS["changes"].names | DECISIONS)
    roles = {f"[{role}]" if role in DECISIONS else role: place for role, place in sheet.roles.items()}
    part = dataclasses.replace(sheet, header=list(sheet.header), columns=list(sheet.columns), roles=roles)
    part.drop(np.flatnonzero(_names_count(sheet, counted)))
    return part if len(part) and sheet.roles.keys() - {*DECISIONS, *KEY_ROLES, *NAME_ROLES, "arc"} else None


def _column(sheet: Sheet, role: str) -> Column:
    factor = take_factors(sheet, role) if ROLES[role].measures else np.full(len(sheet), math.nan)
    refuse(sheet, factor < 0, f"the {sheet.name(role)} is negative")
    return Column(role, decided(sheet, role), factor)


def _keys(design: Design, sheet: Sheet, columns: list[Column]) -> Terms:
    """By row. The place is `EVERY` for a row that names none, or that changes no decision."""
    finder, place = Finder(design.network, sheet), np.full(len(sheet), EVERY)
    on_lanes = ~(finder.is_empty("tail") & finder.is_empty("head") & finder.is_empty("arc"))
    is_named, is_given = on_lanes | ~finder.is_empty("node"), np.zeros(len(sheet), bool)
    for role, value, factor in columns:
        cause = f"the row names no site or lane, so its {sheet.name(role)} must scale the whole column, as in +10%"
        refuse(sheet, ~is_named & ~np.isnan(value), cause)
        check_places(sheet, role, value > 0, on_lanes)
        is_given |= ~(np.isnan(value) & np.isnan(factor))
    lanes, sites = np.flatnonzero(is_given & on_lanes), np.flatnonzero(is_given & is_named & ~on_lanes)
    place[lanes], place[sites] = finder.arcs(lanes), finder.nodes("node", sites)
    product, period = (
        Names(
            role, filter(lambda each: each is not None, getattr(design.base, f"{role}s", ())), is_closed=True
        ).of(sheet, role)
        if columns or isinstance(design.base, Plan)
        else np.full(len(sheet), EVERY)
        for role in ("product", "period")
    )
    return Terms(on_lanes, product, period, place, np.zeros(len(sheet)))


def _changed(terms: Terms, key: Terms, factor: float, may_add: bool) -> Terms:
    """A row changes all the terms that lie within it. If there are none, it is a new one."""
    is_within = (terms.on_lanes == key.on_lanes) | (key.place == EVERY)
    for own, wanted in zip(terms[1:4], key[1:4], strict=True):
        is_within &= (own == wanted) | (wanted == EVERY)
    if not math.isnan(factor):
        return terms._replace(value=np.where(is_within, factor * terms.value, terms.value))
    if is_within.any() or not may_add:
        return terms._replace(value=np.where(is_within, key.value, terms.value))
    return Terms.joined(terms, key)
