"""The two methods for a design. They share their start: the lowest bounds, and a first design by slope scaling."""

import dataclasses
import math
import threading
from collections.abc import Callable

import numpy as np
from scipy import sparse

from ..._model.certificates import Conflict
from ..._model.design.switched import Switched, SwitchedSolution
from ..._model.linear import LinearProgram
from ..._model.solution import Status, claim_of, relative_gap
from ..._runtime.control import LimitReached
from ..._runtime.errors import NumericalError, warn
from ..._runtime.types import Array, Floats
from ..base import IterativeOptions, NoOptions, Request
from ..coupled.general import solve_with_highs
from .best import Best
from .bounds import by_rows, tightened
from .conflict import conflict_in
from .dicuts import Cuts
from .kept import KeptFlows
from .relaxation import Relaxation
from .repair import repair
from .root import Root
from .search import Point, Search
from .strong import Strong
from .tree import Tree, Unbounded

DEFAULT_GAP = 1e-9
MANY_COLUMNS = 30_000  # from here on, HiGHS takes seconds for the relaxation, so the local search goes first
MOST_MOVES = 400  # solves of the flows, before HiGHS takes over
STEPS = 300  # toward rough prices, between looks at the bound
WIDE, CUT_ROUNDS = 0.05, 4  # the local search looks for cuts while its gap is so wide
PATIENCE = 8  # rounds of the local search in which the gap must shrink by a fiftieth


def solve_by_branch_and_cut(problem: Switched, _: NoOptions, request: Request) -> SwitchedSolution:
    return _answer(Designer(problem, "branch-and-cut", request), Designer.branch_and_cut)


def solve_by_local_search(problem: Switched, options: IterativeOptions, request: Request) -> SwitchedSolution:
    designer = Designer(problem, "local-search", request)
    return _answer(designer, lambda own: own.local_search(options.max_iterations or math.inf))


def _answer(designer: "Designer", work: Callable[["Designer"], None]) -> SwitchedSolution:
    problem, best = designer.problem, designer.best
    try:
        is_feasible = designer.begin()
        if is_feasible:
            work(designer)
        if best.values is None and (best.bound == math.inf or not is_feasible):
            nothing = np.empty(0, np.int64)
            conditions = conflict_in(problem, designer.control) if is_feasible else nothing
            if is_feasible and not len(conditions):
                raise NumericalError("HiGHS finds no design, though the flows are feasible with all open")
            proof = Conflict("No design is feasible.", conditions, nothing, nothing)
            return SwitchedSolution(problem, Status.INFEASIBLE, best.stats, certificate=proof)
    except Unbounded as found:
        return SwitchedSolution(problem, Status.UNBOUNDED, best.stats, flow=found.choice.astype(np.int64))
    except LimitReached:
        pass
    except KeyboardInterrupt:
        if best.values is None or threading.current_thread() is not threading.main_thread():
            raise
        best.stats.details["interrupted"] = True
        warn("interrupted; the answer is the best design so far")
    return best.solution()


