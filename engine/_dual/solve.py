"""Solve a `Network` by cost scaling or relaxation.

They prove an optimum for whole numbers. The simplex finishes what they had to round, from their answer, and
finds the certificate if there is no optimum. `stats.method` then says so.
"""

from .._control import Control
from .._model.form import Standardized
from .._model.network import Network
from .._model.solution import Solution, Stats, Status
from .._simplex.answer import imbalance, solve_network, to_solution
from .._simplex.driver import Outcome
from .._simplex.options import DEFAULTS
from .refine import DONE, PAUSED
from .relaxation import relaxation
from .scaling import cost_scaling
from .whole import Whole

METHODS = {"cost-scaling": cost_scaling, "relaxation": relaxation}


def solve_dual(network: Network, method: str, control: Control) -> Solution:
    standard = Standardized(network)
    if (cut := imbalance(standard)) is not None:
        return Solution(network, Status.INFEASIBLE, Stats(method=method), certificate=cut)
    if network.n_nodes == 0:
        return solve_network(network, DEFAULTS, control)
    whole = Whole(standard.form)
    code, potential, rounds = METHODS[method](whole.flows, whole.excess, whole.kind, whole.largest, control)
    if whole.is_exact and (code == PAUSED or (code == DONE and not whole.wants_more(potential))):
        status = Status.OPTIMAL if code == DONE else Status.LIMIT
        outcome = Outcome(status, None, whole.flow(), potential, not whole.excess.any())  # type: ignore[arg-type]
        return to_solution(standard, outcome, Stats(method=method, iterations=rounds))
    solution = solve_network(network, DEFAULTS, control, whole.basis(potential) if code == DONE else None)
    solution.stats.method, solution.stats.iterations = f"{method}, then simplex", rounds
    return solution
