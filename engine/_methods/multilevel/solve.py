"""The method "multilevel": the simplex on ever finer networks, each started from the optimum of the last."""

import numpy as np

from ..._model.network import Network
from ..._model.numbers import frozen
from ..._model.solution import NetworkSolution, Status
from ..._runtime.control import Control
from ..._runtime.types import Array
from ..base import NoOptions, Request
from ..dual.integral import Integral
from ..dual.solve import at_a_glance
from ..graph.residual import Flows
from ..simplex.answer import solve_network
from ..simplex.driver import Simplex
from ..simplex.forest import Guess, Snapshot
from ..simplex.options import DEFAULTS
from ..standard_form import StandardForm, Standardized
from .coarsen import Coarsening

MULTILEVEL = "multilevel"
COARSEST = 500  # nodes
LEAST_SHRINKING = 0.8  # of the nodes: a level that keeps more is not worth solving
FINEST_COST = 64  # the largest cost is scaled up to this, so that means and halves of costs keep some digits


def solve_by_levels(network: Network, _: NoOptions, request: Request) -> NetworkSolution:
    standard = Standardized(network)
    if (solution := at_a_glance(standard, MULTILEVEL, request.control)) is not None:
        return solution
    return from_coarse_start(standard, Integral(standard.net), request.control)


def from_coarse_start(standard: Standardized, integral: Integral, control: Control) -> NetworkSolution:
    flows = integral.flows._replace(
        cost=frozen(integral.flows.cost * max(FINEST_COST // (integral.largest or 1), 1))
    )
    snapshot, levels = coarse_start(flows, integral.excess, integral.ample, control.inner())
    solution = solve_network(
        standard.network, DEFAULTS, control, snapshot and Guess(integral.restored(snapshot))
    )
    solution.stats.method, solution.stats.iterations = MULTILEVEL, levels
    return solution


def coarse_start(flows: Flows, supply: Array, ample: int, control: Control) -> tuple[Snapshot | None, int]:
    """A first basis, if a coarser network gives one, and the number of levels that were solved for it."""
    if len(supply) <= COARSEST or control.out_of_time():
        return None, 0
    coarsening = Coarsening(flows, supply, ample)
    if len(coarsening.supply) > LEAST_SHRINKING * len(supply):
        return None, 0
    tail, head, cost, width, flow = coarsening.coarse
    net = StandardForm(*map(frozen, (tail, head, cost, np.zeros_like(width), width, coarsening.supply)))
    start, levels = coarse_start(Flows(tail, head, cost, width, flow), net.supply.copy(), ample, control)

    outcome = Simplex(net, DEFAULTS).solve(control, start and Guess(start))
    if outcome.status != Status.OPTIMAL or outcome.snapshot is None:
        return None, levels + 1
    return coarsening.carry_down(outcome.snapshot.state, outcome.flow), levels + 1
