"""The automatic choice for one pure network: who enters the race of `race.py`, and who starts it.

The tests of shape here only set the order. Whichever method they favour, the others get turns if it falls behind.
"""

import dataclasses
import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from .._model.network import Network, view_of
from .._model.numbers import extremes, typical
from .._model.solution import Solution
from .._runtime.control import Control
from .arithmetic import UNLIMITED
from .base import NoOptions, Request
from .dual.assignment import sides
from .dual.few_sinks import has_few_sinks
from .dual.first_prices import has_few_units
from .dual.integral import common_unit
from .dual.scaling import SCALING_BITS
from .dual.solve import (
    COST_SCALING,
    FEW_SINKS,
    SUCCESSIVE_PATHS,
    solve_by_cost_scaling,
    solve_by_few_sinks,
    solve_by_successive_paths,
)
from .few_changes import has_flow_to_repair, try_repair
from .lossless import is_nearly_lossless, is_slight, solve_from_scaling, without_gains
from .multilevel.solve import MULTILEVEL, is_mesh, try_levels
from .points.matrix import is_geometric, is_large_matrix
from .points.transport import COARSE_TO_FINE
from .primal import solve_by_simplex
from .race import MOST_AHEAD, Entrant, Outcome, Race
from .simplex.options import DEFAULTS
from .simplex.restricted import has_idle_nodes, routes
from .simplex.warm import can_reprice, kept_by
from .simplex.working_set import is_dense
from .standard_form import Standardized

SIMPLEX = "simplex"
# The `Entrant.tail` of a method whose rounds are bounded in number, of most, and of a long shot. Local searches
# count as one, as the last of them are always the longest.
STEADY, USUAL, DOUBTFUL = 0.25, 1.0, 4.0
SCALING_AHEAD = 2  # its `Entrant.most_ahead`: a phase may show no progress for long, but it always ends
# Each method, with its prior and its tail where it is not the favourite. The prior is more than it needs where it wins,
# as it mostly does not. Those that show soonest whether they will win come first.
METHODS: dict[str, tuple[Callable[..., Outcome], float, float]] = {
    SIMPLEX: (solve_by_simplex, 250, USUAL),
    SUCCESSIVE_PATHS: (solve_by_successive_paths, 600, DOUBTFUL),
    MULTILEVEL: (try_levels, 800, USUAL),
    COST_SCALING: (solve_by_cost_scaling, 1500, USUAL),
    FEW_SINKS: (solve_by_few_sinks, 16_000, DOUBTFUL),
}
DEAR = 8  # times its prior, for a method that the network makes dear to set up
SPARSE = 4  # arcs for each node: among more, merging nodes merges few arcs, and the coarse levels are dear
REPAIR = 50  # the prior of the searches that mend a start after few changes
NODE_SIZE = 4  # in arcs
PIVOT = 1000  # the effort for each arc that the simplex must fill
NARROW = 8  # arcs to fill for each node: past this, filling them by sweeps beats filling them by pivots
LONG = 4000  # nodes: among fewer, no cycle of the simplex is long
FEW_ROUTES = 16  # so many searches of the whole network cost no more than any other method


def trials(network: Network, request: Request) -> Iterator[tuple[str, str]]:
    """What to try before the simplex is left to finish: each method's name, and the function that runs it."""
    if view_of(network).gain is not None:
        if request.start is None and is_nearly_lossless(network, request):
            favourite = _favourite(request.once(without_gains, network))[0]
            if favourite == FEW_SINKS or (is_slight(network) and favourite != SIMPLEX):
                yield SIMPLEX, "lossless:solve_from_lossless"
            else:  # the second is for when the winner's answer fails its check
                yield SIMPLEX, "automatic:race_with_gains"
                yield SIMPLEX, "lossless:solve_from_scaling"
        return
    if (start := request.start) is None:
        if is_large_matrix(network) and is_geometric(network, request):
            yield COARSE_TO_FINE, "points.matrix:solve_matrix"
        if request.once(sides, network) is not None:
            yield "augmenting-paths", "dual.assignment:solve_by_augmenting_paths"
    elif has_flow_to_repair(network, start) and not can_reprice(network, start):
        yield SUCCESSIVE_PATHS, "few_changes:try_as_it_is" if kept_by(start) else "few_changes:try_repair"
    yield SIMPLEX, "automatic:race"


