"""The answer to a design."""

import copy
import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from ..._runtime.errors import NoSolutionError
from ..._runtime.types import Array, DataFrame, Floats, Label, Mask, Number
from .. import door
from ..certificates import Certificate
from ..labels import LISTED, listing
from ..multi import Multicommodity
from ..network import network_of
from ..numbers import show
from ..plan.problem import Plan
from ..plan.solution import PlanSolution
from ..reduction import Reduced
from ..routes import Route, decompose
from ..solution import BoundedSolution, Solution, Status, added_up, relative_gap
from ..usage import node_flows
from .decisions import Decisions
from .problem import Design, Terms
from .switched import SwitchedSolution

ROUNDING = 1e-9  # of the largest amount: less does not count as a use


class DesignSolution(Reduced, BoundedSolution):
    """The answer to a `Design`. `verify()` proves all but `lower_bound`, which is the word of the search.

    `potential`, `bottlenecks()`, `cost_range()` and `demand_cost()` are those of the chosen design.
    """

    problem: Design
    _format_version = 2

    def __init__(
        self,
        problem: Design,
        parts: list[Solution],
        decisions: Decisions,
        status: Status,
        proof: Certificate | None,
    ) -> None:
        search = self._search = cast(SwitchedSolution, parts[0])
        self.problem, self._parts, self._decisions, self._target_gap = (
            problem,
            parts,
            decisions,
            search._target_gap,
        )
        stats = added_up([each.stats for each in parts])
        stats.method, stats.iterations, stats.details = (
            search.stats.method,
            search.stats.iterations,
            search.stats.details,
        )
        stats.attempts = search.stats.attempts
        stats.details |= {"flows_by": parts[1].stats.method} if len(parts) > 1 else {}
        if proof is not None or len(parts) == 1:
            bound = None if proof is not None else search.lower_bound
            Solution.__init__(self, problem, status, stats, certificate=proof, lower_bound=bound)
            return
        objective = self._chosen.objective + self.fixed_cost
        size = abs(self._chosen.objective) + self.fixed_cost
        bound = objective if search.lower_bound >= objective - ROUNDING * size else search.lower_bound
        status = Status.OPTIMAL if relative_gap(bound, objective) <= self._target_gap else Status.LIMIT
        Solution.__init__(
            self,
            problem,
            status,
            stats,
            objective=objective,
            flow=self._chosen.flow,
            feasible=True,
            lower_bound=bound,
        )

    @property
    def _chosen(self) -> Solution:
        """The answer to the base under the chosen design."""
        if len(self._parts) == 1 or self._parts[-1].certificate is not None:
            raise NoSolutionError(f"there is no design. {self.message}")
        return self._parts[-1]

    @cached_property
    def _as_flows(self) -> Solution:
        """The same flows, or the same certificate, beside the base's own bounds."""
        shown = copy.copy(self._parts[-1] if self.certificate and len(self._parts) > 1 else self._chosen)
        shown.problem = self.problem._flows
        return shown

    @cached_property
    def _passing(self) -> dict[bool, Floats]:
        """For the lanes and for the sites, by product, period and place."""
        chosen = self._chosen
        if isinstance(chosen, PlanSolution):
            return {True: chosen._amounts["shipped"] + chosen._amounts["returned"], False: chosen._throughput}
        flow = chosen.flow.astype(float)
        return {True: np.abs(flow)[None, None], False: node_flows(self.problem.network, flow)[1][None, None]}

    def _amount_at(self, terms: Terms) -> Floats:
        amounts = np.zeros(terms.size)
        for on_lanes, passing in self._passing.items():
            for axis in 0, 1:  # the sum comes last, where `EVERY` finds it
                passing = np.concatenate([passing, passing.sum(axis, keepdims=True)], axis)
            own = terms.on_lanes == on_lanes
            amounts[own] = passing[terms.product[own], terms.period[own], terms.place[own]]
        return amounts

    @cached_property
    def _is_open(self) -> Mask:
        """By switch."""
        keys, choice = self._decisions.keys, cast(Array, self._search._flow)
        return self._search.problem.without_idle(choice[: keys.size] > 0, self._amount_at(keys) > 0)

    @property
    def _opened(self) -> Terms:
        return self._decisions.keys.where(self._is_open)

    def _open_places(self, on_lanes: bool) -> Mask:
        passing, opened = self._passing[on_lanes].sum(axis=(0, 1)), self._opened
        is_open: Mask = passing > ROUNDING * passing.max(initial=0)
        is_open[opened.place[opened.on_lanes == on_lanes]] = True
        return is_open

    @property
    def open(self) -> Mask:
        """By arc: whether it carries anything, or is kept open by a rule."""
        return self._open_places(True)

    @property
    def open_nodes(self) -> Mask:
        """Likewise by node."""
        return self._open_places(False)

    @property
    def _decided(self) -> tuple[bool, Array]:
        """The sites that have a decision, or else the lanes; and which of the two it is."""
        terms = self.problem._terms
        keys = Terms.joined(self._decisions.keys, terms["fixed_cost"], terms["min_if_used"])
        on_lanes = bool(keys.on_lanes.all())
        return on_lanes, np.unique(keys.place[keys.on_lanes == on_lanes])

    @property
    def _open_names(self) -> str:
        on_lanes, places = self._decided
        places = places[self._open_places(on_lanes)[places]]
        return listing(
            [self.problem._name(on_lanes, place) for place in places[:LISTED].tolist()], len(places)
        )

    @property
    def fixed_cost(self) -> Number:
        """The sum of the fixed costs that are paid."""
        paid = self._search.problem.fixed[self._is_open]
        is_exact = isinstance(self._chosen.objective, int) and not (paid % 1).any()
        return sum(map(int, paid.tolist())) if is_exact else math.fsum(paid)

    @property
    def variable_cost(self) -> Number:
        """The rest of the objective, before any revenue is taken off."""
        return self._chosen.cost if isinstance(self._chosen, PlanSolution) else self._chosen.objective

    @property
    def revenue(self) -> float:
        return self._chosen.revenue if isinstance(self._chosen, PlanSolution) else 0.0

    @property
    def profit(self) -> Number:
        """Minus the objective."""
        return 0 - self.objective

    @property
    def unserved(self) -> float:
        return self._chosen.unserved if isinstance(self._chosen, PlanSolution) else 0.0

    @property
    def shipped(self) -> Array:
        """By product, period and arc."""
        return self._chosen.shipped if isinstance(self._chosen, PlanSolution) else self.flow[None, None]

    def _by_place(self, values: Array) -> Array:
        """A network that was solved as a plan has no products or periods to show."""
        is_flat = values.ndim == 3 and self.problem._flows is not self.problem.base
        return (
            values[:, 0]
            if isinstance(self.problem.base, Multicommodity)
            else values[0, 0]
            if is_flat
            else values
        )

    @property
    def potential(self) -> Array:
        return self._by_place(self._chosen.potential)

    @cached_property
    def reduced_cost(self) -> Array:
        return self._by_place(self._chosen.reduced_cost)

    @property
    def history(self) -> DataFrame:
        """The gap as it closed: `seconds`, the best design's `objective`, the `lower_bound` and their `gap`."""
        return door.design_history(self)

    def decisions(self) -> DataFrame:
        """A row for each decision: the site or lane, whether it is `open`, its `fixed_cost` and its `flow`."""
        return door.decision_frame(self)

    def tables(self) -> dict[str, DataFrame]:
        """By name: the two of `to_frames()`, the decisions, and the summaries that a plan has."""
        return door.design_tables(self)

    def cost_to_force(
        self, nodes: Iterable[Label] | None = None, arcs: ArrayLike | None = None, **keywords: Any
    ) -> DataFrame:
        """What it costs to decide each of these the other way, with all else chosen anew. Each row takes a solve.

        By default these are all sites that have a decision. The `keywords` are those of `solve`.
        """
        return door.cost_to_force(self, nodes, arcs, keywords)

    def bottlenecks(self, top: int | None = 20, *, by_period: bool | None = None) -> DataFrame:
        return door.design_bottlenecks(self, top, by_period)

    def cost_range(self, arcs: ArrayLike | None = None) -> DataFrame:
        return noted(self._chosen.cost_range(arcs))

    def demand_cost(self, source: Label = None) -> DataFrame:
        return noted(self._chosen.demand_cost(source))

    def cost_to_serve(self) -> DataFrame:
        """As for the base. Fixed costs are not shared out."""
        return self._as_flows.cost_to_serve()

    def decompose(self) -> list[Route]:
        base = self.problem.base
        is_single = self.problem._dimensions == (1, 1) and network_of(base) is base
        return decompose(self.problem.network, self.flow) if is_single else self._as_flows.decompose()

    @property
    def _table_names(self) -> tuple[str, str]:  # type: ignore[override]
        return PlanSolution._table_names if isinstance(self.problem._flows, Plan) else Solution._table_names

    @property
    def message(self) -> str:
        if self.certificate is not None:
            return super().message
        if not self.feasible:
            return f"Stopped at a limit, before any design was found. None costs less than {show(self.lower_bound)}."
        terms, counts = self.problem._terms, []
        keys = Terms.joined(
            terms["fixed_cost"], terms["min_if_used"], *(each.terms for each in self.problem._counts)
        )
        for on_lanes, word in (False, "sites"), (True, "lanes"):
            if len(places := np.unique(keys.place[keys.on_lanes == on_lanes])):
                counts.append(f"{self._open_places(on_lanes)[places].sum():,} of {len(places):,} {word}")
        opened = f", with {' and '.join(counts)} open" * bool(counts)
        worth = f"a cost of {show(self.objective)}"
        if self.revenue:
            worth = f"a {'profit' if self.profit >= 0 else 'loss'} of {show(abs(self.profit))}"
        start = "Optimal" if self.status == Status.OPTIMAL else "The best design found is"
        gap = f" to within a gap of {self.gap:.2g}" * (self.gap > 1e-9 and self.status == Status.OPTIMAL)
        text = f"{start}{gap}{',' * (start == 'Optimal')} at {worth}{opened}. Fixed costs are {show(self.fixed_cost)}."
        text += f" Of the demand, {show(self.unserved)} goes unserved." * bool(self.unserved)
        word = self.stats.details.get("bound_by", "HiGHS")
        return f"{text} That no design costs less than {show(self.lower_bound)} is the word of {word}."

    @property
    def _size(self) -> str:
        size = self._parts[-1]._size if len(self._parts) > 1 else super()._size
        return f"{size}, {self._decisions.keys.size + self._decisions.batches.size:,} decisions"


def noted(frame: DataFrame) -> DataFrame:
    """After a change, another design may be better."""
    return frame.assign(holds_for="the chosen design")
