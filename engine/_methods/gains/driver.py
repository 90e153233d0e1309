"""The one-tree simplex from start to finish.

With gains no penalty is provably high enough. So penalties only lead the way to a feasible flow, and
a first phase without costs has the last word on whether there is one.
"""

import numpy as np

from ..._model.certificates import cycle_along
from ..._model.network import Network, network_of, view_of
from ..._model.solution import NetworkSolution, Solution, Status
from ..._runtime.control import Control
from ..._runtime.errors import InputError, NumericalError
from ..simplex.answer import bound_from_below
from ..simplex.driver import FIRST_REPAIR_PENALTY, PENALTY_GROWTH, REPAIR_GROWTH
from ..simplex.engine import Stop
from ..simplex.forest import total_cost
from ..simplex.meter import Meter
from ..simplex.options import Options
from ..simplex.warm import Kept, snapshot_from
from ..standard_form import Standardized
from .engine import GainEngine
from .farkas import explain_weights

# As multiples of the largest cost. A big penalty makes the pivots chase gains instead of costs, and
# takes two to four times as many of them.
PENALTIES = {"gradual": tuple(PENALTY_GROWTH**power for power in range(13)), "big": (1000.0,)}
REPAIR_PENALTIES = tuple(FIRST_REPAIR_PENALTY * REPAIR_GROWTH**power for power in range(9))
REFINEMENTS = 3  # of the potentials, while rounding hides whether some arcs would pay
MOST_RETURNS = (
    6  # to the first phase, each from flows worked out afresh; if a second does not help, more seldom do
)


def solve_generalized(
    network: Network,
    options: Options,
    control: Control,
    start: Solution | None = None,
) -> NetworkSolution:
    if options.tree != "successors":
        raise InputError(f"a network with gains needs tree='successors', not {options.tree!r}")
    if options.count_reads or any(hasattr(options.variants[1].kind, name) for name in ("changed", "reset")):
        raise InputError("with gains, the tree's reads are not counted, and a rule is not told of the basis")
    standard = Standardized(network)
    snapshot = snapshot_from(start, standard)
    is_re_solve = start is not None and view_of(network_of(start.problem)).gain is not None
    engine = GainEngine(standard, options, Meter(options.instruments), is_re_solve)
    control.show_progress(lambda: float(engine.meter.has_stalled(network.n_nodes)))
    shares = PENALTIES[options.penalty or "gradual"] if snapshot is None else REPAIR_PENALTIES
    penalties = [engine.largest * share for share in shares]
    if start is not None and start.status == Status.OPTIMAL and start._potential is not None:
        # Subtrees that are cut off keep their potentials, unless those are from quite other costs.
        engine.price[:-1] = np.clip(start._potential.astype(float), -penalties[-1], penalties[-1])
    engine.start(snapshot, penalties[0])
    for turn, penalty in enumerate(penalties):
        if turn:
            engine.set_objective(penalty)
        if engine.run(control, rough=True) == Stop.LIMIT or not engine.has_artificial_flow():
            break

    for _ in range(MOST_RETURNS):
        if (solution := _conclude(standard, engine, control)) is not None:
            solution._basis = Kept(engine.snapshot(), standard.ranged, standard.split)
            return solution
    raise NumericalError(
        "rounding errors keep upsetting the balance of the nodes; rescale the nodes to bring the gains nearer 1"
    )


def _conclude(standard: Standardized, engine: GainEngine, control: Control) -> NetworkSolution | None:
    """The two phases. None if the second one lost the feasible flow."""
    network, penalty = standard.network, engine.penalty
    engine.price[:] = 0
    engine.set_objective(penalty)
    stop = Stop.OPTIMAL
    if not engine.is_feasible:
        engine.set_objective(1.0, with_costs=False)
        stop = engine.run(control)
        if stop == Stop.OPTIMAL and not engine.is_feasible:
            weight, short = engine.by_node(engine.basis.potential), engine.by_node(engine.ledger.excess)
            proof = explain_weights(network, weight, short)
            engine.set_objective(penalty)
            return NetworkSolution(
                network, Status.INFEASIBLE, engine.meter.stats("one-tree simplex"), certificate=proof
            )
        engine.set_objective(penalty)
    if stop != Stop.LIMIT:
        stop = engine.run(control)
    for _ in range(REFINEMENTS):
        if stop == Stop.OPTIMAL and engine.is_feasible and engine.has_shelved_arcs:
            engine.refine()
            stop = engine.run(control)
    if stop == Stop.LIMIT:
        engine.refresh()
    elif not engine.is_feasible:
        return None

    flow, stats = standard.flow(engine.flow()), engine.meter.stats("one-tree simplex")
    if stop == Stop.UNBLOCKED:
        ray = standard.flow(engine.ray())
        cycle = cycle_along(network, np.flatnonzero(ray), ray[ray != 0])
        return NetworkSolution(network, Status.UNBOUNDED, stats, flow=flow, certificate=cycle)
    solution = NetworkSolution(
        network,
        Status.OPTIMAL if stop == Stop.OPTIMAL else Status.LIMIT,
        stats,
        objective=total_cost(view_of(network).cost, flow),
        flow=flow,
        potential=engine.potential(),
        feasible=engine.is_feasible,
    )
    if stop == Stop.LIMIT:
        bound_from_below(solution)
    return solution
