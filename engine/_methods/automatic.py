"""The automatic choice for one pure network: try what is quick where it works, and watch how it does.

Each trial is held to work that is counted, not timed, so that a solve can be repeated. docs/methods.md has the figures
behind the constants.
"""

import functools
import math

import numpy as np

from .._model.network import Network
from .._model.numbers import extremes, typical
from .._model.solution import NetworkSolution, Solution
from .._runtime.control import Control
from .base import NoOptions, Request
from .dual.clients import by_clients, has_few_sinks
from .dual.integral import Integral
from .dual.local_search import successive_paths
from .dual.refine import DONE, PAUSED, ROUGH
from .dual.scaling import SCALING_BITS, cost_scaling
from .dual.solve import COST_SCALING, FEW_SINKS, SUCCESSIVE_PATHS, at_a_glance, conclude, prices_of
from .multilevel.solve import from_coarse_start, is_mesh
from .simplex.answer import solve_network
from .simplex.meter import Meter
from .simplex.options import DEFAULTS
from .simplex.probe import DEGENERATE, PIVOTS
from .simplex.restricted import has_idle_nodes
from .simplex.working_set import is_dense
from .standard_form import StandardForm, Standardized

NEARLY = (
    0.1  # of the nodes: with no more left unbalanced, the simplex gains by starting from the searches' prices
)
FREE_PASSES = 120  # over the arcs, for cost scaling where nearly all costs are zero
WARM_PASSES = 2  # over the arcs, that the searches may take on top of their allowance to repair a start
# The simplex has stalled once it has made so many degenerate pivots for each node, and in them has visited each node
# so many times, or so many times the square root of their number.
STALLED_PIVOTS, STALLED_VISITS, STALLED_VISITS_BY_ROOT = 1.5, 1200, 10
SCALING_SHARE = 30  # cost scaling may then do so many times the work that the simplex has done


def solve_automatically(network: Network, _: NoOptions, request: Request) -> NetworkSolution:
    standard, control, start = Standardized(network), request.control, request.start
    if (solution := at_a_glance(standard, "simplex", control)) is not None:
        return solution
    if start is not None:
        return _by_searches(standard, control, start) or solve_network(network, DEFAULTS, control, start)
    try:
        return by_shortcut(standard, control) or solve_network(
            network, DEFAULTS, control, watch=Watch(standard, control)
        )
    except Overtaken as overtaken:
        return overtaken.solution


def by_shortcut(standard: Standardized, control: Control) -> NetworkSolution | None:
    """The answer of a method that is far quicker than the simplex on this network, if there is one."""
    net = standard.net
    if has_few_sinks(net):
        integral = Integral(net)
        return conclude(standard, integral, by_clients(integral, control), FEW_SINKS, control)
    if _is_nearly_free(net):
        integral = Integral(net)
        if (
            result := cost_scaling(integral, control, FREE_PASSES * len(net.tail), is_sprint=True)
        ).code == DONE:
            return conclude(standard, integral, result, COST_SCALING, control)
    if _may_be_local(net) and (solution := _by_searches(standard, control)) is not None:
        return solution
    return from_coarse_start(standard, control, may_give_up=True) if is_mesh(net) else None


def _is_nearly_free(net: StandardForm) -> bool:
    """Then searches and pivots meet only ties, and one phase of cost scaling does nearly all."""
    is_sparse_and_whole = net.cost.dtype.kind == "i" and not is_dense(net)
    return (
        is_sparse_and_whole and typical(net.cost) == 0 and max(map(abs, extremes(net.cost))) < 2**SCALING_BITS
    )


def _may_be_local(net: StandardForm) -> bool:
    """Searches stay local only among many small amounts, which can cancel near where they arise."""
    nodes, amounts = len(net.supply), np.abs(net.supply[net.supply != 0])
    if (
        is_dense(net)
        or has_idle_nodes(net)
        or (2 * len(amounts) > nodes and typical(amounts) > 2 * amounts.min())
    ):
        return False
    paying = net.upper[net.cost < 0]  # these start full, and so leave amounts too
    return len(amounts) + 2 * len(paying) > math.isqrt(nodes) and bool(
        paying.max(initial=0) <= max(nodes, amounts.max(initial=0))
    )


def _allowance(done: float) -> float:
    """Where searches win, most nodes take a pass or two over the arcs between them. The last few search far."""
    return 0.1 + 2 * done + 18 * done**16


def _by_searches(
    standard: Standardized, control: Control, start: Solution | None = None
) -> NetworkSolution | None:
    integral = Integral(standard.net)
    price, extra = prices_of(start, standard, integral), WARM_PASSES * (start is not None)
    result, left = successive_paths(integral, control, price, lambda done: extra + _allowance(done))
    if result.code == PAUSED and not control.out_of_time():
        if left > NEARLY:
            return None
        result = result._replace(code=ROUGH)
    return conclude(standard, integral, result, SUCCESSIVE_PATHS, control)


@functools.cache
def _compile_cost_scaling() -> None:
    """A solve with a time limit does so at once. Or else some later one, which gets further, would overrun for it."""
    cost_scaling(Integral(Standardized(Network([0], [1], [1], [1, -1])).net), Control())


class Overtaken(Exception):
    def __init__(self, solution: NetworkSolution) -> None:
        self.solution = solution


class Watch:
    """Gives cost scaling one try if the simplex stalls, as it does where the flow fills a network with long paths."""

    def __init__(self, standard: Standardized, control: Control) -> None:
        self.standard, self.control, self.has_tried = standard, control, False
        if control.deadline < math.inf:
            _compile_cost_scaling()

    def __call__(self, meter: Meter) -> None:
        nodes, degenerate = len(self.standard.net.supply), int(meter.tally[DEGENERATE])
        if self.has_tried or degenerate < STALLED_PIVOTS * nodes:
            return
        wasted = meter.visits * degenerate / int(meter.tally[PIVOTS])
        if wasted < nodes * max(STALLED_VISITS, STALLED_VISITS_BY_ROOT * math.sqrt(nodes)):
            return
        self.has_tried, integral = True, Integral(self.standard.net)
        result = cost_scaling(integral, self.control, SCALING_SHARE * meter.visits)
        if result.code == DONE:
            solution = conclude(
                self.standard, integral, result, f"simplex, then {COST_SCALING}", self.control
            )
            solution.stats.pivots += int(meter.tally[PIVOTS])
            raise Overtaken(solution)
