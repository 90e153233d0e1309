"""Which sites of a plan supply which products."""

import math
from collections.abc import Mapping

import numpy as np

from ...._model.labels import LISTED, listing
from ...._model.numbers import any_along
from ...._model.plan.problem import EVERY, Plan, Recipes
from ...._model.reading import Reading
from ...._runtime.types import Array, Floats, Mask
from ..roles import OF_STOCK, SUPPLY_ROLES
from .keys import Keyed
from .numbers import Cells, assigned

Columns = Mapping[str, Cells]


class Sources:
    """As in a network, a capacity is a supply where no lane leads to the site, and otherwise a throughput.

    With recipes, a plant that lanes lead to is a source too, of the products that it has a recipe for.
    """

    def __init__(
        self, tables: list[tuple[Keyed, Columns]], tail: Array, head: Array, sites: int, cooks: Array | None
    ) -> None:
        """A two-way lane must be given twice. `cooks` are the sites that recipes name, or None without recipes."""
        self.tail, self.head, self.has_recipes = tail, head, cooks is not None
        self.is_entered = np.bincount(head, minlength=sites) > 0
        self.is_cook = np.isin(np.arange(sites), () if cooks is None else cooks)
        self.openings = list[Cells]()  # the rows that let a site supply
        self.supplies, self.is_fixed, self.demands, self.gives, self.is_decided, self.converts = np.zeros(
            (6, sites), bool
        )
        for role, cells in (each for _, columns in tables for each in columns.items()):
            cells = cells.where(cells.place != EVERY)
            if role in (*SUPPLY_ROLES, "max_demand"):
                amount = -cells.value if role in ("demand", "max_demand") else cells.value
                self.openings.append(
                    opening := cells.where(amount > 0 if role != "max_supply" else amount >= 0)
                )
                self.supplies[opening.place] = self.demands[cells.place[amount < 0]] = True
                self.is_fixed[opening.place] |= role in ("supply", "demand")
        for table, columns in sorted(tables, key=lambda each: "period" in each[0].sheet.roles):
            for role in columns.keys() & {"site_capacity", "upper"}:
                self._read_capacity(table, columns[role].where(table.site != EVERY))
        for table, _ in tables:
            self._read_makers(table)

    def _are_makers(self, table: Keyed) -> bool:
        return table.sheet.sites == "sources" and "demand" not in table.sheet.roles

    def _is_fed(self, table: Keyed) -> bool:
        """From the sites of some other table."""
        return bool((np.isin(self.head, table.site) & ~np.isin(self.tail, table.site)).any())

    def _read_capacity(self, table: Keyed, cells: Cells) -> None:
        are_makers, is_fed = self._are_makers(table), self._is_fed(table)
        cells = cells if are_makers and "period" not in table.sheet.roles else cells.filled
        sites = np.unique(cells.place[~self.is_decided[cells.place]])
        is_source = ~self.is_entered[sites] | (are_makers and not is_fed)
        is_source &= ~self.demands[sites] & (
            self.supplies[sites] | (not is_fed or table.sheet.sites != "depots")
        )
        self.converts[sites] = ~is_source & (self.is_cook[sites] | (are_makers and self.has_recipes))
        self.gives[sites], self.is_decided[sites] = is_source | self.converts[sites], True
        opens = self.gives & ~self.is_fixed & (~self.supplies | are_makers) | self.converts
        self.openings.append(cells.where(opens[cells.place] & np.isnan(cells.factor)))

    def _read_makers(self, table: Keyed) -> None:
        """A table of plants or suppliers with no amounts gives any amount."""
        roles = table.sheet.roles.keys()
        is_of_stock = roles & OF_STOCK.keys() and roles <= {"node", "product", "period", *OF_STOCK}
        if self._are_makers(table) and not (roles & {*SUPPLY_ROLES, "site_capacity", "upper"} or is_of_stock):
            rows = np.flatnonzero(~(self.supplies | self.is_decided)[table.site] & (table.site != EVERY))
            if self._is_fed(table):
                rows = rows if self.has_recipes else rows[:0]
                self.converts[table.site[rows]] |= self.is_entered[table.site[rows]]
            self.openings.append(Cells(table, rows, table.site[rows], *np.ones((2, len(rows)))))

    def by_product(self, shape: tuple[int, int, int], recipes: Recipes) -> tuple[Floats, Mask]:
        """Where a product can be supplied, and where that is so only by a row without a product."""
        own, general = (self._opened(shape, is_general) for is_general in (False, True))
        has_recipe = np.zeros((shape[0], 1, shape[2]), bool)
        has_recipe[recipes.product, :, recipes.site] = True
        is_input = np.isin(np.arange(shape[0]), recipes.input)[:, None, None]
        is_bought = is_input & (self.is_entered | own.any(axis=(1, 2), keepdims=True))
        general = general & (has_recipe | ~(is_bought | self.converts))
        return np.where(own | general, 1.0, math.nan), general & ~own

    def _opened(self, shape: tuple[int, int, int], is_general: bool) -> Mask:
        parts = [each.where((each.product == EVERY) == is_general) for each in self.openings]
        parts = [each._replace(value=np.ones(len(each.rows)), factor=math.nan * each.rows) for each in parts]
        return assigned("gives", None, shape, parts) == 1 if parts else np.zeros((1, 1, shape[2]), bool)


def doubt_sources(plan: Plan, is_assumed: Mask, reading: Reading) -> None:
    """A plant's shared capacity lets it make any product. Its other rows may suggest that this was not meant."""
    recipes, is_assumed = plan._recipes, any_along(np.broadcast_to(is_assumed, plan._shape(False)), 1)
    has_row = (plan._is_given("node_cost") | plan._is_given("max_supply")).any(axis=1)
    has_recipe, can_send = np.zeros((2, *has_row.shape), bool)
    has_recipe[recipes.product, recipes.site] = True
    product, lane = np.nonzero(plan._is_given("cost").any(axis=1))
    can_send[product, plan.tail[lane]] = True
    causes = {
        "has rows for other products there, but none for this one": ~has_row & has_row.any(axis=0),
        "has a recipe for it elsewhere, but none there": ~has_recipe & has_recipe.any(axis=1, keepdims=True),
    }
    for cause, is_lacking in causes.items():
        if len(cells := np.argwhere(is_lacking & is_assumed & can_send)):
            names = listing(
                [plan._name(False, site, product) for product, site in cells[:LISTED].tolist()], len(cells)
            )
            reading._doubt(
                f"{names} can be supplied, though the plan {cause}; to forbid it, give a Max supply of 0"
            )
