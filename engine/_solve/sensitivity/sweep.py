"""The optimum on the way from one network to another.

As bounds and supplies move, the optimum is convex, and potentials give its tangents. As costs move it is concave,
and flows give them. Where there is no optimum, the certificate tells how far that must last.
"""

import contextlib
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..._model.certificates import Cut, Cycle, Farkas
from ..._model.network import Between, Network, rules_of, view_of
from ..._model.rules import Group
from ..._model.solution import Solution, Status
from ..._runtime.errors import InputError, NumericalError
from ..._runtime.types import Array, Floats, Record
from ..front import solve
from .optimum import not_offered
from .plain import Plain, bounds_of, duals_of, with_bounds, without_rules
from .tangents import Tangent, corners

NOISE = 2.0**-44  # of the sum of an objective's terms
NUDGE = 2.0**-48  # of the way: the first step past an edge that rounding has left on the wrong side
COSTS = "cost", "node_cost"


class Points(NamedTuple):
    shares: list[float]
    objectives: list[float]
    elsewhere: Status | None  # the status where the curve does not reach


def sweep_points(first: Network, second: Network) -> Points:
    ends = _numbers(first, second)
    differ = {name for name, (one, other) in ends.items() if not np.array_equal(one, other)}
    moves_costs = bool(differ & set(COSTS))
    if moves_costs and differ - set(COSTS):
        raise InputError(
            "the two problems differ in their costs and in their bounds or supplies; sweep one of those at a time"
        )
    shares, objectives, elsewhere = list[float](), list[float](), None
    turns = _turns(ends) if rules_of(first) or rules_of(second) else [0.0, 1.0]
    for begin, end in itertools.pairwise(turns):
        one, other, middle = (_between(first, ends, share) for share in (begin, end, (begin + end) / 2))
        way = Way(one, other, middle, moves_costs, end - begin)
        for point in way.points():
            share = end if point.at == 1 else begin + point.at * (end - begin)
            if not shares or share > shares[-1]:
                shares.append(share)
                objectives.append(point.shown)
        elsewhere = way.failure or elsewhere
    kept = _bends(shares, objectives)
    return Points([shares[each] for each in kept], [objectives[each] for each in kept], elsewhere)


def _numbers(first: Network, second: Network) -> dict[str, tuple[Array, Array]]:
    """Those that may differ. All else must be the same."""
    for each in first, second:
        if not isinstance(each, Network):
            raise not_offered("sweep()", each)

    def same_in_both(each: Network) -> Record:
        members = [(name, sorted(map(each.index, group.nodes))) for name, group in each.groups.items()]
        fixed = {
            name: getattr(each, name)
            for name in ("n_nodes", "tail", "head", "gain", "two_way", "holds_stock")
        }
        return fixed | {"deliver_most": each.deliver_most, "groups": str(members)}

    def numbers(each: Network) -> dict[str, Array]:
        low, high = view_of(each).given_range
        groups = [[group.low, group.high] for group in each.groups.values()]
        return {
            "cost": each.cost,
            "node_cost": np.zeros(each.n_nodes) if each.node_cost is None else each.node_cost,
            "lower": each.lower,
            "upper": each.upper,
            "through": np.full(each.n_nodes, math.inf) if each.through is None else each.through,
            "least supply": low,
            "greatest supply": high,
            "groups": np.array(groups, float).ravel(),
        }

    for (name, one), other in zip(same_in_both(first).items(), same_in_both(second).values(), strict=True):
        if not np.array_equal(one, other):
            raise InputError(
                f"the two problems differ in {name}; only costs, bounds and supplies can be swept"
            )
    pairs = zip(numbers(first).items(), numbers(second).values(), strict=True)
    ends = {name: (one.astype(float), other.astype(float)) for (name, one), other in pairs}
    for name, (one, other) in ends.items():
        if (wrong := np.isinf(one) != np.isinf(other)).any():
            raise InputError(
                f"{name}[{np.argmax(wrong)}] is infinite in only one of the problems; give it a large number there"
            )
    return ends


def _step(one: Floats, other: Floats) -> Floats:
    step: Floats = np.subtract(other, one, out=np.zeros(len(one)), where=one != other)
    return step


def _mixed(ends: Sequence[Floats], share: float) -> Floats:
    one, other = ends
    return other if share == 1 else one + share * _step(one, other)


def _turns(ends: dict[str, tuple[Array, Array]]) -> list[float]:
    """The shares at which a bound changes its sign, and so a rule may need other helper arcs."""
    turns = {0.0, 1.0}
    for name in "lower", "upper", "least supply", "greatest supply":
        one, other = ends[name]
        crosses = np.sign(one) * np.sign(other) < 0
        turns.update((one[crosses] / (one[crosses] - other[crosses])).tolist())
    inner = [share for share, after in itertools.pairwise(sorted(turns)) if NOISE < share < after - NOISE]
    return [0.0, *inner, 1.0]


def _between(first: Network, ends: dict[str, tuple[Array, Array]], share: float) -> Network:
    mixed: Record = {}
    for name, (one, other) in ends.items():
        values = _mixed((one, other), share)
        mixed[name] = np.where(np.abs(values) < NOISE * np.abs(_step(one, other)), 0, values)
    low, high = mixed.pop("least supply"), mixed.pop("greatest supply")
    ranges = zip(first.groups.items(), mixed["groups"].reshape(-1, 2).tolist(), strict=True)
    mixed["groups"] = {name: Group(group.nodes, low=min(own), high=max(own)) for (name, group), own in ranges}
    mixed["upper"] = np.maximum(mixed["lower"], mixed["upper"])
    if np.isinf(mixed["through"]).all():
        mixed["through"] = None
    return first.replace(supply=Between(low, np.maximum(low, high)), **mixed)


