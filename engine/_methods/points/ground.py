"""The *ground cost* between two sets of points: a metric, a user's function, or the entries of a matrix."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from ..._model.numbers import frozen
from ..._model.special.distances import BLOCK, EARTH, GREAT_CIRCLE, Function, function_block, paired
from ..._runtime.control import Control, cores
from ..._runtime.types import Array, Floats
from ..._runtime.vectors import LANES
from .boxes import LEAF, Boxes, Stack, search
from .offers import Offers, Targets, scan_all, scan_columns, scan_rows

SOURCES, SINKS = 0, 1
PAIRS_PER_CALL = 2**24  # some tens of milliseconds, at most
SAMPLE = 32  # points whose searches show whether the tree pays
Filler: TypeAlias = Callable[[slice, Offers], None]  # it finds the offers to a run of the points


class Query(NamedTuple):
    """The offers that one side's points get from those of the other."""

    side: int
    points: Array
    others: Array
    price: Floats  # of the others
    partners: Array  # for each of the others, a point that it now trades with
    limit: float


class Ground(ABC):
    has_no_negative = False

    def merged(self, points: Array, mass: Array) -> Array:
        """A point for each pair of neighbours. Only a metric can take their mean; here the first stands for both."""
        return np.ascontiguousarray(points[::2])

    @abstractmethod
    def between(self, x: Array, y: Array, rows: Array, columns: Array) -> Floats:
        """The costs of these pairs."""

    @abstractmethod
    def _filler(self, query: Query, bar: Floats, count: int) -> tuple[Filler, int]:
        """With the number of points that one call should take."""

    def offers(self, query: Query, bar: Floats, count: int, control: Control) -> Offers:
        """So many of the lowest for each point, below its bar. It raises `LimitReached` if time runs out."""
        offers, (fill, length) = Offers.below(bar, count), self._filler(query, bar, count)
        threads = min(control.threads, cores(), len(bar) * len(query.others) // BLOCK + 1)
        length = min(length, -(-len(bar) // threads))
        parts = [slice(start, start + length) for start in range(0, len(bar), length)]
        with ThreadPoolExecutor(threads) as pool:
            for first in range(0, len(parts), threads):
                control.check_time()
                run = pool.map if threads > 1 else map
                list(run(lambda part: fill(part, offers.of(part)), parts[first : first + threads]))
        return offers


@dataclass
class Metric(Ground):
    kind: int
    has_no_negative = True

    def merged(self, points: Array, mass: Array) -> Array:
        first = np.arange(0, len(mass), 2)
        mean: Floats = np.add.reduceat(points * mass[:, None], first) / np.add.reduceat(mass, first)[:, None]
        if self.kind == GREAT_CIRCLE:
            mean *= EARTH / np.linalg.norm(mean, axis=1, keepdims=True).clip(1e-9)
        return mean

    def between(self, x: Array, y: Array, rows: Array, columns: Array) -> Floats:
        return paired(self.kind, None, x, y, rows, columns)

    def _filler(self, query: Query, bar: Floats, count: int) -> tuple[Filler, int]:
        """A search of the tree, unless a sample shows that to be more work than all pairs."""
        points, length = query.points, PAIRS_PER_CALL // query.others.size + 1
        targets = Targets.of(self.kind, query.limit, query.others, query.price)
        if len(query.others) > SAMPLE * LEAF // 2:
            boxes, some = (
                Boxes.around(query.others, query.partners, targets),
                slice(0, None, len(bar) // SAMPLE + 1),
            )

            def by_tree(part: slice, offers: Offers) -> int:
                own = np.ascontiguousarray(points[part])
                return search(own, targets, boxes, offers, Stack.allocate(), np.empty(LANES))

            share = by_tree(some, Offers.below(bar[some], count)) / (len(bar[some]) * len(targets.blocks))
            if share < 1:
                return by_tree, int(length / max(share, 0.01))  # type: ignore[return-value]
        return lambda part, offers: scan_all(points[part], targets, offers, np.empty(LANES)), length


@dataclass
class UserFunction(Ground):
    function: Function

    def between(self, x: Array, y: Array, rows: Array, columns: Array) -> Floats:
        return paired(0, self.function, frozen(x[:]), frozen(y[:]), rows, columns)

    def _filler(self, query: Query, bar: Floats, count: int) -> tuple[Filler, int]:
        def fill(part: slice, offers: Offers) -> None:
            ends = frozen(query.points[part]), frozen(query.others[:])
            block = frozen(function_block(self.function, *(ends if query.side == SOURCES else ends[::-1])))
            _scan(block, np.arange(len(ends[0])), np.arange(len(ends[1])), query, offers)

        return fill, BLOCK // len(query.others) + 1


@dataclass
class Matrix(Ground):
    """Its points are the numbers of rows and of columns."""

    entries: Array

    def between(self, x: Array, y: Array, rows: Array, columns: Array) -> Floats:
        return np.asarray(self.entries[x[rows], y[columns]], float)

    def _filler(self, query: Query, bar: Floats, count: int) -> tuple[Filler, int]:
        def fill(part: slice, offers: Offers) -> None:
            _scan(self.entries, query.points[part], query.others, query, offers)

        return fill, PAIRS_PER_CALL // len(query.others) + 1


def _scan(matrix: Array, own: Array, others: Array, query: Query, offers: Offers) -> None:
    if query.side == SOURCES:
        scan_rows(matrix, own, others, query.price, query.limit, offers)
    else:
        scan_columns(matrix, others, own, query.price, query.limit, offers, offers.value[:, -1].copy())
