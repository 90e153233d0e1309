"""The method "multilevel": the simplex on ever finer networks, each started from the optimum of the last."""

import numpy as np

from ..._model.network import Network, view_of
from ..._model.numbers import frozen
from ..._model.solution import NetworkSolution, Stats, Status
from ..._runtime.control import Control
from ..._runtime.types import Array
from ..base import GaveUp, NoOptions, Request
from ..dual.integral import Integral
from ..dual.solve import at_a_glance
from ..graph.residual import Flows
from ..simplex.answer import solve_network
from ..simplex.driver import Simplex
from ..simplex.forest import Guess, Snapshot
from ..simplex.options import Options
from ..simplex.probe import PIVOTS
from ..standard_form import StandardForm, Standardized
from .coarsen import Coarsening

MULTILEVEL = "multilevel"
COARSEST = 500  # nodes
LEAST_SHRINKING = 0.8  # of the nodes or the arcs: a level that keeps more is not worth solving
FROM_NODES = 4000  # below this a cold simplex is about as quick
MOST_DEGREE, FEWEST_SUPPLIES, EVEN = 32, 1 / 16, 0.9  # for a mesh; the last two are shares of the nodes
MOST_PIVOTS = 2  # for each node of a level; a cold start takes about three
FINEST_COST = 64  # the largest cost is scaled up to this, so that means and halves of costs keep some digits
# From a good start the faults are small and scattered, so a long search for the worst saves no pivots.
NEARLY_OPTIMAL = Options(block_size=64)


def solve_by_levels(network: Network, _: NoOptions, request: Request) -> NetworkSolution | GaveUp:
    return from_coarse_start(request.once(Standardized, network), request.control)


def try_levels(network: Network, _: NoOptions, request: Request) -> NetworkSolution | GaveUp:
    return from_coarse_start(request.once(Standardized, network), request.control, may_give_up=True)


def is_mesh(standard: Standardized) -> bool:
    """Whether it has supplies all over, and most nodes have as many ways in as out. Hubs hold few of the arcs."""
    view, nodes = view_of(standard.network), standard.network.n_nodes
    if nodes < FROM_NODES or len(view.tail) > MOST_DEGREE * nodes:
        return False
    if np.count_nonzero((view.low != 0) | (view.high != 0)) < FEWEST_SUPPLIES * nodes:
        return False
    leaving, entering = (np.bincount(end, minlength=nodes) for end in (view.tail, view.head))
    is_even = np.count_nonzero(leaving == entering) >= EVEN * nodes
    return bool(is_even and leaving[leaving <= 2 * MOST_DEGREE].sum() >= EVEN * len(view.tail))


def from_coarse_start(
    standard: Standardized, control: Control, may_give_up: bool = False
) -> NetworkSolution | GaveUp:
    """If it may, it gives up as soon as one level proves to be a poor guide to the next."""
    if (outcome := at_a_glance(standard, MULTILEVEL, control)) is not None:
        return outcome
    integral = Integral(standard.net)
    flows = integral.flows._replace(
        cost=frozen(integral.flows.cost * max(FINEST_COST // (integral.largest or 1), 1))
    )
    hierarchy = Hierarchy(integral.ample, control.inner(), may_give_up)
    control.show_progress(lambda: 0.0)  # the deficit of one level says nothing of the whole way
    snapshot = hierarchy.first_basis(flows, integral.excess)
    control.work += hierarchy.control.work
    if snapshot is None and may_give_up:
        return GaveUp("a coarse level was a poor guide to the next", Stats(method=MULTILEVEL))
    solution = solve_network(
        standard.network, NEARLY_OPTIMAL, control, snapshot and Guess(integral.restored(snapshot))
    )
    solution.stats.method, solution.stats.iterations = MULTILEVEL, hierarchy.solved
    return solution


class Hierarchy:
    """The ever coarser networks."""

    def __init__(self, ample: int, control: Control, may_give_up: bool) -> None:
        self.ample, self.control, self.may_give_up = ample, control, may_give_up
        self.solved, self.has_failed = 0, False

    def first_basis(self, flows: Flows, supply: Array) -> Snapshot | None:
        """None if no coarser network gives one."""
        if len(supply) <= COARSEST or self.control.out_of_time():
            return None
        coarsening = Coarsening(flows, supply, self.ample)
        coarse, nodes = coarsening.coarse, len(coarsening.supply)
        self.control.exert(50 * len(flows.tail) + 100 * len(supply))
        self.has_failed = self.may_give_up and len(coarse.tail) > LEAST_SHRINKING * len(flows.tail)
        if nodes > LEAST_SHRINKING * len(supply) or self.has_failed:
            return None
        tail, head, cost, width, _ = coarse
        net = StandardForm(*map(frozen, (tail, head, cost, np.zeros_like(width), width, coarsening.supply)))
        start, simplex = self.first_basis(coarse, net.supply.copy()), Simplex(net, NEARLY_OPTIMAL)
        if self.has_failed:
            return None
        outcome, self.solved = simplex.solve(self.control, start and Guess(start)), self.solved + 1
        self.control.work += simplex.meter.visits

        is_poor = (
            self.may_give_up and nodes >= FROM_NODES and simplex.meter.tally[PIVOTS] > MOST_PIVOTS * nodes
        )
        self.has_failed = bool(is_poor or outcome.status != Status.OPTIMAL)
        if self.has_failed or outcome.snapshot is None:
            return None
        return coarsening.carry_down(outcome.snapshot.state, outcome.flow)
