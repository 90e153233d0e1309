"""DIMACS files: the frame that all their kinds share, and minimum-cost flow problems."""

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import IO

import numpy as np

from ..._model.network import Between, Network, rules_of, view_of
from ..._model.numbers import concatenated
from ..._runtime.errors import InputError
from ..._runtime.types import Array
from .records import Records, quote, read_records
from .source import Source
from .target import write_rows


class Dimacs:
    """A file's header, and its node and arc lines. A reader keeps the columns that it takes from them."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._kept: dict[str, list[Array]] = defaultdict(list)
        chunks = read_records(source)
        first = next((records for records in chunks if len(records.tags)), None)
        if first is None:
            raise source.error("is empty, or holds only comments")
        header = re.fullmatch(r"p\s+(\w+)\s+([-+]?\d{1,40})\s+([-+]?\d{1,40})", first.text(0).lower())
        if header is None:
            raise first.error(0, f"expected a line like 'p min NODES ARCS', but found {quote(first.text(0))}")
        self.kind, self.n_nodes, self.n_arcs = header[1], int(header[2]), int(header[3])
        self.header_line = int(first.line(0))
        source.check_size(self.n_nodes, self.n_arcs, self.header_line)
        self._chunks = itertools.chain([first], chunks)

    def __iter__(self) -> Iterator[tuple[Records, Array, Array]]:
        """Each chunk, with the rows of its node lines and of its arc lines."""
        n_arcs = n_node_lines = 0
        for records in self._chunks:
            records.expect_tags("pna")
            for row in records.rows("p"):
                if records.line(row) != self.header_line:
                    raise records.error(row, "a second 'p' line; a file holds one problem")
            nodes, arcs = records.rows("n"), records.rows("a")
            if n_arcs + len(arcs) > self.n_arcs:
                raise records.error(
                    arcs[self.n_arcs - n_arcs], f"more arcs than the {self.n_arcs:,} in the header"
                )
            n_arcs += len(arcs)
            n_node_lines += len(nodes)
            records.expect(nodes, records.width[nodes] > 0, "a node after 'n'")
            records.expect(arcs, records.width[arcs] > 1, "an arc's tail, head and values after 'a'")
            self.keep(node=records.nodes(nodes, 0, self.n_nodes), node_line=records.line(nodes))
            self.keep(tail=records.nodes(arcs, 0, self.n_nodes), head=records.nodes(arcs, 1, self.n_nodes))
            yield records, nodes, arcs
            if n_node_lines > self.n_nodes + 1:  # some node is named twice, so there is no need to go on
                break
        self._refuse_repeated_nodes()
        if n_arcs < self.n_arcs:
            cause = (
                f"the file ends after {n_arcs:,} of the {self.n_arcs:,} arcs in its header; is it cut short?"
            )
            raise self.source.error(cause, records.first_line + records.n_lines - 1)

    def _refuse_repeated_nodes(self) -> None:
        node = concatenated(self._kept["node"])
        first = np.unique(node, return_index=True)[1]
        if len(first) < len(node):
            again = np.setdiff1d(np.arange(len(node)), first)[0]
            line = concatenated(self._kept["node_line"])[again]
            raise self.source.error(f"node {node[again] + 1} already has an 'n' line", line)

    def keep(self, **columns: Array) -> None:
        for name, values in columns.items():
            self._kept[name].append(values)

    def take(self, name: str) -> Array:
        return concatenated(self._kept.pop(name))

    @property
    def labels(self) -> range:
        return range(1, self.n_nodes + 1)


def unlimited_where_negative(upper: Array, lower: "Array | int") -> Array:
    """By custom, a negative capacity over a lower bound that is not negative means no capacity."""
    unlimited = (upper < 0) & (lower >= 0)
    if not unlimited.any():
        return upper
    return np.where(unlimited, math.inf, concatenated([upper, np.empty(0)]))


def read_min(file: Dimacs, deliver_most: bool = False) -> Network:
    has_ranges = False
    for records, nodes, arcs in file:
        records.expect(nodes, np.isin(records.width[nodes], (2, 3)), "'n NODE SUPPLY'")
        records.expect(arcs, np.isin(records.width[arcs], (5, 6)), "'a TAIL HEAD LOWER UPPER COST [GAIN]'")
        gaining = records.width[arcs] == 6
        file.keep(gain=records.numbers(arcs[gaining], 5, "gain"), gaining=gaining)
        ranged = records.width[nodes] == 3
        has_ranges |= ranged.any()
        records.numbers(nodes[~ranged], 1, "supply")
        low = records.numbers(nodes, 1, "supply", [-math.inf])
        high = _optional(low, ranged, records.numbers(nodes[ranged], 2, "greatest supply", [math.inf]))
        records.expect(nodes, low <= high, "'n NODE LEAST GREATEST'")
        lower = records.numbers(arcs, 2, "lower bound", [-math.inf])
        upper = unlimited_where_negative(records.numbers(arcs, 3, "capacity", [math.inf]), lower)
        if (lower > upper).any():
            place = np.argmax(lower > upper)
            raise records.error(
                arcs[place], f"the lower bound {lower[place]} is above the capacity {upper[place]}"
            )
        file.keep(low=low, high=high, lower=lower, upper=upper, cost=records.numbers(arcs, 4, "cost"))
    node, gaining = file.take("node"), file.take("gaining")
    low, high = (_spread(file.take(end), node, file.n_nodes) for end in ("low", "high"))
    return Network(
        file.take("tail"),
        file.take("head"),
        file.take("cost"),
        Between(low, high) if has_ranges else low,
        lower=file.take("lower"),
        upper=file.take("upper"),
        gain=_optional(np.ones(file.n_arcs), gaining, file.take("gain")) if gaining.any() else None,
        labels=file.labels,
        deliver_most=deliver_most,
    )


def _optional(default: Array, given: Array, values: Array) -> Array:
    """A column that only some lines have."""
    both = concatenated([default, values])
    both[: len(default)][given] = both[len(default) :]
    return both[: len(default)]


def _spread(values: Array, places: Array, length: int) -> Array:
    spread = np.zeros(length, values.dtype)
    spread[places] = values
    return spread


def write_min(network: Network, file: IO[bytes]) -> None:
    if not isinstance(network, Network):
        raise InputError(
            f"only a Network is written as DIMACS, not a {type(network).__name__}; write MPS instead"
        )
    if rules_of(network) is not None:
        raise InputError("a DIMACS file cannot hold through, node_cost, two_way, groups or deliver_most")
    file.write(f"p min {network.n_nodes} {network.n_arcs}\n".encode())
    low, high = view_of(network).given_range
    fixed, ranged = np.flatnonzero((low == high) & (low != 0)), np.flatnonzero(low != high)
    write_rows(file, "n", fixed + 1, low[fixed])
    write_rows(file, "n", ranged + 1, low[ranged], high[ranged])
    upper = np.where((network.upper == math.inf) & (network.lower >= 0), -1, network.upper)
    gain = [] if view_of(network).gain is None else [network.gain]
    write_rows(file, "a", network.tail + 1, network.head + 1, network.lower, upper, network.cost, *gain)
