"""Gather the cells of a plan's tables into arrays by product, period, and lane or site.

A row that names more holds against one that names less: a lane or site counts most, then a period, then a product.
"""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...._model.plan.problem import EVERY, OF_LANES, SHARED_ROLES, USUAL
from ...._runtime.types import Array, Floats, Mask
from ..changes import new_values, take_factors
from ..values import refuse
from .keys import Keyed

OF_ONE_PRODUCT = "demand", "max_demand", "stock_opening", "stock_closing"
MAY_BE_NEGATIVE = "cost", "node_cost", "price", "stock_cost", "shortage_cost"


class Cells(NamedTuple):
    """Some of one column. Each has a `value`, or a `factor` on what holds so far; the other is NaN."""

    table: Keyed
    rows: Array
    place: Array
    value: Floats
    factor: Floats

    @classmethod
    def of(cls, table: Keyed, role: str, place: Array) -> "Cells":
        """All of the column, with each row's lane or site."""
        sheet, rows = table.sheet, np.arange(len(table.sheet))
        may_scale = table.kind == "changes" or "period" in sheet.roles
        factor = take_factors(sheet, role) if may_scale else np.full(len(rows), math.nan)
        return cls(table, rows, place, new_values(sheet, role).astype(float), factor)

    def where(self, chosen: Mask) -> "Cells":
        return Cells(self.table, *(each[chosen] for each in self[1:]))

    @property
    def filled(self) -> "Cells":
        return self.where(~(np.isnan(self.value) & np.isnan(self.factor)))

    @property
    def product(self) -> Array:
        return self.table.product[self.rows]

    def refuse(self, is_wrong: Mask, cause: str) -> None:
        refuse(self.table.sheet, np.isin(np.arange(len(self.table.sheet)), self.rows[is_wrong]), cause)


class Numbers:
    def __init__(self, products: int | None, periods: int, lanes: int, sites: int) -> None:
        """`products` is None for a plan without them, in which nothing is shared."""
        self.products, self.sizes = products, (products or 1, periods, lanes, sites)
        self.own, self.shared = defaultdict[str, list[Cells]](list), defaultdict[str, list[Cells]](list)

    def shape(self, on_lanes: bool) -> tuple[int, int, int]:
        return *self.sizes[:2], self.sizes[2 if on_lanes else 3]

    def put(self, role: str, cells: Cells) -> None:
        cells = cells.filled
        if not len(cells.rows):
            return
        name, is_general = role.replace("_", " "), cells.product == EVERY
        cells.refuse(
            ((cells.value < 0) & (role not in MAY_BE_NEGATIVE)) | (cells.factor < 0),
            f"the {name} is negative",
        )
        if role == "lead_time":
            cells.refuse(cells.value % 1 > 0, "the lead time must be a whole number of periods")
        if role in OF_ONE_PRODUCT:
            self.need_product(cells, name)
        if role in SHARED_ROLES and self.products:
            self.shared[role].append(cells.where(is_general))
            cells = cells.where(~is_general | np.isnan(cells.value))  # a factor scales both kinds of bound
        self.own[role].append(cells)

    def need_product(self, cells: Cells, name: str) -> None:
        is_wrong = (cells.product == EVERY) & (np.nan_to_num(cells.value) != 0) & (self.sizes[0] > 1)
        cells.refuse(is_wrong, f"the plan has several products, so this {name} needs a Product")

    def arrays(self, of: Mapping[str, list[Cells]], base: Mapping[str, Floats]) -> dict[str, Floats]:
        """`of` is `own` or `shared`."""
        changed = {
            role: assigned(role, base.get(role), self.shape(role in OF_LANES), parts)
            for role, parts in of.items()
            if any(len(each.rows) for each in parts)
        }
        return {**base, **changed}


