"""The one-tree simplex from start to finish.

With gains no penalty is provably high enough. So penalties only lead the way to a feasible flow, and
a first phase without costs has the last word on whether there is one. No answer is given unless the
independent check accepts it.
"""

import numpy as np

from .._control import Control
from .._errors import InputError, NumericalError, VerificationError
from .._model.certificates import cycle_along
from .._model.farkas import explain_weights
from .._model.form import Standardized
from .._model.network import Network
from .._model.solution import Solution, Status
from .._simplex.answer import bound_from_below
from .._simplex.driver import FIRST_REPAIR_PENALTY, PENALTY_GROWTH, REPAIR_GROWTH
from .._simplex.engine import Stop
from .._simplex.forest import total_cost
from .._simplex.meter import Meter
from .._simplex.options import Options
from .._simplex.warm import Kept, snapshot_from
from .engine import GainEngine

# As multiples of the largest cost. A big penalty makes the pivots chase gains instead of costs, and
# takes two to four times as many of them.
PENALTIES = {"gradual": tuple(PENALTY_GROWTH**power for power in range(13)), "big": (1000.0,)}
REPAIR_PENALTIES = tuple(FIRST_REPAIR_PENALTY * REPAIR_GROWTH**power for power in range(9))
ATTEMPTS = 6


def solve_generalized(
    network: Network, options: Options, control: Control, start: Solution | None = None
) -> Solution:
    if options.tree != "successors":
        raise InputError(f"a network with gains needs tree='successors', not {options.tree!r}")
    standard = Standardized(network)
    engine = GainEngine(standard, options, Meter(options.instruments))
    snapshot = snapshot_from(start, standard)
    shares = PENALTIES[options.penalty or "gradual"] if snapshot is None else REPAIR_PENALTIES
    penalties = [engine.largest * share for share in shares]
    if start is not None and start.status == Status.OPTIMAL and start._potential is not None:
        # Subtrees that are cut off keep their potentials, unless those are from quite other costs.
        engine.price[:-1] = np.clip(start._potential.astype(float), -penalties[-1], penalties[-1])
    engine.start(snapshot, penalties[0])
    for turn, penalty in enumerate(penalties):
        if turn:
            engine.aim(penalty)
        if engine.run(control, rough=True) == Stop.LIMIT or not engine.has_artificial_flow():
            break

    complaint = "rounding errors keep upsetting the balance of the nodes"
    for _ in range(ATTEMPTS):
        solution = _conclude(standard, engine, control)
        try:
            if solution is not None and solution.verify():
                solution._basis = Kept(engine.snapshot(), standard.ranged, standard.split)
                return solution
        except VerificationError as error:
            complaint = str(error)
    raise NumericalError(
        f"no answer could be proven: {complaint}. Rescale the nodes to bring the gains nearer 1"
    )


def _conclude(standard: Standardized, engine: GainEngine, control: Control) -> Solution | None:
    """The two phases. None if the second one lost the feasible flow."""
    network, penalty = standard.network, engine.penalty
    engine.price[:] = 0
    engine.aim(penalty)
    stop = Stop.OPTIMAL
    if not engine.is_feasible:
        engine.aim(1.0, with_costs=False)
        stop = engine.run(control)
        if stop == Stop.OPTIMAL and not engine.is_feasible:
            weight, short = engine.by_node(engine.basis.potential), engine.by_node(engine.ledger.excess)
            proof = explain_weights(network, weight, short)
            engine.aim(penalty)
            return Solution(
                network, Status.INFEASIBLE, engine.meter.stats("one-tree simplex"), certificate=proof
            )
        engine.aim(penalty)
    if stop != Stop.LIMIT:
        stop = engine.run(control)
    if stop == Stop.LIMIT:
        engine.refresh()
    elif not engine.is_feasible:
        return None

    flow, stats = standard.flow(engine.flow()), engine.meter.stats("one-tree simplex")
    if stop == Stop.UNBLOCKED:
        ray = standard.flow(engine.ray())
        cycle = cycle_along(network, np.flatnonzero(ray), ray[ray != 0])
        return Solution(network, Status.UNBOUNDED, stats, flow=flow, certificate=cycle)
    solution = Solution(
        network,
        Status.OPTIMAL if stop == Stop.OPTIMAL else Status.LIMIT,
        stats,
        objective=total_cost(network._cost, flow),
        flow=flow,
        potential=engine.by_node(engine.basis.potential),
        feasible=engine.is_feasible,
    )
    if stop == Stop.LIMIT:
        bound_from_below(solution)
    return solution
