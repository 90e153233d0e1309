"""A primal-dual interior point for smooth costs, with Mehrotra's predictor and corrector.

Each round is a Newton step, for which one weighted Laplacian is factorised. The flow meets the balances only in the
end. The method cannot prove a problem infeasible or unbounded, and so gives up when it stops making progress.
"""

import math

import numpy as np

from ..._model.convex import ConvexNetwork, Round
from ..._model.costs import Quadratic, slope_of
from ..._model.numbers import typical
from ..._model.solution import Solution, claim_of, relative_gap
from ..._runtime.control import Control
from ..._runtime.types import Array, Floats
from ..standard_form import Standardized
from . import barrier
from .barrier import ABOVE, BELOW, FreeArcs, Point, Step
from .laplacian import Laplacian

NEAR_BOUND = 0.9995  # of the way to a bound: the longest step
SOFTEST = 1e-9  # of the usual slope over the usual flow: a stiffness for arcs that have none
BALANCED = 2e-10  # of the flow through a node, which is well within what a proof allows
LEVEL = 2e-10  # of the smallest cost: a reduced slope that counts as zero
PATIENCE = 12  # rounds in which the products must halve
VANISHED = 1e-10  # of the first flows
RUNAWAY = 1e6  # times the usual flow: the problem may well be unbounded


class System:
    """The arcs that can change, and their Laplacian."""

    def __init__(self, problem: ConvexNetwork) -> None:
        self.standard = standard = Standardized(problem._domain, split=False)
        net, gain, root = standard.net, standard.gains(), problem.n_nodes
        self.origin = free = np.flatnonzero(net.lower < net.upper)
        self.fixed = np.where(net.lower < net.upper, 0, net.lower)
        self.supply = standard.supply_left(gain)
        tail, head, gain = net.tail[free], net.head[free], gain[free]
        loops = np.flatnonzero(tail == head)
        tail[loops], gain[loops] = root, gain[loops] - 1
        self.arcs = FreeArcs(tail, head, gain, net.cost[free], net.lower[free], net.upper[free])
        self.laplacian = Laplacian(tail, head, gain, root)


