"""Solve a `Network` by cost scaling or relaxation.

They prove an optimum for whole numbers. The simplex finishes what they had to round, from their answer, and
finds the certificate if there is no optimum. `stats.method` then says so.
"""

from collections.abc import Callable
from typing import TypeAlias

from ..._model.network import Network, view_of
from ..._model.solution import NetworkSolution, Stats, Status
from ..._runtime.control import Control
from ..._runtime.types import Array
from ..base import NoOptions, Request
from ..graph.residual import Flows
from ..simplex.answer import imbalance, solve_network, to_solution
from ..simplex.driver import Outcome
from ..simplex.options import DEFAULTS
from ..standard_form import Standardized
from .integral import Integral
from .refine import DONE, PAUSED, DualResult
from .relaxation import relaxation
from .scaling import cost_scaling

Algorithm: TypeAlias = Callable[[Flows, Array, type, int, Control], DualResult]


def refuse_gains(network: Network) -> str | None:
    return (
        None
        if view_of(network).gain is None
        else "takes no gains; a network with gains needs the method 'simplex'"
    )


def solve_by_cost_scaling(network: Network, _: NoOptions, request: Request) -> NetworkSolution:
    return _solve(network, "cost-scaling", cost_scaling, request.control)


def solve_by_relaxation(network: Network, _: NoOptions, request: Request) -> NetworkSolution:
    return _solve(network, "relaxation", relaxation, request.control)


def _solve(network: Network, method: str, algorithm: Algorithm, control: Control) -> NetworkSolution:
    standard = Standardized(network)
    if (cut := imbalance(standard)) is not None:
        return NetworkSolution(network, Status.INFEASIBLE, Stats(method=method), certificate=cut)
    if network.n_nodes == 0:
        return solve_network(network, DEFAULTS, control)
    integral = Integral(standard.net)
    code, potential, rounds = algorithm(
        integral.flows, integral.excess, integral.kind, integral.largest, control
    )
    if integral.is_exact and (code == PAUSED or (code == DONE and not integral.wants_more(potential))):
        status = Status.OPTIMAL if code == DONE else Status.LIMIT
        outcome = Outcome(status, None, integral.flow(), potential, not integral.excess.any())
        return to_solution(standard, outcome, Stats(method=method, iterations=rounds))
    solution = solve_network(network, DEFAULTS, control, integral.basis(potential) if code == DONE else None)
    solution.stats.method, solution.stats.iterations = f"{method}, then simplex", rounds
    return solution
