"""The weights of the links, by Newton's method.

They minimise a convex function: the sum, over all trips, of the logarithm of their routes' summed exponentials, less
the weights times the link flows. Its gradient is the loaded flow less the wanted one. On a city the Hessian is small
enough to be factored. On a region, conjugate gradients find each step from products with it.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy.linalg import lapack
from scipy.sparse.linalg import LinearOperator, cg

from ...._runtime.types import Array, Floats, Mask, Sparse
from ...graph.star import Star
from .blocks import blocks_of, marks_of
from .choices import Choices
from .loading import loaded
from .responses import Responses
from .segments import segments_of

EXACT = 1e-10  # of the total flow: a smaller miss is as good as none
AMPLE_WORK = 1e8  # after so many segments visited, the miss need be no smaller than the solution's own gap
MOST_STEPS, PATIENCE = 200, 12
MOST_FACTORED, LIGHTER_DAMPING = 2000, 0.1  # links; and an exact step can be trusted further
# The first steps need only a rough direction, and a finer one overshoots. So each may take more products than the last.
MORE_PRODUCTS, MOST_PRODUCTS = 5, 300

# From the segments of the links that vary, their excess, their damping and the number of the step.
Direction: TypeAlias = Callable[[Sparse, Floats, Floats, int], Floats]


class Fit:
    """Finds the weights at which these graphs put the `wanted` flow on each link that `is_counted`."""

    def __init__(
        self, star: Star, parts: list[Choices], classes: int, wanted: Floats, is_counted: Mask
    ) -> None:
        segments = segments_of(star, blocks_of(star, parts))
        self._wanted, self._is_counted, self._sizes = wanted, is_counted, segments.blocks.open
        self._responses, self._links, self._sums = Responses(segments), segments.links, segments.links.T
        self.weight, self._total = np.zeros(len(wanted)), wanted @ is_counted or 1
        self._excess = (loaded(star, parts, classes, self.weight).sum(axis=0) - wanted) * is_counted
        # What the segments should carry. The other trips leave a segment before its end, or are in no block.
        self._due = self._carried(self.weight) - self._excess
        # Links that lie on the same segments need only one weight between them.
        marks = np.zeros(len(wanted), np.uint64)
        np.add.at(
            marks, self._links.indices, marks_of(self._links.shape[0]).repeat(np.diff(self._links.indptr))
        )
        free = np.flatnonzero(marks * is_counted)
        self._free = free[np.unique(marks[free], return_index=True)[1]]

    @property
    def miss(self) -> float:
        """The links' absolute errors, over their flows."""
        return float(np.abs(self._excess).sum() / self._total)

    def run(self, gap: float) -> None:
        """Conjugate gradients also finish whatever the factors leave undone."""
        # To write out the Hessian takes a product in a block for each of its segments.
        is_small = (
            len(self._free) <= MOST_FACTORED
            and self._sizes @ self._sizes <= MOST_PRODUCTS * self._sizes.sum()
        )
        if is_small and len(self._free) and not self._is_done(gap):
            self._descend(self._independent(), self._by_factors, gap)
        if len(self._free) and not self._is_done(gap):
            self._descend(self._free, self._by_products, gap)

    def _is_done(self, gap: float) -> bool:
        return self.miss <= max(EXACT, gap if self._responses.work > AMPLE_WORK else 0)

    def _independent(self) -> Array:
        """The fewest links whose weights can do what those of all do, by Cholesky's method with pivoting."""
        matrix = self._responses.matrix(self._links[:, self._free])
        scale = np.maximum(matrix.diagonal(), EXACT**2) ** -0.5
        _, order, rank, _ = lapack.dpstrf((matrix * scale * scale[:, None]).T, tol=EXACT, overwrite_a=True)
        independent: Array = self._free[order[: max(rank, 1)] - 1]
        return independent

    def _descend(self, varied: Array, direction: Direction, gap: float) -> None:
        """Change the weights of these links, for as long as the miss falls.

        A link's own miss is added to its curvature, so that no step moves its weight by very much.
        """
        misses, links, wanted = [self.miss], self._links[:, varied], self._wanted[varied]
        least_damping = EXACT * wanted + (wanted == 0)
        while not self._is_done(gap) and len(misses) < MOST_STEPS:
            excess, change = self._excess[varied], np.zeros(len(self.weight))
            change[varied] = direction(links, excess, np.abs(excess) + least_damping, len(misses))
            self._advance(change)
            misses.append(self.miss)
            if len(misses) > PATIENCE and min(misses[-PATIENCE:]) > min(misses[:-PATIENCE]) / 2:
                break

    def _by_factors(self, links: Sparse, excess: Floats, damping: Floats, step: int) -> Floats:
        matrix = self._responses.matrix(links)
        matrix.flat[:: len(matrix) + 1] += LIGHTER_DAMPING * damping
        _, direction, failure = lapack.dposv(matrix.T, -excess, overwrite_a=True)
        return np.zeros(len(excess)) if failure else np.asarray(direction)

    def _by_products(self, links: Sparse, excess: Floats, damping: Floats, step: int) -> Floats:
        sums, shape, respond = links.T, (len(excess),) * 2, self._responses.to
        diagonal = sums @ self._responses.variances() + damping
        hessian = LinearOperator(shape, lambda x: sums @ respond(links @ x) + damping * x, dtype=float)
        scaling = LinearOperator(shape, lambda x: x / diagonal, dtype=float)
        products = min(MORE_PRODUCTS * step, MOST_PRODUCTS)
        direction: Floats = cg(hessian, -excess, rtol=0.1, maxiter=products, M=scaling)[0]
        return direction

    def _carried(self, weight: Floats) -> Floats:
        flow: Floats = self._sums @ self._responses.load(self._links @ weight)
        return flow

    def _advance(self, change: Floats) -> None:
        """Halve the step while it ends on a slope that rises half as steeply as the first one fell."""
        slope = self._excess @ change
        while (
            (excess := self._carried(self.weight + change) - self._due) @ change > abs(slope) / 2 > EXACT**2
        ):
            change, slope = change / 2, slope / 2
        self.weight, self._excess = self.weight + change, excess * self._is_counted
