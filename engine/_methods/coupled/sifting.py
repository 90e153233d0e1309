"""Sifting: find the few arcs and shared rows that matter, and solve only those together.

1. Each network is solved alone. If that breaks no shared row, it is the optimum.
2. Cheap primal-dual steps give rough flows and prices. They go on while the set of arcs in use still shrinks fast.
3. HiGHS solves the program on those arcs, with the rows that have a price. It ends at a vertex.
4. Each network is solved again, warm, under the prices of the rows. That gives a lower bound, and the arcs that are
   missing. Rows come in when they are broken. Then back to 3.

Unlike Dantzig-Wolfe's, this master mixes arcs and not whole flows, so it needs a few rounds and not hundreds.
"""

import contextlib
import math

import numpy as np
from scipy import sparse

from ..._model.linear import program_of
from ..._model.solution import Stats, Status
from ..._runtime.control import LimitReached
from ..._runtime.errors import NumericalError
from ..._runtime.types import Floats, Mask
from .blocks import Blocks
from .common import CoupledResult, Pricer, Settings, is_close, signed_right, tell_bounds
from .multipliers import Multipliers
from .restricted import Restricted

FIRST_STEPS, MOST_STEPS = 200, 20_000
SETTLED = 0.03  # the share of the arcs in use that may still come or go, while the steps grow by half
NEARLY_BEST = 0.02  # so many arcs of low reduced cost are taken too, as a share of those in use
NEARLY_FULL = 0.5
FIRST_MARGIN, MOST_RAISES = 1.25, 8  # the penalties double, then grow fourfold, then eightfold, and so on


def sifting(price: Pricer, settings: Settings) -> CoupledResult:
    method = Sifting(price, settings)
    with contextlib.suppress(LimitReached):
        method.run()
    best = method.best
    if best.values is None and best.status == Status.LIMIT:
        raise LimitReached
    best.stats.pivots += price.pivots
    return best


