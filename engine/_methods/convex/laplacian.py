"""Solve with A D A', where A holds the balances and D a weight for each arc. Without gains it is a Laplacian.

QDLDL factorises it, on one ordering for all weights. Where that factor would fill in, as on random networks, conjugate
gradients take its place. They are guided by the factor of a forest of the heaviest arcs, which has no fill.
"""

import math

import numpy as np
import qdldl
from scipy import sparse
from scipy.sparse import csgraph

from ..._runtime.control import Control
from ..._runtime.jit import index, kernel
from ..._runtime.types import Array, Floats, Sparse

SHIFT = 1e-13  # of each diagonal entry is added to it, so that rounding leaves no pivot below zero
# Multiplications of a factorisation, for each arc: beyond that, conjugate gradients cost less.
MOST_WORK = 8000
# Times the root of the number of nodes: a node of higher degree is eliminated last, and fills one row.
HUB = 10
ELIMINATIONS = 4  # rounds of them, to strip the leaves and chains that make a network look wide
CG_ACCURACY, MOST_CG_STEPS = 1e-8, 1000


class Laplacian:
    """Node `nodes` is a root, which has no row. No arc is a loop."""

    def __init__(self, tail: Array, head: Array, gain: Floats, nodes: int) -> None:
        self.tail, self.head, self.gain, self.nodes = tail, head, gain, nodes
        inner, own = np.flatnonzero((tail < nodes) & (head < nodes)), np.arange(nodes)
        row, column = np.minimum(tail, head)[inner], np.maximum(tail, head)[inner]
        ends = np.append(row, own).astype(np.int32), np.append(column, own).astype(np.int32)
        self.upper = sparse.csc_matrix((np.ones(len(ends[0])), ends), (nodes, nodes))
        keys = np.repeat(own, np.diff(self.upper.indptr)) * nodes + self.upper.indices
        self.diagonal = self.upper.indptr[1:] - 1
        self.entry = np.full(len(tail), len(keys))  # by arc; one at the root gets a spare place
        self.entry[inner] = np.searchsorted(keys, column.astype(np.int64) * nodes + row)
        self.values, self.degree = np.zeros(len(keys) + 1), np.zeros(nodes + 1)
        # The rows of a pure part with fixed supplies add up to zero, so one of them is tied down.
        count, part = csgraph.connected_components(self.upper, directed=False)
        is_tied = (
            np.bincount(
                part[np.minimum(tail, head)[(gain != 1) | (self.entry == len(keys))]], minlength=count
            )
            > 0
        )
        self.loose = np.unique(part, return_index=True)[1][~is_tied]
        self.fills_in = fills_in(self.upper, MOST_WORK * len(tail))
        self._factor: qdldl.Solver | None = None

    def factorise(self, weight: Floats) -> None:
        self.values[:] = self.degree[:] = 0
        _assemble(self.tail, self.head, self.gain, weight, self.entry, self.values, self.degree)
        self.degree[self.loose] *= 2
        self.degree[self.degree == 0] = 1
        self.values[self.diagonal] = self.degree[:-1] * (1 + SHIFT)
        self.upper.data = self.values[:-1]
        if self.fills_in:
            beside = sparse.csr_array(sparse.triu(self.upper, 1))
            forest = csgraph.minimum_spanning_tree(-abs(beside)).astype(bool)
            kept = beside.multiply(forest + forest.T) + sparse.diags_array(self.upper.diagonal())
            self._factor, self._whole = (
                qdldl.Solver(sparse.csc_matrix(kept), upper=True),
                self.upper.tocsr() + beside.T,
            )
        elif self._factor is None:
            self._factor = qdldl.Solver(self.upper, upper=True)
        else:
            self._factor.update(self.upper, upper=True)

    def solve(self, right: Floats, control: Control) -> Floats:
        assert self._factor is not None
        guided: Floats = self._factor.solve(right)
        control.work += self.nodes
        if not self.fills_in:
            return guided
        answer, left, direction = np.zeros(self.nodes), right.copy(), guided
        size = first = left @ guided
        for _ in range(MOST_CG_STEPS):
            control.check_time()
            if not size > CG_ACCURACY**2 * first:
                break
            image = self._whole @ direction
            control.work += self.nodes
            step = size / (direction @ image)
            answer += step * direction
            left -= step * image
            guided = self._factor.solve(left)
            size, before = left @ guided, size
            direction = guided + size / before * direction
        return answer


@kernel
def _assemble(
    tail: Array, head: Array, gain: Floats, weight: Floats, entry: Array, values: Floats, degree: Floats
) -> None:
    for arc in range(len(tail)):
        degree[index(tail[arc])] += weight[arc]
        degree[index(head[arc])] += weight[arc] * gain[arc] ** 2
        values[index(entry[arc])] -= weight[arc] * gain[arc]


def fills_in(pattern: Sparse, most_work: float) -> bool:
    """Whether a factorisation would take more multiplications than that, by an estimate that costs far less.

    Nodes of low degree are eliminated first. The widest level of a search through the rest is then a separator,
    whose block of the factor is dense.
    """
    nodes = pattern.shape[0]
    if nodes**3 / 6 <= most_work:
        return False
    graph = sparse.csr_array(pattern + pattern.T, dtype=bool)
    kept = np.flatnonzero(np.diff(graph.indptr) <= HUB * math.sqrt(nodes))
    hubs, graph, work = nodes - len(kept), graph[kept][:, kept], 0.0
    for _ in range(ELIMINATIONS):
        if work + (_widest_level(graph) + hubs) ** 3 / 6 <= most_work:
            return False
        degree = np.diff(graph.indptr)
        rank = degree + np.random.default_rng(0).random(len(degree))
        is_least = (
            (np.minimum.reduceat(rank[graph.indices], graph.indptr[:-1]) == rank) if len(rank) else rank > 0
        )
        work += float(np.square(degree[is_least] + hubs, dtype=float).sum())
        if work > most_work / 100:  # here each costs far more than in the factorisation
            return True
        rest = graph[~is_least]
        graph = rest[:, ~is_least] + rest[:, is_least] @ rest[:, is_least].T
    return bool(work + (_widest_level(graph) + hubs) ** 3 / 6 > most_work)


def _widest_level(graph: Sparse) -> int:
    if not graph.shape[0]:
        return 0
    part = csgraph.connected_components(graph, directed=False)[1]
    largest = np.argmax(part == np.argmax(np.bincount(part)))
    far = csgraph.breadth_first_order(graph, largest, return_predecessors=False)[-1]
    level = csgraph.dijkstra(graph, indices=far, unweighted=True)
    return int(np.bincount(level[np.isfinite(level)].astype(int)).max())