def assigned(role: str, base: Floats | None, shape: tuple[int, int, int], parts: list[Cells]) -> Floats:
    """The base with these cells written into it. An axis that no row names keeps the length 1."""
    keys = np.concatenate(
        [[each.product, each.table.period[each.rows], each.place] for each in parts], axis=1
    )
    value, factor = (np.concatenate([getattr(each, name) for each in parts]) for name in ("value", "factor"))
    part = np.repeat(np.arange(len(parts)), [len(each.rows) for each in parts])
    base = np.full((1, 1, shape[2]), math.nan) if base is None else base
    is_named = keys != EVERY
    array = np.array(np.broadcast_to(base, np.where(is_named.any(axis=1), shape, base.shape)))
    level = np.array([1, 2, 4]) @ is_named
    for own in (np.flatnonzero(level == each) for each in np.unique(level)):
        axes = np.flatnonzero(is_named[:, own[0]])
        cell = np.ravel_multi_index(tuple(keys[:, own] + 1), np.add(shape, 1))
        if (again := pd.Index(cell).duplicated()).any():
            _refuse_repeats(role, parts, part, own, cell, again, value)
        view, at = np.moveaxis(array, axes, range(len(axes))), tuple(keys[axes][:, own]) or (np.newaxis,)
        spread, old = (-1, *[1] * (3 - len(axes))), view[at]
        new, scale = value[own].reshape(spread), factor[own].reshape(spread)
        present = np.where(np.isnan(old), USUAL[role] if role == "gain" else math.nan, old)
        new = np.where(np.isnan(scale), new, np.where(np.isinf(present), present, scale * present))
        if (
            role == "cost" and not is_named[0, own[0]]
        ):  # a lane that some products use stays closed to the others
            is_used = np.broadcast_to(~np.isnan(array).all(axis=0, keepdims=True), array.shape)
            new = np.where(np.isnan(old) & np.moveaxis(is_used, axes, range(len(axes)))[at], math.nan, new)
        view[at] = new
    array.flags.writeable = False
    return array


def _refuse_repeats(
    role: str, parts: list[Cells], part: Array, own: Array, cell: Array, again: Mask, value: Floats
) -> None:
    """Two tables may say the same."""
    first = own[pd.Series(np.arange(len(cell))).groupby(cell).transform("min").to_numpy()]
    is_wrong = again & ((part[first] == part[own]) | (value[first] != value[own])) & (role != "gives")
    if is_wrong.any():
        rows = np.concatenate([each.rows for each in parts])
        earlier, later = (each[np.argmax(is_wrong)] for each in (first, own))
        sheet = parts[part[earlier]].table.sheet
        cause = f"this {role.replace('_', ' ')} is given already, in {sheet.title}, {sheet.locate(int(rows[earlier]))}"
        raise parts[part[later]].table.sheet.error(cause, rows[later])


def put_lanes(
    numbers: Numbers, table: Keyed, lane: Array, chosen: Mask, columns: Mapping[str, Cells]
) -> None:
    for role, cells in columns.items():
        cells = cells._replace(place=lane).where(chosen)
        if role == "loss":
            cells.refuse(
                ~np.isnan(cells.factor), "a change of the loss must give the new value, or scale the gain"
            )
            role, cells = "gain", cells._replace(value=1 - cells.value)
        if role in OF_LANES:
            numbers.put(role, cells)


def put_sites(numbers: Numbers, chosen: Mask, columns: Mapping[str, Cells], gives: Mask) -> None:
    """`gives` tells by site whether a capacity is the most that it supplies, or else its throughput."""
    for role, cells in columns.items():
        cells = cells.where(chosen).filled
        if role in ("upper", "site_capacity"):
            numbers.put("max_supply", cells.where(gives[cells.place] | (cells.place == EVERY)))
            numbers.put("through", cells.where(~gives[cells.place] | (cells.place == EVERY)))
        elif role in (
            "supply",
            "demand",
        ):  # either is the other's negative, and a zero beside the other means none
            other = "demand" if role == "supply" else "supply"
            if other in columns:
                cells.refuse(cells.value < 0, "beside each other, supply and demand must not be negative")
                cells = cells.where((cells.value != 0) | (cells.table.kind == "changes"))
            turned = cells.where(cells.value < 0)
            amounts = {role: cells.where(~(cells.value < 0)), other: turned._replace(value=-turned.value)}
            numbers.need_product(amounts["supply"], "supply")
            numbers.put("demand", amounts["demand"])
            numbers.own["min_supply"].append(amounts["supply"])
            numbers.own["max_supply"].append(amounts["supply"])
        elif role == "cost" or (role in USUAL and role not in OF_LANES):
            numbers.put("node_cost" if role == "cost" else role, cells)
