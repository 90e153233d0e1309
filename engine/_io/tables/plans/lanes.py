"""Which lanes a plan has, and which of them each row means."""

import numpy as np
import pandas as pd

from ...._model.plan.problem import EVERY
from ...._model.reading import Reading
from ...._runtime.errors import InputError
from ...._runtime.types import Array
from ..choices import how_to_name
from ..values import refuse
from .keys import Keyed

NO_LANE = -2


def lanes_of(tables: list[Keyed], reading: Reading) -> tuple[Array, list[Array]]:
    """The ends of each lane, and for each table the lane of each row.

    Each row with a cost and with no product or period is a lane. Rows with a cost by product add the lanes that those
    lack, and a second such row for one product and the same ends is a second lane. Rows by period add any others.
    """
    wanted, product = (
        np.concatenate([getattr(each, name) for each in tables]) for name in ("ends", "product")
    )
    is_priced = (wanted != EVERY) & np.concatenate(
        [np.full(len(each.sheet), "cost" in each.sheet.roles) for each in tables]
    )
    if not is_priced.any():
        raise InputError(f"there is no table of lanes with a column for the cost; {how_to_name('cost')}")
    is_lasting = is_priced & (np.concatenate([each.period for each in tables]) == EVERY)
    lane, general = np.full(len(wanted), NO_LANE), np.flatnonzero(is_lasting & (product == EVERY))
    lane[general], ends = np.arange(len(general)), wanted[general]
    own = np.flatnonzero(is_lasting & ~pd.Index(wanted).isin(ends))
    pair, pairs = pd.factorize(wanted[own])
    turn = pd.Series(own).groupby([pair, product[own]]).cumcount().to_numpy()
    number, distinct = pd.factorize(turn * len(pairs) + pair)
    lane[own], ends = len(ends) + number, np.append(ends, pairs[distinct % max(len(pairs), 1)])
    ends = np.append(ends, pd.unique(wanted[is_priced & ~pd.Index(wanted).isin(ends)]))
    by_table = np.split(lane, np.cumsum([len(each.sheet) for each in tables])[:-1])
    is_two_way = np.zeros(len(ends), bool)
    for table, lanes in zip(tables, by_table, strict=True):
        if "two_way" in table.sheet.roles:
            is_two_way[lanes[(lanes >= 0) & table.sheet.flags("two_way")]] = True
    for table, lanes in zip(tables, by_table, strict=True):
        lanes[:] = find_lanes(ends, is_two_way, table, lanes)
        if (is_stray := (lanes == NO_LANE) & (table.tail != EVERY)).any():
            reading._doubt(
                f"{table.sheet.title}: {is_stray.sum():,} of its lanes have no cost, and are left out; "
                f"the first is in {table.sheet.locate(int(np.argmax(is_stray)))}"
            )
    return ends, by_table


def find_lanes(ends: Array, is_two_way: Array, table: Keyed, known: Array) -> Array:
    """For the rows whose lane is not `known`. A two-way lane may be named from either end."""
    turned = (ends & 2**32 - 1) << 32 | ends >> 32
    extra = np.flatnonzero(is_two_way & ~np.isin(turned, ends))
    keys, lanes = np.append(ends, turned[extra]), np.append(np.arange(len(ends)), extra)
    order = np.argsort(keys)
    first, stop = (np.searchsorted(keys, table.ends, side, order) for side in ("left", "right"))
    cause = "several lanes have these ends, so it is not clear which one is meant; give this in the lanes' own rows"
    refuse(table.sheet, (known == NO_LANE) & (stop - first > 1), cause)
    return np.where(
        (known == NO_LANE) & (stop > first), lanes[order[np.minimum(first, len(keys) - 1)]], known
    )
