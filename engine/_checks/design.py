"""Check a design in its own terms: that it keeps its conditions, what it costs, and that its flows are the best for it.

The bound on other designs, and a `Conflict`, are the word of the search. They are only held against the rest.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from .._model.certificates import Conflict
from .._model.design.problem import Design, Terms
from .._model.design.solution import DesignSolution
from .._model.design.switched import SwitchedSolution
from .._model.network import network_of
from .._model.plan.problem import EVERY, Plan
from .._model.plan.solution import PlanSolution
from .._model.solution import Solution, Status, relative_gap
from .._model.usage import node_flows
from .._runtime.types import Array, Floats, Mask
from .basics import require
from .claims import allowed_gap
from .floats import LOOSE

Cells = dict[bool, Floats]  # for the lanes and for the sites: by product, period and place


def check_design(solution: DesignSolution, check: Callable[[Solution], float]) -> float:
    """`check` proves an answer to the base."""
    design, last = solution.problem, solution._parts[-1]
    if len(solution._parts) == 1:
        is_conflict = isinstance(solution.certificate, Conflict) and solution.status == Status.INFEASIBLE
        require(is_conflict or solution.status == Status.LIMIT, "there are no flows for this status")
        require(
            not solution.feasible and solution.upper_bound == math.inf,
            "a design without flows is not feasible",
        )
        return 0.0 if is_conflict else math.inf
    check(last)
    if solution.status == Status.INFEASIBLE:
        require(
            last.problem is design._flows and last.status == solution.status,
            "the base is not proven infeasible",
        )
        return 0.0
    if solution.status == Status.UNBOUNDED:
        require(last.status == solution.status, "the flows of the design are not proven unbounded")
        return 0.0
    require(
        last.status == Status.OPTIMAL and solution.feasible,
        "the flows are not proven the best for the design",
    )
    require(np.array_equal(solution.flow, last.flow), "the flow is not the one that is proven")
    books = Books(design, last, solution._opened)
    books.check_conditions()
    keys = solution._decisions.keys
    books.check_narrowing(last, keys.where(solution._search.flow[: keys.size] == 0))
    costs = design._terms["fixed_cost"]
    paid = math.fsum(costs.value[books.is_open(costs)])
    rounding = 1e-9 * (abs(last.objective) + paid)
    cost = last.objective + paid
    require(abs(solution.objective - cost) <= rounding, f"the design costs {cost}, not {solution.objective}")
    gap = relative_gap(solution.lower_bound, solution.objective)
    require(
        solution.lower_bound <= solution.objective == solution.upper_bound,
        "the bounds do not fit the objective",
    )
    require(
        solution.status == Status.LIMIT or gap <= allowed_gap(solution), f"a gap of {gap:.3g} is not optimal"
    )
    return gap


def check_choice(search: SwitchedSolution) -> None:
    """What can be told of a search's answer before its flows are solved."""
    if (choice := search._flow) is not None:
        problem = search.problem
        switches, batches = choice[: problem.n_switches], choice[problem.n_switches :]
        is_whole = np.isin(switches, (0, 1)).all() and (batches >= 0).all()
        require(is_whole and len(batches) == len(problem.batches.amount), "the choice is no design")
        require(not problem.excess(switches > 0).any(), "the design breaks a rule")


def _with_sums(cells: Floats, volume: Floats | float = 1.0) -> Floats:
    """Each of the first two axes gets its sum as a last entry, where `EVERY` finds it."""
    cells = np.concatenate([cells, (cells * np.reshape(volume, (-1, 1, 1))).sum(axis=0, keepdims=True)])
    return np.concatenate([cells, cells.sum(axis=1, keepdims=True)], axis=1)