class Sifting:
    def __init__(self, price: Pricer, settings: Settings) -> None:
        blocks = price.subproblems
        assert isinstance(blocks, Blocks)
        self.price, self.blocks, self.settings = price, blocks, settings
        self.best = CoupledResult(Status.LIMIT, Stats(method="sifting"), np.zeros(len(blocks.low)))
        self.upper, self.size = math.inf, 0.0
        loops = [] if blocks.extras is None else [blocks.extras]
        self.shared = sparse.hstack([*blocks.matrices, *(matrix for _, matrix in loops)], "csr")
        self.program = program_of(
            [*blocks.networks, *(each for each, _ in loops)], self.shared, blocks.low, blocks.high
        )
        self.nodes = len(self.program.low) - len(blocks.low)

    def _alone(self, dual: Floats) -> tuple[Floats, Floats]:
        """The networks' own flows under these prices, and the duals of all rows."""
        best, dual = self.best, signed_right(dual, self.blocks.low, self.blocks.high)
        offer = self.price(dual, 1.0, math.inf, True)
        if (offer.least == math.inf).any():
            potential = self.price(0 * dual, 0.0, with_potential=True).potential
            self.best = CoupledResult(Status.INFEASIBLE, best.stats, 0 * dual, potential, reason=offer.reason)
        bound, size = self.price.bound(offer, dual, 1.0)
        if bound > best.lower_bound or not len(best.potential):
            best.lower_bound, best.dual, best.potential, self.size = bound, dual, offer.potential, size
        extras = np.zeros(self.program.n_arcs - self.blocks.offsets[-1])
        flows = self.blocks.values(offer.owner, 1.0 * ~offer.is_ray, offer.detail, extras)
        return flows, np.concatenate([offer.potential, np.zeros(self.nodes - len(offer.potential)), dual])

    def _take(self, values: Floats, is_feasible: bool) -> bool:
        """Keep the best plan, and return whether it is close enough."""
        best, cost = self.best, float(self.program.cost @ values)
        if self.upper == math.inf or (is_feasible and cost <= self.upper):
            best.values, best.feasible, self.upper = values, is_feasible, cost if is_feasible else math.inf
        tell_bounds(self.settings.control, best.stats.iterations, best.lower_bound, self.upper)
        if is_close(best.lower_bound, self.upper, self.size, self.settings.gap):
            best.status = Status.OPTIMAL
        return best.status == Status.OPTIMAL

    def run(self) -> None:
        blocks, start = self.blocks, self.settings.start
        flows, duals = self._alone(np.zeros(len(blocks.low)))
        load = self.shared @ flows
        if self.best.status == Status.INFEASIBLE or self._take(
            flows, (load.clip(blocks.low, blocks.high) == load).all()
        ):
            return
        if start is not None:
            flows, duals = self._alone(start.dual)
            # Demands between pairs start from paths, which are no columns here.
            flows = start.values if isinstance(start.values, np.ndarray) else flows
        rough = self._rough(flows, duals)
        flows, duals = self._alone(rough.duals[self.nodes :])
        self._finish(self._master(rough, flows, duals))

    def _rough(self, values: Floats, duals: Floats) -> Multipliers:
        rough, control = Multipliers(self.program, values, duals), self.settings.control
        lower, upper, was_used = rough.x.lower, rough.x.upper, None
        while rough.steps < MOST_STEPS:
            rough.advance(max(FIRST_STEPS, rough.steps // 2), control)
            control.tell(f"{rough.steps:,} steps toward rough prices")
            is_used = (rough.x.stepped > lower) & (rough.x.stepped < upper)
            if was_used is not None and (is_used != was_used).sum() <= SETTLED * is_used.sum():
                break
            was_used = is_used
        self.best.stats.details["steps"] = rough.steps
        return rough

    def _master(self, rough: Multipliers, flows: Floats, duals: Floats) -> Restricted:
        """It holds the networks' own `flows`, so that it can always meet the nodes' balances."""
        program, x = self.program, rough.x
        rest = np.where(x.stepped >= x.upper, program.upper, program.lower)
        wanted: Mask = ((x.stepped > x.lower) & (x.stepped < x.upper)) | (flows != rest)
        rate = np.abs(program.cost - rough.duals @ program.matrix)
        if len(others := rate[~wanted]):
            wanted |= rate <= np.quantile(others, min(NEARLY_BEST * wanted.sum() / len(others), 1))
        # The networks' bound knows nothing of the extra variables.
        wanted[self.blocks.offsets[-1] :] = True
        # A penalty just above the rough price keeps the first duals near it, so that few useless arcs come in.
        usual = np.append(np.ones(self.nodes), self.blocks.first_penalty / self.blocks.row_unit)
        penalty = FIRST_MARGIN * np.abs(duals) + usual / 16
        master = Restricted(program, self.nodes, np.where(wanted, 0, rest), penalty)
        load = program.matrix @ rough.values
        is_tight = (duals != 0) | (load >= NEARLY_FULL * program.high) | (NEARLY_FULL * load <= program.low)
        master.add_rows(is_tight | (np.arange(len(load)) < self.nodes))
        master.add_columns(wanted)
        return master

    def _finish(self, master: Restricted) -> None:
        stats, raises = self.best.stats, 0
        stats.method = "sifting, with HiGHS on the arcs in use"
        while stats.iterations < self.settings.max_iterations:
            master.solve(self.settings.control)
            stats.iterations, stats.pivots = stats.iterations + 1, master.pivots
            stats.details |= {
                "rows": int(master.has_row[self.nodes :].sum()),
                "arcs": int(master.has_column.sum()),
            }
            dual, is_feasible = master.duals[self.nodes :], not (master.is_strained or master.broken.any())
            flows, _ = self._alone(dual)
            if is_feasible and not master.pay.any():  # HiGHS's duals hold for the whole program
                potential = master.duals[: len(self.best.potential)]
                self.best = CoupledResult(Status.OPTIMAL, stats, dual, potential, master.values, True)
                return
            if self._take(master.values.clip(self.program.lower, self.program.upper), is_feasible):
                return
            added = master.add_columns(flows != master.values) + master.add_rows(master.broken)
            # Nodes without flow have loose duals, so most arcs that seem to pay do not. They come in last.
            added = added or master.add_columns(master.pay)
            if master.is_strained and raises and (proof := self.price.refutation(dual, stats)):
                self.best = proof
                return
            if master.is_strained and raises < MOST_RAISES:
                raises += 1
                master.raise_penalty(2.0**raises)
            elif not added:
                raise NumericalError(
                    "the problem is too near the edge of feasibility to tell on which side it is"
                )