def race(network: Network, _: NoOptions, request: Request) -> Outcome:
    """A start goes to the simplex, and to successive paths if it has no basis. The others begin cold."""
    standard, start = request.once(Standardized, network), request.start
    size = len(standard.net.tail) + NODE_SIZE * len(standard.net.supply)
    warm = (SIMPLEX, USUAL) if kept_by(start) else (SUCCESSIVE_PATHS, DOUBTFUL)
    first, tail = _favourite(standard) if start is None else warm

    def entrant(name: str, prior: float, tail: float, own: Solution | None = None) -> Entrant:
        run = partial(_run, METHODS[name][0], network, request, own)
        # Costs that are nearly all zero favour cost scaling only if its first phase is quick.
        is_patient = name == COST_SCALING and (prior > 0 or tail == STEADY)
        return Entrant(name, run, prior, tail, SCALING_AHEAD if is_patient else MOST_AHEAD)

    def others() -> Iterator[Entrant]:
        cold, cold_tail = (first, tail) if start is None else _favourite(standard)
        if start is not None and first == SIMPLEX and has_flow_to_repair(network, start):
            yield Entrant(SUCCESSIVE_PATHS, partial(_run, try_repair, network, request, start), REPAIR, USUAL)
        for name, (_, prior, own_tail) in METHODS.items():
            if name == first:
                continue
            if name == SIMPLEX:
                to_fill = _arcs_to_fill(standard, routes(standard.net.supply, standard.net.upper))
                yield entrant(name, prior + PIVOT * to_fill / size, own_tail, start)
            elif name == cold:
                yield entrant(name, METHODS[SIMPLEX][1], cold_tail)
            else:
                # Searches on a dense network would take several times the memory of the simplex.
                is_dear = name == SUCCESSIVE_PATHS and is_dense(standard.net)
                is_dear |= name == MULTILEVEL and network.n_arcs > SPARSE * network.n_nodes
                yield entrant(name, prior * (DEAR if is_dear else 1), own_tail)

    wait = METHODS[SUCCESSIVE_PATHS if first == SIMPLEX and start is None else SIMPLEX][1]
    if start is not None and first != SIMPLEX:
        wait = REPAIR  # a warm simplex waits longer: to list the others and try a repair often takes as long as it does
    return Race(entrant(first, 0, tail, start), others, wait, size, request.control).run()


def race_with_gains(network: Network, _: NoOptions, request: Request) -> Outcome:
    """The simplex, against the same from the optimum that cost scaling finds without the gains."""
    prior, size = METHODS[COST_SCALING][1], network.n_arcs + NODE_SIZE * network.n_nodes
    plain, scaled = (
        partial(_run, each, network, request, None) for each in (solve_by_simplex, solve_from_scaling)
    )
    other = Entrant(COST_SCALING, scaled, prior, USUAL, SCALING_AHEAD)
    return Race(Entrant(SIMPLEX, plain, 0, STEADY), lambda: [other], prior, size, request.control).run()


def _run(
    method: Callable[..., Outcome],
    network: Network,
    request: Request,
    start: Solution | None,
    control: Control,
) -> Outcome:
    return method(network, DEFAULTS, dataclasses.replace(request, control=control, start=start))


def _favourite(standard: Standardized) -> tuple[str, float]:
    """With its tail."""
    net = standard.net
    if has_few_sinks(net):
        return FEW_SINKS, STEADY
    if has_few_units(net.cost, net.supply):
        return SUCCESSIVE_PATHS, STEADY
    paths = routes(net.supply, net.upper)
    if len(net.supply) >= LONG and not is_dense(net) and 0 < paths <= FEW_ROUTES:
        return SUCCESSIVE_PATHS, USUAL
    if _is_nearly_free(standard):
        return COST_SCALING, USUAL
    if _arcs_to_fill(standard, paths) > 0:
        return COST_SCALING, STEADY
    if _may_be_local(standard):
        return SUCCESSIVE_PATHS, DOUBTFUL
    return (MULTILEVEL, STEADY) if is_mesh(standard) else (SIMPLEX, USUAL)


def _arcs_to_fill(standard: Standardized, paths: float) -> float:
    """About how many must end at their far bound, if that is far more than a basis has."""
    net = standard.net
    paying = np.count_nonzero(net.cost[::16] < 0) * 16
    count = min(paths + paying * (typical(net.upper) < UNLIMITED), len(net.tail))
    return float(count if count > NARROW * len(net.supply) else 0)


def _is_nearly_free(standard: Standardized) -> bool:
    """Then searches and pivots meet only ties, and one phase of cost scaling does nearly all."""
    net = standard.net
    if is_dense(net) or typical(net.cost) != 0:
        return False
    largest = max(map(abs, extremes(net.cost)))
    return bool(largest < 2**SCALING_BITS * (common_unit(net.cost, 2**SCALING_BITS) or 0))


def _may_be_local(standard: Standardized) -> bool:
    """Searches stay local only among many small amounts, which can cancel near where they arise."""
    net = standard.net
    nodes, amounts = len(net.supply), np.abs(net.supply[net.supply != 0])
    if (
        is_dense(net)
        or has_idle_nodes(net)
        or (2 * len(amounts) > nodes and typical(amounts) > 2 * amounts.min())
    ):
        return False
    paying = net.upper[net.cost < 0]  # these start full, and so leave amounts too
    return len(amounts) + 2 * len(paying) > 4 * math.isqrt(nodes) and bool(
        paying.max(initial=0) <= max(nodes, amounts.max(initial=0))
    )
