"""`Solver`: one network that is edited and solved again and again."""

import copy
import math
from typing import Self, Unpack

import numpy as np
from numpy.typing import ArrayLike

from .._checks import check_own_answer
from .._methods.dual.solve import SUCCESSIVE_PATHS
from .._methods.graph.repair import BALANCED, PAUSED, STUCK
from .._model.network import Between, Network, view_of
from .._model.solution import Attempt, NetworkSolution, Solution, Stats, Status, claim_of
from .._runtime.control import Control
from .._runtime.errors import InputError, VerificationError
from .._runtime.types import Array, Number, Record
from .._solve.front import solve
from .._solve.keywords import BatchKeywords, check_for_batch
from .._solve.table import method_named
from .editable import Editable
from .live_flow import LiveFlow

# The searches may do this share of the first solve's work, or so many passes over the arcs. Then they have lost no
# more than that against solving the whole network, which takes over.
SHARE_OF_COLD, LEAST_PASSES, LEAST_WORK = 0.2, 2, 50_000
SEARCH_WORK = 200  # the least that an edit which disturbs the optimum is taken to cost


class Solver:
    """Keeps a network and its optimum between edits, so that an edit costs only what it disturbs.

    Parameters
    ----------
    network : a `Network`. With rules or gains, each run is a warm start of the whole network
    **options : as for `solve`. They apply whenever the whole network is solved, and the limits to every run

    An edit takes an index and a number, or arrays, or a mask. A bad one raises `InputError` and changes nothing.
    `objective`, `flow`, `potential` and `solution()` first run the solver if there are edits that it has not seen.
    """

    def __init__(self, network: Network, **options: Unpack[BatchKeywords]) -> None:
        if not isinstance(network, Network):
            raise InputError(f"a Solver needs a Network, not {type(network).__name__}")
        check_for_batch(options)
        self._options: Record = dict(options)
        self._data = Editable(network)
        self._start: Solution | None = self._options.pop("start", None)
        # These three are None after an edit, until they are next needed.
        self._network: Network | None = network
        self._status: Status | None = None
        self._solution: NetworkSolution | None = None
        self._live: LiveFlow | None = None
        self._cold_work, self._control = 0, Control()

    def set_cost(self, arcs: ArrayLike, values: ArrayLike) -> None:
        places, costs = self._data.set_cost(arcs, values)
        if (live := self._edited(costs)) is not None:
            live.note(places)

    def set_bounds(
        self, arcs: ArrayLike, lower: ArrayLike | None = None, upper: ArrayLike | None = None
    ) -> None:
        """Either bound, or both. The other stays as it is."""
        places = self._data.set_bounds(arcs, lower, upper)
        if (live := self._edited()) is not None:
            live.note(places)

    def set_supply(self, nodes: ArrayLike, values: "ArrayLike | Between") -> None:
        """Fixed supplies, or ranges. The supplies need to balance only when the solver runs."""
        changed = self._data.set_supply(nodes, values)
        if (live := self._edited()) is not None:
            live.note(*changed)

    def add_arcs(
        self,
        tail: ArrayLike,
        head: ArrayLike,
        cost: ArrayLike,
        upper: ArrayLike | None = None,
        *,
        lower: ArrayLike = 0,
        gain: ArrayLike = 1,
    ) -> Array:
        """Add arcs between existing nodes, and return their numbers."""
        data = self._data
        numbers = data.add_arcs(
            tail, head, cost=cost, lower=lower, upper=math.inf if upper is None else upper, gain=gain
        )
        self._edited(data.arcs.cost[numbers + data.offset])
        return numbers

    def _edited(self, costs: Array | None = None) -> LiveFlow | None:
        self._network = self._status = self._solution = None
        live = self._live
        if live and not (
            live.layout == live.data.layout and live.data.is_plain and (costs is None or live.can_hold(costs))
        ):
            self._live = None
        return self._live

    def run(self, *, time_limit: float | None = None, max_pivots: int | None = None) -> Status:
        """Find the optimum of the network as it now is, and return the status. After a limit, it goes on from there."""
        time_limit = self._options.get("time_limit") if time_limit is None else time_limit
        max_pivots = self._options.get("max_pivots") if max_pivots is None else max_pivots
        control, live = Control(time_limit, max_pivots), self._live
        if self._status not in (None, Status.LIMIT):
            return self._status
        self._status = self._solution = None
        code, self._control = PAUSED, control
        if live is not None and max_pivots is None:
            most_work = max(SHARE_OF_COLD * self._cold_work, LEAST_PASSES * 2 * self._data.count, LEAST_WORK)
            if live.waiting * SEARCH_WORK <= 10 * most_work:
                code = live.run(control, most_work)
            if not live.repair.is_precise:
                code, self._live = PAUSED, None
        if code == BALANCED or (code == STUCK and self._data.exact):
            self._status = Status.OPTIMAL if code == BALANCED else Status.INFEASIBLE
            return self._status
        left = None if time_limit is None else max(time_limit - control.seconds, 0.0)
        return self._solve_whole(left, max_pivots).status

    def _solve_whole(self, time_limit: float | None = None, max_pivots: int | None = None) -> NetworkSolution:
        start = self._start_for(self.network)
        options: Record = self._options | {"time_limit": time_limit, "max_pivots": max_pivots}
        solution = solve(self.network, start=start, progress=False, **options)
        self._cold_work = solution.stats.work if start is None else max(self._cold_work, solution.stats.work)
        if solution.status == Status.OPTIMAL:
            self._live = LiveFlow.of(self._data, solution)
        if solution.certificate is None:
            self._start = solution
        self._status, self._solution = solution.status, solution
        return solution

    def _start_for(self, network: Network) -> Solution | None:
        """The last answer for the whole network, which has a basis. New arcs join it without flow."""
        start, name = self._start, self._options.get("method", "auto")
        if name != "auto" and "start" not in method_named(name, network).obeys:
            return None
        if start is None or start.problem.n_arcs == network.n_arcs:
            return start
        _, flow, potential = claim_of(start)
        if not self._data.is_plain or flow is None or flow.dtype.kind != self._data.arcs.flow.dtype.kind:
            return None
        flow = np.pad(flow, (0, network.n_arcs - len(flow)))
        return NetworkSolution(network, Status.LIMIT, start.stats, flow=flow, potential=potential)

    @property
    def network(self) -> Network:
        """The network as it now is."""
        self._network = self._network or self._data.network()
        return self._network

    @property
    def status(self) -> Status:
        return self._status or self.run()

    def _optimum(self) -> LiveFlow | None:
        """The flow that the searches keep, if that is the answer."""
        return self._live if self.status == Status.OPTIMAL and self._solution is None else None

    @property
    def objective(self) -> Number:
        live = self._optimum()
        return self.solution().objective if live is None else live.repair.objective

    @property
    def flow(self) -> Array:
        """A copy, which later edits leave alone."""
        live = self._optimum()
        return self.solution().flow.copy() if live is None else live.flow

    @property
    def potential(self) -> Array:
        live = self._optimum()
        return self.solution().potential.copy() if live is None else live.potential

    def solution(self) -> NetworkSolution:
        """An ordinary answer to the network as it now is, checked as `solve` checks, in a pass over all arcs."""
        if (live := self._optimum()) is not None:
            work = self._control.work
            attempt = Attempt(SUCCESSIVE_PATHS, Status.OPTIMAL.value, work)
            stats = Stats(method=SUCCESSIVE_PATHS, work=work, attempts=(attempt,))
            self._solution = _checked(self.network, live, stats)
        return self._solution or self._solve_whole()

    def copy(self) -> Self:
        """A solver in the same state, whose edits leave this one alone."""
        shared = self._data.first, self._start, self._network, self._solution
        return copy.deepcopy(self, {id(each): each for each in shared})

    def __repr__(self) -> str:
        data = self._data
        return f"<Solver: {data.n_nodes:,} nodes, {data.n_arcs:,} arcs, {self._status or 'not yet run'}>"


def _checked(network: Network, live: LiveFlow, stats: Stats) -> NetworkSolution | None:
    """A network in floats whose numbers have all become whole is solved exactly, and so not by this flow."""
    objective, flow, potential = live.repair.objective, live.flow, live.potential
    if view_of(network).exact != live.data.exact:
        return None
    solution = NetworkSolution(
        network, Status.OPTIMAL, stats, objective=objective, flow=flow, potential=potential
    )
    try:
        check_own_answer(solution)
    except VerificationError:
        return None
    return solution
