"""The one-tree simplex on a grid. It takes pure networks too, as their flows and slopes are floats here."""

import ctypes
import math

import numba
import numpy as np

from ..._model.convex import ConvexNetwork
from ..._model.costs import Function
from ..._model.network import view_of
from ..._model.solution import Solution
from ..._runtime.control import Control
from ..._runtime.errors import InputError, NumericalError
from ..._runtime.jit import is_compiled
from ..._runtime.types import Floats
from ..gains.engine import GainEngine
from ..simplex.engine import Stop
from ..simplex.forest import AT_LOWER, BASIC
from ..simplex.meter import Meter
from ..simplex.options import Options
from ..simplex.warm import kept_by
from ..standard_form import Standardized
from .curve import CALLED, KINDS, NO_FAULT, Grid, lay, price_all_sides, shortfall

NEGLIGIBLE = 1e-13  # of the typical slope
BLOCK, CANDIDATES = 2.5, 32  # more pricing than for linear costs pays, as cycles are long here
WORK_IN_PYTHON = 20_000  # for one call of the kernel, when each pivot calls back into Python
PENALTY = 1e4  # times the largest potential, on any imbalance that rounding leaves


class Callback:
    """A function of a flow and an arc, at an address that kernels can call."""

    def __init__(self, function: Function) -> None:
        self.error: BaseException | None = None

        def guarded(x: float, arc: int) -> float:
            try:
                return np.nan if self.error else float(function(x, arc))
            except BaseException as error:  # it cannot pass through the kernel, so it is raised afterwards
                self.error = error
                return np.nan

        if is_compiled(function):
            self._compiled = numba.cfunc("float64(float64, int64)")(lambda x, arc: function(x, arc))
            self.address = self._compiled.address
        else:
            self._compiled = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double, ctypes.c_int64)(guarded)
            self.address = ctypes.cast(self._compiled, ctypes.c_void_p).value


class GridEngine(GainEngine):
    """`current` is the flow on the engine's arcs."""

    def __init__(self, problem: ConvexNetwork, start: Solution, function: Function | None) -> None:
        """`start` is a feasible answer for linear costs, and `function` the cost to call, if it is no built-in one."""
        network, cost = problem._domain, problem.cost
        self.standard = standard = Standardized(network, split=False)
        block = int(BLOCK * math.sqrt(network.n_arcs)) + 1
        super().__init__(standard, Options(block_size=block, candidates=CANDIDATES), Meter())
        self.problem, self.callback = problem, Callback(function) if function else None
        if function and not is_compiled(function):
            self.work_per_call = WORK_IN_PYTHON
        self.own_costs_and_bounds()  # they will be those of each arc's segment
        arcs, count, ranged = self.arcs, len(self.origin), standard.ranged
        is_curved = np.append(cost._curved, np.zeros(len(ranged), np.bool_))[self.origin]
        self.curve = Grid(
            arcs.tail, arcs.head, arcs.gain, arcs.cost.copy(), arcs.lower.copy(), arcs.upper.copy(),
            np.where(is_curved, self.origin, -1), np.zeros(count), np.zeros(count, np.int64), np.zeros(count),
            np.zeros(count), np.array([NO_FAULT]), CALLED if function else KINDS[type(cost).__name__], cost._table,
            self.callback.address if self.callback else 0, 1.0, problem.integer, 0.0,
        )  # fmt: skip
        flow, nodes = start._flow.astype(float), network.n_nodes  # type: ignore[union-attr]
        outflow = np.bincount(network.tail, flow, nodes) - np.bincount(
            network.head, flow * network.gain, nodes
        )
        self.current = np.append(flow, outflow[ranged])[self.origin].clip(arcs.lower, arcs.upper)
        for bound in arcs.lower, arcs.upper:  # only rounding keeps these supplies off their bounds
            is_at = np.isclose(self.current, bound, 0, 1e-13 * np.abs(flow).max(initial=0))
            self.current[is_at] = bound[is_at]
        kept = kept_by(start)
        assert kept is not None
        is_basic = kept.snapshot.state == BASIC
        is_basic[kept.split] |= is_basic[len(is_basic) - len(kept.split) :]
        arcs.state[:] = np.where(is_basic[self.origin], BASIC, AT_LOWER)
        self._rooted = np.zeros(nodes + 1, np.bool_)

    def regrid(self, spacing: float) -> None:
        self.curve = self.curve._replace(spacing=float(spacing))
        lay(self.curve, self.arcs, self.current)
        slopes = np.abs(self.arcs.cost[self.arcs.cost != 0])
        negligible = NEGLIGIBLE * (float(np.median(slopes)) if len(slopes) else 1.0)
        self.curve, self.arcs = (
            self.curve._replace(negligible=negligible),
            self.arcs._replace(negligible=negligible),
        )
        self.penalty = PENALTY * float(np.abs(self.basis.potential).max() + slopes.max(initial=1))
        self._settle(self._rooted.copy())
        self._build()

    def _build(self) -> None:
        price_all_sides(self.curve, self.arcs)
        self.check()
        super()._build()

    def _watch_for_loops(self) -> None:
        self.check()
        super()._watch_for_loops()

    def check(self) -> None:
        if self.callback and self.callback.error:
            raise self.callback.error
        if (arc := int(self.curve.fault[0])) != NO_FAULT:
            if self.callback is None:  # the costs that come with spanflow are convex
                raise NumericalError(f"rounding has swamped the slope of arc {arc}")
            raise InputError(
                f"the cost of arc {arc} ({view_of(self.problem.network).name_arc(arc)}) is not convex, or not finite"
            )

    def solve_round(self, control: Control) -> Stop:
        stop = self.run(control)
        if stop == Stop.LIMIT:
            self.refresh()
        self.current, self._rooted = self.ledger.flow.copy(), self.ledger.rooted
        return stop

    def network_flow(self) -> Floats:
        flow = self.net.lower.copy()
        flow[self.origin] = self.current
        return flow[: self.problem.n_arcs]

    def gap_at(self, potential: Floats) -> float:
        """The objective less the bound that these potentials, in the engine's numbering, prove."""
        gap = shortfall(self.curve, self.current, potential, np.empty(5), np.empty(5))
        self.check()
        return max(gap, 0.0)