class Designer:
    def __init__(self, problem: Switched, method: str, request: Request) -> None:
        self.problem, self.request, self.control = problem, request, request.control
        self.best = Best(problem, method, DEFAULT_GAP if request.gap is None else request.gap, self.control)

    def begin(self) -> bool:
        """Return whether the flows are feasible when all is open."""
        self.model = model = Strong(self.problem, tightened(self.problem, self.problem.flows._program()))
        self.search = search = self._search_on(np.arange(model.n_flows))
        self.first = search.spread_evenly()
        if self.first is None:
            status = solve_with_highs(model.flows, self.control).status
            self.control.check_time()
            return status != Status.INFEASIBLE
        # The final solve of the flows takes about as long as this start did.
        self.control.deadline -= min(self.control.seconds, (self.control.deadline - self.control.started) / 5)
        self.first_duals = search.kept.duals(model.program)
        weakest = (
            search.cost @ self.first.flow
            + (search.fixed / search.most * ~model.is_loose) @ self.first.passing
        )
        if not model.is_loose.any():
            self.best.raise_bound(float(weakest), "a linear relaxation")
        if self.request.start is not None and (choice := claim_of(self.request.start).flow) is not None:
            search.with_open(choice[: model.n_switches] > 0)
        return True

    def _search_on(self, columns: Array) -> Search:
        return Search(self.model, KeptFlows(self.model, columns, self.request), self.best)

    def _tighten_by_cost(self) -> None:
        """Where nothing else limits the flows, the best design's cost may: no better one can afford more of them."""
        model, flows = self.model, self.model.flows
        is_loose = (1.0 * model.is_loose @ self.problem.use > 0) & (flows.upper > model.vast / model.n_flows)
        if not is_loose.any() or self.best.values is None:
            return
        cost = self.best.cost + 1e-6 * float(np.abs(flows.cost) @ np.abs(self.best.values[: model.n_flows]))
        matrix = sparse.vstack([flows.matrix, flows.cost[None]], "csc")
        low, high = np.append(flows.low, -math.inf), np.append(flows.high, cost)
        try:
            result = solve_with_highs(
                LinearProgram(matrix, -1.0 * is_loose, flows.lower, flows.upper, low, high), self.control
            )
        except NumericalError:
            return
        if result.status == Status.OPTIMAL and result.values is not None:
            most = (1 + 1e-6) * float(result.values[is_loose].sum())
            upper = by_rows(flows, np.where(is_loose, np.minimum(flows.upper, most), flows.upper))
            self.model = Strong(self.problem, dataclasses.replace(flows, upper=upper))

    def branch_and_cut(self) -> None:
        best, search = self.best, self.search
        if self.first is not None and self.model.n_flows > MANY_COLUMNS:
            self.local_search(math.inf)
        elif self.first is not None:
            search.scale_slopes(search.fixed / search.most)
        if best.is_close:
            return
        self._tighten_by_cost()
        root = Root(self.model, best, self.control)
        if root.is_solved:
            root.add_pairs()
            self._round(root.values, 0)
            root.add_dicuts(is_mixed=False)
            self._round(root.values, 0)
            root.add_dicuts(is_mixed=True)
            self._round(root.values, MOST_MOVES)
        if not best.is_close:
            Tree(self.model, best, self.control).search(root.program())

    def _round(self, values: Floats, solves: float) -> Point | None:
        """A design from the values of a relaxation."""
        if self.first is None or self.best.is_close:
            return None
        search, shares = self.search, values[self.model.switches].clip(0, 1)
        point = search.from_shares(shares, self.problem.use @ values[: self.model.n_flows])
        return point and search.descend(point, np.where(shares > 0.01, shares, 0), solves)

    def local_search(self, rounds: float) -> None:
        best, model = self.best, self.model
        if (
            self.first is None
        ):  # some flows earn without limit, and only a search can tell whether a design allows them
            return Tree(model, best, self.control).search(model.program)
        relaxation = Relaxation(model, self.first.flow, self.first_duals)
        gaps, cuts = list[float](), Cuts(model)
        while len(gaps) < rounds and not best.is_close:
            for _ in range(2):
                best.raise_bound(relaxation.advance(STEPS, self.control), "a Lagrangian relaxation")
            shares, was_best, values = relaxation.shares, self.search.point, relaxation.values
            if is_fresh := not len(gaps) & len(gaps) + 1:  # at ever longer intervals
                self._narrow_search(relaxation)
                values = relaxation.dived(self.search.matters, STEPS // 2, self.control) if gaps else values
            point = self._round(values, 0) if is_fresh else self.search.shaken(shares)
            if point is not None:
                self.search.descend(point, np.where(shares > 0.01, shares, 0), 10 * 2 ** min(len(gaps), 7))
            point = self.search.point
            if point is not None and (
                best.values is None or (point.cost < best.cost and point is not was_best)
            ):
                repair(self.search, point, relaxation.rate[: model.n_flows], self.control)
            best.stats.iterations += 1
            gaps.append(relative_gap(best.bound, best.cost))
            if best.bound == math.inf or (len(gaps) > PATIENCE and not gaps[-1] < 0.98 * gaps[-1 - PATIENCE]):
                return
            for _ in range(CUT_ROUNDS if gaps[-1] > WIDE else 0):
                if not len((rows := cuts.broken(relaxation.values, True, self.control)).low):
                    break
                relaxation.add(rows)
                best.raise_bound(relaxation.advance(STEPS, self.control), "a Lagrangian relaxation")

    def _narrow_search(self, relaxation: Relaxation) -> None:
        """To the columns that the relaxation finds useful, and those of the best point."""
        last = self.search
        assert last.point is not None
        self.search = self._search_on(np.union1d(relaxation.useful_columns(), last.support()))
        self.search.with_open(last.point.is_open)
