"""Guess whether tables make a `Plan`, and which of them is which."""

import dataclasses
import re

from ...._model.reading import UNUSED
from .. import periods
from ..choices import Choices
from ..grid import HEADER_WITHIN, as_header, find_header
from ..mapping import Table, short_name
from ..roles import (
    AMOUNT_ROLES,
    KINDS,
    OF_DESIGN,
    OF_SALES,
    ROLES,
    SUPPLY_ROLES,
    names_of,
    plain,
    role_in_title,
)
from ..sheet import as_text, decoded, is_empty, names_in
from ..survey import Survey

# No plan lacks all of these words in its headings, so most readings need not look any further.
HINT = re.compile(
    r"(?i)product|commodit|sku|item|price|short|unmet|lost|back|max\w*.?(demand|sales)|column|volume"
    r"|fixed|set.?up|opening.?cost|if.?(used|open)|min.?run|batch|lot.?size|single"
)
ANY_AMOUNT = "quantity", "qty", "amount", "units", "value"  # the name of the table says of what
BY_TITLE = {"demand": "demand orders forecast", "supply": "supply inflow"}
SAMPLE = 200  # rows


class Headings:
    """The kind of a table in a plan, and the roles that its header would fill."""

    def __init__(self, table: Table, choices: Choices, given: str | None) -> None:
        rows = table.grid(HEADER_WITHIN).rows
        self.kind, self.roles, self.header = UNUSED, set[str](), list[str]()
        # As in "Product, Outlet, Demand": amounts by product, at sites under a heading that is not known.
        self.lacks_sites = False
        kinds = [given] if given in ("arcs", "nodes") else ["limits", "recipes", "arcs", "nodes", "products"]
        for kind in kinds if rows else ():
            fit, place = find_header(rows, choices, kind)
            header = as_header(rows[place][1])
            roles = set(choices.candidates(header, kind))
            if kind == "products" and fit:
                own = choices.candidates(header, "nodes").keys()
                self.lacks_sites = "product" in own and bool(own & {"supply", "demand", "max_demand"})
            has_amount = roles & {*AMOUNT_ROLES, "x"} or set(map(plain, header)) & set(ANY_AMOUNT)
            if (
                fit
                and (given or kind != "nodes" or has_amount)
                and (kind != "products" or "volume" in roles or fit > 1)
            ):
                self.kind, self.roles, self.header = kind, roles, header
                return
        if rows and (
            wide := periods.find_columns(table.grid(HEADER_WITHIN), short_name(table), choices, False)
        ):
            self.kind, self.roles = "periods", {*wide[0].columns, wide[1], "period"}


def _headings(survey: Survey, choices: Choices) -> dict[Table, Headings]:
    tables = [each for each in survey.left if survey.given.get(each) not in (UNUSED, "matrix")]
    return {each: Headings(each, choices, survey.given.get(each)) for each in tables}


def is_plan(survey: Survey, deliver_most: bool) -> bool:
    """Whatever a `Network` or a `Multicommodity` can hold is read as that."""
    cells = (cell for each in survey.left for _, row in each.grid(HEADER_WITHIN).rows for cell in row[:500])
    named = survey.choices.columns.keys() & {"product", "volume", *OF_SALES, *OF_DESIGN}
    named |= {role for each in survey.left if (role := role_in_title(short_name(each), names_of(OF_DESIGN)))}
    if not named and not any(isinstance(cell, str) and HINT.search(cell) for cell in cells):
        return False
    found = list(_headings(survey, dataclasses.replace(survey.choices, is_plan=True)).values())
    if any(each.kind in ("recipes", "limits") or each.lacks_sites for each in found):
        return True
    if any("quadratic" in each.roles for each in found):
        return False
    has_pairs = any("cost" not in each.roles and survey.choices.fit(each.header, "demands") for each in found)
    if (named & OF_DESIGN.keys() or any(each.roles & OF_DESIGN.keys() for each in found)) and not (
        deliver_most or has_pairs
    ):
        return True
    sites = [each for each in found if "node" in each.roles]
    by_product = [each for each in sites if "product" in each.roles]
    if not by_product:
        has_sales = (each.roles & OF_SALES.keys() and each.roles & {"demand", "max_demand"} for each in sites)
        return any(has_sales) and not deliver_most
    first, others = by_product[0], [each for each in found if each is not by_product[0]]
    beyond = {"product", "period", "lower", "two_way", *SUPPLY_ROLES}
    return bool(
        first.roles - {"product", "node", "supply", "demand", "x", "y"}
        or not first.roles & {"supply", "demand"}
        or any(each.roles & beyond for each in others)
        or sum(each.kind == "arcs" for each in others) > 1
        or ("supply" not in first.roles and len(sites) > 1)
    )


