"""What the methods for coupled networks share."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..._model.network import Network, view_of
from ..._model.numbers import show
from ..._model.routes import PathFlows
from ..._model.solution import Stats, Status, relative_gap
from ..._runtime.cluster.pools import Pool
from ..._runtime.cluster.rounds import gather
from ..._runtime.control import Control
from ..._runtime.errors import NumericalError
from ..._runtime.types import Array, Client, Floats, Mask, Scalar, Sparse
from ..base import NetworkSolver

LEAST_GAP = 1e-9  # rounding leaves no smaller gap provable


class NoProof(NumericalError):
    def __init__(self, cause: str = "flows without a bound keep it from a proof") -> None:
        super().__init__(cause)


class Settings(NamedTuple):
    control: Control
    gap: float
    max_iterations: float
    allocation: str
    method: str
    client: Client | None
    solve_network: NetworkSolver
    start: "CoupledStart | None" = None


class CoupledStart(NamedTuple):
    """From an earlier answer: the duals of the rows, and its flows if they still fit the subproblems."""

    dual: Floats
    values: Floats | PathFlows | None = None


@dataclass
class CoupledResult:
    """A method's result. With INFEASIBLE, `dual` and `potential` prove it under costs of zero."""

    status: Status
    stats: Stats
    dual: Floats
    potential: Floats = field(default_factory=lambda: np.empty(0))
    values: Any = None  # of all networks' arcs; for paths, their owners, amounts and arcs
    feasible: bool = False
    lower_bound: float = -math.inf
    ray: Floats | None = None
    reason: str = ""  # if one network is infeasible by itself
    has_stalled: bool = False  # the status is LIMIT, but no limit of the user's was reached


class Offer(NamedTuple):
    """The subproblems' reply to one set of duals. An *owner* is a network, or a demand between two nodes."""

    least: Floats  # by owner: its least priced cost; infinite if it is infeasible or unbounded
    owner: Array  # this and the next four are by new column
    cost: Floats
    usage: Sparse  # of the rows
    detail: Sparse  # of the arcs
    is_ray: Mask
    potential: Floats  # only on request, or to prove an infeasible network so
    reason: str = ""
    pivots: int = 0

    def some(self, chosen: Array) -> "Offer":
        return self._replace(
            **{name: getattr(self, name)[chosen] for name in ("owner", "cost", "usage", "detail", "is_ray")}
        )


def joined(*offers: Offer) -> Offer:
    owner, cost, is_ray = (
        np.concatenate([getattr(each, name) for each in offers]) for name in ("owner", "cost", "is_ray")
    )
    usage, detail = (
        sparse.vstack([getattr(each, name) for each in offers], "csr") for name in ("usage", "detail")
    )
    return offers[0]._replace(owner=owner, cost=cost, usage=usage, detail=detail, is_ray=is_ray)


class Subproblems:
    """The static data of a decomposition, which goes to each worker once."""

    size: Floats  # by owner: what its columns' weights add up to
    low: Floats
    high: Floats
    extras: tuple[Network, Sparse] | None = (
        None  # a network of self-loops, and their matrix: variables that the master keeps
    )
    row_unit: Floats  # by row: a typical entry
    first_penalty: float  # for breaking a row by that unit
    has_potentials = False
    rows_first = False  # the subproblems are dear, so they wait until the master violates no row
    smoothing = 0.0  # the share of the best duals so far in those that are priced

    def split(self, parts: int) -> list[tuple[int, int]]:
        """Ranges of owners, of about equal work."""
        raise NotImplementedError

    def offer(
        self,
        start: int,
        stop: int,
        dual: Floats,
        weight: float,
        bar: Floats,
        with_potential: bool,
        control: Control,
    ) -> Offer:
        """Price these owners with costs times `weight`, and give each a column if it beats its `bar`."""
        raise NotImplementedError

    def is_congested(self, first: Offer) -> bool:
        """Whether rough prices are worth finding before the first master."""
        return False

    def columns_of(self, values: Floats | PathFlows) -> tuple[Offer, Floats]:
        """The inverse of `values`: columns, by owner, and their weights."""
        raise NotImplementedError

    def stranded(self, least: Floats) -> str:
        """Why some owner has no column at all, if its offer does not say."""
        return ""

    def unsolved(self) -> tuple[Floats | PathFlows, Floats]:
        """Values and potentials to show if a limit comes before there are any."""
        raise NotImplementedError

    def values(self, owner: Array, amount: Floats, detail: Sparse, extra: Floats) -> Floats | PathFlows:
        """`CoupledResult.values` from the weights of some columns."""
        raise NotImplementedError