class InteriorPoint:
    """`flow`, `objective` and `bound` are those of the last round."""

    def __init__(self, problem: ConvexNetwork, system: System, control: Control) -> None:
        self.problem, self.system, self.arcs, self.control = problem, system, system.arcs, control
        count = len(system.origin)
        is_curved = np.append(problem.cost._curved, np.zeros(problem.n_nodes, bool))
        self.curved: Array = np.flatnonzero(is_curved[system.origin])
        self.is_quadratic = isinstance(problem.cost, Quadratic)
        self.is_bounded = np.isfinite([self.arcs.lower, self.arcs.upper])
        (room, push), (flow, slope, curvature) = np.ones((2, 2, count)), np.zeros((3, count))
        self.point = Point(flow, room, push, slope, curvature, np.zeros(problem.n_nodes + 1))
        if self.is_quadratic:
            self.point.curvature[self.curved] = problem.cost._table[system.origin[self.curved], 0]
        self.move = Step(np.zeros(count), np.zeros(count), np.zeros(count), np.zeros((2, count)))
        self.history: list[Round] = []
        self.is_feasible, self.bound = False, -math.inf
        self._take(np.clip(0, self.arcs.lower, self.arcs.upper))

    def run(self, gap: float, most_rounds: int, start: Solution | None) -> bool:
        """Return whether the gap is reached. Raises `LimitReached`."""
        self._begin(start)
        products: list[float] = []
        while len(products) < most_rounds:
            self.control.check_time()
            products.append(self._round())
            self._take(self.point.flow)
            if products[-1] <= gap * self.size and self._is_finished(gap):
                return True
            if products[-1] <= VANISHED**2 * products[0] and self._meets(
                self._without_traces(), gap, BALANCED
            ):
                return True
            self.history.append(Round(self.objective, -math.inf, float(np.abs(self.move.flow).max())))
            self.control.tell(f"round {len(products)}")
            if not products[-1] < (products[-PATIENCE] / 2 if len(products) > 2 * PATIENCE else math.inf):
                break
        return False

    @property
    def is_near(self) -> bool:
        """Whether the flow nearly meets the balances."""
        if np.abs(self.point.flow).max() > RUNAWAY * self.usual_flow:
            return False
        return bool(np.abs(self._lacking(self.point.flow)[0][:-1]).max() <= 1e-3 * self.usual_flow)

    def _take(self, flow: Floats) -> None:
        whole = self.system.fixed.copy()
        whole[self.system.origin] = flow
        self.flow, self.objective, self.size = whole[: self.problem.n_arcs], math.nan, math.nan
        if np.isfinite(flow).all():
            self.objective, self.size = self.problem._total(self.flow, roughly=True)

    def _differentiate(self, flow: Floats) -> None:
        point, cost = self.point, self.problem.cost
        if self.is_quadratic:
            np.add(self.arcs.cost, point.curvature * flow, out=point.slope)
            return
        own = self.system.origin[self.curved]
        slope, curvature = cost._derivatives(flow[self.curved], own)
        if curvature is None:
            curvature = slope_of(lambda near: cost._derivatives(near, own)[0], flow[self.curved])
        point.slope[:] = self.arcs.cost
        point.slope[self.curved] += slope
        point.curvature[self.curved] = np.maximum(curvature, 0)

    def _reduced_slopes(self) -> Floats:
        arcs, point = self.arcs, self.point
        rate: Floats = point.slope - point.potential[arcs.tail] + arcs.gain * point.potential[arcs.head]
        return rate

    def _lacking(self, flow: Floats) -> tuple[Floats, Floats]:
        lacking, passing = self.system.supply.copy(), np.abs(self.system.supply)
        barrier.balance(self.arcs, flow, lacking, passing)
        return lacking, passing

    def _potentials_for(self, lacking: Floats) -> Floats:
        return np.append(self.system.laplacian.solve(lacking[:-1], self.control), 0.0)

    def _balanced(self, flow: Floats, weight: Floats) -> Floats:
        """The nearest flow that meets the balances, under the weights that were last factorised."""
        arcs, change = self.arcs, self._potentials_for(self._lacking(flow)[0])
        moved: Floats = flow + weight * (change[arcs.tail] - arcs.gain * change[arcs.head])
        return moved

    def _begin(self, start: Solution | None) -> None:
        """From the start's flow, or else the smallest that meets the balances, moved well inside the bounds."""
        arcs, point, standard = self.arcs, self.point, self.system.standard
        width = arcs.upper - arcs.lower
        _, given, potential = (None, None, None) if start is None else claim_of(start)
        if given is None or potential is None:
            usual = typical(np.abs(self.system.supply[self.system.supply != 0])) or 1.0
            weight, nearness = np.minimum(width, usual), 1.0
            self.system.laplacian.factorise(weight)
            flow = self._balanced(np.clip(0, arcs.lower, arcs.upper), weight)
        else:
            network, nearness = standard.network, 0.03
            outflow = np.bincount(network.tail, given, network.n_nodes)
            outflow -= np.bincount(network.head, given * network.gain, network.n_nodes)
            flow, point.potential[:-1] = (
                np.append(given, outflow[standard.ranged])[self.system.origin],
                potential,
            )
        self.usual_flow = float(np.abs(flow).mean()) or 1.0
        margin = np.minimum(nearness * self.usual_flow, width * nearness / 4)
        point.flow[:] = np.clip(flow, arcs.lower + margin, arcs.upper - margin)
        point.room[:] = np.where(self.is_bounded, [point.flow - arcs.lower, arcs.upper - point.flow], 1)
        self._differentiate(point.flow)
        self.usual_slope = float(np.abs(point.slope).mean()) or 1.0
        rate = self._reduced_slopes()
        centred = nearness * self.usual_slope * np.minimum(1, nearness * self.usual_flow / point.room)
        point.push[:] = self.is_bounded * (
            centred + np.maximum([rate, -rate], 0) * (point.room <= point.room[::-1] / self.is_bounded[::-1])
        )

    def _round(self) -> float:
        """Return the sum of the products after it."""
        arcs, point, move = self.arcs, self.point, self.move
        self._differentiate(point.flow)
        products = barrier.weigh(point, SOFTEST * self.usual_slope / self.usual_flow, move.weight)
        self.system.laplacian.factorise(move.weight)
        lacking = self._lacking(point.flow)[0]

        def direction(target: float, correction: float) -> tuple[Floats, float, float]:
            right = lacking.copy()
            barrier.aim(arcs, point, target, correction, move, right)
            change = self._potentials_for(right)
            return change, *barrier.follow(arcs, point, change, move)

        _, primal, dual = direction(0.0, 0.0)
        hoped = barrier.products_after(point, move, min(primal, 1.0), min(dual, 1.0))
        target = (hoped / (products or 1)) ** 3 * products / (np.count_nonzero(self.is_bounded) or 1)
        change, primal, dual = direction(target, 1.0)
        primal, dual = min(NEAR_BOUND * primal, 1.0), min(NEAR_BOUND * dual, 1.0)
        if not self.is_quadratic:
            primal = dual = min(primal, dual)
        products = barrier.products_after(point, move, primal, dual)
        barrier.advance(arcs, point, move, primal, dual)
        point.potential[:] += dual * change
        return products

    def _is_finished(self, gap: float) -> bool:
        """A flow that is on its bounds is preferred to one that is a hair inside them."""
        if not self._meets(self.point.flow, gap, 1e3 * BALANCED):
            return False
        return self._meets(self._on_bounds(), gap, BALANCED) or self._meets(self.point.flow, gap, BALANCED)

    def _without_traces(self) -> Floats:
        """Where the optimum costs nothing, the flows only near zero, and no relative gap would ever close."""
        flow = self.point.flow
        cleared = np.where(np.abs(flow) < VANISHED * self.usual_flow, 0, flow)
        return np.clip(cleared, self.arcs.lower, self.arcs.upper)

    def _on_bounds(self) -> Floats:
        arcs, point = self.arcs, self.point
        is_at = point.room * self.usual_slope < point.push * self.usual_flow
        flow = np.where(is_at[BELOW], arcs.lower, np.where(is_at[ABOVE], arcs.upper, point.flow))
        weight = np.where(is_at.any(axis=0), 0, self.move.weight)
        self.system.laplacian.factorise(weight)
        for _ in range(2):
            flow = self._balanced(flow, weight)
        return np.clip(flow, arcs.lower, arcs.upper)

    def _meets(self, flow: Floats, gap: float, tolerance: float) -> bool:
        lacking, passing = self._lacking(flow)
        dust = 1e-15 * float(np.abs(flow).max())
        if not (np.abs(lacking) <= tolerance * passing + dust)[:-1].all():
            return False
        self._differentiate(flow)
        self._take(flow)
        costs = np.abs(self.arcs.cost)
        level = LEVEL * min(
            float(costs.min(initial=math.inf, where=costs > 0)), self.size / (np.abs(flow).sum() or 1)
        )
        shortfall = (
            barrier.shortfall(self.arcs, self.point, flow, level)
            if self.is_quadratic
            else self._shortfall(flow, level)
        )
        self.bound = self.objective - shortfall
        self.is_feasible = relative_gap(self.bound + 1e-11 * self.size, self.objective) <= gap
        return self.is_feasible

    def _shortfall(self, flow: Floats, level: float) -> float:
        """The most that could still be saved: each reduced slope, times a way over which it changes its sign."""
        arcs, point, cost = self.arcs, self.point, self.problem.cost
        rate = self._reduced_slopes()
        room = np.where(np.abs(rate) > level, np.where(rate > 0, flow - arcs.lower, arcs.upper - flow), 0)
        way = np.minimum(
            room,
            np.maximum(1.2 * np.abs(rate) / np.maximum(point.curvature, 1e-300), 1e-14 * self.usual_flow),
        )
        unsure = np.flatnonzero(way < room)
        unsure = unsure[point.curvature[unsure] > 0]
        while len(unsure):
            there = cost._derivatives((flow - np.copysign(way, rate))[unsure], self.system.origin[unsure])[0]
            unsure = unsure[
                (rate[unsure] + there + arcs.cost[unsure] - point.slope[unsure]) * rate[unsure] > 0
            ]
            way[unsure] = np.minimum(room[unsure], 4 * way[unsure])
            unsure = unsure[way[unsure] < room[unsure]]
        return float((np.abs(rate) * np.where(point.curvature > 0, way, room)).sum())