def find_plan(survey: Survey) -> None:
    survey.choices = choices = dataclasses.replace(survey.choices, is_plan=True)
    found = _headings(survey, choices)
    for table in (table for table, each in found.items() if each.kind == "limits"):
        columns = decoded(survey.take(table, "limits").cells("column"))
        choices = dataclasses.replace(choices, counted=[*choices.counted, *map(as_text, columns)])
    survey.choices = choices
    survey.take_matrices(survey.named("matrix"), None)
    for table, own in sorted(found.items(), key=lambda each: each[1].kind != "arcs"):
        wide = None
        if own.kind == "periods" or (own.kind not in ("limits", "recipes") and "period" not in own.roles):
            wide = periods.find_columns(table.grid(HEADER_WITHIN), short_name(table), choices, False)
        if wide is not None:
            sheet = periods.long_form(table.sheet(wide[0], "periods", survey.decimal), wide[1])
            sheet.ignored = set()
            survey.take(table, "periods", sheet, wide[1])
        elif own.kind in ("arcs", "recipes"):
            is_mixed = {"period"} <= own.roles and "node" in choices.candidates(own.header, "periods")
            survey.take(table, "periods" if is_mixed and not _are_ends(own, choices) else own.kind)
        elif own.kind != "limits":
            _take_sites(survey, table, own)
    names = names_in(
        (each for each in survey.mapping.sheets("nodes", "periods") if "node" in each.roles), "node"
    )
    survey.take_matrices(survey.open(), names)
    for table in survey.open():
        if all(sum(not is_empty(cell) for cell in row) < 2 for _, row in table.grid(SAMPLE).rows):
            survey.given[table] = UNUSED  # a list of names alone can change no answer


def _are_ends(own: Headings, choices: Choices) -> bool:
    """As in "Plant, Customer, Period, Cost", where the column that could name a node is the end of a lane."""
    ends = choices.candidates(own.header, "arcs")
    return choices.candidates(own.header, "periods")["node"][0] in (*ends["tail"], *ends["head"])


def _take_sites(survey: Survey, table: Table, own: Headings) -> None:
    """A column with any heading names sites, if its cells are the ends of lanes."""
    choices, named, kind = survey.choices, dict(survey.choices.columns), own.kind
    rows = table.grid(SAMPLE).rows
    if "node" not in own.roles and rows:
        ends = names_in(survey.mapping.sheets("arcs", "matrix"), "tail", "head")
        top = find_header(rows, choices, "products")[1]
        header, body = as_header(rows[top][1]), [as_header(cells) for _, cells in rows[top + 1 :]]
        for place, name in enumerate(header):
            if name and 2 * sum(row[place] in ends for row in body if place < len(row)) > len(body):
                with_name = dataclasses.replace(choices, columns=named | {"node": [name]})
                roles = with_name.candidates(header, "nodes").keys()
                if roles & {*AMOUNT_ROLES, "x"} or any(map(choices.counts, header)):
                    named, kind, own.header = dict(with_name.columns), "nodes", header
                    break
    amounts = [name for name in own.header if plain(name) in ANY_AMOUNT and not choices.counts(name)]
    if kind == "nodes" and amounts and not own.roles & set(SUPPLY_ROLES):
        role = role_in_title(short_name(table), {role: ROLES[role].names for role in AMOUNT_ROLES} | BY_TITLE)
        named |= {role: amounts[:1]} if role in KINDS["nodes"].names else {}
    if kind != UNUSED:
        survey.take(
            table, kind, table.sheet(dataclasses.replace(choices, columns=named), kind, survey.decimal)
        )
