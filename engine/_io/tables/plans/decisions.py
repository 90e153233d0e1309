"""Read the columns that make a `Design` of a plan."""

import math

import numpy as np
import pandas as pd

from ...._model.design.problem import Count, Design, Terms, with_terms
from ...._model.multi import Multicommodity
from ...._model.plan.problem import EVERY, Limit, Plan
from ...._runtime.types import Array, Floats
from ..roles import DECISIONS, OF_DESIGN, ROLES, plain
from ..sheet import Sheet, as_text, decoded, is_empty
from ..values import refuse, values_of
from .build import Builder
from .keys import Keyed
from .limits import weights_in

FORCES = {"open": "yes", "opened": "yes", "shut": "no", "closed": "no", "close": "no"}


def decided(sheet: Sheet, role: str) -> Floats:
    """A column of decisions, with NaN for an empty cell."""
    if ROLES[role].measures:
        sheet.find_decimal([role])
        values = values_of(sheet, role).astype(float)
        refuse(sheet, values < 0, f"the {sheet.name(role)} is negative")
        return values
    cells = decoded(sheet.cells(role))
    if role == "force":
        cells = np.array(
            [each if is_empty(each) else FORCES.get(as_text(each).lower(), each) for each in cells], object
        )
    return np.where(sheet.matching(role, is_empty), math.nan, sheet.flags(role, cells))


def check_places(sheet: Sheet, role: str, is_given: Array, on_lanes: Array) -> None:
    if role in ("batch_size", "single_source"):
        is_wrong = is_given & (on_lanes == (role == "single_source"))
        refuse(
            sheet, is_wrong, f"a {'lane' if role == 'single_source' else 'site'} has no {sheet.name(role)}"
        )


def _terms(table: Keyed, lanes: Array, values: Floats) -> tuple[Terms, Array]:
    """And their rows."""
    rows = np.flatnonzero(~np.isnan(values) & ((lanes >= 0) | (table.site != EVERY)))
    terms = Terms(lanes >= 0, table.product, table.period, np.where(lanes >= 0, lanes, table.site), values)
    return terms.where(rows), rows


def _of_role(builder: Builder, role: str) -> Terms:
    """Two tables may say the same."""
    known = Terms.joined()
    for table, lanes in zip(builder.places, builder.lanes, strict=True):
        if role in table.sheet.roles:
            values = decided(table.sheet, role)
            check_places(table.sheet, role, values > 0, lanes >= 0)
            terms, rows = _terms(table, lanes, values)
            frame = pd.DataFrame(Terms.joined(known, terms)._asdict())
            is_other = (frame.duplicated(list(Terms._fields[:4])) & ~frame.duplicated()).to_numpy()[
                known.size :
            ]
            if is_other.any():
                raise table.sheet.error(
                    f"this {role.replace('_', ' ')} is given already, as another", rows[is_other][0]
                )
            known = Terms.joined(known, terms)
    return known


def _count(builder: Builder, limit: Limit) -> Count:
    """A row for all products or periods counts in the one that the limit is for."""
    parts = []
    for table, lanes in zip(builder.places, builder.lanes, strict=True):
        for cells in weights_in(table, limit.column, lanes, is_per_use=True).values():
            values = np.full(len(table.sheet), math.nan)
            values[cells.rows] = cells.value
            parts.append(_terms(cells.table, lanes, values)[0])
    terms = Terms.joined(*parts)
    terms = terms.where(np.argsort(2 * (terms.period != EVERY) + (terms.product != EVERY), kind="stable"))
    for axis in "product", "period":
        if (wanted := getattr(limit, axis)) != EVERY:
            terms = terms.where(np.isin(getattr(terms, axis), (EVERY, wanted)))
            terms = terms._replace(**{axis: np.full(terms.size, wanted)})
    return Count(limit, terms)


def with_decisions(plan: Plan, builder: Builder) -> Plan | Design:
    terms = {role: _of_role(builder, role) for role in DECISIONS}
    if not builder.counts and not any(
        each.value.any() or (role == "force" and each.size) for role, each in terms.items()
    ):
        return plan
    if terms["stays_open"].value.any() and len(plan.periods) == 1:
        builder.reading.notes.append("with one period, Stays open changes nothing")
    return with_terms(Design(plan), terms, [_count(builder, each) for each in builder.counts])


def with_lane_decisions(problem: Multicommodity, lanes: Sheet) -> Multicommodity | Design:
    """For demands between pairs, whose lanes are the rows of one table."""
    for place, name in enumerate(lanes.header):
        for role in OF_DESIGN.keys() - lanes.roles.keys() - {"single_source"}:
            if plain(name) in ROLES[role].names.split() and place not in (
                *lanes.roles.values(),
                *lanes.ignored,
            ):
                lanes.roles[role] = place
    given = {role: np.nan_to_num(decided(lanes, role)) for role in OF_DESIGN if role in lanes.roles}
    return Design(problem).replace(**given) if any(each.any() for each in given.values()) else problem