def _bends(shares: list[float], values: list[float]) -> list[int]:
    """The ends, and the points that are not in line with their neighbours."""
    kept = list(range(min(len(shares), 1)))
    for point in range(1, len(shares) - 1):
        near = [kept[-1], point + 1]
        straight = np.interp(shares[point], [shares[each] for each in near], [values[each] for each in near])
        if abs(values[point] - straight) > NOISE * max(abs(values[each]) for each in near):
            kept.append(point)
    return kept + [len(shares) - 1] * (len(shares) > 1)


class Way:
    """Between two networks that get the same helper arcs."""

    def __init__(
        self, first: Network, second: Network, middle: Network, moves_costs: bool, span: float
    ) -> None:
        """`span` is its share of the whole sweep."""
        like = middle if rules_of(middle) else first if rules_of(first) else second
        if like.node_cost is not None or first.node_cost is not None:  # it must not vanish on the way
            sizes = [np.abs(each.node_cost) for each in (first, second) if each.node_cost is not None]
            like = like.replace(node_cost=sum(sizes))
        reward = max(without_rules(each, like).reward for each in (first, second))
        plains: list[Plain] = [without_rules(each, like, reward) for each in (first, second)]
        self.network, self.moves_costs = plains[0].network, moves_costs
        self.cost, self.own_cost, self.lower, self.upper = zip(*map(self._arrays, plains), strict=True)
        self.leeway = [2 * NOISE * np.abs(_step(*each)) / span for each in (self.lower, self.upper)]
        self.last: Solution | None = None
        self.failure: Status | None = None

    @staticmethod
    def _arrays(plain: Plain) -> list[Floats]:
        own_cost = plain.network.cost if plain.expansion is None else plain.expansion.cost
        return [each.astype(float) for each in (plain.network.cost, own_cost, *bounds_of(plain.network))]

    def points(self) -> Iterator[Tangent]:
        if (first := self._edge(0.0, 1)) is None or (last := self._edge(1.0, -1)) is None:
            return
        yield first
        if last.at > first.at:
            yield from (end for _, end in corners(first, last, self._inside))

    def _solve(self, share: float) -> Solution:
        if self.moves_costs:
            network = self.network.replace(cost=_mixed(self.cost, share))
            self.last = solve(network, start=self.last, progress=False)
            return self.last
        lower = _mixed(self.lower, share)
        upper = np.maximum(lower, _mixed(self.upper, share))
        with contextlib.suppress(NumericalError):
            self.last = solve(with_bounds(self.network, lower, upper), start=self.last, progress=False)
            if self.last.status != Status.INFEASIBLE:
                return self.last
        # A bound between the ends carries their rounding, which may be far more than its own size would explain.
        eased = with_bounds(self.network, lower - self.leeway[0], upper + self.leeway[1])
        self.last = solve(eased, start=self.last, progress=False)
        return self.last

    def _slope(self, dual: Array) -> float:
        """Of the bounds' worth at these prices."""
        return math.fsum((dual * np.where(dual > 0, _step(*self.lower), _step(*self.upper))).tolist())

    def _tangent(self, share: float, solution: Solution) -> Tangent:
        used = np.flatnonzero(solution.flow)
        flow = solution.flow[used].astype(float)
        size = np.abs(flow) @ np.maximum(*np.abs(self.cost)[:, used])
        shown = math.fsum((_mixed(self.own_cost, share)[used] * flow).tolist())
        if self.moves_costs:
            slope = math.fsum((_step(*self.cost)[used] * flow).tolist())
            return Tangent(share, -float(solution.objective), -slope, NOISE * size, shown)
        slope = self._slope(duals_of(solution).astype(float))
        return Tangent(share, float(solution.objective), slope, NOISE * (size + abs(slope)), shown)

    def _inside(self, share: float) -> Tangent:
        return self._tangent(share, self._solve(share))

    def _edge(self, share: float, direction: int) -> Tangent | None:
        """The first point with an optimum, on the way from `share`."""
        nudge = NUDGE
        while (solution := self._solve(share)).status != Status.OPTIMAL:
            self.failure = solution.status
            if (solution.status == Status.UNBOUNDED) != self.moves_costs:
                return None
            excess, slope = self._fault(solution)
            if slope * direction >= 0 or share == (direction > 0):
                return None
            step = excess / abs(slope)
            if step < nudge:
                step, nudge = nudge, 4 * nudge
            share = min(max(share + direction * step, 0.0), 1.0)
        return self._tangent(share, solution)

    def _fault(self, solution: Solution) -> tuple[float, float]:
        """By how much the certificate holds, and how that changes with the share."""
        proof, network = solution.certificate, self.network
        if isinstance(proof, Cycle):
            return -float(proof.cost), -float(_step(*self.cost)[proof.arcs] @ proof.direction)
        assert isinstance(proof, Cut | Farkas)
        weight = np.zeros(network.n_nodes)
        weight[proof.nodes] = proof.weight if isinstance(proof, Farkas) else 1 if proof.surplus else -1
        dual = np.append(network.gain * weight[network.head] - weight[network.tail], weight)
        eased = np.abs(dual) @ np.where(dual > 0, *self.leeway)
        return float(proof.demand - proof.capacity + eased), self._slope(dual)
