"""Read the tables of recipes and of named limits."""

import math
import re

import numpy as np
import pandas as pd

from ...._model.plan.problem import EVERY, Limit, Recipes
from ...._runtime.types import Array
from ..choices import is_same_heading
from ..roles import COUNTED, DECISIONS, PERIOD_WORDS, plain
from ..sheet import as_text, decoded, is_empty
from ..values import refuse
from .keys import Keyed
from .numbers import Cells

# What a column with such a role is multiplied by. For any other it is the flow on the lane, or through the site.
AMOUNTS = {"stock_cost": "kept", "shortage_cost": "short", "backlog_cost": "late"}
OVERALL = "", "total", "overall", "all", "plan", "horizon", "unit", "flow"


def recipes_of(tables: list[tuple[Keyed, Array]], sites: int) -> Recipes:
    """Each table comes with the numbers of its inputs. A row for one plant holds against a row for all."""
    frames = [pd.DataFrame(dict.fromkeys(Recipes._fields, np.empty(0, np.int64)))]
    for table, inputs in tables:
        sheet, amount = table.sheet, table.sheet.numbers("amount", None).astype(float)
        refuse(sheet, ~((amount >= 0) & (amount < math.inf)), "the amount must be finite and not negative")
        refuse(sheet, inputs == table.product, "a product cannot be its own input")
        frames.append(
            pd.DataFrame({"product": table.product, "input": inputs, "site": table.site, "amount": amount})
        )
        is_again = pd.concat(frames).duplicated(list(Recipes._fields[:3])).to_numpy()[-len(sheet) or None :]
        refuse(sheet, is_again[: len(sheet)], "this input of this product is listed already")
    rows = pd.concat(frames)
    everywhere = (
        rows[rows["site"] == EVERY].drop(columns="site").merge(pd.DataFrame({"site": range(sites)}), "cross")
    )
    rows = pd.concat([rows[rows["site"] != EVERY], everywhere]).drop_duplicates(list(Recipes._fields[:3]))
    return Recipes(
        *(rows[name].to_numpy(float if name == "amount" else np.int64) for name in Recipes._fields)
    )


def texts(table: Keyed, role: str) -> list[str]:
    cells = decoded(table.sheet.cells(role)) if role in table.sheet.roles else [""] * len(table.sheet)
    return ["" if is_empty(cell) else as_text(cell) for cell in cells]


def limits_of(table: Keyed, periods: int, columns: list[Keyed]) -> list[tuple[Limit, bool]]:
    """Each with whether it counts once for each that is used. `columns` are the tables of lanes and sites."""
    sheet, limits = table.sheet, []
    low, high = (
        sheet.numbers(role, none).astype(float) if role in sheet.roles else np.full(len(sheet), none)
        for role, none in (("lower", -math.inf), ("upper", math.inf))
    )
    if not sheet.roles.keys() & {"lower", "upper"}:
        raise sheet.error("a table of limits needs a column Max or Min")
    refuse(sheet, (low > high) | (low == math.inf) | (high == -math.inf), "the Min is above the Max")
    for row, (name, column, per) in enumerate(
        zip(*(texts(table, role) for role in ("limit", "column", "per")), strict=True)
    ):
        if not (name and column):
            raise sheet.error("a limit needs a name and a column", row)
        if not any(_place_of(each, column) is not None for each in columns):
            raise sheet.error(f"no table of lanes or sites has a column {column!r}", row)
        words = re.sub(r"^(per|each|every|by|in)_", "", plain(per))
        words, uses = re.subn(r"^(use|used|open|opening)(_(and|per|each|in|by))*(_|$)", "", words)
        if words not in (*OVERALL, *PERIOD_WORDS.split()):
            raise sheet.error(f"Per must be empty, 'period', 'use' or 'use per period', not {per!r}", row)
        own = (
            range(periods)
            if words not in OVERALL and table.period[row] == EVERY
            else [int(table.period[row])]
        )
        limits += [
            (
                Limit(name, column, float(low[row]), float(high[row]), int(table.product[row]), each),
                bool(uses),
            )
            for each in own
        ]
    return limits


def _place_of(table: Keyed, column: str) -> int | None:
    """A heading is found without its unit too. The last one wins, as a formula's column follows the table's own."""
    if (place := table.sheet.roles.get(f"{COUNTED}{column}")) is not None:
        return place
    header = list(enumerate(table.sheet.header))
    places = [place for place, name in header if is_same_heading(name, column)]
    return next(
        reversed(places or [place for place, name in header if plain(name) == plain(column) != ""]), None
    )


def weights_in(table: Keyed, column: str, lane: Array, is_per_use: bool = False) -> dict[str, Cells]:
    """The cells of this column, by the amount that they count. `lane` is each row's, or negative."""
    sheet = table.sheet
    if (place := _place_of(table, column)) is None:
        return {}
    role = next(
        (role for role, at in sheet.roles.items() if at == place and role[0] != "["), f"{COUNTED}{column}"
    )
    if role in DECISIONS and not is_per_use:
        raise sheet.error(
            f"a limit on {column!r} needs 'use' in the column Per, as that is not paid by the unit"
        )
    if role in ("node", "tail", "head") and is_per_use:  # a limit on the names counts them
        value, every = np.ones(len(sheet)), np.full(len(sheet), EVERY)
        table = table._replace(product=every, period=every)
    elif role == "price":
        raise sheet.error(
            f"a limit cannot count the prices in {column!r}; give them again under another heading"
        )
    else:
        sheet.roles[role] = place
        sheet.find_decimal([role])
        value = sheet.numbers(role, math.nan).astype(float)
    refuse(sheet, np.isinf(value), f"the {sheet.name(role)} cannot be infinite, as a limit counts it")
    cells = Cells(table, np.arange(len(sheet)), lane, value, np.full(len(sheet), math.nan))
    at_sites = cells._replace(place=table.site).where(table.site != EVERY)
    found = {"shipped": cells.where(lane >= 0).filled, AMOUNTS.get(role, "passed"): at_sites.filled}
    return {amount: own for amount, own in found.items() if len(own.rows)}