class Books:
    def __init__(self, design: Design, chosen: Solution, opened: Terms) -> None:
        self.design, (self.products, self.periods) = design, design._dimensions
        if isinstance(chosen, PlanSolution):
            amounts, volume = chosen._amounts, chosen.problem._volume
            passing = {True: amounts["shipped"] + amounts["returned"], False: chosen._throughput}
        else:
            flow, volume = chosen.flow.astype(float), np.ones(1)
            passing = {True: np.abs(flow)[None, None], False: node_flows(design.network, flow)[1][None, None]}
        self.dust = 1e-12 * max(float(each.max(initial=0)) for each in passing.values())
        self.units = {kind: _with_sums(each) for kind, each in passing.items()}
        self.volumes = {kind: _with_sums(each, volume) for kind, each in passing.items()}
        self.opened = {kind: np.zeros(each.shape) for kind, each in self.units.items()}
        for kind, cells in self.opened.items():
            cells[self._at(opened.where(opened.on_lanes == kind))] = 1

    def _at(self, terms: Terms) -> tuple[Array, ...]:
        product, period = (
            np.where(count == 1, EVERY, each)
            for each, count in zip(terms[1:3], (self.products, self.periods), strict=True)
        )
        return product, period, terms.place

    def _read(self, cells: Cells, terms: Terms) -> Floats:
        values = np.zeros(terms.size)
        for kind in True, False:
            values[terms.on_lanes == kind] = cells[kind][self._at(terms.where(terms.on_lanes == kind))]
        return values

    def is_open(self, terms: Terms) -> Mask:
        return (self._read(self.units, terms) > self.dust) | (self._read(self.opened, terms) > 0)

    def _by_period(self, role: str) -> Iterator[Terms]:
        """The positive terms that hold in each period. One for that period holds against one for all."""
        terms = self.design._terms[role]
        for period in range(self.periods):
            own, general = terms.where(terms.period == period), terms.where(terms.period == EVERY)
            given = set(zip(own.on_lanes.tolist(), own.product.tolist(), own.place.tolist(), strict=True))
            keys = zip(
                general.on_lanes.tolist(), general.product.tolist(), general.place.tolist(), strict=True
            )
            both = Terms.joined(own, general.where(np.array([key not in given for key in keys], bool)))
            yield both._replace(period=np.full(both.size, period)).where(both.value > 0)

    def _require(self, holds: Mask, terms: Terms, complaint: str) -> None:
        if not holds.all():
            require(False, complaint.format(self.design._name_term(terms, int(np.argmin(holds)))))

    def check_conditions(self) -> None:
        design = self.design
        for terms in self._by_period("min_if_used"):
            is_enough = self._read(self.volumes, terms) >= terms.value * (1 - LOOSE)
            self._require(is_enough | ~self.is_open(terms), terms, "{} is used, but below its least amount")
        for terms in self._by_period("batch_size"):
            count = self._read(self.volumes, terms) / terms.value
            self._require(
                np.abs(count - np.rint(count)) <= LOOSE * (1 + count), terms, "{} carries a part of a batch"
            )
        for terms in self._by_period("stays_open"):
            terms = terms.where(terms.period > 0)
            was_open = self.is_open(terms._replace(period=terms.period - 1))
            self._require(self.is_open(terms) | ~was_open, terms, "{} does not stay open")
        is_used = self.units[True] > self.dust
        sources = np.zeros(self.units[False].shape)
        np.add.at(sources, (*np.nonzero(is_used)[:2], design.head[np.nonzero(is_used)[2]]), 1)
        single = design._terms["single_source"].where(design._terms["single_source"].value > 0)
        self._require(sources[self._at(single)] <= 1, single, "{} has more than one source")
        shut = design._terms["force"].where(design._terms["force"].value == 0)
        self._require(~self.is_open(shut), shut, "{} is used, though it is forced shut")
        forced = design._terms["force"].where(design._terms["force"].value > 0)
        within = {
            kind: _with_sums(each[:-1, :-1] + each[-1:, :-1] + each[:-1, -1:] + each[-1:, -1:])
            for kind, each in self.opened.items()
        }
        self._require(self._read(within, forced) > 0, forced, "{} is shut, though it is forced open")
        for limit, terms in design._all_counts:
            counted = terms.value[self.is_open(terms)]
            allowed = LOOSE * float(np.abs(counted).sum())
            require(
                limit.low - allowed <= counted.sum() <= limit.high + allowed,
                f"the limit {limit.name} is broken",
            )

    def check_narrowing(self, chosen: Solution, shut: Terms) -> None:
        """The flows were proven under bounds of their own.

        Those must be the base's, but for what the design decides.
        """
        base, own = self.design._flows, chosen.problem
        decided = {kind: np.zeros(each.shape, bool) for kind, each in self.units.items()}
        for terms in shut, self.design._terms["batch_size"]:
            for kind, cells in decided.items():
                cells[self._at(terms.where(terms.on_lanes == kind))] = True
        for kind, role in (True, "upper"), (False, "through"):
            cells = decided[kind]
            is_decided = cells[:-1, :-1] | cells[-1:, :-1] | cells[:-1, -1:] | cells[-1:, -1:]
            if isinstance(base, Plan) and isinstance(own, Plan):
                old, new = base._values(role), own._values(role)
            else:
                given = (getattr(network_of(each), role) for each in (base, own))
                old, new = (np.array(math.inf if each is None else each, float) for each in given)
            require(
                np.all(np.where(is_decided, new <= old, new == old)),
                "the flows were proven under other bounds",
            )
