"""Primal partitioning: a simplex that walks the networks' trees, and inverts only the binding rows.

It starts from the networks' own optimum. Each row gets a slack, and two elastic variables that let
it be broken at a penalty, which rises until none is used.
"""

import copy
import math

import numpy as np
from scipy import sparse

from ..._model.network import view_of
from ..._model.side import loops, stacked
from ..._model.solution import NetworkSolution, Status
from ..._runtime.control import WORK_PER_CALL, Control
from ..._runtime.errors import InputError, NumericalError
from ..._runtime.types import Array, Floats, Record
from ..gains.engine import MOST_PIVOTS_PER_ARC, GainEngine
from ..gains.state import Column
from ..resolver import Resolver
from ..simplex.engine import Stop
from ..simplex.forest import AT_UPPER, BASIC
from ..simplex.meter import Meter
from ..simplex.options import Options
from ..simplex.pivot import OPTIMAL, OUT_OF_PIVOTS, UNBLOCKED
from ..simplex.probe import ENTERING, ENTRIES, PIVOTS
from ..simplex.state import FROM_ROOT
from ..simplex.warm import snapshot_from
from ..standard_form import Standardized
from .blocks import Blocks, weights_of
from .common import CoupledResult, Settings, signed_right
from .partition_pivot import SLACK_ROW, KeyForest, Lines, Working, fill_working_matrix, pivot_until, reprice

PENALTIES = 1.0, 4.0, 32.0, 1024.0  # times the first
MOST_BINDING = 8192  # rows; their dense inverse then takes half a gigabyte
INVERT_EVERY = 100  # pivots, plus the size of Q, so that inverting costs no more than the updates
# A reduced cost under these shares of the typical cost and the largest is zero.
NEGLIGIBLE, NOISE = 1e-10, 1e-13
STRAIN = 1e-10  # the share of a row's terms by which it may be broken