def _offer(subproblems: Subproblems, arguments: Any) -> Offer:
    start, stop, rows, duals, *rest = arguments
    dual = np.zeros(len(subproblems.low))
    dual[rows] = duals
    return subproblems.offer(start, stop, dual, *rest)


class Pricer:
    """Asks all subproblems at once. Only the duals that are not zero travel, and the bars."""

    def __init__(self, subproblems: Subproblems, pool: Pool, control: Control) -> None:
        self.subproblems, self.pool, self.control, self.pivots = subproblems, pool, control, 0
        self.parts = subproblems.split(pool.width)
        pool.share(subproblems)

    def __call__(
        self, dual: Floats, weight: float, bar: Floats | float = -math.inf, with_potential: bool = False
    ) -> Offer:
        rows, bar = np.flatnonzero(dual), np.broadcast_to(bar, len(self.subproblems.size))
        asked = [
            (
                start,
                stop,
                rows,
                dual[rows],
                weight,
                bar[start:stop],
                with_potential,
                self.control.inner(len(self.parts)),
            )
            for start, stop in self.parts
        ]
        offers = gather(self.pool, _offer, asked)
        self.spend(sum(each.pivots for each in offers))
        if len(offers) == 1:
            return offers[0]  # type: ignore[no-any-return]
        fields: list[Any] = [
            sparse.vstack(each, "csr") if sparse.issparse(each[0]) else np.concatenate(each)
            for each in list(zip(*offers, strict=True))[:7]
        ]
        return Offer(*fields)._replace(reason=next((each.reason for each in offers if each.reason), ""))

    def spend(self, pivots: int) -> None:
        self.pivots += pivots
        self.control.spend(pivots)

    def bound(self, offer: Offer, dual: Floats, weight: float) -> tuple[float, float]:
        """The Lagrangian at the duals that this offer answered, and the size of its terms."""
        problem = self.subproblems
        terms = [problem.size * offer.least, _least(dual, problem.low, problem.high)]
        if problem.extras is not None:
            loops, matrix = problem.extras
            reduced, sizes = (
                weight * view_of(loops).cost - dual @ matrix,
                np.abs(weight * view_of(loops).cost) + np.abs(dual) @ abs(matrix),
            )
            terms.append(
                _least(
                    np.where(np.abs(reduced) > LEAST_GAP * sizes, reduced, 0),
                    view_of(loops).lower,
                    view_of(loops).upper,
                )
            )
        joined = np.concatenate(terms)
        return (
            (float(joined.sum()), float(np.abs(joined).sum()))
            if np.isfinite(joined).all()
            else (-math.inf, 0.0)
        )

    def refutation(self, dual: Floats, stats: Stats) -> CoupledResult | None:
        """The result, if these duals prove that no flow fits."""
        dual = dual / (np.abs(dual).max(initial=0) or 1)
        offer = self(dual, 0.0, with_potential=True)
        bound, size = self.bound(offer, dual, 0.0)
        return (
            CoupledResult(Status.INFEASIBLE, stats, dual, offer.potential)
            if bound > LEAST_GAP * size
            else None
        )


def power_of_two(values: Scalar) -> Scalar:
    """The nearest one. Scaling by it rounds nothing."""
    return 2.0 ** np.round(np.log2(values))


def row_scales(matrix: Sparse) -> Floats:
    """What brings each row's mean entry near 1."""
    sums, counts = abs(matrix).sum(axis=1), (matrix != 0).sum(axis=1)
    scales: Floats = 1 / power_of_two(np.where(counts, sums, 1) / np.maximum(counts, 1))
    return scales


def typical_cost(costs: Array) -> float:
    sizes = np.abs(costs[costs != 0])
    return float(np.median(sizes)) if len(sizes) else 1.0


def _least(rate: Floats, lower: Floats, upper: Floats) -> Floats:
    return rate[rate != 0] * np.where(rate > 0, lower, upper)[rate != 0]  # type: ignore[no-any-return]


def signed_right(dual: Floats, low: Floats, high: Floats) -> Floats:
    """Clear what an LP solver's tolerance leaves on the side where a row has no bound."""
    return np.clip(dual, np.where(high < math.inf, -math.inf, 0), np.where(low > -math.inf, math.inf, 0))


def is_close(lower: float, upper: float, size: float, gap: float) -> bool:
    return upper < math.inf and relative_gap(lower + 1e-11 * size, upper) <= gap


def tell_bounds(control: Control, iteration: int, lower: float, upper: float) -> None:
    control.tell(f"round {iteration}, between {show(lower)} and {show(upper)}")
