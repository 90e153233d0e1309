"""The mixed-integer model. Its columns are the flows, the switches and the numbers of batches."""

import dataclasses
import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._model.design.switched import Switched
from ..._model.linear import LinearProgram
from ..._runtime.types import Array, Floats, Mask, Sparse
from .bounds import amounts_needed, typical_amount

# A bound this far above the amounts that must move would let them through a switch that is shut within HiGHS's
# tolerance.
VAST = 1e5
MOST_BEHIND = 4  # entries for each column, up to which the search for what lies behind the switches goes on


class Rows(NamedTuple):
    matrix: Sparse
    low: Floats
    high: Floats

    @classmethod
    def joined(cls, parts: "list[Rows]") -> "Rows":
        ends = (np.concatenate([each[end] for each in parts]) for end in (1, 2))
        return cls(sparse.vstack([each.matrix for each in parts], "csr"), *ends)

    def where(self, chosen: Array) -> "Rows":
        return Rows(self.matrix[chosen], self.low[chosen], self.high[chosen])


class Strong:
    def __init__(self, problem: Switched, flows: LinearProgram) -> None:
        """`flows` is the program of the flows, with the lowest bounds that are known."""
        self.problem, self.flows = problem, flows
        self.n_flows, self.n_switches = flows.n_arcs, problem.n_switches
        self.width = self.n_flows + self.n_switches + len(problem.batches.amount)
        self.switches = slice(self.n_flows, self.n_flows + self.n_switches)
        self.amount = typical_amount(problem, flows)
        self.vast = VAST * max(self.amount, float(amounts_needed(problem, flows).sum()) / 100)
        self.most: Floats = problem.use @ flows.upper  # by switch

    @property
    def is_loose(self) -> Mask:
        """By switch: no row ties the flows to it, so the search must branch on it if it leaks."""
        return self.most > self.vast

    @cached_property
    def behind(self) -> Sparse:
        """For each switch, the columns that carry nothing when it is shut: its own, and all that only they lead to."""
        problem, flows, network = self.problem, self.flows, self.problem.network
        nodes, arcs = problem.n_nodes, np.arange(problem.n_arcs)
        is_odd = (network.gain <= 0) | (flows.lower[arcs] < 0)
        is_plain = np.bincount(np.append(network.tail[is_odd], network.head[is_odd]), minlength=nodes) == 0
        into, out_of = (
            sparse.csr_array((np.ones(len(arcs)), (arcs, end)), (self.n_flows, nodes))
            for end in (network.head, network.tail)
        )
        ways = [
            (before, after.T.tocsr(), np.where(is_plain & has_none, before.sum(axis=0), -1))
            for before, after, has_none in (
                (into, out_of, flows.high[:nodes] <= 0),
                (out_of, into, flows.low[:nodes] >= 0),
            )
        ]
        behind, known = problem.use, -1
        while known < behind.nnz <= problem.use.nnz + MOST_BEHIND * self.n_flows:
            known = behind.nnz
            for before, after, count in ways:
                cut_off = behind @ before
                cut_off.data = 1.0 * (cut_off.data == count[cut_off.indices])
                cut_off.eliminate_zeros()
                if cut_off.nnz:
                    behind = behind + cut_off @ after
                    behind.data[:] = 1
        return behind

    @cached_property
    def pairs(self) -> tuple[Array, Array]:
        """Each switch and column for which `flow <= bound * switch` is a row worth having: one for each site and
        customer."""
        switch, column = self.behind.nonzero()
        upper = self.flows.upper[column]
        is_useful = (upper > 0) & (upper < self.most[switch]) & (upper <= self.vast)
        return switch[is_useful], column[is_useful]

    def _rows(
        self, flows: Sparse, whole: Array, weight: Floats, low: Floats | float, high: Floats | float
    ) -> Rows:
        """Each has one entry past the flows, at this place of a choice."""
        count = len(whole)
        own = sparse.csr_array((weight, whole, np.arange(count + 1)), (count, self.width - self.n_flows))
        return Rows(sparse.hstack([flows, own], "csr"), np.zeros(count) + low, np.zeros(count) + high)

    def _picked(self, columns: Array) -> Sparse:
        return sparse.csr_array(
            (np.ones(len(columns)), columns, np.arange(len(columns) + 1)), (len(columns), self.n_flows)
        )

    def pair_rows(self, chosen: Array) -> Rows:
        switch, column = (each[chosen] for each in self.pairs)
        return self._rows(self._picked(column), switch, -self.flows.upper[column], -math.inf, 0)

    def _capacity_rows(self) -> Rows:
        """A capacity whose columns all lie behind a switch holds only as far as that is open."""
        flows, matrix = self.flows, sparse.csr_array(self.flows.matrix)
        sizes, positive = np.diff(matrix.indptr), (matrix > 0).sum(axis=1)
        most = np.where(positive == sizes, flows.high, np.where(positive == 0, -flows.low, math.inf))
        rows = np.flatnonzero((sizes > 1) & (most > 0) & (most <= self.vast))
        rows = rows[most[rows] < abs(matrix[rows]) @ flows.upper]
        shared = (1.0 * (matrix[rows] != 0) @ self.behind.T).tocoo()
        is_whole = shared.data == sizes[rows[shared.row]]
        row, switch = rows[shared.row[is_whole]], shared.col[is_whole]
        return self._rows(abs(matrix[row]), switch, -most[row], -math.inf, 0)

    def _whole_demand_rows(self) -> Rows:
        """The single source of a node brings all that the node needs."""
        problem, flows, network = self.problem, self.flows, self.problem.network
        exclusive, nodes = problem.rules[problem.is_exclusive].tocoo(), problem.n_nodes
        entry, column = problem.use[exclusive.col].nonzero()
        head = network.head[column]
        # A node's throughput arc passes on what the node's second half needs.
        need, outs = np.maximum(-flows.high[:nodes], 0), np.bincount(network.tail, minlength=nodes)
        ins = np.bincount(network.head, minlength=nodes)
        only = np.flatnonzero((outs[network.tail] == 1) & (ins[network.head] == 1) & (network.gain == 1))
        only = only[flows.high[network.tail[only]] <= 0]
        need[network.tail[only]] += need[network.head[only]]
        _, group, count = np.unique(
            exclusive.row[entry].astype(np.int64) * nodes + head, return_inverse=True, return_counts=True
        )
        _, lane, twice = np.unique(
            entry.astype(np.int64) * nodes + head, return_inverse=True, return_counts=True
        )
        is_plain = (flows.lower[: problem.n_arcs] >= 0).all() and (network.gain > 0).all()
        fits = (count[group] == ins[head]) & (twice[lane] == 1) & (need[head] > 0) & is_plain
        least = need[head[fits]] / network.gain[column[fits]]
        return self._rows(self._picked(column[fits]), exclusive.col[entry[fits]], -least, 0, math.inf)

    @cached_property
    def program(self) -> LinearProgram:
        """Without the rows of the pairs, which are many."""
        problem, flows, more = self.problem, self.flows, self.width - self.n_flows
        floors, batches, rules = problem.floors, problem.batches, problem.rules
        tied, counts = np.flatnonzero(~self.is_loose), len(batches.amount)

        def wide(matrix: Sparse, first: int) -> Sparse:
            matrix = sparse.csr_array(matrix)
            return sparse.csr_array(
                (matrix.data, matrix.indices + first, matrix.indptr), (matrix.shape[0], self.width)
            )

        rows = [
            Rows(wide(flows.matrix, 0), flows.low, flows.high),
            self._rows(problem.use[tied], tied, -self.most[tied], -math.inf, 0),
            self._rows(floors.matrix, problem.floor_switch, -floors.amount, 0, math.inf),
            self._rows(batches.matrix, self.n_switches + np.arange(counts), -batches.amount, 0, 0),
            Rows(wide(rules, self.n_flows), problem.low, problem.high),
            self._capacity_rows(),
        ]
        matrix, low, high = Rows.joined(
            rows + ([self._whole_demand_rows()] if problem.is_exclusive.any() else [])
        )
        matrix.eliminate_zeros()
        most_batches = np.floor(batches.matrix @ flows.upper / batches.amount + 1e-6)
        return LinearProgram(
            matrix,
            np.concatenate([flows.cost, problem.fixed, np.zeros(counts)]),
            np.append(flows.lower, np.zeros(more)),
            np.concatenate(
                [flows.upper, np.ones(self.n_switches), np.where(most_batches > VAST, math.inf, most_batches)]
            ),
            low,
            high,
        )

    def under(self, choice: Floats) -> LinearProgram:
        """The program of the flows, when the choice is made."""
        problem, flows, is_open = self.problem, self.flows, choice[: self.n_switches] > 0
        floors = problem.floors.where(is_open[problem.floor_switch])
        batched = problem.batches.amount * choice[self.n_switches :]
        return dataclasses.replace(
            flows,
            matrix=sparse.vstack([flows.matrix, floors.matrix, problem.batches.matrix], "csc"),
            upper=np.where(1.0 * ~is_open @ problem.use > 0, 0, flows.upper),
            low=np.concatenate([flows.low, floors.amount, batched]),
            high=np.concatenate([flows.high, floors.amount + math.inf, batched]),
        )