class Partition:
    """The basis. Columns are the networks' arcs, the extras, and then each row's slack and two elastics."""

    def __init__(self, start: NetworkSolution, matrix: sparse.csc_array, unbroken: Floats) -> None:
        self.standard = standard = Standardized(start.problem)
        self.engine = engine = GainEngine(
            standard, Options(block_size=math.isqrt(len(standard.net.tail)) + 1), Meter()
        )
        engine.start(snapshot_from(start, standard), 0.0)
        (rows, columns), self.nodes = matrix.shape, engine.nodes + 1
        column_of = np.minimum(standard.parent_arcs()[engine.origin], columns)  # a supply range is in no row
        self.matrix = by_arc = sparse.hstack([matrix, sparse.csc_array((rows, 1))], "csc")[:, column_of]
        self.first_own = columns - 3 * rows
        own = (column_of >= self.first_own) & (column_of < columns)
        self.is_elastic = own & (column_of >= self.first_own + rows)
        up, down = (np.append(room, np.zeros(rows)) for room in (engine.basis.up, engine.basis.down))
        engine.basis = engine.basis._replace(up=up[: self.nodes], down=down[: self.nodes])
        engine.own_costs_and_bounds()
        slots = self.nodes + rows
        total = Column(
            np.zeros(slots, np.uint32),
            np.zeros(slots),
            np.zeros(slots),
            np.zeros(slots),
            np.zeros(slots, np.bool_),
            np.zeros(slots, np.uint32),
        )
        lines = [
            Lines(each.indptr.astype(np.int64), each.indices.astype(np.int64), each.data)
            for each in (by_arc, by_arc.tocsr())
        ]
        self.working = Working(
            lines[0],
            lines[1],
            np.where(own, (column_of - self.first_own) % max(rows, 1), SLACK_ROW),
            np.zeros(rows, np.int64),
            np.full(rows, SLACK_ROW),
            np.empty(0, np.int64),
            np.zeros(1, np.int64),
            np.empty((0, 0)),
            up,
            down,
            total,
            np.empty(0),
            np.empty(0),
        )
        place = np.full(columns + 1, -1)
        place[column_of] = np.arange(len(column_of))
        self._seat_rows(
            matrix @ standard.flow(engine.flow()) - unbroken, place[self.first_own : columns].reshape(3, -1)
        )
        self.cost, self.dual = engine.cost, np.zeros(rows)

    def _seat_rows(self, excess: Floats, places: Array) -> None:
        """Each row's slack takes what it can of the excess, and an elastic variable any rest."""
        arcs, working, (slack, above, below) = self.engine.arcs, self.working, places
        lower, upper = (np.where(slack < 0, 0, bound[slack]) for bound in (arcs.lower, arcs.upper))
        rest = excess - np.clip(excess, lower, upper)
        fits, full = (rest == 0) & (slack >= 0), slack[(rest > 0) & (slack >= 0)]
        arcs.state[full], arcs.sign[full] = AT_UPPER, -1
        working.owner[:] = np.where(fits, slack, np.where(rest > 0, above, below))
        arcs.state[working.owner], arcs.sign[working.owner] = BASIC, 0
        working.up[self.nodes :] = np.where(fits, upper - excess, math.inf)
        working.down[self.nodes :] = np.where(fits, excess - lower, np.abs(rest))

    @property
    def forest(self) -> KeyForest:
        engine = self.engine
        return KeyForest(engine.arcs, engine.basis, engine.tree, engine.scratch, engine.column)

    def set_objective(self, weight: float, penalty: float) -> None:
        self.cost = np.where(self.is_elastic, penalty, weight * self.engine.cost)

    def close_elastics(self) -> None:
        arcs, working = self.engine.arcs, self.working
        arcs.upper[self.is_elastic], arcs.sign[self.is_elastic] = 0, 0
        slots = self.nodes + np.flatnonzero(self.is_elastic[working.owner])
        working.up[slots] = working.down[slots] = 0

    def invert(self) -> None:
        """Work out the inverse, the duals and the potentials afresh."""
        working, engine, size = self.working, self.engine, int(self.working.size[0])
        if size == len(working.binding):
            if size >= MOST_BINDING:
                raise InputError(
                    f"more than {MOST_BINDING:,} rows bind, which is past partitioning's limit; use dantzig-wolfe"
                )
            room = max(2 * size, 16)
            grown: Record = {
                "binding": np.resize(working.binding, room),
                "inverse": np.zeros((room, room)),
            }
            self.working = working = working._replace(**grown, response=np.zeros(room), spare=np.zeros(room))
        matrix, rows = np.zeros((size, size)), working.binding[:size]
        fill_working_matrix(self.forest, working, matrix)
        try:
            inverse = np.linalg.inv(matrix)
        except np.linalg.LinAlgError:
            raise NumericalError("rounding made the working matrix singular; rescale the rows") from None
        inverse[np.abs(inverse) < NOISE * np.abs(inverse).max(axis=1, keepdims=True, initial=0)] = 0
        working.inverse[:size, :size] = inverse

        arcs, potential, slack = engine.arcs, engine.basis.potential, working.position == SLACK_ROW
        self.dual = np.zeros(len(slack))
        self.dual[slack] = (
            self.cost[working.owner[slack]] / working.by_arc.value[working.by_arc.first[working.owner[slack]]]
        )
        for _ in range(3):  # the second round refines the first
            arcs.cost[:] = self.cost - self.dual @ self.matrix
            reprice(self.forest)
            owned, dual = working.owner[rows], self.dual.copy()
            self.dual[rows] += (
                arcs.cost[owned]
                - potential[arcs.tail[owned]]
                + arcs.gain[owned] * potential[arcs.head[owned]]
            ) @ inverse
        self.dual = dual
        sizes = np.abs(self.cost[self.cost != 0])
        least = NEGLIGIBLE * float(np.quantile(sizes, 0.1)) if len(sizes) else 1.0
        engine.arcs = arcs._replace(negligible=least + NOISE * float(np.abs(dual).max(initial=0)))

    def run(self, control: Control) -> Stop:
        engine, tally = self.engine, self.engine.meter.tally
        while tally[PIVOTS] < MOST_PIVOTS_PER_ARC * (len(self.cost) + 100):
            self.invert()
            fresh_at, code = int(tally[PIVOTS]), -1
            pause_at = fresh_at + INVERT_EVERY + int(self.working.size[0])
            while (
                code not in (OPTIMAL, UNBLOCKED)
                and tally[PIVOTS] < pause_at
                and self.working.size[0] < len(self.working.binding)
            ):
                allowed = int(tally[PIVOTS]) if control.out_of_time() else control.max_pivots
                code = pivot_until(
                    self.forest,
                    self.working,
                    engine.pricing,
                    4 * engine.slack,
                    8 * WORK_PER_CALL,
                    allowed,
                    pause_at,
                    tally,
                )
                control.tell(f"{tally[PIVOTS]:,} pivots, {self.working.size[0]:,} binding rows")
                if code == OUT_OF_PIVOTS:
                    return Stop.LIMIT
            if code in (OPTIMAL, UNBLOCKED) and tally[PIVOTS] == fresh_at:
                return Stop.OPTIMAL if code == OPTIMAL else Stop.UNBLOCKED
        raise NumericalError("rounding errors keep the pivots from making progress; rescale the rows")

    def _slots(self) -> tuple[Array, Array, Floats]:
        """The slots that hold real arcs, those arcs, and a unit of their flow in the slot's own measure."""
        arcs, keys = self.engine.arcs, self.engine.basis.arc
        nodes = np.flatnonzero(keys < FROM_ROOT)
        unit = np.where(arcs.tail[keys[nodes]] == nodes, 1, -arcs.gain[keys[nodes]])
        rows = np.arange(len(self.dual))
        return (
            np.append(nodes, self.nodes + rows),
            np.append(keys[nodes], self.working.owner),
            np.append(unit, np.ones(len(rows))),
        )

    def _by_column(self, by_arc: Floats, fixed: Floats) -> Floats:
        fixed[self.engine.origin] = by_arc
        return self.standard.flow(fixed)

    def values(self) -> Floats:
        arcs, (slots, basic, unit) = self.engine.arcs, self._slots()
        more, less = np.where(
            unit > 0,
            [self.working.up[slots], self.working.down[slots]],
            [self.working.down[slots], self.working.up[slots]],
        ) / np.abs(unit)
        flow = np.where(arcs.state == AT_UPPER, arcs.upper, arcs.lower)
        flow[basic] = np.where(less <= more, arcs.lower[basic], arcs.upper[basic]) + np.where(
            less <= more, less, -more
        )
        return self._by_column(np.clip(flow, arcs.lower, arcs.upper), self.engine.net.lower.copy())

    def ray(self) -> Floats:
        """After UNBLOCKED."""
        total, (entering, count) = self.working.total, self.engine.meter.tally[[ENTERING, ENTRIES]]
        (slots, basic, unit), ray = self._slots(), np.zeros(len(self.cost))
        ray[basic] = np.bincount(total.node[:count], total.change[:count], len(total.node))[slots] / unit
        ray[entering] = self.engine.arcs.sign[entering]
        return self._by_column(ray, np.zeros(len(self.engine.net.lower)))


