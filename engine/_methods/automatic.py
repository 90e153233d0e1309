"""The automatic choice for one pure network: try what is quick where it works, and watch how it does.

Each trial is held to work that is counted, not timed, so that a solve can be repeated. docs/methods.md has the figures
behind the constants.
"""

import functools
import math
from collections.abc import Iterator

import numpy as np

from .._model.network import Network, view_of
from .._model.numbers import extremes, typical
from .._model.solution import NetworkSolution, Stats, Status
from .._runtime.control import Control
from .base import GaveUp, NoOptions, Request
from .dual.assignment import sides
from .dual.few_sinks import has_few_sinks
from .dual.integral import Integral
from .dual.local_search import successive_paths
from .dual.refine import DONE, PAUSED
from .dual.scaling import SCALING_BITS, cost_scaling
from .dual.solve import COST_SCALING, FEW_SINKS, SUCCESSIVE_PATHS, at_a_glance, conclude, prices_of
from .few_changes import has_flow_to_repair
from .gains.driver import solve_generalized
from .lossless import is_nearly_lossless, is_slight, without_gains
from .multilevel.solve import MULTILEVEL, from_coarse_start, is_mesh
from .simplex.answer import solve_network
from .simplex.meter import Meter
from .simplex.options import DEFAULTS
from .simplex.probe import DEGENERATE, PIVOTS
from .simplex.restricted import has_idle_nodes
from .simplex.warm import as_start, can_reprice, kept_by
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


def trials(network: Network, request: Request) -> Iterator[tuple[str, str]]:
    """The methods to try before the simplex is left to finish, each with the function that runs it."""
    view, stall = view_of(network), ("simplex", "automatic:try_simplex")
    if view.gain is not None:
        if request.start is None and is_nearly_lossless(network, request):
            net = request.once(without_gains, network).net
            if not (has_few_sinks(net) or (is_slight(network) and any(_shortcuts(net)))):
                yield stall
            yield "simplex", "lossless:solve_from_lossless"
    elif (start := request.start) is not None:
        if has_flow_to_repair(network, start) and not can_reprice(network, start):
            yield SUCCESSIVE_PATHS, "few_changes:try_repair"
        if kept_by(start) is None:
            yield SUCCESSIVE_PATHS, "automatic:try_searches"
    elif request.once(sides, network) is not None:
        yield "augmenting-paths", "dual.assignment:solve_by_augmenting_paths"
    else:
        for each in _shortcuts(request.once(Standardized, network).net):
            yield each
            if request.start is not None:  # it came near enough for the simplex to finish
                return
        yield stall
        yield COST_SCALING, "automatic:try_cost_scaling"


def _shortcuts(net: StandardForm) -> Iterator[tuple[str, str]]:
    """The methods that may be far quicker than the simplex on this network."""
    if has_few_sinks(net):
        yield FEW_SINKS, "dual.solve:solve_by_few_sinks"
    if _is_nearly_free(net):
        yield COST_SCALING, "automatic:try_cost_scaling"
    if _may_be_local(net):
        yield SUCCESSIVE_PATHS, "automatic:try_searches"
    if is_mesh(net):
        yield MULTILEVEL, "automatic:try_levels"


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


def try_searches(network: Network, _: NoOptions, request: Request) -> NetworkSolution | GaveUp:
    standard, control = request.once(Standardized, network), request.control
    if (outcome := at_a_glance(standard, SUCCESSIVE_PATHS, control)) is not None:
        return outcome
    integral = Integral(standard.net)
    price, extra = prices_of(request.start, standard, integral), WARM_PASSES * (request.start is not None)
    result, left = successive_paths(integral, control, price, lambda done: extra + _allowance(done))
    if result.code != PAUSED or control.out_of_time():
        return conclude(standard, integral, result, SUCCESSIVE_PATHS, control)
    stats = Stats(method=SUCCESSIVE_PATHS, iterations=result.rounds)
    start = as_start(standard, integral.guess(result.potential), stats) if left <= NEARLY else None
    return GaveUp("its searches turned out to be long", stats, start)


def try_levels(network: Network, _: NoOptions, request: Request) -> NetworkSolution | GaveUp:
    return from_coarse_start(request.once(Standardized, network), request.control, may_give_up=True)


def try_cost_scaling(network: Network, _: NoOptions, request: Request) -> NetworkSolution | GaveUp:
    """After a simplex that stalled, for a multiple of its work; and otherwise for a short sprint."""
    standard, control, start = request.once(Standardized, network), request.control, request.start
    if (outcome := at_a_glance(standard, COST_SCALING, control)) is not None:
        return outcome
    integral = Integral(standard.net)
    budget = FREE_PASSES * len(standard.net.tail) if start is None else SCALING_SHARE * start.stats.work
    result = cost_scaling(integral, control, budget, is_sprint=start is None)
    if result.code == DONE:
        return conclude(standard, integral, result, COST_SCALING, control)
    return GaveUp("it used up its allowance of work", Stats(method=COST_SCALING, iterations=result.rounds))


def try_simplex(network: Network, _: NoOptions, request: Request) -> NetworkSolution | GaveUp:
    """It gives up if it stalls, as it does where the flow fills a network with long paths."""
    control, solve = request.control, solve_network if view_of(network).gain is None else solve_generalized
    if control.deadline < math.inf:
        _compile_cost_scaling()
    solution = solve(network, DEFAULTS, control, watch=functools.partial(_has_stalled, network.n_nodes))
    if solution.status != Status.LIMIT or control.out_of_time():
        return solution
    return GaveUp("most of its pivots moved no flow", solution.stats, solution)


def _has_stalled(nodes: int, meter: Meter) -> bool:
    degenerate = int(meter.tally[DEGENERATE])
    if degenerate < STALLED_PIVOTS * nodes:
        return False
    wasted = meter.visits * degenerate / int(meter.tally[PIVOTS])
    return wasted >= nodes * max(STALLED_VISITS, STALLED_VISITS_BY_ROOT * math.sqrt(nodes))


@functools.cache
def _compile_cost_scaling() -> None:
    """A solve with a time limit does so at once. Or else some later one, which gets further, would overrun for it."""
    cost_scaling(Integral(Standardized(Network([0], [1], [1], [1, -1])).net), Control())
