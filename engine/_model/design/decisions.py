"""Number the decisions of a design.

A *key* is a lane or site, for one product or all, and for one period or all. Each key that a term needs gets a switch,
so a fixed cost and a least amount with the same key share one. Stored solutions rely on the order of the keys.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._runtime.types import Array, Floats, Sparse
from ..plan.problem import EVERY, Plan
from ..side import SideConstrained
from .problem import Design, Terms
from .switched import Loads, Switched

SINGLE = "the single source of"


class Rules(NamedTuple):
    """Some of one kind. Each of the `terms` is an entry in its `row`."""

    kind: str
    about: Terms | None  # by row, what it is named after; None for one rule whose `kind` is its whole name
    row: Array
    terms: Terms
    low: Floats | float
    high: Floats | float

    @property
    def size(self) -> int:
        return 1 if self.about is None else self.about.size


class Decisions:
    def __init__(self, design: Design) -> None:
        self.design, (self.products, self.periods) = design, design._dimensions
        terms = design._terms
        self.costs = terms["fixed_cost"]
        self.floors, self.batches = (
            self._positive(self._each_period(terms[role])) for role in ("min_if_used", "batch_size")
        )
        self.counts = design._all_counts
        self.rules = [self._single_sources(terms["single_source"]), self._staying(terms["stays_open"])]
        for count in self.counts:
            rows = np.zeros(count.terms.size, np.int64)
            name = (
                design._flows._name_limit(count.limit)
                if isinstance(design._flows, Plan)
                else count.limit.name
            )
            self.rules.append(Rules(f"the limit {name}", None, rows, count.terms, *count.limit[2:4]))
        needed = Terms.joined(self._positive(self.costs), self.floors, *(each.terms for each in self.rules))
        forced = terms["force"]
        is_new = self.spread(forced, needed).sum(axis=1) == 0
        needed = Terms.joined(needed, forced.where(is_new))
        self.keys = needed.where(np.unique(self.codes(needed), return_index=True)[1])
        row, switch = self.spread(forced, self.keys).nonzero()
        value, keys = forced.value[row], self.keys.where(switch)._replace(value=np.ones(len(row)))
        low, high = np.where(value > 0, 1, -math.inf), np.where(value > 0, math.inf, 0)
        self.rules.append(Rules("the decision forced on", keys, np.arange(len(row)), keys, low, high))

    def codes(self, terms: Terms) -> Array:
        return terms.codes(self.products, self.periods)

    def _positive(self, terms: Terms) -> Terms:
        return terms.where(terms.value > 0)

    def _each_period(self, terms: Terms) -> Terms:
        """A term without a period holds in each that has none of its own."""
        general = np.flatnonzero(terms.period == EVERY)
        each = terms.where(np.repeat(general, self.periods))
        each = each._replace(period=np.tile(np.arange(self.periods), len(general)))
        return Terms.joined(each, terms.where(terms.period != EVERY)).distinct(self.products, self.periods)

    def _single_sources(self, sites: Terms) -> Rules:
        from scipy import sparse

        sites, head = self._positive(sites), self.design.head
        into = sparse.csr_array(
            (np.ones(len(head)), (head, np.arange(len(head)))), (self.design.n_nodes, len(head))
        )
        row, lane = into[sites.place].nonzero()
        lanes = Terms(np.ones(len(row), bool), sites.product[row], sites.period[row], lane, np.ones(len(row)))
        return Rules(SINGLE, sites, row, lanes, -math.inf, 1)

    def _staying(self, terms: Terms) -> Rules:
        """Each period's switch is at least the one before."""
        later = self._positive(self._each_period(terms))
        later = later.where(later.period > 0)
        later = later._replace(value=np.ones(later.size))
        earlier = later._replace(period=later.period - 1, value=-later.value)
        return Rules(
            "the staying open of",
            later,
            np.tile(np.arange(later.size), 2),
            Terms.joined(later, earlier),
            0,
            math.inf,
        )

    def spread(self, general: Terms, special: Terms) -> Sparse:
        """For each of the first, which have distinct keys, a 1 at those of the second that lie within it."""
        from scipy import sparse

        codes, rows, columns = self.codes(general), list[Array](), list[Array]()
        order = np.argsort(codes, kind="stable")
        codes = np.append(codes[order], -1)
        for of_all in {*zip(*np.nonzero(self._levels(general)), strict=True)}:
            product, period = (
                np.where(wide, EVERY, own) for wide, own in zip(of_all, special[1:3], strict=True)
            )
            wanted = self.codes(special._replace(product=product, period=period))
            found = np.searchsorted(codes[:-1], wanted)
            fits = (
                (codes[found] == wanted)
                & ((product == EVERY) == of_all[0])
                & ((period == EVERY) == of_all[1])
            )
            rows.append(order[found[fits]])
            columns.append(np.flatnonzero(fits))
        row, column = (np.concatenate([np.empty(0, np.int64), *each]) for each in (rows, columns))
        return sparse.csr_array((np.ones(len(row)), (row, column)), (general.size, special.size))

    def _levels(self, terms: Terms) -> Array:
        """Which occur, by whether they are for all products and whether for all periods."""
        return np.bincount(2 * (terms.product == EVERY) + (terms.period == EVERY), minlength=4).reshape(2, 2)

    def switch_of(self, terms: Terms) -> Array:
        return np.searchsorted(self.codes(self.keys), self.codes(terms))

    @property
    def fixed(self) -> Floats:
        costs = self._positive(self.costs)
        return np.bincount(self.switch_of(costs), costs.value, self.keys.size).astype(float)

    def switched(self, flows: SideConstrained, columns: Array, cells: Terms) -> Switched:
        """`cells` tell what these columns carry, and their values are the volumes of a unit."""
        from scipy import sparse

        cells = cells._replace(
            product=np.where(self.products == 1, EVERY, cells.product),
            period=np.where(self.periods == 1, EVERY, cells.period),
        )

        def matrix(terms: Terms, by_volume: bool) -> Sparse:
            row, cell = self.spread(terms, cells).nonzero()
            weight = np.where(by_volume & (terms.product[row] == EVERY), cells.value[cell], 1.0)
            return sparse.csr_array((weight, (row, columns[cell])), (terms.size, flows.matrix.shape[1]))

        sizes = [each.size for each in self.rules]
        blocks = [
            sparse.csr_array(
                (each.terms.value, (each.row, self.switch_of(each.terms))), (size, self.keys.size)
            )
            for each, size in zip(self.rules, sizes, strict=True)
        ]
        low, high = (
            np.concatenate([np.full(each.size, getattr(each, end), float) for each in self.rules])
            for end in ("low", "high")
        )
        return Switched(
            flows,
            use=matrix(self.keys, False),
            fixed=self.fixed,
            rules=sparse.vstack(blocks, "csr"),
            low=low,
            high=high,
            is_exclusive=np.repeat([each.kind == SINGLE for each in self.rules], sizes),
            floors=Loads(matrix(self.floors, True), self.floors.value),
            floor_switch=self.switch_of(self.floors),
            batches=Loads(matrix(self.batches, True), self.batches.value),
        )

    def conditions(self) -> Iterator[tuple[str, Terms | None, int]]:
        """In the order of `Switched`: the words for a kind, what each of them is about, and how many there are."""
        yield from ((each.kind, each.about, each.size) for each in self.rules)
        yield "the least amount of", self.floors, self.floors.size
        yield "the whole batches on", self.batches, self.batches.size