def partitioning(blocks: Blocks, settings: Settings) -> CoupledResult:
    control, low, high = settings.control, blocks.low, blocks.high
    extras = [] if blocks.extras is None else [blocks.extras]
    networks, matrices = zip(*zip(blocks.networks, blocks.matrices, strict=True), *extras, strict=True)
    kept = np.flatnonzero(np.isfinite(low) | np.isfinite(high))
    scale, dual = 1 / blocks.row_unit[kept], np.zeros(len(low))
    coupling = sparse.diags_array(scale) @ sparse.hstack(matrices, "csr")[kept]
    # A row reads: its sum - slack - above + below = the bound at which the slack is zero.
    low, high, count = low[kept] * scale, high[kept] * scale, len(kept)
    anchor, one = np.where(np.isfinite(low), low, high), sparse.eye_array(count)
    own = loops(
        np.zeros(3 * count),
        np.append(low - anchor, np.zeros(2 * count)),
        np.append(high - anchor, np.full(2 * count, math.inf)),
    )
    matrix, nodes = (
        sparse.hstack([coupling, -one, -one, one], "csc"),
        sum(each.n_nodes for each in blocks.networks),
    )

    resolver = Resolver(stacked([*networks, own]), settings.solve_network)
    start = resolver.solve(control)
    if start.status == Status.INFEASIBLE:
        offer = blocks.offer(
            0, len(blocks.networks), dual, 0.0, np.full(len(blocks.networks), -math.inf), True, control
        )
        potential = offer.potential if offer.reason else weights_of(start)[:nodes]
        return CoupledResult(
            Status.INFEASIBLE, Meter().stats("partitioning"), dual, potential, reason=offer.reason
        )
    first = start
    if settings.start is not None:  # the networks' optimum at the earlier duals nearly meets the rows
        priced = view_of(resolver.network).cost.copy()
        priced[: coupling.shape[1]] -= (settings.start.dual[kept] / scale) @ coupling
        start = copy.copy(start)
        first = resolver.solve(control, cost=priced)
        first.problem = start.problem
    basis = Partition(first, matrix, anchor)

    def is_strained() -> bool:
        values = basis.values()
        terms = abs(matrix) @ np.abs(values)
        broken = values[basis.first_own + count :].reshape(2, -1).sum(axis=0)
        return bool((broken > STRAIN * (terms + np.abs(anchor) + terms.sum() / (100 * count or 1))).any())

    stop = Stop.OPTIMAL
    for weight, penalty in [*((1.0, each * blocks.first_penalty) for each in PENALTIES), (0.0, 1.0)]:
        if stop != Stop.LIMIT and is_strained():
            basis.set_objective(weight, penalty)
            stop = basis.run(control)
    feasible = not is_strained()
    if feasible and stop != Stop.LIMIT:
        basis.close_elastics()
        basis.set_objective(1.0, 0.0)
        stop = basis.run(control)
    status = {Stop.LIMIT: Status.LIMIT, Stop.UNBLOCKED: Status.UNBOUNDED}.get(
        stop, Status.OPTIMAL if feasible else Status.INFEASIBLE
    )
    dual[kept] = basis.dual * scale
    stats = basis.engine.meter.stats("partitioning", rows=int(basis.working.size[0]))
    result = CoupledResult(
        status,
        stats,
        signed_right(dual, blocks.low, blocks.high),
        basis.engine.basis.potential[:nodes].copy(),
    )
    result.values, result.feasible = basis.values()[: basis.first_own], feasible
    if status == Status.UNBOUNDED:
        result.ray = basis.ray()[: basis.first_own]
    elif (
        status == Status.LIMIT
    ):  # a basis that is not optimal proves little, but the networks' own optimum is a bound
        result.dual, result.potential = (
            0 * dual,
            weights_of(start)[:nodes] if start.certificate else start.potential[:nodes],
        )
        result.lower_bound = start.lower_bound
    return result
