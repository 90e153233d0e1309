"""What the tables of nodes say of each node: its supply or demand, its capacity, and its cost."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._model.labels import name_nodes
from ..._model.network import Between
from ..._model.numbers import concatenated
from ..._model.reading import Reading
from ..._runtime.types import Array, Label, Mask, Record
from .roles import OF_STOCK, SUPPLY_ROLES
from .sheet import Sheet
from .values import net_supply, refuse, values_of


class Listed(NamedTuple):
    sheet: Sheet
    nodes: Array  # by row


class Amounts:
    """By node, merged over the tables. NaN stands for "not given"."""

    def __init__(self, labels: Sequence[Label], tail: Array, head: Array, reading: Reading) -> None:
        """An arc that runs both ways must be given twice."""
        self.labels, self.tail, self.head, self.reading = labels, tail, head, reading
        self.values: dict[str, Array] = {}
        self.gives = np.full(len(labels), math.nan)  # for `Metadata.gives`

    @cached_property
    def is_entered(self) -> Mask:
        return np.bincount(self.head, minlength=len(self.labels)) > 0

    def arguments(self, tables: list[Listed]) -> Record:
        """The keywords of `Network`."""
        for table in tables:
            self._read(table)
        for table in tables:
            self._read_capacity(table)
        through, cost = self._get("through", math.inf), self._get("node_cost", 0)
        rules = {"through": through, "node_cost": cost}
        return {"supply": self._supply()} | {
            role: values for role, values in rules.items() if role in self.values
        }

    def _get(self, role: str, otherwise: float) -> Array:
        values = self.values.get(role)
        if values is None:
            return np.full(len(self.labels), otherwise)
        return values if values.dtype.kind in "iu" else np.where(values == values, values, otherwise)

    def _put(self, role: str, table: Listed, values: Array, unset: float = math.nan) -> None:
        """`unset` is what the other nodes have. Two tables may not give a node different values."""
        merged = self.values.get(role, np.full(len(self.labels), unset))
        earlier = merged[table.nodes]
        is_given, was_given = ((each == each) & (each != unset) for each in (values, earlier))
        refuse(
            table.sheet,
            is_given & was_given & (values != earlier),
            f"another table gives this node a different {role}",
        )
        both = concatenated([merged, values])
        merged = self.values[role] = both[: len(merged)]
        merged[table.nodes[is_given]] = both[len(merged) :][is_given]

    def _read(self, table: Listed) -> None:
        sheet, net = table.sheet, net_supply(table.sheet)
        self._put("supply", table, net, 0)
        for role in [
            role for role in ("min_supply", "max_supply", "through", "node_cost") if role in sheet.roles
        ]:
            values = values_of(sheet, role)
            if role == "through":
                refuse(sheet, values < 0, f"the {sheet.name(role)} is negative")
            if role == "max_supply" and (is_open := sheet.says_no_bound(role)).any():
                values = np.where(is_open & (net == 0) & ~self.is_entered[table.nodes], math.inf, values)
            self._put(role, table, values)
        low, high = (self._get(role, math.nan)[table.nodes] for role in ("min_supply", "max_supply"))
        is_fixed = self.values["supply"][table.nodes] != 0
        refuse(
            sheet,
            ((low == low) | (high == high)) & is_fixed,
            "a node can have a fixed amount or a range, but not both",
        )
        refuse(
            sheet,
            np.where(low == low, low, 0) > high,
            "max_supply is below min_supply, which is 0 unless given",
        )

    def _read_capacity(self, table: Listed) -> None:
        """It is the most that a source gives, or that may pass any other node."""
        sheet, nodes = table
        are_makers = sheet.sites == "sources" and "demand" not in sheet.roles
        if sheet.roles.keys() & OF_STOCK and sheet.roles.keys() <= {"node", *OF_STOCK}:
            return
        if not (are_makers or "site_capacity" in sheet.roles):
            return
        is_own = np.zeros(len(self.labels), bool)
        is_own[nodes] = True
        is_fed = bool((is_own[self.head] & ~is_own[self.tail]).any())  # from the nodes of some other table
        has_amount = self.values["supply"][nodes] != 0
        has_amount |= (high := self._get("max_supply", math.nan)[nodes]) == high
        if "site_capacity" not in sheet.roles:
            if not is_fed and not sheet.roles.keys() & SUPPLY_ROLES:
                self._as_sources(table, ~has_amount, np.full(len(nodes), math.inf))
            return
        capacity = values_of(sheet, "site_capacity")
        refuse(sheet, capacity < 0, f"the {sheet.name('site_capacity')} is negative")
        is_open = (capacity != capacity) & (are_makers or sheet.says_no_bound("site_capacity"))
        capacity = np.where(is_open, math.inf, capacity) if is_open.any() else capacity
        is_source = (capacity == capacity) & ~has_amount
        if is_fed and sheet.sites == "depots":  # a warehouse that nothing reaches stays empty
            is_source[:] = False
        elif is_fed or not are_makers:
            is_source &= ~self.is_entered[nodes]
        if are_makers and (both := (capacity == capacity) & (self.values["supply"][nodes] < 0)).any():
            raise sheet.error(
                "this source has a demand too; give the two nodes different names", np.argmax(both)
            )
        self._as_sources(table, is_source, capacity)
        self.gives[nodes] = np.where(capacity == capacity, is_source, self.gives[nodes])
        if (passes := ~is_source & (capacity < math.inf)).any():
            self._put("through", Listed(sheet, nodes[passes]), capacity[passes])
            if is_source.any() and is_fed and not sheet.roles.keys() & {"supply", "demand", "max_supply"}:
                self.reading._doubt(
                    f"{sheet.title}: no arc leads to {name_nodes(self.labels, nodes[is_source])}, so the "
                    "capacity there is taken for a supply; to say otherwise, call the column throughput or max_supply, "
                    'or give sites = "depots" in a model file'
                )

    def _as_sources(self, table: Listed, chosen: Mask, most: Array) -> None:
        if chosen.any():
            self._put("max_supply", Listed(table.sheet, table.nodes[chosen]), most[chosen])
            limit = "its capacity" if "site_capacity" in table.sheet.roles else "any amount"
            self.reading.notes.append(
                f"{table.sheet.title}: {chosen.sum():,} source(s) can each give up to {limit}"
            )

    def _supply(self) -> Array | Between:
        net = self._get("supply", 0)
        if not self.values.keys() & {"min_supply", "max_supply"}:
            return net
        low, high = (self._get(role, math.nan) for role in ("min_supply", "max_supply"))
        has_low, has_high = low == low, high == high
        low = np.where(has_low, low, np.where(has_high, 0, concatenated([net, np.empty(0)])))
        return Between(
            low, np.where(has_high, high, np.where(has_low & (low > 0), math.inf, np.where(has_low, 0, low)))
        )
